"""Find the heartbeat in the EEG, and subtract it.

Each beat is a spike with much power in the fast bands. It raises their background, and so hides
arousals. The EEG around the beats is averaged, five minutes at a time, and that shape is removed.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.filters import RATE_HZ, by_second, mean_squares, ramp
from capviewer.signals.recording import Samples
from capviewer.signals.series import Series, fast_length, moving_quantile

#: An ECG channel at 100 Hz, from one second up to another.
EcgReader = Callable[[int, int], Samples]
#: Places of R waves, in samples and their fractions.
Beats = NDArray[np.float64]

_BLOCK_S = 300
#: Most nights are clean, so at first only this much of each block is looked at.
_GLANCE_S = 40
_LEAST_BEATS = 15
_MOST_ECGS = 2
#: The samples around an R wave that hold a whole beat, and those that hold its spike.
_BEAT = np.arange(-25, 55)
_SPIKE = np.arange(-8, 9)
_FAST_TAPS = np.array([1, 0, -4, 0, 6, 0, -4, 0, 1], dtype=np.float32)
#: The ends of a beat fade out, so that subtracting it leaves no step.
_FADE = np.interp(_BEAT, (-26, -20, 45, 55), (0, 1, 1, 0)).astype(np.float32)
#: The heart is left alone while it makes less than this share of the EEG's fast activity.
_LEAST_SHARE = 0.04
#: Without an ECG channel, spikes are beats if this share of them comes in step with the last.
#: By chance, up to a fifth do.
_REGULAR = 0.33
#: An irregular pulse must have this share. The highest peaks of any EEG make up to half of it.
_BEYOND_CHANCE = 0.35


def remove_heartbeat(eeg: Samples, ecgs: Sequence[EcgReader]) -> Series:
    """Subtract the heartbeat in place. Returns its share of each second's fast power.

    The beats are taken from the first of `ecgs` that shows them, and then from the EEG itself.
    """
    seconds = len(eeg) // RATE_HZ
    edges = np.linspace(0, seconds, max(round(seconds / _BLOCK_S), 1) + 1).astype(int).tolist()
    shares = np.zeros(seconds, dtype=np.float32)
    # An ECG channel may miss some beats, and so may a first look at the EEG.
    passes, worked = (*ecgs[:_MOST_ECGS], None, None), set[int]()
    for start, stop in pairwise(edges):
        # A beat may lie across the edge of a block.
        first, last = max(start - 1, 0), min(stop + 1, seconds)
        part = by_second(eeg)[first:last].copy()
        glance = max(first, (first + last - _GLANCE_S) // 2)
        seen = part[glance - first :][:_GLANCE_S]
        worked_before, worked = worked, set()
        for number, ecg in enumerate(passes):
            is_likely = number in worked_before or _beats(seen.ravel(), ecg, glance)
            if is_likely and (found := _beats(part.ravel(), ecg, first)):
                part -= by_second(_average_beats(part.ravel(), found.fast, found.beats))
                shares[start:stop] += (1 - shares[start]) * min(found.share, 1)
                worked.add(number)
            elif ecg is None:
                break
        by_second(eeg)[start:stop] = part[start - first : stop - first]
    return shares


class _Found(NamedTuple):
    beats: Beats
    #: The EEG's fast activity, and the heart's share of it.
    fast: Samples
    share: float


def _beats(eeg: Samples, ecg: EcgReader | None, start_s: int) -> _Found | None:
    """The beats in EEG that begins at `start_s`. None if they are too faint to matter."""
    seconds = np.count_nonzero(np.isfinite(eeg)) / RATE_HZ
    if seconds < _LEAST_BEATS:
        return None
    if ecg:
        spikes = _fast_part(ecg(start_s, start_s + len(eeg) // RATE_HZ))
        upright = spikes if np.dot(spikes, np.abs(spikes)) > 0 else -spikes
        beats = _high_peaks(upright, least_height=4.0)
    else:
        beats = _high_peaks(_likeness(_whitened(eeg)), least_height=2.5)
    beats = beats[np.isfinite(eeg[np.rint(beats).astype(np.intp)])]
    if len(beats) < max(_LEAST_BEATS, seconds / 2):
        return None
    fast = _fast_part(eeg)
    share = _share(fast, beats)
    least = _LEAST_SHARE if ecg or _is_regular(beats) else _BEYOND_CHANCE
    return _Found(beats, fast, share) if share >= least else None


def _fast_part(samples: Samples) -> Samples:
    """What lies from about 15 to 35 Hz. It is 0 in and next to missing samples."""
    fast: Samples = np.convolve(samples, _FAST_TAPS, "same")
    fast[np.isnan(fast)] = 0
    return fast


def _whitened(eeg: Samples) -> Samples:
    """The EEG with the same power at each frequency, which silences spindles and lines of hum."""
    length, missing = fast_length(len(eeg) + RATE_HZ), np.isnan(eeg)
    spectrum = np.fft.rfft(np.where(missing, 0, eeg), length, norm="forward")
    width = max(length // RATE_HZ, 1)
    size = np.add.reduceat(np.abs(spectrum), np.arange(0, len(spectrum), width))
    hertz = (np.arange(len(size)) + 0.5) * width * RATE_HZ / length
    gain = (
        ramp(hertz, 3, 8) * ramp(hertz, 44, 36) / np.maximum(size, size[10:20].mean() / 20 + 1e-20)
    )
    spectrum *= np.repeat(gain, width)[: len(spectrum)]
    white = np.asarray(np.fft.irfft(spectrum, length, norm="forward")[: len(eeg)], np.float32)
    white[missing] = 0
    return white


def _likeness(white: Samples) -> Series:
    """How much each moment looks like the usual spike."""
    peaks = _peaks(np.abs(white), 0.0)
    if not len(peaks):
        return white
    rows = _around(white, peaks, _SPIKE[3:-3])
    signs = np.sign(rows[:, [rows.shape[1] // 2]])
    spike = np.median(rows * signs, axis=0) * (1 if signs.sum() >= 0 else -1)
    return np.correlate(white, spike, "same")


def _high_peaks(values: Series, least_height: float) -> Beats:
    """The peaks of this many standard deviations that are not much lower than those around."""
    sample = np.abs(values[:: 1 + len(values) // 3000])
    if not sample.any():
        return np.zeros(0)
    beats = _peaks(values, least_height * 1.48 * float(np.median(sample[sample > 0])))
    heights = values[np.rint(beats).astype(np.intp)]
    return beats[heights > 0.4 * moving_quantile(heights, 10, 0.6, every=5)]


def _peaks(values: Series, least: float) -> Beats:
    """The peaks that are highest within a third of a second, timed to between the samples."""
    rows = values[: len(values) // 10 * 10].reshape(-1, 10)
    at = 10 * np.arange(len(rows)) + rows.argmax(axis=1)
    highest = values[at]
    chosen = highest > least
    for apart in (1, 2, 3):
        chosen[apart:] &= highest[apart:] > highest[:-apart]
        chosen[:-apart] &= highest[:-apart] >= highest[apart:]
    at = np.clip(at[chosen], 1, len(values) - 2)
    before, top, after = values[at - 1], values[at], values[at + 1]
    bend = np.minimum(before - 2 * top + after, -1e-20)
    return np.asarray(at + np.clip((before - after) / (2 * bend), -0.5, 0.5), dtype=np.float64)


def _is_regular(beats: Beats) -> bool:
    """Whether spikes come as regularly as a heart beats, from 35 to 150 times a minute."""
    gaps = np.diff(beats) / RATE_HZ
    in_step = (np.abs(np.diff(gaps)) < 0.15 * gaps[1:]) & (gaps[1:] > 0.4) & (gaps[1:] < 1.7)
    return bool(in_step.mean() >= _REGULAR + 2 / len(beats))


def _share(fast: Samples, beats: Beats) -> float:
    """How much of the usual fast power is the heart's."""
    rows = _around(fast, beats, _SPIKE)
    # What two halves of the beats have in common is no chance.
    energy = np.median(rows[::2], axis=0) @ np.median(rows[1::2], axis=0)
    each_second = RATE_HZ * mean_squares(by_second(fast))
    each_second = each_second[each_second > 0]
    return float(energy * len(beats) / len(each_second) / np.median(each_second))


def _average_beats(eeg: Samples, fast: Samples, beats: Beats) -> Samples:
    """What to subtract: the average beat at each beat's time, scaled like its neighbours."""
    places = np.rint(beats).astype(np.intp)[:, np.newaxis] + _BEAT
    # In a quick pulse the beats overlap, and each sample belongs to the later one.
    own = (places >= 0) & (places < np.append(places[1:, 0], len(eeg))[:, np.newaxis])
    rows, spikes = _around(eeg, beats, _BEAT), _around(fast, beats, _SPIKE)
    rows[np.isnan(rows)] = 0
    # A spike is only a few samples wide, so its shape depends on where between two it falls.
    late = (beats - np.rint(beats)).astype(np.float32)
    terms = np.column_stack([np.ones_like(late), late, late**2])
    spike = _fitted(terms, spikes)
    size = (spikes * spike).sum(axis=1) / np.maximum((spike**2).sum(axis=1), 1e-20)
    size = np.maximum(moving_quantile(size, 7, 0.5), 0)[:, np.newaxis]
    shapes = _fitted(size, rows)
    near = _SPIKE - _BEAT[0]
    rest = (rows - shapes)[:, near]
    shapes[:, near] += _fitted(
        size * terms, rest - np.linspace(rest[:, 0], rest[:, -1], len(near)).T
    )
    heartbeat = np.zeros_like(eeg)
    heartbeat[places[own]] = (shapes * _FADE)[own]
    return heartbeat


def _fitted(terms: Series, rows: Series) -> Series:
    """The least-squares fit to each row, in which rows with large waves count for little."""
    power = np.einsum("ij,ij->i", rows, rows)
    weighted = terms.T / (
        np.maximum(power, np.partition(power, len(power) // 2)[len(power) // 2]) + 1e-9
    )
    fit: Series = terms @ (np.linalg.pinv(weighted @ terms) @ (weighted @ rows))
    return fit


def _around(values: Samples, beats: Beats, offsets: NDArray[np.intp]) -> Samples:
    return values.take(np.rint(beats).astype(np.intp)[:, np.newaxis] + offsets, mode="clip")
