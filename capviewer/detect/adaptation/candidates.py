"""The night's NREM, cut into candidates that may each hold one A-phase, and their features."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.detect.adaptation.questions import stakes_s
from capviewer.detect.default.detector import DefaultDetection
from capviewer.detect.inputs import DetectorInput
from capviewer.scoring.hypnogram import STAGES, Hypnogram, Stage
from capviewer.scoring.phases import MIN_PHASE_MS, Phase
from capviewer.scoring.rules import Rules
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.spans import IntervalSet, Span, Timeline, Times
from capviewer.signals.series import Mask, Series
from capviewer.signals.stretches import peaks

# The night's NREM, cut into places that may each hold one A-phase.
#
# There is a place for each of the detector's candidates, and quiet places fill the time
# between.

#: The longest stretch that a question may be, unless it is one candidate.
LONGEST_QUESTION_MS = 30_000
_QUIET_PLACE_MS = 10_000
#: A phase that the detector overlooked is short.
_QUIET_OUTLINE_MS = 4_000


@dataclass(frozen=True, eq=False)
class Candidates:
    #: Together they are all of NREM.
    extents: IntervalSet
    #: Where in each place the phase would lie.
    outlines: IntervalSet
    #: The detector's probability for a candidate; NaN for a quiet place.
    confidence: Series

    def __len__(self) -> int:
        return len(self.confidence)

    @property
    def is_quiet(self) -> Mask:
        return np.isnan(self.confidence)

    @property
    def middles(self) -> Times:
        return (self.outlines.starts + self.outlines.ends) // 2


def find_places(nrem: Sequence[Span], candidates: Sequence[Phase], score: Series) -> Candidates:
    """Cut NREM into places. A quiet one is outlined around its highest second of `score`."""
    timeline, known_score = Timeline(candidates), np.nan_to_num(score, nan=-np.inf)
    rows = [row for span in nrem for row in _places_in(span, timeline.between(*span), known_score)]
    table = np.array(rows, dtype=float).reshape(-1, 5).T
    starts, ends, onsets, offsets = table[:4].astype(np.int64)
    return Candidates(IntervalSet(starts, ends), IntervalSet(onsets, offsets), table[4])


def _places_in(
    nrem: Span, candidates: Sequence[Phase], score: Series
) -> Iterator[tuple[int, int, int, int, float]]:
    outlines = [(max(c.onset_ms, nrem[0]), min(c.end_ms, nrem[1])) for c in candidates]
    before = [nrem[0], *(end for _, end in outlines)]
    after = [*(onset for onset, _ in outlines), nrem[1]]
    done = nrem[0]
    for i, (candidate, (onset, end)) in enumerate(zip(candidates, outlines, strict=True)):
        spare = max(LONGEST_QUESTION_MS - (end - onset), 0) // 2
        start = max(onset - min(_margin(onset - before[i], i > 0), spare), done)
        stop = end + min(_margin(after[i + 1] - end, i + 1 < len(outlines)), spare)
        yield from _quiet_places(done, start, score)
        yield start, stop, onset, end, candidate.confidence or 0.0
        done = stop
    yield from _quiet_places(done, nrem[1], score)


def _margin(gap_ms: int, shared: bool) -> int:
    """How much of the gap beside a candidate is its own: all, if no other phase would fit."""
    if gap_ms < 3 * MIN_PHASE_MS + 1000:
        return -(-gap_ms // 2) if shared else gap_ms
    return MIN_PHASE_MS


def _quiet_places(
    start: int, end: int, score: Series
) -> Iterator[tuple[int, int, int, int, float]]:
    count = -(-(end - start) // _QUIET_PLACE_MS)
    for first, last in pairwise(
        start + (end - start) * i // max(count, 1) for i in range(count + 1)
    ):
        seconds = score[first // 1000 : last // 1000]
        peak = (first // 1000 + int(seconds.argmax())) * 1000 + 500 if len(seconds) else first
        onset = max(min(peak - _QUIET_OUTLINE_MS // 2, last - _QUIET_OUTLINE_MS), first)
        yield first, last, onset, min(onset + _QUIET_OUTLINE_MS, last), np.nan


# What a place's log-odds of holding an A-phase may depend on, and how much before any answer.
#
# A saved lesson holds weights of these features: any change needs a new
# `ReviewerModel.VERSION`.

#: Each weight's mean and standard deviation before any answer. A mean leaves 0 only where simulated
#: and real EEG agree on the direction, and the spreads are wide enough to hold both.
PRIOR = {
    # How generous the reviewer is, and how many phases the detector finds in this night.
    "level": (-0.2, 1.0),
    "night": (1.0, 0.5),
    # The detector's log-odds. The faintest and the clearest candidates have a level of their own,
    # or answers about the doubtful ones would be taken to settle them too.
    "detector": (1.1, 0.45),
    "faint": (0.3, 0.6),
    "clear": (0.4, 1.3),
    "duration": (0.0, 0.5),
    # Fast rhythms rather than slow waves; N1 or movement time; N3 or N4.
    "fast": (-0.4, 0.6),
    "light": (0.0, 0.6),
    "deep": (0.0, 1.0),
    # A place without a candidate, its highest score, and its length.
    "quiet": (-3.8, 0.7),
    "quiet score": (1.5, 0.7),
    "quiet length": (0.7, 0.3),
    # Phases cluster: how many lie within a minute or so, and within some five minutes.
    "near": (0.0, 0.5),
    "around": (0.6, 0.7),
    # The places that join two sequences decide the rate, so they are calibrated on their own.
    "stake": (0.0, 0.3),
}
#: No reviewer is as sure of a candidate as the detector can be: its log-odds level off here.
_SUREST = 3.0
#: Where the faint and the clear candidates begin, in log-odds.
_DOUBTFUL = 1.5
_NEAR_S, _AROUND_S = 45, 300
#: The time from one A-phase to the next, in the median night that experts scored.
_USUAL_INTERVAL_S = 42


def survey(detection: DefaultDetection) -> tuple[Candidates, Series]:
    """The night's places, and their features: a row each, with a column for each entry of `PRIOR`.

    Without stages, the whole recording counts as NREM.
    """
    source, score = detection.source, detection.strength
    nrem = [(0, source.recording.duration_ms)]
    if source.hypnogram is not None:
        nrem = ScorableTime(source.hypnogram.within(source.recording.duration_ms)).nrem_spans
    places = find_places(nrem, detection.candidates(), score)
    own = _own(places, source, score)
    chance = sigmoid(np.sum([PRIOR[name][0] * column for name, column in own.items()], axis=0))
    columns = own | _context(places, chance)
    return places, np.stack([columns[name] for name in PRIOR], axis=1)


def usual_chances(features: Series) -> Series:
    """Each place's probability for a reviewer of whom nothing is known."""
    return sigmoid(features @ np.array([mean for mean, _ in PRIOR.values()]))


def _own(places: Candidates, source: DetectorInput, score: Series) -> dict[str, Series]:
    quiet, outlines = 1.0 * places.is_quiet, places.outlines
    first = outlines.starts // 1000
    stop = np.maximum(outlines.ends // 1000, first + 1)
    stage = (source.hypnogram or Hypnogram(())).codes_at(places.middles)

    def peak(values: Series) -> Series:
        return peaks(np.nan_to_num(values), first, stop)

    def lies_in(*stages: Stage) -> Series:
        return 1.0 * np.isin(stage, [STAGES.index(each) for each in stages])

    confidence = np.clip(np.nan_to_num(places.confidence, nan=0.5), 0.001, 0.999)
    log_odds = _SUREST * np.tanh(np.log(confidence / (1 - confidence)) / _SUREST)
    return {
        "level": np.ones(len(places)),
        "detector": log_odds,
        "faint": (1 - quiet) * sigmoid(-2 * (log_odds + _DOUBTFUL)),
        "clear": (1 - quiet) * sigmoid(2 * (log_odds - _DOUBTFUL)),
        "duration": (1 - quiet) * np.log(outlines.lengths_s / 6),
        "fast": np.tanh(peak(source.rhythms.fast) - peak(source.rhythms.slow)),
        "light": lies_in(Stage.N1, Stage.MT),
        "deep": lies_in(Stage.N3, Stage.N4),
        "quiet": quiet,
        "quiet score": quiet * np.clip(peak(score) - 0.5, -1, 1),
        "quiet length": quiet * np.log(places.extents.lengths_s / 8),
    }


def _context(places: Candidates, chance: Series) -> dict[str, Series]:
    """The features that depend on the other places, by the `chance` that each has on its own."""
    lengths_s, outlines = places.extents.lengths_s, places.outlines
    # A few usual phases are added, for the sake of a night that is very short or has none.
    per_second = (chance.sum() + 3) / (lengths_s.sum() + 3 * _USUAL_INTERVAL_S)

    def crowding(reach_s: int) -> Series:
        found, expected = (_nearby(places, v, reach_s) for v in (chance, per_second * lengths_s))
        return np.log((found + 0.25) / (expected + 0.25))

    stakes = stakes_s(outlines.starts, outlines.ends, chance, ScorableTime(None), Rules.PARMA)
    return {
        "night": np.full(len(places), np.log(per_second * _USUAL_INTERVAL_S)),
        "near": crowding(_NEAR_S),
        "around": crowding(_AROUND_S),
        "stake": stakes / _USUAL_INTERVAL_S - 1,
    }


def _nearby(places: Candidates, values: Series, reach_s: int) -> Series:
    """The sum of the other places' values, each counting less the further off it is."""
    seconds, radius = places.middles // 1000, 4 * reach_s
    fading = np.exp(-np.abs(np.arange(-radius, radius + 1)) / reach_s)
    return np.convolve(np.bincount(seconds, values, 1), fading)[seconds + radius] - values
