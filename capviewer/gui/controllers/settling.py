"""Settle the differences between scorers: start or open a consensus, and go through it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from capviewer.errors import InputError
from capviewer.gui.session import Lane, Session
from capviewer.gui.tasks import Job, work
from capviewer.review import settling
from capviewer.review.edits import EditRefused
from capviewer.review.records import JournalHeader
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.consensus import CONSENSUS, MarkedPlace
from capviewer.scoring.phases import Status
from capviewer.workflow.consensus import start_consensus
from capviewer.workflow.night import OpenRequest, open_recording
from capviewer.workflow.review_inputs import Source
from capviewer.workflow.scorers import reviews_of, scorer_states, state_of

if TYPE_CHECKING:
    from capviewer.gui.shell import Shell


def settle(window: Shell, recording: Path | None = None, files: Sequence[Path] = ()) -> None:
    """Open the consensus of the open night or of this one. If there is none, start it.

    `files` are scorings to offer beside the night's reviews. In the consensus, it starts again.
    """
    sources = list(map(Source, files))
    if recording is None:
        session = window.night.session
        session.settle()
        recording = session.recording.path
        sources = [lane.source for lane in session.references if lane.source]
    assert recording is not None
    window.tasks.start("settle", _settle(window, recording, sources))


def _settle(window: Shell, path: Path, sources: list[Source]) -> Job[None]:
    from capviewer.gui.dialogs.consensus import ConsensusDialog

    recording = yield from work("Opening", lambda _: open_recording(path))
    header = yield from work("Opening", lambda _: JournalHeader.of(recording, window.reviewer))
    found, warnings = yield from work(
        "Reading the reviews", lambda _: reviews_of(recording, header)
    )
    own = state_of(scorer_states(each.review for each in found), window.reviewer)
    if own and own.is_blind and own.is_begun:
        raise InputError("You are scoring this night blind. Sign off before you see the others'.")
    shown = window.workspace.session.review if window.workspace else None
    consensus = next((each for each in found if each.review.is_consensus), None)
    if consensus and not (shown and shown.is_consensus):
        journal = consensus.path
    else:
        if shown and shown.is_consensus:
            shown.require_writable()
        people = [each for each in found if each is not consensus]
        dialog = ConsensusDialog(window, recording, people, sources, warnings)
        if shown and shown.settlement:
            dialog.start_again(shown.settlement)
        if not dialog.run():
            return
        start = partial(start_consensus, recording, header, dialog.chosen, dialog.scope)
        if shown and shown.is_consensus and not window.close_night():  # which frees its file
            return
        journal = yield from work("Starting the consensus", lambda _: start())
    if shown and not shown.is_consensus:
        shown.note_exposure(saw=[CONSENSUS])
    window.open(OpenRequest(path, reviewer=str(journal)))


def present_difference(session: Session) -> MarkedPlace | None:
    """The difference that the keys act on: that of the selected phase, else the nearest in view."""
    settlement, selected = session.review.settlement, session.selected
    if settlement is None:
        return None
    span = session.disagreement or (selected and (selected.onset_ms, selected.end_ms))
    at_ms, near = (
        session.place_of_interest(),
        settlement.differences.between(*span or session.view.page),
    )
    return min(near, key=lambda p: max(p.onset_ms - at_ms, at_ms - p.end_ms, 0), default=None)


class SettlingController:
    """Gives each scorer of a consensus a lane, and takes their versions."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._lanes: list[Lane] = []
        session.edited.connect(self._follow_edit)
        self._show_lanes()
        if session.review.is_consensus and not (session.selected or session.review.is_complete):
            self._go_on(session.view.start_ms - 1)

    def take(self, scorer: int | None) -> None:
        """Take the version of the scorer in this position, or with None no phase, and go on."""
        session, place = self._session, present_difference(self._session)
        if session.review.settlement is None:
            raise EditRefused("That key settles a difference, and this review is no consensus.")
        if place is None:
            raise EditRefused("The scorers do not differ here. Go to a difference first.")
        ballots = session.review.settlement.ballots
        if scorer is not None and scorer >= len(ballots):
            raise EditRefused(f"This consensus has {len(ballots)} scorers.")
        version = () if scorer is None else place.versions[scorer]
        if version is None:
            raise EditRefused(f"{ballots[scorer or 0].name} did not come as far as this.")
        session.commit(settling.take_version(session.state, place, version))
        self._go_on(place.onset_ms)
        taken = "No phase here" if scorer is None else f"Took the version of {ballots[scorer].name}"
        session.said.emit("{}. {} of {} settled.".format(taken, *session.review.settled))

    def take_compared(self) -> bool:
        """Take the version of the lane in bold. False if that is no scorer of a consensus."""
        lane = self._session.compared
        if lane is None or lane not in self._lanes:
            return False
        self.take(self._lanes.index(lane))
        return True

    def step(self, backwards: bool) -> bool:
        """Go to the next difference, settled or not. False if the review is no consensus."""
        session, settlement = self._session, self._session.review.settlement
        if settlement is None:
            return False
        edge_ms = session.view.end_ms if backwards else session.view.start_ms - 1
        present = present_difference(session) if session.selected or session.disagreement else None
        from_ms = present.onset_ms if present else edge_ms
        differences = settlement.differences
        place = next(differences.before(from_ms) if backwards else differences.after(from_ms), None)
        if place is None:
            raise EditRefused(f"There is no {'earlier' if backwards else 'later'} difference.")
        self._show(place)
        return True

    def _go_on(self, after_ms: int) -> None:
        """To the next open difference, going round to those that were skipped."""
        session, settlement = self._session, self._session.review.settlement
        differences = list(settlement.differences) if settlement else []
        in_turn = sorted(differences, key=lambda place: place.onset_ms <= after_ms)
        if place := next((p for p in in_turn if settling.is_open(session.state, p)), None):
            self._show(place)

    def _show(self, place: MarkedPlace) -> None:
        there = self._session.phases_between(*place.span)
        first = min(
            there, key=lambda p: (p.status is not Status.PROPOSED, not p.is_live), default=None
        )
        self._session.show_disagreement(place.span, first)

    def _follow_edit(self, edit: Edit) -> None:
        if edit.kind is EditKind.START_CONSENSUS:
            self._show_lanes()

    def _show_lanes(self) -> None:
        session, settlement = self._session, self._session.review.settlement
        for lane in self._lanes:
            if lane in session.references:
                session.remove_lane(lane)
        self._lanes = [Lane(each.scoring()) for each in (settlement.ballots if settlement else ())]
        for lane in self._lanes:
            session.add_lane(lane, compare=False)
