import pytest

from capviewer.review import blind, edits, seen
from capviewer.review.edits import EditRefused
from capviewer.review.review import Review
from capviewer.review.state import EditKind
from capviewer.scoring.matching import overlap_groups
from capviewer.workflow.guided import most_telling
from tests.phases import phase, proposal, spans
from tests.review.scripts import HEADER, PROPOSALS, begin

FIRST, SECOND, THIRD = PROPOSALS[:3]


@pytest.fixture
def review():
    return begin(Review(HEADER))


@pytest.fixture
def state(review):
    return review.state


def test_editing_a_phase_accepts_it(state):
    for edit in (edits.resize(state, FIRST, 9000, 19_000), edits.split(FIRST, 14_000)):
        assert {p.status for p in edit.added} == {"accepted"}


def test_a_split_opens_a_2_s_b_phase_around_the_cut():
    assert spans(edits.split(FIRST, 13_500).added) == [(10, 12.5), (14.5, 18)]
    with pytest.raises(EditRefused, match="more than 1 s inside"):
        edits.split(FIRST, 11_000)


def test_edges_stop_at_the_neighbours_and_at_the_nights_ends(state):
    assert spans(edits.resize(state, SECOND, 0, 500_000).added) == [(18, 70)]
    assert spans(edits.add(state, phase(590, 30)).added) == [(590, 600)]


def test_a_phase_that_breaks_a_rule_is_kept_as_drawn(state):
    assert spans(edits.add(state, phase(18.5, 0.5)).added) == [(18.5, 19)]


def test_merging_slow_and_fast_phases_gives_a_mixed_one(review, state):
    review.commit(edits.accept(state, SECOND, phase(0, 1, "A3").subtype))
    assert edits.merge_with_next(state, FIRST).added == (phase(10, 38, "A2"),)


def test_detecting_again_replaces_only_proposals_and_brings_back_no_rejected_one(review, state):
    review.commit(edits.accept(state, FIRST))
    review.commit(edits.reject(SECOND))
    again = [proposal(12, 9), proposal(41, 5), proposal(100, 4)]
    review.commit(edits.propose(state, again, EditKind.DETECT, {}))
    assert state.phases == [phase(10, 8), phase(40, 8, status="rejected"), proposal(100, 4)]


def test_nothing_is_proposed_in_a_settled_stretch(state):
    edit = edits.propose(
        state, [proposal(22, 4), proposal(82, 4)], EditKind.LEARN, {}, [(0, 60_000)]
    )
    assert edit.added == (proposal(82, 4),)


def test_phases_accepted_in_bulk_stay_apart_until_they_are_looked_at(review, state):
    review.commit(edits.accept_above(state, 0.9))
    assert (state.accepted_in_bulk, state.unreviewed) == (2, 16)
    review.commit(edits.accept(state, state.live[-1]))
    assert state.accepted_in_bulk == 1


def test_accepting_a_page_leaves_a_phase_that_runs_off_it(state):
    assert spans(edits.accept_page(state, 0, 45_000).added) == [(10, 18)]


def test_blind_mode_hides_the_proposals_and_returns_those_that_have_room(review, state):
    review.commit(blind.go_blind(review))
    assert state.phases == []
    review.commit(edits.add(state, phase(12, 3)))
    review.commit(blind.leave_blind(review))
    assert state.phases == [phase(12, 3), *PROPOSALS[1:]]


def test_adopting_takes_the_other_scorers_version(review, state):
    theirs = [phase(9, 3, "A2"), phase(15, 4)]
    for group in list(overlap_groups(theirs, state.live))[:2]:
        review.commit(edits.adopt(state, group))
    assert state.phases[:3] == [*theirs, phase(40, 8, status="rejected")]


def test_the_first_detection_cannot_be_undone(review):
    with pytest.raises(EditRefused, match="nothing to undo"):
        review.undo()


def test_accepting_a_page_takes_its_bulk_phases_as_looked_at(review, state):
    review.commit(edits.accept_above(state, 0))
    review.commit(edits.accept_page(state, 0, 45_000))
    assert [p.in_bulk for p in state.live][:3] == [False, True, True]


def test_a_drawing_replaces_the_proposals_under_it_and_stops_at_accepted_phases(review, state):
    review.commit(edits.comment(SECOND, "why?"))
    review.commit(edits.accept(state, THIRD))
    assert edits.room_to_draw(state, 5000) == (0, THIRD.onset_ms)
    assert edits.room_to_draw(state, THIRD.onset_ms + 1) == (0, 600_000)
    review.commit(edits.draw_over(state, phase(9, 35)))
    assert (state.live[0].onset_ms, state.live[0].end_ms) == (9000, 44_000)
    assert (state.live[0].comment, state.live[1].onset_ms) == ("why?", THIRD.onset_ms)


def test_an_unscorable_stretch_settles_the_proposals_in_it_until_it_is_unmarked(review, state):
    review.commit(edits.accept(state, FIRST))
    review.commit(edits.mark_unscorable(state, (0, THIRD.onset_ms + 1000)))
    assert [p.status for p in state.phases[:3]] == ["accepted", "rejected", "proposed"]
    review.commit(edits.propose(state, [proposal(25, 5), THIRD], EditKind.DETECT, {}))
    assert edits.proposals(state) == [THIRD]
    review.commit(edits.unmark_unscorable(state, 0))
    assert edits.proposals(state) == [SECOND, THIRD]


def test_a_proposal_across_two_unscorable_stretches_is_settled(review, state):
    for stretch in ((0, 13_000), (13_000, 16_000)):
        assert FIRST in state
        review.commit(edits.mark_unscorable(state, stretch))
    assert FIRST not in state


def test_proposing_outside_a_stretch_changes_nothing_that_touches_it(review, state):
    fresh = [proposal(2, 3), proposal(46, 6), proposal(60, 5)]
    review.commit(edits.propose_outside(state, fresh, EditKind.LEARN, {}, [(0, 42_000)]))
    assert list(state.live) == [FIRST, SECOND, fresh[2]]


def test_without_a_model_the_most_doubtful_is_the_least_confident_not_yet_skipped(review):
    assert most_telling(review, None, ()) == FIRST
    assert most_telling(review, None, {FIRST, SECOND}) == THIRD


def test_only_what_was_really_gone_through_counts(review, state):
    review.commit(edits.accept(state, FIRST))
    assert seen.gone_through(state, [(0, 60_000)]) == [(0, 38_000), (50_000, 60_000)]
