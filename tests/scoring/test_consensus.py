from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capviewer.scoring.consensus import Ballot, majority_of, places
from tests.phases import phase


def vote(*scorings):
    ballots = [Ballot("", tuple(phase(*each) for each in scoring)) for scoring in scorings]
    return [(p.onset_ms / 1000, p.end_ms / 1000, p.subtype, p.status) for p in majority_of(ballots)]


def test_the_majoritys_phase_has_the_median_edges_and_the_commonest_subtype():
    found = vote([(100, 10, "A1"), (200, 5)], [(101, 14, "A3")], [(104, 4, "A3")])
    assert found == [(101, 110, "A3", "accepted")]


def test_the_edges_are_the_median_of_those_who_marked_the_phase():
    assert vote([(100, 10)], [(102, 10)], []) == [(101, 111, "A1", "accepted")]


@pytest.mark.parametrize(
    "scorings",
    [
        ([(10, 6)], []),
        ([(10, 6)], [(10, 6)], [], []),
        ([(10, 6, "A1")], [(10, 6, "A2")]),
    ],
)
def test_half_against_half_is_a_proposal(scorings):
    assert vote(*scorings) == [(10, 16, "A1", "proposed")]


@pytest.mark.parametrize(
    ("subtypes", "expected"),
    [
        ("A1 A2 A3", ("A2", "proposed")),
        ("A1 A3 -", ("A1", "proposed")),
        ("A1 A1 A2 A2 A3", ("A1", "proposed")),
        ("A3 A3 A1 A2", ("A3", "accepted")),
    ],
)
def test_a_phase_without_a_commonest_subtype_is_a_proposal(subtypes, expected):
    scorings = ([] if kind == "-" else [(10, 6, kind)] for kind in subtypes.split())
    assert vote(*scorings) == [(10, 16, *expected)]


@pytest.mark.parametrize(("scorers", "median_s"), [(3, 12), (4, 13), (5, 14)])
def test_a_phase_that_each_places_a_little_later_stays_one(scorers, median_s):
    found = vote(*([(10 + 2 * n, 5.5)] for n in range(scorers)))
    assert found == [(median_s, median_s + 5.5, "A1", "accepted")]


def test_a_short_phase_at_the_start_of_a_long_one_votes_with_it():
    assert vote([(10, 3)], [(10, 41)], []) == [(10, 32, "A1", "accepted")]


def test_a_long_phase_does_not_join_the_two_that_the_others_marked():
    long, split = [(0, 20)], [(0, 8), (12, 8)]
    assert vote(long, split, []) == [(0, 8, "A1", "accepted"), (12, 20, "A1", "accepted")]
    assert vote(long, long, split) == [(0, 20, "A1", "accepted")]
    assert {found[3] for found in vote(long, split)} == {"proposed"}


def test_phases_that_barely_touch_are_not_one_phase():
    assert vote([(100, 10)], [(109, 10)], []) == []


def test_a_scorer_has_no_vote_where_they_did_not_come():
    late = Ballot("", (phase(500, 5),))
    early = Ballot("", (), gone_through=((0, 60_000),))
    assert [p.status for p in majority_of([late, early, early])] == ["proposed"]
    assert [p.status for p in majority_of([late, late, early, early, early])] == ["accepted"]


@st.composite
def ballots(draw):
    steps = st.tuples(st.integers(0, 12), st.integers(2, 20), st.sampled_from(["A1", "A2", "A3"]))
    phases, time_s = [], 0
    for gap_s, duration_s, subtype in draw(st.lists(steps, max_size=5)):
        phases.append(phase(time_s + gap_s, duration_s, subtype))
        time_s += gap_s + duration_s
    return Ballot("", tuple(phases))


@given(st.lists(ballots(), min_size=2, max_size=5), st.randoms(use_true_random=False))
def test_the_vote_has_no_overlaps_and_ignores_the_order_of_the_scorers(scorers, random):
    found = majority_of(scorers)
    assert majority_of(random.sample(scorers, len(scorers))) == found
    edges = [edge for p in found for edge in (p.onset_ms, p.end_ms)]
    assert edges == sorted(edges)
    assert all(place.suggestion() for place in places(scorers))


@given(ballots(), ballots())
def test_two_who_agree_keep_their_phases(one, other):
    assert majority_of([one, replace(one, name="again")]) == list(one.phases)
    assert len(majority_of([one, one, other])) == len(one.phases)
