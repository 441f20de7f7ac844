import csv
import shutil
import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from capviewer.gui.worklist import view
from capviewer.gui.worklist.model import COLUMNS
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.record import Estimate, Reliability
from tests.cli.test_study import score
from tests.commands import accept, reviewing
from tests.gui.driver import click_button, pick_file
from tests.phases import hypnogram


@pytest.fixture
def folder(night):
    score(night.with_name("n2.csv"), 4)
    score(night.with_name("n2.reference.csv"), 6)
    night.with_name("n3.txt").write_bytes(b"")
    night.with_name("n4.stages.txt").write_text("N2\n" * 20)
    return night.parent


def worklist_of(app):
    worklist = app.window.start_screen.worklist
    app.qtbot.waitUntil(lambda: not worklist.is_reading, timeout=60_000)
    return worklist


def cells(worklist, *headings):
    model, columns = worklist.table.model(), list(map(list(COLUMNS).index, headings))
    return [tuple(model.index(r, c).data() for c in columns) for r in range(model.rowCount())]


def test_a_night_is_opened_from_the_worklist_which_then_shows_its_review(start, folder):
    app = start()
    app.expect(pick_file(folder))
    app.click(app.window.start_screen.open_folder)
    worklist = worklist_of(app)
    assert cells(worklist, "Night", "State") == [
        ("n2", "Complete"),
        ("n3", "Failed"),
        ("night", "Complete"),
    ]
    assert cells(worklist, "CAP rate, %", "Source")[0] == ("20.0", "n2.csv")
    assert QApplication.focusWidget() is worklist.table
    QTest.keyClick(worklist.table, Qt.Key.Key_Return)
    assert "no recording" in app.message
    QTest.keyClick(worklist.table, Qt.Key.Key_End)
    app.click(worklist.open)
    app.press("N", "Return", "F", "Ctrl+W")
    state, reviewer, flags, rate = cells(worklist_of(app), *list(COLUMNS)[1:5])[2]
    assert (state, reviewer, flags, rate[0]) == ("In progress", app.window.reviewer, "1", "(")
    app.close()
    assert len(cells(worklist_of(start()), "Night")) == 3


def test_the_table_is_exported_and_the_agreement_plotted(start, folder):
    app = start().open(folder)
    worklist = worklist_of(app)
    app.expect(pick_file(folder / "study.csv"))
    app.click(worklist.export)
    with (folder / "study.csv").open(encoding="utf-8-sig") as file:
        assert [row["night"] for row in csv.DictReader(file)] == ["n2", "n3", "night"]
    seen = []

    def look(dialog):
        seen.append([list(values) for values in dialog.plot.plotItem.items[0].getData()])
        click_button(dialog, "Save the plot")
        click_button(dialog, "Close")

    app.expect(look, pick_file(folder / "plot.pdf"))
    app.click(worklist.agreement)
    app.qtbot.waitUntil((folder / "plot.pdf").exists)
    assert seen == [[[25], [-10]]]


def test_a_large_file_holds_up_neither_the_other_rows_nor_the_window(start, folder, monkeypatch):
    shutil.copy(folder / "night.edf", folder / "a.edf")
    released, read = threading.Event(), view.study_night

    def slowly(night, options):
        if night.recording:
            released.wait(60)
        return read(night, options)

    monkeypatch.setattr(view, "study_night", slowly)
    app = start().open(folder)
    worklist = app.window.start_screen.worklist
    expected = [("Reading…",), ("Complete",), ("Failed",)]
    app.qtbot.waitUntil(lambda: cells(worklist, "State")[:3] == expected, timeout=60_000)
    assert worklist.open.isEnabled()
    assert not worklist.export.isEnabled()
    released.set()
    assert cells(worklist_of(app), "State")[0] == ("Not scored",)


def test_an_estimate_shows_its_own_rules_and_its_warning(start, night):
    doubt = Reliability(6, 2, "The answers do not follow the EEG.")
    night.with_suffix(".truth.csv").unlink()
    accept(night, 0)
    with reviewing(night) as review:
        review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("N2 " * 80)))
        review.note_bad_signal([])
        review.note_estimate(Estimate(68, 47, 83, 30, "parma", reliability=doubt))
    app = start().open(night.parent, reviewer="anna")
    app.window.settings.change(rules="strict")
    worklist = worklist_of(app)
    assert cells(worklist, "Estimate, %") == [("⚠ 68 (47 to 83), parma",)]
    assert worklist.model.index(0, len(COLUMNS)).data() == "⚠ guided"
    assert doubt.warning in worklist.note.text()


def test_two_barely_begun_reviews_get_no_kappa(start, night):
    night.with_suffix(".truth.csv").unlink()
    for name in ("anna", "ben"):
        accept(night, 0, 1, 2, reviewer=name)
        with reviewing(night, name) as review:
            review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("N2 " * 80)))
            review.mark_seen(60_000, 120_000)
    worklist = worklist_of(start().open(night.parent, reviewer="ben"))
    assert cells(worklist, "Kappa", "Next for me") == [("only 60 s shared", "Go on scoring")]
    assert "both saw the detector's proposals" in worklist.note.text()
