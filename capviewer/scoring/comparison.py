"""Every measure of agreement between two scorings, gathered in one result."""

from dataclasses import asdict, dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.agreement import (
    CLASSES,
    Counts,
    confusion_matrix,
    second_labels,
    seconds_compared,
    seconds_in,
    seconds_of,
)
from capviewer.scoring.hypnogram import SLEEP_DEPTHS, STAGES, Hypnogram
from capviewer.scoring.independence import ComparisonBasis, independence, is_proposals, time_scored
from capviewer.scoring.matching import (
    DEFAULT_MIN_OVERLAP,
    EventAgreement,
    overlap_groups,
    per_event,
)
from capviewer.scoring.parameters import CapParameters, parameters_for
from capviewer.scoring.phases import Phase
from capviewer.scoring.ratios import ratio
from capviewer.scoring.rules import Rules, find_sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Lights, Scoring


@dataclass(frozen=True)
class SequenceAgreement:
    """Agreement on which seconds are CAP."""

    #: Seconds on which the two agree, of all that are compared.
    correctness_pct: float | None
    #: The reference's CAP seconds that the other has too.
    true_pct: float | None
    #: CAP seconds of the other alone, over the reference's CAP seconds.
    false_per_reference: float | None


@dataclass(frozen=True)
class Comparison:
    """The agreement of two scorings, on the time that `basis` states."""

    #: False when there was no hypnogram, so that every second was compared.
    nrem_only: bool
    seconds: Counts
    by_stage: dict[str, Counts]
    #: Seconds, with the reference in rows, in the order B, A1, A2, A3.
    confusion: list[list[int]]
    events: EventAgreement
    sequences: SequenceAgreement
    #: Each scoring's own figures, over the whole night.
    reference: CapParameters
    other: CapParameters
    basis: ComparisonBasis

    @property
    def class_sensitivity(self) -> dict[str, float | None]:
        rows = enumerate(zip(CLASSES, self.confusion, strict=True))
        return {name: ratio(row[i], sum(row)) for i, (name, row) in rows}

    def to_json(self) -> dict[str, Any]:
        return self.seconds.to_json() | {
            "nrem_only": self.nrem_only,
            "event_f1": self.events.f1,
            "by_stage": {stage: counts.to_json() for stage, counts in self.by_stage.items()},
            "confusion": {"classes": list(CLASSES), "seconds": self.confusion},
            "class_sensitivity": self.class_sensitivity,
            "events": asdict(self.events),
            "sequences": asdict(self.sequences),
            "reference": self.reference.to_json(),
            "other": self.other.to_json(),
            "basis": self.basis.to_json(),
        }


def compare_scorings(
    reference: Scoring,
    other: Scoring,
    rules: Rules = Rules.PARMA,
    min_overlap: float = DEFAULT_MIN_OVERLAP,
    duration_ms: int | None = None,
    hypnogram: Hypnogram | None = None,
) -> Comparison:
    """Compare two scorings that share a time axis.

    Both are judged under one hypnogram: the one given, else the reference's, else the other's.
    Time that either cannot score is left out of both, and one window of analysis holds for both.
    Only time for which both speak is compared: see `time_scored`.
    """
    pair = reference, other
    hypnogram = hypnogram or reference.hypnogram or other.hypnogram
    unscorable = (*reference.unscorable, *other.unscorable)
    window = reference.window or other.window
    reference, other = (
        replace(scoring, hypnogram=hypnogram, unscorable=unscorable, window=window).in_window()
        for scoring in _within_stages(pair, hypnogram)
    )
    hypnogram = reference.hypnogram
    time = ScorableTime(hypnogram, unscorable)
    both = (reference.phases, other.phases)
    counted = seconds_compared([*both[0], *both[1]], hypnogram, duration_ms)
    counted &= time.scorable_at(np.arange(len(counted)) * 1000 + 500)
    counted &= ~seconds_in((window or Lights()).outside(0, 1000 * len(counted)), len(counted))
    scorable = counted.copy()
    shared = np.ones(len(counted), dtype=bool)
    for spans in map(time_scored, pair):
        if spans is not None:
            shared &= seconds_in(spans, len(counted))
    counted &= shared
    basis = _basis(pair, int(counted.sum()), int(scorable.sum()), hypnogram is not None)
    events = [_scorable(phases, time) for phases in both]
    if not basis.is_whole_night:
        events = _starting_in(shared, *events)
    labels = [second_labels(phases, len(counted))[counted] for phases in both]
    sequences = (find_sequences(phases, hypnogram, rules) for phases in both)
    in_cap = [seconds_in(found.spans(), len(counted))[counted] for found in sequences]
    by_stage = {}
    if hypnogram is not None:
        codes = hypnogram.codes_at(np.flatnonzero(counted) * 1000 + 500)
        for stage in SLEEP_DEPTHS:
            here = codes == STAGES.index(stage)
            by_stage[stage.value] = Counts.of(labels[0][here] > 0, labels[1][here] > 0)
    cap = Counts.of(*in_cap)
    reference_cap = cap.both + cap.reference_only
    return Comparison(
        nrem_only=hypnogram is not None,
        seconds=Counts.of(labels[0] > 0, labels[1] > 0),
        by_stage=by_stage,
        confusion=confusion_matrix(*labels),
        events=per_event(events[0], events[1], min_overlap),
        sequences=SequenceAgreement(
            correctness_pct=ratio(cap.both + cap.neither, cap.total, 100),
            true_pct=ratio(cap.both, reference_cap, 100),
            false_per_reference=ratio(cap.other_only, reference_cap),
        ),
        reference=parameters_for(reference, rules),
        other=parameters_for(other, rules),
        basis=basis,
    )


def _within_stages(pair: tuple[Scoring, Scoring], hypnogram: Hypnogram | None) -> list[Scoring]:
    """If a scoring's own stages go on beyond these, leave out the phases that lie there.

    They would count as CAP time, while the NREM that they lie in would not count.
    """
    if hypnogram is None:
        return list(pair)
    own = [scoring.hypnogram for scoring in pair if scoring.hypnogram]
    staged = Lights(
        hypnogram.start_ms if any(h.start_ms < hypnogram.start_ms for h in own) else None,
        hypnogram.end_ms if any(h.end_ms > hypnogram.end_ms for h in own) else None,
    )
    return [replace(s, phases=tuple(p for p in s.phases if staged.holds(p.onset_ms))) for s in pair]


def _basis(
    pair: tuple[Scoring, Scoring], compared_s: int, scorable_s: int, is_staged: bool
) -> ComparisonBasis:
    names = pair[0].scorer_name or "Reference", pair[1].scorer_name or "Other"
    if names[0] == names[1]:
        names = f"{names[0]} (1)", f"{names[1]} (2)"
    proposals = tuple(compress(names, map(is_proposals, pair)))
    independent, reasons = independence(pair, names)
    time = "NREM" if is_staged else "EEG"
    return ComparisonBasis(
        names, compared_s, scorable_s, proposals, independent, tuple(reasons), time
    )


def _starting_in(
    seconds: NDArray[np.bool_], reference: list[Phase], other: list[Phase]
) -> list[list[Phase]]:
    """Both scorings' phases at the places that start in these seconds. No pair is torn apart."""
    groups = [
        group
        for group in overlap_groups(reference, other)
        if seconds[seconds_of(group.onset_ms, group.end_ms)][:1].any()
    ]
    return [[p for g in groups for p in g.reference], [p for g in groups for p in g.other]]


def _scorable(phases: tuple[Phase, ...], time: ScorableTime) -> list[Phase]:
    onsets = np.array([phase.onset_ms for phase in phases], dtype=np.int64)
    return list(compress(phases, time.scorable_at(onsets)))
