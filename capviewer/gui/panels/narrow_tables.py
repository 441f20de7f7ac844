"""Fit the report's tables into the side panel, so that no label is cut off."""

from collections.abc import Iterator

from PySide6.QtGui import QFont, QFontMetrics

from capviewer.drawing.text import styled
from capviewer.drawing.text_table import Row, TextTable
from capviewer.wording import UNDEFINED

#: The labels keep this share of the width, if they need it.
_LABEL_SHARE = 0.4


def fitted(table: TextTable, font: QFont, width: int) -> list[TextTable]:
    """Without rows that hold no figure, in parts if it has too many columns, and wrapped."""
    plain, bold = QFontMetrics(font), QFontMetrics(styled(font, bold=True))
    rows = [row for row in table.rows if set(row[1:]) - {""} != {UNDEFINED}]
    if table.rows and not rows:
        return []
    rows = [tuple("–" if cell == UNDEFINED else cell for cell in row) for row in rows]
    label, *figures = (
        max([bold.horizontalAdvance(head), *map(plain.horizontalAdvance, cells)])
        for head, *cells in zip(table.header, *rows, strict=True)
    )
    figures = [each + plain.height() // 2 for each in figures]
    parts = _column_groups(figures, width - min(label, _LABEL_SHARE * width))
    tables = []
    for part in parts:
        room = width - sum(figures[column] for column in part)
        head, *body = ((row[0], *(row[1 + c] for c in part)) for row in (table.header, *rows))
        lines = [*_wrapped(head, bold, room, width)]
        lines += (line for row in body for line in _wrapped(row, plain, room, width))
        tables.append(TextTable(lines[0], lines[1:], table.note if part is parts[-1] else ""))
    return tables


def _column_groups(widths: list[int], room: float) -> list[list[int]]:
    groups: list[list[int]] = [[]]
    for column, width in enumerate(widths):
        if groups[-1] and width + sum(widths[each] for each in groups[-1]) > room:
            groups.append([])
        groups[-1].append(column)
    return groups


def _wrapped(row: Row, metrics: QFontMetrics, room: int, width: int) -> Iterator[Row]:
    """A label's first words get lines of their own, until the rest fits beside the figures."""
    words, blank = row[0].split(" "), ("",) * (len(row) - 1)
    room = room if any(row[1:]) else width

    def fits(part: list[str], pixels: int) -> bool:
        return metrics.horizontalAdvance(" ".join(part)) < pixels

    while not fits(words, room) and any(words):
        most = max((n for n in range(2, len(words) + 1) if fits(words[:n], width)), default=1)
        count = next((n for n in range(1, most) if fits(["", "", *words[n:]], room)), most)
        if not any(words[:count]):  # one word that is wider than the panel
            break
        yield (" ".join(words[:count]), *blank)
        words = ["", "", *words[count:]]
    yield (" ".join(words), *row[1:])
