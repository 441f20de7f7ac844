"""Whole nights as they might be, drawn from the model, and the one night that is proposed."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from capviewer.detect.adaptation.figures import NIGHT_MS
from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.detect.adaptation.observations import UnreviewedCandidates
from capviewer.detect.adaptation.slips import Looks, Slips, after_looks, fit_with_slips
from capviewer.detect.adaptation.style import Style
from capviewer.scoring.phases import MIN_PHASE_MS
from capviewer.scoring.rules import PhaseArrays
from capviewer.scoring.spans import Index, Times
from capviewer.signals.series import Mask, Series

DRAWS = 401
#: The search for proposals stops this near to the estimate, in points of CAP rate.
_NEAR_ENOUGH = 0.25
#: How many places on either side of the cut are tried one by one.
_TRIED = 40


class DrawnNights(NamedTuple):
    """The phases of `DRAWS` nights, each `NIGHT_MS` later than the one before."""

    #: Those in the time that is not settled, and the opening that each lies in.
    unreviewed: PhaseArrays
    opening: Index
    #: The accepted phases that are no slip, and the phases that the answers overlooked.
    reviewed: PhaseArrays


def draw_nights(
    openings: UnreviewedCandidates,
    answered: UnreviewedCandidates,
    looks: Looks,
    slips: Mapping[Slips, float],
    style: Style,
) -> DrawnNights:
    """The same review always gives the same nights.

    `answered` is the time in the questions that got no phase, and `slips` has their probabilities.
    """
    rng, found, tables = np.random.default_rng(0), style.found, style.features
    # One number for each candidate, open or not, so that an answer leaves the others' alone.
    luck = rng.random((DRAWS, len(tables.usual)), dtype=np.float32)
    chance = np.empty_like(luck)
    bounds = np.rint(DRAWS * np.cumsum([0, *slips.values()])).astype(int)
    for each, first, stop in zip(slips, bounds, bounds[1:], strict=False):
        if stop > first:
            fit = fit_with_slips(tables.holding, tables.prior, looks, each)
            own = sigmoid(fit.drawn_log_odds(stop - first, rng))
            chance[first:stop] = own
            asked = looks.exposure > 0
            after = after_looks(own[:, looks.candidate], *looks.likelihoods(each))
            chance[first:stop, looks.candidate[asked]] = after[:, asked]
    was_asked = np.isin(np.arange(len(tables.usual)), looks.candidate[looks.exposure > 0])

    place = openings.place
    opening, unreviewed = _phases(
        openings, luck[:, place] < chance[:, place] * openings.share, style, rng
    )
    place = answered.place
    may_be_missed = was_asked[place] & ~found.holds_phase[place] & (answered.share >= 0.5)
    _, missed = _phases(answered, may_be_missed & (luck[:, place] < chance[:, place]), style, rng)
    stays = np.ones((DRAWS, len(found.home)), dtype=bool)
    may_be_slip = np.append(was_asked, False)[found.home]
    place = found.home[may_be_slip]
    stays[:, may_be_slip] = luck[:, place] < chance[:, place]
    return DrawnNights(unreviewed, opening, together(missed, in_nights(found.accepted, stays)))


def in_nights(phases: PhaseArrays, present: Mask | None = None) -> PhaseArrays:
    """These phases in every drawn night, or where `present`, which has a row for each night."""
    night, own = np.nonzero(np.ones((DRAWS, len(phases.onsets))) if present is None else present)
    start = night * NIGHT_MS
    return PhaseArrays(start + phases.onsets[own], start + phases.ends[own], phases.subtypes[own])


def together(one: PhaseArrays, other: PhaseArrays) -> PhaseArrays:
    """The phases of both, not in order."""
    return PhaseArrays(
        np.append(one.onsets, other.onsets),
        np.append(one.ends, other.ends),
        np.append(one.subtypes, other.subtypes),
    )


def spaced(onsets: Times, ends: Times) -> tuple[Index, Times, Times]:
    """Which of these phases stay, in order, and their edges once they are 2 s apart.

    A phase ends in time for the next, and one that is then too short is left out.
    """
    order = np.argsort(onsets, kind="stable")
    onsets, ends = onsets[order], ends[order]
    ends[:-1] = np.minimum(ends[:-1], onsets[1:] - MIN_PHASE_MS)
    kept = ends - onsets >= MIN_PHASE_MS
    return order[kept], onsets[kept], ends[kept]


def _phases(
    openings: UnreviewedCandidates, present: Mask, style: Style, rng: np.random.Generator
) -> tuple[Index, PhaseArrays]:
    """A phase wherever `present`, which has a row for each night; and the opening of each."""
    night, opening = np.nonzero(present)
    place = openings.place[opening]
    subtypes = style.draw_subtypes(night, place, DRAWS, rng)
    onsets, ends = openings.edges(style.draw_shifts(night, place, subtypes, DRAWS, rng), opening)
    order = np.argsort(onsets + night * NIGHT_MS, kind="stable")
    onsets, ends = (np.stack([onsets, ends]) + night * NIGHT_MS)[:, order]
    # A crowded phase is shortened but never left out, which would lower every index.
    ends[:-1] = np.minimum(
        ends[:-1], np.maximum(onsets[1:] - MIN_PHASE_MS, onsets[:-1] + MIN_PHASE_MS)
    )
    return opening[order], PhaseArrays(onsets, ends, subtypes[order])


def marks_for(
    wanted_pct: float,
    free: Index,
    probability: Series,
    rate: Callable[[Index], float],
) -> Index:
    """The likeliest of the `free` openings, down to the cut that gives the wanted rate.

    Where several cuts do, it is the one nearest to even odds. On a short night one phase is worth
    many points, so single places near the cut may be swapped.
    """
    ranked = free[np.argsort(-probability[free], kind="stable")]

    def marks(chosen: set[int]) -> Index:
        return np.sort(ranked[list(chosen)])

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
