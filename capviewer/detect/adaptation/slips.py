"""Which candidates hold a phase for a reviewer who sometimes gives the wrong answer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.detect.adaptation.regressions import Chances, variances
from capviewer.scoring.spans import Index
from capviewer.signals.series import Series

_MOST_STEPS, _SETTLED, _LONGEST_STEP = 25, 5e-3, 1.5
_NEVER = 1e-9


class Slips(NamedTuple):
    """How often a reviewer overlooks a phase, and how often a question gets one that is none."""

    missed: float
    invented: float


#: The slips that a reviewer may make, and their probability before any question is repeated.
#: Scorers of spindles agree with themselves at a kappa of 0.66, which is about 0.09 each way.
_SLIPS = {
    Slips(0.002, 0.002): 0.35,
    Slips(0.04, 0.04): 0.2,
    Slips(0.09, 0.09): 0.2,
    Slips(0.15, 0.15): 0.07,
    Slips(0.12, 0.03): 0.09,
    Slips(0.03, 0.12): 0.09,
}


@dataclass(frozen=True, eq=False)
class Looks:
    """What was said of each candidate that was looked at."""

    candidate: Index
    #: How often it was said to hold a phase, and not to. A doubtful answer counts for less than 1.
    yes: Series
    no: Series
    #: Its share of its question's invented phases. It is 0 outside the questions, where the
    #: reviewer had the detector's help and time to go back, and is taken at their word.
    exposure: Series

    def likelihoods(self, slips: Slips) -> tuple[Series, Series]:
        """The probability of what was said, if the candidate holds a phase and if it does not."""
        missed, invented = self.rates(slips)
        return (
            (1 - missed) ** self.yes * missed**self.no,
            invented**self.yes * (1 - invented) ** self.no,
        )

    def rates(self, slips: Slips) -> tuple[Series, Series]:
        missed = np.where(self.exposure > 0, slips.missed, _NEVER)
        return missed, np.maximum(slips.invented * self.exposure, _NEVER)


def after_looks(chance: Series, if_held: Series, if_not: Series) -> Series:
    """Bayes' rule: the probability of a phase, given the likelihoods of what was said."""
    held = chance * if_held
    return np.asarray(held / (held + (1 - chance) * if_not + 1e-300))


def fit_with_slips(features: Series, prior: Series, looks: Looks, slips: Slips) -> Chances:
    """Fit the weights by Fisher scoring. `prior` has a row of their means and one of their SDs."""
    rows, mean, stiffness = features[looks.candidate], prior[0], prior[1] ** -2.0
    if_held, if_not = looks.likelihoods(slips)
    missed, invented = looks.rates(slips)
    counted, gain = np.minimum(looks.yes + looks.no, 1), 1 - missed - invented
    weights = mean.copy()
    for _ in range(_MOST_STEPS):
        chance = np.clip(sigmoid(rows @ weights), 1e-6, 1 - 1e-6)
        said = invented + gain * chance
        information = counted * (gain * chance * (1 - chance)) ** 2 / (said * (1 - said))
        curvature = (rows.T * information) @ rows + np.diag(stiffness)
        slope = (after_looks(chance, if_held, if_not) - chance) @ rows
        step = np.linalg.solve(curvature, slope - stiffness * (weights - mean))
        longest = np.abs(step).max()
        weights += step / max(longest / _LONGEST_STEP, 1)
        if longest < _SETTLED:
            break
    covariance = np.linalg.inv(curvature)
    # Where nearly all answers are alike, the posterior's mean lies well beyond its mode.
    skew = information * (chance - 0.5) * variances(rows, covariance)
    return Chances(features, weights + covariance @ (skew @ rows), covariance)


def likely_slips(repeated: float, disagreed: float) -> dict[Slips, float]:
    """The probability of each rate of slips, given how often two answers to a question differed."""
    rates = np.array(list(_SLIPS))
    differ = (2 * rates * (1 - rates)).mean(axis=1)
    log = np.log(list(_SLIPS.values())) + disagreed * np.log(differ)
    log += (repeated - disagreed) * np.log1p(-differ)
    weights = np.exp(log - log.max())
    return dict(zip(_SLIPS, (weights / weights.sum()).tolist(), strict=True))
