"""The time from a guided answer to the next question, in page turns.

python -m tests.benchmarks.answer_speed [--folder KEEP_NIGHTS_HERE]
"""

import random
import time
from collections import defaultdict

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.benchmarks.probe_capviewer import opened
from tests.benchmarks.stopwatch import rest
from tests.benchmarks.viewers import on_the_usual_night

ROUNDS, PRESSES = 3, 8
#: A quick reviewer's time over a question.
LOOKING_MS = 1000


def measure(path):
    window, watch = opened(path)
    session, rng = window.night.session, random.Random(0)
    timings = defaultdict(list)

    def press(name, *keys):
        for _ in range(PRESSES):
            rest(LOOKING_MS)
            while window.tasks.names:
                rest(50)
            wall, cpu, paints = time.perf_counter(), time.thread_time(), watch.paints
            QTest.keyClick(window, rng.choice(keys))
            for _ in range(3):  # the repaints, but no timer: those are for the pause that follows
                QApplication.sendPostedEvents()
            assert watch.paints > paints, "the page was not painted"
            timings[name].append((time.perf_counter() - wall, time.thread_time() - cpu))

    journal = session.review.journal.path
    size = journal.stat().st_size
    for _ in range(ROUNDS):  # in turn, so that a drifting machine hits both alike
        press("Page turn", Qt.Key.Key_PageDown)
        window.night.guiding.toggle()
        press("Guided answer", Qt.Key.Key_Return, Qt.Key.Key_Delete)
        window.night.guiding.toggle()
    grown_kb = (journal.stat().st_size - size) / 1000
    turn = np.median(timings["Page turn"], axis=0)
    print("| Key | Median, ms | In page turns | CPU, ms | In page turns |\n|---|---|---|---|---|")
    for name, taken in timings.items():
        cells = (
            f"{1000 * s:.1f} | {s / unit:.2f}"
            for s, unit in zip(np.median(taken, axis=0), turn, strict=True)
        )
        print(f"| {name} | {' | '.join(cells)} |")
    print(f"{ROUNDS} sittings of {PRESSES} answers added {grown_kb:.0f} kB to the review.")
    window.close()


if __name__ == "__main__":
    on_the_usual_night(measure, __doc__)
