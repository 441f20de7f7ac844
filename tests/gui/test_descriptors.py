import json
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from capviewer.gui.settings import ANY_MONTAGE, SettingsStore
from capviewer.gui.views.descriptor_plot import area_above
from capviewer.gui.views.descriptor_rows import ValueScale, short_number
from capviewer.gui.workspace import eeg_share
from tests.gui.driver import LEFT, PLAIN


def names(app):
    return [row.trace.name for row in app.night.descriptors.rows]


def on_threshold(app, which=0):
    """A point on one of the score's lines, clear of the phases' edges."""
    view = app.night.descriptors
    y = round(view.plots[0].level_y(view.rows[0].levels[which]))
    x = next(x for x in range(300, 900, 20) if not view.gestures.edge_at(x, view.scale))
    return QPoint(x, y)


def drag(app, widget, start, end, release=True):
    QTest.mousePress(widget, LEFT, PLAIN, start)
    QTest.mouseMove(widget, (start + end) / 2)
    QTest.mouseMove(widget, end)
    app.settle()
    if release:
        QTest.mouseRelease(widget, LEFT, PLAIN, end)
        app.settle()


def label_of(app, index):
    slot = app.night.descriptors.slots[index]
    return QPoint(30, (slot.top + slot.bottom) // 2)


def turn_wheel(widget, point, notches, modifier=PLAIN):
    at, turn = QPointF(point), QPoint(0, 120 * notches)
    rest = Qt.MouseButton.NoButton, modifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(widget, QWheelEvent(at, at, QPoint(), turn, *rest))


def pick_from_menu(app, index, text):
    labels, point = app.night.descriptors.labels, label_of(app, index)
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, labels.mapToGlobal(point))
    QApplication.sendEvent(labels, event)
    menu = QApplication.activePopupWidget()
    action = next(action for action in menu.actions() if action.text() == text)
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
    app.settle()


def test_the_first_page_does_not_wait_for_what_it_does_not_need():
    code = "import sys, capviewer.gui.application; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    slow = {
        "pyqtgraph",
        "scipy",
        "capviewer.workflow.guided_script",
        "capviewer.workflow.export",
    }
    slow.add("capviewer.detect.adaptation.posterior")
    assert not slow & set(imported)


def test_each_value_is_drawn_whole_at_the_middle_of_its_second_under_the_eeg(app):
    view = app.night.descriptors
    for key in ("PgDown", "Right", "Ctrl+-", "Home", "End"):
        app.press(key)
        for plot, slot in zip(view.plots, view.slots, strict=True):
            second = app.session.view.start_ms // 1000 + 7
            (index,) = np.flatnonzero(abs(plot.x - app.night.eeg.scale.x(1000 * second + 500)) < 1)
            expected = plot.level_y(slot.row.trace.values[second])
            assert plot.y[index] == pytest.approx(expected, abs=0.01, nan_ok=True)
            assert all(slot.top <= y <= slot.bottom for y in plot.y[np.isfinite(plot.y)])
    assert len({row.colour.name() for row in view.rows}) == len(view.rows)


def test_each_row_gives_its_value_at_the_cursor_with_its_unit(app):
    view, second = app.night.descriptors, app.session.view.start_ms // 1000 + 12
    app.click(app.night.page.set_buttons["All"])
    row = next(row for row in view.rows if row.trace.unit == "µV²")
    app.point(1000 * second + 600)
    assert view.labels.reading(row) == f"{short_number(float(row.trace.values[second]))} µV²"


def test_dragging_the_threshold_proposes_anew_in_one_step_that_can_be_undone(app):
    view, before, start = app.night.descriptors, app.state.phases, on_threshold(app)
    level = view.rows[0].levels.detection
    drag(app, view, start, start + QPoint(0, 3))
    assert view.rows[0].levels.detection < level
    assert on_threshold(app).y() == pytest.approx(start.y() + 3, abs=1)
    assert len(app.state.live) > len(before)
    app.press("Ctrl+Z")
    assert (app.state.phases, view.rows[0].levels.detection) == (before, level)


def test_both_thresholds_of_the_threshold_method_are_dragged(app):
    app.choose(app.tuner().method, "threshold")
    app.settle()
    view = app.night.descriptors
    before = view.rows[0].levels
    for which, pixels in ((0, -3), (1, 3)):
        drag(app, view, on_threshold(app, which), on_threshold(app, which) + QPoint(0, pixels))
    tuning = app.session.analysis.choice.tuning
    assert tuning.detection_threshold > before.detection > before.length > tuning.length_threshold
    assert view.rows[1].levels == (tuning.detection_threshold, tuning.length_threshold)


def test_escape_gives_up_the_drag_of_a_threshold(app):
    view, before, start = app.night.descriptors, app.state.phases, on_threshold(app)
    drag(app, view, start, start + QPoint(0, 4), release=False)
    assert app.state.phases != before
    app.press("Esc")
    QTest.mouseRelease(view, LEFT, PLAIN, start + QPoint(0, 4))
    assert (app.state.phases, app.session.review.undoable) == (before, None)


def test_an_edge_is_dragged_on_a_descriptor_as_on_the_eeg(app):
    phase, y = app.session.selected, on_threshold(app).y()
    drag(app, app.night.descriptors, app.at(phase.end_ms, y), app.at(phase.end_ms + 1000, y))
    assert app.session.selected.end_ms == pytest.approx(phase.end_ms + 1000, abs=100)


def test_rows_are_moved_scaled_and_hidden_and_stay_so_until_reset(start, app, night):
    view, usual = app.night.descriptors, names(app)
    high = view.rows[1].scale.high
    turn_wheel(view.labels, label_of(app, 1), 2, Qt.KeyboardModifier.ControlModifier)
    drag(app, view.labels, label_of(app, 1), label_of(app, 0))
    pick_from_menu(app, 0, "Taller row")
    pick_from_menu(app, 2, "Hide")
    app.close()
    app = start().open(night)
    assert names(app) == [usual[1], usual[0], *usual[3:]]
    row = app.night.descriptors.rows[0]
    assert (row.scale.high, row.weight) == (pytest.approx(high / 2), 2)
    pick_from_menu(app, 0, "Reset all rows")
    assert names(app) == usual


def test_rows_that_do_not_fit_are_scrolled_to(app):
    view = app.night.descriptors
    app.click(app.night.page.set_buttons["All"])
    assert view.scroll_bar.isVisible()
    turn_wheel(view.labels, label_of(app, 0), -len(view.rows))
    assert view.plots[-1].row.trace.name == names(app)[-1]


def test_the_divider_stays_where_it_was_dragged_until_a_double_click(start, app, night):
    usual, middle = app.night.descriptors.height(), QPoint(800, 1)
    QTest.mousePress(app.night.page.handle(1), LEFT, PLAIN, middle)
    QTest.mouseMove(app.night.page.handle(1), middle - QPoint(0, 60))
    QTest.mouseRelease(app.night.page.handle(1), LEFT, PLAIN, middle)
    app.close()
    app = start().open(night)
    assert app.night.descriptors.height() == pytest.approx(usual + 60, abs=2)
    QTest.mouseDClick(app.night.page.handle(1), LEFT, PLAIN, middle)
    assert app.night.descriptors.height() == pytest.approx(usual, abs=2)


def test_many_descriptors_get_only_the_height_that_the_eeg_can_spare():
    assert 750 * (1 - eeg_share(750, 1, 15, 400)) >= 400
    assert eeg_share(750, 19, 15, 400) == pytest.approx(0.7)
    assert 750 * (1 - eeg_share(750, 1, 15, 50)) == pytest.approx(100)


@pytest.mark.parametrize(("sizes", "shares"), [((700, 300), {}), ((200, 600), {ANY_MONTAGE: 0.25})])
def test_a_divider_of_version_1_is_kept_if_it_was_dragged(home, sizes, shares):
    state = "000000ff0000000100000002{:08x}{:08x}00ffffffff010000000200".format(*sizes)
    (home / "settings").mkdir()
    stored = {"version": 1, "layout": {"page": state}, "trace_zooms": {"Delta": 0}}
    (home / "settings" / "settings.json").write_text(json.dumps(stored))
    assert (SettingsStore().now.eeg_shares, SettingsStore().now.trace_zooms) == (shares, {})


def test_the_fill_begins_and_ends_where_the_trace_crosses_the_level_or_breaks_off():
    x, y = area_above(np.arange(7.0), np.array([0, 2, 0, 0, 5, np.nan, 3]), 1.0)
    assert x.tolist() == [0.5, 1, 1.5, 3.2, 4, 4, 6, 6]
    assert y.tolist() == [1, 2, 1, 1, 5, 1, 1, 3]


@pytest.mark.parametrize(
    "values",
    [[], [np.nan], [0, 0], [7, 7], [-3, -2], [1e-9, 3e-9], [-2, 0.1, 2.5], [0] * 99 + [4e6]],
)
def test_any_trace_gets_a_scale_with_two_labels(values):
    scale = ValueScale.for_night(np.array(values, float))
    ticks = scale.ticks(0.5)
    assert len(ticks) >= 2
    assert [scale.value(scale.share(tick)) for tick in ticks] == pytest.approx(ticks)


def test_numbers_are_short():
    values = 0.0123, -1.5, 999.7, 20_000, 3.21e6
    assert list(map(short_number, values)) == ["0.0123", "−1.5", "1k", "20k", "3.21M"]
