"""Arithmetic on spans of time: as lists, as arrays, and as an index of things that last."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Span = tuple[int, int]
Times = NDArray[np.int64]


class Lasting(Protocol):
    @property
    def onset_ms(self) -> int: ...

    @property
    def end_ms(self) -> int: ...


T = TypeVar("T", bound=Lasting)
_onset = attrgetter("onset_ms")


class Timeline(Generic[T]):
    """Items in order of onset. They may overlap."""

    def __init__(self, items: Iterable[T] = ()) -> None:
        self._items = sorted(items, key=_onset)
        self._longest = max((item.end_ms - item.onset_ms for item in self._items), default=0)

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    def __getitem__(self, index: int) -> T:
        return self._items[index]

    def __contains__(self, item: T) -> bool:
        return self.index(item) is not None

    def index(self, item: T) -> int | None:
        same_onset = range(self.count_before(item.onset_ms), self.count_before(item.onset_ms + 1))
        return next((i for i in same_onset if self._items[i] == item), None)

    def count_before(self, time_ms: int) -> int:
        """How many items start before this time."""
        return bisect_left(self._items, time_ms, key=_onset)

    def add(self, item: T) -> None:
        insort(self._items, item, key=_onset)
        self._longest = max(self._longest, item.end_ms - item.onset_ms)

    def remove(self, item: T) -> None:
        index = self.index(item)
        if index is None:
            raise KeyError(item)
        del self._items[index]

    def between(self, start_ms: int, end_ms: int) -> list[T]:
        """The items that reach into this stretch, and the instants that lie in it."""
        near = self._items[self.count_before(start_ms - self._longest) : self.count_before(end_ms)]
        return [item for item in near if item.end_ms > start_ms or item.onset_ms >= start_ms]

    def after(self, time_ms: int) -> Iterator[T]:
        """The items that start after this time, nearest first."""
        first = bisect_right(self._items, time_ms, key=_onset)
        return (self._items[i] for i in range(first, len(self._items)))

    def before(self, time_ms: int) -> Iterator[T]:
        """The items that start before this time, nearest first."""
        return (self._items[i] for i in reversed(range(self.count_before(time_ms))))


def joined(spans: Iterable[Span]) -> list[Span]:
    """The same time as these stretches cover, in order and without overlaps."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        elif end > start:
            result.append((start, end))
    return result


def covers(spans: Sequence[Span], start_ms: int, end_ms: int) -> bool:
    """Whether one of these `joined` stretches holds the whole of this one."""
    index = bisect_right(spans, start_ms, key=lambda span: span[0]) - 1
    return index >= 0 and spans[index][1] >= end_ms


def without(spans: Iterable[Span], holes: Sequence[Span]) -> list[Span]:
    """What is left of these stretches outside the `joined` holes."""
    left = []
    for start, end in spans:
        for index in range(bisect_right(holes, start, key=lambda hole: hole[1]), len(holes)):
            hole_start, hole_end = holes[index]
            if hole_start >= end:
                break
            if hole_start > start:
                left.append((start, hole_start))
            start = hole_end
        if end > start:
            left.append((start, end))
    return left


def total_ms(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)


def columns(spans: Iterable[Span]) -> Times:
    """Two rows: the starts of these stretches, and their ends."""
    return np.array(list(spans), dtype=np.int64).reshape(-1, 2).T


# -- A set of stretches of the night, as arrays, for questions about thousands of places at once.

Index = NDArray[np.intp]


def repeat_indices(counts: Index) -> tuple[Index, Index]:
    """Each index as often as its count, and beside it 0, 1, 2, … up to that count."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


@dataclass(frozen=True, eq=False)
class IntervalSet:
    """Stretches in order and without overlaps, in ms."""

    starts: Times
    ends: Times

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "IntervalSet":
        """The time that these spans cover, whatever their order."""
        return cls.joining(*columns(spans))

    @classmethod
    def joining(cls, starts: Times, ends: Times) -> "IntervalSet":
        lasting = ends > starts
        order = np.argsort(starts[lasting], kind="stable")
        starts, reach = starts[lasting][order], np.maximum.accumulate(ends[lasting][order])
        opens = np.ones(len(starts), dtype=bool)
        opens[1:] = starts[1:] > reach[:-1]
        return cls(starts[opens], reach[np.roll(opens, -1)])

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: "IntervalSet") -> "IntervalSet":
        return IntervalSet.joining(
            np.append(self.starts, other.starts), np.append(self.ends, other.ends)
        )

    def __sub__(self, other: "IntervalSet") -> "IntervalSet":
        far = np.iinfo(np.int64).max
        outside = IntervalSet(np.append(-far, other.ends), np.append(other.starts, far))
        return self.cut_by(outside)[0]

    @property
    def lengths_s(self) -> NDArray[np.float64]:
        return (self.ends - self.starts) / 1000

    def spans(self) -> list[Span]:
        return list(zip(self.starts.tolist(), self.ends.tolist(), strict=True))

    def cut_by(self, other: "IntervalSet") -> tuple["IntervalSet", Index, Index]:
        """The parts that both share, and for each part its stretch here and in the other."""
        first = other.ends.searchsorted(self.starts, side="right")
        counts = np.maximum(other.starts.searchsorted(self.ends) - first, 0)
        own, further = repeat_indices(counts)
        theirs = first[own] + further
        starts = np.maximum(self.starts[own], other.starts[theirs])
        return IntervalSet(starts, np.minimum(self.ends[own], other.ends[theirs])), own, theirs

    def within_ms(self, starts: Times, ends: Times) -> NDArray[np.float64]:
        """How much of each of these stretches is covered."""
        if not len(self):
            return np.zeros(len(starts))
        edges = np.column_stack([self.starts, self.ends]).ravel()
        totals = np.column_stack([np.zeros_like(self.starts), self.ends - self.starts]).cumsum()
        return np.asarray(np.interp(ends, edges, totals) - np.interp(starts, edges, totals))
