"""A review: its state, its undo history and its journal, kept in step."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from capviewer.review.coverage import Coverage
from capviewer.review.edits import EditRefused
from capviewer.review.journal import Journal
from capviewer.review.provenance import STARTED_FROM, record_of
from capviewer.review.records import (
    VERSION,
    JournalHeader,
    Record,
    edit_from_record,
    edit_to_record,
    events_from_json,
    seal,
)
from capviewer.review.settling import Settlement
from capviewer.review.state import CONSENSUS_OF, Edit, EditKind, MarkKind, ReviewState
from capviewer.scoring.phases import Phase
from capviewer.scoring.record import Estimate, ScoringRecord
from capviewer.scoring.scoring import MARKED, Event, Remark, Scoring
from capviewer.scoring.spans import Span, covers, joined

#: The note that holds the gaps and the bad signal that detection found.
_BAD_SIGNAL = "bad_signal"
#: The kinds of line that release 1 reads rightly, whoever wrote them.
_AS_IN_FORMAT_1 = ("note", "seen")
#: Formats 1 and 2 do not say whose phase was adopted.
_UNNAMED = "another scoring"
#: The edits that put the detector's opinion on show.
_FROM_THE_DETECTOR = (
    EditKind.DETECT, EditKind.TUNE, EditKind.LEARN, EditKind.LEAVE_BLIND,
    EditKind.ANSWER, EditKind.PROPOSE_FROM_ANSWERS,
)  # fmt: skip


class Exposure(NamedTuple):
    """What a scorer was shown besides the EEG. Undo cannot take it back.

    Each field is also the name of the note that keeps it.
    """

    saw_proposals: bool = False
    #: The names of the other scorings that were on show, and of those that phases were taken from.
    saw: tuple[str, ...] = ()
    took_from: tuple[str, ...] = ()

    def adding(
        self, saw_proposals: bool = False, saw: Iterable[str] = (), took_from: Iterable[str] = ()
    ) -> "Exposure":
        return Exposure(
            self.saw_proposals or bool(saw_proposals),
            tuple(dict.fromkeys(map(str, (*self.saw, *saw)))),
            tuple(dict.fromkeys(map(str, (*self.took_from, *took_from)))),
        )


class SignOff(NamedTuple):
    who: str
    when: datetime
    #: What had been shown until then. Whatever comes later cannot sway a frozen scoring.
    exposure: Exposure


class Review:
    """One person's work on a night, or its consensus. Every change goes through its journal."""

    def __init__(self, header: JournalHeader) -> None:
        self.header = header
        self.state = ReviewState(header.duration_ms)
        self.journal = Journal([seal(header.to_record())])
        #: The person whose name goes on each new line of the journal.
        self.who = header.reviewer
        #: Whether the file must not be written, as when another window has it open.
        self.locked_out = False
        self.signed_off: SignOff | None = None
        self.exposure = Exposure()
        #: What was repaired on opening.
        self.notices: list[str] = []
        #: What is remembered but not undone, such as the place in the night.
        self.notes: dict[str, Any] = {}
        #: Everyone who has made an undoable edit, in order of their first.
        self.editors: dict[str, None] = {}
        #: Everyone who has written any line, be it only their place in the night. Casefolded.
        self.visitors: set[str] = set()
        #: Goes up with every change that could move a figure.
        self.revision = 0
        #: What a guided review made of this revision. Any such change takes it away.
        self.estimate: Estimate | None = None
        self._pages_seen: list[Span] = []
        self._bad_signal: tuple[Event, ...] = ()
        self._coverage: Coverage | None = None
        self._stacks = UndoStacks()
        self._trial: Edit | None = None
        #: What the review settles, if it is a consensus.
        self.settlement: Settlement | None = None

    @property
    def read_only(self) -> bool:
        """Whether phases and stages cannot be changed. A signed-off review still takes comments."""
        return self.locked_out or self.signed_off is not None

    @property
    def is_blind(self) -> bool:
        """Whether other scorings must stay out of sight. That ends with the sign-off."""
        return self.state.is_blind and self.signed_off is None

    @property
    def is_consensus(self) -> bool:
        return self.settlement is not None

    @property
    def takes_proposals(self) -> bool:
        """Whether a detector may put phases into it."""
        return not (self.read_only or self.state.is_blind or self.is_consensus)

    @property
    def settled(self) -> tuple[int, int]:
        """How many of a consensus's differences are settled, and how many there are."""
        if self.settlement is None:
            return 0, 0
        return self.settlement.settled(self.state), len(self.settlement.differences)

    @property
    def record(self) -> ScoringRecord:
        """Whose scoring it is, of which night, and what its scorer had seen."""
        shown = self.signed_off.exposure if self.signed_off else self.exposure
        otherwise = False if self.header.knows_exposure else None
        ballots = self.settlement.ballots if self.settlement else ()
        return replace(
            record_of(self.header, self.state, self._stacks.undo),
            editors=tuple(self.editors),
            signed_off=self.signed_off is not None,
            saw_proposals=shown.saw_proposals or otherwise,
            saw_other_scoring=bool(shown.saw or shown.took_from or ballots) or otherwise,
            took_from=shown.took_from,
            consensus_of=tuple(ballot.name for ballot in ballots),
        )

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
        """Whether the EEG has been searched for bad signal. In a review from release 1, not."""
        return _BAD_SIGNAL in self.notes

    @property
    def remarks(self) -> tuple[Remark, ...]:
        marks = self.state.marks
        remarks = [Remark(m.onset_ms, m.comment, m.flagged) for m in marks[MarkKind.REMARK]]
        replies = [Remark(m.onset_ms, f"Answer: {m.comment}") for m in marks[MarkKind.REPLY]]
        return tuple(sorted([*remarks, *replies]))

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
        if self.locked_out or not edit.kind.is_remark:
            self.require_writable()
        self.end_trial()
        if not edit.is_empty:
            self._make("start" if founding else "edit", edit)

    def follow_up(self, edit: Edit) -> None:
        """Change proposals as a result of the last edit. One undo takes both back."""
        self.require_writable()
        if not edit.is_empty:
            self._make("follow", edit)

    def undo(self) -> Edit:
        """Take back the last edit, and return the change that did so."""
        return self._step("undo", self._stacks.undo)

    def redo(self) -> Edit:
        return self._step("redo", self._stacks.redo)

    def sign_off(self) -> None:
        """Freeze a complete review as its scorer's scoring."""
        self.require_writable()
        if not self.is_complete:
            raise EditRefused("Only a complete review can be signed off.")
        self._do("sign off", {})

    def reopen(self) -> None:
        """Take back the sign-off. What was seen meanwhile now counts against independence."""
        if self.locked_out:
            self.require_writable()
        if self.signed_off:
            self._do("reopen", {})

    def require_writable(self) -> None:
        self.end_trial()
        if self.locked_out:
            raise EditRefused("This review is read-only, because another window has it open.")
        if self.signed_off:
            raise EditRefused("This review is signed off. Reopen it to change it.")

    def try_out(self, edit: Edit) -> None:
        """Show an edit without saving it, until `end_trial`."""
        self.require_writable()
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
        if not (self.signed_off and self.knows_bad_signal):
            self.note(**{_BAD_SIGNAL: [event._asdict() for event in stretches]})

    def note_exposure(
        self, saw_proposals: bool = False, saw: Iterable[str] = (), took_from: Iterable[str] = ()
    ) -> None:
        """Keep what the scorer is being shown, or is taking phases from."""
        exposure = self.exposure.adding(saw_proposals, saw, took_from)
        if exposure != self.exposure:
            self._do("note", {"notes": exposure._asdict()})

    def note_estimate(self, estimate: Estimate) -> None:
        if estimate != self.estimate:
            self._do("estimate", estimate.to_json())

    def mark_seen(self, start_ms: int, end_ms: int) -> None:
        is_new = end_ms > start_ms and not covers(self.seen, start_ms, end_ms)
        if is_new and not self.read_only:
            self._do("seen", {"span": [start_ms, end_ms]})

    def replay(self, record: Record) -> None:
        """Do what a line of the journal says."""
        self.visitors.add(str(record.get("who", "")).casefold())
        match record["kind"]:
            case "note":
                if _BAD_SIGNAL in record["notes"]:
                    found = events_from_json(record["notes"][_BAD_SIGNAL])
                    if found != self._bad_signal:
                        self._bad_signal = found
                        self._revise()
                shown = {k: v for k, v in record["notes"].items() if k in Exposure._fields}
                self.exposure = self.exposure.adding(**shown)
                self.notes.update(record["notes"])
            case "sign off":
                when = datetime.fromisoformat(record["when"])
                self.signed_off = SignOff(str(record["who"]), when, self.exposure)
            case "reopen":
                self.signed_off = None
            case "seen":
                start_ms, end_ms = record["span"]
                self._pages_seen.append((int(start_ms), int(end_ms)))
                self._revise()
            case "estimate":
                self.estimate = Estimate.from_json(record)
            case line:
                self._apply(line, edit_from_record(record), str(record["who"]))

    def scoring(self) -> Scoring:
        """The review as a scoring, rejected phases included."""
        # A complete review needs no estimate, but must not lose a warning about its answers.
        reliability = self.estimate.reliability if self.estimate else None
        keeps_estimate = not self.is_complete or bool(reliability and reliability.warning)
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
            estimate=self.estimate if keeps_estimate else None,
            record=self.record,
        )

    def close(self) -> None:
        self.journal.close()
        self.locked_out = True

    def _step(self, line: str, stack: list[Edit]) -> Edit:
        self.require_writable()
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
        self.replay(self._write(line, fields))

    def _apply(self, line: str, edit: Edit, who: str) -> None:
        if CONSENSUS_OF in edit.settings:  # first, so that a malformed one changes nothing
            stored = edit.settings[CONSENSUS_OF]
            self.settlement = Settlement.from_json(stored) if stored else None
        if self._stacks.record(line, edit, self.state.apply(edit)):
            self.editors[who] = None
        self._follow_exposure(edit)
        if not edit.kind.is_remark:  # it was reopened, even if damage has taken that line
            self.signed_off = None
        # An estimate rests on decisions, not on proposals or on words.
        if line != "follow" and not edit.kind.is_remark:
            self._revise(edit.kind.is_by_eye and not (edit.marked or edit.unmarked))

    def _follow_exposure(self, edit: Edit) -> None:
        """Add what an edit shows to have been seen. In formats 1 and 2, nothing else tells."""
        if edit.kind in _FROM_THE_DETECTOR:
            self.exposure = self.exposure.adding(saw_proposals=True)
        elif edit.kind is EditKind.START_FROM and (name := edit.settings.get(STARTED_FROM)):
            self.exposure = self.exposure.adding(took_from=[name])
        elif edit.kind is EditKind.ADOPT and not self.header.knows_exposure:
            self.exposure = self.exposure.adding(took_from=self.exposure.took_from or [_UNNAMED])

    def _revise(self, same_coverage: bool = False) -> None:
        self.revision += 1
        self.estimate = None
        if not same_coverage:
            self._coverage = None

    def _write(self, line: str, fields: Record) -> Record:
        # An older file stays open to the release that wrote it, until it needs the new format.
        if self.header.version < VERSION and line not in _AS_IN_FORMAT_1:
            self.header = replace(self.header, version=VERSION)
            self.journal.replace_header(self.header.to_record())
        when = datetime.now().astimezone().isoformat(timespec="seconds")
        record = {"kind": line, "who": self.who, "when": when, **fields}
        self.journal.append(record)
        self.visitors.add(self.who.casefold())
        return record


class UndoStacks:
    """The edits that would take the review back step by step, and those that would redo them."""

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
    """Join two edits into one. The first may change only phases and settings."""
    # Phases that differ in confidence alone compare as equal, so it is counted apart.
    net: Counter[tuple[Phase, float | None]] = Counter()
    for edit in (first, second):
        net.update((phase, phase.confidence) for phase in edit.added)
        net.subtract((phase, phase.confidence) for phase in edit.removed)
    removed, added = (tuple(phase for phase, _ in side.elements()) for side in (-net, +net))
    settings = {**first.settings, **second.settings}
    return replace(second, removed=removed, added=added, settings=settings)
