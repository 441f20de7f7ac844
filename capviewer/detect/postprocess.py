"""From seconds called A to runs of 2 to 60 s, after Mariani et al. 2012, section 2.5."""

import numpy as np

from capviewer.scoring.phases import MAX_PHASE_MS, MIN_PHASE_MS
from capviewer.signals.series import Mask, Run, Series, mask_of, run_edges, runs_of

SHORTEST_S = MIN_PHASE_MS // 1000
LONGEST_S = MAX_PHASE_MS // 1000
_EPOCHS = 500
_LEARNING_RATE = 0.01
#: Training stops early once an epoch moves no weight further than this.
_SETTLED = 1e-4


def post_process(active: Mask, usable: Mask, delta: Series, beta: Series) -> list[Run]:
    """Split runs over 60 s, fill 1-s holes, drop 1-s runs, and check for long runs again.

    `delta` and `beta` are the band descriptors. No run includes a second that is not usable.
    """
    active = active & usable
    for start, stop in _too_long(active):
        active[start:stop] = stronger_cluster(delta[start:stop], beta[start:stop])
    active[1:-1] |= active[:-2] & active[2:] & usable[1:-1]
    while too_long := _too_long(active):
        for start, stop in too_long:
            cut = start + _weakest_pair(delta[start:stop] + beta[start:stop])
            active[cut : cut + SHORTEST_S] = False
    return [(start, stop) for start, stop in runs_of(active) if stop - start >= SHORTEST_S]


def above_thresholds(score: Series, detection: float, length: float) -> Mask:
    """The runs above the length threshold that somewhere pass the detection threshold."""
    edges = run_edges(score > min(length, detection))
    peaks_before = np.concatenate([[0], np.cumsum(score > detection)])
    peaked = peaks_before[edges[:, 1]] > peaks_before[edges[:, 0]]
    return mask_of(edges[peaked].tolist(), len(score))


def stronger_cluster(delta: Series, beta: Series) -> Mask:
    """Which seconds a competitive network of two neurons gives to its more active neuron."""
    points = np.nan_to_num(delta) + 1j * np.nan_to_num(beta)  # a point of the plane each
    strength = points.real + points.imag
    if np.ptp(strength) == 0:
        return np.ones(len(points), dtype=bool)
    # Each neuron starts amid half of the seconds, so that neither is left without any.
    halves = np.array_split(points[np.argsort(strength)], 2)
    weights = _compete(points, complex(halves[0].mean()), complex(halves[1].mean()))
    weak, strong = sorted(weights, key=lambda weight: weight.real + weight.imag)
    return np.abs(points - strong) <= np.abs(points - weak)


def _compete(points: np.ndarray, first: complex, second: complex) -> tuple[complex, complex]:
    """Kohonen's rule: each point in turn draws the nearer neuron a little towards itself."""
    shuffled = np.random.default_rng(0).permutation(points).tolist()
    for _ in range(_EPOCHS):
        before = first, second
        for point in shuffled:
            if abs(point - first) <= abs(point - second):
                first += _LEARNING_RATE * (point - first)
            else:
                second += _LEARNING_RATE * (point - second)
        if max(abs(first - before[0]), abs(second - before[1])) < _SETTLED:
            break
    return first, second


def _too_long(active: Mask) -> list[Run]:
    edges = run_edges(active)
    return [(start, stop) for start, stop in edges[edges[:, 1] - edges[:, 0] > LONGEST_S].tolist()]


def _weakest_pair(strength: Series) -> int:
    """Where to open a B-phase so that what comes before it is a valid A-phase."""
    inner = np.nan_to_num(strength[SHORTEST_S:-SHORTEST_S][:LONGEST_S])
    pairs = inner[:-1] + inner[1:]
    return SHORTEST_S + len(pairs) - 1 - int(np.argmin(pairs[::-1]))
