"""Machado's features against known values, its pre-processing, and the mRMR ranking."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mutual_info_score

from capviewer.detect.classifiers.base import USUAL
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse, recipe_of
from capviewer.detect.papers import machado as measures
from capviewer.detect.papers.machado import (
    FEATURES,
    features,
    mutual_information,
    preprocessed,
    ranked,
    raw_features,
)
from capviewer.detect.training.fit import fit_model
from capviewer.progress import silent
from capviewer.scoring.phases import Subtype
from tests.detect.papers.nights import model, model_path, night, prepared, tone

NOISE = np.random.default_rng(0).normal(size=(50, 100)).astype("f4")


def test_a_tone_has_its_known_features():
    columns = raw_features(tone(10, amplitude=20), silent)[10:-10].mean(axis=0)
    found = dict(zip(FEATURES, columns, strict=True))
    expected = {
        "MMSD alpha": 20 * 2 / np.pi,
        "Teager alpha": (20 * np.sin(2 * np.pi / 10)) ** 2,
        "Crossings EEG": 20,
        "Variance alpha": 200,
        "Variance EEG": 200,
        "Peak frequency": 10,
        "Mean frequency": 10,
        "EMD 1": 20 * 2 / np.pi,
    }
    assert len(found) == 55
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.06)
    assert found["Variance delta"] < 0.1 and found["EMD 2"] < 0.5


def test_the_spectrums_area_grows_in_step_with_the_amplitude():
    column = list(FEATURES).index("Spectrum area")
    small, large = (raw_features(tone(6, 10, size), silent)[:, column] for size in (1, 3))
    np.testing.assert_allclose(large, 3 * small, rtol=1e-3)


def words(text):
    count = start = 0
    while start < len(text):
        stop = start + 1
        while stop <= len(text) and text[start:stop] in text[: stop - 1]:
            stop += 1
        count, start = count + 1, stop
    return count


def test_lempel_ziv_counts_the_textbook_example():
    # 0 · 001 · 10 · 100 · 1000 · 101
    assert measures.lempel_ziv(np.array([[*map(float, "0001101001000101")]])) == [6]


def test_lempel_ziv_equals_a_plain_search_of_the_text():
    texts = ["".join(map(str, (row > np.median(row)).astype(int))) for row in NOISE]
    assert measures.lempel_ziv(NOISE).tolist() == [words(text) for text in texts]


def test_the_entropy_is_scipys():
    theirs = [stats.entropy(np.histogram(row, measures.ENTROPY_BINS)[0], base=2) for row in NOISE]
    np.testing.assert_allclose(measures.shannon_entropy(NOISE), theirs, atol=1e-6)


def test_fractal_dimensions_of_a_line_a_random_walk_and_noise():
    assert measures.fractal_dimension(np.arange(100.0)[None]) == pytest.approx(1, abs=1e-5)
    assert measures.fractal_dimension(NOISE.cumsum(axis=1)).mean() == pytest.approx(1.5, abs=0.05)
    assert measures.fractal_dimension(NOISE).mean() == pytest.approx(2, abs=0.03)


def test_an_outlier_becomes_the_median_and_the_rest_spans_0_to_1():
    values = np.append(np.arange(101.0), 5000)
    result = preprocessed(values, np.ones(102, dtype=bool), smooth=False)
    np.testing.assert_allclose(result, np.append(np.arange(101), 50.5) / 100)


def test_smoothing_is_centred_and_stops_at_a_gap():
    values = np.array([0, 0, 0, 0, 0, 5, 5, 5, 5, 5, np.nan, 0, 0, 0])
    result = preprocessed(values, np.isfinite(values), smooth=True)
    np.testing.assert_allclose(result, [0, 0, 0, 0.2, 0.4, 0.6, 0.8, 1, 1, 1, np.nan, 0, 0, 0])


def test_features_lie_from_0_to_1():
    source = night(1).source
    x = features(source.eeg, source.usable, silent)[source.usable]
    assert (x.min(axis=0) == 0).all() and (x.max(axis=0) <= 1).all()


def test_mutual_information_is_scikit_learns():
    states = np.random.default_rng(0).integers(0, 3, (200, 3))
    states[:, 2] = np.minimum(states[:, 0], states[:, 1])
    theirs = [[mutual_info_score(a, b) for b in states.T] for a in states.T]
    np.testing.assert_allclose(mutual_information(states, states), theirs, atol=1e-9)


def test_mrmr_prefers_a_new_weak_feature_to_a_copy_of_the_best():
    rng = np.random.default_rng(0)
    first, second = rng.integers(0, 2, (2, 2000))
    best = first + rng.normal(0, 0.2, 2000)
    x = np.column_stack([rng.normal(size=2000), best, best, second + rng.normal(0, 0.6, 2000)])
    assert ranked(x, 2 * first + second).tolist()[:2] == [1, 3]


def test_the_traces_are_the_chosen_features_and_the_subtypes_the_classifiers(tmp_path):
    unseen = night(3)
    detection = analyse(unseen.source, model=model_path("subtype-lda", tmp_path))
    names = [trace.name for trace in detection.traces]
    assert names == model("subtype-lda").provenance["features_by_rank"]
    right = [detection.subtype_of(p.onset_ms, p.end_ms) is p.subtype for p in unseen.phases]
    assert np.mean(right) > 0.5


def test_a_subtype_that_was_never_scored_is_never_proposed():
    recipe = recipe_of("subtype-lda")
    nights = [
        type(item)(item.night, item.examples._replace(y=np.where(item.examples.y, 3, 0)))
        for item in prepared(recipe)[:2]
    ]
    fitted = fit_model("subtype-lda", nights, USUAL, silent)
    phases = recipe.detect(night(3).source, fitted, silent).propose(Tuning())
    assert fitted.provenance["classes"] == ["B", "A3"]
    assert {phase.subtype for phase in phases} == {Subtype.A3}
