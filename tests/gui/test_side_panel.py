from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetrics
from PySide6.QtTest import QAbstractItemModelTester, QTest
from PySide6.QtWidgets import QApplication

from capviewer.drawing.chart import Chart
from capviewer.drawing.text_table import TextTable
from capviewer.gui.panels.parameters import fitted
from capviewer.review import edits
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.parameters import parameters_for
from capviewer.wording import UNDEFINED, clock
from tests.gui.driver import LEFT, PLAIN


def click_row(app, row, modifier=PLAIN):
    listing = app.night.phase_list
    point = listing.visualRect(listing.table.index(row, 0)).center()
    QTest.mouseClick(listing.viewport(), LEFT, modifier, point)
    listing.setFocus()


def open_tab(app, index):
    tabs = app.night.side.tabs.tabBar()
    app.click(tabs, tabs.tabRect(index).center())


def test_marked_rows_are_copied_and_the_review_keys_work_in_the_list(app):
    listing, phases = app.night.phase_list, app.state.phases
    click_row(app, 2)
    QTest.keyClick(listing, Qt.Key.Key_Down, Qt.KeyboardModifier.ShiftModifier)
    assert app.session.selected == phases[3]
    QTest.keyClick(listing, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    head, *rows = (line.split("\t") for line in QApplication.clipboard().text().split("\n"))
    assert head[:3] == ["Time", "Length", "Type"]
    start = app.session.recording.start
    assert [row[0] for row in rows] == [clock(start, p.onset_ms) for p in phases[2:4]]
    QTest.keyClick(listing, Qt.Key.Key_Return)
    assert [p.status for p in app.state.phases[2:4]] == ["proposed", "accepted"]
    assert [index.row() for index in listing.selectionModel().selectedRows()] == [4]


def test_the_list_follows_every_kind_of_edit_and_keeps_its_place(app):
    listing, table = app.night.phase_list, app.night.phase_list.table
    app.session.select(app.state.phases[25], bring_into_view=True)
    app.press("N", "N", "N")
    top = listing.rowAt(0)
    app.night.editing.split()
    assert listing.rowAt(0) == top > 0
    for key in ("Return", "Del", "3", "Alt+Right", "Ctrl+Z", "Ctrl+Z", "Ctrl+Up"):
        app.press(key)
        if app.session.selected is None:  # the pass has gone on to a page without a proposal
            app.press("N")
        shown = [table.cells(row) for row in range(table.rowCount())]
        assert listing.rows[listing.currentIndex().row()] == app.session.selected
        app.session.phases_replaced.emit()
        assert shown == [table.cells(row) for row in range(app.state.total)]
    QAbstractItemModelTester(table, QAbstractItemModelTester.FailureReportingMode.Fatal)


def test_a_screen_reader_gets_the_signs_in_words_and_a_comment_stays_text(app):
    table = app.night.phase_list.table
    app.night.remarking.toggle_flag()
    app.session.commit(edits.comment(app.session.selected, "<b>K</b>\tor not?"))
    note = table.index(0, 5)
    assert note.data() == "⚑✎ <b>K</b> or not?"
    assert note.data(Qt.ItemDataRole.AccessibleTextRole).startswith("Ask a colleague. <b>K")
    assert "&lt;b&gt;K" in note.data(Qt.ItemDataRole.ToolTipRole)


def test_the_parameters_have_no_empty_rows_and_end_with_the_histograms(app):
    sheet = app.night.figures.parameters
    open_tab(app, 1)
    rows = [row for part, _ in sheet.parts if isinstance(part, TextTable) for row in part.rows]
    assert len(rows) > 30
    assert not any(UNDEFINED in row for row in rows)
    top = next(box.top() for part, box in sheet.parts if isinstance(part, Chart))
    sheet.verticalScrollBar().setValue(top)
    app.settle()
    plot = sheet.plots["A1 to the next A1"]
    intervals = parameters_for(app.session.review.scoring()).intervals
    assert plot.isVisible()
    assert list(plot.plotItem.items[0].opts["height"]) == list(intervals.counts["A1"])


def test_a_table_is_wrapped_and_parted_to_fit():
    font, label = QFont(), "Reference phases that are touched by another"
    figures = tuple(f"{n}00.0 %" for n in range(1, 7))
    table = TextTable(("Title", *"abcdef"), [(label, *figures), ("N4", *[UNDEFINED] * 6)], "Note")
    width = QFontMetrics(font).horizontalAdvance("0") * 36
    parts = fitted(table, font, width)
    assert len(parts) > 1
    assert [cell for part in parts for cell in part.rows[-1][1:]] == list(figures)
    assert [part.note for part in parts].count("Note") == 1
    for part in parts:
        assert " ".join(row[0].strip() for row in part.rows).strip() == label
        assert all(QFontMetrics(font).horizontalAdvance(" ".join(r)) < width for r in part.rows)


def test_the_status_bar_speaks_of_one_place(app):
    line, stages, start = app.window.status.line, app.state.hypnogram, app.session.recording.start
    onset_ms = next(onset for onset, _, stage in stages.spans if stage is Stage.N3)
    app.session.view.show(app.session.view.page_from(onset_ms - 10_000))
    epoch = onset_ms // 30_000 + 1
    assert line.place == f"Mid-page {clock(start, onset_ms + 5000)}  ·  epoch {epoch}  ·  N3"
    app.point(onset_ms - 4500)
    before = f"epoch {epoch - 1}  ·  {stages.stage_at(onset_ms - 4500)}"
    assert line.place == f"Cursor {clock(start, onset_ms - 4500)}  ·  {before}"
    assert line.saving.endswith("all saved")
