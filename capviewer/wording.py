"""Figures and times as people read them, alike in the window, the commands and the PDF."""

import re
from datetime import datetime, timedelta

UNDEFINED = "undefined"
_CONTROL = r"\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029"


def clean_text(text: str, one_line: bool = True) -> str:
    """The text with a space in place of control characters, which break the readers of files.

    Line breaks and tabs are among them, unless the file's format can hold more than `one_line`.
    """
    return re.sub(rf"[{_CONTROL}\t\r\n]+" if one_line else f"[{_CONTROL}]+", " ", text)


def number(value: float | None, digits: int = 1) -> str:
    return UNDEFINED if value is None else f"{value:.{digits}f}"


def percent(fraction: float | None) -> str:
    return UNDEFINED if fraction is None else f"{100 * fraction:.1f} %"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def event_name(label: str) -> str:
    """A scored event's label without its vendor's syntax: `Limb movement (EMG LAT)`."""
    name, _, channel = label.partition("@@")
    # NSRR writes "concept|the lab's own text"; REMlogic writes APNEA-OBSTRUCTIVE.
    name = next((part.strip() for part in name.split("|") if part.strip()), "")
    name = re.sub(r"\s*\(\s*\)", "", name)
    if re.fullmatch(r"[A-Z]{5,}([-_ ][A-Z]+)*", name):
        name = re.sub("[-_]", " ", name).capitalize()
    return f"{name} ({channel.strip()})" if channel.strip() else name


def clock(start: datetime | None, time_ms: float) -> str:
    """The time of day; where the recording has no clock, the time since its start."""
    if start is None:
        return duration(time_ms)
    # Any date will do, and this one is far from the calendar's ends.
    return f"{start.replace(year=2000) + timedelta(milliseconds=time_ms):%H:%M:%S}"


def duration(time_ms: float) -> str:
    """``h:mm:ss``, counting whole seconds as a clock does."""
    minutes, seconds = divmod(int(abs(time_ms) // 1000), 60)
    return f"{'−' if time_ms < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
