"""Find, open or start the review of a recording.

Where only the user can tell which review is meant, this raises a question: `ReviewAbsent`,
`ReviewsDiverge` or `WrongRecording`. The window asks it. A command prints it, with what to do.
"""

import getpass
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from capviewer.errors import InputError, describe
from capviewer.review import locations
from capviewer.review.journal import keep_copy
from capviewer.review.locations import Pointer
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import (
    WrongRecording,
    is_journal,
    open_review,
    read_header,
    read_review,
)
from capviewer.review.review import Review
from capviewer.scoring.consensus import CONSENSUS
from capviewer.signals.recording import Recording


class ReviewAbsent(InputError):
    """The review was saved on a share or a stick that cannot be reached now."""

    def __init__(self, reviewer: str, place: Path) -> None:
        self.problem = f"The review by {reviewer} was saved as {place}, which is not there now."
        super().__init__(
            f"{self.problem} Connect that drive, or name the review to use with --reviewer FILE. "
            "To go on without it, open the night in the window."
        )
        self.place = place


class ReviewsDiverge(InputError):
    """One reviewer has several reviews of the night, each with work that the others lack."""

    def __init__(self, reviewer: str, rivals: Sequence[locations.Copy]) -> None:
        summaries = (locations.Summary.of(copy, rivals) for copy in rivals)
        self.summaries = sorted(summaries, key=lambda summary: summary.last_edit, reverse=True)
        self.problem = (
            f"{reviewer} has {len(rivals)} reviews of this night, and none continues another."
        )
        listed = "".join(f"\n  {summary.path}: {summary.describe()}" for summary in self.summaries)
        super().__init__(
            f"{self.problem}{listed}\nChoose one with --reviewer FILE, "
            "or for good by opening the night in the window."
        )


def login_name() -> str:
    with suppress(OSError, KeyError, ImportError):  # the last: Windows, when USERNAME is not set
        return getpass.getuser()
    with suppress(OSError):
        if sys.platform == "win32":
            return os.getlogin()
    return "reviewer"


def reviewers_of(recording: Recording, header: JournalHeader) -> list[str]:
    """Who has a review of this recording, even if it is out of reach now."""
    names = list(_found(recording, header))
    for pointer in locations.pointers_of(header.fingerprint):
        if pointer.path and not any(map(pointer.belongs_to, names)):
            names.append(pointer.reviewer)
    return names


def find_review(recording: Recording, header: JournalHeader) -> Path | None:
    """The file that holds all the work of the header's reviewer on this recording."""
    paths = _copies(recording, header)
    place = Pointer.of(header).path
    if place and not _is_among(place, paths):
        try:
            read_review(place, header)  # it may be there, but damaged or of a later format
        except (OSError, WrongRecording):
            raise ReviewAbsent(header.reviewer, place) from None
        paths.insert(0, place)
    if len(paths) < 2:
        return next(iter(paths), None)
    rivals = locations.rivals_among(paths)
    if len(rivals) > 1:
        raise ReviewsDiverge(header.reviewer, rivals)
    return rivals[0].path


def review_file(reviewer: str | None) -> Path | None:
    """The review's file, if ``--reviewer`` gives one in place of a name."""
    path = Path(reviewer or "")
    with suppress(OSError):
        if is_journal(path):
            return path
    if ".jsonl" in path.name:
        raise InputError(f"{path}: there is no such review")
    return None


def stored_review(recording: Recording, reviewer: str | None = None) -> tuple[Review, Path] | None:
    """Read the named review, else the consensus, the user's own or the only one."""
    header = JournalHeader.of(recording, reviewer or login_name())
    if path := review_file(reviewer):
        return read_review(path, header), path
    if not reviewer and CONSENSUS in _found(recording, header):
        header = replace(header, reviewer=CONSENSUS)
    path = find_review(recording, header)
    name = recording.path.name if recording.path else "the recording"
    if path is None and (others := reviewers_of(recording, header)):
        if reviewer or len(others) > 1:
            raise InputError(
                f"{name} has reviews by {', '.join(others)}: choose one with --reviewer"
            )
        header = replace(header, reviewer=others[0])
        path = find_review(recording, header)
    if path is None and recording.path:
        # One that carries this name but was not found is damaged, too new or of another night.
        path = next(iter(locations.named_after(recording.path)), None)
    if path is None and reviewer:
        raise InputError(f"{name} has no review by {reviewer}")
    return (_noting_missed(read_review(path, header), header), path) if path else None


def begin_review(
    recording: Recording,
    header: JournalHeader,
    owner: str | None = None,
    chosen: Path | None = None,
) -> Review:
    """Open a review for the header's reviewer to edit; start one if there is none.

    It is their own, or that of `owner`. `chosen` is its file, if the user has named that.
    """
    assert recording.path is not None
    owner = read_review(chosen, header).header.reviewer if chosen else owner
    owned = replace(header, reviewer=owner or header.reviewer)
    usual, paths = locations.path_beside(recording.path, owned.reviewer), _copies(recording, owned)
    path = chosen or find_review(recording, owned) or usual
    others = (
        [c for c in locations.rivals_among(paths) if not path.samefile(c.path)] if chosen else []
    )
    is_stray = _is_among(usual, paths) and usual.parent.samefile(path.parent)
    review = None
    with suppress(OSError, NotImplementedError):  # the latter: a share that has no locks
        # Work must not go on in a backup or a conflict copy, which someone may clear away.
        if is_stray and not path.samefile(usual) and _can_write(usual):
            locations.take_over(path, usual)
            path = usual
        if _can_write(path):
            review = open_review(path, owned)
    review = review or _in_data_folder(path, owned)
    review.who = header.reviewer
    locations.note_choice(review, others)
    if others:
        kept = "The review that was not chosen is kept"
        review.notices.append(f"{kept}, under its name or with .other- and a number added.")
    if chosen and not _is_among(path, _copies(recording, owned)):
        go_on_without(owned)  # so that an earlier place is still searched
        _remember_place(review, path)
    return _noting_missed(review, owned)


def go_on_without(header: JournalHeader) -> None:
    """Ask no more for a review that is absent. If it comes back, it is found."""
    pointer = Pointer.of(header)
    missed = (*pointer.missed, *filter(None, [pointer.path]))
    replace(pointer, path=None, missed=missed).save(header)


def found_again(header: JournalHeader, path: Path) -> None:
    """Take note of an absent review's new place, such as its stick under another drive letter."""
    if not is_journal(path):
        raise InputError(f"{path.name} is not a review.")
    owner = read_review(path, header).header.reviewer
    if not Pointer.of(header).belongs_to(owner):
        raise InputError(f"{path.name} is the review by {owner}, not by {header.reviewer}.")
    replace(Pointer.of(header), path=path.resolve()).save(header)


def set_aside(recording: Recording, header: JournalHeader) -> None:
    """Free the reviewer's file name from a review of some other recording, keeping that review."""
    assert recording.path is not None
    path = locations.path_beside(recording.path, header.reviewer)
    keep_copy(path, "other")
    path.unlink()


def save_elsewhere(review: Review, path: Path) -> None:
    """Carry on in another file, which reopening the night will find."""
    if review.journal.path and _is_among(path, [review.journal.path]):
        path = review.journal.path
    elif path.exists():
        raise InputError(f"{path.name} exists already. Choose a new name, so that nothing is lost.")
    review.journal.move_to(path)
    _remember_place(review, path)


def _remember_place(review: Review, path: Path) -> None:
    try:
        replace(Pointer.of(review.header), path=path.resolve()).save(review.header)
    except (OSError, InputError):
        review.notices.append(f"To find this review again, put {path.name} beside the recording.")


def _found(recording: Recording, header: JournalHeader) -> dict[str, list[Path]]:
    return locations.find_reviews(recording.path, header.fingerprint) if recording.path else {}


def _copies(recording: Recording, header: JournalHeader) -> list[Path]:
    found = _found(recording, header).items()
    paths = next((p for name, p in found if name.casefold() == header.reviewer.casefold()), [])
    # A damaged first line or a later format must not let an older copy stand in unnoticed.
    usual = recording.path and locations.path_beside(recording.path, header.reviewer)
    if paths and usual and usual.is_file() and read_header(usual) is None:
        paths.append(usual)
    return paths


def _is_among(path: Path, paths: Iterable[Path]) -> bool:
    with suppress(OSError):
        return any(map(path.samefile, paths))
    return False


def _can_write(path: Path) -> bool:
    return locations.is_writable(path.parent) and (not path.exists() or locations.is_writable(path))


def _noting_missed(review: Review, header: JournalHeader) -> Review:
    for place in Pointer.of(header).missed:
        if not os.path.isfile(place):  # noqa: PTH113 (Path.is_file raises for a share that is gone)
            review.notices.append(f"This review goes on without {place}, which is still absent.")
    return review


def _in_data_folder(unwritable: Path, header: JournalHeader) -> Review:
    """Carry on in the user's own folder, from the review in the unwritable place if any."""
    owner = read_review(unwritable, header).header if unwritable.exists() else header
    path = locations.path_in_data_folder(replace(header, reviewer=owner.reviewer))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if unwritable.exists() and unwritable != path:
            locations.take_over(unwritable, path)
        review = open_review(path, header)
    except OSError as error:
        if unwritable.exists():
            raise
        review = Review(header)
        review.journal.problem = describe(error)
        return review
    review.notices.append(f"The recording's folder is read-only. The review is in {path}.")
    return review
