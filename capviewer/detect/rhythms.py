"""How far each second's rhythms stand out from the background around it.

Everything is a ratio of powers within the night, so gain, unit and polarity do not matter.
"""

from dataclasses import dataclass

import numpy as np

from capviewer.progress import Progress
from capviewer.signals.filters import Band, band_power
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Series, moving_quantile, smoothed

#: Alpha and beta keep clear of the spindle band.
BANDS: dict[str, Band] = {
    "sigma": (11.0, 16.0),
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 10.5),
    "beta": (17.0, 30.0),
}
#: The most of a spindle's power that spills into each other band.
_SPINDLE_SPILL = {"theta": 0.02, "alpha": 0.25, "beta": 0.02}
#: With a fifth of the time in A-phases, this quantile is the median of the rest.
_BACKGROUND_QUANTILE = 0.4
#: Slow-wave activity drifts within a minute or two; an arousal can last half of one.
_SLOW_RADIUS_S = 32
_FAST_RADIUS_S = 90
#: A burst must also be large for this night: this share of the background is the night's...
_NIGHT_WEIGHT = 0.45
#: ...but within limits, or the steady delta of deep sleep would be one long phase.
_NIGHT_PULL = (-0.7, 0.4)


@dataclass(frozen=True)
class _Score:
    bands: dict[str, float]
    #: Weights over neighbouring seconds. A3 phases last twice as long as A1 phases.
    window: tuple[int, ...]
    #: The score's unit is this many interquartile ranges of the night...
    ranges: float
    #: ...within limits: featureless EEG is not blown up, and frequent bursts do not hide.
    unit_limits: tuple[float, float]
    #: No second counts for more units than this, or a huge one would lift all its neighbours.
    ceiling: float


_SLOW = _Score({"delta": 0.75, "theta": 0.25}, (1, 4, 6, 4, 1), 1.0, (0.7, 1.1), 4.5)
_FAST = _Score({"alpha": 0.3, "beta": 0.7}, (1, 1, 1, 1, 1), 1.35, (0.5, 0.9), 2.8)


@dataclass(frozen=True)
class Rhythms:
    """One value a second, NaN where the EEG is bad."""

    #: For each band, the natural log of its power over the background's.
    rise: dict[str, Series]
    #: Delta with theta, and beta with alpha: 0 in a usual second, about 1 where a phase begins.
    slow: Series
    fast: Series


def measure_rhythms(eeg: Samples, usable: Mask, stored_hz: float, progress: Progress) -> Rhythms:
    """A band that the stored rate is too low to hold never rises."""
    rise = {}
    spindle_power: Series = np.zeros(len(usable))
    for done, (name, band) in enumerate(BANDS.items()):
        progress(done / len(BANDS), "Measuring the background")
        power = np.maximum(band_power(eeg, band), np.finfo(np.float32).tiny)
        background = _background(np.log(power), usable, slow=name in _SLOW.bands)
        usual = np.minimum(power, np.exp(background))
        if name == "sigma":
            spindle_power = power - usual
        power = np.maximum(power - _SPINDLE_SPILL.get(name, 0) * spindle_power, usual)
        held = band[0] < 0.4 * stored_hz
        rise[name] = ((np.log(power) - background) * held).astype(np.float32)
    return Rhythms(rise, _score(_SLOW, rise, usable), _score(_FAST, rise, usable))


def _background(level: Series, usable: Mask, slow: bool) -> Series:
    """Wake and REM are no part of the background of NREM, but are given one for display."""
    radius = _SLOW_RADIUS_S if slow else _FAST_RADIUS_S
    inside, outside = (
        moving_quantile(np.where(part, level, np.nan), radius, _BACKGROUND_QUANTILE)
        for part in (usable, ~usable)
    )
    local = np.where(usable, inside, outside)
    if not slow or not usable.any():
        return local
    night = np.quantile(level[usable], _BACKGROUND_QUANTILE)
    return local - np.clip(_NIGHT_WEIGHT * (local - night), *_NIGHT_PULL)


def _score(score: _Score, rise: dict[str, Series], usable: Mask) -> Series:
    mixed = np.sum([weight * rise[band] for band, weight in score.bands.items()], axis=0)
    values = smoothed(mixed, score.window)
    low, middle, high = np.quantile(values[usable], [0.25, 0.5, 0.75]) if usable.any() else (0,) * 3
    unit = np.clip(score.ranges * (high - low), *score.unit_limits)
    scaled = np.minimum((mixed - middle) / unit, score.ceiling)
    return smoothed(scaled, score.window).astype(np.float32)
