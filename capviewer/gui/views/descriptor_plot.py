"""Draw one descriptor on one page: its trace, its axis, its thresholds and the area above them.

This is done on every page turn, where QPainter takes a third of the time of a pyqtgraph plot.
"""

import math

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from capviewer.drawing.colours import Colours, tint
from capviewer.drawing.night import TimeScale
from capviewer.drawing.text import RIGHT, draw_text
from capviewer.gui.views.descriptor_rows import Slot, short_number
from capviewer.gui.views.page_image import polygon_of, polylines
from capviewer.signals.series import Series

#: For the detection and the length threshold: the line's style, and how strong the fill above is.
_THRESHOLD_LOOKS = ((Qt.PenStyle.DashLine, 120), (Qt.PenStyle.DotLine, 55))
#: As a share of the row.
_LEAST_TICK_SPACING = 0.28
_TICK_LENGTH = 3


class RowPlot:
    """A row's values on a page, in the pixels of the descriptors' view."""

    def __init__(self, slot: Slot, time: TimeScale) -> None:
        self.row, self.box = slot.row, slot.plot_box(time.left, time.width)
        first = max(time.start_ms // 1000 - 1, 0)
        values = self.row.trace.values[first : math.ceil(time.end_ms / 1000) + 1]
        wanted = [level for level in self.row.levels if level is not None]
        if len(values) and not self.row.is_enlarged:
            wanted += [np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)]
        #: The night's scale, widened if this page needs it.
        self.scale = self.row.scale.holding(min(wanted, default=0), max(wanted, default=0))
        # A value describes a whole second, and is drawn at its middle.
        self.x = time.x(1000 * first + 500) + np.arange(len(values)) * (time.x(1000) - time.x(0))
        self.y = self.y_of(values)
        self._lines = polylines(self.x, self.y)

    def y_of(self, values: Series) -> Series:
        foot, head = self.scale.ends
        pixels = self.box.height() / (head - foot)
        return (self.box.bottom() + foot * pixels) - self.scale.position(values) * pixels

    def level_y(self, level: float) -> float:
        return self.box.bottom() - self.scale.share(level) * self.box.height()

    def draw(self, painter: QPainter, colours: Colours) -> None:
        painter.save()
        painter.setClipRect(self.box.toRect().adjusted(0, -1, 0, 2), Qt.ClipOperation.IntersectClip)
        for level, (style, alpha) in zip(self.row.levels, _THRESHOLD_LOOKS, strict=True):
            if level is None:
                continue
            y = self.level_y(level)
            if (self.y < y).any():
                x, height = area_above(self.x, -self.y, -y)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(tint(self.row.colour, alpha))
                painter.drawPolygon(polygon_of(np.r_[x[0], x, x[-1]], np.r_[y, -height, y]))
            painter.setPen(QPen(colours.ink, 0, style))
            painter.drawLine(QLineF(self.box.left(), y, self.box.right(), y))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(self.row.colour, 0))
        # Hairlines side by side: a wider pen takes Qt's slow path, at three times the cost.
        ratio = painter.device().devicePixelRatioF()
        for _ in range(round(2 * ratio)):
            for line in self._lines:
                painter.drawPolyline(line)
            painter.translate(0.35 / ratio, 0.7 / ratio)
        painter.restore()

    def draw_axis(self, painter: QPainter, colours: Colours) -> None:
        """Left of the plot."""
        box, metrics, x = self.box, painter.fontMetrics(), self.box.left() - 3
        painter.fillRect(QRectF(x, box.top(), 1, box.height()), colours.faint)
        for value in self.scale.ticks(max(metrics.ascent() / box.height(), _LEAST_TICK_SPACING)):
            y = int(self.level_y(value))
            painter.fillRect(QRectF(x - _TICK_LENGTH, y, _TICK_LENGTH, 1), colours.faint)
            label = QRectF(0, y - metrics.height() / 2, x - _TICK_LENGTH - 2, metrics.height())
            draw_text(painter, label, short_number(value), colours.faint, RIGHT)


def area_above(x: Series, y: Series, level: float) -> tuple[Series, Series]:
    """The outline of the area between a line and `level`, where the line is the higher."""
    points: list[tuple[float, float]] = []
    last_x = last_y = math.nan
    for now_x, now_y in zip(x.tolist(), y.tolist(), strict=True):
        if (now_y > level) != (last_y > level):
            if math.isnan(now_y) or math.isnan(last_y):
                points.append((now_x if now_y > level else last_x, level))
            else:
                share = (level - last_y) / (now_y - last_y)
                points.append((last_x + share * (now_x - last_x), level))
        if now_y > level:
            points.append((now_x, now_y))
        last_x, last_y = now_x, now_y
    outline = np.array(points).reshape(-1, 2)
    return outline[:, 0], outline[:, 1]
