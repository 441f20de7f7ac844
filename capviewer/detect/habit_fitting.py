"""Finding the habits that would have asked the fewest corrections of a reviewer."""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from capviewer.detect.evidence import Edges, Evidence
from capviewer.detect.habits import MOST_SHIFT_S, Habits, second_features, subtype_features
from capviewer.detect.logistic import fit_logistic
from capviewer.detect.postprocess import SHORTEST_S, above_thresholds
from capviewer.detect.score_detection import ScoreDetection
from capviewer.scoring.phases import Subtype
from capviewer.signals.series import Series, run_edges, widened

#: The log-odds of an A-second rise by about this for each unit of the default score.
_LOG_ODDS_PER_UNIT = 3.0
#: How firmly weights keep to the default detector's: its own two, and all the others.
_SECOND_STIFFNESS = (2.0, 30.0)
_SUBTYPE_STIFFNESS, _CUT_STIFFNESS = 1.5, 0.7
#: What is tried around the thresholds at which the refitted score means even odds.
_LEVEL_STEPS = np.linspace(-0.3, 1.2, 11).tolist()
_LENGTH_STEPS = np.linspace(-0.3, 0.45, 6).tolist()
#: The corrections that a change of one unit of score, or of one second, has to save.
_PRICE_OF_LEVEL, _PRICE_OF_SHIFT = 4.0, 1.0
_CONTEXT_S = 30


class HabitFitter:
    """Holds what every fit on parts of one review has in common."""

    def __init__(self, default: ScoreDetection, evidence: Evidence) -> None:
        #: Only the seconds near the evidence are looked at, so a long night costs no more.
        self._near = np.flatnonzero(widened(evidence.judged, _CONTEXT_S, _CONTEXT_S))
        self._usable = default.source.usable[self._near]
        self._features = np.stack([column[self._near] for column in second_features(default)], 1)
        self._of_phase = {
            p: subtype_features(default, p.onset_ms, p.end_ms) for p in evidence.phases
        }

    def fit(self, evidence: Evidence) -> Habits:
        habits = replace(Habits(), second_weights=self._second_weights(evidence))
        return self._with_subtypes(self._with_timing(habits, evidence), evidence)

    def _second_weights(self, evidence: Evidence) -> tuple[float, ...]:
        """The score is scaled so that even odds lie at the default length threshold."""
        default = Habits()
        judged = evidence.judged[self._near]
        shift = np.zeros(len(default.second_weights))
        shift[1] = default.length_level
        stiffness = np.full(len(shift), _SECOND_STIFFNESS[1])
        stiffness[:2] = _SECOND_STIFFNESS[0]
        prior = _LOG_ODDS_PER_UNIT * (default.second_weights - shift)
        in_phase = evidence.in_phase[self._near][judged]
        weights = fit_logistic(self._features[judged], in_phase, prior, stiffness)
        return _rounded(weights / _LOG_ODDS_PER_UNIT + shift)

    def _with_timing(self, habits: Habits, evidence: Evidence) -> Habits:
        """Search the two thresholds together, then each edge's shift, and once more."""
        score = np.where(self._usable, self._features @ habits.second_weights, np.nan)
        found = lru_cache(None)(lambda level, length: self._found(score, level, length))

        def cost(tried: Habits) -> float:
            edges = found(tried.level, tried.length_level)
            moved = _closed(edges + np.array([-tried.earlier_s, tried.later_s]))
            turned = abs(tried.level - habits.level) + abs(tried.length_level - habits.length_level)
            shifted = abs(tried.earlier_s) + abs(tried.later_s)
            price = _PRICE_OF_LEVEL * turned + _PRICE_OF_SHIFT * shifted
            return evidence.timing_corrections(moved, graded=True) + price

        levels = [round(habits.level + step, 3) for step in _LEVEL_STEPS]
        lengths = [round(habits.length_level + step, 3) for step in _LENGTH_STEPS]
        pairs = [(level, length) for level, length in product(levels, lengths) if level >= length]
        shifts = range(-MOST_SHIFT_S // 2, MOST_SHIFT_S + 1)
        best = habits
        for _ in range(2):
            best = min((replace(best, later_s=shift) for shift in shifts), key=cost)
            best = min((replace(best, earlier_s=shift) for shift in shifts), key=cost)
            best = min((replace(best, level=a, length_level=b) for a, b in pairs), key=cost)
        return best

    def _found(self, score: Series, level: float, length: float) -> Edges:
        edges = run_edges(above_thresholds(score, level, length))
        return _closed(np.stack([self._near[edges[:, 0]], self._near[edges[:, 1] - 1] + 1.0], 1))

    def _with_subtypes(self, habits: Habits, evidence: Evidence) -> Habits:
        """Ordinal regression: each phase says whether it is past the first cut, and the second."""
        features = np.array([self._of_phase[phase] for phase in evidence.phases])
        ranks = np.array([list(Subtype).index(phase.subtype) for phase in evidence.phases])
        cuts = -np.repeat(np.eye(2), len(ranks), axis=0)
        fitted = fit_logistic(
            np.hstack([np.vstack([features, features]), cuts]),
            np.concatenate([ranks > 0, ranks > 1]),
            np.array(habits.subtype_weights + habits.subtype_cuts),
            np.array([_SUBTYPE_STIFFNESS] * features.shape[1] + [_CUT_STIFFNESS] * 2),
        )
        weights, cuts = fitted[:-2], np.sort(fitted[-2:])
        return replace(habits, subtype_weights=_rounded(weights), subtype_cuts=_rounded(cuts))


def _closed(edges: Edges) -> Edges:
    """A quick stand-in for post-processing: join runs under 2 s apart, and drop short ones."""
    edges = edges[edges[:, 1] > edges[:, 0]]
    if not len(edges):
        return edges
    apart = edges[1:, 0] - edges[:-1, 1] >= SHORTEST_S
    onsets, ends = edges[np.append(True, apart), 0], edges[np.append(apart, True), 1]
    return np.stack([onsets, ends], axis=1)[ends - onsets >= SHORTEST_S]


def _rounded(values: Series) -> tuple[float, ...]:
    return tuple(np.round(values, 4).tolist())
