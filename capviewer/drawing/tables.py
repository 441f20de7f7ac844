"""Draw a table of figures, or the confusion matrix."""

from PySide6.QtCore import QRect, QRectF
from PySide6.QtGui import QFont, QFontMetrics, QPainter

from capviewer.drawing.colours import Colours, tint
from capviewer.drawing.text import CENTRE, RIGHT, WRAP, draw_elided, draw_text, styled
from capviewer.drawing.text_table import TextTable
from capviewer.scoring.agreement import CLASSES
from capviewer.scoring.comparison import Comparison
from capviewer.wording import UNDEFINED, percent

_NOTE_SCALE = 0.88
#: In lines of text.
_CONFUSION_CELL = 2.0


def line_height(font: QFont) -> int:
    return round(QFontMetrics(font).height() * 1.15)


def table_height(table: TextTable, font: QFont, width: float) -> int:
    height = line_height(font) * (len(table.rows) + 1)
    if table.note:
        metrics = QFontMetrics(styled(font, _NOTE_SCALE))
        height += metrics.boundingRect(QRect(0, 0, int(width), 0), WRAP, table.note).height() + 2
    return height


def draw_table(painter: QPainter, box: QRectF, table: TextTable, colours: Colours) -> None:
    plain = painter.font()
    bold, small = styled(plain, bold=True), styled(plain, _NOTE_SCALE)
    line, widths = line_height(plain), _figure_widths(table, plain, box.width())
    for number, row in enumerate((table.header, *table.rows)):
        strip = QRectF(box.left(), box.top() + number * line, box.width(), line)
        if number % 2 == 0 and number:
            painter.fillRect(strip, tint(colours.rule, 36))
        # A title may run on over the columns that have no heading.
        right = box.right() - sum(widths)
        title_room = sum(widths) if not any(row[1:]) else 0
        painter.setFont(plain if number else bold)
        draw_elided(painter, strip.adjusted(0, 0, title_room - sum(widths), 0), row[0], colours.ink)
        for text, width in zip(row[1:], widths, strict=True):
            right += width
            strip.setRight(right)
            painter.setFont(small if text == UNDEFINED else plain if number else bold)
            draw_text(
                painter, strip, text, colours.faint if text == UNDEFINED else colours.ink, RIGHT
            )
    painter.fillRect(QRectF(box.left(), box.top() + line - 1, box.width(), 1), colours.rule)
    painter.setFont(small)
    note = box.adjusted(0, line * (len(table.rows) + 1) + 2, 0, line)
    draw_text(painter, note, table.note, colours.faint, WRAP)
    painter.setFont(plain)


def _figure_widths(table: TextTable, font: QFont, room: float) -> list[float]:
    plain, bold, small = map(
        QFontMetrics, (font, styled(font, bold=True), styled(font, _NOTE_SCALE))
    )

    def width(column: int) -> int:
        cells = (row[column] for row in table.rows)
        figures = (
            (small if cell == UNDEFINED else plain).horizontalAdvance(cell) for cell in cells
        )
        return max([bold.horizontalAdvance(table.header[column]), *figures])

    widths = [width(column) + plain.height() // 2 for column in range(1, len(table.header))]
    spare = max(room - sum(widths) - width(0), 0) / (len(widths) + 1)
    return [each + spare for each in widths]


def confusion_height(font: QFont) -> int:
    return round(line_height(font) * (2 + _CONFUSION_CELL * len(CLASSES)))


def draw_confusion(
    painter: QPainter, box: QRectF, comparison: Comparison, colours: Colours
) -> None:
    """Rows are the reference's classes, shaded by their share of the row."""
    plain, line = painter.font(), line_height(painter.font())
    painter.setFont(styled(plain, bold=True))
    title = QRectF(box.left(), box.top(), box.width(), line)
    draw_elided(painter, title, "Seconds: reference in rows", colours.ink)
    painter.setFont(plain)
    label, last = 1.6 * line, painter.fontMetrics().horizontalAdvance("Sensitivity") + 8
    width, height = (box.width() - label - last) / len(CLASSES), _CONFUSION_CELL * line
    heading = title.translated(0, line)
    draw_text(painter, heading, "Sensitivity", colours.faint, RIGHT)
    sensitivity = comparison.class_sensitivity
    for row, (name, counts) in enumerate(zip(CLASSES, comparison.confusion, strict=True)):
        column_head = QRectF(box.left() + label + row * width, heading.top(), width, line)
        draw_text(painter, column_head, name, colours.faint, CENTRE)
        strip = QRectF(box.left(), heading.bottom() + row * height, box.width(), height)
        draw_text(painter, strip, name, colours.faint)
        draw_text(painter, strip, percent(sensitivity[name]), colours.ink, RIGHT)
        for column, count in enumerate(counts):
            share = count / max(sum(counts), 1)
            cell = QRectF(strip.left() + label + column * width, strip.top(), width - 1, height - 1)
            painter.fillRect(cell, tint(colours.accent, 12 + round(243 * share)))
            draw_text(
                painter, cell, str(count), colours.paper if share > 0.6 else colours.ink, CENTRE
            )
