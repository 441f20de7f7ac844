"""A guided review that is answered by a program: a script, or a night's own scoring."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from capviewer.detect.adaptation.posterior import NightModel, Posterior, Question, require_stages
from capviewer.detect.adaptation.reliability import Answer
from capviewer.detect.inputs import DetectorInput
from capviewer.errors import InputError
from capviewer.scoring.parameters import cap_rate_pct
from capviewer.scoring.phases import Phase, live
from capviewer.scoring.record import Estimate, ScoringRecord
from capviewer.scoring.rules import Rules, find_sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import Span, Timeline, joined
from capviewer.workflow.batch import propose
from capviewer.workflow.detection import DetectorChoice
from capviewer.workflow.night import Night

#: A script that works in seconds may take a phase that only touches the question to overlap it.
_ROUNDING_MS = 10


class Interview:
    """Questions and their answers, kept in memory. The window keeps its own in the journal."""

    def __init__(
        self,
        night_model: NightModel,
        rules: Rules = Rules.PARMA,
        unscorable: Iterable[Event] = (),
        record: ScoringRecord | None = None,
    ) -> None:
        self.night_model, self.rules, self._record = night_model, rules, record or ScoringRecord()
        self.unscorable = (*night_model.source.unscorable, *unscorable)
        self.accepted: list[Phase] = []
        self.given: list[Answer] = []
        self._open: Question | None = None
        if not ScorableTime(night_model.source.hypnogram, self.unscorable).nrem_ms:
            raise InputError("This night has no NREM sleep that can be scored, and so no CAP rate.")
        self.posterior = self._believe()

    def next_question(self) -> Question | None:
        """The open question. It stays the same until it is answered."""
        self._open = self._open or self.posterior.next_question()
        return self._open

    def answer(self, phases: Iterable[Phase]) -> None:
        """Give every phase that overlaps the open question. A refused answer changes nothing.

        A phase that mostly coincides with an earlier one is that phase again, and takes its place.
        """
        start, end = self.open_question.span
        accepted = Timeline(p for p in self.accepted if p not in self.open_question.hidden)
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
        found = tuple((p.onset_ms, p.end_ms) for p in accepted.between(start, end))
        self.given.append(Answer((start, end), found, len(self.given) + 1))
        self._open, self.posterior = None, self._believe()

    @property
    def asked(self) -> list[Span]:
        """The stretch of each question that was answered, in order."""
        return [answer.span for answer in self.given]

    @property
    def open_question(self) -> Question:
        if self._open is None:
            raise InputError("there is no open question to answer: call next_question() first")
        return self._open

    def scoring(self) -> Scoring:
        """The answered phases as accepted, and the rest of the night as proposed."""
        source = self.night_model.source
        proposals = self._record.proposals._replace(from_answers=bool(self.given))
        return Scoring(
            tuple(sorted([*self.accepted, *self.posterior.proposals()])),
            source.hypnogram,
            start=source.recording.start,
            date_known=source.recording.date_known,
            unscorable=self.unscorable,
            seen=tuple(joined(self.asked)),
            estimate=self.posterior.estimate(),
            record=replace(self._record, proposals=proposals),
        )

    def _believe(self) -> Posterior:
        return self.night_model.posterior(
            self.accepted, self.given, (), self.unscorable, self.rules
        )


def interview_for(night: Night, channel: str | None, rules: Rules) -> tuple[Interview, list[str]]:
    """A guided review of an opened night, and the warnings that proposing its phases gives."""
    require_stages(night.hypnogram)
    proposal = propose(night, DetectorChoice(channel=channel), rules)
    night_model, record = NightModel(proposal.analysis.source), proposal.analysis.scoring().record
    return Interview(night_model, rules, record=record), proposal.input_warnings


def _are_one(phase: Phase, other: Phase) -> bool:
    """Whether two phases mostly coincide. Experts do score a short phase inside a long one."""
    longer_ms = max(phase.duration_ms, other.duration_ms)
    return 2 * phase.overlap_ms(other.onset_ms, other.end_ms) > longer_ms


# -- Trying the guided review on a night whose scoring is known: the scoring gives the answers.

#: Rates that differ by less than this are the same but for rounding.
_SAME_PCT = 1e-6


class Trial(NamedTuple):
    """How near a guided review came to the CAP rate of the scoring that answered it."""

    reference_pct: float
    estimate: Estimate
    #: The CAP rate of the answered phases together with the proposals for the rest.
    marked_pct: float
    questions: int

    @property
    def error_pct(self) -> float:
        return self.estimate.cap_rate_pct - self.reference_pct

    @property
    def covered(self) -> bool:
        low, high = self.estimate.low_pct, self.estimate.high_pct
        return low - _SAME_PCT <= self.reference_pct <= high + _SAME_PCT

    def to_json(self) -> dict[str, Any]:
        derived = {"error_pct": self.error_pct, "covered": self.covered}
        return self._asdict() | {"estimate": Estimate(*self.estimate[:5]).to_json()} | derived


def answer_from(
    source: DetectorInput,
    reference: Iterable[Phase],
    answers: int,
    rules: Rules = Rules.PARMA,
    unscorable: Iterable[Event] = (),
) -> Trial:
    """Let the reference give this many answers, or as many as the night has questions for."""
    interview, phases = Interview(NightModel(source), rules, unscorable), live(reference)
    answer_until(interview, phases, answers)
    return trial_of(interview, phases)


def answer_until(interview: Interview, phases: Iterable[Phase], answers: int) -> None:
    """Answer from these phases until there are this many answers. Each phase given is one."""
    scored = Timeline(Phase(p.onset_ms, p.end_ms, p.subtype) for p in phases)
    while interview.posterior.answers < answers and (question := interview.next_question()):
        interview.answer(scored.between(*question.span))


def trial_of(interview: Interview, reference: Iterable[Phase]) -> Trial:
    marked = interview.scoring()

    def rate(phases: Iterable[Phase]) -> float:
        found = find_sequences(phases, marked.hypnogram, interview.rules)
        return cap_rate_pct(found, marked.hypnogram, marked.unscorable) or 0.0

    estimate = interview.posterior.estimate()
    return Trial(rate(reference), estimate, rate(marked.phases), len(interview.asked))


def summary(trials: Sequence[Trial]) -> dict[str, Any]:
    """The figures over several nights, in points of CAP rate. There must be at least one."""
    return {
        "nights": len(trials),
        "mean_error_pct": fmean(abs(t.error_pct) for t in trials),
        "bias_pct": fmean(t.error_pct for t in trials),
        "mean_half_width_pct": fmean(
            (t.estimate.high_pct - t.estimate.low_pct) / 2 for t in trials
        ),
        "covered_pct": 100 * fmean(t.covered for t in trials),
    }
