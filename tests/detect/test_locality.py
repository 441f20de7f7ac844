"""A stretch's phases depend on the minutes around it, and not on the rest of the file."""

import numpy as np
import pytest

from capviewer.detect.methods import analyse
from capviewer.scoring.hypnogram import Hypnogram, Stage
from tests.detect.nights import (
    add_arousal,
    add_burst,
    add_movement,
    alone_and_within,
    at,
    background,
    cap_rate,
    proposals,
    real_night,
    samples_of,
    source_of,
    staged,
    steady,
)
from tests.shared import DATA, needs_shared


def stretch():
    """20 min of bursts from faint to clear, with arousals and a movement."""
    eeg = background(1200)
    for onset_s, microvolts in zip(
        range(20, 1180, 29), np.resize([30, 45, 38, 70], 40), strict=True
    ):
        add_burst(eeg, onset_s, 5, 1.5, microvolts)
    return add_movement(add_arousal(add_arousal(eeg, 500, 9, 0.5), 700, 12), 615, 5)


def rest(kind):
    eeg = background(2400, seed=1)
    if kind == "huge bursts":
        for onset_s in range(10, 2380, 30):
            add_burst(eeg, onset_s, 6, 1.5, 150)
    return eeg * {"small": 0.3, "large": 4}.get(kind, 1)


@pytest.mark.parametrize("kind", ["small", "large", "huge bursts"])
def test_the_rest_of_the_night_changes_no_edge_subtype_or_confidence(kind):
    def found(eeg, stages):
        source = source_of(eeg, hypnogram=Hypnogram.from_epochs(stages))
        return at(analyse(source).candidates(), 0, 880), source.movement[:880].tolist()

    alone = found(stretch(), [Stage.N3] * 40)
    assert len(alone[0]) > 30
    assert any(alone[1])
    assert found(np.append(stretch(), rest(kind)), [Stage.N3] * 40 + [Stage.N2] * 80) == alone


def test_steady_deep_sleep_is_no_cap_for_being_larger_than_light_sleep():
    eeg = np.append(background(2400), 3 * background(1200, seed=1))
    source = source_of(eeg, hypnogram=Hypnogram.from_epochs([Stage.N2] * 80 + [Stage.N3] * 40))
    assert cap_rate(source, proposals(source)) == 0


@pytest.mark.parametrize("seconds", [3, 4])
def test_most_short_delta_bursts_of_twice_the_amplitude_are_found_in_deep_sleep(seconds):
    eeg, onsets_s = background(600), range(20, 580, 40)
    for onset_s in onsets_s:
        add_burst(eeg, onset_s, seconds, 1.3, 36)
    phases = proposals(source_of(eeg, hypnogram=Hypnogram.from_epochs([Stage.N3] * 20)))
    assert np.mean([bool(at(phases, s, s + seconds)) for s in onsets_s]) > 0.8


@needs_shared
def test_real_runs_of_one_stage_have_the_same_rate_alone_and_within_their_night():
    rates = np.array(list(alone_and_within(real_night("ucddb018")[0])))
    assert len(rates) >= 3
    assert np.abs(np.diff(rates)).mean() <= 5


@needs_shared
def test_real_deep_sleep_has_cap_and_noise_of_its_spectrum_has_none():
    runs = [staged(path) for path in sorted((DATA / "deep-sleep").glob("*.edf"))[::3]]
    noises = [source_of(steady(samples_of(run), 128), 128, run.hypnogram) for run in runs]
    assert 25 <= np.mean([cap_rate(run, proposals(run)) for run in runs]) <= 60
    assert np.mean([cap_rate(noise, proposals(noise)) for noise in noises]) <= 5
