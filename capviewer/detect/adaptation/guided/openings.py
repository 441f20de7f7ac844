"""The parts of places in which a phase may still be found."""

from dataclasses import dataclass

import numpy as np

from capviewer.detect.adaptation.guided.findings import Findings
from capviewer.detect.adaptation.guided.places import Places
from capviewer.scoring.phases import MIN_PHASE_MS
from capviewer.scoring.spans import Index, IntervalSet, Times
from capviewer.signals.series import Series

#: A sliver shorter than this is not worth a question.
_SHORTEST_MS = 500
#: A place that holds one phase is this much less likely to hold another.
_SECOND_PHASE = 0.3


@dataclass(frozen=True, eq=False)
class Openings:
    """Most are whole places. The rest are what a phase, or the edge of a page, left of one."""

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


def find_openings(places: Places, findings: Findings, scorable: IntervalSet) -> Openings:
    unsettled = scorable - findings.settled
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
    following = findings.accepted[0].searchsorted(starts)
    end_before = np.append(-far, np.maximum.accumulate(findings.accepted[1]))[following]
    onset_after = np.append(findings.accepted[0], far)[following]
    earliest = np.maximum(unsettled.starts[stretch], end_before + MIN_PHASE_MS)
    latest = np.minimum(unsettled.ends[stretch], onset_after - MIN_PHASE_MS)
    share *= latest - earliest >= MIN_PHASE_MS
    return Openings(IntervalSet(starts, ends), place, outlines, share, earliest, latest)
