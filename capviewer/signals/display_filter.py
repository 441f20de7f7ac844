"""The filters of the EEG page. They have no delay, and never reach across a gap.

They are applied to a page's spectrum, which is quicker than running a recursive filter twice
and spares the window the second that scipy.signal takes to import.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.recording import Samples
from capviewer.signals.series import fast_length, runs_of

#: Makes a Butterworth filter that is run forwards and backwards fall by 3 dB at its cut-off.
_HALF_POWER = math.sqrt(2) - 1
_NOTCH_WIDTH_HZ = 2.0
#: At the high cut. Half that rate is then 3.5 times the cut, where the gain is 0.0001.
_SAMPLES_A_WAVE = 7


@dataclass(frozen=True)
class Band:
    """Cut-offs in Hz; 0 is off."""

    low: float = 0.3
    high: float = 35.0
    notch: float = 0.0

    @property
    def padding_s(self) -> float:
        """How much signal the filter needs on each side to settle."""
        if self.low:
            return min(max(1.8 / self.low, 1.0), 20.0)
        return 1.0 if self.high or self.notch else 0.0


def filtered(
    signals: Sequence[Samples], rate_hz: float, band: Band, least_hz: float = math.inf
) -> tuple[Samples, float]:
    """Filter signals of one length. Their first and last `band.padding_s` are not to be shown.

    Returns them as rows, and their rate. That is halved while it stays above `least_hz`, and so
    far above the high cut that the filter has left nothing to lose.
    """
    block = np.stack(signals)
    if not band.padding_s or not block.size:
        return block, rate_hz
    offset = block.mean(axis=1, keepdims=True)
    if np.isfinite(offset).all():
        step = 1
        while band.high and rate_hz / (2 * step) >= max(least_hz, _SAMPLES_A_WAVE * band.high):
            step *= 2
        return _through(block, offset, rate_hz, band, step), rate_hz / step
    present = np.isfinite(block)
    padding = math.ceil(band.padding_s * rate_hz)
    for row, has_samples in zip(block, present, strict=True):
        for first, stop in runs_of(has_samples):
            part = np.pad(row[first:stop], padding, mode="symmetric")[None]
            row[first:stop] = _through(part, part.mean(), rate_hz, band)[0, padding:-padding]
    return block, rate_hz


def _through(block: Samples, offset: Samples, rate_hz: float, band: Band, step: int = 1) -> Samples:
    """Every `step`th sample of the filtered rows."""
    count = block.shape[1]
    length = step * fast_length(-(-count // step))
    # numpy takes several rows at once, in single precision, only if they need no padding and the
    # transform is scaled. That is three times as fast.
    padded = np.zeros((len(block), length), np.float32)
    np.subtract(block, offset, out=padded[:, :count])
    spectrum = np.fft.rfft(padded, norm="ortho")[:, : length // step // 2 + 1]
    spectrum *= _gain(length, rate_hz, band)[: spectrum.shape[1]] / math.sqrt(step)
    result = np.fft.irfft(spectrum, length // step, norm="ortho")[:, : -(-count // step)]
    return (result if band.low else result + offset).astype(np.float32, copy=False)


@lru_cache(maxsize=32)
def _gain(length: int, rate_hz: float, band: Band) -> NDArray[np.float32]:
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    gain = np.ones_like(hz)
    if band.low:
        gain *= hz**4 / (hz**4 + _HALF_POWER * band.low**4)
    if band.high:
        gain /= 1 + _HALF_POWER * (hz / band.high) ** 8
    if band.notch:
        distance = (hz**2 - band.notch**2) ** 2
        gain *= distance / (distance + (hz * _NOTCH_WIDTH_HZ) ** 2)
    return gain.astype(np.float32)
