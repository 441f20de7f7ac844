"""What a review has shown about each candidate, and which candidates are still unreviewed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from capviewer.detect.adaptation.candidates import Candidates, usual_chances
from capviewer.detect.adaptation.regressions import fit_chances
from capviewer.detect.adaptation.reliability import Attention
from capviewer.detect.adaptation.slips import Looks
from capviewer.scoring.phases import MIN_PHASE_MS, Phase
from capviewer.scoring.rules import PhaseArrays
from capviewer.scoring.spans import Index, IntervalSet, Span, Times, columns
from capviewer.signals.series import Mask, Series


@dataclass(frozen=True, eq=False)
class Observations:
    """What a review has shown about each of a night's candidates."""

    #: The phases accepted one by one, in order.
    accepted: PhaseArrays
    #: The candidate that each belongs to, or -1.
    home: Index
    #: The time in which nothing is left to find out.
    settled: IntervalSet
    #: The candidates that hold one of the accepted phases.
    holds_phase: Mask
    #: The candidates to learn from: those looked at, whatever they turned out to hold.
    examined: Mask
    #: For each candidate that holds a phase, how much later than its outline that starts and ends.
    edge_errors: Times
    #: For each candidate that holds a phase, the position of its subtype in `SUBTYPES`.
    subtypes: Index
    answers: int


def findings_of(
    places: Candidates, phases: Iterable[Phase], asked: Sequence[Span], seen: Iterable[Span]
) -> Observations:
    """Match the phases that were decided by eye, and the time looked at, to the candidates."""
    decided = [p for p in phases if p.is_decided_by_eye]
    kept = [p for p in decided if p.is_live]
    arrays = PhaseArrays.of(kept)
    accepted, questions = IntervalSet.joining(arrays.onsets, arrays.ends), IntervalSet.of(asked)
    rejected = columns((p.onset_ms, p.end_ms) for p in decided if not p.is_live)
    # A phase drawn in passing was noticed because it is one, so it is no fair sample to learn from.
    offered = [(p.onset_ms, p.end_ms) for p in kept if p.confidence is not None]
    looked_at = questions | IntervalSet.of([*seen, *offered]) | IntervalSet.joining(*rejected)

    outlines = places.outlines
    examined = 2 * looked_at.within_ms(outlines.starts, outlines.ends) >= (
        outlines.ends - outlines.starts
    )
    phase, place = _homes(places, accepted)
    holds_phase = np.zeros(len(places), dtype=bool)
    holds_phase[place] = True
    # Where a place holds several phases, their first onset and last end count.
    first, last = np.diff(place, prepend=-1) > 0, np.diff(place, append=len(places)) > 0
    errors = np.stack(
        [
            accepted.starts[phase[first]] - outlines.starts[holds_phase],
            accepted.ends[phase[last]] - outlines.ends[holds_phase],
        ]
    )
    answers = (
        len(kept)
        + np.count_nonzero(accepted.within_ms(*columns(set(asked))) == 0)
        + np.count_nonzero(questions.within_ms(*rejected) == 0)
    )
    home = np.full(len(accepted), -1)
    home[phase] = place
    return Observations(
        arrays,
        home[accepted.starts.searchsorted(arrays.onsets, side="right") - 1],
        looked_at | accepted,
        holds_phase,
        examined,
        errors,
        arrays.subtypes[arrays.onsets.searchsorted(accepted.starts[phase[first]])],
        int(answers),
    )


def _homes(places: Candidates, phases: IntervalSet) -> tuple[Index, Index]:
    """The phases that reach into NREM, and for each the one candidate that it belongs to.

    That is the likeliest burst that it overlaps, and else the candidate that holds most of it.
    """
    parts, phase, place = phases.cut_by(places.extents)
    on_outline = (parts.starts < places.outlines.ends[place]) & (
        parts.ends > places.outlines.starts[place]
    )
    likelihood = np.where(on_outline, np.nan_to_num(places.confidence[place], nan=-1), -1)
    order = np.lexsort((parts.starts - parts.ends, -likelihood, phase))
    best = order[np.diff(phase[order], prepend=-1) > 0]
    return phase[best], place[best]


#: A reviewer is hurried once this many phases were to be expected beside the outlines, and none
#: was marked. That happens to a thorough one about once in 50 nights...
_EXPECTED = 4
#: ...and each phase that the reviewer did mark there raises that number by this much.
_EXCUSED = 3


def overlooked(
    places: Candidates, features: Series, findings: Observations, attention: Attention
) -> Mask | None:
    """The candidates beside the questions' outlines, if the reviewer does not look at them.

    Many people just accept or reject the outline. Their silence on the rest of a stretch would
    teach the model that faint phases never count, so they are asked about one candidate at a time.
    """
    usual = usual_chances(features)
    trust = {a.span: own for a, own in zip(attention.answers, attention.trust, strict=True)}
    question = _stretch_of(places, list(trust))
    examined = findings.examined & (np.array([*trust.values(), 1])[question] > 0.5)
    beside = _beside_outlines(usual, question) & examined
    enough = _EXPECTED + _EXCUSED * np.count_nonzero(findings.holds_phase & beside)
    if 2 * usual[beside].sum() < enough:  # plainly thorough, which spares a fit
        return None
    chances = fit_chances(features, findings.holds_phase, examined & ~beside)
    return beside if chances.probability[beside].sum() >= enough else None


def _beside_outlines(usual: Series, question: Index) -> Mask:
    """The candidates in the asked stretches, but for the one in each that was outlined."""
    inside = np.flatnonzero(question >= 0)
    ranked = inside[np.lexsort((-usual[inside], question[inside]))]
    beside = np.zeros(len(usual), dtype=bool)
    beside[ranked[1:][np.diff(question[ranked]) == 0]] = True
    return beside


def _stretch_of(places: Candidates, stretches: Sequence[Span]) -> Index:
    """For each candidate, the position of the stretch that holds its middle, or -1."""
    starts, ends = columns(stretches)
    order = np.append(np.argsort(starts), -1)
    position = order[starts[order[:-1]].searchsorted(places.middles, side="right") - 1]
    return np.where(places.middles < np.append(ends, 0)[position], position, -1)


def looks_at(
    places: Candidates, found: Observations, attention: Attention, unheeded: Mask | None
) -> Looks:
    """Count what was said of each candidate.

    The last answer to a question counts as the review now has it, since it may have been mended.
    """
    answers, trust = attention.answers, attention.trust
    last = {answer.span: i for i, answer in enumerate(answers)}
    question = _stretch_of(places, list(last))
    weight = np.append(trust[list(last.values())], 1)[question]
    yes, looks = weight * found.holds_phase, weight.copy()
    replaced = [i for i, answer in enumerate(answers) if last[answer.span] != i]
    if replaced:
        position = {span: n for n, span in enumerate(last)}
        asked_before = [position[answers[i].span] for i in replaced]
        looks += np.bincount(asked_before, trust[replaced], len(last) + 1)[question]
        given = sorted((span, i) for i in replaced for span in answers[i].found)
        phase, place = _homes(places, IntervalSet(*columns(span for span, _ in given)))
        for i, home in {(given[n][1], home) for n, home in zip(phase, place, strict=True)}:
            yes[home] += trust[i] * (question[home] == position[answers[i].span])
    no = np.maximum(looks - yes, 0)
    examined = found.examined
    if unheeded is not None:
        # Silence says nothing there, and so a phase that was noticed there is no fair sample.
        yes[unheeded] = no[unheeded] = 0
        examined = examined & ~(unheeded & found.holds_phase)
    sharing = np.bincount(question[(question >= 0) & (yes + no > 0)], minlength=len(last) + 1)
    exposure = (question >= 0) / np.maximum(sharing[question], 1)
    chosen = np.flatnonzero(examined)
    return Looks(chosen, yes[chosen], no[chosen], exposure[chosen])


#: A sliver shorter than this is not worth a question.
_SHORTEST_MS = 500
#: A place that holds one phase is this much less likely to hold another.
_SECOND_PHASE = 0.3


@dataclass(frozen=True, eq=False)
class UnreviewedCandidates:
    """The stretches, called openings, in which a phase may still be found.

    Most are whole candidates. The rest are what a phase, or the edge of a page, left of one.
    """

    extents: IntervalSet
    place: Index
    #: The part of the place's outline that lies in the opening; else the opening itself.
    outlines: IntervalSet
    #: What the place's probability is multiplied by.
    share: Series
    #: How far a phase here may reach before it meets settled time, or comes within 2 s of a phase.
    earliest: Times
    latest: Times

    def __len__(self) -> int:
        return len(self.place)

    def edges(self, shifts: Series, chosen: Index | slice = slice(None)) -> tuple[Times, Times]:
        """The outlines with their onsets and ends moved, as far as there is room."""
        starts, stops = self.outlines.starts[chosen], self.outlines.ends[chosen]
        earliest, latest = self.earliest[chosen], self.latest[chosen]
        onsets = np.minimum(
            starts + shifts[0].astype(np.int64), np.minimum(stops, latest) - MIN_PHASE_MS
        )
        onsets = np.maximum(onsets, earliest)
        ends = np.maximum(stops + shifts[1].astype(np.int64), onsets + MIN_PHASE_MS)
        return onsets, np.minimum(ends, latest)


def find_openings(
    places: Candidates, findings: Observations, unsettled: IntervalSet
) -> UnreviewedCandidates:
    """Cut the candidates to the `unsettled` time."""
    parts, place, stretch = places.extents.cut_by(unsettled)
    kept = parts.ends - parts.starts >= _SHORTEST_MS
    starts, ends, place, stretch = parts.starts[kept], parts.ends[kept], place[kept], stretch[kept]

    whole_onsets, whole_ends = places.outlines.starts[place], places.outlines.ends[place]
    onsets, offsets = np.maximum(whole_onsets, starts), np.minimum(whole_ends, ends)
    share = np.maximum(offsets - onsets, 0) / (whole_ends - whole_onsets)
    share *= np.where(findings.holds_phase[place], _SECOND_PHASE, 1)
    outlined = offsets - onsets >= MIN_PHASE_MS
    outlines = IntervalSet(np.where(outlined, onsets, starts), np.where(outlined, offsets, ends))

    far = np.iinfo(np.int64).max // 2
    following = findings.accepted.onsets.searchsorted(starts)
    end_before = np.append(-far, np.maximum.accumulate(findings.accepted.ends))[following]
    onset_after = np.append(findings.accepted.onsets, far)[following]
    earliest = np.maximum(unsettled.starts[stretch], end_before + MIN_PHASE_MS)
    latest = np.minimum(unsettled.ends[stretch], onset_after - MIN_PHASE_MS)
    share *= latest - earliest >= MIN_PHASE_MS
    return UnreviewedCandidates(IntervalSet(starts, ends), place, outlines, share, earliest, latest)
