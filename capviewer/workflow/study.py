"""The figures of many nights, and the agreement between two scorings of each."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from capviewer.drawing.chart import Chart
from capviewer.drawing.text_table import TextTable
from capviewer.errors import InputError
from capviewer.progress import Progress, silent
from capviewer.report.charts import bland_altman_chart
from capviewer.report.tables import estimate_warning
from capviewer.scoring.bland_altman import BlandAltman, bland_altman
from capviewer.scoring.comparison import Comparison
from capviewer.wording import counted, number
from capviewer.workflow.night_files import STAGES_OF_ONE_NIGHT, NightFiles, find_nights, is_folder
from capviewer.workflow.pseudonyms import Pseudonyms
from capviewer.workflow.same_night import distinct_nights
from capviewer.workflow.study_night import (
    Agreement,
    NightResult,
    State,
    StudyOptions,
    repeated_nights,
    study_night,
)
from capviewer.workflow.study_scorers import (
    INDEPENDENT,
    ScorerPair,
    dependent_nights,
    intraclass_sentence,
    pair_table,
    rate_intraclass,
    scorer_pairs,
)

NO_PAIRS = (
    "No night has two scorings with a CAP rate. A second one is a colleague's review, or a scoring "
    "file beside the night and named after it, such as n1.reference.txt."
)


@dataclass(frozen=True)
class Study:
    """The results of a study's nights, and the tables and the plot that sum them up."""

    nights: Sequence[NightResult]
    #: Files that were not taken for nights.
    passed_over: Sequence[Path] = ()
    #: The study that this one is the anonymised form of.
    named: "Study | None" = None

    @property
    def warnings(self) -> list[str]:
        if self.named:  # warnings are for the user, who needs the names of the files
            return self.named.warnings
        found = [f"{night.files.name}: {text}" for night in self.nights for text in night.messages]
        if self.passed_over:
            names = ", ".join(path.name for path in self.passed_over)
            found.append(f"Not taken for a night's scoring: {names}")
        return found

    @property
    def copies(self) -> list[list[str]]:
        """The names of the rows that are one night, for each night that has several."""
        return list(repeated_nights(self.nights).values())

    @property
    def summary(self) -> str:
        states = [night.state for night in self.nights]
        counts = (f"{states.count(state)} {state}" for state in State if state in states)
        twice = "".join(f"; {' and '.join(names)} are the same night" for names in self.copies)
        return f"{counted(len(states), 'night')}: {', '.join(counts)}{twice}"

    @property
    def agreements(self) -> dict[str, Agreement]:
        return {night.files.name: night.agreement for night in self.nights if night.agreement}

    @property
    def _plotted(self) -> dict[str, Comparison]:
        """The nights whose two CAP rates can be compared."""
        found = ((name, each.comparison) for name, each in self.agreements.items())
        return {name: each for name, each in found if not _rest_on_the_same_proposals(each)}

    @property
    def paired_rates(self) -> list[tuple[str, float, float]]:
        """The name, the reference's CAP rate and the other's, of each night that has both."""
        pairs = self._plotted.items()
        rates = ((name, c.reference.cap_rate_pct, c.other.cap_rate_pct) for name, c in pairs)
        return [(name, one, two) for name, one, two in rates if one is not None and two is not None]

    def bland_altman(self) -> BlandAltman:
        return bland_altman((reference, other) for _, reference, other in self.paired_rates)

    def chart(self) -> Chart:
        if not self.paired_rates:
            raise InputError(NO_PAIRS)
        plotted = list(self._plotted.values())
        chart = bland_altman_chart(self.paired_rates, plotted[0].reference.rules)
        caveats = {
            "one scoring is a detector's proposals": [c.basis.has_proposals for c in plotted],
            "a scoring is not fully reviewed": [
                not (c.reference.is_full_scoring and c.other.is_full_scoring) for c in plotted
            ],
            "the scorings are not independent": [c.basis.independent is False for c in plotted],
            "both still hold unreviewed proposals, and are left out": [
                name not in self._plotted for name in self.agreements
            ],
        }
        notes = (f"In {counted(sum(n), 'night')}, {text}." for text, n in caveats.items() if any(n))
        return replace(chart, note=" ".join([chart.note, *notes]))

    @property
    def pairs(self) -> list[ScorerPair]:
        return scorer_pairs(self.nights)

    def pair_table(self) -> TextTable:
        return pair_table(self.pairs)

    @property
    def icc_sentence(self) -> str:
        return intraclass_sentence(self.nights)

    def agreement_json(self) -> dict[str, Any]:
        dependent = {"dependent_nights": dependent_nights(self.nights)}
        return {
            "bland_altman": asdict(self.bland_altman()),
            "pairs": list(map(asdict, self.pairs)),
            "icc": asdict(rate_intraclass(self.nights)) | dependent,
            "copies": self.copies,
        }

    def anonymised(self) -> "Study":
        """The same study with codes for the nights, in their order, and numbers for the scorers."""
        people, nights = Pseudonyms(), sorted(self.nights, key=lambda night: night.code)
        return Study([night.anonymised(people) for night in nights], named=self)

    def night_table(self) -> TextTable:
        rows = []
        for night in self.nights:
            p = night.parameters
            figures = (number(p.cap_rate_pct), number(p.nrem_seen_pct, 0)) if p else ("", "")
            names = night.files.name, night.state.value, night.scorer or ""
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
                number(each.comparison.basis.compared_s / 60),
                _independence(each.comparison),
            )
            for name, each in self.agreements.items()
        ]
        rates = ("Reference rate, %", "Other rate, %")
        measures = "Kappa", "F1", "Event F1", "Compared, min", "Independent"
        return TextTable(("Night", "Reference", "Other", *rates, *measures), rows)

    def write_plot(self, path: Path, overwrite: bool = False) -> None:
        from capviewer.workflow.export import write_charts

        inputs = [file for night in self.nights for file in night.read]
        write_charts(path, [self.chart()], inputs, overwrite)


def _rest_on_the_same_proposals(comparison: Comparison) -> bool:
    """Whether an unfinished review would agree with the other scoring through the detector."""
    sides = comparison.reference, comparison.other
    return all(side.unreviewed for side in sides) and len(comparison.basis.proposals) < 2


def _independence(comparison: Comparison) -> str:
    basis = comparison.basis
    return "proposals" if basis.has_proposals else INDEPENDENT[basis.independent]


def short_estimate(night: NightResult) -> str:
    estimate = night.parameters.estimate if night.parameters else None
    if estimate is None:
        return ""
    text = f"{estimate.cap_rate_pct:.0f} ({estimate.low_pct:.0f} to {estimate.high_pct:.0f})"
    return f"unreliable: {text}" if estimate_warning(estimate) else text


def side_files_among(results: Sequence[NightResult]) -> list[NightFiles]:
    """The files that looked like nights by their names, and turn out to be none.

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


@dataclass(frozen=True)
class StudyOutputs:
    """The files that a study writes. Each is optional."""

    table: Path | None = None
    plot: Path | None = None
    #: The table of the pairs of scorers.
    pairs: Path | None = None
    overwrite: bool = False
    anonymise: bool = False

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.table, self.plot, self.pairs) if path]


def run_study(
    given: Sequence[Path],
    options: StudyOptions,
    reference: Path | None,
    outputs: StudyOutputs,
    progress: Progress = silent,
) -> Study:
    """Go through these folders and files, and write the outputs.

    `reference` is a folder with a second scoring of the nights, under the same names.
    """
    # The start screen imports this module, and must not wait for the writers.
    from capviewer.workflow.export import check_chart_target
    from capviewer.workflow.study_table import (
        check_pairs_target,
        check_table_target,
        write_pairs_table,
        write_study_table,
    )

    table, plot, overwrite = outputs.table, outputs.plot, outputs.overwrite
    if len({path.resolve() for path in outputs.paths}) < len(outputs.paths):
        raise InputError("Two outputs have the same name. Give each its own.")
    if outputs.pairs:
        check_pairs_target(outputs.pairs, given, overwrite)
    if table:
        check_table_target(table, given, overwrite)
    if plot:
        check_chart_target(plot, given, overwrite)
    named, passed_over = find_nights(given)
    nights = distinct_nights(named)
    kept = {path for night in nights for path in night.paths}
    passed_over += [n.recording for n in named if n.recording and n.recording not in kept]
    if options.stages and len(nights) > 1 and any(map(is_folder, given)):
        raise InputError(STAGES_OF_ONE_NIGHT)
    if reference and not reference.exists():
        raise InputError(f"{reference}: there is no such folder")
    references = distinct_nights(find_nights([reference])[0]) if reference else None
    results = []
    for done, night in enumerate(nights):
        progress(done / len(nights), f"{done} of {len(nights)} nights")
        results.append(study_night(night, options, references))
    side_files = side_files_among(results)
    results = [result for result in results if result.files not in side_files]
    passed_over += [path for files in side_files for path in files.paths]
    if not results:
        raise InputError(f"there is no recording and no scoring in {', '.join(map(str, given))}")
    written = {path.resolve() for path in outputs.paths}
    study = Study(results, [path for path in passed_over if path.resolve() not in written])
    if outputs.anonymise:
        study = study.anonymised()
    if table:
        write_study_table(table, study.nights, overwrite)
    if outputs.pairs:
        write_pairs_table(outputs.pairs, study.nights, overwrite)
    if plot:
        study.write_plot(plot, overwrite)
    return study
