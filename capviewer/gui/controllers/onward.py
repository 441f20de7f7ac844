"""The complete review: count the pages seen, and go on to the proposals, then to unseen pages."""

from collections.abc import Callable

from capviewer.gui.session import Session
from capviewer.gui.viewport import has_room
from capviewer.review import coverage, seen
from capviewer.review.edits import EditRefused
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span
from capviewer.wording import counted
from capviewer.workflow.guided import next_unseen


class Onward:
    def __init__(self, session: Session) -> None:
        self._session, self._view = session, session.view
        #: Whether the pass over the unseen pages has begun.
        self._has_begun = False
        self._foreseen: tuple[object, Span | None] = None, None
        self.pages = pages = seen.PageWatch(session.review)
        session.committed.connect(pages.note_edit)
        session.question_changed.connect(pages.forget)
        session.settling.connect(self.count_page)
        session.view.moved.connect(self._turned)

    def go_on(self, after_ms: int) -> None:
        """To the next proposal. After the last, this page is done and an unseen one follows."""
        session = self._session
        if following := coverage.next_unreviewed(session.state, after_ms):
            self._has_begun = False
            page = self._page_for(following)
            session.select(following)
            self._view.show(page)
            return
        if not (session.state.total or session.analysis or session.blind):
            raise EditRefused("Detection has not finished yet.")
        coming = self._unseen_page()
        if not self._has_begun:
            self._has_begun = True
            session.take_near_misses_from_model()
        self.leave_page()
        if coming:
            self._view.show(coming)
            session.select(None)
        self.say_what_is_left()

    def leave_page(self) -> None:
        """A deciding key leaves this page, so it counts as seen."""
        session, page = self._session, self._view.page
        self.count_page()
        if seen.is_readable(page):
            session.commit(seen.check_page(session.review, page))

    def count_page(self) -> None:
        """Count the page on show as seen, if something was decided on it."""
        self._watching(lambda: self.pages.settle(self._view.page))

    def coming_pages(self) -> list[Span]:
        """The page that a deciding key leads to, if there is one."""
        session, view = self._session, self._view
        after_ms = session.selected.onset_ms if session.selected else view.start_ms
        following = coverage.next_unreviewed(session.state, after_ms)
        if following and following != session.selected:
            return [self._page_for(following)]
        return [page] if (page := self._unseen_page()) else []

    def say_what_is_left(self) -> None:
        session = self._session
        if session.review.is_complete:
            session.said.emit("The review is complete. File ▸ Export writes the result.")
        elif not session.review.coverage.to_see:
            session.said.emit("This night has no scorable NREM.")
        elif not session.state.unreviewed:
            left = len(coverage.pages_to_see(session.review.coverage.unseen, self._page_ms))
            session.said.emit(f"{counted(left, 'page')} of unseen NREM to go. Is a phase missing?")

    @property
    def _page_ms(self) -> int:
        return min(self._view.usual_ms, seen.LONGEST_READABLE_MS)

    def _turned(self, left: Span) -> None:
        self._watching(lambda: self.pages.turn(left, self._view.page))

    def _watching(self, count: Callable[[], None]) -> None:
        """In a guided review only the questions count as seen: nobody looks at the rest."""
        session, before = self._session, self._session.review.revision
        if not session.guided:
            count()
        if session.review.revision != before:
            session.seen_changed.emit()

    def _page_for(self, phase: Phase) -> Span:
        """The page on which to show a phase.

        If possible it starts a whole number of pages after the last seen time, so that the unseen
        EEG before it takes the fewest pages later.
        """
        view, span = self._view, (phase.onset_ms, phase.end_ms)
        framed = view.framing(*span)
        gap = coverage.gap_before(self._session.review.coverage.unseen, view.page, phase.onset_ms)
        if framed == view.page or gap is None:
            return framed
        in_step = view.page_from(phase.onset_ms - gap % view.usual_ms)
        return in_step if has_room(in_step, *span) else framed

    def _unseen_page(self) -> Span | None:
        """The next unseen page. It is chosen once, to be drawn ahead and then shown on a key."""
        basis = self._session.model.basis, self._view.page, self._page_ms
        if self._foreseen[0] != basis:
            self._foreseen = basis, self._choose_unseen_page()
        return self._foreseen[1]

    def _choose_unseen_page(self) -> Span | None:
        session, page_ms = self._session, self._page_ms
        # A page too long to read at is not about to count as seen.
        shown = self._view.page if seen.is_readable(self._view.page) else (0, 0)
        # In blind mode even the order of the pages must not carry the detector's opinion.
        belief = None if session.blind else session.model.belief
        needed = next_unseen(session.review, belief, page_ms, shown)
        if needed is None:
            return None
        spare_s = (page_ms - (needed[1] - needed[0])) // 1000
        return self._view.page_from(needed[0] - spare_s // 2 * 1000, page_ms)
