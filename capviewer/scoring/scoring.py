"""All that is scored in a night: A-phases, stages and other events."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Phase, Status
from capviewer.scoring.record import Estimate, ScoringRecord
from capviewer.scoring.spans import Span

#: The cause of a stretch that the reviewer marked as unscorable.
MARKED = "Marked by the reviewer"


class Event(NamedTuple):
    """An annotation that is neither a stage nor an A-phase: an arousal, an apnoea, lights off."""

    onset_ms: int
    end_ms: int
    label: str


class Remark(NamedTuple):
    """A reviewer's comment or flag on a moment of the night, not on a phase."""

    time_ms: int
    comment: str = ""
    flagged: bool = False


class Lights(NamedTuple):
    """When the lights went off and on. Either may be unknown, which leaves that side open."""

    off_ms: int | None = None
    on_ms: int | None = None

    def holds(self, time_ms: int) -> bool:
        after_off = self.off_ms is None or time_ms >= self.off_ms
        return after_off and (self.on_ms is None or time_ms < self.on_ms)

    def cut(self, hypnogram: Hypnogram) -> Hypnogram:
        start_ms = hypnogram.start_ms if self.off_ms is None else self.off_ms
        end_ms = hypnogram.end_ms if self.on_ms is None else self.on_ms
        return replace(hypnogram, spans=tuple(hypnogram.between(start_ms, end_ms)))

    def outside(self, start_ms: int, end_ms: int) -> list[Span]:
        """The parts of this stretch that lie before lights off or after lights on."""
        spans = [] if self.off_ms is None else [(start_ms, min(self.off_ms, end_ms))]
        spans += [] if self.on_ms is None else [(max(self.on_ms, start_ms), end_ms)]
        return [(start, end) for start, end in spans if end > start]

    def shifted(self, by_ms: int) -> "Lights":
        return Lights(*(None if time is None else time + by_ms for time in self))


@dataclass(frozen=True)
class Scoring:
    """What a scoring file or a review holds. Times count from `start`."""

    phases: tuple[Phase, ...] = ()
    hypnogram: Hypnogram | None = None
    events: tuple[Event, ...] = ()
    #: The clock at time zero, or None where the source knows no clock.
    start: datetime | None = None
    #: False when only the time of day in `start` means anything.
    date_known: bool = False
    #: What to call it in a lane or a report.
    name: str = ""
    #: How many annotations or rows the file held, of every kind.
    annotation_count: int = 0
    #: What was repaired or left out while reading.
    warnings: tuple[str, ...] = ()
    #: Time that is left out of every rate and index, labelled with its cause. It may overlap.
    unscorable: tuple[Event, ...] = ()
    remarks: tuple[Remark, ...] = ()
    #: The stretches that a reviewer went through. None where the source does not record them.
    seen: tuple[Span, ...] | None = None
    estimate: Estimate | None = None
    #: Lights off and on, where only the time between them is to be analysed.
    window: Lights | None = None
    record: ScoringRecord = field(default_factory=ScoringRecord)

    @property
    def scorer_name(self) -> str:
        """Who scored it, where that is known; else what its file is called."""
        return self.record.scorer or ("Consensus" if self.record.is_consensus else self.name)

    @property
    def known_seen(self) -> tuple[Span, ...] | None:
        """What a person is known to have gone through. None stands for the whole night.

        A file without a record is taken as complete, unless it holds unreviewed proposals or
        phases accepted in bulk: then only the phases accepted one by one count as seen.
        """
        if self.seen is not None or self.record.is_consensus:
            return self.seen
        decided = [p for p in self.phases if p.is_accepted_by_eye]
        if not all(p.is_decided_by_eye for p in self.phases):
            return tuple((p.onset_ms, p.end_ms) for p in decided)
        return None

    @property
    def flag_count(self) -> int:
        """The phases and times that are flagged for a colleague."""
        return sum(p.flagged for p in self.phases) + sum(r.flagged for r in self.remarks)

    def accepted(self) -> "Scoring":
        """The same scoring with only its accepted phases."""
        return self.keeping(Status.ACCEPTED)

    def keeping(self, *statuses: Status) -> "Scoring":
        """The same scoring with only these phases. It still says how far its review came."""
        omitted = [p.status for p in self.phases if p.status not in statuses]
        record = replace(self.record, is_begun=self.record.is_begun or Status.REJECTED in omitted)
        phases = tuple(p for p in self.phases if p.status in statuses)
        kept = replace(self, phases=phases, seen=self.known_seen, record=record)
        return kept.leaving_out(omitted.count(Status.PROPOSED))

    def leaving_out(self, unreviewed: int) -> "Scoring":
        """The same scoring, whose record says that so many more unreviewed phases are missing."""
        left_out = self.record.left_out + unreviewed
        return replace(self, record=replace(self.record, left_out=left_out))

    def in_window(self) -> "Scoring":
        """The stages inside `window`, and the phases and events that start there."""
        if self.window is None:
            return self
        return replace(
            self,
            phases=tuple(p for p in self.phases if self.window.holds(p.onset_ms)),
            hypnogram=self.hypnogram and self.window.cut(self.hypnogram),
            events=tuple(e for e in self.events if self.window.holds(e.onset_ms)),
            seen=self.known_seen,
        )

    def shifted(self, by_ms: int) -> "Scoring":
        """The same events at the same clock times, counted from a zero `by_ms` earlier."""
        return replace(
            self,
            phases=tuple(
                replace(p, onset_ms=p.onset_ms + by_ms, end_ms=p.end_ms + by_ms)
                for p in self.phases
            ),
            hypnogram=self.hypnogram and self.hypnogram.shifted(by_ms),
            events=_shifted(self.events, by_ms),
            unscorable=_shifted(self.unscorable, by_ms),
            remarks=tuple(r._replace(time_ms=r.time_ms + by_ms) for r in self.remarks),
            seen=self.seen and tuple((start + by_ms, end + by_ms) for start, end in self.seen),
            window=self.window and self.window.shifted(by_ms),
            record=self.record.shifted(by_ms),
            start=self.start and self.start - timedelta(milliseconds=by_ms),
        )


def _shifted(events: tuple[Event, ...], by_ms: int) -> tuple[Event, ...]:
    return tuple(Event(e.onset_ms + by_ms, e.end_ms + by_ms, e.label) for e in events)
