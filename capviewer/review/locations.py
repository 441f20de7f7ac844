"""Where a review's files live, and which of several copies continues the others."""

import hashlib
import json
import re
import stat
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from capviewer.errors import InputError
from capviewer.folders import data_folder
from capviewer.formats.output.atomic import is_part_file, replacing, try_writing
from capviewer.review.journal import LockHolder, ReviewLock, keep_copy
from capviewer.review.records import JournalHeader, Record, unseal
from capviewer.review.recovery import checked_size, read_header, read_review
from capviewer.review.review import Review
from capviewer.scoring.phases import Status
from capviewer.wording import counted

_MARK = ".capreview."
#: A review, or a copy of one such as ``.jsonl.bak``. A damaged one has been recovered already.
_JOURNAL_NAME = re.compile(r".*\.jsonl(?!\.damaged-).*(?<!\.lock)", re.IGNORECASE)
#: Version 1 has only `path`.
_POINTER_VERSION = 2
#: The note in which a review lists the digests of the copies that it was chosen over.
_CHOSEN_OVER = "chosen_over"


def path_beside(recording: Path, reviewer: str) -> Path:
    return recording.with_name(f"{recording.name}{_MARK}{_slug(reviewer)}.jsonl")


def path_in_data_folder(header: JournalHeader) -> Path:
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
    def of(cls, header: JournalHeader) -> "Pointer":
        return _read_pointer(_pointer_file(header), header.reviewer) or cls(header.reviewer)

    def belongs_to(self, reviewer: str) -> bool:
        return self.reviewer.casefold() in (reviewer.casefold(), _slug(reviewer))

    def save(self, header: JournalHeader) -> None:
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


def _pointer_file(header: JournalHeader) -> Path:
    return path_in_data_folder(header).with_suffix(".pointer")


def _candidates(recording: Path, fingerprint: str) -> list[Path]:
    """List the files that may be reviews of this night. Of equal copies, the first is used."""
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
    """List a folder's reviews, shortest name first: a copy's name adds to the original's."""
    try:
        named = [path for path in folder.iterdir() if _JOURNAL_NAME.fullmatch(path.name)]
    except OSError:
        return []
    files = (path for path in named if path.is_file() and not is_part_file(path))
    return sorted(files, key=lambda path: (len(path.name), path.name))


def _named_recording(journal: Path) -> Path:
    return journal.parent / journal.name.rpartition(_MARK)[0]


def _is_named_after(journal: Path, recording: Path) -> bool:
    """Whether the review bears the recording's name. The file system says if case matters."""
    named = _named_recording(journal)
    return named == recording or (named.is_file() and named.samefile(recording))


def _reviews_folder() -> Path:
    return data_folder() / "reviews"


def _slug(reviewer: str) -> str:
    """A reviewer's name as part of a file name. Names that had to change get a tag."""
    plain = re.sub(r"[^\w-]+", "-", reviewer.casefold()).strip("-")[:40]
    if plain == reviewer.casefold():
        return plain
    return f"{plain}-{hashlib.sha256(reviewer.casefold().encode()).hexdigest()[:4]}"


@dataclass(frozen=True)
class Copy:
    """One of several files of a review, such as a backup or a sync client's conflict copy.

    A journal only ever grows, so a copy is out of date if another begins with all its work. Where
    each has work that the other lacks, only the reviewer can choose.
    """

    path: Path
    size: int
    #: The lines that hold work. The first line is not among them, since a new format renews it.
    work: tuple[Record, ...]

    @classmethod
    def read(cls, path: Path) -> "Copy":
        size = checked_size(path)
        records = filter(None, map(unseal, path.read_bytes().split(b"\n")[1:]))
        # Merely opening a copy adds notes, such as the place in the night. Choosing one is work.
        work = (r for r in records if r.get("kind") != "note" or _CHOSEN_OVER in r.get("notes", ()))
        return cls(path, size, tuple(work))

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self.work).encode()).hexdigest()[:16]

    @property
    def chosen_over(self) -> set[str]:
        notes = (record["notes"] for record in self.work if record.get("kind") == "note")
        return {digest for note in notes for digest in note[_CHOSEN_OVER]}

    def continues(self, other: "Copy") -> bool:
        return self.work[: len(other.work)] == other.work

    def outdates(self, other: "Copy") -> bool:
        """Whether nothing is lost, or only what the reviewer gave up, by passing `other` over."""
        is_untouched = all(record.get("kind") == "start" for record in other.work)
        return self.continues(other) or is_untouched or other.digest in self.chosen_over


@dataclass(frozen=True)
class Summary:
    """The facts by which the reviewer chooses between copies."""

    path: Path
    last_edit: datetime
    accepted: int
    rejected: int
    unreviewed: int
    #: The edits made after it parted from the rival that it has most in common with.
    own_edits: int

    @classmethod
    def of(cls, copy: Copy, rivals: Sequence[Copy]) -> "Summary":
        shared = max(_shared_lines(copy, other) for other in rivals if other is not copy)
        own = sum(record.get("kind") in ("edit", "undo", "redo") for record in copy.work[shared:])
        when = datetime.fromtimestamp(copy.path.stat().st_mtime)
        with suppress(IndexError, KeyError, TypeError, ValueError):  # copying changes a file's date
            when = datetime.fromisoformat([r for r in copy.work if r["kind"] != "note"][-1]["when"])
        statuses = [phase.status for phase in read_review(copy.path).state.phases]
        counts = map(statuses.count, (Status.ACCEPTED, Status.REJECTED, Status.PROPOSED))
        accepted, rejected, unreviewed = counts
        return cls(copy.path, when.astimezone(), accepted, rejected, unreviewed, own)

    def describe(self) -> str:
        return (
            f"last edited {self.last_edit:%Y-%m-%d %H:%M}; {self.accepted} accepted, "
            f"{self.rejected} rejected, {self.unreviewed} unreviewed; "
            f"{counted(self.own_edits, 'edit')} of its own"
        )


def rivals_among(paths: Sequence[Path]) -> list[Copy]:
    """The copies that no other outdates. If there is more than one, the reviewer must choose."""

    def progress(copy: Copy) -> tuple[bool, int, int]:
        return any(r.get("kind") != "start" for r in copy.work), len(copy.work), copy.size

    copies = sorted(map(Copy.read, paths), key=progress, reverse=True)
    ends = [c for n, c in enumerate(copies) if not any(o.continues(c) for o in copies[:n])]
    rivals = [c for c in ends if not any(o is not c and o.outdates(c) for o in ends)]
    return rivals or ends[:1]


def note_choice(review: Review, others: Sequence[Copy]) -> None:
    """Note which copies were passed over, so that only a later edit brings the question back."""
    if others and not review.locked_out:
        earlier = review.notes.get(_CHOSEN_OVER, [])
        review.note(**{_CHOSEN_OVER: [*earlier, *(copy.digest for copy in others)]})


def take_over(source: Path, target: Path) -> bool:
    """Copy a review onto another copy, whose own work is kept. False if a window has that open."""
    lock = ReviewLock(target)
    if not lock.acquire():
        return False
    try:
        if target.exists() and not Copy.read(source).continues(Copy.read(target)):
            keep_copy(target, "other")
        with replacing(target) as temporary:
            temporary.write_bytes(source.read_bytes())
    finally:
        lock.release()
    return True


def doubtful_holder(journal: Path) -> LockHolder | None:
    """The window that keeps this review read-only by its marker alone, and may have crashed."""
    lock = ReviewLock(journal)
    with suppress(OSError):
        if lock.acquire():
            lock.release()
    return lock.doubtful_holder


def break_lock(journal: Path) -> None:
    """Clear another window's marker, because the user knows that the window is gone."""
    lock = ReviewLock(journal)
    if lock.acquire(take_over=True):
        lock.release()


def way_back(review: Review, recording: Path) -> Path | None:
    """The review's place beside the recording, if it is kept elsewhere and could go there now."""
    kept, usual = review.journal.path, path_beside(recording, review.header.reviewer)
    with suppress(OSError, InputError):
        if kept is None or kept.parent.samefile(usual.parent) or not is_writable(usual.parent):
            return None
        if usual.exists():
            there = read_header(usual)
            is_own = there is not None and there.fingerprint == review.header.fingerprint
            return usual if is_own and is_writable(usual) else None
        return usual
    return None


def bring_back(review: Review, recording: Path) -> Path:
    """Carry on beside the recording, where colleagues look. The old file stays as it is."""
    kept, usual = review.journal.path, way_back(review, recording)
    if kept is None or usual is None:
        raise InputError(f"The review cannot be written beside {recording.name} now.")
    if kept.exists() and not take_over(kept, usual):
        raise InputError(f"{usual.name} is open in another window. Close that, and try again.")
    review.journal.move_to(usual)
    if (pointer := Pointer.of(review.header)).path:
        replace(pointer, path=None).save(review.header)
    return usual


def _shared_lines(one: Copy, other: Copy) -> int:
    pairs = enumerate(zip(one.work, other.work, strict=False))
    return next((n for n, (a, b) in pairs if a != b), min(len(one.work), len(other.work)))
