"""Fit one of the papers' methods to scored nights."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capviewer.detect.classifiers.classifier import USUAL, Examples, Procedure, Recipe
from capviewer.detect.training.calibration import with_thresholds
from capviewer.detect.training.labels import LabelledNight, checked_labels
from capviewer.detect.training.model_file import Model, write_model
from capviewer.detect.training.parallel import in_parallel
from capviewer.detect.training.recipes import RECIPES
from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.output.anonymise import nameless_labels
from capviewer.formats.output.overwrite import MODEL, check_target
from capviewer.progress import Progress, part_of, silent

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
    if method not in RECIPES:
        raise InputError(f"{method!r} cannot be trained. These methods can: {', '.join(RECIPES)}")
    check_target(Path(out), MODEL, overwrite=overwrite)
    prepared = prepare(nights, RECIPES[method], part_of(progress, 0, 0.6), warn)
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
    """All that is learnt, scaling and ranking included, is learnt here and from these nights."""
    subjects = list(dict.fromkeys(item.night.subject for item in prepared))
    examples = [
        item.examples._replace(subject=subjects.index(item.night.subject)) for item in prepared
    ]
    arrays, findings = RECIPES[method].fit(method, examples, how, part_of(progress, 0, 0.9))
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
    return with_thresholds(RECIPES[method], model, examples) if how.calibrated else model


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
