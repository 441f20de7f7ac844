"""Watch over the journal: remember the place, push it to disk, and speak up when saving fails."""

from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs import messages
from capviewer.gui.panels.notices import Notices
from capviewer.gui.session import Session
from capviewer.workflow.review_files import save_elsewhere


class Saving:
    def __init__(self, session: Session, notices: Notices, parent: QWidget) -> None:
        self._session, self._notices, self._parent = session, notices, parent
        self._journal = session.review.journal
        self._pause = QTimer(parent, singleShot=True, interval=1000)
        self._pause.timeout.connect(self._at_pause)
        session.edited.connect(self._after_edit)
        session.view.moved.connect(self._wait_for_pause)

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
        path = messages.choose_output(self._parent, "Save the review", Path.home() / name)
        if path is None:
            return False
        try:
            save_elsewhere(self._session.review, path)
        except EXPECTED_ERRORS as error:
            messages.tell(self._parent, describe(error))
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
            answer = messages.ask(self._parent, text, "Save elsewhere…", "Lose the unsaved edits")
            if answer != 0:
                return answer == 1
            self.save_elsewhere()
        self._pause.stop()
        return True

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
