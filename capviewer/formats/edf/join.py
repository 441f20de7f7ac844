"""Several recordings of one night as one EDF+ file, with gaps between them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capviewer.errors import InputError
from capviewer.formats.edf.annotations import Annotation, read_annotations
from capviewer.formats.edf.export import annotations_of, fraction_of
from capviewer.formats.edf.header import EdfHeader
from capviewer.formats.edf.samples import EdfSource
from capviewer.formats.edf.write import (
    Fields,
    Record,
    identity_fields,
    number_text,
    packed,
    signal_fields,
    write_edf,
)
from capviewer.formats.mne_io import without_marker_type
from capviewer.formats.mne_raw import RawSource
from capviewer.formats.stated_faults import SKIPPED
from capviewer.formats.stored_record import RECORD_TEXT
from capviewer.progress import Progress
from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import without
from capviewer.signals.channel_names import kind_of
from capviewer.signals.recording import Recording, Samples, SampleSource
from capviewer.wording import counted

#: So many samples of all channels are in memory at a time.
_PIECE_SAMPLES = 2**21
#: Where 16 bits would make the EEG's steps coarser than this, and than they were, 24 are needed.
_COARSEST_STEP_UV = 0.5
#: The records' lengths that are tried, for parts that have none in common.
_RECORD_LENGTHS_S = (1, 2, 4, 5, 8, 10, 20, 30)


class Part(NamedTuple):
    recording: Recording
    #: Seconds from the first part's first sample.
    onset: Decimal


class _Run(NamedTuple):
    """Whole records of one part that follow one another without a gap."""

    part: int
    #: Seconds from that part's first sample.
    onset: Decimal
    records: int


class _Signal(NamedTuple):
    """A channel of the joined file."""

    fields: Fields
    #: Its index in each part.
    indices: list[int]
    #: For each part, what turns its values into the joined file's unit. Empty if all parts store
    #: it alike, so that their integers are copied.
    factors: list[float]


def write_joined(
    path: Path,
    parts: Sequence[Part],
    start: datetime,
    width: int,
    added: Sequence[Event],
    progress: Progress,
) -> list[str]:
    """Write parts that have the same channels, with `width` bytes a sample. Returns warnings.

    `added` are annotations to go with the parts' own, in milliseconds from `start`.
    """
    recordings, warnings = [part.recording for part in parts], list[str]()
    record_s = _record_length(recordings)
    signals = _signals(recordings, record_s, width, warnings, progress)
    runs = [run for i, each in enumerate(recordings) for run in _runs(i, each, record_s, warnings)]
    zero = fraction_of(start)
    onsets = [
        zero + parts[run.part].onset + run.onset + count * record_s
        for run in runs
        for count in range(run.records)
    ]
    if not onsets:
        raise InputError("the parts are too short to fill a record")
    own = [a._replace(onset=a.onset + p.onset + zero) for p in parts for a in _own(p.recording)]
    slots = packed(
        sorted([*own, *annotations_of(added, zero)], key=lambda a: a.onset), onsets, width
    )
    # With a sample to spare it is laid out unlike our annotated copies, which may be replaced.
    slots = slots._replace(samples=slots.samples + 1)
    first, header = recordings[0], _header(recordings[0])
    identity = identity_fields(header, start, first.date_known, first.simulated, header)
    has_gaps = onsets[-1] - onsets[0] != (len(onsets) - 1) * record_s
    records = _records(recordings, signals, runs, record_s, width, warnings, progress)
    described = [signal.fields for signal in signals]
    length = number_text(float(record_s))
    write_edf(path, identity, slots, length, described, records, width, has_gaps)
    return list(dict.fromkeys(warnings))


def needs_24_bits(recording: Recording) -> bool:
    header = _header(recording)
    return header is not None and header.width == 3


def _header(recording: Recording) -> EdfHeader | None:
    return recording.source.header if isinstance(recording.source, EdfSource) else None


def _record_length(recordings: Sequence[Recording]) -> Decimal:
    stated = {header and header.record_s for header in map(_header, recordings)}
    if len(stated) == 1 and (common := stated.pop()):
        return common
    rates = {channel.rate_hz for channel in recordings[0].channels}
    for seconds in _RECORD_LENGTHS_S:
        if all(abs(rate * seconds - round(rate * seconds)) < 1e-4 for rate in rates):
            return Decimal(seconds)
    raise InputError(f"EDF+ cannot hold a sampling rate of {max(rates):g} Hz exactly")


def _runs(
    part: int, recording: Recording, record_s: Decimal, warnings: list[str]
) -> Iterator[_Run]:
    if isinstance(source := recording.source, EdfSource):
        stored = [(s.onset, len(s.records) * source.header.record_s) for s in source.times.segments]
    else:
        spans = without([(0, recording.duration_ms)], recording.gaps_ms)
        stored = [(Decimal(a) / 1000, Decimal(b - a) / 1000) for a, b in spans]
    for onset, length in stored:
        if length % record_s:
            warnings.append(
                f"EDF+ holds whole records, so under {record_s} s was left out before a gap or "
                "at the end."
            )
        yield _Run(part, onset, int(length // record_s))


def _own(recording: Recording) -> list[Annotation]:
    """A part's annotations from its first sample on, and its bad channels as such."""
    own = []
    if isinstance(source := recording.source, EdfSource):
        found = read_annotations(source.header)[0]
        own = [a._replace(onset=a.onset - source.times.zero) for a in found]
    elif isinstance(source, RawSource):
        entries = (e for e in source.annotations if not e.label.startswith((SKIPPED, "New Segm")))
        texts = [Event(e.onset_ms, e.end_ms, without_marker_type(e.label)) for e in entries]
        own = annotations_of((t for t in texts if not t.label.startswith("Bad Int")), Decimal(0))
        own += annotations_of(_bad_intervals(recording), Decimal(0))
    bad = [c.label for c in recording.channels if c.marked_bad]
    marks = [Event(0, recording.duration_ms, f"BAD_channel@@{label}") for label in bad]
    # The record of an export says which night it is of, and the joined night is another.
    return [a for a in own if not RECORD_TEXT.match(a.text)] + annotations_of(marks, Decimal(0))


def _bad_intervals(recording: Recording) -> Iterator[Event]:
    """BrainVision's marks, which MNE lists without their channels."""
    for onset_ms, end_ms, label, channels in recording.bad_spans:
        places = [f"@@{recording.channels[index].label}" for index in channels] or [""]
        if label.startswith("Bad Interval"):
            yield from (Event(onset_ms, end_ms, label + place) for place in places)


def _signals(
    recordings: Sequence[Recording],
    record_s: Decimal,
    width: int,
    warnings: list[str],
    progress: Progress,
) -> list[_Signal]:
    signals, extremes = [], [_extremes(recording, progress) for recording in recordings]
    headers = list(map(_header, recordings))
    for name, first in zip(recordings[0].names, recordings[0].channels, strict=True):
        indices = [recording.names.index(name) for recording in recordings]
        channels = [r.channels[index] for r, index in zip(recordings, indices, strict=True)]
        if problem := next(filter(None, (channel.problem for channel in channels)), None):
            warnings.append(f"Channel {name} was left out: {problem}.")
            continue
        stored = [h.ordinary[index] for h, index in zip(headers, indices, strict=True) if h]
        fields = signal_fields(stored[0], width) if stored else {}
        fields |= {"samples": str(round(first.rate_hz * float(record_s)))}
        scales = {(s.physical, s.digital, s.fields["unit"]) for s in stored}
        if len(stored) == len(recordings) and len(scales) == 1:
            signals.append(_Signal(fields, indices, []))
            continue
        factors = [(c.to_microvolts or 1) / (first.to_microvolts or 1) for c in channels]
        ranges = np.array([each[i] for each, i in zip(extremes, indices, strict=True)])
        ranges *= np.array(factors)[:, np.newaxis]
        fields |= _scale(ranges.min(), ranges.max(), width)
        step = float(np.ptp(ranges)) / 2 ** (8 * width)
        as_before = max((abs(s.gain) * max(factors) for s in stored), default=0)
        is_coarse = step * (first.to_microvolts or 0) > _COARSEST_STEP_UV and step > 2 * as_before
        if is_coarse and width == 2 and kind_of(first) == "eeg":
            raise InputError(
                f"channel {name} spans too wide a range for EDF's 16 bits. "
                "Give the output a name that ends in .bdf"
            )
        has_reference = first.reference and not stored and "-" not in first.label
        label = f"{first.label}-{first.reference}" if has_reference else first.label
        signals.append(_Signal(fields | {"label": label, "unit": first.unit}, indices, factors))
    if not signals:
        raise InputError("the parts have no channel that can be read")
    if scaled := sum(bool(signal.factors) for signal in signals):
        warnings.append(
            f"The samples of {counted(scaled, 'channel')} were put on one scale of {8 * width} "
            "bits for all parts, which rounds them slightly."
        )
    return signals


def _scale(low: float, high: float, width: int) -> Fields:
    """Limits that hold these values, although a header has only eight characters for each."""
    margin = max(abs(low), abs(high)) * 1e-3 or 1
    top = 2 ** (8 * width - 1)
    return {
        "physical_min": number_text(low - margin), "physical_max": number_text(high + margin),
        "digital_min": str(-top), "digital_max": str(top - 1),
    }  # fmt: skip


def _extremes(recording: Recording, progress: Progress) -> list[tuple[float, float]]:
    """Each channel's limits, or its lowest and highest value in a format that has no limits."""
    if _header(recording):
        return [channel.limits or (0.0, 0.0) for channel in recording.channels]
    count = len(recording.channels)
    length = math.ceil(recording.duration_ms * recording.channels[0].rate_hz / 1000)
    lows, highs, step = np.zeros(count), np.zeros(count), _PIECE_SAMPLES // count
    for first in range(0, length, step):
        progress(first / length, "Measuring the signals")
        piece = np.array(recording.source.read([(i, first, first + step) for i in range(count)]))
        piece[~np.isfinite(piece)] = 0
        lows, highs = np.minimum(lows, piece.min(axis=1)), np.maximum(highs, piece.max(axis=1))
    return list(zip(lows.tolist(), highs.tolist(), strict=True))


def _records(
    recordings: Sequence[Recording],
    signals: Sequence[_Signal],
    runs: Sequence[_Run],
    record_s: Decimal,
    width: int,
    warnings: list[str],
    progress: Progress,
) -> Iterator[Record]:
    sizes = [int(signal.fields["samples"]) for signal in signals]
    step, done = max(1, _PIECE_SAMPLES // sum(sizes)), 0
    for run in runs:
        source = _as_stored(recordings[run.part], signals, run.part)
        for record in range(0, run.records, step):
            progress(done / sum(each.records for each in runs), "Joining the parts")
            count, requests = min(step, run.records - record), []
            for signal, size in zip(signals, sizes, strict=True):
                first = round(run.onset * size / record_s) + record * size
                requests.append((signal.indices[run.part], first, first + count * size))
            columns = [
                _digital(samples, signal, run.part, warnings).reshape(count, -1)
                for signal, samples in zip(signals, source.read(requests), strict=True)
            ]
            stored = np.hstack(columns).view(np.uint8).reshape(count, -1, 4)[:, :, :width]
            yield from ((row.tobytes(),) for row in stored)
            done += count


def _as_stored(recording: Recording, signals: Sequence[_Signal], part: int) -> SampleSource:
    """A source that gives the file's own integers for the channels that are copied."""
    if not isinstance(source := recording.source, EdfSource):
        return source
    copied = {signal.indices[part] for signal in signals if not signal.factors}
    own = [source.header.ordinary[index] for index in copied]
    plain = (replace(s, physical=s.digital) if s in own else s for s in source.header.signals)
    return EdfSource(replace(source.header, signals=tuple(plain)), source.times)


def _digital(samples: Samples, signal: _Signal, part: int, warnings: list[str]) -> np.ndarray:
    if not signal.factors:
        return samples.astype("<i4")
    values, lost = samples.astype(float) * signal.factors[part], ~np.isfinite(samples)
    if lost.any():
        kept = np.flatnonzero(~lost)
        values[lost] = np.interp(np.flatnonzero(lost), kept, values[kept]) if len(kept) else 0
        warnings.append("EDF+ cannot mark lost samples, so straight lines were drawn across them.")
    names = ("physical_min", "physical_max", "digital_min", "digital_max")
    low, high, bottom, top = (float(signal.fields[name]) for name in names)
    return np.asarray(np.rint(np.interp(values, (low, high), (bottom, top))), dtype="<i4")
