"""Evaluate methods on simulated nights from quiet to unstable, and time each.

    python -m tests.benchmarks.methods [--method M]... [--paper-recipe] [--every N]

The nights' stages and A-phases are experts'; their EEG is simulated, so no figure is accuracy.
"""

import argparse
import os
import sys
import tempfile
import time

from capviewer.detect.classifiers.base import Procedure
from capviewer.detect.methods import METHODS
from capviewer.detect.training.evaluation import Evaluation, evaluate, phase_tests
from capviewer.progress import silent
from capviewer.report.evaluation import phase_test_text
from capviewer.workflow.training import Corpus, labelled_nights
from tests.benchmarks.scored_nights import validation_nights
from tests.shared import DATA

COLUMNS = {
    "kappa": ("Kappa", 1, 2),
    "f1": ("F1", 1, 2),
    "sensitivity": ("Sensitivity, %", 100, 0),
    "specificity": ("Specificity, %", 100, 0),
    "cap_rate_error_pct": ("CAP-rate error", 1, 0),
}
#: Two of the papers report other measures.
OWN_MEASURES = {
    "subtype-": {f"sensitivity_{c.lower()}": (f"{c}, %", 100, 0) for c in ("B", "A1", "A2", "A3")}
    | {"class_accuracy": ("All four, %", 100, 0)},
    "rms-": {
        "cap_correctness_pct": ("Correctness, %", 1, 0),
        "phase_true_pct": ("True, %", 1, 0),
        "phase_false_per_reference": ("False / reference", 1, 2),
    },
}


def header(columns: dict, *more: str) -> str:
    headings = ["Method", *(heading for heading, _, _ in columns.values()), *more]
    return f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|"


def row(method: str, evaluation: Evaluation, columns: dict, *more: str) -> str:
    result = evaluation.methods[method]
    cells = [
        f"{scale * result.mean[key]:.{decimals}f} ± {scale * result.sd[key]:.{decimals}f}"
        for key, (_, scale, decimals) in columns.items()
    ]
    return f"| `{method}` | {' | '.join([*cells, *more])} |"


def run(nights: list, methods: list[str], how: Procedure) -> None:
    """One method at a time, from an empty cache that fills as it would for a user."""
    print(header(COLUMNS, "Without sign", "Slope", "CPU, s"))
    results = {}
    for method in methods:
        began = time.process_time()
        evaluation = results[method] = evaluate(nights, [method], how, warn=warn)
        across = evaluation.methods[method].cap_rate
        more = f"{across.mean_absolute_error:.0f}", f"{across.slope:.2f}"
        cpu = f"{time.process_time() - began:.0f}"
        print(row(method, evaluation, COLUMNS, *more, cpu), flush=True)
    for family, columns in OWN_MEASURES.items():
        print(header(columns))
        for method in methods:
            if method.startswith(family):
                print(row(method, results[method], columns))
    if "subspace" in methods:
        print(f"\n{phase_test_text(phase_tests(nights, silent, warn))}")


def warn(text: str) -> None:
    print(text, file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", action="append", choices=list(METHODS))
    parser.add_argument("--paper-recipe", action="store_true")
    parser.add_argument("--every", type=int, default=2, help="take every Nth of the 16 nights (2)")
    args = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"The expert scorings are not in {DATA}.")
    paths = validation_nights()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["CAPVIEWER_HOME"] = scratch
        chosen = {path.stem for path in paths[:: args.every]}
        nights = [n for n in labelled_nights(Corpus(paths[0].parent), warn) if n.name in chosen]
        run(nights, args.method or list(METHODS), Procedure(calibrated=not args.paper_recipe))


if __name__ == "__main__":
    main()
