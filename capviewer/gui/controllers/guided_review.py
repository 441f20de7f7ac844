"""The guided review: ask the model's questions, and keep its estimate and proposals current."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction

from capviewer.detect.inputs import DetectorInput
from capviewer.gui.controllers.guided_answering import answer_edit
from capviewer.gui.panels.status import Buttons, Notices
from capviewer.gui.session import Session
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.review import guided_answers
from capviewer.review.edits import EditRefused
from capviewer.review.state import Edit, EditKind, MarkKind
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span
from capviewer.wording import counted
from capviewer.workflow.guided import (
    GuidedOutcome,
    keep_near,
    marks_match,
    night_model_for,
    posterior_of,
    propose_again,
    staying_proposals,
)

if TYPE_CHECKING:
    from capviewer.detect.adaptation.posterior import Posterior, Question

_JOBS = _MODEL, _ESTIMATE = "model", "estimate"
#: The note by which a review opens in the guided review again.
_GUIDED = "guided"
#: The estimate waits until the next question is on screen, or in a complete review for a pause.
_GUIDED_WAIT_MS, _COMPLETE_WAIT_MS = 60, 2000
#: A question is this much shorter than the page, so that every page has the same scale.
_CONTEXT_MS = 2000
_DOUBT = "doubtful answers"


class GuidedController:
    """Asks the questions, and keeps the estimate, the proposals and the warning up to date."""

    def __init__(self, session: Session, tasks: Tasks, notices: Notices) -> None:
        self._session, self._tasks, self._notices = session, tasks, notices
        self._source: DetectorInput | None = None
        #: For undo to ask again: each question, by its stretch and the answers before it.
        self._asked: dict[tuple[Span, int], Question] = {}
        self._skipped: list[Span] = []
        #: The question that follows each plain answer, worked out while the reviewer looks.
        self._foreseen: dict[object, Question | None] = {}
        #: Whether answers have changed since the night was last proposed from them.
        self._behind = False
        self._pause = QTimer(session, singleShot=True)
        self._pause.timeout.connect(lambda: tasks.start(_ESTIMATE, self._estimate()))
        session.analysis_changed.connect(self._follow_night)
        session.edited.connect(self._follow_edit)
        session.seen_changed.connect(self._estimate_soon)
        session.settings.changed.connect(self._follow_settings)
        session.settling.connect(self._catch_up)
        if session.review.notes.get(_GUIDED) and not (session.review.read_only or self._obstacle):
            session.set_guided(True)
            # Only a crash leaves answers without their estimate, and then without proposals too.
            self._behind = session.review.estimate is None

    def toggle(self) -> None:
        session = self._session
        if not session.guided and self._obstacle:
            raise EditRefused(self._obstacle)
        session.settle()
        self._switch(not session.guided)
        if _MODEL not in self._tasks.names:  # it may have been cancelled
            self._follow_night()

    def skip(self) -> None:
        """Put the question off until all others are answered."""
        if question := self._session.question:
            self._skipped = [span for span in self._skipped if span != question] + [question]
            self._ask()

    def toggle_rate(self) -> None:
        """Show or hide the estimate. It is hidden at first, since it would steer the answers."""
        self._session.model.show_rate(not self._session.model.shows_rate)

    def take_back(self) -> None:
        """Forget the answers that do not follow the EEG, in one step that can be undone."""
        session = self._session
        doubted = session.model.posterior.attention.doubted if session.model.posterior else []
        if not doubted:
            raise EditRefused("No answers are in doubt. Undo takes back the last one.")
        if not session.guided:
            self.toggle()
        session.commit(guided_answers.take_back(session.state, {a.number for a in doubted}))
        if not self._answer_count:  # nothing else would replace the proposals that they made
            session.review.follow_up(propose_again(session.review, session.automatic_phases))
        session.said.emit(f"Took back the answers to {counted(len(doubted), 'question')}.")

    def coming_pages(self) -> list[Span]:
        """Where accepting the outline would lead, and where rejecting it would."""
        session, night_model = self._session, self._session.model.night_model
        if night_model and not self._foreseen:
            for answer in filter(None, (answer_edit(session, True), answer_edit(session, False))):
                posterior = posterior_of(night_model, session.review, session.rules, after=answer)
                self._foreseen[_gist(answer)] = self._next_question(posterior)
        return [session.view.around(*each.span) for each in self._foreseen.values() if each]

    def _next_question(self, posterior: Posterior) -> Question | None:
        return posterior.next_question(self._skipped, self._session.view.usual_ms - _CONTEXT_MS)

    @property
    def _answer_count(self) -> int:
        return len(self._session.state.marks[MarkKind.ANSWERED])

    @property
    def _obstacle(self) -> str:
        session = self._session
        if session.blind:
            return "Leave blind mode first: the guided review chooses its places with the detector."
        if session.review.is_consensus:
            return "A consensus is settled by eye: there is no guided review of it."
        if not session.review.coverage.scorable.nrem_ms:
            return "The guided review estimates the CAP rate, which needs sleep stages with NREM."
        return ""

    def _switch(self, on: bool) -> None:
        session = self._session
        session.review.note(**{_GUIDED: on})
        session.model.show_rate(False)
        session.set_guided(on)
        session.said.emit("Guided review." if on else "Left the guided review. Answers are kept.")
        self._ask()
        self._estimate_soon()

    def _ask(self, question: Question | None = None) -> None:
        session, self._foreseen = self._session, {}
        if session.guided:
            if question is None and session.model.posterior:
                question = self._next_question(session.model.posterior)
            if question:
                self._asked[question.span, self._answer_count] = question
            session.pose(question)

    def _follow_night(self) -> None:
        """Keep a model of the EEG that detection reads, under the review's stages."""
        session, hypnogram = self._session, self._session.state.hypnogram
        source = session.analysis.source if session.analysis else None
        known = session.model.night_model.source.hypnogram if session.model.night_model else None
        if source is self._source and known == hypnogram:
            return
        self._source = source
        session.model.set_night_model(None)
        self._tasks.drop(*_JOBS)
        if source and hypnogram and hypnogram.nrem_ms:
            self._tasks.start(_MODEL, self._model(source))
        self._ask()

    def _model(self, source: DetectorInput) -> Job[None]:
        session, staged = self._session, source.under(self._session.state.hypnogram)
        session.model.set_night_model(
            (yield from work("Preparing", partial(night_model_for, staged)))
        )
        self._ask()
        self._estimate_soon()

    def _follow_edit(self, edit: Edit) -> None:
        session = self._session
        if edit.kind.is_remark:
            return
        foreseen, self._foreseen = self._foreseen.get(_gist(edit)), {}
        if session.guided and self._obstacle:  # brought back by undo
            self._switch(False)
        self._behind |= session.guided
        if edit.hypnogram is not None:
            self._follow_night()
        elif edit.kind is EditKind.ANSWER:
            taken_back = (self._asked.get((m.span, self._answer_count)) for m in edit.unmarked)
            self._ask(next(filter(None, taken_back), foreseen))
        elif not edit.kind.is_by_eye or session.question is None:
            self._ask()
        self._estimate_soon()

    def _follow_settings(self, names: set[str]) -> None:
        if "page_s" in names:
            self._foreseen = {}
        if "rules" in names and self._wants_estimate:
            self._foreseen = {}
            self._behind |= self._session.guided
            self._estimate_soon()

    @property
    def _wants_estimate(self) -> bool:
        session = self._session
        if session.model.night_model is None or session.blind or session.review.read_only:
            return False
        return session.guided or bool(guided_answers.answered(session.state))

    @property
    def _staying(self) -> list[Phase]:
        """Only a guided review proposes again, so a complete one is spared the search."""
        return staying_proposals(self._session.review) if self._session.guided else []

    def _estimate_soon(self) -> None:
        if self._wants_estimate:
            self._tasks.drop(_ESTIMATE)
            self._pause.start(_GUIDED_WAIT_MS if self._session.guided else _COMPLETE_WAIT_MS)
        else:
            self._notices.remove(_DOUBT)

    def _warn(self, posterior: Posterior) -> None:
        """Show a banner for as long as a run of answers does not follow the EEG."""
        notices, count = self._notices, len(posterior.attention.doubted)
        if count:
            text = (
                f"Your answers to {counted(count, 'question')} do not follow the EEG, so the "
                "estimate is unreliable. Tired? All is saved, and the review will open here."
            )
            buttons: Buttons = {
                "Take back those answers": self.take_back,
                "Take a break": partial(_close_night, notices),
            }
            notices.show_notice(_DOUBT, text, buttons, urgent=True)
        else:
            notices.remove(_DOUBT)

    def _estimate(self) -> Job[None]:
        session = self._session
        if self._wants_estimate and (posterior := session.model.posterior):
            staying = self._staying
            self._warn(posterior)  # at once: quick answers would never let the estimate finish
            outcome = yield from work("Estimating", partial(GuidedOutcome.of, posterior, staying))
            if posterior is session.model.posterior:
                self._take(outcome, for_good=False)

    def _catch_up(self) -> None:
        """Before the review is exported or left, estimate and proposals follow the last answer."""
        posterior = self._session.model.posterior if self._wants_estimate else None
        if posterior:
            self._pause.stop()
            self._warn(posterior)
            self._tasks.drop(_ESTIMATE)
            self._take(GuidedOutcome.of(posterior, self._staying), for_good=True)

    def _take(self, outcome: GuidedOutcome, for_good: bool) -> None:
        session, review = self._session, self._session.review
        has_answers = session.guided and self._answer_count
        if has_answers and (self._behind or not marks_match(review, outcome.estimate)):
            self._propose(outcome, for_good)
        if outcome.estimate.answers:
            review.note_estimate(outcome.estimate)
        session.model.show_estimate(outcome.estimate)

    def _propose(self, outcome: GuidedOutcome, for_good: bool) -> None:
        """No view is told: proposals are hidden until the guided review is left."""
        review = self._session.review
        if for_good and not review.redoable:
            review.follow_up(propose_again(review, outcome.proposals))
        elif for_good or not review.redoable:  # new proposals clear the redo history
            review.follow_up(keep_near(review, outcome, self._session.rules))
        self._behind = not for_good


def _close_night(notices: Notices) -> None:
    if action := notices.window().findChild(QAction, "close"):
        action.trigger()


def _gist(edit: Edit) -> object:
    """What tells one answer from another. Its subtypes hardly bear on the next question."""
    marks = tuple((mark.span, mark.number, len(mark.found)) for mark in edit.marked)
    return marks, tuple((p.onset_ms, p.end_ms, p.is_live) for p in edit.added)
