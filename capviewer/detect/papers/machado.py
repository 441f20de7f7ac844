"""Machado et al. 2016: B, A1, A2 and A3 told apart by the best-ranked of 55 features."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.detect.classifiers import standard
from capviewer.detect.classifiers.base import (
    Arrays,
    Classifier,
    Examples,
    Fitted,
    Labels,
    Matrix,
    Procedure,
    Recipe,
    Rows,
    score_of,
)
from capviewer.detect.classifiers.standard import NEIGHBOURS
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace
from capviewer.detect.papers.bach_gansmo import modes
from capviewer.detect.papers.segments import butterworth, by_segment, in_band, per_window
from capviewer.detect.score_detection import ScoreDetection
from capviewer.detect.training.calibration import rescaled, rescaled_nights
from capviewer.detect.training.model_file import Model, cached_features
from capviewer.detect.training.search import (
    Pool,
    Settings,
    evidence_of,
    fit_best,
    grid,
    powers_of_two,
)
from capviewer.progress import Progress, part_of
from capviewer.scoring.agreement import CLASSES
from capviewer.signals.descriptors import short_against_long
from capviewer.signals.filters import RATE_HZ, Band, by_second
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Series, moving_mean, runs_of

# Measures of a waveform's shape. Each takes windows in rows and gives one value a row.

ENTROPY_BINS = 16
HIGUCHI_LAGS = 8


def teager_energy(windows: Samples) -> Series:
    """The mean of x[n]² − x[n−1]·x[n+1], which grows with both amplitude and frequency."""
    return np.mean(np.square(windows[:, 1:-1]) - windows[:, :-2] * windows[:, 2:], axis=1)


def zero_crossings(windows: Samples) -> Series:
    return np.count_nonzero(np.diff(windows > 0, axis=1), axis=1).astype(np.float32)


def variance(windows: Samples) -> Series:
    return windows.var(axis=1)


def lempel_ziv(windows: Samples) -> Series:
    """How many new words it takes to spell which samples lie above the median (Lempel-Ziv 1976)."""
    bits = np.ascontiguousarray((windows > np.median(windows, axis=1, keepdims=True)).T)
    words = np.zeros(len(windows), dtype=np.float32)
    # Row k says whether the word being spelt also stood k + 1 samples earlier.
    seen_before = np.zeros(bits.shape, dtype=bool)
    for at, bit in enumerate(bits):
        seen_before[:at] &= bits[:at][::-1] == bit
        complete = ~seen_before[:at].any(axis=0)
        words += complete | (at == len(bits) - 1)
        seen_before[: at + 1] |= complete
    return words


def shannon_entropy(windows: Samples) -> Series:
    """The entropy in bits of a histogram of the amplitudes within each window's range."""
    shifted = windows - windows.min(axis=1, keepdims=True)
    shifted /= np.maximum(shifted.max(axis=1, keepdims=True), 1e-30)
    bins = np.minimum((shifted * ENTROPY_BINS).astype(np.intp), ENTROPY_BINS - 1)
    bins += ENTROPY_BINS * np.arange(len(windows))[:, None]
    counts = np.bincount(bins.ravel(), minlength=ENTROPY_BINS * len(windows))
    shares = counts.reshape(-1, ENTROPY_BINS) / windows.shape[1]
    return -np.sum(shares * np.log2(np.where(shares > 0, shares, 1)), axis=1)


def fractal_dimension(windows: Samples) -> Series:
    """Higuchi's dimension: how fast the curve's length shrinks as samples are skipped."""
    size = windows.shape[1]
    lags = np.arange(1, HIGUCHI_LAGS + 1)
    lengths = []
    for lag in lags:
        # Each of the `lag` interleaved curves counts the same, however many steps it has.
        curve = np.arange(size - lag) % lag
        weights = (size - 1) / (np.bincount(curve)[curve] * lag**3)
        lengths.append(np.abs(windows[:, lag:] - windows[:, :-lag]) @ weights.astype(np.float32))
    centred = np.log(lags) - np.log(lags).mean()
    return -(centred @ np.log(np.maximum(lengths, 1e-30))) / (centred @ centred)


# The 55 features of Machado et al. 2016, Table I, and that paper's pre-processing.

BROAD: Band = (1.0, 35.0)
BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 35.0),
}
MODES = 12
OUTLIER_SDS = 4
#: The moving average reaches this many seconds to each side.
SMOOTHING_S = 2
_ORDER = 3
_SPECTRUM_SAMPLES = 3 * RATE_HZ

Measure = Callable[[Samples], Series]


def _mean_amplitude(windows: Samples) -> Series:
    return np.abs(windows).mean(axis=1)


#: Of each band. The first is an amplitude until `features` sets it against its background.
_OF_BANDS: dict[str, tuple[Measure, str]] = {
    "MMSD": (_mean_amplitude, "Amplitude over 2 s against its mean over 64 s"),
    "Teager": (teager_energy, "Teager energy, which grows with amplitude and frequency"),
}
#: Of each band and of the whole EEG.
_OF_ALL: dict[str, tuple[Measure, str]] = {
    "Crossings": (zero_crossings, "The number of zero crossings"),
    "Lempel-Ziv": (lempel_ziv, "Lempel-Ziv complexity: how little the signal repeats"),
    "Entropy": (shannon_entropy, "Shannon entropy of the amplitudes"),
    "Fractal": (fractal_dimension, "Higuchi's fractal dimension: how rough the curve is"),
    "Variance": (variance, "The variance"),
}
#: Each feature's name and meaning, in the order of the columns.
FEATURES: dict[str, str] = {
    **{
        f"{name} {band}": f"{meaning}, at {low:g} to {high:g} Hz."
        for band, (low, high) in BANDS.items()
        for name, (_, meaning) in (_OF_BANDS | _OF_ALL).items()
    },
    **{f"{name} EEG": f"{meaning}, at 1 to 35 Hz." for name, (_, meaning) in _OF_ALL.items()},
    "Peak frequency": "The frequency with the most energy, over 3 s.",
    "Mean frequency": "The centre of the spectrum's energy, over 3 s.",
    "Spectrum area": "The area under the amplitude spectrum, over 3 s.",
    **{
        f"EMD {number}": f"The amplitude of empirical mode {number}; the first is the fastest."
        for number in range(1, MODES + 1)
    },
}
_UNSMOOTHED = ("MMSD", "Teager", "EMD")


def features(eeg: Samples, usable: Mask, progress: Progress) -> Samples:
    """A night's `FEATURES` from 0 to 1, with a row a second. NaN where the EEG is bad."""
    raw = cached_features("machado-1", [eeg], lambda: raw_features(eeg, progress))
    columns = []
    for name, values in zip(FEATURES, np.ascontiguousarray(raw.T), strict=True):
        if name.startswith("MMSD"):
            values = short_against_long(values, usable)
        columns.append(preprocessed(values, usable, smooth=not name.startswith(_UNSMOOTHED)))
    return np.column_stack(columns).astype(np.float32)


def raw_features(eeg: Samples, progress: Progress) -> Samples:
    columns: list[Series] = []
    for done, band in enumerate(BANDS.values()):
        progress(0.25 * done / len(BANDS), "Computing features")
        columns.append(_measured(butterworth(eeg, band, _ORDER), _OF_BANDS | _OF_ALL))
    broad = butterworth(eeg, BROAD, _ORDER)
    columns += [_measured(broad, _OF_ALL), per_window(broad, _SPECTRUM_SAMPLES, _spectral, 3)]
    columns += _mode_amplitudes(broad, part_of(progress, 0.3, 1))
    return np.column_stack(columns)


def preprocessed(values: Series, usable: Mask, smooth: bool) -> Series:
    """Replace outliers by the median, smooth, and scale to the night's NREM range."""
    if not usable.any():
        return np.full(len(values), np.nan)
    counted = values[usable].astype(np.float64)
    outlying = np.abs(values - counted.mean()) > OUTLIER_SDS * counted.std()
    values = np.where(outlying, np.median(counted), values)
    if smooth:
        values = by_segment(values, lambda segment: moving_mean(segment, SMOOTHING_S, SMOOTHING_S))
    return np.clip((values - values[usable].min()) / (np.ptp(values[usable]) or 1.0), 0, 1)


def _measured(signal: Samples, table: dict[str, tuple[Measure, str]]) -> Samples:
    def all_of(windows: Samples) -> Series:
        return np.column_stack([measure(windows) for measure, _ in table.values()])

    return per_window(signal, RATE_HZ, all_of, len(table))


def _spectral(windows: Samples) -> Series:
    frequencies = np.fft.rfftfreq(_SPECTRUM_SAMPLES, 1 / RATE_HZ)
    kept = in_band(frequencies, BROAD)
    amplitudes = np.abs(np.fft.rfft(windows * np.hamming(_SPECTRUM_SAMPLES)))[:, kept]
    energy = np.square(amplitudes)
    mean_hz = energy @ frequencies[kept] / np.maximum(energy.sum(axis=1), 1e-30)
    area = amplitudes.sum(axis=1) * frequencies[1]
    return np.column_stack([frequencies[kept][energy.argmax(axis=1)], mean_hz, area])


def _mode_amplitudes(broad: Samples, progress: Progress) -> Iterator[Series]:
    """Each empirical mode's amplitude in each second. Unbroken segments are decomposed whole."""
    amplitudes = np.full((MODES, len(broad) // RATE_HZ), np.nan, dtype=np.float32)
    for start, stop in runs_of(np.isfinite(broad)):
        for index, mode in enumerate(modes(broad[start:stop], np.zeros(1, np.intp), MODES)):
            done = start + (stop - start) * index / MODES
            progress(done / len(broad), "Decomposing into empirical modes")
            amplitudes[index, start // RATE_HZ : stop // RATE_HZ] = _mean_amplitude(by_second(mode))
    return iter(amplitudes)


# Ranking by minimum redundancy and maximum relevance (Ding and Peng 2005).

#: A feature is low, middling or high, with the borders this many SDs from its mean.
_BORDER_SDS = 0.5


def ranked(x: Matrix, y: Labels) -> NDArray[np.intp]:
    """Rank the columns by what each tells of the class beyond the ones before it (mRMR)."""
    centred, border = x - x.mean(axis=0), _BORDER_SDS * x.std(axis=0)
    states = (centred > -border).astype(np.intp) + (centred > border)
    relevance = mutual_information(states, y[:, None])[:, 0]
    redundancy = mutual_information(states, states)
    order = [int(relevance.argmax())]
    while len(order) < x.shape[1]:
        merit = relevance - redundancy[order].mean(axis=0)
        merit[order] = -np.inf
        order.append(int(merit.argmax()))
    return np.array(order)


def mutual_information(a: Labels, b: Labels) -> Matrix:
    """Mutual information in nats between the columns of `a` and `b`, which hold states from 0."""
    flags = [np.eye(states.max() + 1, dtype=np.float32).take(states, axis=0) for states in (a, b)]
    joint = np.tensordot(flags[0], flags[1], (0, 0)).astype(np.float64) / len(a)
    apart = joint.sum(axis=3, keepdims=True) * joint.sum(axis=1, keepdims=True)
    ratio = np.divide(joint, apart, out=np.ones_like(joint), where=joint > 0)
    return np.sum(joint * np.log(ratio), axis=(1, 3))


# Machado et al. 2016: B, A1, A2 and A3 told apart by the best-ranked of 55 features.

_ANY_NUMBER = range(2, len(FEATURES) + 1)


class _SubtypePlan(NamedTuple):
    classifier: Classifier
    #: How far the sensitivity control moves the threshold on this classifier's score.
    spread: float
    short_grid: Sequence[Settings]
    full_grid: Sequence[Settings]


def _on_best_features(inner: Classifier) -> Classifier:
    """Make ranking the features part of a classifier's fit, so that no held-out night has a say."""

    def fit(x: Matrix, y: Labels, features: int, **settings: Any) -> Arrays:
        columns = ranked(x, y)[:features]
        return {**inner.fit(x[:, columns], y, **settings), "columns": columns}

    def evidence(arrays: Arrays, x: Matrix) -> Matrix:
        return inner.evidence(arrays, x[:, arrays["columns"]])

    return replace(inner, fit=fit, evidence=evidence)


_DISCRIMINANT_GRIDS = grid(features=(10, 20, 30, 40, 55)), grid(features=_ANY_NUMBER)
_PLANS = {
    "subtype-lda": _SubtypePlan(_on_best_features(standard.LINEAR), 1.5, *_DISCRIMINANT_GRIDS),
    "subtype-qda": _SubtypePlan(_on_best_features(standard.QUADRATIC), 2.5, *_DISCRIMINANT_GRIDS),
    "subtype-knn": _SubtypePlan(
        _on_best_features(NEIGHBOURS),
        0.5,
        grid(features=(15, 30), neighbours=(9, 25)),
        grid(features=_ANY_NUMBER, neighbours=(1, 3, 5, 9, 15, 25)),
    ),
    "subtype-svm": _SubtypePlan(
        _on_best_features(standard.GAUSSIAN),
        1.3,
        grid(features=[40], cost=powers_of_two(-1, 3, 4), gamma=powers_of_two(-3, -1, 2)),
        grid(features=[40], cost=powers_of_two(-5, 15), gamma=powers_of_two(-15, 5)),
    ),
}


def _examples(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    usable = source.usable
    x = features(source.eeg, usable, progress)
    return Examples.of(x, labels, usable, (source.derivation.name,))


def _fit(method: str, nights: list[Examples], how: Procedure, progress: Progress) -> Fitted:
    plan = _PLANS[method]
    candidates = plan.full_grid if how.full_grid else plan.short_grid
    nights, scale = rescaled_nights(nights, how.calibrated)
    pool = Pool.of(nights, subtypes=True)
    arrays, findings = fit_best(plan.classifier, pool, candidates, how.full_grid, progress)
    learnt = {
        "classes": [CLASSES[label] for label in arrays["classes"]],
        "features_by_rank": [list(FEATURES)[column] for column in arrays["columns"]],
    }
    return Fitted({**arrays, **scale}, {**findings, **learnt})


def _classified(model: Model, x: Matrix, night: Matrix) -> Matrix:
    scaled = rescaled(model.arrays, x, night)
    return evidence_of(_PLANS[model.method].classifier, model.arrays, scaled)


def _evidence(model: Model, night: Examples, rows: Rows) -> Matrix:
    return _classified(model, night.x[rows], night.x)


def _detect(source: DetectorInput, model: Model, progress: Progress) -> ScoreDetection:
    source.prepare(part_of(progress, 0, 0.15))
    x = features(source.eeg, source.usable, part_of(progress, 0.15, 0.9))
    progress(0.9, "Classifying")
    plan = _PLANS[model.method]
    evidence = _classified(model, x, x[source.usable])
    # Each second votes for its likeliest subtype, and a phase takes the one with most votes.
    votes = np.eye(len(CLASSES) - 1)[evidence[:, 1:].argmax(axis=1)] * ~source.bad[:, None]
    names = list(FEATURES)
    traces = [
        Trace(names[column], x[:, column], f"{FEATURES[names[column]]} Scaled from 0 to 1.")
        for column in model.arrays["columns"]
    ]
    return ScoreDetection(
        source, model.method, score_of(evidence), traces, 0.0, plan.spread, subtype_votes=votes
    )


RECIPE = Recipe(_examples, _fit, _evidence, _detect)
