"""Find the table among a file's rows: the lines above it, and its header or the lack of one."""

import operator
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple

from capviewer.errors import InputError
from capviewer.formats.annotations.labels import code_of, phase_of, stage_of
from capviewer.formats.options import quoted
from capviewer.formats.tables.cells import (
    Day,
    Moment,
    clock_at,
    is_number,
    is_real,
    number,
    parse_day,
    parse_moment,
)
from capviewer.formats.tables.grid import (
    NOT_A_SCORING,
    TELLING_ROLES,
    Column,
    Grid,
    Role,
    Row,
    Table,
    column,
    is_data,
    is_stage_label,
    kind_of,
    role_of,
)
from capviewer.formats.tables.side_notes import without_side_notes
from capviewer.scoring.hypnogram import Stage

#: How far down a header is looked for. REMlogic lists every kind of event above it.
HEADER_SEARCH_ROWS = 500
_UNIT_CELL = re.compile(r"[\[(].{0,16}[\])]|m?s|sec|seconds|min|hh:mm:ss", re.IGNORECASE)
#: A line drawn under a header. A single dash is an unscored epoch.
_RULE = re.compile(r"[-=_*.`|: ]{3,}")
_HAS_DIGIT = re.compile("[0-9]").search


def lay_out(grid: Grid) -> Table:
    if not grid.rows:
        raise InputError("the file is empty")
    if grid.is_list:
        return _items(grid.rows)
    rows, side_notes, warnings = without_side_notes(grid.rows)
    at = _find_header(rows)
    above, below = (rows[:at], rows[at + 1 :]) if at is not None else ([], rows)
    preamble = [row.text for row in above] + [row.text for row in below if _is_comment(row)]
    body = [row for row in below if not _is_comment(row) and not _RULE.fullmatch(row.text)]
    table = without_header(body) if at is None else _under_header(rows[at], body)
    table = replace(
        table,
        preamble=table.preamble + preamble + side_notes,
        delimiter=grid.delimiter,
        warnings=(*grid.warnings, *warnings, *table.warnings),
    )
    # In a sheet, a stray cell moves no other.
    return _with_long_rows_mended(table) if grid.delimiter else table


def header_score(cells: Sequence[str]) -> int:
    """How many kinds of column these cells name, if they can be a header at all."""
    if any(_HAS_DIGIT(cell) and (is_number(cell) or parse_moment(cell)) for cell in cells):
        return 0
    return len({role_of(cell) for cell in cells if cell and not cell.endswith(":")} & TELLING_ROLES)


def _items(rows: list[Row]) -> Table:
    """A list in which every item is an epoch. Only the first may be a heading, such as "Stage"."""
    titles, body = [row.text for row in rows if not row.line], [row for row in rows if row.line]
    if len(body) > 1 and role_of(body[0].text) in (Role.STAGE, Role.LABEL):
        titles.append(body.pop(0).text)
    _check_list(body)
    return Table([Column(0, "stage", Role.STAGE)], body, titles, has_header=False)


def _check_list(rows: list[Row]) -> None:
    labels = Counter(row.text for row in rows)
    if len(labels) > 50 or not any(n > 1 or is_stage_label(text) for text, n in labels.items()):
        raise InputError(NOT_A_SCORING)


def _under_header(header: Row, body: list[Row]) -> Table:
    headings = [cell.lstrip("#% ") or cell for cell in header.cells]
    units = [""] * len(headings)
    has_units = bool(body) and _is_units(body[0])
    if has_units:
        units = body.pop(0).cells + units
    columns = [column(i, heading, units[i]) for i, heading in enumerate(headings)]
    body = [row for row in body if row.cells != header.cells]  # Printed again on each page.
    return Table(columns, body, [], has_units=has_units)


def _with_long_rows_mended(table: Table) -> Table:
    """Mend or reject the rows that have too many cells.

    A row with too many cells is kept if they only trail it. Else its cells may have moved.
    """
    width = len(table.columns)
    long = [i for i, row in enumerate(table.rows) if any(row.cells[width:])]
    if not long:
        return table
    sample = [row for row in table.rows[:200] if not any(row.cells[width:])]
    usual = [Counter(kind_of(row.cell(c)) for row in sample) for c in table.columns]
    is_free_text = table.columns[-1].role in (Role.LABEL, Role.COMMENT, None)
    joint = f"{table.delimiter.strip()} "
    rows, broken, kept = list(table.rows), {}, []
    for i in long:
        line, cells = rows[i]
        kinds = [kind_of(cell) for cell in cells]
        in_place = all(kind in seen for kind, seen in zip(kinds, usual, strict=False))
        if in_place and is_free_text and kinds[width - 1] == "text":
            rows[i] = Row(line, [*cells[: width - 1], joint.join(filter(None, cells[width - 1 :]))])
            kept.append(line)
        elif in_place and kinds[width] != kinds[width - 1] and stage_of(cells[width - 1]):
            kept.append(line)
        else:
            hint = ". A decimal comma needs quotes or semicolons" if table.delimiter == "," else ""
            broken[line] = (
                f"it has more cells than the table has columns{hint * ('number' in kinds)}"
            )
    notes = [
        f"Line {line} has more cells than the table has columns. The last were taken for a note"
        + (f", and so were those of {len(kept) - 1} more lines." if len(kept) > 1 else ".")
        for line in kept[:1]
    ]
    return replace(table, rows=rows, broken=broken, warnings=(*table.warnings, *notes))


def _is_units(row: Row) -> bool:
    has_values = any(re.search("[0-9]", cell[:1]) or stage_of(cell) for cell in row.cells)
    return not has_values and any(map(_UNIT_CELL.fullmatch, row.cells))


def _is_comment(row: Row) -> bool:
    """Whether a row is a comment. A spreadsheet's ``#N/A`` is none."""
    first = row.cells[0]
    return first.startswith(("#", "%", "//")) and not re.fullmatch(r"#[A-Z/0]+[!?]?|#{4,}", first)


def _find_header(rows: Sequence[Row]) -> int | None:
    scores = [header_score(row.cells) for row in rows[:HEADER_SEARCH_ROWS]]
    best = max(scores)
    if not best:
        return None
    at = scores.index(best)
    # A title can read like a header. The real one is the last before the data.
    for later in range(at + 1, len(scores)):
        if is_data(rows[later]):
            break
        if scores[later] == best:
            at = later
    if best > 1:
        return at
    data = rows[at + 1 : at + 50]
    width = sum(map(bool, rows[at].cells))
    too_wide = sum(sum(map(bool, row.cells)) > width + 1 for row in data)
    fits = too_wide <= len(data) // 10 and width > 1
    return at if fits and not any(map(is_data, rows[: at + 1])) else None


# -- What the lines above a table say about it: its start, its epoch and its stage codes.

_START = re.compile(
    r"[#% ]*(?:orig_time|(?:recording |study )?start(?:[ _]?(?:date/)?time|zeit)?)[ :=]+(.*)", re.I
)
_DATE = re.compile(
    r"[#% ]*(?:(?:recording|study|start)?[ _]?date|(?:aufzeichnungs|aufnahme)?datum"
    r"|da(?:ta|te) .{0,8}(?:registrazione|enregistrement))[ :=]+(.*)",
    re.I,
)
_ANY_DATE = re.compile(r"[0-9]{1,2}[/-][0-9]{1,2}[/-][0-9]{4}")
_SECONDS = r"\b([0-9]{1,3})(?:[.,]0+)?[ -]?(?:s|secs?|seconds?)\b"
_EPOCH = re.compile(
    rf"(?:epo[cq]|\brate\b|(?:value|label|stage) (?:per|every))[^0-9,;]{{0,20}}{_SECONDS}"
    rf"|{_SECONDS} epoch|epoch[ _]?(?:length|duration|size)[^0-9,;]{{0,8}}([0-9]{{1,3}})\b",
    re.I,
)
_CODE_FIRST = re.compile(r"(-?[0-9]{1,2}) ?[:=] ?(.+?)(?=[,;)]|\s-?[0-9]{1,2} ?[:=]|$)")
_NAME_FIRST = re.compile(r"([^\s,;:=(]+(?: [0-9])?) ?[:=] ?(-?[0-9]{1,2})\b(?! ?[:=])")


class Preamble(NamedTuple):
    start: datetime | None
    #: The recording's date, where it is given and day and month cannot be mistaken.
    day: date | None
    epoch_ms: int | None
    legend: dict[str, Stage]


def read_preamble(lines: Sequence[str]) -> Preamble:
    lines = [line[:300] for line in lines[:1000]]
    starts = (parse_moment(m[1].strip()) for line in lines if (m := _START.fullmatch(line)))
    moment: Moment | None = next(filter(None, starts), None)
    days = [parse_day(m[1]) for line in lines if (m := _DATE.fullmatch(line))]
    day = _settled(next(filter(None, [moment and moment.day, *days]), None), lines)
    epochs = (int(m[1] or m[2] or m[3]) for line in lines if (m := _EPOCH.search(line)))
    return Preamble(
        clock_at(day, moment.time_ms) if moment else None,
        day,
        next(epochs, 0) * 1000 or None,
        _legend(lines),
    )


def _settled(day: Day | None, lines: Sequence[str]) -> date | None:
    """The date, if its day and month can be told apart.

    Another date in these lines, such as that of the scoring, may show the order.
    """
    if day is None:
        return None
    others = [other for text in _ANY_DATE.findall(" ".join(lines)) if (other := parse_day(text))]
    own = {day[way] for way in (0, 1)} - {None}
    if len(own) > 1:
        own = {day[way] for way in (0, 1) if all(other[way] for other in others)}
    settled = own.pop() if len(own) == 1 else None
    return settled if settled and is_real(settled) else None


def _legend(lines: Sequence[str]) -> dict[str, Stage]:
    """The stage codes that these lines define.

    ``0: Wake, 1: N1`` or ``W=0 N1=1``. Minutes per stage look alike, hence the checks.
    """
    for pattern, order in ((_CODE_FIRST, 1), (_NAME_FIRST, -1)):
        pairs = [pair[::order] for line in lines for pair in pattern.findall(line)]
        named = [(str(code_of(c)), s) for c, name in pairs if (s := stage_of(name, certain=True))]
        legend = dict(named)
        small = sum(abs(int(code)) < 10 for code in legend)
        if small >= 3 and len(legend) == len(set(named)):
            return legend
    return {}


# -- Rows without a header that we understand: a list of stages, or columns told by their content.

_SAMPLE_ROWS = 2000


def without_header(rows: list[Row]) -> Table:
    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None and 2 * sum(map(_has_values, rows)) > len(rows):
        first = next(i for i, row in enumerate(rows) if _has_values(row))  # Names come first.
    if first is None:
        return _stage_list(rows, 0)
    cells = [cell for cell in rows[first].cells if cell]
    if first == len(rows) - 1 and len(cells) > 4 and all(map(is_stage_label, cells)):
        rows = rows[:first] + [Row(rows[first].line, [cell]) for cell in cells]
    widths = Counter(sum(map(bool, row.cells)) for row in rows[first:])
    if widths.most_common(1)[0][0] == 1:
        return _stage_list(rows, first)
    width = Counter(len(row.cells) for row in rows[first:]).most_common(1)[0][0]
    # A first row with a spoilt first cell is a bad row. Taken for a title, it would vanish.
    while first and len(rows[first - 1].cells) == width and _has_values(rows[first - 1]):
        first -= 1
    body = rows[first:]
    # Words that we do not know may still be headings, by which the user can name the columns.
    has_header = first > 0 and sum(map(bool, rows[first - 1].cells)) == width
    headings = rows[first - 1].cells if has_header else [f"column {i + 1}" for i in range(width)]
    sample = [(row.cells + [""] * width)[:width] for row in body[:_SAMPLE_ROWS]]
    roles = _guess_roles(list(zip(*sample, strict=True)))
    columns = [Column(i, headings[i], roles.get(i), guessed=True) for i in range(width)]
    return Table(columns, body, [row.text for row in rows[:first]], has_header=has_header)


def _has_values(row: Row) -> bool:
    is_title = row.cells[0].endswith(":") or sum(map(bool, row.cells)) < min(3, len(row.cells))
    values = (kind_of(cell) in ("number", "time") or stage_of(cell) for cell in row.cells[1:])
    return not is_title and any(values)


def _stage_list(rows: list[Row], first: int) -> Table:
    """Lay out one label a row. An unknown label taken for a title would shift the night."""
    labels = Counter(row.text for row in rows)
    _check_list(rows)
    first = next((i for i, row in enumerate(rows[:first]) if labels[row.text] > 1), first)
    while first < len(rows) - 1 and (role_of(rows[first].text) and labels[rows[first].text] == 1):
        first += 1
    warnings = tuple(
        f"Line {row.line}, {quoted(row.text)}, was taken for a title, not for an epoch."
        for row in rows[:first]
        if " " not in row.text and not role_of(row.text)
    )
    body = [Row(row.line, [row.text]) for row in rows[first:]]
    steps = Counter(after.line - row.line for row, after in pairwise(body))
    if len(steps) > 1:
        line = next(a.line + 1 for a, b in pairwise(body) if b.line - a.line > min(steps))
        warnings += (
            f"Line {line} holds no stage and was skipped. For an unscored epoch, write ?.",
        )
    titles = [row.text for row in rows[:first]]
    return Table([Column(0, "stage", Role.STAGE)], body, titles, "", warnings, has_header=False)


def _guess_roles(columns: Sequence[Sequence[str]]) -> dict[int, Role]:
    kinds: dict[str, list[int]] = {"time": [], "number": [], "day": [], "text": [], "": []}
    for position, cells in enumerate(columns):
        kind = Counter(map(kind_of, cells)).most_common(1)[0][0]
        # W, 1, 2, 3, R is a column of stages, though most of its cells are numbers.
        is_mixed = kind == "number" and any(map(stage_of, cells))
        kinds["text" if is_mixed else kind].append(position)
    roles = _label_roles({i: columns[i] for i in kinds["text"]})
    numbers = {i: [v for v in map(number, columns[i]) if v is not None] for i in kinds["number"]}
    has_phases = any(phase_of(cell) for i in roles for cell in set(columns[i]))
    codes = [] if has_phases else [i for i in numbers if _are_codes(columns[i], numbers[i])]
    if not roles:
        # A column of 0 and 1 beside one of more codes is a flag, such as an artefact's.
        varied = [i for i in codes if len(set(numbers[i])) > 1 and not set(numbers[i]) <= {0, 1}]
        roles = dict.fromkeys(varied or codes, Role.STAGE)
    if not roles:
        roles = dict.fromkeys(kinds["text"][:1], Role.LABEL)
    measures = {i: values for i, values in numbers.items() if i not in codes}
    times = _time_roles(kinds["time"], measures, min(roles, default=len(columns)), has_phases)
    return dict.fromkeys(kinds["day"][:1], Role.DATE) | roles | times


def _label_roles(texts: dict[int, Sequence[str]]) -> dict[int, Role]:
    """The columns of nothing but stages, and the one that has stages or A-phases among others."""
    known = {i: sum(bool(stage_of(c) or phase_of(c)) for c in cells) for i, cells in texts.items()}
    named = [i for i in texts if known[i]]
    pure = [i for i in named if all(map(is_stage_label, set(texts[i]) - {""}))]
    mixed = sorted((i for i in named if i not in pure), key=known.__getitem__)
    return dict.fromkeys(pure, Role.STAGE) | dict.fromkeys(mixed[-1:], Role.LABEL)


def _time_roles(
    clocks: list[int], numbers: dict[int, list[float]], label: int, has_phases: bool
) -> dict[int, Role]:
    """Find the column of starts or epoch numbers, and perhaps one of durations or ends."""
    counting = [i for i, values in numbers.items() if _share(values, lambda a, b: b - a == 1) > 0.6]
    others = [i for i in numbers if i not in counting]
    rising = [i for i in others if _share(numbers[i], operator.lt) > 0.8]
    if clocks:
        roles = dict(zip(clocks, (Role.ONSET, Role.END), strict=False))
        # A log gives each of its rows the number of the epoch in which it fell.
        ordered = [i for i in others if i < clocks[0] and numbers[i] == sorted(numbers[i])]
        roles |= dict.fromkeys((counting or ordered)[:1], Role.EPOCH)
        after = [i for i in others if i > clocks[-1] and len(clocks) == 1]
        return roles | _length_role([], {i: numbers[i] for i in after})
    if counting and not rising and not has_phases:
        lengths = [i for i in others if set(numbers[i]) in ({20}, {30})]
        return {counting[0]: Role.EPOCH} | dict.fromkeys(lengths[:1], Role.DURATION)
    if len(others) == 1 and not has_phases:
        (only,) = others
        rises, falls = (_share(numbers[only], test) for test in (operator.lt, operator.gt))
        if max(rises, falls) < 0.8 and min(numbers[only]) > 0:
            # Stages last for whole epochs. Anything else is a measure, such as the pulse.
            whole = sum(value % 10 == 0 for value in numbers[only]) > 0.8 * len(numbers[only])
            return {only: Role.DURATION} if whole else {}
        if label < only and min(numbers[only]) > 0:
            return {only: Role.START_OR_END}
    if not others:
        return {}
    onset = others[0] if has_phases else (rising or others)[0]
    later = {i: numbers[i] for i in others if i > onset}
    return {onset: Role.ONSET} | _length_role(numbers[onset], later, has_phases)


def _length_role(
    onsets: Sequence[float], numbers: dict[int, list[float]], has_phases: bool = False
) -> dict[int, Role]:
    """Find the column of durations or ends: the one with which a row reaches the next."""
    for i, values in numbers.items():
        is_end = bool(onsets) and all(end > t for t, end in zip(onsets, values, strict=False))
        ends = values if is_end else [t + d for t, d in zip(onsets, values, strict=False)]
        meeting = sum(abs(end - t) < 0.1 for end, t in zip(ends, onsets[1:], strict=False))
        is_epoch = set(values) in ({20}, {30})
        if len(numbers) == 1 or has_phases or is_epoch or meeting > len(values) / 2:
            return {i: Role.END if is_end else Role.DURATION}
    return {}


def _are_codes(cells: Sequence[str], values: Sequence[float]) -> bool:
    small = sum(abs(value) < 10 for value in values) > 0.8 * len(values)
    repeats = len(set(values)) < len(values)
    whole = sum(bool(code_of(cell)) for cell in cells) > 0.9 * len(cells)
    counts = not repeats and _share(values, lambda a, b: b - a == 1) == 1
    return small and whole and len(set(values)) <= 12 and not counts


def _share(values: Sequence[float], test: Callable[[float, float], bool]) -> float:
    """The share of neighbouring values that pass a test."""
    return sum(test(a, b) for a, b in pairwise(values)) / max(len(values) - 1, 1)
