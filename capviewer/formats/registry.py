"""The table of formats. A file's content decides how it is read; only MNE goes by its name."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from capviewer.errors import InputError
from capviewer.formats import mne_io
from capviewer.formats.annotations.entry import SHOWN_ROWS, ImportDiagnostics
from capviewer.formats.companion import is_companion_json, with_companion
from capviewer.formats.edf import read as edf
from capviewer.formats.edf.header import is_edf
from capviewer.formats.input_file import InputFile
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
    scoringhero,
    sleepware,
    visbrain,
    wfdb,
    wonambi,
)
from capviewer.formats.stated_faults import with_stated_faults
from capviewer.formats.tables import workbook
from capviewer.formats.tables.grid import Grid, Row
from capviewer.formats.tables.layout import lay_out
from capviewer.formats.tables.read import read_table_scoring
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording

#: For file dialogs and for listing a folder. See also `mne_io.is_companion`.
RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", *mne_io.SUFFIXES)
#: Of two scorings with the same name, one with such a suffix is taken first, in this order.
_PREFERRED = (".txt", ".edf", ".xml", ".csv", ".tsv", ".xlsx")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Reader = Callable[[Any, ReadOptions, ImportDiagnostics], Scoring]


class Format(NamedTuple):
    """One row of `FORMATS`."""

    #: None for a lab's own layout, whose columns the import preview lets the user choose.
    name: str | None
    #: The suffixes under which it is looked for beside a recording, with spaces between them.
    suffixes: str
    #: The attribute of `InputFile` that both functions get: file, xml, json, lines or grid.
    view: str
    recognises: Callable[[Any], bool]
    read_scoring: Reader
    read_recording: Callable[[Path], Recording] | None = None


def _by_path(read: Callable[[Path, ReadOptions], Scoring]) -> Reader:
    return lambda file, options, _: read(file.path, options)


def _root(tag: str) -> Callable[[Element], bool]:
    return lambda root: root.tag == tag


def _read_workbook(file: InputFile, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    return _read_sheets(workbook.read_sheets(file.path), options, findings)


def _read_json(file: InputFile, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    assert file.json is not None
    first, *others = (grids := json_scoring.read_grids(file.json)).values()
    if others:
        return _read_sheets(grids, options, findings)
    return _read_sheet(first, options, findings)


def _read_text(file: InputFile, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    return _read_table(file.grid or Grid([]), options, findings, file.path)


#: The first row that recognises a file reads it, so a vendor's format stands before the last two.
FORMATS = [
    Format("EDF+", ".edf", "file", lambda f: is_edf(f.head), _by_path(edf.read_scoring),
           edf.read_recording),
    Format("MNE annotations", "", "file", lambda f: mne_io.is_annotation_file(f.path),
           _by_path(mne_io.read_scoring)),
    Format("MNE annotations", "", "file", lambda f: mne_io.is_recording(f.path, f.head),
           _by_path(mne_io.read_scoring), mne_io.read_recording),
    Format(None, ".xlsx", "file", lambda f: workbook.is_zip(f.head), _read_workbook),
    Format("WFDB", ".st", "file", lambda f: not f.is_text and wfdb.is_wfdb(f.head),
           _by_path(wfdb.read_scoring)),
    Format("Profusion", ".xml", "xml", _root("cmpstudyconfig"), profusion.read_scoring),
    Format("NSRR", ".xml", "xml", _root("psgannotation"), nsrr.read_scoring),
    Format("REMlogic", ".xml", "xml", _root("eventexport"), remlogic.read_scoring),
    Format("Sleepware", ".rml", "xml", _root("patientstudy"), sleepware.read_scoring),
    Format("Wonambi", ".xml", "xml", _root("annotations"), wonambi.read_scoring),
    Format("Domino", ".txt", "lines", domino.recognises, domino.read_scoring),
    Format("Visbrain", ".txt", "grid", visbrain.recognises, visbrain.read_scoring),
    Format("Elan", ".hyp", "grid", elan.recognises, elan.read_scoring),
    Format("Luna", ".eannot .annot", "grid", luna.recognises, luna.read_scoring),
    Format("BESA", ".evt", "grid", besa.recognises, besa.read_scoring),
    Format("ScoringHero", ".json", "json", scoringhero.recognises, scoringhero.read_scoring),
    Format(None, ".json", "file", lambda f: f.json is not None, _read_json),
    Format(None, ".txt .csv .tsv", "file", lambda f: f.lines is not None, _read_text),
]  # fmt: skip


def scoring_suffixes() -> tuple[str, ...]:
    """The suffixes of the scorings that are looked for beside a recording, best first."""
    suffixes = (suffix for row in FORMATS for suffix in row.suffixes.split())
    return tuple(dict.fromkeys([*_PREFERRED, *suffixes]))


def is_recording(path: Path) -> bool:
    """Whether to open this as a night. A damaged recording is one; reading it names the fault."""
    try:
        reader = _recording_reader(InputFile(path))
    except (InputError, OSError):
        return False
    try:
        return edf.holds_signals(path) if reader is edf.read_recording else reader is not None
    except InputError:
        return True


def read_recording(path: Path) -> Recording:
    with naming(path):
        file = InputFile(path)
        if reader := _recording_reader(file):
            return with_stated_faults(reader(path))
        if not (file.is_text or any(r.recognises(file) for r in FORMATS if r.view == "file")):
            raise _unknown(file)
        raise InputError(
            "this is not a recording: it is neither EDF nor BDF, nor in a format that MNE reads"
        )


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
        file = InputFile(path, options.encoding)
        scoring = _read_file(file, options, findings)
        scoring = replace(scoring, warnings=(*file.warnings, *scoring.warnings))
        return replace(with_companion(path, scoring, findings), name=path.name)


def read_labels(labels: Iterable[object], options: ReadOptions) -> Scoring:
    """A script's list of stages, one for each epoch."""
    rows = [Row(place, [str(label).strip() or "?"]) for place, label in enumerate(labels, 1)]
    return _read_table(Grid(rows, is_list=True), options, ImportDiagnostics())


def _recording_reader(file: InputFile) -> Callable[[Path], Recording] | None:
    rows = (row for row in FORMATS if row.read_recording and row.recognises(file))
    return next((row.read_recording for row in rows), None)


def _read_file(file: InputFile, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    for row in FORMATS:
        if row.view == "xml" and file.is_xml:
            findings.format = "XML"  # Even if it is damaged, it has no columns to choose.
        content = getattr(file, row.view)
        if content is not None and row.recognises(content):
            findings.format = row.name
            if isinstance(content, Grid):
                findings.rows = content.rows[:SHOWN_ROWS]
            return row.read_scoring(content, options, findings)
    raise _unknown(file)


def _unknown(file: InputFile) -> InputError:
    if not file.head:
        return InputError("this is a folder or a device, not a file")
    if file.xml is not None:
        *names, last = (str(row.name) for row in FORMATS if row.view == "xml")
        tag = file.xml.tag[:40]
        return InputError(f"this XML (<{tag}>) is no {', '.join(names)} or {last} scoring")
    if file.head.startswith(_OLD_EXCEL):
        return InputError(
            "this is an old or password-protected Office file. Save it as .xlsx or CSV"
        )
    return InputError("this is neither a recording nor a scoring in a known format")


def _read_sheets(
    sheets: Mapping[str, Grid], options: ReadOptions, findings: ImportDiagnostics
) -> Scoring:
    def read(grid: Grid, found: ImportDiagnostics) -> Scoring:
        return _read_sheet(grid, options, found)

    return workbook.read_chosen_sheet(sheets, options.sheet, read, findings)


def _read_sheet(grid: Grid, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    """A sheet may hold the rows of a vendor's text format."""
    for row in FORMATS:
        if row.view == "grid" and grid.rows and row.recognises(grid):
            findings.format, findings.rows = row.name, grid.rows[:SHOWN_ROWS]
            return row.read_scoring(grid, options, findings)
    return _read_table(grid, options, findings)


def _read_table(
    grid: Grid, options: ReadOptions, findings: ImportDiagnostics, path: Path | None = None
) -> Scoring:
    findings.rows = grid.rows[:SHOWN_ROWS]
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
