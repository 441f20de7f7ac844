"""The hypnograms of Visbrain's Sleep, also written by Somnotate.

Its newer format has lines such as ``*Duration_sec``, and then each stage with the time at which
it ends. Its older one is a list of numbers, which a second file explains.
"""

import re
from pathlib import Path

from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry, ImportDiagnostics, skipping
from capviewer.formats.options import ReadOptions, quoted
from capviewer.formats.tables.cells import decimal_mark, number
from capviewer.formats.tables.grid import Grid, Row, is_data, is_total
from capviewer.formats.tables.text import read_small
from capviewer.scoring.scoring import Scoring
from capviewer.wording import duration

_DURATION = re.compile(r"\*? ?duration[_ ]sec\b", re.IGNORECASE)


def recognises(grid: Grid) -> bool:
    starred = (row.text for row in grid.rows[:20] if row.text.startswith("*"))
    return any(_DURATION.match(text) or text[1:9].casefold() == "datafile" for text in starred)


def read_scoring(grid: Grid, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    first = next(i for i, row in enumerate(grid.rows) if row.text.startswith("*"))
    stated = [_parts(row)[1] for row in grid.rows if _DURATION.match(row.text)]
    rows = [row for row in grid.rows[first:] if not row.text.startswith(("*", "#"))]
    rows = rows[:-1] if rows and is_total(rows[-1]) else rows
    mark = decimal_mark([_parts(row)[1] for row in rows], stated, grid.delimiter)
    entries, bad, onset_ms, lost = [], {}, 0, False
    for row in rows:
        label, end = _parts(row)
        end_ms = None if (seconds := number(end, mark)) is None else round(1000 * seconds)
        if end_ms is None or end_ms < onset_ms or not label:
            bad[row.line] = f"{quoted(row.text)} is not a stage and a later end"
            lost = lost or is_data(row) or end_ms is not None
            continue
        # After a lost row, nobody can tell where this stage began.
        entries.append(Entry(onset_ms, end_ms - onset_ms, "?" if lost else label, row.line, True))
        onset_ms, lost = end_ms, False
    notes = skipping(bad, len(rows))
    total_ms = 1000 * (number(stated[0], mark) or 0) if stated else 0
    if total_ms and abs(total_ms - onset_ms) > 30_000:
        ends = f"Its stages end at {duration(onset_ms)}"
        notes.append(f"{ends}, though it says that it lasts {duration(total_ms)}.")
    return collect([e for e in entries if e.duration_ms], options, findings, warnings=notes)


def read_description(path: Path) -> list[str]:
    """What ``NAME_description.txt`` says of a list, worded as the comments above a list are."""
    lines = read_small(path.with_name(f"{path.stem}_description.txt")).split("\n")
    pairs = [
        words for words in map(str.split, lines) if len(words) == 2 and number(words[1]) is not None
    ]
    return [
        f"epoch length {number(value):g} s" if name == "time" else f"{number(value):g}: {name}"
        for name, value in pairs
    ]


def _parts(row: Row) -> tuple[str, str]:
    cells = [cell for cell in row.cells if cell]
    if len(cells) == 1:
        label, _, end = cells[0].rpartition(" ")
        return label, end
    return cells[0], cells[1] if len(cells) == 2 else ""
