"""Mend short faults in a channel as it is stored, so that the EEG around them stays usable."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.recording import Samples
from capviewer.signals.series import Series, moving_mean, run_edges

#: One row a run: its first sample, and the one after its last.
Runs = NDArray[np.intp]

#: Half a slow wave. A longer hole is a gap, and a longer time at the limit is no crest.
_LONGEST_DROPOUT_S, _LONGEST_CREST_S = 0.4, 1.0
#: Where more than this share of ten seconds is lost, too little is left to go by.
_MOST_LOST = 0.3
#: Fewer runs of zeros than this, in some minutes of signal, may be chance.
_LEAST_DROPOUTS = 3
#: Waves up to this many times the night's large ones are EEG. Beyond that they are artefacts.
_HIGHEST_CREST = 3.0
#: A crest's height, as a share of how far the wave has fallen half a plateau's width away. It is
#: 1/3 for a parabola. Real slow waves are more pointed: cut off, those of 8 files gave 0.6 to 1.1.
_CREST_PER_FALL = 0.75


def bridge_dropouts(samples: Samples, rate_hz: float, hum_hz: Sequence[float]) -> Runs:
    """Draw a line across each short hole, in place. Returns the holes that were bridged."""
    lost = np.isnan(samples)
    for start, stop in _filled_with_zeros(samples, rate_hz).tolist():
        lost[start:stop] = True
    holes = run_edges(lost)
    starts, stops = holes.T
    short = stops - starts <= _LONGEST_DROPOUT_S * rate_hz
    holes = holes[short & (starts > 0) & (stops < len(samples))]
    if not len(holes):
        return holes
    places, _, _ = _places(holes)
    lost_briefly = np.bincount((places / rate_hz).astype(np.intp)) / rate_hz
    crowded = moving_mean(lost_briefly, 5, 5) > _MOST_LOST
    holes = holes[~crowded[(holes[:, 0] / rate_hz).astype(np.intp)]]
    places, hole, position = _places(holes)
    before, after = samples[holes[hole, 0] - 1], samples[holes[hole, 1]]
    samples[places] = before + (after - before) * position
    if hum_hz:
        for start, stop in holes.tolist():
            _continue_hum(samples, lost, start, stop, rate_hz, hum_hz)
    return holes


def restore_crests(samples: Samples, clipped: Runs, rate_hz: float, large_wave: float) -> Runs:
    """Give cut-off waves a rounded crest again, in place. Returns the runs that were restored."""
    if not len(clipped):
        return clipped
    starts, stops = clipped.T
    height = samples[starts] - np.nanmedian(
        samples[::8] if np.isfinite(samples[::8]).any() else samples
    )
    is_wave = np.abs(height) <= _HIGHEST_CREST * large_wave
    is_wave &= stops - starts <= _LONGEST_CREST_S * rate_hz
    crests, sign = clipped[is_wave], np.sign(height[is_wave])
    starts, stops = crests.T
    reach = (stops - starts + 1) // 2
    sides = samples.take([starts - reach, stops - 1 + reach], mode="clip")
    fall = np.nan_to_num(sign * (samples[starts] - sides)).clip(0).mean(axis=0)
    places, crest, position = _places(crests)
    samples[places] += (sign * fall * _CREST_PER_FALL)[crest] * 4 * position * (1 - position)
    return crests


def hum_amplitude(
    samples: Samples, rate_hz: float, hum_hz: Sequence[float], seconds: int
) -> Series:
    """The amplitude of these lines together, in each second. 0 where samples are missing."""
    if not hum_hz or len(samples) < rate_hz:
        return np.zeros(seconds, dtype=np.float32)
    times = np.arange(int(rate_hz)) / rate_hz
    window = np.hanning(len(times))
    waves = (
        np.exp(2j * np.pi * np.outer(times, hum_hz)) * (2 * window / window.sum())[:, np.newaxis]
    )
    firsts = np.minimum((np.arange(seconds) * rate_hz).astype(np.intp), len(samples) - len(times))
    rows = np.lib.stride_tricks.sliding_window_view(samples, len(times))[firsts]
    parts = (rows - rows[:, :1]) @ np.hstack([waves.real, waves.imag]).astype(np.float32)
    return np.nan_to_num(np.linalg.norm(parts, axis=1))


def _filled_with_zeros(samples: Samples, rate_hz: float) -> Runs:
    """Find dropouts that are stored as zeros: 0 then repeats more often than other values do."""
    same = samples[1:] == samples[:-1]
    runs = run_edges(same[2:] & same[1:-1] & same[:-2]) + np.array([0, 3])
    runs = runs[runs[:, 1] - runs[:, 0] >= 0.02 * rate_hz]
    values = samples[runs[:, 0]]
    if len(runs):
        zero = values[np.abs(values).argmin()]
        is_zero = (values == zero) & (abs(zero) < 1)
        if is_zero.sum() >= max(_LEAST_DROPOUTS, 0.8 * len(runs)):
            return runs[is_zero]
    return runs[:0]


def _continue_hum(
    samples: Samples,
    lost: NDArray[np.bool_],
    start: int,
    stop: int,
    rate_hz: float,
    hum_hz: Sequence[float],
) -> None:
    """Carry strong hum on across the holes, which would be spikes once it is filtered out."""
    reach = round(rate_hz / 4)
    first, last = max(start - reach, 0), min(stop + reach, len(samples))
    times = (np.arange(first, last) - start) / rate_hz
    phases = 2 * np.pi * np.outer(times, hum_hz)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    waves = np.hstack([waves, waves * times[:, np.newaxis]])
    terms, known = np.hstack([waves, np.vander(times, 6)]), ~lost[first:last]
    fit = np.linalg.lstsq(terms[known], samples[first:last][known], rcond=None)[0]
    hum = (waves @ fit[: waves.shape[1]])[start - first - 1 : stop - first + 1]
    samples[start:stop] += (hum - np.linspace(hum[0], hum[-1], len(hum)))[1:-1]


def _places(runs: Runs) -> tuple[Runs, Runs, Series]:
    """Every sample in these runs: its index, its run, and its position in that from 0 to 1."""
    lengths = runs[:, 1] - runs[:, 0]
    run = np.repeat(np.arange(len(runs)), lengths)
    within = np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]
    return runs[run, 0] + within, run, (within + 1) / (lengths[run] + 1)
