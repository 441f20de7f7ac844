"""Start the review from a scoring: another file's, or the A-phases inside the recording."""

from functools import partial
from pathlib import Path

from capviewer.errors import InputError
from capviewer.gui.controllers.detecting import JOB
from capviewer.gui.controllers.intake import OWN_PHASES, Intake
from capviewer.gui.controllers.staging import Staging
from capviewer.gui.dialogs import messages
from capviewer.gui.tasks import Job
from capviewer.scoring.phases import Status, live
from capviewer.scoring.scoring import Scoring
from capviewer.wording import counted
from capviewer.workflow import review_inputs
from capviewer.workflow.review_inputs import Source


class Starting:
    def __init__(self, intake: Intake, staging: Staging) -> None:
        self._intake, self._staging, self._session = intake, staging, intake.session

    def choose_file(self) -> None:
        for path in self._intake.choose("Start from a scoring"):
            self._intake.start(self._start_from(path))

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
        if (answer := messages.ask(self._intake.parent, text, *answers)) is None:
            return
        if self._session.state.hypnogram is None:
            self._staging.take(source, scoring)
        self._session.files_read.add(path)
        self._take(scoring, Status.ACCEPTED if answer else Status.PROPOSED)

    def _take(self, scoring: Scoring, status: Status | None) -> None:
        intake = self._intake
        intake.tasks.drop(JOB)
        edit, warnings = review_inputs.start_from(self._session.state, scoring, status)
        self._session.commit(edit)
        intake.notices.remove(OWN_PHASES)
        intake.notices.add_warnings(warnings)
        intake.detecting.run(propose=False)
