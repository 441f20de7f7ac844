"""Zero-phase filters for EEG at the analysis rate. None of them reaches across a NaN."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.recording import Samples
from capviewer.signals.series import Series, in_hours, runs_of

#: The papers' rate, at which all analysis is done.
RATE_HZ = 100
#: The papers' order 30. With 31 taps the delay is a whole number of samples, and is removed.
KAISER_TAPS = 31
_KAISER_BETA = 0.5
_ANTI_ALIAS_HZ = 30.0
#: Samples filtered at a time. With its margins a block has a length that the FFT likes.
_MARGIN = 6 * RATE_HZ
_BLOCK = 2**15 - 2 * _MARGIN

Band = tuple[float, float]


def ramp(frequencies: Series, start_hz: float, end_hz: float) -> NDArray[np.float32]:
    """A gain that goes smoothly from 0 at `start_hz` to 1 at `end_hz`, upwards or downwards."""
    position = np.clip((frequencies - start_hz) / (end_hz - start_hz), 0, 1)
    return (np.sin(np.pi / 2 * position) ** 2).astype(np.float32)


def kaiser_taps(band: Band) -> NDArray[np.float64]:
    """A windowed-sinc filter with a gain of 1 in mid-band, or at 0 Hz for a low-pass."""
    low, high = (2 * edge / RATE_HZ for edge in band)
    lags = np.arange(KAISER_TAPS) - KAISER_TAPS // 2
    ideal = high * np.sinc(high * lags) - low * np.sinc(low * lags)
    taps = ideal * np.kaiser(KAISER_TAPS, _KAISER_BETA)
    middle = (low + high) / 2 if low else 0.0
    return taps / np.sum(taps * np.cos(np.pi * middle * lags))


def kaiser_band(eeg: Samples, band: Band) -> Samples:
    """The papers' filtering: a short low-pass at 30 Hz, then an equally short band-pass."""
    return _filtered(eeg, [band], _kaiser_gain)[0]


def sharp_band(eeg: Samples, band: Band) -> Samples:
    """A band-pass that keeps neighbouring bands out, which the papers' short filter cannot."""
    return _filtered(eeg, [band], _sharp_gain)[0]


@lru_cache(maxsize=32)
def _kaiser_gain(band: Band, length: int) -> NDArray[np.float32]:
    taps = np.convolve(kaiser_taps((0.0, _ANTI_ALIAS_HZ)), kaiser_taps(band))
    centred = np.roll(np.pad(taps, (0, length - len(taps))), -(len(taps) // 2))
    return np.fft.rfft(centred).real.astype(np.float32)


@lru_cache(maxsize=32)
def _sharp_gain(band: Band, length: int) -> NDArray[np.float32]:
    frequencies = np.fft.rfftfreq(length, 1 / RATE_HZ)
    low, high = band
    rise, fall = min(low / 2, 0.75), min(high / 2, 0.75)
    gain = ramp(frequencies, high + fall, high - fall)
    return gain * ramp(frequencies, low - rise, low + rise) if low else gain


def _filtered(
    eeg: Samples, bands: Sequence[Band], gain_of: Callable[[Band, int], NDArray[np.float32]]
) -> list[Samples]:
    results = [np.full(len(eeg), np.nan, dtype=np.float32) for _ in bands]
    for start, stop, block in _blocks(eeg):
        spectrum = np.fft.rfft(block)
        for band, result in zip(bands, results, strict=True):
            filtered = np.fft.irfft(spectrum * gain_of(band, len(block)))
            result[start:stop] = filtered[_MARGIN : _MARGIN + stop - start]
    return results


def _blocks(eeg: Samples) -> Iterator[tuple[int, int, Samples]]:
    """Each unbroken segment in blocks, with margins of its own samples, mirrored where it ends."""
    for first, last in runs_of(np.isfinite(eeg)):
        for start in range(first, last, _BLOCK):
            stop = min(start + _BLOCK, last)
            low, high = max(start - _MARGIN, first), min(stop + _MARGIN, last)
            length = 1 << (stop - start + 2 * _MARGIN - 1).bit_length()
            before = _MARGIN - (start - low)
            padding = (before, length - before - (high - low))
            yield start, stop, np.pad(eeg[low:high], padding, mode="reflect")


def by_second(samples: Samples) -> Samples:
    """A view with one row a second."""
    return samples.reshape(-1, RATE_HZ)


def holds_band(stored_hz: float, band: Band) -> bool:
    """Whether a channel stored at this rate holds at least the start of the band."""
    return band[0] < 0.4 * stored_hz


def band_power(eeg: Samples, band: Band, per_second: int = 1) -> Series:
    """The mean power in a sharply filtered band, of each second or of each equal part of one."""
    return band_powers(eeg, [band], per_second)[0]


def band_powers(
    eeg: Samples,
    bands: Sequence[Band],
    per_second: int = 1,
    prepared: Callable[[Samples], Samples] = np.asarray,
) -> list[Series]:
    """`band_power` for several bands at once. Each hour of EEG first goes through `prepared`."""
    powers = np.empty((len(bands), len(eeg) // RATE_HZ, per_second), dtype=np.float32)
    for hour in in_hours(powers.shape[1], _MARGIN // RATE_HZ):
        samples = prepared(by_second(eeg)[hour.padded].ravel())
        for power, filtered in zip(powers, _filtered(samples, bands, _sharp_gain), strict=True):
            parts = mean_squares(filtered.reshape(-1, RATE_HZ // per_second))
            power[hour.own] = parts.reshape(-1, per_second)[hour.inner]
    return [power.ravel() for power in powers]


def mean_squares(rows: Samples) -> Samples:
    return np.einsum("ij,ij->i", rows, rows) / rows.shape[1]
