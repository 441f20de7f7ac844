"""Movement artefacts that do not clip: the leads sway, and muscle noise covers the EEG.

Either sign alone is no artefact. A K-complex swings as far, and an arousal often tenses muscles.
"""

import numpy as np

from capviewer.signals.filters import band_power, by_second, holds_band
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Series, bridged, mask_of, moving_quantile, runs_of

MUSCLE_HZ = (30.0, 40.0)
#: A second is measured against the EEG within this time on each side.
_RADIUS_S = 300
#: Its muscle power is measured against the median there. Its swing from crest to trough is
#: measured against this quantile, about the size of the large slow waves...
_LARGE_SWING = 0.9
#: ...among the seconds with less muscle power than this.
_RELAXED = 5.0
#: Muscle power and swing. A movement has a second that passes one of these pairs...
_SURE = ((8.0, 3.5), (20.0, 2.2), (120.0, 1.5))
#: ...and lasts while the seconds pass one of these, but for a short lull.
_STILL_MOVING = ((5.0, 2.0), (12.0, 0.9))
_LONGEST_LULL_S = 1


def movement_seconds(eeg: Samples, stored_hz: float, local: bool = True) -> Mask:
    """The seconds of movement. None are found where the stored rate cannot hold muscle noise.

    Unless `local`, they are measured against the whole night, as release 2's models need.
    """
    swing = np.ptp(by_second(eeg), axis=1)
    known = np.isfinite(swing)
    if not known.any() or not holds_band(stored_hz, MUSCLE_HZ):
        return np.zeros(len(swing), dtype=bool)

    def usual(values: Series, counted: Mask, quantile: float) -> Series:
        if local:
            return moving_quantile(np.where(counted, values, np.nan), _RADIUS_S, quantile, every=30)
        return np.asarray(np.quantile(values[counted], quantile))

    muscle = band_power(eeg, MUSCLE_HZ)
    usual_muscle = usual(muscle, known, 0.5)
    large_swing = usual(swing, muscle <= _RELAXED * usual_muscle, _LARGE_SWING)

    def passing(pairs: tuple[tuple[float, float], ...]) -> Mask:
        each = [(muscle > m * usual_muscle) & (swing > s * large_swing) for m, s in pairs]
        return np.logical_or.reduce(each)

    sure = passing(_SURE)
    runs = runs_of(bridged(passing(_STILL_MOVING), _LONGEST_LULL_S) & known)
    return mask_of((run for run in runs if sure[slice(*run)].any()), len(swing))
