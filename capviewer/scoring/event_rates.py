"""Scored events by where they start: in an A-phase, in a B-phase or outside CAP."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.event_labels import EventKind, kind_of
from capviewer.scoring.ratios import per_hour
from capviewer.scoring.rules import Sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import Times, columns, joined


class Place(StrEnum):
    """The first three share out scorable NREM. The last is a part of the third."""

    A_PHASE = "a_phase"
    B_PHASE = "b_phase"
    OUTSIDE_CAP = "outside_cap"
    ISOLATED_A_PHASE = "isolated_a_phase"


@dataclass(frozen=True)
class EventRates:
    """The events of one kind, by `Place`."""

    #: All of them, also those in wake, REM or unscorable time, which have no place.
    scored: int
    count: dict[str, int]
    per_hour: dict[str, float | None]


class EventPlaces:
    """A night's scorable NREM, cut at every edge of a phase. A sequence's edges are among them."""

    def __init__(self, found: Sequences, time: ScorableTime) -> None:
        self._found, self._stages = found, time.stages
        onsets, ends = found.phases.onsets, found.phases.ends
        self._phases = columns(joined(zip(onsets.tolist(), ends.tolist(), strict=True)))
        cuts = np.unique(np.concatenate([onsets, ends, [time.stages.start_ms, time.stages.end_ms]]))
        self.time_ms = {
            place: time.stage_time_ms(cuts[:-1][here], cuts[1:][here])
            for place, here in self._at(cuts[:-1]).items()
        }

    def rates(self, events: Iterable[Event]) -> dict[str, EventRates]:
        """The rates of each kind of event that the night has."""
        onsets: dict[EventKind, list[int]] = {kind: [] for kind in EventKind}
        # EDF+ lists an event once for each of its channels, which it names after "@@".
        for event in {e._replace(label=e.label.partition("@@")[0]) for e in events}:
            if kind := kind_of(event.label):
                onsets[kind].append(event.onset_ms)
        return {kind.value: self._rates(times) for kind, times in onsets.items() if times}

    def _rates(self, onsets_ms: Sequence[int]) -> EventRates:
        times = np.array(onsets_ms, dtype=np.int64)
        places = self._at(times[self._stages.nrem_at(times)])
        count = {place: int(here.sum()) for place, here in places.items()}
        rates = {place: per_hour(count[place], self.time_ms[place]) for place in count}
        return EventRates(len(times), count, rates)

    def _at(self, times: Times) -> dict[str, NDArray[np.bool_]]:
        in_phase = _inside(times, *self._phases)
        in_cap = _inside(times, self._found.starts_ms, self._found.ends_ms)
        return {
            Place.A_PHASE.value: in_cap & in_phase,
            Place.B_PHASE.value: in_cap & ~in_phase,
            Place.OUTSIDE_CAP.value: ~in_cap,
            Place.ISOLATED_A_PHASE.value: ~in_cap & in_phase,
        }


def _inside(times: Times, starts: Times, ends: Times) -> NDArray[np.bool_]:
    return np.asarray(starts.searchsorted(times, "right") > ends.searchsorted(times, "right"))
