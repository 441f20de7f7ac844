"""Bach-Gansmo et al. 2020: delta or alpha a third above its RMS, by four decompositions."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import signal
from scipy.linalg import solve_banded

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace
from capviewer.detect.papers.segments import butterworth, by_segment, in_band, per_window
from capviewer.detect.score_detection import ScoreDetection
from capviewer.detect.training.model_file import cached_features
from capviewer.progress import Progress, part_of
from capviewer.signals.filters import RATE_HZ, Band, by_second
from capviewer.signals.recording import Samples
from capviewer.signals.series import Mask, Series, runs_of

THRESHOLD = 4 / 3
BANDS: dict[str, Band] = {"Delta": (0.5, 4.0), "Alpha": (7.0, 13.0)}
_STFT_SAMPLES = 400
_WAVELET = "db8"
#: At 100 Hz, the fourth approximation is 0 to 3.1 Hz and the third detail 6.25 to 12.5 Hz.
_LEVELS, _DELTA_PART, _ALPHA_PART = 4, 0, 2
_EPOCH = 30 * RATE_HZ
#: Each mode is about half as fast as the last, so the eighth lies below the delta band.
_MODES = 8
_EPOCHS_AT_ONCE = 20


def run(source: DetectorInput, method: str, progress: Progress) -> ScoreDetection:
    source.prepare(part_of(progress, 0, 0.3))
    amplitudes = DECOMPOSITIONS[method](source.eeg, part_of(progress, 0.3, 1))
    traces = [
        Trace(
            f"{name} / RMS",
            _over_rms(amplitude, source.usable),
            f"This second's {name.lower()} amplitude over its root mean square in all NREM sleep.",
            thresholded=True,
        )
        for name, amplitude in zip(BANDS, amplitudes.T, strict=True)
    ]
    larger = np.maximum(traces[0].values, traces[1].values)
    score = Trace("Score", larger, "Delta or alpha over its RMS, whichever is larger.")
    return ScoreDetection(source, method, score, traces, THRESHOLD, 0.5)


def by_bandpass(eeg: Samples, progress: Progress) -> Samples:
    """Each second's delta and alpha amplitude, by band-pass filters."""
    return np.column_stack([_amplitude(butterworth(eeg, band, 4)) for band in BANDS.values()])


def by_stft(eeg: Samples, progress: Progress) -> Samples:
    """Each second's delta and alpha amplitude, from windows of 400 samples that overlap by 75 %."""
    window = signal.get_window("hann", _STFT_SAMPLES)
    frequencies = np.fft.rfftfreq(_STFT_SAMPLES, 1 / RATE_HZ)
    sums = np.column_stack([in_band(frequencies, band) for band in BANDS.values()])
    return per_window(eeg, _STFT_SAMPLES, lambda x: abs(np.fft.rfft(x * window)) @ sums, len(BANDS))


def by_dwt(eeg: Samples, progress: Progress) -> Samples:
    parts = [by_segment(eeg, partial(_wavelet_part, kept=k)) for k in (_DELTA_PART, _ALPHA_PART)]
    return np.column_stack([_amplitude(part) for part in parts])


def by_emd(eeg: Samples, progress: Progress) -> Samples:
    return cached_features("emd-bands-1", [eeg], lambda: _emd_amplitudes(eeg, progress))


DECOMPOSITIONS: dict[str, Callable[[Samples, Progress], Samples]] = {
    "rms-bandpass": by_bandpass,
    "rms-stft": by_stft,
    "rms-dwt": by_dwt,
    "rms-emd": by_emd,
}


def hilbert_frequency(rows: Samples) -> Series:
    """Each row's instantaneous frequency in Hz, averaged with its energy as the weight."""
    analytic = signal.hilbert(rows)
    turns = analytic[..., 1:] * analytic[..., :-1].conj()
    weights = np.abs(turns)
    radians = (np.angle(turns) * weights).sum(axis=-1) / np.maximum(weights.sum(axis=-1), 1e-30)
    return radians * RATE_HZ / (2 * np.pi)


def _emd_amplitudes(eeg: Samples, progress: Progress) -> Samples:
    """Each second's delta and alpha amplitude, from the modes whose frequency lies in the band."""
    segments = runs_of(np.isfinite(eeg))
    epochs = [
        (at, min(at + _EPOCH, stop))
        for start, stop in segments
        for at in range(start, stop, _EPOCH)
    ]
    amplitudes = np.full((len(eeg) // RATE_HZ, len(BANDS)), np.nan, dtype=np.float32)
    for done in range(0, len(epochs), _EPOCHS_AT_ONCE):
        progress(done / len(epochs), "Decomposing into empirical modes")
        batch = epochs[done : done + _EPOCHS_AT_ONCE]
        starts = np.cumsum([0] + [stop - start for start, stop in batch[:-1]])
        joined = np.concatenate([eeg[start:stop] for start, stop in batch])
        by_epoch = np.split(np.array(list(modes(joined, starts, _MODES))), starts[1:], axis=1)
        for (start, stop), own in zip(batch, by_epoch, strict=True):
            hz = hilbert_frequency(own)
            bands = [_amplitude(own[in_band(hz, band)].sum(axis=0)) for band in BANDS.values()]
            amplitudes[start // RATE_HZ : stop // RATE_HZ] = np.column_stack(bands)
    return amplitudes


def _wavelet_part(segment: Series, kept: int) -> Series:
    # The shortest segments are too short for four levels unless they are mirrored out.
    margin = 256
    parts = pywt.wavedec(np.pad(segment, margin, "reflect"), _WAVELET, level=_LEVELS)
    only = [part if index == kept else np.zeros_like(part) for index, part in enumerate(parts)]
    return pywt.waverec(only, _WAVELET)[margin : margin + len(segment)]


def _amplitude(band: Samples) -> Series:
    return np.sqrt(np.square(by_second(band)).mean(axis=1))


def _over_rms(amplitude: Series, usable: Mask) -> Series:
    rms = float(np.sqrt(np.mean(np.square(amplitude[usable])))) if usable.any() else 0.0
    return amplitude / (rms or np.inf)


# Empirical mode decomposition (Huang et al. 1998), of many segments in one go.
#
# The libraries take one segment at a time, which makes a night about ten times slower.

#: A fixed number of siftings keeps the modes comparable from segment to segment.
SIFTINGS = 10
#: With fewer peaks than this, a segment has no oscillation left to give.
_FEWEST_PEAKS = 2

Indices = NDArray[np.intp]


def modes(signal: Samples, starts: Indices, count: int) -> Iterator[Samples]:
    """The first `count` intrinsic mode functions, the fastest first; zero where there is none.

    `signal` is segments of two samples or more laid end to end, each beginning at one of `starts`.
    """
    lasts = np.append(starts[1:], len(signal)) - 1
    residue = signal.astype(np.float32)
    for _ in range(count):
        peaks = np.flatnonzero(_peaks(residue, starts, lasts))
        alive = np.searchsorted(peaks, lasts) - np.searchsorted(peaks, starts) >= _FEWEST_PEAKS
        mode = residue * np.repeat(alive, lasts + 1 - starts)
        for _ in range(SIFTINGS if alive.any() else 0):
            middle = _upper_envelope(mode, starts, lasts)
            middle -= _upper_envelope(-mode, starts, lasts)
            middle *= 0.5
            mode -= middle
        residue -= mode
        yield mode


def _peaks(signal: Samples, starts: Indices, lasts: Indices) -> NDArray[np.bool_]:
    rises = signal[1:] > signal[:-1]
    peaks = np.zeros(len(signal), dtype=bool)
    np.greater(rises[:-1], rises[1:], out=peaks[1:-1])
    peaks[starts] = peaks[lasts] = False
    return peaks


def _upper_envelope(signal: Samples, starts: Indices, lasts: Indices) -> Samples:
    """A natural cubic spline through each segment's peaks, held level towards its ends."""
    is_knot = _peaks(signal, starts, lasts)
    is_knot[starts] = is_knot[lasts] = True
    knots = np.flatnonzero(is_knot)
    heights = signal[knots].astype(np.float64)
    first, last = np.searchsorted(knots, starts), np.searchsorted(knots, lasts)
    heights[first] = np.maximum(heights[first], heights[first + 1])
    heights[last] = np.maximum(heights[last], heights[last - 1])
    return _spline(knots, heights, np.concatenate([first, last]))


def _spline(knots: Indices, heights: NDArray[np.float64], ends: Indices) -> Samples:
    """Fit all segments' splines in one banded system: no curvature at `ends` uncouples them."""
    widths = np.diff(knots)
    slopes = np.diff(heights) / widths
    inner = np.ones(len(knots))
    inner[ends] = 0
    bands = np.zeros((3, len(knots)))
    bands[0, 1:], bands[2, :-1] = widths * inner[:-1], widths * inner[1:]
    bands[1] = 1
    bands[1, 1:-1] = 2 * (widths[:-1] + widths[1:])
    right = 6 * inner * np.diff(slopes, prepend=0, append=0)
    bend = solve_banded((1, 1), bands, right, overwrite_ab=True, check_finite=False)
    terms = (
        np.diff(bend) / (6 * widths),
        bend[:-1] / 2,
        slopes - widths * (2 * bend[:-1] + bend[1:]) / 6,
        heights[:-1],
    )
    offsets = np.arange(knots[-1], dtype=np.int32) - np.repeat(knots[:-1].astype(np.int32), widths)
    steps = offsets.astype(np.float32)
    curve = np.zeros(knots[-1] + 1, dtype=np.float32)
    for term in terms:
        curve[:-1] *= steps
        curve[:-1] += np.repeat(term.astype(np.float32), widths)
    curve[-1] = heights[-1]
    return curve
