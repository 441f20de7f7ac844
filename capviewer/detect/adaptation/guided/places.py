"""The night's NREM, cut into places that may each hold one A-phase.

There is a place for each of the detector's candidates, and quiet places fill the time between.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from capviewer.scoring.phases import MIN_PHASE_MS, Phase
from capviewer.scoring.spans import IntervalSet, Span, Timeline, Times
from capviewer.signals.series import Mask, Series

#: The longest stretch that a question may be, unless it is one candidate.
LONGEST_QUESTION_MS = 30_000
_QUIET_PLACE_MS = 10_000
#: A phase that the detector overlooked is short.
_QUIET_OUTLINE_MS = 4_000


@dataclass(frozen=True, eq=False)
class Places:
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


def find_places(nrem: Sequence[Span], candidates: Sequence[Phase], score: Series) -> Places:
    """`score` has a value a second. A quiet place is outlined around its highest."""
    timeline, known_score = Timeline(candidates), np.nan_to_num(score, nan=-np.inf)
    rows = [row for span in nrem for row in _places_in(span, timeline.between(*span), known_score)]
    table = np.array(rows, dtype=float).reshape(-1, 5).T
    starts, ends, onsets, offsets = table[:4].astype(np.int64)
    return Places(IntervalSet(starts, ends), IntervalSet(onsets, offsets), table[4])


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
