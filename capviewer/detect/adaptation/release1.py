"""What release 1 learnt from a reviewer. It is only read back, and must predict what it did."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from capviewer.detect.adaptation.regressions import METHOD, Stored
from capviewer.detect.interface import Trace
from capviewer.detect.release1 import DETECTION_LEVEL, LENGTH_LEVEL
from capviewer.detect.score_detection import ScoreDetection
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Subtype
from capviewer.signals.series import Mask, Run, Series, mask_of, moving_max, smoothed
from capviewer.signals.stretches import means, peaks

# What a scorer model may depend on. Nothing here depends on the night's amplitude.
#
# Saved models hold weights of these features, so none of them may change.

Table = NDArray[np.floating]

_NEAR_LAGS_S = (-2, -1, 0, 1, 2)
_FAR_LAGS_S = (-5, -3, 3, 5)
SECOND_FEATURES = 7 + 4 * len(_NEAR_LAGS_S) + 2 * len(_FAR_LAGS_S)
RUN_FEATURES = 16
SUBTYPE_FEATURES = 6
#: The background just before and after a run is measured over this long.
_FLANK_S = 15


class ScorerFeatures:
    """What release 1's learnt models weigh. The first of each set is its detector's score."""

    def __init__(self, default: ScoreDetection) -> None:
        source = self.source = default.source
        rhythms = default.release1
        self._fast_seconds = rhythms.fast_seconds
        self._score = _tamed(default.score.values)
        self._slow, self._fast = _tamed(rhythms.slow), _tamed(rhythms.fast)
        self._rise = {band: _tamed(rise) for band, rise in rhythms.rise.items()}
        self._light = source.stage_values({Stage.N1: 1})
        self._deep = source.stage_values({Stage.N3: 1, Stage.N4: 1})

    def of_seconds(self) -> Iterator[Series]:
        """The features that place a phase's edges, a column at a time to spare memory."""
        yield self._score
        yield np.ones_like(self._score)
        yield from (self._light, self._deep, moving_max(self._score, 4))
        delta, alpha, beta = (self._rise[band] for band in ("delta", "alpha", "beta"))
        # Unsmoothed, and no larger for a huge burst than for a clear one: it shows the edges.
        anything = np.clip(np.maximum(delta, beta + alpha / 2), 0, 2)
        for values in (delta, alpha, beta, anything):
            yield from (_lagged(values, lag) for lag in _NEAR_LAGS_S)
        for values in (self._slow, self._fast):
            yield from (_lagged(values, lag) for lag in _FAR_LAGS_S)
        yield from (smoothed(self._rise[band], (1, 2, 1)) for band in ("theta", "sigma"))

    def of_runs(self, runs: Sequence[Run]) -> Table:
        """The features that tell whether a candidate is a phase at all."""
        starts, stops = np.array(runs, dtype=np.intp).reshape(-1, 2).T
        series = [self._slow, self._fast, *self._rise.values()]
        flanks = [(starts - _FLANK_S, starts), (stops, stops + _FLANK_S)]
        columns = [
            peaks(self._score, starts, stops),
            np.ones(len(starts)),
            np.log((stops - starts) / 6),
            *(peaks(values, starts, stops) - 1 for values in (self._slow, self._fast)),
            *(means(values, starts, stops) - 0.7 for values in series),
            *(means(values, starts, stops) for values in (self._light, self._deep)),
            *(means(self._score, *flank) for flank in flanks),
        ]
        return np.stack(columns, axis=1)

    def in_deep_sleep(self, runs: Sequence[Run]) -> Mask:
        return self._deep[[start for start, _ in runs]] > 0

    def of_subtypes(self, runs: Sequence[Run]) -> Table:
        starts, stops = np.array(runs, dtype=np.intp).reshape(-1, 2).T
        share = np.clip(means(self._fast_seconds, starts, stops), 0.01, 0.99)
        series = self._slow, self._fast, self._rise["alpha"], self._rise["delta"]
        columns = [
            np.log(share / (1 - share)),
            np.log((stops - starts) / 8),
            *(means(values, starts, stops) - 1 for values in series),
        ]
        return np.stack(columns, axis=1)


def _tamed(values: Series) -> Series:
    """Limit a feature, so that one huge burst cannot outvote a night of ordinary ones."""
    return np.clip(np.nan_to_num(values), -3, 5)


def _lagged(values: Series, lag: int) -> Series:
    return np.pad(values, abs(lag))[abs(lag) + lag :][: len(values)]


# A scorer model: how one reviewer scores, as a few dozen numbers.


@dataclass(frozen=True)
class ScorerModel(Stored):
    """One reviewer's weights. The defaults give release 1's detector itself."""

    VERSION: ClassVar[int] = 1
    #: Edges: a candidate lasts while the weighted features of its seconds pass the threshold...
    second_weights: tuple[float, ...] = (1.0,) + (0.0,) * (SECOND_FEATURES - 1)
    length_level: float = LENGTH_LEVEL
    #: ...and then starts this much sooner and ends this much later.
    earlier_s: int = 0
    later_s: int = 0
    #: Strictness: the weights that give each candidate its score.
    run_weights: tuple[float, ...] = (1.0,) + (0.0,) * (RUN_FEATURES - 1)
    #: How far that score replaces the default's, from 0 to 1, in light and in deep sleep.
    trust: tuple[float, ...] = (1.0, 1.0)
    #: Subtypes: the weights, and where A2 and A3 begin; at first, the log-odds of 20 and 50 %.
    subtype_weights: tuple[float, ...] = (1.0,) + (0.0,) * (SUBTYPE_FEATURES - 1)
    subtype_cuts: tuple[float, ...] = (math.log(0.2 / 0.8), 0.0)


# The detection that follows a scorer model: first the edges, then which ones count.

_EXPLANATION = "How much each candidate is like the phases that this reviewer accepts."


@dataclass(frozen=True, eq=False, kw_only=True)
class LearntDetection(ScoreDetection):
    scorer: ScorerModel
    features: ScorerFeatures

    @classmethod
    def of(cls, default: ScoreDetection, scorer: ScorerModel) -> "LearntDetection":
        """Apply a model. Each candidate has one score, so sensitivity moves no edge."""
        features = ScorerFeatures(default)
        runs = _candidates(default, features, scorer)
        values = np.where(default.source.bad, np.float32("nan"), np.float32(0))
        table = features.of_runs(runs)
        trust = np.where(features.in_deep_sleep(runs), scorer.trust[1], scorer.trust[0])
        scores = trust * (table @ scorer.run_weights) + (1 - trust) * table[:, 0]
        for run, value in zip(runs, scores, strict=True):
            values[slice(*run)] = max(value, 0)
        score = Trace("Learnt score", values, _EXPLANATION)
        return cls(
            default.source, METHOD, score, default.traces, DETECTION_LEVEL, default.spread,
            scorer=scorer, features=features,
        )  # fmt: skip

    def subtypes(self, runs: Sequence[Run]) -> list[Subtype]:
        fastness = self.features.of_subtypes(runs) @ self.scorer.subtype_weights
        order = list(Subtype)
        return [order[rank] for rank in np.searchsorted(self.scorer.subtype_cuts, fastness)]


def _candidates(
    default: ScoreDetection, features: ScorerFeatures, scorer: ScorerModel
) -> list[Run]:
    """Whatever might be a phase, with the edges that this reviewer would give it."""
    shape = np.zeros(default.source.seconds)
    for weight, column in zip(scorer.second_weights, features.of_seconds(), strict=True):
        shape += weight * column
    runs = default.post_processed(shape > scorer.length_level)
    moved = ((start - scorer.earlier_s, stop + scorer.later_s) for start, stop in runs)
    return default.post_processed(mask_of(moved, len(shape)))
