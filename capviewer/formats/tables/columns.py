"""The columns that say what a row is: those the user chose, the label, and a phase's details."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

from capviewer.errors import InputError
from capviewer.formats.annotations.entry import Entry, position_of
from capviewer.formats.annotations.labels import (
    code_of,
    folded,
    is_familiar_event,
    phase_of,
    stage_of,
)
from capviewer.formats.options import (
    NO_COLUMN,
    OptionNeeded,
    ReadOptions,
    StageColumnNeeded,
    listed,
    quoted,
)
from capviewer.formats.tables.cells import number
from capviewer.formats.tables.grid import (
    NOT_A_SCORING,
    UNIT_MS,
    Column,
    Role,
    Row,
    Table,
    is_stage_label,
)
from capviewer.scoring.phases import Status


def find_column(table: Table, name: str) -> Column | None:
    position = position_of(name, [column.heading for column in table.columns])
    return None if position is None else table.columns[position]


def with_chosen_columns(table: Table, options: ReadOptions) -> Table:
    staged = options.stage_column and find_column(table, options.stage_column)
    if staged and staged.guessed and staged.role is not Role.LABEL:
        table = table.with_columns([staged._replace(role=Role.STAGE)])
    if options.end_column not in (None, NO_COLUMN) and options.duration_column is None:
        table = _without(table, Role.DURATION)
    table = _with_role(table, "--end-column", options.end_column, Role.END)
    table = _with_role(table, "--duration-column", options.duration_column, Role.DURATION)
    if options.time_column == NO_COLUMN:
        table = _without(table, Role.EPOCH)
    timing = options.time_column and find_column(table, options.time_column)
    if timing and timing.role is Role.EPOCH:
        table = _with_role(_without(table, Role.ONSET), "", options.time_column, Role.EPOCH)
    else:
        table = _with_role(table, "--time-column", options.time_column, Role.ONSET)
    for column in table.having(Role.START_OR_END):
        number_text = column.position + 1
        raise OptionNeeded(
            f"{column.heading} may hold where each stage starts, or where it ends. "
            f"Say which: --time-column {number_text} or --end-column {number_text}"
        )
    return _with_unit(table, options.time_unit)


def _with_role(table: Table, option: str, name: str | None, role: Role) -> Table:
    if name is None:
        return table
    chosen = None if name == NO_COLUMN else find_column(table, name)
    if chosen is None and name != NO_COLUMN:
        headings = listed([column.heading for column in table.columns])
        raise OptionNeeded(f"it has no column {quoted(name)}. Choose with {option}: {headings}")
    table = _without(table, role)
    if chosen is None:
        return table
    if role is not Role.DURATION:
        table = _without(table, Role.START_OR_END)
    return table.with_columns([chosen._replace(role=role, guessed=False)])


def _without(table: Table, role: Role) -> Table:
    return table.with_columns([c._replace(role=Role.IGNORED) for c in table.having(role)])


def _with_unit(table: Table, unit: str | None) -> Table:
    if unit not in (None, "epochs") and not table.having(Role.ONSET):
        table = table.with_columns(
            [c._replace(role=Role.ONSET) for c in table.having(Role.EPOCH)[:1]]
        )
    onsets = table.having(Role.ONSET)
    if unit == "epochs" and onsets:
        table = _without(_without(table, Role.EPOCH), Role.ONSET)
        return table.with_columns([onsets[0]._replace(role=Role.EPOCH)])
    if unit not in UNIT_MS:
        return table
    timed = onsets + table.having(Role.END)
    lengths = [c for c in table.having(Role.DURATION) if not c.has_unit]
    timed += [c for c in lengths if not onsets or _same_scale(table, onsets[0], c)]
    return table.with_columns([c._replace(unit_ms=UNIT_MS[unit], has_unit=True) for c in timed])


def _same_scale(table: Table, onset: Column, duration: Column) -> bool:
    """Whether durations are in the unit of the onsets, and not in seconds beside them."""
    onsets, durations = (
        [value for value in map(number, table.values(column)) if value is not None]
        for column in (onset, duration)
    )
    if len(onsets) < 2 or not durations:
        return True
    step = (max(onsets) - min(onsets)) / (len(onsets) - 1)
    return 0.02 * step < median(durations) < 8 * step


# -- Which column of a table says what each row is.

_AUTOMATIC = re.compile(r"\b(?:ai|auto|automat\w+|machine|pred|predicted|prediction|yasa)\b")


class Labelling(NamedTuple):
    """A column of stages, a column of labels of any kind, or both."""

    stages: Column | None = None
    labels: Column | None = None
    subtypes: Column | None = None

    @property
    def automatic(self) -> bool:
        return bool(self.stages and sounds_automatic(self.stages.heading))


def sounds_automatic(name: str) -> bool:
    """Whether a column's or a scorer's name says that a machine did the staging."""
    return _AUTOMATIC.search(folded(name)) is not None


def choose_columns(table: Table, stage_column: str | None, tiles: bool) -> Labelling:
    """Choose the columns that say what each row is.

    `tiles` says that the rows follow one another as epochs do.
    """
    labels = _label_column(table)
    subtypes = next(
        (c for c in table.having(Role.SUBTYPE) if not labels or _share(table, c, phase_of)), None
    )
    if subtypes:
        return Labelling(None, labels, subtypes)
    candidates = _stage_columns(table, labels)
    if stage_column and (named := find_column(table, stage_column)):
        return _named(table, named._replace(guessed=False), labels, candidates)
    if stage_column and len(candidates) > 1:
        raise _question(f"it has no column {quoted(stage_column)}", candidates)
    if labels and _has_times(table) and _holds_the_scoring(table, labels, candidates, tiles):
        return Labelling(None, labels)
    distinct = _without_copies(table, candidates)
    if len(distinct) > 1:
        raise _question("several columns could hold the stage", distinct)
    if distinct and distinct[0] != labels:
        # Numbers that nothing but their look marks as stages could be anything.
        known = distinct[0].role is Role.STAGE or distinct[0].heading in table.legends
        guessed = distinct[0].guessed or not (known or _share(table, distinct[0], stage_of))
        events = labels if labels not in candidates else None
        return Labelling(distinct[0]._replace(guessed=guessed), events)
    if labels is None and (empty := table.having(Role.STAGE)):
        raise InputError(f"nothing is scored in it: its column {quoted(empty[0].heading)} is empty")
    if labels is None:
        cause = "it has no labels: no column with content is headed label, event, stage or subtype"
        raise InputError(f"{cause if table.has_header else NOT_A_SCORING}. See --stage-column")
    return Labelling(None, labels) if _has_times(table) else Labelling(labels)


def _named(
    table: Table, named: Column, labels: Column | None, candidates: Sequence[Column]
) -> Labelling:
    """The column that the user chose may hold events among its stages."""
    mixed = any(is_familiar_event(v) or phase_of(v) for v in set(table.values(named)))
    if _has_times(table) and (named.role is Role.LABEL or mixed) and not _only_stages(table, named):
        return Labelling(None, named)
    is_other = labels and labels.position != named.position and labels not in candidates
    return Labelling(named, labels if is_other else None)


def _holds_the_scoring(
    table: Table, labels: Column, candidates: Sequence[Column], tiles: bool
) -> bool:
    """Whether the rows are events, stages perhaps among them, so that a stage column adds nothing.

    REMlogic's "Sleep Stage" column only says in which stage each event fell.
    """
    if labels in candidates:
        return folded(labels.heading) == "event" and _share(table, labels, stage_of) > 0
    if candidates and _filled(table, labels) < 0.5:
        return False
    return not tiles or _share(table, labels, stage_of) > (0.5 if candidates else 0)


def _filled(table: Table, column: Column) -> float:
    return sum(map(bool, table.values(column))) / max(len(table.rows), 1)


def _has_times(table: Table) -> bool:
    return bool(table.having(Role.ONSET))


def _question(cause: str, columns: Sequence[Column]) -> StageColumnNeeded:
    names = [column.heading or str(column.position + 1) for column in columns]
    return StageColumnNeeded(f"{cause}. Choose with --stage-column: {listed(names)}")


def _share(table: Table, column: Column, test: Callable[[str], object]) -> float:
    counts = Counter(filter(None, table.values(column)))
    return sum(n for value, n in counts.items() if test(value)) / max(counts.total(), 1)


def _means_something(value: str) -> bool:
    return bool(stage_of(value) or phase_of(value))


def _label_column(table: Table) -> Column | None:
    """Of the columns headed as labels, the one with stages or A-phases, else with words."""
    columns = [c for c in table.having(Role.LABEL) if any(table.values(c))]
    columns += [c for c in table.having(None) if _share(table, c, phase_of) > 0.5]
    if not (columns or table.having(Role.STAGE) or table.having(Role.SUBTYPE)):
        # A log of nothing but times and comments has its stages among the comments.
        columns = [c for c in table.having(Role.COMMENT) if _filled(table, c) > 0.9]
    return max(
        columns,
        key=lambda c: (
            _share(table, c, _means_something) > 0,
            _share(table, c, lambda value: re.search(r"[^\W\d]", value)) > 0.5,
        ),
        default=None,
    )


def _stage_columns(table: Table, labels: Column | None) -> list[Column]:
    """The columns that hold nothing but stages, by their heading or by their content."""
    headed = [c for c in table.having(Role.STAGE) if any(table.values(c))]
    others = [c for c in table.columns if c.role in (None, Role.LABEL)]
    named = [c for c in others if _share(table, c, stage_of) > 0.5 and _only_stages(table, c)]
    if any(_filled(table, c) > 0.5 for c in headed + named):
        # A few stage names in a column that is mostly empty are notes.
        return sorted(c for c in headed + named if _filled(table, c) > 0.5 or _is_headed(c))
    if headed or named:
        return sorted(headed + named)
    if defined := [c for c in others if c.heading in table.legends and any(table.values(c))]:
        return defined
    if labels and not _only_stages(table, labels):
        return []
    return [c for c in others if _only_stages(table, c) and 1 < len(set(table.values(c))) <= 12]


def _is_headed(column: Column) -> bool:
    return column.role is Role.STAGE and not column.guessed


def _only_stages(table: Table, column: Column) -> bool:
    values = set(table.values(column)) - {""}
    return bool(values) and all(map(is_stage_label, values))


def _without_copies(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Drop the columns that say the same as another, in the same names or as numbers."""
    distinct: list[Column] = []
    for column in sorted(columns, key=lambda c: _share(table, c, code_of) > 0.5):
        if not any(_repeats(table, column, kept) for kept in distinct):
            distinct.append(column)
    return distinct


def _repeats(table: Table, column: Column, kept: Column) -> bool:
    pairs = set(zip(table.values(column), table.values(kept), strict=True))
    if _share(table, column, code_of) > 0.5 >= _share(table, kept, code_of):
        return len(pairs) == len({code for code, _ in pairs})
    return all((stage_of(a, True) or a) == (stage_of(b, True) or b) for a, b in pairs)


# -- What a table says about an A-phase besides its times: subtype, status, confidence and notes.

#: Spreadsheets write TRUE in the user's language.
_YES = ("1", "true", "yes", "y", "x", "wahr", "vero", "vrai", "verdadero", "waar")


def subtype_label(cell: str, label: str) -> str:
    """The label of a row that has a subtype's cell, and perhaps a label of its own."""
    subtype = f"A{code_of(cell)}" if code_of(cell) else cell
    if phase_of(subtype) or (folded(cell) == "b" and not label):
        return subtype
    if not label:
        raise InputError(f"the subtype {quoted(cell)} is not A1, A2 or A3")
    return label


def with_details(entry: Entry, row: Row, columns: dict[Role | None, Column]) -> Entry:
    def cell(role: Role) -> str:
        return row.cell(columns[role]) if role in columns else ""

    heading = columns[Role.CONFIDENCE].heading if Role.CONFIDENCE in columns else ""
    return entry._replace(
        status=_status(cell(Role.STATUS)),
        confidence=_confidence(cell(Role.CONFIDENCE), heading),
        in_bulk=_is_yes(cell(Role.IN_BULK)),
        comment=cell(Role.COMMENT),
        flagged=_is_yes(cell(Role.FLAG)),
    )


def _is_yes(cell: str) -> bool:
    return (code_of(cell) or folded(cell)) in _YES


def _status(cell: str) -> Status | None:
    try:
        return Status(folded(cell)) if cell else None
    except ValueError:
        raise InputError(f"the status {quoted(cell)} is not one of {', '.join(Status)}") from None


def _confidence(cell: str, heading: str) -> float | None:
    if folded(cell) in ("", "n a", "na", "nan", "none", "null"):
        return None
    value = number(cell.replace(",", ".").removesuffix("%").strip())
    if value is not None and (cell.endswith("%") or "%" in heading):
        value /= 100
    if value is None or not 0 <= value <= 1:
        raise InputError(f"the confidence {quoted(cell)} is not from 0 to 1")
    return value
