"""What holds for each of the papers' methods, as the registry runs it."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from capviewer.detect.classifiers.base import Procedure
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import METHODS, analyse, recipe_of, trainable_methods
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.progress import silent
from capviewer.scoring.agreement import per_second, second_labels
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.rules import broken_rules
from capviewer.signals.derivations import detection_derivation
from tests.detect.papers.nights import SECONDS, model, model_path, night, signals_of, source_of
from tests.shared import DATA, needs_shared

PAPER_METHODS = [method for method in METHODS.values() if method.name != "default"]
every_method = pytest.mark.parametrize("method", [method.name for method in PAPER_METHODS])
one_of_each_kind = pytest.mark.parametrize(
    "method",
    ["threshold", "rms-bandpass", "rms-stft", "rms-dwt", "rms-emd", "lda", "ann", "ann-2010",
     "subtype-knn", "subspace", "subspace-baseline"],
)  # fmt: skip


@every_method
def test_it_finds_the_phases_of_an_unseen_night(method, tmp_path):
    unseen = night(3)
    detection = analyse(unseen.source, method, model_path(method, tmp_path))
    phases = detection.propose(Tuning())
    assert detection.method == method
    if method in trainable_methods():
        # Two nights of 12 minutes teach a ranking of the seconds, but hardly where to cut it.
        scored = unseen.source.usable & np.isfinite(detection.score.values)
        in_a = second_labels(unseen.phases, SECONDS) > 0
        assert roc_auc_score(in_a[scored], detection.score.values[scored]) > 0.65
    else:
        assert per_second(unseen.phases, phases, unseen.source.hypnogram).kappa > 0.2
    assert phases
    for phase in phases:
        assert not broken_rules(phase, phases, unseen.source.hypnogram)
        assert 0 <= phase.confidence <= 1
    for trace in (detection.score, *detection.traces):
        assert len(trace.values) == SECONDS and trace.explanation
    fewer, usual, more = (detection.active_seconds(Tuning(s)).sum() for s in (0.1, 0.5, 0.9))
    assert fewer < usual < more
    if method in trainable_methods():
        fitted = recipe_of(method).detect(unseen.source, model(method), silent)
        np.testing.assert_array_equal(detection.score.values, fitted.score.values)


@one_of_each_kind
def test_gain_and_polarity_change_nothing(method, tmp_path):
    path = model_path(method, tmp_path)
    found = []
    for gain in (1, -2):
        signals = {name: gain * samples[:30_000] for name, samples in signals_of(3).items()}
        phases = analyse(source_of(signals), method, path).propose(Tuning())
        found.append(second_labels(phases, 300) > 0)
    assert found[0].any() and np.mean(found[0] == found[1]) > 0.98


@one_of_each_kind
def test_a_gap_has_no_score_and_no_phase(method, tmp_path):
    signals = {name: samples[:20_000] for name, samples in signals_of(3).items()}
    for samples in signals.values():
        samples[10_000:12_000] = np.nan
    detection = analyse(source_of(signals), method, model_path(method, tmp_path))
    assert np.isnan(detection.score.values[100:120]).all()
    assert np.isfinite(detection.score.values[[99, 120]]).all()
    assert not any(phase.overlap_ms(100_000, 120_000) for phase in detection.propose(Tuning(1.0)))


@one_of_each_kind
@pytest.mark.parametrize("case", ["wake", "flat", "one second"])
def test_nothing_to_score_gives_no_phases(method, case, tmp_path):
    length = 100 if case == "one second" else 3000
    signals = {name: x[:length] * (case != "flat") for name, x in signals_of(3).items()}
    source = source_of(signals, Hypnogram.from_epochs([Stage.W]) if case == "wake" else None)
    assert analyse(source, method, model_path(method, tmp_path)).propose(Tuning()) == []


def test_a_saved_model_runs_without_scikit_learn(tmp_path):
    for method in trainable_methods():
        (tmp_path / method).mkdir()
        model_path(method, tmp_path / method)
    script = """
import sys, pathlib, numpy
sys.modules["sklearn"] = None
from capviewer.detect.methods import analyse
from tests.detect.papers.nights import source_of
noise = numpy.random.default_rng(0).normal(0, 20, (2, 2000))
for path in pathlib.Path(sys.argv[1]).glob("*/model.h5"):
    print(analyse(source_of({"C4-A1": noise[0], "F4-C4": noise[1]}), model=path).method)
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert set(done.stdout.split()) == set(trainable_methods()), done.stderr


@pytest.fixture(scope="module")
def real():
    def opened(name, stages):
        recording = read_recording(DATA / "eeg" / name)
        hypnogram = read_scoring(DATA / "eeg" / stages).hypnogram
        return DetectorInput(recording, detection_derivation(recording), hypnogram)

    return opened("sleep83.edf", "sleep83.stages.txt"), opened("psg15.edf", "psg15.stages.edf")


@pytest.fixture(scope="module")
def shared_home(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@needs_shared
@every_method
def test_it_runs_on_real_eeg(method, real, shared_home, tmp_path, monkeypatch):
    monkeypatch.setenv("CAPVIEWER_HOME", str(shared_home))
    source = real[method == "subspace"]
    # The calibration of subspace does not carry over to psg15, whose montage is another.
    path = model_path(method, tmp_path, Procedure(calibrated=method != "subspace"))
    phases = analyse(source, method, path).propose(Tuning())
    share = np.mean(second_labels(phases, source.seconds)[source.nrem] > 0)
    assert 0.03 < share < 0.9
