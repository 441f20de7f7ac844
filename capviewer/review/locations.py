"""Where reviews live: beside the recording, in the user's data folder, or where they were saved."""

import hashlib
import json
import re
import stat
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from capviewer.errors import InputError
from capviewer.folders import data_folder
from capviewer.formats.output.atomic import is_part_file, replacing, try_writing
from capviewer.review.loading import read_header
from capviewer.review.records import Header

_MARK = ".capreview."
#: A review, or a copy of one such as ``.jsonl.bak``. A damaged one has been recovered already.
_JOURNAL_NAME = re.compile(r".*\.jsonl(?!\.damaged-|\.lock).*", re.IGNORECASE)
#: Version 1 has only `path`.
_POINTER_VERSION = 2


def path_beside(recording: Path, reviewer: str) -> Path:
    return recording.with_name(f"{recording.name}{_MARK}{_slug(reviewer)}.jsonl")


def path_in_data_folder(header: Header) -> Path:
    return _reviews_folder() / f"{header.fingerprint}{_MARK}{_slug(header.reviewer)}.jsonl"


def is_writable(path: Path) -> bool:
    """Whether a folder takes new files, or a file new lines. Only trying it tells."""
    try:
        # Windows marks ordinary folders, such as Documents, as read-only and means nothing by it.
        # Elsewhere the mark is respected even for an administrator, whom nothing would stop.
        any_writer = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
        if sys.platform != "win32" and not path.stat().st_mode & any_writer:
            return False
        if path.is_dir():
            try_writing(path / "capviewer-trial")
        else:
            path.open("r+b").close()
    except (OSError, InputError):
        return False
    return True


def find_reviews(recording: Path, fingerprint: str) -> dict[str, list[Path]]:
    """The files that hold each reviewer's review of this recording. There may be several copies."""
    found: dict[str, list[Path]] = {}
    spellings: dict[str, str] = {}
    for path in _candidates(recording, fingerprint):
        header = None
        with suppress(InputError, OSError):  # opening it under its own name gives the refusal
            header = read_header(path)
        if header and header.fingerprint == fingerprint:
            name = spellings.setdefault(header.reviewer.casefold(), header.reviewer)
            copies = found.setdefault(name, [])
            if not any(map(path.samefile, copies)):
                copies.append(path)
    return found


def named_after(recording: Path) -> list[Path]:
    """The reviews that carry this recording's name, whatever they hold."""
    journals = (p for p in _journals_in(recording.parent) if p.suffix.lower() == ".jsonl")
    return [path for path in journals if _is_named_after(path, recording)]


@dataclass(frozen=True)
class Pointer:
    """A note in the data folder of where the user saved a review, so that it is found again."""

    reviewer: str
    path: Path | None = None
    #: Places that were absent, and that the user chose to go on without. They are still searched.
    missed: tuple[Path, ...] = ()

    @classmethod
    def of(cls, header: Header) -> "Pointer":
        return _read_pointer(_pointer_file(header), header.reviewer) or cls(header.reviewer)

    def belongs_to(self, reviewer: str) -> bool:
        return self.reviewer.casefold() in (reviewer.casefold(), _slug(reviewer))

    def save(self, header: Header) -> None:
        content = {
            "version": _POINTER_VERSION,
            "reviewer": self.reviewer,
            "path": self.path and str(self.path),
            "missed": list(map(str, self.missed)),
        }
        _reviews_folder().mkdir(parents=True, exist_ok=True)
        with replacing(_pointer_file(header)) as temporary:
            temporary.write_text(json.dumps(content), encoding="utf-8")


def pointers_of(fingerprint: str) -> list[Pointer]:
    files = sorted(_reviews_folder().glob(f"{fingerprint}{_MARK}*.pointer"))
    pointers = (_read_pointer(file, file.stem.partition(_MARK)[2]) for file in files)
    return list(filter(None, pointers))


def _read_pointer(file: Path, reviewer: str) -> Pointer | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(file.read_text(encoding="utf-8"))
        path, missed = stored["path"], tuple(map(Path, stored.get("missed", ())))
        return Pointer(str(stored.get("reviewer", reviewer)), Path(path) if path else None, missed)
    return None


def _pointer_file(header: Header) -> Path:
    return path_in_data_folder(header).with_suffix(".pointer")


def _candidates(recording: Path, fingerprint: str) -> list[Path]:
    """Of copies that are alike the first is used, so the place that the user chose comes first."""
    pointers = pointers_of(fingerprint)
    # A review named after another file that is still there belongs to that copy of the night.
    beside = [
        path
        for path in _journals_in(recording.parent)
        if _is_named_after(path, recording) or not _named_recording(path).is_file()
    ]
    return [
        *(pointer.path for pointer in pointers if pointer.path),
        *beside,
        *(path for path in _journals_in(_reviews_folder()) if path.name.startswith(fingerprint)),
        *(path for pointer in pointers for path in pointer.missed),
    ]


def _journals_in(folder: Path) -> list[Path]:
    """The shortest name comes first, since a copy's name is the original's with more added."""
    try:
        named = [path for path in folder.iterdir() if _JOURNAL_NAME.fullmatch(path.name)]
    except OSError:
        return []
    files = (path for path in named if path.is_file() and not is_part_file(path))
    return sorted(files, key=lambda path: (len(path.name), path.name))


def _named_recording(journal: Path) -> Path:
    return journal.parent / journal.name.rpartition(_MARK)[0]


def _is_named_after(journal: Path, recording: Path) -> bool:
    """Only the file system knows whether N1.EDF and n1.edf are one file."""
    named = _named_recording(journal)
    return named == recording or (named.is_file() and named.samefile(recording))


def _reviews_folder() -> Path:
    return data_folder() / "reviews"


def _slug(reviewer: str) -> str:
    """Part of a file name. Names that had to be changed get a tag, to stay distinct."""
    plain = re.sub(r"[^\w-]+", "-", reviewer.casefold()).strip("-")[:40]
    if plain == reviewer.casefold():
        return plain
    return f"{plain}-{hashlib.sha256(reviewer.casefold().encode()).hexdigest()[:4]}"
