"""How much of a night has been seen, what is left, and where the review goes next."""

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
    """What has been seen of a night and what has not, at one moment of its review.

    A night without stages has to be seen from end to end.
    """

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
        """The seen time for a scoring. Once all is seen, it includes stages beyond the EEG."""
        beyond = (self._night[1], self._hypnogram.end_ms if self._hypnogram else 0)
        return tuple(self.seen if self.unseen else joined([*self.seen, beyond]))


#: Stages and unscorable time seldom change, and what has been seen does with every page.
_scorable_time = lru_cache(maxsize=1)(ScorableTime)


def first_page_start(unseen: Sequence[Span], page_ms: int) -> int:
    """Where the pass through a night begins."""
    return _start_of(unseen[0], page_ms) if unseen else 0


def next_page_start(
    state: ReviewState, unseen: Sequence[Span], page: Span, page_ms: int, cut: Iterable[Phase]
) -> int | None:
    """Where the pass goes on after this page, or None if nothing is left outside it.

    That is a little before the next unseen time or undecided proposal. After the night's last it
    goes round to the first. `cut` are the outlines on the page's right edge, to be shown whole.
    """
    waiting = np.flatnonzero(state.is_proposed)
    ends_ms = state.arrays.ends[waiting]
    later = waiting[ends_ms > page[1]]
    ahead = without(unseen[bisect_right(unseen, page[1], key=lambda s: s[1]) :][:1], [(0, page[1])])
    if not (len(later) or ahead):
        later, ahead = waiting[ends_ms <= page[0]], without(unseen[:1], [page])
    phases = [state.live[int(index)] for index in later[:1]]
    lead_in, starts = _lead_in_ms(page_ms), []
    if ahead and ahead[0][0] == page[1]:
        starts.append(page[1] - lead_in)
        phases += (phase for phase in cut if phase.end_ms > page[1])
    elif ahead:
        starts.append(_start_of(ahead[0], page_ms))
    for phase in phases:
        # Amid seen EEG there is no page to be saved, so a proposal gets more of its background.
        is_alone = not ahead or ahead[0][0] > phase.onset_ms + page_ms
        start = _whole_second(phase.onset_ms - (page_ms // 3 if is_alone else lead_in))
        start = max(start, -_whole_second(page_ms - phase.end_ms))
        if start > phase.onset_ms:  # longer than a page, so it is read from page to page
            is_begun = phase.onset_ms < page[1] < phase.end_ms
            start = (page[1] if is_begun else _whole_second(phase.onset_ms)) - lead_in
        starts.append(start)
    return min(starts, default=None)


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


def _start_of(stretch: Span, page_ms: int) -> int:
    """Where a stretch's first page starts. The lead-in gives way if one page then holds it all."""
    first, fitting = _whole_second(stretch[0]), -_whole_second(page_ms - stretch[1])
    start = first - _lead_in_ms(page_ms)
    return fitting if start < fitting <= first else start


def _lead_in_ms(page_ms: int) -> int:
    """How much of the page before stays in view: 4 s on a page of 60 s."""
    return 1000 * min(max(page_ms // 15_000, 1), 4)


def _whole_second(time_ms: int) -> int:
    return time_ms // 1000 * 1000
