"""The hidden file beside a batch's output that says what the output was made from.

It keeps digests and no paths, because a folder may be named after a patient.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from capviewer.detect.inputs import EDITION
from capviewer.formats.companion import companion_files
from capviewer.formats.output.atomic import replacing

_VERSION = 3


class Receipt(NamedTuple):
    #: The `place_of` the recording.
    recording: str
    #: A digest of the night's files and of the settings.
    made_from: str
    #: The night's row of the summary.
    row: dict[str, Any]
    warnings: Sequence[str]
    #: The edition of the detector.
    edition: int = EDITION


def save_receipt(out: Path, receipt: Receipt) -> None:
    stored = {"version": _VERSION, "output": _content(out), **receipt._asdict()}
    with replacing(_file_for(out)) as temporary:
        temporary.write_text(json.dumps(stored), encoding="utf-8")


def read_receipt(out: Path) -> Receipt | None:
    """The receipt of an output. None if there is none, or the output has changed since."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(_file_for(out).read_text(encoding="utf-8"))
        if stored["version"] < _VERSION:  # it only tells that an earlier detector was used
            return Receipt("", "", {}, (), edition=2)
        if (stored["version"], stored["output"]) == (_VERSION, _content(out)):
            return Receipt(*(stored[name] for name in Receipt._fields))
    return None


def place_of(recording: Path) -> str:
    """A digest of where a recording lies."""
    return digest(str(recording.resolve()))


def digest(value: object) -> str:
    """The hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _content(out: Path) -> list[str]:
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in (out, *companion_files(out))]


def _file_for(out: Path) -> Path:
    return out.with_name(f".{out.stem}.json")
