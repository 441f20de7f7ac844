"""Logistic regression that stays near given weights until the evidence says otherwise.

scikit-learn shrinks only towards zero, and importing it would take most of the time allowed.
"""

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.series import Mask, Series

_MOST_STEPS = 30
_SETTLED = 1e-4


def sigmoid(log_odds: Series) -> Series:
    """The probability that has these log-odds."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def fit_logistic(
    features: NDArray[np.floating],
    is_true: Mask,
    prior: Series,
    stiffness: Series,
    counts: Series | float = 1.0,
) -> NDArray[np.float64]:
    """Minimise the log loss plus ½ Σ stiffness × (weight − prior)², by Newton's method.

    `counts` says how much each row counts.
    """
    features = features.astype(np.float64)

    def loss(weights: Series) -> float:
        logits = features @ weights
        penalty = stiffness @ (weights - prior) ** 2 / 2
        return float((counts * np.logaddexp(0, np.where(is_true, -logits, logits))).sum() + penalty)

    weights = prior.astype(np.float64)
    for _ in range(_MOST_STEPS):
        chance = sigmoid(features @ weights)
        slope = features.T @ (counts * (chance - is_true)) + stiffness * (weights - prior)
        curvature = (features.T * (counts * chance * (1 - chance))) @ features + np.diag(stiffness)
        step = np.linalg.solve(curvature, slope)
        before = loss(weights)
        while loss(weights - step) > before and np.abs(step).max() > _SETTLED:
            step /= 2
        weights -= step
        if np.abs(step).max() <= _SETTLED:
            break
    return weights
