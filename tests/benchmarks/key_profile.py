"""Where the time of a page turn and of an accept goes, on the night of the viewers' benchmark.

python -m tests.benchmarks.key_profile [--folder KEEP_NIGHTS_HERE]
"""

import argparse
import os
import tempfile
import time
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import median

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from capviewer.gui.panels.figures import Headline
from capviewer.gui.panels.phase_details import PhaseDetails
from capviewer.gui.panels.phase_list import PhaseList
from capviewer.gui.panels.sheet import Sheet
from capviewer.gui.panels.status import StatusLine
from capviewer.gui.views.overview import Overview
from capviewer.gui.views.page_view import PageView
from capviewer.gui.window import MainWindow
from tests.benchmarks.detection import night
from tests.benchmarks.probe_capviewer import opened
from tests.benchmarks.stopwatch import READING_MS, TURNS, rest
from tests.benchmarks.viewer_nights import write_review
from tests.benchmarks.viewers import virtual_screen

PARTS = {
    "The action: edit, journal, selection": [(MainWindow, "attempt")],
    "Painting EEG, lanes and descriptors": [(PageView, "paintEvent")],
    "Painting the panels, overview and status": [
        (Sheet, "refresh"),
        *(
            (c, "paintEvent")
            for c in (PhaseList, PhaseDetails, Headline, StatusLine, Overview, Sheet)
        ),
    ],
}
spent = defaultdict(float)


def timed(part, method):
    def wrapper(self, *arguments):
        began = time.perf_counter()
        method(self, *arguments)
        spent[part] += 1000 * (time.perf_counter() - began)

    return wrapper


def sample(watch, press):
    spent.clear()
    total, parts = watch.time(press), {part: spent[part] for part in PARTS}
    spent.clear()
    rest(READING_MS)
    return parts | {
        "Qt, and the copy to the X server": total - sum(parts.values()),
        "Total": total,
        "In the pause after it: tables and overview": sum(spent.values()),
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
    print("| Median, ms | Page turn | Accept |\n|---|---|---|")
    for part in samples[Qt.Key.Key_Return][0]:
        cells = (f"{median(s[part] for s in taken):.1f}" for taken in samples.values())
        print(f"| {part} | {' | '.join(cells)} |")
    window.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, virtual_screen() as display:
        os.environ.update(DISPLAY=display, QT_QPA_PLATFORM="xcb", CAPVIEWER_HOME=temporary)
        path = night(options.folder or Path(temporary), 8, 16)
        write_review(path, phases=600, edits_made=0)
        profile(path)


if __name__ == "__main__":
    main()
