"""The phases and near misses over the EEG, their tags, and the buttons of the one pointed at."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPen

from capviewer.drawing.colours import tint
from capviewer.drawing.night import TimeScale
from capviewer.drawing.text import CENTRE, draw_text
from capviewer.gui.views import overlays
from capviewer.gui.views.page import PageView
from capviewer.scoring.phases import Phase, Subtype

_PRESSES = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)
_MOUSE = {*_PRESSES, QEvent.Type.MouseMove, QEvent.Type.MouseButtonRelease, QEvent.Type.Leave}
#: In pixels: the thickness of a near miss's brackets, and how far their ends reach in.
_BRACKET, _BRACKET_END = 2, 14


class PhaseOverlay(QObject):
    """Draws on the EEG's view, and watches its mouse. Tags go in a strip of height `top`."""

    def __init__(self, view: PageView, top: int) -> None:
        super().__init__(view)
        self._view, self._top = view, top
        self._session, self._gestures = view.session, view.gestures
        self._editing = view.gestures.editing
        view.installEventFilter(self)

    @property
    def buttons(self) -> dict[Subtype | None, QRectF]:
        """Where to click to give the pointed phase each subtype, or with None to reject it."""
        phase, view = self._pointed, self._view
        if phase is None or self._session.review.read_only:
            return {}
        can_reject = phase.is_live and phase is self._session.selected
        choices: list[Subtype | None] = [*Subtype, *[None] * can_reject]
        width = view.fontMetrics().horizontalAdvance("A1 ✓") + 6
        left = min(max(view.scale.x(phase.onset_ms), view.gutter), view.width() - 4 * width)
        return {c: QRectF(left + i * width, 0, width, self._top) for i, c in enumerate(choices)}

    @property
    def _pointed(self) -> Phase | None:
        return None if self._gestures.draft else self._editing.pointed

    def draw(self, painter: QPainter, scale: TimeScale) -> None:
        session, pointed = self._session, self._pointed
        for miss in session.near_misses_between(*session.view.page):
            if miss != pointed:
                self._draw_burst(painter, scale, miss, is_pointed=False)
        if pointed and pointed is not session.selected:
            self._draw_burst(painter, scale, pointed, is_pointed=True)
        buttons = self.buttons
        # The selected phase comes last, so that no tag covers its own.
        for phase, selected in sorted(self._gestures.shown_phases(), key=lambda each: each[1]):
            self._draw_phase(painter, scale, phase, selected, buttons if phase == pointed else {})
        if pointed and pointed is not session.selected:
            self._draw_buttons(painter, pointed, buttons, "+")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in _MOUSE or self._session.guided:
            return False
        before, is_taken = self._editing.pointed, False
        if not isinstance(event, QMouseEvent):
            self._editing.pointer_ms = None
        elif event.type() == QEvent.Type.MouseButtonRelease:
            if self._gestures.draft and event.button() == Qt.MouseButton.LeftButton:
                self._gestures.release()
                self._point(event.position())  # a key that follows corrects what was drawn
        elif not self._gestures.is_held:
            is_taken = self._follow(event)
        if self._editing.pointed != before:
            self._view.update_plot()
        return is_taken

    def _follow(self, event: QMouseEvent) -> bool:
        """Take in a move or a press. True if it was a press on a button."""
        point = event.position()
        under = [choice for choice, box in self.buttons.items() if box.contains(point)]
        if not under:
            self._point(point)
        elif event.type() in _PRESSES and event.button() == Qt.MouseButton.LeftButton:
            editing = self._editing
            editing.attempt(partial(editing.accept, under[0]) if under[0] else editing.reject)
            return True
        return False

    def _point(self, point: QPointF) -> None:
        if point.x() < self._view.gutter:
            self._editing.pointer_ms = None
        else:
            self._gestures.point(point.x(), self._view.scale)

    def _tag_box(self, band: QRectF, text: str) -> QRectF:
        view = self._view
        width = view.fontMetrics().horizontalAdvance(text) + 8
        return QRectF(min(max(band.left(), view.gutter), view.width() - width), 0, width, self._top)

    def _draw_phase(
        self,
        painter: QPainter,
        scale: TimeScale,
        phase: Phase,
        selected: bool,
        buttons: dict[Subtype | None, QRectF],
    ) -> None:
        session, colours = self._session, self._session.colours
        band = self._view.full_height(scale, phase.onset_ms, phase.end_ms)
        plain = overlays.hides_subtype(session, phase)
        overlays.draw_band(painter, band, phase, selected, colours, plain)
        length = f"{phase.duration_ms / 1000:.1f} s" if selected else ""
        if buttons:
            tag = self._draw_buttons(painter, phase, buttons, overlays.status_sign(phase))
            tag = self._draw_beside(painter, tag, length, warns=False)
        else:
            text = f"{overlays.tag_of(phase, plain)}  {length}".rstrip()
            tag = self._tag_box(band, text)
            overlays.draw_chip(painter, tag, phase, text, colours, plain)
        if broken := session.rules_broken_by(phase, ignoring=self._gestures.dragged):
            self._draw_beside(painter, tag, f"! {broken[0]}" if selected else "!", warns=True)

    def _draw_beside(self, painter: QPainter, tag: QRectF, text: str, warns: bool) -> QRectF:
        """Write next to a tag, on the side that has room. Returns the box around both."""
        colours, box = self._session.colours, self._tag_box(tag, text)
        fits_right = tag.right() + box.width() <= self._view.width()
        box.moveLeft(tag.right() if fits_right else tag.left() - box.width())
        painter.fillRect(box, colours.paper)
        draw_text(painter, box, text, colours.warning if warns else colours.ink, CENTRE)
        return tag | box

    def _draw_buttons(
        self, painter: QPainter, phase: Phase, buttons: dict[Subtype | None, QRectF], sign: str
    ) -> QRectF:
        """The phase's own subtype is drawn as its tag would be. Returns the box around all."""
        colours, whole = self._session.colours, QRectF()
        for choice, box in buttons.items():
            whole |= box
            if choice is phase.subtype:
                overlays.draw_chip(painter, box, phase, f"{choice} {sign}", colours)
                continue
            painter.fillRect(box, colours.panel)
            painter.setPen(QPen(colours.rule, 0))
            painter.drawRect(box.adjusted(0, 0, -1, -1))
            draw_text(
                painter, box, choice or "✗", colours.ink if choice else colours.warning, CENTRE
            )
        return whole

    def _draw_burst(
        self, painter: QPainter, scale: TimeScale, burst: Phase, is_pointed: bool
    ) -> None:
        """Brackets above and below. Lines down the page would pass for the grid, or for a phase."""
        colours = self._session.colours
        band = self._view.full_height(scale, burst.onset_ms, burst.end_ms)
        colour, box = colours.subtypes[burst.subtype], band.toRect().adjusted(0, self._top, 0, 0)
        if is_pointed:
            painter.fillRect(box, tint(colour, 16))
            overlays.draw_edges(painter, band, colour, Qt.PenStyle.DotLine)
        ink = tint(colour, 170)
        for y, end_y in ((box.top(),) * 2, (box.bottom() - _BRACKET, box.bottom() - _BRACKET_END)):
            painter.fillRect(box.left(), y, box.width(), _BRACKET, ink)
            for x in (box.left(), box.right() - _BRACKET + 1):
                painter.fillRect(x, end_y, _BRACKET, _BRACKET_END, ink)
        if not is_pointed:
            fits = painter.fontMetrics().horizontalAdvance
            texts = (f"+ {burst.subtype} near miss", f"+ {burst.subtype}")
            text = next((t for t in texts if fits(t) <= band.width()), "+")
            draw_text(
                painter, QRectF(band.left(), 0, band.width(), self._top), text, colour, CENTRE
            )
