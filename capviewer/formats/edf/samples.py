"""The samples of an EDF or BDF file, read on demand, and when each record starts."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from io import FileIO
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.edf.annotations import read_stamp
from capviewer.formats.edf.header import (
    PIECE_BYTES,
    Bytes,
    EdfHeader,
    Signal,
    open_records,
    read_bytes,
    read_columns,
)
from capviewer.signals.recording import Samples

# -- When each record of an EDF+ file starts: the sub-second start, and the gaps.

#: Time stamps are rounded and device clocks jitter. A smaller lag is no gap.
_JITTER_S = Decimal("0.005")
#: A file that calls itself continuous is believed until its stamps lag by this much.
_CONTINUOUS_JITTER_S = Decimal("0.5")
#: How far to look back for a readable stamp.
_LOOK_BACK = 16


class Segment(NamedTuple):
    """Records that follow one another without a gap."""

    records: range
    #: Seconds from the first sample of the file.
    onset: Decimal


@dataclass(frozen=True)
class RecordTimes:
    #: Seconds from the start time in the header to the first sample.
    zero: Decimal
    segments: tuple[Segment, ...]
    warnings: tuple[str, ...] = ()


def read_zero(header: EdfHeader) -> Decimal:
    if not (header.annotation_signals and header.records):
        return Decimal(0)
    with open_records(header) as file:
        zero = read_stamp(file, header, 0) or Decimal(0)
    limits.check_hours(abs(float(zero)))
    # Without signals a record may be stamped with its first annotation, which is no start.
    return zero if header.ordinary or 0 <= zero < 1 else Decimal(0)


def read_record_times(header: EdfHeader) -> RecordTimes:
    """Records never overlap, so their lag only grows, and a few stamps find each gap."""
    zero = read_zero(header)
    discontinuous = header.fields["reserved"][3:5].upper() == "+D"
    if not header.annotation_signals:
        if discontinuous:
            raise InputError("it is marked as having gaps, but holds no time stamps to place them")
        return RecordTimes(zero, (Segment(range(header.records), Decimal(0)),))
    jitter = _JITTER_S if discontinuous else _CONTINUOUS_JITTER_S
    segments = []
    with open_records(header) as file:
        lags = _Lags(file, header, zero)
        first, lag = 0, Decimal(0)
        while first < header.records:
            stop = bisect_left(range(header.records), lag + jitter, lo=first + 1, key=lags.of)
            segments.append(Segment(range(first, stop), first * header.record_s + lag))
            first = stop
            if first < header.records:
                lag = lags.of(first)
                limits.check_hours(float(lag + header.records * header.record_s))
        warnings = []
        if lags.of(header.records - 1) < lag - jitter:
            warnings.append(
                "The records' time stamps overlap, run backwards or are missing. Such records "
                "are shown one after the other, so their clock times may be wrong."
            )
    if len(segments) > 1 and not discontinuous:
        warnings.append("The file is marked as continuous, but its time stamps show gaps.")
    return RecordTimes(zero, tuple(segments), tuple(warnings))


class _Lags:
    """How much later each record starts than it would without gaps."""

    def __init__(self, file: FileIO, header: EdfHeader, zero: Decimal) -> None:
        self._file, self._header, self._zero = file, header, zero
        self._known: dict[int, Decimal] = {}

    def of(self, record: int) -> Decimal:
        if record not in self._known:
            self._known[record] = self._read(record)
        return self._known[record]

    def _read(self, record: int) -> Decimal:
        for earlier in range(record, max(record - _LOOK_BACK, -1), -1):
            stamp = read_stamp(self._file, self._header, earlier)
            if stamp is not None:
                return stamp - self._zero - earlier * self._header.record_s
        return Decimal(0)


# -- The samples of an EDF or BDF file, read on demand. This is the hot path of turning a page.


class _Part(NamedTuple):
    """Samples that lie in one segment: where they are stored, and where they go."""

    signal: Signal
    #: Counted through the file's records, gaps left out.
    first: int
    out: Samples

    @property
    def records(self) -> range:
        last = self.first + len(self.out) - 1
        return range(self.first // self.signal.samples, last // self.signal.samples + 1)


class EdfSource:
    """A `SampleSource` that holds no open file, so any thread or process can use it."""

    def __init__(self, header: EdfHeader, times: RecordTimes) -> None:
        self.header = header
        self.times = times
        self._signals = header.ordinary

    def read(self, requests: Sequence[tuple[int, int, int]]) -> list[Samples]:
        results = []
        parts: list[_Part] = []
        for index, first, stop in requests:
            results.append(np.full(max(stop - first, 0), np.nan, dtype=np.float32))
            if not self._signals[index].problem:
                parts += self._parts(self._signals[index], first, results[-1])
        with open_records(self.header) as file:
            if self.header.record_bytes > PIECE_BYTES:
                for part in parts:
                    self._read_within_records(file, part)
            else:
                for records, together in _overlapping(parts):
                    self._read_records(file, records, together)
        return results

    def _parts(self, signal: Signal, first: int, out: Samples) -> Iterator[_Part]:
        def first_sample(segment: Segment) -> int:
            return round(segment.onset * signal.samples / self.header.record_s)

        segments = self.times.segments
        for segment in segments[max(bisect_right(segments, first, key=first_sample) - 1, 0) :]:
            begin = first_sample(segment) - first
            if begin >= len(out):
                break
            low, high = max(begin, 0), min(begin + len(segment.records) * signal.samples, len(out))
            if low < high:
                stored = segment.records.start * signal.samples + low - begin
                yield _Part(signal, stored, out[low:high])

    def _read_records(self, file: FileIO, records: range, parts: list[_Part]) -> None:
        """Read each record once, for all the channels that want it."""
        columns = range(min(p.signal.offset for p in parts), max(p.signal.end for p in parts))
        for record, rows in read_columns(file, self.header, records, columns):
            for signal, first, out in parts:
                begin = record * signal.samples - first
                low, high = max(begin, 0), min(begin + len(rows) * signal.samples, len(out))
                if low < high:
                    own = rows[:, signal.offset - columns.start : signal.end - columns.start]
                    digital = _integers(own, self.header.width)
                    _scale(digital[low - begin : high - begin], signal, out[low:high])

    def _read_within_records(self, file: FileIO, part: _Part) -> None:
        """Some writers put a whole night into one record, which must not be read whole."""
        signal, width = part.signal, self.header.width
        done = 0
        while done < len(part.out):
            record, skip = divmod(part.first + done, signal.samples)
            count = min(len(part.out) - done, signal.samples - skip, PIECE_BYTES // width)
            position = self.header.position(record) + signal.offset + skip * width
            raw = np.frombuffer(read_bytes(file, self.header, position, count * width), np.uint8)
            _scale(_integers(raw[np.newaxis], width), signal, part.out[done : done + count])
            done += count


def _overlapping(parts: list[_Part]) -> list[tuple[range, list[_Part]]]:
    """Group the parts that share records."""
    groups: list[tuple[range, list[_Part]]] = []
    for part in sorted(parts, key=lambda p: p.records.start):
        records = part.records
        members: list[_Part] = []
        if groups and records.start < groups[-1][0].stop:
            before, members = groups.pop()
            records = range(before.start, max(before.stop, records.stop))
        members.append(part)
        groups.append((records, members))
    return groups


def _integers(rows: Bytes, width: int) -> NDArray[np.signedinteger]:
    if width == 2:
        return np.ascontiguousarray(rows).view("<i2").ravel()
    # Read each 3-byte sample with the byte before it, then shift that byte out, keeping the sign.
    padded = np.empty(rows.size + 1, dtype=np.uint8)
    padded[1:].reshape(rows.shape)[:] = rows
    return np.ndarray(rows.size // 3, "<i4", padded, strides=(3,)) >> 8


def _scale(digital: NDArray[np.signedinteger], signal: Signal, out: Samples) -> None:
    # The baseline goes first, and in double precision, or small values would lose digits.
    np.multiply(digital - signal.baseline, signal.gain, out=out, casting="unsafe")
