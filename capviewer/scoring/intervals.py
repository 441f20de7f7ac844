"""How long it takes from one A-phase to the next."""

from dataclasses import dataclass

import numpy as np

from capviewer.scoring.hypnogram import NREM_STAGES
from capviewer.scoring.rules import SUBTYPES, PhaseArrays
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.spans import Times

_BIN_S = 5
#: An A-phase and its B-phase last a minute each at most.
_LONGEST_S = 120
#: The name of the histogram that takes no notice of subtypes.
ANY_SUBTYPE = "all"

INTERVAL_RULE = (
    "From the onset of an A-phase to that of the next of the same subtype, "
    "where only scorable NREM lies between them."
)


@dataclass(frozen=True)
class Intervals:
    """Histograms, under the keys A1, A2, A3 and `ANY_SUBTYPE`. See `INTERVAL_RULE`."""

    #: A bin holds its lower edge and not its upper one.
    edges_s: list[int]
    counts: dict[str, list[int]]
    #: How many intervals lie beyond the last bin.
    longer: dict[str, int]
    median_s: dict[str, float | None]


def intervals_between(phases: PhaseArrays, time: ScorableTime) -> Intervals:
    onsets = {s.value: phases.onsets[phases.subtypes == code] for code, s in enumerate(SUBTYPES)}
    onsets[ANY_SUBTYPE] = phases.onsets
    found = {name: _intervals_ms(times, time) for name, times in onsets.items()}
    bins = _LONGEST_S // _BIN_S
    counts = {
        name: np.bincount(np.minimum(ms // (1000 * _BIN_S), bins), minlength=bins + 1).tolist()
        for name, ms in found.items()
    }
    return Intervals(
        edges_s=list(range(0, _LONGEST_S + 1, _BIN_S)),
        counts={name: row[:-1] for name, row in counts.items()},
        longer={name: row[-1] for name, row in counts.items()},
        median_s={n: float(np.median(ms)) / 1000 if len(ms) else None for n, ms in found.items()},
    )


def _intervals_ms(onsets: Times, time: ScorableTime) -> Times:
    """Without a hypnogram, all scorable time counts as NREM."""
    counted = (
        time.stages.time_until(onsets, NREM_STAGES) if time.hypnogram else time.time_until(onsets)
    )
    intervals = np.diff(onsets)
    return np.asarray(intervals[np.diff(counted) == intervals])
