"""The figures of many nights, and the agreement between two scorings of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from capviewer.drawing.chart import Chart
from capviewer.drawing.text_table import TextTable
from capviewer.errors import InputError
from capviewer.progress import Progress, silent
from capviewer.report.charts import bland_altman_chart
from capviewer.scoring.bland_altman import BlandAltman, bland_altman
from capviewer.wording import counted, number
from capviewer.workflow.night_files import STAGES_OF_ONE_NIGHT, NightFiles, find_nights, is_folder
from capviewer.workflow.study_night import Agreement, NightResult, State, StudyOptions, study_night

NO_PAIRS = (
    "No night has two scorings with a CAP rate. A second one is a colleague's review, or a scoring "
    "file beside the night and named after it, such as n1.reference.txt."
)


@dataclass(frozen=True)
class Study:
    nights: Sequence[NightResult]
    #: Files that were not taken for nights.
    passed_over: Sequence[Path] = ()

    @property
    def warnings(self) -> list[str]:
        found = [f"{night.files.name}: {text}" for night in self.nights for text in night.messages]
        if self.passed_over:
            names = ", ".join(path.name for path in self.passed_over)
            found.append(f"Not taken for a night's scoring: {names}")
        return found

    @property
    def summary(self) -> str:
        states = [night.state for night in self.nights]
        counts = (f"{states.count(state)} {state}" for state in State if state in states)
        return f"{counted(len(states), 'night')}: {', '.join(counts)}"

    @property
    def agreements(self) -> dict[str, Agreement]:
        return {night.files.name: night.agreement for night in self.nights if night.agreement}

    @property
    def paired_rates(self) -> list[tuple[str, float, float]]:
        """The name, the reference's CAP rate and the other's, of each night that has both."""
        pairs = ((name, each.comparison) for name, each in self.agreements.items())
        rates = ((name, c.reference.cap_rate_pct, c.other.cap_rate_pct) for name, c in pairs)
        return [(name, one, two) for name, one, two in rates if one is not None and two is not None]

    def bland_altman(self) -> BlandAltman:
        return bland_altman((reference, other) for _, reference, other in self.paired_rates)

    def chart(self) -> Chart:
        if not self.paired_rates:
            raise InputError(NO_PAIRS)
        comparisons = [each.comparison for each in self.agreements.values()]
        chart = bland_altman_chart(self.paired_rates, comparisons[0].reference.rules)
        unfinished = sum(
            not (c.reference.is_full_scoring and c.other.is_full_scoring) for c in comparisons
        )
        caveat = f" In {counted(unfinished, 'night')}, a scoring is not fully reviewed."
        return replace(chart, note=chart.note + caveat) if unfinished else chart

    def night_table(self) -> TextTable:
        rows = []
        for night in self.nights:
            p = night.parameters
            figures = (number(p.cap_rate_pct), number(p.nrem_seen_pct, 0)) if p else ("", "")
            names = night.files.name, night.state.value, night.reviewer or ""
            rows.append((*names, *figures, short_estimate(night)))
        header = "Night", "State", "Reviewer", "CAP rate, %", "NREM seen, %", "Estimate, %"
        return TextTable(header, rows)

    def agreement_table(self) -> TextTable:
        rows = [
            (
                name,
                each.reference,
                each.other,
                number(each.comparison.reference.cap_rate_pct),
                number(each.comparison.other.cap_rate_pct),
                number(each.comparison.seconds.kappa, 3),
                number(each.comparison.seconds.f1, 3),
                number(each.comparison.events.f1, 3),
            )
            for name, each in self.agreements.items()
        ]
        rates = ("Reference rate, %", "Other rate, %")
        return TextTable(("Night", "Reference", "Other", *rates, "Kappa", "F1", "Event F1"), rows)

    def write_plot(self, path: Path, overwrite: bool = False) -> None:
        from capviewer.workflow.export import write_charts

        inputs = [file for night in self.nights for file in night.read]
        write_charts(path, [self.chart()], inputs, overwrite)


def short_estimate(night: NightResult) -> str:
    estimate = night.parameters.estimate if night.parameters else None
    if estimate is None:
        return ""
    return f"{estimate.cap_rate_pct:.0f} ({estimate.low_pct:.0f} to {estimate.high_pct:.0f})"


def side_files_among(results: Sequence[NightResult]) -> list[NightFiles]:
    """Those that looked like nights by their names, and turn out to be none.

    They are stage files without a night, and the reviews and stage files that a recording uses
    though they are not named after it.
    """
    used = {path for night in results if night.files.recording for path in night.read}

    def is_side_file(night: NightResult) -> bool:
        if not (night.files.scorings or night.parameters):
            return True
        is_scoring_file = night.parameters is not None and night.reviewer is None
        return not is_scoring_file and used.issuperset(night.files.paths)

    return [night.files for night in results if not night.files.recording and is_side_file(night)]


def run_study(
    given: Sequence[Path],
    options: StudyOptions,
    reference: Path | None = None,
    table: Path | None = None,
    plot: Path | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Study:
    """Go through these folders and files, and write the `table` and the `plot`, if named.

    `reference` is a folder with a second scoring of the nights, under the same names.
    """
    # The start screen imports this module, and must not wait for the writers.
    from capviewer.workflow.export import check_chart_target
    from capviewer.workflow.study_table import check_table_target, write_study_table

    if table:
        check_table_target(table, given, overwrite)
    if plot:
        check_chart_target(plot, given, overwrite)
    nights, passed_over = find_nights(given)
    if options.stages and len(nights) > 1 and any(map(is_folder, given)):
        raise InputError(STAGES_OF_ONE_NIGHT)
    if reference and not reference.exists():
        raise InputError(f"{reference}: there is no such folder")
    references = find_nights([reference])[0] if reference else None
    results = []
    for done, night in enumerate(nights):
        progress(done / len(nights), f"{done} of {len(nights)} nights")
        results.append(study_night(night, options, references))
    side_files = side_files_among(results)
    results = [result for result in results if result.files not in side_files]
    passed_over += [path for files in side_files for path in files.paths]
    if not results:
        raise InputError(f"there is no recording and no scoring in {', '.join(map(str, given))}")
    study = Study(results, [path for path in passed_over if not _is_same(path, table)])
    if table:
        write_study_table(table, results, overwrite)
    if plot:
        study.write_plot(plot, overwrite)
    return study


def _is_same(path: Path, other: Path | None) -> bool:
    return other is not None and path.resolve() == other.resolve()
