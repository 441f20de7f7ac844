"""How much of a night has been seen, what is left, and the order in which phases are offered."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from capviewer.review.state import MarkKind, ReviewState
from capviewer.scoring.matching import Group, overlap_groups
from capviewer.scoring.phases import Phase
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import Span, joined, total_ms, without


class Coverage:
    """Of one moment in a review. A night without stages has to be seen from end to end."""

    def __init__(
        self, state: ReviewState, pages_seen: Iterable[Span], unscorable: tuple[Event, ...]
    ) -> None:
        self._night = 0, state.duration_ms
        self._hypnogram, self._unscorable = state.hypnogram, unscorable
        if state.hypnogram and state.window:
            self._hypnogram = state.window.cut(state.hypnogram)
        marks = (*state.marks[MarkKind.CHECKED], *state.marks[MarkKind.ANSWERED])
        whole = [self._night] if state.accepted_scorings else []
        self.seen = joined([*pages_seen, *(mark.span for mark in marks), *whole])

    @cached_property
    def scorable(self) -> ScorableTime:
        return _scorable_time(self._hypnogram, self._unscorable)

    @cached_property
    def to_see(self) -> list[Span]:
        """Scorable NREM, as far as there is EEG to show."""
        if self._hypnogram is None:
            return without([self._night], self.scorable.left_out)
        outside = [(self._hypnogram.start_ms, 0), (self._night[1], self._hypnogram.end_ms)]
        return without(self.scorable.nrem_spans, joined(outside))

    @cached_property
    def unseen(self) -> list[Span]:
        return without(self.to_see, self.seen)

    @cached_property
    def seen_pct(self) -> float:
        return 100 - 100 * total_ms(self.unseen) / total_ms(self.to_see) if self.unseen else 100.0

    @property
    def seen_in_scoring(self) -> tuple[Span, ...]:
        """With the end of a last epoch that outlasts the EEG, which no page could show."""
        beyond = (self._night[1], self._hypnogram.end_ms if self._hypnogram else 0)
        return tuple(self.seen if self.unseen else joined([*self.seen, beyond]))


#: Stages and unscorable time seldom change, and what has been seen does with every page.
_scorable_time = lru_cache(maxsize=1)(ScorableTime)


# -- The order in which phases are offered to the reviewer.


def next_unreviewed(state: ReviewState, after_ms: int) -> Phase | None:
    """The first proposal that starts after this time, going round to those that were skipped."""
    waiting = np.flatnonzero(state.is_proposed)
    if not len(waiting):
        return None
    place = waiting.searchsorted(state.live.count_before(after_ms + 1))
    return state.live[int(waiting[place % len(waiting)])]


def next_disagreement(
    state: ReviewState, reference: Iterable[Phase], from_ms: int, backwards: bool = False
) -> Group | None:
    """The nearest disagreement that starts after (or before) this time, going round the night."""
    groups = [
        group
        for group in overlap_groups(reference, state.live)
        if group.end_ms > 0 and group.onset_ms < state.duration_ms and not group.agrees
    ]
    if not groups:
        return None
    if backwards:
        return next((g for g in reversed(groups) if g.onset_ms < from_ms), groups[-1])
    return next((g for g in groups if g.onset_ms > from_ms), groups[0])


def gap_before(unseen: Sequence[Span], shown: Span, time_ms: int) -> int | None:
    """How long it is from the last seen whole second to this time, if that is unseen."""
    index = bisect_right(unseen, time_ms, key=lambda span: span[0])
    for start, end in without(unseen[max(index - 1, 0) : index], [shown]):
        if start <= time_ms < end:
            return time_ms - start // 1000 * 1000
    return None


def pages_to_see(unseen: Iterable[Span], page_ms: int) -> list[Span]:
    """The fewest pages that show all these stretches, each trimmed to the unseen time on it.

    They start and end on whole seconds, as pages do.
    """
    pages: list[Span] = []
    for start, end in unseen:
        start, end = start // 1000 * 1000, -(-end // 1000) * 1000
        if pages and start < pages[-1][0] + page_ms:  # the last page has room for some of it
            first = pages.pop()[0]
            start = min(first + page_ms, end)
            pages.append((first, start))
        while start < end:
            pages.append((start, min(start + page_ms, end)))
            start += page_ms
    return pages
