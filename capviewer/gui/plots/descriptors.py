"""The descriptors' plots: for each row a trace, its axis, its thresholds and the area above them.

A page turn must stay quick, so it only hands each curve a page of values. The plots' x is in
seconds from the page's start, which keeps their ranges, axes and thresholds as they are.
"""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene, QGraphicsView, QWidget

from capviewer.drawing.colours import Colours, tint
from capviewer.gui.plots.charts import Canvas, mark_axis, place_left_axis
from capviewer.gui.views.descriptor_rows import DescriptorRow, Slot, ValueScale, short_number
from capviewer.scoring.spans import Span
from capviewer.signals.series import Series

#: For the detection and the length threshold: the line's style, and how strong the fill above is.
_THRESHOLD_LOOKS = ((Qt.PenStyle.DashLine, 120), (Qt.PenStyle.DotLine, 55))
#: As a share of the row.
_LEAST_TICK_SPACING = 0.28


class PageCurve(pg.PlotCurveItem):
    """A curve that is as large as its plot. Measuring it anew would cost more than drawing it."""

    extent = QRectF()

    def boundingRect(self) -> QRectF:
        return self.extent

    def informViewBoundsChanged(self) -> None:
        pass


class TraceCurve(PageCurve):
    def paint(self, painter: QPainter, option: object, widget: QWidget | None) -> None:
        """Hairlines side by side: a wider pen takes Qt's slow path, at three times the cost."""
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(self.opts["pen"])
        path, ratio = self.getPath(), painter.device().devicePixelRatioF()
        step, scaling = 0.7 / ratio, painter.transform()
        for _ in range(round(2 * ratio)):
            painter.drawPath(path)
            painter.translate(step / 2 / scaling.m11(), step / scaling.m22())


class Threshold:
    """A level's line, and the area between it and the trace above it."""

    def __init__(self, box: pg.ViewBox, style: Qt.PenStyle, alpha: int) -> None:
        self._style, self._alpha = style, alpha
        self.level: float | None = None
        self.fill, self.line = PageCurve(pen=QPen(Qt.PenStyle.NoPen)), pg.InfiniteLine(angle=0)
        for item in (self.fill, self.line):
            box.addItem(item, ignoreBounds=True)

    def show_level(self, level: float | None, row: DescriptorRow, colours: Colours) -> None:
        self.level = level
        self.line.setVisible(level is not None)
        self.fill.setVisible(False)
        if level is not None:
            self.line.setPen(QPen(colours.ink, 0, self._style))
            self.line.setValue(float(row.scale.position(level)))
            self.fill.setBrush(QBrush(tint(row.colour, self._alpha)))
            self.fill.setFillLevel(self.line.value())

    def fill_under(self, x: Series, y: Series, peak: float) -> None:
        if self.level is not None:
            self.fill.setVisible(peak > self.level)
            if peak > self.level:
                self.fill.setData(*area_above(x, y, self.line.value()), skipFiniteCheck=True)


class RowPlot:
    def __init__(self, canvas: Canvas) -> None:
        self.box, self.axis = canvas.add_box(), canvas.add_axis("left")
        self.box.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)
        self.thresholds = [Threshold(self.box, *look) for look in _THRESHOLD_LOOKS]
        self.curve = TraceCurve()
        self.box.addItem(self.curve, ignoreBounds=True)
        self.scale = ValueScale(0, 1, 1)
        self._ranges: tuple[ValueScale, float] | None = None

    def set_visible(self, visible: bool) -> None:
        self.box.setVisible(visible)
        self.axis.setVisible(visible)

    def show_row(self, row: DescriptorRow, box: QRectF, colours: Colours) -> None:
        self.row, self._colours, self._ranges = row, colours, None
        self.box.setGeometry(box)
        place_left_axis(self.axis, box, box.left())
        self.curve.setPen(QPen(row.colour, 0))
        for threshold, level in zip(self.thresholds, row.levels, strict=True):
            threshold.show_level(level, row, colours)

    def show_seconds(self, seconds: slice, x: Series, length_s: float) -> bool:
        """True if the axis has changed."""
        values = self.row.trace.values[seconds]
        x, y = x[: len(values)], self.row.scale.position(values)
        is_whole = bool(np.isfinite(values).all())
        known = values if is_whole else values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        self.curve.setData(x, y, connect="all" if is_whole else "finite", skipFiniteCheck=is_whole)
        for threshold in self.thresholds:
            threshold.fill_under(x, y, high)
        wanted = [level for level in self.row.levels if level is not None]
        wanted += [0.0] if self.row.is_enlarged else [low, high]
        self.scale = self.row.scale.holding(min(wanted), max(wanted))
        if (self.scale, length_s) == self._ranges:
            return False
        is_new_scale = self._ranges is None or self._ranges[0] != self.scale
        self._set_ranges(length_s)
        if is_new_scale:
            self._mark_axis()
        return is_new_scale

    def _set_ranges(self, length_s: float) -> None:
        scale, self._ranges = self.scale, (self.scale, length_s)
        foot, head = float(scale.position(scale.low)), float(scale.position(scale.high))
        self.box.setRange(xRange=(0, length_s), yRange=(foot, head), padding=0)
        self.box.updateMatrix()  # or pyqtgraph does it while painting, and then paints again
        for curve in (self.curve, *(threshold.fill for threshold in self.thresholds)):
            curve.extent = QRectF(0, foot, length_s, head - foot)

    def _mark_axis(self) -> None:
        scale, digit_height = self.scale, QFontMetrics(self.axis.style["tickFont"]).ascent()
        spacing = max(digit_height / self.box.height(), _LEAST_TICK_SPACING)
        ticks = [(float(scale.position(v)), short_number(v)) for v in scale.ticks(spacing)]
        self.axis.setRange(*self.box.viewRange()[1])
        mark_axis(self.axis, ticks, self._colours.faint)


class DescriptorStack(Canvas):
    def __init__(self, axis_width: int, parent: QWidget) -> None:
        super().__init__(parent)
        self._axis_width = axis_width
        self._page: Span | None = None
        #: Plots are kept and used again, so that none is left to the garbage collector's thread.
        self._made: list[RowPlot] = []
        self.plots: list[RowPlot] = []
        # The view underneath says what to paint again, and this one is painted with it.
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.NoViewportUpdate)
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)

    def arrange(self, slots: list[Slot], colours: Colours) -> None:
        self._made += [RowPlot(self) for _ in range(len(slots) - len(self._made))]
        self.plots, self._page = self._made[: len(slots)], None
        for index, plot in enumerate(self._made):
            plot.set_visible(index < len(slots))
        for plot, slot in zip(self.plots, slots, strict=True):
            box = slot.plot_box(self._axis_width, self.width() - self._axis_width)
            plot.show_row(slot.row, box, colours)

    def show_page(self, page: Span) -> bool:
        """True if an axis has changed."""
        if page == self._page:
            return False
        self._page, (start_s, end_s) = page, (page[0] / 1000, page[1] / 1000)
        # A value describes a whole second, and is drawn at its middle.
        seconds = slice(max(math.floor(start_s) - 1, 0), math.ceil(end_s) + 1)
        x = np.arange(seconds.start, seconds.stop) + (0.5 - start_s)
        changed = [plot.show_seconds(seconds, x, end_s - start_s) for plot in self.plots]
        return any(changed)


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
