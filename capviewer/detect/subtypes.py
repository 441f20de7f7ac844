"""The share of a phase's time that fast rhythms take, from which its subtype follows."""

import numpy as np

from capviewer.detect.rhythms import Rhythms
from capviewer.signals.series import Series


def fast_seconds(rhythms: Rhythms) -> Series:
    """For each second, from 0 to 1, how far fast rhythms rather than slow waves mark it."""
    return np.nan_to_num(np.clip(0.5 + (rhythms.fast - rhythms.slow) / 2, 0, 1))
