"""Choosing the stretch to ask about: the one that narrows the estimate most for each answer."""

import numpy as np

from capviewer.scoring.hypnogram import NREM_STAGES
from capviewer.scoring.phases import MAX_PHASE_MS
from capviewer.scoring.rules import Rules
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.spans import IntervalSet, Times, repeat_indices
from capviewer.signals.series import Mask, Series

#: Of two questions that are worth the same, the one that settles more time is better.
_WORTH_OF_A_SECOND = 1e-3


def best_stretch(
    extents: IntervalSet,
    probability: Series,
    worth: Series,
    skipped: Mask,
    longest_ms: int,
) -> slice:
    """The consecutive openings to ask about. One alone may be longer than `longest_ms`.

    The `skipped` openings are asked about only when no others are left.
    """
    count = len(extents)
    starts, ends = extents.starts, extents.ends
    run = np.cumsum(np.append(True, starts[1:] != ends[:-1]))
    furthest = np.minimum(
        ends.searchsorted(starts + longest_ms, side="right"),
        run.searchsorted(run, "right"),
    )
    first, further = repeat_indices(np.maximum(furthest - np.arange(count), 1))
    stop = first + 1 + further

    def total(values: Series) -> Series:
        running = np.append(0, np.cumsum(values))
        return running[stop] - running[first]

    # A stretch takes one answer for each phase in it, and one if it has none.
    answers = total(probability) + np.exp(total(np.log1p(-np.minimum(probability, 0.999))))
    merit = total(worth + _WORTH_OF_A_SECOND * extents.lengths_s) / answers
    if skipped.any():
        merit -= (total(1.0 * skipped) > 0) * (np.ptp(merit) + 1)
    best = int(merit.argmax())
    return slice(int(first[best]), int(stop[best]))


def worth_of_looks(
    features: Series, covariance: Series, doubt: Series, stakes: Series
) -> tuple[Series, float]:
    """How much a look at each opening takes from the variance of some sums; and that variance.

    Each row of `stakes` says what each opening would add to one sum, and `doubt` is the variance
    of whether it does. A look moves a sum by its own stake, and by what it teaches of the weights.
    """
    slopes = (doubt * stakes) @ features
    moved = slopes @ covariance
    worth = doubt * ((stakes + moved @ features.T) ** 2).sum(axis=0)
    return worth, float((doubt * stakes**2).sum() + (moved * slopes).sum())


#: Edges are uncertain, so a B-phase within this of 60 s may or may not link its two phases.
_UNSURE_MS = 4000
_NEARLY = 1e-4


def stakes_s(
    onsets: Times, ends: Times, probability: Series, time: ScorableTime, rules: Rules
) -> Series:
    """The CAP time to expect with each possible phase, less that without it. Their order is free.

    With independent phases the expected CAP time has a closed form, a sum over the pairs that may
    be neighbours in a sequence. The stake is its derivative by one phase's probability.
    """
    count = len(onsets)
    order = np.argsort(onsets, kind="stable")
    onsets, ends = onsets[order], ends[order]
    p = np.clip(probability[order], _NEARLY, 1 - _NEARLY)

    reach = onsets.searchsorted(ends + MAX_PHASE_MS + _UNSURE_MS) - np.arange(count) - 1
    first, further = repeat_indices(reach)
    second = first + 1 + further
    linked = np.minimum(
        (MAX_PHASE_MS + _UNSURE_MS - onsets[second] + ends[first]) / _UNSURE_MS / 2, 1
    )
    if rules is Rules.STRICT and time.hypnogram is not None:
        other_stages = onsets - time.hypnogram.time_until(onsets, NREM_STAGES)
        linked *= other_stages[first] == other_stages[second]
    absent = np.cumsum(np.log1p(-p))
    pair = p[first] * p[second] * np.exp(absent[second - 1] - absent[first]) * linked
    clock = time.time_until(onsets) / 1000
    cycle_s = clock[second] - clock[first]

    def total(phase: Times, values: Series) -> Series:
        return np.asarray(np.bincount(phase, values, count), dtype=float)

    # A pair counts only if one of its two phases has a further link.
    backward, onward = total(second, pair) / p, total(first, pair) / p
    alone_before, alone_after = 1 - backward[first], 1 - onward[second]
    # What such a link is worth, by making the pair on the phase's other side count.
    gain_backward = total(first, pair * cycle_s * alone_after) / p
    gain_onward = total(second, pair * cycle_s * alone_before) / p
    worth = pair * (
        cycle_s * (1 - alone_before * alone_after) + gain_backward[second] + gain_onward[first]
    )
    leaving, arriving = total(first, worth), total(second, worth)
    with_it = (leaving + arriving) / p - backward * gain_backward - onward * gain_onward
    without_it = (np.cumsum(leaving - arriving) - leaving) / (1 - p)
    stakes = np.empty(count)
    stakes[order] = with_it - without_it
    return stakes
