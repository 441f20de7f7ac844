"""The table of formats. A file's content decides how it is read; only MNE goes by its name."""

import errno
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from capviewer.errors import InputError
from capviewer.formats import limits, mne_io
from capviewer.formats.annotations.entry import SHOWN_ROWS, ImportDiagnostics
from capviewer.formats.companion import is_companion_json, with_companion
from capviewer.formats.edf import read as edf
from capviewer.formats.edf.header import is_edf
from capviewer.formats.options import NO_OPTIONS, ReadOptions, naming
from capviewer.formats.scorings import (
    besa,
    bids,
    domino,
    elan,
    json_scoring,
    luna,
    noxturnal,
    nsrr,
    phase_csv,
    profusion,
    remlogic,
    sleepware,
    visbrain,
    wfdb,
    wonambi,
    xml_tree,
)
from capviewer.formats.tables import text, workbook
from capviewer.formats.tables.grid import Grid
from capviewer.formats.tables.layout import lay_out
from capviewer.formats.tables.read import read_table_scoring
from capviewer.formats.tables.text import looks_like_text
from capviewer.formats.tables.workbook import is_zip, read_chosen_sheet
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording

# -- The formats that are text or a workbook. A vendor's own is tried first, then any table.

#: By the tag of the root element.
_XML = {
    "cmpstudyconfig": ("Profusion", profusion.read_scoring),
    "psgannotation": ("NSRR", nsrr.read_scoring),
    "eventexport": ("REMlogic", remlogic.read_scoring),
    "patientstudy": ("Sleepware", sleepware.read_scoring),
    "annotations": ("Wonambi", wonambi.read_scoring),
}
#: Rows of cells, in which a vendor's columns mean what no heading says.
_ROWS = {
    "Visbrain": (visbrain.recognises, visbrain.read_scoring),
    "Elan": (elan.recognises, elan.read_scoring),
    "Luna": (luna.recognises, luna.read_scoring),
    "BESA": (besa.recognises, besa.read_scoring),
}


def read_text(path: Path, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    limits.check_text_size(path.stat().st_size)
    content, warnings = text.decode(path.read_bytes(), options.encoding)
    if xml_tree.is_xml(content):
        scoring = _read_xml(content, options, findings)
    elif json_scoring.is_json(content):
        scoring = _read_json(content, options, findings)
    elif domino.is_domino(lines := text.split_lines(content)):
        findings.format = "Domino"
        scoring = read_table_scoring(domino.read_table(lines), options, findings)
    else:
        scoring = _read_grid(text.read_grid(lines), options, findings, path)
    return replace(scoring, warnings=(*warnings, *scoring.warnings))


def read_workbook(path: Path, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    return _read_sheets(workbook.read_sheets(path), options, findings)


def read_labels(labels: Iterable[object], options: ReadOptions) -> Scoring:
    """A script's list of stages, one for each epoch."""
    return _read_grid(
        text.read_grid([str(label) for label in labels]), options, ImportDiagnostics()
    )


def _read_json(content: str, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    first, *others = (grids := json_scoring.read_grids(content)).values()
    return (
        _read_sheets(grids, options, findings) if others else _read_grid(first, options, findings)
    )


def _read_sheets(
    sheets: Mapping[str, Grid], options: ReadOptions, findings: ImportDiagnostics
) -> Scoring:
    def read(grid: Grid, found: ImportDiagnostics) -> Scoring:
        return _read_grid(grid, options, found)

    return read_chosen_sheet(sheets, options.sheet, read, findings)


def _read_xml(content: str, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    findings.format = "XML"
    root = xml_tree.parse(content)
    if root.tag not in _XML:
        *names, last = (name for name, _ in _XML.values())
        raise InputError(f"this XML (<{root.tag[:40]}>) is no {', '.join(names)} or {last} scoring")
    findings.format, read = _XML[root.tag]
    return read(root, options, findings)


def _read_grid(
    grid: Grid, options: ReadOptions, findings: ImportDiagnostics, path: Path | None = None
) -> Scoring:
    findings.rows = grid.rows[:SHOWN_ROWS]
    for name, (recognises, read) in _ROWS.items():
        if grid.rows and recognises(grid):
            findings.format = name
            return read(grid, options, findings)
    table = lay_out(grid)
    table = replace(
        table,
        complete=noxturnal.lists_every_epoch(table),
        clock_times=remlogic.has_clock_times(table),
    )
    if tuple(column.heading for column in table.columns[:3]) == phase_csv.COLUMNS[:3]:
        # Our own CSV. Options for columns and times are meant for a file read along with it.
        options = ReadOptions(options.stage_codes, scorer=options.scorer, run=options.run)
    if path:
        preamble = table.preamble + visbrain.read_description(path)
        table = replace(table, preamble=preamble, legends=bids.read_legends(path))
    return read_table_scoring(table, options, findings)


# -- The table of formats. A file's content decides how it is read; only MNE goes by names.

#: For file dialogs and for listing a folder. See also `mne_files.is_companion`.
RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", *mne_io.SUFFIXES)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Format(NamedTuple):
    #: Given the path and the file's first bytes.
    recognises: Callable[[Path, bytes], bool]
    read_scoring: Callable[[Path, ReadOptions, ImportDiagnostics], Scoring]
    read_recording: Callable[[Path], Recording] | None = None


def _binary(
    name: str, read: Callable[[Path, ReadOptions], Scoring]
) -> Callable[[Path, ReadOptions, ImportDiagnostics], Scoring]:
    """A reader of a format that has no rows to show and nothing to guess."""

    def read_named(path: Path, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
        findings.format = name
        return read(path, options)

    return read_named


_EDF = Format(lambda _, head: is_edf(head), _binary("EDF+", edf.read_scoring), edf.read_recording)
_MNE = _binary("MNE annotations", mne_io.read_scoring)
_FORMATS = (
    _EDF,
    Format(lambda path, _: mne_io.is_annotation_file(path), _MNE),
    Format(mne_io.is_recording, _MNE, mne_io.read_recording),
    Format(lambda _, head: is_zip(head), read_workbook),
    Format(lambda _, head: bool(head) and looks_like_text(head), read_text),
    Format(lambda _, head: wfdb.is_wfdb(head), _binary("WFDB", wfdb.read_scoring)),
)


def is_recording(path: Path) -> bool:
    """Whether to open this as a night. A damaged recording is one; reading it names the fault."""
    try:
        found = _format_of(path)
    except (InputError, OSError):
        return False
    if found is not _EDF:
        return found.read_recording is not None
    try:
        return edf.holds_signals(path)
    except InputError:
        return True


def read_recording(path: Path) -> Recording:
    with naming(path):
        reader = _format_of(path).read_recording
        if reader is None:
            raise InputError(
                "this is not a recording: it is neither EDF nor BDF, nor in a format that MNE reads"
            )
        return reader(path)


def read_scoring(
    path: Path, options: ReadOptions = NO_OPTIONS, findings: ImportDiagnostics | None = None
) -> Scoring:
    """Any scoring file, or a recording's own annotations. Times count from the file's own zero.

    `findings` receives what the reader saw and guessed, even if it then fails.
    """
    findings = findings or ImportDiagnostics()
    with naming(path):
        if is_companion_json(path):
            raise InputError(
                "this is the companion of an exported table. Open the .csv or .annot file beside it"
            )
        scoring = _format_of(path).read_scoring(path, options, findings)
        return replace(with_companion(path, scoring, findings), name=path.name)


def _format_of(path: Path) -> Format:
    head = b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(1024)
        if not head:
            raise InputError("the file is empty")
    elif not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    for candidate in _FORMATS:
        if candidate.recognises(path, head):
            return candidate
    if not head:
        raise InputError("this is a folder or a device, not a file")
    if head.startswith(_OLD_EXCEL):
        raise InputError(
            "this is an old or password-protected Office file. Save it as .xlsx or CSV"
        )
    raise InputError("this is neither a recording nor a scoring in a known format")
