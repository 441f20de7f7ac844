"""The default detector. It needs no training: it finds bursts, and gives each a probability.

Learnt models rest on these bursts and probabilities: read `editions` before you change them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capviewer.detect.default.band_scores import STEPS, Rhythms, in_seconds
from capviewer.detect.default.bursts import EDGE_LEVEL, Bursts, find_bursts, on_the_wave
from capviewer.detect.inputs import DetectorInput, paper_traces, score_traces
from capviewer.detect.interface import NEAR_MISS_SENSITIVITY, Trace, Tuning
from capviewer.detect.score_detection import fast_steps, what_stands_out
from capviewer.progress import Progress, silent
from capviewer.scoring.agreement import seconds_of
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Phase, Status, Subtype, subtype_for
from capviewer.scoring.scoring import Event
from capviewer.signals.series import Mask, Series, mask_of, moving_mean
from capviewer.signals.stretches import means, peaks

#: The log odds from which a burst is proposed at sensitivity 0.5. They are below even, because
#: a missed phase can cut a whole sequence, and is more work to find than a false one to reject.
_USUAL_CUT = -0.4
#: How far they fall at sensitivity 1, and rise at 0.
_SPREAD = 2.6
#: No burst is certain, either way.
_LIMITS = (0.005, 0.995)


class DefaultDetection:
    """A night's bursts with their probabilities. A tuning picks among them, and moves no edge."""

    method = "default"

    def __init__(self, source: DetectorInput, progress: Progress = silent) -> None:
        self.source = source
        self.channel = source.derivation.name
        self.rhythms = source.measure_rhythms(progress)
        self._fast = fast_steps(source, self.rhythms)
        bursts = find_bursts(self.rhythms, source.scorable)
        wake = source.stage_values({Stage.W: 1}) > 0
        verdicts = _judge_bursts(bursts, self.rhythms, source.scorable, wake)
        edges = on_the_wave(bursts, source.eeg, source.scorable).tolist()
        self._candidates = [
            Phase(onset, end, self.subtype_of(onset, end), Status.PROPOSED, _probability(log_odds))
            for (onset, end), log_odds in zip(edges, verdicts.log_odds.tolist(), strict=True)
        ]
        self._doubts = dict(zip(map(tuple, edges), verdicts.doubts, strict=True))

    @cached_property
    def score(self) -> Trace:
        values = np.where(self.source.bad, np.float32("nan"), np.float32(0))
        for phase in self._candidates:
            values[seconds_of(phase.onset_ms, phase.end_ms)] = phase.confidence
        explanation = (
            "How likely each burst is to be an A-phase, by how high its slow or fast score rises "
            "and how many clear bursts lie around it. "
            "Those that reach the threshold are proposed."
        )
        return Trace("Score", values, explanation, "probability")

    @cached_property
    def traces(self) -> Sequence[Trace]:
        """The two scores, the chin, and the papers' descriptors, which are only for display."""
        scores = score_traces(self.rhythms.slow, self.rhythms.fast)
        traces = [trace._replace(level=EDGE_LEVEL) for trace in scores]
        if self.source.chin is not None:
            explanation = "The chin's tone over its usual tone. A rise adds to the fast score."
            traces.append(Trace("Chin", self.source.chin, explanation, "× usual"))
        return [*traces, *paper_traces(self.source)]

    @property
    def strength(self) -> Series:
        """The larger of the slow and the fast score, for each second, in a burst or not."""
        return np.maximum(self.rhythms.slow, self.rhythms.fast)

    @property
    def bad_stretches(self) -> Sequence[Event]:
        return self.source.bad_stretches

    def threshold(self, tuning: Tuning) -> float:
        return _probability(_USUAL_CUT + _SPREAD * (1 - 2 * tuning.sensitivity))

    def length_threshold(self, tuning: Tuning) -> float:
        return self.threshold(tuning)

    def tuning_for(self, threshold: float, tuning: Tuning) -> Tuning:
        level = min(max(threshold, _LIMITS[0]), _LIMITS[1])
        return tuning.lowered_by((_USUAL_CUT - math.log(level / (1 - level))) / _SPREAD)

    def length_tuning_for(self, threshold: float, tuning: Tuning) -> Tuning:
        return tuning

    def candidates(self) -> list[Phase]:
        """Every burst, however unlikely, in order and at least 2 s apart."""
        return list(self._candidates)

    def propose(self, tuning: Tuning) -> list[Phase]:
        return self._between(self.threshold(tuning), 1.0)

    def near_misses(self, tuning: Tuning) -> list[Phase]:
        looser = replace(tuning, sensitivity=tuning.sensitivity + NEAR_MISS_SENSITIVITY)
        return self._between(self.threshold(looser), self.threshold(tuning))

    def subtype_of(self, onset_ms: int, end_ms: int) -> Subtype:
        return subtype_for(self._fast_share(onset_ms, end_ms))

    def explain(self, onset_ms: int, end_ms: int) -> str:
        steps, share = _steps_of(onset_ms, end_ms), self._fast_share(onset_ms, end_ms)
        sentences = [what_stands_out(self.rhythms.rise, steps, share)]
        if np.count_nonzero(self.rhythms.tense[steps] > 0.5) >= STEPS:
            sentences.append("The chin tenses.")
        if doubt := self._doubts.get((onset_ms, end_ms)):
            sentences.append(doubt)
        return " ".join(sentences)

    def _between(self, low: float, high: float) -> list[Phase]:
        return [p for p in self._candidates if low <= (p.confidence or 0) < high]

    def _fast_share(self, onset_ms: int, end_ms: int) -> float:
        fast = self._fast[_steps_of(onset_ms, end_ms)]
        return np.count_nonzero(fast) / max(len(fast), 1)


def run(source: DetectorInput, method: str, progress: Progress) -> DefaultDetection:
    return detect_default(source, progress)


def detect_default(source: DetectorInput, progress: Progress = silent) -> DefaultDetection:
    return DefaultDetection(source, progress)


def _probability(log_odds: float) -> float:
    return round(min(max(0.5 + 0.5 * math.tanh(log_odds / 2), _LIMITS[0]), _LIMITS[1]), 3)


def _steps_of(onset_ms: int, end_ms: int) -> slice:
    """The steps that a stretch covers: one at least, however short it is."""
    first = max(round(onset_ms * STEPS / 1000), 0)
    return slice(first, max(round(end_ms * STEPS / 1000), first + 1))


# How likely each burst is to be an A-phase.

#: The log odds that each further unit of score adds.
_PER_SLOW, _PER_FAST = 4.5, 4.5
#: Fast rhythms that ride on slow waves are no arousal: this share of the slow peak is taken off.
_RIDING = 0.25
#: A fast burst of this length is judged by its peak alone.
_USUAL_FAST_S = 8

#: For release 2's `per_size`: the size of a night's bursts is the mean of the slow peaks between
#: these limits.
_SIZE_LIMITS, _USUAL_SIZE = (1.6, 2.8), 2.0
#: The usual size counts as this many bursts, so that a handful do not decide.
_USUAL_SIZE_WEIGHT = 15
#: Sizes further from the usual than this have not been seen, and count for no more.
_MOST_SIZE_OFFSET = 0.2

#: Phases come in sequences. A faint burst is likelier where clear ones fill the time around it.
_CLEAR_SLOW, _CLEAR_FAST = 1.15, 0.8
_USUAL_SHARE, _MOST_SHARE = 0.17, 0.3

#: A burst that a rule speaks against has at most these log odds: a near miss, and no proposal.
_DOUBTED = -1.4

#: A burst is a single wave if this share of its delta power lies within 2 s...
_ONE_WAVE_SHARE = 0.985
#: ...counting only power above this many times the background's, and this share of its own top.
_ABOVE_BACKGROUND, _ABOVE_RIPPLES = 1.5, 0.06
#: With this fast score, a K-complex opens an arousal and is not alone.
_AROUSED = 1.0
#: It is muscle alone where the rise above 30 Hz exceeds those of beta and alpha together by this.
_MUSCLE_ALONE = 0.5


class Doubt(StrEnum):
    """What speaks against a burst, in words for the reviewer."""

    LONE_WAVE = "A single slow wave, such as a lone K-complex, is no A-phase."
    AFTER_WAKE = "Fast rhythms that go on from wake are no A-phase."
    MUSCLE = "Muscle noise, with little change in the EEG's own rhythms, is no A-phase."
    MOVEMENT = "It holds a movement, and is judged by the EEG around that."


class Verdicts(NamedTuple):
    """Each burst's log odds of being an A-phase, and what speaks against it."""

    log_odds: Series
    doubts: list[Doubt | None]


def _judge_bursts(bursts: Bursts, rhythms: Rhythms, scorable: Mask, wake: Mask) -> Verdicts:
    """Weigh each burst. The masks have one value a second."""
    settings = rhythms.settings
    slow, fast = (_peaks(s, bursts) for s in (rhythms.sustained_slow, rhythms.sustained_fast))
    moves = _peaks(np.isnan(rhythms.momentary_slow), bursts) > 0
    # The leads go on swaying, so only fast rhythms tell that a movement has an arousal too.
    slow[moves] = 0
    even_slow, even_fast = settings.even_odds
    only_muscle = _only_muscle(bursts, rhythms) & (slow < np.minimum(fast, even_slow))
    doubts: list[Doubt | None] = []
    for i, (start, stop) in enumerate(bursts.tolist()):
        second = start // STEPS
        if fast[i] > slow[i] and wake[max(second - settings.settling_s, 0) : second].any():
            doubts.append(Doubt.AFTER_WAKE)
        elif moves[i]:
            doubts.append(Doubt.MOVEMENT)
        elif only_muscle[i]:
            doubts.append(Doubt.MUSCLE)
        elif fast[i] < min(_AROUSED, slow[i]) and _is_one_wave(rhythms.rise["delta"][start:stop]):
            doubts.append(Doubt.LONE_WAVE)
        else:
            doubts.append(None)
    barred = np.array([d not in (None, Doubt.MOVEMENT) for d in doubts], dtype=bool)

    arousal = _PER_FAST * (fast - _RIDING * np.maximum(slow, 0) - even_fast)
    arousal += settings.per_fast_length * np.log(np.diff(bursts)[:, 0] / STEPS / _USUAL_FAST_S)
    odds = np.maximum(_PER_SLOW * (slow - even_slow), arousal)
    odds += settings.per_size * _size_over_usual(slow[~barred])
    clear = bursts[((slow > _CLEAR_SLOW) | (fast > _CLEAR_FAST)) & ~barred]
    share = _share_around(clear, scorable, settings.around_s)[bursts[:, 0] // STEPS]
    odds += settings.per_share * (np.minimum(share, _MOST_SHARE) - _USUAL_SHARE)
    return Verdicts(np.where(barred, np.minimum(odds, _DOUBTED), odds), doubts)


def _peaks(values: Series | Mask, bursts: Bursts) -> Series:
    return peaks(np.nan_to_num(values), bursts[:, 0], bursts[:, 1])


def _only_muscle(bursts: Bursts, rhythms: Rhythms) -> Mask:
    """Whether each burst's fast power has the spectrum of muscle, and not that of an arousal."""
    if not rhythms.settings.screens_beta:
        return np.zeros(len(bursts), dtype=bool)
    excess = np.nan_to_num(rhythms.rise["muscle"] - rhythms.rise["beta"] - rhythms.rise["alpha"])
    return means(excess, bursts[:, 0], bursts[:, 1]) > _MUSCLE_ALONE


def _size_over_usual(slow_peaks: Series) -> float:
    least, most = _SIZE_LIMITS
    sizes = np.minimum(slow_peaks[slow_peaks > least], most)
    offset = np.sum(sizes - _USUAL_SIZE) / (len(sizes) + _USUAL_SIZE_WEIGHT)
    return float(np.clip(offset, -_MOST_SIZE_OFFSET, _MOST_SIZE_OFFSET))


def _share_around(bursts: Bursts, scorable: Mask, radius_s: int) -> Series:
    """For each second, the share of the scorable time around it that these bursts fill."""
    filled = in_seconds(mask_of(bursts.tolist(), len(scorable) * STEPS).astype(np.float32))
    return moving_mean(np.where(scorable, filled, np.nan), radius_s, radius_s)


def _is_one_wave(delta_rise: Series) -> bool:
    power = np.exp(delta_rise)
    power = np.maximum(power - max(_ABOVE_BACKGROUND, _ABOVE_RIPPLES * power.max()), 0)
    within_two_seconds = np.convolve(power, np.ones(2 * STEPS), mode="valid").max()
    return bool(within_two_seconds > _ONE_WAVE_SHARE * power.sum())
