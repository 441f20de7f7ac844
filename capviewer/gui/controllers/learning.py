"""Learn from the reviewer's corrections."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from capviewer.detect.interface import Tuning
from capviewer.gui.controllers.detecting import JOB, Detecting
from capviewer.gui.dialogs import messages
from capviewer.gui.panels.notices import Notices
from capviewer.gui.session import Session
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.review.edits import EditRefused
from capviewer.review.seen import gone_through
from capviewer.review.state import EditKind
from capviewer.workflow.detection import Analysis

if TYPE_CHECKING:
    from capviewer.detect.adaptation.learn import AdaptationResult


class Learning:
    def __init__(
        self,
        session: Session,
        detecting: Detecting,
        tasks: Tasks,
        notices: Notices,
        parent: QWidget,
    ) -> None:
        self._session, self._detecting = session, detecting
        self._tasks, self._notices, self._parent = tasks, notices, parent
        self._lesson: AdaptationResult | None = None

    def learn(self) -> None:
        if self._session.analysis is None:
            raise EditRefused("Detection has not finished yet.")
        self._tasks.start(JOB, self._learn(self._session.analysis))

    def save_model(self) -> None:
        if self._lesson is None:
            raise EditRefused("Choose “Learn from my corrections” first.")
        path = messages.choose_output(self._parent, "Save the model", Path.home() / "learnt.h5")
        if path:
            self._lesson.save(path, self._session.inputs, overwrite=True)
            self._session.said.emit(f"Saved {path}. On another night, choose Detect ▸ Use a model.")

    def _learn(self, analysis: Analysis) -> Job[None]:
        from capviewer.detect.adaptation.learn import learn

        state = self._session.state
        source = analysis.source.under(state.hypnogram)
        phases, seen = state.phases, gone_through(state, self._session.review.seen)
        lesson = yield from work(
            "Learning from your corrections",
            lambda _: learn(source, phases, seen, analysis.detection, analysis.choice.tuning),
        )
        self._lesson = lesson
        keep, use = "Keep the proposals", "Use it anyway"
        if (
            lesson.improved
            or messages.ask(self._parent, lesson.summary, keep, use, cancel=False) == 1
        ):
            choice = replace(analysis.choice, tuning=Tuning(), learnt=lesson.parameters)
            self._detecting.take(
                Analysis(source, lesson.detection, choice), EditKind.LEARN, settled=seen
            )
            self._notices.show_notice(
                "learnt", lesson.summary, {"Save as a model…": self.save_model}
            )
