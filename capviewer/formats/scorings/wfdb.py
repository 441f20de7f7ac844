"""PhysioNet's WFDB annotation files, such as the CAP Sleep Database's ``n1.edf.st``.

The format is a run of 16-bit words. The wfdb package would bring pandas along to read them.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry
from capviewer.formats.edf.header import decoded
from capviewer.formats.options import ReadOptions, quoted
from capviewer.formats.tables.cells import number
from capviewer.formats.tables.text import read_small
from capviewer.scoring.scoring import Scoring

_SKIP, _AUX = 59, 63
_RESOLUTION = re.compile(r"## time resolution: ([0-9]{1,9}(?:\.[0-9]+)?)")
#: The CAP Sleep Database: event, duration, stage and channel.
_WITH_DURATION = re.compile(r"(\S*[A-Za-z]\S*) ([0-9]{1,9}(?:\.[0-9]+)?)(?: .*)?")
#: The MIT-BIH Polysomnographic Database: an epoch's stage, then the events in it.
_EPOCH = re.compile(r"([1-4WR]|MT?)(?: (.*))?")
_EPOCH_MS = 30_000
_DEFAULT_RATE_HZ = 250


def is_wfdb(head: bytes) -> bool:
    """Whether the first annotation carries a text, as every stage or A-phase does."""
    position = 0
    while position + 2 <= min(len(head), 16):
        code = head[position + 1] >> 2
        if code == _AUX:
            text = head[position + 2 :][: head[position]].rstrip(b"\0")
            return position > 0 and text.isascii() and bool(text) and text.decode().isprintable()
        position += 6 if code == _SKIP else 2
    return False


def read_scoring(path: Path, options: ReadOptions) -> Scoring:
    limits.check_text_size(path.stat().st_size)
    notes = list(_notes(path.read_bytes()))
    stated = (_RESOLUTION.fullmatch(text) for _, text in notes[:5])
    warnings: list[str] = []
    rate_hz = next((float(m[1]) for m in stated if m), None) or _header_rate(path, warnings)
    entries = [
        entry
        for sample, text in notes
        if text and not text.startswith("## ")
        for entry in _entries(round(1000 * sample / rate_hz), text)
    ]
    return collect(entries, options, warnings=warnings)


def _notes(data: bytes) -> Iterator[tuple[int, str]]:
    """The sample and the text of each annotation that has one."""
    position = sample = count = 0
    try:
        while word := struct.unpack_from("<H", data, position)[0]:
            code, value = word >> 10, word & 1023
            position += 2
            if code == _SKIP:
                high, low = struct.unpack_from("<hH", data, position)
                sample += high * 65536 + low
                position += 4
            elif code == _AUX:
                yield sample, decoded(data[position : position + value]).strip("\0 ")
                position += value + value % 2
            elif code < _SKIP:
                sample += value
                count += 1
                limits.check(count, limits.MAX_ANNOTATIONS, "annotations")
    except struct.error:
        raise InputError("this WFDB annotation file is cut short: it has no end mark") from None


def _header_rate(path: Path, warnings: list[str]) -> float:
    """The rate on the header's first line, after the record's name and its number of signals."""
    headers = (path.with_suffix(".hea"), path.with_name(path.name.partition(".")[0] + ".hea"))
    for header in headers:
        lines = [line.split() for line in read_small(header).split("\n")]
        fields = next((words for words in lines if words and not words[0].startswith("#")), [])
        if len(fields) < 2 or not fields[1].isdecimal():
            continue
        stated = number(re.split("[/(]", fields[2])[0]) if len(fields) > 2 else 0
        if stated is None or not 0 <= stated <= limits.MAX_RATE_HZ:
            raise InputError(f"{header.name} gives {quoted(fields[2])} as the sampling rate")
        if not stated:
            warnings.append(f"{header.name} states no rate, so WFDB's default of 250 Hz was used.")
        return stated or _DEFAULT_RATE_HZ
    name = headers[-1].name
    raise InputError(f"its times are sample numbers, and the rate is in {name}: add that")


def _entries(onset_ms: int, text: str) -> Iterator[Entry]:
    if timed := _WITH_DURATION.fullmatch(text):
        yield Entry(onset_ms, round(1000 * float(timed[2])), timed[1])
    elif epoch := _EPOCH.fullmatch(text):
        yield Entry(onset_ms, _EPOCH_MS, f"Sleep stage {epoch[1]}", is_stage=True)
        if epoch[2]:
            yield Entry(onset_ms, _EPOCH_MS, epoch[2])
    else:
        yield Entry(onset_ms, None, text)
