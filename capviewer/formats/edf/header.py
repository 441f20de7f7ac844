"""The header of an EDF or BDF file, read leniently. Every repair is listed in its warnings."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from io import FileIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.options import quoted

BLOCK = 256
FILE_FIELDS = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header_bytes": 8,
    "reserved": 44, "records": 8, "record_s": 8, "signals": 4,
}  # fmt: skip
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
#: What EDF+ puts in place of a date that is unknown or withheld.
NO_DATE = date(1985, 1, 1)
#: The equipment code of a simulated night.
SIMULATED = "capviewer-simulated"
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_CLOCK_FIELDS = re.compile(rb"(?:[0-9]{2}.[0-9]{2}.[0-9]{2}){2}")
_THREE_NUMBERS = re.compile(r"([0-9]{1,2})\D+([0-9]{1,2})\D+([0-9]{1,2}|yy)")


@dataclass(frozen=True)
class Signal:
    #: The header's fields as text, by the names in `SIGNAL_FIELDS`.
    fields: dict[str, str]
    samples: int
    #: Where its bytes begin and end in each record.
    offset: int
    end: int
    #: NaN where the header holds no number.
    physical: tuple[float, float]
    digital: tuple[float, float]

    @property
    def is_annotations(self) -> bool:
        return self.fields["label"].casefold() in ("edf annotations", "bdf annotations")

    @property
    def problem(self) -> str | None:
        if not self.samples:
            return "it has no samples"
        for kind, (low, high) in (("physical", self.physical), ("digital", self.digital)):
            if math.isnan(low) or math.isnan(high):
                return f"its {kind} limits are not numbers"
            if low == high:
                return f"its {kind} limits are equal, so its scale is unknown"
        return None if 1e-30 < abs(self.gain) < 1e20 else "its limits give no usable scale"

    @property
    def gain(self) -> float:
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])

    @property
    def baseline(self) -> float:
        """The digital value of physical zero."""
        return self.digital[0] - self.physical[0] / self.gain


@dataclass(frozen=True)
class EdfHeader:
    path: Path
    fields: dict[str, str]
    signals: tuple[Signal, ...]
    #: Bytes a sample: 2 in EDF, 3 in BDF.
    width: int
    #: The whole records that the file really holds.
    records: int
    record_s: Decimal
    #: To the second; the first record's time stamp adds the fraction.
    start: datetime | None
    date_known: bool
    warnings: tuple[str, ...]

    @property
    def record_bytes(self) -> int:
        return self.signals[-1].end

    @property
    def ordinary(self) -> list[Signal]:
        return [s for s in self.signals if not s.is_annotations]

    @property
    def annotation_signals(self) -> list[Signal]:
        return [s for s in self.signals if s.is_annotations and s.samples]

    def position(self, record: int) -> int:
        return BLOCK * (len(self.signals) + 1) + record * self.record_bytes


def is_edf(head: bytes) -> bool:
    """Whether a file that begins with these bytes is EDF or BDF, intact or not."""
    if head.startswith(b"\xffBIOSEMI"):
        return True
    # A table can begin with "0" and spaces too, but then a line soon ends.
    is_text = re.search(rb"[\r\n]", head[:BLOCK]) and not _CLOCK_FIELDS.fullmatch(head[168:184])
    return head[:8].strip(b" \0") == b"0" and len(head) > 8 and not is_text


def header_if_edf(path: Path) -> EdfHeader | None:
    """The file's header. None if it is of another format, or cannot be read."""
    with suppress(OSError, InputError):
        with path.open("rb") as file:
            head = file.read(BLOCK)
        return read_header(path) if is_edf(head) else None
    return None


def read_header(path: Path) -> EdfHeader:
    with path.open("rb") as file:
        head = file.read(BLOCK)
        if len(head) < BLOCK:
            raise InputError("the file ends inside its header")
        (fields,) = _split(head, FILE_FIELDS, 1)
        count = _whole_number(fields["signals"], "the number of signals", least=1)
        limits.check(count, limits.MAX_CHANNELS, "channels")
        block = file.read(BLOCK * count)
        if len(block) < BLOCK * count:
            raise InputError(f"the file ends inside the header of its {count} signals")
        data_bytes = file.seek(0, 2) - BLOCK * (count + 1)
    warnings: list[str] = []
    if _number(fields["header_bytes"]) != BLOCK * (count + 1):
        warnings.append("The header misstates its own size, which was worked out from its signals.")
    width = 3 if head[0] == 0xFF else 2
    signals = _signals(_split(block, SIGNAL_FIELDS, count), width)
    record_s = _record_duration(fields["record_s"], signals)
    records = _record_count(fields["records"], data_bytes, signals[-1].end, record_s, warnings)
    start, date_known = _start(fields, warnings)
    return EdfHeader(
        path.absolute(), fields, signals, width, records, record_s, start, date_known, (*warnings,)
    )


def decoded(raw: bytes) -> str:
    """These bytes as text. They should be ASCII or UTF-8, but devices also write Latin-1."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def long_date(text: str) -> date | None:
    """A date in the EDF+ form ``02-AUG-1951``."""
    try:
        day, month, year = text.upper().split("-")
        return date(int(year), MONTHS.index(month) + 1, int(day)) if len(year) == 4 else None
    except (ValueError, OverflowError):
        return None


def _split(block: bytes, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """Cut the signals' fields apart. Each field is stored for all signals before the next."""
    items: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for name, width in widths.items():
        for item in items:
            item[name] = decoded(block[position : position + width]).replace("\0", " ").strip()
            position += width
    return items


def _number(text: str) -> float:
    plain = text.replace(",", ".")
    return float(plain) if _NUMBER.fullmatch(plain) and abs(float(plain)) < 1e20 else math.nan


def _whole_number(text: str, what: str, least: int) -> int:
    number = _number(text)
    if not number.is_integer() or number < least:
        raise InputError(f"the header is damaged: {what} is {quoted(text)}")
    return int(number)


def _signals(items: list[dict[str, str]], width: int) -> tuple[Signal, ...]:
    signals = []
    offset = 0
    for item in items:
        # Without this count no later signal can be found, so it cannot disable just one.
        samples = _whole_number(item["samples"], f"the sample count of {quoted(item['label'])}", 0)
        physical = _number(item["physical_min"]), _number(item["physical_max"])
        digital = _number(item["digital_min"]), _number(item["digital_max"])
        signals.append(Signal(item, samples, offset, offset + samples * width, physical, digital))
        offset += samples * width
    if not offset:
        raise InputError("the header is damaged: no signal has any samples")
    return tuple(signals)


def _record_duration(text: str, signals: tuple[Signal, ...]) -> Decimal:
    seconds = _number(text)
    most = max((s.samples for s in signals if not s.is_annotations), default=0)
    if not seconds >= 0:
        raise InputError(f"the header is damaged: the duration of a record is {quoted(text)}")
    if seconds:
        limits.check(most / seconds, limits.MAX_RATE_HZ, "samples a second")
    return Decimal(repr(seconds))


def _record_count(
    text: str, data_bytes: int, record_bytes: int, record_s: Decimal, warnings: list[str]
) -> int:
    held, rest = divmod(data_bytes, record_bytes)
    claimed = _number(text)
    limits.check_hours(max(held, claimed) * float(record_s))
    if not claimed >= 0:
        warnings.append(f"The header's record count is {quoted(text)}; the file holds {held}.")
    elif claimed > held:
        warnings.append(f"The file is truncated: it holds {held} of its {claimed:.0f} records.")
    elif claimed < held:
        warnings.append(f"The header counts {claimed:.0f} records; all {held} held were read.")
    if rest:
        warnings.append(f"An incomplete last record ({rest} bytes) was left out.")
    return held


def _start(fields: dict[str, str], warnings: list[str]) -> tuple[datetime | None, bool]:
    clock = _THREE_NUMBERS.fullmatch(fields["time"])
    try:
        time_of_day = time(int(clock[1]), int(clock[2]), int(clock[3])) if clock else None
    except ValueError:
        time_of_day = None
    if time_of_day is None:
        warnings.append(f"The start time {quoted(fields['time'])} is invalid: there is no clock.")
        return None, False
    day = _start_date(fields)
    if day is None:
        warnings.append(f"The start date {quoted(fields['date'])} is invalid and was ignored.")
    return datetime.combine(day or NO_DATE, time_of_day), day not in (None, NO_DATE)


def _start_date(fields: dict[str, str]) -> date | None:
    words = fields["recording"].split()
    if len(words) > 1 and words[0].casefold() == "startdate":
        stated = NO_DATE if words[1] == "X" else long_date(words[1])
        if stated and 1900 <= stated.year < 9000:
            return stated
    return short_date(fields["date"])


def short_date(text: str) -> date | None:
    """A date in the form ``02.08.51``, from 1985 to 2084."""
    match = _THREE_NUMBERS.fullmatch(text)
    if match is None:
        return None
    try:
        day, month, year = map(int, match.groups())
        return date(year + (1900 if year >= 85 else 2000), month, day)
    except ValueError:
        return None


# -- The start date in an EDF+ header, which holds it twice: in full, and with a two-digit year.

#: The years that two digits stand for.
_FIRST_YEAR, _LAST_YEAR = 1985, 2084


def long_date_text(day: date | None) -> str:
    return f"{day.day:02}-{MONTHS[day.month - 1]}-{day.year}" if day else "X"


def date_texts(day: date | None, source: EdfHeader | None) -> tuple[str, str]:
    """What follows ``Startdate``, and the date field. `day` is None if unknown or withheld."""
    if day and day.year > _LAST_YEAR:
        return long_date_text(day), f"{day:%d.%m}.yy"
    if day and day.year >= _FIRST_YEAR:
        return long_date_text(day), f"{day:%d.%m.%y}"
    # Other programs match a scoring to its recording by this field, whatever Startdate says.
    stated = source and not day and short_date(source.fields["date"])
    return "X", f"{stated or NO_DATE:%d.%m.%y}"


def date_warnings(start: datetime | None, dated: bool, source: EdfHeader | None) -> list[str]:
    """What became of a date that the header cannot hold in the usual way."""
    day = start.date() if start and dated else None
    field = date_texts(day, source)[1]
    if day and day.year > _LAST_YEAR:
        return [
            f"The start date {day} is after {_LAST_YEAR}. As EDF+ prescribes, it stands in full "
            f"after Startdate, and the date field reads {field}. Some programs refuse such a file."
        ]
    if day and day.year < _FIRST_YEAR:
        return [
            f"The start date {day} is before {_FIRST_YEAR}, which EDF+ cannot hold. It is written "
            f"as unknown (Startdate X), and other programs will show 1 January {NO_DATE.year}."
        ]
    if day or source is None:
        return []
    shown = short_date(field) or NO_DATE
    if shown == NO_DATE and SIMULATED in source.fields["recording"]:
        return []  # A simulated night never had a date.
    return [
        f"The start date is unknown, and is written as Startdate X. Other programs will show "
        f"the header's date field, {shown}, in its place. The time of day is kept."
    ]


# -- Bytes out of the data records of an EDF or BDF file, in chunks of bounded size.
#
# The file is opened for each read and never mapped. So threads share nothing, memory holds only
# what was asked for, the night can be moved on Windows, and a vanished share is an ordinary
# error.

Bytes = NDArray[np.uint8]

#: Small enough to stay in the processor's cache while it is converted.
PIECE_BYTES = 2**21
#: Skipping fewer bytes than this costs more than reading them, and far more on a network share.
_WORTH_A_SEEK = 64_000


def open_records(header: EdfHeader) -> FileIO:
    return FileIO(header.path)


def read_bytes(file: FileIO, header: EdfHeader, position: int, count: int) -> bytes:
    file.seek(position)
    data = file.read(count)
    while len(data) < count:
        more = file.read(count - len(data))
        if not more:
            raise InputError(f"{header.path.name}: the file has shrunk since it was opened")
        data += more
    return data


def read_columns(
    file: FileIO, header: EdfHeader, records: range, columns: range
) -> Iterator[tuple[int, Bytes]]:
    """These bytes of each of these records, as (first record, one row a record) in chunks."""
    size, wanted = header.record_bytes, len(columns)
    skipping = size - wanted > _WORTH_A_SEEK
    step = max(1, PIECE_BYTES // (wanted if skipping else size))
    for first in records[::step]:
        count = min(step, records.stop - first)
        start = header.position(first)
        if skipping:
            positions = range(start + columns.start, start + count * size, size)
            data = b"".join([read_bytes(file, header, at, wanted) for at in positions])
            yield first, np.frombuffer(data, np.uint8).reshape(count, wanted)
        else:
            rows = np.frombuffer(read_bytes(file, header, start, count * size), np.uint8)
            yield first, rows.reshape(count, size)[:, columns.start : columns.stop]
