"""The results of training and evaluation as tables of text."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from capviewer.detect.training.evaluation import (
    AGREEMENT,
    Evaluation,
    Figures,
    MethodResult,
    PairedTest,
    PhaseTest,
)
from capviewer.drawing.text_table import TextTable, to_text
from capviewer.scoring.agreement import CLASSES
from capviewer.wording import UNDEFINED, number

#: The level at which Mariani et al. 2012 call a difference significant.
SIGNIFICANCE = 0.05
#: By JSON key: the heading and the decimals. Agreement is a fraction, and CAP rate a percentage.
Columns = Mapping[str, tuple[str, int]]
_OF_A_NIGHT = {key: (key.capitalize(), 3) for key in AGREEMENT} | {
    "event_f1": ("Event F1", 3),
    "reference_cap_rate_pct": ("Scorer's CAP rate", 1),
    "cap_rate_error_pct": ("Error", 1),
    "cap_rate_abs_error_pct": ("Without sign", 1),
}
_OF_CLASSES = {f"sensitivity_{name.lower()}": (name, 3) for name in CLASSES} | {
    "class_accuracy": ("All four", 3)
}


def evaluation_text(evaluation: Evaluation) -> str:
    methods = evaluation.methods
    labels = [(n.name, n.labels_from, number(n.labelled_pct, 0)) for n in evaluation.nights]
    tables = [TextTable(("Night", "Labels from", "NREM labelled, %"), labels)]
    for name, result in methods.items():
        rows = [(night, *_cells(own, _OF_A_NIGHT)) for night, own in result.nights.items()]
        rows.append(("Mean ± SD", *_summary(result, _OF_A_NIGHT)))
        tables.append(TextTable(_header(name, _OF_A_NIGHT), rows))
    if len(methods) > 1:
        tables.append(_summaries("Mean ± SD", methods, _OF_A_NIGHT))
    tables += [_cap_rates(methods), _summaries("Seconds classed rightly", methods, _OF_CLASSES)]
    if len(methods) > 1:
        tables.append(_tests(evaluation))
    return "\n\n".join(
        [_heading(evaluation), to_text(tables), "\n".join(evaluation.warnings)]
    ).rstrip()


def guided_text(guided: Mapping[str, Any]) -> str:
    """The guided trials' results as text, from what `evaluate --json` has under ``guided``."""
    rows = [
        (
            name,
            str(night["estimate"]["answers"]),
            number(night["reference_pct"]),
            number(night["estimate"]["cap_rate_pct"]),
            "{low_pct:.1f} to {high_pct:.1f}".format(**night["estimate"]),
            number(night["error_pct"]),
            "yes" if night["covered"] else "no",
        )
        for name, night in guided["by_night"].items()
    ]
    header = ("Answers", "Scorer's CAP rate", "Estimate", "90 % interval", "Error", "Holds it")
    note = (
        "Mean error {mean_error_pct:.1f} points, bias {bias_pct:+.1f}. The interval is "
        "±{mean_half_width_pct:.1f} on average, and holds the scorer's rate in {covered_pct:.0f} % "
        "of nights."
    )
    return to_text([TextTable(("Guided review", *header), rows, note.format(**guided))])


def phase_test_text(tests: Mapping[str, PhaseTest]) -> str:
    nights = dict.fromkeys(night for test in tests.values() for night in test.nights)
    rows = [(name, *(number(t.nights.get(name), 3) for t in tests.values())) for name in nights]
    rows.append(("Mean", *(number(test.accuracy, 3) for test in tests.values())))
    note = "The share of the scorer's own A- and B-phases that were classed rightly (Khan 2013)."
    areas = [
        (f"{method}, {name}", number(curve.area, 3))
        for method, test in tests.items()
        for name, curve in test.roc.items()
    ]
    return to_text(
        [TextTable(("Cut phases", *tests), rows, note), TextTable(("ROC", "Area"), areas)]
    )


def _heading(evaluation: Evaluation) -> str:
    lines = [
        f"Nights: {len(evaluation.nights)}. Subjects: {len(set(evaluation.subjects.values()))}. "
        "A trained method has seen no night of the subject that it scores.",
        "Agreement is per second of labelled NREM. The error is the method's CAP rate less the "
        "scorer's, in points, under the parma rules.",
    ]
    if evaluation.simulated_nights:
        lines.append(
            f"SIMULATED: the EEG of {evaluation.simulated_nights} of these nights is simulated, "
            "so the figures say nothing about accuracy on real subjects."
        )
    return "\n".join(lines)


def _cap_rates(methods: Mapping[str, MethodResult]) -> TextTable:
    rows = []
    for name, result in methods.items():
        found = result.cap_rate
        figures = map(number, (found.bias, found.lower_limit, found.upper_limit))
        rows.append((name, str(found.nights), number(found.slope, 2), *figures))
    header = ("CAP rate across nights", "Nights", "Slope", "Bias", "Lower limit", "Upper limit")
    note = "Slope 1 follows the scorer's rate and 0 ignores it. The limits hold 95 % of errors."
    return TextTable(header, rows, note)


def _summaries(title: str, methods: Mapping[str, MethodResult], columns: Columns) -> TextTable:
    rows = [(name, *_summary(result, columns)) for name, result in methods.items()]
    return TextTable(_header(title, columns), rows)


def _tests(evaluation: Evaluation) -> TextTable:
    rows = [
        (" − ".join(pair), *(_verdict(evaluation.paired_test(*pair, key)) for key in AGREEMENT))
        for pair in combinations(evaluation.methods, 2)
    ]
    note = f"Mean difference (p). * marks p < {SIGNIFICANCE}, not corrected for many tests."
    return TextTable(("Paired t-tests", *map(str.capitalize, AGREEMENT)), rows, note)


def _verdict(test: PairedTest) -> str:
    if test.p is None:
        return UNDEFINED
    p = "<0.001" if test.p < 0.001 else f"{test.p:.3f}"
    return f"{test.mean_difference:+.3f} ({p}){'*' if test.p < SIGNIFICANCE else ' '}"


def _header(title: str, columns: Columns) -> tuple[str, ...]:
    return (title, *(heading for heading, _ in columns.values()))


def _cells(figures: Figures, columns: Columns) -> list[str]:
    return [number(figures[key], decimals) for key, (_, decimals) in columns.items()]


def _summary(result: MethodResult, columns: Columns) -> list[str]:
    pairs = zip(_cells(result.mean, columns), _cells(result.sd, columns), strict=True)
    return [mean if sd == UNDEFINED else f"{mean} ± {sd}" for mean, sd in pairs]
