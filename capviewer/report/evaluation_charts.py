"""The plots of training and evaluation: the search's curves, Bland-Altman plots and ROC curves."""

import math
from collections.abc import Mapping
from dataclasses import replace

from capviewer.detect.training.evaluation import Evaluation, PhaseTest
from capviewer.detect.training.model_file import Model
from capviewer.drawing.chart import Chart, Series
from capviewer.report.charts import bland_altman_chart

_SIMULATED = " (simulated EEG)"
#: The settings that are searched in powers of two.
_LOGARITHMIC = ("cost", "gamma")
#: More lines than this cannot be told apart, so only the best are drawn.
_MOST_LINES = 6


def search_chart(model: Model) -> Chart | None:
    """How each setting did on the subjects left out. None for a method that has none to search."""
    if "search_curve" not in model.provenance:
        return None
    (*names, result), *rows = model.provenance["search_curve"]
    varied = [i for i in range(len(names)) if len({row[i] for row in rows}) > 1]
    along, *others = sorted(varied, key=lambda i: -len({row[i] for row in rows}))
    scale = math.log2 if names[along] in _LOGARITHMIC else float
    lines: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        name = ", ".join(f"{names[i]} {row[i]:g}" for i in others) or model.method
        lines.setdefault(name, []).append((scale(row[along]), row[-1]))
    best = sorted(lines, key=lambda name: -max(y for _, y in lines[name]))[:_MOST_LINES]
    return Chart(
        f"The search of {model.method}{_SIMULATED * model.provenance['simulated']}",
        "log₂ " * (scale is math.log2) + names[along].replace("_", " "),
        result.replace("_", " ").capitalize(),
        [
            Series(name, [x for x, _ in points], [y for _, y in points])
            for name, points in lines.items()
            if name in best
        ],
        note=f"The mean over the training subjects left out. {len(rows)} settings were tried.",
    )


def evaluation_charts(evaluation: Evaluation, tests: Mapping[str, PhaseTest]) -> list[Chart]:
    charts = []
    for method, result in evaluation.methods.items():
        rates = [
            (name, reference, found)
            for name, night in result.nights.items()
            if (reference := night["reference_cap_rate_pct"]) is not None
            and (found := night["cap_rate_pct"]) is not None
        ]
        chart = bland_altman_chart(rates, "parma")
        charts.append(replace(chart, title=f"{method}: {chart.title}"))
    for method, test in tests.items():
        curves = [
            Series(f"{name} (area {roc.area:.2f})", roc.false_positive_rate, roc.true_positive_rate)
            for name, roc in test.roc.items()
        ]
        labels = "B-phases taken for A", "A-phases found"
        charts.append(Chart(f"{method}: ROC on cut phases", *labels, curves, y_reach=(0, 1)))
    mark = _SIMULATED if evaluation.simulated_nights else ""
    return [replace(chart, title=chart.title + mark) for chart in charts]
