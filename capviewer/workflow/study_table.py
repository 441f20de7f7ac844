"""A study as one flat table: a row for each night, a column for each figure."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from capviewer.formats.output.overwrite import (
    Output,
    check_target,
    require_suffix,
    table_of,
    writing,
)
from capviewer.formats.output.tables import write_table, write_workbook
from capviewer.report.tables import ESTIMATED_FIGURES
from capviewer.scoring.comparison import compare_scorings
from capviewer.scoring.event_labels import EventKind
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.parameters import CapParameters, parameters_for
from capviewer.scoring.record import Estimate, Reliability, ScoringRecord
from capviewer.scoring.scoring import Event, Scoring
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.signal_check import SignalQuality
from capviewer.workflow.study_night import Agreement, NightResult, State, repeated_nights
from capviewer.workflow.study_scorers import ScorerPair, scorer_pairs

Row = dict[str, Any]
_AGREEMENT = ("kappa", "f1", "sensitivity", "specificity", "accuracy", "event_f1")
_DIGITS = 6
_REPEATED = "Another row, with the same night_code, is a copy of this night. Use only one."
_PAIR_COLUMNS = [field.name for field in fields(ScorerPair)]


def rows_of(nights: Sequence[NightResult]) -> list[Row]:
    """The table's rows. Each has the same keys in the same order. What is undefined is None."""
    repeated = repeated_nights(nights)
    rows = [
        _row(replace(n, messages=(_REPEATED, *n.messages)) if n.code in repeated else n)
        for n in nights
    ]
    # Only the numbers of hours and of sleep cycles differ from one study to the next.
    places: dict[str, int] = {}
    for name in _example():
        places.setdefault(_unnumbered(name), len(places))
    found = dict.fromkeys(name for row in (_example(), *rows) for name in row)
    columns = sorted(found, key=lambda name: places[_unnumbered(name)])
    return [{name: row.get(name) for name in columns} for row in rows]


def check_table_target(path: Path, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
    """Refuse, before the nights are read, what `write_study_table` would refuse."""
    check_target(path, _kind(path), inputs, overwrite)


def write_study_table(path: Path, nights: Sequence[NightResult], overwrite: bool = False) -> None:
    """Write a row for each night, as CSV or as an Excel workbook by the file's name."""
    rows = rows_of(nights)
    _write(path, _kind(path), list(rows[0]), (row.values() for row in rows), nights, overwrite)


def check_pairs_target(path: Path, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
    check_target(path, _kind(path, _PAIR_COLUMNS), inputs, overwrite)


def write_pairs_table(path: Path, nights: Sequence[NightResult], overwrite: bool = False) -> None:
    """Write a row for each pair of scorers."""
    rows = map(astuple, scorer_pairs(nights))
    _write(path, _kind(path, _PAIR_COLUMNS), _PAIR_COLUMNS, rows, nights, overwrite)


def _write(
    path: Path,
    kind: Output,
    header: Sequence[str],
    rows: Iterable[Iterable[object]],
    nights: Iterable[NightResult],
    overwrite: bool,
) -> None:
    cells = [list(map(_cell, row)) for row in rows]
    inputs = [file for night in nights for file in night.read]
    with writing(path, kind, inputs, overwrite) as temporary:
        if path.suffix.lower() == ".xlsx":
            write_workbook(temporary, "Study", header, cells)
        else:
            write_table(temporary, header, cells)


def _kind(path: Path, columns: Sequence[str] = ()) -> Output:
    require_suffix(path, ".csv", ".xlsx")
    return table_of(columns or list(_example()))


def _cell(value: object) -> object:
    """A value as it is written. Statistics programs take 1 for a number, but "True" for text."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else round(value, _DIGITS)
    return int(value) if isinstance(value, bool) else value


def _row(night: NightResult) -> Row:
    recording, source = night.files.recording, night.source
    row: Row = {
        "night": night.files.name,
        "status": "ok" if night.parameters else night.state.value,
        "state": night.state.value,
        "recording": recording and recording.name,
        "source": (source and source.name) or None,
        "source_kind": source and ("scoring" if night.reviewer is None else "review"),
        "reviewer": night.reviewer,
        "flags": night.flags,
        "message": " ".join(night.messages) or None,
    }
    code = {"night_code": night.code or None}
    if night.parameters is None:
        return row | {"source": next((path.name for path in night.files.paths), None)} | code
    figures, histograms = _figures(night.parameters)
    row |= figures | (_agreement(night.agreement) if night.agreement else {}) | histograms
    # Scripts may count columns, so new ones only ever go at the end.
    row |= code | _record(night.parameters.record) | _signal(night.signal) | _basis(night.agreement)
    return row | _estimates(night.parameters.estimate)


def _record(record: ScoringRecord) -> Row:
    return {
        "scorer": record.scorer or None,
        "signed_off": record.signed_off if record.fingerprint else None,
        "scored_blind": record.is_independent,
        "consensus_of": "; ".join(record.consensus_of) or None,
        "unreviewed_left_out": record.left_out,
        "proposals": record.proposals.describe() or None,
        "channel": record.proposals.channel or None,
    }


def _signal(quality: SignalQuality | None) -> Row:
    return {
        "signal_grade": quality and quality.grade.value,
        "signal_usable_pct": quality and quality.usable_pct,
        "signal_quality": quality and quality.summary,
    }


def _basis(agreement: Agreement | None) -> Row:
    names = "compared_s", "compared_pct", "independent", "has_proposals"
    basis = agreement.comparison.basis if agreement else None
    return {f"agreement_{name}": basis and getattr(basis, name) for name in names}


def _estimates(estimate: Estimate | None) -> Row:
    """The guided review's reliability, and each of its further figures with its interval."""
    told, figures = (estimate.reliability, estimate.figures) if estimate else (None, {})
    row: Row = {f"estimate_{name}": told and getattr(told, name) for name in Reliability._fields}
    row["estimate_reliable"] = told and not told.warning
    row["estimate_too_short"] = " ".join(name for name in figures if not figures[name]) or None
    for name in ESTIMATED_FIGURES:
        if name != "cap_rate_pct":  # it has its columns among the parameters
            columns = (f"estimate_{name}{end}" for end in ("", "_low", "_high"))
            row |= dict(zip(columns, figures.get(name) or (None,) * 3, strict=True))
    return row


def _figures(parameters: CapParameters) -> tuple[Row, Row]:
    """The columns of the parameters, and apart from them those of the histograms."""
    figures = parameters.to_json()
    for name in ("warnings", "sleep_cycle_rule", "state", "record"):
        figures.pop(name, None)
    intervals = figures.pop("intervals")
    bins = [f"{low}_{high}" for low, high in pairwise(intervals.pop("edges_s"))]
    counts = intervals.pop("counts")
    intervals["counts"] = {name: dict(zip(bins, row, strict=True)) for name, row in counts.items()}
    if parameters.estimate is None:
        del figures["estimate"]
    else:
        figures["estimate"] = {name: figures["estimate"][name] for name in Estimate._fields[:5]}
    leading = {"cap_rate_pct": parameters.cap_rate_pct}
    return leading | dict(_flat(figures)), dict(_flat({"intervals": intervals}))


def _agreement(agreement: Agreement) -> Row:
    comparison = agreement.comparison
    measures = comparison.to_json()
    row: Row = {"reference": agreement.reference, "other": agreement.other}
    for side, figures in (("reference", comparison.reference), ("other", comparison.other)):
        row[f"{side}_cap_rate_pct"] = figures.cap_rate_pct
        row[f"{side}_is_complete"] = figures.is_full_scoring
    row |= {name: measures[name] for name in _AGREEMENT}
    return dict(_flat({"agreement": row}))


def _flat(nested: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten nested keys by joining them with underscores. A list's items count from 1."""
    for key, value in nested.items():
        name = prefix + str(key).replace(Stage.UNSCORED, "unscored")
        if isinstance(value, list):
            yield from _flat(dict(enumerate(value, start=1)), f"{name}_")
        elif isinstance(value, dict):
            yield from _flat(value, f"{name}_")
        else:
            yield name, value


def _unnumbered(name: str) -> str:
    """A column's name without its number, so that the columns of one list stay together."""
    return re.sub(r"^(cap_rate_by_[a-z_]+_pct|sleep_cycles)_[0-9]+.*", r"\1", name)


@cache
def _example() -> Row:
    """The row of a night that has one of everything, which gives the columns and their order."""
    scoring = Scoring(
        hypnogram=Hypnogram.from_epochs([Stage.N2] * 30),
        events=tuple(Event(0, 0, kind) for kind in EventKind),
        estimate=Estimate(0, 0, 0, 0),
    )
    night = NightResult(
        NightFiles(""),
        State.COMPLETE,
        parameters=parameters_for(scoring),
        agreement=Agreement("", "", compare_scorings(scoring, scoring)),
    )
    return _row(night)
