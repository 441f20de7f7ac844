"""Rows of cells, the table that is found in them, and what its headings mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from capviewer.formats.annotations.entry import Guess
from capviewer.formats.annotations.labels import STAGE_WORDS, code_of, folded, phase_of, stage_of
from capviewer.formats.tables.cells import is_number, parse_day, parse_moment
from capviewer.scoring.hypnogram import Stage

# -- What a table's column is for, judged by its heading.


class Role(Enum):
    ONSET = auto()
    DURATION = auto()
    END = auto()
    DATE = auto()
    EPOCH = auto()
    LAST_EPOCH = auto()
    LABEL = auto()
    STAGE = auto()
    SUBTYPE = auto()
    STATUS = auto()
    CONFIDENCE = auto()
    IN_BULK = auto()
    COMMENT = auto()
    FLAG = auto()
    #: Known to be none of these, such as the body's position, whose "R" is no stage.
    IGNORED = auto()
    #: Without a header, times that may be where each stage starts or where it ends.
    START_OR_END = auto()


#: The roles whose headings show that a row is a header.
TELLING_ROLES = frozenset(Role) - {Role.IN_BULK, Role.COMMENT, Role.FLAG, Role.IGNORED}


#: The first pattern that occurs in a heading decides.
_HEADINGS = (
    (Role.LAST_EPOCH, "end epoch|stop epoch|last epoch"),
    (None, "samples?|response|reaction|scoring time|prob[a-z]*"),
    (None, "method|^(?:annotation|event|label) source$"),
    (Role.IGNORED, "^(?:body )?(?:b?pos|position|posizione|posicion|lage|korperlage)$"),
    (Role.IGNORED, "^review state$"),
    (Role.SUBTYPE, "sub ?type?|sottotipo|subtipo|sous type|(?:cap|phase) (?:type|phase)$|^cap$"),
    (Role.STATUS, "^status$"),
    (Role.CONFIDENCE, "confidence"),
    (Role.IN_BULK, "^in bulk$"),
    (Role.COMMENT, "^comments?$"),
    (Role.FLAG, "^flag$"),
    (Role.EPOCH, "^(?:start|first) epoch$"),
    (Role.DURATION, "duration|dur|length|duree|dauer|durata|duracion|duracao|duur|varig?het"),
    (Role.END, "ends?|stop|endtime|stoptime|^to|^offset|fin|fine|fim|ende|endzeit|eind|eindtijd"),
    (Role.DATE, "^(?:start )?(?:date|datum|data|fecha)$"),
    (
        Role.ONSET,
        "onsets?|start|starttime|begin|^from|time|timestamp|datetime|clock|elapsed|^t$|^seconds?$"
        "|debut|heure|temps|zeit|uhrzeit|startzeit|anfangszeit|anfang|beginn|inizio|ora|orario"
        "|tempo|inicio|hora|tiempo|tijd|starttijd|begintijd|tid|starttid|czas|время|начало",
    ),
    (Role.STAGE, f"{STAGE_WORDS}|staging|hypno|hypnogramm?e?|^sleep$|^state$|^score$|^scoring$"),
    (Role.EPOCH, "epochs?|epoche|epoque|epoca|epok|^page"),
    (
        Role.LABEL,
        "events?|labels?|description|annotations?|type|^name$|^class$|^text$|^value$|^phase$"
        "|^a phase$|marker|evenement|ereignis|evento|gebeurtenis|typ|tipo|событие",
    ),
)
_PATTERNS = [(role, re.compile(rf"\b(?:{words})\b")) for role, words in _HEADINGS]
UNIT_MS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1000),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60_000),
    **dict.fromkeys(("h", "hours"), 3_600_000),
}


class Column(NamedTuple):
    position: int
    heading: str
    role: Role | None
    #: Milliseconds in one unit of its numbers.
    unit_ms: float = 1000
    #: The heading or the user gave the unit.
    has_unit: bool = False
    #: The role comes from the column's content, not from a heading or the user.
    guessed: bool = False


def column(position: int, heading: str, unit: str = "") -> Column:
    """Describe a column by its heading.

    `unit` is the cell under the heading, in tables that have a row of units.
    """
    words = folded(f"{heading} {unit}" if unit else _spaced(heading)).split()
    named = UNIT_MS.get(words[-1]) if words and "mm" not in words else None
    return Column(position, heading, role_of(heading), named or 1000, bool(named))


@lru_cache(maxsize=1024)
def role_of(heading: str) -> Role | None:
    name = folded(re.sub(r"[\[(].*", "", _spaced(heading[:80])))
    is_value = stage_of(heading) or phase_of(heading) or re.search(r"[0-9][:./][0-9]", heading)
    if is_value or len(name.split()) > 5:
        return None
    return next((role for role, pattern in _PATTERNS if pattern.search(name)), None)


def _spaced(heading: str) -> str:
    """Split a heading such as ``StartTime`` into words."""
    return re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", heading)


# -- Rows of cells, from text or from a sheet, and the table that is found in them.

_CHANNEL = re.compile(
    r"\b(?:channels?|chan|ch|derivation|leads?|electrodes?|location|signal|kanal|canale?)\b"
)
_TOTAL = re.compile(r"(?:grand )?(?:total|sum|summe|gesamt|mean|average|count|end of)\b")
NOT_A_SCORING = (
    "this is not a scoring in a known format: it is neither a list of stages nor a table with "
    "a time and a label in each row"
)


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, of: Column) -> str:
        return self.cells[of.position] if of.position < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


class Grid(NamedTuple):
    """All the rows that are not blank, titles and header included."""

    rows: list[Row]
    #: Empty for a sheet and for a plain list.
    delimiter: str = ""
    warnings: tuple[str, ...] = ()
    #: Each row is an item of a list, so none is a title or a comment unless its line is 0.
    is_list: bool = False


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[Row]
    #: The titles and comments around the table, which may give its start, epoch or stage codes.
    preamble: list[str]
    delimiter: str = ""
    warnings: tuple[str, ...] = ()
    has_header: bool = True
    #: A row of units follows the header.
    has_units: bool = False
    #: It has a row for every scored epoch, so that a hole of any length is unscored.
    complete: bool = False
    #: Its format says that its times are times of day, even those that begin at 00:00:00.
    clock_times: bool = False
    #: The stage codes that a file beside it defines, by heading.
    legends: Mapping[str, Mapping[str, Stage]] = field(default_factory=dict)
    #: Why some rows cannot be read, by line number.
    broken: Mapping[int, str] = field(default_factory=dict)
    guesses: tuple[Guess, ...] = ()
    _values: dict[int, list[str]] = field(default_factory=dict, init=False, compare=False)

    @property
    def channel_column(self) -> Column | None:
        """The column that says on which channel each row was marked."""
        return next((c for c in self.columns if _CHANNEL.search(folded(c.heading))), None)

    def having(self, role: Role | None) -> list[Column]:
        return [column for column in self.columns if column.role is role]

    def values(self, of: Column) -> Sequence[str]:
        at = of.position
        if at not in self._values:
            self._values[at] = [cells[at] if at < len(cells) else "" for _, cells in self.rows]
        return self._values[at]

    def with_columns(self, changed: Sequence[Column]) -> "Table":
        by_position = {column.position: column for column in (*self.columns, *changed)}
        return replace(self, columns=list(by_position.values()))

    def with_values(self, of: Column, values: Sequence[str]) -> "Table":
        at = of.position
        rows = [
            Row(line, [*cells[:at], value, *cells[at + 1 :]])
            if at < len(cells)
            else Row(line, cells)
            for (line, cells), value in zip(self.rows, values, strict=True)
        ]
        return replace(self, rows=rows)


@lru_cache(maxsize=4096)
def is_stage_label(text: str) -> bool:
    """Whether this names or numbers a stage. A rule of dashes does not."""
    return bool(code_of(text) or (folded(text) and stage_of(text, certain=True)))


def is_data(row: Row) -> bool:
    """Whether a row looks like one of a table's own, not like a title or a header."""
    cells = [cell for cell in row.cells if cell]
    if len(cells) == 1:
        return is_stage_label(cells[0])
    return kind_of(cells[0]) != "text" or bool(stage_of(cells[0]))


def is_total(row: Row) -> bool:
    return _TOTAL.match(folded(row.text)) is not None


def kind_of(cell: str) -> str:
    """What a cell holds: ``number``, ``day``, ``time``, ``text``, or nothing."""
    if is_number(cell):
        return "number"
    if parse_day(cell) and (len(cell) > 8 or not parse_moment(cell)):
        return "day"
    return "time" if parse_moment(cell) else "text" if cell else ""
