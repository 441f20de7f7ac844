"""The descriptors of Mariani et al. 2010 (nine) and 2012 (seven), one value a second.

Value i is centred on the middle of second i, and is NaN where the EEG is. Only `usable`
seconds set the outlier limits and the scales, so artefacts and wake cannot shrink the rest.
"""

from collections.abc import Callable, Mapping

import numpy as np

from capviewer.signals.filters import RATE_HZ, Band, by_second, kaiser_band, mean_squares
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Series, in_hours, moving_max, moving_mean

BANDS: dict[str, Band] = {
    "delta": (0.5, 4.0),
    "low_delta": (0.5, 2.0),
    "high_delta": (2.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "sigma": (12.0, 15.0),
    "beta": (15.0, 30.0),
}
NINE = (
    "low_delta", "high_delta", "theta", "alpha", "sigma", "beta",
    "low_delta_activity", "high_delta_activity", "differential_variance",
)  # fmt: skip
_BEFORE_SEVEN = (
    "delta", "theta", "alpha", "sigma", "beta", "delta_activity", "differential_variance",
)  # fmt: skip

SHORT_WINDOW_S = 2
LONG_WINDOW_S = 64
OUTLIER_SDS = 10
#: Power is kept in tenths of a second: fine enough for the outlier rule, and a tenth the size.
_STEPS = 10


def all_descriptors(
    eeg: Samples, usable: Mask, on_progress: Callable[[float], None]
) -> dict[str, Series]:
    """Every descriptor of both papers, as it is before the moving maximum."""
    descriptors = {}
    for done, (name, band) in enumerate(BANDS.items()):
        on_progress(done / len(BANDS))
        contrast, activity = _measure_band(eeg, band, usable)
        descriptors[name] = _band_descriptor(contrast, usable)
        if name.endswith("delta"):
            descriptors[f"{name}_activity"] = activity
    descriptors["differential_variance"] = differential_variance(eeg, usable)
    return {name: values.astype(np.float32) for name, values in descriptors.items()}


def nine_of(descriptors: Mapping[str, Series]) -> dict[str, Series]:
    """The 2010 set as its Table I correlates it. `homogenised` makes it a classifier's input."""
    return {name: descriptors[name] for name in NINE}


def seven_of(descriptors: Mapping[str, Series]) -> dict[str, Series]:
    """The 2012 set, as its classifiers take it."""
    return homogenised({name: descriptors[name] for name in _BEFORE_SEVEN})


def homogenised(descriptors: Mapping[str, Series]) -> dict[str, Series]:
    """The papers' step before classifying. A descriptor that it changes is renamed."""
    result = {}
    for name, values in descriptors.items():
        if name == "differential_variance":
            result[f"{name}_abs"] = np.abs(values)
        elif name.endswith("delta"):
            result[name] = values
        else:
            result[f"{name}_max"] = moving_max(values, 1 if name.endswith("activity") else 2)
    return result


def _measure_band(eeg: Samples, band: Band, usable: Mask) -> tuple[Series, Series]:
    """The short against the long power, one row of steps a second; and the Hjorth activity."""
    contrast = np.empty((len(usable), _STEPS), dtype=np.float32)
    activity = np.empty(len(usable), dtype=np.float32)
    for hour in in_hours(len(usable), LONG_WINDOW_S):
        filtered = kaiser_band(by_second(eeg)[hour.padded].ravel(), band)
        power = mean_squares(filtered.reshape(-1, RATE_HZ // _STEPS))
        steps = short_against_long(power, np.repeat(usable[hour.padded], _STEPS), _STEPS)
        contrast[hour.own] = steps.reshape(-1, _STEPS)[hour.inner]
        activity[hour.own] = hjorth_activity(filtered)[hour.inner]
    return contrast, activity


def _band_descriptor(contrast: Series, usable: Mask) -> Series:
    """Outliers set to zero, each second averaged, and the whole scaled from 0 to 1."""
    limit = OUTLIER_SDS * _reference(contrast.ravel(), np.repeat(usable, _STEPS)).std()
    values = np.where(contrast > limit, 0, contrast).mean(axis=1)
    reference = _reference(values, usable)
    span = float(np.ptp(reference)) or 1.0
    return np.clip((values - reference.min()) / span, 0, 1)


def short_against_long(values: Series, usable: Mask, per_second: int = 1) -> Series:
    """(2-s mean − 64-s mean) / 64-s mean. Around a usable value, only usable ones count."""
    short = _centred_mean(values, SHORT_WINDOW_S * per_second)
    long = _centred_mean(values, LONG_WINDOW_S * per_second)
    long[usable] = _centred_mean(np.where(usable, values, np.nan), LONG_WINDOW_S * per_second)[
        usable
    ]
    contrast = np.divide(short - long, long, out=np.zeros_like(long), where=long > 0)
    contrast[np.isnan(values)] = np.nan
    return contrast


def hjorth_activity(filtered: Samples) -> Series:
    """The variance, in µV², of the 3 s centred on each second."""
    rows = by_second(filtered)
    means = rows.mean(axis=1)
    squares = mean_squares(rows)
    variance = np.maximum(moving_mean(squares, 1, 1) - moving_mean(means, 1, 1) ** 2, 0)
    return np.where(np.isnan(means), np.nan, variance)


def differential_variance(eeg: Samples, usable: Mask) -> Series:
    """Each second's variance minus the previous second's, scaled to lie between −1 and 1."""
    rows = by_second(eeg)
    mean_square = mean_squares(rows)
    limit = OUTLIER_SDS * np.sqrt(_reference(mean_square, usable).mean())
    variance = np.maximum(mean_square - rows.mean(axis=1) ** 2, 0)
    wild = np.maximum(rows.max(axis=1), -rows.min(axis=1)) > limit
    variance[wild] = np.where(np.abs(rows[wild]) > limit, 0, rows[wild]).var(axis=1)
    change = np.nan_to_num(np.diff(variance, prepend=np.nan))
    change[np.isnan(variance)] = np.nan
    return np.clip(change / (np.abs(_reference(change, usable)).max() or 1.0), -1, 1)


def _centred_mean(values: Series, width: int) -> Series:
    """An even width is centred by giving its two outermost values half the weight."""
    means = moving_mean(np.append(values, np.nan), width // 2, width // 2 - 1)
    return (means[:-1] + means[1:]) / 2


def _reference(values: Series, usable: Mask) -> Series:
    """The values that set a scale: the usable ones, else all known ones, else a zero."""
    known = np.isfinite(values)
    counted = known & usable if (known & usable).any() else known
    return values[counted] if counted.any() else np.zeros(1)
