"""Find, open or start the review of a recording."""

import getpass
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from capviewer.errors import InputError, describe
from capviewer.review import locations
from capviewer.review.journal import keep_copy
from capviewer.review.loading import open_review, read_review
from capviewer.review.records import Header
from capviewer.review.review import Review
from capviewer.signals.recording import Recording


def login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "reviewer"


def reviews_of(recording: Recording, header: Header) -> dict[str, Path]:
    """Each reviewer's review of this recording."""
    return locations.find_reviews(recording.path, header.fingerprint) if recording.path else {}


def stored_review(recording: Recording, reviewer: str | None = None) -> tuple[Review, Path] | None:
    """For reading: the named reviewer's review, else the only one, else the user's own."""
    header = Header.of(recording, reviewer or login_name())
    found = reviews_of(recording, header)
    path = _by_reviewer(found, header.reviewer)
    if path is None and reviewer is None and len(found) == 1:
        (path,) = found.values()
    name = recording.path.name if recording.path else "the recording"
    if path is None and found:
        raise InputError(f"{name} has reviews by {', '.join(found)}: choose one with --reviewer")
    if path is None and recording.path:
        # One that carries this name but was not found is damaged, too new or of another night.
        path = next(iter(locations.named_after(recording.path)), None)
    if path is None and reviewer:
        raise InputError(f"{name} has no review by {reviewer}")
    return (read_review(path, header), path) if path else None


def begin_review(recording: Recording, header: Header, existing: Path | None = None) -> Review:
    """Open the reviewer's review for editing, or `existing`; start one if there is none."""
    assert recording.path is not None
    existing = existing or _by_reviewer(reviews_of(recording, header), header.reviewer)
    path = existing or locations.path_beside(recording.path, header.reviewer)
    if locations.is_writable(path.parent) and (not path.exists() or locations.is_writable(path)):
        with suppress(OSError, NotImplementedError):  # the latter: a share that has no locks
            return open_review(path, header)
    return _in_data_folder(path, header)


def set_aside(recording: Recording, header: Header) -> None:
    """Free the reviewer's file name from a review of some other recording, keeping that review."""
    assert recording.path is not None
    path = locations.path_beside(recording.path, header.reviewer)
    keep_copy(path, "other")
    path.unlink()


def save_elsewhere(review: Review, path: Path) -> None:
    """Carry on in another file, which reopening the night will find."""
    if path.exists() and path != review.journal.path:
        raise InputError(f"{path.name} exists already. Choose a new name, so that nothing is lost.")
    review.journal.move_to(path)
    try:
        locations.remember_place(review.header, path)
    except (OSError, InputError):
        review.notices.append(f"To find this review again, put {path.name} beside the recording.")


def _by_reviewer(found: dict[str, Path], reviewer: str) -> Path | None:
    return next((p for name, p in found.items() if name.casefold() == reviewer.casefold()), None)


def _in_data_folder(unwritable: Path, header: Header) -> Review:
    """Carry on in the user's own folder, from the review in the unwritable place if any."""
    owner = read_review(unwritable, header).header if unwritable.exists() else header
    path = locations.path_in_data_folder(replace(header, reviewer=owner.reviewer))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if unwritable.exists() and unwritable != path:
            if path.exists():
                keep_copy(path, "other")
            path.write_bytes(unwritable.read_bytes())
        review = open_review(path, header)
    except OSError as error:
        if unwritable.exists():
            raise
        review = Review(header)
        review.journal.problem = describe(error)
        return review
    review.notices.append(f"The recording's folder is read-only. The review is in {path}.")
    return review
