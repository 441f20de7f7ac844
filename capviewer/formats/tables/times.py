"""When each row of a table begins and how long it lasts."""

import math
import re
from collections.abc import Callable
from functools import cache
from itertools import accumulate, groupby, pairwise
from typing import TypeVar

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.entry import BadRows, Guess
from capviewer.formats.annotations.labels import folded
from capviewer.formats.annotations.stages import USUAL_EPOCH_MS
from capviewer.formats.options import TIME_UNITS, OptionNeeded, ReadOptions, quoted
from capviewer.formats.tables.cells import (
    DAY_MS,
    decimal_mark,
    duration_between,
    is_number,
    lacks_a_part,
    number,
    parse_day,
    parse_moment,
)
from capviewer.formats.tables.clock import Times, from_clock, start_beside, undo_clock_change
from capviewer.formats.tables.grid import UNIT_MS, Column, Role, Table
from capviewer.formats.tables.layout import Preamble

T = TypeVar("T")
NO_VALUE = ("", "n/a", "na", "nan", "-", ".")


def time_columns(table: Table) -> tuple[Column | None, Column | None]:
    """The column of seconds from the start and the column of clock times, where they exist."""
    onsets = sorted(table.having(Role.ONSET), key=lambda c: "onset" not in folded(c.heading))
    clocks = [c for c in onsets if _mostly(table, c, lambda v: parse_moment(v) or lacks_a_part(v))]
    others = [c for c in onsets if c not in clocks and "clock" not in folded(c.heading)]
    others = [c for c in others if not _mostly(table, c, parse_day)]
    numeric = [c for c in others if _mostly(table, c, lambda value: re.search("[0-9]", value))]
    numeric.sort(key=lambda c: not _mostly(table, c, is_number))
    seconds = numeric or ([] if clocks else others or onsets)
    return next(iter(seconds), None), next(iter(clocks), None)


def read_times(
    table: Table, preamble: Preamble, options: ReadOptions, used: dict[str, Column]
) -> Times:
    """Read each row's start and duration.

    `used` receives the columns that the times come from, each under its option.
    """
    reader = _Reader(table, preamble, options)
    if timing := reader.seconds or reader.clock or reader.numbered:
        used["time_column"] = timing
    if length := reader.length:
        used["end_column" if length.role is Role.END else "duration_column"] = length
    times = reader.read()
    times.epoch_ms = times.epoch_ms or options.epoch_ms or preamble.epoch_ms
    return times


def _mostly(table: Table, column: Column, test: Callable[[str], object]) -> bool:
    sample = [row.cell(column) for row in table.rows[:50]]
    return sum(bool(test(value)) for value in sample) > len(sample) / 2


class _Reader:
    def __init__(self, table: Table, preamble: Preamble, options: ReadOptions) -> None:
        self.table, self.preamble, self.unit = table, preamble, options.time_unit
        self.stated_epoch_ms = options.epoch_ms or preamble.epoch_ms
        self.epoch_ms = self.stated_epoch_ms or USUAL_EPOCH_MS
        self.seconds, self.clock = time_columns(table)
        self.numbered = next(iter(table.having(Role.EPOCH)), None)
        lengths = table.having(Role.DURATION) or table.having(Role.END)
        self.length = next(iter(lengths), None)
        if self.numbered and not (self.seconds or self.clock or table.having(Role.DURATION)):
            self.length = None  # Beside epoch numbers, an end says nothing more.
        self.mark = decimal_mark(
            table.values(self.seconds) if self.seconds else [],
            table.values(self.length) if self.length else [],
            table.delimiter,
        )

    def read(self) -> Times:
        if self.seconds:
            times = self._from_seconds(self.seconds)
            times.unit = next(
                (u for u in TIME_UNITS if UNIT_MS.get(u) == self.seconds.unit_ms), None
            )
            times.durations_ms = self._durations(times)
        elif self.clock:
            moments = self._each(self.clock, parse_moment, "a time")
            times = from_clock(self.table, self.clock, moments, self.preamble, self.unit)
            times.durations_ms = self._durations(times)
            times.unit = times.unit or "clock"
            if times.start and times.unit == "clock" and len({m.zone_ms for m in moments}) == 1:
                from_ends = self.length is not None and self.length.role is Role.END
                undo_clock_change(self.table, times, from_ends)
        elif self.numbered:
            times = self._from_epochs(self.numbered)
            times.unit = "epochs"
        elif self.length and self.length.role is Role.END:
            times = self._from_ends(self.length)
        else:
            times = self._from_order()
        return times

    def _each(self, column: Column, parse: Callable[[str], T | None], expected: str) -> list[T]:
        values, bad = [], {}
        parse = cache(parse)
        for row, cell in zip(self.table.rows, self.table.values(column), strict=True):
            if (value := parse(cell)) is not None:
                values.append(value)
                continue
            cause = f"{quoted(cell)} is not {expected}" if cell else "the cell is empty"
            if lacks_a_part(cell):
                cause = (
                    f"{quoted(cell)} lacks its seconds or its hour. A spreadsheet drops them "
                    "when it saves CSV, unless the column's format is hh:mm:ss"
                )
            bad[row.line] = f"under {quoted(column.heading)}, {cause}"
        if bad:
            raise BadRows.of(bad)
        return values

    def _ms(self, cell: str, column: Column) -> int | None:
        """Read a number in the column's unit, ``30 s`` or ``0:00:30`` as milliseconds."""
        unit_ms = self.epoch_ms if folded(column.heading).endswith("epochs") else column.unit_ms
        value = number(cell, self.mark)
        if value is None:
            value, unit_ms = number(re.sub(r"(?i) ?s(?:ec)?$", "", cell), self.mark), 1000
        if value is not None:
            return round(value * unit_ms)
        moment = parse_moment(cell) or parse_moment(f"0:{cell:0>5}" if ":" in cell else "")
        return moment.time_ms if moment and column.role is Role.DURATION else None

    def _counted_from_start(self, onsets: list[int], durations: list[int | None]) -> Times:
        return Times(onsets, durations, self.preamble.start, bool(self.preamble.day))

    def _from_seconds(self, column: Column) -> Times:
        onsets = self._each(column, lambda cell: self._ms(cell, column), "a number")
        if start := self.clock and start_beside(onsets, self.table.values(self.clock)):
            return Times(onsets, start=start, rough=True)
        return self._counted_from_start(onsets, [])

    def _from_epochs(self, column: Column) -> Times:
        epochs = self._each(column, lambda cell: number(cell, self.mark), "a number")
        times = self._counted_from_start([], [self.epoch_ms] * len(epochs))
        steps = [b - a for a, b in pairwise(epochs)]
        if self.length:
            times.durations_ms = self._durations(times)
        elif lasts := self.table.having(Role.LAST_EPOCH):
            ends = self._each(lasts[0], lambda cell: number(cell, self.mark), "a number")
            pairs = zip(epochs, ends, strict=True)
            times.durations_ms = [round((b - a + 1) * self.epoch_ms) for a, b in pairs]
        elif steps.count(1) < len(steps) / 2 and min(steps) >= 0:
            times.durations_ms = [None] * len(epochs)  # Only the changes of stage are listed.
        lengths = set(times.durations_ms)
        uniform = len(lengths) == 1 and 2 * steps.count(1) >= len(steps)
        epoch_ms = (lengths.pop() if uniform else None) or self.epoch_ms
        first = min(1, *epochs) if epochs else 1
        times.onsets_ms = [round((epoch - first) * epoch_ms) for epoch in epochs]
        return times

    def _from_ends(self, column: Column) -> Times:
        """Work out the starts from the ends: each stage begins where the previous one ended."""
        if _mostly(self.table, column, parse_moment) and self.unit != "elapsed":
            raise InputError(
                "it gives the times at which stages end, but not when the first begins. If they "
                "count from the start of the recording, use --time-unit elapsed"
            )
        as_length = column._replace(role=Role.DURATION)
        ends = self._each(column, lambda cell: self._ms(cell, as_length), "a number")
        if ends and not ends[0]:
            raise OptionNeeded(
                f"no stage can end at 0, so {quoted(column.heading)} may hold the starts. If so, "
                f"use --time-column {column.position + 1} --end-column none"
            )
        onsets = [0, *ends][: len(ends)]
        return self._counted_from_start(onsets, [b - a for a, b in zip(onsets, ends, strict=True)])

    def _from_order(self) -> Times:
        """Give times to rows that have none: each begins where the previous one ended."""
        count = len(self.table.rows)
        times = self._counted_from_start([], [self.epoch_ms] * count)
        if column := self.length:
            times.durations_ms = list(self._each(column, lambda c: self._ms(c, column), "a number"))
        elif self.stated_epoch_ms is None and self._has_a_row_each_second():
            text = "It has too many rows for 30-s epochs, so each was taken for a second."
            times.guesses.append(Guess(f"{text} If not, use --epoch.", {"epoch_ms": 1000}))
            times.durations_ms = [1000] * count
        *times.onsets_ms, end_ms = accumulate((d or 0 for d in times.durations_ms), initial=0)
        if end_ms > limits.MAX_TIME_MS:
            raise OptionNeeded(
                f"its {count:,} epochs would reach beyond the limit of {limits.MAX_HOURS} hours. "
                "If they are shorter, give --epoch SECONDS"
            )
        return times

    def _has_a_row_each_second(self) -> bool:
        if len(self.table.rows) * USUAL_EPOCH_MS <= DAY_MS:
            return False
        runs = [len(list(same)) for _, same in groupby(row.cells for row in self.table.rows)]
        return len(runs) > 3 and math.gcd(*runs[1:-1]) in (20, 30, 60)

    def _durations(self, times: Times) -> list[int | None]:
        column = self.length
        if column is None:
            return [None] * len(self.table.rows)
        origin = self.seconds or self.clock
        clock_ends = column.role is Role.END and _mostly(self.table, column, parse_moment)
        if clock_ends and self.clock:
            origin = self.clock

        def parse(cell: str) -> list[int] | None:
            if cell.casefold() in NO_VALUE:
                return []
            moment = parse_moment(cell) if clock_ends else None
            value = moment.time_ms - moment.zone_ms if moment else None
            value = value if clock_ends else self._ms(cell, column)
            return None if value is None else [value]

        values = self._each(column, parse, "a time" if clock_ends else "a number")
        if column.role is Role.DURATION or origin is None:
            return [value[0] if value else None for value in values]
        if clock_ends != (origin is self.clock):
            raise InputError("its starts and ends must both be clock times, or both seconds")
        if not clock_ends:
            return [v[0] - t if v else None for v, t in zip(values, times.onsets_ms, strict=True)]
        begins = [m.time_ms - m.zone_ms for m in self._each(origin, parse_moment, "a time")]
        return [
            duration_between(begin, v[0]) if v else None
            for v, begin in zip(values, begins, strict=True)
        ]
