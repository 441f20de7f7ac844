"""What a scoring says about itself: its night, its scorer, and how it was made.

The record travels with the scoring into every output, and every reader gives it back. What has a
place in time, such as the stages and what was seen, is in `Scoring` itself.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

#: What stands in the place of a name in an anonymised record.
_NAMELESS = "X"


class Completion(StrEnum):
    """How far a review came. The values are stored in exports, so none may ever change."""

    COMPLETE = "complete"
    GUIDED = "guided estimate"
    IN_PROGRESS = "in progress"
    UNREVIEWED = "unreviewed"


class Bounds(NamedTuple):
    """An estimated figure with its 90 % interval."""

    value: float
    low: float
    high: float


class Reliability(NamedTuple):
    """How well the reviewer of a guided review agreed with themselves."""

    repeated: int = 0
    agreed: int = 0
    #: A sentence, if the answers have stopped following the EEG. Show it wherever the estimate is.
    warning: str | None = None


class Estimate(NamedTuple):
    """The CAP rate that a guided review arrived at, with its 90 % interval."""

    cap_rate_pct: float
    low_pct: float
    high_pct: float
    answers: int
    #: The rule set that it was made under.
    rules: str = "parma"
    #: Each figure by its column in the study table. None where there is too little sleep to say.
    figures: Mapping[str, Bounds | None] = {}
    reliability: Reliability | None = None
    #: What the same answers give under the other rule sets.
    others: tuple["Estimate", ...] = ()
    #: How many questions were answered; one may give several `answers`. 0 if that is not known.
    questions: int = 0

    def is_matched_by(self, marked_pct: float) -> bool:
        """Whether the CAP rate of the marked phases is as near as a guided review promises."""
        return abs(marked_pct - self.cap_rate_pct) <= 2

    def under(self, rules: str) -> "Estimate":
        """The estimate under these rules. Where none was made, this one, with its own `rules`."""
        found = next((each for each in (self, *self.others) if each.rules == rules), self)
        return found._replace(others=(), reliability=self.reliability)

    def to_json(self) -> dict[str, Any]:
        """The first five fields, and each of the rest that holds something."""
        later = {
            "figures": {name: each and list(each) for name, each in self.figures.items()},
            "reliability": self.reliability and self.reliability._asdict(),
            "others": [other.to_json() for other in self.others],
            "questions": self.questions,
        }
        first = {name: value for name, value in self._asdict().items() if name not in later}
        return first | {name: value for name, value in later.items() if value}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Estimate":
        rate, low, high = (_finite(stored[name]) for name in cls._fields[:3])
        figures = {
            str(name): Bounds(*map(_finite, each)) if each else None
            for name, each in dict(stored.get("figures", {})).items()
        }
        reliability = None
        if told := stored.get("reliability"):
            warning = str(told["warning"]) if told["warning"] else None
            reliability = Reliability(int(told["repeated"]), int(told["agreed"]), warning)
        others = tuple(map(cls.from_json, stored.get("others", ())))
        answers, rules = int(stored["answers"]), str(stored["rules"])
        questions = int(stored.get("questions", 0))
        return cls(rate, low, high, answers, rules, figures, reliability, others, questions)


class ProposalSource(NamedTuple):
    """Where a scoring's proposals came from. Every text is empty where it does not apply."""

    detector: str = ""
    #: The name of the model's file.
    model: str = ""
    tuning: str = ""
    #: The release of capviewer that ran the detector.
    version: str = ""
    channel: str = ""
    #: The answers of a guided review have replaced the detector's proposals.
    from_answers: bool = False
    #: The name of the scoring that the review started from.
    started_from: str = ""

    @classmethod
    def of_detector(cls, choice: Mapping[str, Any]) -> "ProposalSource":
        """The source of a detector's proposals, from its choice as a review stores it."""
        learnt, levels = choice.get("learnt"), choice.get("tuning", {}).items()
        return cls(
            "learnt from corrections" if learnt else choice.get("method", ""),
            # This class knows both separators, and a review may come from another system.
            "" if learnt else PureWindowsPath(choice.get("model") or "").name,
            ", ".join(f"{name.replace('_', ' ')} {v:g}" for name, v in levels if v is not None),
            choice.get("version", ""),
            choice.get("analysed") or choice.get("channel") or "",
        )

    def describe(self) -> str:
        """The source, such as "default, sensitivity 0.5 (capviewer 3.0)", or empty."""
        parts = self.detector, self.model and f"model {self.model}", self.tuning
        source = ", ".join(filter(None, parts))
        if self.from_answers:
            source = "the answers of a guided review"
        if source and self.version:
            source += f" (capviewer {self.version})"
        started = self.started_from and "the review started from another scoring"
        return "; ".join(filter(None, (source, started)))


@dataclass(frozen=True)
class ScoringRecord:
    """A scoring's night, scorer and making. A file from another program has the empty record."""

    #: A hash of the recording's samples. It holds nothing of the header.
    fingerprint: str = ""
    #: Where the recording lies on the scoring's time axis.
    recorded: tuple[int, int] | None = None
    #: Whose review it is. Empty for a detector's proposals, and once it is anonymised.
    scorer: str = ""
    #: Everyone who made an edit in it.
    editors: tuple[str, ...] = ()
    anonymised: bool = False
    signed_off: bool = False
    #: None where that is not known, as in a review of an earlier release.
    saw_proposals: bool | None = None
    saw_other_scoring: bool | None = None
    #: The names of the scorings that it took phases from.
    took_from: tuple[str, ...] = ()
    #: The names of the scorings that it settles, if it is a consensus.
    consensus_of: tuple[str, ...] = ()
    proposals: ProposalSource = field(default_factory=ProposalSource)
    #: How many unreviewed phases were left out of it. With any, it is not complete.
    left_out: int = 0
    #: Whether any phase was decided. It tells where only rejections were, and those are left out.
    is_begun: bool = field(default=False, compare=False)
    #: The recording's name when it was exported. It only decides what an export may replace.
    night_name: str = field(default="", compare=False)

    @property
    def is_consensus(self) -> bool:
        return bool(self.consensus_of)

    @property
    def is_independent(self) -> bool | None:
        """Whether its scorer saw neither proposals nor another scoring. None if that is unknown."""
        if self.saw_proposals or self.saw_other_scoring or self.took_from or self.is_consensus:
            return False
        return None if None in (self.saw_proposals, self.saw_other_scoring) else True

    def is_other_night(self, other: "ScoringRecord") -> bool:
        """Whether the two are known to be of different recordings."""
        return bool(self.fingerprint and other.fingerprint not in ("", self.fingerprint))

    def is_by(self, name: str) -> bool:
        """Whether it is this person's. As in the names of reviews, case does not matter."""
        return bool(self.scorer) and self.scorer.casefold() == name.casefold()

    def without_names(self) -> "ScoringRecord":
        """A copy that names no person or file. The caller cleans the channel's label."""
        proposals = self.proposals._replace(
            model=self.proposals.model and _NAMELESS,
            started_from=self.proposals.started_from and _NAMELESS,
        )
        return replace(
            self,
            scorer="",
            editors=(),
            anonymised=True,
            night_name="",
            took_from=_numbered(self.took_from),
            consensus_of=_numbered(self.consensus_of),
            proposals=proposals,
        )

    def shifted(self, by_ms: int) -> "ScoringRecord":
        if self.recorded is None:
            return self
        return replace(self, recorded=(self.recorded[0] + by_ms, self.recorded[1] + by_ms))

    def to_json(self) -> dict[str, Any]:
        return {
            "fingerprint": self.fingerprint or None,
            "recorded_ms": self.recorded and list(self.recorded),
            "scorer": self.scorer or None,
            "editors": list(self.editors),
            "anonymised": self.anonymised,
            "signed_off": self.signed_off,
            "saw_proposals": self.saw_proposals,
            "saw_other_scoring": self.saw_other_scoring,
            "took_from": list(self.took_from),
            "consensus_of": list(self.consensus_of),
            "proposals": {name: value for name, value in self.proposals._asdict().items() if value},
            "unreviewed_left_out": self.left_out,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ScoringRecord":
        """Keys that this release does not know are passed over, so that the record can grow."""
        recorded, source = stored["recorded_ms"], stored["proposals"]
        blank = ProposalSource()._asdict().items()
        return cls(
            str(stored["fingerprint"] or ""),
            None if recorded is None else (int(recorded[0]), int(recorded[1])),
            str(stored["scorer"] or ""),
            tuple(map(str, stored["editors"])),
            bool(stored["anonymised"]),
            bool(stored["signed_off"]),
            _known(stored["saw_proposals"]),
            _known(stored["saw_other_scoring"]),
            tuple(map(str, stored["took_from"])),
            tuple(map(str, stored["consensus_of"])),
            ProposalSource(*(type(empty)(source.get(name, empty)) for name, empty in blank)),
            max(int(stored["unreviewed_left_out"]), 0),
            stored.get("state") == Completion.IN_PROGRESS,
            str(stored.get("night") or ""),
        )


def _numbered(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"Scorer {number}" for number in range(1, len(names) + 1))


def _known(value: object) -> bool | None:
    return None if value is None else bool(value)


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is no figure")
    return float(value)
