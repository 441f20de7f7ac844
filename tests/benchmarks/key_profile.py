"""Where the time of a page turn and of an accept goes, on the night of the viewers' benchmark.

It counts the UI thread's CPU time, which other work on the machine hardly changes.

python -m tests.benchmarks.key_profile [--folder KEEP_NIGHTS_HERE]
"""

import time
from collections import defaultdict
from functools import partial
from statistics import median

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from capviewer.gui.panels.phase_list import PhaseList
from capviewer.gui.panels.progress import ReviewProgress
from capviewer.gui.panels.side_panel import PhaseDetails
from capviewer.gui.panels.status import StatusLine
from capviewer.gui.views.descriptors import DescriptorLabels
from capviewer.gui.views.overview import Overview
from capviewer.gui.views.page import PageView
from capviewer.gui.window import MainWindow
from tests.benchmarks.probe_capviewer import opened
from tests.benchmarks.stopwatch import READING_MS, TURNS, rest
from tests.benchmarks.viewers import on_the_usual_night

PARTS = {
    "The action: edit, journal, selection, values for the plots": [(MainWindow, "attempt")],
    "Painting EEG, lanes and descriptors": [
        (PageView, "paintEvent"),
        (DescriptorLabels, "paintEvent"),
    ],
    "Painting the list of phases": [(PhaseList, "paintEvent")],
    "Painting the other panels, overview and status": [
        (part, "paintEvent") for part in (PhaseDetails, ReviewProgress, StatusLine, Overview)
    ],
}
spent = defaultdict(float)


def timed(part, method):
    def wrapper(self, *arguments):
        began = time.thread_time()
        method(self, *arguments)
        spent[part] += 1000 * (time.thread_time() - began)

    return wrapper


def sample(watch, press):
    spent.clear()
    began = time.thread_time()
    watch.time(press)
    ended, parts = time.thread_time(), {part: spent[part] for part in PARTS}
    rest(READING_MS)
    return parts | {
        "Qt, and the copy to the X server": 1000 * (ended - began) - sum(parts.values()),
        "Total": 1000 * (ended - began),
        "In the pause after it": 1000 * (time.thread_time() - ended),
    }


def profile(path):
    for part, methods in PARTS.items():
        for owner, name in methods:
            setattr(owner, name, timed(part, getattr(owner, name)))
    window, watch = opened(path)
    samples = {Qt.Key.Key_PageDown: [], Qt.Key.Key_Return: []}
    for key in [*samples] * (TURNS // 10):  # in turn, so that a drifting machine hits both alike
        press = partial(QTest.keyClick, window, key)
        samples[key] += [sample(watch, press) for _ in range(11)][1:]
    print("| Median, ms of CPU | Page turn | Accept |\n|---|---|---|")
    for part in samples[Qt.Key.Key_Return][0]:
        cells = (f"{median(s[part] for s in taken):.1f}" for taken in samples.values())
        print(f"| {part} | {' | '.join(cells)} |")
    window.close()


if __name__ == "__main__":
    on_the_usual_night(profile, __doc__)
