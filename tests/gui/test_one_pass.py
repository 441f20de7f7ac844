import shutil
from itertools import pairwise

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from capviewer.review.recovery import read_review
from capviewer.scoring.spans import without
from tests.release1 import STORED
from tests.shared import DATA, needs_shared


@pytest.fixture
def app(start, tmp_path):
    """Thirteen minutes on pages of 60 s, so that a review can be taken to its end."""
    for name in ("night.edf", "night.stages.txt"):
        shutil.copy(STORED / name, tmp_path)
    app = start()
    app.window.settings.change(page_s=60)
    return app.open(tmp_path / "night.edf")


def pages_until_complete(app, key):
    pages = [app.session.view.page]
    for _ in range(300):
        assert "complete" not in app.message
        app.rattle(key)
        if app.session.review.is_complete:
            return pages
        pages += [app.session.view.page] * (app.session.view.page != pages[-1])
    raise AssertionError("the pass does not end")


def to_a_page_with_proposals(app):
    while app.session.selected is None:
        app.press("V")
    return app.session.view.page


@pytest.mark.parametrize("key", ["Shift+Return", "Return"])
def test_one_pass_shows_all_nrem_and_every_phase_whole_in_the_order_of_time(app, key):
    pages = pages_until_complete(app, key)
    assert all(earlier < later for earlier, later in pairwise(pages))
    assert {end - start for start, end in pages} == {60_000}
    assert without(app.session.review.coverage.to_see, app.session.review.seen) == []
    for phase in app.state.live:
        assert phase.is_accepted_by_eye
        assert any(start <= phase.onset_ms and phase.end_ms <= end for start, end in pages)
    assert app.message.startswith("The review is complete")
    assert read_review(app.session.review.journal.path).is_complete


def test_one_undo_takes_back_the_page_and_returns_to_it(app):
    page, review = to_a_page_with_proposals(app), app.session.review
    before = app.state.phases, review.seen
    (coming,) = app.night.coming_pages()
    app.press("Shift+Return")
    assert app.session.view.page == coming
    app.press("Ctrl+Z")
    assert app.session.view.page == page
    assert (app.state.phases, review.seen) == before


def test_the_keypads_plus_accepts_the_page_and_leaves_the_gain(app):
    gain = app.night.eeg.gain
    QTest.keyClick(app.window, Qt.Key.Key_Plus, Qt.KeyboardModifier.KeypadModifier)
    app.settle()
    assert app.session.review.seen
    assert app.night.eeg.gain == gain


def test_between_two_accepted_pages_delete_does_not_turn_the_page(app):
    app.press("V")
    page = to_a_page_with_proposals(app)
    app.press(*["Del"] * len(app.state.live.between(*page)))
    assert app.session.view.page == page


def test_what_was_jumped_over_comes_last_and_the_window_says_so(app):
    first = app.session.view.page
    app.press("End", "V")
    assert app.session.view.page == first
    assert "Back at" in app.message
    app.press("V")
    assert app.message == ""


def test_a_page_too_long_to_read_is_not_accepted(app):
    app.window.settings.change(page_s=300)
    app.press("V")
    assert "shorter page" in app.message
    assert app.state.unreviewed == app.state.total


def test_a_blind_pass_and_the_mouse_give_no_proposal_away(app):
    hidden = app.state.live[0]
    app.press("Ctrl+B")
    pages = pages_until_complete(app, "V")
    nrem_starts = {start for start, _ in app.session.review.coverage.to_see}
    for (_, end), (start, _) in pairwise(pages[:-1]):
        assert start + 4000 == end or any(0 <= each - start <= 4000 for each in nrem_starts)
    app.session.view.show(app.session.view.centred_on(hidden.onset_ms))
    app.click(app.night.eeg, app.at(hidden.onset_ms + 1000))
    assert app.night.editing.pointed is None
    assert app.state.phases == []


def test_a_signed_off_review_refuses_the_key_and_the_mouse_and_says_why(app):
    pages_until_complete(app, "V")
    app.session.review.sign_off()
    before, phase = app.state.phases, app.state.live[0]
    app.session.select(phase, bring_into_view=True)
    app.drag(phase.end_ms, phase.end_ms + 1500)
    assert "signed off" in app.message
    app.press("Home", "V")
    assert "signed off" in app.message
    assert app.state.phases == before


def test_d_says_when_it_goes_round_the_night(app):
    to_a_page_with_proposals(app)
    app.window.settings.change(show_automatic=True)
    app.press("Del", "Home", "D")
    assert "No later" not in app.message
    app.press("D")
    assert app.message.startswith("No later disagreement")


@needs_shared
def test_290_presses_complete_a_real_night(start, tmp_path):
    for name in ("ucddb018.edf", "ucddb018.stages.txt"):
        shutil.copyfile(DATA / "nights" / name, tmp_path / name)
    app = start()
    app.window.settings.change(page_s=60)
    app.open(tmp_path / "ucddb018.edf").window.setUpdatesEnabled(False)
    assert len(pages_until_complete(app, "Shift+Return")) <= 290
