"""The manual, in a window beside the night. It comes with capviewer and needs no network."""

import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QAction,
    QImage,
    QKeySequence,
    QResizeEvent,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QTextBrowser, QToolBar, QVBoxLayout, QWidget

from capviewer.folders import shipped

FIRST_PAGE = "guide/first-review.md"
CONTENTS = "README.md"


def show_manual(parent: QWidget) -> "Manual":
    manual = parent.findChild(Manual) or Manual(parent)
    manual.show()
    manual.raise_()
    manual.activateWindow()
    return manual


def heading_anchor(heading: str) -> str:
    """The name by which a link reaches a heading, as on GitHub."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("capviewer manual")
        self.resize(1000, min(900, self.screen().availableGeometry().height() - 120))
        self.pages = _Pages()
        bar = QToolBar()
        back = bar.addAction("Back", QKeySequence.StandardKey.Back, self.pages.backward)
        back.setEnabled(False)
        self.pages.backwardAvailable.connect(back.setEnabled)
        bar.addAction("Contents", lambda: self.pages.open(CONTENTS))
        bar.addAction("A first review", lambda: self.pages.open(FIRST_PAGE))
        if search := parent.findChild(QAction, "search"):
            bar.addAction("Search…", QKeySequence.StandardKey.Find, search.trigger)
        layout = QVBoxLayout(self)
        layout.addWidget(bar)
        layout.addWidget(self.pages)
        self.pages.open(FIRST_PAGE)


class _Pages(QTextBrowser):
    """Qt reads Markdown, but neither finds a heading by its name nor fits a picture."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(24)
        self.anchorClicked.connect(self._follow)
        self.sourceChanged.connect(self._typeset)

    def open(self, page: str, heading: str = "") -> None:
        link = QUrl.fromLocalFile(str(shipped("docs") / page))
        link.setFragment(heading_anchor(heading))
        self._follow(link)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_pictures()

    def _follow(self, link: QUrl) -> None:
        target = self.source().resolved(link)
        if not (target.isLocalFile() and Path(target.toLocalFile()).is_file()):
            return
        self.setSource(target, QTextDocument.ResourceType.MarkdownResource)
        for block in self._blocks():
            if block.blockFormat().headingLevel() and heading_anchor(block.text()) == link.fragment(
                QUrl.ComponentFormattingOption.FullyDecoded
            ):
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(round(top))
                break

    def _typeset(self) -> None:
        line = self.fontMetrics().height()
        for block in self._blocks():
            cursor, form = QTextCursor(block), block.blockFormat()
            if form.headingLevel() > 1:
                form.setTopMargin(1.4 * line)
                cursor.setBlockFormat(form)
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                frame = table.format()
                frame.setCellPadding(5)
                frame.setBorderCollapse(True)
                frame.setBorderBrush(self.palette().mid())
                table.setFormat(frame)
        self._fit_pictures()

    def _fit_pictures(self) -> None:
        if not self.source().isLocalFile():  # resized while the first page is still loading
            return
        room = self.viewport().width() - 2 * self.document().documentMargin() - 4
        for block in self._blocks():
            cursor = QTextCursor(block)  # a picture stands in a paragraph of its own
            cursor.movePosition(cursor.MoveOperation.NextCharacter, cursor.MoveMode.KeepAnchor)
            if not cursor.charFormat().isImageFormat():
                continue
            form = cursor.charFormat().toImageFormat()
            picture = QImage(self.source().resolved(QUrl(form.name())).toLocalFile())
            form.setWidth(min(picture.width(), room))
            pixels = round(form.width() * self.devicePixelRatio())
            smooth = picture.scaledToWidth(pixels, Qt.TransformationMode.SmoothTransformation)
            self.document().addResource(
                QTextDocument.ResourceType.ImageResource, form.name(), smooth
            )
            cursor.setCharFormat(form)

    def _blocks(self) -> Iterator[QTextBlock]:
        document = self.document()
        return map(document.findBlockByNumber, range(document.blockCount()))
