"""A new method takes one module and one row of the table."""

import pytest

from capviewer.detect.interface import Tuning
from capviewer.detect.methods import METHODS, Method, analyse
from capviewer.detect.training.evaluation import evaluate
from capviewer.detect.training.fit import train
from tests.detect.papers.nights import night

MODULE = """
import numpy as np

from capviewer.detect.classifiers.base import Examples, Fitted, Recipe, against_b, score_of
from capviewer.detect.interface import Trace
from capviewer.detect.score_detection import ScoreDetection


def loudness(source):
    amplitude = source.eeg.reshape(-1, 100).std(axis=1)
    return (amplitude / np.nanmedian(amplitude))[:, None]


def run(source, method, progress):
    return ScoreDetection(source, method, Trace("Score", loudness(source)[:, 0], ""), [], 1.5, 0.5)


def examples(source, labels, progress):
    return Examples.of(loudness(source), labels, source.usable, (source.derivation.name,))


def fit(method, nights, how, progress):
    return Fitted({"cut": np.mean([np.median(each.x[each.y > 0]) for each in nights])}, {})


def evidence(model, night, rows):
    return against_b(night.x[rows, 0] - model.arrays["cut"])


def detect(source, model, progress):
    score = score_of(against_b(loudness(source)[:, 0] - model.arrays["cut"]))
    return ScoreDetection(source, model.method, score, [], 0.0, 0.5)


RECIPE = Recipe(examples, fit, evidence, detect)
"""


@pytest.fixture(autouse=True)
def new_methods(tmp_path, monkeypatch):
    (tmp_path / "loudness.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(METHODS, "loud", Method("loud", "Loud", "", "loudness:run"))
    monkeypatch.setitem(METHODS, "fitted", Method("fitted", "Fitted", "", "loudness:RECIPE", True))


def test_a_new_method_detects():
    assert analyse(night(3).source, "loud").propose(Tuning())


def test_a_new_trainable_method_is_trained_saved_and_run(tmp_path):
    train([night(1), night(2)], "fitted", tmp_path / "model.h5")
    detection = analyse(night(3).source, model=tmp_path / "model.h5")
    assert detection.method == "fitted"
    assert detection.propose(Tuning())


def test_both_are_evaluated():
    results = evaluate([night(1), night(2)], ["loud", "fitted"]).methods
    assert {name: len(result.nights) for name, result in results.items()} == {
        "loud": 2,
        "fitted": 2,
    }
