"""Which descriptors are shown, in what order and on what scale. The settings remember it."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor

from capviewer.detect.interface import Detection, Trace
from capviewer.gui.session import Session
from capviewer.gui.settings import TRACE_HEIGHTS, TRACE_ZOOMS, stepped
from capviewer.signals.series import Series

# -- The value axis of a descriptor's row.

#: The percentiles of the night that lie at a row's foot and head. Beyond them are artefacts.
_FOOT, _HEAD = 0.05, 99.95
#: Up to this percentile of the values' sizes, the scale is about linear.
_KNEE = 90
_FINE_STEPS = (8, 6, 5, 4, 3, 2, 1.5, 1)


@dataclass(frozen=True)
class ValueScale:
    """Linear around zero, and logarithmic well beyond `knee`.

    A burst can be a hundred times the background. This way both can be read on one scale, which
    stays the same all night, so that pages compare.
    """

    low: float
    high: float
    knee: float

    @classmethod
    def for_night(cls, values: Series) -> "ValueScale":
        known = values[np.isfinite(values)]
        if not len(known):
            return cls(0.0, 1.0, 1.0)
        low, high = np.percentile(known, (_FOOT, _HEAD)).tolist()
        low, high = min(low, 0.0), max(high, 0.0)
        high = high if high > low else low + 1
        return cls(low, high, float(np.percentile(np.abs(known), _KNEE)) or high - low)

    @property
    def ends(self) -> tuple[float, float]:
        """The positions of the row's foot and head."""
        return math.asinh(self.low / self.knee), math.asinh(self.high / self.knee)

    def position(self, values: Any) -> Any:
        """Where a value, or each of an array, lies on an evenly spaced axis."""
        return np.arcsinh(values / self.knee)

    def share(self, value: float) -> float:
        """0 at the foot and 1 at the head."""
        foot, head = self.ends
        return (math.asinh(value / self.knee) - foot) / (head - foot)

    def value(self, share: float) -> float:
        foot, head = self.ends
        return self.knee * math.sinh(foot + share * (head - foot))

    def zoomed(self, factor: float) -> "ValueScale":
        return ValueScale(self.low / factor, self.high / factor, self.knee / factor)

    def holding(self, low: float, high: float) -> "ValueScale":
        """The same scale, widened if these values would be cut off."""
        if self.low <= low and high <= self.high:
            return self
        return replace(self, low=min(self.low, low), high=max(self.high, high))

    def ticks(self, spacing: float) -> list[float]:
        """Round values, this share of the row apart. Zero is one, unless it would stand alone."""
        power = math.floor(math.log10(max(self.high, -self.low)))
        ticks: list[float] = []
        for first, steps in (([0.0], (5, 2, 1)), ([0.0], _FINE_STEPS), ([], _FINE_STEPS)):
            sizes = [step * 10.0**p for p in range(power, power - 4, -1) for step in steps]
            ticks = []
            for value in (*first, *sizes, *(-size for size in sizes)):
                share = self.share(value)
                is_clear = all(abs(share - self.share(tick)) >= spacing for tick in ticks)
                if is_clear and 0 <= share <= 1 - spacing / 4:
                    ticks.append(value)
            if len(ticks) > 1:
                break
        return sorted(ticks)


def short_number(value: float) -> str:
    """Three digits at most, with k and M for thousands and millions."""
    for size, letter in ((1e6, "M"), (1e3, "k")):
        if abs(value) >= 0.9995 * size:
            return short_number(value / size) + letter
    return f"{value:.3g}".replace("-", "−")


# -- Which descriptors are shown, in what order and on what scale. The settings remember it.

#: A row with a threshold is this many times as high as any other.
_THRESHOLD_WEIGHT = 1.5
#: Pixels between a row's edges and its scale's ends. The label at the foot needs the room.
_HEAD_ROOM, _FOOT_ROOM = 2, 5

_MAIN, _SEVEN, _NINE, _ALL = "Main", "Papers' seven", "Papers' nine", "All"
DESCRIPTOR_SETS = {
    _MAIN: "The four descriptors that best explain a proposal",
    _SEVEN: "The seven descriptors of Mariani et al. 2012",
    _NINE: "The nine descriptors of Mariani et al. 2010",
    _ALL: "Every descriptor of this method",
}
_MAIN_ROWS = 4
_IN_BOTH = ("Theta", "Alpha", "Sigma", "Beta", "Variance change")
_OF_THE_PAPERS = {
    _SEVEN: {*_IN_BOTH, "Delta", "Delta activity"},
    _NINE: {*_IN_BOTH, "Low delta", "High delta", "Low delta activity", "High delta activity"},
}


class Levels(NamedTuple):
    """The thresholds that a row shows."""

    #: A phase must reach this.
    detection: float | None = None
    #: It lasts while it is above this.
    length: float | None = None


class DescriptorRow(NamedTuple):
    trace: Trace
    scale: ValueScale
    colour: QColor
    #: Its height, against the other rows'.
    weight: float
    is_score: bool
    levels: Levels
    #: A row that the user has enlarged cuts off its peaks. Any other widens its scale for them.
    is_enlarged: bool


class Slot(NamedTuple):
    """A row's place in the stack, in pixels."""

    row: DescriptorRow
    top: int
    bottom: int

    def plot_box(self, left: float, width: float) -> QRectF:
        height = self.bottom - self.top - _HEAD_ROOM - _FOOT_ROOM
        return QRectF(left, self.top + _HEAD_ROOM, width, max(height, 1))


class DescriptorRows:
    """Reads and changes the arrangement of the rows."""

    def __init__(self, session: Session) -> None:
        self._session, self._settings = session, session.settings
        self._detection: Detection | None = None
        self._scales: dict[str, ValueScale] = {}

    def available(self) -> list[DescriptorRow]:
        """All rows in the user's order, hidden ones included."""
        return _in_order(self._in_methods_order(), self._session.prefs.trace_order)

    def _in_methods_order(self) -> list[DescriptorRow]:
        session, prefs = self._session, self._session.prefs
        if session.analysis is None:
            return []
        detection = session.analysis.detection
        traces = [detection.score, *detection.traces]
        if detection is not self._detection:
            self._detection = detection
            self._scales = {trace.name: ValueScale.for_night(trace.values) for trace in traces}
        rows, palette, hides_opinion = [], session.colours.traces, session.hides_opinion
        tuning = session.analysis.choice.tuning
        level, length = detection.threshold(tuning), detection.length_threshold(tuning)
        own = Levels(level, None if length == level else length)
        for index, trace in enumerate(traces):
            is_score, zoom = index == 0, prefs.trace_zooms.get(trace.name, 1.0)
            # A trace with a level of its own is a part of the score.
            if (is_score and hides_opinion) or (trace.level is not None and session.guided):
                continue
            levels = own if is_score or trace.thresholded else Levels(length=trace.level)
            weight = 1.0 if levels == Levels() else _THRESHOLD_WEIGHT
            row = DescriptorRow(
                trace,
                self._scales[trace.name].zoomed(zoom),
                colour=palette[index % len(palette)],
                weight=prefs.trace_heights.get(trace.name, weight),
                is_score=is_score,
                levels=Levels() if hides_opinion else levels,
                is_enlarged=zoom > 1,
            )
            rows.append(row)
        return rows

    def shown(self) -> list[DescriptorRow]:
        hidden = self.hidden()
        return [row for row in self.available() if row.trace.name not in hidden]

    def hidden(self) -> set[str]:
        prefs = self._session.prefs
        return self._outside(_MAIN) if prefs.main_traces_only else set(prefs.hidden_traces)

    def toggle(self, name: str) -> None:
        self._settings.change(hidden_traces=sorted({name} ^ self.hidden()), main_traces_only=False)

    def show_set(self, name: str) -> None:
        """Show one of `DESCRIPTOR_SETS`."""
        hidden = [] if name == _MAIN else sorted(self._outside(name))
        self._settings.change(hidden_traces=hidden, main_traces_only=name == _MAIN)

    def set_in_use(self) -> str | None:
        hidden = self.hidden()
        return next((name for name in DESCRIPTOR_SETS if self._outside(name) == hidden), None)

    def move(self, name: str, to: str) -> None:
        """Put one row where another is."""
        names = [row.trace.name for row in self.available()]
        place = names.index(to)
        names.remove(name)
        names.insert(place, name)
        of_other_methods = [each for each in self._session.prefs.trace_order if each not in names]
        self._settings.change(trace_order=[*names, *of_other_methods])

    def zoom(self, row: DescriptorRow, steps: int) -> None:
        zooms = self._session.prefs.trace_zooms
        zoom = stepped(TRACE_ZOOMS, zooms.get(row.trace.name, 1.0), steps)
        self._settings.change(trace_zooms=zooms | {row.trace.name: zoom})

    def heighten(self, row: DescriptorRow, steps: int) -> None:
        heights = self._session.prefs.trace_heights
        weight = stepped(TRACE_HEIGHTS, row.weight, steps)
        self._settings.change(trace_heights=heights | {row.trace.name: weight})

    def reset(self) -> None:
        self._settings.change(trace_order=[], trace_zooms={}, trace_heights={})
        self.show_set(_MAIN)

    def _outside(self, which: str) -> set[str]:
        """The names of the rows that a set leaves out. It keeps the score."""
        rows = self._in_methods_order()
        if which == _MAIN:  # a method gives its most telling traces first
            return {row.trace.name for row in rows[_MAIN_ROWS:]}
        names = {row.trace.name for row in rows if not row.is_score}
        return names - _OF_THE_PAPERS.get(which, names)


def fitting(rows: list[DescriptorRow], height: int, least: int) -> list[Slot]:
    """As many of the first rows as fit at `least` pixels for a weight of 1. They fill `height`."""
    weights = [row.weight for row in rows]
    while len(weights) > 1 and sum(weights) * least > height:
        weights.pop()
    edges = [round(height * sum(weights[:n]) / sum(weights)) for n in range(1, len(weights) + 1)]
    return list(map(Slot, rows, [0, *edges], edges))


def _in_order(rows: list[DescriptorRow], order: list[str]) -> list[DescriptorRow]:
    """Rows that the user never ordered keep their places."""
    known = (row for row in rows if row.trace.name in order)
    ordered = iter(sorted(known, key=lambda row: order.index(row.trace.name)))
    return [next(ordered) if row.trace.name in order else row for row in rows]
