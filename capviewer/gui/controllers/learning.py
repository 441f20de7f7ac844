"""Let the pages ahead learn from the corrections on the pages behind."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtWidgets import QWidget

from capviewer.detect.interface import Tuning
from capviewer.errors import InputError
from capviewer.gui.controllers.one_pass import PassController
from capviewer.gui.dialogs import common
from capviewer.gui.session import Session
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.review import edits
from capviewer.review.edits import EditRefused
from capviewer.review.provenance import DETECTOR, STARTED_FROM
from capviewer.review.seen import gone_through
from capviewer.review.state import EditKind
from capviewer.scoring.spans import joined
from capviewer.wording import counted
from capviewer.workflow.detection import Analysis

if TYPE_CHECKING:
    from capviewer.detect.adaptation.learn import AdaptationResult

_JOB = "learn"
#: The first fit waits for this many decided phases, and each later one for half as many more...
_FIRST_AT = 20
#: ...and for their number to grow by this factor: until a gain shows, and from then on.
_GROWTH, _GROWTH_ONCE_LEARNT = 1.15, 1.35
#: The methods whose proposals are learnt from unasked. Any other was the reviewer's own choice.
_ADAPTABLE = ("default", "learnt")


class _Fit(NamedTuple):
    result: AdaptationResult
    #: The analysis that was in use, and that the fit may take the place of.
    basis: Analysis


class LearningController:
    """Fits the reviewer's model behind the window, and proposes the rest of the night from it."""

    def __init__(
        self, session: Session, one_pass: PassController, tasks: Tasks, parent: QWidget
    ) -> None:
        self._session, self._one_pass, self._tasks, self._parent = session, one_pass, tasks, parent
        #: How many phases were decided at the last fit.
        self._fitted_at = 0
        #: A fit that waits for the next page, so that nothing changes before the reviewer's eyes.
        self._ready: _Fit | None = None
        one_pass.page_done.connect(self._follow_page)

    def learn(self) -> None:
        """Learn now, and say whether that is a gain."""
        self._session.review.require_writable()
        self._tasks.start(_JOB, self._learn_on_request(self._analysis()))

    def save_model(self) -> None:
        self._tasks.start("save learnt", self._save(self._analysis()))

    def _analysis(self) -> Analysis:
        if self._session.analysis is None:
            raise EditRefused("Detection has not finished yet.")
        self._one_pass.count_page()
        return self._session.analysis

    def _follow_page(self) -> None:
        session, analysis = self._session, self._session.analysis
        ready, self._ready = self._ready, None
        if not (analysis and self._is_wanted(analysis)):
            return
        if ready and self._is_current(ready):
            self._take(ready, by_itself=True)
            return
        decided = int(np.count_nonzero(session.state.is_decided_by_eye))
        decided += len(session.state.rejected)
        growth = _GROWTH_ONCE_LEARNT if analysis.choice.learnt else _GROWTH
        due = max(_FIRST_AT, self._fitted_at + _FIRST_AT // 2, self._fitted_at * growth)
        if decided >= due and _JOB not in self._tasks.names:
            self._fitted_at = decided
            self._tasks.start(_JOB, self._learn_unasked(analysis))

    def _is_wanted(self, analysis: Analysis) -> bool:
        session = self._session
        return (
            session.prefs.learn_as_you_go
            and session.review.takes_proposals
            and STARTED_FROM not in session.state.settings  # those proposals are someone's scoring
            and bool(analysis.choice.learnt or analysis.choice.method in _ADAPTABLE)
            and bool(session.review.coverage.unseen)
        )

    def _is_current(self, fit: _Fit) -> bool:
        """False if the detector or the stages have changed since the fit began."""
        session, stages = self._session, fit.result.detection.source.hypnogram
        return fit.basis is session.analysis and stages == session.state.hypnogram

    def _fit(self, analysis: Analysis) -> Job[_Fit]:
        review, state = self._session.review, self._session.state
        source, phases = analysis.source.under(state.hypnogram), state.phases
        seen, unscorable = gone_through(state, review.seen), [e[:2] for e in review.unscorable]
        # What was learnt from this very review would be a flattered rival, so the default is.
        rival = None if analysis.choice.learnt else analysis.detection
        tuning = analysis.choice.tuning if rival else Tuning()

        def fit(_: object) -> AdaptationResult:
            from capviewer.detect.adaptation.learn import learn

            return learn(source, phases, seen, rival, tuning, unscorable)

        return _Fit((yield from work("Learning from your corrections", fit)), analysis)

    def _learn_unasked(self, analysis: Analysis) -> Job[None]:
        try:
            fit = yield from self._fit(analysis)
        except InputError:  # too little to learn from as yet
            return
        # Once learning has shown a gain, a fit on more of the review is better than the last.
        if fit.result.shows_gain or analysis.choice.learnt:
            self._ready = fit

    def _learn_on_request(self, analysis: Analysis) -> Job[None]:
        fit = yield from self._fit(analysis)
        choices = "Keep the proposals", "Use it anyway"
        wanted = (
            fit.result.improved
            or common.ask(self._parent, fit.result.summary, *choices, cancel=False) == 1
        )
        session = self._session
        if wanted and self._is_current(fit) and session.review.takes_proposals:
            self._take(fit, by_itself=False)

    def _save(self, analysis: Analysis) -> Job[None]:
        fit = yield from self._fit(analysis)
        path = common.choose_output(self._parent, "Save the model", Path.home() / "learnt.h5")
        if path:
            fit.result.save(path, self._session.inputs, overwrite=True)
            self._session.said.emit(
                f"Saved {path}. On another night, choose Detect ▸ Models ▸ Use a model."
            )

    def _take(self, fit: _Fit, by_itself: bool) -> None:
        """Propose anew, but for the page in view and what has been seen."""
        session, state, result, old = (
            self._session,
            self._session.state,
            fit.result,
            fit.basis.choice,
        )
        choice = replace(
            old, learnt=result.parameters, tuning=old.tuning if old.learnt else result.tuning
        )
        analysis = replace(
            fit.basis, source=result.detection.source, detection=result.detection, choice=choice
        )
        session.set_analysis(analysis)
        kept, before = joined([*session.review.seen, session.view.page]), state.unreviewed
        settings = {DETECTOR: analysis.to_json()}
        edit = edits.propose_outside(
            state, session.automatic_phases, EditKind.LEARN, settings, kept
        )
        if by_itself:
            session.review.follow_up(edit)  # so that undo goes back a page, as it always does
        else:
            session.review.commit(edit)
        session.announce(edit, wholesale=True)
        saved = 1 - result.corrections_after / max(result.corrections_before, 1)
        gain = f" That would have saved {100 * saved:.0f} % of them." if result.shows_gain else ""
        session.said.emit(
            f"Learnt from your corrections.{gain} "
            f"{counted(state.unreviewed, 'proposal')} ahead, instead of {before}."
        )
