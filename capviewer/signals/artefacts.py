"""Find the stretches that are no EEG: flat lines, clipping and electrode pops.

Each is judged against the signal itself, so that a wrong gain or unit marks no usable EEG.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.filters import RATE_HZ, by_second
from capviewer.signals.recording import Channel, Samples
from capviewer.signals.series import Mask, Run, in_hours, mask_of, run_edges, runs_of


class Fault(IntEnum):
    """What is wrong with a second. Where several things are, the highest names it."""

    NONE = 0
    POP = 1
    CLIPPING = 2
    FLAT = 3
    GAP = 4
    #: Found last, in seconds with no other fault. It is marked, and its samples are kept.
    MOVEMENT = 5
    NOISE = 6
    #: The file itself says that it is bad.
    MARKED = 7

    @property
    def label(self) -> str:
        return _LABELS[self]


_LABELS = (
    "", "Electrode pop", "Clipping", "Flat line", "Gap", "Movement", "Noise",
    "Marked bad in the file",
)  # fmt: skip
_FLAT_S = 0.5
_PLATEAU_S = 0.04
#: Some files take their limits from the signal, whose highest crest then touches them.
_AT_LIMIT_S = 0.02
#: A rounded wave's crest also repeats a value, but falls by only a few steps on either side.
_PLATEAU_STEPS = 20
#: A disconnected lead's noise, as a share of the night's usual amplitude.
_FAINT = 0.1
#: More than this, in µV, is never faint: the rest of the night may be loud noise.
_FAINT_UV = 2.5
#: A pop is a jump within this many samples...
_JUMP = 2
#: ...this many times the largest jump of an ordinary second...
_POP_OVER_NIGHT = 3.0
#: ...and this many times the jumps around it, which in an arousal are large too.
_POP_OVER_NEIGHBOURS = 6.0
#: One that swings straight back must stand out more: muscle makes such spikes in arousals.
_SPIKE_OVER_NEIGHBOURS = 12.0
#: It is over at once. A sharp K-complex or a burst of muscle is steep for more samples.
_POP_STEEP_SAMPLES = 6
#: The samples around a pop's jump that it spoils.
_POP_BEFORE, _POP_AFTER = 10, 150


def limits_uv(channel: Channel) -> tuple[float, float] | None:
    """The lowest and highest value that a channel can hold, as `Recording.read` gives them."""
    if channel.limits is None:
        return None
    factor = channel.to_microvolts or 1.0
    return channel.limits[0] * factor, channel.limits[1] * factor


def stuck_samples(
    samples: Samples, rate_hz: float, limits: tuple[float, float] | None
) -> list[tuple[Fault, Run]]:
    """Find flat lines and clipping: the runs in which a stored channel holds one value."""
    edges = run_edges(samples[1:] == samples[:-1]) + np.array([0, 1])
    lengths = edges[:, 1] - edges[:, 0]
    flat = lengths >= _FLAT_S * rate_hz
    clipped = _at_limit(samples[edges[:, 0]], limits) & (lengths >= _AT_LIMIT_S * rate_hz)
    plateaus = np.flatnonzero((lengths >= max(_PLATEAU_S * rate_hz, 4)) & ~flat & ~clipped)
    for index in plateaus[_falls_steeply(samples, edges[plateaus], rate_hz)]:
        clipped[index] = _is_extreme(samples, edges[index], rate_hz)
    return [
        (fault, (start, stop))
        for fault, found in ((Fault.CLIPPING, clipped), (Fault.FLAT, flat & ~clipped))
        for start, stop in edges[found].tolist()
    ]


def _at_limit(values: Samples, limits: tuple[float, float] | None) -> Mask:
    if limits is None:
        return np.zeros(len(values), dtype=bool)
    low, high = sorted(limits)
    tolerance = (high - low) * 2e-5
    return (np.abs(values - low) <= tolerance) | (np.abs(values - high) <= tolerance)


def _falls_steeply(samples: Samples, plateaus: NDArray[np.intp], rate_hz: float) -> Mask:
    if not len(plateaus):
        return np.zeros(0, dtype=bool)
    steps = np.abs(np.diff(samples))
    resolution = np.min(steps, where=steps > 0, initial=np.inf)
    starts, stops = plateaus.T
    reach = np.minimum(stops - starts, round(rate_hz / 10))
    sides = samples.take([starts - reach, stops - 1 + reach], mode="clip")
    return np.abs(sides - samples[starts]).min(axis=0) > _PLATEAU_STEPS * resolution


def _is_extreme(samples: Samples, plateau: NDArray[np.intp], rate_hz: float) -> bool:
    """Whether nothing within a second of a plateau goes beyond it."""
    start, stop = plateau
    near = samples[max(start - round(rate_hz), 0) : stop + round(rate_hz)]
    return not np.nanmin(near) < samples[start] < np.nanmax(near)


def faint_seconds(eeg: Samples) -> Mask:
    """The seconds with next to no signal, where two or more follow one another."""
    amplitude = _each_second(eeg, lambda part: by_second(part).std(axis=1))
    known = amplitude[np.isfinite(amplitude)]
    if not known.any():
        return np.isfinite(amplitude)
    # The lead may be off for most of the night, so the plain median may be its noise.
    usual = np.median(known[known >= _FAINT / 2 * np.quantile(known, 0.9)])
    runs = runs_of(amplitude <= min(_FAINT * float(usual), _FAINT_UV))
    return mask_of(
        ((start - 1, stop + 1) for start, stop in runs if stop - start > 1), len(amplitude)
    )


def popped_seconds(eeg: Samples) -> Mask:
    """Seconds that hold a jump far steeper than any brain wave, or the decay that follows it."""
    largest = _each_second(eeg, lambda part: np.fmax.reduce(by_second(_jumps(part)), axis=1))
    if not np.isfinite(largest).any():
        return np.zeros(len(largest), dtype=bool)
    runs = []
    for second in np.flatnonzero(largest > _POP_OVER_NIGHT * np.nanmedian(largest)).tolist():
        first = max(second - 1, 0) * RATE_HZ
        near = eeg[first : (second + 2) * RATE_HZ]
        own = second * RATE_HZ - first
        at = own + int(np.nanargmax(_jumps(near)[own : own + RATE_HZ]))
        if _is_pop(near, at):
            at += first
            runs.append(((at - _POP_BEFORE) // RATE_HZ, (at + _POP_AFTER) // RATE_HZ + 1))
    return mask_of(runs, len(largest))


def _is_pop(eeg: Samples, at: int) -> bool:
    jumps = _jumps(eeg)
    around = jumps[max(at - RATE_HZ // 2, 0) : at + RATE_HZ // 2]
    if np.count_nonzero(around > 0.4 * jumps[at]) > _POP_STEEP_SAMPLES:
        return False
    before, after = eeg[max(at - _JUMP - 4, 0) : at - _JUMP + 1], eeg[at : at + 5]
    is_step = abs(np.nanmedian(after) - np.nanmedian(before)) > 0.4 * jumps[at]
    ratio = _POP_OVER_NEIGHBOURS if is_step else _SPIKE_OVER_NEIGHBOURS
    return bool(jumps[at] > ratio * np.nanquantile(around, 0.75))


def _jumps(eeg: Samples) -> Samples:
    jumps = np.zeros_like(eeg)
    jumps[_JUMP:] = np.abs(eeg[_JUMP:] - eeg[:-_JUMP])
    return jumps


def _each_second(eeg: Samples, measure: Callable[[Samples], Samples]) -> Samples:
    """Apply `measure`, which gives one value a second, to an hour at a time."""
    values = np.empty(len(eeg) // RATE_HZ, dtype=np.float32)
    for hour in in_hours(len(values), 1):
        values[hour.own] = measure(by_second(eeg)[hour.padded].ravel())[hour.inner]
    return values
