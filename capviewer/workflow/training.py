"""Train a method on a folder of scored nights, and evaluate methods and the guided review there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from capviewer.detect.classifiers.base import USUAL, Procedure
from capviewer.detect.training.evaluation import Evaluation, PhaseTest, evaluate, phase_tests
from capviewer.detect.training.fit import LabelledNight, Warn, named, train, unheard
from capviewer.detect.training.model_file import Model
from capviewer.errors import InputError
from capviewer.formats.output.overwrite import require_suffix
from capviewer.progress import Progress, part_of, silent
from capviewer.report.evaluation import evaluation_text, guided_text, phase_test_text
from capviewer.report.evaluation_charts import evaluation_charts, search_chart
from capviewer.workflow.charts import check_chart_target, write_charts
from capviewer.workflow.corpus import Corpus, labelled_nights
from capviewer.workflow.guided.trial import Trial, answer_from, summary


@dataclass(frozen=True)
class Findings:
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
    """`plot` names a file for the curves of the search."""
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
) -> Findings:
    """`guided` is the number of answers that each night's own scoring gives to a guided review."""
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
    return Findings(replace(evaluation, warnings=tuple(warnings)), guided, trials, tests)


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
