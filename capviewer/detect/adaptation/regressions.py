"""The regressions that describe a reviewer: what they accept, their edges and their subtypes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from capviewer.detect.adaptation.candidates import PRIOR
from capviewer.detect.adaptation.logistic import fit_logistic, sigmoid
from capviewer.detect.default.band_scores import STEPS
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.score_detection import fast_steps
from capviewer.errors import InputError
from capviewer.scoring.phases import Phase, Subtype
from capviewer.scoring.rules import SUBTYPES
from capviewer.scoring.spans import Times, columns
from capviewer.signals.series import Mask, Series
from capviewer.signals.stretches import means


@dataclass(frozen=True, eq=False)
class Chances:
    """A Bayesian logistic regression, fitted: its weights are normal with this covariance."""

    #: A row for each candidate.
    features: Series
    weights: Series
    covariance: Series

    @cached_property
    def probability(self) -> Series:
        """Each candidate's probability, with the doubt about the weights averaged in."""
        variance = variances(self.features, self.covariance)
        return sigmoid(self.features @ self.weights / np.sqrt(1 + np.pi / 8 * variance))

    def drawn_log_odds(self, count: int, rng: np.random.Generator) -> Series:
        """A row for each of `count` sets of weights that fit the answers."""
        noise = rng.standard_normal((count, len(self.weights)))
        weights = self.weights + noise @ np.linalg.cholesky(self.covariance).T
        return weights.astype(np.float32) @ self.features.T.astype(np.float32)


def fit_chances(features: Series, holds_phase: Mask, examined: Mask) -> Chances:
    """The posterior of the weights, as a normal distribution (Laplace's approximation)."""
    mean, spread = np.array(list(PRIOR.values())).T
    rows = features[examined]
    weights = fit_logistic(rows, holds_phase[examined], mean, spread**-2)
    chance = sigmoid(rows @ weights)
    doubt = chance * (1 - chance)
    covariance = np.linalg.inv((rows.T * doubt) @ rows + np.diag(spread**-2))
    # Where nearly all answers are alike, the posterior's mean lies well beyond its mode.
    skew = doubt * (chance - 0.5) * variances(rows, covariance)
    return Chances(features, weights + covariance @ (skew @ rows), covariance)


def variances(rows: Series, covariance: Series) -> Series:
    """The variance of each row's log-odds."""
    return np.asarray(np.einsum("ij,ij->i", rows @ covariance, rows))


#: The features that the shift depends on, and the standard deviation of each weight, in ms.
EDGE_PRIOR_MS = {
    "level": 1000.0,
    "detector": 200.0,
    "duration": 1000.0,
    "fast": 700.0,
    "quiet": 1000.0,
}
_COLUMNS = [list(PRIOR).index(name) for name in EDGE_PRIOR_MS]
#: How far single edges usually scatter.
SCATTER_MS = 2000.0
#: One phase that runs on for half a minute says little about the others.
LARGEST_ERROR_MS = 10_000


@dataclass(frozen=True, eq=False)
class EdgeModel:
    """How much later than a candidate's outline this reviewer puts a phase's edges, in ms.

    Faint phases' outlines tend to be too short. So that this is not carried over to clear ones,
    each shift is a regression on the kind of candidate.
    """

    #: A row for the onset, and one for the end.
    weights: Series

    @classmethod
    def of(cls, features: Series, errors: Times) -> "EdgeModel":
        """Fit to the candidates that hold a phase, and how far its edges were off."""
        rows = features[:, _COLUMNS]
        tamed = np.clip(errors, -LARGEST_ERROR_MS, LARGEST_ERROR_MS)
        stiffness = (SCATTER_MS / np.array(list(EDGE_PRIOR_MS.values()))) ** 2
        covariance = np.linalg.inv(rows.T @ rows + np.diag(stiffness))
        return cls(tamed @ rows @ covariance)


def shifts(weights: Series, features: Series) -> Series:
    """How much later than each place's outline its phase starts, and ends."""
    return weights @ features[:, _COLUMNS].T


#: The weights of the features, and then where A2 and A3 begin. These are the default detector's:
#: the log-odds of the fast share alone, cut at 20 and 50 %.
USUAL_SUBTYPES = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, math.log(0.2 / 0.8), 0.0)
#: How firmly each keeps to its usual value.
_STIFFNESS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 0.3, 0.3)


class SubtypeFeatures:
    """The measures of a stretch that decide its subtype, and an ordinal regression on them.

    Saved models hold weights of these, so any change needs a new `ReviewerModel.VERSION`.
    """

    def __init__(self, source: DetectorInput) -> None:
        rhythms = source.rhythms
        self._fast = 1.0 * fast_steps(source, rhythms)
        levels = rhythms.momentary_slow, rhythms.momentary_fast
        rises = rhythms.rise["alpha"], rhythms.rise["delta"]
        # One huge burst must not outvote a night of ordinary ones.
        self._levels = [np.clip(np.nan_to_num(values), -3, 5) for values in (*levels, *rises)]

    def subtypes(self, edges: Times, weights: Sequence[float]) -> list[Subtype]:
        """The subtype of each stretch, from a row of onsets and a row of ends."""
        ranks = np.searchsorted(weights[-2:], self.table(edges) @ weights[:-2])
        return [SUBTYPES[rank] for rank in ranks]

    def fitted_to(self, phases: Sequence[Phase]) -> Series:
        """Fit the weights. Each phase says whether it is past each of the two cuts."""
        table = self.table(columns((p.onset_ms, p.end_ms) for p in phases))
        ranks = np.array([SUBTYPES.index(phase.subtype) for phase in phases])
        fitted = fit_logistic(
            np.hstack([np.vstack([table, table]), -np.repeat(np.eye(2), len(ranks), axis=0)]),
            np.concatenate([ranks > 0, ranks > 1]),
            np.array(USUAL_SUBTYPES),
            np.array(_STIFFNESS),
        )
        return np.append(fitted[:-2], np.sort(fitted[-2:]))

    def table(self, edges: Times) -> Series:
        """A row of measures for each stretch: its fast share, its length, and four levels."""
        starts, stops = np.rint(edges * STEPS / 1000).astype(np.intp)
        stops = np.maximum(stops, starts + 1)
        share = np.clip(means(self._fast, starts, stops), 0.05, 0.95)
        features = [
            np.log(share / (1 - share)),
            np.log((stops - starts) / STEPS / 8),
            *(means(values, starts, stops) - 1 for values in self._levels),
        ]
        return np.stack(features, axis=1)


#: The method of every detection that follows what was learnt.
METHOD = "learnt"


@dataclass(frozen=True)
class Stored:
    """What was learnt, as the plain numbers that a review's settings and a model file hold.

    Each field of a subclass is a number or a tuple of numbers, and has a default.
    """

    #: Goes up whenever the numbers, or the features that they weigh, change their meaning.
    VERSION: ClassVar[int]

    def to_json(self) -> dict[str, Any]:
        numbers = {name: np.asarray(value).tolist() for name, value in asdict(self).items()}
        return {"version": self.VERSION, **numbers}

    @classmethod
    def wrote(cls, stored: Mapping[str, Any]) -> bool:
        return np.array_equal(stored.get("version", 0), cls.VERSION)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        if not cls.wrote(stored):
            raise InputError("what was learnt comes from another version of capviewer: learn again")
        values: dict[str, Any] = {}
        for name, default in asdict(cls()).items():
            value = np.asarray(stored.get(name))
            is_numeric = value.dtype.kind in "iuf" and (np.abs(value) < 1e6).all()
            if not is_numeric or value.shape != np.shape(default):
                raise InputError(f"what was learnt is damaged ({name}): learn again")
            values[name] = type(default)(value.tolist())
        return cls(**values)
