"""The order in which phases are offered to the reviewer."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from capviewer.review.state import ReviewState
from capviewer.scoring.matching import Group, overlap_groups
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span, without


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
