"""The flags, comments and answers of a night's scorers. Each stays in its author's own review."""

from collections.abc import Iterable
from typing import NamedTuple

from capviewer.review.review import Review
from capviewer.review.state import Edit, EditKind, Mark, MarkKind, ReviewState
from capviewer.scoring.phases import Phase


class Note(NamedTuple):
    """A flag, a comment or an answer, as a colleague reads it."""

    onset_ms: int
    end_ms: int
    author: str
    comment: str
    flagged: bool = False
    #: For an answer: whose note it answers.
    to: str = ""

    def touches(self, other: "Note | Phase | Mark") -> bool:
        return self.onset_ms <= other.end_ms and other.onset_ms <= self.end_ms

    def describe(self) -> str:
        said = self.comment or "Please have a look"
        return f"{self.author}{f' to {self.to}' * bool(self.to)}: {said}"


def notes_of(review: Review) -> list[Note]:
    state, author = review.state, review.header.reviewer
    subjects: list[Phase | Mark] = [*state.phases, *state.marks[MarkKind.REMARK]]
    own = (each for each in subjects if each.comment or each.flagged)
    replies = state.marks[MarkKind.REPLY]
    return [
        *(Note(each.onset_ms, each.end_ms, author, each.comment, each.flagged) for each in own),
        *(Note(*mark.span, author, mark.comment, to=mark.to) for mark in replies),
    ]


def answers_to(note: Note, notes: Iterable[Note]) -> list[Note]:
    return [n for n in notes if n.to.casefold() == note.author.casefold() and n.touches(note)]


def open_flags(notes: Iterable[Note]) -> list[Note]:
    """The flags that nobody has answered."""
    notes = list(notes)
    return [note for note in notes if note.flagged and not answers_to(note, notes)]


def own_answer(state: ReviewState, note: Note) -> Mark | None:
    replies = state.marks[MarkKind.REPLY]
    return next((mark for mark in replies if mark.to == note.author and note.touches(mark)), None)


def answer(state: ReviewState, note: Note, text: str) -> Edit:
    """Answer a colleague's note, in place of an earlier answer. An empty text takes that back."""
    old = own_answer(state, note)
    new = Mark(note.onset_ms, note.end_ms, MarkKind.REPLY, text.strip(), to=note.author)
    if old == new:
        return Edit(EditKind.COMMENT)
    return Edit(
        EditKind.COMMENT, unmarked=(old,) if old else (), marked=(new,) if new.comment else ()
    )
