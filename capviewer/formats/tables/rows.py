"""A table's rows as timed labels, also where the rows do not say how long they last."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from capviewer.errors import InputError
from capviewer.formats.annotations.entry import BadRows, Entry, Guess
from capviewer.formats.annotations.labels import phase_of
from capviewer.formats.options import ReadOptions, quoted, seconds_text
from capviewer.formats.tables.cells import number, parse_moment
from capviewer.formats.tables.clock import Times
from capviewer.formats.tables.columns import Labelling, choose_columns, subtype_label, with_details
from capviewer.formats.tables.grid import NOT_A_SCORING, Column, Role, Row, Table
from capviewer.formats.tables.layout import Preamble
from capviewer.formats.tables.times import read_times


class RowEntries(NamedTuple):
    entries: list[Entry]
    times: Times
    labelling: Labelling
    #: The rows follow one another as epochs do.
    tile: bool


def read_rows(
    table: Table, preamble: Preamble, options: ReadOptions, used: dict[str, Column]
) -> RowEntries:
    """Turn a table's rows into timed labels.

    `used` receives each column that is read, under its option, before anything can fail.
    """
    times = read_times(table, preamble, options, used)
    tile = _tile(times)
    labelling = choose_columns(table, options.stage_column, tile)
    if column := labelling.stages or labelling.subtypes or labelling.labels:
        used["stage_column"] = column
    timed = bool(table.having(Role.ONSET))
    if labelling.subtypes and not timed:
        raise InputError("it lists A-phases, but no column is headed onset_s, start or time")
    if labelling.subtypes and not (table.having(Role.DURATION) or table.having(Role.END)):
        raise InputError("it lists A-phases, but no column is headed duration_s or end")
    if not timed and labelling.stages is None:
        cause = "it has no times: no column is headed onset, start, time or epoch"
        raise InputError(f"{cause if table.has_header else NOT_A_SCORING}. See --time-column")
    return RowEntries(list(_entries(table, labelling, times)), times, labelling, tile)


def _tile(times: Times) -> bool:
    """Whether rows follow one another without holes, or at one fixed step."""
    rows = sorted(set(zip(times.onsets_ms, (d or 0 for d in times.durations_ms), strict=True)))
    steps = [b[0] - a[0] for a, b in pairwise(rows)]
    if not any(times.durations_ms):
        return bool(steps) and max(map(steps.count, (20_000, 30_000))) > 0.8 * len(steps)
    meeting = sum(abs(step - row[1]) < 100 for step, row in zip(steps, rows, strict=False))
    return meeting > 0.8 * len(steps)


def _entries(table: Table, labelling: Labelling, times: Times) -> Iterator[Entry]:
    columns = {column.role: column for column in reversed(table.columns)}
    beside_stages = labelling.stages is not None
    bad, channels = {}, table.channel_column
    for row, onset, duration in zip(table.rows, times.onsets_ms, times.durations_ms, strict=True):
        if labelling.stages:
            stage = row.cell(labelling.stages)
            has_event = labelling.labels is not None and row.cell(labelling.labels)
            if stage or not has_event or not table.having(Role.ONSET):
                yield Entry(onset, duration, stage, row.line, is_stage=True)
            if not has_event:
                continue
        try:
            entry = Entry(onset, duration, _label(row, labelling), row.line, is_event=beside_stages)
            if channels:
                entry = entry._replace(channel=row.cell(channels))
            yield with_details(entry, row, columns) if phase_of(entry.label) else entry
        except InputError as error:
            bad[row.line] = str(error)
    if bad:
        raise BadRows.of(bad)


def _label(row: Row, labelling: Labelling) -> str:
    label = row.cell(labelling.labels) if labelling.labels else ""
    if labelling.subtypes:
        return subtype_label(row.cell(labelling.subtypes), label)
    if not label:
        raise InputError("the row has no label")
    return label


# -- Tables whose rows do not say how long they last: lists of changes, and ends taken for starts.

#: So many epochs in a row never all differ from the one before.
_LEAST_ROWS = 8
_START = re.compile("onset|start|begin|from|anfang|inizio|inicio|d[eé]but", re.IGNORECASE)
_TIMING = (Role.ONSET, Role.END, Role.DURATION, Role.EPOCH)


def with_guessed_start(table: Table, options: ReadOptions) -> Table:
    """Take a column that keeps rising for the starts, where no heading names a time."""
    stages = table.having(Role.STAGE) or table.having(Role.LABEL)
    if options.time_column or any(map(table.having, _TIMING)) or not stages:
        return table
    if not _always_change(table.values(stages[0])):
        return table
    others = table.having(None) + table.having(Role.IGNORED)
    starts = [column for column in others if _are_times(table.values(column))]
    return table.with_columns([c._replace(role=Role.ONSET, guessed=True) for c in starts[:1]])


def doubts(table: Table, rows: RowEntries, options: ReadOptions) -> list[Guess]:
    """What may be wrong in how the times were read, where no column says how long a row lasts."""
    column, times = rows.labelling.stages, rows.times
    if column is None or options.time_column:
        return []
    if table.having(Role.DURATION) or table.having(Role.END):
        return []
    onsets, changes = table.having(Role.ONSET), _always_change(table.values(column))
    if changes and not onsets and len(table.columns) > 1 and all(times.durations_ms):
        text = "No stage lasts for two rows, yet each row was taken for one epoch."
        return [Guess(f"{text} See --time-column and --duration-column.")]
    if len(onsets) != 1 or times.start is not None or len(times.onsets_ms) < _LEAST_ROWS:
        return []
    (first_ms, second_ms, *_), at = times.onsets_ms, onsets[0].position + 1
    if changes:
        may_be_ends = column.position < onsets[0].position
    else:  # epochs that begin just one epoch late, under a heading that does not say "start"
        is_late = first_ms in (20_000, 30_000) and second_ms == 2 * first_ms
        may_be_ends = is_late and not _START.search(onsets[0].heading)
    text = (
        f"{quoted(onsets[0].heading)} was taken for where each stage starts, the first at "
        f"{seconds_text(first_ms)} s. If it is where each ends, use --end-column {at}."
    )
    return [Guess(text, {"time_column": str(at)})] if may_be_ends and first_ms > 0 else []


def _always_change(stages: Sequence[str]) -> bool:
    return len(stages) >= _LEAST_ROWS and all(a != b for a, b in pairwise(stages))


def _are_times(cells: Sequence[str]) -> bool:
    """Whether these are clock times, or numbers that rise faster than a count of the rows."""
    if all(map(parse_moment, cells)):
        return True
    values = [value for value in map(number, cells) if value is not None]
    steps = {b - a for a, b in pairwise(values)}
    return len(values) == len(cells) and min(steps) > 0 and steps != {1}
