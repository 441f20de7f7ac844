"""Draw the whole night in strips: for the window's overview and for the report."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from capviewer.drawing.colours import Colours
from capviewer.drawing.text import CENTRE, RIGHT, draw_text
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.spans import Span
from capviewer.wording import clock

_LEVELS = (Stage.W, Stage.R, Stage.N1, Stage.N2, Stage.N3, Stage.N4)
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200)


@dataclass(frozen=True)
class TimeScale:
    """Times from `start_ms` to `end_ms`, laid over `width` pixels from `left`."""

    left: float
    width: float
    start_ms: int
    end_ms: int

    def x(self, time_ms: float) -> float:
        return self.left + (time_ms - self.start_ms) * self.width / (self.end_ms - self.start_ms)

    def time(self, x: float) -> int:
        return round(self.start_ms + (x - self.left) * (self.end_ms - self.start_ms) / self.width)

    def box(self, start_ms: int, end_ms: int, top: float, height: float) -> QRectF:
        """The part of a stretch that is on the scale, at least one pixel wide."""
        left, right = self.x(max(start_ms, self.start_ms)), self.x(min(end_ms, self.end_ms))
        return QRectF(left, top, max(right - left, 1), height)

    def ticks(self, min_spacing: float, zero_ms: int = 0) -> range:
        """Round times, counted from `zero_ms`, that lie at least this many pixels apart."""
        shortest_s = min_spacing * (self.end_ms - self.start_ms) / self.width / 1000
        step = 1000 * next((s for s in _TICK_STEPS_S if s >= shortest_s), 86_400)
        return range(self.start_ms + (zero_ms - self.start_ms) % step, self.end_ms + 1, step)


def draw_label(
    painter: QPainter, scale: TimeScale, top: float, height: float, text: str, colours: Colours
) -> None:
    """A strip's name, to the left of it."""
    line = painter.fontMetrics().height()
    box = QRectF(0, top + (height - line) / 2, scale.left - 6, line)
    draw_text(painter, box, text, colours.faint, RIGHT)


def draw_hypnogram(
    painter: QPainter,
    scale: TimeScale,
    top: float,
    height: float,
    hypnogram: Hypnogram,
    colours: Colours,
) -> None:
    levels = _LEVELS if hypnogram.stage_ms[Stage.N4] else _LEVELS[:-1]
    step = height / len(levels)
    y_of = {stage: top + (index + 0.5) * step for index, stage in enumerate(levels)}
    for stage, y in y_of.items():
        painter.fillRect(QRectF(scale.left, y, scale.width, 1), colours.grid)
        draw_label(painter, scale, y - step / 2, step, stage.value, colours)
    y_of[Stage.MT] = top + 1
    painter.setPen(QPen(colours.ink, 1))
    line: list[QPointF] = []
    for onset, end, stage in hypnogram.between(scale.start_ms, scale.end_ms):
        if stage is Stage.UNSCORED:
            painter.drawPolyline(line)
            line = []
            continue
        line += [QPointF(scale.x(onset), y_of[stage]), QPointF(scale.x(end), y_of[stage])]
        if stage is Stage.R:  # a bar, as on every printed hypnogram
            painter.fillRect(scale.box(onset, end, y_of[stage] - step / 5, step * 0.4), colours.ink)
    painter.drawPolyline(line)


def draw_spans(
    painter: QPainter,
    scale: TimeScale,
    top: float,
    height: float,
    spans: Iterable[Span],
    colour: QColor,
) -> None:
    for start, end in spans:
        if end > scale.start_ms and start < scale.end_ms:
            painter.fillRect(scale.box(start, end, top, height), colour)


def draw_clock_axis(
    painter: QPainter, scale: TimeScale, top: float, start: datetime | None, colours: Colours
) -> None:
    metrics = painter.fontMetrics()
    room = metrics.horizontalAdvance("00:00:00") * 1.5
    since_midnight = (
        start - start.replace(hour=0, minute=0, second=0, microsecond=0) if start else None
    )
    ticks = scale.ticks(
        1.4 * room, -round(1000 * since_midnight.total_seconds()) if since_midnight else 0
    )
    for time_ms in ticks:
        x, text = scale.x(time_ms), clock(start, time_ms)
        painter.fillRect(QRectF(x, top, 1, 3), colours.faint)
        if scale.left + room / 3 < x < scale.left + scale.width - room / 3:
            box = QRectF(x - room / 2, top + 2, room, metrics.height())
            draw_text(
                painter, box, text if ticks.step < 60_000 else text[:-3], colours.faint, CENTRE
            )
