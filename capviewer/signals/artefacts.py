"""Stretches that are no EEG: flat lines, clipping and electrode pops.

Every test is relative to the signal itself, so that a wrong gain or unit changes nothing.
"""

from enum import IntEnum

import numpy as np

from capviewer.signals.filters import RATE_HZ, by_second
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Run, mask_of, run_edges, runs_of


class Fault(IntEnum):
    """What is wrong with a second. Where several things are, the highest names it."""

    NONE = 0
    POP = 1
    CLIPPING = 2
    FLAT = 3
    GAP = 4

    @property
    def label(self) -> str:
        return ("", "Electrode pop", "Clipping", "Flat line", "Gap")[self]


_FLAT_S = 0.5
_PLATEAU_S = 0.04
#: A rounded wave's crest also repeats a value, but falls by only a few steps on either side.
_PLATEAU_STEPS = 20
#: A disconnected lead's noise, as a share of the night's usual amplitude.
_FAINT = 0.1
#: A pop is a jump within this many samples...
_JUMP = 2
#: ...this many times the largest jump of an ordinary second...
_POP_OVER_NIGHT = 3.0
#: ...and this many times the jumps around it, which in an arousal are large too.
_POP_OVER_NEIGHBOURS = 6.0
#: It is over at once. A sharp K-complex or a burst of muscle is steep for more samples.
_POP_STEEP_SAMPLES = 6
#: The samples around a pop's jump that it spoils.
_POP_BEFORE, _POP_AFTER = 10, 150


def stuck_samples(
    samples: Samples, rate_hz: float, limits: tuple[float, float] | None
) -> list[tuple[Fault, Run]]:
    """Where a channel, as stored, holds one value: for long, or at the top of a cut-off wave."""
    steps = np.diff(samples)
    edges = run_edges(steps == 0) + np.array([0, 1])
    lengths = edges[:, 1] - edges[:, 0]
    at_limit = _at_limit(samples[edges[:, 0]], limits)
    suspect = at_limit | (lengths >= max(_PLATEAU_S * rate_hz, 4))
    if not suspect.any():
        return []
    resolution = np.min(np.abs(steps), where=np.abs(steps) > 0, initial=np.inf)
    least_fall = _PLATEAU_STEPS * float(resolution)
    found = []
    for (start, stop), limited in zip(edges[suspect].tolist(), at_limit[suspect], strict=True):
        if stop - start >= _FLAT_S * rate_hz:
            found.append((Fault.CLIPPING if limited else Fault.FLAT, (start, stop)))
        elif limited or _is_cut_off(samples, (start, stop), rate_hz, least_fall):
            found.append((Fault.CLIPPING, (start, stop)))
    return found


def _at_limit(values: Samples, limits: tuple[float, float] | None) -> Mask:
    if limits is None:
        return np.zeros(len(values), dtype=bool)
    low, high = sorted(limits)
    tolerance = (high - low) * 2e-5
    return (np.abs(values - low) <= tolerance) | (np.abs(values - high) <= tolerance)


def _is_cut_off(samples: Samples, run: Run, rate_hz: float, least_fall: float) -> bool:
    """Whether the signal falls steeply from both ends of a plateau that nothing near it tops."""
    start, stop = run
    near = samples[max(start - round(rate_hz), 0) : stop + round(rate_hz)]
    if np.nanmin(near) < samples[start] < np.nanmax(near):
        return False
    sides = samples[max(2 * start - stop, 0) : start], samples[stop : 2 * stop - start]
    return all(np.abs(side - samples[start]).max(initial=0) > least_fall for side in sides)


def faint_seconds(eeg: Samples) -> Mask:
    """Seconds of next to no signal, two or more in a row."""
    amplitude = np.concatenate([part.std(axis=1) for part in _hours(eeg)])
    known = amplitude[np.isfinite(amplitude)]
    if not known.any():
        return np.isfinite(amplitude)
    # The lead may be off for most of the night, so the plain median may be its noise.
    usual = np.median(known[known >= _FAINT / 2 * np.quantile(known, 0.9)])
    runs = runs_of(amplitude <= _FAINT * usual)
    return mask_of(
        ((start - 1, stop + 1) for start, stop in runs if stop - start > 1), len(amplitude)
    )


def popped_seconds(eeg: Samples) -> Mask:
    """Seconds that hold a jump far steeper than any brain wave, or the decay that follows it."""
    largest = np.concatenate([by_second(_jumps(part.ravel())).max(axis=1) for part in _hours(eeg)])
    if not np.isfinite(largest).any():
        return np.zeros(len(largest), dtype=bool)
    runs = []
    for second in np.flatnonzero(largest > _POP_OVER_NIGHT * np.nanmedian(largest)).tolist():
        first = max(second - 1, 0) * RATE_HZ
        jumps = _jumps(eeg[first : (second + 2) * RATE_HZ])
        own = second * RATE_HZ - first
        at = own + int(np.nanargmax(jumps[own : own + RATE_HZ]))
        around = jumps[max(at - RATE_HZ // 2, 0) : at + RATE_HZ // 2]
        if _stands_alone(jumps[at], around[np.isfinite(around)]):
            at += first
            runs.append(((at - _POP_BEFORE) // RATE_HZ, (at + _POP_AFTER) // RATE_HZ + 1))
    return mask_of(runs, len(largest))


def _stands_alone(jump: float, around: Samples) -> bool:
    brief = np.count_nonzero(around > 0.4 * jump) <= _POP_STEEP_SAMPLES
    return bool(brief and jump > _POP_OVER_NEIGHBOURS * np.quantile(around, 0.75))


def _jumps(eeg: Samples) -> Samples:
    jumps = np.zeros_like(eeg)
    jumps[_JUMP:] = np.abs(eeg[_JUMP:] - eeg[:-_JUMP])
    return jumps


def _hours(eeg: Samples) -> list[Samples]:
    """Views of an hour each, one row a second, to keep temporary arrays small."""
    rows = by_second(eeg)
    return np.split(rows, range(3600, len(rows), 3600))
