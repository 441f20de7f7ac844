import subprocess
import sys

import numpy as np
import pytest

from capviewer.detect.inputs import descriptor_table
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import METHODS, analyse
from capviewer.errors import InputError
from capviewer.progress import Cancelled
from capviewer.scoring.agreement import second_labels
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Status, Subtype
from tests.detect.nights import (
    add_burst,
    add_pop,
    at,
    background,
    kappa,
    proposals,
    simulated_night,
    source_of,
)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return simulated_night(tmp_path_factory.mktemp("night"), seed=3, hours=2)


@pytest.fixture
def three_phases():
    eeg = add_burst(background(400), 100, 6, 1.5, 70)
    add_burst(eeg, 200, 10, 1.5, 70)
    for onset_s, seconds in ((206, 4), (300, 12)):
        add_burst(add_burst(eeg, onset_s, seconds, 9.5, 20), onset_s, seconds, 22, 10)
    return eeg


def test_each_subtype_is_found_where_it_is(three_phases):
    phases = proposals(source_of(three_phases))
    for start, end, subtype in ((100, 106, "A1"), (200, 210, "A2"), (300, 312, "A3")):
        (phase,) = at(phases, start, end)
        assert (phase.onset_ms, phase.end_ms) == pytest.approx((start * 1000, end * 1000), abs=2000)
        assert (phase.subtype, phase.status) == (subtype, Status.PROPOSED)
        assert phase.confidence > 0.9


def test_any_stretch_gets_a_subtype_and_an_explanation(three_phases):
    detection = analyse(source_of(three_phases))
    assert detection.subtype_of(305_100, 305_300) is Subtype.A3
    assert detection.subtype_of(500_000, 505_000) is Subtype.A1
    assert detection.explain(100_000, 106_000).startswith("Power against the background: delta")
    assert "beta" in detection.explain(300_000, 312_000)
    assert "no usable EEG" in detection.explain(500_000, 505_000)


def test_featureless_eeg_gets_next_to_nothing():
    assert len(proposals(source_of(background(3600)))) <= 5


@pytest.mark.parametrize("hertz", [11, 13, 15.5])
def test_spindles_alone_are_no_phases(hertz):
    eeg = background(600)
    for onset_s in range(20, 580, 17):
        eeg[onset_s * 100 :][:200] += (
            50 * np.hanning(200) * np.sin(np.arange(200) * hertz * np.pi / 50)
        )
    assert len(proposals(source_of(eeg))) <= len(proposals(source_of(background(600)))) <= 1


def test_artefacts_are_marked_and_are_no_phases(three_phases):
    eeg = add_pop(three_phases.copy(), 50.5, 200)
    eeg[14_000:16_000] = 0
    eeg = add_burst(eeg, 250, 4, 1, 900).clip(-300, 300)
    eeg[35_000:36_000] = np.nan
    detection = analyse(source_of(eeg))
    labels = [event.label for event in detection.bad_stretches]
    assert labels == ["Electrode pop", "Flat line", "Clipping", "Gap"]
    assert detection.propose(Tuning()) == proposals(source_of(three_phases))


def test_phases_lie_wholly_in_nrem_even_when_epochs_start_within_a_second(three_phases):
    stages = [Stage.R] * 6 + [Stage.N2] * 4 + [Stage.W] * 4
    hypnogram = Hypnogram.from_epochs(stages).shifted(5_700)
    phases = proposals(source_of(three_phases, hypnogram=hypnogram))
    assert [p.onset_ms for p in phases] == pytest.approx([200_000, 300_000], abs=2000)
    assert phases[-1].end_ms == 305_000


@pytest.mark.parametrize(
    ("eeg", "stage"),
    [
        (background(0.5), None),
        (background(1), None),
        (background(3.7), Stage.N2),
        (background(120), Stage.W),
        (np.zeros(12_000), Stage.N2),
        (np.full(12_000, np.nan), None),
        (np.full(12_000, np.inf), None),
    ],
)
def test_nothing_to_analyse_gives_no_phases_and_no_error(eeg, stage):
    source = source_of(eeg, hypnogram=stage and Hypnogram.from_epochs([stage] * 4))
    detection = analyse(source)
    assert detection.propose(Tuning()) == detection.near_misses(Tuning()) == []
    assert {len(t.values) for t in (detection.score, *detection.traces)} == {len(eeg) // 100}
    assert np.isfinite(detection.threshold(Tuning()))


@pytest.mark.parametrize("rate", [32, 50, 199.8, 1000])
def test_other_rates_find_the_same_delta_burst(rate):
    eeg = add_burst(background(200, rate), 100, 6, 1.5, 70, rate)
    assert [p.subtype for p in at(proposals(source_of(eeg, rate)), 99, 107)] == [Subtype.A1]


def test_a_simulated_night_is_found(night):
    source, truth = night
    assert kappa(source, truth, proposals(source)) > 0.6


def test_more_sensitivity_gives_more(night):
    detection = analyse(night[0])
    tunings = [Tuning(value) for value in (0, 0.25, 0.5, 0.75, 1)]
    time = [sum(p.duration_ms for p in detection.propose(tuning)) for tuning in tunings]
    assert (np.diff(time) > 0).all()
    assert (np.diff([detection.threshold(tuning) for tuning in tunings]) < 0).all()


@pytest.mark.parametrize("sensitivity", [0, 0.5, 1])
def test_near_misses_lie_below_the_threshold_and_clear_of_proposals(night, sensitivity):
    detection, tuning = analyse(night[0]), Tuning(sensitivity)
    phases, misses = detection.propose(tuning), detection.near_misses(tuning)
    assert misses
    assert not any(at(phases, m.onset_ms / 1000 - 2, m.end_ms / 1000 + 2) for m in misses)
    assert np.median([m.confidence for m in misses]) < min(p.confidence for p in phases)


@pytest.mark.parametrize("method", ["default", "threshold", "rms-bandpass"])
def test_a_dragged_threshold_gives_the_tuning_that_puts_it_there(three_phases, method):
    detection = analyse(source_of(three_phases), method)
    wanted = detection.threshold(Tuning(0.8))
    dragged = detection.tuning_for(wanted, Tuning(0.3))
    assert detection.threshold(dragged) == pytest.approx(wanted, abs=0.01)
    assert all(0 <= detection.tuning_for(far, Tuning()).sensitivity <= 1 for far in (-9, 9))
    longer = detection.length_tuning_for(0.25, dragged)
    if method == "threshold":
        assert detection.length_threshold(longer) == pytest.approx(0.25, abs=0.01)
    else:
        assert longer == dragged


def test_confidence_is_the_share_of_such_bursts_that_are_phases(night):
    source, truth = night
    found = analyse(source).candidates()
    said = np.array([p.confidence for p in found])
    true = np.array(
        [bool(at(truth, p.onset_ms / 1000 + 0.7, p.end_ms / 1000 - 0.7)) for p in found]
    )
    for part in (said < 0.4, (said >= 0.4) & (said < 0.9), said >= 0.9):
        assert part.sum() > 20
        assert true[part].mean() == pytest.approx(said[part].mean(), abs=0.15)


def test_the_score_shows_what_is_proposed(night):
    detection = analyse(night[0])
    above = detection.score.values >= np.float32(detection.threshold(Tuning()))
    assert (above == (second_labels(detection.propose(Tuning()), len(above)) > 0)).all()


def test_traces_and_the_table_hold_both_papers_descriptors(night):
    traces = analyse(night[0]).traces
    assert [trace.name for trace in traces[:4]] == ["Slow", "Fast", "Delta", "Theta"]
    assert len({trace.name for trace in traces}) == len({t.explanation for t in traces}) == 13
    sizes = [len(descriptor_table(night[0], which)) for which in ("seven", "nine", "all")]
    assert sizes == [7, 9, 16]


def test_progress_only_rises_and_a_cancelled_analysis_can_be_run_again(three_phases):
    source, told = source_of(three_phases), []

    def cancel_late(fraction, message):
        told.append(fraction)
        if fraction > 0.9:
            raise Cancelled

    with pytest.raises(Cancelled):
        analyse(source, progress=cancel_late)
    assert len(told) > 5 and told == sorted(told)
    assert proposals(source) == proposals(source_of(three_phases))


@pytest.mark.parametrize(
    ("method", "advice"),
    [("nonsense", "default, threshold"), ("lda", "capviewer train"), ("learnt", "Learn from my")],
)
def test_a_method_that_cannot_run_says_what_to_do(method, advice):
    assert next(iter(METHODS)) == "default"
    with pytest.raises(InputError, match=advice):
        analyse(source_of(background(10)), method)


def test_detecting_and_learning_import_nothing_heavy():
    code = (
        "import sys, capviewer.detect.methods, capviewer.detect.adaptation.learn;"
        "print(*{'scipy', 'sklearn', 'mne', 'h5py'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
