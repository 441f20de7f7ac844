"""The pyqtgraph canvas that all plots share, the charts, and the night's spectrogram."""

import html
from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QResizeEvent
from PySide6.QtWidgets import QWidget

from capviewer.drawing.chart import Chart, Series
from capviewer.drawing.chart_painting import series_pen
from capviewer.drawing.colours import Colours, tint
from capviewer.drawing.text import styled
from capviewer.gui.settings import as_tip
from capviewer.signals.spectrogram import STEP_HZ, TOP_HZ

_TICK_TEXT_SCALE = 0.8
#: In pixels. An axis that is any nearer to its plot is painted again whenever the plot is.
_AXIS_GAP = 3


class Canvas(pg.GraphicsView):
    """A see-through scene in the widget's own pixels, so that plots line up with other views."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, background=None)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.viewport().setAutoFillBackground(False)

    def add_box(self) -> pg.ViewBox:
        box = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
        box.disableAutoRange()
        self.addItem(box)
        return box

    def add_axis(self, side: str) -> pg.AxisItem:
        axis = pg.AxisItem(side)
        style_axis(axis, self.font())
        self.addItem(axis)
        return axis


def style_axis(axis: pg.AxisItem, font: QFont) -> None:
    axis.setStyle(
        tickFont=styled(font, _TICK_TEXT_SCALE),
        tickLength=3,
        tickTextOffset=2,
        tickAlpha=255,
        hideOverlappingLabels=False,
    )


def mark_axis(axis: pg.AxisItem, ticks: Iterable[tuple[float, str]], colour: QColor) -> None:
    axis.setPen(colour)
    axis.setTextPen(colour)
    axis.setTicks([list(ticks)])


def place_left_axis(axis: pg.AxisItem, box: QRectF, width: float) -> None:
    axis.setWidth(width - _AXIS_GAP)
    axis.setGeometry(QRectF(box.left() - width, box.top(), width - _AXIS_GAP, box.height()))


# -- Show a `Chart`: a histogram, or the agreement over a study.


class ChartPlot(pg.PlotWidget):
    """The chart's note is left to the caller, who knows how much room there is for it."""

    def __init__(self, parent: QWidget | None = None) -> None:
        self._shown: tuple[Chart, Colours] | None = None  # pyqtgraph resizes while it is built
        super().__init__(parent, enableMenu=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.plotItem.setMouseEnabled(False, False)
        self.plotItem.hideButtons()
        self.plotItem.setContentsMargins(2, 2, 12, 2)
        for side in ("left", "bottom"):
            style_axis(self.plotItem.getAxis(side), self.font())
            self.plotItem.getAxis(side).enableAutoSIPrefix(False)

    def show_chart(self, chart: Chart, colours: Colours) -> None:
        self._shown, plot = (chart, colours), self.plotItem
        self.setAccessibleName(chart.title)
        self.setBackground(colours.paper)
        plot.clear()
        plot.setTitle(html.escape(chart.title), color=colours.ink, bold=True, size="10pt")
        for side, text in (("bottom", chart.x_label), ("left", chart.y_label)):
            plot.setLabel(side, html.escape(text), color=colours.faint.name())
        for number, series in enumerate(chart.series):
            plot.addItem(_item(series, number, colours))
        for level in chart.levels:
            dashes = Qt.PenStyle.DashLine if level.dashed else Qt.PenStyle.SolidLine
            options = {"color": colours.ink, "position": 0.99, "anchors": [(1, 1), (1, 1)]}
            pen = pg.mkPen(colours.ink, style=dashes)
            plot.addItem(pg.InfiniteLine(level.y, 0, pen, label=level.label, labelOpts=options))
        self._scale()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._scale()

    def _scale(self) -> None:
        if self._shown is None:
            return
        (chart, colours), line = self._shown, self.fontMetrics().height()
        across = chart.x_axis(self.width() // (3 * line))
        up = chart.y_axis(self.height() // (3 * line))
        self.plotItem.setRange(xRange=across[:2], yRange=up[:2], padding=0.01)
        mark_axis(self.plotItem.getAxis("bottom"), across.ticks, colours.faint)
        mark_axis(self.plotItem.getAxis("left"), up.ticks, colours.faint)


def _item(series: Series, number: int, colours: Colours) -> pg.GraphicsObject:
    pen, xs, ys = series_pen(series, number, colours), list(series.xs), list(series.ys)
    pen.setCosmetic(True)
    if series.style == "line":
        return pg.PlotCurveItem(xs, ys, pen=pen, connect="finite")
    if series.style == "bars":
        return pg.BarGraphItem(
            x0=xs[:-1], x1=xs[1:], height=ys, brush=pen.color(), pen=colours.paper
        )
    return pg.ScatterPlotItem(
        xs,
        ys,
        data=list(series.labels) or None,
        size=9,
        pen=pg.mkPen(pen.color()),
        brush=tint(pen.color(), 150),
        hoverable=bool(series.labels),
        tip=lambda x, y, data: as_tip(data),
    )


# -- A night's spectrogram, with its frequency axis and its colour bar.

#: The lightness rises all the way from weak to strong power.
_COLOUR_MAP = "viridis"
_BAR_WIDTH = 8
#: Room above and below the image, for half a tick label.
_MARGIN = 5


class SpectrogramPlot(Canvas):
    """Shows what `night_spectrogram` returns.

    The image runs from `left` pixels to `right` pixels before the widget's end, so that a
    hypnogram can be drawn over the same width. The colour bar and the frequency axis stand to its
    left, and need the width of about 17 digits.
    """

    def __init__(self, left: int, right: int = 0, parent: QWidget | None = None) -> None:
        self._margins: tuple[int, int] | None = None  # pyqtgraph resizes before there are items
        super().__init__(parent)
        self.setAccessibleName("Spectrogram")
        self.setMinimumHeight(3 * self.fontMetrics().height())
        self.box, self.frequencies = self.add_box(), self.add_axis("left")
        self.image = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self.image)
        self.box.setRange(xRange=(0, 1), yRange=(0, TOP_HZ))
        self.frequencies.setRange(0, TOP_HZ)
        self.bar = pg.ColorBarItem(
            width=_BAR_WIDTH, colorMap=_COLOUR_MAP, interactive=False, colorMapMenu=False
        )
        for side in ("left", "top", "bottom"):
            self.bar.hideAxis(side)
        self.bar.layout.setContentsMargins(0, 0, 0, 0)
        style_axis(self.bar.axis, self.font())
        self.bar.setImageItem(self.image)
        self.addItem(self.bar)
        self._margins = left, right

    def show_power(self, power: NDArray[np.float32], colours: Colours) -> None:
        """Show a spectrogram. Where there is no EEG, the image is see-through."""
        known = power[np.isfinite(power)]
        low, high = np.percentile(known, (3, 99.5)) if len(known) else (0, 1)
        low, high = int(np.floor(low)), int(np.floor(high)) + 1
        self.image.setVisible(len(known) > 0)
        if len(known):
            self.image.setImage(power, levels=(low, high))
            self.image.setRect(QRectF(0, STEP_HZ / 2, 1, STEP_HZ * len(power)))
        self.bar.setLevels((low, high))
        mark_axis(self.bar.axis, [(db, f"{db} dB") for db in (low, high)], colours.faint)
        ticks = [(0, "0"), (10, "10"), (20, "20 Hz")]
        mark_axis(self.frequencies, ticks, colours.faint)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._margins:
            (left, right), digit = self._margins, self.fontMetrics().horizontalAdvance("0")
            box = QRectF(self.rect()).adjusted(left, _MARGIN, -right, -_MARGIN)
            self.box.setGeometry(box)
            place_left_axis(self.frequencies, box, 6 * digit)
            self.bar.axis.setWidth(7 * digit)
            self.bar.setGeometry(QRectF(6, box.top(), _BAR_WIDTH + 7 * digit, box.height()))
