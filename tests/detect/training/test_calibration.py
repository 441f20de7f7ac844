import numpy as np
import pytest

from capviewer.detect.classifiers.base import UNLABELLED, USUAL, Examples, Procedure
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import detect_with, recipe_of
from capviewer.detect.papers.khan_features import scored_phases
from capviewer.detect.training.calibration import rescaled, rescaled_nights, thresholds_for
from capviewer.detect.training.evaluation import phase_tests, roc_of
from capviewer.detect.training.fit import LabelledNight, fit_model, prepare, unheard
from capviewer.progress import silent
from capviewer.scoring.parameters import cap_parameters
from tests.detect.nights import cap_rate, quiet_night, real_night
from tests.detect.papers.nights import model, night, prepared
from tests.shared import needs_shared


def examples(x, y):
    return Examples(x, y, (), np.arange(len(y)))


def test_the_thresholds_keep_the_scored_bursts_whole_and_leave_out_the_fainter_ones():
    score, scored = np.random.default_rng(0).normal(0, 0.1, 6000), np.zeros(6000, dtype=int)
    for onset in range(0, 3000, 30):
        score[onset : onset + 6] += (1, 1, 3, 3, 1, 1)
        scored[onset : onset + 6] = 1
    for onset in range(3100, 6000, 30):
        score[onset : onset + 2] += 2
    detection, length = thresholds_for([examples(score[:, None], scored)], [score])
    assert 2 < detection < 3 and 0.1 < length < 1


def test_the_background_comes_out_the_same_whatever_the_bursts_and_the_stretch():
    quiet = np.random.default_rng(0).lognormal(size=(5000, 2))
    unstable = quiet.copy()
    unstable[::20] *= 30
    _, arrays = rescaled_nights([examples(unstable, np.zeros(5000))], wanted=True)
    first, second = (rescaled(arrays, x / x.max(), x / x.max()) for x in (quiet, unstable))
    np.testing.assert_allclose(first[1::20], second[1::20], rtol=0.08, atol=0.01)


@pytest.mark.parametrize(
    "method", ["lda", "ann-2010", "subtype-lda", "subspace", "subspace-baseline"]
)
def test_a_calibrated_model_gives_its_training_nights_the_scorers_cap_time(method):
    errors = []
    for scored in (night(1), night(2)):
        found = detect_with(model(method), scored.source, silent).propose(Tuning())
        rates = [
            cap_parameters(phases, scored.source.hypnogram).cap_rate_pct
            for phases in (found, scored.phases)
        ]
        errors.append(rates[0] - rates[1])
    assert abs(np.mean(errors)) < 12


def test_the_papers_recipe_keeps_its_own_scale_and_threshold():
    nights = prepared(recipe_of("lda"))[:2]
    published = fit_model("lda", nights, Procedure(calibrated=False), silent)
    assert set(published.arrays) == {"weights", "offsets", "classes"}
    assert detect_with(published, night(3).source, silent).threshold(Tuning()) == 0
    assert fit_model("lda", nights, USUAL, silent).is_calibrated and not published.is_calibrated


@pytest.mark.parametrize(
    ("method", "header", "rows"),
    [("svm-rbf", ["cost", "gamma", "kappa"], 6), ("ann", ["hidden_neurons", "squared_error"], 3)],
)
def test_a_model_keeps_the_curve_of_its_search(method, header, rows):
    first, *curve = model(method).provenance["search_curve"]
    assert (first, len(curve)) == (header, rows)
    if settings := model(method).provenance.get("settings"):
        assert max(curve, key=lambda row: row[-1])[:-1] == list(settings.values())


def test_cut_phases_are_the_a_phases_and_the_b_phases_between_them():
    labels = np.zeros(200, dtype=np.int8)
    for start, stop in ((10, 15), (30, 34), (100, 105), (120, 125), (140, 145)):
        labels[start:stop] = 1
    labels[130] = UNLABELLED
    usable = np.arange(200) != 102
    assert scored_phases(labels, usable) == [
        (10, 15), (15, 30), (30, 34), (105, 120), (120, 125), (140, 145),
    ]  # fmt: skip


def test_an_roc_worked_out_by_hand():
    curve = roc_of(np.array([True, False, True, False]), np.array([4.0, 3, 2, 1]))
    assert curve.area == 0.75
    assert [curve.true_positive_rate[percent] for percent in (0, 49, 50, 100)] == [0.5, 0.5, 1, 1]


def test_whole_phases_of_an_unseen_subject_are_told_apart():
    tests = phase_tests([night(seed) for seed in range(1, 6)], silent, unheard)
    assert list(tests["subspace"].roc) == ["discriminant", "feature 1", "feature 2"]
    for test in tests.values():
        assert len(test.nights) == 5 and test.accuracy > 0.65
        assert test.roc["discriminant"].area > 0.75


@needs_shared
@pytest.mark.parametrize("method", ["lda", "ann-2010", "subspace-baseline"])
def test_calibrated_on_real_eeg_a_model_tells_the_quiet_part_from_the_whole(method):
    source, labels = real_night("sleep83")
    nights = prepare([LabelledNight("", source, labels, "")], recipe_of(method), silent, unheard)
    fitted = fit_model(method, nights, USUAL, silent)
    whole, quiet = (
        cap_rate(eeg, detect_with(fitted, eeg, silent).propose(Tuning()))
        for eeg in (source, quiet_night())
    )
    assert whole == pytest.approx(cap_rate(source, labels), abs=5) and quiet < 25
    if method == "ann-2010":  # without a delta descriptor it could not see an A1
        assert "low_delta" in fitted.provenance["descriptors_kept"]
