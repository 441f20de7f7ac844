"""ScoringHero's JSON: a list of epochs, and then a list of artefacts and other events."""

from collections.abc import Iterator
from typing import Any

from capviewer.errors import InputError
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.options import ReadOptions
from capviewer.formats.scorings.json_scoring import Document
from capviewer.formats.scorings.xml_tree import timed_entries
from capviewer.formats.tables.cells import value_text
from capviewer.scoring.scoring import Scoring


def recognises(document: Document) -> bool:
    match document.content:
        case [[{"stage": _, "start": _, "end": _, "digit": _}, *_], list()]:
            return True
    return False


def read_scoring(document: Document, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    epochs, marks = document.content
    items = [_item(epoch, "stage") for epoch in epochs]
    if not any(label for label, *_ in items):
        items = []  # It lists every epoch, also before any is scored.
    items = [(label or "?", start, end, True) for label, start, end, _ in items]
    items += [event for mark in marks for event in _events(mark)]
    if not items:
        raise InputError("nothing is scored in it: no epoch has a stage, and it has no events")
    entries, notes = timed_entries(items, ends=True)
    entries = [entry._replace(is_event=not entry.is_stage) for entry in entries]
    return collect(entries, options, findings, warnings=notes)


def _events(mark: Any) -> Iterator[tuple[str, str, str, bool]]:
    """The events. Later versions write an object for each, earlier ones spans under a name."""
    if not isinstance(mark, dict) or "start" in mark:
        yield _item(mark, "event")
        return
    for name, spans in mark.items():
        for span in spans if isinstance(spans, list) else [spans]:
            start, end = span if isinstance(span, list) and len(span) == 2 else (None, None)
            yield name, value_text(start), value_text(end), False


def _item(fields: Any, key: str) -> tuple[str, str, str, bool]:
    fields = fields if isinstance(fields, dict) else {}
    label, start, end = (value_text(fields.get(name)) for name in (key, "start", "end"))
    return label, start, end, key == "stage"
