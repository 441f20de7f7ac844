"""The vote of several scorings: the majority's phases, and the places where the scorers differ."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, groupby
from statistics import median
from typing import NamedTuple

from capviewer.scoring.matching import Group
from capviewer.scoring.phases import MIN_PHASE_MS, Phase, Status, Subtype, live
from capviewer.scoring.record import ScoringRecord
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import Span, Timeline, covers, joined, without

#: The scorer's name of every consensus. A night has one, in a review under this name.
CONSENSUS = "Consensus"
#: A phase votes without a tenth at each end, but at most this, so that two which barely overlap
#: are not taken for one.
_MARGIN_MS = 1_000

#: One scorer's phases at one place.
Version = tuple[Phase, ...]


@dataclass(frozen=True)
class Ballot:
    """One scorer's phases. They have no vote in time that they did not go through."""

    name: str
    phases: tuple[Phase, ...]
    #: In order and without overlaps. None stands for the whole night.
    gone_through: tuple[Span, ...] | None = None
    record: ScoringRecord = field(default_factory=ScoringRecord)

    def scoring(self) -> Scoring:
        return Scoring(self.phases, name=self.name, seen=self.gone_through, record=self.record)

    def has_seen(self, time_ms: int) -> bool:
        return self.gone_through is None or covers(self.gone_through, time_ms, time_ms)


class MarkedPlace(NamedTuple):
    """Phases of several scorers that overlap one another, directly or through others."""

    onset_ms: int
    end_ms: int
    #: Each scorer's phases here, in the order of the ballots. None: they did not come this far.
    versions: tuple[Version | None, ...]

    @property
    def span(self) -> Span:
        return self.onset_ms, self.end_ms

    @property
    def votes(self) -> list[Version]:
        return [version for version in self.versions if version is not None]

    @property
    def is_agreed(self) -> bool:
        """Whether two or more came here, and each coincides with every other."""
        pairs = list(combinations(self.votes, 2))
        return bool(pairs) and all(Group(*self.span, *pair).agrees for pair in pairs)

    def majority(self) -> list[Phase]:
        """The phases that more than half of the scorers marked. A tie gives a proposal."""
        votes = self.votes
        if len(votes) < 2:  # one voice is no consensus
            return [replace(p, status=Status.PROPOSED) for p in votes[0]]
        won = _cores(votes, len(votes) // 2 + 1)
        tied = _cores(votes, (len(votes) + 1) // 2)
        phases = []
        for core in won:
            # Half of them made one phase of what the others made two.
            is_tied = any(len(_overlapping(span, won)) > 1 for span in _overlapping(core, tied))
            phases.append(_elected(votes, core, won, is_tied))
        left = [tuple(p for p in version if not _votes_for(p, won)) for version in votes]
        halves = _cores(left, (len(votes) + 1) // 2)
        return _apart([*phases, *(_elected(left, core, halves, True) for core in halves)])

    def suggestion(self) -> list[Phase]:
        """The proposals that an adjudicator starts from: the majority's, else the minority's."""
        phases = self.majority()
        if not phases:
            cores = _cores(self.votes, 1)
            phases = _apart(_elected(self.votes, core, cores, True) for core in cores)
        return [replace(phase, status=Status.PROPOSED) for phase in phases]


def places(ballots: Sequence[Ballot]) -> Iterator[MarkedPlace]:
    """Every place at which a scorer has a phase, in order of time."""
    lines = [Timeline(ballot.phases) for ballot in ballots]
    spans: list[Span] = []
    for phase in live(phase for ballot in ballots for phase in ballot.phases):
        if spans and phase.onset_ms < spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], phase.end_ms)
        else:
            spans.append((phase.onset_ms, phase.end_ms))
    for span in spans:
        found = (tuple(line.between(*span)) for line in lines)
        versions = (
            phases if phases or ballot.has_seen(sum(span) // 2) else None
            for phases, ballot in zip(found, ballots, strict=True)
        )
        yield MarkedPlace(*span, tuple(versions))


def majority_of(ballots: Sequence[Ballot]) -> list[Phase]:
    """The majority's phases over the whole night. The order of the ballots does not matter."""
    return [phase for place in places(ballots) for phase in place.majority()]


def gone_through_by_two(ballots: Sequence[Ballot], night: Span) -> list[Span]:
    """The time of the night in which there was a vote."""
    seen = ([night] if each.gone_through is None else each.gone_through for each in ballots)
    inside = ((max(a, night[0]), min(b, night[1])) for spans in seen for a, b in spans)
    return _covered([(start, end) for start, end in inside if end > start], 2)


def _middle(phase: Phase) -> Span:
    margin = min(phase.duration_ms // 10, _MARGIN_MS)
    return phase.onset_ms + margin, phase.end_ms - margin


def _cores(votes: Sequence[Version], needed: int) -> list[Span]:
    """The stretches that at least this many scorers have marked. Each gives one phase."""
    marked = [span for version in votes for span in joined(map(_middle, version))]
    cores: list[Span] = []
    for core in _covered(marked, needed):
        if cores and _are_one_phase(votes, [cores[-1], core]):
            cores[-1] = cores[-1][0], core[1]
        else:
            cores.append(core)
    return cores


def _are_one_phase(votes: Sequence[Version], pair: Sequence[Span]) -> bool:
    """Whether two cores leave no room for a B-phase, and more scorers join than part them.

    Scorers who place one phase a little differently would else get two, which none of them has.
    """
    first, second = (_elected(votes, core, pair, False) for core in pair)
    reached = [[len(_votes_for(phase, pair)) for phase in version] for version in votes]
    joining = sum(2 in counts for counts in reached)
    parting = sum(counts.count(1) > 1 for counts in reached)
    return second.onset_ms - first.end_ms < MIN_PHASE_MS and joining > parting


def _covered(spans: Sequence[Span], depth: int) -> list[Span]:
    """The time that lies in at least `depth` of these stretches."""
    steps = sorted([*((start, 1) for start, _ in spans), *((end, -1) for _, end in spans)])
    edges: list[int] = []
    count = 0
    for time_ms, together in groupby(steps, key=lambda step: step[0]):
        count += sum(change for _, change in together)
        if (count >= depth) != (len(edges) % 2 == 1):
            edges.append(time_ms)
    return list(zip(edges[::2], edges[1::2], strict=True))


def _votes_for(phase: Phase, cores: Iterable[Span]) -> list[Span]:
    return _overlapping(_middle(phase), cores)


def _overlapping(span: Span, others: Iterable[Span]) -> list[Span]:
    return [other for other in others if other[0] < span[1] and span[0] < other[1]]


def _elected(votes: Sequence[Version], core: Span, cores: Sequence[Span], is_tied: bool) -> Phase:
    """The phase at one core: the median edges and the commonest subtype of those who marked it."""
    marked = [own for version in votes if (own := [p for p in version if _votes_for(p, [core])])]
    # A long phase that covers two cores has no say on the edges between them.
    onsets = [own[0].onset_ms for own in marked if _votes_for(own[0], cores)[0] == core]
    ends = [own[-1].end_ms for own in marked if _votes_for(own[-1], cores)[-1] == core]
    longest = [max(own, key=lambda phase: phase.duration_ms) for own in marked]
    counts = Counter(phase.subtype for phase in longest)
    leading = [subtype for subtype in Subtype if counts[subtype] == max(counts.values())]
    return Phase(
        round(median(onsets or core[:1])),
        round(median(ends or core[1:])),
        _best_of(leading, longest),
        Status.PROPOSED if is_tied or len(leading) > 1 else Status.ACCEPTED,
    )


def _best_of(leading: Sequence[Subtype], phases: Sequence[Phase]) -> Subtype:
    """Choose among equally common subtypes: A2 of all three, else the one marked for longer."""
    if len(leading) == len(Subtype):
        return Subtype.A2
    return max(leading, key=lambda s: sum(p.duration_ms for p in phases if p.subtype is s))


def _apart(phases: Iterable[Phase]) -> list[Phase]:
    """The phases without overlaps: a proposal gives way to an accepted one, else the later does."""
    kept: Timeline[Phase] = Timeline()
    for phase in sorted(phases, key=lambda p: (p.status is Status.PROPOSED, p)):
        taken = [(p.onset_ms, p.end_ms) for p in kept.between(phase.onset_ms, phase.end_ms)]
        if free := without([(phase.onset_ms, phase.end_ms)], taken):
            onset_ms, end_ms = max(free, key=lambda span: span[1] - span[0])
            kept.add(replace(phase, onset_ms=onset_ms, end_ms=end_ms))
    return list(kept)
