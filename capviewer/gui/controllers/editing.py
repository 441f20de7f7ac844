"""Turn keys and drags into edits of the review."""

from collections.abc import Callable

from capviewer.gui.session import Session
from capviewer.gui.viewport import has_room
from capviewer.review import coverage, edits, guided_answers, seen
from capviewer.review.edits import EditRefused
from capviewer.review.state import Edit, EditKind, ReviewState
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.matching import groups_between
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.spans import Span
from capviewer.wording import counted
from capviewer.workflow.guided import next_unseen

#: A phase added by key starts out this long.
_NEW_PHASE_MS = 4000


class Editing:
    """Methods raise `EditRefused`, but for `resize` and `add`: the mouse has no one to catch it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.onward = Onward(session)

    @property
    def _state(self) -> ReviewState:
        return self._session.shown

    def accept(self, subtype: Subtype | None = None) -> None:
        session = self._session
        if session.selected or subtype:
            phase = self._selected()
            self._decide(edits.accept(self._state, phase, subtype), phase, correcting=bool(subtype))
        elif session.guided:
            self._answer(Edit(EditKind.ACCEPT), None)
        else:
            self.onward.go_on(session.view.start_ms - 1)

    def reject(self) -> None:
        phase = self._selected()
        self._decide(edits.reject(phase), phase, correcting=True)

    def accept_page(self) -> None:
        session, view = self._session, self._session.view
        session.commit(edits.accept_page(self._state, *view.page))
        self.onward.leave_page()
        view.show(view.turned(1))
        if session.review.is_complete:
            self.onward.say_what_is_left()

    def split(self) -> None:
        at_ms = self._session.view.cursor_ms
        under = [] if at_ms is None else self._state.live.between(at_ms, at_ms + 1)
        phase = under[0] if under else self._selected()
        middle = (phase.onset_ms + phase.end_ms) // 2
        self._make(edits.split(phase, middle if at_ms is None else at_ms))

    def merge(self) -> None:
        edit = edits.merge_with_next(self._state, self._selected())
        self._make(edit)
        self._session.select(edit.added[0], bring_into_view=True)

    def set_onset(self) -> None:
        phase = self._selected()
        self.resize(phase, self._cursor(), phase.end_ms)

    def set_end(self) -> None:
        phase = self._selected()
        self.resize(phase, phase.onset_ms, self._cursor())

    def nudge(self, onset_ms: int, end_ms: int) -> None:
        phase = self._selected()
        self.resize(phase, phase.onset_ms + onset_ms, phase.end_ms + end_ms)

    def resize(self, phase: Phase, onset_ms: int, end_ms: int) -> None:
        edit = self._attempt(lambda: edits.resize(self._state, phase, onset_ms, end_ms))
        if edit and edit.added and edit.added[0].duration_ms < end_ms - onset_ms:
            self._session.said.emit("The edge stops at the next phase. Merge them to go further.")

    def drawn_phase(self, onset_ms: int, end_ms: int) -> Phase:
        """A new phase, of the subtype that its EEG suggests. A blind scorer gets no suggestion."""
        analysis = None if self._session.blind else self._session.analysis
        subtype = analysis.detection.subtype_of(onset_ms, end_ms) if analysis else Subtype.A1
        return Phase(onset_ms, end_ms, subtype)

    def add(self, phase: Phase) -> None:
        self._attempt(lambda: edits.add(self._state, phase))

    def add_at_cursor(self) -> None:
        at_ms = self._session.view.cursor_or_middle_ms
        if self._state.live.between(at_ms, at_ms + 1):
            raise EditRefused("There is a phase at the cursor already.")
        self.add(self.drawn_phase(at_ms, at_ms + _NEW_PHASE_MS))

    def accept_near_miss(self) -> None:
        view = self._session.view
        at_ms = view.start_ms if view.cursor_ms is None else view.cursor_ms
        misses = self._session.near_misses_between(*view.page)
        if not misses:
            raise EditRefused("There is no near miss on this page.")
        self.add(min(misses, key=lambda p: _distance(at_ms, p.onset_ms, p.end_ms)))

    def adopt(self) -> None:
        """Take the other scorer's version of the disagreement that is selected or at the cursor."""
        session, view = self._session, self._session.view
        shown = groups_between(session.require_compared().phases, self._state.live, *view.page)
        at_ms = session.place_of_interest()
        differing = [
            group for group in shown if not group.agrees or session.selected in group.other
        ]
        if not differing:
            raise EditRefused("There is no disagreement on this page.")
        group = min(differing, key=lambda g: _distance(at_ms, g.onset_ms, g.end_ms))
        self._make(edits.adopt(self._state, group))

    def restage(self, stage: Stage) -> None:
        at_ms = self._session.view.cursor_or_middle_ms
        self._session.commit(
            edits.restage(self._state, min(at_ms, self._state.duration_ms - 1), stage)
        )

    def accept_above(self, confidence: float) -> None:
        edit = edits.accept_above(self._state, confidence)
        self._session.commit(edit)
        self._session.said.emit(f"Accepted {counted(len(edit.added), 'phase')} in bulk.")

    def toggle_blind(self) -> None:
        self._session.commit(edits.toggle_blind(self._state))

    def undo(self) -> None:
        self._retrace(self._session.review.undo(), "Undid")

    def redo(self) -> None:
        self._retrace(self._session.review.redo(), "Redid")

    def _retrace(self, edit: Edit, verb: str) -> None:
        """Show what was undone, unless it is all over the night."""
        session, view = self._session, self._session.view
        self.onward.pages.forget()
        session.announce(edit)
        touched = sorted(edit.added) or sorted(edit.removed)
        marks = [*edit.marked, *edit.unmarked]
        if edit.kind is EditKind.CHECK_PAGE:
            view.show(view.page_from(marks[0].onset_ms, marks[0].end_ms - marks[0].onset_ms))
        elif touched and (edit.kind.is_by_eye or edit.kind.is_remark):
            view.show(view.framing(touched[0].onset_ms, touched[0].end_ms))
            there = session.phases_between(touched[0].onset_ms, touched[0].end_ms)
            session.select(touched[0] if touched[0] in there else next(iter(there), None))
        elif marks and not edit.settings and not (session.guided and edit.kind is EditKind.ANSWER):
            view.show(view.centred_on(marks[0].onset_ms))
        session.said.emit(f"{verb}: {edit.kind.caption}")

    def _make(self, edit: Edit) -> None:
        if added := self._session.commit(edit).added:
            self._session.select(added[0])

    def _attempt(self, make_edit: Callable[[], Edit]) -> Edit | None:
        try:
            edit = make_edit()
            self._make(edit)
        except EditRefused as refusal:
            self._session.said.emit(str(refusal))
            return None
        return edit

    def _decide(self, edit: Edit, phase: Phase, correcting: bool) -> None:
        """Make the edit of a deciding key, and go on to what is to be decided next."""
        session = self._session
        if session.guided:
            self._answer(edit, phase)
            return
        session.commit(edit)
        if phase.status is Status.PROPOSED:
            self.onward.go_on(phase.onset_ms)
        elif self._state.unreviewed or not correcting:
            # The phase was added or resized, so a proposal before it on the page may still wait.
            self.onward.go_on(session.view.start_ms - 1)
        # Otherwise stay: correcting one phase does not say that none is missing on this page.

    def _answer(self, edit: Edit, phase: Phase | None) -> None:
        """Make the edit the question's answer.

        If the question is out of sight, or its outline is still undecided, the edit is made by
        itself and the question is shown again.
        """
        session, question, candidate = (
            self._session,
            self._session.question,
            self._session.candidate,
        )
        start_ms, end_ms = session.view.page
        in_sight = question and start_ms < question[1] and question[0] < end_ms
        if question and in_sight and candidate in (None, phase):
            session.commit(guided_answers.as_answer(edit, question))
            return
        session.commit(edit)
        if question:
            session.view.show(session.view.around(*question))
            session.select(session.candidate)

    def _selected(self) -> Phase:
        if self._session.selected is None:
            raise EditRefused("No phase is selected. Click one, or go to the next.")
        return self._session.selected

    def _cursor(self) -> int:
        if self._session.view.cursor_ms is None:
            raise EditRefused("Point at the EEG or click in it first, to place the cursor.")
        return self._session.view.cursor_ms


def _distance(time_ms: int, start_ms: int, end_ms: int) -> int:
    return max(start_ms - time_ms, time_ms - end_ms, 0)


# -- The complete review: count the pages seen, and go on to the proposals, then to unseen pages.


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
