"""capviewer against mne-qt-browser, in turn, under Xvfb at 1920×1080. Linux only.

python -m tests.benchmarks.viewers [--folder KEEP_NIGHTS_HERE] [--long] [--cpu] [--starts 3]
    [--against CHECKOUT]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

from tests.benchmarks.detection import night
from tests.benchmarks.viewer_nights import as_bdf, write_review

TIMINGS = {
    "reading": "Page turn at reading pace, ms",
    "held": "Page turn, key held down, ms",
    "jump": "Random jump, ms",
    "accept": "Accept and go to next, ms",
    "drag": "One step of an edge drag, ms",
    "start": "Process start to first page, s",
    "memory": "Peak memory, MB",
}
#: With eight descriptor rows showing.
WANTED_RATIOS = {"reading": 10, "held": 4, "start": 4}


@contextmanager
def virtual_screen():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-dpi", "96", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


def probe(viewer, path, display, *flags, checkout=None):
    """Run one viewer in a new process, and return what it measured."""
    with tempfile.TemporaryDirectory() as home:
        environment = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "CAPVIEWER_HOME": home}
        environment |= {"XDG_CONFIG_HOME": home, "_MNE_FAKE_HOME_DIR": home}
        environment["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
        command = [sys.executable, "-m", f"tests.benchmarks.probe_{viewer}", str(path), *flags]
        environment |= {"PYTHONPATH": str(checkout)} if checkout else {}
        began = time.time()
        output = subprocess.check_output(command, env=os.environ | environment, cwd=checkout)
    result = json.loads(output.splitlines()[-1])
    return result if "start" in result else result | {"start": result["first_page"] - began}


def show(title, columns):
    """The last column is the second over the first."""
    first, second = columns.values()
    print(f"\n| {title} | " + " | ".join(columns) + " | Ratio |\n|---|---|---|---|")
    for key, label in TIMINGS.items():
        cells = [f"{column[key]:.3g}" if key in column else "" for column in (first, second)]
        ratio = f"{second[key] / first[key]:.2f}" if key in first and key in second else ""
        print(f"| {label} | {' | '.join(cells)} | {ratio} |", flush=True)


def report(folder, display, options):
    usual = night(folder, 8, 16)
    write_review(usual, phases=600, edits_made=0)
    viewers, flags = (
        ("capviewer", "mne"),
        ["--whole-night"] * options.long + ["--cpu"] * options.cpu,
    )
    starts = [
        [probe(viewer, usual, display, "--start-only", *flags)["start"] for viewer in viewers]
        for _ in range(options.starts + 1)
    ][1:]  # the first round warms the disk cache, and compiles
    ours, theirs = (probe(viewer, usual, display, *flags) for viewer in viewers)
    start, their_start = map(median, zip(*starts, strict=True))
    columns = {
        "capviewer": ours | {"start": start},
        "mne-qt-browser": theirs | {"start": their_start},
    }
    show("8 h, 16 channels, 512 Hz, 600 phases", columns)
    print()
    for key, wanted in WANTED_RATIOS.items():
        ratio = columns["mne-qt-browser"][key] / columns["capviewer"][key]
        print(
            f"{TIMINGS[key].rpartition(',')[0]}: {ratio:.1f}× as fast (at least {wanted}× wanted)"
        )
    if not options.long:
        return
    long, bdf = night(folder, 72, 16), as_bdf(usual)
    write_review(long, phases=6000, edits_made=10_000)
    write_review(bdf, phases=600, edits_made=0)
    show(
        "With 6,000 phases and 10,000 edits",
        {"8 h": ours, "72 h": probe("capviewer", long, display, *flags)},
    )
    show("The 8-h night", {"EDF": ours, "BDF": probe("capviewer", bdf, display, *flags)})


def against(checkout, folder, display, options):
    """This checkout and another release's in turn, each with its own review and its own probe."""
    usual, here = night(folder, 8, 16).resolve(), Path(__file__).resolve().parents[2]
    write = "import sys, pathlib, tests.benchmarks.viewer_nights as n"
    write += "; n.write_review(pathlib.Path(sys.argv[1]), phases=600, edits_made=0)"
    runs = {here: [], checkout.resolve(): []}
    for each in [*runs] * options.starts:
        environment = os.environ | {"PYTHONPATH": str(each)}
        subprocess.check_call([sys.executable, "-c", write, usual], cwd=each, env=environment)
        runs[each].append(
            probe("capviewer", usual, display, *["--cpu"] * options.cpu, checkout=each)
        )
    ours, theirs = ({k: median(run[k] for run in done) for k in done[0]} for done in runs.values())
    show("8 h, 16 channels, 512 Hz, 600 phases", {"This": ours, checkout.name: theirs})


def on_the_usual_night(measure, description):
    """The command line of a benchmark that drives our window on 8 h of 16 channels."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, virtual_screen() as display:
        os.environ.update(DISPLAY=display, QT_QPA_PLATFORM="xcb", CAPVIEWER_HOME=temporary)
        path = night(options.folder or Path(temporary), 8, 16)
        write_review(path, phases=600, edits_made=0)
        measure(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument(
        "--long",
        action="store_true",
        help="hold the key through the night; add 72 h (4 GB) and BDF",
    )
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a busy machine")
    parser.add_argument("--starts", type=int, default=3)
    parser.add_argument(
        "--against", type=Path, help="a checkout of another release, in place of MNE"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, virtual_screen() as display:
        run = partial(against, options.against) if options.against else report
        run(options.folder or Path(temporary), display, options)


if __name__ == "__main__":
    main()
