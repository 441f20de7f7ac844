"""A review: its state, its undo history and its journal, kept in step."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any

from capviewer.review.coverage import Coverage
from capviewer.review.edits import EditRefused
from capviewer.review.journal import Journal
from capviewer.review.records import (
    VERSION,
    JournalHeader,
    Record,
    edit_from_record,
    edit_to_record,
    estimate_from_json,
    events_from_json,
    seal,
)
from capviewer.review.state import Edit, MarkKind, ReviewState
from capviewer.scoring.phases import Phase
from capviewer.scoring.scoring import MARKED, Estimate, Event, Remark, Scoring
from capviewer.scoring.spans import Span, covers, joined

#: The note that holds the gaps and the bad signal that detection found.
_BAD_SIGNAL = "bad_signal"
#: The kinds of line that release 1 reads rightly, whoever wrote them.
_AS_IN_FORMAT_1 = ("note", "seen")


class Review:
    def __init__(self, header: JournalHeader) -> None:
        self.header = header
        self.state = ReviewState(header.duration_ms)
        self.journal = Journal([seal(header.to_record())])
        #: Who signs the edits made from now on.
        self.who = header.reviewer
        self.read_only = False
        #: What was repaired on opening.
        self.notices: list[str] = []
        #: What is remembered but not undone, such as the place in the night.
        self.notes: dict[str, Any] = {}
        #: Everyone who has made an undoable edit, in order of their first.
        self.editors: dict[str, None] = {}
        #: Goes up with every change that could move a figure.
        self.revision = 0
        #: What a guided review made of this revision. Any such change takes it away.
        self.estimate: Estimate | None = None
        self._pages_seen: list[Span] = []
        self._bad_signal: tuple[Event, ...] = ()
        self._coverage: Coverage | None = None
        self._stacks = UndoStacks()
        self._trial: Edit | None = None

    @property
    def undoable(self) -> str | None:
        """The caption of the edit that `undo` would take back."""
        return self._stacks.undo[-1].kind.caption if self._stacks.undo else None

    @property
    def redoable(self) -> str | None:
        return self._stacks.redo[-1].kind.caption if self._stacks.redo else None

    @property
    def seen(self) -> list[Span]:
        """The stretches that the reviewer went through."""
        return self.coverage.seen

    @property
    def unscorable(self) -> tuple[Event, ...]:
        """Gaps and bad signal, and the stretches that the reviewer marked."""
        marked = self.state.marks[MarkKind.UNSCORABLE]
        return (*self._bad_signal, *(Event(*m.span, MARKED) for m in marked))

    @property
    def knows_bad_signal(self) -> bool:
        """False if the EEG has not been searched for it, as in a review from release 1."""
        return _BAD_SIGNAL in self.notes

    @property
    def remarks(self) -> tuple[Remark, ...]:
        marks = self.state.marks[MarkKind.REMARK]
        return tuple(Remark(mark.onset_ms, mark.comment, mark.flagged) for mark in marks)

    @property
    def coverage(self) -> Coverage:
        """How much of the night has been seen, and what is left."""
        if self._coverage is None:
            self._pages_seen = joined(self._pages_seen)
            self._coverage = Coverage(self.state, self._pages_seen, self.unscorable)
        return self._coverage

    @property
    def is_complete(self) -> bool:
        """Whether every phase is decided and all scorable NREM has been seen.

        A night with none, as with a dead electrode, has not been reviewed and cannot be.
        """
        coverage = self.coverage
        return bool(coverage.to_see) and not (self.state.unreviewed or coverage.unseen)

    def commit(self, edit: Edit, founding: bool = False) -> None:
        """Make an edit and save it. A `founding` one, such as the first detection, has no undo."""
        self._require_writable()
        if not edit.is_empty:
            self._make("start" if founding else "edit", edit)

    def follow_up(self, edit: Edit) -> None:
        """Change proposals as a result of the last edit. One undo takes both back."""
        self._require_writable()
        if not edit.is_empty:
            self._make("follow", edit)

    def undo(self) -> Edit:
        """Take back the last edit, and return the change that did so."""
        return self._step("undo", self._stacks.undo)

    def redo(self) -> Edit:
        return self._step("redo", self._stacks.redo)

    def try_out(self, edit: Edit) -> None:
        """Show an edit without saving it, until `end_trial`."""
        self._require_writable()
        self._trial = self.state.apply(edit)

    def end_trial(self) -> None:
        if self._trial is not None:
            self.state.apply(self._trial)
            self._trial = None

    def note(self, **values: Any) -> None:
        changed = {key: value for key, value in values.items() if self.notes.get(key) != value}
        if changed:
            self._do("note", {"notes": changed})

    def note_bad_signal(self, stretches: Iterable[Event]) -> None:
        """Keep what the EEG makes unscorable, so that figures need only the review."""
        self.note(**{_BAD_SIGNAL: [event._asdict() for event in stretches]})

    def note_estimate(self, estimate: Estimate) -> None:
        if estimate != self.estimate:
            self._do("estimate", estimate._asdict())

    def mark_seen(self, start_ms: int, end_ms: int) -> None:
        is_new = end_ms > start_ms and not covers(self.seen, start_ms, end_ms)
        if is_new and not self.read_only:
            self._do("seen", {"span": [start_ms, end_ms]})

    def replay(self, record: Record) -> None:
        """Do what a line of the journal says."""
        match record["kind"]:
            case "note":
                if _BAD_SIGNAL in record["notes"]:
                    found = events_from_json(record["notes"][_BAD_SIGNAL])
                    if found != self._bad_signal:
                        self._bad_signal = found
                        self._revise()
                self.notes.update(record["notes"])
            case "seen":
                start_ms, end_ms = record["span"]
                self._pages_seen.append((int(start_ms), int(end_ms)))
                self._revise()
            case "estimate":
                self.estimate = estimate_from_json(record)
            case line:
                self._apply(line, edit_from_record(record), str(record["who"]))

    def scoring(self) -> Scoring:
        """The review as a scoring, rejected phases included."""
        return Scoring(
            tuple(self.state.phases),
            self.state.hypnogram,
            start=self.header.start,
            date_known=self.header.date_known,
            name=f"Review by {self.header.reviewer}",
            annotation_count=self.state.total,
            warnings=tuple(self.notices),
            unscorable=self.unscorable,
            remarks=self.remarks,
            window=self.state.window,
            seen=self.coverage.seen_in_scoring,
            estimate=None if self.is_complete else self.estimate,
        )

    def close(self) -> None:
        self.journal.close()
        self.read_only = True

    def _require_writable(self) -> None:
        self.end_trial()
        if self.read_only:
            raise EditRefused("This review is read-only, because another window has it open.")

    def _step(self, line: str, stack: list[Edit]) -> Edit:
        self._require_writable()
        if not stack:
            raise EditRefused(f"There is nothing to {line}.")
        edit = stack[-1]
        self._make(line, edit)
        return edit

    def _make(self, line: str, edit: Edit) -> None:
        # Written first: an edit that cannot be put into a line must not be made at all.
        self._write(line, edit_to_record(edit))
        self._apply(line, edit, self.who)

    def _do(self, line: str, fields: Record) -> None:
        self._write(line, fields)
        self.replay({"kind": line, **fields})

    def _apply(self, line: str, edit: Edit, who: str) -> None:
        if self._stacks.record(line, edit, self.state.apply(edit)):
            self.editors[who] = None
        # An estimate rests on decisions, not on proposals or on words.
        if line != "follow" and not edit.kind.is_remark:
            self._revise(edit.kind.is_by_eye and not (edit.marked or edit.unmarked))

    def _revise(self, same_coverage: bool = False) -> None:
        self.revision += 1
        self.estimate = None
        if not same_coverage:
            self._coverage = None

    def _write(self, line: str, fields: Record) -> None:
        # A file of format 1 stays one, and open to release 1, until it needs the new format.
        if self.header.version < VERSION and line not in _AS_IN_FORMAT_1:
            self.header = replace(self.header, version=VERSION)
            self.journal.replace_header(self.header.to_record())
        when = datetime.now().astimezone().isoformat(timespec="seconds")
        self.journal.append({"kind": line, "who": self.who, "when": when, **fields})


# -- The undo and redo stacks of a review.


class UndoStacks:
    """Each stack holds the edits that would take the review one step back, or forward again."""

    def __init__(self) -> None:
        self.undo: list[Edit] = []
        self.redo: list[Edit] = []

    def record(self, line: str, edit: Edit, inverse: Edit) -> bool:
        """Follow an edit, given its kind of journal line. True if it is a new step."""
        # After damage to the journal an undo may match nothing; it then counts as an edit.
        if line == "undo" and self.undo[-1:] == [edit]:
            self.undo.pop()
            self.redo.append(inverse)
        elif line == "redo" and self.redo[-1:] == [edit]:
            self.redo.pop()
            self.undo.append(inverse)
        elif line == "follow" and self.undo:
            self.undo[-1] = _in_turn(inverse, self.undo[-1])
            self.redo.clear()
        elif line != "start" or self.undo or self.redo:
            self.undo.append(inverse)
            self.redo.clear()
            return True
        return False


def _in_turn(first: Edit, second: Edit) -> Edit:
    """One edit that does what both do, of which the first changes only phases."""
    # Phases that differ in confidence alone compare as equal, so it is counted apart.
    net: Counter[tuple[Phase, float | None]] = Counter()
    for edit in (first, second):
        net.update((phase, phase.confidence) for phase in edit.added)
        net.subtract((phase, phase.confidence) for phase in edit.removed)
    removed, added = (tuple(phase for phase, _ in side.elements()) for side in (-net, +net))
    return replace(second, removed=removed, added=added)
