"""Run and train detectors behind the window."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from capviewer.detect.interface import Tuning
from capviewer.detect.methods import METHODS
from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.train import ask_what_to_train
from capviewer.gui.panels.status import Notices
from capviewer.gui.session import Lane, Session
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.progress import Cancelled, Progress
from capviewer.review import edits
from capviewer.review.guided_answers import answered
from capviewer.review.provenance import DETECTOR, STARTED_FROM
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.spans import joined
from capviewer.wording import counted
from capviewer.workflow.detection import (
    Analysis,
    DetectorChoice,
    run_detector,
    stored_choice,
)

JOB, TRAINING = "detect", "train"


class DetectionController(QObject):
    """Runs the detector, and keeps the analysis in step with the review."""

    #: Also when a choice came to nothing, so that controls go back to the one in use.
    choice_changed = Signal()

    def __init__(self, session: Session, tasks: Tasks, notices: Notices, parent: QWidget) -> None:
        super().__init__(parent)
        session.analysis_changed.connect(self.choice_changed)
        self._session, self._tasks, self._notices, self._parent = session, tasks, notices, parent
        #: The analysis from before a slider was gripped, while other tunings are tried out.
        self._before_trial: Analysis | None = None
        #: What is being detected now, and whether its phases will be proposed.
        self._pending: tuple[DetectorChoice, bool] | None = None
        session.edited.connect(self._follow_undo)

    @property
    def choice(self) -> DetectorChoice:
        """The latest choice, which the next change builds on even if it is still being run."""
        session = self._session
        if self._pending:
            return self._pending[0]
        return (
            session.analysis.choice
            if session.analysis
            else stored_choice(session.state) or DetectorChoice()
        )

    def begin(self, channel: str | None, inputs_changed: bool) -> None:
        """On opening: propose for a new review; for an old one, only bring back the traces."""
        stored, settings = stored_choice(self._session.state), self._session.state.settings
        choice = replace(self.choice, channel=channel) if channel else self.choice
        is_new = stored is None and STARTED_FROM not in settings
        self.run(choice, propose=is_new or bool(stored and (inputs_changed or choice != stored)))

    def run(self, choice: DetectorChoice | None = None, propose: bool = True) -> None:
        self._notices.remove(JOB)
        self._tasks.start(JOB, self._detect(choice or self.choice, propose))

    def use_channel(self, channel: str) -> None:
        self.run(replace(self.choice, channel=channel))

    def use_method(self, method: str) -> None:
        self._with(method, self.run)

    def stop(self) -> None:
        self._tasks.drop(JOB)

    def step_sensitivity(self, by: float) -> None:
        tuning = self.choice.tuning
        sensitivity = round(min(max(tuning.sensitivity + by, 0.0), 1.0), 2)
        if sensitivity != tuning.sensitivity:
            self.tune(replace(tuning, sensitivity=sensitivity), for_good=True)

    def use_model(self, path: Path | None = None) -> None:
        path = path or common.choose_model(self._parent)
        if path:
            self.run(DetectorChoice(channel=self.choice.channel, model=str(path.absolute())))

    def tune(self, tuning: Tuning, for_good: bool) -> None:
        """Propose anew at once. While a slider is held, the proposals are only tried out."""
        session, analysis = self._session, self._session.analysis
        if self._pending and for_good:
            self.run(replace(self.choice, tuning=tuning))
        if analysis is None or self._pending:
            return
        self._before_trial = None if for_good else self._before_trial or analysis
        choice = replace(analysis.choice, tuning=tuning)
        if for_good and analysis.source.hypnogram != session.state.hypnogram:
            session.review.end_trial()
            session.announce(Edit(EditKind.TUNE), wholesale=True)
            self.run(choice)
        else:
            self.take(replace(analysis, choice=choice), EditKind.TUNE, trial=not for_good)

    def cancel_tuning(self) -> None:
        """Go back to the proposals from before the trial."""
        before, self._before_trial = self._before_trial, None
        if before:
            self._session.review.end_trial()
            self._session.set_analysis(before)
            self._session.announce(Edit(EditKind.TUNE), wholesale=True)

    def take(self, analysis: Analysis, kind: EditKind, trial: bool = False) -> None:
        """Make an analysis the night's, and its phases the proposals."""
        session, state = self._session, self._session.state
        is_first = DETECTOR not in state.settings and not state.total
        session.set_analysis(analysis, anew=session.review.takes_proposals and not trial)
        if not session.review.takes_proposals:
            return
        session.review.end_trial()
        settings = {DETECTOR: analysis.to_json()}
        settled = joined(answered(state))
        edit = edits.propose(state, session.automatic_phases, kind, settings, settled)
        if trial:
            session.review.try_out(edit)
        else:
            session.review.commit(edit, founding=is_first)
        session.announce(edit, wholesale=True)
        if session.guided:
            return
        session.said.emit(
            f"{counted(state.unreviewed, 'phase')} to review, on {analysis.detection.channel}."
        )

    def add_lane(self) -> None:
        """Show another method's phases beside the review, without touching it."""
        titles = {f"{name}: {method.title}": name for name, method in METHODS.items()}
        picked = common.pick(self._parent, "Show this method as a lane:", list(titles))
        if picked:
            self._with(titles[picked], lambda choice: self._tasks.queue("lane", self._lane(choice)))

    def _with(self, method: str, use: Callable[[DetectorChoice], None]) -> None:
        """Use a method, once it has any model that it needs. Training outlives the night."""

        def choose(model: Path | None) -> None:
            use(
                DetectorChoice(
                    method, self.choice.channel, str(model.absolute()) if model else None
                )
            )

        def obtain() -> Job[None]:
            model = yield from obtain_model(window, method)
            if not self._tasks.is_ended:
                choose(model)

        window = self._parent.window()
        if METHODS[method].trainable:
            self.choice_changed.emit()
            self._tasks.outer.queue(TRAINING, obtain())
        else:
            choose(None)

    def _analyse(self, choice: DetectorChoice) -> Job[Analysis]:
        session = self._session
        run = partial(run_detector, session.recording, session.state.hypnogram, choice)
        earlier = session.analysis.source if session.analysis else None
        return (yield from work("Detecting", lambda progress: run(progress, earlier)))

    def _lane(self, choice: DetectorChoice) -> Job[None]:
        analysis = yield from self._analyse(choice)
        self._session.add_lane(Lane(replace(analysis.scoring(), name=analysis.choice.method)))

    def _detect(self, choice: DetectorChoice, propose: bool) -> Job[None]:
        try:
            self._pending = choice, propose
            self.choice_changed.emit()
            try:
                analysis = yield from self._analyse(choice)
            finally:
                self._pending = None
        except (Cancelled, *EXPECTED_ERRORS) as error:
            why = "was cancelled" if isinstance(error, Cancelled) else f"failed: {describe(error)}"
            retry = {"Try again": lambda: self.run(choice, propose)}
            self._notices.show_notice(JOB, f"Detection {why}", retry)
            self.choice_changed.emit()
            return
        stored = stored_choice(self._session.state)
        if propose and stored not in (None, choice) and not self._session.review.takes_proposals:
            self.run(stored, propose=False)  # it went blind or was signed off meanwhile
            return
        self._notices.add_warnings(analysis.detector_warnings)
        if propose:
            self.take(analysis, EditKind.DETECT)
        else:
            self._session.set_analysis(analysis)

    def _follow_undo(self, edit: Edit) -> None:
        """Undo may have brought back another detector, whose traces must then be on show."""
        session = self._session
        if (
            edit.kind is EditKind.LEAVE_BLIND
            and not session.blind
            and not stored_choice(session.state)
            and STARTED_FROM not in session.state.settings
            and not session.review.is_complete
        ):
            self.begin(None, inputs_changed=False)
        stored, analysis = (
            DETECTOR in edit.settings and stored_choice(session.state),
            session.analysis,
        )
        if not stored:
            return
        if self._pending and not self._pending[1]:  # it was following an earlier undo or redo
            self.stop()
        if analysis and analysis.choice == stored:
            self.choice_changed.emit()
            return
        if analysis and analysis.choice.untuned == stored.untuned:
            self.stop()
            session.set_analysis(replace(analysis, choice=stored))
        else:
            self.run(stored, propose=False)


# -- Train a model on a folder of scored nights, from the window.


def obtain_model(parent: QWidget, method: str) -> Job[Path]:
    """Explain that a method needs a model, and get one."""
    text = (
        f"{METHODS[method].title} must first be trained on scored nights. No model comes with "
        "capviewer, because we have no EEG that experts have scored.\n\nTrain one on a folder of "
        "your lab's scored or reviewed nights, or on a download of the CAP Sleep Database."
    )
    answer = common.ask(parent, text, "Open a model…", "Train one…")
    if answer == 1:
        return (yield from train_model(parent, method))
    path = common.choose_model(parent) if answer == 0 else None
    if path is None:
        raise Cancelled
    return path


def train_model(parent: QWidget, method: str | None = None) -> Job[Path]:
    order = ask_what_to_train(parent, method)
    if order is None:
        raise Cancelled
    left_out: list[str] = []

    def fit(progress: Progress) -> dict[str, str]:
        from capviewer.detect.classifiers.base import Procedure
        from capviewer.detect.training.model_file import describe_model
        from capviewer.workflow.training import Corpus, train_on

        how = Procedure(order.full_grid, order.calibrated)
        train_on(Corpus(order.folder), order.method, order.model, how, progress, left_out.append)
        return describe_model(order.model)

    facts = yield from work("Training", fit)
    lines = [f"{name}: {value}" for name, value in facts.items()]
    common.tell(parent, "\n".join([f"Saved {order.model}", "", *lines]), "\n".join(left_out))
    return order.model
