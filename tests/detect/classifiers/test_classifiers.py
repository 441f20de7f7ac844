"""The stored arrays predict as scikit-learn's fitted classifiers do; networks and the search."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import AdaBoostClassifier
from sklearn.metrics import cohen_kappa_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from capviewer.detect.classifiers import standard
from capviewer.detect.classifiers.base import Classifier, Examples
from capviewer.detect.classifiers.network import (
    Network,
    fit_ensemble,
    levenberg_marquardt,
    logsig,
    majority_vote,
)
from capviewer.detect.classifiers.standard import ADABOOST, NEIGHBOURS
from capviewer.detect.methods import analyse
from capviewer.detect.papers.mariani import correlation_analysis
from capviewer.detect.training.search import Pool, fit_best, grid, kappa
from capviewer.progress import silent
from tests.detect.papers.nights import model, model_path, night


def problem(classes):
    x, y = make_classification(
        1200, 7, n_informative=5, n_redundant=0, n_classes=classes, flip_y=0, random_state=0
    )
    training = np.concatenate([np.flatnonzero(y == label)[:200] for label in range(classes)])
    return x[training] / 5, y[training], np.delete(x, training, axis=0) / 5


def pool_of(subjects, rows=300):
    """A is where the two features differ in sign, which no straight line can tell."""
    x = np.random.default_rng(0).normal(size=(subjects, rows, 2))
    nights = [
        Examples(own, (own.prod(axis=1) < 0).astype(int), (), range(rows), i)
        for i, own in enumerate(x)
    ]
    return Pool.of(nights)


CASES = {
    "linear": (standard.LINEAR, {}, LinearDiscriminantAnalysis()),
    "quadratic": (standard.QUADRATIC, {}, QuadraticDiscriminantAnalysis()),
    "polynomial": (
        standard.POLYNOMIAL,
        {"cost": 8.0, "order": 3},
        OneVsRestClassifier(SVC(C=8, kernel="poly", gamma=1, coef0=1)),
    ),
    "gaussian": (
        standard.GAUSSIAN,
        {"cost": 2.0, "gamma": 0.5},
        OneVsRestClassifier(SVC(C=2, gamma=0.5)),
    ),
    "neighbours": (NEIGHBOURS, {"neighbours": 9}, KNeighborsClassifier(9)),
    "adaboost": (ADABOOST, {"learners": 20}, AdaBoostClassifier(n_estimators=20, random_state=0)),
}


@pytest.mark.parametrize(
    ("name", "classes"), [(n, c) for n in CASES for c in (2, 4) if (n, c) != ("adaboost", 4)]
)
def test_the_arrays_predict_as_scikit_learn_does(name, classes):
    classifier, settings, theirs = CASES[name]
    x, y, unseen = problem(classes)
    ours = classifier.evidence(classifier.fit(x, y, **settings), unseen).argmax(axis=1)
    # Versions of scikit-learn differ on dividing a covariance by n or by n − 1.
    assert np.sum(ours != theirs.fit(x, y).predict(unseen)) <= (name == "quadratic")


def test_mahalanobis_distances_are_scipys():
    x, y, unseen = problem(2)
    classifier = standard.MAHALANOBIS
    evidence = classifier.evidence(classifier.fit(x, y), unseen)
    for label in (0, 1):
        own = x[y == label]
        inverse = np.linalg.inv(np.cov(own.T, bias=True))
        theirs = cdist(unseen, [own.mean(axis=0)], "mahalanobis", VI=inverse)[:, 0]
        np.testing.assert_allclose(-2 * evidence[:, label], theirs**2, rtol=1e-3)


@pytest.mark.parametrize("outputs", [1, 2])
def test_the_networks_jacobian_is_its_slope(outputs):
    rng = np.random.default_rng(0)
    network, x = Network.random(3, 4, outputs, rng), rng.normal(size=(5, 3))
    jacobian = network.jacobian(x)
    for weight, step in enumerate(1e-6 * np.eye(jacobian.shape[2])):
        slope = (logsig(network.moved(step).logits(x)) - logsig(network.logits(x))) / 1e-6
        np.testing.assert_allclose(jacobian[:, :, weight], slope, atol=1e-5)


def test_levenberg_marquardt_learns_what_no_line_can():
    pool = pool_of(2)
    training, validation = ((pool.x[i::2], pool.y[i::2, None].astype(float)) for i in (0, 1))
    start = Network.random(2, 6, 1, np.random.default_rng(0))
    # A line, like a guess, leaves an error of 0.25.
    assert levenberg_marquardt(start, training, validation).error(*validation) < 0.08


def test_one_network_a_subject_and_the_majority_decides():
    pool = pool_of(3, rows=150)
    arrays, findings = fit_ensemble(pool, 1, False, silent)
    assert len(findings["hidden_neurons"]) == 3
    scaled = (pool.x - arrays["centre"]) / arrays["scale"]
    networks = [Network(arrays[f"hidden/{i}"], arrays[f"output/{i}"]) for i in range(3)]
    votes = sum(logsig(network.logits(scaled))[:, 0] > 0.5 for network in networks)
    np.testing.assert_array_equal(majority_vote(arrays, pool.x).argmax(axis=1), votes >= 2)
    assert np.mean((votes >= 2) == pool.y) > 0.9


def test_classes_are_balanced_by_thinning_the_background_evenly():
    y = np.array([1] * 20 + [0] * 200)
    pool = Pool(np.zeros((220, 1)), y, np.zeros(220, dtype=int))
    assert pool.sample(pool.all_rows(), 1000).tolist() == [*range(25, 220, 10), *range(20)]


@pytest.mark.parametrize(
    ("subjects", "every_subject", "folds"), [(7, False, 7), (12, False, 7), (12, True, 12)]
)
def test_no_subject_is_on_both_sides_of_a_fold(subjects, every_subject, folds):
    pool = pool_of(subjects, rows=50)
    assert len(pool.folds(every_subject)) == folds
    for training, test in pool.folds(every_subject):
        assert not set(pool.subjects[training]) & set(pool.subjects[test])


def test_the_search_is_not_fooled_by_settings_that_only_memorise():
    candidates = grid(cost=[100.0], gamma=[1e6, 1.0, 1e-9])
    fitted = fit_best(standard.GAUSSIAN, pool_of(3, rows=100), candidates, False, silent)
    assert fitted.findings["settings"]["gamma"] == 1.0


def test_the_last_fit_has_every_subject():
    spy = Classifier(lambda x, y, s: {"seen": np.unique(x)}, lambda _, x: np.zeros((len(x), 2)))
    pool = pool_of(3)
    pool = pool._replace(x=pool.subjects[:, None])
    assert fit_best(spy, pool, grid(s=[1, 2]), False, silent).arrays["seen"].tolist() == [0, 1, 2]


def test_kappa_is_scikit_learns():
    truth, noise = np.random.default_rng(0).integers(0, 4, (2, 500))
    found = np.where(noise > 1, truth, noise)
    assert kappa(truth, found) == pytest.approx(cohen_kappa_score(truth, found))


def test_the_correlation_analysis_drops_the_first_of_each_redundant_pair():
    a, b, c, d = np.random.default_rng(0).normal(size=(4, 3000))
    x = np.column_stack([a, a + 0.5 * b, c, c + d])
    correlations, kept = correlation_analysis([x])
    np.testing.assert_allclose(correlations, np.corrcoef(x.T), atol=1e-9)
    assert kept == [1, 2, 3]


def test_a_descriptor_goes_only_if_the_one_that_makes_it_redundant_stays():
    a, b = np.random.default_rng(0).normal(size=(2, 3000))
    chain = np.column_stack([a - 0.5 * b, a, a + 0.6 * b])  # 0.89 and 0.86; the ends 0.54
    assert correlation_analysis([chain])[1] == [0, 2]


def test_subtypes_are_fitted_in_their_true_shares():
    y = np.repeat([0, 1, 2, 3], [8000, 1200, 780, 20])
    pool = Pool.of([Examples(np.zeros((len(y), 1)), y, (), np.arange(len(y)))], subtypes=True)
    assert np.bincount(y[pool.sample(pool.all_rows(), 1000)]).tolist() == [800, 120, 78, 10]


def test_the_2010_networks_use_and_show_only_what_the_analysis_keeps(tmp_path):
    provenance = model("ann-2010").provenance
    assert "low_delta_activity" in provenance["descriptors_dropped"]
    assert len(provenance["correlations"]) == 1 + 9
    traces = analyse(night(3).source, model=model_path("ann-2010", tmp_path)).traces
    assert len(traces) == len(provenance["descriptors_kept"])
    assert "Low delta activity" not in [trace.name for trace in traces]
