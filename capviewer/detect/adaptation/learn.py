"""Learning from the reviewer: refit the default detector to the part that has been reviewed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from capviewer.detect.adaptation.candidates import PRIOR, survey
from capviewer.detect.adaptation.evidence import Evidence
from capviewer.detect.adaptation.logistic import fit_logistic, sigmoid
from capviewer.detect.adaptation.observations import findings_of
from capviewer.detect.adaptation.regressions import (
    EDGE_PRIOR_MS,
    METHOD,
    USUAL_SUBTYPES,
    EdgeModel,
    Stored,
    SubtypeFeatures,
    shifts,
)
from capviewer.detect.adaptation.release1 import LearntDetection, ScorerModel
from capviewer.detect.default.band_scores import STEPS
from capviewer.detect.default.detector import DefaultDetection, detect_default
from capviewer.detect.inputs import EDITION, DetectorInput
from capviewer.detect.interface import Detection, Tuning
from capviewer.detect.score_detection import fast_steps, release1_detection
from capviewer.detect.training.model_file import Model, read_model, write_model
from capviewer.errors import InputError
from capviewer.formats.output.anonymise import nameless_label
from capviewer.progress import Progress, silent
from capviewer.scoring.agreement import seconds_in
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import MAX_PHASE_MS, MIN_PHASE_MS, Phase, Status, Subtype
from capviewer.scoring.spans import IntervalSet, Timeline, Times, columns
from capviewer.signals.series import Series, run_edges
from capviewer.signals.stretches import means

#: No sensitivity proposes what is less likely than this. Such a burst is kept only to be clicked.
_LEAST_CHANCE = 0.02
#: A burst is judged against this many seconds before it.
_BEFORE_S = 20
#: The number of contrast features, and the standard deviation of their weights before any evidence.
_CONTRASTS, _CONTRAST_SPREAD = 5, 1.0
#: The edges are fitted again this often, each time with the far-off ones pulled in.
_EDGE_ROUNDS = 5

_LEAST_PHASES = 8
_LEAST_BACKGROUND_S = 120
_FOLDS = 4
#: A smaller share of the corrections is not worth new proposals.
_LEAST_GAIN_SHARE = 0.05
#: With fewer phases than this, cross-validation cannot tell a gain from chance.
ENOUGH_PHASES = 20
#: Light and deep sleep look so unlike that each needs phases of its own...
_ENOUGH_IN_EACH_DEPTH = 8
#: ...if it is this share of the NREM that is left to review.
_MUCH_OF_THE_REST = 0.2


@dataclass(frozen=True)
class ReviewerModel(Stored):
    """How one reviewer scores, in a few dozen numbers. The defaults are the detector's own."""

    VERSION: ClassVar[int] = 3
    #: Strictness: the weights that give each place its log-odds.
    place_weights: tuple[float, ...] = tuple(mean for mean, _ in PRIOR.values())
    contrast_weights: tuple[float, ...] = (0.0,) * _CONTRASTS
    #: Edges: the weights that give the shift of each onset, and then those for each end.
    edge_weights: tuple[float, ...] = (0.0,) * (2 * len(EDGE_PRIOR_MS))
    subtype_weights: tuple[float, ...] = USUAL_SUBTYPES
    #: The edition of the default detector whose bursts the weights are for.
    edition: int = EDITION


class Adapter:
    """Fits reviewer models to one night, and applies them to it."""

    def __init__(self, default: DefaultDetection) -> None:
        self._places, self._features = survey(default)
        self._contrasts = (
            _contrasts(default, self._places.outlines) * ~self._places.is_quiet[:, None]
        )
        self._subtypes = SubtypeFeatures(default.source)
        self._allowed = IntervalSet(*(1000 * run_edges(default.source.scorable).astype(np.int64).T))

    def fit(self, evidence: Evidence) -> ReviewerModel:
        judged = [(start, end) for start, end in (1000 * run_edges(evidence.judged)).tolist()]
        findings = findings_of(self._places, evidence.phases, (), judged)
        rows = np.hstack([self._features, self._contrasts])[findings.examined]
        mean, spread = np.array([*PRIOR.values(), *[(0, _CONTRAST_SPREAD)] * _CONTRASTS]).T
        weights = fit_logistic(rows, findings.holds_phase[findings.examined], mean, spread**-2)
        return ReviewerModel(
            _rounded(weights[:-_CONTRASTS]),
            _rounded(weights[-_CONTRASTS:]),
            _rounded(_edge_weights(self._features[findings.holds_phase], findings.edge_errors)),
            self._subtype_weights(evidence.phases),
        )

    def candidates(self, model: ReviewerModel) -> list[Phase]:
        """The bursts as this reviewer would mark them, in order and at least 2 s apart.

        Of two that come closer, the less likely gives way.
        """
        log_odds = self._features @ np.array(model.place_weights)
        chance = np.clip(sigmoid(log_odds + self._contrasts @ model.contrast_weights), 0, 0.995)
        moved = shifts(np.reshape(model.edge_weights, (2, -1)), self._features)
        outlines = self._places.outlines
        onsets, ends = np.stack([outlines.starts, outlines.ends]) + np.round(moved, -1).astype(int)
        ends = np.clip(ends, onsets + MIN_PHASE_MS, onsets + MAX_PHASE_MS)
        parts, place, _ = IntervalSet(onsets, ends).cut_by(self._allowed)
        placed: Timeline[Phase] = Timeline()
        is_quiet = self._places.is_quiet
        for part in np.argsort(-chance[place], kind="stable"):
            probability = round(float(chance[place[part]]), 3)
            is_burst = model.edition > 2 and not is_quiet[place[part]]
            if probability < _LEAST_CHANCE and not is_burst:
                continue
            onset, end = _in_free_room(placed, int(parts.starts[part]), int(parts.ends[part]))
            if end - onset >= MIN_PHASE_MS:
                placed.add(Phase(onset, end, Subtype.A1, Status.PROPOSED, probability))
        subtypes = self.subtypes(columns((p.onset_ms, p.end_ms) for p in placed), model)
        return [replace(p, subtype=subtype) for p, subtype in zip(placed, subtypes, strict=True)]

    def subtypes(self, edges: Times, model: ReviewerModel) -> list[Subtype]:
        return self._subtypes.subtypes(edges, model.subtype_weights)

    def _subtype_weights(self, phases: Sequence[Phase]) -> tuple[float, ...]:
        """The usual weights, unless fitted ones get clearly more of these phases right.

        Else an hour of deep sleep, which holds nothing but A1, would drive A2 out of the night.
        """
        fitted = _rounded(self._subtypes.fitted_to(phases))
        edges, wanted = columns((p.onset_ms, p.end_ms) for p in phases), [p.subtype for p in phases]
        new, usual = (
            np.array(self._subtypes.subtypes(edges, weights)) == np.array(wanted)
            for weights in (fitted, USUAL_SUBTYPES)
        )
        is_better = new.sum() - usual.sum() > np.sqrt(np.sum(new != usual) + 1)
        return fitted if is_better else USUAL_SUBTYPES


class AdaptedDetection(DefaultDetection):
    """The default detector, with the probabilities, edges and subtypes of one reviewer."""

    method = METHOD
    _adapter: Adapter | None = None

    def __init__(
        self, source: DetectorInput, reviewer: ReviewerModel, progress: Progress = silent
    ) -> None:
        super().__init__(source.in_edition(reviewer.edition), progress)
        self.reviewer, self._adapter = reviewer, Adapter(self)
        self._candidates = self._adapter.candidates(reviewer)

    def subtype_of(self, onset_ms: int, end_ms: int) -> Subtype:
        if self._adapter is None:  # the default's own candidates are still being found
            return super().subtype_of(onset_ms, end_ms)
        return self._adapter.subtypes(columns([(onset_ms, end_ms)]), self.reviewer)[0]


def _contrasts(default: DefaultDetection, outlines: IntervalSet) -> Series:
    """A row for each outline: how high its scores stand, and how high they stood before it.

    Each score counts by the outline's share of slow or of fast rhythms, which is a column too.
    """
    rhythms, starts = default.rhythms, outlines.starts * STEPS // 1000
    stops = np.maximum(outlines.ends * STEPS // 1000, starts + 1)
    share = means(1.0 * fast_steps(default.source, rhythms), starts, stops)
    table = [share - 0.3]
    for weight, score in ((1 - share, rhythms.momentary_slow), (share, rhythms.momentary_fast)):
        tamed = np.clip(np.nan_to_num(score), -1, 5)
        table.append(weight * (means(tamed, starts, stops) - 1.2))
        table.append(weight * 2 * means(tamed, starts - _BEFORE_S * STEPS, starts))
    return np.stack(table, axis=1)


def _edge_weights(features: Series, errors: Times) -> Series:
    """Huber's regression. An edge that is far off takes one drag, however far that is."""
    weights = EdgeModel.of(features, errors).weights
    for _ in range(_EDGE_ROUNDS):
        fitted = shifts(weights, features)
        pulled_in = np.clip(errors, fitted - MIN_PHASE_MS, fitted + MIN_PHASE_MS)
        weights = EdgeModel.of(features, pulled_in.astype(np.int64)).weights
    return weights.ravel()


def _in_free_room(placed: Timeline[Phase], onset: int, end: int) -> tuple[int, int]:
    for other in placed.between(onset - MIN_PHASE_MS, end + MIN_PHASE_MS):
        if other.onset_ms + other.end_ms < onset + end:
            onset = max(onset, other.end_ms + MIN_PHASE_MS)
        else:
            end = min(end, other.onset_ms - MIN_PHASE_MS)
    return onset, end


def _rounded(values: Series) -> tuple[float, ...]:
    return tuple(np.round(values, 4).tolist())


@dataclass(frozen=True, eq=False)
class AdaptationResult:
    """What was learnt, and whether it would have saved the reviewer any corrections."""

    detection: AdaptedDetection
    #: It proposes what the reviewer is more likely to keep than not.
    tuning: Tuning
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
    def shows_gain(self) -> bool:
        """Whether it saves corrections in the kind of sleep that has been reviewed."""
        saved = self.corrections_before - self.corrections_after
        least = max(self.by_chance, _LEAST_GAIN_SHARE * self.corrections_before)
        return self.phase_count >= ENOUGH_PHASES and saved > least

    @property
    def improved(self) -> bool:
        """Whether it can be expected to save corrections in all the rest of the night."""
        return self.shows_gain and not self.lacking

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
    current: Detection | None,
    tuning: Tuning,
    unscorable: Sequence[tuple[int, int]] = (),
) -> AdaptationResult:
    """Learn from a review, and test that against the `current` detection, or else the default.

    Only the `seen` stretches count as background, and nothing counts in the `unscorable` ones.
    """
    source = source.in_edition(EDITION)
    evidence = Evidence.of(phases, seen, source.usable & ~seconds_in(unscorable, source.seconds))
    _require_enough(evidence)
    default = detect_default(source)
    # A missed burst takes one click and a false one takes one key, so the cut is at even odds.
    adapter, even = Adapter(default), default.tuning_for(0.5, Tuning())
    proposed, cut = (current or default).propose(tuning), default.threshold(even)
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
        even,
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
    """The detection that follows stored `parameters`, on this night or another."""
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
    if np.array_equal(stored.get("version", 0), 2):  # release 2 weighed no contrasts
        stored = {**stored, "version": 3, "edition": 2, "contrast_weights": [0.0] * _CONTRASTS}
    model = ReviewerModel.from_json(stored)
    if not 2 <= model.edition <= EDITION:
        raise InputError("what was learnt comes from another version of capviewer: learn again")
    return model


def _detection(
    source: DetectorInput, learnt: ReviewerModel | ScorerModel, progress: Progress
) -> Detection:
    if isinstance(learnt, ScorerModel):
        return LearntDetection.of(release1_detection(source.in_edition(2), progress), learnt)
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
    if len(evidence.phases) < ENOUGH_PHASES:
        return f"Review at least {ENOUGH_PHASES} phases first."
    return ""


def _require_enough(evidence: Evidence) -> None:
    if len(evidence.phases) < _LEAST_PHASES:
        raise InputError(
            f"There is too little to learn from: accept or draw at least {_LEAST_PHASES} phases "
            f"in NREM, one by one. So far there are {len(evidence.phases)}."
        )
    if np.sum(evidence.judged & ~evidence.in_phase) < _LEAST_BACKGROUND_S:
        raise InputError(
            "There is too little to learn from: go through at least "
            f"{_LEAST_BACKGROUND_S // 60} min of the EEG between phases as well."
        )
