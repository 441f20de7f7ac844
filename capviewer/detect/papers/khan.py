"""Khan et al. 2013: the subspace method, its baseline, and its components as maps of the head."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from capviewer.detect.classifiers.base import (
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
from capviewer.detect.classifiers.standard import LINEAR
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace
from capviewer.detect.papers.khan_features import (
    BANDS,
    WINDOW,
    Transfer,
    band_traces,
    centred,
    cross_powers,
    electrode_places,
    ends_of,
    phase_cross_powers,
    potentials,
    relative_log,
    scored_phases,
    subband_powers,
    transfer,
    usable_channel,
)
from capviewer.detect.score_detection import ScoreDetection
from capviewer.detect.training.model_file import Model, read_model
from capviewer.detect.training.search import Pool, evidence_of, fit_best, in_blocks
from capviewer.errors import InputError
from capviewer.formats.output.anonymise import nameless_labels
from capviewer.progress import Progress, part_of
from capviewer.signals.channel_names import spelt
from capviewer.signals.derivations import Derivation, eeg_derivations, find_derivation
from capviewer.signals.filters import RATE_HZ
from capviewer.signals.recording import Samples

#: Both PCAs keep the components that hold this share of the variance.
KEPT_VARIANCE = 0.95
#: A night's channels must account for this much of the model's.
LEAST_COVERAGE = 0.25
#: Examples are taken in stretches this long, so that calibration can see sequences in them.
_BLOCK_S = 150


def _examples(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    """A night's examples as cross-powers, from which any fold's spatial components follow."""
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
    """Channel names fit to store in a model: a label may hold the patient's name."""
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
    """The channels that most nights have, in any spelling; failing that, the fullest montage."""
    spelling = {ends_of(name): name for night in nights for name in night.channels}
    counts = Counter(ends for night in nights for ends in {*map(ends_of, night.channels)})
    usual = [name for ends, name in spelling.items() if 2 * counts[ends] > len(nights)]
    fullest = max(nights, key=lambda night: len(night.channels))
    return usual if len(usual) > 1 else list(fullest.channels)


def _spatial_components(mapped: Sequence[tuple[Examples, Transfer]]) -> tuple[Matrix, Matrix]:
    """The spatial components in rows, and their shares of the variance. Nights weigh the same."""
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
    """Mix the night's channels into virtual ones, starting again without any that proves bad."""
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


# The baseline of Khan et al. 2013: the sub-band powers of F4-C4 and C4, and a discriminant.

#: The discriminants by the number of channels that they take. Not every night has both.
_GROUPS = {1: "central/", 2: "both/"}


def _signals(source: DetectorInput, progress: Progress) -> dict[str, Samples]:
    """The channel chosen for detection, and a fronto-central pair where there is one."""
    signals = {source.derivation.name: source.eeg}
    for name in ("F4-C4", "F3-C3"):
        pair = find_derivation(source.recording, name)
        if pair is None or pair.terms == source.derivation.terms:
            continue
        if (eeg := usable_channel(source, pair, progress)) is not None:
            signals[pair.name] = eeg
            break
    return signals


def _features(source: DetectorInput, progress: Progress) -> dict[str, Matrix]:
    signals = _signals(source, progress)
    return {name: relative_log(subband_powers(eeg), source.usable) for name, eeg in signals.items()}


def _baseline_examples(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    features = _features(source, progress)
    x = np.hstack(list(features.values())).astype(np.float32)
    usable = source.usable & np.isfinite(x).all(axis=1)
    return Examples.of(x, labels, usable, tuple(features))


def _baseline_phase_examples(source: DetectorInput, labels: Labels, progress: Progress) -> Examples:
    signals, phases = _signals(source, progress), scored_phases(labels, source.usable)
    powers = np.hstack([phase_cross_powers([eeg], phases)[..., 0, 0] for eeg in signals.values()])
    known = np.isfinite(powers.sum(axis=1))
    seconds = np.array([start for start, _ in phases], dtype=np.intp)[known]
    return Examples(relative_log(powers, known)[known], labels[seconds], tuple(signals), seconds)


def _fit_baseline(
    method: str, nights: list[Examples], how: Procedure, progress: Progress
) -> Fitted:
    nights = [night._replace(x=centred(night.x, night.x, how.calibrated)) for night in nights]
    arrays: dict[str, np.ndarray] = {}
    for count, group in _GROUPS.items():
        width = count * len(BANDS)
        if able := [n._replace(x=n.x[:, :width]) for n in nights if len(n.channels) >= count]:
            fitted = fit_best(LINEAR, Pool.of(able), [{}], how.full_grid, progress)
            arrays |= {group + name: array for name, array in fitted.arrays.items()}
    return Fitted(arrays, {"nights_with_both_channels": sum(len(n.channels) > 1 for n in nights)})


def _channels_taken(model: Model, available: int) -> int:
    return available if _GROUPS[2] + "classes" in model.arrays else 1


def _classified(model: Model, x: Matrix, night: Matrix) -> Matrix:
    count = _channels_taken(model, x.shape[1] // len(BANDS))
    group, width = _GROUPS[count], count * len(BANDS)
    arrays = {k.removeprefix(group): v for k, v in model.arrays.items() if k.startswith(group)}
    return evidence_of(LINEAR, arrays, centred(x[:, :width], night[:, :width], model.is_calibrated))


def _baseline_evidence(model: Model, night: Examples, rows: Rows) -> Matrix:
    return _classified(model, night.x[rows], night.x)


def _detect_baseline(source: DetectorInput, model: Model, progress: Progress) -> ScoreDetection:
    source.prepare(part_of(progress, 0, 0.6))
    features = _features(source, part_of(progress, 0.6, 0.9))
    used = dict(list(features.items())[: _channels_taken(model, len(features))])
    x = np.hstack(list(used.values()))
    score = score_of(_classified(model, x, x[source.usable]))
    traces = [trace for name, own in used.items() for trace in band_traces(name, own)]
    channels = " and ".join(used)
    return ScoreDetection(source, model.method, score, traces, 0.0, 1.3, channel_name=channels)


BASELINE_RECIPE = Recipe(
    _baseline_examples,
    _fit_baseline,
    _baseline_evidence,
    _detect_baseline,
    _baseline_phase_examples,
)


# The spatial components of a `subspace` model, as maps of the head.

_PIXELS = 101
#: The angle from the vertex that the map's edge stands for. Fpz, T4 and Oz lie at about 0.8.
_EDGE = np.radians(112)


class HeadMap(NamedTuple):
    title: str
    #: From −1 to 1, NaN outside the head. Row 0 is at the nose and column 0 at the left ear.
    image: Matrix
    #: Name, x and y from −1 to 1: the right ear is at x = 1 and the nose at y = 1.
    electrodes: list[tuple[str, float, float]]


def head_maps(model: Path) -> list[HeadMap]:
    """Map each spatial component as the scalp potential that gives the channels its weights."""
    stored = read_model(model)
    if stored.method != "subspace":
        raise InputError(f"{model}: only a subspace model has head maps; this is {stored.method}")
    montage = stored.provenance["montage"]
    names = dict.fromkeys(name for channel in montage for name in ends_of(channel))
    electrodes = [(spelt(name), *_flattened(name)) for name in names if name in electrode_places()]
    if not electrodes:
        raise InputError(f"{model}: its channels' names do not say where on the head they lie")
    x, y = np.meshgrid(np.linspace(-1, 1, _PIXELS), np.linspace(1, -1, _PIXELS))
    inside = np.hypot(x, y) <= 1
    fields = potentials(montage, stored.arrays["spatial"].T, _on_sphere(x[inside], y[inside]))
    maps: list[HeadMap] = []
    for field, share in zip(fields.T, stored.arrays["spatial_shares"], strict=True):
        image = np.full(x.shape, np.nan)
        image[inside] = field / (np.abs(field).max() or 1.0)
        title = f"Component {len(maps) + 1}: {share:.0%} of the variance"
        maps.append(HeadMap(title, image, electrodes))
    return maps


def _flattened(electrode: str) -> tuple[float, float]:
    x, y, z = electrode_places()[electrode]
    radius, direction = min(np.arccos(z) / _EDGE, 1.0), np.arctan2(y, x)
    return float(radius * np.cos(direction)), float(radius * np.sin(direction))


def _on_sphere(x: Matrix, y: Matrix) -> Matrix:
    down, direction = np.hypot(x, y) * _EDGE, np.arctan2(y, x)
    ring = np.sin(down)
    return np.column_stack([ring * np.cos(direction), ring * np.sin(direction), np.cos(down)])
