"""The night's parameters and the agreement with another scoring."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import (
    QAction,
    QFont,
    QFontMetrics,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QApplication, QCheckBox

from capviewer.drawing.chart import Chart
from capviewer.drawing.tables import (
    confusion_height,
    draw_confusion,
    draw_table,
    line_height,
    table_height,
)
from capviewer.drawing.text import styled
from capviewer.drawing.text_table import Row, TextTable, to_text
from capviewer.gui.panels.toolbars import compact_box, setting_box, under_controls
from capviewer.gui.plots.loader import PlotLoader
from capviewer.gui.session import Session
from capviewer.gui.shortcuts import with_keys
from capviewer.report import tables
from capviewer.report.agreement_tables import agreement_tables, confusion_table
from capviewer.report.charts import interval_charts
from capviewer.report.pattern_tables import interval_table
from capviewer.scoring.comparison import Comparison, compare_scorings
from capviewer.scoring.intervals import INTERVAL_RULE, Intervals
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring
from capviewer.wording import UNDEFINED

if TYPE_CHECKING:
    from capviewer.gui.plots.charts import ChartPlot


#: A `Comparison` stands for its confusion matrix, and `Intervals` for their histograms.
Block = TextTable | Comparison | Intervals
#: What a block is drawn as.
Part = TextTable | Comparison | Chart
_MARGIN, _GAP = 6, 12
_CHART_LINES = 9


class Sheet(QAbstractScrollArea):
    """A scrolling sheet of tables and charts. It follows the edits once the keys have rested."""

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
            session.model.estimate_changed,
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
        from capviewer.gui.plots.charts import ChartPlot

        plot = ChartPlot(self.viewport())
        plot.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        plot.plotItem.setContentsMargins(2, 6, 12, 2)  # without a title, the top label needs room
        return plot


def _as_table(block: Block) -> TextTable:
    if isinstance(block, Comparison):
        return confusion_table(block)
    return interval_table(block) if isinstance(block, Intervals) else block


_OVERLAPS = {0.0: "any overlap"} | {n / 10: f"{n * 10} % overlap" for n in range(1, 10)}
_GUIDED = "The figures could steer your answers, so they are hidden. {show_estimate} shows them."


class Figures(QObject):
    """The side panel's two sheets, with their controls: parameters, and agreement."""

    def __init__(self, session: Session, plots: PlotLoader) -> None:
        super().__init__(session)
        self._session, settings = session, session.settings
        self.parameters, self.agreement = (
            Sheet(session, self._parameters, plots),
            Sheet(session, self._agreement, plots),
        )
        self.accepted_only = QCheckBox("Accepted only")
        self.accepted_only.setChecked(session.prefs.accepted_only)
        self.accepted_only.setToolTip(
            "Leave unreviewed phases out of the sequences and all figures"
        )
        self.accepted_only.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.accepted_only.toggled.connect(lambda on: settings.change(accepted_only=on))
        self.rules = setting_box(
            settings, "rules", {r.value: f"{r} rules" for r in Rules}, "Rule set"
        )
        self.overlap = setting_box(
            settings, "min_overlap", _OVERLAPS, "Two phases match at this intersection over union"
        )
        self.other = compact_box("What is measured against the lane in bold", letters=12)
        self.other.activated.connect(self.agreement.refresh)
        session.lanes_changed.connect(self._list_lanes)
        self._list_lanes()
        self.parameters_page = under_controls(self.parameters, self.rules, self.accepted_only)
        self.agreement_page = under_controls(self.agreement, self.other, self.overlap)

    def _list_lanes(self) -> None:
        chosen, session = self.other.currentText(), self._session
        self.other.clear()
        self.other.addItem("Your review", None)
        for lane in session.lanes:
            if lane is not session.compared:
                self.other.addItem(lane.scoring.name, lane)
        self.other.setCurrentText(chosen)

    def _own_scoring(self) -> Scoring:
        session = self._session
        scoring = session.scoring()
        return scoring.accepted() if session.prefs.accepted_only else scoring

    def _parameters(self) -> list[Block]:
        session = self._session
        if session.guided:
            return [self._estimate()]
        figures = parameters_for(self._own_scoring(), session.rules)
        basis = " ".join([tables.review_basis(figures), *figures.warnings])
        return [
            TextTable(("These figures",), [], basis),
            *(
                [tables.estimate_table(figures.estimate, figures.stage_min)]
                if figures.estimate
                else []
            ),
            *tables.parameter_tables(figures),
            figures.intervals,
            *([tables.norms_table()] if session.state.hypnogram else []),
        ]

    def _estimate(self) -> TextTable:
        """During a guided review, its estimates alone: the other figures count the proposals."""
        model, stages = self._session.model, self._session.review.coverage.scorable.stages
        if not (model.shows_rate and model.estimate):
            return TextTable(("Guided review",), [], with_keys(self.parameters.window(), _GUIDED))
        minutes = {stage.value: ms / 60_000 for stage, ms in stages.stage_ms.items()}
        return tables.estimate_table(model.estimate, minutes)

    def _agreement(self) -> list[Block]:
        session, reference = self._session, self._session.compared
        if reference is None:
            hidden = f"{'The guided review' if session.guided else 'Blind mode'} hides them."
            how = hidden if session.hides_opinion else "Use the Compare menu, or drop a file here."
            return [TextTable(("No other scoring",), [], how)]
        own, name = self._own_scoring(), "your review"
        if second := self.other.currentData():
            own, name = second.scoring, second.scoring.name
        comparison = compare_scorings(
            reference.scoring, own, session.rules, session.prefs.min_overlap,
            session.state.duration_ms, session.state.hypnogram,
        )  # fmt: skip
        seconds, _, *others = agreement_tables(comparison)
        basis = tables.review_basis(comparison.other)
        which = f"Reference: {reference.scoring.name}. Other: {name}. {basis}"
        if session.recording.simulated:
            which += " The EEG is simulated, so these figures say nothing of real nights."
        return [
            TextTable(("Compared",), [], which),
            seconds,
            comparison,
            *others,
        ]


#: The labels keep this share of the width, if they need it.
_LABEL_SHARE = 0.4


def fitted(table: TextTable, font: QFont, width: int) -> list[TextTable]:
    """Fit a table to the panel: drop its empty rows, split it if it is too wide, and wrap it."""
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
