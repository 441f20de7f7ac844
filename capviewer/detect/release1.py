"""The default detector's score as release 1 had it. Frozen: no value here may change.

Stored models rest on it. Learnt ones hold weights of these series, and the papers' methods take
their subtypes from `fast_seconds`. Today's default detector is in `default.py`.
"""

from dataclasses import dataclass

import numpy as np

from capviewer.progress import Progress
from capviewer.scoring.hypnogram import Stage
from capviewer.signals.filters import Band, band_power, holds_band
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Series, moving_quantile, smoothed

DETECTION_LEVEL = 1.3
LENGTH_LEVEL = 0.9
SPREAD = 0.8
#: What each stage adds to the evidence that a second is fast.
STAGE_LEAN = {Stage.N1: 0.4, Stage.MT: 0.4, Stage.N3: -0.25, Stage.N4: -0.4}
#: A second is half fast at this fast score, when no slow waves lie over it.
_HALF_FAST = 0.75
_SLOW_WAVES_MASK = 0.25
_STEEPNESS = 2.2
#: Alpha and beta keep clear of the spindle band.
_BANDS: dict[str, Band] = {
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
class Release1Score:
    """Release 1's band scores: one value a second, NaN where the EEG is bad."""

    #: For each band, the natural log of its power over the background's.
    rise: dict[str, Series]
    #: Delta with theta, and beta with alpha: 0 in a usual second, about 1 where a phase begins.
    slow: Series
    fast: Series
    #: From 0 to 1, how far fast rhythms rather than slow waves mark a second.
    fast_seconds: Series

    @property
    def values(self) -> Series:
        return np.maximum(self.slow, self.fast)


def release1_score(
    eeg: Samples, usable: Mask, stored_hz: float, stage_lean: Series, progress: Progress
) -> Release1Score:
    """Compute the score. A band that the stored rate is too low to hold never rises."""
    rise = {}
    spindle_power: Series = np.zeros(len(usable))
    for done, (name, band) in enumerate(_BANDS.items()):
        progress(done / len(_BANDS), "Measuring the background")
        power = np.maximum(band_power(eeg, band), np.finfo(np.float32).tiny)
        background = _background(np.log(power), usable, slow=name in _SLOW.bands)
        usual = np.minimum(power, np.exp(background))
        if name == "sigma":
            spindle_power = power - usual
        power = np.maximum(power - _SPINDLE_SPILL.get(name, 0) * spindle_power, usual)
        held = holds_band(stored_hz, band)
        rise[name] = ((np.log(power) - background) * held).astype(np.float32)
    slow, fast = _score(_SLOW, rise, usable), _score(_FAST, rise, usable)
    evidence = fast - _SLOW_WAVES_MASK * np.clip(slow, 0, 2) - _HALF_FAST
    evidence += stage_lean
    fast_seconds = np.nan_to_num(0.5 + 0.5 * np.tanh(_STEEPNESS * evidence / 2))
    return Release1Score(rise, slow, fast, fast_seconds)


def _background(level: Series, usable: Mask, slow: bool) -> Series:
    """A band's background. Wake and REM stay out of NREM's, and get their own for display."""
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
