"""Import pyqtgraph without holding up the window."""

from importlib import import_module

from PySide6 import QtCore, QtGui, QtWidgets
from PySide6.QtCore import QObject, Signal

from capviewer.gui.tasks import Job, Tasks, work

_JOB = "plots"
_MESSAGE = "Preparing the plots"
#: About 15 ms of work.
_CLASSES_AT_ONCE = 50
_loaded = False


def load_pyqtgraph() -> Job[None]:
    global _loaded
    if _loaded:
        return
    # pyqtgraph touches every Qt class, and PySide builds a class when it is first touched. Two
    # threads must not do that at once, so the UI thread does it, a few classes between events.
    classes = [(module, name) for module in (QtCore, QtGui, QtWidgets) for name in dir(module)]
    for first in range(0, len(classes), _CLASSES_AT_ONCE):
        yield from work(_MESSAGE, lambda _: None)
        for module, name in classes[first : first + _CLASSES_AT_ONCE]:
            getattr(module, name)
    yield from work(_MESSAGE, lambda _: import_module("pyqtgraph"))
    _loaded = True


class PlotLoader(QObject):
    """Loads pyqtgraph for views that need it. They ask, and try again once it is `loaded`."""

    loaded = Signal()

    def __init__(self, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = tasks

    def ask(self) -> bool:
        """Whether it can be imported now. If not, loading begins."""
        if not _loaded and _JOB not in self._tasks.names:
            self._tasks.start(_JOB, self._load())
        return _loaded

    def _load(self) -> Job[None]:
        yield from load_pyqtgraph()
        self.loaded.emit()
