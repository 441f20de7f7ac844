"""Comments, flags for a colleague, and unscorable stretches."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from capviewer.gui.dialogs.common import FormDialog
from capviewer.gui.session import Session
from capviewer.review import discussion, edits
from capviewer.review.discussion import Note
from capviewer.review.edits import EditRefused, Subject
from capviewer.review.state import Mark
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span
from capviewer.wording import clock, counted, duration

_LONGEST_COMMENT = 2000


class RemarkController:
    """Writes the reviewer's comments, flags and answers, and goes to everybody's."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, self._parent = session, parent
        #: One end of an unscorable stretch, until the other is set.
        self._stretch_from: int | None = None
        #: The remark that was last jumped to, and the page that it was shown on.
        self._visited: tuple[Note, Span] | None = None

    def comment(self, on_time: bool = False) -> None:
        """Comment on the phase or the time. Where a colleague has said something, answer that."""
        subject = self._subject(on_time)
        if not on_time and (note := self._to_answer(subject)):
            self._answer(note)
            return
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
        """Go to the next flag, or comment too, be it one's own or a colleague's."""
        session, view = self._session, self._session.view
        every = self._notes()
        notes = sorted((n for n in every if n.flagged or not flagged_only), reverse=backwards)
        if not notes:
            what = "flag" if flagged_only else "comment or flag"
            hidden = " Colleagues' are hidden while you score blind." * session.blind
            raise EditRefused(f"There is no {what} in this night.{hidden}")
        if (visited := self._visiting) in notes:
            later = notes[notes.index(visited) + 1 :]
        elif backwards:
            later = [
                n for n in notes if n.onset_ms < (visited.onset_ms if visited else view.end_ms)
            ]
        else:
            later = [
                n for n in notes if n.onset_ms >= (visited.onset_ms if visited else view.start_ms)
            ]
        found = (later or notes)[0]
        view.show(view.framing(found.onset_ms, found.end_ms))
        is_on_phase, is_own = found.end_ms > found.onset_ms, self._is_own(found)
        there = session.phases_between(found.onset_ms, found.end_ms) if is_on_phase else []
        session.select(max(there, key=partial(_likeness, found), default=None))
        view.pin(found.onset_ms)
        self._visited = found, view.page
        what = "Answer" if found.to else "Flag" if found.flagged else "Comment"
        said = f"{what}{f' by {found.author}' * (not is_own)} on {self._name(found)}"
        # A guided review hides undecided phases, such as the outline of a skipped question.
        said += " (undecided, so hidden in the guided review)" * (
            is_own and is_on_phase and not there
        )
        answers = (answer.describe() for answer in discussion.answers_to(found, every))
        session.said.emit(
            "  ·  ".join([said + f": {found.comment}" * bool(found.comment), *answers])
        )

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
        edit = self._session.commit(edits.mark_unscorable(self._session.state, stretch))
        said = f"Unscorable, and left out of the figures: {self._times(stretch)}"
        set_aside = f" {counted(len(edit.added), 'proposal')} in it set aside."
        self._session.said.emit(said + set_aside * bool(edit.added))

    def _notes(self) -> list[Note]:
        """One's own, and those of colleagues unless they could sway a guided review's answers."""
        session = self._session
        return [
            *discussion.notes_of(session.review),
            *(() if session.guided else session.colleague_notes),
        ]

    def _is_own(self, note: Note) -> bool:
        return note.author == self._session.review.header.reviewer

    @property
    def _visiting(self) -> Note | None:
        is_there = self._visited and self._visited[1] == self._session.view.page
        return self._visited[0] if self._visited and is_there else None

    def _to_answer(self, subject: Subject) -> Note | None:
        """The colleague's note that was jumped to, or one where the reviewer has no comment."""
        visited = self._visiting
        if (
            visited
            and not self._is_own(visited)
            and (isinstance(subject, Mark) or visited.touches(subject))
        ):
            return visited
        there = (note for note in self._notes() if note.touches(subject) and not self._is_own(note))
        return None if subject.comment else max(there, key=lambda note: note.flagged, default=None)

    def _answer(self, note: Note) -> None:
        session = self._session
        thread = sorted((n for n in self._notes() if n.touches(note)), key=lambda n: bool(n.to))
        text = "\n".join([f"On {self._name(note)}:", *(each.describe() for each in thread)])
        dialog = FormDialog(self._parent, f"Answer {note.author}", text)
        earlier = discussion.own_answer(session.state, note)
        field = QLineEdit(earlier.comment if earlier else "", maxLength=_LONGEST_COMMENT)
        dialog.form.addRow("Answer:", field)
        if (
            dialog.run()
            and session.commit(discussion.answer(session.state, note, field.text())).marked
        ):
            session.said.emit(f"Answered. {note.author} sees it on opening the night.")

    @property
    def _cursor_ms(self) -> int:
        return min(self._session.view.cursor_or_middle_ms, self._session.state.duration_ms - 1)

    def _subject(self, on_time: bool) -> Subject:
        selected = None if on_time else self._session.selected
        return selected or edits.remark_at(self._session.state, self._cursor_ms)

    def _name(self, subject: Subject | Note) -> str:
        time = clock(self._session.recording.start, subject.onset_ms)
        return f"the phase at {time}" if subject.end_ms > subject.onset_ms else f"the time {time}"

    def _times(self, stretch: Span) -> str:
        start, end = (clock(self._session.recording.start, time_ms) for time_ms in stretch)
        return f"{start} – {end} ({duration(stretch[1] - stretch[0])})."


def _likeness(note: Note, phase: Phase) -> tuple[bool, bool]:
    """Of the phases at a note, the one that bears it is selected, else a live one."""
    bears_it = (phase.onset_ms, phase.comment, phase.flagged) == (
        note.onset_ms,
        note.comment,
        note.flagged,
    )
    return bears_it, phase.is_live
