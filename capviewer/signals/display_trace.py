"""A page of EEG as lines: read, filtered and reduced to what the screen can show."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.derivations import Derivation, read_derivations
from capviewer.signals.display_filter import Band, filtered
from capviewer.signals.recording import Recording, Samples, sample_at


class Line(NamedTuple):
    #: In pixels from the page's left edge.
    x: NDArray[np.floating]
    #: In µV. NaN breaks the line.
    y: Samples


def page_lines(
    recording: Recording,
    rows: Sequence[tuple[Derivation, Band]],
    start_s: float,
    stop_s: float,
    pixels: int,
) -> list[Line]:
    slowest_s = max((1 / derivation.rate_hz for derivation, _ in rows), default=0.0)
    padding_s = max((band.padding_s for _, band in rows), default=0.0) + min(slowest_s, 30.0)
    from_s = start_s - padding_s
    signals = read_derivations(recording, [d for d, _ in rows], from_s, stop_s + padding_s)
    alike = defaultdict(list)
    for index, (derivation, band) in enumerate(rows):
        alike[derivation.rate_hz, band].append(index)
    lines = {}
    for (rate_hz, band), indices in alike.items():
        least_hz = 2 * pixels / (stop_s - start_s)
        block, shown_hz = filtered([signals[index] for index in indices], rate_hz, band, least_hz)
        first_s = sample_at(from_s, rate_hz) / rate_hz - start_s
        x, y = to_pixels(block, first_s, shown_hz, stop_s - start_s, pixels)
        lines.update({index: Line(x, row) for index, row in zip(indices, y, strict=True)})
    return [lines[index] for index in range(len(rows))]


def to_pixels(
    block: Samples, first_s: float, rate_hz: float, page_s: float, pixels: int
) -> tuple[NDArray[np.floating], Samples]:
    """Rows of samples, the first at `first_s` from the page's start, as x and rows of y.

    Where a pixel column holds more than two samples it gets their lowest and highest,
    so that no spike is lost and nothing moves by as much as a pixel.
    """
    per_pixel = rate_hz * page_s / pixels
    count = block.shape[1]
    if per_pixel <= 2:
        x = (np.arange(count) + first_s * rate_hz) / per_pixel
        shown = slice(max(int(x.searchsorted(0)) - 1, 0), int(x.searchsorted(pixels)) + 1)
        return x[shown], block[:, shown]
    edges = np.ceil(np.arange(pixels + 1) * per_pixel - first_s * rate_hz - 1e-6).astype(np.intp)
    edges = edges.clip(0, count)
    # One gather a column position, the last sample repeated where a column has one fewer.
    positions = np.minimum(edges[:-1] + np.arange(np.diff(edges).max())[:, None], edges[1:] - 1)
    columns = block.take(positions, axis=1)
    lowest, highest = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
    rising = columns[:, 0] <= columns[:, -1]
    y = np.empty((len(block), 2 * pixels), dtype=np.float32)
    y[:, 0::2] = np.where(rising, lowest, highest)
    y[:, 1::2] = np.where(rising, highest, lowest)
    return np.arange(2 * pixels) / 2 + 0.25, y
