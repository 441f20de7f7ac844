"""A consensus as a review: the edit that starts it, its differences, and settling one of them.

What the scorers agree on is accepted, and each difference holds a proposal until it is settled. So
the usual edits, undo and the rule for a complete review all hold for a consensus as they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from capviewer.review import edits
from capviewer.review.state import CONSENSUS_OF, Edit, EditKind, Mark, MarkKind, ReviewState
from capviewer.scoring.consensus import Ballot, MarkedPlace, Version, gone_through_by_two, places
from capviewer.scoring.matching import Group
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.record import ScoringRecord
from capviewer.scoring.spans import Timeline


class Scope(StrEnum):
    """What the adjudicator settles; the vote decides the rest. The values are stored in reviews."""

    EVERYTHING = "everything"
    #: The ties, and the places where the scorers differ in how many phases there are.
    PRESENCE = "presence"
    TIES = "ties"

    def holds(self, place: MarkedPlace) -> bool:
        """Whether the adjudicator settles this place. A tie is always theirs."""
        if self is Scope.EVERYTHING and not place.is_agreed:
            return True
        if self is Scope.PRESENCE and len(set(map(len, place.votes))) > 1:
            return True
        return any(phase.status is Status.PROPOSED for phase in place.majority())


@dataclass(frozen=True)
class Settlement:
    """What a consensus is made of. It keeps its own copy of the scorings, which may move on."""

    ballots: tuple[Ballot, ...]
    #: The places that the adjudicator decides.
    differences: Timeline[MarkedPlace]
    scope: Scope

    @classmethod
    def of(cls, ballots: Sequence[Ballot], scope: Scope = Scope.EVERYTHING) -> "Settlement":
        return cls(tuple(ballots), Timeline(filter(scope.holds, places(ballots))), scope)

    def settled(self, state: ReviewState) -> int:
        """How many of the differences hold no proposal any more."""
        waiting = (phase for phase in state.live if phase.status is Status.PROPOSED)
        near = (self.differences.between(phase.onset_ms, phase.end_ms) for phase in waiting)
        return len(self.differences) - len({place.span for found in near for place in found})

    def to_json(self) -> dict[str, Any]:
        scorings = [
            {
                "name": ballot.name,
                "phases": [[p.onset_ms, p.end_ms, p.subtype.value] for p in ballot.phases],
                "gone_through": ballot.gone_through and list(map(list, ballot.gone_through)),
                "record": ballot.record.to_json(),
            }
            for ballot in self.ballots
        ]
        onsets = [place.onset_ms for place in self.differences]
        return {"scorings": scorings, "differences": onsets, "scope": self.scope.value}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Settlement":
        ballots = tuple(map(_ballot_from_json, stored["scorings"]))
        onsets = set(stored["differences"])
        differences = Timeline(place for place in places(ballots) if place.onset_ms in onsets)
        return cls(ballots, differences, Scope(stored.get("scope", Scope.EVERYTHING)))


def is_open(state: ReviewState, place: MarkedPlace) -> bool:
    return any(phase.status is Status.PROPOSED for phase in state.live.between(*place.span))


def take_version(state: ReviewState, place: MarkedPlace, version: Version) -> Edit:
    """Make a place what one scorer has there. Where they have nothing, its phases are rejected."""
    edit = edits.adopt(state, Group(*place.span, version, tuple(state.live.between(*place.span))))
    overruled = state.rejected.between(*place.span) if version else []
    added = tuple(edits.inheriting(phase, overruled) for phase in edit.added)
    return replace(edit, removed=(*edit.removed, *overruled), added=added) if added else edit


def begin(state: ReviewState, new: Settlement, old: Settlement | None = None) -> Edit:
    """Start a consensus. If it is started again, it keeps each place where nothing has changed."""
    before, now = (_places_of(each) for each in (old, new))
    changed = Timeline(place for place, _ in before ^ now)
    removed = [p for p in state.phases if old is None or changed.between(p.onset_ms, p.end_ms)]
    added = [
        phase
        for place, differs in now - before
        for phase in (place.suggestion() if differs else place.majority())
    ]
    seen = gone_through_by_two(new.ballots, (0, state.duration_ms))
    return Edit(
        EditKind.START_CONSENSUS,
        tuple(removed),
        tuple(sorted(added)),
        settings={CONSENSUS_OF: new.to_json()},
        unmarked=tuple(state.marks[MarkKind.CHECKED]),
        marked=tuple(Mark(*span, MarkKind.CHECKED) for span in seen),
    )


def _places_of(settlement: Settlement | None) -> set[tuple[MarkedPlace, bool]]:
    """Every place, and whether it is one of the differences."""
    if settlement is None:
        return set()
    return {(place, place in settlement.differences) for place in places(settlement.ballots)}


def _ballot_from_json(stored: Mapping[str, Any]) -> Ballot:
    phases = tuple(Phase(int(a), int(b), Subtype(subtype)) for a, b, subtype in stored["phases"])
    seen = stored["gone_through"]
    spans = None if seen is None else tuple((int(start), int(end)) for start, end in seen)
    return Ballot(str(stored["name"]), phases, spans, ScoringRecord.from_json(stored["record"]))
