"""Agreement of two scorings second by second."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Phase, live
from capviewer.scoring.ratios import ratio
from capviewer.scoring.rules import SUBTYPES

#: The classes of a second, in the order of `second_labels` and of the confusion matrix.
CLASSES = ("B", *(subtype.value for subtype in SUBTYPES))


@dataclass(frozen=True)
class Counts:
    """Seconds that are A in both scorings, in one of them, or in neither. None is undefined."""

    both: int
    other_only: int
    reference_only: int
    neither: int

    @classmethod
    def of(cls, reference: NDArray[np.bool_], other: NDArray[np.bool_]) -> "Counts":
        cells = np.bincount(2 * reference.astype(np.intp) + other, minlength=4).tolist()
        return cls(both=cells[3], other_only=cells[1], reference_only=cells[2], neither=cells[0])

    @property
    def total(self) -> int:
        return self.both + self.other_only + self.reference_only + self.neither

    @property
    def sensitivity(self) -> float | None:
        return ratio(self.both, self.both + self.reference_only)

    @property
    def specificity(self) -> float | None:
        return ratio(self.neither, self.neither + self.other_only)

    @property
    def accuracy(self) -> float | None:
        return ratio(self.both + self.neither, self.total)

    @property
    def f1(self) -> float | None:
        return ratio(2 * self.both, 2 * self.both + self.other_only + self.reference_only)

    @property
    def kappa(self) -> float | None:
        in_reference, in_other = self.both + self.reference_only, self.both + self.other_only
        by_chance = in_reference * (self.total - in_other) + in_other * (self.total - in_reference)
        return ratio(
            2 * (self.both * self.neither - self.other_only * self.reference_only), by_chance
        )

    def to_json(self) -> dict[str, float | None]:
        names = ("sensitivity", "specificity", "accuracy", "f1", "kappa")
        return {name: getattr(self, name) for name in names} | {"seconds": self.total}


def seconds_of(onset_ms: int, end_ms: int) -> slice:
    """The seconds whose middle lies in this stretch."""
    return slice(max((onset_ms + 499) // 1000, 0), max((end_ms + 499) // 1000, 0))


def seconds_in(spans: Iterable[tuple[int, int]], count: int) -> NDArray[np.bool_]:
    """Which of the first `count` seconds have their middle in one of these stretches."""
    mask = np.zeros(count, dtype=bool)
    for span in spans:
        mask[seconds_of(*span)] = True
    return mask


def second_labels(phases: Iterable[Phase], count: int) -> NDArray[np.int8]:
    """Each second's position in `CLASSES`."""
    labels = np.zeros(count, dtype=np.int8)
    for phase in live(phases):
        labels[seconds_of(phase.onset_ms, phase.end_ms)] = 1 + SUBTYPES.index(phase.subtype)
    return labels


def seconds_compared(
    phases: Iterable[Phase], hypnogram: Hypnogram | None, duration_ms: int | None = None
) -> NDArray[np.bool_]:
    """Which seconds count: those of NREM, or with no hypnogram all up to the last phase."""
    if duration_ms is None:
        duration_ms = hypnogram.end_ms if hypnogram else max((p.end_ms for p in phases), default=0)
    count = seconds_of(0, duration_ms).stop
    return hypnogram.nrem_seconds(count) if hypnogram else np.ones(count, dtype=bool)


def per_second(
    reference: Sequence[Phase],
    other: Sequence[Phase],
    hypnogram: Hypnogram | None,
    duration_ms: int | None = None,
) -> Counts:
    counted = seconds_compared([*reference, *other], hypnogram, duration_ms)
    in_a = [second_labels(phases, len(counted))[counted] > 0 for phases in (reference, other)]
    return Counts.of(*in_a)


def confusion_matrix(reference: NDArray[np.int8], other: NDArray[np.int8]) -> list[list[int]]:
    """Seconds by the reference's class (rows) and the other's (columns)."""
    size = len(CLASSES)
    cells = np.bincount(reference.astype(np.intp) * size + other, minlength=size * size)
    return list(cells.reshape(size, size).tolist())


def kappa_beyond_shifted(one: Sequence[Phase], two: Sequence[Phase]) -> float:
    """Kappa, less the mean kappa with one scoring moved by some minutes.

    Any two nights agree a little, since phases crowd where sleep is unstable. This takes that out.
    """
    count = len(seconds_compared([*one, *two], None))
    first, second = (second_labels(phases, count) > 0 for phases in (one, two))
    # Every shift, since steps of one length would match phases that come at that interval.
    shifts = [0, *range(60, 180), *range(-180, -60)]
    kappas = [Counts.of(first, np.roll(second, shift)).kappa or 0.0 for shift in shifts]
    return kappas[0] - float(np.mean(kappas[1:]))
