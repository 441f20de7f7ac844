"""Notes beside a table, such as the patient's data or a summary, with an empty column between."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from capviewer.formats.tables.grid import Role, Row, role_of

#: Columns of the table itself that may well be almost empty.
_SPARSE = (Role.LABEL, Role.SUBTYPE, Role.COMMENT, Role.FLAG, Role.IN_BULK)
_SAMPLE_ROWS = 3000


def without_side_notes(rows: list[Row]) -> tuple[list[Row], list[str], list[str]]:
    """The rows with such notes blanked, the notes' lines, and the warnings."""
    sample = rows[:_SAMPLE_ROWS]
    # A title stands alone in its row, and may lie over the empty column.
    wide = [row.cells for row in sample if sum(map(bool, row.cells)) > 1]
    filled = Counter(i for cells in wide for i, cell in enumerate(cells) if cell)
    runs = groupby(range(max(filled, default=0) + 1), key=filled.__contains__)
    blocks = [list(positions) for is_filled, positions in runs if is_filled]
    if len(blocks) < 2:
        return rows, [], []
    held = [[cells for row in sample if any(cells := _within(row, block))] for block in blocks]
    longest = max(held, key=lambda cells: (not _are_captioned(cells), len(cells)))
    aside = {
        position
        for block, cells in zip(blocks, held, strict=True)
        if cells is not longest and _are_notes(cells, len(longest))
        for position in block
    }
    if not aside:
        return rows, [], []
    notes = [" ".join(filter(None, _within(row, sorted(aside)))) for row in sample]
    kept = (Row(line, [c * (i not in aside) for i, c in enumerate(cells)]) for line, cells in rows)
    numbers = ", ".join(str(position + 1) for position in sorted(aside))
    warning = f"Taken for notes beside the table: column{'s' * (len(aside) > 1)} {numbers}."
    notes = list(filter(None, notes))
    return [row for row in kept if any(row.cells)], notes, [warning] if len(notes) > 1 else []


def _within(row: Row, positions: Sequence[int]) -> list[str]:
    return [row.cells[position] for position in positions if position < len(row.cells)]


def _are_captioned(rows: list[list[str]]) -> bool:
    return sum(any(cell.endswith(":") for cell in cells) for cells in rows) > len(rows) / 3


def _are_notes(rows: list[list[str]], table_rows: int) -> bool:
    is_short = 2 * len(rows) < table_rows and role_of(rows[0][0]) not in _SPARSE
    return is_short or _are_captioned(rows)
