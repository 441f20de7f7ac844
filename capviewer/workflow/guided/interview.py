"""A guided review that is answered by a program: a script, or a night's own scoring."""

from collections.abc import Iterable

from capviewer.detect.adaptation.posterior import NightModel, Posterior, Question, require_stages
from capviewer.errors import InputError
from capviewer.scoring.phases import Phase
from capviewer.scoring.rules import Rules
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import Span, Timeline, joined
from capviewer.workflow.detecting import DetectorChoice
from capviewer.workflow.night import Night
from capviewer.workflow.proposing import propose

#: A script that works in seconds may take a phase that only touches the question to overlap it.
_ROUNDING_MS = 10


class Interview:
    """Questions and their answers, kept in memory. The window keeps its own in the journal."""

    def __init__(
        self, guide: NightModel, rules: Rules = Rules.PARMA, unscorable: Iterable[Event] = ()
    ) -> None:
        self.guide, self.rules = guide, rules
        self.unscorable = (*guide.source.unscorable, *unscorable)
        self.accepted: list[Phase] = []
        self.asked: list[Span] = []
        self._open: Question | None = None
        if not ScorableTime(guide.source.hypnogram, self.unscorable).nrem_ms:
            raise InputError("This night has no NREM sleep that can be scored, and so no CAP rate.")
        self.belief = self._believe()

    def next_question(self) -> Question | None:
        """The same question, until it is answered."""
        self._open = self._open or self.belief.next_question()
        return self._open

    def answer(self, phases: Iterable[Phase]) -> None:
        """Every phase that overlaps the open question, whole. A refused answer changes nothing.

        A phase that mostly coincides with an earlier one is that phase again, and takes its place.
        """
        start, end = self.open_question.span
        accepted = Timeline(self.accepted)
        for phase in phases:
            near = accepted.between(phase.onset_ms, phase.end_ms)
            repeated = [other for other in near if _are_one(phase, other)]
            if not repeated and not phase.overlap_ms(start - _ROUNDING_MS, end + _ROUNDING_MS):
                raise InputError(
                    f"the phase from {phase.onset_ms / 1000} to {phase.end_ms / 1000} s does not "
                    f"overlap the question, from {start / 1000} to {end / 1000} s: times are "
                    "seconds from the start of the recording"
                )
            for other in repeated:
                accepted.remove(other)
            accepted.add(phase)
        self.accepted = list(accepted)
        self.asked.append((start, end))
        self._open, self.belief = None, self._believe()

    @property
    def open_question(self) -> Question:
        if self._open is None:
            raise InputError("there is no open question to answer: call next_question() first")
        return self._open

    def scoring(self) -> Scoring:
        """The answered phases as accepted, and the rest of the night as proposed."""
        source = self.guide.source
        return Scoring(
            tuple(sorted([*self.accepted, *self.belief.proposals()])),
            source.hypnogram,
            start=source.recording.start,
            date_known=source.recording.date_known,
            unscorable=self.unscorable,
            seen=tuple(joined(self.asked)),
            estimate=self.belief.estimate(),
        )

    def _believe(self) -> Posterior:
        return self.guide.belief(self.accepted, self.asked, (), self.unscorable, self.rules)


def interview_for(night: Night, channel: str | None, rules: Rules) -> tuple[Interview, list[str]]:
    """A guided review of an opened night, and the warnings that proposing its phases gives."""
    require_stages(night.hypnogram)
    proposal = propose(night, DetectorChoice(channel=channel), rules)
    return Interview(NightModel(proposal.analysis.source), rules), proposal.input_warnings


def _are_one(phase: Phase, other: Phase) -> bool:
    """Not if one is only a small part of the other: experts' scorings do hold such pairs."""
    longer_ms = max(phase.duration_ms, other.duration_ms)
    return 2 * phase.overlap_ms(other.onset_ms, other.end_ms) > longer_ms
