import numpy as np
import pytest

from capviewer.signals.derivations import detection_derivation, find_derivation, read_derivations
from capviewer.signals.errors import SignalError
from capviewer.signals.recording import recording_of


def recording(*labels):
    """Channel i holds the constant 10 to the power i, so a sum shows what went into it."""
    return recording_of({label: np.full(100, 10.0**i) for i, label in enumerate(labels)}, 100)


@pytest.mark.parametrize("label", ["EEG C4-M1", "C4A1", "C4:A1", "c4-a1", "C4_M1", "C4 - A1"])
def test_c4_a1_is_understood_in_every_spelling(label):
    assert detection_derivation(recording("C3-A2", label)).terms == ((1, 1),)


@pytest.mark.parametrize("label", ["FP2-F4", "Fp2-F4", "F2-F4"])
def test_the_frontopolar_pair_is_understood_in_every_spelling(label):
    assert find_derivation(recording(label), "Fp2-F4").name == label


@pytest.mark.parametrize(
    ("labels", "name", "value"),
    [
        (("C4", "A1"), "C4-A1", 1 - 10),
        (("EEG M1-Cz", "EEG C4-Cz"), "C4-M1", 10 - 1),
        (("EEG C4-Ref", "EEG A1-Ref"), "C4-A1", 1 - 10),
        (("F4-C4", "F4-M1"), "C4-M1", 10 - 1),
        (("A1-C4",), "C4-A1", -1),
    ],
)
def test_a_derivation_is_computed_from_its_electrodes(labels, name, value):
    night = recording(*labels)
    derivation = detection_derivation(night)
    assert (derivation.name, derivation.computed) == (name, True)
    assert read_derivations(night, [derivation], 0, 1)[0].tolist() == [value] * 100


@pytest.mark.parametrize(
    ("labels", "best"),
    [
        (("F4-C4", "C3-A2"), "C3-A2"),
        (("ECG", "EEG Pz-Oz", "EEG Fpz-Cz"), "EEG Fpz-Cz"),
        (("EOG left", "EEG"), "EEG"),
        (("C4-M1 (Imp)", "O1-M2"), "O1-M2"),
    ],
)
def test_without_c4_a1_the_best_eeg_is_taken(labels, best):
    assert detection_derivation(recording(*labels)).name == best


def test_a_missing_channel_is_refused_with_the_channels_that_there_are():
    with pytest.raises(SignalError, match=r"no channel F3-A2.*ECG, C4"):
        detection_derivation(recording("ECG", "C4"), "F3-A2")
    with pytest.raises(SignalError, match="no channel is named as EEG"):
        detection_derivation(recording("ECG"))
