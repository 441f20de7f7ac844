"""The export dialog: what it says beforehand, what it refuses, and what it lists afterwards."""

import threading

import pytest
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QPlainTextEdit

from capviewer.formats.registry import read_scoring
from capviewer.gui.controllers import export
from capviewer.review import edits
from tests.formats.builders import edf_bytes, written
from tests.gui.driver import click_button, pick_file, type_into
from tests.planted import leaks, planted_night


def fill_in(path, *buttons):
    def answer(dialog):
        for button in buttons:
            click_button(dialog, button)
        type_into(dialog.file, path)
        click_button(dialog, "Export")

    return answer


def test_the_dialog_says_what_is_unseen_and_that_a_csv_has_a_companion(app):
    said = []

    def read(dialog):
        said.extend([dialog.text.text(), dialog.note.text()])
        click_button(dialog, "EDF+")
        said.append(dialog.note.text())
        click_button(dialog, "Cancel")

    app.expect(read)
    app.press("Ctrl+E")
    assert "% of NREM is unseen" in said[0]
    assert "night.cap.json is written beside it" in said[1]
    assert said[2] == ""


def test_another_recording_is_refused_and_the_dialog_stays(app, tmp_path):
    other, problems = written(tmp_path, edf_bytes(), "other.edf"), []

    def try_then_correct(dialog):
        def correct():
            if dialog.problem.isVisible():
                watch.stop()
                problems.append(dialog.problem.text())
                fill_in(tmp_path / "out.edf")(dialog)

        # The driver answers a dialog once, and this one comes back.
        watch = QTimer(dialog, interval=10, timeout=correct)
        watch.start()
        fill_in(other, "EDF+")(dialog)

    app.expect(try_then_correct)
    app.press("Ctrl+E")
    assert "holds a recording, which is never overwritten" in problems[0]
    assert other.read_bytes() == edf_bytes()
    assert read_scoring(tmp_path / "out.edf").phases


def test_a_scoring_from_elsewhere_is_replaced_only_on_purpose(app, tmp_path):
    table = "onset_s,duration_s,subtype\n10,5,A1\n"
    theirs = written(tmp_path, table, "expert.csv")

    def press_enter(box):
        assert "holds a scoring from elsewhere" in box.text()
        QTest.keyClick(box, Qt.Key.Key_Return)

    app.expect(fill_in(theirs), press_enter, "Cancel")
    app.press("Ctrl+E")
    assert theirs.read_text() == table
    app.expect(fill_in(theirs), "Replace it")
    app.press("Ctrl+E")
    assert len(read_scoring(theirs).phases) == app.state.total


def test_the_page_image_does_not_replace_a_recording(app, tmp_path):
    target, said = written(tmp_path, edf_bytes(), "page.png"), []

    def pick_unasked(dialog):
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
        pick_file(target)(dialog)

    def read(box):
        said.append(box.text())
        box.accept()

    app.expect(pick_unasked, read)
    app.press("Ctrl+I")
    assert "never overwritten" in said[0]
    assert target.read_bytes() == edf_bytes()


def test_an_anonymised_copy_names_nobody_and_its_notes_are_listed(start, simulated_night, tmp_path):
    app, listed = start().open(planted_night(simulated_night, tmp_path)), []

    def read(dialog):
        listed.append(dialog.findChild(QPlainTextEdit).toPlainText())
        click_button(dialog, "Close")

    app.expect(fill_in(tmp_path / "out.edf", "A copy", "Leave out"), read)
    app.press("Ctrl+E")
    assert leaks(tmp_path / "out.edf") == []
    assert "her neighbour Giuseppe called" in listed[0]


@pytest.mark.parametrize(
    ("action", "writer", "name"),
    [("export", "write_scoring", "out.csv"), ("report", "write_report", "out.pdf")],
)
def test_an_export_outlasts_its_night(app, tmp_path, monkeypatch, action, writer, name):
    write, closed, said = getattr(export, writer), threading.Event(), []
    monkeypatch.setattr(export, writer, lambda *given: closed.wait(30) and write(*given))
    monkeypatch.setattr(export.common, "tell", lambda _, text: said.append(text))
    app.session.commit(edits.toggle_flag(app.state.live[0]))
    app.expect(fill_in(tmp_path / name, "Accepted only"))
    app.window.menus.actions[action].trigger()
    app.qtbot.waitUntil(lambda: f"export {tmp_path / name}" in app.window.tasks.names)
    app.window.close_night()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    closed.set()
    app.settle()
    assert (tmp_path / name).exists()
    assert name in app.message
    assert ("a comment or a flag" in " ".join(said)) == (name == "out.csv")


def test_an_anonymised_luna_file_gets_a_name_of_its_own(app, night):
    def choose(dialog):
        for button in ("Luna", "Leave out", "Export"):
            click_button(dialog, button)

    app.expect(choose)
    app.press("Ctrl+E")
    (written_file,) = night.parent.glob("night-*.cap.annot")
    scoring = read_scoring(written_file)
    assert scoring.phases == app.session.scoring().phases
    assert scoring.record == app.session.review.record.without_names()
