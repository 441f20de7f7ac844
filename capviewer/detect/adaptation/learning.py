"""Learning from the reviewer: refit the default detector to the part that has been reviewed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from capviewer.detect.adaptation.evidence import Evidence
from capviewer.detect.adaptation.release1.learnt_detection import LearntDetection
from capviewer.detect.adaptation.release1.scorer_model import ScorerModel
from capviewer.detect.adaptation.reviewer_model import AdaptedDetection, Adapter, ReviewerModel
from capviewer.detect.adaptation.stored import METHOD
from capviewer.detect.default import detect_default
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Detection, Tuning
from capviewer.detect.score_detection import release1_detection
from capviewer.detect.training.model_file import Model, read_model, write_model
from capviewer.errors import InputError
from capviewer.formats.output.anonymise import nameless_label
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Phase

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
class Lesson:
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
) -> Lesson:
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
    return Lesson(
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
