"""The standard classifiers: discriminants, nearest neighbours, support vectors and AdaBoost."""

from functools import partial
from typing import Any

import numpy as np

from capviewer.detect.classifiers.base import (
    Arrays,
    Classifier,
    Labels,
    Matrix,
    against_b,
    squared_distances,
)

#: Keeps a covariance invertible when a feature is constant or repeats another.
_SHRINKAGE = 1e-6


def _fit_linear(x: Matrix, y: Labels) -> Arrays:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    fitted = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=_SHRINKAGE).fit(x, y)
    return {"weights": fitted.coef_, "offsets": fitted.intercept_}


def _linear(arrays: Arrays, x: Matrix) -> Matrix:
    evidence = x @ arrays["weights"].T + arrays["offsets"]
    return against_b(evidence[:, 0]) if evidence.shape[1] == 1 else evidence


def _fit_gaussians(x: Matrix, y: Labels, with_volume: bool) -> Arrays:
    """Fit a Gaussian to each class. Without its volume and its share, the nearest class wins."""
    from sklearn.covariance import ShrunkCovariance

    fits = [
        ShrunkCovariance(store_precision=False, shrinkage=_SHRINKAGE).fit(x[y == label])
        for label in range(y.max() + 1)
    ]
    variances, axes = np.linalg.eigh([fit.covariance_ for fit in fits])
    variances = np.maximum(variances, 1e-12)
    return {
        "means": np.array([fit.location_ for fit in fits]),
        "whitening": axes / np.sqrt(variances)[:, None, :],
        "offsets": (np.log(np.bincount(y) / len(y)) - np.log(variances).sum(axis=1) / 2)
        * with_volume,
    }


def _gaussians(arrays: Arrays, x: Matrix) -> Matrix:
    whitened = (x - arrays["means"][:, None, :]) @ arrays["whitening"]
    return arrays["offsets"] - 0.5 * np.square(whitened).sum(axis=2).T


LINEAR = Classifier(_fit_linear, _linear, search_rows=8000)
QUADRATIC = Classifier(partial(_fit_gaussians, with_volume=True), _gaussians, search_rows=8000)
MAHALANOBIS = Classifier(partial(_fit_gaussians, with_volume=False), _gaussians)


# The k nearest neighbours.


def _fit_neighbours(x: Matrix, y: Labels, neighbours: int) -> Arrays:
    return {"points": x.astype(np.float32), "labels": y, "neighbours": np.array(neighbours)}


def _neighbours_evidence(arrays: Arrays, x: Matrix) -> Matrix:
    """The share of the neighbours that each class has."""
    labels = arrays["labels"]
    count = min(int(arrays["neighbours"]), len(labels))
    distances = squared_distances(x.astype(np.float32), arrays["points"])
    nearest = labels[np.argpartition(distances, count - 1, axis=1)[:, :count]]
    return np.column_stack([(nearest == label).mean(axis=1) for label in range(labels.max() + 1)])


NEIGHBOURS = Classifier(_fit_neighbours, _neighbours_evidence, rows=8000, search_rows=2400)


# Support vector machines: one for A against B, or one for each class against all others.


def _fit_polynomial(x: Matrix, y: Labels, cost: float, order: int) -> Arrays:
    machines = _fit_svm(x, y, C=cost, kernel="poly", degree=order, gamma=1.0, coef0=1.0)
    return {**machines, "order": np.array(order)}


def _fit_gaussian(x: Matrix, y: Labels, cost: float, gamma: float) -> Arrays:
    return {**_fit_svm(x, y, C=cost, kernel="rbf", gamma=gamma), "gamma": np.array(gamma)}


def _fit_svm(x: Matrix, y: Labels, **settings: Any) -> Arrays:
    """Fit the machines, which share one table of support vectors, with a column of weights each."""
    from sklearn.svm import SVC

    classes = [1] if y.max() == 1 else range(y.max() + 1)
    weights, offsets = np.zeros((len(x), len(classes))), np.zeros(len(classes))
    for column, label in enumerate(classes):
        machine = SVC(**settings).fit(x, y == label)
        weights[machine.support_, column] = machine.dual_coef_[0]
        offsets[column] = machine.intercept_[0]
    supports = weights.any(axis=1)
    return {"vectors": x[supports], "weights": weights[supports], "offsets": offsets}


def _svm_evidence(arrays: Arrays, x: Matrix) -> Matrix:
    if "order" in arrays:
        base = 1 + x @ arrays["vectors"].T
        kernel = base.copy()
        for _ in range(int(arrays["order"]) - 1):  # many times faster than a power
            kernel *= base
    else:
        kernel = np.exp(-arrays["gamma"] * squared_distances(x, arrays["vectors"]))
    margins = kernel @ arrays["weights"] + arrays["offsets"]
    return against_b(margins[:, 0]) if margins.shape[1] == 1 else margins


POLYNOMIAL = Classifier(_fit_polynomial, _svm_evidence, rows=6000, search_rows=1500)
GAUSSIAN = Classifier(_fit_gaussian, _svm_evidence, rows=6000, search_rows=1500)


# AdaBoost over decision stumps.


def _fit_adaboost(x: Matrix, y: Labels, learners: int) -> Arrays:
    from sklearn.ensemble import AdaBoostClassifier

    boosted = AdaBoostClassifier(n_estimators=learners, random_state=0).fit(x, y)
    trees = [stump.tree_ for stump in boosted.estimators_]
    # A stump that found no split is a single leaf, which then stands for both sides.
    sides = np.array([tree.value[[min(1, tree.node_count - 1), -1], 0].argmax(1) for tree in trees])
    weights = boosted.estimator_weights_[: len(trees)]
    return {
        "features": np.array([max(tree.feature[0], 0) for tree in trees]),
        "thresholds": np.array([tree.threshold[0] for tree in trees]),
        "votes": (2 * sides - 1) * weights[:, None] / weights.sum(),
    }


def _adaboost_evidence(arrays: Arrays, x: Matrix) -> Matrix:
    below = x[:, arrays["features"]] <= arrays["thresholds"]
    votes = arrays["votes"]
    return against_b(np.where(below, votes[:, 0], votes[:, 1]).sum(axis=1))


ADABOOST = Classifier(_fit_adaboost, _adaboost_evidence, rows=40_000, search_rows=3000)
