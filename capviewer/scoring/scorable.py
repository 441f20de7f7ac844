"""The time that rates and indices are measured in: the night, less what cannot be scored."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.hypnogram import NREM_STAGES, Hypnogram, Stage
from capviewer.scoring.ratios import ratio
from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import Span, Times, columns, joined, total_ms


class ScorableTime:
    """A night's stages without its unscorable time. Build it once, and each query is cheap.

    Unscorable time never decides which phases form a sequence. It is only taken out of the
    sequences' time, and out of the time that they are divided by.
    """

    def __init__(self, hypnogram: Hypnogram | None, unscorable: Iterable[Event] = ()) -> None:
        self.hypnogram = hypnogram
        self.left_out = joined((event.onset_ms, event.end_ms) for event in unscorable)
        #: The hypnogram in which unscorable time has no stage. It is empty if there is none.
        self.stages = (hypnogram or Hypnogram(())).without(self.left_out)
        self.nrem_ms = self.stages.nrem_ms
        starts, ends = columns(self.left_out)
        self._edges = np.column_stack([starts, ends]).ravel()
        #: The unscorable time before each of the edges.
        self._totals = np.column_stack([np.zeros_like(starts), ends - starts]).cumsum()

    @property
    def unscorable_ms(self) -> int:
        """The NREM that is left out; without a hypnogram, all the time that is."""
        if self.hypnogram is None:
            return total_ms(self.left_out)
        return self.hypnogram.nrem_ms - self.nrem_ms

    @cached_property
    def nrem_spans(self) -> list[Span]:
        """Scorable NREM, in order."""
        return joined((s.onset_ms, s.end_ms) for s in self.stages.spans if s.stage in NREM_STAGES)

    def scorable_at(self, times_ms: Times) -> NDArray[np.bool_]:
        """Whether each time lies outside the unscorable stretches, in whatever stage."""
        return np.asarray(np.searchsorted(self._edges, times_ms, side="right") % 2 == 0)

    def time_until(self, times_ms: Times) -> Times:
        """A clock that stands still in unscorable time: its differences are scorable time."""
        if not self.left_out:
            return times_ms
        return times_ms - np.rint(np.interp(times_ms, self._edges, self._totals)).astype(np.int64)

    def cap_time_ms(self, starts_ms: Times, ends_ms: Times) -> int:
        """The scorable time, of any stage, in sequences that start and end at these times."""
        return int((self.time_until(ends_ms) - self.time_until(starts_ms)).sum())

    def cap_rate_pct(self, starts_ms: Times, ends_ms: Times) -> float | None:
        return ratio(self.cap_time_ms(starts_ms, ends_ms), self.nrem_ms, 100)

    def stage_time_ms(
        self, starts_ms: Times, ends_ms: Times, stages: Iterable[Stage] = NREM_STAGES
    ) -> int:
        """The scorable time of these stages in stretches that do not overlap."""
        starts, ends = self.stages.time_until(np.stack([starts_ms, ends_ms]), stages)
        return int((ends - starts).sum())

    def seen_pct(self, seen: Iterable[Span] | None) -> float | None:
        """The share of scorable NREM in these stretches. None stands for the whole night."""
        seen_ms = self.nrem_ms if seen is None else self.stage_time_ms(*columns(joined(seen)))
        return ratio(seen_ms, self.nrem_ms, 100)
