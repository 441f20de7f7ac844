"""What goes into a night's report."""

from dataclasses import dataclass
from typing import NamedTuple

from capviewer.report.tables import record_facts
from capviewer.scoring.matching import DEFAULT_MIN_OVERLAP
from capviewer.scoring.parameters import CapParameters
from capviewer.scoring.phases import Status
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring
from capviewer.version import __version__
from capviewer.wording import counted

LEFT_OUT = "(name left out)"
_PLACES = {Status.ACCEPTED: "", Status.PROPOSED: ", unreviewed", Status.REJECTED: ", rejected"}


class Comment(NamedTuple):
    """A comment or a flag, as the report lists it."""

    time_ms: int
    #: What it is about, such as "A2, rejected". Empty for a moment of the night.
    subject: str
    text: str
    #: Whether it is a flag that nobody has answered.
    is_open: bool = False


def comments_of(scoring: Scoring) -> tuple[Comment, ...]:
    """The scoring's comments and flags, in the order of time."""
    on_phases = (
        Comment(p.onset_ms, p.subtype.value + _PLACES[p.status], p.comment, p.flagged)
        for p in scoring.phases
        if p.comment or p.flagged
    )
    on_moments = (Comment(r.time_ms, "", r.comment, r.flagged) for r in scoring.remarks)
    return tuple(sorted((*on_phases, *on_moments)))


@dataclass(frozen=True)
class ReportContent:
    #: Rejected phases included, for the share reviewed.
    scoring: Scoring
    recording_name: str
    duration_ms: int
    simulated: bool
    stages_from: str
    comments: tuple[Comment, ...] = ()
    #: The signal's quality in a line or two.
    signal: str = ""
    #: About the signal and the proposals. They hold no names of files.
    warnings: tuple[str, ...] = ()
    reference: Scoring | None = None
    rules: Rules = Rules.PARMA
    min_overlap: float = DEFAULT_MIN_OVERLAP
    accepted_only: bool = False
    #: Leaves out the date, people's names, comments, and the names of files.
    anonymise: bool = False

    @property
    def counted(self) -> Scoring:
        """The scoring that the figures are made of."""
        return self.scoring.accepted() if self.accepted_only else self.scoring

    def named(self, file_name: str) -> str:
        return LEFT_OUT if self.anonymise else file_name

    def provenance(self, parameters: CapParameters) -> dict[str, str]:
        """How the scoring was made, by heading."""
        record, hypnogram = self.scoring.record, self.scoring.hypnogram
        stages = self.named(self.stages_from) if hypnogram else "none"
        flags = sum(comment.is_open for comment in self.comments)
        texts = sum(bool(comment.text) for comment in self.comments)
        remarks = f"{counted(texts, 'comment')} and {counted(flags, 'open flag')}, listed below"
        facts = record_facts(parameters) | {
            "Reviewed": self.share_reviewed()
            if record.fingerprint or not parameters.is_full_scoring
            else "",
            "Comments": remarks if self.comments else "",
            "Channel": record.proposals.channel,
            "Signal": self.signal,
            "Stages": "automatic (YASA)" if hypnogram and hypnogram.automatic else stages,
            "Rule set": self.rules.value,
            "Fingerprint": record.fingerprint,
            "Version": f"capviewer {__version__}",
        }
        return {name: text for name, text in facts.items() if text}

    def share_reviewed(self) -> str:
        phases, left_out = self.scoring.phases, self.scoring.record.left_out
        if self.scoring.record.is_consensus:  # nobody looked again at what the scorers agreed on
            accepted, rejected, unsettled = (
                sum(p.status is status for p in phases)
                for status in (Status.ACCEPTED, Status.REJECTED, Status.PROPOSED)
            )
            return f"{accepted} phases accepted, {rejected} rejected, {unsettled + left_out} open"
        total = len(phases) + left_out
        waiting = sum(p.status is Status.PROPOSED for p in phases) + left_out
        in_bulk = sum(p.in_bulk for p in phases)
        by_eye = total - waiting - in_bulk
        share = f" ({100 * by_eye // total} %)" if total else ""
        rejected = sum(not p.is_live for p in phases)
        is_left_out = left_out or (waiting and self.accepted_only)
        return (
            f"{by_eye} of {total} phases one by one{share}, {rejected} of them rejected; "
            f"{in_bulk} accepted in bulk; {waiting} unreviewed"
            + (", which the figures leave out" if is_left_out else "")
        )
