"""The XML of Profusion (Compumedics): a number for each epoch, and a list of events."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from capviewer.errors import InputError
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry, ImportDiagnostics
from capviewer.formats.annotations.labels import code_of
from capviewer.formats.annotations.stages import USUAL_EPOCH_MS
from capviewer.formats.options import ReadOptions, quoted
from capviewer.formats.scorings.nsrr import scored_events
from capviewer.formats.scorings.xml_tree import child, seconds_ms
from capviewer.scoring.scoring import Scoring

#: Profusion defines its numbers, so the user's stage codes do not apply to them.
_STAGES = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N4", "5": "R", "6": "MT", "9": "?"}


def read_scoring(root: Element, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    stated = child(root, "epochlength")
    epoch_ms = options.epoch_ms or USUAL_EPOCH_MS
    if stated and (epoch_ms := seconds_ms(stated, "the epoch length")) < 1000:
        raise InputError(f"the epoch length is {quoted(stated)} seconds")
    codes = [(stage.text or "").strip() for stage in root.iter("sleepstage")]
    # A number that Profusion does not define is reported as an unknown label.
    labels = [_STAGES.get(code_of(c) or "", f"code {c}" if code_of(c) else c) for c in codes]
    stages = [Entry(i * epoch_ms, epoch_ms, name, is_stage=True) for i, name in enumerate(labels)]
    events, notes = scored_events(root)
    # A technician's note "Awake" must not restage an epoch.
    events = [event._replace(is_event=bool(stages)) for event in events]
    options = replace(options, epoch_ms=epoch_ms)
    return collect([*stages, *events], options, findings, warnings=notes)
