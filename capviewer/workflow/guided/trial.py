"""Trying the guided review on a night whose scoring is known: the scoring gives the answers."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from capviewer.detect.adaptation.posterior import NightModel
from capviewer.detect.inputs import DetectorInput
from capviewer.scoring.parameters import cap_rate_pct
from capviewer.scoring.phases import Phase, live
from capviewer.scoring.rules import Rules, find_sequences
from capviewer.scoring.scoring import Estimate, Event
from capviewer.scoring.spans import Timeline
from capviewer.workflow.guided.interview import Interview

#: Rates that differ by less than this are the same but for rounding.
_SAME_PCT = 1e-6


class Trial(NamedTuple):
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
        return self._asdict() | {"estimate": self.estimate._asdict()} | derived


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
    """A question that holds several phases counts as several answers."""
    scored = Timeline(Phase(p.onset_ms, p.end_ms, p.subtype) for p in phases)
    while interview.belief.answers < answers and (question := interview.next_question()):
        interview.answer(scored.between(*question.span))


def trial_of(interview: Interview, reference: Iterable[Phase]) -> Trial:
    marked = interview.scoring()

    def rate(phases: Iterable[Phase]) -> float:
        found = find_sequences(phases, marked.hypnogram, interview.rules)
        return cap_rate_pct(found, marked.hypnogram, marked.unscorable) or 0.0

    estimate = interview.belief.estimate()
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
