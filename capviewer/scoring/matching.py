"""Agreement of two scorings event by event."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean
from typing import NamedTuple

import numpy as np

from capviewer.scoring.phases import MIN_PHASE_MS, Phase, live
from capviewer.scoring.ratios import ratio
from capviewer.scoring.spans import Timeline

#: Two phases match when they share this much of the time that either covers.
DEFAULT_MIN_OVERLAP = 0.2
#: Largo et al. 2005 count any overlap of at least this as a hit.
LARGO_OVERLAP_MS = 250


class Difference(StrEnum):
    """How a scoring differs from the reference at one place (Mariani et al. 2012, Figure 8)."""

    COINCIDES = "coincides"
    DURATION = "different duration"
    SUBTYPE = "different subtype"
    SPLIT = "split"
    MERGED = "merged"
    MISSED = "missed"
    EXTRA = "extra"


class Group(NamedTuple):
    """The phases of two scorings that overlap one another, directly or through others."""

    onset_ms: int
    end_ms: int
    reference: tuple[Phase, ...]
    other: tuple[Phase, ...]

    @property
    def marks(self) -> tuple[Difference, ...]:
        if not self.other:
            return (Difference.MISSED,)
        if not self.reference:
            return (Difference.EXTRA,)
        marks = []
        if len(self.other) != len(self.reference):
            marks.append(
                Difference.SPLIT if len(self.other) > len(self.reference) else Difference.MERGED
            )
            retyped = {p.subtype for p in self.reference} != {p.subtype for p in self.other}
        else:
            pairs = list(zip(self.reference, self.other, strict=True))
            if any(_edge_error_ms(*pair) >= MIN_PHASE_MS for pair in pairs):
                marks.append(Difference.DURATION)
            retyped = any(a.subtype is not b.subtype for a, b in pairs)
        if retyped:
            marks.append(Difference.SUBTYPE)
        return tuple(marks) or (Difference.COINCIDES,)

    @property
    def agrees(self) -> bool:
        return self.marks == (Difference.COINCIDES,)


def overlap_groups(reference: Iterable[Phase], other: Iterable[Phase]) -> Iterator[Group]:
    """The live phases of both scorings, grouped by overlap, in order of time."""
    tagged = [(p, side) for side, phases in enumerate((reference, other)) for p in live(phases)]
    tagged.sort(key=lambda item: item[0].onset_ms)
    sides: tuple[list[Phase], list[Phase]] = ([], [])
    onset = end = 0
    for phase, side in tagged:
        if any(sides) and phase.onset_ms >= end:
            yield Group(onset, end, tuple(sides[0]), tuple(sides[1]))
            sides = ([], [])
        if not any(sides):
            onset, end = phase.onset_ms, phase.end_ms
        end = max(end, phase.end_ms)
        sides[side].append(phase)
    if any(sides):
        yield Group(onset, end, tuple(sides[0]), tuple(sides[1]))


def groups_between(
    reference: Timeline[Phase], other: Timeline[Phase], start_ms: int, end_ms: int
) -> list[Group]:
    """The groups that reach into this stretch, whole, without going through the night."""
    span = None
    reach = start_ms, end_ms
    while reach != span:
        span = reach
        groups = list(overlap_groups(reference.between(*span), other.between(*span)))
        if groups:
            reach = min(span[0], groups[0].onset_ms), max(span[1], groups[-1].end_ms)
    return [group for group in groups if group.end_ms > start_ms and group.onset_ms < end_ms]


@dataclass(frozen=True)
class EventAgreement:
    """Errors are the other's time minus the reference's. None is undefined."""

    min_overlap: float
    in_reference: int
    in_other: int
    matched: int
    precision: float | None
    recall: float | None
    f1: float | None
    onset_bias_s: float | None
    onset_error_s: float | None
    end_bias_s: float | None
    end_error_s: float | None
    #: Largo's two sensitivities: the share of each scoring's phases that the other touches.
    largo_auto_visual: float | None
    largo_visual_auto: float | None
    marks: dict[str, int]


def per_event(
    reference: Iterable[Phase], other: Iterable[Phase], min_overlap: float = DEFAULT_MIN_OVERLAP
) -> EventAgreement:
    """Match phases one to one, where intersection over union is at least `min_overlap`."""
    groups = list(overlap_groups(reference, other))
    pairs = [pair for group in groups for pair in _match(group, min_overlap)]
    in_reference = sum(len(g.reference) for g in groups)
    in_other = sum(len(g.other) for g in groups)
    onsets = [(b.onset_ms - a.onset_ms) / 1000 for a, b in pairs]
    ends = [(b.end_ms - a.end_ms) / 1000 for a, b in pairs]
    marks = [mark for group in groups for mark in group.marks]
    return EventAgreement(
        min_overlap=min_overlap,
        in_reference=in_reference,
        in_other=in_other,
        matched=len(pairs),
        precision=ratio(len(pairs), in_other),
        recall=ratio(len(pairs), in_reference),
        f1=ratio(2 * len(pairs), in_reference + in_other),
        onset_bias_s=fmean(onsets) if pairs else None,
        onset_error_s=fmean(map(abs, onsets)) if pairs else None,
        end_bias_s=fmean(ends) if pairs else None,
        end_error_s=fmean(map(abs, ends)) if pairs else None,
        largo_auto_visual=ratio(sum(_touched(g.reference, g.other) for g in groups), in_reference),
        largo_visual_auto=ratio(sum(_touched(g.other, g.reference) for g in groups), in_other),
        marks={mark.value: marks.count(mark) for mark in Difference},
    )


def _match(group: Group, min_overlap: float) -> list[tuple[Phase, Phase]]:
    """As many pairs as can be made, and of those pairings the one that overlaps most."""
    if not group.reference or not group.other:
        return []
    overlaps = np.array([[_overlap(a, b) for b in group.other] for a in group.reference])
    allowed = (overlaps >= min_overlap) & (overlaps > 0)
    weights = np.where(allowed, len(group.other) + overlaps, 0)
    if min(weights.shape) == 1:
        best = [divmod(int(weights.argmax()), weights.shape[1])]
    else:
        from scipy.optimize import linear_sum_assignment

        best = list(zip(*linear_sum_assignment(weights, maximize=True), strict=True))
    return [(group.reference[i], group.other[j]) for i, j in best if allowed[i, j]]


def _overlap(a: Phase, b: Phase) -> float:
    shared = a.overlap_ms(b.onset_ms, b.end_ms)
    return ratio(shared, a.duration_ms + b.duration_ms - shared) or 0.0


def _touched(phases: Iterable[Phase], by: tuple[Phase, ...]) -> int:
    return sum(
        any(p.overlap_ms(q.onset_ms, q.end_ms) >= LARGO_OVERLAP_MS for q in by) for p in phases
    )


def _edge_error_ms(a: Phase, b: Phase) -> int:
    return max(abs(a.onset_ms - b.onset_ms), abs(a.end_ms - b.end_ms))
