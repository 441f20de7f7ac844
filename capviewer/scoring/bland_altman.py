"""Agreement of one figure, such as the CAP rate, over the nights of a study."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean, linear_regression, stdev

#: This many standard deviations around the bias hold 95 % of normally distributed differences.
_LIMIT_SD = 1.96


@dataclass(frozen=True)
class BlandAltman:
    """Differences are the other's figure minus the reference's. None is undefined."""

    nights: int
    bias: float | None
    mean_absolute_error: float | None
    #: The 95 % limits of agreement. They need two nights.
    lower_limit: float | None
    upper_limit: float | None
    #: Of the other's figure on the reference's: 1 follows the reference, 0 ignores it.
    slope: float | None


def bland_altman(pairs: Iterable[tuple[float | None, float | None]]) -> BlandAltman:
    """The bias and limits of (reference, other) pairs. A pair that lacks a figure is left out."""
    known = [(first, second) for first, second in pairs if first is not None and second is not None]
    if not known:
        return BlandAltman(0, None, None, None, None, None)
    reference, other = zip(*known, strict=True)
    differences = [second - first for first, second in known]
    bias = fmean(differences)
    reach = _LIMIT_SD * stdev(differences) if len(known) > 1 else None
    return BlandAltman(
        nights=len(known),
        bias=bias,
        mean_absolute_error=fmean(map(abs, differences)),
        lower_limit=None if reach is None else bias - reach,
        upper_limit=None if reach is None else bias + reach,
        slope=linear_regression(reference, other).slope if len(set(reference)) > 1 else None,
    )
