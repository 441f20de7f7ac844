"""Numbers, clock times and dates, as people and spreadsheets write them in a cell."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from capviewer.errors import InputError
from capviewer.formats.annotations.labels import folded
from capviewer.formats.edf.header import MONTHS, NO_DATE
from capviewer.formats.options import quoted
from capviewer.scoring.ratios import HOUR_MS

_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}}){{1,4}}"
        rf"|[0-9]{{1,18}}|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]{{0,40}})?(?:[eE][+-]?[0-9]{{1,2}})?"
    )
    for mark, other in (".,", ",.")
}
_GROUPING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


@lru_cache(maxsize=4096)
def number(text: str, mark: str = ".") -> float | None:
    """The value of a cell in a table whose decimal mark is `mark`, or None if it is no number."""
    text = text.replace("−", "-")
    if _SPELLINGS[mark].fullmatch(text):
        return float(text.translate(_GROUPING[mark]))
    other = "," if mark == "." else "."
    # A cell that can only be read with the other mark was typed by another hand.
    return float(text.translate(_GROUPING[other])) if _SPELLINGS[other].fullmatch(text) else None


def is_number(text: str) -> bool:
    return number(text) is not None


def decimal_mark(onsets: Sequence[str], others: Sequence[str], delimiter: str) -> str:
    """The table's decimal mark. ``1,234`` alone does not tell, so all its numbers are asked."""
    cells = {cell for cell in (*onsets, *others) if cell}
    marked = [cell for cell in cells if "." in cell or "," in cell]
    readings = {c: [m for m in ".," if _SPELLINGS[m].fullmatch(c)] for c in marked}
    doubtful = sorted(cell for cell, marks in readings.items() if len(marks) == 2)
    proven = {marks[0] for marks in readings.values() if len(marks) == 1}
    if not doubtful or len(proven) == 1:
        return min(proven, default=".")
    own = "," if "," in doubtful[0] else "."
    if not proven:
        ordered = [mark for mark in ".," if _ascend(onsets, mark)]
        if len(ordered) == 1:
            return ordered[0]
        # Grouping would leave numbers under 1,000, such as durations, without any mark.
        if len(marked) == len(cells) or (own == ",") == (delimiter == ";"):
            return own
        # Only a run of epochs lasts for thousands of seconds, and that is a round number.
        if any(not cell.endswith("0") for cell in set(others) & set(doubtful)):
            return own
    raise InputError(
        f"{quoted(doubtful[0])} could have a decimal mark or a thousands separator. "
        "Save the numbers without thousands separators and with one decimal mark"
    )


def _ascend(cells: Sequence[str], mark: str) -> bool:
    values = [value for cell in cells if (value := number(cell, mark)) is not None]
    return all(a <= b for a, b in pairwise(values))


def value_text(value: object) -> str:
    """A workbook's or a JSON file's value as a cell of text, with nothing rounded away."""
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.10f}"  # Never three decimals, which could pass for thousands.
    return "" if value is None else str(value)


# -- Clock times and dates in tables: their spellings, the order of day and month, and midnight.

DAY_MS = 86_400_000
_TIME = re.compile(
    r"(?:d[0-9]{1,3}[ /-])?"  # The day of the recording, which the order of the rows shows too.
    r"(?:(?P<date>.{5,30}?)(?:T|[ ,_-]+))??"
    r"(?P<h>[0-9]{1,3})[:.](?P<m>[0-5][0-9])[:.](?P<s>[0-5][0-9])(?:[.,:](?P<part>[0-9]{1,9}))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>Z|UTC|[+-][01][0-9]:?[0-5][0-9])?",
    re.IGNORECASE,
)
_LACKS_A_PART = re.compile(r"(?:.*[ T])?[0-9]{1,2}:[0-9]{2}(?:[.,][0-9]+)?(?: ?[ap]m)?", re.I)
_MONTH_NAMES = {name.lower(): number for number, name in enumerate(MONTHS, 1)} | {
    "gen": 1, "ene": 1, "fev": 2, "mrz": 3, "avr": 4, "abr": 4, "mai": 5, "mag": 5, "giu": 6,
    "lug": 7, "ago": 8, "aou": 8, "set": 9, "okt": 10, "ott": 10, "dez": 12, "dic": 12,
}  # fmt: skip
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]* ")


class Day(NamedTuple):
    """A date read both ways. They are equal where the spelling leaves no doubt."""

    day_first: date | None
    month_first: date | None


class Moment(NamedTuple):
    #: Since midnight. It passes 24 h where the file counts on.
    time_ms: int
    day: Day | None = None
    zone_ms: int = 0


@lru_cache(maxsize=8192)
def parse_moment(text: str) -> Moment | None:
    """Read ``22:10:03``, ``22.10.03`` or ``10:10:03.5 PM``, with or without a date before it."""
    match = _TIME.fullmatch(text) if len(text) < 64 else None
    if match is None:
        return None
    hours = int(match["h"])
    if match["half"] and hours <= 12:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    seconds = (hours * 60 + int(match["m"])) * 60 + int(match["s"])
    day = parse_day(match["date"]) if match["date"] else None
    if match["date"] and day is None:
        return None
    part_ms = round(1000 * float(f"0.{match['part'] or 0}"))
    return Moment(seconds * 1000 + part_ms, day, _zone_ms(match["zone"] or ""))


def lacks_a_part(text: str) -> bool:
    """Whether a spreadsheet has shortened this time, as to ``22:10`` or ``10:03.5``."""
    return _LACKS_A_PART.fullmatch(text[:64]) is not None


@lru_cache(maxsize=1024)
def parse_day(text: str) -> Day | None:
    parts = _WEEKDAY.sub("", folded(re.sub("[年月日]", " ", text[:40]))).split()
    if len(parts) != 3:
        return None
    named = [part for part in parts if part[:3] in _MONTH_NAMES]
    numbers = [part for part in parts if re.fullmatch("[0-9]{1,4}", part)]
    if len(named) == 1 and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        both = [_date(year, str(_MONTH_NAMES[named[0][:3]]), day)] * 2
    elif len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4:
        both = [_date(*numbers)] * 2
    else:
        first, second, year = numbers
        both = [_date(year, second, first), _date(year, first, second)]
        if "." in text and both[0]:  # Only day-first countries write dates with dots.
            both[1] = both[0]
    return Day(*both) if any(both) else None


def settle_days(days: Iterable[Day]) -> tuple[dict[Day, date], bool] | None:
    """Read all dates one way, and say whether that way is certain. None if no way suits all.

    A night that crosses midnight settles it: read the wrong way, it would last a month.
    """
    distinct = set(days)
    readings = [
        {day: chosen for day in distinct if (chosen := day[way]) is not None} for way in (0, 1)
    ]
    complete = [reading for reading in readings if len(reading) == len(distinct)]
    if not complete or not distinct:
        return None
    spans = [max(reading.values()) - min(reading.values()) for reading in complete]
    certain = complete[0] == complete[-1] or spans[0] != spans[-1]
    return complete[spans.index(min(spans))], certain


def shortest_step(step_ms: int) -> int:
    """The step between two times of day, taken the shorter way round the clock."""
    return (step_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2


def duration_between(begin_ms: int, end_ms: int) -> int:
    """The time between two times of day. An end just before its start stays negative."""
    return (end_ms - begin_ms + HOUR_MS) % DAY_MS - HOUR_MS


def since_midnight_ms(moment: datetime) -> int:
    return round(1000 * (moment - datetime.combine(moment, datetime.min.time())).total_seconds())


def across_midnight(times_ms: Sequence[int], labels: Sequence[str]) -> list[int]:
    """Give times of day their days: each lies nearest to the one before it."""
    result: list[int] = []
    seen: set[str] = set()
    for time_ms, label in zip(times_ms, labels, strict=True):
        if result:
            step = shortest_step(time_ms - result[-1])
            time_ms = result[-1] + step
            # In a file grouped by label, a new label starts the same night again.
            if step > 6 * HOUR_MS and label not in seen and time_ms - DAY_MS >= result[0]:
                time_ms -= DAY_MS
        seen.add(label)
        result.append(time_ms)
    return result


def clock_at(day: date | None, time_ms: int) -> datetime:
    return datetime.combine(day or NO_DATE, datetime.min.time()) + timedelta(milliseconds=time_ms)


def is_real(day: date) -> bool:
    """Whether a date is meant. Programs put 1899, 1900 or 1970 where there is none."""
    return day.year > 1970 and day != NO_DATE


def _date(year: str, month: str, day: str) -> date | None:
    full_year = int(year) + (0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000)
    try:
        return date(full_year, int(month), int(day)) if 1800 < full_year < 9000 else None
    except ValueError:
        return None


def _zone_ms(zone: str) -> int:
    if zone[:1] not in ("+", "-"):
        return 0
    return int(f"{zone[0]}1") * (int(zone[1:3]) * 60 + int(zone[-2:])) * 60_000
