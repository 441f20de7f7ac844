"""The annotations of an EDF+ or BDF+ file: their bytes, and the texts that we write in them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from io import FileIO
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.formats import limits
from capviewer.formats.annotations.labels import AUTOMATIC
from capviewer.formats.edf.header import (
    Bytes,
    EdfHeader,
    Signal,
    decoded,
    open_records,
    read_bytes,
    read_columns,
)
from capviewer.formats.stored_record import with_record_texts
from capviewer.scoring.scoring import Event, Remark, Scoring

_SECONDS = rb"(?:[0-9]{1,15}(?:[.,][0-9]{0,40})?|[.,][0-9]{1,40})(?:[eE][+-]?[0-9]{1,2})?"
_TIMING = re.compile(rb" *([+-]?" + _SECONDS + rb") *(?:\x15 *\+?(" + _SECONDS + rb")? *)?")
_SEPARATOR = b"\x14"


class Annotation(NamedTuple):
    """One annotation. Its times are exact, and count from the whole second in the header."""

    onset: Decimal
    duration: Decimal | None
    text: str


def read_stamp(file: FileIO, header: EdfHeader, record: int) -> Decimal | None:
    """When a record starts, if it says."""
    signal = header.annotation_signals[0]
    position = header.position(record) + signal.offset
    data = read_bytes(file, header, position, min(signal.end - signal.offset, 80))
    stamp, found, _ = data.partition(_SEPARATOR * 2)
    timing = _TIMING.fullmatch(stamp)
    return _decimal(timing[1]) if found and timing else None


def read_annotations(header: EdfHeader) -> tuple[list[Annotation], list[str]]:
    """Every annotation, in the file's order, and the warnings."""
    annotations: list[Annotation] = []
    damaged = []
    for record, slot in _counted(_slots(header)):
        for timed_list in filter(bytes.strip, re.split(b"\0+", slot)):
            timing, *texts = timed_list.split(_SEPARATOR)
            match = _TIMING.fullmatch(timing)
            if match and texts:
                annotations += _parse(match, texts)
            else:
                damaged.append(record)
    if not damaged:
        return annotations, []
    return annotations, [
        f"{len(damaged)} damaged annotations could not be read, the first in record "
        f"{min(damaged) + 1}."
    ]


def _counted(slots: Iterable[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
    """The slots as a list. Too many annotations are refused here, before the slow parsing."""
    held, count = [], 0
    for record, slot in slots:
        # A separator ends each list's timing and each text. A time stamp's text is empty.
        count += slot.count(_SEPARATOR) - slot.count(b"\x14\0") - slot.count(_SEPARATOR * 2)
        limits.check(count, limits.MAX_ANNOTATIONS, "annotations")
        held.append((record, slot.rstrip(b"\0")))
    return held


def _slots(header: EdfHeader) -> Iterator[tuple[int, bytes]]:
    """The annotation bytes of each record that holds more than its time stamp."""
    with open_records(header) as file:
        for signal in header.annotation_signals if header.records else ():
            limits.check_text_size(signal.end - signal.offset)
            yield from _slots_of(file, header, signal)


def _slots_of(file: FileIO, header: EdfHeader, signal: Signal) -> Iterator[tuple[int, bytes]]:
    columns = range(signal.offset, signal.end)
    for first, rows in read_columns(file, header, range(header.records), columns):
        for row in np.flatnonzero(_say_something(rows)).tolist():
            yield first + row, rows[row].tobytes()


def _say_something(rows: Bytes) -> NDArray[np.bool_]:
    """Which records hold more than a time stamp, which has two separators and ends in them."""
    used = np.count_nonzero(rows, axis=1)
    separators = rows == _SEPARATOR[0]
    each = np.arange(len(rows))
    stamp_only = separators[each, used - 1] & separators[each, used - 2]
    return (used > 0) & ~(stamp_only & (np.count_nonzero(separators, axis=1) == 2))


def _parse(timing: re.Match[bytes], texts: list[bytes]) -> Iterator[Annotation]:
    keeps_time = not texts[0]
    for position, text in enumerate(texts):
        # Nihon Kohden leaves out the zero byte between the time stamp and the lists after it.
        unterminated = keeps_time and text[:1] in b"+-" and any(texts[position + 1 : position + 2])
        if unterminated and (next_timing := _TIMING.fullmatch(text)):
            timing = next_timing
        elif text:
            duration = _decimal(timing[2]) if timing[2] else None
            yield Annotation(_decimal(timing[1]), duration, decoded(text))


def _decimal(text: bytes) -> Decimal:
    return Decimal(text.decode().replace(",", "."))


# -- A reviewer's comments, flags and bulk acceptances as EDF+ annotations, and back.
#
# One that concerns a phase has that phase's onset and duration. A remark on a time has no
# duration.

IN_BULK = "Accepted in bulk"
_FLAG, _COMMENT = "Review flag", "Review comment"
#: How these texts begin. The rest is the reviewer's own words.
REVIEW_TEXT = re.compile(rf"{IN_BULK}$|({_FLAG}|{_COMMENT})(?:$|: )")


def review_texts(scoring: Scoring) -> list[Event]:
    """The comments, flags and bulk marks of a scoring, as annotations."""
    texts = [Event(p.onset_ms, p.end_ms, IN_BULK) for p in scoring.phases if p.in_bulk]
    said = [(p.onset_ms, p.end_ms, p.comment, p.flagged) for p in scoring.phases]
    said += [(r.time_ms, r.time_ms, r.comment, r.flagged) for r in scoring.remarks]
    for onset_ms, end_ms, comment, flagged in said:
        if comment or flagged:
            kind = _FLAG if flagged else _COMMENT
            texts.append(Event(onset_ms, end_ms, f"{kind}: {comment}" if comment else kind))
    return texts


def with_review_texts(scoring: Scoring, unlisted: Sequence[Event] = ()) -> Scoring:
    """Read comments, flags, bulk marks and the record from the events that hold them.

    One whose phase is gone stays an event, unless it is one of the `unlisted`.
    """
    phases, remarks, events = list(scoring.phases), list(scoring.remarks), []
    places = {(phase.onset_ms, phase.end_ms): place for place, phase in enumerate(phases)}
    for position, event in enumerate((*scoring.events, *unlisted)):
        match, place = REVIEW_TEXT.match(event.label), places.get(event[:2])
        comment, flagged = (event.label[match.end() :], match[1] == _FLAG) if match else ("", False)
        if match and match[1] and event.onset_ms == event.end_ms:
            remarks.append(Remark(event.onset_ms, comment, flagged))
        elif match is None or place is None:
            if position < len(scoring.events):
                events.append(event)
        elif match[1]:
            phases[place] = replace(phases[place], comment=comment, flagged=flagged)
        else:
            phases[place] = replace(phases[place], in_bulk=True)
    scoring = replace(scoring, phases=tuple(phases), remarks=tuple(remarks), events=tuple(events))
    return with_record_texts(scoring)


# -- EDF+ has one set of texts for the stages of R&K and one for the AASM's. A file keeps to one.

_ONLY_R_AND_K = {f"Sleep stage {depth}" for depth in ("1", "2", "3", "4", "N4")}
_AASM = re.compile(rf"^Sleep stage N(?=[1-4](?:{AUTOMATIC})?$)")


def in_one_vocabulary(
    annotations: Sequence[Annotation], own: Sequence[Annotation] = ()
) -> list[Annotation]:
    """Respell the stages as R&K's if one is so spelt, or is 4 or movement time.

    Movement time alone is no reason to respell a recording's `own` annotations.
    """
    texts = {annotation.text.removesuffix(AUTOMATIC) for annotation in annotations}
    moves = "Movement time" in texts and not any(_AASM.match(a.text) for a in own)
    if not (moves or texts & _ONLY_R_AND_K):
        return list(annotations)
    return [a._replace(text=_AASM.sub("Sleep stage ", a.text)) for a in annotations]
