"""Open a journal, and recover what can be recovered from a damaged one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from capviewer.errors import InputError
from capviewer.review.journal import Journal, ReviewLock, keep_copy
from capviewer.review.records import FORMAT, VERSION, JournalHeader, edit_from_record, seal, unseal
from capviewer.review.review import Review
from capviewer.scoring.phases import Phase

MAX_JOURNAL_BYTES = 1 << 30
_HEADER_BYTES = 4096
_BOM = b"\xef\xbb\xbf"
_MALFORMED = (KeyError, TypeError, ValueError, OverflowError)


class WrongRecording(InputError):
    """The review was made for another recording."""


def is_journal(path: Path) -> bool:
    return path.is_file() and FORMAT.encode() in _first_line(path)


def checked_size(path: Path) -> int:
    """The file's size in bytes. One that is too large to be a review is refused unread."""
    size = path.stat().st_size
    if size > MAX_JOURNAL_BYTES:
        raise InputError(f"{path.name} is over 1 GB, which no review is")
    return size


def read_header(path: Path) -> JournalHeader | None:
    """The journal's first line, or None if it is damaged. A later format version is refused."""
    line = _first_line(path)
    version = re.search(rb'"version"\s*:\s*(\d{1,9})', line)
    if FORMAT.encode() in line and version and int(version[1]) > VERSION:
        raise InputError(
            f"{path.name} is a review of format version {int(version[1])}, and this capviewer "
            f"reads up to version {VERSION}. Update capviewer; the file was not touched."
        )
    try:
        return JournalHeader.from_record(unseal(line) or {})
    except _MALFORMED:
        return None


def read_review(path: Path, expected: JournalHeader | None = None) -> Review:
    """The review as it stands, read-only. The file is neither locked nor changed."""
    review, _, _ = _replay(path, expected)
    review.locked_out = True
    return review


def open_review(path: Path, expected: JournalHeader) -> Review:
    """Open a review for editing, or start one. It is read-only if another window has it."""
    if path.exists():
        _checked_header(path, expected)  # before the lock, so that a refusal leaves no trace
    lock = ReviewLock(path)
    if not lock.acquire():
        review = read_review(path, expected) if path.exists() else Review(expected)
        review.locked_out = True
        return review
    try:
        if path.exists() and path.stat().st_size:
            review, lines, damaged = _replay(path, expected)
            if damaged:
                copy = keep_copy(path, "damaged")
                review.notices.append(f"The damaged file is kept as {copy.name}.")
            on_disk = 0 if review.notices else len(lines)
        else:
            review, lines, on_disk = Review(expected), [seal(expected.to_record())], 0
    except BaseException:
        lock.release()
        raise
    review.who = expected.reviewer
    review.journal = Journal(lines, lock, on_disk)
    review.journal.save()
    return review


def _checked_header(path: Path, expected: JournalHeader | None) -> JournalHeader | None:
    header = read_header(path)
    if header and expected and header.fingerprint != expected.fingerprint:
        raise WrongRecording(f"{path.name} is the review of a different recording.")
    return header


def _replay(path: Path, expected: JournalHeader | None) -> tuple[Review, list[bytes], bool]:
    """The review, its intact lines, and whether there was damage beyond a torn last line."""
    checked_size(path)
    stored = _checked_header(path, expected)
    header = stored or expected
    if header is None:
        raise InputError(f"{path.name}: the first line is damaged. Open its recording to mend it.")
    review, intact, lost = Review(header), [seal(header.to_record())], []
    lines = path.read_bytes().split(b"\n")
    for number, line in enumerate(lines[1:], start=2):
        if line.strip():
            try:
                review.replay(unseal(line) or {})
                intact.append(line.strip() + b"\n")
            except _MALFORMED:
                lost.append(number)
    if lost[-1:] == [len(lines)]:  # only a line that was cut short lacks its line end
        lost.pop()
        review.notices.append("The last edit was cut off while being saved, and was dropped.")
    if stored is None:
        lost.insert(0, 1)
    if lost:
        review.estimate = None  # it may rest on an edit that is lost
        listed = ", ".join(map(str, lost[:10])) + (", …" if len(lost) > 10 else "")
        review.notices.append(
            f"{path.name} is damaged at line {listed}. All other edits were recovered."
        )
    return review, intact, bool(lost)


def _first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline(_HEADER_BYTES).removeprefix(_BOM)


def phases_ever_held(journal: Path) -> Iterator[Phase]:
    """Every phase that an edit has added, those that were undone or changed later too."""
    for line in journal.read_bytes().splitlines():
        with suppress(KeyError, TypeError, ValueError):  # a line that is no edit
            yield from edit_from_record(unseal(line) or {}).added
