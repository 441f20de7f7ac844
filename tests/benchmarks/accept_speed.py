"""Shift+Enter on a 60-s page with learning on, against release 2's Enter on its 30-s page.

python -m tests.benchmarks.accept_speed CHECKOUT_OF_RELEASE_2 [--folder KEEP_NIGHTS_HERE]

Both open the viewer benchmark's night, in turn. Before each Shift+Enter the doubtful proposals
are rejected, untimed, so that there is something to learn.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean, median

ROUNDS, PRESSES, READING_MS = 2, 60, 400


def probe(path):
    """Time the key in whichever release is on the path, from the press to the finished paint."""
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication

    from tests.benchmarks.probe_capviewer import opened
    from tests.benchmarks.stopwatch import rest

    window, watch = opened(path)
    session, by_pages = window.night.session, hasattr(window.settings.now, "learn_as_you_go")
    modifier = Qt.KeyboardModifier.ShiftModifier if by_pages else Qt.KeyboardModifier.NoModifier
    window.settings.change(page_s=60 if by_pages else 30)
    timings = []
    for _ in range(PRESSES):
        for phase in session.state.live.between(*session.view.page) if by_pages else ():
            if phase.status == "proposed" and phase.confidence < 0.8:
                session.select(phase)
                QTest.keyClick(window, Qt.Key.Key_Delete)
        rest(READING_MS)
        while window.tasks.names:
            rest(50)
        wall, cpu, paints = time.perf_counter(), time.thread_time(), watch.paints
        QTest.keyClick(window, Qt.Key.Key_Return, modifier)
        for _ in range(3):  # the repaints, but no timer: those are for the pause that follows
            QApplication.sendPostedEvents()
        timings.append((1000 * (time.perf_counter() - wall), 1000 * (time.thread_time() - cpu)))
        assert watch.paints > paints, "the page was not painted"
    assert not by_pages or session.analysis.choice.learnt, "nothing was learnt"
    print(json.dumps(timings), flush=True)
    os._exit(0)


def timed(checkout, night, display):
    with tempfile.TemporaryDirectory() as folder:
        for file in (night, night.with_suffix(".stages.txt")):
            Path(folder, file.name).symlink_to(file)
        environment = os.environ | {"PYTHONPATH": str(checkout), "CAPVIEWER_HOME": folder}
        environment |= {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
        command = [sys.executable, "-P", __file__, "--probe", str(Path(folder, night.name))]
        printed = subprocess.check_output(command, cwd=checkout, env=environment, text=True)
    return json.loads(printed.splitlines()[-1])


def main():
    from tests.benchmarks.detection import night
    from tests.benchmarks.viewers import virtual_screen

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release_2", type=lambda text: Path(text).resolve())
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    checkouts = {"Release 2, Enter": options.release_2, "Shift+Enter": Path(__file__).parents[2]}
    timings = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as temporary, virtual_screen() as display:
        path = night(options.folder or Path(temporary), 8, 16).resolve()
        for _ in range(ROUNDS):
            for name, checkout in checkouts.items():
                timings[name] += timed(checkout, path, display)
    print("| Key | Median, ms | CPU of the window's thread: median | mean | most |")
    print("|---|---|---|---|---|")
    for name, taken in timings.items():
        wall, cpu = zip(*taken, strict=True)
        figures = (median(wall), median(cpu), mean(cpu), max(cpu))
        print(f"| {name} | {' | '.join(f'{figure:.1f}' for figure in figures)} |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--probe"]:
        probe(Path(sys.argv[2]))
    else:
        main()
