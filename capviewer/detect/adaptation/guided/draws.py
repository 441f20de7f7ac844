"""Whole nights as they might be, drawn from the model, and the CAP rate of each."""

from dataclasses import dataclass

import numpy as np

from capviewer.detect.adaptation.guided.chances import Chances
from capviewer.detect.adaptation.guided.edges import EdgeModel
from capviewer.detect.adaptation.guided.openings import Openings
from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.scoring.phases import MIN_PHASE_MS
from capviewer.scoring.rules import PhaseArrays, Rules, find_sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Lights
from capviewer.scoring.spans import Index, Times

DRAWS = 401


@dataclass(frozen=True, eq=False)
class Marks:
    """Phases in the part of the night that is not settled, in order and at least 2 s apart."""

    opening: Index
    onsets: Times
    ends: Times

    @classmethod
    def of(cls, opening: Index, onsets: Times, ends: Times) -> "Marks":
        """A phase ends in time for the next, and one that is then too short is left out."""
        order = np.argsort(onsets, kind="stable")
        opening, onsets, ends = opening[order], onsets[order], ends[order]
        ends[:-1] = np.minimum(ends[:-1], onsets[1:] - MIN_PHASE_MS)
        kept = ends - onsets >= MIN_PHASE_MS
        return cls(opening[kept], onsets[kept], ends[kept])


@dataclass(frozen=True, eq=False)
class RateRule:
    """How this review's CAP rate is measured."""

    time: ScorableTime
    rules: Rules
    window: Lights

    def rate_pct(self, known: Times, marks: Marks) -> float:
        """Of a night with these marks and the `known` phases, whose rows are onsets and ends."""
        onsets, ends = np.append(known[0], marks.onsets), np.append(known[1], marks.ends)
        order = np.argsort(onsets, kind="stable")
        off, on = self.window
        first, stop = onsets[order].searchsorted([off or 0, np.inf if on is None else on])
        order = order[first:stop]
        phases = PhaseArrays(onsets[order], ends[order], np.zeros(len(order), dtype=np.int64))
        found = find_sequences(phases, self.time.hypnogram, self.rules)
        return self.time.cap_rate_pct(found.starts_ms, found.ends_ms) or 0.0


def draw_night(number: int, openings: Openings, chances: Chances, edge_model: EdgeModel) -> Marks:
    """The same number always gives the same night."""
    rng = np.random.default_rng(number)
    weights = chances.weights + chances.root @ rng.standard_normal(len(chances.weights))
    probability = sigmoid(chances.features @ weights)[openings.place] * openings.share
    # One number for each place, open or not, so that an answer leaves the other places' alone.
    present = np.flatnonzero(rng.random(len(chances.features))[openings.place] < probability)
    shifts = edge_model.drawn_shifts(chances.features[openings.place[present]], rng)
    return Marks.of(present, *openings.edges(shifts, present))
