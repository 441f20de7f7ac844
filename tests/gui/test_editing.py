import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QSlider, QToolBar

from capviewer.gui.viewport import SNAP_MS
from capviewer.review.recovery import read_review
from capviewer.scoring.parameters import cap_parameters
from tests.gui.driver import LEFT, PLAIN, click_button


def test_edges_are_set_at_the_cursor_or_nudged_by_key(app):
    old = app.session.selected
    app.point(old.onset_ms - 1200)
    app.press("[")
    app.point(old.end_ms + 700)
    app.press("]", "Ctrl+Right", "Alt+Left")
    new = app.session.selected
    moved = new.onset_ms - old.onset_ms, new.end_ms - old.end_ms
    assert moved == pytest.approx((-700, 200), abs=SNAP_MS)


def test_a_phase_is_added_by_key_alone(app):
    app.press("Home", "Shift+Right", "Shift+Right", "I")
    assert (app.session.selected.onset_ms, app.session.selected.duration_ms) == (15_500, 4000)


def test_the_menu_the_button_and_the_right_click_do_what_the_key_does(app):
    app.menu("accept")
    app.decide("Esc")
    buttons = app.night.findChild(QToolBar, "review")
    app.click(buttons.widgetForAction(app.window.menus.actions["reject"]))
    app.decide("Esc")
    point = app.at(app.session.selected.onset_ms + 500)
    QApplication.sendEvent(
        app.night.eeg, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, point)
    )
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(
        menu, LEFT, pos=menu.actionGeometry(app.window.menus.actions["as_A2"]).center()
    )
    assert [p.status for p in app.state.phases[:3]] == ["accepted", "rejected", "accepted"]
    assert app.state.phases[2].subtype == "A2"


def test_escape_calls_off_a_drag(app):
    before, end = app.state.phases, app.session.selected.end_ms
    QTest.mousePress(app.night.eeg, LEFT, PLAIN, app.at(end))
    QTest.mouseMove(app.night.eeg, app.at(end + 1000))
    assert app.night.gestures.draft.end_ms == pytest.approx(end + 1000, abs=SNAP_MS)
    app.press("Esc")
    QTest.mouseRelease(app.night.eeg, LEFT, PLAIN, app.at(end + 1000))
    assert app.state.phases == before


def test_a_key_never_decides_on_a_phase_that_is_out_of_sight(app):
    first = app.session.selected
    app.press("Home")
    assert not app.state.live.between(*app.session.view.page)
    app.press("Del")
    assert "No phase is selected" in app.message
    app.press("Return")
    assert (app.session.selected, app.state.unreviewed) == (first, app.state.total)


def test_the_cap_rate_the_parameters_and_the_progress_follow_each_edit(app, qtbot):
    before = app.night.side.progress.report.rate
    app.decide(*["Del"] * 6)
    now = cap_parameters(app.state.phases, app.state.hypnogram)
    report = app.night.side.progress.report
    assert before != report.rate == f"CAP rate {now.cap_rate_pct:.1f} %"
    assert report.bars[0].text == f"6 of {app.state.total} phases decided"
    app.night.side.tabs.setCurrentIndex(1)
    qtbot.waitUntil(lambda: f"{now.cap_rate_pct:.2f}" in app.night.figures.parameters.text)
    app.click(app.night.figures.accepted_only, QPoint(8, 10))
    assert app.night.side.progress.report.rate == "CAP rate 0.0 %"


def test_the_list_filters_and_sorts(app):
    listing = app.night.phase_list
    app.decide("Del", "Return")
    app.choose(app.night.phase_filter, "Rejected")
    assert [p.status for p in listing.rows] == ["rejected"]
    app.choose(app.night.phase_filter, "Unreviewed")
    header = listing.horizontalHeader()
    app.click(header.viewport(), QPoint(header.sectionPosition(1) + 15, 5))
    app.press("Return")
    assert [p.duration_ms for p in listing.rows] == sorted(
        p.duration_ms for p in app.state.live if p.status == "proposed"
    )


def test_a_stage_is_corrected_and_undone(app):
    before, at = app.state.hypnogram, app.session.selected.onset_ms
    app.point(at + 200)
    app.press("Ctrl+0")
    assert app.state.hypnogram.stage_at(at + 200) == "W"
    assert "outside NREM" in app.night.details.lines(app.session.selected)[2]
    app.press("Ctrl+Z")
    assert app.state.hypnogram == before


def test_sensitivity_changes_the_proposals_while_held_and_is_one_step_when_let_go(app):
    slider, journal = app.tuner().sensitivity, app.session.review.journal.path
    app.press("Return")
    before, counts = app.state.phases, []
    QTest.mousePress(slider, LEFT, PLAIN, slider.rect().center())
    for x in (slider.width() // 5, slider.width() * 2 // 5):
        QTest.mouseMove(slider, slider.rect().center() + QPoint(x, 0))
        app.settle()
        counts.append(len(app.state.live))
    assert len(before) < counts[0] < counts[1] == len(app.night.phase_list.rows)
    assert read_review(journal).state.phases == before
    QTest.mouseRelease(slider, LEFT, PLAIN, slider.rect().center() + QPoint(x, 0))
    app.settle()
    assert len(read_review(journal).state.live) == counts[1]
    app.press("Ctrl+Z")
    assert (app.state.phases, slider.value()) == (before, 50)


def test_u_offers_the_phases_whose_doubt_weighs_most_in_turn(app):
    phases = list(app.state.live)
    assessed = app.session.model.posterior.assess((p.onset_ms, p.end_ms) for p in phases)
    for worth in sorted((each.worth for each in assessed), reverse=True)[:2]:
        app.press("U")
        assert assessed[phases.index(app.session.selected)].worth == worth


def test_a_near_miss_is_accepted_with_one_key(app):
    miss = app.session.near_misses_between(0, app.state.duration_ms)[0]
    app.session.view.show(app.session.view.centred_on(miss.onset_ms))
    app.point(miss.onset_ms + 500)
    app.press("A")
    assert (app.session.selected.onset_ms, app.session.selected.status) == (
        miss.onset_ms,
        "accepted",
    )


def test_accepting_above_a_confidence_previews_its_count(app):
    count = sum(p.confidence >= 0.8 for p in app.state.live)

    def answer(dialog):
        QTest.keyClick(dialog.findChild(QSlider), Qt.Key.Key_PageDown)
        assert f"0.80 or more: {count} of" in dialog.form.itemAt(2).widget().text()
        click_button(dialog, "Accept")

    app.expect(answer)
    app.menu("accept_above")
    assert app.state.accepted_in_bulk == count > 0
    assert read_review(app.session.review.journal.path).state.accepted_in_bulk == count


def test_the_ruler_reads_seconds_and_microvolts_and_adds_no_phase(app):
    app.window.settings.change(gain=10.0, pixels_per_mm=4.0)
    at, before = app.session.view.start_ms + 2000, app.state.phases
    app.drag(at, at + 5000, Qt.KeyboardModifier.ShiftModifier, rise=30)
    seconds, _, microvolts, _ = app.night.eeg.ruler.reading(app.night.eeg.scale).split()
    assert (float(seconds), microvolts) == (pytest.approx(5, abs=0.04), "75")
    assert app.state.phases == before


def test_detecting_again_after_a_stage_change_lists_each_phase_once(app):
    before = app.state.phases
    app.point(app.session.selected.onset_ms + 200)
    app.press("Ctrl+0", "F5")
    assert before[0] not in app.state
    app.press("Ctrl+2", "F5")
    assert list(app.night.phase_list.rows) == app.state.phases
    assert app.state.live.between(before[0].onset_ms, before[0].end_ms)
