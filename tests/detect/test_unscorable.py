from dataclasses import replace

import numpy as np
import pytest

from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.parameters import parameters_for
from capviewer.workflow.detection import DetectorChoice, find_unscorable, run_detector
from tests.detect.nights import add_burst, add_movement, at, background, proposals, source_of


def spoilt(*spans_s, value=0.0, eeg=None):
    eeg = background(600) if eeg is None else eeg
    for start_s, end_s in spans_s:
        eeg[round(start_s * 100) : round(end_s * 100)] = value
    return source_of(eeg)


@pytest.mark.parametrize(
    ("flat_s", "unscorable_s"),
    [
        ([(100, 129)], []),
        ([(100, 130)], [(100, 130)]),
        ([(0, 40), (560, 600)], [(0, 40), (560, 600)]),
        ([(100, 120), (121, 140)], [(100, 140)]),
        ([(100, 120), (125, 140)], [(100, 140)]),
        ([(100, 120), (126, 146)], []),
        ([(start, start + 1) for start in range(100, 160, 6)], []),
    ],
)
def test_thirty_seconds_of_bad_signal_count_through_short_breaks(flat_s, unscorable_s):
    expected = [(start * 1000, end * 1000, "Flat line") for start, end in unscorable_s]
    assert spoilt(*flat_s).unscorable == expected


def test_a_stretch_is_named_after_its_commonest_fault():
    source = spoilt((100, 110), eeg=add_movement(background(600), 110, 25))
    assert source.unscorable == [(100_000, 135_000, "Movement")]


@pytest.mark.parametrize("gap_ms", [(100_200, 100_700), (100_200, 190_700)])
def test_a_gap_of_any_length_counts_once_and_exactly(gap_ms):
    recording = spoilt(np.divide(gap_ms, 1000), value=np.nan).recording
    assert find_unscorable(replace(recording, gaps_ms=(gap_ms,))) == [(*gap_ms, "Gap")]


def test_missing_samples_are_a_gap():
    assert spoilt((100, 104), value=np.nan).unscorable == [(100_000, 104_000, "Gap")]


def test_nothing_is_proposed_in_a_break_within_an_unscorable_stretch():
    eeg = add_burst(background(600), 120, 5, 1.5, 80)
    assert not at(proposals(spoilt((100, 120), (125, 140), eeg=eeg)), 100, 140)


def test_the_automatic_scoring_leaves_a_flat_stretch_out_of_the_cap_rate():
    eeg = background(1200)
    for onset_s in range(10, 1190, 25):
        add_burst(eeg, onset_s, 5, 1.5, 70)
    recording = spoilt((400, 800), eeg=eeg).recording
    analysis = run_detector(recording, Hypnogram.from_epochs([Stage.N2] * 40), DetectorChoice())
    parameters = parameters_for(analysis.scoring())
    assert parameters.unscorable_s == 400 and parameters.cap_rate_pct > 90
