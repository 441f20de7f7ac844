"""A flawless reviewer follows the window's own order to the end. What CAP rate, at what cost?

python -m tests.benchmarks.complete_review [--development] [--nights N]

The reviewer knows the reference only where it shows on the page, and works the window's
controllers with nothing painted. The EEG is simulated, on experts' timelines.
"""

import argparse
import os
import tempfile
from statistics import mean

from PySide6.QtCore import QCoreApplication, QObject

from capviewer.detect.adaptation.posterior import NightModel
from capviewer.gui.controllers.editing import Editing
from capviewer.gui.session import Session
from capviewer.gui.settings import SettingsStore
from capviewer.review import edits
from capviewer.review.records import JournalHeader
from capviewer.review.review import Review
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.parameters import cap_parameters, parameters_for
from capviewer.scoring.phases import Status
from capviewer.scoring.spans import Timeline, covers, total_ms
from capviewer.workflow.detection import DetectorChoice, run_detector
from capviewer.workflow.night import open_night
from capviewer.workflow.scoring_files import read_for
from tests.benchmarks.scored_nights import development_nights, held_out_nights


class FlawlessReviewer:
    """Makes each page equal to the reference, and presses Enter. A drag counts as one key."""

    def __init__(self, session, reference):
        self.session, self.editing = session, Editing(session)
        self.reference = Timeline(edits.without_overlaps(reference, session.state.duration_ms))
        self.keys, self.pages = 0, 1
        session.view.moved.connect(self._count_page)

    def step(self):
        """All that it takes to reach the next decision."""
        session, selected = self.session, self.session.selected
        for true in self.reference.between(*session.view.page):
            if not self._there(true):
                self._press(self.editing.add, true)
        if selected is None or selected.status is not Status.PROPOSED:
            session.select(None)
            self._press(self.editing.accept)
            return
        session.select(selected)
        matches = self.reference.between(selected.onset_ms, selected.end_ms)
        true = next((t for t in matches if t not in session.state), None)
        if true is None:
            self._press(self.editing.reject)
            return
        for other in self._there(true):  # a phase that the detector cut in two
            if other != selected:
                self._press(session.commit, edits.reject(other))
        moved = (selected.onset_ms != true.onset_ms) + (selected.end_ms != true.end_ms)
        if moved:
            self.editing.resize(selected, true.onset_ms, true.end_ms)
            self.keys += moved
        # The detector may have joined two phases; the others show once it is cut back.
        for other in matches:
            if not self._there(other):
                self._press(self.editing.add, other)
        session.select(self._there(true)[0])
        self._press(self.editing.accept, true.subtype)
        if not session.state.unreviewed:
            session.select(None)

    def _there(self, true):
        return self.session.state.live.between(true.onset_ms, true.end_ms)

    def _press(self, action, *arguments):
        self.keys += 1
        action(*arguments)

    def _count_page(self):
        self.pages += 1


def session_on(path, parent):
    night = open_night(path)
    review = Review(JournalHeader.of(night.recording, "benchmark"))
    session = Session(night.recording, review, SettingsStore(parent), parent)
    session.commit(Edit(EditKind.LOAD_STAGES, hypnogram=night.hypnogram), founding=True)
    session.set_analysis(
        analysis := run_detector(night.recording, night.hypnogram, DetectorChoice())
    )
    session.model.guide = NightModel(analysis.source)
    proposed = edits.propose(session.state, session.automatic_phases, EditKind.DETECT, {})
    session.commit(proposed, founding=True)
    session.select(next(iter(session.state.live), None), bring_into_view=True)
    return session


def measure(path):
    parent = QObject()
    session = session_on(path, parent)
    review, state = session.review, session.state
    truth = read_for(session.recording, path.with_suffix(".truth.csv")).phases
    reference = cap_parameters(truth, state.hypnogram, unscorable=review.unscorable).cap_rate_pct
    reviewer = FlawlessReviewer(session, truth)

    def error(phases):
        figures = cap_parameters(phases, state.hypnogram, unscorable=review.unscorable)
        return figures.cap_rate_pct - reference

    row = {"Reference, %": reference, "Error unreviewed": error(state.live)}
    while state.unreviewed:
        reviewer.step()
    row |= {"after the proposals": error(state.live), "NREM seen then, %": review.coverage.seen_pct}
    marks, first_pages = [list(state.live)], reviewer.pages
    while not review.is_complete:
        reviewer.step()
        marks.append(list(state.live))
    # Less the few that lie inside another: a review has no overlapping phases.
    missed = [true for true in reviewer.reference if true not in state]
    in_nrem = sum(
        covers(review.coverage.to_see, true.onset_ms, true.onset_ms + 1) for true in missed
    )
    return row | {
        "after a third of the rest": error(marks[len(marks) // 3]),
        "at the end": parameters_for(review.scoring()).cap_rate_pct - reference,
        "Phases missed in scorable NREM": in_nrem,
        "elsewhere": len(missed) - in_nrem,
        "Pages of proposals": first_pages,
        "Unseen pages": reviewer.pages - first_pages,
        "Epochs of NREM": total_ms(review.coverage.to_see) / 30_000,
        "Keys": reviewer.keys,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--nights", type=int, help="only so many, spread over the CAP rates")
    options = parser.parse_args()
    paths = development_nights() if options.development else held_out_nights()
    paths = paths[:: len(paths) // (options.nights or len(paths))][: options.nights]
    application = QCoreApplication([])  # noqa: F841 - the signals need one
    rows = []
    with tempfile.TemporaryDirectory() as home:
        os.environ["CAPVIEWER_HOME"] = home
        for path in paths:
            rows.append(row := measure(path))
            if len(rows) == 1:
                print(f"| Night | {' | '.join(row)} |\n|{'---|' * (len(row) + 1)}")
            print(f"| {path.stem} | {' | '.join(f'{value:.5g}' for value in row.values())} |")
    means = (mean(abs(row[name]) for row in rows) for name in rows[0])
    print(f"| Mean, without sign | {' | '.join(f'{value:.2f}' for value in means)} |")


if __name__ == "__main__":
    main()
