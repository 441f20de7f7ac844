import gc
import threading

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QMainWindow

from capviewer.gui.application import make_application
from tests.gui.driver import Driver


@pytest.fixture(scope="session", autouse=True)
def application(qapp):
    return make_application()


@pytest.fixture
def start(qtbot):
    """Start a window. Afterwards, none of its threads or widgets may be left."""
    drivers, before = [], set(threading.enumerate())

    def start():
        drivers.append(Driver(qtbot))
        return drivers[-1]

    yield start
    for driver in drivers:
        if driver.is_open:
            driver.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert not [w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow)]
    assert not [t for t in set(threading.enumerate()) - before if "capviewer" in t.name]


@pytest.fixture
def app(start, night):
    """A window on the simulated night, with detection done and the first phase selected."""
    return start().open(night)
