"""How far the EEG's rhythms stand out from the background around them, four times a second.

Everything is a ratio of powers, so gain, unit and polarity do not matter. The background is
measured between the bursts, so their number does not matter either. It is that of the minutes
around, so neither does the rest of the night.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from capviewer.detect.default.editions import SETTINGS, DetectorSettings
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Stage
from capviewer.signals.filters import Band, band_powers, holds_band
from capviewer.signals.lines import without_lines
from capviewer.signals.movement import MUSCLE_HZ
from capviewer.signals.series import Mask, Series, moving_mean, moving_quantile, smoothed, widened

if TYPE_CHECKING:
    from capviewer.detect.inputs import DetectorInput

#: The series here have this many values a second, called steps.
STEPS = 4
#: Alpha and beta keep clear of the spindle band.
_BANDS: dict[str, Band] = {
    "sigma": (11.0, 16.0),
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 10.5),
    "beta": (17.0, 30.0),
    "muscle": MUSCLE_HZ,
}
#: Each band's weight in the slow and the fast score.
_SLOW_BANDS = {"delta": 0.9, "theta": 0.1}
_FAST_BANDS = {"alpha": 0.2, "beta": 0.8}
#: The rise, as a natural log, that makes a score of 1. It is the same for every night.
_SLOW_UNIT, _FAST_UNIT = 1.15, 0.68
#: The most of a spindle's power that spills into each other band.
_SPINDLE_SPILL = {"theta": 0.02, "alpha": 0.35, "beta": 0.02}
#: A steep slow wave has power in the fast bands too: this share of its rise beyond a slight one.
_SLOW_WAVE_SPILL, _SLIGHT_RISE = 0.2, 0.5
#: From the first of these rises in tone to the second, the chin comes to count in full...
_TENSE_CHIN = (1.1, 1.8)
#: ...which doubles a sustained fast rise, beyond this much that chance gives.
_CHANCE_RISE = 0.1

#: The background is measured twice. This quantile gives the first guess...
_FIRST_QUANTILE = 0.4
#: ...and the seconds that rise this far over that guess are left out of the final one.
_SLOW_BURST, _FAST_BURST = 1.3, 0.9
#: The most by which release 2's `night_weight` moves the slow background, as a log.
_NIGHT_PULL = (-0.7, 0.4)
#: Sleep deepens gradually, so its depth is averaged over this time on each side.
_DEPTH = {Stage.N1: -1, Stage.N3: 1, Stage.N4: 1}
_DEPTH_RADIUS_S = 60

#: Weights over neighbouring steps, for the fast score to be sustained: a box of 4 s.
_FAST_WINDOW = (1, *[2] * 15, 1)
#: No step counts for more than this, or a huge one would lift all its neighbours.
_SLOW_CEILING, _FAST_CEILING = 3.0, 2.0
_FLOOR = -1.0


@dataclass(frozen=True, eq=False)
class Rhythms:
    """A night's band scores, with one value a step. NaN where the EEG is bad or moves."""

    #: For each band, the natural log of its power over the background's.
    rise: dict[str, Series]
    #: Delta with theta, and beta with alpha: 0 in the background, about 1 where a phase begins.
    momentary_slow: Series
    momentary_fast: Series
    #: From 0 for a chin at rest or not recorded, to 1 for one that is clearly tense.
    tense: Series
    settings: DetectorSettings

    @cached_property
    def sustained_slow(self) -> Series:
        half = self.settings.slow_window_s * STEPS // 2
        triangle = (*range(1, half + 2), *range(half, 0, -1))
        return smoothed(np.minimum(self.momentary_slow, _SLOW_CEILING), triangle)

    @cached_property
    def sustained_fast(self) -> Series:
        return smoothed(np.minimum(self.momentary_fast, _FAST_CEILING), _FAST_WINDOW)

    @property
    def slow(self) -> Series:
        """The sustained slow score, one value a second."""
        return in_seconds(self.sustained_slow)

    @property
    def fast(self) -> Series:
        """The sustained fast score, one value a second."""
        return in_seconds(self.sustained_fast)


def rhythms_of(source: "DetectorInput", progress: Progress = silent) -> Rhythms:
    """Measure the band scores of a night, with the settings of its edition."""
    settings = SETTINGS[source.edition]
    progress(0.0, "Measuring the rhythms")
    bands = [band for band in _BANDS if band != "muscle" or settings.screens_beta]
    prepared = without_lines if settings.screens_beta else np.asarray
    measured = band_powers(source.eeg, [_BANDS[band] for band in bands], STEPS, prepared)
    progress(0.7, "Measuring the background")
    # The start and the end of a movement are too slight to be marked, and are no EEG.
    clean = ~source.bad & ~widened(source.movement, 1, 1)
    powers = {
        band: np.where(in_steps(clean), np.maximum(power, np.finfo(np.float32).tiny), np.nan)
        for band, power in zip(bands, measured, strict=True)
    }
    rise = _rises(powers, _backgrounds(powers, source.nrem & clean, settings))
    for band in rise:
        rise[band] *= holds_band(source.derivation.rate_hz, _BANDS[band])
    slow = _mixed(rise, _SLOW_BANDS)
    fast = _mixed(rise, _FAST_BANDS) - _SLOW_WAVE_SPILL * np.clip(slow - _SLIGHT_RISE, 0, 3)
    depth = in_steps(_depth(source))
    slow += settings.depth_shifts[0] * depth
    fast += settings.depth_shifts[1] * depth
    progress(0.9, "Measuring the chin")
    tone = np.zeros(source.seconds) if source.chin is None else np.nan_to_num(source.chin)
    tense = in_steps(np.interp(tone, _TENSE_CHIN, (0, 1)).astype(np.float32))
    # The chin only bears out what the EEG shows: by itself it makes no phase.
    fast += tense * np.maximum(smoothed(fast, _FAST_WINDOW) - _CHANCE_RISE, 0)
    slow, fast = np.maximum(slow / _SLOW_UNIT, _FLOOR), np.maximum(fast / _FAST_UNIT, _FLOOR)
    return Rhythms(rise, slow, fast, tense, settings)


def in_steps(per_second: np.ndarray) -> np.ndarray:
    return np.repeat(per_second, STEPS)


def in_seconds(per_step: Series) -> Series:
    return per_step.reshape(-1, STEPS).mean(axis=1)


def _depth(source: "DetectorInput") -> Series:
    """How deep the NREM around each second is: from -1 in N1 to 1 in N3. 0 without stages."""
    depth = np.where(source.nrem, source.stage_values(_DEPTH), np.nan)
    return np.nan_to_num(moving_mean(depth, _DEPTH_RADIUS_S, _DEPTH_RADIUS_S)).astype(np.float32)


def _backgrounds(
    powers: Mapping[str, Series], usable: Mask, settings: DetectorSettings
) -> dict[str, Series]:
    """Each band's power between the bursts, one value a second."""
    levels = {band: in_seconds(power) for band, power in powers.items()}

    def around(band: str, counted: Mask, quantile: float) -> Series:
        is_slow, known = band in _SLOW_BANDS, np.where(counted, levels[band], np.nan)
        local = moving_quantile(known, settings.radii_s[0 if is_slow else 1], quantile, every=4)
        if not (is_slow and settings.night_weight) or np.isnan(known).all():
            return local
        over_night = np.log(local / np.nanquantile(known, quantile))
        return local / np.exp(np.clip(settings.night_weight * over_night, *_NIGHT_PULL))

    first = {band: around(band, usable, _FIRST_QUANTILE) for band in levels}
    rise = {band: np.log(levels[band] / first[band]) for band in levels}
    bursts = smoothed(_mixed(rise, _SLOW_BANDS), (1, 2, 1)) > _SLOW_BURST
    bursts |= smoothed(_mixed(rise, _FAST_BANDS), (1, 1, 1)) > _FAST_BURST
    calm = usable & ~widened(bursts, 1, 1)
    backgrounds = {}
    for band in levels:
        second = around(band, calm, 0.5)
        # Wake and REM are no part of the background of NREM, but are given one for display.
        elsewhere = around(band, ~usable, 0.5)
        inside = np.where(np.isnan(second), first[band], second)
        backgrounds[band] = np.where(usable, inside, elsewhere)
    return backgrounds


def _rises(powers: Mapping[str, Series], backgrounds: Mapping[str, Series]) -> dict[str, Series]:
    rise = {}
    spindles: Series = np.zeros(1)
    for band in powers:
        # A quarter of a second is only part of a slow wave.
        power, background = smoothed(powers[band], (1, 2, 1)), in_steps(backgrounds[band])
        usual = np.minimum(power, background)
        if band == "sigma":
            spindles = power - usual
        power = np.maximum(power - _SPINDLE_SPILL.get(band, 0) * spindles, usual)
        rise[band] = np.log(power / background).astype(np.float32)
    return rise


def _mixed(rise: Mapping[str, Series], weights: Mapping[str, float]) -> Series:
    return np.sum([weight * rise[band] for band, weight in weights.items()], axis=0)
