"""One timed label of a scoring file, and what a reader notes while it reads them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from capviewer.errors import InputError
from capviewer.formats.annotations.labels import code_of, folded
from capviewer.formats.options import OptionNeeded, listed, quoted
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Status


class Entry(NamedTuple):
    onset_ms: int
    #: None where the file gives no duration.
    duration_ms: int | None
    label: str
    line: int | None = None
    #: It stands where the format has nothing but stages.
    is_stage: bool = False
    #: It stands in a column of events beside a column of stages, so even "Awake" is an event.
    is_event: bool = False
    #: For A-phases, where the file has these beside the label.
    status: Status | None = None
    confidence: float | None = None
    in_bulk: bool = False
    comment: str = ""
    flagged: bool = False
    #: The channel on which it was marked, where that does not follow "@@" in the label.
    channel: str = ""

    @property
    def end_ms(self) -> int:
        return self.onset_ms + (self.duration_ms or 0)


# -- What a reader saw in a file and what it guessed. The import preview shows this.

SHOWN_ROWS = 200
_NUMBER = re.compile("[0-9]{1,9}")


class Guess(NamedTuple):
    #: What was taken for what, and the option that says otherwise. It is also a warning.
    text: str
    #: The fields of `ReadOptions` that say the same, so that it is no longer a guess.
    confirmed_by: Mapping[str, Any] = {}


class Code(NamedTuple):
    """A label that stands for a stage, or might."""

    rows: int
    stage: Stage | None


@dataclass
class ImportDiagnostics:
    """What a reader saw in a file, and what it guessed.

    A reader fills this in as it goes, so it holds something even if the reading fails.
    """

    #: The vendor's format. None for a lab's own table or list.
    format: str | None = None
    #: The first rows, each with its line number.
    rows: Sequence[tuple[int, list[str]]] = ()
    #: Empty where the format fixes the columns.
    headings: Sequence[str] = ()
    has_header: bool = False
    #: The position of each column that was used, by its option, such as ``time_column``.
    used: dict[str, int] = field(default_factory=dict)
    #: Which of `TIME_UNITS` its times were taken for.
    time_unit: str | None = None
    #: What the file offers for the options ``sheet``, ``run`` and ``scorer``, and what was taken.
    offered: dict[str, list[str]] = field(default_factory=dict)
    taken: dict[str, str] = field(default_factory=dict)
    codes: dict[str, Code] = field(default_factory=dict)
    guesses: list[Guess] = field(default_factory=list)
    #: Equal for files that are laid out alike, whatever options they are read with.
    shape: str = ""
    #: The workbook's sheets are laid out alike, so they may well be different nights.
    sheets_alike: bool = False

    def choose(self, option: str, names: Sequence[str], given: str | None, cause: str) -> str:
        """The name that the user gave, or the one with that number. Asks if there is none."""
        self.offered[option] = list(names)
        position = None if given is None else position_of(given, names)
        if option != "sheet" and given and code_of(given) and any(map(_NUMBER.search, names)):
            # Of "night 2" and "night 3", 2 is not the second.
            having = [
                i
                for i, n in enumerate(names)
                if int(str(code_of(given))) in map(int, _NUMBER.findall(n))
            ]
            position = (
                having[0] if len(having) == 1 else names.index(given) if given in names else None
            )
        if position is None:
            if given is not None:
                cause = f"it has no {option} {quoted(given)}"
            raise OptionNeeded(f"{cause}. Choose with --{option}: {listed(names)}")
        self.taken[option] = names[position]
        return names[position]


def position_of(given: str, names: Sequence[str]) -> int | None:
    """Where this name stands. A number counts from 1, unless the names are numbers themselves."""
    for fold in (str, folded):
        if fold(given) and fold(given) in (spelt := [fold(name) for name in names]):
            return spelt.index(fold(given))
    number = int(code_of(given) or 0)
    return number - 1 if 0 < number <= len(names) and not all(map(code_of, names)) else None


# -- Skip a few unreadable rows with a warning, and refuse a file that has many.

_NAMED = 3


class BadRows(InputError):
    """These rows cannot be read. The message names the first."""

    def __init__(self, message: str, causes: Mapping[int, str] | None = None) -> None:
        super().__init__(message)
        #: Why, by line number.
        self.causes = dict(causes or {})

    @classmethod
    def of(cls, causes: Mapping[int, str], noun: str = "line") -> "BadRows":
        first = min(causes)
        more = f" ({len(causes) - 1} more {noun}s cannot be read)" if len(causes) > 1 else ""
        return cls(f"{noun} {first}: {causes[first]}{more}", causes)


def skipping(causes: Mapping[int, str], rows: int, noun: str = "line") -> list[str]:
    """The warnings for leaving out these of a file's `rows`. Raises if they are too many.

    More than a few bad rows show that the file is misunderstood, not that it has slips.
    """
    allowed = 0 if rows < 4 else 1 if rows < 10 else max(2, rows // 20)
    if len(causes) > allowed:
        raise BadRows.of(causes, noun)
    lines = sorted(causes)
    notes = [f"{noun.capitalize()} {line} was skipped: {causes[line]}." for line in lines[:_NAMED]]
    if rest := lines[_NAMED:]:
        numbers = ", ".join(map(str, rest[:20])) + (", …" if len(rest) > 20 else "")
        notes.append(f"Also skipped, as unreadable: {noun} {numbers} ({len(rest)} in all).")
    return notes
