"""Draw the report's pages, or charts, into a PDF or an image, with or without a display."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF
from PySide6.QtGui import QFont, QGuiApplication, QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtWidgets import QApplication

from capviewer.drawing.chart import Chart
from capviewer.drawing.chart_painting import draw_chart
from capviewer.drawing.colours import LIGHT
from capviewer.drawing.fonts import ensure_a_font
from capviewer.report.content import ReportContent
from capviewer.report.pages.blocks import DOTS_PER_INCH, FONT_PIXELS
from capviewer.report.pages.layout import pages_of
from capviewer.version import __version__

_CHART = QRectF(30, 24, 840, 552)
_CHART_PAGE = QSizeF(900, 600)
#: An image has this many pixels to a page's dot, which makes 300 to the inch.
_IMAGE_SCALE = 2


def render_pdf(content: ReportContent) -> bytes:
    size = QPageSize(QPageSize.PageSizeId.A4)
    return _pdf("Cyclic alternating pattern", size, pages_of(content))


def charts_as_pdf(charts: Sequence[Chart]) -> bytes:
    """A PDF with a page for each chart."""
    size = QPageSize(_CHART_PAGE / DOTS_PER_INCH, QPageSize.Unit.Inch)
    pages = [partial(draw_chart, box=_CHART, chart=chart, colours=LIGHT) for chart in charts]
    return _pdf(charts[0].title, size, pages)


def charts_as_png(charts: Sequence[Chart]) -> bytes:
    """A PNG with the charts one under the other."""
    font, size = _font(), (_CHART_PAGE * _IMAGE_SCALE).toSize()
    image = QImage(size.width(), size.height() * len(charts), QImage.Format.Format_RGB32)
    image.fill(LIGHT.paper)
    image.setText("Software", f"capviewer {__version__}")
    with QPainter(image) as painter:
        painter.setFont(font)
        painter.scale(_IMAGE_SCALE, _IMAGE_SCALE)
        for chart in charts:
            draw_chart(painter, _CHART, chart, LIGHT)
            painter.translate(0, _CHART_PAGE.height())
    buffer = QBuffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def _font() -> QFont:
    if QGuiApplication.instance() is None:
        QApplication(["capviewer", "-platform", "offscreen"])
    font = ensure_a_font()
    font.setPixelSize(FONT_PIXELS)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def _pdf(title: str, size: QPageSize, pages: Sequence[Callable[[QPainter], None]]) -> bytes:
    """Make a PDF in memory, since Qt would not say if the disk were full."""
    font, buffer = _font(), QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(size)
    writer.setPageMargins(QMarginsF())
    writer.setResolution(DOTS_PER_INCH)
    writer.setTitle(title)
    writer.setCreator(f"capviewer {__version__}")
    with QPainter(writer) as painter:
        for number, draw in enumerate(pages):
            if number:
                writer.newPage()
            painter.setFont(font)
            draw(painter)
    return bytes(buffer.data().data())
