"""Stretches in which a lead gives noise and no EEG, as when its electrode has come off."""

import numpy as np

from capviewer.signals.filters import RATE_HZ, by_second, holds_band
from capviewer.signals.recording import Samples
from capviewer.signals.series import (
    Mask,
    Series,
    bridged,
    in_hours,
    mask_of,
    moving_quantile,
    runs_of,
    widened,
)

_BANDS_HZ = ((2, 5), (5, 9), (9, 14), (14, 21), (24, 34))
_LOG_HZ = np.log([(low + high - 1) / 2 for low, high in _BANDS_HZ])
#: How many times its weakest band the strongest is: in white noise, and at the least in clear EEG.
#: In N2 and N3 it is 50 to 1,000.
_WHITE, _CLEAR = 1.7, 15.0
#: How widely the slow and the fast bands' log power varies. Noise gives 1.9, and EEG, whose
#: rhythms come and go, about 3.
_STEADY = 2.2
#: No EEG stays above this many µV, and this many times the lead's quiet stretches.
_LOUD_UV, _LOUD = 300.0, 10.0
#: An open lead picks up this many times the hum that it had before.
_MORE_HUM = 5.0
#: A second continues a stretch of noise if its bands' log power lies this near to the stretch's.
_ALIKE = 0.7
#: The seconds for which plain signs of noise must last, and slight ones.
_PLAIN_S, _SLIGHT_S = 40, 180


def _band_levels(eeg: Samples) -> Series:
    """The log power in each band (rows) of each second. NaN where there is no signal."""
    levels = np.empty((len(_BANDS_HZ), len(eeg) // RATE_HZ), dtype=np.float32)
    window = np.hanning(RATE_HZ).astype(np.float32)
    for hour in in_hours(levels.shape[1]):
        power = np.abs(np.fft.rfft(by_second(eeg)[hour.own] * window)) ** 2
        for row, (low, high) in zip(levels, _BANDS_HZ, strict=True):
            row[hour.own] = np.log(power[:, low:high].mean(axis=1) + 1e-20)
    return levels


def noisy_seconds(eeg: Samples, hum_uv: Series, stored_hz: float) -> tuple[Mask, bool]:
    """The seconds of noise, and whether there is any clear EEG to tell it from.

    `hum_uv` is each second's amplitude of mains hum.
    """
    amplitude = np.sqrt(np.einsum("ij,ij->i", by_second(eeg), by_second(eeg)) / RATE_HZ)
    known = np.isfinite(amplitude)
    if not known.any() or not holds_band(stored_hz, _BANDS_HZ[-1]):
        return np.zeros(len(known), dtype=bool), True
    levels = _band_levels(eeg)
    usual = np.array([_median(row) for row in levels])
    amplitude, hum_uv = _median(amplitude), _median(hum_uv)
    contrast = np.exp(np.ptp(usual, axis=0))
    clear, shallow = contrast >= _CLEAR, contrast < _CLEAR
    # Noise has no peak: its power falls along a straight line, against the log of frequency.
    line = np.polynomial.polynomial.polyvander(_LOG_HZ, 1)
    featureless = np.abs(usual - line @ np.linalg.pinv(line) @ usual).max(axis=0) < 0.35
    steady = _range(levels[:3]) + _range(levels[3:]) < _STEADY
    hum_before = np.median(hum_uv[clear & ~steady]) if (clear & ~steady).any() else 0.0
    humming = hum_uv > np.maximum(_MORE_HUM * hum_before, amplitude)
    loud = amplitude > max(_LOUD_UV, _LOUD * float(np.nanquantile(amplitude, 0.1)))
    plain = (contrast < _WHITE) | loud | (humming & featureless & shallow)
    drowned = usual[-1] > usual[:3].max(axis=0)
    # Wake with tense muscles looks like this for a minute or two.
    slight = drowned | (featureless & steady & (shallow | humming))
    signs = _lasting(plain, _PLAIN_S) | _lasting(slight, _SLIGHT_S)
    noisy = _whole_stretches(signs & known, levels, humming) & known
    return noisy, bool((clear & ~noisy).sum() >= _PLAIN_S or (humming & noisy).any())


def _median(values: Series) -> Series:
    return moving_quantile(values, 15, 0.5, every=5)


def _range(levels: Series) -> Series:
    """How far these bands' mean varies in two minutes, from its 10th to its 90th percentile."""
    low, high = (moving_quantile(levels.mean(axis=0), 60, q, every=10) for q in (0.1, 0.9))
    return high - low


def _lasting(signs: Mask, least_s: int) -> Mask:
    runs = runs_of(bridged(signs, least_s // 4))
    return mask_of((run for run in runs if signs[slice(*run)].sum() >= least_s), len(signs))


def _whole_stretches(signs: Mask, levels: Series, humming: Mask) -> Mask:
    """Extend each stretch while the spectrum stays alike: a sign shows only well within it."""
    noisy = np.zeros(len(signs), dtype=bool)
    for start, stop in runs_of(signs):
        first, last = max(start - 90, 0), min(stop + 90, len(signs))
        own = np.median(levels[:, start:stop], axis=1, keepdims=True)
        distance = np.abs(levels[:, first:last] - own).mean(axis=0)
        alike = moving_quantile(distance, 3, 0.5) < _ALIKE
        if humming[start:stop].all():
            alike &= humming[first:last]
        alike |= signs[first:last]
        for low, high in runs_of(alike):
            noisy[first + low : first + high] |= low < stop - first and high > start - first
    return widened(noisy, 1, 1)
