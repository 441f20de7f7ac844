"""Head maps of a subspace model's spatial components."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QScrollArea, QWidget

from capviewer.detect.papers.khan import HeadMap, head_maps
from capviewer.drawing.colours import LIGHT
from capviewer.drawing.text import CENTRE, draw_text, styled
from capviewer.gui.dialogs.common import FormDialog
from capviewer.gui.settings import colours_in

_SIZE, _PER_ROW = 230, 5
#: For the most negative weight, zero and the most positive.
_SHADES = np.array([(70, 130, 200), (250, 250, 250), (215, 90, 70)])


class HeadMapsView(QWidget):
    def __init__(self, maps: list[HeadMap]) -> None:
        super().__init__()
        self.maps = maps
        rows = -(-len(maps) // _PER_ROW)
        self.setFixedSize(QSize(_SIZE * min(len(maps), _PER_ROW), (_SIZE + 20) * rows))

    def paintEvent(self, event: QPaintEvent) -> None:
        ink = colours_in(self).ink
        with QPainter(self) as painter:
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
            )
            for index, head_map in enumerate(self.maps):
                row, column = divmod(index, _PER_ROW)
                cell = QRectF(column * _SIZE, row * (_SIZE + 20), _SIZE, _SIZE)
                head = cell.adjusted(16, 20, -16, -12)
                painter.drawImage(head, _image(head_map))
                painter.setPen(QPen(ink, 1.5))
                painter.drawEllipse(head)
                nose = QPointF(head.center().x(), head.top())
                painter.drawPolyline(
                    [nose + QPointF(x, y) for x, y in ((-10, 1), (0, -12), (10, 1))]
                )
                painter.setFont(styled(self.font(), 0.8))
                for name, x, y in head_map.electrodes:
                    at = head.center() + QPointF(x, -y) * head.width() / 2
                    draw_text(
                        painter, QRectF(at.x() - 20, at.y() - 8, 40, 16), name, LIGHT.ink, CENTRE
                    )
                painter.setFont(self.font())
                draw_text(
                    painter,
                    QRectF(cell.left(), cell.bottom() - 6, _SIZE, 20),
                    head_map.title,
                    ink,
                    CENTRE,
                )


def show_head_maps(parent: QWidget, model: Path) -> None:
    text = "The weight of each electrode in the model's components: red is positive, blue negative."
    view = HeadMapsView(head_maps(model))
    dialog = FormDialog(parent, "Head maps", text)
    area = QScrollArea()
    area.setWidget(view)
    area.setMinimumSize(view.width() + 24, min(view.height(), 2 * (_SIZE + 20)) + 8)
    dialog.form.addRow(area)
    dialog.run()


def _image(head_map: HeadMap) -> QImage:
    weights = np.nan_to_num(head_map.image)
    level = weights / (np.abs(weights).max() or 1)
    channels = [np.interp(level, (-1, 0, 1), shade) for shade in _SHADES.T]
    pixels = np.stack([*channels, 255 * np.isfinite(head_map.image)], axis=-1).astype(np.uint8)
    height, width = level.shape
    return QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888).copy()
