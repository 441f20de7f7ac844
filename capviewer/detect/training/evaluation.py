"""Try methods on scored nights, leaving one subject out at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import combinations
from pkgutil import resolve_name
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np

from capviewer.detect.classifiers.base import USUAL, Procedure, Recipe, score_of
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import (
    METHODS,
    analyse,
    detect_with,
    method_named,
    recipe_of,
    trainable_methods,
)
from capviewer.detect.papers.khan import components_of
from capviewer.detect.stages import check_stages
from capviewer.detect.training.fit import (
    LabelledNight,
    Prepared,
    Warn,
    checked_labels,
    fit_model,
    model_without,
    named,
    prepare,
    require_two_subjects,
    unheard,
)
from capviewer.detect.training.model_file import Model
from capviewer.detect.training.search import in_parallel
from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.progress import Progress, part_of, silent
from capviewer.scoring.bland_altman import BlandAltman, bland_altman
from capviewer.scoring.comparison import Comparison, compare_scorings
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Phase, live
from capviewer.scoring.ratios import ratio
from capviewer.scoring.scoring import Scoring
from capviewer.signals.series import Mask, Series

# The figures of an evaluation: per night, as mean and SD, and in paired t-tests.

FORMAT_VERSION = 1
#: The figures per second, on which methods are tested against each other.
AGREEMENT = ("kappa", "f1", "sensitivity", "specificity", "accuracy")

#: None is undefined.
Figures = dict[str, float | None]


def figures_of(comparison: Comparison, has_cap_rate: bool) -> Figures:
    reference, found = (
        side.cap_rate_pct if has_cap_rate else None
        for side in (comparison.reference, comparison.other)
    )
    error = None if reference is None or found is None else found - reference
    right = sum(row[index] for index, row in enumerate(comparison.confusion))
    sequences, events = comparison.sequences, comparison.events
    false = events.in_other * (1 - (events.largo_visual_auto or 0))
    return {
        **{name: getattr(comparison.seconds, name) for name in AGREEMENT},
        "event_f1": comparison.events.f1,
        "reference_cap_rate_pct": reference,
        "cap_rate_pct": found,
        "cap_rate_error_pct": error,
        "cap_rate_abs_error_pct": None if error is None else abs(error),
        **{f"sensitivity_{c.lower()}": v for c, v in comparison.class_sensitivity.items()},
        "class_accuracy": ratio(right, comparison.seconds.total),
        "cap_correctness_pct": sequences.correctness_pct,
        "cap_true_pct": sequences.true_pct,
        "cap_false_per_reference": sequences.false_per_reference,
        # Bach-Gansmo et al. 2020 count A-phases, by the overlap of Largo et al. 2005.
        "phase_true_pct": events.largo_auto_visual and 100 * events.largo_auto_visual,
        "phase_false_per_reference": ratio(false, events.in_reference),
    }


@dataclass(frozen=True)
class MethodResult:
    nights: dict[str, Figures]

    @property
    def mean(self) -> Figures:
        return {key: fmean(values) if values else None for key, values in self._defined().items()}

    @property
    def sd(self) -> Figures:
        return {key: stdev(v) if len(v) > 1 else None for key, v in self._defined().items()}

    @property
    def cap_rate(self) -> BlandAltman:
        """How the method's CAP rate follows the scorer's from night to night."""
        own = self.nights.values()
        return bland_altman(
            (night["reference_cap_rate_pct"], night["cap_rate_pct"]) for night in own
        )

    def to_json(self) -> dict[str, Any]:
        across = {"mean": self.mean, "sd": self.sd, "cap_rate": asdict(self.cap_rate)}
        return {"nights": self.nights, **across}

    def _defined(self) -> dict[str, list[float]]:
        nights = list(self.nights.values())
        return {key: [v for n in nights if (v := n[key]) is not None] for key in nights[0]}


class PairedTest(NamedTuple):
    first: str
    second: str
    figure: str
    sleepers: int
    #: The first less the second.
    mean_difference: float | None
    t: float | None
    p: float | None


def paired_t(differences: Sequence[float]) -> tuple[float | None, float | None]:
    """Student's t and its two-sided p; undefined unless the differences vary."""
    from scipy.special import stdtr

    spread = stdev(differences) if len(differences) > 1 else 0.0
    if spread < 1e-12:
        return None, None
    t = fmean(differences) / spread * len(differences) ** 0.5
    return t, float(2 * stdtr(len(differences) - 1, -abs(t)))


@dataclass(frozen=True)
class Evaluation:
    methods: Mapping[str, MethodResult]
    nights: Sequence[LabelledNight]
    how: Procedure = USUAL
    warnings: tuple[str, ...] = ()

    @property
    def subjects(self) -> dict[str, str]:
        """The subject of each night."""
        return {night.name: night.subject for night in self.nights}

    @property
    def simulated_nights(self) -> int:
        return sum(night.source.recording.simulated for night in self.nights)

    def paired_test(self, first: str, second: str, figure: str) -> PairedTest:
        """Compare two methods by a paired t-test, in which one subject's nights count as one."""
        by_subject: dict[str, list[float]] = {}
        for night, subject in self.subjects.items():
            a, b = (self.methods[m].nights.get(night, {}).get(figure) for m in (first, second))
            if a is not None and b is not None:
                by_subject.setdefault(subject, []).append(a - b)
        differences = [fmean(own) for own in by_subject.values()]
        mean = fmean(differences) if differences else None
        return PairedTest(first, second, figure, len(differences), mean, *paired_t(differences))

    def to_json(self) -> dict[str, Any]:
        pairs = combinations(self.methods, 2)
        return {
            "format_version": FORMAT_VERSION,
            "nights": len(self.subjects),
            "sleepers": len(set(self.subjects.values())),
            "simulated_nights": self.simulated_nights,
            "rules": "parma",
            "full_grid": self.how.full_grid,
            "calibrated": self.how.calibrated,
            "labels": {
                night.name: {"source": night.labels_from, "nrem_labelled_pct": night.labelled_pct}
                for night in self.nights
            },
            "methods": {name: result.to_json() for name, result in self.methods.items()},
            "t_tests": [self.paired_test(*p, key)._asdict() for p in pairs for key in AGREEMENT],
            "warnings": list(self.warnings),
        }


# Try methods on scored nights, leaving one subject out at a time.


@dataclass
class _Notes:
    """What could not be done, each thing once, for the caller at once and for the results."""

    warn: Warn
    texts: list[str] = field(default_factory=list)

    def add(self, text: str) -> None:
        if text not in self.texts:
            self.texts.append(text)
            self.warn(text)


def evaluate(
    nights: Sequence[LabelledNight],
    methods: Sequence[str],
    how: Procedure = USUAL,
    progress: Progress = silent,
    warn: Warn = unheard,
) -> Evaluation:
    """Try methods on scored nights, each with a model that has seen no night of its subject.

    A method that needs no training is simply run. One that cannot run is named and left out.
    """
    names = _chosen(methods)
    notes = _Notes(warn)
    nights = _usable(_distinctly_named(nights), part_of(progress, 0, 0.05), notes)
    groups: dict[Recipe | None, list[str]] = {}
    for name in names:
        groups.setdefault(recipe_of(name) if METHODS[name].trainable else None, []).append(name)
    results: dict[str, MethodResult] = {}
    done = 0
    for recipe, group in groups.items():
        start, end = (0.05 + 0.95 * count / len(names) for count in (done, done + len(group)))
        try:
            results |= _try(nights, recipe, group, how, part_of(progress, start, end), notes)
        except InputError as error:
            notes.add(f"{', '.join(group)}: {error}")
        done += len(group)
    ran = {name: results[name] for name in names if name in results and results[name].nights}
    if not ran:
        raise InputError(f"nothing could be evaluated. {notes.texts[-1]}")
    return Evaluation(ran, nights, how=how, warnings=tuple(notes.texts))


def _chosen(methods: Sequence[str]) -> list[str]:
    for name in methods:
        if name != "all":
            method_named(name)
    names = list(METHODS if "all" in methods else dict.fromkeys(methods or ["default"]))
    for name in names:
        resolve_name(METHODS[name].code)  # Imported here, before there are threads.
    return names


def _distinctly_named(nights: Sequence[LabelledNight]) -> list[LabelledNight]:
    renamed: dict[str, LabelledNight] = {}
    for night in nights:
        name, count = night.name, 1
        while name in renamed:
            count += 1
            name = f"{night.name} #{count}"
        renamed[name] = replace(night, name=name)
    return list(renamed.values())


def _usable(nights: list[LabelledNight], progress: Progress, notes: _Notes) -> list[LabelledNight]:
    def check(night: LabelledNight, report: Progress) -> tuple[bool, list[str]]:
        report(0, f"{night.name}: Checking")
        source = night.opened()
        try:
            checked_labels(night, source)
        except EXPECTED_ERRORS as error:
            return False, [f"{night.name} is left out: {describe(error)}"]
        # Labels that are minutes off would pass for a poor method.
        misfit = source.hypnogram and check_stages(source.hypnogram, source.eeg).misfit
        return True, [f"{night.name}: {misfit}"] if misfit else []

    checks = in_parallel(check, nights, progress)
    for text in (text for _, texts in checks for text in texts):
        notes.add(text)
    usable = [night for night, (passed, _) in zip(nights, checks, strict=True) if passed]
    if not usable:
        raise InputError(" ".join(["there is no night to evaluate on.", *notes.texts[:1]]))
    return usable


def _try(
    nights: list[LabelledNight],
    recipe: Recipe | None,
    methods: list[str],
    how: Procedure,
    progress: Progress,
    notes: _Notes,
) -> dict[str, MethodResult]:
    """Evaluate methods that share a recipe, or need none, reading each night only once."""
    prepared: list[Prepared] = []
    if recipe is not None:
        require_two_subjects(nights)
        label = ", ".join(methods)
        preparing, progress = part_of(progress, 0, 0.25), part_of(progress, 0.25, 1)
        prepared = prepare(nights, recipe, preparing, lambda text: notes.add(f"{label}: {text}"))
        nights = [item.night for item in prepared]
        require_two_subjects(nights)

    def held_out(subject: str, report: Progress) -> list[tuple[str, str, Figures | str]]:
        sources = [(night, night.opened()) for night in nights if night.subject == subject]
        rows: list[tuple[str, str, Figures | str]] = []
        for done, method in enumerate(methods):
            step = part_of(report, done / len(methods), (done + 1) / len(methods))
            step = named(step, f"{method} on {subject}")
            try:
                model = model_without(subject, method, prepared, how, step) if recipe else None
                rows += [(method, n.name, _figures(n, s, method, model, step)) for n, s in sources]
            except EXPECTED_ERRORS as error:
                rows.append((method, subject, describe(error)))
        return rows

    results = {method: MethodResult({}) for method in methods}
    subjects = list(dict.fromkeys(night.subject for night in nights))
    for rows in in_parallel(held_out, subjects, progress):
        for method, name, outcome in rows:
            if isinstance(outcome, str):
                notes.add(f"{method}: {name} is left out: {outcome}")
            else:
                results[method].nights[name] = outcome
    return results


def _figures(
    night: LabelledNight, source: DetectorInput, method: str, model: Model | None, step: Progress
) -> Figures:
    """Compare the proposals that a user would get with the labels, where there are both."""
    if model is None:
        detection = analyse(source, method, progress=step)
    else:
        detection = detect_with(model, source, step)
    end_ms = source.seconds * 1000
    holes = night.unlabelled
    stages = source.hypnogram
    if stages is not None:
        stages = Hypnogram.from_spans(stages.between(0, end_ms), stages.epoch_ms)

    def scoring(phases: Sequence[Phase]) -> Scoring:
        kept = (
            replace(phase, end_ms=min(phase.end_ms, end_ms))
            for phase in live(phases)
            if 0 <= phase.onset_ms < end_ms and night.is_labelled(phase)
        )
        return Scoring(tuple(kept), stages, unscorable=(*holes, *source.unscorable))

    pair = scoring(night.phases), scoring(detection.propose(Tuning()))
    return figures_of(compare_scorings(*pair, duration_ms=end_ms), night.has_cap_rate)


# The test of Khan et al. 2013: tell whole A- and B-phases apart, as the scorer cut them out.
#
# It is easier than detection, since the edges are given. It shows whether a method matches the
# paper.

_AS_PUBLISHED = Procedure(calibrated=False)
_ROC_POINTS = 101


class Roc(NamedTuple):
    false_positive_rate: list[float]
    true_positive_rate: list[float]
    area: float


class PhaseTest(NamedTuple):
    #: Of each night, the share of its A- and B-phases that were classed rightly.
    nights: dict[str, float]
    #: Of the discriminant on the subjects left out; for `subspace`, of its first features too.
    roc: dict[str, Roc]

    @property
    def accuracy(self) -> float:
        return fmean(self.nights.values())

    def to_json(self) -> dict[str, Any]:
        curves = {name: curve._asdict() for name, curve in self.roc.items()}
        return {"accuracy": self.accuracy, "nights": self.nights, "roc": curves}


def phase_tests(
    nights: Sequence[LabelledNight], progress: Progress, warn: Warn
) -> dict[str, PhaseTest]:
    """Run the test on cut phases for each method whose paper has it, or say why it cannot run."""
    methods = [name for name in trainable_methods() if recipe_of(name).phase_examples]
    tests = {}
    for done, method in enumerate(methods):
        step = part_of(progress, done / len(methods), (done + 1) / len(methods))
        try:
            tests[method] = _phase_test(method, nights, step, warn)
        except InputError as error:
            warn(f"{method} on cut phases: {error}")
    return tests


def roc_of(is_a: Mask, score: Series) -> Roc:
    from sklearn.metrics import auc, roc_curve

    false, true, _ = roc_curve(is_a, score)
    steps = np.linspace(0, 1, _ROC_POINTS)
    curve = true[np.searchsorted(false, steps, side="right") - 1]
    return Roc(steps.round(2).tolist(), curve.round(4).tolist(), float(auc(false, true)))


def _phase_test(
    method: str, nights: Sequence[LabelledNight], progress: Progress, warn: Warn
) -> PhaseTest:
    recipe = recipe_of(method)
    assert recipe.phase_examples is not None
    prepared = prepare(nights, replace(recipe, examples=recipe.phase_examples), progress, warn)
    scores = []
    for night, examples in prepared:
        model = model_without(night.subject, method, prepared, _AS_PUBLISHED, silent)
        evidence = recipe.evidence(model, examples, np.arange(len(examples.y)))
        scores.append(score_of(evidence).values)
    right = {
        night.name: float(np.mean((score > 0) == (examples.y > 0)))
        for (night, examples), score in zip(prepared, scores, strict=True)
    }
    is_a = np.concatenate([examples.y > 0 for _, examples in prepared])
    curves = {"discriminant": roc_of(is_a, np.concatenate(scores))}
    if method == "subspace":  # the paper's Figure 5, for which it used all subjects
        model = fit_model(method, prepared, _AS_PUBLISHED, silent)
        features = np.vstack([components_of(model, examples) for _, examples in prepared])
        for number, feature in enumerate(features.T[:2], 1):
            # A component's sign is arbitrary.
            sign = np.sign(feature[is_a].mean() - feature[~is_a].mean())
            curves[f"feature {number}"] = roc_of(is_a, sign * feature)
    return PhaseTest(right, curves)
