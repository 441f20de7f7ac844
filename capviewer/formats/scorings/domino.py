"""The text exports of Domino (Somnomedics): a few ``Key: value`` lines, then bare rows."""

import re
from collections.abc import Sequence

from capviewer.errors import InputError
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.annotations.labels import stage_of
from capviewer.formats.options import ReadOptions
from capviewer.formats.tables.grid import Column, Role, Row, Table
from capviewer.formats.tables.read import read_table_scoring
from capviewer.scoring.scoring import Scoring

_KEY = re.compile(r"\W*(?:signal ?id|signal ?type?)\s*:", re.IGNORECASE)
_ANALOG = re.compile(r"\W*signal ?type?\s*:\s*\w*(?:analog|_type)", re.IGNORECASE)
_SPAN = re.compile(r"(.*[0-9](?: ?[ap]m)?) ?- ?([0-9]{1,2}:[0-9:,. ]+(?:[ap]m)?)", re.IGNORECASE)


def recognises(lines: Sequence[str]) -> bool:
    return any(_KEY.match(line) for line in lines[:10])


def read_scoring(
    lines: Sequence[str], options: ReadOptions, findings: ImportDiagnostics
) -> Scoring:
    return read_table_scoring(_table(lines), options, findings)


def _table(lines: Sequence[str]) -> Table:
    """Lay out the lines as a table.

    A profile has rows of ``time; label``, an event list ``start-end; value; label``.
    """
    rows = [
        Row(number, [cell.strip(' "') for cell in re.split("[;\t]", line)])
        for number, line in enumerate(lines, 1)
        if line.strip(" ;\t")
    ]
    first = next((i for i, row in enumerate(rows) if row.text[:1].isdigit()), len(rows))
    preamble, rows = [row.text for row in rows[:first]], rows[first:]
    if any(map(_ANALOG.match, preamble)):
        raise InputError("this Domino export holds a signal's values, not stages or events")
    onset = Column(0, "clock time", Role.ONSET)
    if not any(_SPAN.fullmatch(row.cells[0][:80]) for row in rows[:5]):
        is_profile = any(stage_of(row.cells[1]) for row in rows if len(row.cells) > 1)
        role = Role.STAGE if is_profile else Role.LABEL
        return Table([onset, Column(1, "label", role)], rows, preamble)
    columns = [onset, Column(1, "end", Role.END), Column(3, "label", Role.LABEL)]
    return Table(columns, [_with_end(row) for row in rows], preamble)


def _with_end(row: Row) -> Row:
    span = _SPAN.fullmatch(row.cells[0][:80])
    return Row(row.line, [*(span.groups() if span else (row.cells[0], "")), *row.cells[1:]])
