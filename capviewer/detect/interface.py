"""What every detector gives back, whatever its method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.phases import Phase, Subtype
from capviewer.scoring.scoring import Event

#: Near misses are what this much more sensitivity would add.
NEAR_MISS_SENSITIVITY = 0.25


@dataclass(frozen=True)
class Tuning:
    """The settings that a user can change without a new analysis."""

    #: From 0 (few proposals) to 1 (many); 0.5 is the method as published or calibrated.
    sensitivity: float = 0.5
    #: The two thresholds of the `threshold` method; None keeps the method's own.
    detection_threshold: float | None = None
    length_threshold: float | None = None

    def lowered_by(self, share: float) -> "Tuning":
        """The sensitivity that lowers the usual threshold by this share of its reach, ±1."""
        return replace(self, sensitivity=round(min(max((1 + share) / 2, 0.0), 1.0), 2))


class Trace(NamedTuple):
    """A curve to show under the EEG. Value i describes second i to i + 1, or is NaN."""

    name: str
    values: NDArray[np.floating]
    #: A sentence or two for the tooltip.
    explanation: str
    #: For the scale beside the trace, such as "µV²". Empty for a plain number.
    unit: str = ""
    #: Whether the detection's two thresholds apply to it. They always do to its `score`.
    thresholded: bool = False
    #: A level of its own that no tuning moves, above which it counts towards a phase.
    level: float | None = None


class Detection(Protocol):
    """A night, analysed. The slow work is done, so each method here answers at once."""

    @property
    def method(self) -> str: ...

    @property
    def channel(self) -> str:
        """The derivation that was analysed."""

    @property
    def score(self) -> Trace:
        """What the detector holds against its threshold."""

    @property
    def traces(self) -> Sequence[Trace]:
        """The descriptors that the method uses, the most telling first."""

    @property
    def bad_stretches(self) -> Sequence[Event]:
        """Flat lines, clipping, electrode pops, movements and gaps, each labelled as what it is."""

    def threshold(self, tuning: Tuning) -> float:
        """The level of `score` at which a phase is proposed."""

    def length_threshold(self, tuning: Tuning) -> float:
        """The level of `score` above which a phase, once proposed, lasts."""

    def tuning_for(self, threshold: float, tuning: Tuning) -> Tuning:
        """Change `tuning` so that `threshold()` comes as near to this level as it can."""

    def length_tuning_for(self, threshold: float, tuning: Tuning) -> Tuning:
        """Change `tuning` likewise for `length_threshold()`, if that can be set by itself."""

    def propose(self, tuning: Tuning) -> list[Phase]:
        """Proposed phases in order, in NREM only, each with a subtype and a confidence."""

    def near_misses(self, tuning: Tuning) -> list[Phase]:
        """Candidates just below the threshold that touch no proposal."""

    def subtype_of(self, onset_ms: int, end_ms: int) -> Subtype:
        """The likeliest subtype of any stretch, for a phase that the reviewer draws."""

    def explain(self, onset_ms: int, end_ms: int) -> str:
        """A short sentence on what stands out in this stretch: why the detector fired."""
