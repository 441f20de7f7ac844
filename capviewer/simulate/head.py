"""The simulated electrodes, the channels between them, and how a source spreads over them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Gains = NDArray[np.float32]

EOG, CHIN, ECG = "ROC-LOC", "EMG chin", "ECG"
_RIGHT_CHAIN = ("Fp2-F4", "F4-C4", "C4-P4", "P4-O2")
_FURTHER = (
    "C3-A2", "Fp1-F3", "F3-C3", "C3-P3", "P3-O1", "Fz-Cz", "Cz-Pz", "F8-T4", "T4-T6", "F7-T3",
    "T3-T5",
)  # fmt: skip
#: The order in which channels join as more are asked for.
_BY_PRIORITY = ("C4-A1", "F4-C4", EOG, CHIN, "Fp2-F4", "C4-P4", "P4-O2", ECG, *_FURTHER)
_AS_SHOWN = (*_RIGHT_CHAIN, "C4-A1", *_FURTHER)
_SHOWN_LAST = (EOG, CHIN, ECG)

#: Seen from above with the nose at +y; the ring through Fpz, T4 and Oz has radius 1.
_RIGHT_SIDE = {
    "Fp2": (0.31, 0.95), "F4": (0.41, 0.51), "C4": (0.5, 0.0), "P4": (0.41, -0.51),
    "O2": (0.31, -0.95), "F8": (0.81, 0.59), "T4": (1.0, 0.0), "T6": (0.81, -0.59),
    "A2": (1.35, -0.1), "AF4": (0.32, 0.75), "AF8": (0.59, 0.81), "F2": (0.2, 0.5),
    "F6": (0.61, 0.54), "FC2": (0.24, 0.25), "FC4": (0.48, 0.26), "FC6": (0.72, 0.28),
    "FT8": (0.95, 0.31), "C2": (0.25, 0.0), "C6": (0.75, 0.0), "CP2": (0.24, -0.25),
    "CP4": (0.48, -0.26), "CP6": (0.72, -0.28), "TP8": (0.95, -0.31), "P2": (0.2, -0.5),
    "P6": (0.61, -0.54), "PO4": (0.32, -0.75), "PO8": (0.59, -0.81),
}  # fmt: skip
_PLACES = (
    _RIGHT_SIDE
    | {f"{n[:-1]}{int(n[-1]) - 1}": (-x, y) for n, (x, y) in _RIGHT_SIDE.items()}
    | {"Fpz": (0, 1), "Fz": (0, 0.5), "Cz": (0, 0), "Pz": (0, -0.5), "Oz": (0, -1)}
    | {"ROC": (0.6, 1.25), "LOC": (-0.6, 1.25)}
)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class Head:
    labels: tuple[str, ...]
    electrodes: tuple[str, ...]
    #: The x and y of each electrode.
    places: NDArray[np.float64]
    #: Channels by electrodes: +1 and -1. The rows of chin and ECG are empty.
    wiring: Gains

    @classmethod
    def with_channels(cls, count: int) -> "Head":
        pairs, places = _channels(count)
        # In order of priority, so that a channel's signal does not depend on those after it.
        electrodes = tuple(dict.fromkeys(e for pair in pairs.values() for e in pair))
        labels = [label for label in _AS_SHOWN if label in pairs]
        labels += [label for label in pairs if label not in (*_AS_SHOWN, *_SHOWN_LAST)]
        labels += [label for label in _SHOWN_LAST if label in pairs]
        wiring = np.zeros((count, len(electrodes)), dtype=np.float32)
        for row, label in zip(wiring, labels, strict=True):
            for electrode, sign in zip(pairs[label], (1, -1), strict=False):
                row[electrodes.index(electrode)] = sign
        return cls(tuple(labels), electrodes, np.array([places[e] for e in electrodes]), wiring)

    @cached_property
    def over_brain(self) -> NDArray[np.float64]:
        """How much EEG each electrode picks up: the ears and eyes get little."""
        return np.interp(np.linalg.norm(self.places, axis=1), [1.0, 1.3], [1.0, 0.35])

    @cached_property
    def wired(self) -> Gains:
        """1 for the channels between electrodes on the head."""
        return np.abs(self.wiring).max(axis=1)

    def near(self, x: float, y: float, width: float) -> Gains:
        """What each channel gets of a source that is 1 at this place."""
        return self.wiring @ _bump(self.places, x, y, width).astype(np.float32)

    def brain_wave(self, x: float, y: float, width: float) -> Gains:
        """What each channel gets of a source in the brain that is about 1 at C4."""
        at_c4 = max(_bump(np.array([_PLACES["C4"]]), x, y, width)[0], 0.3)
        potentials = _bump(self.places, x, y, width) * self.over_brain / at_c4
        return self.wiring @ potentials.astype(np.float32)

    def only(self, label: str) -> Gains:
        return np.array([own == label for own in self.labels], dtype=np.float32)


def _bump(places: NDArray[np.float64], x: float, y: float, width: float) -> NDArray[np.float64]:
    return np.exp(-((places[:, 0] - x) ** 2 + (places[:, 1] - y) ** 2) / (2 * width**2))


def _channels(count: int) -> tuple[dict[str, tuple[str, ...]], dict[str, tuple[float, float]]]:
    """Each channel's electrodes, and where the electrodes lie."""
    pairs = {label: tuple(label.split("-")) if "-" in label else () for label in _BY_PRIORITY}
    used = {electrode for pair in pairs.values() for electrode in pair}
    places = dict(_PLACES)
    for electrode in sorted(places.keys() - used):
        ear = "A1" if places[electrode][0] >= 0 else "A2"
        pairs[f"{electrode}-{ear}"] = (electrode, ear)
    # Beyond the named sites, numbered electrodes spiral evenly over the scalp.
    unnamed = count - len(pairs)
    for i in range(unnamed):
        label, radius = f"EEG {len(pairs) + 1}", math.sqrt((i + 0.5) / unnamed)
        places[label] = radius * math.cos(i * _GOLDEN_ANGLE), radius * math.sin(i * _GOLDEN_ANGLE)
        pairs[label] = (label, "A1")
    return dict(list(pairs.items())[:count]), places
