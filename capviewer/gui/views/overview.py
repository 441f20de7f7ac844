"""The whole night above the page, with a marker for the page. A click goes there."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QPoint, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from capviewer.drawing.colours import tint
from capviewer.drawing.night import (
    TimeScale,
    draw_clock_axis,
    draw_hypnogram,
    draw_label,
    draw_spans,
)
from capviewer.drawing.text import CENTRE, draw_text, styled
from capviewer.gui.session import Session
from capviewer.gui.settings import show_tip
from capviewer.gui.views import overlays
from capviewer.gui.views.page import gutter_width
from capviewer.scoring.rules import SUBTYPES
from capviewer.scoring.spans import Span
from capviewer.wording import clock

if TYPE_CHECKING:
    from capviewer.gui.plots.charts import SpectrogramPlot


# -- The strips of the overview, from top to bottom, and how each is drawn.

_BIN_PIXELS = 5


class NightStrip(NamedTuple):
    name: str
    #: Its height, in lines of text.
    lines: float
    #: None for the spectrogram, which is a plot of its own.
    draw: Callable[[QPainter, TimeScale, QRectF, Session], None] | None
    tip: str


def strips_of(session: Session) -> list[NightStrip]:
    """A guided review hides most phases, so the sequences of the rest would mislead."""
    spectrum = [_SPECTRUM] if session.prefs.show_spectrogram else []
    return [_STAGES, *spectrum, *([] if session.guided else [_SEQUENCES]), _DENSITY, _SEEN, _NOTES]


def _draw_stages(painter: QPainter, scale: TimeScale, box: QRectF, session: Session) -> None:
    hypnogram, colours = session.state.hypnogram, session.colours
    draw_spans(painter, scale, box.top(), box.height(), session.recording.gaps_ms, colours.rule)
    overlays.draw_unscorable(painter, scale, box.top(), box.height(), session)
    if hypnogram is None:
        draw_text(painter, box, "No sleep stages", colours.faint, CENTRE)
        return
    draw_hypnogram(painter, scale, box.top(), box.height(), hypnogram, colours)
    if hypnogram.automatic:
        draw_text(painter, box.translated(4 - box.left(), 0), "automatic", colours.warning)


def _draw_sequences(painter: QPainter, scale: TimeScale, box: QRectF, session: Session) -> None:
    spans = session.sequences.spans()
    draw_spans(painter, scale, box.top(), box.height(), spans, session.colours.sequence)
    overlays.draw_unscorable(painter, scale, box.top(), box.height(), session)


def _draw_density(painter: QPainter, scale: TimeScale, box: QRectF, session: Session) -> None:
    """Seconds of each subtype in each bin, stacked. Pale until the bin's phases are decided."""
    state, phases = session.shown, session.shown.arrays
    count = max(min(int(box.width() // _BIN_PIXELS), state.duration_ms // 60_000), 1)
    bins = np.minimum(phases.onsets * count // state.duration_ms, count - 1)
    lengths, width = phases.ends - phases.onsets, box.width() / count
    if session.guided:  # the outline's colour would tell its subtype
        lengths = lengths * ~state.is_proposed
    seconds = [np.bincount(bins, lengths * (phases.subtypes == code), count) for code in range(3)]
    heights = np.array(seconds) * box.height() / max(np.sum(seconds, axis=0).max(), 1)
    undecided = np.bincount(bins, state.is_proposed, count).tolist()
    strong = [session.colours.subtypes[subtype] for subtype in SUBTYPES]
    pale = [tint(colour, 110) for colour in strong]
    for index in np.flatnonzero(heights.any(axis=0)).tolist():
        left, top = box.left() + index * width, box.bottom()
        inks = pale if undecided[index] else strong
        for colour, height in zip(inks, heights[:, index].tolist(), strict=True):
            top -= height
            painter.fillRect(QRectF(left, top, width - 1, height), colour)


def _draw_seen(painter: QPainter, scale: TimeScale, box: QRectF, session: Session) -> None:
    coverage, colours = session.review.coverage, session.colours
    draw_spans(painter, scale, box.center().y() - 1, 2, coverage.unseen, colours.faint)
    draw_spans(painter, scale, box.top(), box.height(), coverage.seen, colours.accent)


def _draw_notes(painter: QPainter, scale: TimeScale, box: QRectF, session: Session) -> None:
    colours, night = session.colours, (scale.start_ms, scale.end_ms)
    faults = (event[:2] for event in session.bad_stretches)
    draw_spans(painter, scale, box.center().y(), box.height() / 2, faults, colours.faint)
    overlays.draw_unscorable(painter, scale, box.top(), box.height(), session)
    signs = [(note.onset_ms, note.label[0]) for note in overlays.reviewer_notes(session, *night)]
    if not session.guided:
        signs += [(note.onset_ms, "⚑" if note.flagged else "✎") for note in session.colleague_notes]
    for time_ms, sign in signs:
        x, colour = scale.x(time_ms), colours.warning if sign == "⚑" else colours.ink
        draw_text(
            painter, QRectF(x - 10, box.top() - 2, 20, box.height() + 4), sign, colour, CENTRE
        )


_STAGES = NightStrip(
    "", 4.5, _draw_stages, "Sleep stages. Hatched: unscorable. Greyed: outside lights off to on."
)
_SPECTRUM = NightStrip("", 4.4, None, "Power of the detector's channel, in dB over 1 µV²/Hz.")
_SEQUENCES = NightStrip("CAP", 0.9, _draw_sequences, "CAP sequences.")
_DENSITY = NightStrip(
    "A-phases",
    1.6,
    _draw_density,
    "Time in A1, A2 and A3, stacked from the bottom. Pale where a phase is still unreviewed.",
)
_SEEN = NightStrip("Seen", 0.9, _draw_seen, "Solid: seen. A thin line: NREM that is left to see.")
_NOTES = NightStrip(
    "Notes",
    0.9,
    _draw_notes,
    "⚑ ask a colleague, ✎ comment. Ticks: movement or bad signal. Hatched: unscorable.",
)


# -- The whole night above the page, with a marker for the page. A click goes there.

_MARGIN = 4
_CLOCK_LINES = 1.2
#: A tooltip lists the notes within this many pixels, and at most this many of them.
_TIP_REACH, _TIP_NOTES = 5, 6


class Overview(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.spectrogram: SpectrogramPlot | None = None
        self._power = np.empty((0, 0), np.float32)
        self._picture: QPixmap | None = None
        # Drawing the whole night is too slow for every key press, so it waits for a pause.
        self._redraw = QTimer(self, singleShot=True, interval=250)
        self._redraw.timeout.connect(self.refresh)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._gutter = gutter_width(self)
        self.setFont(styled(self.font(), 0.88))
        self.setAccessibleName("Whole night")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        for signal in (session.edited, session.seen_changed, session.lanes_changed):
            signal.connect(self._refresh_soon)
        self._was_guided = session.guided
        session.question_changed.connect(self._follow_mode)
        session.settings.changed.connect(self.refresh)
        session.settings.changed.connect(self._show_spectrogram)
        session.view.moved.connect(self._move_marker)
        self.refresh()

    @property
    def scale(self) -> TimeScale:
        width = max(self.width() - self._gutter - _MARGIN, 1)
        return TimeScale(self._gutter, width, 0, self.session.recording.duration_ms)

    @property
    def strips(self) -> list[tuple[NightStrip, QRectF]]:
        line, scale, top = self.fontMetrics().height(), self.scale, _MARGIN
        placed = []
        for strip in strips_of(self.session):
            height = round(strip.lines * line)
            placed.append((strip, QRectF(scale.left, top, scale.width, height - 2)))
            top += height
        return placed

    def refresh(self) -> None:
        bottom = self.strips[-1][1].bottom()
        self.setFixedHeight(round(bottom + _CLOCK_LINES * self.fontMetrics().height()) + 2)
        self._picture = None
        self.update()

    def set_spectrogram(self, power: NDArray[np.float32]) -> None:
        """pyqtgraph must have been loaded."""
        from capviewer.gui.plots.charts import SpectrogramPlot

        self.spectrogram = self.spectrogram or SpectrogramPlot(self._gutter, _MARGIN, self)
        self._power = power
        self._show_spectrogram()

    def tip_at(self, point: QPoint) -> str:
        session, scale = self.session, self.scale
        lines = [strip.tip for strip, box in self.strips if box.top() <= point.y() <= box.bottom()]
        if point.x() >= scale.left:
            near = (scale.time(point.x() + side * _TIP_REACH) for side in (-1, 1))
            for note in overlays.all_notes(session, *near)[:_TIP_NOTES]:
                lines.append(f"{clock(session.recording.start, note.onset_ms)}  {note.label}")
        return "\n".join(lines)

    def paintEvent(self, event: QPaintEvent) -> None:
        ratio = self.devicePixelRatioF()
        if self._picture is None or self._picture.size() != self.size() * ratio:
            self._picture = QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(self.session.colours.panel)
            with QPainter(self._picture) as painter:
                painter.setFont(self.font())
                self._draw_night(painter)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            marker = self._marker(self.session.view.page)
            painter.fillRect(
                marker, tint(self.session.colours.warning, 150 if marker.width() < 6 else 70)
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            view = self.session.view
            view.show(view.centred_on(self.scale.time(event.position().x())))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_spectrogram()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            show_tip(self, event, self.tip_at(event.pos()))
            return True
        return super().event(event)

    def _refresh_soon(self) -> None:
        self._redraw.start()

    def _follow_mode(self) -> None:
        if self._was_guided != self.session.guided:
            self._was_guided = self.session.guided
            self.refresh()

    def _show_spectrogram(self) -> None:
        if self.spectrogram:
            box = next((box.toRect() for strip, box in self.strips if strip.draw is None), None)
            self.spectrogram.setVisible(box is not None)
            if box:
                self.spectrogram.setGeometry(0, box.top(), self.width(), box.height())
                self.spectrogram.show_power(self._power, self.session.colours)

    def _marker(self, page: Span) -> QRect:
        return self.scale.box(*page, 0, self.height()).toAlignedRect().adjusted(-1, 0, 0, 0)

    def _move_marker(self, left: Span) -> None:
        for page in (left, self.session.view.page):
            self.update(self._marker(page).adjusted(-1, 0, 1, 0))

    def _draw_night(self, painter: QPainter) -> None:
        session, colours, scale = self.session, self.session.colours, self.scale
        for strip, box in self.strips:
            if strip.draw:
                painter.fillRect(box, colours.paper)
                draw_label(painter, scale, box.top(), box.height(), strip.name, colours)
                strip.draw(painter, scale, box, session)
        left_out = (event[:2] for event in overlays.outside_lights(session))
        draw_spans(
            painter, scale, _MARGIN, box.bottom() - _MARGIN, left_out, tint(colours.rule, 150)
        )
        draw_clock_axis(painter, scale, box.bottom(), session.recording.start, colours)
