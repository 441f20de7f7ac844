from dataclasses import replace

import pytest

from capviewer.review import blind, edits, guided_answers
from capviewer.review.review import Review
from capviewer.review.state import EditKind
from capviewer.scoring.matching import overlap_groups
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.rules import Rules
from tests.phases import phase, proposal
from tests.review.scripts import HEADER, PROPOSALS, begin

FIRST = replace(PROPOSALS[0], comment="K-complex?", flagged=True)


@pytest.fixture
def review():
    review = begin(Review(HEADER))
    review.commit(edits.comment(PROPOSALS[0], " K-complex? "))
    review.commit(edits.toggle_flag(review.state.live[0]))
    return review


def remarked(review):
    scoring = review.scoring()
    return [(r.comment, r.flagged) for r in (*scoring.phases, *scoring.remarks) if r.comment]


def test_a_remark_decides_nothing(review):
    assert (review.state.live[0], review.state.unreviewed) == (FIRST, len(PROPOSALS))


@pytest.mark.parametrize(
    "make",
    [
        lambda s: edits.accept(s, FIRST),
        lambda s: edits.reject(FIRST),
        lambda s: edits.resize(s, FIRST, 9000, 20_000),
        lambda s: edits.merge_with_next(s, FIRST),
        lambda s: edits.accept_page(s, 0, 30_000),
        lambda s: edits.accept_above(s, 0),
        lambda s: edits.adopt(s, next(overlap_groups([phase(9, 3)], s.live))),
        lambda s: edits.propose(s, [proposal(12, 9)], EditKind.DETECT, {}),
        lambda s: edits.propose(s, [], EditKind.DETECT, {}),
        lambda s: guided_answers.for_review(s, edits.reject(proposal(11, 4))),
        lambda s: guided_answers.for_review(
            s, guided_answers.as_answer(edits.reject(proposal(1, 4)), (0, 30_000))
        ),
    ],
)
def test_comment_and_flag_survive(review, make):
    review.commit(make(review.state))
    assert remarked(review) == [("K-complex?", True)]


def test_both_halves_of_a_split_keep_them_and_a_merge_joins_comments(review):
    state = review.state
    review.commit(edits.split(FIRST, 14_000))
    assert remarked(review) == [("K-complex?", True)] * 2
    review.commit(edits.merge_with_next(state, state.live[0]))
    review.commit(edits.comment(state.live[1], "arousal"))
    review.commit(edits.merge_with_next(state, state.live[0]))
    assert remarked(review) == [("K-complex?; arousal", True)]


def test_they_outlast_blind_mode_even_where_a_phase_was_drawn(review):
    review.commit(blind.go_blind(review))
    assert review.state.phases == []
    review.commit(edits.add(review.state, phase(12, 3)))
    review.commit(blind.leave_blind(review))
    assert review.remarks == ((10_000, "K-complex?", True),)


def test_a_remark_on_a_time_is_found_again_and_goes_when_it_is_empty(review):
    state = review.state
    review.commit(edits.comment(edits.remark_at(state, 95_000), "door"))
    review.commit(edits.toggle_flag(edits.remark_at(state, 95_400)))
    assert review.remarks == ((95_000, "door", True),)
    review.commit(edits.toggle_flag(edits.remark_at(state, 95_000)))
    review.commit(edits.comment(edits.remark_at(state, 95_000), ""))
    assert review.remarks == ()


def test_an_unscorable_stretch_leaves_the_figures_until_it_is_unmarked(review):
    def nrem_s():
        return parameters_for(review.scoring(), Rules.PARMA).nrem_s

    review.commit(edits.mark_unscorable(review.state, (60_000, 120_000)))
    review.commit(edits.mark_unscorable(review.state, (100_000, 150_000)))
    assert (len(review.unscorable), nrem_s()) == (1, 510)
    assert review.coverage.unseen == [(0, 60_000), (150_000, 600_000)]
    review.commit(edits.unmark_unscorable(review.state, 61_000))
    assert nrem_s() == 600
    review.undo()
    assert nrem_s() == 510
