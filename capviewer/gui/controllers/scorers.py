"""Score independently: blind scoring, the sign-off, and the state of colleagues' work."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from capviewer.gui.dialogs import common
from capviewer.gui.panels.status import Buttons, Notices
from capviewer.gui.session import Lane, Session
from capviewer.gui.shortcuts import with_keys
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.review import blind, discussion, edits
from capviewer.review.edits import EditRefused
from capviewer.review.provenance import DETECTOR, STARTED_FROM
from capviewer.review.state import HIDDEN_PROPOSALS, Edit, EditKind
from capviewer.scoring.consensus import CONSENSUS
from capviewer.scoring.independence import is_proposals
from capviewer.scoring.matching import groups_between
from capviewer.scoring.spans import Timeline
from capviewer.wording import counted
from capviewer.workflow.consensus import changed_since
from capviewer.workflow.scorers import ScorerState, StoredReview, reviews_of

#: The keys of the banners. The last is also the job that reads the colleagues' reviews.
_BLIND, _COLLEAGUES = "blind", "colleagues"
#: What a banner says, and its buttons.
_Advice = tuple[str, Buttons]


class ScorersController:
    """Keeps others' work from a blind scorer, and records all that any scorer is shown."""

    def __init__(
        self,
        session: Session,
        load_files: Callable[[Iterable[Path]], None],
        tasks: Tasks,
        notices: Notices,
        parent: QWidget,
    ) -> None:
        self._session, self._review, self._load_files = session, session.review, load_files
        self._tasks, self._notices, self._parent = tasks, notices, parent
        self._colleagues: list[StoredReview] = []
        session.edited.connect(self._follow_edit)
        session.lanes_changed.connect(self._note_lanes)
        session.view.moved.connect(self._note_comments)

    def on_opening(self) -> None:
        self._refresh()

    def show_first_page(self) -> None:
        """Start a new blind review at the first NREM, since it has no proposal to start at."""
        session, to_see = self._session, self._review.coverage.unseen
        if session.blind and to_see and not (self._review.seen or session.view.start_ms):
            session.view.show(session.view.page_from(to_see[0][0]))

    def toggle_blind(self) -> None:
        session, review = self._session, self._review
        review.require_writable()
        if review.is_consensus:
            raise EditRefused("A consensus is settled with the scorings in view.")
        session.settle()
        if not review.state.is_blind:
            session.commit(blind.go_blind(review))
            return
        if review.record.is_independent:
            text = (
                "You have scored this night independently. Once you see the proposals or another "
                "scoring, it no longer counts as independent, unless you have signed it off."
            )
            answers = ["Sign off"] * review.is_complete + ["Leave blind mode"]
            answer = common.ask(self._parent, text, *answers)
            if answer is None:
                return
            if answers[answer] == "Sign off":
                self.toggle_sign_off()
                return
        settings = review.state.settings
        if session.analysis and not (DETECTOR in settings or STARTED_FROM in settings):
            detector = {DETECTOR: session.analysis.to_json()}
            session.commit(blind.leave_blind(review, session.automatic_phases, detector))
        else:
            session.commit(blind.leave_blind(review))

    def toggle_sign_off(self) -> None:
        session, review = self._session, self._review
        if review.signed_off is None:
            session.settle()
            self._require_complete()
            review.sign_off()
            session.said.emit("Signed off.")
        elif common.ask(self._parent, self._reopening(), "Reopen it") is not None:
            review.reopen()
            session.said.emit("Reopened. Sign it off again when you are done.")
        self._refresh()

    def adopt(self) -> None:
        """Take the compared scoring's version of the place that is selected or at the cursor."""
        session = self._session
        lane, at_ms = session.require_compared(), session.place_of_interest()
        shown = groups_between(lane.phases, session.state.live, *session.view.page)
        differing = [g for g in shown if not g.agrees or session.selected in g.other]
        if not differing:
            raise EditRefused("There is no disagreement on this page.")
        group = min(differing, key=lambda g: max(g.onset_ms - at_ms, at_ms - g.end_ms, 0))
        added = session.commit(edits.adopt(session.state, group)).added
        if added:
            session.select(added[0])
        if added and self._is_a_colleagues(lane):
            name = lane.scoring.scorer_name
            self._review.note_exposure(took_from=[name])
            session.said.emit(f"Took the version of {name}. Any agreement with it now says so.")

    def _require_complete(self) -> None:
        review = self._review
        review.require_writable()
        if self._session.guided:
            raise EditRefused("A guided review gives an estimate, and cannot be signed off.")
        done, total = review.settled
        left = [
            f"{counted(total - done, 'difference')} to settle" * (done < total)
            or f"{counted(review.state.unreviewed, 'phase')} to decide"
            * bool(review.state.unreviewed),
            "NREM to see" * bool(review.coverage.unseen),
        ]
        if any(left):
            raise EditRefused(f"Not signed off. Still left: {' and '.join(filter(None, left))}.")

    def _reopening(self) -> str:
        review, text = self._review, "Reopen this scoring to change it? The review records that."
        if review.record.is_independent and any(review.exposure):
            text += " You have seen other work since, so it will no longer count as independent."
        return text

    def _follow_edit(self, edit: Edit) -> None:
        if HIDDEN_PROPOSALS in edit.settings or edit.kind is EditKind.START_CONSENSUS:
            self._refresh()
        elif edit.kind.is_remark and self._colleagues:
            self._show_banner()

    def _refresh(self) -> None:
        """Follow a change between blind, open and signed off."""
        self._colleagues = []
        self._tasks.drop(_COLLEAGUES)
        self._session.set_colleague_notes(Timeline())
        self._show_banner()
        self._tasks.start(_COLLEAGUES, self._read_colleagues())

    def _read_colleagues(self) -> Job[None]:
        session, review = self._session, self._review
        read = partial(reviews_of, session.recording, review.header, review.header.reviewer)
        found, warnings = yield from work("", lambda _: read())
        if any(e.review.is_consensus and review.who.casefold() in e.review.visitors for e in found):
            review.note_exposure(saw=[CONSENSUS])
        if not review.is_blind:
            self._colleagues = found
            self._notices.add_warnings(warnings)
            notes = (note for each in found for note in discussion.notes_of(each.review))
            session.set_colleague_notes(Timeline(notes))
            self._note_comments()
        self._show_banner()

    def _note_lanes(self) -> None:
        lanes = self._session.lanes
        names = [lane.scoring.scorer_name for lane in lanes if self._is_a_colleagues(lane)]
        self._review.note_exposure(any(is_proposals(lane.scoring) for lane in lanes), names)

    def _note_comments(self) -> None:
        """Record the colleagues' notes on this page as seen: they tell where those scored."""
        session = self._session
        if not session.guided and (notes := session.colleague_notes.between(*session.view.page)):
            self._review.note_exposure(saw=[f"comments by {note.author}" for note in notes])

    def _is_a_colleagues(self, lane: Lane) -> bool:
        scoring = lane.scoring
        return not (is_proposals(scoring) or scoring.record.is_by(self._review.header.reviewer))

    def _show_banner(self) -> None:
        """Say how the night stands, in one banner, since every banner takes room from the EEG."""
        self._notices.remove(_BLIND)
        self._notices.remove(_COLLEAGUES)
        if self._review.is_blind:
            text = "Blind mode: no proposals, other scorings or colleagues' comments are shown."
            if self._review.record.is_independent is False:
                text += " You saw some earlier, so this scoring does not count as independent."
            leave = {"Leave blind mode": self.toggle_blind}
            self._notices.show_notice(_BLIND, text, leave, closable=False)
            return
        parts = [self._about_sign_offs(), self._about_the_consensus(), self._about_flags()]
        buttons = {label: act for _, offered in parts for label, act in offered.items()}
        if self._review.signed_off:
            buttons["Reopen…"] = self.toggle_sign_off
        if text := " ".join(sentence for sentence, _ in parts if sentence):
            self._notices.show_notice(_COLLEAGUES, text, buttons)

    def _about_sign_offs(self) -> _Advice:
        review = self._review
        if review.signed_off is None:
            return "", {}
        text = f"Signed off by {review.signed_off.who} on {review.signed_off.when:%Y-%m-%d}."
        people = [each for each in self._colleagues if not each.review.is_consensus]
        finished = [each for each in people if each.review.signed_off]
        if review.is_consensus or not finished:
            return text, {}
        names = ", ".join(each.review.header.reviewer for each in finished)
        buttons: Buttons = {"Show theirs": partial(self._load_files, [e.path for e in finished])}
        if people == self._colleagues:
            buttons = {**buttons, "Settle…": self._settle}
        return f"{text} Also signed off: {names}.", buttons

    def _about_the_consensus(self) -> _Advice:
        settlement, reviews = self._review.settlement, [each.review for each in self._colleagues]
        if settlement and (changed := ", ".join(changed_since(settlement, reviews))):
            text = f"The phases of {changed} have changed since this consensus began."
            return text, {"Start again…": self._settle}
        if consensus := next((each for each in reviews if each.is_consensus), None):
            text = f"The night's consensus: {ScorerState.of(consensus).text}."
            return text, {"Open the consensus": self._settle}
        return "", {}

    def _about_flags(self) -> _Advice:
        """The flags that wait for this reviewer, and the answers that they have had."""
        own_name, theirs = self._review.header.reviewer, list(self._session.colleague_notes)
        every = [*theirs, *discussion.notes_of(self._review)]
        flags = [flag for flag in discussion.open_flags(every) if flag.author != own_name]
        answers = [note for note in theirs if note.to.casefold() == own_name.casefold()]
        window = self._parent.window()
        sentences = [
            f"{counted(len(notes), what)} from {_authors(notes)} ({with_keys(window, keys)})."
            for notes, what, keys in (
                (flags, "open flag", "{next_flag} goes there, {comment} answers"),
                (answers, "answer", "{next_comment} goes there"),
            )
            if notes
        ]
        return " ".join(sentences), {}

    def _settle(self) -> None:
        """Trigger the window's action, since settling opens another review."""
        if action := self._parent.window().findChild(QAction, "settle"):
            action.trigger()


def _authors(notes: Iterable[discussion.Note]) -> str:
    return ", ".join(dict.fromkeys(note.author for note in notes))
