"""Fit one of the papers' methods to the seconds of scored nights that a person has labelled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capviewer.detect.classifiers.base import UNLABELLED, USUAL, Examples, Labels, Procedure, Recipe
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.methods import recipe_of
from capviewer.detect.training.calibration import with_thresholds
from capviewer.detect.training.model_file import Model, write_model
from capviewer.detect.training.search import in_parallel
from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.output.anonymise import nameless_labels
from capviewer.formats.output.overwrite import MODEL, check_target
from capviewer.progress import Progress, part_of, silent
from capviewer.scoring.agreement import second_labels, seconds_in, seconds_of
from capviewer.scoring.phases import Phase
from capviewer.scoring.scoring import Event, Scoring
from capviewer.signals.series import Mask, mask_of, runs_of, widened

#: NREM without a phase was not scored if it lasts this many seconds, and would hold this many
#: phases at the scoring's own pace: at either end of the night, and in its middle. In 90 nights
#: scored by experts, only one such end passes these limits, and no middle.
_UNSCORED_END, _UNSCORED_MIDDLE = (600, 20), (1800, 40)
#: Sequences cannot be told from labels that come in shorter stretches than this.
_CONTINUOUS_S = 600


@dataclass(frozen=True)
class LabelledNight:
    """A scored night, and which of its seconds a person has really labelled."""

    name: str
    source: DetectorInput
    phases: Sequence[Phase]
    #: Nights of one subject are left out together.
    subject: str
    #: Which seconds are labelled. None: all of them.
    labelled: Mask | None = None
    #: The file or review that the labels come from, in words.
    labels_from: str = ""

    def opened(self) -> DetectorInput:
        """A fresh copy of the source, so that a hundred nights' EEG does not pile up in memory."""
        return DetectorInput(self.source.recording, self.source.derivation, self.source.hypnogram)

    def is_labelled(self, phase: Phase) -> bool:
        """Whether at least half of it lies in labelled time."""
        if self.labelled is None:
            return True
        own = self.labelled[seconds_of(phase.onset_ms, phase.end_ms)]
        return bool(2 * own.sum() >= len(own))

    @property
    def unlabelled(self) -> list[Event]:
        holes = [] if self.labelled is None else runs_of(~self.labelled)
        return [Event(1000 * start, 1000 * stop, "Not labelled") for start, stop in holes]

    @property
    def labelled_s(self) -> int:
        """The labelled seconds of NREM."""
        nrem = self.source.nrem
        return int(np.sum(nrem if self.labelled is None else nrem & self.labelled))

    @property
    def labelled_pct(self) -> float:
        return 100 * self.labelled_s / max(int(self.source.nrem.sum()), 1)

    @property
    def has_cap_rate(self) -> bool:
        """Whether nearly all labels lie in long stretches, unlike those of scattered pages."""
        if self.labelled is None or self.labelled_pct > 95:
            return True
        nrem = self.source.nrem
        stretches = (run for run in runs_of(self.labelled) if run[1] - run[0] >= _CONTINUOUS_S)
        return bool(np.sum(mask_of(stretches, len(nrem)) & nrem) >= 0.9 * self.labelled_s)


def labelled_seconds(scoring: Scoring, nrem: Mask) -> Mask:
    """The seconds that a person decided or saw. The rest is not known to be background."""
    count = len(nrem)
    spans = {phase: (phase.onset_ms, phase.end_ms) for phase in scoring.phases}
    undecided = seconds_in((span for p, span in spans.items() if not p.is_decided_by_eye), count)
    decided = seconds_in(spans.values(), count) & ~undecided
    seen = _covered(decided, nrem) if scoring.seen is None else seconds_in(scoring.seen, count)
    # Where an undecided phase really starts and ends is as unknown as whether it is one.
    labelled = decided | (seen & ~widened(undecided, 2, 2))
    return labelled & ~seconds_in((event[:2] for event in scoring.unscorable), count)


def checked_labels(night: LabelledNight, source: DetectorInput) -> Labels:
    """The class of each second of the recording; the scoring may run on past its end."""
    labels = second_labels(night.phases, source.seconds)
    if night.labelled is not None:
        labels[~night.labelled] = UNLABELLED
    if not source.usable.any():
        raise InputError(f"{source.derivation.name} has no usable EEG in NREM sleep")
    if not np.any(labels[source.usable] > 0):
        raise InputError("none of its A-phases lies in usable NREM sleep within the recording")
    return labels


def _covered(in_phase: Mask, nrem: Mask) -> Mask:
    """The part of the night that a file's scorer went through, as its phases show it."""
    gaps = [(run, int(nrem[slice(*run)].sum())) for run in runs_of(~in_phase)]
    # The pace leaves out the longest gaps, since those are the ones in question.
    usual = sorted(length for _, length in gaps if length)[:-3]
    if not usual:
        return np.ones(len(nrem), dtype=bool)
    interval_s = (sum(usual) + np.sum(in_phase & nrem)) / len(usual)
    unscored = []
    for (start, stop), length in gaps:
        least_s, phases = _UNSCORED_END if start == 0 or stop == len(nrem) else _UNSCORED_MIDDLE
        if length >= max(least_s, phases * interval_s):
            unscored.append((start, stop))
    return ~mask_of(unscored, len(nrem))


#: Told of each night that is left out, and why.
Warn = Callable[[str], None]
_LIBRARIES = (
    "scipy.signal", "sklearn.covariance", "sklearn.decomposition",
    "sklearn.discriminant_analysis", "sklearn.ensemble", "sklearn.svm",
)  # fmt: skip


def unheard(message: str) -> None:
    """The `Warn` of callers who do not care."""


class Prepared(NamedTuple):
    """A night's examples for one recipe."""

    night: LabelledNight
    examples: Examples


def train(
    nights: Sequence[LabelledNight],
    method: str,
    out: Path,
    how: Procedure = USUAL,
    progress: Progress = silent,
    warn: Warn = unheard,
    overwrite: bool = False,
) -> Model:
    """Fit the method to every night that can be used, and save the model as `out`."""
    recipe = recipe_of(method)
    check_target(Path(out), MODEL, overwrite=overwrite)
    prepared = prepare(nights, recipe, part_of(progress, 0, 0.6), warn)
    model = fit_model(method, prepared, how, part_of(progress, 0.6, 1))
    write_model(out, model, overwrite=overwrite)
    return model


def prepare(
    nights: Sequence[LabelledNight], recipe: Recipe, progress: Progress, warn: Warn
) -> list[Prepared]:
    """Each night's examples. A night that gives none is named and left out."""
    # Two threads that import one package at once can each get half of it.
    for library in _LIBRARIES:
        import_module(library)

    def attempt(night: LabelledNight, report: Progress) -> Prepared | str:
        try:
            return Prepared(night, _examples(night, recipe, named(report, night.name)))
        except EXPECTED_ERRORS as error:
            return f"{night.name} is left out: {describe(error)}"

    results = in_parallel(attempt, nights, progress)
    reasons = [result for result in results if isinstance(result, str)]
    if len(reasons) == len(results):
        raise InputError(" ".join(["there is no night to train on.", *reasons[:1]]))
    for reason in reasons:
        warn(reason)
    return [result for result in results if isinstance(result, Prepared)]


def fit_model(
    method: str, prepared: Sequence[Prepared], how: Procedure, progress: Progress
) -> Model:
    """Fit a model. Everything, scaling and ranking included, is learnt from these nights alone."""
    subjects = list(dict.fromkeys(item.night.subject for item in prepared))
    examples = [
        item.examples._replace(subject=subjects.index(item.night.subject)) for item in prepared
    ]
    recipe = recipe_of(method)
    arrays, findings = recipe.fit(method, examples, how, part_of(progress, 0, 0.9))
    simulated = sum(item.night.source.recording.simulated for item in prepared)
    channels = {
        channel
        for item in prepared
        for channel in nameless_labels(item.examples.channels, item.night.source.recording)
    }
    # Counts only: a file's name is often the patient's.
    provenance = {
        "simulated": simulated > 0,
        "nights": len(prepared),
        "simulated_nights": simulated,
        "sleepers": len(subjects),
        "seconds": sum(len(night.y) for night in examples),
        "seconds_scored_as_A": sum(int(np.count_nonzero(night.y)) for night in examples),
        "channels": sorted(channels),
        "search": "the paper's full grid" if how.full_grid else "short",
        "calibrated": how.calibrated,
    }
    model = Model(method, arrays, {**provenance, **findings})
    progress(0.9, "Calibrating" if how.calibrated else "Fitting")
    return with_thresholds(recipe, model, examples) if how.calibrated else model


def model_without(
    subject: str, method: str, prepared: Sequence[Prepared], how: Procedure, progress: Progress
) -> Model:
    """The model that scores this subject: the one that `train` makes of the other nights."""
    require_two_subjects([item.night for item in prepared])
    others = [item for item in prepared if item.night.subject != subject]
    return fit_model(method, others, how, progress)


def require_two_subjects(nights: Sequence[LabelledNight]) -> None:
    if len({night.subject for night in nights}) < 2:
        raise InputError("leaving one subject out takes the nights of at least two subjects")


def named(progress: Progress, name: str) -> Progress:
    return lambda fraction, message: progress(fraction, f"{name}: {message}")


def _examples(night: LabelledNight, recipe: Recipe, progress: Progress) -> Examples:
    progress(0, "Reading")
    source = night.opened()
    examples = recipe.examples(source, checked_labels(night, source), progress)
    if not len(examples.y):
        raise InputError("its channels are never usable at the same time")
    return examples
