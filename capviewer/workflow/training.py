"""Train, evaluate and learn models on scored nights."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from capviewer.detect.adaptation.learn import AdaptationResult, learn
from capviewer.detect.classifiers.base import USUAL, Procedure
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Tuning
from capviewer.detect.training.evaluation import Evaluation, PhaseTest, evaluate, phase_tests
from capviewer.detect.training.fit import (
    LabelledNight,
    Warn,
    labelled_seconds,
    named,
    train,
    unheard,
)
from capviewer.detect.training.model_file import Model
from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.output.overwrite import MODEL, check_target, require_suffix
from capviewer.progress import Progress, part_of, silent
from capviewer.report.evaluation import evaluation_text, guided_text, phase_test_text
from capviewer.report.evaluation_charts import evaluation_charts, search_chart
from capviewer.scoring.phases import live
from capviewer.scoring.spans import Span
from capviewer.workflow.channel_choice import chosen_derivation
from capviewer.workflow.detection import DetectorChoice, run_detector
from capviewer.workflow.export import check_chart_target, write_charts
from capviewer.workflow.guided_script import Trial, answer_from, summary
from capviewer.workflow.night import Given, Night, load_stages, open_recording
from capviewer.workflow.night_files import night_files_of, recordings_in
from capviewer.workflow.night_scorings import load_scoring_onto, scorings_of
from capviewer.workflow.review_files import review_file
from capviewer.workflow.review_inputs import with_remembered_units
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions

#: Labels for less NREM than this, and for less than half of the night's, are too few to use.
_LEAST_LABELLED_S = 600


@dataclass(frozen=True)
class Corpus:
    """A folder of scored nights, and how to read them."""

    folder: Path
    channel: str | None = None
    reading: ImportOptions = AS_WRITTEN
    reviewer: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)


def labelled_nights(corpus: Corpus, warn: Warn) -> list[LabelledNight]:
    """The folder's nights that have a scoring. Each of the others draws a warning."""
    nights = []
    for path in recordings_in(corpus.folder):
        try:
            nights.append(night := _best_labelled(path, corpus))
        except EXPECTED_ERRORS as error:
            warn(f"{path.name} is left out: {describe(error).removeprefix(f'{path.name}: ')}")
            continue
        if round(night.labelled_pct) < 100:
            warn(
                f"{path.name}: {night.labels_from} covers {night.labelled_pct:.0f} % of NREM. "
                "The rest is left out."
            )
    if not nights:
        raise InputError(f"{corpus.folder}: no recording here has a scoring or a review to go by")
    return nights


def subject_of(path: Path) -> str:
    """A night's subject: ``sub-01`` for ``sub-01_…``, and else the night's own name."""
    match = re.match(r"sub-[A-Za-z0-9]+", path.stem)
    return match[0] if match else path.stem


def _best_labelled(path: Path, corpus: Corpus) -> LabelledNight:
    """Label a night by its first scoring that is whole or was asked for, else by the fullest."""
    found = scorings_of(night_files_of(path), corpus.reading, corpus.reviewer, as_stored=True)
    scorings = list(found.scorings)
    named = None if review_file(corpus.reviewer) else corpus.reviewer
    if named and not any(each.scoring.record.is_by(named) for each in scorings):
        raise InputError(f"{path.name} has no review by {named}")
    recording = open_recording(path, corpus.units)
    if review := next(filter(None, (each.loaded.review for each in scorings)), None):
        recording = with_remembered_units(recording, review, corpus.units)
    derivation = chosen_derivation(recording, corpus.channel)
    reasons = [note.removeprefix("Not used: ") for note in found.notes]
    usable = []
    for each in scorings:
        name, scoring = f"the {each.name}" if each.reviewer else each.name, each.scoring
        # A file without a record does not say which stretches between its proposals anyone saw.
        if scoring.seen is None and scoring.known_seen is not None:
            reasons.append(f"{name} holds phases that were unreviewed or accepted in bulk")
            continue
        hypnogram = (
            scoring.hypnogram or load_stages(recording, None, corpus.reading).scoring.hypnogram
        )
        if hypnogram is None:
            raise InputError("it has no sleep stages")
        source = DetectorInput(recording, derivation, hypnogram)
        labelled = labelled_seconds(scoring, source.nrem)
        phases = [p for p in live(scoring.phases) if p.is_accepted_by_eye]
        night = LabelledNight(path.stem, source, phases, subject_of(path), labelled, name)
        if not phases:
            reasons.append(f"no phase of {name} was accepted one by one")
        elif night.labelled_s < _LEAST_LABELLED_S and night.labelled_pct < 50:
            reasons.append(f"{name} covers only {night.labelled_pct:.0f} % of NREM")
        elif corpus.reviewer or round(night.labelled_pct) == 100:
            return night
        else:
            usable.append(night)
    if not usable:
        raise InputError("; ".join(reasons) or "there is no scoring or review beside it")
    return max(usable, key=lambda night: night.labelled_pct)


@dataclass(frozen=True)
class EvaluationResults:
    """All that one run of `evaluate` measured."""

    evaluation: Evaluation
    #: How many answers each night's scoring was to give, and where each guided review ended.
    answers: int | None
    trials: dict[str, Trial]
    cut_phases: dict[str, PhaseTest]

    def to_json(self) -> dict[str, Any]:
        found = self.evaluation.to_json()
        if self.trials:
            found["guided"] = self._guided()
        if self.cut_phases:
            found["cut_phases"] = {name: test.to_json() for name, test in self.cut_phases.items()}
        return found

    def to_text(self) -> str:
        blocks = [evaluation_text(self.evaluation)]
        blocks += [guided_text(self._guided())] if self.trials else []
        blocks += [phase_test_text(self.cut_phases)] if self.cut_phases else []
        return "\n\n".join(blocks)

    def _guided(self) -> dict[str, Any]:
        nights = {name: trial.to_json() for name, trial in self.trials.items()}
        return {"answers": self.answers, **summary(list(self.trials.values())), "by_night": nights}


def train_on(
    corpus: Corpus,
    method: str,
    out: Path,
    how: Procedure = USUAL,
    progress: Progress = silent,
    warn: Warn = unheard,
    plot: Path | None = None,
    overwrite: bool = False,
) -> Model:
    """Train a method and save its model. `plot` names a file for the curves of the search."""
    require_suffix(out, ".h5")
    if plot:
        check_chart_target(plot, overwrite=overwrite)
    model = train(labelled_nights(corpus, warn), method, out, how, progress, warn, overwrite)
    if plot and (chart := search_chart(model)):
        write_charts(plot, [chart], overwrite=overwrite)
    elif plot:
        warn(f"{method} has no settings to search, so {plot.name} was not written.")
    return model


def evaluate_on(
    corpus: Corpus,
    methods: Sequence[str],
    how: Procedure = USUAL,
    guided: int | None = None,
    cut_phases: bool = False,
    progress: Progress = silent,
    warn: Warn = unheard,
    plot: Path | None = None,
    overwrite: bool = False,
) -> EvaluationResults:
    """Evaluate methods. With `guided`, each scoring also gives a guided review so many answers."""
    if guided is not None and guided < 0:
        raise InputError(f"the number of answers cannot be negative, and is {guided}")
    if plot:
        check_chart_target(plot, overwrite=overwrite)
    warnings: list[str] = []

    def note(text: str) -> None:
        warnings.append(text)
        warn(text)

    parts = 1 + (guided is not None) + cut_phases
    steps = (part_of(progress, done / parts, (done + 1) / parts) for done in range(parts))
    evaluation = evaluate(labelled_nights(corpus, note), methods, how, next(steps), note)
    trials = {} if guided is None else _guided(evaluation.nights, guided, next(steps), note)
    tests = phase_tests(evaluation.nights, next(steps), note) if cut_phases else {}
    if plot:
        write_charts(plot, evaluation_charts(evaluation, tests), overwrite=overwrite)
    return EvaluationResults(replace(evaluation, warnings=tuple(warnings)), guided, trials, tests)


def _guided(
    nights: Sequence[LabelledNight], answers: int, progress: Progress, warn: Warn
) -> dict[str, Trial]:
    trials = {}
    for done, night in enumerate(nights):
        named(progress, night.name)(done / len(nights), "Guided review")
        if night.has_cap_rate:
            source = night.opened()
            trials[night.name] = answer_from(
                source, night.phases, answers, unscorable=night.unlabelled
            )
        else:
            warn(f"{night.name} gets no guided review: its labels are too scattered for a CAP rate")
    return trials


def learn_from(
    night: Night,
    scoring: Given,
    seen: list[Span],
    out: Path,
    reading: ImportOptions,
    reviewer: str | None,
    channel: str | None,
    overwrite: bool,
) -> tuple[AdaptationResult, list[str]]:
    """Learn from the `seen` parts of a scoring, and save the model. `reading` is the scoring's."""
    require_suffix(out, ".h5")
    scored = load_scoring_onto(night.recording, scoring, reading, reviewer)
    files = [*night.files, *([scoring] if isinstance(scoring, Path) else [])]
    check_target(out, MODEL, files, overwrite)
    default = run_detector(night.recording, night.hypnogram, DetectorChoice(channel=channel))
    lesson = learn(default.source, scored.phases, seen, default.detection, Tuning())
    lesson.save(out, files, overwrite)
    return lesson, [*night.warnings, *scored.warnings]
