"""Open a night's review, keep it saved, and notice when its recording changes on disk."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.review_copies import ask_which_copy
from capviewer.gui.panels.status import Notices
from capviewer.gui.session import Session
from capviewer.gui.tasks import Job, work
from capviewer.progress import Cancelled
from capviewer.review import locations
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import WrongRecording
from capviewer.review.review import Review
from capviewer.scoring.consensus import CONSENSUS
from capviewer.signals.recording import Recording
from capviewer.workflow import review_files
from capviewer.workflow.night_files import Watch
from capviewer.workflow.review_files import save_elsewhere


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
            review = yield from work("Opening the review", lambda _: begin())  # noqa: B023
            if not (review.locked_out and _takes_over(parent, recording, review, chosen)):
                return review
        except review_files.ReviewAbsent as question:
            _ask_about_absent(parent, question, replace(header, reviewer=owner))
        except review_files.ReviewsDiverge as question:
            if (chosen := ask_which_copy(parent, question)) is None:
                raise Cancelled from None
        except WrongRecording as error:
            if chosen:
                raise
            text = f"{error} It can be kept under another name, and a new review started."
            if common.ask(parent, text, "Start a new review") is None:
                raise Cancelled from None
            review_files.set_aside(recording, replace(header, reviewer=owner))


def _takes_over(parent: QWidget, recording: Recording, review: Review, chosen: Path | None) -> bool:
    """If the window that has the review may have crashed, let the user clear its lock."""
    assert recording.path is not None
    usual = locations.path_beside(recording.path, review.header.reviewer)
    found = chosen or review_files.find_review(recording, review.header)
    for path in filter(None, (usual, found)):
        if holder := locations.doubtful_holder(path):
            text = (
                f"This review is marked as open {holder.describe()}. This drive cannot tell "
                "whether that window is still open, or has crashed.\n\nTake the review over only "
                "if nobody is working on it. All that was saved is kept."
            )
            answer = common.ask(parent, text, "Open read-only", "Take it over")
            if answer is None:
                raise Cancelled
            if answer == 1:
                locations.break_lock(path)
            return answer == 1
    return False


def _ask_whose(parent: QWidget, reviewer: str, found: list[str]) -> str:
    """Ask whose review to open, if only others have one. It may be theirs under another name."""
    found = [name for name in found if name != CONSENSUS]
    if not found or reviewer.casefold() in map(str.casefold, found):
        return reviewer
    choices = [f"Start my own, as {reviewer}", *(f"Continue {name}'s" for name in found)]
    picked = common.pick(parent, "Someone else has a review of this night.", choices)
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
    answer = common.ask(parent, text, "Try again", "Find it…", "Go on without it")
    if answer is None:
        raise Cancelled
    if answer == 1:
        for path in common.choose_inputs(parent, "Find the review", Path.home(), several=False):
            try:
                review_files.found_again(header, path)
            except EXPECTED_ERRORS as error:
                common.ask(parent, describe(error), "OK", cancel=False)
    elif answer == 2:
        review_files.go_on_without(header)


class SaveController:
    """Remembers the place in the night, pushes the journal to disk, and says when saving fails."""

    def __init__(self, session: Session, notices: Notices, parent: QWidget) -> None:
        self._session, self._notices, self._parent = session, notices, parent
        self._journal = session.review.journal
        self._pause = QTimer(parent, singleShot=True, interval=1000)
        self._pause.timeout.connect(self._at_pause)
        session.edited.connect(self._after_edit)
        session.view.moved.connect(self._wait_for_pause)
        self._offer_way_back()

    def restore_place(self) -> None:
        session = self._session
        start_ms, selected_ms = session.review.notes.get("place", (None, None))
        if start_ms is not None:
            session.view.show(session.view.page_from(start_ms))
            there = (
                [] if selected_ms is None else session.phases_between(selected_ms, selected_ms + 1)
            )
            session.select(there[-1] if there else session.selected)

    def check(self) -> None:
        if problem := self._journal.problem:
            self._notices.show_notice(
                "unsaved",
                f"NOT SAVED: {problem}. Your edits are kept while this window stays open.",
                {"Save elsewhere…": self.save_elsewhere, "Try again": self._retry},
                urgent=True,
            )
        else:
            self._notices.remove("unsaved")

    def save_elsewhere(self) -> bool:
        name = self._journal.path.name if self._journal.path else "night.capreview.jsonl"
        path = common.choose_output(self._parent, "Save the review", Path.home() / name)
        if path is None:
            return False
        try:
            save_elsewhere(self._session.review, path)
        except EXPECTED_ERRORS as error:
            common.tell(self._parent, describe(error))
            return False
        self.check()
        self._session.said.emit(f"The review is now saved in {path}.")
        return True

    def may_close(self) -> bool:
        """Whether all is saved, or the user has agreed to lose what is not."""
        self._session.review.end_trial()
        self._note_place()
        self._journal.save()
        while self._journal.problem:
            text = f"The review is not saved: {self._journal.problem}"
            answer = common.ask(self._parent, text, "Save elsewhere…", "Lose the unsaved edits")
            if answer != 0:
                return answer == 1
            self.save_elsewhere()
        self._pause.stop()
        return True

    def _offer_way_back(self) -> None:
        recording, kept = self._session.recording.path, self._journal.path
        if recording and kept and locations.way_back(self._session.review, recording):
            text = (
                "Colleagues do not see your latest work: this review is kept in "
                f"{kept.parent}, though the recording's folder can be written to."
            )
            buttons = {"Keep it beside the recording": partial(self._bring_back, recording)}
            self._notices.show_notice("elsewhere", text, buttons)

    def _bring_back(self, recording: Path) -> None:
        path = locations.bring_back(self._session.review, recording)
        self._notices.remove("elsewhere")
        self.check()
        self._session.said.emit(f"The review is now saved in {path}.")

    def _retry(self) -> None:
        self._journal.save()
        self.check()
        self._session.said.emit("Still not saved." if self._journal.problem else "Saved.")

    def _after_edit(self) -> None:
        self.check()
        self._wait_for_pause()

    def _wait_for_pause(self) -> None:
        self._pause.start()

    def _at_pause(self) -> None:
        self._note_place()
        self._journal.sync_in_background()
        self.check()
        QTimer.singleShot(1000, self._parent, self.check)

    def _note_place(self) -> None:
        selected = self._session.selected
        self._session.review.note(
            place=[self._session.view.start_ms, selected and selected.onset_ms]
        )


_NOTICE = "recording"
_LOOK_EVERY_MS = 1000


class RecordingWatcher(QObject):
    """Checks every second whether the open recording is still the file that was opened."""

    def __init__(self, session: Session, notices: Notices, reopen: Callable[[], object]) -> None:
        super().__init__(session)
        self._session, self._notices, self._reopen = session, notices, reopen
        self._watch = Watch(session.recording, session.review.header.fingerprint)
        self._found: str | None = None
        self._looking: threading.Thread | None = None
        timer = QTimer(self, interval=_LOOK_EVERY_MS)
        timer.timeout.connect(self._tick)
        timer.start()

    def _tick(self) -> None:
        """Show what the last look found. Looking is a thread's job, since a lost share blocks."""
        if self._looking and self._looking.is_alive():
            return
        if self._found != self._session.recording.problem:
            self._show(self._found)
        self._looking = threading.Thread(target=self._look, daemon=True)
        self._looking.start()

    def _look(self) -> None:
        self._found = self._watch.problem()

    def _show(self, problem: str | None) -> None:
        self._session.set_recording(replace(self._session.recording, problem=problem))
        if problem:
            text = f"{problem} Its EEG is no longer shown. The review is not affected."
            self._notices.show_notice(_NOTICE, text, {"Open it again": self._reopen}, urgent=True)
        else:
            self._notices.remove(_NOTICE)
