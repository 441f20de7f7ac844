"""Bring a trained method's CAP rate in line with the scorer's.

The papers stretch each feature over the night's own range, so a quiet night is blown up until it
looks like any other. They also train on as many A seconds as B seconds, while only a fifth of NREM
is A. A calibrated model measures each feature against the night's background instead, and takes
its thresholds from the CAP rate of its training nights.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from capviewer.detect.classifiers.base import Arrays, Examples, Matrix, Recipe, score_of
from capviewer.detect.score_detection import SHORTEST_S, ScoreDetection
from capviewer.detect.training.model_file import Model
from capviewer.detect.training.search import in_blocks
from capviewer.scoring.agreement import Counts
from capviewer.scoring.phases import MAX_PHASE_MS
from capviewer.scoring.rules import PhaseArrays, find_sequences
from capviewer.signals.series import Mask, Series, above_thresholds, mask_of, run_edges

#: The share of the training seconds that lies beyond either end of the common scale.
_TAILS = 0.005
#: Length thresholds to try, as how many times the scorer's A seconds lie above them.
_LENGTH_SHARES = (0.6, 0.8, 1.0, 1.25, 1.6)
_BISECTIONS = 10
#: More seconds than this add only time. They are taken in blocks, so that sequences can form.
_MOST_SECONDS = 80_000
_BLOCK_S = 600
#: No sequence reaches across a break this long.
_BREAK_S = 2 * MAX_PHASE_MS // 1000


def rescaled_nights(nights: list[Examples], wanted: bool) -> tuple[list[Examples], Arrays]:
    """The nights on one scale for all, from 0 to 1, and the arrays that define that scale."""
    if not wanted:
        return nights, {}
    scaled = [_against_background(night.x, night.x) for night in nights]
    step = sum(map(len, scaled)) // _MOST_SECONDS + 1
    low, high = np.quantile(np.vstack([x[::step] for x in scaled]), [_TAILS, 1 - _TAILS], axis=0)
    arrays = {"scale_low": low, "scale_range": np.maximum(high - low, 1e-9)}
    return [night._replace(x=rescaled(arrays, night.x, night.x)) for night in nights], arrays


def rescaled(arrays: Arrays, x: Matrix, night: Matrix) -> Matrix:
    """Features as a model takes them. `night` holds those of the night's usable seconds."""
    if "scale_low" not in arrays or not len(night):
        return x
    scaled = (_against_background(x, night) - arrays["scale_low"]) / arrays["scale_range"]
    return np.clip(scaled, 0, 1).astype(np.float32)


def with_thresholds(recipe: Recipe, model: Model, nights: Sequence[Examples]) -> Model:
    share = min(_MOST_SECONDS / sum(len(night.y) for night in nights), 1.0)
    parts, scores = [], []
    for night in nights:
        rows = in_blocks(np.arange(len(night.y)), round(share * len(night.y)), _BLOCK_S)
        parts.append(night._replace(y=night.y[rows], seconds=night.seconds[rows]))
        scores.append(score_of(recipe.evidence(model, night, rows)).values)
    thresholds = np.array(thresholds_for(parts, scores))
    return replace(model, arrays={**model.arrays, "thresholds_on_score": thresholds})


def at_its_thresholds(detection: ScoreDetection, model: Model) -> ScoreDetection:
    if "thresholds_on_score" not in model.arrays:
        return detection
    level, length_level = model.arrays["thresholds_on_score"].tolist()
    return replace(detection, level=level, length_level=length_level)


def thresholds_for(nights: Sequence[Examples], scores: Sequence[Series]) -> tuple[float, float]:
    """The detection and length thresholds that give these nights the scorer's CAP time.

    Of the pairs that do, it is the one that agrees best with the scorer second by second.
    """
    # All nights on one line of seconds, with the time that is not among the examples cut short.
    steps = np.concatenate([np.diff(night.seconds, prepend=-_BREAK_S) for night in nights])
    places = np.cumsum(np.minimum(steps, _BREAK_S))
    score, scored = np.full(places[-1] + 1, np.nan), np.zeros(places[-1] + 1, dtype=bool)
    score[places] = np.concatenate(scores)
    scored[places] = np.concatenate([night.y > 0 for night in nights])
    ranked, wanted = np.sort(score[np.isfinite(score)])[::-1], _cap_time_s(scored)

    def tried(share: float) -> tuple[float, float, float]:
        """Bisect for the detection threshold, given the share above the length threshold."""
        high, low = 0, min(round(share * scored.sum()), len(ranked) - 1)
        length = float(ranked[low])
        for _ in range(_BISECTIONS):
            middle = (high + low) // 2
            too_much = _cap_time_s(_called_a(score, ranked[middle], length)) > wanted
            high, low = (high, middle) if too_much else (middle, low)
        found = _called_a(score, ranked[high], length)
        miss = abs(_cap_time_s(found) - wanted) / len(places)
        kappa = Counts.of(scored[places], found[places]).kappa or 0.0
        # A threshold can miss, where the score has few distinct values.
        return kappa - 2 * miss, float(ranked[high]), length

    _, detection, length = max(map(tried, _LENGTH_SHARES))
    return detection, length


def _against_background(x: Matrix, night: Matrix) -> Matrix:
    """Each feature over its median, which A-phases hardly move; the root tames huge bursts."""
    usual = np.maximum(np.median(night, axis=0), 0.05 * night.mean(axis=0) + 1e-9)
    return np.sqrt(x / usual)


def _called_a(score: Series, detection: float, length: float) -> Mask:
    """Post-processing without its slow step, which splits the rare run of over a minute."""
    active = above_thresholds(score, detection, length)
    active[1:-1] |= active[:-2] & active[2:]
    edges = run_edges(active)
    return mask_of(edges[edges[:, 1] - edges[:, 0] >= SHORTEST_S].tolist(), len(active))


def _cap_time_s(active: Mask) -> float:
    onsets, ends = run_edges(active).astype(np.int64).T * 1000
    return find_sequences(PhaseArrays(onsets, ends, np.zeros_like(onsets)), None).cap_time_ms / 1000
