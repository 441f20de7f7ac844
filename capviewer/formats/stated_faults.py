"""What a recording's files say of its quality: bad stretches, bad channels and references."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from capviewer.formats.annotations.entry import Entry
from capviewer.formats.edf.annotations import read_annotations
from capviewer.formats.edf.read import entry_of
from capviewer.formats.edf.samples import EdfSource
from capviewer.formats.limits import MAX_TIME_MS
from capviewer.formats.scorings import bids
from capviewer.scoring.scoring import Event
from capviewer.signals.recording import BadSpan, Recording

#: MNE's name for a stretch in which the amplifier did not record.
SKIPPED = "BAD_ACQ_SKIP"
#: MNE's and BrainVision's marks. A technician's note such as "Bad airflow" is none.
_BAD = re.compile(r"(?i:bad(?:_|$| interval\b))|BAD ")


def bad_spans(entries: Iterable[Entry], labels: Sequence[str], end_ms: int) -> list[BadSpan]:
    """The entries that mark bad signal. As in EDF+, a text may name its channel after ``@@``."""
    spans = set()
    for entry in entries:
        text, _, channel = entry.label.partition("@@")
        onset_ms, until_ms = max(entry.onset_ms, 0), min(entry.end_ms, end_ms)
        if not _BAD.match(text) or until_ms <= onset_ms:
            continue
        channels = tuple(i for i, label in enumerate(labels) if channel and label == channel)
        if channels or not channel:
            spans.add(BadSpan(onset_ms, until_ms, text.rstrip("/"), channels))
    return sorted(spans)


def bad_marks(events: Iterable[Event]) -> list[Event]:
    """The events that mark a stretch as bad on every channel."""
    entries = (Entry(onset, end - onset, label) for onset, end, label in events)
    return [Event(*span[:3]) for span in bad_spans(entries, (), MAX_TIME_MS)]


def with_stated_faults(recording: Recording) -> Recording:
    """Add the marks among an EDF+ file's annotations, and what a BIDS table says of channels."""
    if isinstance(recording.source, EdfSource):
        labels = [channel.label for channel in recording.channels]
        find = partial(_in_edf, recording.source, labels, recording.duration_ms)
        recording = replace(recording, find_bad_spans=find)
    rows = bids.read_channels(recording.path) if recording.path else {}
    channels = []
    for channel in recording.channels:
        row = rows.get(channel.label, {})
        is_bad = channel.marked_bad or row.get("status", "").casefold() == "bad"
        reference = channel.reference or row.get("reference")
        channels.append(replace(channel, marked_bad=is_bad, reference=reference))
    return replace(recording, channels=tuple(channels))


def _in_edf(source: EdfSource, labels: Sequence[str], end_ms: int) -> list[BadSpan]:
    marks = (a for a in read_annotations(source.header)[0] if _BAD.match(a.text.split("@@")[0]))
    return bad_spans((entry_of(mark, source.times.zero) for mark in marks), labels, end_ms)
