"""Where bursts begin and end: every stretch that might be an A-phase, however faint."""

import numpy as np
from numpy.typing import NDArray

from capviewer.detect.default.band_scores import STEPS, Rhythms, in_steps
from capviewer.scoring.phases import MAX_PHASE_MS, MIN_PHASE_MS
from capviewer.signals.filters import RATE_HZ
from capviewer.signals.recording import Samples
from capviewer.signals.series import (
    Mask,
    Run,
    Series,
    above_thresholds,
    bridged,
    mask_of,
    run_edges,
    runs_of,
    widened,
)

#: One row for each burst: its first step, and the step after its last.
Bursts = NDArray[np.intp]

#: A burst lasts while a score is above this.
EDGE_LEVEL = 1.0
#: Fainter bursts are looked for between those found so far, at each of these levels in turn.
_FAINT_LEVELS = (0.85, 0.7, 0.55)
_STEP_MS = 1000 // STEPS
_SHORTEST, _LONGEST = MIN_PHASE_MS // _STEP_MS, MAX_PHASE_MS // _STEP_MS
#: Sustained scores blur an edge. The true one is looked for within this many steps.
_REACH = 6
#: No step draws an edge more strongly than one with this score.
_CLEAR = 2.5
#: Filters spread a huge burst, so a step more than this below its top is outside it.
_DROP = 3.0
#: A burst starts abruptly and dies away, so it ends at this share of its level...
_FADED = 0.8
#: ...and, unless it is clear to the last, this many steps later still: slow waves, fast rhythms.
_SLOW_TAIL, _FAST_TAIL = 2, 5
#: An arousal goes on through a movement, as if that had this score.
_MOVEMENT_SCORE = 1.2
#: An edge moves this many samples at most, to where the wave crosses its baseline.
_WAVE_REACH = 25
_WAVE_SMOOTHING = 9


def find_bursts(rhythms: Rhythms, allowed: Mask) -> Bursts:
    """Find the bursts: in order, within the `allowed` seconds, 2 to 60 s long and 2 s apart."""
    allowed = in_steps(allowed)

    def larger(slow: Series, fast: Series) -> Series:
        score = np.nan_to_num(np.maximum(slow, fast), nan=_MOVEMENT_SCORE)
        return np.where(allowed, score, -_REACH * _CLEAR)

    lift = _arousal_lift(rhythms)
    sustained = larger(rhythms.sustained_slow, rhythms.sustained_fast + lift)
    momentary = larger(rhythms.momentary_slow, rhythms.momentary_fast + lift)
    is_fast = rhythms.sustained_fast + lift > rhythms.sustained_slow
    found = np.zeros((0, 2), dtype=np.intp)
    for level in (EDGE_LEVEL, *_FAINT_LEVELS):
        sharp = _sharpened(run_edges(sustained > level), momentary, level)
        sharp[:, 1] += _tails(sharp[:, 1], momentary, is_fast)
        more = _by_the_rules(sharp, allowed, sustained)
        found = np.concatenate([found, more[_clear_of(more, found)]])
        found = found[np.argsort(found[:, 0])]
    return found


def on_the_wave(bursts: Bursts, eeg: Samples, allowed: Mask) -> NDArray[np.int64]:
    """Convert bursts to ms, and move each edge to the nearest start of a wave where allowed."""
    plain = bursts.astype(np.int64).ravel() * _STEP_MS
    moved = _crossings(eeg, plain * RATE_HZ // 1000) * 1000 // RATE_HZ
    inner_ms = moved - np.arange(len(moved)) % 2
    edges = np.where(allowed.take(inner_ms // 1000, mode="clip"), moved, plain)
    while True:
        lengths = np.diff(edges)
        is_burst = np.arange(len(lengths)) % 2 == 0
        broken = np.flatnonzero((lengths < MIN_PHASE_MS) | (is_burst & (lengths > MAX_PHASE_MS)))
        if not len(broken):
            return edges.reshape(-1, 2)
        for side in (broken, broken + 1):
            edges[side] = plain[side]


def _arousal_lift(rhythms: Rhythms) -> Series | float:
    """What to add to the fast score, so that a waning arousal stays above `EDGE_LEVEL`."""
    if rhythms.settings.arousal_levels is None:
        return 0.0
    begins, ends = rhythms.settings.arousal_levels
    calm = ~above_thresholds(rhythms.sustained_fast, begins, ends)
    # Smoothing spreads a strong arousal beyond its edges, and the lift must not follow it there.
    return (EDGE_LEVEL - ends) * ~widened(calm, STEPS // 2, STEPS // 2)


def _sharpened(bursts: Bursts, score: Series, level: float) -> Bursts:
    """Move each edge to where it best parts the steps above the level from those below."""
    bursts = bursts[bursts[:, 1] - bursts[:, 0] > 1]
    middles = bursts.sum(axis=1, keepdims=True) // 2
    outwards = np.arange(-_REACH, _REACH)

    def count_inside(steps: Bursts, past_middle: Mask, level: float) -> NDArray[np.intp]:
        """How many of each row's steps, which run from within a burst outwards, belong to it."""
        values = score.take(steps, mode="clip")
        level_here = np.maximum(level, values.max(axis=1, keepdims=True) - _DROP)
        gains = np.where(past_middle, _CLEAR, np.minimum(values - level_here, _CLEAR - level))
        return gains.cumsum(axis=1).argmax(axis=1) + 1

    before, after = bursts[:, :1] - 1 - outwards, bursts[:, 1:] + outwards
    starts = bursts[:, 0] + _REACH - count_inside(before, before >= middles, level)
    stops = bursts[:, 1] - _REACH + count_inside(after, after <= middles, _FADED * level)
    return np.stack([starts, stops], axis=1).clip(0, len(score))


def _tails(stops: NDArray[np.intp], score: Series, is_fast: Mask) -> NDArray[np.intp]:
    """The steps that each burst takes to die away."""
    last = np.maximum(stops[:, None] - 1 - np.arange(_REACH), 0)
    fades = np.median(score[last], axis=1) < _CLEAR
    return np.where(fades, np.where(is_fast[last[:, -1]], _FAST_TAIL, _SLOW_TAIL), 0)


def _by_the_rules(bursts: Bursts, allowed: Mask, score: Series) -> Bursts:
    """Lengthen short bursts, join close ones, and cut long ones where they are weakest."""
    lacking = np.maximum(_SHORTEST - (bursts[:, 1] - bursts[:, 0]), 0)
    padded = bursts + np.stack([-(lacking // 2), lacking - lacking // 2], axis=1)
    active = bridged(mask_of(padded.tolist(), len(allowed)), _SHORTEST - 1) & allowed
    valid: list[Run] = []
    for start, stop in runs_of(active):
        if valid:
            start = max(start, valid[-1][1] + _SHORTEST)
        while stop - start > _LONGEST:
            inner = score[start + _SHORTEST : min(start + _LONGEST, stop - 2 * _SHORTEST)]
            cut = start + _SHORTEST + len(inner) - 1 - int(inner[::-1].argmin())
            valid.append((start, cut))
            start = cut + _SHORTEST
        if stop - start >= _SHORTEST:
            valid.append((start, stop))
    return np.array(valid, dtype=np.intp).reshape(-1, 2)


def _clear_of(bursts: Bursts, others: Bursts) -> Mask:
    ended_before = np.searchsorted(others[:, 1] + _SHORTEST, bursts[:, 0], side="right")
    return ended_before == np.searchsorted(others[:, 0], bursts[:, 1] + _SHORTEST)


def _crossings(eeg: Samples, at: NDArray[np.int64]) -> NDArray[np.int64]:
    """The zero crossing nearest to each sample, ripples aside; with none near, that sample."""
    offsets = np.arange(-_WAVE_REACH - 1, _WAVE_REACH + 1)
    around = offsets[:, None] + np.arange(_WAVE_SMOOTHING) - _WAVE_SMOOTHING // 2
    wave = eeg.take(at[:, None, None] + around, mode="clip").sum(axis=2)
    distances = np.where(wave[:, :-1] * wave[:, 1:] < 0, np.abs(offsets[1:]), np.inf)
    nearest = offsets[1:][distances.argmin(axis=1)]
    return at + np.where(np.isfinite(distances).any(axis=1), nearest, 0)
