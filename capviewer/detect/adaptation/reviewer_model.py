"""How one reviewer scores, as a few dozen numbers, and the detection that follows them.

The numbers are those that the guided review learns, with the subtypes added.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from capviewer.detect.adaptation.evidence import Evidence
from capviewer.detect.adaptation.guided.chances import fit_chances
from capviewer.detect.adaptation.guided.edges import EDGE_PRIOR_MS, EdgeModel, shifts
from capviewer.detect.adaptation.guided.features import PRIOR, survey
from capviewer.detect.adaptation.guided.findings import findings_of
from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.detect.adaptation.stored import METHOD, Stored
from capviewer.detect.adaptation.subtype_model import USUAL_SUBTYPES, SubtypeFeatures
from capviewer.detect.default import DefaultDetection
from capviewer.detect.inputs import DetectorInput
from capviewer.progress import Progress, silent
from capviewer.scoring.phases import MAX_PHASE_MS, MIN_PHASE_MS, Phase, Status, Subtype
from capviewer.scoring.spans import IntervalSet, Timeline, Times, columns
from capviewer.signals.series import Series, run_edges

#: A place less likely than this is no candidate, as no sensitivity would propose it.
_LEAST_CHANCE = 0.02


@dataclass(frozen=True)
class ReviewerModel(Stored):
    """The defaults are those of a reviewer of whom nothing is known."""

    VERSION: ClassVar[int] = 2
    #: Strictness: the weights that give each place its log-odds.
    place_weights: tuple[float, ...] = tuple(mean for mean, _ in PRIOR.values())
    #: Edges: the weights that give the shift of each onset, and then those for each end.
    edge_weights: tuple[float, ...] = (0.0,) * (2 * len(EDGE_PRIOR_MS))
    subtype_weights: tuple[float, ...] = USUAL_SUBTYPES


class Adapter:
    """Fits reviewer models to one night, and applies them to it."""

    def __init__(self, default: DefaultDetection) -> None:
        self._places, self._features = survey(default)
        self._subtypes = SubtypeFeatures(default.source)
        self._allowed = IntervalSet(*(1000 * run_edges(default.source.scorable).astype(np.int64).T))

    def fit(self, evidence: Evidence) -> ReviewerModel:
        judged = [(start, end) for start, end in (1000 * run_edges(evidence.judged)).tolist()]
        findings = findings_of(self._places, evidence.phases, (), judged)
        edge_model = EdgeModel.of(self._features[findings.holds_phase], findings.edge_errors)
        return ReviewerModel(
            _rounded(fit_chances(self._features, findings.holds_phase, findings.examined).weights),
            _rounded(edge_model.weights.ravel()),
            _rounded(self._subtypes.fitted_to(evidence.phases)),
        )

    def candidates(self, model: ReviewerModel) -> list[Phase]:
        """In order and at least 2 s apart. Of two that come closer, the less likely gives way."""
        chance = np.clip(sigmoid(self._features @ np.array(model.place_weights)), 0, 0.995)
        moved = shifts(np.reshape(model.edge_weights, (2, -1)), self._features)
        outlines = self._places.outlines
        onsets, ends = np.stack([outlines.starts, outlines.ends]) + np.round(moved, -1).astype(int)
        ends = np.clip(ends, onsets + MIN_PHASE_MS, onsets + MAX_PHASE_MS)
        parts, place, _ = IntervalSet(onsets, ends).cut_by(self._allowed)
        placed: Timeline[Phase] = Timeline()
        for part in np.argsort(-chance[place], kind="stable"):
            probability = round(float(chance[place[part]]), 3)
            if probability < _LEAST_CHANCE:
                break
            onset, end = _in_free_room(placed, int(parts.starts[part]), int(parts.ends[part]))
            if end - onset >= MIN_PHASE_MS:
                placed.add(Phase(onset, end, Subtype.A1, Status.PROPOSED, probability))
        subtypes = self.subtypes(columns((p.onset_ms, p.end_ms) for p in placed), model)
        return [replace(p, subtype=subtype) for p, subtype in zip(placed, subtypes, strict=True)]

    def subtypes(self, edges: Times, model: ReviewerModel) -> list[Subtype]:
        return self._subtypes.subtypes(edges, model.subtype_weights)


class AdaptedDetection(DefaultDetection):
    """The default detector, with the probabilities, edges and subtypes of one reviewer."""

    method = METHOD
    _adapter: Adapter | None = None

    def __init__(
        self, source: DetectorInput, reviewer: ReviewerModel, progress: Progress = silent
    ) -> None:
        super().__init__(source, progress)
        self.reviewer, self._adapter = reviewer, Adapter(self)
        self._candidates = self._adapter.candidates(reviewer)

    def subtype_of(self, onset_ms: int, end_ms: int) -> Subtype:
        if self._adapter is None:  # the default's own candidates are still being found
            return super().subtype_of(onset_ms, end_ms)
        return self._adapter.subtypes(columns([(onset_ms, end_ms)]), self.reviewer)[0]


def _in_free_room(placed: Timeline[Phase], onset: int, end: int) -> tuple[int, int]:
    for other in placed.between(onset - MIN_PHASE_MS, end + MIN_PHASE_MS):
        if other.onset_ms + other.end_ms < onset + end:
            onset = max(onset, other.end_ms + MIN_PHASE_MS)
        else:
            end = min(end, other.onset_ms - MIN_PHASE_MS)
    return onset, end


def _rounded(values: Series) -> tuple[float, ...]:
    return tuple(np.round(values, 4).tolist())
