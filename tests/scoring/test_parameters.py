import pytest

from capviewer.scoring.parameters import cap_parameters
from tests.phases import hypnogram, phase, proposal

PHASES = [phase(30, 4), phase(50, 6, "A2"), proposal(70, 8), phase(110, 5, "A3"), phase(200, 3)]
STAGES = hypnogram("W N2 N2 N3 N3 MT N2 R")


def test_a_night_worked_by_hand():
    p = cap_parameters(PHASES, STAGES)
    assert (p.nrem_s, p.cap_time_s, p.sequences, p.cycles, p.unreviewed) == (180, 80, 1, 3, 1)
    assert p.cap_rate_pct == pytest.approx(100 * 80 / 180)
    assert p.mean_b_s == pytest.approx((16 + 14 + 32) / 3)
    assert p.cap_rate_by_stage_pct == pytest.approx(
        {"N1": None, "N2": 100 * 60 / 90, "N3": 100 * 20 / 60, "N4": None}
    )
    a1, a3 = p.subtypes["A1"], p.subtypes["A3"]
    assert (a1.scored, a1.in_sequences, a1.isolated, a1.mean_duration_s) == (3, 2, 1, 6)
    assert (a1.index, a1.index_by_stage["N2"], a1.index_by_stage["N3"]) == (40, 80, 0)
    assert (a3.in_sequences, a3.isolated, a3.mean_duration_s) == (0, 1, None)
    assert (p.time_in_bed_min, p.total_sleep_min, p.sleep_efficiency_pct) == (4, 3.5, 87.5)


def test_a_sequence_is_shared_between_the_hours_that_it_spans():
    phases = [phase(onset, 5) for onset in (3564, 3600, 3636, 3672)]
    stages = hypnogram("N2 " * 180 + "W " * 120)
    assert cap_parameters(phases, stages).cap_rate_by_hour_pct == [1.0, 4.0, None]


def test_without_stages_or_phases_the_figures_are_undefined_not_zero():
    assert cap_parameters(PHASES, None).cap_rate_pct is None
    assert cap_parameters(PHASES, hypnogram("W W")).cap_rate_pct is None
    empty = cap_parameters([], STAGES)
    assert (empty.cap_rate_pct, empty.mean_cycle_s, empty.mean_b_s) == (0, None, None)
