"""Turn keys and drags into edits of the review."""

from collections.abc import Callable
from dataclasses import replace

from capviewer.detect.interface import Tuning
from capviewer.gui.controllers.guided_answering import answer_question
from capviewer.gui.controllers.one_pass import PassController
from capviewer.gui.session import Session
from capviewer.review import edits
from capviewer.review.edits import EditRefused
from capviewer.review.state import Edit, EditKind, MarkKind, ReviewState
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.spans import Timeline
from capviewer.wording import counted

#: A phase added by key starts out this long.
_NEW_PHASE_MS = 4000


class EditController:
    """Makes the edits that the reviewer asks for.

    What a key calls raises `EditRefused`. What the mouse calls goes through `attempt`.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.one_pass = PassController(session)
        #: The time that the mouse points at. None until it has moved on this page, so that a
        #: mouse left lying there does not steer the keys.
        self.pointer_ms: int | None = None
        self._bursts: Timeline[Phase] | None = None
        session.view.moved.connect(self._forget_pointer)
        session.selection_changed.connect(self._follow_selection)
        session.question_changed.connect(self._forget_pointer)
        session.analysis_changed.connect(self._forget_bursts)

    @property
    def _state(self) -> ReviewState:
        return self._session.shown

    @property
    def pointed(self) -> Phase | None:
        """The phase that the mouse points at, or the burst that a click would add."""
        selected, at_ms = self._session.selected, self.pointer_ms
        if at_ms is None:
            return None
        return (
            selected if selected and selected.overlap_ms(at_ms, at_ms + 1) else self._burst(at_ms)
        )

    @property
    def pointed_burst(self) -> Phase | None:
        pointed = self.pointed
        return None if pointed is self._session.selected else pointed

    def accept(self, subtype: Subtype | None = None) -> None:
        """Accept the selected phase and go on. A `subtype` also adds a burst that is pointed at."""
        session, burst = self._session, self.pointed_burst
        if session.question:
            answer_question(session, True, subtype)
        elif subtype and burst:
            self._make(edits.add(self._state, replace(burst, subtype=subtype)))
        elif session.selected or subtype:
            phase = self._selected()
            self._decide(edits.accept(self._state, phase, subtype), phase, correcting=bool(subtype))
        elif not session.guided:
            self.one_pass.by_pages = False
            self.one_pass.go_on(session.view.start_ms - 1)

    def reject(self) -> None:
        if self._session.question:
            answer_question(self._session, False)
        elif self.pointed_burst:
            raise EditRefused("This burst is not marked as a phase, so there is nothing to reject.")
        else:
            phase = self._selected()
            self._decide(edits.reject(phase), phase, correcting=True)

    def accept_page(self) -> None:
        self.one_pass.accept_page()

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
        edit = edits.resize(self._state, phase, onset_ms, end_ms)
        self._make(edit)
        if edit.added and edit.added[0].duration_ms < end_ms - onset_ms:
            self._session.said.emit("The edge stops at the next phase. Merge them to go further.")

    def drawn_phase(self, onset_ms: int, end_ms: int) -> Phase:
        """A new phase, of the subtype that its EEG suggests. A blind scorer gets no suggestion.

        A phase that was accepted and is drawn again keeps its subtype.
        """
        analysis = None if self._session.blind else self._session.analysis
        subtype = analysis.detection.subtype_of(onset_ms, end_ms) if analysis else Subtype.A1
        under = self._state.live.between(onset_ms, end_ms)
        subtype = next((p.subtype for p in under if p.is_decided_by_eye), subtype)
        return Phase(onset_ms, end_ms, subtype)

    def add(self, phase: Phase) -> None:
        self._make(edits.add(self._state, phase))

    def draw_over(self, phase: Phase) -> None:
        self._make(edits.draw_over(self._state, phase))

    def add_at_cursor(self) -> None:
        at_ms = self._session.view.cursor_or_middle_ms
        if self._state.live.between(at_ms, at_ms + 1):
            raise EditRefused("There is a phase at the cursor already.")
        self.add(self.drawn_phase(at_ms, at_ms + _NEW_PHASE_MS))

    def accept_near_miss(self) -> None:
        """Add the burst at the cursor, or else the page's nearest near miss."""
        view = self._session.view
        at_ms = view.start_ms if view.cursor_ms is None else view.cursor_ms
        burst = None if view.cursor_ms is None else self._burst(at_ms)
        misses = [burst] if burst else self._session.near_misses_between(*view.page)
        if not misses:
            raise EditRefused("There is no near miss on this page.")
        self.add(min(misses, key=lambda p: _distance(at_ms, p.onset_ms, p.end_ms)))

    def restage(self, stage: Stage) -> None:
        at_ms = self._session.view.cursor_or_middle_ms
        self._session.commit(
            edits.restage(self._state, min(at_ms, self._state.duration_ms - 1), stage)
        )

    def accept_above(self, confidence: float) -> None:
        edit = edits.accept_above(self._state, confidence)
        self._session.commit(edit)
        self._session.said.emit(f"Accepted {counted(len(edit.added), 'phase')} in bulk.")

    def undo(self) -> None:
        self._retrace(self._session.review.undo(), "Undid")

    def redo(self) -> None:
        self._retrace(self._session.review.redo(), "Redid")

    def attempt(self, act: Callable[[], object]) -> None:
        """Do what the mouse asked for, and say so if that is refused."""
        try:
            act()
        except EditRefused as refusal:
            self._session.said.emit(str(refusal))

    def _retrace(self, edit: Edit, verb: str) -> None:
        """Show what was undone, unless it is all over the night."""
        session, view = self._session, self._session.view
        self.one_pass.pages.forget()
        session.announce(edit)
        touched = sorted(edit.added) or sorted(edit.removed)
        marks = [*edit.marked, *edit.unmarked]
        pages = [mark.span for mark in marks if mark.kind is MarkKind.CHECKED]
        if pages:
            view.show(view.page_from(pages[0][0]))
            session.select(next((p for p in touched if p.overlap_ms(*view.page)), None))
        elif touched and (edit.kind.is_by_eye or edit.kind.is_remark):
            # A page that shows the phase stays where it is, or the pass would lose its place.
            if not view.start_ms <= touched[0].onset_ms < view.end_ms:
                view.show(view.framing(touched[0].onset_ms, touched[0].end_ms))
            there = session.phases_between(touched[0].onset_ms, touched[0].end_ms)
            session.select(touched[0] if touched[0] in there else next(iter(there), None))
        elif marks and not edit.settings and not (session.guided and edit.kind is EditKind.ANSWER):
            view.show(view.centred_on(marks[0].onset_ms))
        session.said.emit(f"{verb}: {edit.kind.caption}")

    def _make(self, edit: Edit) -> None:
        if added := self._session.commit(edit).added:
            self._session.select(added[0])

    def _decide(self, edit: Edit, phase: Phase, correcting: bool) -> None:
        """Make the edit of a deciding key, and go on to what is to be decided next.

        A correction stays on the page if the reviewer points at the phase or works by pages.
        """
        session, one_pass = self._session, self.one_pass
        if session.guided or (correcting and (self.pointed or phase.status is not Status.PROPOSED)):
            self._make(edit)
        else:
            one_pass.by_pages &= correcting
            one_pass.decide(edit, phase, stay=one_pass.by_pages)

    def _burst(self, at_ms: int) -> Phase | None:
        """The near miss at this time, or a fainter burst that no phase touches."""
        session, analysis = self._session, self._session.analysis
        may_show = session.review.takes_proposals and not session.hides_opinion
        if not (analysis and may_show and session.prefs.show_near_misses):
            return None
        if self._bursts is None:
            # Only the default detector, and what is learnt from it, lists every burst.
            every = getattr(analysis.detection, "candidates", None)
            self._bursts = Timeline(every() if every else analysis.detection.propose(Tuning(1.0)))
        here = session.near_misses_between(at_ms, at_ms + 1), self._bursts.between(at_ms, at_ms + 1)
        free = (
            p for each in here for p in each if not session.phases_between(p.onset_ms, p.end_ms)
        )
        return next(free, None)

    def _forget_bursts(self) -> None:
        self._bursts = None

    def _forget_pointer(self) -> None:
        self.pointer_ms = None

    def _follow_selection(self) -> None:
        """A key that selects another phase takes over from the mouse."""
        selected, at_ms = self._session.selected, self.pointer_ms
        if selected and at_ms is not None and not selected.overlap_ms(at_ms, at_ms + 1):
            self._forget_pointer()

    def _selected(self) -> Phase:
        if self._session.selected is None:
            raise EditRefused("No phase is selected. Point at one, or go to the next.")
        return self._session.selected

    def _cursor(self) -> int:
        if self._session.view.cursor_ms is None:
            raise EditRefused("Point at the EEG or click in it first, to place the cursor.")
        return self._session.view.cursor_ms


def _distance(time_ms: int, start_ms: int, end_ms: int) -> int:
    return max(start_ms - time_ms, time_ms - end_ms, 0)
