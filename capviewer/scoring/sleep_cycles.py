"""The NREM–REM cycles of a night."""

from typing import NamedTuple

from capviewer.scoring.hypnogram import NREM_STAGES, Hypnogram, Stage

_MIN_NREM_MS = 15 * 60_000
_MIN_REM_MS = 5 * 60_000

#: Labs differ in this rule, so it is shown wherever figures by cycle are.
CYCLE_RULE = (
    "A sleep cycle is at least 15 min of NREM and the REM period that follows. REM episodes with "
    "under 15 min of NREM between them are one period, which needs 5 min of REM unless it ends the "
    "first cycle. A last 15 min or more of NREM without such a period is an incomplete cycle."
)


class SleepCycle(NamedTuple):
    start_ms: int
    end_ms: int
    #: False if the night ends before the cycle's REM period.
    complete: bool


class _RemPeriod(NamedTuple):
    end_ms: int
    rem_ms: int
    #: The night's NREM before this period starts.
    nrem_before_ms: int


def sleep_cycles(hypnogram: Hypnogram) -> list[SleepCycle]:
    """The night's sleep cycles. Each starts with the first NREM after the one before it."""
    nrem = [span for span in hypnogram.spans if span.stage in NREM_STAGES]
    cycles: list[SleepCycle] = []
    for period in _rem_periods(hypnogram):
        if period.nrem_before_ms >= _MIN_NREM_MS and (period.rem_ms >= _MIN_REM_MS or not cycles):
            cycles.append(SleepCycle(nrem[0].onset_ms, period.end_ms, complete=True))
            nrem = [span for span in nrem if span.onset_ms >= period.end_ms]
    if sum(span.end_ms - span.onset_ms for span in nrem) >= _MIN_NREM_MS:
        cycles.append(SleepCycle(nrem[0].onset_ms, nrem[-1].end_ms, complete=False))
    return cycles


def _rem_periods(hypnogram: Hypnogram) -> list[_RemPeriod]:
    periods: list[_RemPeriod] = []
    nrem_ms = nrem_since_rem_ms = 0
    for onset_ms, end_ms, stage in hypnogram.spans:
        length_ms = end_ms - onset_ms
        if stage in NREM_STAGES:
            nrem_ms += length_ms
            nrem_since_rem_ms += length_ms
        elif stage is Stage.R:
            if periods and nrem_since_rem_ms < _MIN_NREM_MS:
                last = periods.pop()
                periods.append(last._replace(end_ms=end_ms, rem_ms=last.rem_ms + length_ms))
            else:
                periods.append(_RemPeriod(end_ms, length_ms, nrem_ms))
            nrem_since_rem_ms = 0
    return periods
