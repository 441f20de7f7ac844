"""A scoring's record in its stored form: as JSON, and as annotations that hold that JSON.

docs/reference/exports.md describes the format.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from capviewer.formats.limits import MAX_TIME_MS
from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.parameters import completion_of
from capviewer.scoring.record import Estimate, ScoringRecord
from capviewer.scoring.scoring import Event, Lights, Remark, Scoring

FORMAT = "capviewer-scoring"
VERSION = 1
#: An annotation that holds one part of the record: its number, the number of parts, and the part.
RECORD_TEXT = re.compile(r"capviewer record ([0-9]{1,6})/([0-9]{1,6}): (.*)", re.DOTALL)
#: pyedflib and EDFbrowser cut an annotation off after 512 bytes.
PART_LENGTH = 400
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)

Stored = Mapping[str, Any]


class UnreadableRecord(Exception):
    """A record that cannot be read. The text completes the sentence "The record is …"."""


def to_stored(scoring: Scoring, with_night: bool = False) -> dict[str, Any]:
    """The record as JSON. `with_night` adds stages and events, for an output of phases alone."""
    seen = scoring.known_seen
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "state": completion_of(scoring).value,
        "night": scoring.record.night_name or None,
        **scoring.record.to_json(),
        "estimate": scoring.estimate and scoring.estimate.to_json(),
        "lights_ms": scoring.window and list(scoring.window),
        "seen_ms": None if seen is None else _rows(seen),
    }
    if with_night:
        hypnogram = scoring.hypnogram
        stored["stages"] = hypnogram and {
            "epoch_ms": hypnogram.epoch_ms,
            "automatic": hypnogram.automatic,
            "spans": [[onset, end, stage.value] for onset, end, stage in hypnogram.spans],
        }
        stored["unscorable"] = _rows(scoring.unscorable)
        stored["events"] = _rows(scoring.events)
        stored["remarks"] = _rows(scoring.remarks)
    return stored


def with_stored(scoring: Scoring, stored: Stored, zero_ms: int = 0) -> Scoring:
    """The scoring with this record, whose times count from `zero_ms`.

    Stages, events and the like come from the record only where the scoring has none of its own.
    """
    try:
        if stored["version"] > VERSION:
            raise UnreadableRecord("from a later release of capviewer")
        held = _scoring_of(stored).shifted(zero_ms)
    except _MALFORMED:
        raise UnreadableRecord("damaged") from None
    # Proposals that were accepted in another program are that program's scoring.
    is_detection = not (held.seen or held.record.scorer or held.record.anonymised)
    is_taken_over = is_detection and any(phase.is_accepted_by_eye for phase in scoring.phases)
    return replace(
        scoring,
        hypnogram=scoring.hypnogram or held.hypnogram,
        events=scoring.events or held.events,
        unscorable=scoring.unscorable or held.unscorable,
        remarks=scoring.remarks or held.remarks,
        seen=None if is_taken_over else held.seen,
        estimate=held.estimate,
        window=held.window,
        record=held.record,
    )


def as_edited(scoring: Scoring) -> Scoring:
    """The scoring without its estimate and sign-off, which do not hold for changed phases."""
    return replace(scoring, estimate=None, record=replace(scoring.record, signed_off=False))


def as_incomplete(scoring: Scoring) -> Scoring:
    """The scoring with only its accepted phases as seen, for one that has lost its record."""
    seen = tuple((p.onset_ms, p.end_ms) for p in scoring.phases if p.is_accepted_by_eye)
    return replace(scoring, seen=seen)


def has_record(scoring: Scoring) -> bool:
    """Whether the scoring knows more of itself than a file from another program does."""
    said = scoring.record, scoring.seen, scoring.estimate, scoring.window
    return said != (ScoringRecord(), None, None, None)


def record_texts(scoring: Scoring, length: int = PART_LENGTH) -> list[Event]:
    """The record as annotations at time zero. A scoring with nothing to record gets none."""
    if not has_record(scoring):
        return []
    # Plain ASCII. MNE takes what follows "@@" for a channel, and readers trim spaces.
    text = json.dumps(to_stored(scoring), separators=(",", ":")).replace("@", r"\u0040")
    parts = list(_parts(text, length))
    return [
        Event(0, 0, f"capviewer record {number}/{len(parts)}: {part}")
        for number, part in enumerate(parts, 1)
    ]


def with_record_texts(scoring: Scoring) -> Scoring:
    """Turn the events that `record_texts` made back into the record.

    Its times count from their onset, so they stay right if another program has moved them all.
    """
    parts = [
        (event, match) for event in scoring.events if (match := RECORD_TEXT.match(event.label))
    ]
    if not parts:
        return scoring
    scoring = replace(
        scoring,
        events=tuple(event for event in scoring.events if not RECORD_TEXT.match(event.label)),
        annotation_count=scoring.annotation_count - len(parts),
    )
    try:
        return with_stored(scoring, _joined([match for _, match in parts]), parts[0][0].onset_ms)
    except UnreadableRecord as problem:
        warning = f"The record of its review is {problem}, so it is not taken as complete."
        return replace(as_incomplete(scoring), warnings=(*scoring.warnings, warning))


def parsed(text: str | bytes) -> Stored:
    try:
        return dict(json.loads(text))
    except _MALFORMED:
        raise UnreadableRecord("damaged") from None


def _parts(text: str, length: int) -> Iterator[str]:
    """Pieces of about this length, none of which begins or ends with a space."""
    text = re.sub(" {2,}", lambda run: r"\u0020" * len(run[0]), text)
    for match in re.finditer(rf".{{1,{length}}}(?<! )(?! )|.+?(?<! )(?! )", text):
        yield match[0]


def _joined(matches: Sequence[re.Match[str]]) -> Stored:
    parts = sorted({(int(match[1]), int(match[2]), match[3]) for match in matches})
    if [part[:2] for part in parts] != [(n, len(parts)) for n in range(1, len(parts) + 1)]:
        raise UnreadableRecord("damaged")
    return parsed("".join(text for *_, text in parts))


def _rows(items: Iterable[Sequence[object]]) -> list[list[object]]:
    return [list(item) for item in items]


def _scoring_of(stored: Stored) -> Scoring:
    """All that is stored, as a scoring without phases."""
    seen, lights, record = stored["seen_ms"], stored["lights_ms"], ScoringRecord.from_json(stored)
    remarks = stored.get("remarks", ())
    return Scoring(
        hypnogram=_hypnogram(stored["stages"]) if stored.get("stages") else None,
        events=_events(stored.get("events", ())),
        unscorable=_events(stored.get("unscorable", ())),
        remarks=tuple(Remark(_time(time), str(text), bool(flag)) for time, text, flag in remarks),
        seen=None if seen is None else tuple(_span(*span) for span in seen),
        estimate=Estimate.from_json(stored["estimate"]) if stored["estimate"] else None,
        window=Lights(*(None if t is None else _time(t) for t in lights)) if lights else None,
        record=replace(record, recorded=record.recorded and _span(*record.recorded)),
    )


def _hypnogram(stored: Stored) -> Hypnogram:
    spans = tuple(StageSpan(*_span(a, b), Stage(stage)) for a, b, stage in stored["spans"])
    epoch_ms = _time(stored["epoch_ms"])
    if epoch_ms < 1 or any(a.end_ms != b.onset_ms for a, b in pairwise(spans)):
        raise ValueError("the stages do not follow one another")
    return Hypnogram(spans, epoch_ms, bool(stored["automatic"]))


def _events(rows: Iterable[Sequence[Any]]) -> tuple[Event, ...]:
    return tuple(Event(*_span(onset, end), str(label)) for onset, end, label in rows)


def _span(start: Any, end: Any) -> tuple[int, int]:
    if end < start:
        raise ValueError("a stretch ends before it begins")
    return _time(start), _time(end)


def _time(value: Any) -> int:
    if not abs(value) <= 2 * MAX_TIME_MS:
        raise ValueError("a time is beyond the limit")
    return int(value)
