"""Mariani et al. 2012: seven classifiers on seven descriptors, and the networks of 2010."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from capviewer.detect.classifiers import standard
from capviewer.detect.classifiers.base import (
    Classifier,
    Examples,
    Fitted,
    Labels,
    Matrix,
    Procedure,
    Recipe,
    Rows,
    score_of,
    where_known,
)
from capviewer.detect.classifiers.network import fit_ensemble, majority_vote, mean_output
from capviewer.detect.classifiers.standard import ADABOOST
from capviewer.detect.inputs import DetectorInput, descriptor_traces
from capviewer.detect.score_detection import ScoreDetection
from capviewer.detect.training.calibration import rescaled, rescaled_nights
from capviewer.detect.training.model_file import Model, cached_features
from capviewer.detect.training.search import (
    Criterion,
    Pool,
    Settings,
    accuracy,
    evidence_of,
    fit_best,
    grid,
    kappa,
    powers_of_two,
)
from capviewer.progress import Progress, part_of
from capviewer.signals.descriptors import NINE, homogenised
from capviewer.signals.series import Mask, Series

#: The paper drops one of a pair at 0.86 and keeps both at 0.74.
REDUNDANT_FROM = 0.8


class _Plan(NamedTuple):
    classifier: Classifier
    #: How far the sensitivity control moves the threshold on this classifier's score.
    spread: float
    short_grid: Sequence[Settings] = ({},)
    full_grid: Sequence[Settings] = ({},)
    criterion: Criterion = kappa


def _gammas(sigmas: Sequence[float]) -> list[float]:
    return [1 / (2 * sigma**2) for sigma in sigmas]


_PLANS = {
    "lda": _Plan(standard.LINEAR, 1.3),
    "qda": _Plan(standard.QUADRATIC, 2.0),
    "mahalanobis": _Plan(standard.MAHALANOBIS, 2.0),
    "svm-poly": _Plan(
        standard.POLYNOMIAL,
        1.0,
        grid(cost=powers_of_two(-1, 7, 4), order=(2, 3)),
        grid(cost=powers_of_two(-30, 12), order=range(1, 7)),
    ),
    "svm-rbf": _Plan(
        standard.GAUSSIAN,
        1.0,
        grid(cost=powers_of_two(1, 9, 4), gamma=_gammas(powers_of_two(-2, 0, 2))),
        grid(cost=powers_of_two(-5, 12), gamma=_gammas(powers_of_two(-12, 5))),
    ),
    "adaboost": _Plan(
        ADABOOST, 0.5, grid(learners=(5, 10, 20)), grid(learners=range(1, 21)), accuracy
    ),
}


def correlation_analysis(nights: Sequence[Matrix]) -> tuple[Matrix, list[int]]:
    """The descriptors' mean correlations, and the descriptors that are kept.

    Of a redundant pair the first goes, but only if the second stays.
    """
    matrices = []
    for x in nights:
        centred = x - x.mean(axis=0, dtype=float)
        unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-30)
        matrices.append(unit.T @ unit)
    correlations = np.mean(matrices, axis=0)
    kept: list[int] = []
    for index in reversed(range(len(correlations))):
        if all(abs(correlations[index, other]) < REDUNDANT_FROM for other in kept):
            kept.insert(0, index)
    return correlations, kept


def _as_matrix(descriptors: Mapping[str, Series], usable: Mask) -> Matrix:
    """Stack the descriptors. The activities, in µV², are scaled from 0 to 1 like the others."""
    columns = []
    for name, values in descriptors.items():
        if "activity" in name and usable.any():
            values = np.minimum(values / (np.quantile(values[usable], 0.995) or 1.0), 1)
        columns.append(values)
    return np.column_stack(columns).astype(np.float32)


def _examples_2012(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    usable = source.usable
    x = cached_features("seven-1", [source.eeg, usable], lambda: _as_matrix(source.seven, usable))
    return Examples.of(x, labels, usable, (source.derivation.name,))


def _fit_2012(method: str, nights: list[Examples], how: Procedure, progress: Progress) -> Fitted:
    nights, scale = rescaled_nights(nights, how.calibrated)
    if method == "ann":
        arrays, findings = fit_ensemble(Pool.of(nights), 1, how.full_grid, progress)
    else:
        plan = _PLANS[method]
        candidates = plan.full_grid if how.full_grid else plan.short_grid
        arrays, findings = fit_best(
            plan.classifier, Pool.of(nights), candidates, how.full_grid, progress, plan.criterion
        )
    return Fitted({**arrays, **scale}, findings)


def _classified(model: Model, x: Matrix, night: Matrix) -> Matrix:
    x = rescaled(model.arrays, x, night)
    if model.method in _PLANS:
        return evidence_of(_PLANS[model.method].classifier, model.arrays, x)
    vote = majority_vote if model.method == "ann" else mean_output
    return where_known(x, lambda rows: vote(model.arrays, rows))


def _evidence_2012(model: Model, night: Examples, rows: Rows) -> Matrix:
    return _classified(model, night.x[rows], night.x)


def _detect_2012(source: DetectorInput, model: Model, progress: Progress) -> ScoreDetection:
    source.prepare(part_of(progress, 0, 0.8))
    progress(0.8, "Classifying")
    x = _as_matrix(source.seven, source.usable)
    score = score_of(_classified(model, x, x[source.usable]))
    spread = 1.5 if model.method == "ann" else _PLANS[model.method].spread
    return ScoreDetection(source, model.method, score, descriptor_traces(source.seven), 0.0, spread)


def _examples_2010(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    """The nine descriptors as they are correlated, then the nine as they are classified."""
    usable = source.usable

    def both() -> Matrix:
        return np.column_stack(
            [*source.nine.values(), _as_matrix(homogenised(source.nine), usable)]
        )

    x = cached_features("nine-1", [source.eeg, usable], both)
    return Examples.of(x, labels, usable, (source.derivation.name,))


def _fit_2010(method: str, nights: list[Examples], how: Procedure, progress: Progress) -> Fitted:
    correlations, kept = correlation_analysis([night.x[:, : len(NINE)] for night in nights])
    pruned = [night._replace(x=night.x[:, len(NINE) :][:, kept]) for night in nights]
    pruned, scale = rescaled_nights(pruned, how.calibrated)
    arrays, findings = fit_ensemble(Pool.of(pruned), 2, how.full_grid, progress)
    pairs = combinations(range(len(NINE)), 2)
    analysis = {
        "descriptors_kept": [NINE[index] for index in kept],
        "descriptors_dropped": [name for index, name in enumerate(NINE) if index not in kept],
        "redundant_pairs": {
            f"{NINE[a]} and {NINE[b]}": round(float(correlations[a, b]), 2)
            for a, b in pairs
            if abs(correlations[a, b]) >= REDUNDANT_FROM
        },
        "correlations": [list(NINE), *np.round(correlations, 3).tolist()],
    }
    return Fitted({**arrays, **scale, "kept": np.array(kept)}, {**findings, **analysis})


def _evidence_2010(model: Model, night: Examples, rows: Rows) -> Matrix:
    x = night.x[:, len(NINE) + model.arrays["kept"]]
    return _classified(model, x[rows], x)


def _detect_2010(source: DetectorInput, model: Model, progress: Progress) -> ScoreDetection:
    source.prepare(progress)
    used = homogenised({NINE[index]: source.nine[NINE[index]] for index in model.arrays["kept"]})
    x = _as_matrix(used, source.usable)
    score = score_of(_classified(model, x, x[source.usable]))
    return ScoreDetection(source, model.method, score, descriptor_traces(used), 0.0, 0.7)


RECIPE_2012 = Recipe(_examples_2012, _fit_2012, _evidence_2012, _detect_2012)
RECIPE_2010 = Recipe(_examples_2010, _fit_2010, _evidence_2010, _detect_2010)
