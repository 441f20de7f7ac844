"""Khan et al. 2013: spatial PCA, sub-band powers, feature PCA and a linear discriminant."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from capviewer.detect.classifiers.classifier import (
    UNLABELLED,
    Arrays,
    Examples,
    Fitted,
    Labels,
    Matrix,
    Procedure,
    Recipe,
    Rows,
    score_of,
)
from capviewer.detect.classifiers.discriminants import LINEAR
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace
from capviewer.detect.papers.khan.scalp import Transfer, ends_of, transfer
from capviewer.detect.papers.khan.subbands import (
    BANDS,
    WINDOW,
    band_traces,
    centred,
    cross_powers,
    phase_cross_powers,
    relative_log,
    scored_phases,
    subband_powers,
    usable_channel,
)
from capviewer.detect.score_detection import ScoreDetection
from capviewer.detect.training.model_file import Model
from capviewer.detect.training.search import Pool, evidence_of, fit_best, in_blocks
from capviewer.errors import InputError
from capviewer.formats.output.anonymise import nameless_labels
from capviewer.progress import Progress, part_of
from capviewer.signals.derivations import Derivation, eeg_derivations
from capviewer.signals.filters import RATE_HZ
from capviewer.signals.recording import Samples

#: Both PCAs keep the components that hold this share of the variance.
KEPT_VARIANCE = 0.95
#: A night's channels must account for this much of the model's.
LEAST_COVERAGE = 0.25
#: Examples are taken in stretches this long, so that calibration can see sequences in them.
_BLOCK_S = 150


def _examples(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    """Cross-powers, from which any fold's spatial components follow without the EEG."""
    count = len(_several(eeg_derivations(source.recording), source))
    inner = np.flatnonzero((source.usable & (labels != UNLABELLED))[1:-1]) + 1
    # About 6 MB a night: the more channels, the fewer seconds.
    seconds = in_blocks(inner, min(max(300_000 // count**2, 1500), 6000), _BLOCK_S)
    samples = seconds[:, None] * RATE_HZ - (WINDOW - RATE_HZ) // 2 + np.arange(WINDOW)
    windows = {channel: eeg[samples] for channel, eeg in _usable_channels(source, progress)}
    names = _nameless(_several(list(windows), source), source)
    return _known(cross_powers(np.stack(list(windows.values()), axis=1)), labels, names, seconds)


def _phase_examples(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    signals = dict(_usable_channels(source, progress))
    names = _nameless(_several(list(signals), source), source)
    phases = scored_phases(labels, source.usable)
    seconds = np.array([start for start, _ in phases], dtype=np.intp)
    return _known(phase_cross_powers(list(signals.values()), phases), labels, names, seconds)


def _nameless(channels: Sequence[Derivation], source: DetectorInput) -> tuple[str, ...]:
    """The model keeps these as its montage, and a label may hold the patient's name."""
    return nameless_labels((channel.name for channel in channels), source.recording)


def _usable_channels(
    source: DetectorInput, progress: Progress
) -> Iterator[tuple[Derivation, Samples]]:
    channels = eeg_derivations(source.recording)
    for done, channel in enumerate(channels):
        reading = part_of(progress, done / len(channels), (done + 1) / len(channels))
        if (eeg := usable_channel(source, channel, reading)) is not None:
            yield channel, eeg


def _known(powers: Samples, labels: Labels, names: tuple[str, ...], seconds: Rows) -> Examples:
    known = np.isfinite(powers).all(axis=(1, 2, 3))
    return Examples(powers[known], labels[seconds[known]], names, seconds[known])


def _fit(method: str, nights: list[Examples], how: Procedure, progress: Progress) -> Fitted:
    from sklearn.decomposition import PCA

    montage = _usual_channels(nights)
    mapped = [(night, transfer(montage, night.channels)) for night in nights]
    mapped = [(night, link) for night, link in mapped if link.coverage >= LEAST_COVERAGE]
    if not mapped:
        raise InputError("the nights have too few EEG channels in common")
    spatial, shares = _spatial_components(mapped)
    pool = Pool.of(
        [n._replace(x=_projected(n, spatial @ link.weights, how.calibrated)) for n, link in mapped]
    )
    balanced = pool.x[pool.sample(pool.all_rows(), LINEAR.rows)]
    centre, scale = balanced.mean(axis=0), balanced.std(axis=0) + 1e-9
    pca = PCA(KEPT_VARIANCE, svd_solver="full").fit((balanced - centre) / scale)
    arrays = {"spatial": spatial, "centre": centre, "projection": (pca.components_ / scale).T}
    pool = pool._replace(x=_feature_components(arrays, pool.x))
    discriminant = fit_best(LINEAR, pool, [{}], how.full_grid, progress).arrays
    findings: dict[str, Any] = {
        "montage": montage,
        "spatial_components": len(spatial),
        "feature_components": int(pca.n_components_),
    }
    if len(mapped) < len(nights):
        findings["nights_with_too_different_channels"] = len(nights) - len(mapped)
    return Fitted({**arrays, "spatial_shares": shares, **discriminant}, findings)


def _usual_channels(nights: Sequence[Examples]) -> list[str]:
    """Those that most nights have, in any spelling; failing that, the fullest montage."""
    spelling = {ends_of(name): name for night in nights for name in night.channels}
    counts = Counter(ends for night in nights for ends in {*map(ends_of, night.channels)})
    usual = [name for ends, name in spelling.items() if 2 * counts[ends] > len(nights)]
    fullest = max(nights, key=lambda night: len(night.channels))
    return usual if len(usual) > 1 else list(fullest.channels)


def _spatial_components(mapped: Sequence[tuple[Examples, Transfer]]) -> tuple[Matrix, Matrix]:
    """Components in rows, and their shares of the variance. Every night weighs the same."""
    covariances = [
        link.weights @ night.x.sum(axis=(0, 1), dtype=float) @ link.weights.T
        for night, link in mapped
    ]
    variances, vectors = np.linalg.eigh(np.mean([c / np.trace(c) for c in covariances], axis=0))
    shares, components = variances[::-1], vectors.T[::-1]
    count = int(np.searchsorted(np.cumsum(shares), KEPT_VARIANCE)) + 1
    # A component's sign is arbitrary; this one makes the maps of two models comparable.
    signs = np.sign([row[np.abs(row).argmax()] for row in components[:count]])
    return components[:count] * signs[:, None], shares[:count]


def _projected(night: Examples, weights: Matrix, calibrated: bool) -> Matrix:
    powers = np.einsum("nbck,kc->nkb", night.x @ weights.T, weights).reshape(len(night.x), -1)
    features = relative_log(powers, np.ones(len(powers), dtype=bool))
    return centred(features, features, calibrated)


def components_of(model: Model, night: Examples) -> Matrix:
    """What the second PCA makes of each of a night's examples."""
    weights = (
        model.arrays["spatial"] @ transfer(model.provenance["montage"], night.channels).weights
    )
    return _feature_components(model.arrays, _projected(night, weights, model.is_calibrated))


def _evidence(model: Model, night: Examples, rows: Rows) -> Matrix:
    return evidence_of(LINEAR, model.arrays, components_of(model, night)[rows])


def _feature_components(arrays: Arrays, features: Matrix) -> Matrix:
    return (features - arrays["centre"]) @ arrays["projection"]


def _detect(source: DetectorInput, model: Model, progress: Progress) -> ScoreDetection:
    _several(eeg_derivations(source.recording), source)
    source.prepare(part_of(progress, 0, 0.2))
    virtual, description = _virtual_channels(source, model, part_of(progress, 0.2, 0.9))
    progress(0.9, "Classifying")
    features = relative_log(np.hstack([subband_powers(row) for row in virtual]), source.usable)
    x = centred(features, features[source.usable], model.is_calibrated)
    components = _feature_components(model.arrays, x)
    explanation = "A principal component of the sub-band powers, as the discriminant takes it."
    traces = [
        Trace(f"Feature {n}", values, explanation) for n, values in enumerate(components.T, 1)
    ]
    for number, own in enumerate(np.hsplit(features, features.shape[1] // len(BANDS)), 1):
        traces += band_traces(f"Component {number}", own)
    score = score_of(evidence_of(LINEAR, model.arrays, components))
    return ScoreDetection(source, model.method, score, traces, 0.0, 1.3, channel_name=description)


def _virtual_channels(
    source: DetectorInput, model: Model, progress: Progress
) -> tuple[Samples, str]:
    """Channels are read one by one and added in. One that proves bad means starting without it."""
    channels, montage = eeg_derivations(source.recording), model.provenance["montage"]
    while True:
        names = [channel.name for channel in _several(channels, source)]
        # A model of release 1 keeps the labels as they were.
        pairs = zip(names, _nameless(channels, source), strict=True)
        link = transfer(montage, [struck if struck in montage else name for name, struck in pairs])
        if link.coverage < LEAST_COVERAGE:
            raise InputError(
                f"{_name(source)}: its EEG channels ({', '.join(names)}) are too unlike the "
                f"model's ({', '.join(montage)}). Train a model on nights with its montage"
            )
        weights = (model.arrays["spatial"] @ link.weights).astype(np.float32)
        virtual = np.zeros((len(weights), len(source.eeg)), dtype=np.float32)
        for done, (channel, column) in enumerate(zip(channels, weights.T, strict=True)):
            # A channel that adds nothing must not add its faults either.
            if np.abs(column).max() < 1e-3:
                continue
            reading = part_of(progress, done / len(channels), (done + 1) / len(channels))
            if (eeg := usable_channel(source, channel, reading)) is None:
                channels.remove(channel)
                break
            for row, weight in zip(virtual, column, strict=True):
                row += weight * eeg
        else:
            return virtual, _described(len(names), link)


def _described(count: int, link: Transfer) -> str:
    notes = ["left for right"] * link.mirrored
    if link.coverage < 0.995:
        notes.append(f"{link.coverage:.0%} of the model's montage")
    return f"{count} EEG channels" + (f" ({', '.join(notes)})" if notes else "")


def _several(channels: list[Derivation], source: DetectorInput) -> list[Derivation]:
    if len(channels) < 2:
        raise InputError(
            f"{_name(source)}: the method subspace needs several usable EEG channels, "
            f"and there {'is one' if channels else 'are none'}"
        )
    return channels


def _name(source: DetectorInput) -> str:
    return source.recording.path.name if source.recording.path else "the recording"


RECIPE = Recipe(_examples, _fit, _evidence, _detect, _phase_examples)
