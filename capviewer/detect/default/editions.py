"""The default detector's settings, for each edition of the analysis.

A learnt model rests on the bursts and probabilities of its edition. So a released edition never
changes, and neither does a constant of this package: to change one, make it a setting here.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class DetectorSettings:
    """What differs between editions. Scores are those of `band_scores`; weights are log odds."""

    #: The background of the slow and of the fast bands is that of this many seconds on each side.
    radii_s: tuple[int, int] = (40, 90)
    #: The slow score is smoothed under a triangle this long.
    slow_window_s: int = 4
    #: Added to the slow and to the fast rise in deep sleep, and taken off in N1. Against steady
    #: delta a burst stands out less, and experts find nearly only A1 there, and only A3 in N1.
    depth_shifts: tuple[float, float] = (0.35, -0.1)
    #: Whether steady lines of interference, and muscle noise by itself, are told from beta.
    screens_beta: bool = True
    #: An arousal whose fast score passes the first level lasts until that falls to the second.
    arousal_levels: tuple[float, float] | None = (0.8, 0.5)
    #: A burst is as likely a phase as not when its slow or its fast score peaks at this.
    even_odds: tuple[float, float] = (1.28, 0.72)
    #: The weight of the log of a fast burst's duration: brief ones often come by chance.
    per_fast_length: float = 1.5
    #: The weight of the share of time that clear bursts fill, within this many seconds.
    per_share: float = 3.0
    around_s: int = 120
    #: Fast rhythms this soon after wake are still those of wake. Later than that, experts score
    #: A3 as often as they do after 10 s.
    settling_s: int = 3
    #: Fast rhythms above this score show through any slow waves, and count towards the subtype.
    surely_fast: float = 1.0
    #: These two go by the whole night: the share of the slow background that is the night's, and
    #: the weight of how large the night's bursts are. They make deep sleep depend on the rest.
    night_weight: float = 0.0
    per_size: float = 0.0


_CURRENT = DetectorSettings()
_RELEASE_2 = DetectorSettings(
    radii_s=(48, 60),
    slow_window_s=6,
    depth_shifts=(0.0, 0.0),
    screens_beta=False,
    arousal_levels=None,
    even_odds=(1.2, 0.6),
    per_fast_length=0.0,
    per_share=7.0,
    around_s=300,
    settling_s=5,
    surely_fast=1.6,
    night_weight=0.3,
    per_size=-6.0,
)

SETTINGS = {2: _RELEASE_2, 3: _CURRENT}
