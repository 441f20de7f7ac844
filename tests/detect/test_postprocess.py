from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from capviewer.detect.score_detection import post_process
from capviewer.signals.series import above_thresholds, mask_of, runs_of


def processed(runs, count=200, unusable=(), delta=None, beta=None):
    delta, beta = (np.zeros(count) if values is None else values for values in (delta, beta))
    return post_process(mask_of(runs, count), ~mask_of(unusable, count), delta, beta)


def test_holes_of_1_s_are_filled_before_runs_of_1_s_are_dropped():
    assert processed([(10, 11), (12, 13), (20, 21), (30, 32), (34, 36)]) == [
        (10, 13), (30, 32), (34, 36),
    ]  # fmt: skip


def test_a_hole_that_is_not_usable_stays_open():
    assert processed([(10, 20)], unusable=[(14, 15)]) == [(10, 14), (15, 20)]


def test_60_s_is_one_phase_and_61_s_is_not():
    assert processed([(10, 70)]) == [(10, 70)]
    assert processed([(10, 71)]) == [(10, 67), (69, 71)]


def test_the_network_keeps_the_bursts_of_a_long_run():
    rng = np.random.default_rng(0)
    delta = 0.6 * mask_of([(20, 30), (80, 95)], 200) + rng.uniform(0, 0.1, 200)
    beta = 0.6 * mask_of([(20, 30), (50, 58), (80, 95)], 200) + rng.uniform(0, 0.1, 200)
    delta[50:58] += 0.4
    assert processed([(10, 110)], delta=delta, beta=beta) == [(20, 30), (50, 58), (80, 95)]


def test_runs_that_a_filled_hole_makes_too_long_are_cut_at_their_weakest():
    delta = np.where(mask_of([(49, 51)], 200), 0.0, 1.0)
    assert processed([(10, 50), (51, 90)], delta=delta) == [(10, 49), (51, 90)]


@given(st.lists(st.integers(1, 150), max_size=12), st.integers(0, 9))
def test_every_result_keeps_to_the_rules(lengths, seed):
    edges = np.cumsum([0, *lengths]).tolist()
    delta, beta = np.random.default_rng(seed).random((2, edges[-1])) ** seed
    runs = processed(list(pairwise(edges))[::2], edges[-1], delta=delta, beta=beta)
    assert all(2 <= stop - start <= 60 for start, stop in runs)
    assert all(later[0] - earlier[1] >= 2 for earlier, later in pairwise(runs))


def test_a_run_needs_the_detection_threshold_once_and_the_length_threshold_throughout():
    score = np.array([0, 1, 3, 1, 0, 1, 1, 0, 1, np.nan, 3])
    assert runs_of(above_thresholds(score, 2, 0.5)) == [(1, 4), (10, 11)]
