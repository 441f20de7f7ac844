"""REMlogic's exports of events. Its text export is read as a table of clock times."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from capviewer.errors import InputError
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.annotations.labels import folded
from capviewer.formats.options import ReadOptions
from capviewer.formats.scorings.xml_tree import child
from capviewer.formats.tables.grid import Column, Role, Row, Table
from capviewer.formats.tables.read import read_table_scoring
from capviewer.scoring.scoring import Scoring

_ROLES = {"starttime": Role.ONSET, "stoptime": Role.END, "type": Role.LABEL}


def has_clock_times(table: Table) -> bool:
    """Whether this is its text export, which names the program in its title."""
    return "remlogic" in folded(" ".join(table.preamble[:3]))


def read_scoring(root: Element, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    columns = [Column(i, tag, role) for i, (tag, role) in enumerate(_ROLES.items())]
    events = enumerate(root.iter("event"), 1)
    rows = [Row(position, [child(event, tag) for tag in _ROLES]) for position, event in events]
    try:
        scoring = read_table_scoring(Table(columns, rows, []), options, findings)
    except InputError as error:
        error.args = (re.sub("^line ", "event ", str(error)),)
        raise
    return replace(scoring, warnings=tuple(re.sub("^Line ", "Event ", w) for w in scoring.warnings))
