"""What MNE passes over in BrainVision's text files: renamed files, references and pauses."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import NamedTuple

from capviewer.errors import InputError
from capviewer.formats import limits

HEADER_SUFFIXES = (".vhdr", ".ahdr")
#: The suffixes that the file under each key of the header usually has.
_USUAL = {"DataFile": (".eeg", ".dat"), "MarkerFile": (".vmrk", ".amrk")}
_CHANNEL = re.compile(r"^Ch([0-9]{1,5})=[^,\n]*,([^,\n]*)", re.MULTILINE | re.IGNORECASE)
_MARKER = re.compile(
    r"^Mk[0-9]+=([^,\n]*),[^,\n]*, *([0-9]{1,15}),([0-9]{0,15}),(-?[0-9]{0,5})(?:,([0-9]{20}))?",
    re.MULTILINE,
)
#: The computer's clock stamps the segments, and the amplifier's counts the samples.
_JITTER_S = 0.5


class Pause(NamedTuple):
    """Time in which nothing was stored. Both fields count samples."""

    #: How many samples were stored before it.
    after: int
    length: int


class Marker(NamedTuple):
    kind: str
    #: In stored samples, from 0.
    first: int
    length: int
    #: From 1. 0 stands for all channels.
    channel: int
    clock: datetime | None


class BrainVisionFiles:
    """A header, and the files that really belong to it."""

    def __init__(self, header: Path) -> None:
        self.header = header
        self._text = _read(header).partition("[Comment]")[0]
        self._stated = {key: name for key in _USUAL if (name := _value(self._text, key))}
        found = {key: _find(header, name, _USUAL[key]) for key, name in self._stated.items()}
        self.files = {key: path for key, path in found.items() if path}
        self._renamed = {k: path for k, path in self.files.items() if path.name != self._stated[k]}

    @classmethod
    def of(cls, path: Path) -> "BrainVisionFiles | None":
        """The files of the recording that this header, marker file or sample file is part of."""
        suffix = path.suffix.lower()
        if suffix in HEADER_SUFFIXES:
            return cls(path)
        if suffix in (".eeg", *_USUAL["MarkerFile"]):
            headers = (path.with_suffix(s) for s in (*HEADER_SUFFIXES, ".VHDR"))
            return next((cls(header) for header in headers if header.is_file()), None)
        return None

    @property
    def warnings(self) -> list[str]:
        return [
            f"The header names {self._stated[key]}. {path.name}, which has the header's own name, "
            "was read in its place."
            for key, path in self._renamed.items()
            if path.name.casefold() != _plain_name(self.header, self._stated[key]).casefold()
        ]

    @contextmanager
    def header_for_mne(self) -> Iterator[Path]:
        """The header itself, or a temporary copy that names the renamed files."""
        if not self._renamed and self.header.suffix in HEADER_SUFFIXES:
            yield self.header
            return
        values = {key: str(path.absolute()) for key, path in self.files.items()}
        lines = []
        for line in self._text.split("\n"):
            key = line.partition("=")[0].strip().casefold()
            new = (
                f"{k}={v}" for k, v in (values | {"Codepage": "UTF-8"}).items() if k.lower() == key
            )
            lines.append(next(new, line))
        with TemporaryDirectory() as folder:
            copy = Path(folder, f"header{self.header.suffix.lower()}")
            copy.write_text("\n".join(lines), encoding="utf-8", errors="replace")
            yield copy

    def references(self) -> dict[int, str]:
        """The reference of each channel that states one, by the channel's index."""
        section = re.split(r"\[Channel Infos\]", self._text, flags=re.IGNORECASE)[-1]
        rows = _CHANNEL.findall(section.partition("\n[")[0])
        return {int(n) - 1: name.strip().replace(r"\1", ",") for n, name in rows if name.strip()}

    def markers(self) -> list[Marker]:
        text = _read(self.files["MarkerFile"]) if "MarkerFile" in self.files else ""
        return [
            Marker(kind, max(int(first) - 1, 0), int(length or 0), _whole(channel), _clock(clock))
            for kind, first, length, channel, clock in _MARKER.findall(text)
        ]


def find_pauses(markers: list[Marker], rate_hz: float, samples: int) -> tuple[list[Pause], int]:
    """The pauses that the segments' clock times show, and how many joins have no usable time."""
    starts = [m for m in markers if m.kind == "New Segment" and m.first < samples]
    pauses: list[Pause] = []
    untimed, last = 0, None
    for marker in sorted(starts, key=lambda marker: marker.first):
        lag_s = None
        if last and last.clock and marker.clock:
            stored_s = (marker.first - last.first) / rate_hz
            lag_s = (marker.clock - last.clock).total_seconds() - stored_s
        if lag_s is None or not -_JITTER_S <= lag_s < limits.MAX_TIME_MS / 1000:
            untimed += marker.first > 0
        elif lag_s > _JITTER_S and marker.first:
            pauses.append(Pause(marker.first, round(lag_s * rate_hz)))
        last = marker if marker.clock else last
    return pauses, untimed


def _read(path: Path) -> str:
    limits.check_text_size(path.stat().st_size)
    data = path.read_bytes().replace(b"\r\n", b"\n")
    stated = _value(data.decode("ascii", "ignore"), "Codepage")
    try:
        return data.decode("cp1252" if stated == "ANSI" else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _value(text: str, key: str) -> str:
    match = re.search(rf"^{key} *=(.*)", text, re.MULTILINE | re.IGNORECASE)
    return match[1].strip() if match else ""


def _plain_name(header: Path, stated: str) -> str:
    """The name without its folder. ``$b`` stands for the header's own name."""
    return PureWindowsPath(stated).name.replace("$b", header.stem)


def _find(header: Path, stated: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file that the header names, or else the one that was renamed along with it."""
    named = header.parent / stated
    with suppress(OSError, ValueError, InputError):
        if named.is_file() and named.stem == header.stem:
            return named
        plain = Path(_plain_name(header, stated))
        beside = {path.name.casefold(): path for path in header.parent.iterdir() if path.is_file()}
        own_names = (f"{header.stem}{suffix}".casefold() for suffix in (plain.suffix, *suffixes))
        own = next((beside[name] for name in own_names if name in beside), None)
        found = named if named.is_file() else beside.get(plain.name.casefold())
        # A recorder may have given the old name to a later night, which has a header of its own.
        is_taken = f"{plain.stem}{header.suffix}".casefold() in beside
        return own if own and (is_taken or not found) else found
    return None


def _whole(text: str) -> int:
    return int(text) if text.isdigit() else 0


def _clock(text: str) -> datetime | None:
    try:
        return datetime.strptime(text, "%Y%m%d%H%M%S%f")
    except ValueError:
        return None
