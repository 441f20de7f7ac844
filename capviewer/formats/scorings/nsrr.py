"""The XML of the National Sleep Research Resource: stages and events in one list."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry, ImportDiagnostics
from capviewer.formats.options import ReadOptions
from capviewer.formats.scorings.xml_tree import child, timed_entries
from capviewer.formats.tables.cells import clock_at, parse_moment
from capviewer.scoring.scoring import Scoring


def read_scoring(root: Element, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    """Read an NSRR file. Its first event gives the start, as in ``00.00.00 21.58.17``."""
    clock = root.findtext(".//clocktime", "").split()
    moment = parse_moment(clock[-1]) if clock else None
    start = clock_at(None, moment.time_ms) if moment and moment.time_ms else None
    events, notes = scored_events(root)
    entries = [entry for entry in events if entry.label.casefold() != "recording start time"]
    return collect(entries, replace(options, epoch_ms=None), findings, start=start, warnings=notes)


def scored_events(root: Element) -> tuple[list[Entry], list[str]]:
    """The ``ScoredEvent`` elements, which NSRR took over from Profusion."""

    def item(event: Element) -> tuple[str, str, str, bool]:
        label = child(event, "eventconcept", "name")
        name = label.partition("|")[0] or label  # As in "Stage 2 sleep|2" and "Hypopnea|Hypopnea".
        is_stage = child(event, "eventtype").startswith("Stages")
        return name, child(event, "start"), child(event, "duration"), is_stage

    return timed_entries(map(item, root.iter("scoredevent")))
