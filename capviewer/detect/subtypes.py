"""The share of a phase's time that fast rhythms take, from which its subtype follows."""

import numpy as np

from capviewer.detect.inputs import DetectorInput
from capviewer.scoring.hypnogram import Stage
from capviewer.signals.series import Series

#: A second is half fast at this fast score, when no slow waves lie over it.
_HALF_FAST = 0.75
_SLOW_WAVES_MASK = 0.25
_STEEPNESS = 2.2
#: Experts find nearly only A3 in N1, and nearly only A1 in deep sleep.
_STAGE_LEAN = {Stage.N1: 0.4, Stage.MT: 0.4, Stage.N3: -0.25, Stage.N4: -0.4}


def fast_seconds(source: DetectorInput) -> Series:
    """For each second, from 0 to 1, how far fast rhythms rather than slow waves mark it."""
    rhythms = source.rhythms
    evidence = rhythms.fast - _SLOW_WAVES_MASK * np.clip(rhythms.slow, 0, 2) - _HALF_FAST
    evidence += source.stage_values(_STAGE_LEAN)
    return np.nan_to_num(0.5 + 0.5 * np.tanh(_STEEPNESS * evidence / 2))
