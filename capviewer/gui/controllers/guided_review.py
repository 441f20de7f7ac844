"""The guided review: ask the model's questions, and keep its estimate and proposals current."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer

from capviewer.detect.inputs import DetectorInput
from capviewer.gui.controllers.editing import Onward
from capviewer.gui.session import Session
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.review import edits, guided_answers
from capviewer.review.edits import EditRefused
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span
from capviewer.workflow.guided import (
    GuidedOutcome,
    belief_in,
    guide_for,
    keep_near,
    marks_match,
    propose_again,
    staying_proposals,
)

if TYPE_CHECKING:
    from capviewer.detect.adaptation.posterior import Question

_JOBS = _MODEL, _ESTIMATE = "model", "estimate"
#: The note by which a review opens in the guided review again.
_GUIDED = "guided"
#: The estimate waits until the next question is on screen, or in a complete review for a pause.
_GUIDED_WAIT_MS, _COMPLETE_WAIT_MS = 60, 2000


class Guiding:
    def __init__(self, session: Session, onward: Onward, tasks: Tasks) -> None:
        self._session, self._tasks = session, tasks
        self._source: DetectorInput | None = None
        self._asked: dict[Span, Question] = {}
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
        session.coming_pages = lambda: (self if session.guided else onward).coming_pages()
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

    def coming_pages(self) -> list[Span]:
        """Where accepting the candidate would lead, and where rejecting it would."""
        session, guide = self._session, self._session.model.guide
        if not (guide and session.question):
            return []
        if not self._foreseen:
            decisions = [Edit(EditKind.ACCEPT)]  # all that is left once the candidate was resized
            if candidate := session.candidate:
                decisions = [edits.accept(session.shown, candidate), edits.reject(candidate)]
            for decision in decisions:
                answer = guided_answers.as_answer(decision, session.question)
                belief = belief_in(guide, session.review, session.rules, after=answer)
                self._foreseen[_gist(answer)] = belief.next_question(self._skipped)
        return [session.view.around(*each.span) for each in self._foreseen.values() if each]

    @property
    def _obstacle(self) -> str:
        session = self._session
        if session.blind:
            return "Leave blind mode first: the guided review chooses its places with the detector."
        if not session.review.coverage.scorable.nrem_ms:
            return "The guided review estimates the CAP rate, which needs sleep stages with NREM."
        return ""

    def _switch(self, on: bool) -> None:
        session = self._session
        session.review.note(**{_GUIDED: on})
        session.set_guided(on)
        session.said.emit("Guided review." if on else "Left the guided review. Answers are kept.")
        self._ask()
        self._estimate_soon()

    def _ask(self, question: Question | None = None) -> None:
        session, self._foreseen = self._session, {}
        if session.guided:
            if question is None and session.model.belief:
                question = session.model.belief.next_question(self._skipped)
            if question:
                self._asked[question.span] = question
            session.pose(question)

    def _follow_night(self) -> None:
        """Keep a model of the EEG that detection reads, under the review's stages."""
        session, hypnogram = self._session, self._session.state.hypnogram
        source = session.analysis.source if session.analysis else None
        known = session.model.guide.source.hypnogram if session.model.guide else None
        if source is self._source and known == hypnogram:
            return
        self._source, session.model.guide = source, None
        self._tasks.drop(*_JOBS)
        if source and hypnogram and hypnogram.nrem_ms:
            self._tasks.start(_MODEL, self._model(source))
        self._ask()

    def _model(self, source: DetectorInput) -> Job[None]:
        session, staged = self._session, source.under(self._session.state.hypnogram)
        session.model.guide = yield from work("Preparing", partial(guide_for, staged))
        if guided_answers.answered(session.state) or not session.state.unreviewed:
            session.take_near_misses_from_model()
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
            taken_back = (self._asked.get(mark.span) for mark in edit.unmarked)
            self._ask(next(filter(None, taken_back), foreseen))
        elif not edit.kind.is_by_eye or session.question is None:
            self._ask()
        self._estimate_soon()

    def _follow_settings(self, names: set[str]) -> None:
        if "rules" in names and self._wants_estimate:
            self._foreseen = {}
            self._behind |= self._session.guided
            self._estimate_soon()

    @property
    def _wants_estimate(self) -> bool:
        session = self._session
        if session.model.guide is None or session.blind or session.review.read_only:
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

    def _estimate(self) -> Job[None]:
        session = self._session
        if self._wants_estimate and (belief := session.model.belief):
            staying = self._staying
            outcome = yield from work("Estimating", lambda _: GuidedOutcome.of(belief, staying))
            if belief is session.model.belief:
                self._take(outcome, for_good=False)

    def _catch_up(self) -> None:
        """Before the review is exported or left, estimate and proposals follow the last answer."""
        belief = self._session.model.belief if self._wants_estimate else None
        if belief:
            self._pause.stop()
            self._tasks.drop(_ESTIMATE)
            self._take(GuidedOutcome.of(belief, self._staying), for_good=True)

    def _take(self, outcome: GuidedOutcome, for_good: bool) -> None:
        session, review = self._session, self._session.review
        if guided_answers.answered(session.state):
            if session.guided and (self._behind or not marks_match(review, outcome.estimate)):
                self._propose(outcome, for_good)
            if for_good:
                session.take_near_misses_from_model()
        if outcome.estimate.answers:
            review.note_estimate(outcome.estimate)
        session.model.show_estimate(outcome.estimate)

    def _propose(self, outcome: GuidedOutcome, for_good: bool) -> None:
        """No view is told: proposals are hidden until the guided review is left."""
        review = self._session.review
        if for_good and not review.redoable:
            review.follow_up(propose_again(review, outcome))
        elif for_good or not review.redoable:  # new proposals clear the redo history
            review.follow_up(keep_near(review, outcome, self._session.rules))
        self._behind = not for_good


def _gist(edit: Edit) -> object:
    """All of an answer that bears on the next question. The subtype does not."""
    return edit.marked, tuple((p.onset_ms, p.end_ms, p.is_live) for p in edit.added)
