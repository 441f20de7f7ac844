"""Choosing the stretch to ask about: the one that narrows the estimate most for each answer."""

import numpy as np

from capviewer.scoring.spans import IntervalSet, repeat_indices
from capviewer.signals.series import Series

#: Of two questions that are worth the same, the one that settles more time is better.
_WORTH_OF_A_SECOND = 1e-3


def best_stretch(
    extents: IntervalSet, probability: Series, worth: Series, skipped: IntervalSet, longest_ms: int
) -> slice:
    """The consecutive openings to ask about. One alone may be longer than `longest_ms`."""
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
    if len(skipped):
        put_off = total(skipped.within_ms(starts, ends)) > 0
        merit = np.where(put_off, -1 / (1 + merit), merit)
    best = int(merit.argmax())
    return slice(int(first[best]), int(stop[best]))
