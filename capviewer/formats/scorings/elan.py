"""Elan's ``.hyp``: a few lines of settings, then a number for every ``time_base`` seconds."""

import re
from itertools import groupby

from capviewer.errors import InputError
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry, ImportDiagnostics
from capviewer.formats.options import ReadOptions
from capviewer.formats.tables.cells import number
from capviewer.formats.tables.grid import Grid
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.scoring import Scoring

_SETTING = re.compile(r"(time_base|sampling_period|epoch_nb|epoch_list)\b[ =:]*(.*)", re.IGNORECASE)
_CODES = dict(zip("012345", Stage, strict=False)) | {"-1": Stage.UNSCORED, "-2": Stage.UNSCORED}


def recognises(grid: Grid) -> bool:
    return any(row.text.casefold().startswith("time_base") for row in grid.rows[:10])


def read_scoring(grid: Grid, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    found = {i: m for i, row in enumerate(grid.rows[:15]) if (m := _SETTING.match(row.text))}
    settings = {m[1].casefold(): number(m[2].replace(",", ".")) for m in found.values()}
    base_s = settings.get("time_base")
    if base_s is None or not 0.001 <= base_s <= 600:
        raise InputError("its time_base is not the length of an epoch in seconds")
    rows = [row for row in grid.rows[max(found) + 1 :] if not row.text.startswith("#")]
    entries, count = [], 0
    # Joined into runs, so that the epoch is the one that was scored, and not the time base.
    for label, same in groupby(rows, key=lambda row: row.text):
        run = list(same)
        onset_ms, count = round(1000 * base_s * count), count + len(run)
        entries.append(
            Entry(onset_ms, round(1000 * base_s * count) - onset_ms, label, run[0].line, True)
        )
    stated = settings.get("epoch_nb")
    notes = (
        [f"It says that it has {stated:g} epochs, but has {count}."]
        if stated and stated != count
        else []
    )
    return collect(entries, options, findings, legend=_CODES, warnings=notes)
