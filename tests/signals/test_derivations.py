from dataclasses import replace

import numpy as np
import pytest

from capviewer.signals.derivations import (
    channel_guess,
    detection_candidates,
    detection_derivation,
    find_derivation,
    read_derivations,
)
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
    assert derivation.name == name
    assert derivation.computed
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


@pytest.mark.parametrize(
    ("labels", "best"),
    [
        (("EEG Fp1-CLE", "EEG C3-CLE", "EEG C4-CLE", "EEG A2-CLE"), "EEG C4-CLE"),
        (("EEG O1-LER", "EEG C3-LER", "EOG Left Horiz"), "EEG C3-LER"),
        (("Fp1-AVG", "C3-AVG", "C4-AVG"), "C4-AVG"),
        (("PSG_F3", "PSG_F4", "PSG_C4", "PSG_EOG"), "PSG_C4"),
        (("PSG_F3", "PSG_C4", "PSG_M1"), "C4-M1"),
        (("EEG1 F4-M1", "EEG2 C4-M1"), "EEG2 C4-M1"),
        (("EEG Fp1 raw", "EEG C4 raw"), "EEG C4 raw"),
        (("Sa O2", "Temp T1", "EMG C4", "EEG"), "EEG"),
    ],
)
def test_labels_that_name_the_electrode_need_no_guess(labels, best):
    night = recording(*labels)
    assert (detection_derivation(night).name, channel_guess(night)) == (best, None)


@pytest.mark.parametrize(
    ("labels", "best"),
    [
        (("EOG-L", "EEG1", "EEG2", "EEG3"), "EEG3"),
        (("EEG1", "EEG2", "EEG3", "EEG1_Off", "EEG2_Off", "EEG3_Off"), "EEG3"),
        (("EEG(sec)", "ECG", "EEG"), "EEG"),
        (("EEG 2", "EEG"), "EEG"),
        (("EEG left", "EEG right"), "EEG left"),
    ],
)
def test_a_choice_among_bare_labels_is_called_a_guess(labels, best):
    night = recording(*labels)
    assert detection_derivation(night).name == best
    assert f"{best} is a guess" in channel_guess(night) and "--channel" in channel_guess(night)


@pytest.mark.parametrize(
    "name", ["C4-A1+A2", "C4-(M1+M2)/2", "C4-LM", "c4-m1m2", "C4-avg(A1,A2)", "C4-linked mastoids"]
)
def test_linked_mastoids_can_be_named(name):
    night = recording("C4", "M1", "M2")
    derivation = detection_derivation(night, name)
    assert read_derivations(night, [derivation], 0, 1)[0][0] == 1 - (10 + 100) / 2
    assert derivation.formula(night.names) == "+ (C4) − ½ (M1) − ½ (M2)"
    assert find_derivation(night, derivation.name) == derivation


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        (("C4", "EXG1", "EXG2"), "C4-EXG1+EXG2"),
        (("C4", "TP9", "TP10"), "C4-LM"),
        (("C4-Cz", "A1-Cz", "A2-Cz"), "C4-A1+A2"),
    ],
)
def test_any_two_electrodes_can_be_linked(labels, name):
    night = recording(*labels)
    derivation = detection_derivation(night, name)
    assert derivation.terms == ((0, 1), (1, -0.5), (2, -0.5))
    assert find_derivation(night, derivation.name) == derivation


def test_linked_mastoids_come_after_each_single_one():
    names = [d.name for d in detection_candidates(recording("C4", "C3", "A1", "A2"))]
    assert names[:5] == ["C4-A1", "C3-A2", "C4-A2", "C3-A1", "C4-(A1+A2)/2"]


@pytest.mark.parametrize(
    ("reference", "name", "terms"),
    [
        ("A1", "C4-A1", ((0, 1),)),
        ("left mastoid", "C4-M1", ((0, 1),)),
        ("M1 M2", "C4-M1 M2", ((0, 1),)),
        ("Cz", "C4-A1", ((0, 1), (1, -1))),
    ],
)
def test_the_reference_that_a_header_states_counts(reference, name, terms):
    night = recording("C4", "A1")
    stated = zip(night.channels, (reference, "Cz"), strict=True)
    night = replace(night, channels=tuple(replace(c, reference=r) for c, r in stated))
    derivation = detection_derivation(night)
    assert (derivation.name, derivation.terms) == (name, terms)
    assert find_derivation(night, name) == derivation


def test_a_headband_is_read_from_the_forehead_as_a_guess():
    night = recording("TP9", "AF7", "AF8", "TP10")
    assert detection_derivation(night).name == "AF8-TP9"
    assert "AF8-TP9 is a guess" in channel_guess(night)


@pytest.mark.parametrize(
    ("banks", "count", "best"), [("ABCD", 32, "B22-D32"), ("AB", 32, "B18-A24"), ("E", 129, "E1")]
)
def test_the_numbers_of_a_cap_are_not_taken_for_places(banks, count, best):
    labels = [f"{bank}{number}" for bank in banks for number in range(1, count + 1)]
    night = recording_of(dict.fromkeys(labels, np.zeros(100)), 100)
    assert detection_derivation(night).name == best
    assert f"{best} is a guess" in channel_guess(night)
    advised = channel_guess(night).split('"')[1]
    assert len(find_derivation(night, advised).terms) == 2
