"""The complete review: one pass through the night, page by page or phase by phase."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from capviewer.gui.session import Session
from capviewer.review import edits, seen
from capviewer.review.coverage import first_page_start, next_page_start
from capviewer.review.edits import EditRefused
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.phases import Phase, Status
from capviewer.scoring.spans import Span
from capviewer.wording import clock, duration

_TOO_LONG = (
    f"A page counts as seen only at {seen.LONGEST_READABLE_MS // 1000} s or less. "
    "Choose a shorter page."
)


class PassController(QObject):
    """Leads through what is left to review in the order of time, and counts the pages seen."""

    #: A page is done and the next has taken its place, but is not painted yet.
    page_done = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._view = session, session.view
        #: Whether the reviewer works by pages. Then only accepting the page turns it.
        self.by_pages = False
        self._is_new = session.state.total == session.state.unreviewed and not session.review.seen
        self.pages = pages = seen.PageWatch(session.review)
        session.committed.connect(self._note_edit)
        session.question_changed.connect(pages.forget)
        session.settling.connect(self.count_page)
        session.view.moved.connect(self._turned)
        session.analysis_changed.connect(self._begin)
        session.phases_replaced.connect(self._select_if_none)

    def accept_page(self) -> None:
        """Accept the page as it stands, and show the next one that is left."""
        session, page = self._session, self._view.page
        session.review.require_writable()
        self._require_detection()
        if not seen.is_readable(page):
            raise EditRefused(_TOO_LONG)
        self.by_pages = True
        self._leave_page(edits.accept_page(session.state, *page))

    def decide(self, edit: Edit, phase: Phase, stay: bool = False) -> None:
        """Make the decision on a phase, and select the next proposal on the page.

        After the last one the page is done and the next is shown, unless the reviewer is to `stay`.
        """
        others = [p for p in self._waiting() if p != phase]
        if others or stay:
            self._session.commit(edit)
            self._select_after(phase.onset_ms, others)
        else:
            self._leave_page(edit)

    def go_on(self, after_ms: int) -> None:
        """Select the page's next proposal. If it has none, the page is done: show the next."""
        if waiting := self._waiting():
            self._select_after(after_ms, waiting)
        else:
            self._require_detection()
            self._leave_page(Edit(EditKind.CHECK_PAGE))

    def count_page(self) -> None:
        """Count the page on show as seen, if something was decided on it."""
        self._watching(lambda: self.pages.settle(self._view.page))

    def coming_pages(self) -> list[Span]:
        """The page that follows when this one is done, if there is one."""
        session, view = self._session, self._view
        edge = view.end_ms - 1, view.end_ms
        outlines = [*session.state.live.between(*edge), *session.near_misses_between(*edge)]
        unseen = session.review.coverage.unseen
        start = next_page_start(session.state, unseen, view.page, view.usual_ms, outlines)
        return [] if start is None else [view.page_from(start)]

    def _waiting(self) -> list[Phase]:
        """The page's proposals, but for one that runs on: the next page shows that whole."""
        shown = self._session.state.live.between(*self._view.page)
        return [p for p in shown if p.status is Status.PROPOSED and p.end_ms <= self._view.end_ms]

    def _select_after(self, time_ms: int, phases: list[Phase]) -> None:
        if phases:
            self._session.select(next((p for p in phases if p.onset_ms > time_ms), phases[0]))

    def _leave_page(self, edit: Edit) -> None:
        """One edit holds the page's last decision and marks it as seen, so one undo returns."""
        session, left = self._session, self._view.page
        edit = replace(edit, marked=seen.check_page(session.review, left))
        session.commit(edit)
        self.pages.forget()
        for page in self.coming_pages():
            self._view.show(page)
            self._select_first()
        session.said.emit(self._describe_turn(left))
        if not edit.is_empty:
            self.page_done.emit()

    def _select_first(self) -> None:
        """Select the proposal that the mouse points at, if the reviewer points; else the first."""
        waiting, at_ms = self._waiting(), self._view.cursor_ms if self.by_pages else None
        under = [p for p in waiting if at_ms is not None and p.onset_ms <= at_ms < p.end_ms]
        self._session.select(next(iter(under or waiting), None))

    def _describe_turn(self, left: Span) -> str:
        session, start_ms = self._session, self._view.start_ms
        if session.review.is_complete:
            return "The review is complete. File ▸ Export writes the result."
        if not session.review.coverage.to_see:
            return "This night has no scorable NREM."
        if not seen.is_readable(left):
            return _TOO_LONG
        if start_ms < left[0]:
            time = clock(session.recording.start, start_ms)
            return f"Nothing is left later in the night. Back at {time}, which is still to review."
        if start_ms > left[1]:
            return f"Skipped {duration(start_ms - left[1])} with nothing to review."
        return ""

    def _require_detection(self) -> None:
        session = self._session
        if not (session.state.total or session.analysis or session.blind):
            raise EditRefused("Detection has not finished yet.")

    def _begin(self) -> None:
        """Open an untouched review where the pass begins, unless the reviewer has moved on."""
        session, view = self._session, self._view
        if self._is_new and session.analysis:
            self._is_new = False
            if view.start_ms == 0 and not session.guided:
                unseen = session.review.coverage.unseen
                view.show(view.page_from(first_page_start(unseen, view.usual_ms)))

    def _select_if_none(self) -> None:
        if self._session.selected is None and not self._session.guided:
            self._select_first()

    def _note_edit(self, edit: Edit) -> None:
        self.pages.note_edit(edit)
        if edit.kind.is_by_eye:
            self._session.said.emit("")

    def _turned(self, left: Span) -> None:
        self._session.said.emit("")  # it was about the page that is gone
        self._watching(lambda: self.pages.turn(left, self._view.page))

    def _watching(self, count: Callable[[], None]) -> None:
        """In a guided review only the questions count as seen: nobody looks at the rest."""
        session, before = self._session, self._session.review.revision
        if not session.guided:
            count()
        if session.review.revision != before:
            session.announce_seen()
