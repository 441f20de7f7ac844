"""EDF, EDF+, BDF and BDF+ files, as recordings and as scorings.

These modules do not build on edfio. It joins the chunks of an EDF+D file, drops
annotations that hold a line break, stops at header faults that can be repaired, loads BDF whole,
and keeps EDF mapped into memory. The tests use it and pyedflib as independent readers.
"""

from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry
from capviewer.formats.annotations.labels import phase_of, stage_of
from capviewer.formats.edf.annotations import Annotation, read_annotations, with_review_texts
from capviewer.formats.edf.header import (
    NO_DATE,
    SIMULATED,
    EdfHeader,
    Signal,
    open_records,
    read_bytes,
    read_columns,
    read_header,
)
from capviewer.formats.edf.samples import EdfSource, read_record_times, read_zero
from capviewer.formats.edf.write import (
    Slots,
    annotation_fields,
    packed,
    packed_alone,
    record_onsets,
)
from capviewer.formats.options import ReadOptions
from capviewer.formats.units import microvolts_per
from capviewer.scoring.scoring import Scoring
from capviewer.signals.channel_names import kind_of
from capviewer.signals.derivations import MIN_EEG_RATE_HZ
from capviewer.signals.recording import Channel, Recording


def holds_signals(path: Path) -> bool:
    """Whether the file is a recording. A scoring with a slow trend such as SpO2 is not."""
    header = read_header(path)
    if not (header.annotation_signals and header.ordinary and header.record_s):
        return not header.annotation_signals
    channels = [_channel(header, signal, 0) for signal in header.ordinary]
    if any(c.rate_hz >= MIN_EEG_RATE_HZ or kind_of(c) == "eeg" for c in channels):
        return True
    return not any(stage_of(a.text) or phase_of(a.text) for a in read_annotations(header)[0])


def read_recording(path: Path) -> Recording:
    header = read_header(path)
    if not header.ordinary:
        raise InputError("it holds annotations but no signals: it is a scoring, not a recording")
    if not any(signal.samples for signal in header.ordinary):
        raise InputError("none of its channels has any samples")
    if not header.records:
        raise InputError("it has a header but no data records, so there is no signal to show")
    if header.record_s * header.records < Decimal("0.001"):
        raise InputError("its records have no duration, so its sampling rates are unknown")
    times = read_record_times(header)
    channels = tuple(_channel(header, s, number) for number, s in enumerate(header.ordinary, 1))
    onsets = [_ms(s.onset) for s in times.segments]
    ends = [_ms(s.onset + len(s.records) * header.record_s) for s in times.segments]
    disabled = [f"Channel {c.label} is disabled: {c.problem}." for c in channels if c.problem]
    return Recording(
        EdfSource(header, times),
        channels,
        ends[-1],
        _start(header, times.zero),
        header.date_known,
        gaps_ms=tuple(zip(ends, onsets[1:], strict=False)),
        path=path,
        simulated=SIMULATED in header.fields["recording"].split(),
        warnings=(*header.warnings, *times.warnings, *disabled),
    )


def read_scoring(path: Path, options: ReadOptions) -> Scoring:
    header = read_header(path)
    zero = read_zero(header)
    annotations, warnings = read_annotations(header)
    entries = [entry_of(annotation, zero) for annotation in annotations]
    near = [e for e in entries if abs(e.onset_ms) + (e.duration_ms or 0) <= limits.MAX_TIME_MS]
    if not header.ordinary:
        warnings += header.warnings  # A recording reports these itself.
    elif len(near) < len(entries):
        # One stray note must not keep a recording shut.
        warnings.append(f"{len(entries) - len(near)} annotations lie weeks away and were left out.")
        entries = near
    start = _start(header, zero)
    if not header.ordinary and start == datetime.combine(NO_DATE, time.min):
        start = None  # What a writer puts where it knows no clock.
    scoring = collect(
        entries,
        options,
        start=start,
        date_known=header.date_known,
        end_ms=_ms(header.records * header.record_s) if header.ordinary else None,
        warnings=warnings,
    )
    return with_review_texts(scoring)


def entry_of(annotation: Annotation, zero: Decimal) -> Entry:
    onset_ms = _ms(annotation.onset - zero)
    if annotation.duration is None:
        return Entry(onset_ms, None, annotation.text)
    return Entry(onset_ms, _ms(annotation.duration), annotation.text)


def _channel(header: EdfHeader, signal: Signal, number: int) -> Channel:
    unit = signal.fields["unit"]
    return Channel(
        label=signal.fields["label"] or f"Channel {number}",
        rate_hz=float(signal.samples / header.record_s),
        unit=unit,
        to_microvolts=microvolts_per(unit),
        limits=None if signal.problem else (min(signal.physical), max(signal.physical)),
        problem=signal.problem,
    )


def _start(header: EdfHeader, zero: Decimal) -> datetime | None:
    return header.start and header.start + timedelta(seconds=float(zero))


def _ms(seconds: Decimal) -> int:
    return round(seconds * 1000)


# -- Tell the EDF+ files that capviewer exported from all others.
#
# They carry no mark, and release 1's have none either. But no other program lays out its
# annotations just as `packed` does: a file is ours if packing its annotations anew gives its
# bytes.


def is_export(header: EdfHeader) -> bool:
    """Whether this is an annotation-only file or an annotated copy, as we wrote it."""
    last = header.signals[-1]
    stated = {name: text for name, text in last.fields.items() if text}
    if header.warnings or not header.records or header.annotation_signals != [last]:
        return False
    if stated != annotation_fields(last.samples, header.width):
        return False
    annotations, zero = read_annotations(header)[0], read_zero(header)
    if not header.ordinary:
        slots, record_s = packed_alone(annotations, zero)
        return record_s == header.record_s and _holds(header, slots)
    onsets = record_onsets(read_record_times(header).segments, header.record_s, zero)
    return _holds(header, packed(annotations, onsets, header.width))


def same_samples(first: EdfHeader, second: EdfHeader) -> bool:
    """Whether two files hold the same signals, byte for byte."""
    signals = [[s for s in header.ordinary if s.samples] for header in (first, second)]
    shapes = [
        (header.width, header.records, [signal.samples for signal in held])
        for header, held in zip((first, second), signals, strict=True)
    ]
    if shapes[0] != shapes[1]:
        return False
    with open_records(first) as one, open_records(second) as other:
        for record in range(first.records):
            a = read_bytes(one, first, first.position(record), first.record_bytes)
            b = read_bytes(other, second, second.position(record), second.record_bytes)
            if any(
                a[s.offset : s.end] != b[t.offset : t.end] for s, t in zip(*signals, strict=True)
            ):
                return False
    return True


def _holds(header: EdfHeader, slots: Slots) -> bool:
    signal = header.signals[-1]
    if (signal.samples, header.records) != (slots.samples, len(slots.contents)):
        return False
    columns = range(signal.offset, signal.end)
    with open_records(header) as file:
        for first, rows in read_columns(file, header, range(header.records), columns):
            expected = slots.contents[first : first + len(rows)]
            if rows.tobytes() != b"".join(slot.ljust(len(columns), b"\0") for slot in expected):
                return False
    return True
