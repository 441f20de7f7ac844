"""The files of a BIDS dataset that explain others: stage codes, and the table of channels."""

import json
import re
from collections.abc import Iterator
from glob import escape
from itertools import islice
from pathlib import Path

from capviewer.formats.annotations.labels import stage_of
from capviewer.formats.tables.text import read_small
from capviewer.scoring.hypnogram import Stage

#: A table lies in sub-01/ses-1/eeg at the deepest.
_INNER_FOLDER = re.compile(r"(?:sub|ses)-.+|i?eeg|meg|func|beh|psg")


def read_legends(table: Path) -> dict[str, dict[str, Stage]]:
    """The ``Levels`` of each column. Without a usable sidecar, the user is asked instead."""
    columns: dict[str, object] = {}
    for sidecar in _json_files(table.absolute()):
        try:
            columns = json.loads(read_small(sidecar)) | columns  # The nearer file holds.
        except (ValueError, TypeError, RecursionError):
            break  # What it overrides must not be used in its place.
    legends = {}
    for name, column in columns.items():
        levels = column.get("Levels") if isinstance(column, dict) else None
        if isinstance(levels, dict):
            stages = {code: _stage(meaning) for code, meaning in levels.items()}
            legend = {code: stage for code, stage in stages.items() if stage}
            if len(set(legend.values())) > 2:
                legends[name] = legend
    return legends


def read_channels(recording: Path) -> dict[str, dict[str, str]]:
    """The cells of each channel's row in the recording's ``channels.tsv``, by heading."""
    tables = channel_tables(recording)
    lines = read_small(tables[0]).split("\n") if tables else [""]
    header, *rows = ([cell.strip(' "\r') for cell in line.split("\t")] for line in lines)
    described = (
        {h.casefold(): c for h, c in zip(header, row, strict=False) if c not in ("", "n/a")}
        for row in rows
    )
    return {row["name"]: row for row in described if "name" in row}


def channel_tables(recording: Path) -> list[Path]:
    """The ``channels.tsv`` that applies to a recording, as a list of one or of none."""
    return list(islice(_inherited(recording.absolute(), "channels.tsv"), 1))


def _json_files(table: Path) -> Iterator[Path]:
    if (own := table.with_suffix(".json")) != table and own.is_file():
        yield own
    inherited = _inherited(table, f"{table.stem.rpartition('_')[2]}.json")
    yield from (path for path in inherited if path != own)


def _inherited(file: Path, ending: str) -> Iterator[Path]:
    """The files with this ending that apply, nearest first: their name is a part of the file's."""
    entities = file.stem.split("_")[:-1]
    if not any("-" in entity for entity in entities):
        return
    for folder in file.parents:
        names = {path: path.name.split("_") for path in folder.glob(f"*{escape(ending)}")}
        fitting = [p for p, (*e, s) in names.items() if s == ending and set(e) <= set(entities)]
        yield from sorted(filter(Path.is_file, fitting), key=lambda path: -len(names[path]))
        is_root = (folder / "dataset_description.json").exists()
        if is_root or not _INNER_FOLDER.fullmatch(folder.name):
            return


def _stage(meaning: object) -> Stage | None:
    text = meaning.get("Description") if isinstance(meaning, dict) else meaning
    if not isinstance(text, str) or not text:
        return None
    # "Wake (W)", "N3: slow-wave sleep" and the like, as long as their parts agree.
    parts = {
        stage_of(part, certain=True) for part in re.split(r"[(),:;]| - ", text) if part.strip()
    }
    named = parts - {None}
    return stage_of(text, certain=True) or (named.pop() if len(named) == 1 else None)
