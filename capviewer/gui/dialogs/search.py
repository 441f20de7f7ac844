"""Search the commands and the manual. Enter runs the command, or opens the manual at the place."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from capviewer.folders import shipped
from capviewer.gui.dialogs.common import FormDialog
from capviewer.gui.dialogs.manual import show_manual

_LIST_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


class Topic(NamedTuple):
    """A command, or a section of the manual."""

    title: str
    place: str
    key: str
    text: str
    #: None for a command that cannot be used now.
    go: Callable[[], object] | None


class SearchDialog(FormDialog):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window, "Search", ok="Go")
        self.resize(760, 480)
        self._topics = [*_commands(window), *_sections(window)]
        self._found: list[Topic] = []
        self.text.hide()
        self.words = QLineEdit(placeholderText="Words from a command or from the manual")
        self.words.textChanged.connect(self._search)
        self.words.installEventFilter(self)
        self.results = QTreeWidget()
        self.results.setRootIsDecorated(False)
        self.results.setHeaderLabels(["What", "Where", "Key"])
        self.results.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.results.itemDoubleClicked.connect(self.ok.click)
        self.form.addRow(self.words)
        self.form.addRow(self.results)
        self._search("")

    def go_to_chosen(self) -> None:
        index = self.results.currentIndex().row()
        if index >= 0 and (go := self._found[index].go):
            go()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The arrows move through the list while the words keep the keyboard."""
        if isinstance(event, QKeyEvent) and event.key() in _LIST_KEYS:
            QCoreApplication.sendEvent(self.results, event)
            return True
        return False

    def _search(self, text: str) -> None:
        words = text.casefold().split()

        def holds(*parts: str) -> bool:
            return all(word in " ".join(parts).casefold() for word in words)

        found = (t for t in self._topics if holds(t.title, t.place, t.key, t.text))
        self._found = sorted(found, key=lambda topic: not holds(topic.title))
        self.results.clear()
        items = [QTreeWidgetItem(self.results, list(topic[:3])) for topic in self._found]
        for item, topic in zip(items, self._found, strict=True):
            item.setDisabled(topic.go is None)
        first = next((item for item in items if not item.isDisabled()), None)
        if first:
            self.results.setCurrentItem(first)
        self.ok.setEnabled(first is not None)


def _commands(window: QWidget) -> Iterator[Topic]:
    """The menus leave each action's place in its status tip, and its key in its data."""
    for action in window.findChildren(QAction, options=Qt.FindChildOption.FindDirectChildrenOnly):
        if action.statusTip():
            go = action.trigger if action.isEnabled() else None
            yield Topic(action.text().replace("&", ""), action.statusTip(), action.data(), "", go)


def _sections(window: QWidget) -> Iterator[Topic]:
    def show(page: str, heading: str) -> None:
        show_manual(window).pages.open(page, heading)

    docs = shipped("docs")
    for path in [docs / "glossary.md", *sorted(docs.glob("*/*.md"))]:
        text = re.sub(r"```.*?```", _without_hashes, path.read_text("utf-8"), flags=re.DOTALL)
        parts = re.split(r"^#+ (.*)", text.replace("`", ""), flags=re.MULTILINE)[1:]
        for heading, body in zip(parts[::2], parts[1::2], strict=True):
            go = partial(show, path.relative_to(docs).as_posix(), heading)
            yield Topic(heading, f"Manual ▸ {parts[0]}", "", " ".join(body.split()), go)


def _without_hashes(code: re.Match[str]) -> str:
    """A comment in an example is no heading."""
    return code[0].replace("#", "")
