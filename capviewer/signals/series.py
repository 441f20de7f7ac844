"""Runs and moving windows over series in which NaN stands for "nothing here"."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Series = NDArray[np.floating]
Run = tuple[int, int]

#: Windows sorted at a time, so that a moving quantile of any night stays within a few MB.
_WINDOWS_AT_ONCE = 4096


class Hour(NamedTuple):
    """Seconds of the night: its own, those with margins, and its own among the latter."""

    own: slice
    padded: slice
    inner: slice


def in_hours(seconds: int, margin_s: int = 0) -> Iterator[Hour]:
    """Cut a night into hours, so that work on three days needs no more memory than on one."""
    for start in range(0, seconds, 3600):
        stop, first = min(start + 3600, seconds), max(start - margin_s, 0)
        padded = slice(first, min(stop + margin_s, seconds))
        yield Hour(slice(start, stop), padded, slice(start - first, stop - first))


def run_edges(mask: Mask) -> NDArray[np.intp]:
    """One row for each run of true values: its first index and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def runs_of(mask: Mask) -> list[Run]:
    return [(start, stop) for start, stop in run_edges(mask).tolist()]


def mask_of(runs: Iterable[Run], count: int) -> Mask:
    mask = np.zeros(count, dtype=bool)
    for start, stop in runs:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def widened(mask: Mask, before: int, after: int) -> Mask:
    """The mask with each run reaching this much further."""
    return mask_of(((start - before, stop + after) for start, stop in runs_of(mask)), len(mask))


def bridged(mask: Mask, longest: int) -> Mask:
    """The mask with the holes between its runs filled, where they are at most this long."""
    holes = run_edges(mask).ravel()[1:-1].reshape(-1, 2)
    return mask | mask_of(holes[holes[:, 1] - holes[:, 0] <= longest].tolist(), len(mask))


def above_thresholds(score: Series, detection: float, length: float) -> Mask:
    """The runs above the length threshold that somewhere pass the detection threshold."""
    edges = run_edges(score > min(length, detection))
    peaks_before = np.concatenate([[0], np.cumsum(score > detection)])
    peaked = peaks_before[edges[:, 1]] > peaks_before[edges[:, 0]]
    return mask_of(edges[peaked].tolist(), len(score))


def moving_mean(values: Series, before: int, after: int) -> NDArray[np.float64]:
    """The mean of the known values from `before` places earlier to `after` places later."""
    known = np.isfinite(values)
    total = _moving_sum(np.where(known, values, 0), before, after)
    count = _moving_sum(known, before, after)
    return np.divide(total, count, out=np.full(len(values), np.nan), where=count > 0)


def smoothed(values: Series, window: Sequence[float]) -> Series:
    """The weighted mean under a centred window. Unknown values count as 0, and stay unknown."""
    if not len(values):
        return values
    padded = np.pad(np.nan_to_num(values), len(window) // 2)
    mean = np.convolve(padded, window, mode="valid") / sum(window)
    return np.where(np.isnan(values), np.nan, mean)


def moving_max(values: Series, radius: int) -> Series:
    """The largest known value within `radius` places. An unknown value stays unknown."""
    if not len(values):
        return values
    padded = np.pad(values, radius, constant_values=np.nan)
    largest = np.fmax.reduce(sliding_window_view(padded, 2 * radius + 1), axis=1)
    return np.where(np.isnan(values), values, largest)


def moving_quantile(values: Series, radius: int, quantile: float, every: int = 1) -> Series:
    """This quantile of the known values within `radius` places, taken anew `every` so many."""
    if not len(values):
        return values
    padded = np.pad(values, radius, constant_values=np.nan)
    windows = sliding_window_view(padded, 2 * radius + 1)[::every]
    result = np.empty(len(windows), dtype=values.dtype)
    for start in range(0, len(windows), _WINDOWS_AT_ONCE):
        ranked = np.sort(windows[start : start + _WINDOWS_AT_ONCE], axis=1)  # NaN sorts last
        rank = np.rint(quantile * np.maximum(np.isfinite(ranked).sum(axis=1) - 1, 0))
        result[start : start + len(ranked)] = ranked[np.arange(len(ranked)), rank.astype(np.intp)]
    return np.repeat(result, every)[: len(values)]


def fast_length(least: int) -> int:
    """A length of at least this with only small prime factors, which an FFT is quick on."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 45))


def _moving_sum(values: Series | Mask, before: int, after: int) -> NDArray[np.float64]:
    totals = np.cumsum(np.pad(values, (before + 1, after)), dtype=np.float64)
    return totals[before + 1 + after :] - totals[: len(values)]
