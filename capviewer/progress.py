"""How long work reports its progress, and how it is cancelled."""

from collections.abc import Callable

#: Called with the fraction done and what is being done. It cancels by raising `Cancelled`.
Progress = Callable[[float, str], None]


class Cancelled(Exception):
    """The user stopped the work."""


def silent(fraction: float, message: str) -> None:
    """The progress callback of callers who do not care."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Give a step of the work its own 0 to 1 scale, between `start` and `end` of the whole."""
    return lambda fraction, message: progress(start + (end - start) * fraction, message)
