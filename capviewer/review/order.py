"""The order in which phases are offered to the reviewer."""

from collections.abc import Collection, Iterable

import numpy as np

from capviewer.review.edits import proposals
from capviewer.review.state import ReviewState
from capviewer.scoring.matching import Group, overlap_groups
from capviewer.scoring.phases import MIN_PHASE_MS, Phase, Status
from capviewer.scoring.timeline import Span


def next_unreviewed(state: ReviewState, after_ms: int) -> Phase | None:
    """The first proposal that starts after this time, going round to those that were skipped."""
    waiting = np.flatnonzero(state.is_proposed)
    if not len(waiting):
        return None
    place = waiting.searchsorted(state.live.count_before(after_ms + 1))
    return state.live[int(waiting[place % len(waiting)])]


def most_doubtful(state: ReviewState, skipped: Collection[Phase] = ()) -> Phase | None:
    """The proposal of lowest confidence, leaving those `skipped` for last."""
    return min(
        proposals(state),
        key=lambda p: (p in skipped, 1.0 if p.confidence is None else p.confidence),
        default=None,
    )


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


def gone_through(state: ReviewState, seen: Iterable[Span]) -> list[Span]:
    """The `seen` stretches, less the surroundings of every phase that was not decided by eye."""
    spans = []
    for start, end in seen:
        for phase in state.live.between(start, end):
            if phase.in_bulk or phase.status is Status.PROPOSED:
                spans.append((start, phase.onset_ms - MIN_PHASE_MS))
                start = phase.end_ms + MIN_PHASE_MS
        spans.append((start, end))
    return [(start, end) for start, end in spans if end > start]


def page_gone_through(state: ReviewState, page: Span, worked_on: bool) -> Span | None:
    """How much of a page that is being left counts as gone through.

    A page that the reviewer worked on counts up to its first unreviewed phase.
    One that they only read counts if it left nothing to decide.
    """
    start, end = page
    waiting = [p for p in state.live.between(start, end) if p.status is Status.PROPOSED]
    if not waiting:
        return page
    return (start, waiting[0].onset_ms) if worked_on and waiting[0].onset_ms > start else None
