"""Which pages count as seen. Completeness and learning both go by this rule."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from capviewer.review.review import Review
from capviewer.review.state import Edit, Mark, MarkKind, ReviewState
from capviewer.scoring.phases import MIN_PHASE_MS, Status
from capviewer.scoring.spans import Span, without

#: A page counts as read after this many seconds, unless it is too long to score CAP on.
READING_S = 0.8
LONGEST_READABLE_MS = 120_000


class PageWatch:
    """Follows the reviewer from page to page, and marks the pages that count as seen.

    A page on which they decided something counts, however fast they were. One that they only
    read counts if it left nothing to decide, and they stayed a moment and then paged on.
    """

    def __init__(self, review: Review, clock: Callable[[], float] = time.monotonic) -> None:
        self._review, self._clock = review, clock
        self._arrived = clock()
        self._decided = False
        self._flying = False

    @contextmanager
    def flying(self) -> Iterator[None]:
        """Pages turned by a held key do not count as read, even if each stays on screen a while."""
        self._flying = True
        try:
            yield
        finally:
            self._flying = False

    def note_edit(self, edit: Edit) -> None:
        self._decided |= edit.kind.is_by_eye

    def forget(self) -> None:
        """Begin this page anew, as when the decision that would make it count is undone."""
        self._arrived, self._decided = self._clock(), False

    def settle(self, page: Span) -> None:
        """Count the page that is still on show, if something was decided on it."""
        if self._decided:
            self._mark(page)

    def turn(self, left: Span, shown: Span) -> None:
        if self._decided or self._was_read(left, shown):
            self._mark(left)
        self.forget()

    def _was_read(self, left: Span, shown: Span) -> bool:
        stayed = self._clock() - self._arrived >= READING_S and not self._flying
        waiting = any(p.status is Status.PROPOSED for p in self._review.state.live.between(*left))
        # Someone who has not made any edit yet is looking around, not scoring.
        is_scoring = self._review.undoable is not None
        return stayed and is_scoring and not waiting and left[0] < shown[0] <= left[1]

    def _mark(self, page: Span) -> None:
        if is_readable(page):
            self._review.mark_seen(*page)


def is_readable(page: Span) -> bool:
    return page[1] - page[0] <= LONGEST_READABLE_MS


def check_page(review: Review, page: Span) -> tuple[Mark, ...]:
    """The mark that says that no phase is missing on a page.

    There is none if the page is too long to read, or none of it is unseen.
    """
    is_new = without([page], review.coverage.unseen) != [page]
    return (Mark(*page, MarkKind.CHECKED),) if is_new and is_readable(page) else ()


def gone_through(state: ReviewState, seen: Iterable[Span]) -> list[Span]:
    """The `seen` stretches, less the surroundings of every phase that was not decided by eye."""
    spans = []
    for start, end in seen:
        for phase in state.live.between(start, end):
            if not phase.is_decided_by_eye:
                spans.append((start, phase.onset_ms - MIN_PHASE_MS))
                start = phase.end_ms + MIN_PHASE_MS
        spans.append((start, end))
    return [(start, end) for start, end in spans if end > start]
