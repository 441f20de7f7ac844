"""The figures of a CAP study for hundreds of drawn nights at once.

The nights are laid end to end on one long time axis, so that one call of the rules serves them all.
"""

from dataclasses import dataclass
from math import hypot

import numpy as np

from capviewer.scoring.hypnogram import DEEP_STAGES, SLEEP_DEPTHS, Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Subtype
from capviewer.scoring.ratios import HOUR_MS
from capviewer.scoring.record import Bounds
from capviewer.scoring.rules import SUBTYPES, PhaseArrays, Rules, find_sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Lights
from capviewer.scoring.spans import Times
from capviewer.signals.series import Series

#: The time from the start of one drawn night to that of the next. No recording is as long.
NIGHT_MS = 2**36
CAP_RATE = "cap_rate_pct"
#: A stage with less scorable time than this holds too few cycles for a rate.
_SHORTEST_STAGE_MS = 300_000
#: The names are the study table's.
STAGE_RATES: dict[str, tuple[Stage, ...]] = {
    **{f"cap_rate_by_stage_pct_{stage.value}": (stage,) for stage in SLEEP_DEPTHS},
    "cap_rate_n3_n4_pct": tuple(DEEP_STAGES),
}
_SUBTYPE_GROUPS = {
    **{f"subtypes_{subtype.value}": (subtype,) for subtype in Subtype},
    "a2_a3": (Subtype.A2, Subtype.A3),
}
#: The share of the drawn nights beyond each end of an interval. No reviewer follows the model
#: exactly, and it takes the middle 95 % of its nights to hold a figure nine times in ten.
_TAIL = 0.025
#: No drawn night has a surprise in it, such as two phases in one candidate. This error, times the
#: share of NREM that is still open, is added to each side of an interval, by the figure's name.
_UNFORESEEN = {CAP_RATE: 2.0, "cap_rate": 5.0, "share": 3.0, "index": 3.0, "duration": 0.7}


def bounds_of(name: str, drawn: Series, open_share: float) -> Bounds | None:
    """A figure's median over the drawn nights, and its interval. None if most nights lack it."""
    defined = drawn[np.isfinite(drawn)]
    if 2 * len(defined) < len(drawn):
        return None
    value, low, high = np.quantile(defined, [0.5, _TAIL, 1 - _TAIL]).tolist()
    more = open_share * next(error for kind, error in _UNFORESEEN.items() if kind in name)
    low, high = max(value - hypot(value - low, more), 0.0), value + hypot(high - value, more)
    # The parma rules count wake inside a sequence, so that a night's CAP rate can pass 100.
    return Bounds(value, low, min(high, 100.0) if "pct" in name and value <= 100 else high)


@dataclass(frozen=True, eq=False)
class RateRule:
    """How this review's figures are measured."""

    time: ScorableTime
    rules: Rules
    window: Lights

    def rate_pct(self, onsets: Times, ends: Times) -> float:
        """The CAP rate of one night with these phases, in any order."""
        phases = self._counted(PhaseArrays(onsets, ends, np.zeros_like(onsets)))
        found = find_sequences(phases, self.time.hypnogram, self.rules)
        return self.time.cap_rate_pct(found.starts_ms, found.ends_ms) or 0.0

    def stage_ms(self, stages: tuple[Stage, ...]) -> int:
        """The scorable time of these stages, or 0 if it is too short to give a rate."""
        whole_ms = sum(self.time.stages.stage_ms[stage] for stage in stages)
        return whole_ms if whole_ms >= _SHORTEST_STAGE_MS else 0

    def figures(self, phases: PhaseArrays, nights: int) -> dict[str, Series]:
        """Each figure's value in each night, and NaN where it has none."""
        time = self.time
        stages = _repeated(time.hypnogram, nights) if self.rules is Rules.STRICT else None
        found = find_sequences(self._counted(phases), stages, self.rules)

        def rates(clock: Times, whole_ms: int) -> Series:
            cap_ms = np.bincount(found.starts_ms // NIGHT_MS, clock[1] - clock[0], nights)
            return np.asarray(100 * cap_ms / (whole_ms or np.nan))

        edges = np.stack([found.starts_ms, found.ends_ms]) % NIGHT_MS
        figures = {CAP_RATE: rates(time.time_until(edges), time.nrem_ms)}
        for name, own in STAGE_RATES.items():
            figures[name] = rates(time.stages.time_until(edges, own), self.stage_ms(own))

        cycles = found.phases.where(found.in_sequence)
        cell = cycles.onsets // NIGHT_MS * len(SUBTYPES) + cycles.subtypes
        columns = None, time.scorable_at(cycles.onsets % NIGHT_MS), cycles.ends - cycles.onsets
        count, scorable, total_ms = (
            np.bincount(cell, column, nights * len(SUBTYPES)).reshape(nights, -1)
            for column in columns
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            for name, group in _SUBTYPE_GROUPS.items():
                is_own = np.isin(SUBTYPES, group)
                figures[f"{name}_index"] = scorable @ is_own * HOUR_MS / time.nrem_ms
                figures[f"{name}_share_pct"] = 100 * (count @ is_own) / count.sum(axis=1)
                figures[f"{name}_mean_duration_s"] = total_ms @ is_own / (count @ is_own) / 1000
        return figures

    def _counted(self, phases: PhaseArrays) -> PhaseArrays:
        """In order, and without those that start outside the window of analysis."""
        order = np.argsort(phases.onsets, kind="stable")
        if self.window != Lights():
            off, on = self.window
            onsets = phases.onsets[order] % NIGHT_MS
            order = order[(onsets >= (off or 0)) & (onsets < (NIGHT_MS if on is None else on))]
        return PhaseArrays(phases.onsets[order], phases.ends[order], phases.subtypes[order])


def _repeated(hypnogram: Hypnogram | None, nights: int) -> Hypnogram:
    """The NREM of each night in turn, which is all that the strict rules ask of the stages."""
    nrem = ScorableTime(hypnogram).nrem_spans
    spans: list[StageSpan] = []
    for start_ms in range(0, nights * NIGHT_MS, NIGHT_MS):
        for onset_ms, end_ms in nrem:
            before = spans[-1].end_ms if spans else 0
            spans.append(StageSpan(before, start_ms + onset_ms, Stage.W))
            spans.append(StageSpan(start_ms + onset_ms, start_ms + end_ms, Stage.N2))
    return Hypnogram(tuple(spans))
