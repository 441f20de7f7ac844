from dataclasses import replace

import pytest

from capviewer.scoring.comparison import compare_scorings
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.record import Estimate
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Event, Scoring
from tests.phases import hypnogram, phase, proposal

# One sequence, from 30 to 150 s. NREM lasts from 30 to 270 s: 120 s of N2, then 120 s of N3.
NIGHT = Scoring(
    tuple(phase(onset, 5) for onset in (30, 60, 90, 120, 150)),
    hypnogram("W N2 N2 N2 N2 N3 N3 N3 N3 R"),
)


def stretches(*spans):
    return tuple(Event(1000 * start, 1000 * end, "flat") for start, end in spans)


@pytest.mark.parametrize("rules", Rules)
def test_unscorable_time_leaves_both_sides_of_every_rate_and_index(rules):
    # 40 s inside the sequence with one phase, 30 s of N3 after it, and some wake and REM.
    left_out = stretches((80, 110), (100, 120), (240, 900), (-20, 10))
    p = parameters_for(replace(NIGHT, unscorable=left_out), rules)
    assert (p.nrem_s, p.unscorable_s, p.cap_time_s) == (170, 70, 80)
    assert p.cap_rate_pct == pytest.approx(100 * 80 / 170)
    assert p.cap_rate_by_hour_pct == [p.cap_rate_pct]
    assert (p.cap_rate_by_stage_pct["N2"], p.cap_rate_by_stage_pct["N3"]) == (100, 0)
    assert p.subtypes["A1"].index == pytest.approx(3 * 3600 / 170)
    assert p.subtypes["A1"].index_by_stage["N2"] == 3 * 3600 / 80
    assert (p.sequences, p.total_sleep_min, p.stage_min["N2"]) == (1, 4.5, 2)


def test_a_night_that_cannot_be_scored_at_all_has_no_rate():
    p = parameters_for(replace(NIGHT, unscorable=stretches((0, 300))))
    assert (p.cap_rate_pct, p.nrem_seen_pct, p.unscorable_s) == (None, None, 240)


def test_a_comparison_leaves_out_what_either_scoring_cannot_score():
    other = replace(NIGHT, phases=NIGHT.phases[:3], unscorable=stretches((100, 200)))
    found = compare_scorings(NIGHT, other)
    assert (found.seconds.total, found.seconds.kappa, found.events.f1) == (140, 1, 1)
    assert found.reference.unscorable_s == found.other.unscorable_s == 100


def test_wake_inside_a_sequence_is_warned_of_once_it_adds_more_than_a_point():
    def night(epochs):
        return replace(NIGHT, hypnogram=hypnogram("N2 N2 W" + " N2" * (epochs - 2)))

    assert parameters_for(night(100)).warnings == []
    assert "adds 2.0 points" in parameters_for(night(50)).warnings[0]
    assert parameters_for(night(50), Rules.STRICT).warnings == []


def test_the_share_seen_is_of_scorable_nrem():
    seen = ((0, 90_000), (60_000, 120_000))
    review = replace(NIGHT, seen=seen, unscorable=stretches((100, 160)))
    assert parameters_for(review).nrem_seen_pct == pytest.approx(100 * 70 / 180)


def test_a_file_is_complete_unless_it_shows_that_nobody_went_through_it():
    def seen(*phases):
        scoring = replace(NIGHT, phases=phases)
        whole, accepted = (parameters_for(s).nrem_seen_pct for s in (scoring, scoring.accepted()))
        assert whole == accepted
        return whole

    assert seen(phase(30, 6)) == 100
    assert seen(proposal(30, 6)) == 0
    assert seen(replace(phase(30, 6), in_bulk=True)) == 0
    assert seen(phase(30, 6), proposal(60, 6)) == 2.5
    assert seen(phase(30, 6), replace(phase(60, 6), in_bulk=True)) == 2.5


def test_the_guided_estimate_stands_beside_the_rate_of_the_marked_phases():
    found = parameters_for(replace(NIGHT, estimate=Estimate(54, 48, 60, 87))).to_json()
    assert found["cap_rate_pct"] == 50
    figures = {"cap_rate_pct": 54, "low_pct": 48, "high_pct": 60, "answers": 87}
    assert found["estimate"] == figures | {"rules": "parma"}
