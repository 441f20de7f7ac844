"""Open a night's review, asking the questions that `workflow.review_files` raises."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs import messages
from capviewer.gui.dialogs.review_copies import ask_which_copy
from capviewer.gui.tasks import Job, work
from capviewer.progress import Cancelled
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import WrongRecording
from capviewer.review.review import Review
from capviewer.signals.recording import Recording
from capviewer.workflow import review_files


def choose_review(
    parent: QWidget, recording: Recording, reviewer: str, named: bool, file: Path | None = None
) -> Job[Review]:
    """The review in `file`, else the reviewer's own; others' are offered unless `named`."""
    header = yield from work("Opening", lambda _: JournalHeader.of(recording, reviewer))
    owner, chosen = reviewer, file
    if not (named or file):
        owner = _ask_whose(parent, reviewer, review_files.reviewers_of(recording, header))
    while True:
        begin = partial(review_files.begin_review, recording, header, owner, chosen)
        try:
            return (yield from work("Opening the review", lambda _: begin()))  # noqa: B023
        except review_files.ReviewAbsent as question:
            _ask_about_absent(parent, question, replace(header, reviewer=owner))
        except review_files.ReviewsDiverge as question:
            if (chosen := ask_which_copy(parent, question)) is None:
                raise Cancelled from None
        except WrongRecording as error:
            if chosen:
                raise
            text = f"{error} It can be kept under another name, and a new review started."
            if messages.ask(parent, text, "Start a new review") is None:
                raise Cancelled from None
            review_files.set_aside(recording, replace(header, reviewer=owner))


def _ask_whose(parent: QWidget, reviewer: str, found: list[str]) -> str:
    """If only others have a review, one may be the reviewer's own under another name."""
    if not found or reviewer.casefold() in map(str.casefold, found):
        return reviewer
    choices = [f"Start my own, as {reviewer}", *(f"Continue {name}'s" for name in found)]
    picked = messages.pick(parent, "Someone else has a review of this night.", choices)
    if picked is None:
        raise Cancelled
    return [reviewer, *found][choices.index(picked)]


def _ask_about_absent(
    parent: QWidget, question: review_files.ReviewAbsent, header: JournalHeader
) -> None:
    text = (
        f"{question.problem}\n\nConnect that drive and try again, or show where the file is now. "
        "Without it, the night opens with an older review or a new one."
    )
    answer = messages.ask(parent, text, "Try again", "Find it…", "Go on without it")
    if answer is None:
        raise Cancelled
    if answer == 1:
        for path in messages.choose_inputs(parent, "Find the review", Path.home(), several=False):
            try:
                review_files.found_again(header, path)
            except EXPECTED_ERRORS as error:
                messages.ask(parent, describe(error), "OK", cancel=False)
    elif answer == 2:
        review_files.go_on_without(header)
