"""How much of a night has been seen, and which stretches are left."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

from capviewer.review.marks import MarkKind
from capviewer.review.state import ReviewState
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
