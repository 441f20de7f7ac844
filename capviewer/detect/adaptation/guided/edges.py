"""Where this reviewer puts a phase's edges, against the outline of its place.

Questions are mostly about faint phases, whose outlines tend to be too short. So that this is not
carried over to the clear ones, the shift of an edge is a Bayesian regression on the kind of place.
"""

from dataclasses import dataclass

import numpy as np

from capviewer.detect.adaptation.guided.features import PRIOR
from capviewer.scoring.spans import Times
from capviewer.signals.series import Series

#: The features that the shift depends on, and the standard deviation of each weight, in ms.
EDGE_PRIOR_MS = {
    "level": 1000.0,
    "detector": 200.0,
    "duration": 1000.0,
    "fast": 700.0,
    "quiet": 1000.0,
}
_COLUMNS = [list(PRIOR).index(name) for name in EDGE_PRIOR_MS]
#: How far single edges usually scatter. That counts as much as this many answered phases.
_SCATTER_MS, _SCATTER_WEIGHT = 2000.0, 8
#: One phase that runs on for half a minute says little about the others.
_LARGEST_ERROR_MS = 10_000


@dataclass(frozen=True, eq=False)
class EdgeModel:
    """Each field has a row for the onset and one for the end, in ms. Positive is later."""

    weights: Series
    #: The standard deviation of single edges.
    scatter: Series
    #: A square root of the weights' covariance, for a scatter of 1.
    root: Series

    @classmethod
    def of(cls, features: Series, errors: Times) -> "EdgeModel":
        """From the features of the places that hold a phase, and how far its edges were off."""
        rows = features[:, _COLUMNS]
        tamed = np.clip(errors, -_LARGEST_ERROR_MS, _LARGEST_ERROR_MS)
        stiffness = (_SCATTER_MS / np.array(list(EDGE_PRIOR_MS.values()))) ** 2
        covariance = np.linalg.inv(rows.T @ rows + np.diag(stiffness))
        weights = tamed @ rows @ covariance
        squares = ((tamed - weights @ rows.T) ** 2).sum(axis=1, keepdims=True)
        variance = (squares + _SCATTER_WEIGHT * _SCATTER_MS**2) / (len(rows) + _SCATTER_WEIGHT)
        return cls(weights, np.sqrt(variance), np.linalg.cholesky(covariance))

    def drawn_shifts(self, features: Series, rng: np.random.Generator) -> Series:
        """Shifts as they might be: with the doubt about the weights, and each edge's scatter."""
        weights = self.weights + self.scatter * (
            rng.standard_normal(self.weights.shape) @ self.root.T
        )
        return shifts(weights, features) + self.scatter * rng.standard_normal((2, len(features)))


def shifts(weights: Series, features: Series) -> Series:
    """How much later than each place's outline its phase starts, and ends."""
    return weights @ features[:, _COLUMNS].T
