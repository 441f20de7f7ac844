"""The features of Khan et al. 2013: sub-band powers, and one montage estimated from another."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from capviewer.detect.classifiers.base import UNLABELLED, Labels, Matrix
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace
from capviewer.detect.papers.segments import in_band, per_window
from capviewer.detect.score_detection import LONGEST_S, SHORTEST_S
from capviewer.progress import Progress
from capviewer.signals.analysis_eeg import read_for_analysis
from capviewer.signals.channel_names import place_of, sites_of
from capviewer.signals.derivations import Derivation
from capviewer.signals.filters import RATE_HZ, Band, by_second
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Run, runs_of

BANDS: dict[str, Band] = {
    "low delta": (0.0, 2.0),
    "high delta": (2.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
}
#: The paper's segment of 1 s, overlap of a quarter and FFT length, at half its sampling rate.
_SEGMENT, _HOP, _FFT = RATE_HZ, 75, 256
#: Three segments: about as short as the shortest A-phase.
WINDOW = _SEGMENT + 2 * _HOP
#: A channel that is faulty for more than this share of NREM is left out.
_MOST_FAULTS = 0.2
_FREQUENCIES = np.fft.rfftfreq(_FFT, 1 / RATE_HZ)
_IN_BAND = np.array([in_band(_FREQUENCIES, band) for band in BANDS.values()])


def usable_channel(
    source: DetectorInput, derivation: Derivation, progress: Progress
) -> Samples | None:
    """Another channel of the night, prepared as the source's own is; None if it is mostly bad."""
    if derivation.terms == source.derivation.terms:
        eeg = source.eeg
    else:
        message = f"Reading {derivation.name}"
        eeg = read_for_analysis(
            source.recording, derivation, lambda d: progress(d, message), source.edition >= 3
        ).samples
    faulty = np.isnan(by_second(eeg)[:, 0]) & source.usable
    return None if faulty.sum() > _MOST_FAULTS * source.usable.sum() else eeg


def subband_powers(eeg: Samples) -> Samples:
    """The sub-band powers in µV², with a row a second and a column a band."""

    def powers(windows: Samples) -> Matrix:
        return np.square(np.abs(_spectra(windows))).sum(axis=1) @ _IN_BAND.T

    return per_window(eeg, WINDOW, powers, len(BANDS))


def cross_powers(windows: Samples) -> Samples:
    """Cross-powers (window, band, channel, channel) of samples (window, channel, time).

    With S one such matrix, wᵀSw is the band's power in the channels' sum with the weights w.
    """
    count, channels, _ = windows.shape
    result = np.empty((count, len(BANDS), channels, channels), dtype=np.float32)
    for first in range(0, count, 128):
        spectra = _spectra(windows[first : first + 128])
        for index, bins in enumerate(_IN_BAND):
            band = spectra[..., bins].reshape(len(spectra), channels, -1)
            result[first : first + 128, index] = (band @ band.conj().swapaxes(1, 2)).real
    return result


def scored_phases(labels: Labels, usable: Mask) -> list[Run]:
    """The A-phases, and the B-phases between them, that lie wholly in usable, scored seconds."""
    in_a = runs_of(labels > 0)
    in_b = [(before[1], after[0]) for before, after in pairwise(in_a)]
    known = usable & (labels != UNLABELLED)
    return sorted(
        (start, stop)
        for start, stop in in_a + in_b
        if SHORTEST_S <= stop - start <= LONGEST_S and known[start:stop].all()
    )


def phase_cross_powers(signals: Sequence[Samples], phases: Sequence[Run]) -> Samples:
    """`cross_powers` with each whole phase as a window."""
    powers = np.empty((len(phases), len(BANDS), len(signals), len(signals)), dtype=np.float32)
    for row, (start, stop) in enumerate(phases):
        window = np.stack([eeg[start * RATE_HZ : stop * RATE_HZ] for eeg in signals])
        powers[row] = cross_powers(window[None])[0]
    return powers


def relative_log(powers: Matrix, counted: Mask) -> Matrix:
    """Log power less the night's own mean, so that a gain or a montage does not pass for sleep."""
    logs = np.log(np.maximum(powers, 1e-20))
    counted = counted & np.isfinite(logs).all(axis=1)
    return logs - logs[counted].mean(axis=0, dtype=float) if counted.any() else logs * np.nan


def centred(x: Matrix, night: Matrix, calibrated: bool) -> Matrix:
    """Count a calibrated model's log powers from the night's median, which A-phases move less."""
    known = night[np.isfinite(night).all(axis=1)]
    return x - np.median(known, axis=0) if calibrated and len(known) else x


def band_traces(channel: str, features: Matrix) -> list[Trace]:
    explanation = "Log power at {:g} to {:g} Hz in {} over 2.5 s, less its mean in NREM sleep."
    return [
        Trace(f"{channel} {name}", values, explanation.format(*band, channel))
        for (name, band), values in zip(BANDS.items(), features.T, strict=True)
    ]


def _spectra(windows: Samples) -> NDArray[np.complexfloating]:
    """Each window's segments, scaled so that their squares add up to a power."""
    segments = sliding_window_view(windows, _SEGMENT, axis=-1)[..., ::_HOP, :]
    taper = np.hamming(_SEGMENT)
    taper *= np.sqrt(2 / (_FFT * segments.shape[-2] * np.square(taper).sum()))
    spectra = np.fft.rfft(segments * taper.astype(np.float32), _FFT)
    spectra[..., 0] *= 0.5**0.5  # 0 Hz has no negative twin
    return spectra


# Estimate one montage from another, through the electrodes' places on the scalp.
#
# Potentials are taken to be the more alike the nearer two electrodes lie. A channel that is a
# sum of those at hand then comes out exactly, and any other is interpolated.

#: The distance, in head radii, over which potentials lose most of their likeness.
_REACH = 1.0
#: Keeps the solution defined where one channel is a sum of others.
_RIDGE = 1e-6


class Transfer(NamedTuple):
    #: Wanted channels by channels at hand.
    weights: Matrix
    #: The share of the wanted channels' variance that those at hand account for.
    coverage: float
    #: Left stands in for right.
    mirrored: bool


@cache
def electrode_places() -> dict[str, Matrix]:
    """MNE's 10-05 positions as unit vectors: x to the right ear, y to the nose, z up."""
    from mne.channels import get_builtin_montages, make_standard_montage

    # MNE 1.13 renamed this montage.
    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"
    positions = make_standard_montage(name).get_positions()["ch_pos"]
    centre = (positions["Fpz"] + positions["Oz"]) / 2 * (0, 1, 1)
    places = {name.upper(): position - centre for name, position in positions.items()}
    return {name: place / np.linalg.norm(place) for name, place in places.items()}


def ends_of(channel: str) -> tuple[str, str]:
    """A channel's two electrodes. A name that tells no place is an electrode of its own."""
    sites = sites_of(channel)
    if sites is None:
        return channel.upper(), ""
    return place_of(sites.active), place_of(sites.reference or "")


def transfer(wanted: Sequence[str], at_hand: Sequence[str]) -> Transfer:
    """Estimate one montage from another, mirrored if the other side of the head serves better."""
    straight, mirrored = (_transfer(wanted, at_hand, mirrored) for mirrored in (False, True))
    return mirrored if mirrored.coverage > straight.coverage + 0.05 else straight


def potentials(channels: Sequence[str], values: Matrix, places: Matrix) -> Matrix:
    """The smoothest potentials at these places that give the channels these values."""
    electrodes, wiring = _wiring([ends_of(channel) for channel in channels])
    own_places = _places(electrodes)
    among = wiring @ _likeness_among(own_places) @ wiring.T
    return _likeness(places, own_places) @ wiring.T @ _solved(among, values)


def _transfer(wanted: Sequence[str], at_hand: Sequence[str], mirrored: bool) -> Transfer:
    ends = [ends_of(channel) for channel in at_hand]
    if mirrored:
        ends = [(_opposite(plus), _opposite(minus)) for plus, minus in ends]
    electrodes, wiring = _wiring([*map(ends_of, wanted), *ends])
    covariance = wiring @ _likeness_among(_places(electrodes)) @ wiring.T
    count = len(wanted)
    between = covariance[count:, :count]
    weights = _solved(covariance[count:, count:], between).T
    explained = np.diag(weights @ between) / np.maximum(np.diag(covariance)[:count], _RIDGE)
    return Transfer(weights, float(explained.mean()), mirrored)


def _opposite(electrode: str) -> str:
    """The electrode on the other side of the head: odd numbers are left and even ones right."""
    row = electrode.rstrip("0123456789")
    if row == electrode or electrode not in electrode_places():
        return electrode
    number = int(electrode[len(row) :])
    return f"{row}{number + 1 if number % 2 else number - 1}"


def _wiring(ends: Sequence[tuple[str, str]]) -> tuple[list[str], Matrix]:
    electrodes = list(dict.fromkeys(electrode for pair in ends for electrode in pair))
    wiring = np.zeros((len(ends), len(electrodes)))
    for row, (plus, minus) in zip(wiring, ends, strict=True):
        row[electrodes.index(plus)] += 1
        row[electrodes.index(minus)] -= 1
    return electrodes, wiring


def _places(electrodes: Sequence[str]) -> Matrix:
    """The electrodes' positions. NaN for an unknown one, such as the amplifier's own reference."""
    return np.array([electrode_places().get(name, np.full(3, np.nan)) for name in electrodes])


def _likeness(a: Matrix, b: Matrix) -> Matrix:
    distance = np.linalg.norm(a[:, None] - b, axis=2) * np.sqrt(3) / _REACH
    return np.nan_to_num((1 + distance) * np.exp(-distance))


def _likeness_among(places: Matrix) -> Matrix:
    return np.maximum(_likeness(places, places), np.eye(len(places)))


def _solved(covariance: Matrix, values: Matrix) -> Matrix:
    return np.linalg.solve(covariance + _RIDGE * np.eye(len(covariance)), values)
