import numpy as np
import pytest

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.stages import StageCheck, check_stages
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.signals.derivations import detection_derivation
from tests.shared import DATA, needs_shared

MINUTE_MS = 60_000


def opened(recording, stages):
    recording = read_recording(recording)
    source = DetectorInput(recording, detection_derivation(recording))
    return read_scoring(stages).hypnogram, source.eeg


def moved(hypnogram, eeg, by_ms):
    return check_stages(hypnogram.shifted(by_ms).within(len(eeg) * 10), eeg)


@pytest.fixture(scope="module")
def simulated(simulated_night):
    return opened(simulated_night.recording, simulated_night.stages)


@pytest.fixture(scope="module")
def sleep83():
    return opened(DATA / "eeg" / "sleep83.edf", DATA / "eeg" / "sleep83.stages.txt")


def test_right_stages_get_no_warning(simulated):
    assert check_stages(*simulated).warnings() == []


@pytest.mark.parametrize("minutes", [-8, 5])
def test_moved_stages_are_given_the_shift_that_brings_them_back(simulated, minutes):
    found = moved(*simulated, minutes * MINUTE_MS).shift_ms
    assert found == pytest.approx(-minutes * MINUTE_MS, abs=30_000)  # to within an epoch


@needs_shared
@pytest.mark.parametrize("minutes", [-30, -12, 12, 20])
def test_real_stages_that_were_moved_are_caught(sleep83, minutes):
    assert moved(*sleep83, minutes * MINUTE_MS).shift_ms == -minutes * MINUTE_MS


@needs_shared
@pytest.mark.parametrize("epochs", [-24, 24])
@pytest.mark.parametrize("filling", ["what was pushed out", Stage.W, Stage.N2, Stage.R])
def test_they_are_caught_whatever_fills_the_room_that_they_left(sleep83, epochs, filling):
    hypnogram, eeg = sleep83
    stages = np.roll([hypnogram.stage_at(30_000 * i) for i in range(167)], epochs).astype(object)
    if isinstance(filling, Stage):
        stages[slice(epochs) if epochs > 0 else slice(epochs, None)] = filling
    found = check_stages(Hypnogram.from_epochs(map(Stage, stages)), eeg)
    assert found.shift_ms == -30_000 * epochs


@needs_shared
@pytest.mark.parametrize("minutes", [5, 10, 20, 25, 30, 45, 60, 83])
def test_no_part_of_a_rightly_staged_real_night_is_given_a_shift(sleep83, minutes):
    hypnogram, eeg = sleep83
    for start in range(84 - minutes):
        part = eeg[start * 6000 : (start + minutes) * 6000]
        assert moved(hypnogram, part, -start * MINUTE_MS).shift_ms is None, start


@needs_shared
@pytest.mark.parametrize(("night", "kind"), [("eeg/psg15", "edf"), ("quiet-eeg/quiet43", "txt")])
def test_other_real_recordings_get_no_warning(night, kind):
    stages, eeg = opened(DATA / f"{night}.edf", DATA / f"{night}.stages.{kind}")
    assert check_stages(stages, eeg).warnings() == []


@pytest.mark.parametrize(
    ("stages", "words"),
    [
        ([Stage.N2] * 80, "Every scored epoch is N2"),
        ([Stage.W, Stage.R] * 40, "no NREM"),
        ([Stage.N2, Stage.N3] * 10, "Only 25 % of the recording has a stage"),
        ([Stage.UNSCORED] * 60 + [Stage.N2, Stage.N3] * 10, "Only 25 %"),
    ],
)
def test_implausible_stages_are_named(simulated, stages, words):
    (problem,) = check_stages(Hypnogram.from_epochs(stages), simulated[1]).problems
    assert words in problem


@pytest.mark.parametrize("value", [np.nan, 0.0])
@pytest.mark.parametrize("seconds", [0, 1, 2400])
def test_without_eeg_no_shift_is_offered(simulated, value, seconds):
    assert check_stages(simulated[0], np.full(100 * seconds, value, "f4")).shift_ms is None


def test_the_advice_adds_the_shift_to_the_present_offset():
    (warning,) = StageCheck(shift_ms=-720_000).warnings(offset_ms=1_200_500)
    assert "12 min earlier" in warning and warning.endswith("--offset 480.5.")
