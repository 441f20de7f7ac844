"""What the EEG, the lanes and the descriptors share: the time axis, the cursor and the mouse."""

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from capviewer.drawing.colours import tint
from capviewer.drawing.night import TimeScale
from capviewer.gui.session import Session
from capviewer.gui.settings import show_tip
from capviewer.gui.views.gestures import Gestures
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span

_WHEEL_NOTCH = 120


def gutter_width(widget: QWidget) -> int:
    """The room for labels on the left, the same in every view."""
    return widget.fontMetrics().horizontalAdvance("0") * 20


class Wheel:
    """Counts whole notches, of which a touchpad sends fractions."""

    def __init__(self) -> None:
        self._turned = 0

    def steps(self, event: QWheelEvent) -> int:
        self._turned -= event.angleDelta().x() or event.angleDelta().y()
        steps = int(self._turned / _WHEEL_NOTCH)
        self._turned -= steps * _WHEEL_NOTCH
        return steps


class LateRepaint(QTimer):
    """Repaints a panel two frames after it is asked to, so that the page gets there first."""

    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel, singleShot=True, interval=33)
        self.timeout.connect(panel.update)

    def ask(self) -> None:
        if not self.isActive():
            self.start()


class PageView(QWidget):
    """A view along the page's time axis, with labels on its left."""

    def __init__(self, session: Session, gestures: Gestures) -> None:
        super().__init__()
        self.session, self.gestures = session, gestures
        self.gutter = gutter_width(self)
        self._cursor_x: int | None = None
        self._wheel = Wheel()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        for signal in (
            session.view.moved,
            session.edited,
            session.selection_changed,
            session.question_changed,
        ):
            signal.connect(self.update_plot)
        for signal in (session.settings.changed, session.analysis_changed, session.lanes_changed):
            signal.connect(self.refresh)
        session.view.cursor_moved.connect(self._follow_cursor)
        gestures.draft_changed.connect(self._update_span)

    @property
    def plot(self) -> QRect:
        return self.rect().adjusted(self.gutter, 0, 0, 0)

    @property
    def scale(self) -> TimeScale:
        return TimeScale(self.gutter, max(self.width() - self.gutter, 1), *self.session.view.page)

    def draw_labels(self, painter: QPainter) -> None:
        """Left of the plot."""

    def draw_plot(self, painter: QPainter, scale: TimeScale) -> None:
        raise NotImplementedError

    def tip_at(self, point: QPointF) -> str:
        return ""

    def pointer_at(self, point: QPointF) -> Qt.CursorShape:
        on_edge = point.x() >= self.gutter and self.gestures.edge_at(point.x(), self.scale)
        if not on_edge and self.gestures.editing.pointed_burst:
            return Qt.CursorShape.PointingHandCursor
        return Qt.CursorShape.SizeHorCursor if on_edge else Qt.CursorShape.ArrowCursor

    def tag_strip(self) -> QRect:
        """Where the view labels its phases: all of it is drawn again when an edge moves."""
        return QRect()

    def refresh(self) -> None:
        """Something other than the page or a phase has changed."""
        self.update()

    def update_plot(self) -> None:
        self.update(self.plot)

    def shown_phases(self) -> list[tuple[Phase, bool]]:
        """The page's phases, a draft in place of the one being dragged, and if each is selected."""
        return self.gestures.shown_phases()

    def full_height(self, scale: TimeScale, start_ms: int, end_ms: int) -> QRectF:
        """A stretch of time as a box. An edge that is off the page stays out of sight."""
        left = max(scale.x(start_ms), scale.left - 4)
        return QRectF(left, 0, min(scale.x(end_ms), self.width() + 4) - left, self.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, scale = self.session.colours, self.scale
        with QPainter(self) as painter:
            if event.rect().left() < self.gutter:
                painter.fillRect(0, 0, self.gutter, self.height(), colours.panel)
                self.draw_labels(painter)
            painter.setClipRect(self.plot)
            self.draw_plot(painter, scale)
            self._cursor_x = self._cursor_position()
            if self._cursor_x is not None:
                painter.fillRect(self._cursor_x, 0, 1, self.height(), tint(colours.warning, 170))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        self.window().setFocus()
        if x >= self.gutter:
            self.gestures.press(x, self.scale)
            if event.button() != Qt.MouseButton.LeftButton:
                self.gestures.cancel()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, scale = event.position().x(), self.scale
        share = (x - scale.left) / scale.width
        self.session.view.hover(share if 0 <= share <= 1 else None)
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.gestures.move(min(max(x, scale.left), self.width()), scale)
            return
        shape = self.pointer_at(event.position())
        if self.cursor().shape() != shape:
            self.setCursor(shape)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.gestures.release()

    def leaveEvent(self, event: QEvent) -> None:
        self.session.view.hover(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.session.view.show(self.session.view.scrolled(self._wheel.steps(event)))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            show_tip(self, event, self.tip_at(QPointF(event.pos())))
            return True
        return super().event(event)

    def _cursor_position(self) -> int | None:
        time_ms = self.session.view.cursor_ms
        return None if time_ms is None else int(self.scale.x(time_ms))

    def _follow_cursor(self) -> None:
        now = self._cursor_position()
        if now != self._cursor_x:
            for x in (now, self._cursor_x):
                if x is not None:
                    self.update(x - 1, 0, 3, self.height())

    def _update_span(self, span: Span) -> None:
        box = self.scale.box(*span, 0, self.height()).toAlignedRect().adjusted(-4, 0, 4, 0)
        self.update(box & self.plot)
        self.update(self.tag_strip())
