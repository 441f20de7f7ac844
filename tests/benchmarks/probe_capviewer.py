"""Measure capviewer on one night. tests.benchmarks.viewers runs this."""

import sys
from itertools import cycle
from pathlib import Path

from PySide6.QtCore import QEventLoop, QPoint, Qt
from PySide6.QtTest import QTest

import capviewer.cli.window  # noqa: F401 - a real start pays for this import too
from capviewer.gui.application import make_application
from capviewer.gui.settings import ANY_MONTAGE
from capviewer.gui.window import MainWindow
from capviewer.signals.montage import ALL_CHANNELS
from capviewer.system_libraries import require_qt
from capviewer.workflow.night import OpenRequest
from tests.benchmarks.stopwatch import PAGES, Stopwatch, rest

DESCRIPTOR_ROWS = 8


def edit(watch, window):
    night, key, left = window.night, Qt.Key, Qt.MouseButton.LeftButton
    for press in (key.Key_Home, key.Key_N):
        QTest.keyClick(window, press)
    watch.repeat("accept", lambda: QTest.keyClick(window, key.Key_Return))
    QTest.keyClick(window, key.Key_N)
    edge = QPoint(round(night.eeg.scale.x(night.session.selected.end_ms)), 200)
    steps = cycle((8, 16, 24, 32, 40, 48, 40, 32, 24, 16))
    QTest.mousePress(night.eeg, left, pos=edge)
    watch.repeat(
        "drag", lambda: QTest.mouseMove(night.eeg, edge + QPoint(next(steps), 0)), pause_ms=16
    )
    assert night.gestures.draft
    QTest.mouseRelease(night.eeg, left, pos=edge)


def show_descriptor_rows(window):
    """The first eight rows, with the divider raised if they need it."""
    view, share = window.night.descriptors, 0.7
    window.settings.change(main_traces_only=False)
    window.settings.change(hidden_traces=[row.trace.name for row in view.rows[DESCRIPTOR_ROWS:]])
    while len(view.plots) < DESCRIPTOR_ROWS and share > 0.3:
        window.settings.change(eeg_shares={ANY_MONTAGE: (share := share - 0.02)})
    assert len(view.plots) == DESCRIPTOR_ROWS
    rest(500)


def opened(path):
    """The window with its first page painted and timed, then with detection done."""
    require_qt(window=True)
    application, window = make_application(), MainWindow()
    window.settings.change(montage=ALL_CHANNELS, hint_seen=True, page_s=30)
    window.open(OpenRequest(path, reviewer="benchmark"))
    window.setGeometry(0, 0, 1920, 1080)
    window.showNormal()
    while window.workspace is None:
        application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    watch = Stopwatch(window.night.eeg)
    window.activateWindow()
    while window.tasks.names:
        rest(100)
    assert len(window.night.eeg.pages.style.rows) == 16
    show_descriptor_rows(window)
    return window, watch


def main():
    window, watch = opened(Path(sys.argv[1]))
    night = window.night
    watch.browse(
        turn=lambda: QTest.keyClick(window, Qt.Key.Key_PageDown),
        go_to_start=lambda: QTest.keyClick(window, Qt.Key.Key_Home),
        overview=night.overview,
        margin=150,
    )
    assert night.session.view.start_ms > 29_000 * PAGES, "it did not turn every page"
    edit(watch, window)
    watch.finish()


if __name__ == "__main__":
    main()
