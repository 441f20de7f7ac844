import shutil
import sys
import threading
from pathlib import Path

import edfio
import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from capviewer.gui.application import show_unexpected
from capviewer.gui.controllers import detection, night_inputs
from capviewer.review.recovery import read_review
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.workflow.night import OpenRequest
from tests.gui.driver import pick_file
from tests.shared import DATA, needs_shared


@pytest.fixture
def bare(tmp_path):
    """Five minutes of noise without stages; pass the unit that its header claims."""

    def write(unit="uV"):
        samples = np.random.default_rng(0).normal(0, 20, 30_000)
        signal = edfio.EdfSignal(samples, 100, label="C4-A1", physical_dimension=unit)
        edfio.Edf([signal]).write(tmp_path / "bare.edf")
        return tmp_path / "bare.edf"

    return write


def told(app):
    (box,) = [box for box in app.window.findChildren(QMessageBox) if box.isVisible()]
    text = box.text()
    box.accept()
    return text


def test_the_start_screen_lists_recent_nights_and_opens_them(start, app):
    app.close()
    app = start()
    recent = app.window.start_screen.recent
    app.click(recent.viewport(), recent.visualItemRect(recent.item(0)).center())
    assert app.session.recording.path.name == "night.edf"


def test_the_demo_is_named_as_simulated_and_has_its_true_phases_beside(start):
    app = start()
    app.click(app.window.start_screen.demo)
    assert "(simulated night)" in app.window.windowTitle()
    assert len(app.session.compared.phases) > 50 < len(app.state.live)


def test_actions_are_enabled_only_when_they_can_work(start, night):
    def enabled(app):
        return {name for name, action in app.window.menus.actions.items() if action.isEnabled()}

    app = start()
    assert {"open", "demo", "keys"} <= enabled(app)
    assert not {"accept", "export", "next_page"} & enabled(app)
    assert {"accept", "learn", "export"} <= enabled(app.open(night))
    assert "disagreement" not in enabled(app)
    app.press("Ctrl+B")
    assert not {"learn", "detect", "near_miss"} & enabled(app)


def test_a_second_window_is_read_only(start, app, night):
    app.press("Return")
    second = start().open(night)
    before = second.state.phases
    second.press("Del")
    second.drag(second.session.view.start_ms + 500, second.session.view.start_ms + 3000)
    assert second.state.phases == before == app.state.phases
    assert "another window" in second.banner("read-only").text


def test_a_file_that_is_no_recording_is_refused_and_the_open_night_stays(app, tmp_path):
    (tmp_path / "notes.edf").write_text("not a recording")
    app.window.open(OpenRequest(tmp_path / "notes.edf"))
    app.qtbot.waitUntil(lambda: not app.window.tasks.names)
    assert "notes.edf" in told(app)
    assert app.session.recording.path.name == "night.edf"


def test_the_next_night_of_the_folder_opens(app, night):
    shutil.copy(night, night.with_name("night2.edf"))
    app.press("Ctrl+N", "Ctrl+N")
    assert app.session.recording.path.name == "night2.edf"
    assert "last night" in app.message


def test_without_stages_the_window_says_so_and_shows_no_cap_rate(start, bare):
    app = start().open(bare())
    assert "whole recording" in app.banner("stages").text
    assert app.night.side.progress.report.rate == "No CAP rate: no stages"


def test_a_rescored_stage_file_is_noticed_but_not_taken_unasked(app, night):
    old = app.state.hypnogram
    night.with_suffix(".stages.txt").write_text("N2\n" * 80)
    assert app.open(night).state.hypnogram == old
    app.click(app.banner("stage file").buttons["Use the new stages"])
    assert app.state.hypnogram.spans == ((0, 2_400_000, "N2"),)


def test_events_of_another_file_get_a_lane(app, tmp_path):
    (tmp_path / "breathing.csv").write_text("onset,duration,label\n12,15,<b>Hypopnea</b>\n")
    app.expect(pick_file(tmp_path / "breathing.csv"))
    app.press("Ctrl+R")
    assert (12_000, 27_000, "<b>Hypopnea</b>") in list(app.session.events)
    assert "Events" in [strip.name for strip in app.night.lanes.strips]


def test_a_wrong_unit_is_warned_of_corrected_and_remembered(start, bare):
    app = start().open(path := bare("mV"))
    app.expect("OK")
    app.click(app.banner("units").buttons["Correct the unit…"])
    assert app.open(path).session.recording.read([0], 0, 60)[0].std() == pytest.approx(20, rel=0.1)
    assert "units" not in app.night.notices.banners


def test_detection_runs_behind_the_page_and_can_be_cancelled(start, night, monkeypatch):
    def endless(recording, hypnogram, choice, progress, earlier):
        while True:
            progress(0.4, "Working")
            threading.Event().wait(0.01)

    app = start()
    with monkeypatch.context() as patch:
        patch.setattr(detection, "run_detector", endless)
        app.window.open(OpenRequest(night))
        app.qtbot.waitUntil(
            lambda: app.window.tasks.names == ["detect"] and app.window.status.bar.value() == 40
        )
        app.click(app.window.status.cancel)
    assert app.state.total == 0
    app.click(app.banner("detect").buttons["Try again"])
    assert app.state.total > 10


@pytest.mark.skipif(sys.platform == "win32", reason="a folder with a held lock cannot be deleted")
def test_a_failed_save_is_shown_at_once_and_closing_offers_another_place(app, night, home):
    shutil.rmtree(night.parent)
    app.press("Return")
    assert app.banner("unsaved").text.startswith("NOT SAVED")
    app.expect("Cancel")
    app.press("Ctrl+W")
    assert app.window.workspace
    app.expect("Save elsewhere", pick_file(home / "rescued.jsonl"))
    app.press("Ctrl+W")
    assert app.window.workspace is None
    assert read_review(home / "rescued.jsonl").state.live[0].status == "accepted"


def test_an_unexpected_error_shows_one_dialog_and_leaves_the_review_whole(app):
    app.press("Return")
    for _ in range(2):
        show_unexpected(app.window, RuntimeError, RuntimeError("<b>boom"), None)
    assert "saved up to the last edit.\n\nRuntimeError: <b>boom" in told(app)
    assert read_review(app.session.review.journal.path).state.phases == app.state.phases


def test_automatic_stages_are_marked_so_everywhere_and_can_be_corrected(start, bare, monkeypatch):
    staged = Hypnogram.from_epochs([Stage.N2] * 10, automatic=True)
    monkeypatch.setattr(night_inputs, "automatic_stages", lambda *_: staged)
    app = start().open(bare())
    app.click(app.banner("stages").buttons["Stage automatically"])
    app.press("Ctrl+3")
    assert app.state.hypnogram.stage_ms[Stage.N3] == 30_000
    shown = (
        app.window.status.line.place,
        app.night.side.progress.report.basis,
        app.night.lanes.strips[1].name,
    )
    assert all("auto" in text for text in shown)
    assert "stages" not in app.night.notices.banners


@needs_shared
@pytest.mark.parametrize("name", sorted(path.name for path in DATA.glob("edf/*.[eEbB][dD][fF]")))
def test_every_sample_recording_is_drawn_or_refused(start, tmp_path, name):
    app = start()
    app.window.settings.change(montage="All channels", show_spectrogram=True)
    app.window.open(OpenRequest(Path(shutil.copyfile(DATA / "edf" / name, tmp_path / name))))
    app.qtbot.waitUntil(lambda: not app.window.tasks.names, timeout=60_000)
    if name in ("invalid-date.edf", "zero-data-records.edf"):
        assert name in told(app)
        return
    app.press("PgDown", "End", "Home", "I")
    assert len(app.night.eeg.pages.style.rows) == len(app.session.recording.channels)
    assert not app.window.grab().isNull()


def test_dialogs_are_answered_by_key_alone(start, bare):
    def keys(*names):
        return lambda dialog: [QTest.keyClick(dialog.focusWidget(), name) for name in names]

    path, app = bare(), start()
    app.open(path)
    app.expect(keys(Qt.Key.Key_Down, Qt.Key.Key_Return))
    app.press("Ctrl+E")
    assert path.with_suffix(".cap.edf").exists()
