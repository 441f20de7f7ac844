"""Find and remove narrow lines of interference among the fast rhythms.

Mains hum that was sampled without a filter folds down to any frequency: at 128 Hz, the third
harmonic of 50 Hz lies at 22 Hz. Even a few µV there outweigh sleep's beta, and hide arousals.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capviewer.signals.filters import RATE_HZ, sharp_band
from capviewer.signals.recording import Samples

#: Below this, alpha and spindles make narrow peaks of their own.
_SEARCHED_HZ = (16.5, 41.0)
#: Lines are looked for in parts of at most this length, since they change with the electrodes.
_PART_S = 300
_FRAME_S, _LEAST_FRAMES = 4, 12
#: A line is there for 40 % of the frames at least, which no arousal is...
_QUANTILE = 0.6
#: ...with this many times the power of the spectrum within 2 Hz.
_OVER_NEIGHBOURS, _NEIGHBOURS = 3.0, 2 * _FRAME_S
#: More notches than this would leave too little beta to measure.
_MOST_LINES = 3
_NOTCH_RADIUS_HZ = 1.0
_MARGIN = 6 * RATE_HZ


def without_lines(eeg: Samples) -> Samples:
    """A copy of the EEG, at the analysis rate, with a notch at each line while that lasts."""
    cleaned = eeg.copy()
    parts = -(-len(eeg) // (_PART_S * RATE_HZ))
    for part in range(parts):
        start, stop = len(eeg) * part // parts, len(eeg) * (part + 1) // parts
        first = max(start - _MARGIN, 0)
        padded = eeg[first : stop + _MARGIN]
        for hertz in steady_lines(eeg[start:stop]):
            notch = (hertz - _NOTCH_RADIUS_HZ, hertz + _NOTCH_RADIUS_HZ)
            padded = padded - sharp_band(padded, notch)
        cleaned[start:stop] = padded[start - first : stop - first]
    return cleaned


def steady_lines(eeg: Samples) -> list[float]:
    """The frequencies of the lines in a few minutes of EEG, the clearest first."""
    length = _FRAME_S * RATE_HZ
    frames = eeg[: len(eeg) // length * length].reshape(-1, length)
    frames = frames[np.isfinite(frames).all(axis=1)]
    if len(frames) < _LEAST_FRAMES:
        return []
    low, high = (round(hertz * _FRAME_S) for hertz in _SEARCHED_HZ)
    spectra = np.fft.rfft(frames * np.hanning(length).astype(np.float32))
    amplitudes = np.sort(np.abs(spectra[:, low - _NEIGHBOURS : high + _NEIGHBOURS]), axis=0)
    steady = amplitudes[int(_QUANTILE * len(frames))].astype(np.float64) ** 2
    around = sliding_window_view(steady, 2 * _NEIGHBOURS + 1)
    power, level = around[:, _NEIGHBOURS], np.median(around, axis=1)
    is_peak = power == around[:, _NEIGHBOURS - 2 : _NEIGHBOURS + 3].max(axis=1)
    found = np.flatnonzero(is_peak & (power > _OVER_NEIGHBOURS * level))
    clearest = found[np.argsort(level[found] / power[found])][:_MOST_LINES]
    return [(low + index) / _FRAME_S for index in clearest.tolist()]
