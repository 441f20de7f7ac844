"""Which job ends when. The keys here do not wait for the work that they start."""

import shutil
import threading

import pytest
from PySide6.QtWidgets import QLineEdit

from capviewer.errors import InputError
from capviewer.gui.tasks import Tasks, work
from capviewer.workflow import training
from capviewer.workflow.detection import stored_choice
from tests.gui.driver import click_button, type_into


def test_a_quick_undo_and_redo_leave_the_window_on_the_reviews_channel(app):
    app.choose(app.night.channel_bar.channel, "F4-C4")
    app.settle()
    app.rattle("Ctrl+Z", "Ctrl+Shift+Z")
    app.settle()
    assert stored_choice(app.state).channel == "F4-C4"
    assert app.session.analysis.detection.channel == "F4-C4"
    assert app.night.channel_bar.channel.currentText() == "F4-C4"


@pytest.mark.parametrize(("key", "sensitivity"), [("F5", 0.5), ("Ctrl+Up", 0.55)])
def test_a_key_during_detection_builds_on_the_channel_just_chosen(app, key, sensitivity):
    app.night.detecting.use_channel("F4-C4")
    app.press(key)
    choice = stored_choice(app.state)
    assert (choice.channel, choice.tuning.sensitivity) == ("F4-C4", sensitivity)
    assert app.session.analysis.choice == choice


def test_a_detection_that_ends_in_blind_mode_leaves_the_window_on_the_reviews_channel(app):
    app.night.detecting.use_channel("F4-C4")
    app.press("Ctrl+B")
    assert app.session.analysis.detection.channel == stored_choice(app.state).channel == "C4-A1"


def test_a_second_load_waits_for_the_first(app, night):
    files = [night.with_name(f"{name}.csv") for name in ("anna", "ben")]
    for file in files:
        shutil.copy(night.with_suffix(".truth.csv"), file)
    for file in files:
        app.night.loading.load_files([file])
    app.settle()
    assert [lane.source.path for lane in app.session.references] == files


def test_training_for_a_method_goes_on_when_the_night_is_closed(app, night, home, monkeypatch):
    for suffix in (".edf", ".truth.csv", ".stages.txt"):
        shutil.copy(night.with_suffix(suffix), night.with_name(f"second{suffix}"))
    closed, train_on = threading.Event(), training.train_on
    monkeypatch.setattr(training, "train_on", lambda *a: closed.wait(30) and train_on(*a))

    def fill(dialog):
        folder, model = dialog.findChildren(QLineEdit)
        type_into(folder, night.parent)
        type_into(model, home / "model.h5")
        click_button(dialog, "Train")

    method = app.tuner().method
    app.expect("Train one", fill, "OK")
    app.choose(method, "lda")
    app.qtbot.waitUntil(lambda: "train" in app.window.tasks.names)
    assert app.window.close_night()
    closed.set()
    app.settle()
    assert (home / "model.h5").is_file()


def job(name, ended, fails=False):
    yield from work(name, lambda _: None)
    if fails:
        raise InputError(name)
    ended.append(name)


def test_a_failure_does_not_stop_the_jobs_that_wait(qtbot):
    tasks, ended, failed = Tasks(), [], []
    tasks.failed.connect(failed.append)
    for name in ("first", "second", "third"):
        tasks.queue("load", job(name, ended, fails=name == "second"))
    qtbot.waitUntil(lambda: not tasks.names)
    assert (ended, failed) == (["first", "third"], ["second"])


def test_jobs_end_with_their_owner_and_with_no_other(qtbot):
    window, ended = Tasks(), []
    night = window.within()
    window.start("export", job("export", ended))
    night.start("detect", job("detect", ended))
    night.queue("load", job("first", ended))
    night.queue("load", job("second", ended))
    assert window.names == ["export", "detect", "load"]
    night.end()
    night.start("late", job("late", ended))
    qtbot.waitUntil(lambda: not window.names)
    assert ended == ["export"]
