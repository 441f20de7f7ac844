"""A column of clock times as times from the start: across midnight and a change of the clocks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from capviewer.errors import InputError
from capviewer.formats.annotations.entry import Guess
from capviewer.formats.annotations.labels import folded
from capviewer.formats.options import quoted, seconds_text
from capviewer.formats.tables.cells import (
    DAY_MS,
    Moment,
    across_midnight,
    clock_at,
    is_number,
    is_real,
    number,
    parse_day,
    parse_moment,
    settle_days,
    shortest_step,
    since_midnight_ms,
)
from capviewer.formats.tables.grid import Column, Role, Table, is_stage_label
from capviewer.formats.tables.layout import Preamble
from capviewer.scoring.ratios import HOUR_MS

_SAYS_ELAPSED = re.compile(r"elapsed|relative|from start|since|verstrichen")
_SAYS_CLOCK = re.compile(r"clock|heure|uhrzeit|\bhora\b|\bora\b|time of day")


@dataclass
class Times:
    onsets_ms: list[int]
    durations_ms: list[int | None] = field(default_factory=list)
    start: datetime | None = None
    date_known: bool = False
    #: `start` was worked out from clock times beside the onsets, and is good to the second.
    rough: bool = False
    #: Which of `TIME_UNITS` the time column was taken to hold.
    unit: str | None = None
    #: The epoch length, if the user or the file states it or it had to be guessed.
    epoch_ms: int | None = None
    warnings: list[str] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)


def from_clock(
    table: Table, column: Column, moments: list[Moment], preamble: Preamble, unit: str | None
) -> Times:
    for dates in table.having(Role.DATE)[:1]:
        days = [parse_day(re.sub(r"[ T]00:00:00.*", "", v)) for v in table.values(dates)]
        # A column that repeats one date across midnight is the study's date, not the row's.
        if all(days) and (len(set(days)) > 1 or not _cross_midnight(moments)):
            moments = [m._replace(day=m.day or d) for m, d in zip(moments, days, strict=True)]
    days = [moment.day for moment in moments]
    if unit == "elapsed" or not all(days) or (len(set(days)) == 1 and _cross_midnight(moments)):
        return _from_times_of_day(table, column, [m.time_ms for m in moments], preamble, unit)
    settled = settle_days(filter(None, days))
    if settled is None:
        raise InputError("some of its dates have the day first and others the month")
    absolute = [
        settled[0][m.day].toordinal() * DAY_MS + m.time_ms - m.zone_ms + moments[0].zone_ms
        for m in moments
        if m.day
    ]
    day = date.fromordinal(min(absolute) // DAY_MS)
    zero = min(absolute)
    if day == date(1970, 1, 1):  # MNE's way to write seconds from the start.
        return Times([time - day.toordinal() * DAY_MS for time in absolute])
    start = clock_at(day if is_real(day) else None, zero % DAY_MS)
    return Times([t - zero for t in absolute], [], start, settled[1] and is_real(day))


def undo_clock_change(table: Table, times: Times, from_ends: bool) -> None:
    """Make `times` count steadily. `from_ends` says that its durations came from end times."""
    assert times.start is not None
    day, zero_ms = times.start.date(), since_midnight_ms(times.start)
    numbered = table.having(Role.EPOCH)
    epochs = list(map(number, table.values(numbered[0]))) if numbered else [None] * len(table.rows)
    columns = table.rows, times.onsets_ms, times.durations_ms, epochs, _labels(table)
    rows = [
        ClockRow(row.line, zero_ms + onset, duration, epoch, is_stage_label(label))
        for row, onset, duration, epoch, label in zip(*columns, strict=True)
    ]
    change = find_change(rows)
    if change is None:
        hidden = hidden_change(rows, day if times.date_known else None)
        times.guesses += [hidden] if hidden else []
        return
    moved = [
        t + change.by_ms * after for t, after in zip(times.onsets_ms, change.after, strict=True)
    ]
    times.onsets_ms = [time - min(moved) for time in moved] if min(moved) else moved
    times.start = clock_at(day, zero_ms + min(moved))
    if from_ends:
        times.durations_ms = true_durations(rows, change)
    if change.certain:
        times.warnings.append(change.text)
    else:
        times.guesses.append(Guess(change.text))


def start_beside(onsets: Sequence[int], clocks: Sequence[str]) -> datetime | None:
    """The clock at time zero, if most rows agree on it to the second."""
    pairs = sorted(
        (t, m.time_ms) for m, t in zip(map(parse_moment, clocks), onsets, strict=True) if m
    )
    zeros = [(clock - onset) % DAY_MS for onset, clock in pairs]
    middle = median_low(zeros) if zeros else 0
    steps = [shortest_step(zero - middle) for zero in zeros]
    # After a clock change the rows are an hour off. The first ones hold.
    early = round(steps[0] / HOUR_MS) * HOUR_MS if steps else 0
    if abs(early) == HOUR_MS and all(abs(step - early) < 1000 for step in steps[:2]):
        middle, steps = middle + early, [min(step, step - early, key=abs) for step in steps]
    near = [middle + step for step in steps if abs(step) < 1000]
    if len(near) <= len(onsets) / 2 and not (near and _one_hour_apart(steps)):
        return None
    # Clock times are cut to the second, so each row gives a lower bound.
    whole = -(-max(near) // 1000) * 1000
    return clock_at(None, (whole if whole < min(near) + 1000 else max(near)) % DAY_MS)


def _one_hour_apart(steps: Sequence[int]) -> bool:
    return all(min(abs(step), abs(abs(step) - HOUR_MS)) < 1000 for step in steps)


def _from_times_of_day(
    table: Table, column: Column, times_ms: list[int], preamble: Preamble, unit: str | None
) -> Times:
    words = folded(" ".join([column.heading, *table.preamble[:3]]))
    is_clock = unit == "clock" or table.clock_times or _SAYS_CLOCK.search(words) is not None
    from_zero = not times_ms[0] and not is_clock and not _cross_back(times_ms)
    says_elapsed = unit != "clock" and _SAYS_ELAPSED.search(folded(column.heading))
    if unit == "elapsed" or says_elapsed or from_zero:
        return Times(times_ms, start=preamble.start, date_known=bool(preamble.day), unit="elapsed")
    hours = [time // HOUR_MS for time in times_ms]
    if (12, 1) in pairwise(hours) and set(hours) <= set(range(1, 13)):
        raise InputError("its times go from 12:59 to 1:00 without AM or PM. Use 24-hour times")
    counted = across_midnight(times_ms, _labels(table))
    zero = min(counted)
    # After midnight, the recording's date may be yesterday's.
    day = preamble.day if zero % DAY_MS >= DAY_MS // 2 else None
    times = Times([t - zero for t in counted], [], clock_at(day, zero % DAY_MS), bool(day))
    if not is_clock and 0 < zero < HOUR_MS:
        text = (
            "Its times were read as clock times. If they count from the start of the "
            f"recording, use --time-unit elapsed or --offset {seconds_text(zero)}."
        )
        times.guesses.append(Guess(text, {"time_unit": "clock"}))
    return times


def _labels(table: Table) -> Sequence[str]:
    """What kind of row each is, before the column of stages has been chosen."""
    kinds = table.having(Role.LABEL) + table.having(Role.SUBTYPE) + table.having(Role.STAGE)
    filled = [c for c in kinds if 2 * sum(map(bool, table.values(c))) > len(table.rows)]
    return table.values(next(iter(filled), table.columns[-1]))


def _cross_back(times_ms: Sequence[int]) -> bool:
    """Whether times leap most of a day ahead, as a night's do once sorted by the clock."""
    return any(b - a > DAY_MS // 2 for a, b in pairwise(times_ms))


def _cross_midnight(moments: Sequence[Moment]) -> bool:
    return any(a.time_ms - b.time_ms > DAY_MS - 2 * HOUR_MS for a, b in pairwise(moments))


# -- The night when the clocks change: a table's clock jumps by an hour, and the EEG does not.

#: The hours at which countries change their clocks, the usual ones first.
_HOURS = (2, 3, 1, 4, 0)
_SLACK_MS = 1_500


class ClockRow(NamedTuple):
    line: int
    #: By the clock, counted on across midnight.
    time_ms: int
    duration_ms: int | None
    epoch: float | None
    is_stage: bool


class Change(NamedTuple):
    #: What to add to a clock time after the change: an hour if the clocks went back.
    by_ms: int
    #: Whether each row comes after it.
    after: list[bool]
    line: int
    certain: bool = True

    @property
    def text(self) -> str:
        way, moved = ("back", "later") if self.by_ms > 0 else ("forward", "earlier")
        verb = "go" if self.certain else "seem to go"
        return (
            f"The clocks {verb} {way} an hour at line {self.line}. The rows from there on were "
            f"placed an hour {moved} than their times say."
        )


def find_change(rows: Sequence[ClockRow]) -> Change | None:
    return _by_epoch_numbers(rows) or _by_steps(rows)


def true_durations(rows: Sequence[ClockRow], change: Change) -> list[int | None]:
    """Correct the durations that came from end times, which are an hour off across the change."""
    first_after = min(r.time_ms for r, after in zip(rows, change.after, strict=True) if after)

    def is_off(row: ClockRow) -> bool:
        if change.by_ms > 0:
            return (row.duration_ms or 0) < 0
        end_ms = row.time_ms + (row.duration_ms or 0)
        return (row.duration_ms or 0) > HOUR_MS and end_ms >= first_after // HOUR_MS * HOUR_MS

    return [
        (row.duration_ms or 0) + change.by_ms if not after and is_off(row) else row.duration_ms
        for row, after in zip(rows, change.after, strict=True)
    ]


def hidden_change(rows: Sequence[ClockRow], midnight: date | None) -> Guess | None:
    """A warning if the clocks may have changed that night, and the rows could not show it.

    `midnight` is the day from whose start the rows' times count.
    """
    chain = _chain(rows)
    if midnight is None or _usual_step(rows, chain) or all(rows[i].epoch for i in chain):
        return None
    first, last = min(r.time_ms for r in rows), max(r.time_ms for r in rows)
    days = (last - 2 * HOUR_MS) // DAY_MS
    day = midnight + timedelta(days=days)
    # The Sundays of Europe, of North America, and of Australia and New Zealand.
    weeks = {3: (range(8, 15), range(25, 32)), 4: (range(1, 8),), 9: (range(24, 31),)}
    weeks |= {10: (range(1, 8), range(25, 32)), 11: (range(1, 8),)}
    changes = day.weekday() == 6 and any(day.day in week for week in weeks.get(day.month, ()))
    if not changes or first >= days * DAY_MS + 2 * HOUR_MS:
        return None
    return Guess(
        f"Some countries change their clocks on {day:%Y-%m-%d}, and these rows would not show it. "
        "If yours did, their times after the change are an hour off."
    )


def _by_epoch_numbers(rows: Sequence[ClockRow]) -> Change | None:
    """Find the change by the epoch numbers.

    Epoch numbers count on steadily, so the clock at epoch zero jumps with the change.
    """
    if len(rows) < 3 or any(row.epoch is None for row in rows):
        return None
    order = sorted(range(len(rows)), key=lambda i: rows[i].epoch or 0)
    for epoch_ms in (30_000, 20_000):
        zeros = [row.time_ms - (row.epoch or 0) * epoch_ms for row in rows]
        off = [zero - zeros[order[0]] for zero in zeros]
        hours = [round(ms / HOUR_MS) for ms in off]
        steady = all(abs(ms - h * HOUR_MS) <= epoch_ms for ms, h in zip(off, hours, strict=True))
        jumps = [b for a, b in pairwise(order) if hours[a] != hours[b]]
        if steady and len(jumps) == 1 and abs(hours[jumps[0]]) == 1:
            return Change(-hours[jumps[0]] * HOUR_MS, list(map(bool, hours)), rows[jumps[0]].line)
    return None


def _by_steps(rows: Sequence[ClockRow]) -> Change | None:
    """Find the change by a step in the times.

    A row begins just an hour before or after the one above it ends, on a full hour at night.
    """
    chain = _chain(rows)
    usual_ms = _usual_step(rows, chain)
    for a, b in pairwise(chain):
        row, step = rows[a], rows[b].time_ms - rows[a].time_ms
        lengths = (ms for ms in (row.duration_ms, usual_ms) if ms and ms > 0)
        for length, by_ms in ((ms, by) for ms in lengths for by in (HOUR_MS, -HOUR_MS)):
            if abs(step + by_ms - length) < _SLACK_MS and (
                at_ms := _change_hour(row.time_ms, row.time_ms + length + _SLACK_MS)
            ) is not None:  # fmt: skip
                return _change(rows, chain, b, at_ms, by_ms)
    # Rows at no fixed step only show a change back, as a step back within the repeated hour.
    backward = [(a, b) for a, b in pairwise(chain) if rows[b].time_ms < rows[a].time_ms - 60_000]
    if usual_ms or len(backward) != 1 or backward[0][1] == chain[-1]:
        return None
    before_ms, after_ms = (rows[i].time_ms for i in backward[0])
    at_ms = _change_hour(before_ms, after_ms + HOUR_MS)
    change = None if at_ms is None else _change(rows, chain, backward[0][1], at_ms, HOUR_MS)
    return change and change._replace(certain=False)


def _change(
    rows: Sequence[ClockRow], chain: Sequence[int], first: int, at_ms: int, by_ms: int
) -> Change | None:
    """Describe one change of the clocks.

    `first` is the first row after the change, which came when the old clock showed `at_ms`.
    """
    following = next((rows[i] for i in chain if i > first), None)
    if following and abs(following.time_ms - rows[first].time_ms - by_ms) <= 60_000:
        return None  # The next row is back on the old clock, so this one was mistyped.
    if by_ms < 0:
        return Change(by_ms, [row.time_ms >= at_ms for row in rows], rows[first].line)
    # The repeated hour's rows are told apart by their order. Each kind of event may start anew.
    after, repeating, previous_ms = [], False, rows[0].time_ms
    for i, row in enumerate(rows):
        if row.time_ms < at_ms - HOUR_MS or (previous_ms >= at_ms > row.time_ms):
            repeating = False
        elif i == first or row.time_ms < previous_ms - 60_000:
            repeating = True
        after.append(row.time_ms >= at_ms or repeating)
        previous_ms = row.time_ms
    return Change(by_ms, after, rows[first].line)


def _change_hour(since_ms: int, until_ms: int) -> int | None:
    """A full hour of the night that lies after the one time and not after the other."""
    hours = range(since_ms // HOUR_MS + 1, until_ms // HOUR_MS + 1)
    return next((h * HOUR_MS for usual in _HOURS for h in hours if h % 24 == usual), None)


def _chain(rows: Sequence[ClockRow]) -> list[int]:
    """The rows that should follow one another: the stages, if there are any."""
    return [i for i, row in enumerate(rows) if row.is_stage] or list(range(len(rows)))


def _usual_step(rows: Sequence[ClockRow], chain: Sequence[int]) -> int | None:
    steps = Counter(rows[b].time_ms - rows[a].time_ms for a, b in pairwise(chain))
    del steps[0]  # Two scorers of one epoch.
    usual = [ms for ms, n in steps.most_common(1) if n > 0.6 * steps.total() and 0 < ms <= 60_000]
    return next(iter(usual), None)


# -- Times that a spreadsheet or a program has turned into something else, made clock times again.

#: Spreadsheets count days from here. The years 1954 to 2119 are taken for dates.
_DAY_ZERO = datetime(1899, 12, 30)
_SERIAL_DATES = (20_000, 80_000)
#: Seconds since 1970, in the years 2001 to 2096.
_UNIX_S = (1e9, 4e9)


def with_plain_times(table: Table, unit: str | None) -> Table:
    for column in table.having(Role.ONSET) or table.having(Role.END):
        if not any(is_number(cell) for cell in table.values(column)[:20]):
            continue
        values = [value for value in _numbers(table, column) if value is not None]
        if 2 * len(values) <= len(table.rows):
            continue
        if unit == "days" or (not column.has_unit and _are_days(values)):
            return _from_days(table, column)
        for per_second in (1, 1000):
            if _UNIX_S[0] < min(values) / per_second and max(values) / per_second < _UNIX_S[1]:
                return _from_unix(table, column, min(values), per_second)
    for column in table.having(Role.ONSET) + table.having(Role.END):
        table = _with_midnight(table, column)
    return table


def _numbers(table: Table, column: Column) -> list[float | None]:
    return [number(_with_point(cell)) for cell in table.values(column)]


def _with_point(cell: str) -> str:
    """Write a number of days with a decimal point.

    Days always have a fraction, so the last mark is the decimal one.
    """
    return re.sub(r"[., '’](?=.*[.,])", "", cell).replace(",", ".")


def _are_days(values: Sequence[float]) -> bool:
    """Whether these are dates or times as a spreadsheet stores them: in days."""
    distinct = sorted(set(values))
    steps = [b - a for a, b in pairwise(distinct)]
    if not steps or min(steps) > 0.05:
        return False
    if _SERIAL_DATES[0] < distinct[0] and distinct[-1] < _SERIAL_DATES[1]:
        return distinct[-1] - distinct[0] < len(steps) / 4
    usual_s = Counter(round(step * 86_400) for step in steps).most_common(1)[0][0]
    return distinct[0] >= 0 and distinct[-1] < 2 and usual_s in (20, 30)


def _from_days(table: Table, start: Column) -> Table:
    cells = [_with_point(cell) for cell in table.values(start)]
    longest = max(cells, key=lambda cell: len(cell.partition(".")[2]))
    decimals = len(longest.partition(".")[2])
    if decimals < 5:
        raise InputError(
            f"under {quoted(start.heading)}, times such as {quoted(longest)} are a spreadsheet's "
            "days, rounded to more than a second. Save the column in the format hh:mm:ss"
        )
    step_ms = 1 if decimals > 8 else 1000

    def text(days: float, role: Role | None) -> str:
        time_ms = round(days * DAY_MS / step_ms) * step_ms
        if role is Role.DURATION:
            return f"{time_ms / 1000:.4f}"
        moment = _DAY_ZERO + timedelta(milliseconds=time_ms)
        return (moment if days > _SERIAL_DATES[0] else moment.time()).isoformat()

    for column in {start, *table.having(Role.END), *table.having(Role.DURATION)}:
        values = _numbers(table, column)
        highest = 0.5 if column.role is Role.DURATION else _SERIAL_DATES[1]
        if column.role is Role.DURATION and any(value and value > highest for value in values):
            continue  # These are seconds.
        pairs = zip(values, table.values(column), strict=True)
        texts = [
            c if v is None or not 0 <= v <= highest else text(v, column.role) for v, c in pairs
        ]
        table = table.with_values(column, texts)
    return table


def _from_unix(table: Table, start: Column, zero: float, per_second: int) -> Table:
    """Read seconds since 1970.

    These name no time zone, so they cannot be set against a recording's clock.
    """
    for column in {start, *table.having(Role.END)}:
        pairs = zip(_numbers(table, column), table.values(column), strict=True)
        texts = [cell if v is None else f"{(v - zero) / per_second:.4f}" for v, cell in pairs]
        table = table.with_values(column, texts).with_columns([column._replace(unit_ms=1000)])
    guess = Guess(
        "Its times count from 1970 and name no time zone, so its first row was taken for the "
        "start of the recording. If it is not, use --offset."
    )
    return replace(table, guesses=(*table.guesses, guess))


def _with_midnight(table: Table, column: Column) -> Table:
    """Give a date without a time the time 00:00:00, which many programs leave out."""
    cells = table.values(column)
    bare = {cell for cell in cells if not parse_moment(cell) and parse_day(cell)}
    if not bare or not any(map(parse_moment, cells)):
        return table
    return table.with_values(column, [f"{c} 00:00:00" if c in bare else c for c in cells])
