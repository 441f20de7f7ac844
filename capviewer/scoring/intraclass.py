"""The intraclass correlation of one figure, such as the CAP rate, between a study's scorers.

It is ICC(2,1) of Shrout and Fleiss (1979): two-way, random scorers, absolute agreement, for a
single scoring. The interval is that of McGraw and Wong (1996). The mean squares come from least
squares fits (Henderson's third method), so not every scorer has to score every night. When they all
do, the result is that of the usual formulas.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_UPPER_QUANTILE = 0.975
#: With fewer, the interval spans nearly all that is possible.
MIN_NIGHTS = 3


@dataclass(frozen=True)
class Intraclass:
    """The correlation with its 95 % interval, and what it rests on. None is undefined."""

    nights: int
    scorers: int
    scorings: int
    icc: float | None = None
    low: float | None = None
    high: float | None = None


def intraclass(nights: Iterable[Mapping[str, float]]) -> Intraclass:
    """Compute it from each night's figure by scorer. A night with one scoring is left out."""
    shared = [night for night in nights if len(night) > 1]
    scorers = sorted({name for night in shared for name in night})
    figures = np.array([figure for night in shared for figure in night.values()], dtype=float)
    counts = len(shared), len(scorers), len(figures)
    if len(shared) < MIN_NIGHTS or not np.ptp(figures):
        return Intraclass(*counts)
    by_night = np.repeat(np.eye(len(shared)), [len(night) for night in shared], axis=0)
    by_scorer = np.eye(len(scorers))[[scorers.index(name) for night in shared for name in night]]
    return Intraclass(*counts, *_with_interval(figures, by_night, by_scorer))


def _with_interval(
    figures: NDArray[np.float64], by_night: NDArray[np.float64], by_scorer: NDArray[np.float64]
) -> tuple[float, ...]:
    """The correlation and its bounds; nothing if the scorers share too few nights to tell."""
    from scipy.special import fdtri

    (total, nights), scorers = by_night.shape, by_scorer.shape[1]
    residual, rank = _fit(figures, np.hstack([by_night, by_scorer]))
    night_df, scorer_df, error_df = rank - scorers, rank - nights, total - rank
    if not (night_df and error_df):
        return ()
    night_ms = max(_fit(figures, by_scorer)[0] - residual, 0) / night_df
    scorer_ms = max(_fit(figures, by_night)[0] - residual, 0) / scorer_df
    error_ms = residual / error_df
    # In a full table these are the number of scorers and the number of nights.
    per_night, per_scorer = (total - scorers) / night_df, (total - nights) / scorer_df
    within = (scorer_ms + (per_scorer - 1) * error_ms) / per_scorer
    if within < 1e-12 * figures.var():
        return 1.0, 1.0, 1.0

    def correlation(mean_square: float) -> float:
        between = (mean_square - error_ms) / per_night
        return max(between / (between + within), -1.0) if between + within > 0 else -1.0

    # Satterthwaite's degrees of freedom, for the mean square that `night_ms` is tested against.
    weight = max(night_ms - error_ms, 0) / within / per_scorer
    parts = weight * scorer_ms, (1 + weight * (per_scorer - 1)) * error_ms
    spread = parts[0] ** 2 / scorer_df + parts[1] ** 2 / error_df
    df = sum(parts) ** 2 / spread if spread else error_df
    low = night_ms / float(fdtri(night_df, df, _UPPER_QUANTILE))
    high = night_ms * float(fdtri(df, night_df, _UPPER_QUANTILE))
    return correlation(night_ms), correlation(low), correlation(high)


def _fit(figures: NDArray[np.float64], design: NDArray[np.float64]) -> tuple[float, int]:
    """The residual sum of squares of a least squares fit, and the design's rank."""
    weights, _, rank, _ = np.linalg.lstsq(design, figures, rcond=1e-9)
    return float(((figures - design @ weights) ** 2).sum()), int(rank)
