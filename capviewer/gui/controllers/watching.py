"""Check every second whether the open recording is still the file that was opened."""

import threading
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer

from capviewer.gui.panels.notices import Notices
from capviewer.gui.session import Session
from capviewer.workflow.night_files import Watch

_NOTICE = "recording"
_LOOK_EVERY_MS = 1000


class Watching(QObject):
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
        self._session.recording = replace(self._session.recording, problem=problem)
        self._session.recording_changed.emit()
        if problem:
            text = f"{problem} Its EEG is no longer shown. The review is not affected."
            self._notices.show_notice(_NOTICE, text, {"Open it again": self._reopen}, urgent=True)
        else:
            self._notices.remove(_NOTICE)
