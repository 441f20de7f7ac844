"""Put a scoring on the time axis of a recording, or of another scoring."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from capviewer.formats.options import OptionNeeded, seconds_text
from capviewer.formats.tables.cells import DAY_MS, shortest_step
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import Span, total_ms
from capviewer.wording import duration

_MS = timedelta(milliseconds=1)
#: Clock times in a table are cut or rounded to the second.
_CLOCK_SLACK_MS = 1_500
#: A scoring without a clock may run this far past the recording, or a tenth of its length.
_OVERRUN_MS = 120_000


class ScoringMisfit(OptionNeeded):
    """The scoring does not lie where the recording does."""

    def __init__(self, message: str, stages: Hypnogram | None = None, offset_ms: int = 0) -> None:
        super().__init__(message)
        #: Its stages on their own time axis, and where that axis was put.
        self.stages, self.offset_ms = stages, offset_ms


@dataclass(frozen=True)
class RoughlyClocked(Scoring):
    """A scoring that counts from a recording's start, and knows that start only to the second."""


def place(
    scoring: Scoring,
    start: datetime | None,
    date_known: bool,
    duration_ms: int | None,
    offset_ms: int | None = None,
) -> Scoring:
    """The scoring, counted from `start`. `offset_ms` says where its zero lies, whatever the clocks.

    A warning says how much lies outside `duration_ms`. Cutting that off is left to the caller.
    """
    span = _span(scoring)
    notes: list[str] = []
    chosen = offset_ms is not None
    clocked = False
    if offset_ms is None:
        offset_ms = 0
        if span and start and scoring.start:
            clocked = True
            offset_ms = _offset_by_clock(scoring, span, start, date_known, duration_ms, notes)
        elif span and scoring.start and duration_ms is not None:
            notes.append("The recording has no start time, so both were taken to begin together.")
    if span and duration_ms is not None:
        first, last = span[0] + offset_ms, span[1] + offset_ms
        if chosen:
            fits = first <= duration_ms and last >= 0
        else:
            overrun = not clocked and last - duration_ms > max(_OVERRUN_MS, duration_ms / 10)
            fits = _fits(span, offset_ms, duration_ms) and not overrun
        if not fits:
            message = _misfit(scoring, first, last, start, duration_ms)
            raise ScoringMisfit(message, scoring.hypnogram, offset_ms)
        notes += _coverage(scoring, offset_ms, duration_ms, clocked or chosen)
    placed = scoring.shifted(offset_ms) if offset_ms else scoring
    if start:
        placed = replace(placed, start=start, date_known=date_known)
    return replace(placed, warnings=(*scoring.warnings, *notes))


def zero_of(scoring: Scoring, start: datetime | None, date_known: bool, duration_ms: int) -> int:
    """Where `place` puts the scoring's zero when no offset is given, whether it fits or not."""
    span = _span(scoring)
    if not (span and start and scoring.start):
        return 0
    return _offset_by_clock(scoring, span, start, date_known, duration_ms, [])


def place_on_scoring(scoring: Scoring, other: Scoring, offset_ms: int | None = None) -> Scoring:
    """The scoring on the axis of `other`. Where only one has a clock, shared stages align them."""
    if offset_ms is None and (scoring.start is None) != (other.start is None):
        offset_ms = _offset_by_stages(scoring.hypnogram, other.hypnogram)
        if offset_ms:
            note = f"It was moved by {seconds_text(offset_ms)} s, where the two hypnograms match."
            scoring = replace(scoring, warnings=(*scoring.warnings, note))
    return place(scoring, other.start, other.date_known, None, offset_ms)


def with_pauses(span: Span, pauses_ms: Sequence[tuple[int, int]]) -> Span:
    """The true times of a span that was counted without these pauses, each a place and a length."""
    onset_ms = span[0] + sum(length for at, length in pauses_ms if at <= span[0])
    return onset_ms, max(onset_ms, span[1] + sum(n for at, n in pauses_ms if at < span[1]))


def around_gaps(scoring: Scoring, gaps_ms: Sequence[Span], duration_ms: int) -> Scoring:
    """Put a recording's gaps into a scoring without a clock, if it was made without them.

    Many programs show a paused recording's parts end to end. Their stages are then as long as the
    stored signal, and all that follows a gap would lie too early.
    """
    stages, lost_ms = scoring.hypnogram, total_ms(gaps_ms)
    if scoring.start or stages is None or lost_ms <= 2 * stages.epoch_ms:
        return scoring
    if abs(stages.end_ms - (duration_ms - lost_ms)) > stages.epoch_ms:
        return scoring
    pauses = [(a - total_ms(gaps_ms[:i]), b - a) for i, (a, b) in enumerate(gaps_ms)]

    def moved(item: Any) -> dict[str, Any]:
        onset_ms, end_ms = with_pauses((item.onset_ms, item.end_ms), pauses)
        return {"onset_ms": onset_ms, "end_ms": end_ms}

    note = (
        f"Its stages are as long as the recording without its gaps ({duration(lost_ms)}), so all "
        "that follows a gap was moved by the gap's length. --offset 0 takes it as it stands."
    )
    return replace(
        scoring,
        hypnogram=replace(stages, spans=tuple(s._replace(**moved(s)) for s in stages.spans)),
        phases=tuple(replace(phase, **moved(phase)) for phase in scoring.phases),
        events=tuple(event._replace(**moved(event)) for event in scoring.events),
        unscorable=tuple(event._replace(**moved(event)) for event in scoring.unscorable),
        warnings=(*scoring.warnings, note),
    )


def _span(scoring: Scoring) -> tuple[int, int] | None:
    """The time from the first to the last thing scored. Events count only if nothing else does."""
    spans = scoring.hypnogram.spans if scoring.hypnogram else ()
    staged = [span for span in spans if span.stage is not Stage.UNSCORED]
    times = [(item.onset_ms, item.end_ms) for item in staged]
    times += [(phase.onset_ms, phase.end_ms) for phase in scoring.phases]
    times = times or [(event.onset_ms, event.end_ms) for event in scoring.events]
    return (min(t[0] for t in times), max(t[1] for t in times)) if times else None


def _overlap(span: tuple[int, int], offset_ms: int, duration_ms: int) -> int:
    return min(span[1] + offset_ms, duration_ms) - max(span[0] + offset_ms, 0)


def _fits(span: tuple[int, int], offset_ms: int, duration_ms: int) -> bool:
    """Whether half of the scoring or of the recording, whichever is shorter, lies in the other."""
    return 2 * _overlap(span, offset_ms, duration_ms) >= min(span[1] - span[0], duration_ms)


def _offset_by_clock(
    scoring: Scoring,
    span: tuple[int, int],
    start: datetime,
    date_known: bool,
    duration_ms: int | None,
    notes: list[str],
) -> int:
    assert scoring.start is not None
    by_date = round((scoring.start - start) / _MS)
    nearest = shortest_step(by_date)
    rough = isinstance(scoring, RoughlyClocked)
    if rough and abs(nearest) < _CLOCK_SLACK_MS:
        return 0
    if duration_ms is None:
        return nearest
    dated = date_known and scoring.date_known
    if dated and _fits(span, by_date, duration_ms):
        return by_date
    # Dates are often anonymised, and not alike in both files, so the time of day decides.
    days = range(-(span[1] // DAY_MS) - 1, (duration_ms - span[0]) // DAY_MS + 2)
    offsets = [nearest + day * DAY_MS for day in days]
    best = max(offsets, key=lambda o: (_overlap(span, o, duration_ms), -abs(o)))
    equal = [o for o in offsets if _fits(span, o, duration_ms) and o != best]
    if abs(nearest) < _CLOCK_SLACK_MS and _fits(span, nearest, duration_ms):
        best, equal = nearest, []
    if rough and not _fits(span, best, duration_ms):
        notes.append("Its clock times are not this recording's, so only its onsets were used.")
        return 0
    if rough:
        notes.append(
            f"By its clock times its onsets count from {seconds_text(best)} s into the recording, "
            "and it was placed there. --offset 0 takes the onsets as they stand."
        )
    if dated:
        notes.append(
            f"It is dated {scoring.start:%Y-%m-%d} and the recording {start:%Y-%m-%d}. "
            "It was placed by the time of day."
        )
    if equal:
        notes.append(
            f"It fits more than one day of the recording and was placed at {seconds_text(best)} s. "
            f"For another day, use --offset {' or '.join(map(seconds_text, equal))}."
        )
    return best


def _offset_by_stages(own: Hypnogram | None, other: Hypnogram | None) -> int | None:
    """The shift that makes two copies of one hypnogram coincide, if there is one."""
    if not (own and other and len(own.spans) > 3 and len(other.spans) > 3):
        return None
    times = np.arange(own.start_ms, own.end_ms, own.epoch_ms, dtype=np.int64) + own.epoch_ms // 2
    stages = own.codes_at(times)
    shifts = {b.end_ms - a.end_ms for a in own.spans[:8] for b in other.spans[:8]}
    agreement = {s: float(np.mean(other.codes_at(times + s) == stages)) for s in shifts}
    best = max(agreement, key=lambda shift: (agreement[shift], -abs(shift)))
    return best if agreement[best] > 0.95 else None


def _coverage(scoring: Scoring, offset_ms: int, duration_ms: int, anchored: bool) -> list[str]:
    notes = []
    outside = sum(not -offset_ms <= p.onset_ms < duration_ms - offset_ms for p in scoring.phases)
    if outside:
        notes.append(f"{outside} of its A-phases lie outside the recording, and are left out.")
    hypnogram = scoring.hypnogram
    if hypnogram is None:
        return notes
    inside = hypnogram.between(-offset_ms, duration_ms - offset_ms)
    staged_ms = sum(s.end_ms - s.onset_ms for s in inside if s.stage is not Stage.UNSCORED)
    lost_ms = sum(hypnogram.stage_ms.values()) - hypnogram.stage_ms[Stage.UNSCORED] - staged_ms
    if lost_ms > hypnogram.epoch_ms:
        notes.append(f"{duration(lost_ms)} of its stages lie outside the recording.")
    if not anchored and hypnogram.end_ms < 0.9 * duration_ms - hypnogram.epoch_ms:
        notes.append(
            f"Its stages end at {duration(hypnogram.end_ms)} and the recording at "
            f"{duration(duration_ms)}. If they begin later than it does, use --offset; if their "
            f"epochs are not {seconds_text(hypnogram.epoch_ms)} s long, use --epoch."
        )
    return notes


def _misfit(
    scoring: Scoring, first: int, last: int, start: datetime | None, duration_ms: int
) -> str:
    def words(begin: int, end: int, clock: datetime | None) -> str:
        if clock is None:
            return f"{duration(begin)} to {duration(end)}"
        since, until = clock + begin * _MS, clock + end * _MS
        return f"{since:%H:%M:%S} to {until:%H:%M:%S} (lasting {duration(end - begin)})"

    clock = start if scoring.start else None
    epoch = " If its epochs have another length, give --epoch SECONDS." if not scoring.start else ""
    return (
        f"{scoring.name or 'The scoring'} does not fit the recording: it runs from "
        f"{words(first, last, clock)}, and the recording from {words(0, duration_ms, clock)}. "
        "If they do belong together, say with --offset SECONDS how long after the recording "
        f"the scoring starts.{epoch if scoring.hypnogram else ''}"
    )
