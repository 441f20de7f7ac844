"""The lines of a journal, formats 1 to 3. docs/reference/reviews.md describes them."""

import hashlib
import json
import re
import zlib
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from capviewer.review.state import Edit, EditKind, Mark, MarkKind
from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.scoring import Event
from capviewer.signals.recording import Recording

# Stored reviews depend on every detail of the fingerprint: a change needs a new format version.
_CHANNELS = 8
_PROBES = 32
_PROBE_SAMPLES = 256


def fingerprint(recording: Recording) -> str:
    """A hash of where the samples rise and fall, which no name, unit or rounding changes."""
    digest = hashlib.sha256(str(recording.duration_ms).encode())
    channels = [(i, c) for i, c in enumerate(recording.channels[:_CHANNELS]) if not c.problem]
    for probe in range(_PROBES):
        time_s = recording.duration_ms * probe // _PROBES // 1000
        requests = []
        for index, channel in channels:
            first = round(time_s * channel.rate_hz)
            length = min(_PROBE_SAMPLES, round(2 * channel.rate_hz))
            requests.append((index, first, first + length))
        for samples in recording.source.read(requests):
            digest.update(np.packbits(samples[1:] > samples[:-1]).tobytes())
    return digest.hexdigest()[:32]


FORMAT = "capviewer-review"
VERSION = 3
#: In format 1, this stands in the place of "accepted" for a phase that was accepted unseen.
_IN_BULK = "accepted in bulk"
_SEAL = re.compile(rb'(\{.*),"crc":"([0-9a-f]{8})"\}', re.DOTALL)

Record = dict[str, Any]


@dataclass(frozen=True)
class JournalHeader:
    """Whose review this is, and of which recording. It holds nothing of the patient's identity."""

    fingerprint: str
    duration_ms: int
    start: datetime | None
    date_known: bool
    reviewer: str
    #: The format of the file that it heads.
    version: int = field(default=VERSION, compare=False)
    #: Whether all that its scorer was shown is on record. Not so if it was begun before format 3.
    knows_exposure: bool = field(default=True, compare=False)

    @classmethod
    def of(cls, recording: Recording, reviewer: str) -> "JournalHeader":
        return cls(
            fingerprint(recording),
            recording.duration_ms,
            recording.start,
            recording.date_known,
            reviewer,
        )

    def to_record(self) -> Record:
        return {
            "format": FORMAT,
            "version": self.version,
            "fingerprint": self.fingerprint,
            "duration_ms": self.duration_ms,
            "start": self.start and self.start.isoformat(),
            "date_known": self.date_known,
            "reviewer": self.reviewer,
        } | _if_set(knows_exposure=self.knows_exposure)

    @classmethod
    def from_record(cls, record: Record) -> "JournalHeader":
        start = datetime.fromisoformat(record["start"]) if record["start"] else None
        return cls(
            str(record["fingerprint"]),
            int(record["duration_ms"]),
            start,
            bool(record["date_known"]),
            str(record["reviewer"]),
            int(record["version"]),
            bool(record.get("knows_exposure")),
        )


def seal(record: Record) -> bytes:
    """One line, with a checksum: a flipped digit would else be a silently shifted time."""
    body = json.dumps(record, separators=(",", ":"), allow_nan=False).encode()[:-1]
    return b'%s,"crc":"%08x"}\n' % (body, zlib.crc32(body))


def unseal(line: bytes) -> Record | None:
    """The record in a line, or None if the line is damaged."""
    match = _SEAL.fullmatch(line.strip())
    if match is None or zlib.crc32(match[1]) != int(match[2], 16):
        return None
    try:
        return dict(json.loads(match[1] + b"}"))
    except (ValueError, RecursionError):
        return None


def phase_to_json(phase: Phase) -> Record:
    stored: Record = {
        "onset_ms": phase.onset_ms,
        "end_ms": phase.end_ms,
        "subtype": phase.subtype.value,
        "status": phase.status.value,
    }
    if phase.confidence is not None:
        stored["confidence"] = phase.confidence
    return stored | _if_set(in_bulk=phase.in_bulk, comment=phase.comment, flagged=phase.flagged)


def phase_from_json(stored: Record | list[Any]) -> Phase:
    """Read a phase of any format. Unknown fields are passed over, so that a phase can grow."""
    if not isinstance(stored, dict):
        stored = _named(stored)
    if stored["end_ms"] <= stored["onset_ms"]:
        raise ValueError("a phase must end after its onset")
    confidence = stored.get("confidence")
    return Phase(
        int(stored["onset_ms"]),
        int(stored["end_ms"]),
        Subtype(stored["subtype"]),
        Status(stored["status"]),
        None if confidence is None else float(confidence),
        bool(stored.get("in_bulk")),
        str(stored.get("comment", "")),
        bool(stored.get("flagged")),
    )


def edit_to_record(edit: Edit) -> Record:
    record: Record = {
        "action": edit.kind.value,
        "removed": list(map(phase_to_json, edit.removed)),
        "added": list(map(phase_to_json, edit.added)),
    }
    if edit.hypnogram is not None:
        record["stages"] = {
            "epoch_ms": edit.hypnogram.epoch_ms,
            "automatic": edit.hypnogram.automatic,
            "spans": edit.hypnogram.spans,
        }
    if edit.settings:
        record["settings"] = dict(edit.settings)
    for name, marks in (("unmarked", edit.unmarked), ("marked", edit.marked)):
        if marks:
            record[name] = list(map(_mark_to_json, marks))
    return record


def edit_from_record(record: Record) -> Edit:
    hypnogram = None
    if stages := record.get("stages"):
        spans = tuple(StageSpan(int(a), int(b), Stage(stage)) for a, b, stage in stages["spans"])
        hypnogram = Hypnogram(spans, int(stages["epoch_ms"]), bool(stages["automatic"]))
    return Edit(
        EditKind(record["action"]),
        tuple(map(phase_from_json, record["removed"])),
        tuple(map(phase_from_json, record["added"])),
        hypnogram,
        dict(record.get("settings", {})),
        tuple(map(_mark_from_json, record.get("unmarked", ()))),
        tuple(map(_mark_from_json, record.get("marked", ()))),
    )


def events_from_json(stored: list[Record]) -> tuple[Event, ...]:
    return tuple(Event(int(e["onset_ms"]), int(e["end_ms"]), str(e["label"])) for e in stored)


def _mark_to_json(mark: Mark) -> Record:
    place = {"mark": mark.kind.value, "onset_ms": mark.onset_ms, "end_ms": mark.end_ms}
    words = _if_set(comment=mark.comment, flagged=mark.flagged, to=mark.to)
    return place | words | _if_set(number=mark.number, found=mark.found)


def _mark_from_json(stored: Record) -> Mark:
    return Mark(
        int(stored["onset_ms"]),
        int(stored["end_ms"]),
        MarkKind(stored["mark"]),
        str(stored.get("comment", "")),
        bool(stored.get("flagged")),
        int(stored.get("number", 0)),
        tuple((int(a), int(b), Subtype(kind).value) for a, b, kind in stored.get("found", ())),
        str(stored.get("to", "")),
    )


def _if_set(**fields: object) -> Record:
    return {name: value for name, value in fields.items() if value}


def _named(row: list[Any]) -> Record:
    """A phase of format 1, with the names that format 2 gives its fields."""
    stored = dict(zip(("onset_ms", "end_ms", "subtype", "status", "confidence"), row, strict=True))
    if stored["status"] == _IN_BULK:
        stored |= {"status": Status.ACCEPTED, "in_bulk": True}
    return stored
