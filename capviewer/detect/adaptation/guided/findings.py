"""What a review has found out about each place."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from capviewer.detect.adaptation.guided.places import Places
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Index, IntervalSet, Span, Times, columns
from capviewer.signals.series import Mask


@dataclass(frozen=True, eq=False)
class Findings:
    #: The phases accepted one by one, in order: a row of onsets and a row of ends.
    accepted: Times
    #: The time in which nothing is left to find out.
    settled: IntervalSet
    #: The places that hold one of the accepted phases.
    holds_phase: Mask
    #: The places that may be learnt from: they were looked at, whatever they turned out to hold.
    examined: Mask
    #: For each place that holds a phase, how much later than its outline that starts and ends.
    edge_errors: Times
    answers: int


def findings_of(
    places: Places, phases: Iterable[Phase], asked: Sequence[Span], seen: Iterable[Span]
) -> Findings:
    decided = [p for p in phases if p.is_decided_by_eye]
    kept = [p for p in decided if p.is_live]
    edges = columns(sorted((p.onset_ms, p.end_ms) for p in kept))
    accepted, questions = IntervalSet.joining(*edges), IntervalSet.of(asked)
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
    return Findings(edges, looked_at | accepted, holds_phase, examined, errors, int(answers))


def _homes(places: Places, phases: IntervalSet) -> tuple[Index, Index]:
    """The phases that reach into NREM, and for each the one place that it belongs to.

    That is the likeliest candidate that it overlaps, and else the place that holds most of it.
    """
    parts, phase, place = phases.cut_by(places.extents)
    on_outline = (parts.starts < places.outlines.ends[place]) & (
        parts.ends > places.outlines.starts[place]
    )
    likelihood = np.where(on_outline, np.nan_to_num(places.confidence[place], nan=-1), -1)
    order = np.lexsort((parts.starts - parts.ends, -likelihood, phase))
    best = order[np.diff(phase[order], prepend=-1) > 0]
    return phase[best], place[best]
