"""Draw one page of EEG, with its grid, into an image. Any thread may do this."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QImage, QPainter, QPen

from capviewer.drawing.colours import Colours, tint
from capviewer.drawing.night import TimeScale
from capviewer.gui.views.polyline import draw_line
from capviewer.scoring.spans import Span
from capviewer.signals.display_trace import page_lines
from capviewer.signals.montage import ShownRow
from capviewer.signals.recording import Recording, Samples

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
            draw_line(painter, line.x, y)
            # Qt is many times slower with a wider pen, so a dense screen gets two hairlines.
            if style.pixel_ratio >= 1.5:
                draw_line(painter, line.x + 0.7, y + 0.7)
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
