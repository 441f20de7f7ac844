"""What one pass through a night takes, with learning and without, and the CAP rate it ends with.

python -m tests.benchmarks.complete_review [--development] [--nights N] [--reviewers flawless]

Simulated reviewers work the real window by key and mouse events, off screen and with nothing
painted. The EEG is simulated, on experts' timelines.
"""

import argparse
import os
import tempfile
from pathlib import Path
from statistics import mean

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from capviewer.formats.registry import read_scoring
from capviewer.gui.application import make_application
from capviewer.gui.window import MainWindow
from capviewer.scoring.parameters import cap_parameters, parameters_for
from capviewer.scoring.spans import total_ms
from capviewer.workflow.night import OpenRequest
from tests.benchmarks.reviewer import CORRECTIONS, DRAGS, Reviewer
from tests.benchmarks.scored_nights import development_nights, held_out_nights
from tests.benchmarks.stopwatch import rest
from tests.detect.adaptation import scorers

REVIEWERS = {
    "flawless": scorers.as_simulated,
    "stricter": scorers.stricter,
    "longer": scorers.longer,
}
_MOST_PAGES = 2000


def finish_work(window):
    """A person takes longer over a page than any work behind the window does."""
    while window.tasks.names:
        rest(10)


def opened(path, folder, learning):
    """The window on a fresh review of the night, which is linked into `folder`."""
    os.environ["CAPVIEWER_HOME"] = str(folder / "home")
    for file in (path, path.with_suffix(".stages.txt")):
        (folder / file.name).symlink_to(file)
    window = MainWindow()
    window.settings.change(page_s=60, learn_as_you_go=learning, hint_seen=True)
    window.showNormal()
    window.resize(1920, 1080)
    window.open(OpenRequest(folder / path.name, reviewer="benchmark"))
    finish_work(window)
    window.activateWindow()
    rest(50)
    window.setUpdatesEnabled(False)
    return window


def measure(path, habits, learning):
    with tempfile.TemporaryDirectory() as folder:
        window = opened(path, Path(folder), learning)
        session, review = window.night.session, window.night.session.review
        truth = read_scoring(path.with_suffix(".truth.csv")).phases
        reviewer = Reviewer(window, habits(session.analysis.source, truth))
        while not review.is_complete:
            reviewer.review_page()
            finish_work(window)
            assert reviewer.counts["pages"] < _MOST_PAGES, "the pass does not end"
        wanted = cap_parameters(
            reviewer.reference, session.state.hypnogram, unscorable=review.unscorable
        )
        counts = reviewer.counts
        corrections = sum(counts[name] for name in CORRECTIONS)
        row = {
            "NREM, min": total_ms(review.coverage.to_see) // 60_000,
            "Phases": len(reviewer.reference),
            "Pages": counts["pages"],
            "Keys, clicks and drags": counts["pages"] + corrections,
            "Drags": sum(counts[name] for name in DRAGS),
            "Corrections": corrections,
            **{name: counts[name] for name in CORRECTIONS},
            "Left wrong": reviewer.left_wrong(),
            "CAP rate off by": parameters_for(review.scoring()).cap_rate_pct - wanted.cap_rate_pct,
        }
        window.close()
        window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return row


def print_row(*cells):
    texts = (f"{round(cell, 2):g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--nights", type=int, help="only so many, spread over the CAP rates")
    parser.add_argument("--reviewers", nargs="+", choices=REVIEWERS, default=list(REVIEWERS))
    options = parser.parse_args()
    paths = development_nights() if options.development else held_out_nights()
    paths = paths[:: len(paths) // (options.nights or len(paths))][: options.nights]
    application = make_application()  # noqa: F841 - the window needs one
    for name in options.reviewers:
        rows = {"off": [], "on": []}
        for path in paths:
            for learning, done in rows.items():
                done.append(row := measure(path, REVIEWERS[name], learning == "on"))
                if not rows["on"]:
                    print_row(f"Reviewer: {name}", "Learning", *row)
                    print_row(*["---"] * (len(row) + 2))
                print_row(path.stem, learning, *row.values())
        for learning, done in rows.items():
            means = (float(mean(abs(row[column]) for row in done)) for column in done[0])
            print_row("Mean, without sign", learning, *means)
        off, on = ([row["Corrections"] for row in done] for done in rows.values())
        saved = [100 - 100 * after / before for before, after in zip(off, on, strict=True)]
        print(
            f"\nLearning saved {100 - 100 * sum(on) / sum(off):.1f} % of the corrections "
            f"({min(saved):.1f} to {max(saved):.1f} % in single nights).\n"
        )


if __name__ == "__main__":
    main()
