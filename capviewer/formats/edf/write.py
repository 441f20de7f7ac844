"""The one writer of EDF+ and BDF+. It writes strictly, whatever file the parts came from."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from capviewer.formats.edf.annotations import Annotation
from capviewer.formats.edf.header import (
    BLOCK,
    FILE_FIELDS,
    SIGNAL_FIELDS,
    SIMULATED,
    EdfHeader,
    Signal,
    date_texts,
    long_date,
    long_date_text,
)
from capviewer.formats.edf.samples import Segment

# -- How annotations are spread over the records of an EDF+ file.

#: The standard advises against records of over 61,440 bytes.
_RECORD_BYTES = 50_000
#: Room for a record's time stamp and one stage.
RECORDER_SAMPLES = 40


class Slots(NamedTuple):
    """The annotation signal: its size in samples, and what it holds in each record."""

    samples: int
    contents: Sequence[bytes]


def record_onsets(segments: Iterable[Segment], record_s: Decimal, zero: Decimal) -> list[Decimal]:
    return [
        zero + segment.onset + count * record_s
        for segment in segments
        for count in range(len(segment.records))
    ]


def packed(annotations: Sequence[Annotation], onsets: Sequence[Decimal], width: int) -> Slots:
    """Fill one record after another, which keeps the signal small.

    `read.is_export` knows our exports of any release by this layout, so it must not change.
    """
    lists, stamps = list(map(_list_bytes, annotations)), list(map(_stamp_bytes, onsets))
    # Each record then holds at least its even share, so all fit.
    room = max(map(len, lists), default=0) + math.ceil(sum(map(len, lists)) / len(stamps))
    filled = _filled(lists, room)
    samples = math.ceil((max(map(len, stamps)) + room) / width)
    return Slots(samples, [stamp + next(filled, b"") for stamp in stamps])


def packed_alone(annotations: Sequence[Annotation], zero: Decimal) -> tuple[Slots, int]:
    """The slots of a file without signals, and the seconds that each of its records lasts."""
    count = sum(len(_list_bytes(annotation)) for annotation in annotations) // _RECORD_BYTES + 1
    # The records span the night. They may last no time at all, but EDFbrowser opens no such file.
    night_s = max((a.onset + (a.duration or 0) for a in annotations), default=0)
    record_s = max(int(night_s / count), 1)
    return packed(annotations, [zero + n * record_s for n in range(count)], 2), record_s


def at_their_times(annotations: Sequence[Annotation], onsets: Sequence[Decimal]) -> Slots:
    """One short annotation to a record, as a recorder writes them while the night goes on."""
    waiting = list(reversed(annotations))
    contents = []
    for onset, end in zip(onsets, [*onsets[1:], Decimal("Infinity")], strict=True):
        due = waiting and waiting[-1].onset < end
        contents.append(_stamp_bytes(onset) + (_list_bytes(waiting.pop()) if due else b""))
    return Slots(RECORDER_SAMPLES, contents)


def _filled(lists: Sequence[bytes], room: int) -> Iterator[bytes]:
    record = bytearray()
    for timed_list in lists:
        if len(record) + len(timed_list) > room:
            yield bytes(record)
            record.clear()
        record += timed_list
    yield bytes(record)


def _stamp_bytes(onset: Decimal) -> bytes:
    return f"{_seconds(onset, '+')}\x14\x14\0".encode()


def _list_bytes(annotation: Annotation) -> bytes:
    duration = "" if annotation.duration is None else f"\x15{_seconds(annotation.duration)}"
    # An empty text would be taken for a record's time stamp.
    text = re.sub("[\0\x14\x15]", " ", annotation.text) or " "
    return f"{_seconds(annotation.onset, '+')}{duration}\x14{text}\x14\0".encode(errors="replace")


def _seconds(value: Decimal, sign: str = "") -> str:
    """Exact decimals: strict readers demand that stamps differ by just the record's duration."""
    return f"{value.normalize() + 0:{sign}f}"


# -- The one writer of EDF+ and BDF+. It writes strictly, whatever file the parts came from.

Fields = dict[str, str]
#: The samples of one record, signal after signal, in any number of parts.
Record = Iterable[bytes | memoryview]

_SPELT_OUT = str.maketrans({"μ": "u", "°": "deg", "ß": "ss", "Ω": "Ohm", "ø": "o", "Ø": "O"})
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")


def write_edf(
    path: Path,
    identity: Fields,
    slots: Slots,
    record_s: str,
    signals: Sequence[Fields] = (),
    records: Iterable[Record] | None = None,
    width: int = 2,
    has_gaps: bool = False,
) -> None:
    """Write the records as they come, so that a night is never in memory whole."""
    kind = ("EDF+" if width == 2 else "BDF+") + ("D" if has_gaps else "C")
    layout = {"reserved": kind, "records": str(len(slots.contents)), "record_s": record_s}
    described = [*signals, annotation_fields(slots.samples, width)]
    with path.open("wb", buffering=2**18) as file:
        file.write(_header_bytes(identity | layout, described, width))
        for record, slot in zip(records or [()] * len(slots.contents), slots.contents, strict=True):
            file.writelines(record)
            file.write(slot.ljust(slots.samples * width, b"\0"))


def file_size(slots: Slots, signals: Sequence[Fields]) -> int:
    """The bytes that `write_edf` will take for 16-bit samples."""
    samples = slots.samples + sum(int(signal["samples"]) for signal in signals)
    return BLOCK * (len(signals) + 2) + 2 * samples * len(slots.contents)


def _header_bytes(fields: Fields, signals: Sequence[Fields], width: int) -> bytes:
    sizes = {"header_bytes": str(BLOCK * (len(signals) + 1)), "signals": str(len(signals))}
    fields = {**fields, **sizes, "version": "0"}
    text = "".join(_padded(fields[name], size) for name, size in FILE_FIELDS.items())
    for name, size in SIGNAL_FIELDS.items():
        text += "".join(_padded(signal.get(name, ""), size) for signal in signals)
    encoded = text.encode("ascii")
    return encoded if width == 2 else b"\xffBIOSEMI" + encoded[8:]


def identity_fields(
    named: EdfHeader | None,
    start: datetime | None,
    dated: bool,
    simulated: bool,
    dated_as: EdfHeader | None = None,
) -> Fields:
    """Who and when. The people are those `named` in another header, if one is given."""
    in_full, short = date_texts(start.date() if start and dated else None, dated_as)
    rest = _recording_words(named.fields["recording"] if named else "")
    if simulated:
        rest[2] = SIMULATED
    return {
        "patient": " ".join(_patient_words(named.fields["patient"] if named else "")),
        "recording": " ".join(["Startdate", in_full, *rest]),
        "date": short,
        "time": f"{start:%H.%M.%S}" if start else "00.00.00",
    }


def annotation_fields(samples: int, width: int) -> Fields:
    low, high = _digital_range(width)
    return {
        "label": "EDF Annotations" if width == 2 else "BDF Annotations",
        "physical_min": "-1", "physical_max": "1",
        "digital_min": str(low), "digital_max": str(high),
        "samples": str(samples),
    }  # fmt: skip


def signal_fields(signal: Signal, width: int) -> Fields:
    """The signal's header with legal limits that give its samples the same values."""
    fields = {**signal.fields, "samples": str(signal.samples), "reserved": ""}
    lowest, highest = _digital_range(width)
    if signal.problem:
        # Strict readers refuse the whole file for it, so its numbers stay without a unit.
        fields |= {"unit": "", "transducer": "Not calibrated"}
        digital = physical = [float(lowest), float(highest)]
    else:
        digital = [float(round(min(max(d, lowest), highest))) for d in sorted(signal.digital)]
        if digital[0] == digital[1]:
            digital = [float(lowest), float(highest)]
        stated = dict(zip(signal.digital, signal.physical, strict=True))
        physical = [stated.get(d, (d - signal.baseline) * signal.gain) for d in digital]
    names = ("digital_min", "digital_max", "physical_min", "physical_max")
    for name, value in zip(names, (*digital, *physical), strict=True):
        if not (_PLAIN_NUMBER.fullmatch(fields[name]) and float(fields[name]) == value):
            fields[name] = number_text(value)
    return fields | {"digital_min": f"{digital[0]:.0f}", "digital_max": f"{digital[1]:.0f}"}


def number_text(value: float) -> str:
    """The nearest that eight characters come to a number, with an exponent only if it is nearer."""
    fixed = [f"{value:.{digits}f}" for digits in range(8)]
    bare = [re.sub(r"^(-?)0\.", r"\1.", text) for text in fixed]
    scientific = [re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.{digits}e}") for digits in range(5)]
    fitting = [text for text in (*fixed, *bare, *scientific) if len(text) <= 8]
    return min(fitting, key=lambda text: abs(float(text) - value))


def _digital_range(width: int) -> tuple[int, int]:
    return -(2 ** (8 * width - 1)), 2 ** (8 * width - 1) - 1


def _padded(text: str, size: int) -> str:
    letters = unicodedata.normalize("NFKD", text).translate(_SPELT_OUT)
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub("[^ -~]", "_", bare)[:size].ljust(size)


def _patient_words(text: str) -> list[str]:
    """Code, sex, birthdate and name. Free text from a plain EDF follows four unknowns."""
    words = text.split()
    if len(words) < 3 or words[1].upper() not in ("M", "F", "X"):
        return ["X"] * 4 + words
    born = long_date(words[2])
    if born is None and words[2] != "X":
        return ["X"] * 4 + words
    return [words[0][:60], words[1].upper(), long_date_text(born), *(words[3:] or ["X"])]


def _recording_words(text: str) -> list[str]:
    """Study code, technician and equipment, then anything else."""
    words = text.split()
    if len(words) > 1 and words[0].casefold() == "startdate":
        if len(" ".join(words[2:4])) < 50:
            return words[2:] + ["X"] * (5 - len(words))
        words = words[2:]
    return ["X"] * 3 + words
