"""What the default detector proposes, and what it leaves, on EEG that is made to measure."""

from itertools import pairwise

import numpy as np
import pytest

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Subtype
from capviewer.scoring.rules import broken_rules
from capviewer.signals.chin import chin_channels, chin_rise
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.recording import recording_of
from tests.detect.nights import (
    add_arousal,
    add_burst,
    add_k_complex,
    add_movement,
    add_noise,
    at,
    background,
    proposals,
    source_of,
)


def test_many_bursts_do_not_hide_one_and_a_quiet_night_does_not_raise_it():
    alone, crowded = (add_burst(background(900), 450, 5, 1.5, 36) for _ in range(2))
    for onset_s in [*range(10, 440, 20), *range(470, 880, 20)]:
        add_burst(crowded, onset_s, 7, 1.5, 60)
    quiet, unstable = (analyse(source_of(eeg)) for eeg in (alone, crowded))
    assert unstable.strength[452] == pytest.approx(quiet.strength[452], abs=0.1)
    assert quiet.threshold(Tuning()) == unstable.threshold(Tuning())
    assert quiet.propose(Tuning()) == [] and len(unstable.propose(Tuning())) >= 43
    (first,), (second,) = (at(each.candidates(), 451, 454) for each in (quiet, unstable))
    assert first.confidence < second.confidence


def test_an_arousal_that_waxes_and_wanes_is_one_phase():
    eeg = add_arousal(background(400), 200, 18, 0.27)
    add_arousal(add_arousal(eeg, 200, 4, 0.5), 214, 4, 0.5)
    (phase,) = proposals(source_of(eeg))
    assert (phase.onset_ms, phase.end_ms) == pytest.approx((200_000, 218_000), abs=1500)


def test_muscle_noise_by_itself_is_seldom_taken_for_an_arousal():
    eeg = background(600)
    for onset_s in range(20, 580, 45):
        muscle = np.diff(np.random.default_rng(onset_s).normal(0, 7, 501))
        eeg[onset_s * 100 :][:500] += muscle
    detection = analyse(source_of(eeg))
    assert len(detection.propose(Tuning())) <= 13 // 4
    (miss,) = at(detection.near_misses(Tuning()), 66, 69)
    assert "Muscle noise" in detection.explain(miss.onset_ms, miss.end_ms)


def test_a_line_at_22_hz_neither_hides_an_arousal_nor_makes_any_as_it_wavers():
    eeg, times = background(600), np.arange(60_000) / 100
    add_burst(add_burst(eeg, 300, 10, 19, 5), 300, 10, 26, 5)
    eeg += 15 * (1.5 + np.sin(2 * np.pi * times / 40)) * np.sin(2 * np.pi * 22 * times)
    (phase,) = proposals(source_of(eeg))
    assert phase.subtype is Subtype.A3
    assert phase.onset_ms == pytest.approx(300_000, abs=1000)


@pytest.mark.parametrize("microvolts", [90, 130, 180])
def test_a_lone_k_complex_with_its_spindle_is_no_phase_but_a_run_of_them_is(microvolts):
    eeg = background(400)
    for onset_s in (100.3, 200.3, 202.1, 203.8):
        add_k_complex(eeg, onset_s, microvolts)
    detection = analyse(source_of(eeg))
    (run,) = detection.propose(Tuning())
    assert (run.onset_ms, run.end_ms) == pytest.approx((200_300, 205_000), abs=1000)
    (lone,) = at(detection.candidates(), 100, 102)
    assert "lone K-complex" in detection.explain(lone.onset_ms, lone.end_ms)


def test_a_k_complex_that_opens_an_arousal_is_a_phase():
    eeg = add_arousal(add_k_complex(background(300), 100, 130), 101, 4)
    (phase,) = proposals(source_of(eeg))
    assert phase.onset_ms == pytest.approx(100_000, abs=600)
    assert phase.subtype is not Subtype.A1


def test_the_tail_of_waking_alpha_is_no_phase_but_a_later_arousal_is():
    eeg = add_arousal(add_arousal(background(300), 0, 66), 100, 6)
    hypnogram = Hypnogram.from_epochs([Stage.W] * 2 + [Stage.N1] * 8)
    (phase,) = proposals(source_of(eeg, hypnogram=hypnogram))
    assert (phase.onset_ms, phase.subtype) == (pytest.approx(100_000, abs=600), Subtype.A3)


@pytest.mark.parametrize("stage", [Stage.N1, Stage.N2, Stage.N3])
def test_steep_delta_waves_are_a1_although_they_have_power_in_the_fast_bands(stage):
    eeg = background(300)
    for harmonic in range(1, 18):
        add_burst(eeg, 100, 6, 1.2 * harmonic, 70 / harmonic**1.6)
    (phase,) = proposals(source_of(eeg, hypnogram=Hypnogram.from_epochs([stage] * 10)))
    assert phase.subtype is Subtype.A1


def test_a_movement_is_marked_and_is_no_phase():
    source = source_of(add_movement(background(300), 100, 6))
    assert source.bad_stretches == [(100_000, 106_000, "Movement")]
    assert proposals(source) == []


def test_an_arousal_goes_on_through_a_movement():
    source = source_of(add_movement(add_arousal(background(300), 100, 18), 106, 5))
    (phase,) = proposals(source)
    assert (phase.onset_ms, phase.end_ms) == pytest.approx((100_000, 118_000), abs=1000)
    assert (phase.subtype, source.bad_stretches) == ("A3", [(106_000, 111_000, "Movement")])


def test_neither_muscle_in_an_arousal_nor_a_huge_delta_burst_is_a_movement():
    eeg = add_noise(add_arousal(background(300), 100, 10), 102, 6, 15)
    source = source_of(add_burst(eeg, 200, 6, 1, 200))
    assert source.bad_stretches == []
    assert [phase.subtype for phase in proposals(source)] == [Subtype.A3, Subtype.A1]


def test_movements_leave_what_stored_models_read_as_it_was():
    source = source_of(add_movement(background(300), 100, 40))
    assert source.movement[100:140].all() and source.usable.all()
    read = [source.eeg, source.release1.values, *source.descriptors.values()]
    assert all(np.isfinite(values).all() for values in read)


@pytest.mark.parametrize(("hertz", "microvolts"), [(1.5, 110), (20, 18)])
def test_edges_lie_where_the_burst_begins_and_ends(hertz, microvolts):
    eeg, onsets_s = background(600), np.arange(20.5, 580, 30.1)
    for onset_s in onsets_s:
        add_burst(eeg, onset_s, 6, hertz, microvolts)
    edges = np.array([(p.onset_ms, p.end_ms) for p in proposals(source_of(eeg))]) / 1000
    errors_s = np.abs(edges - np.stack([onsets_s, onsets_s + 6], axis=1))
    assert np.median(errors_s, axis=0).max() < 0.3


@pytest.mark.parametrize("seed", range(4))
def test_candidates_keep_to_the_rules_whatever_the_eeg(seed):
    rng, eeg = np.random.default_rng(seed), background(1800, seed=seed)
    for onset_s in rng.uniform(0, 1790, 150):
        add_burst(eeg, onset_s, rng.uniform(0.5, 8), rng.choice([1.5, 20]), rng.uniform(10, 60))
    add_arousal(eeg, 900, 100, 3)
    for onset_s in (1100, 1128, 1156):
        add_movement(eeg, onset_s, 9)
    for first in rng.integers(0, len(eeg), 20):
        eeg[first : first + 30] = np.nan
    stages = [Stage.R if rng.random() < 0.1 else Stage.N2 for _ in range(60)]
    source = source_of(eeg, hypnogram=Hypnogram.from_epochs(stages).shifted(400))
    found = analyse(source).candidates()
    assert len(found) > 60 and all(a.end_ms + 2000 <= b.onset_ms for a, b in pairwise(found))
    for phase in found:
        assert broken_rules(phase, [], source.hypnogram) == []
        assert source.scorable[phase.onset_ms // 1000 : -(-phase.end_ms // 1000)].all()
        assert 0 < phase.confidence < 1


class TestTheChin:
    @pytest.fixture
    def chin(self):
        return add_noise(np.random.default_rng(1).normal(0, 3, 30_000), 100, 8, 12)

    def faint_arousal(self, chin):
        eeg = add_arousal(background(300), 100, 8, 0.24)
        recording = recording_of({"C4-A1": eeg} | ({} if chin is None else {"Chin": chin}), 100)
        detection = analyse(DetectorInput(recording, detection_derivation(recording)))
        return detection, max(p.confidence for p in at(detection.candidates(), 100, 108))

    def test_it_bears_out_a_faint_arousal(self, chin):
        detection, confidence = self.faint_arousal(chin)
        assert confidence > self.faint_arousal(None)[1] + 0.1
        (phase,) = at(detection.propose(Tuning()), 100, 108)
        assert phase.subtype is Subtype.A3
        assert "chin" in detection.explain(phase.onset_ms, phase.end_ms)
        assert detection.traces[2].name == "Chin"

    def test_by_itself_it_makes_no_phase(self, chin):
        detection, _ = self.faint_arousal(np.roll(chin, 10_000))
        assert not at(detection.propose(Tuning()), 195, 215)

    @pytest.mark.parametrize("value", [0.0, 7.0, np.nan, np.inf])
    def test_a_dead_one_counts_as_none(self, value):
        assert self.faint_arousal(np.full(30_000, value))[1] == self.faint_arousal(None)[1]

    def test_heart_beats_neither_look_like_tension_nor_hide_it(self, chin):
        for first in range(0, len(chin) - 5, 83):
            chin[first : first + 5] += (-40, 120, 300, -90, -20)
        rise = chin_rise(recording_of({"Chin": chin}, 100))
        assert rise[101:107].min() > 2 and np.delete(rise, range(99, 109)).max() < 1.5

    def test_snoring_is_background(self, chin):
        for onset_s in range(150, 290, 4):
            add_noise(chin, onset_s, 2, 12)
        assert chin_rise(recording_of({"Chin": chin}, 100))[200:240].max() < 1.4

    @pytest.mark.parametrize("rate", [64, 199.8, 512])
    def test_any_rate_will_do(self, rate):
        chin = np.random.default_rng(1).normal(0, 3, round(1300 * rate))
        rise = chin_rise(recording_of({"Chin": add_noise(chin, 1210, 5, 12, rate)}, rate))
        assert np.flatnonzero(rise > 2).tolist() == list(range(1210, 1215))

    @pytest.mark.parametrize(
        ("labels", "chosen"),
        [
            (["EMG LAT", "EMG", "EMG chin R-ref"], ["EMG chin R-ref"]),
            (["DX1-DX2", "EMG1-EMG2"], ["EMG1-EMG2"]),
            (["EMG submental"], ["EMG submental"]),
            (["EMG Tibial", "Leg movement", "ECG"], []),
        ],
    )
    def test_only_the_chin_is_taken(self, labels, chosen):
        recording = recording_of({label: np.zeros(100) for label in labels}, 100)
        assert [channel.name for channel in chin_channels(recording)] == chosen
