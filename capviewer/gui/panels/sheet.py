"""A scrolling sheet of tables and charts, drawn as in the report."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QRect, QRectF, Qt, QTimer
from PySide6.QtGui import QAction, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QAbstractScrollArea, QApplication

from capviewer.drawing.chart import Chart
from capviewer.drawing.tables import (
    confusion_height,
    draw_confusion,
    draw_table,
    line_height,
    table_height,
)
from capviewer.drawing.text_table import TextTable, to_text
from capviewer.gui.panels.narrow_tables import fitted
from capviewer.gui.plots.loading import PlotLoader
from capviewer.gui.session import Session
from capviewer.report.agreement_tables import confusion_table
from capviewer.report.charts import interval_charts
from capviewer.report.pattern_tables import interval_table
from capviewer.scoring.comparison import Comparison
from capviewer.scoring.intervals import INTERVAL_RULE, Intervals

if TYPE_CHECKING:
    from capviewer.gui.plots.chart import ChartPlot

#: A `Comparison` stands for its confusion matrix, and `Intervals` for their histograms.
Block = TextTable | Comparison | Intervals
#: What a block is drawn as.
Part = TextTable | Comparison | Chart
_MARGIN, _GAP = 6, 12
_CHART_LINES = 9


class Sheet(QAbstractScrollArea):
    """Its figures follow each edit, but only once the keys rest, so that none has to wait."""

    def __init__(
        self, session: Session, compute: Callable[[], Sequence[Block]], loader: PlotLoader
    ) -> None:
        super().__init__()
        self._session, self._compute, self._loader = session, compute, loader
        self.blocks: Sequence[Block] = ()
        #: The blocks as they are drawn at this width, each with its place on the sheet.
        self.parts: list[tuple[Part, QRect]] = []
        #: By title. A plot is made, and brought up to date, only when it is scrolled into view.
        self.plots: dict[str, ChartPlot] = {}
        self._plotted: dict[str, object] = {}
        self._pause = QTimer(self, singleShot=True, interval=120)
        self._pause.timeout.connect(self.refresh)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.verticalScrollBar().setSingleStep(20)
        self.verticalScrollBar().valueChanged.connect(self._place_plots)
        loader.loaded.connect(self._place_plots)
        copy = QAction("Copy the figures", self)
        copy.triggered.connect(lambda: QApplication.clipboard().setText(self.text))
        self.addAction(copy)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for signal in (
            session.edited,
            session.lanes_changed,
            session.seen_changed,
            session.settings.changed,
        ):
            signal.connect(self._refresh_soon)

    @property
    def text(self) -> str:
        return to_text(map(_as_table, self.blocks))

    def refresh(self) -> None:
        if self.isVisible():
            self.blocks = self._compute()
            self._measure()
            self.viewport().update()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._measure()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = self._session.colours
        with QPainter(self.viewport()) as painter:
            painter.fillRect(event.rect(), colours.paper)
            for part, box in self._in_view():
                if isinstance(part, TextTable):
                    draw_table(painter, QRectF(box), part, colours)
                elif isinstance(part, Comparison):
                    draw_confusion(painter, QRectF(box), part, colours)

    def _refresh_soon(self) -> None:
        self._pause.start()

    def _in_view(self) -> list[tuple[Part, QRect]]:
        up = -self.verticalScrollBar().value()
        moved = ((part, box.translated(0, up)) for part, box in self.parts)
        return [(part, box) for part, box in moved if box.intersects(self.viewport().rect())]

    def _measure(self) -> None:
        width, top, self.parts = self.viewport().width() - 2 * _MARGIN, _MARGIN, []
        for block in self.blocks:
            for part, height in self._parts_of(block, width):
                self.parts.append((part, QRect(_MARGIN, top, width, height)))
                top += height + _GAP
        self.verticalScrollBar().setRange(0, max(top - self.viewport().height(), 0))
        self.verticalScrollBar().setPageStep(self.viewport().height())
        self._place_plots()

    def _parts_of(self, block: Block, width: int) -> Iterator[tuple[Part, int]]:
        font = self.font()
        if isinstance(block, TextTable):
            yield from ((t, table_height(t, font, width)) for t in fitted(block, font, width))
        elif isinstance(block, Comparison):
            yield block, confusion_height(font)
        else:
            yield from self._parts_of(
                TextTable(("Intervals by subtype",), [], INTERVAL_RULE), width
            )
            for chart in interval_charts(block):
                yield from self._parts_of(TextTable((chart.title,), [], chart.note), width)
                yield chart, _CHART_LINES * line_height(font)

    def _place_plots(self) -> None:
        charts = {p.title: (p, box) for p, box in self._in_view() if isinstance(p, Chart)}
        if charts and not self._loader.ask():
            return
        for title, (chart, box) in charts.items():
            plot = self.plots[title] = self.plots.get(title) or self._new_plot()
            plot.setGeometry(box)
            if self._plotted.get(title) != (chart, self._session.colours):
                self._plotted[title] = chart, self._session.colours
                plot.show_chart(chart, self._session.colours)
                plot.plotItem.setTitle(None)  # it stands above the note
        for title, plot in self.plots.items():
            plot.setVisible(title in charts)

    def _new_plot(self) -> "ChartPlot":
        from capviewer.gui.plots.chart import ChartPlot

        plot = ChartPlot(self.viewport())
        plot.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        plot.plotItem.setContentsMargins(2, 6, 12, 2)  # without a title, the top label needs room
        return plot


def _as_table(block: Block) -> TextTable:
    if isinstance(block, Comparison):
        return confusion_table(block)
    return interval_table(block) if isinstance(block, Intervals) else block
