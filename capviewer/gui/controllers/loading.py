"""Load what belongs to a night that was just opened, and other scorings and events later on."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.errors import InputError
from capviewer.gui.controllers.detecting import Detecting
from capviewer.gui.controllers.importing import Show
from capviewer.gui.controllers.intake import Intake
from capviewer.gui.controllers.staging import Staging
from capviewer.gui.controllers.starting import Starting
from capviewer.gui.dialogs import messages
from capviewer.gui.panels.notices import Notices
from capviewer.gui.session import Lane, Session
from capviewer.gui.tasks import Job, Tasks
from capviewer.scoring.scoring import Scoring
from capviewer.workflow import review_inputs
from capviewer.workflow.night import OpenRequest
from capviewer.workflow.review_inputs import Source, may_take_own_phases


class Loading:
    def __init__(
        self,
        session: Session,
        detecting: Detecting,
        tasks: Tasks,
        notices: Notices,
        parent: QWidget,
    ) -> None:
        self._session = session
        self._intake = Intake(session, detecting, tasks, notices, parent)
        self.staging = Staging(self._intake)
        self.starting = Starting(self._intake, self.staging)

    def on_opening(self, request: OpenRequest) -> Job[None]:
        """First what detection depends on; then all else, while detection runs."""
        session, reporting = self._session, self._intake.reporting
        before = session.state.hypnogram
        if request.stages or before is None:
            yield from reporting(self.staging.load(request.stages, request.reading))
        may_offer = may_take_own_phases(session.review) and not session.review.read_only
        if may_offer:
            yield from reporting(self._own_annotations(offer=True))
        changed = session.state.hypnogram != before or bool(request.units)
        self._intake.detect(request.channel, inputs_changed=changed)
        if before is not None and not request.stages:
            yield from reporting(self.staging.check_file())
        if not may_offer:
            yield from reporting(self._own_annotations(offer=False))
        for source in review_inputs.remembered_files(session.recording, session.review):
            yield from reporting(self._show_beside(source))
        reading = request.reading.for_other_files() if request.stages else request.reading
        for path in request.references:
            yield from reporting(self._any_file(Source(path, reading)))

    def load_files(self, paths: Iterable[Path] = ()) -> None:
        """Other scorings, stages or events: each file is taken for what it holds."""
        paths = paths or self._intake.choose("Load other scorings or events", several=True)

        def load() -> Job[None]:
            for path in paths:
                yield from self._intake.reporting(self._any_file(Source(path)))

        self._intake.start(load())

    def preview_compared(self) -> None:
        source = self._session.require_compared().source
        if source is None or source.path == self._session.recording.path:
            raise InputError("This lane does not come from a file of its own.")
        self._preview(source)

    def remove_compared(self) -> None:
        session, lane = self._session, self._session.require_compared()
        if lane in session.references:
            session.references.remove(lane)
        else:
            session.settings.change(show_automatic=False)
        if lane.source:
            review_inputs.remember_file(session.recording, session.review, lane.source, keep=False)
            self._intake.show_events(lane.source.path, ())
        session.compare_with(None)

    def _preview(self, source: Source) -> None:
        self._intake.start(self._any_file(source, Show.ALWAYS))

    def _own_annotations(self, offer: bool) -> Job[None]:
        source = review_inputs.own_source(self._session.recording, self._session.state)
        _, scoring = yield from self._show_beside(source)
        if offer and scoring.phases:
            self.starting.offer_own(scoring)

    def _show_beside(
        self, source: Source, show: Show = Show.IF_IT_ASKS
    ) -> Job[tuple[Source, Scoring]]:
        """Show a file's phases as a lane, and its events."""
        session = self._session
        # By the time that a notice's button calls it, `source` holds the choices that were used.
        source, scoring = yield from self._intake.read(source, show, lambda: self._preview(source))
        self._intake.show_events(source.path, scoring.events)
        if scoring.phases:
            lane = Lane(scoring, source)
            others = [
                r for r in session.references if not r.source or not r.source.is_same_file(source)
            ]
            session.references = [*others, lane]
            session.compare_with(lane)
        return source, scoring

    def _any_file(self, source: Source, show: Show = Show.IF_NEEDED) -> Job[None]:
        session, name = self._session, source.path.name
        source, scoring = yield from self._show_beside(source, show)
        if not (scoring.phases or scoring.events or scoring.hypnogram):
            raise InputError(f"{name} holds no A-phases, stages or events.")
        self._intake.notices.add_warnings(scoring.warnings)
        keep = bool(scoring.phases or not scoring.hypnogram)
        review_inputs.remember_file(session.recording, session.review, source, keep)
        present = session.state.hypnogram
        if scoring.hypnogram is None or (present and scoring.phases):
            return
        if present and review_inputs.stages_are_new(session.state, scoring.hypnogram):
            text = f"{name} holds stages and no A-phases. Replace the present stages?"
            if messages.ask(self._intake.parent, text, "Use these stages") is None:
                return
        self.staging.take(source, scoring)
        if session.state.hypnogram != present:
            self._intake.detect()
