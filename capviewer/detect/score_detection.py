"""The `Detection` of any method that scores each second: its runs, subtypes and explanations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from capviewer.detect.default.band_scores import Rhythms, in_steps
from capviewer.detect.inputs import DetectorInput, paper_traces, score_traces
from capviewer.detect.interface import NEAR_MISS_SENSITIVITY, Trace, Tuning
from capviewer.detect.release1 import DETECTION_LEVEL, LENGTH_LEVEL, SPREAD, Release1Score
from capviewer.progress import Progress, silent
from capviewer.scoring.agreement import seconds_of
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import MAX_PHASE_MS, MIN_PHASE_MS, Phase, Status, Subtype, subtype_for
from capviewer.scoring.scoring import Event
from capviewer.signals.series import (
    Mask,
    Run,
    Series,
    above_thresholds,
    mask_of,
    run_edges,
    runs_of,
    smoothed,
    widened,
)


@dataclass(frozen=True, eq=False)
class ScoreDetection:
    source: DetectorInput
    method: str
    score: Trace
    traces: Sequence[Trace]
    #: The detection threshold at sensitivity 0.5.
    level: float
    #: How far the threshold falls at sensitivity 1, and rises at 0.
    spread: float
    #: A phase lasts while the score is above this. None: above the detection threshold.
    length_level: float | None = None
    #: Whether the two thresholds of a `Tuning` apply.
    adjustable: bool = False
    #: A method's own evidence for A1, A2 and A3, one row a second; else the fast share decides.
    subtype_votes: NDArray[np.floating] | None = None
    #: What was analysed, where that is not the source's derivation.
    channel_name: str | None = None

    @property
    def channel(self) -> str:
        return self.channel_name or self.source.derivation.name

    @property
    def bad_stretches(self) -> Sequence[Event]:
        return self.source.bad_stretches

    def threshold(self, tuning: Tuning) -> float:
        own = tuning.detection_threshold if self.adjustable else None
        return (self.level if own is None else own) + self._shift(tuning)

    def length_threshold(self, tuning: Tuning) -> float:
        own = tuning.length_threshold if self.adjustable else None
        level = self.length_level if own is None else own
        # Sensitivity is mostly about which phases are proposed, less about how long they are.
        return self.threshold(tuning) if level is None else level + self._shift(tuning) / 3

    def tuning_for(self, threshold: float, tuning: Tuning) -> Tuning:
        if self.adjustable:
            return replace(tuning, detection_threshold=round(threshold - self._shift(tuning), 2))
        return tuning.lowered_by((self.level - threshold) / self.spread)

    def length_tuning_for(self, threshold: float, tuning: Tuning) -> Tuning:
        if not self.adjustable:
            return tuning
        return replace(tuning, length_threshold=round(threshold - self._shift(tuning) / 3, 2))

    def active_seconds(self, tuning: Tuning) -> Mask:
        """The seconds called A, before post-processing."""
        score = np.where(self.source.usable, self.score.values, np.nan)
        return above_thresholds(score, self.threshold(tuning), self.length_threshold(tuning))

    def runs(self, tuning: Tuning) -> list[Run]:
        """The proposals, as runs of seconds."""
        return self.post_processed(self.active_seconds(tuning))

    def post_processed(self, active: Mask) -> list[Run]:
        descriptors = self.source.descriptors
        return post_process(active, self.source.usable, descriptors["delta"], descriptors["beta"])

    def propose(self, tuning: Tuning) -> list[Phase]:
        return self._phases(self.runs(tuning))

    def near_misses(self, tuning: Tuning) -> list[Phase]:
        # Accepting one must not break the rule that a B-phase lasts 2 s.
        taken = widened(mask_of(self.runs(tuning), self.source.seconds), SHORTEST_S, SHORTEST_S)
        looser = replace(tuning, sensitivity=tuning.sensitivity + NEAR_MISS_SENSITIVITY)
        return self._phases([run for run in self.runs(looser) if not taken[slice(*run)].any()])

    def subtype_of(self, onset_ms: int, end_ms: int) -> Subtype:
        return self.subtypes([self.run_of(onset_ms, end_ms)])[0]

    def subtypes(self, runs: Sequence[Run]) -> list[Subtype]:
        return [self._voted(run) or subtype_for(self._fast_share(run)) for run in runs]

    def explain(self, onset_ms: int, end_ms: int) -> str:
        run = self.run_of(onset_ms, end_ms)
        return what_stands_out(self.release1.rise, slice(*run), self._fast_share(run))

    @staticmethod
    def run_of(onset_ms: int, end_ms: int) -> Run:
        """The seconds whose middles lie in a stretch, or the nearest one if there are none."""
        seconds = seconds_of(onset_ms, end_ms)
        nearest = max(onset_ms // 1000, 0)
        is_empty = seconds.stop <= seconds.start
        return (nearest, nearest + 1) if is_empty else (seconds.start, seconds.stop)

    def _phases(self, runs: Sequence[Run]) -> list[Phase]:
        return [
            Phase(run[0] * 1000, run[1] * 1000, subtype, Status.PROPOSED, self._confidence(run))
            for run, subtype in zip(runs, self.subtypes(runs), strict=True)
        ]

    def _confidence(self, run: Run) -> float:
        """Rank a run from 0 to 1, with 0.5 at the method's own threshold, whatever the tuning."""
        peak = float(np.fmax.reduce(self.score.values[slice(*run)], initial=-np.inf))
        return round(0.5 + 0.5 * math.tanh((peak - self.level) / self.spread), 3)

    def _voted(self, run: Run) -> Subtype | None:
        if self.subtype_votes is None:
            return None
        votes = np.nansum(self.subtype_votes[slice(*run)], axis=0)
        return list(Subtype)[int(votes.argmax())] if votes.any() else None

    def _fast_share(self, run: Run) -> float:
        fast = self.release1.fast_seconds[slice(*run)]
        return float(fast.sum()) / max(len(fast), 1)

    @property
    def release1(self) -> Release1Score:
        return self.source.release1

    def _shift(self, tuning: Tuning) -> float:
        return self.spread * (1 - 2 * tuning.sensitivity)


def release1_detection(source: DetectorInput, progress: Progress = silent) -> ScoreDetection:
    """Release 1's default detector at its usual thresholds, on which its learnt models build."""
    source.prepare(progress)
    score = source.release1
    traces = [*score_traces(score.slow, score.fast), *paper_traces(source)]
    larger = Trace("Score", score.values, "The larger of the slow and the fast score.")
    return ScoreDetection(source, "default", larger, traces, DETECTION_LEVEL, SPREAD, LENGTH_LEVEL)


# From seconds called A to runs of 2 to 60 s, after Mariani et al. 2012, section 2.5.

SHORTEST_S = MIN_PHASE_MS // 1000
LONGEST_S = MAX_PHASE_MS // 1000
_EPOCHS = 500
_LEARNING_RATE = 0.01
#: Training stops early once an epoch moves no weight further than this.
_SETTLED = 1e-4


def post_process(active: Mask, usable: Mask, delta: Series, beta: Series) -> list[Run]:
    """Split runs over 60 s, fill 1-s holes, drop 1-s runs, and check for long runs again.

    `delta` and `beta` are the band descriptors. No run includes a second that is not usable.
    """
    active = active & usable
    for start, stop in _too_long(active):
        active[start:stop] = stronger_cluster(delta[start:stop], beta[start:stop])
    active[1:-1] |= active[:-2] & active[2:] & usable[1:-1]
    while too_long := _too_long(active):
        for start, stop in too_long:
            cut = start + _weakest_pair(delta[start:stop] + beta[start:stop])
            active[cut : cut + SHORTEST_S] = False
    return [(start, stop) for start, stop in runs_of(active) if stop - start >= SHORTEST_S]


def stronger_cluster(delta: Series, beta: Series) -> Mask:
    """Which seconds a competitive network of two neurons gives to its more active neuron."""
    points = np.nan_to_num(delta) + 1j * np.nan_to_num(beta)  # a point of the plane each
    strength = points.real + points.imag
    if np.ptp(strength) == 0:
        return np.ones(len(points), dtype=bool)
    # Each neuron starts amid half of the seconds, so that neither is left without any.
    halves = np.array_split(points[np.argsort(strength)], 2)
    weights = _compete(points, complex(halves[0].mean()), complex(halves[1].mean()))
    weak, strong = sorted(weights, key=lambda weight: weight.real + weight.imag)
    return np.abs(points - strong) <= np.abs(points - weak)


def _compete(points: np.ndarray, first: complex, second: complex) -> tuple[complex, complex]:
    """Kohonen's rule: each point in turn draws the nearer neuron a little towards itself."""
    shuffled = np.random.default_rng(0).permutation(points).tolist()
    for _ in range(_EPOCHS):
        before = first, second
        for point in shuffled:
            if abs(point - first) <= abs(point - second):
                first += _LEARNING_RATE * (point - first)
            else:
                second += _LEARNING_RATE * (point - second)
        if max(abs(first - before[0]), abs(second - before[1])) < _SETTLED:
            break
    return first, second


def _too_long(active: Mask) -> list[Run]:
    edges = run_edges(active)
    return [(start, stop) for start, stop in edges[edges[:, 1] - edges[:, 0] > LONGEST_S].tolist()]


def _weakest_pair(strength: Series) -> int:
    """Where to open a B-phase so that what comes before it is a valid A-phase."""
    inner = np.nan_to_num(strength[SHORTEST_S:-SHORTEST_S][:LONGEST_S])
    pairs = inner[:-1] + inner[1:]
    return SHORTEST_S + len(pairs) - 1 - int(np.argmin(pairs[::-1]))


# Plain words for what stands out in a stretch of EEG.

#: A band is worth a mention from this many times the background's power.
_NOTABLE = 1.5


def what_stands_out(rise: Mapping[str, Series], part: slice, fast_share: float) -> str:
    """Say which bands rise in a stretch. `rise` has their log power over the background's."""
    if np.isnan(rise["delta"][part]).all():
        return "There is no usable EEG here."
    rises = {band: math.exp(float(np.nanmean(values[part]))) for band, values in rise.items()}
    ranked = sorted(rises, key=rises.__getitem__, reverse=True)
    notable = [f"{band} {rises[band]:.1f}×" for band in ranked[:3] if rises[band] >= _NOTABLE]
    if not notable:
        return "No rhythm stands out clearly from the background."
    return (
        f"Power against the background: {', '.join(notable)}. "
        f"Fast rhythms take {100 * fast_share:.0f} % of the time."
    )


# Where fast rhythms take the place of slow waves. Their share of a phase gives its subtype.

#: A fast score under this is the background's own.
_LEAST_FAST = 0.6
_TENSE_CHIN_LEAN = 0.3
#: Experts find nearly only A3 in N1, and nearly only A1 in deep sleep.
_STAGE_LEAN = {Stage.N1: 0.4, Stage.MT: 0.4, Stage.N3: -0.4, Stage.N4: -0.4}
#: About 2 s, in steps.
_WINDOW = (1,) * 7


def fast_steps(source: DetectorInput, rhythms: Rhythms) -> Mask:
    """The steps in which fast rhythms stand out more than slow waves do, and those of movement."""
    fast = smoothed(rhythms.momentary_fast, _WINDOW) + _TENSE_CHIN_LEAN * rhythms.tense
    fast += in_steps(source.stage_values(_STAGE_LEAN))
    slow = smoothed(rhythms.momentary_slow, _WINDOW)
    bar = np.clip(slow, _LEAST_FAST, rhythms.settings.surely_fast)
    return (fast > bar) | in_steps(source.movement)
