"""Open a recording and its review, asking where there is a choice."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.formats.registry import read_recording
from capviewer.gui.dialogs import messages
from capviewer.gui.tasks import Job, work
from capviewer.progress import Cancelled
from capviewer.review.loading import WrongRecording
from capviewer.review.records import Header
from capviewer.review.review import Review
from capviewer.signals.recording import Recording
from capviewer.workflow.night import with_units
from capviewer.workflow.opening import Request
from capviewer.workflow.reviews import begin_review, reviews_of, set_aside

#: The note in which a review keeps the units that the user corrected.
UNITS = "units"


def read_night(
    path: Path, request: Request, reviewer: str
) -> tuple[Recording, Header, dict[str, Path]]:
    recording = read_recording(path.absolute())
    with_units(recording, request.units)  # a wrong --unit is refused before a review is begun
    header = Header.of(recording, reviewer)
    return recording, header, reviews_of(recording, header)


def choose_review(
    parent: QWidget, recording: Recording, header: Header, found: dict[str, Path], named: bool
) -> Job[Review]:
    """The reviewer's own review. If only others have one, it may be theirs under another name."""
    existing = None
    if found and not named and header.reviewer.casefold() not in map(str.casefold, found):
        choices = [f"Start my own, as {header.reviewer}", *(f"Continue {n}'s" for n in found)]
        picked = messages.pick(parent, "Someone else has a review of this night.", choices)
        if picked is None:
            raise Cancelled
        existing = [None, *found.values()][choices.index(picked)]
    try:
        return (
            yield from work(
                "Opening the review", lambda _: begin_review(recording, header, existing)
            )
        )
    except WrongRecording as error:
        text = f"{error} It can be kept under another name, and a new review started."
        if messages.ask(parent, text, "Start a new review") is None:
            raise Cancelled from None
    set_aside(recording, header)
    return begin_review(recording, header)


def with_remembered_units(recording: Recording, review: Review, units: dict[str, str]) -> Recording:
    units = review.notes.get(UNITS, {}) | units
    if not units:
        return recording
    review.note(**{UNITS: units})
    return with_units(recording, units)
