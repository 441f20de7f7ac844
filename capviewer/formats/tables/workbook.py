"""Excel workbooks (.xlsx) as tables, and which sheet holds the scoring."""

import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.entry import Guess, ImportDiagnostics
from capviewer.formats.options import OptionNeeded, listed, quoted
from capviewer.formats.tables.cells import value_text
from capviewer.formats.tables.grid import Grid, Row
from capviewer.formats.tables.text import tidy
from capviewer.scoring.scoring import Scoring

_EXCEL_ROWS = 2**20


def is_zip(head: bytes) -> bool:
    """Whether this is a zip file, and so may be a workbook."""
    return head.startswith(b"PK\x03\x04")


def read_sheets(path: Path) -> dict[str, Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            limits.check_text_size(sum(member.file_size for member in archive.infolist()))
            for name in archive.namelist():
                if name.startswith("xl/worksheets/"):  # Counting is far quicker than parsing.
                    limits.check_rows(archive.read(name).count(b"</row>"))
        # An open file, because openpyxl would judge a path by its suffix.
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles, which are not read.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            return {sheet.title: Grid(list(_rows(sheet))) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError("this is a damaged workbook, or a zip file of another kind") from error


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # The stated size may be wrong, or vast.
    cells_read = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells_read += len(values)
        limits.check(line, _EXCEL_ROWS, "rows")
        limits.check(cells_read, limits.MAX_CELLS, "cells")
        cells = [_text(value) for value in values[: limits.MAX_COLUMNS]]
        if any(cells):
            yield Row(line, cells)


def _text(value: object) -> str:
    """A cell as the text that a CSV file would hold, with nothing rounded away."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return tidy(value_text(value)).strip()


# -- Which sheet of a workbook holds the scoring.


class Attempt(NamedTuple):
    findings: ImportDiagnostics
    outcome: Scoring | InputError
    rows: int

    @property
    def rank(self) -> tuple[int, bool]:
        """The sheet's claim to be the scoring: stages, A-phases, then events; headed first."""
        headed = self.findings.has_header or self.findings.format is not None
        if isinstance(self.outcome, Scoring):
            return 3 if self.outcome.hypnogram else 2 if self.outcome.phases else 1, headed
        return (3 if isinstance(self.outcome, OptionNeeded) else 0), headed


def read_chosen_sheet(
    sheets: Mapping[str, Grid],
    given: str | None,
    read: Callable[[Grid, ImportDiagnostics], Scoring],
    findings: ImportDiagnostics,
) -> Scoring:
    attempts = {title: _attempt(grid, read) for title, grid in sheets.items() if grid.rows}
    if not attempts:
        raise InputError("the workbook is empty")
    best = _best(attempts)
    title = best[0]
    try:
        if given is not None or len(best) > 1:
            cause = f"several sheets hold a scoring: {listed(best)}"
            title = ImportDiagnostics().choose("sheet", list(sheets), given, cause)
            if title not in attempts:
                raise OptionNeeded(
                    f"the sheet {quoted(title)} is empty. Choose another with --sheet"
                )
    finally:
        vars(findings).update(vars(attempts.get(title, attempts[best[0]]).findings))
        findings.offered["sheet"] = list(sheets)
        shapes = [attempt.findings.shape for attempt in attempts.values()]
        findings.shape, findings.sheets_alike = "/".join(shapes), len(set(shapes)) < len(shapes)
    findings.taken["sheet"] = title
    outcome = attempts[title].outcome
    if isinstance(outcome, InputError):
        raise outcome
    others = [other for other in attempts if other != title and attempts[other].rank[0]]
    if given is not None or not others:
        return outcome
    text = f"Only the sheet {quoted(title)} was read, not {', '.join(map(quoted, others))}."
    findings.guesses.append(Guess(f"{text} --sheet chooses another.", {"sheet": title}))
    return replace(outcome, warnings=(*outcome.warnings, findings.guesses[-1].text))


def _attempt(grid: Grid, read: Callable[[Grid, ImportDiagnostics], Scoring]) -> Attempt:
    findings = ImportDiagnostics()
    try:
        return Attempt(findings, read(grid, findings), len(grid.rows))
    except InputError as error:
        return Attempt(findings, error, len(grid.rows))


def _best(attempts: Mapping[str, Attempt]) -> list[str]:
    """The sheets between which only the user can choose. Mostly there is one."""
    longest = max(attempt.rows for attempt in attempts.values())
    # A summary of minutes by stage reads like a few epochs, but is far shorter than the night.
    long = {title: a for title, a in attempts.items() if 20 * a.rows > longest or a.rows > 20}
    top = max(attempt.rank for attempt in long.values())
    best = [title for title, attempt in long.items() if attempt.rank == top]
    if top[0] < 2:
        return [max(best, key=lambda title: attempts[title].rows)]
    outcomes = [attempts[title].outcome for title in best]
    scored = {(o.hypnogram, o.phases, o.start) if isinstance(o, Scoring) else o for o in outcomes}
    return best if len(scored) > 1 else best[:1]
