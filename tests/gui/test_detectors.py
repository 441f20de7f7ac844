import shutil

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QLineEdit

from capviewer.gui.dialogs.head_maps import HeadMapsView
from tests.gui.driver import click_button, type_into


def traces(app):
    return [row.trace.name for row in app.night.descriptors.rows]


def test_another_channel_or_method_is_one_undoable_step_with_its_own_traces(app):
    bar, before, usual = app.tuner(), app.state.phases, traces(app)
    app.choose(app.night.channel_bar.channel, "F4-C4")
    app.settle()
    assert app.session.analysis.detection.channel == "F4-C4"
    assert app.state.phases != before
    app.choose(bar.method, "rms-stft")
    app.settle()
    assert traces(app) != usual
    app.press("Ctrl+Z", "Ctrl+Z")
    assert (app.state.phases, traces(app), app.night.channel_bar.channel.currentText()) == (
        before,
        usual,
        "C4-A1",
    )


def test_the_threshold_method_has_its_two_thresholds(app):
    bar = app.tuner()
    app.choose(bar.method, "threshold")
    app.settle()
    before = app.state.total
    bar.activateWindow()
    app.qtbot.waitUntil(bar.isActiveWindow)
    type_into(bar.thresholds[0], "3")
    QTest.keyClick(bar.thresholds[0], Qt.Key.Key_Return)
    app.settle()
    assert app.state.total < before
    assert app.state.unreviewed == app.state.total


def test_another_method_is_shown_as_a_lane(app):
    before = app.state.phases
    app.expect(lambda d: (d.findChild(QComboBox).setCurrentIndex(1), click_button(d, "OK")))
    app.menu("method_lane")
    assert (app.session.compared.scoring.name, app.state.phases) == ("threshold", before)


def test_a_trainable_method_explains_itself_and_is_trained_from_the_window(app, night, home):
    for suffix in (".edf", ".truth.csv"):
        shutil.copy(night.with_suffix(suffix), night.with_name(f"second{suffix}"))

    def explain(box):
        assert "must first be trained" in box.text()
        click_button(box, "Train one")

    def fill(dialog):
        folder, model = dialog.findChildren(QLineEdit)
        type_into(folder, night.parent)
        type_into(model, home / "model.h5")
        click_button(dialog, "Train")

    method = app.tuner().method
    app.expect(explain, fill, "OK")
    app.choose(method, "subspace")
    app.settle()
    assert app.session.analysis.detection.method == "subspace"

    def look(dialog):
        assert dialog.findChild(HeadMapsView).maps
        assert not dialog.grab().isNull()
        click_button(dialog, "OK")

    app.expect(look)
    app.menu("head_maps")
