"""Draw arrays as a line without making a Python object of each point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QPainter, QPolygonF
from shiboken6 import VoidPtr

from capviewer.signals.series import runs_of


def draw_line(painter: QPainter, x: NDArray[np.floating], y: NDArray[np.floating]) -> None:
    """NaN in `y` breaks the line."""
    known = np.isfinite(y)
    for first, stop in [(0, len(y))] if known.all() else runs_of(known):
        if stop - first > 1:
            polygon = QPolygonF()
            polygon.resize(stop - first)
            memory: Any = VoidPtr(polygon.data(), 16 * (stop - first), True)  # type: ignore[call-arg, arg-type]
            points = np.frombuffer(memory, dtype=np.float64)
            points[0::2], points[1::2] = x[first:stop], y[first:stop]
            painter.drawPolyline(polygon)
