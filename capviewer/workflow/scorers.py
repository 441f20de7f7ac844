"""The scorers of a night: whose reviews it has, how far each has come, and what is next."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.review.discussion import Note, notes_of, open_flags
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import read_review
from capviewer.review.review import Review
from capviewer.scoring.record import Estimate
from capviewer.signals.recording import Recording
from capviewer.wording import counted
from capviewer.workflow.review_files import find_review, reviewers_of


class StoredReview(NamedTuple):
    review: Review
    path: Path


def reviews_of(
    recording: Recording, header: JournalHeader, but_for: str = ""
) -> tuple[list[StoredReview], list[str]]:
    """A night's reviews for reading, by name; and a warning for each that cannot be read."""
    found, warnings = [], []
    for name in sorted(reviewers_of(recording, header), key=str.casefold):
        theirs = replace(header, reviewer=name)
        try:
            if name.casefold() != but_for.casefold() and (path := find_review(recording, theirs)):
                found.append(StoredReview(read_review(path, theirs), path))
        except EXPECTED_ERRORS as error:
            warnings.append(f"The review by {name} is left out: {describe(error)}")
    return found, warnings


@dataclass(frozen=True)
class ScorerState:
    """How far one person, or the consensus, has come with a night."""

    name: str
    #: In a few words, such as "signed off" or "blind, 40 %".
    text: str
    is_begun: bool
    is_complete: bool
    is_signed_off: bool
    is_blind: bool
    #: How many differences are left, if it is the consensus.
    to_settle: int | None
    notes: tuple[Note, ...]
    #: A guided review's estimate, under the rules that it was made by.
    estimate: Estimate | None
    #: Who has had it open, casefolded.
    visitors: frozenset[str]

    @classmethod
    def of(cls, review: Review) -> "ScorerState":
        done, total = review.settled
        is_begun = review.state.has_decisions or bool(review.seen)
        return cls(
            review.header.reviewer,
            _progress(review, is_begun),
            is_begun,
            review.is_complete,
            review.signed_off is not None,
            review.is_blind,
            total - done if review.is_consensus else None,
            tuple(notes_of(review)),
            review.estimate,
            frozenset(review.visitors),
        )

    @property
    def is_consensus(self) -> bool:
        return self.to_settle is not None


def _progress(review: Review, is_begun: bool) -> str:
    """How far a review has come, with a sign if its guided answers did not follow the EEG."""
    reliability = review.estimate.reliability if review.estimate else None
    return "⚠ " * bool(reliability and reliability.warning) + _stage_reached(review, is_begun)


def _stage_reached(review: Review, is_begun: bool) -> str:
    if review.signed_off:
        return "signed off"
    if review.is_complete:
        return "complete"
    if review.is_consensus:
        return "{} of {} settled".format(*review.settled)
    if review.estimate:
        return "guided"
    if not is_begun:
        return "opened"
    # Rounded down, and never to 100, which would pass for complete.
    return f"{'blind, ' * review.is_blind}{min(math.floor(review.coverage.seen_pct), 99)} %"


def scorer_states(reviews: Iterable[Review]) -> tuple[ScorerState, ...]:
    """How far each scorer has come, in the order of their names, with the consensus last."""
    states = map(ScorerState.of, reviews)
    return tuple(sorted(states, key=lambda state: (state.is_consensus, state.name.casefold())))


def state_of(states: Iterable[ScorerState], name: str) -> ScorerState | None:
    return next((state for state in states if state.name.casefold() == name.casefold()), None)


def is_blind_to(states: Sequence[ScorerState], user: str, opens_blind: bool) -> bool:
    """Whether the others' work on a night must be kept from this user, who scores it blind."""
    own = state_of(states, user)
    if own and (own.is_blind or own.is_begun):
        return own.is_blind
    saw_consensus = any(s.is_consensus and user.casefold() in s.visitors for s in states)
    return opens_blind and not saw_consensus


def unanswered_flags(states: Iterable[ScorerState]) -> list[Note]:
    return open_flags(note for state in states for note in state.notes)


def next_for(states: Sequence[ScorerState], user: str, opens_blind: bool = False) -> str:
    """What this user should do next with a night. Empty if there is nothing to do."""
    own = state_of(states, user)
    consensus = next((state for state in states if state.is_consensus), None)
    people = [state for state in states if not state.is_consensus]
    if consensus and consensus.is_signed_off:
        return ""
    if own and own.is_begun and not own.is_signed_off:
        return "Sign off" if own.is_complete else "Go on scoring"
    if consensus and not is_blind_to(states, user, opens_blind):
        return "Sign off the consensus" if consensus.is_complete else "Go on settling"
    signed_off = sum(state.is_signed_off for state in people)
    if not (own and own.is_signed_off):
        return "Score, or settle" if signed_off > 1 else "Score blind" if opens_blind else "Score"
    if asked := [flag for flag in unanswered_flags(states) if flag.author != own.name]:
        return f"Answer {counted(len(asked), 'flag')}"
    if busy := [state.name for state in people if state.is_begun and not state.is_signed_off]:
        return f"Wait for {', '.join(busy)}"
    return "Settle" if signed_off > 1 else ""
