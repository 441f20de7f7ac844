"""EEG of any rate, whole or not, brought to the analysis rate without delay."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.filters import RATE_HZ, ramp
from capviewer.signals.recording import Samples, sample_at
from capviewer.signals.series import fast_length, runs_of

#: The seconds of context that a stretch needs on each side to come out as in the whole night.
CONTEXT_S = 8
#: Drift is removed, because the papers' short filters would take it for delta.
_DRIFT_HZ = (0.05, 0.35)
_ALIAS_HZ = (49.0, 40.0)
#: Rates that are not whole go through a finer grid, on which interpolation loses under 0.2 %.
_FINE_RATE_HZ = 1600
_SHORTEST_PIECE_S = 0.5
#: Within the first of these distances from a line of hum nothing is left, beyond the second all.
_NOTCH_HZ = (0.4, 1.4)

#: The frequencies of lines to filter out.
Hum = tuple[float, ...]


def resampled(
    samples: Samples, rate_hz: float, start_s: int, seconds: int, hum_hz: Hum = ()
) -> Samples:
    """These seconds at 100 Hz. `samples` starts with the first sample at or after `start_s`.

    Each segment between NaNs is resampled by itself, and what lies between segments is NaN.
    Lines at `hum_hz` are filtered out.
    """
    result = np.full(seconds * RATE_HZ, np.nan, dtype=np.float32)
    lag_s = max(sample_at(start_s, rate_hz) / rate_hz - start_s, 0.0)
    for first, stop in runs_of(np.isfinite(samples)):
        if stop - first < _SHORTEST_PIECE_S * rate_hz:
            continue
        begins_s, ends_s = lag_s + first / rate_hz, lag_s + stop / rate_hz
        low, high = sample_at(begins_s, RATE_HZ), min(sample_at(ends_s, RATE_HZ), len(result))
        segment = samples[first:stop] - samples[first:stop].mean()
        if rate_hz == round(rate_hz):
            result[low:high] = _on_whole_seconds(segment, round(rate_hz), first, low, high, hum_hz)
        else:
            times_s = np.arange(low, high) / RATE_HZ - begins_s
            result[low:high] = _at_times(segment, rate_hz, times_s, hum_hz)
    return result


def _on_whole_seconds(
    segment: Samples, rate: int, first: int, low: int, high: int, hum_hz: Hum
) -> Samples:
    """Resample a segment through its spectrum, which is exact once it lasts whole seconds."""
    origin_s = first // rate - CONTEXT_S
    before = first - origin_s * rate
    seconds = fast_length(math.ceil((before + len(segment)) / rate) + CONTEXT_S)
    whole = _respaced(segment, rate, before, seconds * rate, seconds * RATE_HZ, hum_hz)
    return whole[low - origin_s * RATE_HZ : high - origin_s * RATE_HZ]


def _at_times(
    segment: Samples, rate_hz: float, times_s: NDArray[np.floating], hum_hz: Hum
) -> Samples:
    before = math.ceil(CONTEXT_S * rate_hz)
    length = fast_length(len(segment) + 2 * before)
    count = fast_length(math.ceil(length / rate_hz * _FINE_RATE_HZ))
    fine = _respaced(segment, rate_hz, before, length, count, hum_hz)
    positions = (times_s * rate_hz + before) * count / length
    below = positions.astype(np.intp)
    between = fine[below] + (fine[below + 1] - fine[below]) * (positions - below)
    return between.astype(np.float32)


def _respaced(
    segment: Samples, rate_hz: float, before: int, length: int, count: int, hum_hz: Hum
) -> Samples:
    """Mirror the segment out to `length` samples, filter it, and cover that time with `count`."""
    padded = np.pad(segment, (before, length - before - len(segment)), mode="reflect")
    gain = _gain(rate_hz, length, hum_hz)
    spectrum = np.fft.rfft(padded, norm="forward")[: len(gain)] * gain
    return np.asarray(np.fft.irfft(spectrum, count, norm="forward"), dtype=np.float32)


@lru_cache(maxsize=4)
def _gain(rate_hz: float, length: int, hum_hz: Hum) -> NDArray[np.float32]:
    frequencies = np.fft.rfftfreq(length, 1 / rate_hz)
    frequencies = frequencies[frequencies < RATE_HZ / 2]
    stop_hz, pass_hz = (edge * min(rate_hz / RATE_HZ, 1.0) for edge in _ALIAS_HZ)
    gain = ramp(frequencies, *_DRIFT_HZ) * ramp(frequencies, stop_hz, pass_hz)
    for line_hz in hum_hz:
        if line_hz < stop_hz:
            gain *= ramp(np.abs(frequencies - line_hz), *_NOTCH_HZ)
    return gain
