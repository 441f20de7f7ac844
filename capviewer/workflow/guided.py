"""Fit the model of a reviewer to an open review, and propose the rest of the night from it."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, NamedTuple

from capviewer.detect.inputs import DetectorInput
from capviewer.progress import Progress, silent
from capviewer.review import edits
from capviewer.review.edits import is_remarked
from capviewer.review.guided_answers import answers
from capviewer.review.review import Review
from capviewer.review.seen import gone_through
from capviewer.review.state import Edit, EditKind, Mark
from capviewer.scoring.phases import Phase
from capviewer.scoring.record import Bounds, Estimate
from capviewer.scoring.rules import PhaseArrays, Rules, find_sequences
from capviewer.scoring.spans import Span, Timeline, joined, without

if TYPE_CHECKING:
    from capviewer.detect.adaptation.posterior import NightModel, Posterior

#: Between answers, the marked phases may give a CAP rate this many points from the estimate.
_NEAR_PCT = 1.9


class GuidedOutcome(NamedTuple):
    """The estimate and the proposals that the answers so far give."""

    estimate: Estimate
    proposals: list[Phase]

    @classmethod
    def of(
        cls, posterior: Posterior, staying: Collection[Phase], progress: Progress = silent
    ) -> GuidedOutcome:
        """Compute both. That is slow, and touches no review, so a worker may do it."""
        return cls(_rounded(posterior.estimate(progress)), posterior.proposals(staying))


def night_model_for(source: DetectorInput, progress: Progress = silent) -> NightModel:
    """The model of a night. It is imported only now, so that the first page does not wait."""
    from capviewer.detect.adaptation.posterior import NightModel

    return NightModel(source, progress)


def posterior_of(
    night_model: NightModel, review: Review, rules: Rules, after: Edit | None = None
) -> Posterior:
    """The model fitted to the review, or to the review as it would be `after` one more answer."""
    from capviewer.detect.adaptation.reliability import Answer

    state = review.state
    phases, marks = [*state.live, *state.rejected], answers(state)
    if after:
        phases = [*(p for p in phases if p not in after.removed), *after.added]
        marks += after.marked

    def found(mark: Mark) -> tuple[Span, ...]:
        if mark.number:
            return tuple(row[:2] for row in mark.found)
        # Release 2 kept only the stretch. Such a question is never repeated, so its phases stand.
        return tuple(
            (p.onset_ms, p.end_ms) for p in state.live.between(*mark.span) if p.is_decided_by_eye
        )

    given = [Answer(mark.span, found(mark), mark.number) for mark in marks]
    seen = gone_through(state, without(review.seen, joined(mark.span for mark in marks)))
    return night_model.posterior(phases, given, seen, review.unscorable, rules, state.window)


def staying_proposals(review: Review) -> list[Phase]:
    """The proposals that are never replaced: those on seen pages, and those with a remark."""
    return [p for p in edits.proposals(review.state) if is_remarked(p) or _touches(p, review.seen)]


def propose_again(review: Review, proposals: Iterable[Phase]) -> Edit:
    """Replace all the proposals but those that stay."""
    staying = staying_proposals(review)
    taken = joined([*review.seen, *((p.onset_ms, p.end_ms) for p in staying)])
    fresh = (p for p in proposals if not _touches(p, taken))
    return edits.propose(review.state, [*staying, *fresh], EditKind.PROPOSE_FROM_ANSWERS, {})


def keep_near(review: Review, outcome: GuidedOutcome, rules: Rules) -> Edit:
    """The smallest step towards `propose_again` that leaves the marks' CAP rate near the estimate.

    Every answer changes every confidence a little. Storing all that would swamp the journal.
    """
    whole = propose_again(review, outcome.proposals)
    old, new = Timeline(whole.removed), Timeline(whole.added)
    # The proposals that come or go, without those that only shift or change their confidence.
    gone = tuple(p for p in old if not new.between(p.onset_ms, p.end_ms))
    come = tuple(p for p in new if not old.between(p.onset_ms, p.end_ms))
    for edit in (Edit(whole.kind), Edit(whole.kind, gone, come)):
        marks = PhaseArrays.of([*set(review.state.live).difference(edit.removed), *edit.added])
        rate = _rate_pct(review, marks, rules)
        if rate is None or abs(rate - outcome.estimate.cap_rate_pct) <= _NEAR_PCT:
            return edit
    return whole


def marks_match(review: Review, estimate: Estimate) -> bool:
    """Whether the marked phases still give the estimated rate. Edits or a detector may end that."""
    rate = _rate_pct(review, review.state.arrays, Rules(estimate.rules))
    return rate is None or estimate.is_matched_by(rate)


def most_telling(
    review: Review, posterior: Posterior | None, skipped: Collection[Phase]
) -> Phase | None:
    """The proposal that could move the CAP rate most; without a model, the least confident.

    Those `skipped` come last.
    """
    waiting = edits.proposals(review.state)
    if posterior:
        worth = [each.worth for each in posterior.assess((p.onset_ms, p.end_ms) for p in waiting)]
    else:
        worth = [-1.0 if p.confidence is None else -p.confidence for p in waiting]
    ranked = ((p in skipped, -value, p) for p, value in zip(waiting, worth, strict=True))
    return min(ranked)[2] if waiting else None


def _rounded(estimate: Estimate) -> Estimate:
    """Without the digits that would only fill the journal, where each answer adds an estimate."""
    figures = {
        name: bounds and Bounds(*(round(number, 2) for number in bounds))
        for name, bounds in estimate.figures.items()
    }
    rate = (round(number, 2) for number in estimate[:3])
    others = tuple(map(_rounded, estimate.others))
    return Estimate._make((*rate, *estimate[3:]))._replace(figures=figures, others=others)


def _rate_pct(review: Review, marks: PhaseArrays, rules: Rules) -> float | None:
    sequences = find_sequences(marks.within(review.state.window), review.state.hypnogram, rules)
    return review.coverage.scorable.cap_rate_pct(sequences.starts_ms, sequences.ends_ms)


def _touches(phase: Phase, spans: list[Span]) -> bool:
    own = [(phase.onset_ms, phase.end_ms)]
    return without(own, spans) != own
