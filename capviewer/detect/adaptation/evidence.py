"""What a review says about its reviewer, and how many corrections it would ask of proposals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.agreement import second_labels, seconds_in, seconds_of
from capviewer.scoring.phases import MIN_PHASE_MS, Phase
from capviewer.signals.series import Mask, mask_of, widened

#: One row for each phase: its onset and end, in seconds.
Edges = NDArray[np.floating]

#: An edge this far off needs moving, as a comparison then marks "different duration".
_TOLERANCE_S = MIN_PHASE_MS / 1000


@dataclass(frozen=True, eq=False)
class Evidence:
    """The part of a review that can be learnt from."""

    #: The phases that the reviewer accepted one by one, in order.
    phases: Sequence[Phase]
    #: The seconds that the reviewer has decided on, as A-phase or as background.
    judged: Mask

    @classmethod
    def of(
        cls, phases: Sequence[Phase], seen: Sequence[tuple[int, int]], usable: Mask
    ) -> "Evidence":
        def seconds(these: Iterable[Phase]) -> Mask:
            return seconds_in(((p.onset_ms, p.end_ms) for p in these), len(usable))

        decided = sorted(p for p in phases if p.is_decided_by_eye)
        # Where an unreviewed phase really starts and ends is as unknown as whether it is one.
        undecided = widened(seconds(p for p in phases if not p.is_decided_by_eye), 2, 2)
        judged = (seconds_in(seen, len(usable)) & ~undecided) | seconds(decided)
        judged &= usable
        return cls([p for p in decided if p.is_live], judged).within(judged)

    def within(self, part: Mask) -> "Evidence":
        judged = self.judged & part
        kept = [p for p in self.phases if judged[seconds_of(p.onset_ms, p.end_ms)].any()]
        return Evidence(kept, judged)

    def folds(self, count: int) -> list[Mask]:
        """Consecutive parts of the night with equally many phases, cut between two phases."""
        firsts = [len(self.phases) * fold // count for fold in range(1, count)]
        cuts = [round((self.edges[i - 1, 1] + self.edges[i, 0]) / 2) for i in firsts]
        bounds = [0, *cuts, len(self.judged)]
        return [mask_of([(bounds[i], bounds[i + 1])], len(self.judged)) for i in range(count)]

    @cached_property
    def edges(self) -> Edges:
        return _edges_of(self.phases)

    @cached_property
    def in_phase(self) -> Mask:
        return second_labels(self.phases, len(self.judged)) > 0

    @cached_property
    def _judged_before(self) -> NDArray[np.int64]:
        return np.concatenate([[0], np.cumsum(self.judged)])

    def corrections(self, proposals: Sequence[Phase]) -> NDArray[np.int64]:
        """For each minute of the night, the corrections that these proposals would need."""
        proposed = _edges_of(proposals)
        costs = np.append(self._for_each_phase(proposals), self._for_each_proposal(proposed))
        minutes = np.append(self.edges[:, 0], proposed[:, 0]).astype(np.intp) // 60
        return np.bincount(minutes, costs, len(self.judged) // 60 + 1).astype(np.int64)

    def _for_each_phase(self, proposals: Sequence[Phase]) -> list[int]:
        """Each phase's corrections: one to add or redraw it, and one to change its subtype."""
        proposed, costs = _edges_of(proposals), []
        for phase, edges, first, stop in zip(
            self.phases, self.edges, *_overlapping(self.edges, proposed), strict=True
        ):
            if stop <= first:
                costs.append(1)
                continue
            moves = np.abs(edges - (proposed[first, 0], proposed[stop - 1, 1])) >= _TOLERANCE_S
            retype = proposals[first].subtype is not phase.subtype
            costs.append(int(stop - first > 1 or moves.any()) + retype)
        return costs

    def _for_each_proposal(self, proposed: Edges) -> Mask:
        """Which proposals have to be rejected, since the reviewer has background there."""
        first, stop = _overlapping(proposed, self.edges)
        onsets, ends = np.clip(proposed.astype(np.intp), 0, len(self.judged)).T
        judged_s = self._judged_before[ends] - self._judged_before[onsets]
        return np.asarray((stop <= first) & (2 * judged_s > ends - onsets))


def _edges_of(phases: Sequence[Phase]) -> Edges:
    return np.array([(p.onset_ms, p.end_ms) for p in phases], dtype=float).reshape(-1, 2) / 1000


def _overlapping(these: Edges, others: Edges) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each of these, the range of the others that it overlaps."""
    return (
        np.searchsorted(others[:, 1], these[:, 0], side="right"),
        np.searchsorted(others[:, 0], these[:, 1], side="left"),
    )
