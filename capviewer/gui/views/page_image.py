"""Draw pages of EEG into images, ahead of the reader, so that turning one is only a copy."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QImage, QPainter, QPen, QPolygonF
from shiboken6 import VoidPtr

from capviewer.drawing.colours import Colours, tint
from capviewer.drawing.night import TimeScale
from capviewer.scoring.spans import Span
from capviewer.signals.display_trace import page_lines
from capviewer.signals.montage import ShownRow
from capviewer.signals.recording import Recording, Samples
from capviewer.signals.series import runs_of

#: Half the 75 µV that a slow wave must span.
GUIDE_MICROVOLTS = 37.5


@dataclass(frozen=True)
class PageStyle:
    """All that a page's image depends on, but for its times. Sizes are in device pixels."""

    rows: tuple[ShownRow, ...]
    width: int
    height: int
    pixel_ratio: float
    pixels_per_mm: float
    negative_up: bool
    guides: bool
    #: Where some epoch starts, and how long epochs are.
    epochs: tuple[int, int]
    colours: Colours

    @property
    def row_height(self) -> float:
        return self.height / max(len(self.rows), 1)


def draw_page(recording: Recording, style: PageStyle, page: Span) -> QImage:
    rows = [(row.derivation, row.band) for row in style.rows]
    lines = page_lines(recording, rows, page[0] / 1000, page[1] / 1000, style.width)
    image = QImage(style.width, style.height, QImage.Format.Format_RGB32)
    image.fill(style.colours.paper)
    with QPainter(image) as painter:
        _draw_grid(painter, style, page)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(style.colours.ink, 0))
        for index, (row, line) in enumerate(zip(style.rows, lines, strict=True)):
            y = (index + 0.5) * style.row_height + _deflection(line.y, row, style)
            y = y.clip(-style.height, 2 * style.height)
            for part in polylines(line.x, y):
                painter.drawPolyline(part)
                # Qt is many times slower with a wider pen, so a dense screen gets two hairlines.
                if style.pixel_ratio >= 1.5:
                    painter.drawPolyline(part.translated(0.7, 0.7))
    image.setDevicePixelRatio(style.pixel_ratio)
    return image


def _deflection(values: Samples, row: ShownRow, style: PageStyle) -> NDArray[np.floating]:
    """Pixels below the row's middle."""
    known = (
        values[np.isfinite(values)] if row.microvolts_per_mm is None or not row.band.low else None
    )
    if known is not None and not len(known):
        return values
    downwards = -1 if row.inverted else 1
    if known is not None and row.microvolts_per_mm is None:
        low, high = float(known.min()), float(known.max())
        return (values - (low + high) / 2) * (
            -downwards * 0.8 * style.row_height / (high - low or 1)
        )
    if known is not None:  # unfiltered, it may lie far from zero
        values = values - np.median(known)
    sign = downwards if style.negative_up else -downwards
    return values * (sign * style.pixels_per_mm / (row.microvolts_per_mm or 1))


def _draw_grid(painter: QPainter, style: PageStyle, page: Span) -> None:
    scale, colours = TimeScale(0, style.width, *page), style.colours
    thin = max(round(style.pixel_ratio), 1)
    zero_ms, epoch_ms = style.epochs
    for time_ms in scale.ticks(8 * style.pixel_ratio, zero_ms):
        painter.fillRect(int(scale.x(time_ms)), 0, thin, style.height, colours.grid)
    for time_ms in range(page[0] + (zero_ms - page[0]) % epoch_ms, page[1], epoch_ms):
        painter.fillRect(int(scale.x(time_ms)), 0, thin, style.height, colours.rule)
    for index, row in enumerate(style.rows if style.guides else ()):
        if row.microvolts_per_mm and row.derivation.kind == "eeg":
            reach = GUIDE_MICROVOLTS * style.pixels_per_mm / row.microvolts_per_mm
            for y in ((index + 0.5) * style.row_height + side * reach for side in (-1, 1)):
                painter.fillRect(0, round(y), style.width, thin, tint(colours.accent, 70))


# -- Pages of EEG drawn ahead of the reader, so that turning one is only a copy.

# glibc gives large blocks back to the system until it has seen a larger one freed. Without this
# one, each page's arrays are faulted in anew, which is over a third of the time to draw it.
np.empty(24 << 20, dtype=np.uint8)


class PageCache:
    """Holds the page on show and the few that may come next. Only the UI thread calls it."""

    def __init__(self, recording: Recording, style: PageStyle) -> None:
        self.recording, self.style = recording, style
        self._pages: dict[Span, Future[QImage]] = {}
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="capviewer pages")

    def image(self, page: Span) -> QImage:
        """The page: from the cache, from the worker if it has begun, else drawn here and now."""
        future = self._pages.get(page)
        if future is None or future.cancel() or future.exception():
            self._keep([])
            future = Future()
            future.set_result(draw_page(self.recording, self.style, page))
            self._pages[page] = future
        return future.result()

    def begin(self, page: Span) -> None:
        """Have the worker draw this page before any other, unless it has it already."""
        if page not in self._pages:
            self._keep([])
            self._pages[page] = self._worker.submit(draw_page, self.recording, self.style, page)

    def prepare(self, pages: Sequence[Span], also_keep: Sequence[Span]) -> None:
        """Draw these pages, in this order, and forget all others but `also_keep`."""
        self._keep(pages)
        wanted = {*pages, *also_keep}
        self._pages = {page: future for page, future in self._pages.items() if page in wanted}
        for page in pages:
            if page not in self._pages:
                self._pages[page] = self._worker.submit(draw_page, self.recording, self.style, page)

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _keep(self, pages: Sequence[Span]) -> None:
        """Call off what is waiting to be drawn, but for these pages."""
        self._pages = {p: f for p, f in self._pages.items() if p in pages or not f.cancel()}


# -- Draw arrays as a line without making a Python object of each point.


def polylines(x: NDArray[np.floating], y: NDArray[np.floating]) -> list[QPolygonF]:
    """The line through these points, broken where `y` is NaN."""
    known = np.isfinite(y)
    runs = [(0, len(y))] if known.all() else runs_of(known)
    return [polygon_of(x[first:stop], y[first:stop]) for first, stop in runs if stop - first > 1]


def polygon_of(x: NDArray[np.floating], y: NDArray[np.floating]) -> QPolygonF:
    polygon = QPolygonF()
    polygon.resize(len(x))
    memory: Any = VoidPtr(polygon.data(), 16 * len(x), True)  # type: ignore[call-arg, arg-type]
    points = np.frombuffer(memory, dtype=np.float64)
    points[0::2], points[1::2] = x, y
    return polygon
