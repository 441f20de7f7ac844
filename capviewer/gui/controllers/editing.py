"""Turn keys and drags into edits of the review."""

from collections.abc import Callable

from capviewer.gui.controllers.onward import Onward
from capviewer.gui.session import Session
from capviewer.review import edits, guided_answers
from capviewer.review.edits import EditRefused
from capviewer.review.state import Edit, EditKind, ReviewState
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.matching import groups_between
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.wording import counted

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
