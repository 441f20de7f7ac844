"""The EEG page with its overlays."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRect, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPen

from capviewer.drawing.colours import Colours
from capviewer.drawing.night import TimeScale
from capviewer.drawing.text import CENTRE, RIGHT, draw_elided, draw_text, styled
from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.session import Session
from capviewer.gui.settings import GAINS
from capviewer.gui.views import overlays
from capviewer.gui.views.gestures import Gestures
from capviewer.gui.views.page import PageView
from capviewer.gui.views.page_image import PageCache, PageStyle
from capviewer.gui.views.phase_overlay import PhaseOverlay
from capviewer.review.state import Edit
from capviewer.scoring.spans import Span
from capviewer.signals.display_filter import Band
from capviewer.signals.montage import (
    BUILT_IN,
    CAP_MONTAGE,
    MontageRow,
    ShownRow,
    built_in_montage,
    resolve,
    shown_row,
)

_FRAME_MS, _HURRY_S = 16, 0.1
#: The EEG usually has this share of the window, less so many lines for bars, overview and lanes.
_USUAL_SHARE, _CHROME_LINES = 0.7, 22
_SCALE_BAR_MICROVOLTS = (1000, 500, 200, 100, 50, 20, 10, 5)


class EegView(PageView):
    #: With the gain in µV/mm, which may have been chosen automatically.
    gain_changed = Signal(float)
    #: With the pages that are likeliest to come next, in a pause between keys.
    looking_ahead = Signal(object)

    def __init__(
        self, session: Session, gestures: Gestures, coming_pages: Callable[[], list[Span]]
    ) -> None:
        super().__init__(session, gestures)
        self._coming_pages = coming_pages
        self.gain = 0.0
        #: The strip above the traces, where the tags go so as to hide nothing.
        self.top = self.fontMetrics().height() + 2
        self.overlay = PhaseOverlay(self, self.top)
        self.ruler: Ruler | None = None
        #: Whether a plain drag measures. With Shift it always does.
        self.measuring = False
        self._cache: PageCache | None = None
        self._stale = True
        self._hurried, self._turned_at = False, 0.0
        self._came_from = session.view.page
        self._lookahead = QTimer(self, singleShot=True)
        self._lookahead.timeout.connect(self._prepare_pages)
        self.setMinimumSize(400, 120)
        self.setAccessibleName("EEG")
        session.view.moved.connect(self._turned)
        session.recording_changed.connect(self.refresh)
        session.edited.connect(self._follow_stages)

    @property
    def pixels_per_mm(self) -> float:
        return self.session.prefs.pixels_per_mm or self.screen().physicalDotsPerInchY() / 25.4

    @property
    def rows_height(self) -> int:
        return max(self.height() - self.top, 1)

    @property
    def pages(self) -> PageCache:
        """The cache for the present size and settings."""
        ratio, cache = self.devicePixelRatioF(), self._cache
        size = round(self.scale.width * ratio), round(self.rows_height * ratio), ratio
        if (
            cache
            and not self._stale
            and size == (cache.style.width, cache.style.height, cache.style.pixel_ratio)
        ):
            return cache
        session, prefs, hypnogram = self.session, self.session.prefs, self.session.state.hypnogram
        rows, gain = shown_rows(session, self._usual_height / self.pixels_per_mm)
        epochs = (hypnogram.start_ms, hypnogram.epoch_ms) if hypnogram else (0, 30_000)
        style = PageStyle(
            rows, *size, self.pixels_per_mm * ratio, prefs.negative_up, prefs.show_guides, epochs,
            session.colours,
        )  # fmt: skip
        if not cache or cache.style != style or cache.recording is not session.recording:
            self.release_pages()
            cache = self._cache = PageCache(session.recording, style)
        self._stale = False
        if gain != self.gain:
            self.gain = gain
            self.gain_changed.emit(gain)
        return cache

    def release_pages(self) -> None:
        self._lookahead.stop()
        if self._cache:
            self._cache.close()
            self._cache = None

    def refresh(self) -> None:
        self._stale, self.ruler = True, None
        self.update()

    def draw_labels(self, painter: QPainter) -> None:
        rows, colours = self.pages.style.rows, self.session.colours
        height, line = self.rows_height / max(len(rows), 1), self.fontMetrics().height()
        for index in range(0, len(rows), 1 + int(0.8 * line // height)):
            row, middle = rows[index], self.top + (index + 0.5) * height
            own_gain = row.microvolts_per_mm != self.gain and height > 2 * line
            box = QRectF(4, middle - line * (1 if own_gain else 0.5), self.gutter - 10, line)
            painter.setFont(styled(self.font(), bold=row.derivation.name == self.session.channel))
            draw_elided(painter, box, row.derivation.name, colours.ink, RIGHT)
            if own_gain:
                painter.setFont(styled(self.font(), 0.85))
                text = f"{row.microvolts_per_mm:g} µV/mm" if row.microvolts_per_mm else "auto scale"
                draw_text(painter, box.translated(0, line), text, colours.faint, RIGHT)
        painter.setFont(self.font())
        self._draw_scale_bar(painter)

    def draw_plot(self, painter: QPainter, scale: TimeScale) -> None:
        session, colours, page = self.session, self.session.colours, self.session.view.page
        painter.fillRect(self.gutter, 0, self.width(), self.top, colours.paper)
        try:
            painter.drawImage(self.gutter, self.top, self.pages.image(page))
        except EXPECTED_ERRORS as error:
            painter.fillRect(self.plot, colours.paper)
            text = f"The EEG cannot be read. {describe(error)}"
            draw_elided(painter, QRectF(self.plot), text, colours.warning, CENTRE)
        overlays.draw_on_page(painter, scale, self.height(), session)
        self.overlay.draw(painter, scale)
        if self.ruler:
            self.ruler.draw(painter, scale, colours)
        # The screen gets this page before the next is begun, unless keys come too fast for that.
        self._lookahead.start(0 if self._hurried else _FRAME_MS)

    def tag_strip(self) -> QRect:
        return QRect(self.gutter, 0, self.width(), self.top)

    def tip_at(self, point: QPointF) -> str:
        rows = self.pages.style.rows
        in_gutter = point.x() < self.gutter and rows
        return describe_row(self.session, rows[self._row_at(point)]) if in_gutter else ""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point, rows = event.position(), self.pages.style.rows
        self.ruler = None
        wanted = self.measuring or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if wanted and event.button() == Qt.MouseButton.LeftButton and rows:
            gain = rows[self._row_at(point)].microvolts_per_mm
            self.ruler = Ruler(point, point, gain and gain / self.pixels_per_mm)
        else:
            super().mousePressEvent(event)
        self.update_plot()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.ruler and self.ruler.held:
            self.ruler.end = event.position()
            self.update_plot()
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.ruler:
            self.ruler.held = False
        super().mouseReleaseEvent(event)

    @property
    def _usual_height(self) -> float:
        """What the automatic gain fits. Unlike the real height, no banner or lane changes it."""
        return _USUAL_SHARE * (self.window().height() - _CHROME_LINES * self.fontMetrics().height())

    def _row_at(self, point: QPointF) -> int:
        count = len(self.pages.style.rows)
        return min(max(int((point.y() - self.top) * count / self.rows_height), 0), count - 1)

    def _draw_scale_bar(self, painter: QPainter) -> None:
        """Among the labels, where it covers no trace. The grid gives the seconds."""
        per_microvolt, ink = self.pixels_per_mm / self.gain, self.session.colours.accent
        size = next((s for s in _SCALE_BAR_MICROVOLTS if s * per_microvolt <= 70), 5)
        painter.fillRect(QRectF(3, 3, 3, size * per_microvolt), ink)
        text = f"{size} µV, {'−' if self.session.prefs.negative_up else '+'} up"
        draw_text(painter, QRectF(10, 0, self.gutter - 10, self.top), text, ink)

    def _turned(self, left: Span) -> None:
        now = time.monotonic()
        self._hurried, self._turned_at = now - self._turned_at < _HURRY_S, now
        self._came_from, self.ruler = left, None
        if self._cache and not self._stale:  # it is drawn while the other views are painted
            self._cache.begin(self.session.view.page)

    def _follow_stages(self, edit: Edit) -> None:
        if edit.hypnogram is not None:
            self.refresh()

    def _prepare_pages(self) -> None:
        """Guess the next key from the last move: most likely it is the same one again."""
        view = self.session.view
        direction = 1 if view.start_ms >= self._came_from[0] else -1
        scrolling = view.scrolled(-direction) == self._came_from
        paging = view.turned(-direction) == self._came_from
        pages = [view.scrolled(direction) if scrolling else view.turned(direction)]
        if self._hurried and (scrolling or paging):
            # A held key: with two pages in hand, the worker draws while the window paints.
            pages.append(view.page_from(2 * pages[0][0] - view.start_ms, view.length_ms))
            self.pages.prepare(pages, also_keep=[view.page])
            self._hurried = False
            self._lookahead.start(round(1000 * _HURRY_S))
            return
        coming = self._coming_pages()
        pages = [*pages, *coming] if scrolling or paging else [*coming, *pages]
        pages += [view.turned(1), view.turned(-1), view.scrolled(1)]
        self.looking_ahead.emit(pages[:2])
        self.pages.prepare(pages, also_keep=[view.page, self._came_from])


# -- From the settings to the rows of the EEG page.

#: The automatic gain leaves room for a usual swing in each row, and a large one on the page.
_ROW_MICROVOLTS, _PAGE_MICROVOLTS = 150, 500


def montage_rows(session: Session) -> list[MontageRow]:
    """The chosen montage; the CAP montage if this recording has none of its channels."""
    name, recording = session.prefs.montage, session.recording
    saved = [] if name in BUILT_IN else session.prefs.saved_montage(name)
    if resolve(recording, saved):
        return saved
    return built_in_montage(recording, name if name in BUILT_IN else CAP_MONTAGE, session.channel)


def shown_rows(session: Session, height_mm: float) -> tuple[tuple[ShownRow, ...], float]:
    """The rows, and the gain in µV/mm of those that have none of their own."""
    prefs, rows = session.prefs, resolve(session.recording, montage_rows(session))
    wanted = max(_ROW_MICROVOLTS * len(rows), _PAGE_MICROVOLTS) / max(height_mm, 1)
    gain = prefs.gain or min(GAINS, key=lambda step: abs(step - wanted))
    band = Band(prefs.low_hz, prefs.high_hz, prefs.notch_hz)
    return tuple(shown_row(session.recording, *row, band, gain) for row in rows), gain


def describe_row(session: Session, row: ShownRow) -> str:
    derivation, band = row.derivation, row.band
    lines = [f"{derivation.name}, {derivation.rate_hz:g} Hz"]
    if derivation.computed:
        lines.append(f"Computed: {derivation.formula(session.recording.names)}")
    cuts = (("low cut", band.low), ("high cut", band.high), ("notch", band.notch))
    lines.append(", ".join(f"{name} {hz:g} Hz" for name, hz in cuts if hz) or "No filter")
    gain = row.microvolts_per_mm
    lines.append(f"{gain:g} µV/mm" if gain else "Scaled to fit its row on each page")
    return "\n".join(lines)


# -- The ruler: a box dragged over the EEG, with its seconds and microvolts.


@dataclass
class Ruler:
    start: QPointF
    end: QPointF
    #: Of the row in which the drag began; None for a row that is no voltage.
    microvolts_per_pixel: float | None
    held: bool = True

    def reading(self, scale: TimeScale) -> str:
        seconds = abs(scale.time(self.end.x()) - scale.time(self.start.x())) / 1000
        parts = [f"{seconds:.2f} s" + (f" ({1 / seconds:.1f} Hz)" if 0 < seconds <= 4 else "")]
        if self.microvolts_per_pixel:
            height = abs(self.end.y() - self.start.y())
            parts.append(f"{height * self.microvolts_per_pixel:.0f} µV")
        return "   ".join(parts)

    def draw(self, painter: QPainter, scale: TimeScale, colours: Colours) -> None:
        box, text, metrics = (
            QRectF(self.start, self.end).normalized(),
            self.reading(scale),
            painter.fontMetrics(),
        )
        painter.setPen(QPen(colours.accent, 1))
        painter.drawRect(box)
        width, height = metrics.horizontalAdvance(text) + 12, metrics.height() + 4
        left = min(box.left(), scale.left + scale.width - width)
        label = QRectF(
            left, box.top() - height if box.top() > height else box.bottom(), width, height
        )
        painter.fillRect(label, colours.accent)
        draw_text(painter, label, text, colours.paper, CENTRE)
