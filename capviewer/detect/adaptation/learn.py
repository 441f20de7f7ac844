"""Learning from the reviewer: refit the default detector to the part that has been reviewed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from capviewer.detect.adaptation.candidates import PRIOR, survey
from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.detect.adaptation.observations import findings_of
from capviewer.detect.adaptation.regressions import (
    EDGE_PRIOR_MS,
    METHOD,
    USUAL_SUBTYPES,
    EdgeModel,
    Stored,
    SubtypeFeatures,
    fit_chances,
    shifts,
)
from capviewer.detect.adaptation.release1 import LearntDetection, ScorerModel
from capviewer.detect.default.detector import DefaultDetection, detect_default
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Detection, Tuning
from capviewer.detect.score_detection import release1_detection
from capviewer.detect.training.model_file import Model, read_model, write_model
from capviewer.errors import InputError
from capviewer.formats.output.anonymise import nameless_label
from capviewer.progress import Progress, silent
from capviewer.scoring.agreement import second_labels, seconds_in, seconds_of
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import MAX_PHASE_MS, MIN_PHASE_MS, Phase, Status, Subtype
from capviewer.scoring.spans import IntervalSet, Timeline, Times, columns
from capviewer.signals.series import Mask, Series, mask_of, run_edges, widened

# -- What a review says about its reviewer, and how many corrections it would ask of proposals.

#: One row for each phase: its onset and end, in seconds.
Edges = NDArray[np.floating]

#: An edge this far off needs moving, as a comparison then marks "different duration".
TOLERANCE_S = MIN_PHASE_MS / 1000
#: A missed phase has to be found, and both its edges placed.
_COST_OF_A_MISS = 2


@dataclass(frozen=True, eq=False)
class Evidence:
    #: The phases that the reviewer accepted one by one, in order.
    phases: Sequence[Phase]
    #: The seconds that the reviewer has decided on, as A-phase or as background.
    judged: Mask

    @classmethod
    def of(
        cls, phases: Sequence[Phase], seen: Sequence[tuple[int, int]], usable: Mask
    ) -> "Evidence":
        def seconds(these: Iterable[Phase]) -> Mask:
            return seconds_in(((p.onset_ms, p.end_ms) for p in these), len(usable))

        decided = sorted(p for p in phases if p.is_decided_by_eye)
        # Where an unreviewed phase really starts and ends is as unknown as whether it is one.
        undecided = widened(seconds(p for p in phases if not p.is_decided_by_eye), 2, 2)
        judged = (seconds_in(seen, len(usable)) & ~undecided) | seconds(decided)
        judged &= usable
        return cls([p for p in decided if p.is_live], judged).within(judged)

    def within(self, part: Mask) -> "Evidence":
        judged = self.judged & part
        kept = [p for p in self.phases if judged[seconds_of(p.onset_ms, p.end_ms)].any()]
        return Evidence(kept, judged)

    def folds(self, count: int) -> list[Mask]:
        """Consecutive parts of the night with equally many phases, cut between two phases."""
        firsts = [len(self.phases) * fold // count for fold in range(1, count)]
        cuts = [round((self.edges[i - 1, 1] + self.edges[i, 0]) / 2) for i in firsts]
        bounds = [0, *cuts, len(self.judged)]
        return [mask_of([(bounds[i], bounds[i + 1])], len(self.judged)) for i in range(count)]

    @cached_property
    def edges(self) -> Edges:
        return edges_of(self.phases)

    @cached_property
    def in_phase(self) -> Mask:
        return second_labels(self.phases, len(self.judged)) > 0

    @cached_property
    def _judged_before(self) -> NDArray[np.int64]:
        return np.concatenate([[0], np.cumsum(self.judged)])

    def corrections(self, proposals: Sequence[Phase]) -> NDArray[np.int64]:
        """For each minute of the night, the corrections that these proposals would need."""
        proposed = edges_of(proposals)
        costs = np.append(self._for_each_phase(proposals), self._for_each_proposal(proposed))
        minutes = np.append(self.edges[:, 0], proposed[:, 0]).astype(np.intp) // 60
        return np.bincount(minutes, costs, len(self.judged) // 60 + 1).astype(np.int64)

    def _for_each_phase(self, proposals: Sequence[Phase]) -> list[int]:
        """Finding it; or merging its proposals, moving their edges and changing the subtype."""
        proposed, costs = edges_of(proposals), []
        for phase, edges, first, stop in zip(
            self.phases, self.edges, *_overlapping(self.edges, proposed), strict=True
        ):
            if stop <= first:
                costs.append(_COST_OF_A_MISS)
                continue
            moves = np.abs(edges - (proposed[first, 0], proposed[stop - 1, 1])) >= TOLERANCE_S
            retype = proposals[first].subtype is not phase.subtype
            costs.append(int(stop - first - 1 + moves.sum() + retype))
        return costs

    def _for_each_proposal(self, proposed: Edges) -> NDArray[np.intp]:
        """Splitting it, or rejecting it where the reviewer has background."""
        first, stop = _overlapping(proposed, self.edges)
        onsets, ends = np.clip(proposed.astype(np.intp), 0, len(self.judged)).T
        judged_s = self._judged_before[ends] - self._judged_before[onsets]
        return np.where(stop > first, stop - first - 1, 2 * judged_s > ends - onsets)


def edges_of(phases: Sequence[Phase]) -> Edges:
    return np.array([(p.onset_ms, p.end_ms) for p in phases], dtype=float).reshape(-1, 2) / 1000


def _overlapping(these: Edges, others: Edges) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each of these, the range of the others that it overlaps."""
    return (
        np.searchsorted(others[:, 1], these[:, 0], side="right"),
        np.searchsorted(others[:, 0], these[:, 1], side="left"),
    )


# -- How one reviewer scores, as a few dozen numbers, and the detection that follows them.
#
# The numbers are those that the guided review learns, with the subtypes added.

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


# -- Learning from the reviewer: refit the default detector to the part that has been reviewed.

LEAST_PHASES = 8
LEAST_BACKGROUND_S = 120
_FOLDS = 4
#: A smaller share of the corrections is not worth new proposals.
_LEAST_GAIN_SHARE = 0.05
#: With fewer phases than this, cross-validation cannot tell a gain from chance.
_ENOUGH_PHASES = 20
#: Light and deep sleep look so unlike that each needs phases of its own...
_ENOUGH_IN_EACH_DEPTH = 8
#: ...if it is this share of the NREM that is left to review.
_MUCH_OF_THE_REST = 0.2


@dataclass(frozen=True, eq=False)
class AdaptationResult:
    #: Fitted for a sensitivity of 0.5.
    detection: AdaptedDetection
    #: How many accepted phases, and how many seconds in all, it was learnt from.
    phase_count: int
    judged_s: int
    #: The corrections that the reviewed part asks of the detector in use, and of this one.
    #: The second is cross-validated: each part is proposed by a fit on the other parts.
    corrections_before: int
    corrections_after: int
    #: The standard error of their difference.
    by_chance: float
    #: What more the reviewer must do before those counts say anything of the rest. Empty: nothing.
    lacking: str

    @property
    def improved(self) -> bool:
        before, after = self.corrections_before, self.corrections_after
        return not self.lacking and before - after > max(self.by_chance, _LEAST_GAIN_SHARE * before)

    @property
    def summary(self) -> str:
        before, after = self.corrections_before, self.corrections_after
        source = f"{self.phase_count} phases in {self.judged_s / 60:.0f} min of your review"
        test = f"Tried on reviewed parts that it had not learnt from, it needs {after} corrections"
        if self.lacking:
            return (
                f"Learning lacks evidence: {source} cannot show whether it would save corrections "
                f"in the rest of the night. {self.lacking}"
            )
        if self.improved:
            saved = 100 * (before - after) / before
            return f"Learnt from {source}. {test} instead of {before} ({saved:.0f} % fewer)."
        return (
            f"No gain from {source}. {test}, and the detector in use needs {before}. "
            "Reviewing more of the night may help."
        )

    @property
    def parameters(self) -> dict[str, Any]:
        return self.detection.reviewer.to_json()

    def save(self, path: Path, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
        source = self.detection.source
        provenance = {
            "learnt_from": "one review",
            "simulated": source.recording.simulated,
            "channel": nameless_label(source.derivation.name, source.recording),
            "phases": self.phase_count,
            "reviewed_s": self.judged_s,
            "corrections_before": self.corrections_before,
            "corrections_cross_validated": self.corrections_after,
        }
        arrays = {name: np.asarray(value) for name, value in self.parameters.items()}
        recording = [source.recording.path] if source.recording.path else []
        write_model(path, Model(METHOD, arrays, provenance), [*inputs, *recording], overwrite)


def learn(
    source: DetectorInput,
    phases: Sequence[Phase],
    seen: Sequence[tuple[int, int]],
    current: Detection,
    tuning: Tuning,
) -> AdaptationResult:
    """Learn from a whole review. Only the `seen` stretches, in ms, count as background."""
    evidence = Evidence.of(phases, seen, source.usable)
    _require_enough(evidence)
    default = detect_default(source)
    adapter, cut = Adapter(default), default.threshold(Tuning())
    proposed = current.propose(tuning)
    before, after = np.zeros((2, source.seconds // 60 + 1), dtype=np.int64)
    # The matrices are small, and on a busy computer BLAS threads spend seconds waiting for turns.
    with threadpool_limits(1, "blas"):
        for fold in evidence.folds(_FOLDS):
            held_out = evidence.within(fold)
            candidates = adapter.candidates(adapter.fit(evidence.within(~fold)))
            before += held_out.corrections(proposed)
            after += held_out.corrections([p for p in candidates if (p.confidence or 0) >= cut])
        detection = AdaptedDetection(source, adapter.fit(evidence))
    return AdaptationResult(
        detection,
        phase_count=len(evidence.phases),
        judged_s=int(evidence.judged.sum()),
        corrections_before=int(before.sum()),
        corrections_after=int(after.sum()),
        by_chance=float(np.linalg.norm(before - after)),
        lacking=_lacking(source, evidence),
    )


def restore(
    source: DetectorInput, parameters: Mapping[str, Any], progress: Progress = silent
) -> Detection:
    """The detection that a lesson's `parameters` stand for, on this night or another."""
    return _detection(source, _read(parameters), progress)


def run(source: DetectorInput, model: Path, progress: Progress) -> Detection:
    arrays = read_model(model).arrays
    try:
        learnt = _read(arrays)
    except InputError as error:
        raise InputError(f"{model}: {error}") from error
    return _detection(source, learnt, progress)


def _read(stored: Mapping[str, Any]) -> ReviewerModel | ScorerModel:
    if ScorerModel.wrote(stored):
        return ScorerModel.from_json(stored)
    return ReviewerModel.from_json(stored)


def _detection(
    source: DetectorInput, learnt: ReviewerModel | ScorerModel, progress: Progress
) -> Detection:
    if isinstance(learnt, ScorerModel):
        return LearntDetection.of(release1_detection(source, progress), learnt)
    return AdaptedDetection(source, learnt, progress)


def _lacking(source: DetectorInput, evidence: Evidence) -> str:
    deep = source.stage_values({Stage.N3: 1, Stage.N4: 1}) > 0
    rest = source.usable & ~evidence.judged
    for name, depth in (("deep", deep), ("light", ~deep)):
        count, share = len(evidence.within(depth).phases), np.sum(rest & depth) / max(rest.sum(), 1)
        if share >= _MUCH_OF_THE_REST and count < _ENOUGH_IN_EACH_DEPTH:
            return (
                f"{100 * share:.0f} % of the NREM that is left is {name} sleep, where you have "
                f"accepted {count or 'no'} phase{'' if count == 1 else 's'}. "
                f"Review at least {_ENOUGH_IN_EACH_DEPTH} there."
            )
    if len(evidence.phases) < _ENOUGH_PHASES:
        return f"Review at least {_ENOUGH_PHASES} phases first."
    return ""


def _require_enough(evidence: Evidence) -> None:
    if len(evidence.phases) < LEAST_PHASES:
        raise InputError(
            f"There is too little to learn from: accept or draw at least {LEAST_PHASES} phases "
            f"in NREM, one by one. So far there are {len(evidence.phases)}."
        )
    if np.sum(evidence.judged & ~evidence.in_phase) < LEAST_BACKGROUND_S:
        raise InputError(
            "There is too little to learn from: go through at least "
            f"{LEAST_BACKGROUND_S // 60} min of the EEG between phases as well."
        )
