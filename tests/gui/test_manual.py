from PySide6.QtCore import Qt, QUrl
from PySide6.QtTest import QTest

from capviewer.gui.dialogs.manual import Manual


def test_f1_opens_the_guide_and_its_links_lead_to_other_pages(start, qtbot, qtlog):
    app = start()
    app.press("F1")
    pages = app.window.findChild(Manual).pages
    assert pages.isVisible() and pages.toPlainText().startswith("A first review")
    assert not [r for r in qtlog.records if "QImage" in r.message]
    pages.anchorClicked.emit(QUrl("../reference/training.md#the-model-file"))
    assert pages.toPlainText().startswith("Training") and pages.verticalScrollBar().value() > 0
    pages.anchorClicked.emit(QUrl("https://example.invalid/page.md"))
    assert pages.source().fileName() == "training.md"
    pages.backward()
    assert pages.source().fileName() == "first-review.md"
    qtbot.keyClick(pages, Qt.Key.Key_Escape)
    assert not pages.isVisible()


def search_for(words):
    def answer(dialog):
        QTest.keyClicks(dialog.words, words)
        QTest.keyClick(dialog.words, Qt.Key.Key_Return)

    return answer


def test_the_search_runs_a_command(app):
    app.expect(search_for("dark THEME"))
    app.press("Ctrl+F")
    assert app.session.prefs.theme == "dark"


def test_the_search_opens_the_manual_at_a_section(start):
    app = start()
    app.expect(search_for("the model file"))
    app.press("Ctrl+F")
    pages = app.window.findChild(Manual).pages
    assert pages.source().fileName() == "training.md"
    assert pages.verticalScrollBar().value() > 0
