import json

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QRect, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QSlider, QToolBar

from capviewer.drawing.colours import DARK, LIGHT
from capviewer.gui.actions import MENUS
from capviewer.gui.settings import SettingsStore
from capviewer.gui.shortcuts import keys_of
from capviewer.gui.views.page_image import PageStyle, draw_page
from capviewer.signals.derivations import stored_derivations
from capviewer.signals.display_filter import Band
from capviewer.signals.montage import ShownRow
from capviewer.signals.recording import recording_of
from tests.gui.driver import click_button, type_into


@pytest.mark.parametrize("ratio", [1, 2])
@pytest.mark.parametrize("negative_up", [True, False])
def test_a_spike_is_drawn_at_its_time_and_its_height_in_millimetres(ratio, negative_up):
    samples = np.zeros(512 * 30)
    samples[512 * 12 + 256] = -100
    recording = recording_of({"C4-A1": samples}, 512)
    row = ShownRow(stored_derivations(recording)[0], Band(0, 0), 5.0, inverted=False)
    size = 900 * ratio, 400 * ratio
    style = PageStyle((row,), *size, ratio, 4.0 * ratio, negative_up, False, (0, 30_000), LIGHT)
    image = draw_page(recording, style, (0, 30_000))
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(size[1], size[0], 4)
    rows, columns = np.nonzero(pixels[:, :, 0] < 170)
    tip = np.abs(rows - 200 * ratio).argmax()
    assert rows[tip] / ratio == pytest.approx(200 + (-80 if negative_up else 80), abs=1.5)
    assert columns[tip] / ratio == pytest.approx(375, abs=1)


def test_a_page_drawn_ahead_is_the_page_drawn_on_demand(app):
    for key in ("PgDown", "PgDown", "Right", "PgUp", "+", "PgDown"):
        app.press(key)
        pages, page = app.night.eeg.pages, app.session.view.page
        assert pages.image(page) == draw_page(pages.recording, pages.style, page)


def test_keys_and_the_overview_move_through_the_night(app):
    view, overview = app.session.view, app.night.overview
    app.press("Home", "PgDown", "Right", "Right", "Left")
    assert view.page == (35_000, 65_000)
    app.press("End", "PgDown")
    assert view.end_ms == app.state.duration_ms
    app.click(overview, QPoint(round(overview.scale.x(1_200_000)), 20))
    assert view.start_ms == pytest.approx(1_185_000, abs=3000)


def test_the_window_fits_a_small_screen(start, night):
    app = start().open(night, references=(night.with_suffix(".truth.csv"),))
    app.choose(app.tuner().method, "threshold")
    app.settle()
    least = app.window.minimumSizeHint()
    assert least.width() <= 1366
    assert least.height() <= 700
    bars = app.night.findChildren(QToolBar)
    app.qtbot.waitUntil(lambda: all(bar.width() >= bar.sizeHint().width() for bar in bars))


def test_view_settings_are_remembered(start, app, night):
    bar = app.night.view_bar
    app.choose(bar.boxes["page_s"], "60 s")
    bar.filter_choices["notch_hz", 50].trigger()
    assert bar.filters.text() == "0.3–35 Hz, N50"
    app.choose(bar.boxes["gain"], "10 µV/mm")
    app.press("+")
    app.menu("theme_dark")
    app.click(app.banner("hint").buttons["Got it"])
    app.close()
    app = start().open(night)
    row = app.night.eeg.pages.style.rows[0]
    assert (app.session.view.length_ms, row.band.notch, row.microvolts_per_mm) == (60_000, 50, 7)
    assert (app.session.colours, app.night.notices.banners) == (DARK, {})


def test_a_montage_is_edited_saved_and_shown(app):
    def answer(dialog):
        click_button(dialog, "Add")
        last = dialog.table.rowCount() - 1
        type_into(dialog.table.cellWidget(last, 0).lineEdit(), "Cz-Oz")
        click_button(dialog, "Save")
        assert "cannot give: Cz-Oz" in dialog.remark.text()
        type_into(dialog.table.cellWidget(last, 0).lineEdit(), "F4-M1")
        app.choose(dialog.table.cellWidget(last, 1), "20")
        app.choose(dialog.table.cellWidget(last, 3), "15")
        click_button(dialog, "Move up")
        type_into(dialog.name, "Frontal")
        click_button(dialog, "Save")

    app.expect(answer)
    app.press("Ctrl+M")
    row = app.night.eeg.pages.style.rows[-2]
    assert (row.derivation.name, row.microvolts_per_mm, row.band.high) == ("F4-A1", 20, 15)
    assert app.night.view_bar.montage.currentText() == "Frontal"


def test_calibration_sets_the_pixels_of_a_millimetre(app):
    app.expect(lambda d: (d.findChild(QSlider).setValue(428), click_button(d, "OK")))
    app.menu("calibrate")
    assert app.night.eeg.pages.style.pixels_per_mm == pytest.approx(5)


def test_descriptors_explain_themselves_and_can_be_hidden(app):
    view, menu = app.night.descriptors, app.window.menus.traces
    assert len(view.tip_at(QPointF(10, 5))) > 40
    menu.aboutToShow.emit()
    name = menu.actions()[1].text()
    menu.actions()[1].trigger()
    assert name not in [row.trace.name for row in view.rows]
    app.press("F8")
    assert not view.isVisible()


def test_the_spectrogram_is_computed_when_asked_for(app):
    before = app.night.overview.height()
    app.menu("show_spectrogram")
    plot = app.night.overview.spectrogram
    assert plot.image.image.shape == (50, 240)
    assert plot.box.geometry().left() == app.night.overview.scale.left
    assert app.night.overview.height() > before


def test_no_two_actions_share_a_key_or_a_name():
    actions = [action for menu in MENUS.values() for action in menu]
    keys = [key.toString() for action in actions for key in keys_of(action, {})]
    assert len(keys) == len(set(keys)) == sum(len(a.keys.split("; ")) for a in actions if a.keys)
    assert len({action.name for action in actions}) == len(actions)


def test_a_key_is_rebound_and_taken_from_the_action_that_had_it(start, app, night):
    def answer(dialog):
        dialog.tree.setCurrentItem(next(i for a, i in dialog.items.items() if a.name == "reject"))
        QTest.keyClick(dialog.editor, Qt.Key.Key_S)
        app.qtbot.waitUntil(lambda: "Split" in dialog.remark.text())
        click_button(dialog, "OK")

    app.expect(answer)
    app.menu("keys")
    app.qtbot.waitUntil(lambda: bool(app.window.settings.now.keys))
    app.close()
    app = start().open(night)
    app.press("Del", "S")
    assert len(app.state.rejected) == 1
    assert app.window.menus.actions["split"].shortcut() == QKeySequence()


def test_settings_of_version_1_are_read_and_invalid_ones_ignored(home):
    (home / "settings").mkdir()
    stored = {"version": 1, "page_s": 60, "gain": "loud", "montages": {"A": [{"name": "C4-A1"}]}}
    (home / "settings" / "settings.json").write_text(json.dumps(stored))
    now = SettingsStore().now
    assert (now.page_s, now.gain, now.saved_montage("A")[0].name) == (60, 0, "C4-A1")


def test_settings_of_a_later_version_are_left_untouched(home):
    (home / "settings").mkdir()
    (home / "settings" / "settings.json").write_text(text := '{"version": 99, "theme": "dark"}')
    store = SettingsStore()
    store.change(page_s=10)
    store.save()
    assert (home / "settings" / "settings.json").read_text() == text


def test_two_windows_do_not_undo_each_others_settings():
    first, second = SettingsStore(), SettingsStore()
    first.change(page_s=60)
    second.change(theme="dark")
    first.save()
    second.save()
    assert (SettingsStore().now.page_s, SettingsStore().now.theme) == (60, "dark")


def test_what_a_drag_draws_in_part_equals_the_whole_page_drawn_anew(app):
    def on_screen():
        QTest.qWait(20)
        return app.window.screen().grabWindow(app.window.winId()).toImage()

    eeg, end = app.night.eeg, app.session.selected.end_ms
    QTest.qWait(400)
    QTest.mousePress(eeg, Qt.MouseButton.LeftButton, pos=app.at(end))
    for by_ms in (500, 3000, -1200, 1500):
        QTest.mouseMove(eeg, app.at(end + by_ms))
        patched = on_screen()
    box = QRect(eeg.mapTo(app.window, QPoint()), eeg.size())
    eeg.update()
    assert patched.copy(box) == on_screen().copy(box)
    assert patched.pixelColor(box.topLeft() + app.at(end + 800, 18)) != LIGHT.paper
    QTest.mouseRelease(eeg, Qt.MouseButton.LeftButton, pos=app.at(end))


@pytest.mark.parametrize(("width", "page_s"), [(1366, 30), (1920, 60)])
def test_the_first_night_gets_the_page_that_the_window_can_show(start, night, width, page_s):
    app = start()
    app.window.resize(width, 1080)
    app.open(night)
    assert app.session.view.length_ms == 1000 * page_s
    app.window.resize(3286 - width, 1080)
    app.open(night)
    assert app.session.view.length_ms == 1000 * page_s


def test_neither_gain_nor_time_scale_changes_by_itself(app):
    def scales():
        app.night.eeg.repaint()
        return app.night.eeg.gain, app.session.view.length_ms

    before = scales()
    for number in range(4):
        app.night.notices.show_notice(str(number), "A banner")
    app.settle()
    assert scales() == before
    app.session.view.show(app.session.view.framing(100_000, 155_000))
    assert scales() == before
    app.press("F8", "Ctrl+G")
    assert scales()[0] == before[0]


def test_four_descriptors_show_and_the_papers_sets_are_one_click_away(app):
    def shown():
        return [row.trace.name for row in app.night.descriptors.rows]

    buttons = app.night.page.set_buttons
    assert shown()[:3] == ["Score", "Slow", "Fast"]
    assert len(shown()) == len(app.night.descriptors.slots) == 4
    for name, count in (("Papers' seven", 7), ("Papers' nine", 9), ("Main", 3)):
        app.click(buttons[name])
        assert len(shown()) == 1 + count
        assert [each for each, button in buttons.items() if button.isChecked()] == [name]
