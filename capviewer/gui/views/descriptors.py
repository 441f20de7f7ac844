"""The descriptors, stacked under the detector's score, and their labels."""

import math
from dataclasses import replace
from functools import lru_cache, partial

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QHelpEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QMenu, QScrollBar, QWidget

from capviewer.drawing.night import TimeScale
from capviewer.drawing.text import CENTRE, RIGHT, draw_elided, draw_text, styled
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.session import Session
from capviewer.gui.settings import show_tip
from capviewer.gui.views import overlays
from capviewer.gui.views.descriptor_plot import RowPlot
from capviewer.gui.views.descriptor_rows import (
    DescriptorRow,
    DescriptorRows,
    Slot,
    ValueScale,
    fitting,
    short_number,
)
from capviewer.gui.views.gestures import Gestures, Grip, ThresholdDrag
from capviewer.gui.views.page import PageView, Wheel
from capviewer.scoring.spans import Span

_SCROLL_BAR_WIDTH = 12


class DescriptorsView(PageView):
    #: The rows want another height.
    rows_changed = Signal()

    def __init__(
        self, session: Session, gestures: Gestures, detecting: DetectionController
    ) -> None:
        super().__init__(session, gestures)
        self.arrangement = DescriptorRows(session)
        self.threshold_drag = ThresholdDrag(session, detecting)
        self.rows: list[DescriptorRow] = []
        #: Those of the rows that are in view.
        self.slots: list[Slot] = []
        self._plots_on = lru_cache(maxsize=8)(self._make_plots)
        self._axes: list[ValueScale] = []
        self.labels = DescriptorLabels(session, self.arrangement, self)
        self.scroll_bar = bar = QScrollBar(self)
        bar.setAccessibleName("More descriptors")
        bar.valueChanged.connect(self._place_rows)
        self.labels.scrolled.connect(lambda steps: bar.setValue(bar.value() + steps))
        #: A row must hold its name and its value.
        self.least_row_height = 2 * self.labels.fontMetrics().height()
        self._axis_width = self.labels.fontMetrics().horizontalAdvance("−0.005")
        self.setMinimumHeight(2 * self.least_row_height)
        self.setAccessibleName("Descriptors")

    def refresh(self) -> None:
        before, self.rows = self.rows, self.arrangement.shown()
        if [row.weight for row in before] != [row.weight for row in self.rows]:
            self.rows_changed.emit()
        self._place_rows()

    def draw_plot(self, painter: QPainter, scale: TimeScale) -> None:
        session, colours = self.session, self.session.colours
        painter.fillRect(self.plot, colours.paper)
        if not self.rows:
            text = (
                "All descriptors are hidden. Right-click on the left to show them."
                if session.analysis
                else "The descriptors appear when detection has run."
            )
            draw_text(painter, QRectF(self.plot), text, colours.faint, CENTRE)
        overlays.draw_on_page(painter, scale, self.height(), session)
        for phase, selected in self.shown_phases():
            box = self.full_height(scale, phase.onset_ms, phase.end_ms)
            overlays.draw_band(
                painter, box, phase, selected, colours, overlays.hides_subtype(session, phase)
            )
        for slot in self.slots:
            painter.fillRect(self.gutter, slot.bottom - 1, self.width(), 1, colours.grid)
        for plot in self.plots:
            plot.draw(painter, colours)

    @property
    def plots(self) -> list[RowPlot]:
        """The rows in view, on the present page."""
        return self._plots_on(self.scale)

    def prepare(self, pages: list[Span]) -> None:
        """Work out the plots of the pages that may come next."""
        for start_ms, end_ms in pages if self.isVisible() else ():
            self._plots_on(replace(self.scale, start_ms=start_ms, end_ms=end_ms))

    def draw_labels(self, painter: QPainter) -> None:
        painter.setFont(styled(self.font(), 0.8))
        for plot in self.plots:
            plot.draw_axis(painter, self.session.colours)
        painter.setFont(self.font())
        self._axes = [plot.scale for plot in self.plots]

    def update_plot(self) -> None:
        """The axes are drawn again only if a page has widened a scale, or no longer does."""
        if self.isVisible():
            is_same = self._axes == [plot.scale for plot in self.plots]
            self.update(self.plot if is_same else self.rect())

    def tip_at(self, point: QPointF) -> str:
        slot = self.labels.slot_at(point.y())
        if point.x() < self.gutter or slot is None:
            return self.labels.tip_at(point.y())
        detection, length = slot.row.levels
        lines = [] if detection is None else [f"Dashed line: a phase must reach {detection:.2f}."]
        lines += [] if length is None else [f"Dotted line: a phase lasts while above {length:.2f}."]
        return "\n".join(lines + ["Drag the line to move it."] * bool(self._grip_at(point)))

    def pointer_at(self, point: QPointF) -> Qt.CursorShape:
        return Qt.CursorShape.SizeVerCursor if self._grip_at(point) else super().pointer_at(point)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if event.button() == Qt.MouseButton.LeftButton and (grip := self._grip_at(point)):
            self.threshold_drag.press(grip, point.y())
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.threshold_drag.held:
            self.threshold_drag.move(event.position().y())
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.threshold_drag.release()
        super().mouseReleaseEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_rows()

    def _make_plots(self, scale: TimeScale) -> list[RowPlot]:
        return [RowPlot(slot, scale) for slot in self.slots]

    def _place_rows(self) -> None:
        height, least, bar = self.height(), self.least_row_height, self.scroll_bar
        last_rows = len(fitting(self.rows[::-1], height, least))
        bar.setRange(0, len(self.rows) - last_rows)
        bar.setPageStep(last_rows)
        bar.setGeometry(0, 0, _SCROLL_BAR_WIDTH, height)
        bar.setVisible(bar.maximum() > 0)
        self.slots = self.labels.slots = fitting(self.rows[bar.value() :], height, least)
        left, axes = _SCROLL_BAR_WIDTH * (bar.maximum() > 0), self.gutter - self._axis_width
        self.labels.setGeometry(left, 0, axes - left, height)
        self.labels.update()
        self._plots_on.cache_clear()
        self.update()

    def _grip_at(self, point: QPointF) -> Grip | None:
        """Where a threshold crosses a phase's edge, the edge is gripped."""
        x, y, slot = point.x(), point.y(), self.labels.slot_at(point.y())
        if not (slot and x >= self.gutter):
            return None
        if self.gestures.edge_at(x, self.scale):
            return None
        plot = self.plots[[each.top for each in self.slots].index(slot.top)]
        return self.threshold_drag.grip_at(y, slot.row.levels, plot.box, plot.scale)


# -- Left of the descriptors: each row's name, its value at the cursor, and how it is arranged.

_HOW = "Drag the name to move the row. Ctrl+wheel scales it. Right-click for more."


class DescriptorLabels(QWidget):
    #: With the number of rows by which the wheel was turned.
    scrolled = Signal(int)

    def __init__(self, session: Session, rows: DescriptorRows, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self._rows = session, rows
        self.slots: list[Slot] = []
        self._second: int | None = None
        self._held: DescriptorRow | None = None
        self._target: Slot | None = None
        self._wheel = Wheel()
        self.setFont(styled(self.font(), 0.88))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        session.view.cursor_moved.connect(self._follow_cursor)
        session.view.moved.connect(self._follow_cursor)

    def reading(self, row: DescriptorRow) -> str:
        """The value at the cursor, with its unit. With no cursor on the page, only the unit."""
        values, second = row.trace.values, self._second
        if second is None:
            return row.trace.unit
        value = float(values[second]) if 0 <= second < len(values) else math.nan
        if not math.isfinite(value):
            return "no value"
        is_usual = value == 0 or 0.01 <= abs(value) < 10
        text = f"{value:.2f}".replace("-", "−") if is_usual else short_number(value)
        return f"{text} {row.trace.unit}".strip()

    def tip_at(self, y: float) -> str:
        slot = self.slot_at(y)
        return f"{slot.row.trace.name}\n{slot.row.trace.explanation}\n\n{_HOW}" if slot else ""

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, line = self._session.colours, self.fontMetrics().height() - 1
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.panel)
            for slot in self.slots:
                row, top, bottom = slot
                if slot is self._target:
                    painter.fillRect(0, top, self.width(), bottom - top, colours.notice)
                box = QRectF(0, (top + bottom) / 2 - line, self.width() - 2, line)
                draw_elided(painter, box, row.trace.name, row.colour, RIGHT)
                ink = colours.faint if self._second is None else colours.ink
                draw_elided(painter, box.translated(0, line), self.reading(row), ink, RIGHT)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        slot = self.slot_at(event.position().y())
        self._held = slot.row if slot and event.button() == Qt.MouseButton.LeftButton else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held:
            self._target = self.slot_at(event.position().y())
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held, target, self._held, self._target = self._held, self._target, None, None
        if held and target and held.trace is not target.row.trace:
            self._rows.move(held.trace.name, target.row.trace.name)
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        steps, slot = self._wheel.steps(event), self.slot_at(event.position().y())
        if not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.scrolled.emit(steps)
        elif slot:
            self._rows.zoom(slot.row, -steps)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu, rows = QMenu(self), self._rows
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if slot := self.slot_at(event.pos().y()):
            self._add_row_actions(menu, slot.row)
        hidden = rows.hidden()
        for row in rows.available():
            if row.trace.name in hidden:
                text = f"Show {row.trace.name}".replace("&", "&&")
                menu.addAction(text, partial(rows.toggle, row.trace.name))
        menu.addAction("Reset all rows", rows.reset)
        menu.popup(event.globalPos())

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            show_tip(self, event, self.tip_at(event.pos().y()))
            return True
        return super().event(event)

    def _add_row_actions(self, menu: QMenu, row: DescriptorRow) -> None:
        rows, name = self._rows, row.trace.name
        menu.addAction("Larger trace", partial(rows.zoom, row, 1))
        menu.addAction("Smaller trace", partial(rows.zoom, row, -1))
        menu.addAction("Taller row", partial(rows.heighten, row, 1))
        menu.addAction("Lower row", partial(rows.heighten, row, -1))
        names = [each.trace.name for each in rows.shown()]
        for text, place in (
            ("Move up", names.index(name) - 1),
            ("Move down", names.index(name) + 1),
        ):
            if 0 <= place < len(names):
                menu.addAction(text, partial(rows.move, name, names[place]))
        menu.addAction("Hide", partial(rows.toggle, name))
        menu.addSeparator()

    def slot_at(self, y: float) -> Slot | None:
        """The nearest, for a place above or below them all."""
        return next((s for s in self.slots if y < s.bottom), self.slots[-1] if self.slots else None)

    def _follow_cursor(self) -> None:
        time_ms = self._session.view.cursor_ms
        second = None if time_ms is None else time_ms // 1000
        if second != self._second:
            self._second = second
            self.update()
