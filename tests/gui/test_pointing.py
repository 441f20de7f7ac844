import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from capviewer.gui.viewport import SNAP_MS
from capviewer.review import edits
from capviewer.review.state import EditKind
from capviewer.scoring.phases import Subtype
from tests.phases import proposal


@pytest.fixture
def app(app):
    """A page of 60 s with three proposals of the test's own, and the first selected."""
    app.window.settings.change(page_s=60)
    own = [proposal(605, 6), proposal(620, 6), proposal(630, 6)]
    app.session.commit(edits.propose(app.state, own, EditKind.DETECT, {}))
    app.session.view.show((600_000, 660_000))
    app.session.select(own[0])
    app.settle()
    return app


def statuses(app):
    return [phase.status for phase in app.state.phases]


def faint_burst(app):
    """One that is not even a near miss, brought into view."""
    bursts = [b for b in app.session.analysis.detection.candidates() if b.onset_ms > 700_000]
    burst = min(bursts, key=lambda b: b.confidence)
    assert not app.session.near_misses_between(burst.onset_ms, burst.end_ms)
    app.session.view.show(app.session.view.centred_on(burst.onset_ms))
    return burst


def test_keys_correct_the_phase_that_is_pointed_at_and_stay_on_the_page(app):
    for at_ms, key in ((633_000, "Del"), (623_000, "3"), (608_000, "Q")):
        app.point(at_ms)
        app.press(key)
    assert statuses(app) == ["rejected", "accepted", "rejected"]
    assert app.state.live[0].subtype == "A3"
    assert app.session.view.page == (600_000, 660_000)


def test_a_mouse_left_lying_on_a_phase_does_not_steer_the_keys(app):
    app.point(608_000)
    app.press("N", "Del")
    assert statuses(app) == ["proposed", "rejected", "proposed"]


def test_the_buttons_above_a_phase_retype_it_reject_it_and_bring_it_back(app):
    app.point(623_000)
    for choice, status in ((Subtype.A2, "accepted"), (None, "rejected"), (Subtype.A2, "accepted")):
        button = app.night.eeg.overlay.buttons[choice].center().toPoint()
        QTest.mouseMove(app.night.eeg, button)
        app.click(app.night.eeg, button)
        assert statuses(app) == ["proposed", status, "proposed"]
        assert app.state.phases[1].subtype == "A2"


def test_a_click_on_a_faint_burst_adds_it_with_its_edges_and_subtype(app):
    burst = faint_burst(app)
    app.click(app.night.eeg, app.at(burst.onset_ms + 1000))
    added = app.session.selected
    assert (added.onset_ms, added.end_ms) == (burst.onset_ms, burst.end_ms)
    assert (added.subtype, added.status) == (burst.subtype, "accepted")


def test_a_click_that_slips_still_adds_the_burst_and_leaves_a_phase_alone(app):
    app.drag(622_000, 622_600)
    assert statuses(app) == ["proposed"] * 3
    burst = faint_burst(app)
    app.drag(burst.onset_ms + 700, burst.onset_ms + 1300)
    assert app.session.selected.duration_ms == burst.duration_ms


def test_a_digit_adds_the_burst_as_that_subtype_and_delete_rejects_nothing_else(app):
    burst = faint_burst(app)
    app.point(burst.onset_ms + 1000)
    app.press("Del")
    assert "nothing to reject" in app.message
    app.press("2")
    assert (app.session.selected.onset_ms, app.session.selected.subtype) == (burst.onset_ms, "A2")


def test_with_near_misses_switched_off_a_click_adds_nothing(app):
    app.window.settings.change(show_near_misses=False)
    app.click(app.night.eeg, app.at(faint_burst(app).onset_ms + 1000))
    assert app.state.total == 3


def test_one_drag_over_two_proposals_makes_them_one_phase_of_the_eegs_subtype(app):
    app.drag(617_000, 639_000)
    drawn = app.state.live[1]
    assert statuses(app) == ["proposed", "accepted"]
    assert (drawn.onset_ms, drawn.end_ms) == pytest.approx((617_000, 639_000), abs=SNAP_MS)
    assert drawn.subtype is app.session.analysis.detection.subtype_of(drawn.onset_ms, drawn.end_ms)
    app.press("1")
    assert app.session.view.page == (600_000, 660_000)


def test_a_near_miss_has_brackets_and_no_line_down_the_page(app):
    eeg, (miss, *_) = app.night.eeg, app.session.near_misses_between(700_000, 2_000_000)
    app.session.view.show(app.session.view.centred_on(miss.onset_ms))
    shown = eeg.grab().toImage()
    app.window.settings.change(show_near_misses=False)
    plain = eeg.grab().toImage()
    bracket = app.at(miss.onset_ms + 1000, eeg.top)
    assert shown.pixel(bracket) != plain.pixel(bracket)
    edge = [app.at(miss.onset_ms, y) + QPoint(x, 0) for y in range(60, 90) for x in (-1, 0, 1)]
    assert [shown.pixel(p) for p in edge] == [plain.pixel(p) for p in edge]


def test_x_settles_the_proposals_in_the_epoch(app):
    app.point(615_000)
    app.press("X")
    assert statuses(app) == ["rejected", "rejected", "proposed"]
