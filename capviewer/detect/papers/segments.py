"""Work on each unbroken segment of a signal by itself, so that nothing reaches across a gap."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from capviewer.signals.filters import RATE_HZ, Band, by_second
from capviewer.signals.recording import Samples
from capviewer.signals.series import Series, runs_of


def by_segment(values: Series, work: Callable[[Series], Series]) -> Samples:
    """Apply `work`, which keeps the length, to each segment. What lies between stays NaN."""
    result = np.full(len(values), np.nan, dtype=np.float32)
    for start, stop in runs_of(np.isfinite(values)):
        result[start:stop] = work(values[start:stop])
    return result


def butterworth(eeg: Samples, band: Band, order: int) -> Samples:
    """A band-pass, run forwards and backwards so that it shifts nothing."""
    from scipy import signal

    sections = signal.butter(order, band, "bandpass", fs=RATE_HZ, output="sos")

    def filtered(segment: Series) -> Series:
        padding = min(len(segment) - 1, 3 * RATE_HZ)
        return signal.sosfiltfilt(sections, segment, padtype="even", padlen=padding)

    return by_segment(eeg, filtered)


def per_window(
    eeg: Samples, length: int, measure: Callable[[Samples], Series], columns: int
) -> Samples:
    """Measure a window centred on each second; at the end of a segment the signal is mirrored.

    `measure` takes windows in rows and gives `columns` values for each.
    """
    result = np.full((len(eeg) // RATE_HZ, columns), np.nan, dtype=np.float32)
    margin = (length - RATE_HZ) // 2
    for start, stop in runs_of(np.isfinite(by_second(eeg).sum(axis=1))):
        padded = np.pad(eeg[start * RATE_HZ : stop * RATE_HZ], margin, "reflect")
        windows = sliding_window_view(padded, length)[::RATE_HZ]
        for first in range(0, len(windows), 2048):
            part = windows[first : first + 2048]
            result[start + first : start + first + len(part)] = measure(part)
    return result


def in_band(frequencies_hz: Series, band: Band) -> NDArray[np.bool_]:
    """Whether each frequency lies in the band, which includes its lower edge only."""
    return (frequencies_hz >= band[0]) & (frequencies_hz < band[1])
