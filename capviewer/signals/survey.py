"""A quick look at a derivation, in short probes across the night, before it is read whole."""

from typing import NamedTuple

import numpy as np

from capviewer.signals.artefacts import limits_uv
from capviewer.signals.derivations import Derivation
from capviewer.signals.recording import Channel, Recording, Samples
from capviewer.signals.series import Mask, Series

_PROBES, _PROBE_S = 48, 4
#: The bins of a probe's spectrum in one hertz.
_BINS = _PROBE_S
#: Lower down, a steady line may be a rhythm of the brain.
_LOWEST_HUM_HZ = 24
#: A line is hum if it has this many times the power of all else up there, and more than beta has.
_STRONG_HUM = 3.0
#: Steps are coarse if rounding to them makes this share of the power from 17 to 30 Hz.
_COARSE = 0.3
#: For steps this large less will do, as the heartbeat or muscle may make the rest of that power.
_LARGE_STEP_UV, _COARSE_IF_LARGE = 6.0, 0.05
#: The size of a lead that sways. Beyond that, a wrong unit is the likelier cause.
_TOO_LARGE_UV = (300.0, 1_500.0)


class Survey(NamedTuple):
    #: The channels that hold nothing but zeros, as the one does that a system records against.
    zeros: frozenset[int]
    #: For each channel, the height in µV of the night's large waves.
    large_waves: dict[int, float]
    hum_hz: tuple[float, ...]
    #: The µV from one stored value to the next, if that is too much for the fast rhythms.
    coarse_step_uv: float | None
    #: For most of the night it is far larger than EEG.
    too_large: bool
    #: The share of the probes that look like no EEG. Only the whole night can tell for sure.
    doubtful: float


def read_probes(
    recording: Recording, indices: list[int], within: Mask | None = None
) -> list[Samples]:
    """For each of these channels, which share a rate, one row a probe.

    The probes are spread over the seconds `within`, or else over the whole recording.
    """
    whole = np.arange(max(recording.duration_ms // 1000, 1))
    seconds = whole if within is None or not within.any() else np.flatnonzero(within)
    count = max(min(_PROBES, len(seconds) // _PROBE_S), 1)
    places = (np.arange(count) + 0.5) * len(seconds) / count - _PROBE_S / 2
    starts = seconds[places.astype(np.intp).clip(0)]
    length = int(_PROBE_S * recording.channels[indices[0]].rate_hz)
    probes = [recording.read(indices, start, start + _PROBE_S + 0.1) for start in starts.tolist()]
    stacks = [np.stack([probe[:length] for probe in each]) for each in zip(*probes, strict=True)]
    return [np.where(np.isfinite(stack), stack, np.float32("nan")) for stack in stacks]


def survey(recording: Recording, derivation: Derivation, within: Mask | None = None) -> Survey:
    """Look at the whole recording, or only at the seconds `within`."""
    indices = [index for index, _ in derivation.terms]
    probes = dict(zip(indices, read_probes(recording, indices, within), strict=True))
    zeros = frozenset(i for i in indices if _is_zeros(probes[i], recording.channels[i]))
    live = [probes[index] for index in indices if index not in zeros]
    total = sum(np.float32(weight) * probes[index] for index, weight in derivation.terms)
    density = _densities(np.asarray(total), derivation.rate_hz)
    doubtful = _band(density, 2, 9) <= 3 * _band(density, 24, 34)
    for rows in live:
        stuck = (rows[:, 1:] == rows[:, :-1]) | np.isnan(rows[:, 1:])
        doubtful |= stuck.mean(axis=1) > 0.5
    size_uv = np.median(np.sqrt(_slow_power(density)))
    step = max(map(_step, live), default=0.0)
    rounding = step**2 / 12 / (derivation.rate_hz / 2)
    beta = _band(density, 17, 30)
    least = _COARSE_IF_LARGE if step >= _LARGE_STEP_UV else _COARSE
    is_coarse = beta.any() and rounding > least * float(np.median(beta[beta > 0]))
    return Survey(
        zeros,
        {index: _large_wave(rows) for index, rows in probes.items()},
        _hum(density),
        step if is_coarse else None,
        bool(_TOO_LARGE_UV[0] < size_uv < _TOO_LARGE_UV[1]),
        float(doubtful.mean()),
    )


def slow_power(probes: Samples, rate_hz: float) -> Series:
    """Each probe's power from 0.5 to 15 Hz, in µV²."""
    return _slow_power(_densities(probes, rate_hz))


def _slow_power(density: Series) -> Series:
    return np.asarray(density[:, _BINS // 2 : 15 * _BINS].sum(axis=1) / _BINS)


def _densities(probes: Samples, rate_hz: float) -> Series:
    """Each probe's spectrum, in µV² a hertz."""
    window = np.blackman(probes.shape[1])
    spectra = np.fft.rfft(_centred(probes) * window)
    return np.asarray(2 * np.abs(spectra) ** 2 / (rate_hz * max(float(window @ window), 1e-9)))


def _centred(probes: Samples) -> Series:
    """Each probe about its mean. Missing samples are bridged, so that they add no power."""
    rows, places = probes.astype(np.float64), np.arange(probes.shape[1])
    for row in rows:
        known = ~np.isnan(row)
        if not known.all():
            row[:] = np.interp(places, places[known], row[known]) if known.any() else 0
    return np.asarray(rows - rows.mean(axis=1, keepdims=True))


def _band(density: Series, low_hz: int, high_hz: int) -> Series:
    """Each probe's usual density in a band, which a line in it does not move. 0 if out of reach."""
    part = density[:, low_hz * _BINS : high_hz * _BINS]
    return np.median(part, axis=1) / np.log(2) if part.size else np.zeros(len(density))


def _is_zeros(probes: Samples, channel: Channel) -> bool:
    """Whether a channel holds only zeros. In most EDF ranges, 0 reads back as half a step."""
    values = probes[~np.isnan(probes)]
    low, high = limits_uv(channel) or (0.0, 0.0)
    return bool(len(values) and np.ptp(values) == 0 and abs(values[0]) <= abs(high - low) / 250)


def _large_wave(probes: Samples) -> float:
    return float(np.quantile(np.abs(_centred(probes)).max(axis=1), 0.9, method="lower"))


def _step(probes: Samples) -> float:
    steps = np.diff(np.unique(probes[~np.isnan(probes)]))
    return float(steps.min()) if len(steps) > 1 else 0.0


def _hum(density: Series) -> tuple[float, ...]:
    """The frequencies of strong lines: the mains, or what sampling has folded it down to."""
    high = density[:, _LOWEST_HUM_HZ * _BINS :]
    if high.shape[1] < 2 * _BINS:
        return ()
    bins = np.arange(high.shape[1])
    in_line = high * (np.abs(bins - high.argmax(axis=1, keepdims=True)) <= 3)
    line = in_line.sum(axis=1)
    hertz = _LOWEST_HUM_HZ + in_line @ bins / np.maximum(line, 1e-30) / _BINS
    is_line = line > _STRONG_HUM * (high.sum(axis=1) - line)
    strong = hertz[is_line & (line > density[:, 15 * _BINS : _LOWEST_HUM_HZ * _BINS].sum(axis=1))]
    lines = []
    while len(strong):
        same = np.abs(strong - np.sort(strong)[len(strong) // 2]) < 0.3
        if same.sum() >= min(2, len(density)):
            lines.append(float(np.median(strong[same])))
        strong = strong[~same]
    return tuple(lines)
