"""BESA's ``.evt``: a time, a code, a trigger's number and a comment in each row."""

from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.annotations.labels import folded
from capviewer.formats.options import ReadOptions
from capviewer.formats.tables.grid import Column, Grid, Role, Row, Table
from capviewer.formats.tables.read import read_table_scoring
from capviewer.scoring.scoring import Scoring

#: The heading of the time column gives its unit.
_UNIT_MS = {"tmu": 0.001, "tms": 1, "tsec": 1000}


def recognises(grid: Grid) -> bool:
    return any(map(_is_header, grid.rows[:10]))


def read_scoring(grid: Grid, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    at = next(i for i, row in enumerate(grid.rows) if _is_header(row))
    # Only tabs and commas part its cells reliably, since a comment may hold spaces.
    by_spaces = grid.delimiter in ("", " ")
    header = grid.rows[at]
    headings = [folded(cell).replace(" ", "") for cell in _cells(header, by_spaces, -1)]
    unit = next((heading for heading in headings if heading in _UNIT_MS), "tmu")

    def row_of(row: Row) -> Row:
        cells = dict(zip(headings, _cells(row, by_spaces, len(headings) - 1), strict=False))
        label = cells.get("comnt") or f"Trigger {cells.get('trino', cells.get('code', ''))}"
        return Row(row.line, [cells.get(unit, ""), label])

    columns = [Column(0, unit, Role.ONSET, _UNIT_MS[unit], True), Column(1, "comnt", Role.LABEL)]
    rows = [row_of(row) for row in grid.rows[at + 1 :] if not row.text.startswith(("#", "`"))]
    return read_table_scoring(Table(columns, rows, [], grid.delimiter), options, findings)


def _is_header(row: Row) -> bool:
    words = folded(row.text).split()
    return "code" in words and any(unit in words for unit in _UNIT_MS)


def _cells(row: Row, by_spaces: bool, splits: int) -> list[str]:
    return row.text.split(maxsplit=splits) if by_spaces else row.cells
