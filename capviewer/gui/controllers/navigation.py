"""Move through the night."""

from capviewer.gui.session import Session
from capviewer.review import coverage
from capviewer.review.edits import EditRefused
from capviewer.scoring.phases import Phase
from capviewer.workflow.guided import most_telling


class Navigation:
    def __init__(self, session: Session) -> None:
        self._session, self._view = session, session.view
        self._skipped: set[Phase] = set()

    def turn(self, pages: int) -> None:
        self._view.show(self._view.turned(pages))

    def scroll(self, steps: int) -> None:
        self._view.show(self._view.scrolled(steps))

    def jump(self, time_ms: int) -> None:
        self._view.show(self._view.page_from(time_ms))

    def move_cursor(self, by_ms: int) -> None:
        view, selected = self._view, self._session.selected
        if view.cursor_ms is None:
            time_ms = selected.onset_ms if selected else view.middle_ms
        else:
            time_ms = view.cursor_ms + by_ms
        view.pin(min(max(time_ms, view.start_ms), view.end_ms))

    def step(self, forwards: bool) -> None:
        """The next or previous phase, whatever its status."""
        session, state = self._session, self._session.shown
        edge = self._view.start_ms - 1 if forwards else self._view.end_ms
        from_ms = session.selected.onset_ms if session.selected else edge
        lines = (
            t.after(from_ms) if forwards else t.before(from_ms)
            for t in (state.live, state.rejected)
        )
        near = [phase for line in lines if (phase := next(line, None))]
        if not near:
            raise EditRefused(f"There is no {'later' if forwards else 'earlier'} phase.")
        session.select(min(near) if forwards else max(near), bring_into_view=True)

    def most_doubtful(self) -> None:
        phase = most_telling(self._session.review, self._session.model.belief, self._skipped)
        if phase is None:
            raise EditRefused("No phase is waiting for a decision.")
        self._skipped = {phase} if phase in self._skipped else self._skipped | {phase}
        self._session.select(phase, bring_into_view=True)

    def disagreement(self, backwards: bool = False) -> None:
        session, view = self._session, self._view
        reference = session.require_compared().phases
        if session.disagreement:
            from_ms = session.disagreement[0] if backwards else session.disagreement[1] - 1
        else:
            from_ms = view.end_ms if backwards else view.start_ms - 1
        group = coverage.next_disagreement(session.state, reference, from_ms, backwards)
        if group is None:
            raise EditRefused("The two scorings agree everywhere.")
        view.show(view.framing(group.onset_ms, group.end_ms))
        session.select(group.other[0] if group.other else None)
        session.disagreement = group.onset_ms, group.end_ms
        session.selection_changed.emit()
        session.said.emit(", ".join(mark.value for mark in group.marks).capitalize())
