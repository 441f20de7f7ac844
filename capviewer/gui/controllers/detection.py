"""Run, adapt and train detectors behind the window."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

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
from capviewer.review.edits import EditRefused
from capviewer.review.guided_answers import answered
from capviewer.review.seen import gone_through
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.spans import Span, joined
from capviewer.wording import counted
from capviewer.workflow.detection import (
    DETECTOR,
    Analysis,
    DetectorChoice,
    run_detector,
    stored_choice,
)
from capviewer.workflow.review_inputs import STARTED_FROM

if TYPE_CHECKING:
    from capviewer.detect.adaptation.learn import AdaptationResult


JOB = "detect"


class Detecting:
    def __init__(self, session: Session, tasks: Tasks, notices: Notices, parent: QWidget) -> None:
        self._session, self._tasks, self._notices, self._parent = session, tasks, notices, parent
        #: The analysis from before a slider was gripped, while other tunings are tried out.
        self._before_trial: Analysis | None = None
        session.edited.connect(self._follow_undo)

    @property
    def choice(self) -> DetectorChoice:
        session = self._session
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
        self._tasks.start(JOB, self._pick(method))

    def use_model(self, path: Path | None = None) -> None:
        path = path or common.choose_model(self._parent)
        if path:
            self.run(DetectorChoice(channel=self.choice.channel, model=str(path.absolute())))

    def tune(self, tuning: Tuning, for_good: bool) -> None:
        """Propose anew at once. While a slider is held, the proposals are only tried out."""
        session, analysis = self._session, self._session.analysis
        if analysis is None:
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

    def take(
        self,
        analysis: Analysis,
        kind: EditKind,
        trial: bool = False,
        settled: list[Span] | None = None,
    ) -> None:
        """Make an analysis the night's, and its phases the proposals."""
        session, state = self._session, self._session.state
        is_first = DETECTOR not in state.settings and not state.total
        session.set_analysis(analysis)
        if session.review.read_only or session.blind:
            return
        session.review.end_trial()
        settings = {DETECTOR: analysis.to_json()}
        settled = joined([*(settled or ()), *answered(state)])
        edit = edits.propose(state, session.automatic_phases, kind, settings, settled)
        if trial:
            session.review.try_out(edit)
        else:
            session.review.commit(edit, founding=is_first)
        session.announce(edit, wholesale=True)
        if session.guided:
            return
        if is_first and session.view.start_ms == 0 and len(state.live):
            session.select(state.live[0], bring_into_view=True)
        session.said.emit(
            f"{counted(state.unreviewed, 'phase')} to review, on {analysis.detection.channel}."
        )

    def add_lane(self) -> None:
        """Show another method's phases beside the review, without touching it."""
        titles = {f"{name}: {method.title}": name for name, method in METHODS.items()}
        picked = common.pick(self._parent, "Show this method as a lane:", list(titles))
        if picked:
            self._tasks.start("lane", self._lane(titles[picked]))

    def _choose(self, method: str) -> Job[DetectorChoice]:
        model = None
        if METHODS[method].trainable:
            model = yield from obtain_model(self._parent, method)
        return DetectorChoice(method, self.choice.channel, str(model.absolute()) if model else None)

    def _pick(self, method: str) -> Job[None]:
        try:
            choice = yield from self._choose(method)
        finally:
            self._session.analysis_changed.emit()  # the toolbar goes back to what is in use
        yield from self._detect(choice, propose=True)

    def _analyse(self, choice: DetectorChoice) -> Job[Analysis]:
        session = self._session
        run = partial(run_detector, session.recording, session.state.hypnogram, choice)
        earlier = session.analysis.source if session.analysis else None
        return (yield from work("Detecting", lambda progress: run(progress, earlier)))

    def _lane(self, method: str) -> Job[None]:
        analysis = yield from self._analyse((yield from self._choose(method)))
        lane = Lane(replace(analysis.scoring(), name=analysis.choice.method))
        self._session.references.append(lane)
        self._session.compare_with(lane)

    def _detect(self, choice: DetectorChoice, propose: bool) -> Job[None]:
        try:
            analysis = yield from self._analyse(choice)
        except (Cancelled, *EXPECTED_ERRORS) as error:
            why = "was cancelled" if isinstance(error, Cancelled) else f"failed: {describe(error)}"
            retry = {"Try again": lambda: self.run(choice, propose)}
            self._notices.show_notice(JOB, f"Detection {why}", retry)
            self._session.analysis_changed.emit()
            return
        self._notices.add_warnings(analysis.warnings)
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
        ):
            self.begin(None, inputs_changed=False)
        stored, analysis = (
            DETECTOR in edit.settings and stored_choice(session.state),
            session.analysis,
        )
        if not stored or (analysis and analysis.choice == stored):
            return
        if analysis and analysis.choice.untuned == stored.untuned:
            self._tasks.drop(JOB)
            session.set_analysis(replace(analysis, choice=stored))
        else:
            self.run(stored, propose=False)


# -- Learn from the reviewer's corrections.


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
        path = common.choose_output(self._parent, "Save the model", Path.home() / "learnt.h5")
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
            or common.ask(self._parent, lesson.summary, keep, use, cancel=False) == 1
        ):
            choice = replace(analysis.choice, tuning=Tuning(), learnt=lesson.parameters)
            self._detecting.take(
                Analysis(source, lesson.detection, choice), EditKind.LEARN, settled=seen
            )
            self._notices.show_notice(
                "learnt", lesson.summary, {"Save as a model…": self.save_model}
            )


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
