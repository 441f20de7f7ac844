import numpy as np
import pytest

from capviewer.formats.registry import read_recording
from capviewer.formats.units import implausible_channels, microvolts_per
from capviewer.signals.recording import recording_of
from tests.shared import DATA, needs_shared

EEG = np.random.default_rng(0).normal(0, 20, 6000)


@pytest.mark.parametrize("wrong_by", [1e-6, 1e-3, 1e3])
def test_a_wrong_unit_is_noticed_and_the_suggestion_mends_it(wrong_by):
    recording = recording_of({"Pleth": EEG * 1e4, "C4-A1": EEG * wrong_by}, 100)
    ((index, message, factor),) = implausible_channels(recording)
    assert (index, factor) == (1, pytest.approx(1 / wrong_by))
    assert "--unit" in message
    assert not implausible_channels(recording.with_unit_factors({index: factor}))


def test_a_missing_unit_is_noticed():
    recording = recording_of({"C4-A1": EEG / 1000}, 100).with_unit_factors({0: None})
    ((_, message, factor),) = implausible_channels(recording)
    assert "no unit" in message and factor == 1000


def test_offsets_drift_and_flat_lines_are_no_wrong_unit():
    drifting = EEG + np.linspace(50_000, 250_000, len(EEG))
    assert not implausible_channels(recording_of({"C4": drifting, "C3": EEG * 0}, 100))


@needs_shared
@pytest.mark.parametrize("name", ["eeg/psg15.edf", "eeg/sleep83.edf", "edf/nox_a1_psg_2min.edf"])
def test_real_eeg_is_plausible(name):
    assert not implausible_channels(read_recording(DATA / name))


def test_spellings_of_units():
    assert {microvolts_per(unit) for unit in ("uV", "µV", "μV", "UV", "microvolts", "?V")} == {1}
    assert [microvolts_per(unit) for unit in ("mV", "V", "nV")] == [1e3, 1e6, 1e-3]
    assert {microvolts_per(unit) for unit in ("", "%", "V/s", "Ohm", "rev")} == {None}
