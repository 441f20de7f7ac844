"""Find the heartbeat in the EEG, and subtract it.

Each beat is a spike with much power in the fast bands. It raises their background, and so hides
arousals. The EEG around the beats is averaged, five minutes at a time, and that shape is removed.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.filters import RATE_HZ, by_second, ramp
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
#: The ends of a beat fade out, so that subtracting it leaves no step.
_FADE = np.interp(_BEAT, (-26, -20, 45, 55), (0, 1, 1, 0))
#: The heart is left alone while it makes less than this share of the EEG's fast activity.
_LEAST_SHARE = 0.08
#: Without an ECG channel, spikes are beats if this share of them comes in step with the last.
#: By chance, up to a fifth do.
_REGULAR = 0.33
#: An irregular pulse must have this share. The highest peaks of any EEG make up to half of it.
_BEYOND_CHANCE = 0.35


def remove_heartbeat(eeg: Samples, ecgs: Sequence[EcgReader]) -> Series:
    """Subtract it from `eeg` in place. Returns the share of each second's fast power that it had.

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
    fast: Series
    share: float


def _beats(eeg: Samples, ecg: EcgReader | None, start_s: int) -> _Found | None:
    """The beats in EEG that begins at `start_s`. None if they are too faint to matter."""
    seconds = np.count_nonzero(np.isfinite(eeg)) / RATE_HZ
    if seconds < _LEAST_BEATS:
        return None
    if ecg:
        beats = _spikes(
            _fast_part(ecg(start_s, start_s + len(eeg) // RATE_HZ), whiten=False), least_height=4.0
        )
    else:
        beats = _spikes(_fast_part(eeg, whiten=True), least_height=2.5)
    beats = beats[np.isfinite(eeg[np.rint(beats).astype(np.intp)])]
    if len(beats) < max(_LEAST_BEATS, seconds / 2):
        return None
    fast = _fast_part(eeg, whiten=False)
    share = _share(fast, beats)
    least = _LEAST_SHARE if ecg or _is_regular(beats) else _BEYOND_CHANCE
    return _Found(beats, fast, share) if share >= least else None


def _fast_part(samples: Samples, whiten: bool) -> Series:
    """From 14 to 40 Hz, with 0 for NaN. Whitening also silences spindles and lines of hum."""
    length, missing = fast_length(len(samples) + RATE_HZ), np.isnan(samples)
    spectrum = np.fft.rfft(np.where(missing, 0, samples), length, norm="forward")
    if whiten:
        width = max(length // RATE_HZ, 1)
        size = np.add.reduceat(np.abs(spectrum), np.arange(0, len(spectrum), width))
        size = np.maximum(size, 0.05 * size[10:20].mean() + 1e-20)
        spectrum *= np.repeat(1 / size, width)[: len(spectrum)]
    spectrum *= _gain(length, (3, 8) if whiten else (10, 18))
    fast: Series = np.fft.irfft(spectrum, length, norm="forward")[: len(samples)]
    fast[missing] = 0
    return fast


@lru_cache(maxsize=8)
def _gain(length: int, rising_hz: tuple[float, float]) -> Samples:
    hertz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    return ramp(hertz, *rising_hz) * ramp(hertz, 44, 36)


def _spikes(fast: Series, least_height: float) -> Beats:
    """Spikes that look alike, and stand this many standard deviations high."""
    if not fast.any():
        return np.zeros(0)
    first = _peaks(np.abs(fast), 0.0)
    if len(first) < _LEAST_BEATS:
        return np.zeros(0)
    rows = _around(fast, first, _SPIKE)
    rows *= np.sign(rows[:, [len(_SPIKE) // 2]])
    match = np.correlate(fast, np.median(rows[:, 3:-3], axis=0), "same")
    match *= np.sign(np.sign(fast[np.rint(first).astype(np.intp)]).sum() + 0.5)
    beats = _peaks(match, least_height * 1.48 * _usual_size(match[fast != 0]))
    heights = match[np.rint(beats).astype(np.intp)]
    return beats[heights > 0.4 * moving_quantile(heights, 10, 0.6)]


def _usual_size(values: Series) -> float:
    return float(np.median(np.abs(values[:: 1 + len(values) // 4000])))


def _peaks(values: Series, least: float) -> Beats:
    """The highest within a third of a second, each placed between the samples by a parabola."""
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


def _share(fast: Series, beats: Beats) -> float:
    """How much of the usual fast power is the heart's."""
    rows = _around(fast, beats, _SPIKE)
    # What two halves of the beats have in common is no chance.
    energy = np.median(rows[::2], axis=0) @ np.median(rows[1::2], axis=0)
    each_second = (fast.reshape(-1, RATE_HZ) ** 2).sum(axis=1)
    each_second = each_second[each_second > 0]
    return float(energy * len(beats) / len(each_second) / np.median(each_second))


def _average_beats(eeg: Samples, fast: Series, beats: Beats) -> Samples:
    """The average beat at the place of each, in the size that the beats around it have."""
    places = np.rint(beats).astype(np.intp)[:, np.newaxis] + _BEAT
    # In a quick pulse the beats overlap, and each sample belongs to the later one.
    own = (places >= 0) & (places < np.append(places[1:, 0], len(eeg))[:, np.newaxis])
    rows, spikes = _around(np.nan_to_num(eeg), beats, _BEAT), _around(fast, beats, _SPIKE)
    # A spike is only a few samples wide, so its shape depends on where between two it falls.
    late = beats - np.rint(beats)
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
    spread = rows.std(axis=1, keepdims=True)
    weights = 1 / (np.maximum(spread, np.median(spread)) + 1e-20)
    fit: Series = terms @ np.linalg.lstsq(terms * weights, rows * weights, rcond=None)[0]
    return fit


def _around(values: Series, beats: Beats, offsets: NDArray[np.intp]) -> Series:
    return values.take(np.rint(beats).astype(np.intp)[:, np.newaxis] + offsets, mode="clip")
