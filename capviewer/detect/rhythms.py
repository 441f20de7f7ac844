"""How far each second's rhythms stand out from the background around it."""

from dataclasses import dataclass

import numpy as np

from capviewer.progress import Progress
from capviewer.signals.filters import Band, band_powers
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Series, moving_mean, moving_quantile

#: Alpha and beta keep clear of the spindle band.
BANDS: dict[str, Band] = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 10.5),
    "sigma": (11.0, 16.0),
    "beta": (17.0, 30.0),
}


@dataclass(frozen=True)
class Rhythms:
    #: For each band, the natural log of its power over the background's.
    rise: dict[str, Series]
    slow: Series
    fast: Series


def measure_rhythms(eeg: Samples, usable: Mask, progress: Progress) -> Rhythms:
    rise = {}
    for done, (name, band) in enumerate(BANDS.items()):
        progress(done / len(BANDS), "Measuring the background")
        level = np.log(band_powers(eeg, [band])[0] + 1e-20)
        level = level + 0 * moving_mean(level, 1, 1)
        rise[name] = (level + moving_mean(level, 1, 1)) / 2 - moving_quantile(level, 32, 0.5)
    slow, fast = rise["delta"] * 0.7 + rise["theta"] * 0.3, (rise["alpha"] + rise["beta"]) / 2
    return Rhythms(rise, _scaled(slow, usable), _scaled(fast, usable))


def _scaled(values: Series, usable: Mask) -> Series:
    if not usable.any():
        return values
    low, high = np.quantile(values[usable], [0.25, 0.75])
    return values / max(high - low, 0.2)
