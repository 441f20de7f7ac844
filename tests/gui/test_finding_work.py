"""The window lets no work vanish from view, and shifts no stages unasked."""

import json
import os
import shutil

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QListWidget

from capviewer.cli.main import main
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.gui.controllers import open_review
from capviewer.scoring.phases import Status
from capviewer.simulate.night import simulate_night
from capviewer.workflow.export import ExportOptions, write_scoring
from tests.gui.driver import click_button, pick_file
from tests.phases import spans
from tests.workflow.test_finding_reviews import diverge, save_on_a_stick
from tests.workflow.test_stage_fit import LATE_MS, misplace


def accepted(app):
    return spans(p for p in app.state.live if p.status is Status.ACCEPTED)


def stats(path, capsys):
    capsys.readouterr()
    assert main(["stats", str(path), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    del figures["record"]  # it names the scorer, once there is one
    return figures


def test_diverging_reviews_are_shown_with_dates_and_counts_and_asked_about_once(start, night):
    _, copy = diverge(night)

    def answer(dialog):
        choices = dialog.findChild(QListWidget)
        texts = [choices.item(row).text() for row in range(choices.count())]
        assert sorted(t.split("; ")[1][:10] for t in texts) == ["2 accepted", "3 accepted"]
        assert all("Last edited 20" in text for text in texts)
        if copy.name not in texts[0]:
            QTest.keyClick(choices, Qt.Key.Key_Down)
        QTest.keyClick(choices, Qt.Key.Key_Return)

    app = start()
    app.expect("Cancel", answer)
    app.window.settings.change(reviewer="anna")
    app.window.open_path(night)
    app.qtbot.waitUntil(lambda: not app.window.tasks.names and len(app._answers) == 1)
    assert app.window.workspace is None
    assert accepted(app.open(night)) == [(10, 15), (30, 35)]
    assert accepted(app.open(night)) == [(10, 15), (30, 35)]


@pytest.mark.parametrize("way", ["Try again", "Find it", "Go on without"])
def test_an_absent_review_is_named_and_asked_about(start, night, home, way):
    stick = save_on_a_stick(night, home)
    moved = stick.rename(home / "elsewhere")

    def answer(box):
        assert str(stick.resolve() / "rescued.jsonl") in box.text()
        if way == "Try again":
            moved.rename(stick)
        click_button(box, way)

    app = start()
    app.expect(answer, *([pick_file(moved / "rescued.jsonl")] if way == "Find it" else []))
    expected = [(10, 15)] if way == "Go on without" else [(10, 15), (30, 35)]
    assert accepted(app.open(night, reviewer="anna")) == expected
    assert accepted(app.open(night, reviewer="anna")) == expected


@pytest.fixture
def annotated(night, home):
    """A copy of the night that holds its stages and its true phases."""
    truth = read_scoring(night.with_suffix(".truth.csv"))
    path = home / "expert.edf"
    write_scoring(path, truth, read_recording(night), ExportOptions(with_signals=True), [])
    return path, spans(truth.phases)


def test_an_annotated_copy_shows_its_phases_and_goes_on_from_them(start, annotated, home, capsys):
    path, theirs = annotated
    before = stats(path, capsys)
    app = start().open(path)
    assert (spans(app.session.compared.phases), app.state.total) == (theirs, 0)
    assert stats(path, capsys) == before
    app.click(app.open(path).banner("own phases").buttons["Continue from them"])
    assert accepted(app) == theirs == spans(app.state.phases)
    assert "own phases" not in app.open(path).night.notices.banners
    assert stats(path, capsys) == before
    assert main(["export", str(path), "--with-signals", "-o", str(home / "again.edf")]) == 0
    assert b"Replaced" not in (home / "again.edf").read_bytes()


def test_the_detector_can_be_chosen_over_a_copys_own_phases(start, annotated, capsys):
    path, theirs = annotated
    app = start().open(path)
    app.click(app.banner("own phases").buttons["Start afresh with the detector"])
    assert app.state.unreviewed == stats(app.session.review.journal.path, capsys)["unreviewed"] > 10
    assert stats(path, capsys)["unreviewed"] == 0  # a scoring stands before untouched proposals
    assert "own phases" not in app.open(path).night.notices.banners
    assert spans(app.session.compared.phases) == theirs


def replace_it(night):
    other = simulate_night(night.with_name("x.edf"), hours=2 / 3, channels=8, rate_hz=128, seed=4)
    night.write_bytes(other[0].read_bytes())


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (replace_it, "replaced"),
        (lambda night: os.truncate(night, 100_000), "cut short"),
        (lambda night: night.unlink(), "no longer"),
    ],
)
def test_a_recording_that_changes_on_disk_is_noticed(start, night, monkeypatch, spoil, words):
    monkeypatch.setattr(open_review, "_LOOK_EVERY_MS", 10)
    app, original = start().open(night), night.read_bytes()
    banners = app.night.notices.banners
    app.qtbot.wait(50)
    spoil(night)
    app.qtbot.waitUntil(lambda: "recording" in banners and words in banners["recording"].text)
    with pytest.raises(ValueError, match=r"night\.edf"):
        app.session.recording.read([0], 0, 1)
    app.press("PgDown")
    night.write_bytes(original)  # and an equal file in its place is no change
    app.qtbot.waitUntil(lambda: "recording" not in banners)
    assert len(app.session.recording.read([0], 0, 1)[0]) == 128


def test_misplaced_stages_are_shifted_only_when_asked(start, night):
    app = start().open(misplace(night))
    before = app.state.hypnogram
    assert before.start_ms == 0
    app.click(app.banner("stage fit").buttons["Shift the stages"])
    assert app.state.hypnogram.start_ms == pytest.approx(LATE_MS, abs=30_000)
    assert not {"stage fit", "stage file"} & set(app.open(night).night.notices.banners)
    while app.state.hypnogram != before:
        app.press("Ctrl+Z")
    assert "do not fit the EEG" in app.banner("stage fit").text


def test_loading_the_same_stages_again_says_so(app, night):
    def load():
        app.expect(pick_file(night.with_suffix(".stages.txt")))
        app.menu("load_stages")

    loaded = app.state.hypnogram
    load()
    assert app.message == "The review already has the stages of night.stages.txt."
    app.press("Ctrl+3")
    load()
    assert app.state.hypnogram != loaded
    app.click(app.banner("stage file").buttons["Drop my changes"])
    assert app.state.hypnogram == loaded


def test_files_that_finder_opens_arrive_together(start, night, home):
    app = start()
    for path in (shutil.copy(night.with_suffix(".truth.csv"), home), night):
        QApplication.sendEvent(QApplication.instance(), QFileOpenEvent(str(path)))
    app.qtbot.waitUntil(lambda: app.window.workspace is not None)
    app.settle()
    assert app.session.recording.path == night
    assert app.session.compared.source.path.name == "night.truth.csv"
