"""Comments, flags for a colleague, and unscorable stretches."""

from PySide6.QtWidgets import QLineEdit, QWidget

from capviewer.gui.dialogs.common import FormDialog
from capviewer.gui.session import Session
from capviewer.review import edits
from capviewer.review.edits import EditRefused, Subject
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span
from capviewer.wording import clock, duration

_LONGEST_COMMENT = 2000


class Remarking:
    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, self._parent = session, parent
        #: One end of an unscorable stretch, until the other is set.
        self._stretch_from: int | None = None
        #: The remark that was last jumped to, and the page that it was shown on.
        self._visited: tuple[int, Span] | None = None

    def comment(self, on_time: bool = False) -> None:
        subject = self._subject(on_time)
        text = f"On {self._name(subject)}. Comments go into exports. An empty one is removed."
        dialog = FormDialog(self._parent, "Comment", text)
        field = QLineEdit(subject.comment, maxLength=max(_LONGEST_COMMENT, len(subject.comment)))
        dialog.form.addRow("Comment:", field)
        if dialog.run():
            # Detection may have finished meanwhile, and replaced the proposal.
            if isinstance(subject, Phase) and subject not in self._session.shown:
                subject = edits.remark_at(self._session.state, subject.onset_ms)
            self._session.commit(edits.comment(subject, field.text()))

    def toggle_flag(self, on_time: bool = False) -> None:
        subject = self._subject(on_time)
        self._session.commit(edits.toggle_flag(subject))
        done = "Took the flag off" if subject.flagged else "Flagged for a colleague:"
        self._session.said.emit(f"{done} {self._name(subject)}.")

    def go_to_next(self, flagged_only: bool, backwards: bool = False) -> None:
        session, view = self._session, self._session.view
        from_ms = view.end_ms if backwards else view.start_ms - 1
        if self._visited and self._visited[1] == view.page:
            from_ms = self._visited[0]
        found = edits.next_remarked(session.state, from_ms, flagged_only, backwards)
        if found is None:
            what = "flag" if flagged_only else "comment or flag"
            raise EditRefused(f"There is no {what} in this night.")
        view.show(view.framing(found.onset_ms, found.end_ms))
        # A guided review hides undecided phases, such as the outline of a skipped question.
        is_hidden = isinstance(found, Phase) and found not in session.shown
        session.select(found if isinstance(found, Phase) and not is_hidden else None)
        view.pin(found.onset_ms)
        self._visited = found.onset_ms, view.page
        said = f"{'Flag' if found.flagged else 'Comment'} on {self._name(found)}"
        said += " (undecided, so hidden in the guided review)" * is_hidden
        session.said.emit(said + f": {found.comment}" * bool(found.comment))

    def toggle_unscorable(self) -> None:
        """Take back the marked stretch at the cursor, or else mark the epoch there."""
        session, at_ms = self._session, self._cursor_ms
        edit = edits.unmark_unscorable(session.state, at_ms)
        if edit.is_empty:
            self._mark((session.state.hypnogram or Hypnogram(())).epoch_at(at_ms))
        else:
            session.commit(edit)
            session.said.emit(
                f"No longer marked as unscorable: {self._times(edit.unmarked[0].span)}"
            )

    def mark_stretch(self) -> None:
        """The first call sets one end, and the second the other."""
        from_ms, self._stretch_from = self._stretch_from, None
        if from_ms is None:
            self._stretch_from = self._cursor_ms
            self._session.said.emit(
                "Now put the cursor at the other end of the unscorable stretch, and do the same."
            )
        elif from_ms == self._cursor_ms:
            raise EditRefused("Nothing was marked: both ends are at the same time.")
        else:
            self._mark((min(from_ms, self._cursor_ms), max(from_ms, self._cursor_ms)))

    def cancel_stretch(self) -> None:
        if self._stretch_from is not None:
            self._stretch_from = None
            self._session.said.emit("Nothing was marked.")

    def _mark(self, stretch: Span) -> None:
        self._session.commit(edits.mark_unscorable(self._session.state, stretch))
        self._session.said.emit(f"Unscorable, and left out of the figures: {self._times(stretch)}")

    @property
    def _cursor_ms(self) -> int:
        return min(self._session.view.cursor_or_middle_ms, self._session.state.duration_ms - 1)

    def _subject(self, on_time: bool) -> Subject:
        selected = None if on_time else self._session.selected
        return selected or edits.remark_at(self._session.state, self._cursor_ms)

    def _name(self, subject: Subject) -> str:
        time = clock(self._session.recording.start, subject.onset_ms)
        return f"the phase at {time}" if isinstance(subject, Phase) else f"the time {time}"

    def _times(self, stretch: Span) -> str:
        start, end = (clock(self._session.recording.start, time_ms) for time_ms in stretch)
        return f"{start} – {end} ({duration(stretch[1] - stretch[0])})."
