"""A table of figures as text, for the terminal and for drawing. It needs no Qt."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
Row = tuple[str, ...]
_NOTE_WIDTH = 100


@dataclass(frozen=True)
class TextTable:
    """The header's first cell is the title. Each row is a label and its figures."""

    header: Row
    rows: Sequence[Row]
    note: str = ""


def side_by_side(
    title: str, columns: Mapping[str, T], rows: Mapping[str, Callable[[T], str]], note: str = ""
) -> TextTable:
    """A column for each thing, and a row for each function that words one of its figures."""
    cells = [(label, *map(cell, columns.values())) for label, cell in rows.items()]
    return TextTable((title, *columns), cells, note)


def to_text(tables: Iterable[TextTable]) -> str:
    blocks = []
    for table in tables:
        rows = [table.header, *table.rows]
        widths = [max(len(row[i]) for row in rows) for i in range(len(table.header))]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        ]
        lines.insert(1, "-" * (sum(widths) + 2 * len(widths) - 2))
        blocks.append("\n".join([*lines, textwrap.fill(table.note, _NOTE_WIDTH)]).rstrip())
    return "\n\n".join(blocks)
