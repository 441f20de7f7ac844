"""Time that cannot be scored: gaps, and 30 s or more of bad signal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import Span
from capviewer.signals.artefacts import Fault
from capviewer.signals.series import Mask, Run, bridged, runs_of

LEAST_BAD_S = 30
#: A loose lead makes contact now and then. A break this short is too little EEG to score.
LONGEST_BREAK_S = 5


def unscorable_stretches(faults: NDArray[np.int8], gaps_ms: Sequence[Span]) -> list[Event]:
    """In order and without overlaps, each labelled with its commonest `Fault`."""
    stretches = [
        Event(start * 1000, stop * 1000, _commonest(faults[start:stop]).label)
        for start, stop in _long_runs(faults != Fault.NONE)
    ]
    gaps = [Event(*gap, Fault.GAP.label) for gap in _gaps(faults, gaps_ms)]
    # A stretch that is little more than a gap gives way to the gap, whose times are exact.
    stretches = [s for s in stretches if not any(_within(s, gap, 999) for gap in gaps)]
    return sorted(stretches + [g for g in gaps if not any(_within(g, s, 0) for s in stretches)])


def _long_runs(bad: Mask) -> list[Run]:
    runs = runs_of(bridged(bad, LONGEST_BREAK_S))
    return [(start, stop) for start, stop in runs if bad[start:stop].sum() >= LEAST_BAD_S]


def _gaps(faults: NDArray[np.int8], gaps_ms: Sequence[Span]) -> list[Span]:
    """The recording's own gaps, and the seconds in which only this channel lacks samples."""
    missing = faults == Fault.GAP
    for start_ms, end_ms in gaps_ms:
        missing[start_ms // 1000 : -(-end_ms // 1000)] = False
    return [*gaps_ms, *((start * 1000, stop * 1000) for start, stop in runs_of(missing))]


def _commonest(faults: NDArray[np.int8]) -> Fault:
    return Fault(int(np.bincount(faults[faults != Fault.NONE]).argmax()))


def _within(inner: Event, outer: Event, margin_ms: int) -> bool:
    return outer.onset_ms - margin_ms <= inner.onset_ms and inner.end_ms <= outer.end_ms + margin_ms
