"""Choosing which open places to mark, so that the marked phases give the estimated CAP rate."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from capviewer.detect.adaptation.guided.draws import Marks
from capviewer.scoring.spans import Index, Times
from capviewer.signals.series import Series

#: The search stops this near to the estimate, in points of CAP rate.
_NEAR_ENOUGH = 0.25
#: How many places on either side of the cut are tried one by one.
_TRIED = 40


def marks_for(
    wanted_pct: float,
    free: Index,
    probability: Series,
    edges: tuple[Times, Times],
    rate: Callable[[Marks], float],
) -> Marks:
    """The likeliest of the `free` openings, down to the cut that gives the wanted rate.

    Where several cuts do, it is the one nearest to even odds. On a short night one phase is worth
    many points, so single places near the cut may be swapped.
    """
    ranked, (onsets, ends) = free[np.argsort(-probability[free], kind="stable")], edges

    def marks(chosen: set[int]) -> Marks:
        openings = np.sort(ranked[list(chosen)])
        return Marks.of(openings, onsets[openings], ends[openings])

    def miss(chosen: set[int]) -> float:
        return rate(marks(chosen)) - wanted_pct

    def first_cut(missing_by: float) -> int:
        return bisect_left(range(len(ranked) + 1), missing_by, key=lambda n: miss(set(range(n))))

    fewest, most = first_cut(-_NEAR_ENOUGH), first_cut(_NEAR_ENOUGH) - 1
    even_odds = int(np.count_nonzero(probability[free] >= 0.5))
    if fewest <= most:
        cut = min(max(even_odds, fewest), most)
    else:
        cut = min(max(most, 0), min(fewest, len(ranked)), key=lambda n: abs(miss(set(range(n)))))
    chosen = set(range(cut))
    missed_by = abs(miss(chosen))
    near_cut = range(max(cut - _TRIED, 0), min(cut + _TRIED, len(ranked)))
    for rank in sorted(near_cut, key=lambda rank: abs(rank - cut)):
        if missed_by <= _NEAR_ENOUGH:
            break
        if (tried := abs(miss(chosen ^ {rank}))) < missed_by:
            chosen, missed_by = chosen ^ {rank}, tried
    return marks(chosen)
