"""What a review holds at one moment, and the edit that takes it to the next."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Phase, Status
from capviewer.scoring.rules import SUBTYPES, PhaseArrays
from capviewer.scoring.scoring import Lights
from capviewer.scoring.spans import Span, Timeline


class EditKind(StrEnum):
    """The kind of an edit. The values are stored in reviews, so none may ever change."""

    ACCEPT = "accept"
    RETYPE = "retype"
    REJECT = "reject"
    RESIZE = "resize"
    ADD = "add"
    SPLIT = "split"
    MERGE = "merge"
    ADOPT = "adopt"
    ACCEPT_PAGE = "accept page"
    ACCEPT_IN_BULK = "accept in bulk"
    DETECT = "detect"
    TUNE = "change sensitivity"
    LEARN = "learn"
    START_FROM = "start from a scoring"
    ENTER_BLIND = "blind mode"
    LEAVE_BLIND = "leave blind mode"
    LOAD_STAGES = "load stages"
    AUTO_STAGE = "stage automatically"
    RESTAGE = "change stage"
    SET_LIGHTS = "set lights off and on"
    COMMENT = "comment"
    FLAG = "flag"
    MARK_UNSCORABLE = "mark as unscorable"
    UNMARK_UNSCORABLE = "unmark as unscorable"
    CHECK_PAGE = "check page"
    ANSWER = "answer"
    PROPOSE_FROM_ANSWERS = "propose from the answers"
    TAKE_BACK = "take back answers"
    START_CONSENSUS = "start the consensus"
    #: Any name that this release does not know. Such an edit still loads and can be undone.
    OTHER = "edit"

    @classmethod
    def _missing_(cls, value: object) -> "EditKind":
        return cls.OTHER

    @property
    def caption(self) -> str:
        """What follows "Undid:"."""
        return _CAPTIONS.get(self, self.value)

    @property
    def is_by_eye(self) -> bool:
        """Whether the reviewer made it looking at one place in the EEG."""
        return self in _BY_EYE

    @property
    def is_remark(self) -> bool:
        """Whether it changes only a comment or a flag, and so no figure."""
        return self in (EditKind.COMMENT, EditKind.FLAG)


_CAPTIONS = {
    EditKind.CHECK_PAGE: "nothing is missing on this page",
}
_BY_EYE = {
    EditKind.ACCEPT, EditKind.RETYPE, EditKind.REJECT, EditKind.RESIZE, EditKind.ADD,
    EditKind.SPLIT, EditKind.MERGE, EditKind.ADOPT, EditKind.ACCEPT_PAGE,
}  # fmt: skip


class MarkKind(StrEnum):
    """The kind of a mark. The values are stored in reviews, so none may ever change."""

    #: A comment or a flag on a moment. Its onset and its end are the same.
    REMARK = "remark"
    UNSCORABLE = "unscorable"
    #: A page on which the reviewer said that no phase is missing.
    CHECKED = "checked"
    #: The stretch of a question that was answered in a guided review.
    ANSWERED = "answered"
    #: An answer to a colleague's flag or comment.
    REPLY = "reply"


@dataclass(frozen=True, slots=True, order=True)
class Mark:
    """What a reviewer marks in a night besides phases."""

    onset_ms: int
    end_ms: int
    kind: MarkKind
    comment: str = ""
    flagged: bool = False
    #: Of an answered question: its place in the order of answers, from 1. In format 2 it is 0.
    number: int = 0
    #: Of an answered question: the onset, end and subtype of each phase that the answer gave.
    found: tuple[tuple[int, int, str], ...] = ()
    #: Of a reply: the colleague whom it answers.
    to: str = ""

    @property
    def span(self) -> Span:
        return self.onset_ms, self.end_ms


#: Up to this many changed phases, patching the columns beats building them again.
_PATCH_LIMIT = 16
#: The setting that holds the window of analysis: lights off and on, in milliseconds or null.
LIGHTS = "lights"
#: The setting that holds the proposals while the review is blind.
HIDDEN_PROPOSALS = "hidden_proposals"
#: The setting of a review that started from a scoring which says how much was seen.
STARTED_WITH_SEEN = "started_with_seen"
#: The setting that holds the scorings that a consensus settles.
CONSENSUS_OF = "consensus"


@dataclass(frozen=True)
class Edit:
    """One undoable step."""

    kind: EditKind
    removed: tuple[Phase, ...] = ()
    added: tuple[Phase, ...] = ()
    #: The new stages, if they change. An empty hypnogram takes them away.
    hypnogram: Hypnogram | None = None
    #: New values of settings that undo must follow, such as the detector. None removes one.
    settings: Mapping[str, Any] = field(default_factory=dict)
    unmarked: tuple[Mark, ...] = ()
    marked: tuple[Mark, ...] = ()

    @property
    def is_empty(self) -> bool:
        changes = (self.removed, self.added, self.settings, self.unmarked, self.marked)
        return not any(changes) and self.hypnogram is None


class ReviewState:
    """The phases, stages, marks and settings of a review at one moment."""

    def __init__(self, duration_ms: int) -> None:
        self.duration_ms = duration_ms
        #: Proposed and accepted phases. They never overlap.
        self.live: Timeline[Phase] = Timeline()
        self.rejected: Timeline[Phase] = Timeline()
        self.hypnogram: Hypnogram | None = None
        self.settings: dict[str, Any] = {}
        self.marks: dict[MarkKind, Timeline[Mark]] = {kind: Timeline() for kind in MarkKind}
        #: How many scorings were loaded as accepted. Their scorer has seen the whole night.
        self.accepted_scorings = 0
        self._columns: NDArray[np.int64] | None = None

    @property
    def phases(self) -> list[Phase]:
        return sorted([*self.live, *self.rejected])

    @property
    def window(self) -> Lights | None:
        return Lights(*self.settings[LIGHTS]) if LIGHTS in self.settings else None

    @property
    def is_blind(self) -> bool:
        return HIDDEN_PROPOSALS in self.settings

    def __contains__(self, phase: Phase) -> bool:
        return phase in self._home(phase)

    def apply(self, edit: Edit) -> Edit:
        """Make the edit, and return the one that takes it back.

        An edit from a damaged journal may not fit: what it removes may be gone, and what it
        adds may lie on another phase, which then gives way. The inverse is exact all the same.
        """
        removed = [taken for phase in edit.removed if (taken := self._take(phase))]
        added: list[Phase] = []
        for phase in edit.added:
            for other in self.live.between(phase.onset_ms, phase.end_ms) if phase.is_live else []:
                self.live.remove(other)
                if other in added:
                    added.remove(other)
                else:
                    removed.append(other)
            self._home(phase).add(phase)
            added.append(phase)
        self._patch_columns(removed, added)
        old_stages = None
        if edit.hypnogram is not None:
            old_stages = self.hypnogram or Hypnogram(())
            self.hypnogram = edit.hypnogram if edit.hypnogram.spans else None
        old_settings = {key: self.settings.get(key) for key in edit.settings}
        self.settings = {
            k: v for k, v in {**self.settings, **edit.settings}.items() if v is not None
        }
        if edit.kind is EditKind.START_FROM and STARTED_WITH_SEEN not in edit.settings:
            self.accepted_scorings += _all_accepted(edit.added) - _all_accepted(edit.removed)
        unmarked = tuple(self._unmark(edit.unmarked))
        for mark in edit.marked:
            self.marks[mark.kind].add(mark)
        return Edit(
            edit.kind, tuple(added), tuple(removed), old_stages, old_settings, edit.marked, unmarked
        )

    @property
    def arrays(self) -> PhaseArrays:
        return PhaseArrays(*self._table()[:3])

    @property
    def is_proposed(self) -> NDArray[np.bool_]:
        """Which of `live` await review."""
        return self._table()[3] > 0

    @property
    def is_decided_by_eye(self) -> NDArray[np.bool_]:
        return np.asarray((self._table()[3] | self._table()[4]) == 0)

    @property
    def unreviewed(self) -> int:
        return int(np.count_nonzero(self._table()[3]))

    @property
    def accepted_in_bulk(self) -> int:
        return int(np.count_nonzero(self._table()[4]))

    @property
    def total(self) -> int:
        return len(self.live) + len(self.rejected)

    @property
    def has_decisions(self) -> bool:
        """Whether any phase is accepted or rejected."""
        return self.total > self.unreviewed

    def _home(self, phase: Phase) -> Timeline[Phase]:
        return self.live if phase.is_live else self.rejected

    def _take(self, phase: Phase) -> Phase | None:
        home = self._home(phase)
        index = home.index(phase)
        if index is None:
            return None
        held = home[index]
        home.remove(held)
        return held

    def _unmark(self, marks: Iterable[Mark]) -> Iterator[Mark]:
        for mark in marks:
            if mark in self.marks[mark.kind]:
                self.marks[mark.kind].remove(mark)
                yield mark

    def _table(self) -> NDArray[np.int64]:
        if self._columns is None:
            rows = np.array([_row(phase) for phase in self.live], dtype=np.int64).reshape(-1, 5)
            self._columns = np.ascontiguousarray(rows.T)
        return self._columns

    def _patch_columns(self, removed: list[Phase], added: list[Phase]) -> None:
        table = self._columns
        if table is None or len(removed) + len(added) > _PATCH_LIMIT:
            self._columns = None
            return
        old, new = ([p for p in phases if p.is_live] for phases in (removed, added))
        if len(old) == len(new) == 1 and old[0].onset_ms == new[0].onset_ms:  # most edits
            table = table.copy()  # whoever holds the old columns keeps them as they were
            table[:, table[0].searchsorted(old[0].onset_ms)] = _row(new[0])
        else:
            for phase in old:
                table = np.delete(table, table[0].searchsorted(phase.onset_ms), axis=1)
            for phase in new:
                table = np.insert(table, table[0].searchsorted(phase.onset_ms), _row(phase), axis=1)
        self._columns = table


def _all_accepted(phases: tuple[Phase, ...]) -> bool:
    kept = [p for p in phases if p.is_live]  # an annotated copy may bring rejections along
    return bool(kept) and all(p.is_accepted_by_eye for p in kept)


def _row(phase: Phase) -> tuple[int, int, int, bool, bool]:
    subtype = SUBTYPES.index(phase.subtype)
    return phase.onset_ms, phase.end_ms, subtype, phase.status is Status.PROPOSED, phase.in_bulk
