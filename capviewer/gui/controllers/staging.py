"""Bring stages into an open night, and speak up when they do not fit it."""

from functools import partial
from pathlib import Path

from capviewer.detect.inputs import DetectorInput
from capviewer.errors import InputError
from capviewer.gui.controllers.importing import Show
from capviewer.gui.controllers.intake import Intake
from capviewer.gui.tasks import Job, work
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.scoring import Scoring
from capviewer.workflow import review_inputs
from capviewer.workflow.detection import automatic_stages
from capviewer.workflow.night import load_stages
from capviewer.workflow.review_inputs import Source, shift_stages, stage_check
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions

_FILE_NOTICE = "stage file"
#: Names the notice and the job.
_FIT = "stage fit"


class Staging:
    def __init__(self, intake: Intake) -> None:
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
        self._intake.show_events(source.path, scoring.events)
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
        self._intake.show_events(source.path, scoring.events)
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

        self._intake.start(then_detect())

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
