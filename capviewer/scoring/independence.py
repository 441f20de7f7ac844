"""What a comparison of scorings may rest on: the time that each covers, and their independence."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from capviewer.scoring.phases import MIN_PHASE_MS
from capviewer.scoring.ratios import ratio
from capviewer.scoring.record import ScoringRecord
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import Span, joined, without

#: Longer than any night, before and after it.
_ALL_TIME = -(2**40), 2**40


@dataclass(frozen=True)
class ComparisonBasis:
    """What an agreement rests on. Show it wherever the figures are shown."""

    #: Of the reference, and of the other.
    names: tuple[str, str]
    #: The time that both went through, of all that could be compared.
    compared_s: int
    scorable_s: int
    #: The names of those that are a detector's proposals, which cover the whole night.
    proposals: tuple[str, ...]
    #: None where a file does not say how it was scored.
    independent: bool | None
    #: Why they are not independent, or not known to be.
    reasons: tuple[str, ...]
    #: What the time consists of.
    time: str = "NREM"

    @property
    def is_whole_night(self) -> bool:
        return self.compared_s == self.scorable_s

    @property
    def compared_pct(self) -> float | None:
        return ratio(self.compared_s, self.scorable_s, 100)

    @property
    def has_proposals(self) -> bool:
        return bool(self.proposals)

    @property
    def sentences(self) -> list[str]:
        compared, scorable = (minutes(s) for s in (self.compared_s, self.scorable_s))
        who = "the scorer has" if self.proposals else "both have"
        if self.is_whole_night:
            sentences = [f"Measured on the whole night: {compared} of {self.time}."]
        elif self.compared_s:
            share = f"of {scorable} of {self.time}"
            sentences = [f"Measured only on the {compared} that {who} gone through, {share}."]
        else:
            sentences = [f"Nothing is measured: there is no {self.time} that {who} gone through."]
        sentences += [
            f"The phases of {name} are a detector's proposals." for name in self.proposals
        ]
        if self.independent is False:
            sentences.append(f"The two are not independent: {'; '.join(self.reasons)}.")
        elif not self.proposals:
            unknown = f"Whether they are independent is not known: {'; '.join(self.reasons)}."
            sentences.append("They were scored independently." if self.independent else unknown)
        return sentences

    def to_json(self) -> dict[str, Any]:
        return {
            "compared_s": self.compared_s,
            "scorable_s": self.scorable_s,
            "has_proposals": self.has_proposals,
            "independent": self.independent,
            "sentences": self.sentences,
        }


def minutes(seconds: int) -> str:
    """A length of time, rounded down, so that a part never reads as the whole."""
    return f"{seconds} s" if seconds < 120 else f"{seconds // 6 / 10:g} min"


def is_proposals(scoring: Scoring) -> bool:
    """Whether it is a detector's work, on which no person has decided."""
    record = scoring.record
    if record.is_consensus or any(phase.is_decided_by_eye for phase in scoring.phases):
        return False
    return bool(scoring.phases or record.left_out) or (scoring.seen == () and not record.scorer)


def time_scored(scoring: Scoring) -> list[Span] | None:
    """The time for which a scoring speaks. None stands for the whole night.

    A person speaks for what they went through, less the surroundings of the phases that they have
    not decided by eye. A detector's proposals speak for the whole night.
    """
    undecided = [p for p in scoring.phases if p.is_live and not p.is_decided_by_eye]
    if is_proposals(scoring) or (scoring.seen is None and not undecided):
        return None
    seen: Sequence[Span] | None = scoring.seen
    if seen is None:
        seen = [_ALL_TIME] if scoring.record.is_consensus else _between_decisions(scoring)
    around = ((p.onset_ms - MIN_PHASE_MS, p.end_ms + MIN_PHASE_MS) for p in undecided)
    return without(joined(seen), joined(around))


def _between_decisions(scoring: Scoring) -> list[Span]:
    """For a file that does not say what was seen: from each decided phase to the next, unless an
    undecided one lies between them."""
    marks = [(p.onset_ms, p.end_ms, p.is_decided_by_eye) for p in sorted(scoring.phases)]
    first, last = ((time_ms, time_ms, True) for time_ms in _ALL_TIME)
    runs = [(a[0], b[1]) for a, b in pairwise([first, *marks, last]) if a[2] and b[2]]
    return runs + [(onset, end) for onset, end, is_decided in marks if is_decided]


def independence(pair: Sequence[Scoring], names: Sequence[str]) -> tuple[bool | None, list[str]]:
    """Whether two scorings are independent (None if that is not known), and if not, why.

    Any other scoring that either has seen counts against it, since that may lead back to the other.
    """
    people = [(s.record, name) for s, name in zip(pair, names, strict=True) if not is_proposals(s)]
    reasons = [f"{name} {how}" for record, name in people if (how := _other_scorings(record))]
    swayed = [name for record, name in people if record.saw_proposals]
    if people and len(swayed) == len(people):
        reasons.append(f"{'both' if len(swayed) > 1 else swayed[0]} saw the detector's proposals")
    if shared := set.intersection(*({*s.record.editors} for s in pair)):
        reasons.append(f"{', '.join(sorted(shared))} worked on both")
    if reasons:
        return False, reasons
    unknown = [name for r, name in people if None in (r.saw_proposals, r.saw_other_scoring)]
    reasons = [f"{name} does not say how it was scored" for name in unknown]
    return None if reasons or not people else True, reasons


def how_scored(record: ScoringRecord) -> str:
    """A sentence on what a scorer had seen, and on the sign-off. Empty if nothing is known."""
    if record.is_consensus:
        parts = [f"a consensus of {', '.join(record.consensus_of)}"]
    elif record.is_independent:
        parts = ["scored blind, without the proposals or any other scoring"]
    else:
        seen = ["saw the detector's proposals"] * bool(record.saw_proposals)
        seen += filter(None, [_other_scorings(record)])
        parts = [f"the scorer {' and '.join(seen)}"] * bool(seen)
    text = "; ".join(parts + ["signed off"] * record.signed_off)
    return text and f"{text[0].upper()}{text[1:]}."


def _other_scorings(record: ScoringRecord) -> str:
    if record.is_consensus:
        return f"was made from {', '.join(record.consensus_of)}"
    if record.took_from:
        return f"took phases from {', '.join(record.took_from)}"
    return "saw another scoring" if record.saw_other_scoring else ""
