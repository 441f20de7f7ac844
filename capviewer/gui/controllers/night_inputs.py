"""Bring stages, other scorings, events and phases to start from into an open night."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.detect.inputs import DetectorInput
from capviewer.errors import InputError
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.controllers.file_import import OWN_PHASES, ImportContext, Show
from capviewer.gui.dialogs import common
from capviewer.gui.panels.status import Notices
from capviewer.gui.session import Lane, Session
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Status, live
from capviewer.scoring.scoring import Scoring
from capviewer.wording import counted
from capviewer.workflow import review_inputs
from capviewer.workflow.detection import automatic_stages
from capviewer.workflow.night import OpenRequest, load_stages
from capviewer.workflow.review_inputs import Source, may_take_own_phases, shift_stages, stage_check
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions

#: Files are loaded in turn, so that a second never cancels the first.
_LOAD = "load"


class LoadController:
    def __init__(
        self,
        session: Session,
        detecting: DetectionController,
        tasks: Tasks,
        notices: Notices,
        parent: QWidget,
    ) -> None:
        self._session = session
        self._intake = ImportContext(session, detecting, tasks, notices, parent)
        self.staging = StageController(self._intake)
        self.starting = StartFromController(self._intake, self.staging)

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

        self._intake.tasks.queue(_LOAD, load())

    def preview_compared(self) -> None:
        source = self._session.require_compared().source
        if source is None or source.path == self._session.recording.path:
            raise InputError("This lane does not come from a file of its own.")
        self._preview(source)

    def remove_compared(self) -> None:
        session, lane = self._session, self._session.require_compared()
        session.remove_lane(lane)
        if lane.source:
            review_inputs.remember_file(session.recording, session.review, lane.source, keep=False)
            self._session.show_events(lane.source.path, ())

    def _preview(self, source: Source) -> None:
        self._intake.tasks.queue(_LOAD, self._any_file(source, Show.ALWAYS))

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
        self._session.show_events(source.path, scoring.events)
        if scoring.phases:
            session.add_lane(Lane(scoring, source))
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
            if common.ask(self._intake.parent, text, "Use these stages") is None:
                return
        self.staging.take(source, scoring)
        if session.state.hypnogram != present:
            self._intake.detect()


# -- Bring stages into an open night, and speak up when they do not fit it.

_FILE_NOTICE = "stage file"
#: Names the notice and the job.
_FIT = "stage fit"


class StageController:
    def __init__(self, intake: ImportContext) -> None:
        self._intake, self._session, self._notices = intake, intake.session, intake.notices
        self._checked: DetectorInput | None = None
        self._session.analysis_changed.connect(self._follow_analysis)
        self._session.edited.connect(self._follow_edit)

    def choose_file(self) -> None:
        for path in self._intake.choose("Load sleep stages"):
            self._restage(self.load(path, AS_WRITTEN))

    def stage_automatically(self) -> None:
        self._restage(self._automatic_stages())

    def preview(self) -> None:
        source = review_inputs.stage_source(self._session.recording, self._session.state)
        if not source:
            raise InputError("These stages do not come from a file.")
        self._restage(self.load(source.path, source.reading, Show.ALWAYS))

    def load(
        self, path: Path | None, reading: ImportOptions, show: Show = Show.IF_NEEDED
    ) -> Job[None]:
        """Take the stages in this file; without one, those that the recording finds by itself."""
        stages = yield from self._intake.importing.stages(path, reading, self.preview, show)
        self._notices.add_warnings(stages.scoring.warnings)
        if stages.path:
            self.take(Source(stages.path, stages.reading), stages.scoring)

    def take(self, source: Source, scoring: Scoring) -> None:
        session, hypnogram = self._session, scoring.hypnogram
        self._notices.remove(_FILE_NOTICE)
        self._session.show_events(source.path, scoring.events)
        if hypnogram is None:
            return
        already = f"The review already has the stages of {source.path.name}"
        if review_inputs.stages_are_new(session.state, hypnogram):
            is_first = session.state.hypnogram is None and not session.state.total
            session.commit(
                review_inputs.take_stages(session.recording, source, hypnogram), is_first
            )
            session.said.emit(f"Stages from {source.path.name}.")
        elif hypnogram == session.state.hypnogram:
            session.said.emit(f"{already}.")
        else:
            self._offer(f"{already}, with your changes.", "Drop my changes", source, hypnogram)

    def check_file(self) -> Job[None]:
        """The review has its own copy of the stages. Their file may have been rescored since."""
        session = self._session
        source = review_inputs.stage_source(session.recording, session.state)
        if not source or not source.path.exists():
            return
        read = partial(load_stages, session.recording, source.path, source.reading)
        scoring = (yield from work("Reading", lambda _: read())).scoring
        self._session.show_events(source.path, scoring.events)
        if scoring.hypnogram and review_inputs.stages_are_new(session.state, scoring.hypnogram):
            text = f"{source.path.name} has changed. The review still uses the stages it had."
            self._offer(text, "Use the new stages", source, scoring.hypnogram)

    def _offer(self, text: str, button: str, source: Source, hypnogram: Hypnogram) -> None:
        def take() -> None:
            self._session.commit(
                review_inputs.take_stages(self._session.recording, source, hypnogram)
            )
            self._notices.remove(_FILE_NOTICE)
            self._intake.detect()

        self._notices.show_notice(_FILE_NOTICE, text, {button: take})

    def _restage(self, job: Job[None]) -> None:
        def then_detect() -> Job[None]:
            before = self._session.state.hypnogram
            yield from job
            if self._session.state.hypnogram != before:
                self._intake.detect()

        self._intake.tasks.queue(_LOAD, then_detect())

    def _automatic_stages(self) -> Job[None]:
        session = self._session
        stage = partial(automatic_stages, session.recording, session.channel)
        hypnogram = yield from work("Staging", stage)
        session.commit(
            Edit(EditKind.AUTO_STAGE, hypnogram=hypnogram, settings={review_inputs.STAGES: None})
        )

    def _follow_analysis(self) -> None:
        """The check of the fit uses the channel that detection has read, so it waits for that."""
        analysis = self._session.analysis
        if analysis and analysis.source is not self._checked:
            self._checked = analysis.source
            self._intake.tasks.start(_FIT, self._check_fit(analysis.source))

    def _follow_edit(self, edit: Edit) -> None:
        """Undo may bring back stages that did not fit. A corrected epoch hardly changes the fit."""
        if edit.hypnogram is not None and edit.kind is not EditKind.RESTAGE and self._checked:
            self._notices.remove(_FIT)
            self._intake.tasks.start(_FIT, self._check_fit(self._checked))

    def _check_fit(self, source: DetectorInput) -> Job[None]:
        hypnogram = self._session.state.hypnogram
        check = yield from work("Checking the stages", lambda _: stage_check(source, hypnogram))
        self._notices.remove(_FIT)
        if text := " ".join([*check.problems, *filter(None, [check.misfit])]):
            shift_ms, buttons = check.shift_ms, {}
            if shift_ms is not None and not self._session.review.read_only:
                buttons["Shift the stages"] = lambda: self._restage(self._shift(shift_ms))
            self._notices.show_notice(_FIT, text, buttons)

    def _shift(self, by_ms: int) -> Job[None]:
        move = partial(shift_stages, self._session.recording, self._session.state, by_ms)
        self._session.commit((yield from work("Shifting the stages", lambda _: move())))


# -- Start the review from a scoring: another file's, or the A-phases inside the recording.


class StartFromController:
    def __init__(self, intake: ImportContext, staging: StageController) -> None:
        self._intake, self._staging, self._session = intake, staging, intake.session

    def choose_file(self) -> None:
        for path in self._intake.choose("Start from a scoring"):
            self._intake.tasks.queue(_LOAD, self._start_from(path))

    def offer_own(self, own: Scoring) -> None:
        phases, view = live(own.phases), self._session.view
        count = counted(len(phases), "A-phase")
        if phases and view.start_ms == 0:
            view.show(view.framing(phases[0].onset_ms, phases[0].end_ms))
        self._intake.notices.show_notice(
            OWN_PHASES,
            f"{own.name} holds {count} of its own, shown in the lane below the EEG.",
            {
                "Continue from them": partial(self._take, own, None),
                "Start afresh with the detector": self._decline_own,
            },
            closable=False,
        )

    def _decline_own(self) -> None:
        review_inputs.decline_own_phases(self._session.review)
        self._intake.notices.remove(OWN_PHASES)
        self._intake.detect()

    def _start_from(self, path: Path) -> Job[None]:
        source, scoring = yield from self._intake.read(Source(path))
        if not scoring.phases:
            raise InputError(f"{path.name} holds no A-phases.")
        text = f"The phases of {path.name} ({len(scoring.phases)}) replace the unreviewed ones."
        answers = "Review them one by one", "Take them as accepted"
        if (answer := common.ask(self._intake.parent, text, *answers)) is None:
            return
        if self._session.state.hypnogram is None:
            self._staging.take(source, scoring)
        self._session.note_input(path)
        self._take(scoring, Status.ACCEPTED if answer else Status.PROPOSED)

    def _take(self, scoring: Scoring, status: Status | None) -> None:
        intake = self._intake
        intake.detecting.stop()
        edit, warnings = review_inputs.start_from(self._session.state, scoring, status)
        self._session.commit(edit)
        intake.notices.remove(OWN_PHASES)
        intake.notices.add_warnings(warnings)
        intake.detecting.run(propose=False)
