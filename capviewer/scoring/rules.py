"""The rules that chain A-phases into CAP sequences (Terzano et al. 2001), in two readings."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.hypnogram import NREM_STAGES, Hypnogram
from capviewer.scoring.phases import MAX_PHASE_MS, MIN_PHASE_MS, Phase, Subtype, live
from capviewer.scoring.scoring import Lights

SUBTYPES = tuple(Subtype)
#: Two cycles, and the phase that closes the second.
MIN_PHASES_IN_SEQUENCE = 3


class Rules(StrEnum):
    PARMA = "parma"
    STRICT = "strict"


@dataclass(frozen=True)
class PhaseArrays:
    """Live phases in order of onset, as columns: the rules run after every edit."""

    onsets: NDArray[np.int64]
    ends: NDArray[np.int64]
    #: Positions in `SUBTYPES`.
    subtypes: NDArray[np.int64]

    @classmethod
    def of(cls, phases: Iterable[Phase]) -> "PhaseArrays":
        rows = [(p.onset_ms, p.end_ms, SUBTYPES.index(p.subtype)) for p in live(phases)]
        return cls(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)

    def where(self, keep: NDArray[np.bool_]) -> "PhaseArrays":
        return PhaseArrays(self.onsets[keep], self.ends[keep], self.subtypes[keep])

    def within(self, window: Lights | None) -> "PhaseArrays":
        """The phases that start in this window of analysis."""
        if window is None:
            return self
        return self.where(np.array([window.holds(t) for t in self.onsets.tolist()], dtype=bool))


@dataclass(frozen=True)
class Sequences:
    """The CAP sequences of a night, as positions in the phases that the rule set uses."""

    rules: Rules
    phases: PhaseArrays
    first: NDArray[np.intp]
    #: The phase that closes each sequence. It counts as isolated, not as CAP.
    closing: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def starts_ms(self) -> NDArray[np.int64]:
        return self.phases.onsets[self.first]

    @cached_property
    def ends_ms(self) -> NDArray[np.int64]:
        return self.phases.onsets[self.closing]

    @property
    def cap_time_ms(self) -> int:
        return int((self.ends_ms - self.starts_ms).sum())

    @property
    def in_sequence(self) -> NDArray[np.bool_]:
        """Which of `phases` open a cycle."""
        steps = np.zeros(len(self.phases.onsets), dtype=np.int64)
        steps[self.first] += 1
        steps[self.closing] -= 1
        return np.cumsum(steps) > 0

    def spans(self) -> list[tuple[int, int]]:
        return list(zip(self.starts_ms.tolist(), self.ends_ms.tolist(), strict=True))

    def between(self, start_ms: int, end_ms: int) -> list[tuple[int, int, int]]:
        """The number, start and end of each sequence that reaches into this stretch."""
        found = range(
            self.ends_ms.searchsorted(start_ms, "right"), self.starts_ms.searchsorted(end_ms)
        )
        return [(i + 1, int(self.starts_ms[i]), int(self.ends_ms[i])) for i in found]

    def number_at(self, time_ms: int) -> int | None:
        """The number, from 1, of the sequence that holds this time."""
        return next((number for number, _, _ in self.between(time_ms, time_ms + 1)), None)


def find_sequences(
    phases: Iterable[Phase] | PhaseArrays, hypnogram: Hypnogram | None, rules: Rules = Rules.PARMA
) -> Sequences:
    """Chain the live phases. Without a hypnogram, the whole night counts as NREM."""
    used = phases if isinstance(phases, PhaseArrays) else PhaseArrays.of(phases)
    if rules is Rules.STRICT:
        used = _valid(_merge_close(used), hypnogram)
    b_phases = used.onsets[1:] - used.ends[:-1]
    if rules is Rules.PARMA:
        linked = b_phases < MAX_PHASE_MS
    else:
        linked = b_phases <= MAX_PHASE_MS
        if hypnogram is not None:
            nrem_between = np.diff(hypnogram.time_until(used.onsets, NREM_STAGES))
            linked &= nrem_between == np.diff(used.onsets)
    steps = np.diff(linked.astype(np.int8), prepend=0, append=0)
    first, closing = np.flatnonzero(steps == 1), np.flatnonzero(steps == -1)
    long_enough = closing - first + 1 >= MIN_PHASES_IN_SEQUENCE
    return Sequences(rules, used, first[long_enough], closing[long_enough])


def _merge_close(phases: PhaseArrays) -> PhaseArrays:
    """Join phases under 2 s apart. The joined phase takes the subtype of its longest part."""
    if not len(phases.onsets):
        return phases
    reach = np.maximum.accumulate(phases.ends)
    opens = np.concatenate([[True], phases.onsets[1:] - reach[:-1] >= MIN_PHASE_MS])
    starts = np.flatnonzero(opens)
    longest = np.lexsort((phases.onsets - phases.ends, np.cumsum(opens)))[starts]
    ends = np.maximum.reduceat(phases.ends, starts)
    return PhaseArrays(phases.onsets[starts], ends, phases.subtypes[longest])


def _valid(phases: PhaseArrays, hypnogram: Hypnogram | None) -> PhaseArrays:
    durations = phases.ends - phases.onsets
    keep = (durations >= MIN_PHASE_MS) & (durations <= MAX_PHASE_MS)
    if hypnogram is not None:
        keep &= hypnogram.nrem_at(phases.onsets)
    return phases.where(keep)


def broken_rules(
    phase: Phase, neighbours: Iterable[Phase], hypnogram: Hypnogram | None
) -> list[str]:
    """The rules that a phase breaks, in words. Such a phase is flagged, never changed."""
    broken = []
    if phase.duration_ms < MIN_PHASE_MS:
        broken.append("under 2 s")
    if phase.duration_ms > MAX_PHASE_MS:
        broken.append("over 60 s")
    start, end = phase.onset_ms - MIN_PHASE_MS, phase.end_ms + MIN_PHASE_MS
    if any(
        other != phase and other.is_live and other.overlap_ms(start, end) for other in neighbours
    ):
        broken.append("under 2 s from its neighbour")
    if hypnogram is not None and hypnogram.stage_at(phase.onset_ms) not in NREM_STAGES:
        broken.append("outside NREM")
    return broken
