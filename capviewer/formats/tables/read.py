"""A table as a scoring: a lab's spreadsheet, or any export whose headings say what is what."""

import re
from dataclasses import replace

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.alignment import RoughlyClocked
from capviewer.formats.annotations.collect import collect, fault_of
from capviewer.formats.annotations.entry import (
    SHOWN_ROWS,
    BadRows,
    Guess,
    ImportDiagnostics,
    skipping,
)
from capviewer.formats.annotations.labels import folded, is_familiar_event, phase_of, stage_of
from capviewer.formats.options import OptionNeeded, ReadOptions, quoted, tally
from capviewer.formats.tables.clock import with_plain_times
from capviewer.formats.tables.columns import sounds_automatic, with_chosen_columns
from capviewer.formats.tables.grid import Column, Role, Row, Table, is_total, kind_of
from capviewer.formats.tables.layout import Preamble, read_preamble
from capviewer.formats.tables.parts import chosen_part
from capviewer.formats.tables.rows import RowEntries, doubts, read_rows, with_guessed_start
from capviewer.formats.tables.times import NO_VALUE, time_columns
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.scoring import Scoring
from capviewer.wording import counted, duration

_MEANINGS = {
    "time_column": "the start",
    "duration_column": "the duration",
    "end_column": "the end",
    "stage_column": "the stage or label",
}


def read_table_scoring(
    table: Table, options: ReadOptions, findings: ImportDiagnostics | None = None
) -> Scoring:
    findings = findings or ImportDiagnostics()
    findings.headings, findings.has_header = [c.heading for c in table.columns], table.has_header
    findings.rows, findings.shape = table.rows[:SHOWN_ROWS], _shape(table)
    table = with_chosen_columns(with_guessed_start(table, options), options)
    table = _without_timeless(_without_footer(table))
    if not table.rows and not table.having(Role.SUBTYPE):
        raise InputError("it has a header but no rows")
    table = with_plain_times(table, options.time_unit)
    preamble = read_preamble(table.preamble)
    used: dict[str, Column] = {}
    try:
        table, rows = _read_part(table, preamble, options, findings, used)
    finally:
        findings.used = {option: column.position for option, column in used.items()}
    findings.time_unit = rows.times.unit
    findings.guesses += [*table.guesses, *_column_guess(used), *rows.times.guesses]
    findings.guesses += doubts(table, rows, options)
    coded = rows.labelling.stages or rows.labelling.labels
    lasting = bool(table.having(Role.ONSET)) and any(rows.times.durations_ms)
    scoring = collect(
        rows.entries,
        replace(options, epoch_ms=None if lasting else rows.times.epoch_ms),
        findings,
        start=rows.times.start,
        date_known=rows.times.date_known,
        legend=table.legends.get(coded.heading if coded else "") or preamble.legend,
        automatic=rows.labelling.automatic or sounds_automatic(findings.taken.get("scorer", "")),
        complete=table.complete,
        warnings=(*table.warnings, *rows.times.warnings),
    )
    warnings = (*scoring.warnings, *_too_short(scoring, rows, findings), *_odd_events(scoring))
    scoring = replace(scoring, annotation_count=len(table.rows), warnings=warnings)
    return RoughlyClocked(**vars(scoring)) if rows.times.rough else scoring


def _read_part(
    table: Table,
    preamble: Preamble,
    options: ReadOptions,
    findings: ImportDiagnostics,
    used: dict[str, Column],
) -> tuple[Table, RowEntries]:
    """Read the rows. Start again whenever bad rows, or other runs or scorers, are taken out."""
    bad, count = dict(table.broken), len(table.rows)
    while True:
        notes = skipping(bad, count)
        table = _without_lines(table, bad) if bad else table
        try:
            rows = read_rows(table, preamble, options, used)
        except BadRows as more:
            if more.causes.keys() <= bad.keys():
                raise
            bad |= more.causes
            continue
        read = {column.position for column in (*used.values(), *rows.labelling) if column}
        unused = [column for column in table.columns if column.position not in read]
        part = chosen_part(table, rows.entries, unused, options, findings)
        if part:
            table, findings.rows = part, part.rows[:SHOWN_ROWS]
        elif faults := {e.line or 0: fault for e in rows.entries if (fault := fault_of(e))}:
            if faults.keys() <= bad.keys():
                raise BadRows.of(faults)
            _check_unit(rows)
            bad |= faults
        else:
            return replace(table, warnings=(*table.warnings, *notes)), rows


def _check_unit(rows: RowEntries) -> None:
    """Ask for the unit if most times lie beyond the limit. One such row is only a slip."""
    late = sum(entry.onset_ms > limits.MAX_TIME_MS for entry in rows.entries)
    if rows.times.unit == "s" and late > max(2, len(rows.entries) / 2):
        raise OptionNeeded(
            f"as seconds, most of its times lie beyond the limit of {limits.MAX_HOURS} hours. "
            "If they are milliseconds, use --time-unit ms"
        )


def _without_lines(table: Table, lines: dict[int, str]) -> Table:
    """Drop bad rows. In a table without times they stay as unscored epochs, so no row moves."""
    if table.having(Role.ONSET) or table.having(Role.EPOCH) or table.having(Role.END):
        return replace(table, rows=[row for row in table.rows if row.line not in lines])
    blank = ["?" if c.role in (Role.STAGE, Role.LABEL, None) else "" for c in table.columns]
    return replace(table, rows=[Row(r.line, blank) if r.line in lines else r for r in table.rows])


def _shape(table: Table) -> str:
    """The table's layout: its headings, or else the kind of value in each column."""
    if table.has_header:
        return "|".join(folded(column.heading) for column in table.columns)
    sample = table.rows[:50]
    kinds = ([kind_of(row.cell(column)) for row in sample] for column in table.columns)
    return "#" + "|".join(max(sorted(set(k)), key=k.count, default="") for k in kinds)


def _without_footer(table: Table) -> Table:
    """Leave out totals and remarks under the last row."""
    column = next(filter(None, (*time_columns(table), *table.having(Role.EPOCH))), None)
    rows = list(table.rows)
    notes = []
    while len(rows) > 1 and _is_footer(rows[-1], column):
        row = rows.pop()
        notes.append(f"Line {row.line}, {quoted(row.text)}, was taken for a remark, not a row.")
    broken = {line: why for line, why in table.broken.items() if rows and line <= rows[-1].line}
    return replace(table, rows=rows, broken=broken, warnings=(*table.warnings, *reversed(notes)))


def _is_footer(row: Row, times: Column | None) -> bool:
    if is_total(row):
        return True
    alone = sum(map(bool, row.cells)) == 1
    return times is not None and alone and len(re.findall(r"[^\W\d]{2,}", row.text)) > 1


def _without_timeless(table: Table) -> Table:
    """Drop the notes whose onset is ``n/a``, which BIDS allows."""
    onsets = table.having(Role.ONSET)
    if not onsets or not {cell.casefold() for cell in table.values(onsets[0])} & set(NO_VALUE[1:]):
        return table
    timeless = [r for r in table.rows if all(r.cell(c).casefold() in NO_VALUE[1:] for c in onsets)]
    # A stage or an A-phase without a time is a loss, and counts as a bad row.
    notes = (r for r in timeless if not any(stage_of(c) or phase_of(c) for c in r.cells))
    lines = {row.line for row in notes}
    if not lines or len(lines) == len(table.rows):
        return table
    note = f"Left out, for want of an onset: {counted(len(lines), 'row')}, from line {min(lines)}."
    rows = [row for row in table.rows if row.line not in lines]
    return replace(table, rows=rows, warnings=(*table.warnings, note))


def _column_guess(used: dict[str, Column]) -> list[Guess]:
    guessed = {option: column for option, column in used.items() if column.guessed}
    if not guessed:
        return []
    meanings = {
        o: "the epoch's number" if c.role is Role.EPOCH else _MEANINGS[o] for o, c in used.items()
    }
    taken = ", ".join(f"column {c.position + 1} for {meanings[o]}" for o, c in guessed.items())
    flags = " or ".join(f"--{option.replace('_', '-')}" for option in guessed)
    chosen = {option: str(column.position + 1) for option, column in guessed.items()}
    if len(used) == 1:
        taken += ", and each row for an epoch"
    return [Guess(f"No heading says what is what. Taken: {taken}. If not, use {flags}.", chosen)]


def _too_short(scoring: Scoring, rows: RowEntries, findings: ImportDiagnostics) -> list[str]:
    """Warn if rows that follow one another as epochs give few stages: the column may be wrong."""
    onsets, hypnogram = rows.times.onsets_ms, scoring.hypnogram
    if not rows.tile or rows.labelling.stages or scoring.phases or len(onsets) < 10:
        return []
    spans = hypnogram.spans if hypnogram else ()
    staged_ms = sum(end - onset for onset, end, stage in spans if stage is not Stage.UNSCORED)
    if 2 * staged_ms >= max(onsets) - min(onsets):
        return []
    text = (
        f"Its {len(onsets)} rows cover {duration(max(onsets) - min(onsets))}, but gave only "
        f"{duration(staged_ms)} of stages. See --stage-column and --stage-codes."
    )
    findings.guesses.append(Guess(text))
    return [text]


def _odd_events(scoring: Scoring) -> list[str]:
    """Warn of unfamiliar events, since a misspelt stage or A-phase becomes one."""
    labels = [event.label for event in scoring.events]
    said = " ".join(scoring.warnings)
    odd = {text for text in set(labels) if not is_familiar_event(text) and quoted(text) not in said}
    listed = tally(label for label in labels if label in odd)
    return [f"Neither stages nor A-phases, and kept as events: {listed}."] if odd else []
