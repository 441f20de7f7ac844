"""The guided review's model of a reviewer: its features, and the subtypes and edges they give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capviewer.detect.adaptation.candidates import PRIOR, Candidates, usual_chances
from capviewer.detect.adaptation.logistic import fit_logistic, sigmoid
from capviewer.detect.adaptation.observations import Observations
from capviewer.detect.adaptation.regressions import (
    LARGEST_ERROR_MS,
    SCATTER_MS,
    Chances,
    SubtypeFeatures,
)
from capviewer.scoring.phases import MAX_PHASE_MS
from capviewer.scoring.spans import Index
from capviewer.signals.series import Series

#: Experts agree with a detector at a kappa of about 0.45. Such a reviewer keeps this share of the
#: phases that it would have them keep, and finds one of their own in so many seconds of plain EEG.
_KEPT, _ADDS_EVERY_S = 0.78, 220
#: They find more of their own where likely phases lie within this many ms, by this power.
_NEAR_MS, _NEAR_POWER = 30_000, 0.7
#: The mean and the standard deviation of the weights of those two habits, and of that power.
#: A habit's weight is 0 for a reviewer who follows the detector, and 1 for such an expert.
_HABITS = (0.8, 0.4), (0.8, 0.4), (0.0, 0.3)
#: The habits explain much of how reviewers differ, which leaves this share of each usual spread.
_OTHER_SPREADS = 0.5
#: They explain nothing of how the stages differ.
_STAGES = "light", "deep"
#: A reviewer's strictness wanders through the night. It has a value every so many ms, and each
#: has this standard deviation in log-odds.
_DRIFT_MS, _DRIFT_SD = 900_000, 0.4
#: The mean and the standard deviation of each weight of the subtypes' log-odds, before any answer.
_SUBTYPE_PRIOR = {
    "level": (0.0, 1.0),
    "fast share": (0.8, 0.4),
    "length": (0.0, 0.6),
    "slow level": (0.0, 0.4),
    "fast level": (0.0, 0.4),
    "alpha rise": (0.0, 0.4),
    "delta rise": (0.0, 0.4),
    "quiet": (0.0, 1.0),
    "quiet fast share": (-0.4, 0.4),
    "detector": (0.0, 0.2),
    "light": (0.0, 0.8),
    "deep": (0.0, 0.6),
}
#: The fast shares at which A2 and A3 begin by the rules, as log-odds.
_USUAL_CUTS = np.log(0.2 / 0.8), 0.0
#: The standard deviation of each weight for the onset and the length, in ms. Then come a level,
#: and a slope on the outline's length, for each subtype.
_EDGE_PRIOR_MS = {"level": 1000, "detector": 200, "duration": 1500, "fast": 500, "quiet": 1000}
_SUBTYPE_EDGE_PRIOR_MS = (500, 700, 1200, 500, 700, 1000)
#: Edges' usual scatter counts as much as this many answered phases, and is drawn this often.
_SCATTER_WEIGHT, _USUAL_ERRORS = 5, 200
#: Lengths are compared as ratios, since none is under 2 s and a few are very long. For a phase of
#: this length, a small change counts as much as the same shift of its onset.
_USUAL_LENGTH_MS = 4500


class NightFeatures:
    """What the guided review's regressions may depend on: each table has a row for each candidate.

    They go beyond the features that Learn saves, since they need serve only this night.
    """

    def __init__(self, places: Candidates, features: Series, subtypes: SubtypeFeatures) -> None:
        named = dict(zip(PRIOR, features.T, strict=True))
        #: Each candidate's probability for a reviewer who follows the detector.
        self.usual = np.clip(usual_chances(features), 1e-4, 1 - 1e-4)
        nearby = _nearby(places, self.usual)
        #: How many phases an expert would add there.
        self.added = places.extents.lengths_s * nearby**_NEAR_POWER / _ADDS_EVERY_S
        middles = places.middles / _DRIFT_MS
        drift = np.maximum(
            1 - np.abs(middles[:, None] - np.union1d(middles // 1, middles // 1 + 1)), 0
        )
        #: For whether a candidate holds a phase, with its weights' means and standard deviations.
        self.holding = np.column_stack([features, _habits(self.usual, self.added, nearby), drift])
        usual_prior = [
            (mean, spread if name in _STAGES else _OTHER_SPREADS * spread)
            for name, (mean, spread) in PRIOR.items()
        ]
        self.prior = np.array([*usual_prior, *_HABITS, *[(0, _DRIFT_SD)] * drift.shape[1]]).T
        rhythms = subtypes.table(np.stack([places.outlines.starts, places.outlines.ends]))
        #: For its subtype.
        self.subtype = np.column_stack(
            [
                named["level"],
                rhythms,
                named["quiet"],
                named["quiet"] * rhythms[:, 0],
                *(named[name] for name in ("detector", "light", "deep")),
            ]
        )
        #: For its edges, whatever its subtype.
        self.edge = np.column_stack([named[name] for name in _EDGE_PRIOR_MS])
        self.duration = named["duration"]
        self.outline_ms = np.maximum(1000 * places.outlines.lengths_s, 1)

    def edge_rows(self, place: Index, subtypes: Index) -> Series:
        """The regressors for the edges of phases of these subtypes, at these candidates."""
        which = np.eye(3)[subtypes]
        return np.hstack([self.edge[place], which, which * self.duration[place, None]])


def _nearby(places: Candidates, usual: Series) -> Series:
    """How many phases are likely near each candidate, and a little more."""
    reach = np.array([[-_NEAR_MS], [_NEAR_MS]])
    first, stop = places.middles.searchsorted(places.middles + reach)
    running = np.append(0, np.cumsum(usual))
    return np.asarray(0.3 + running[stop] - running[first] - usual)


def _habits(usual: Series, added: Series, nearby: Series) -> Series:
    """What dropping phases, and adding some in plain EEG, do to each candidate's log-odds."""
    kept = _KEPT * usual
    chances = np.stack([usual, kept, kept - (1 - usual) * np.expm1(-added)])
    dropping, adding = np.diff(np.log(chances / (1 - chances)), axis=0)
    return np.column_stack([dropping, adding, (1 - usual) ** 4 * np.log(nearby)])


@dataclass(frozen=True, eq=False)
class Style:
    """The subtypes and the edges that this reviewer gives a phase, with the doubt about both."""

    features: NightFeatures
    found: Observations
    #: For each candidate that holds an accepted phase, how far that phase is believed.
    posterior: Series

    @cached_property
    def splits(self) -> tuple[Chances, Chances]:
        """Whether a phase is more than A1; and, if it is, whether it is A3."""
        return self._split(0), self._split(1)

    @cached_property
    def subtype_shares(self) -> Series:
        """A row for each subtype: its probability, should a candidate hold a phase."""
        beyond_a1, a3 = (split.probability for split in self.splits)
        return np.stack([1 - beyond_a1, beyond_a1 * (1 - a3), beyond_a1 * a3])

    def usual_shifts(self, place: Index) -> Series:
        """How much later than these candidates' outlines their phases start, and end, in ms."""
        likeliest = self.subtype_shares[:, place].argmax(axis=0)
        return self._shifts(self._edge_fit[0] @ self.features.edge_rows(place, likeliest).T, place)

    def draw_subtypes(
        self, night: Index, place: Index, nights: int, rng: np.random.Generator
    ) -> Index:
        """Draw a subtype for the phase at each of these candidates, in each of these nights."""
        beyond_a1, a3 = (
            rng.random(len(place)) < sigmoid(split.drawn_log_odds(nights, rng)[night, place])
            for split in self.splits
        )
        return np.asarray(beyond_a1 * (1 + a3), dtype=np.intp)

    def draw_shifts(
        self, night: Index, place: Index, subtypes: Index, nights: int, rng: np.random.Generator
    ) -> Series:
        """Draw how far edges move. Errors are resampled from the answers, not being normal."""
        weights, root, residuals = self._edge_fit
        usual = SCATTER_MS * rng.standard_normal((2, _USUAL_ERRORS))
        pool, errors = np.hstack([residuals, usual]), np.empty((2, len(place)))
        for subtype in range(3):
            own = self.posterior * (self.found.subtypes == subtype)
            odds = np.append(own, np.full(_USUAL_ERRORS, _SCATTER_WEIGHT / _USUAL_ERRORS))
            odds /= odds.sum()
            chosen = rng.choice(len(odds), np.count_nonzero(subtypes == subtype), p=odds)
            errors[:, subtypes == subtype] = pool[:, chosen] - (pool @ odds)[:, None]
        squares = (residuals**2) @ self.posterior + _SCATTER_WEIGHT * SCATTER_MS**2
        scatter = np.sqrt(squares / (self.posterior.sum() + _SCATTER_WEIGHT))[:, None, None]
        drawn = weights[:, None] + scatter * rng.standard_normal((2, nights, len(root))) @ root.T
        shared, levels, slopes = np.split(drawn, [-6, -3], axis=2)
        errors += (shared @ self.features.edge.T)[:, night, place] + levels[:, night, subtypes]
        return self._shifts(
            errors + slopes[:, night, subtypes] * self.features.duration[place], place
        )

    def _shifts(self, changes: Series, place: Index) -> Series:
        """From the change of the onset and of the length to the shift of each edge."""
        outline_ms = self.features.outline_ms[place]
        length_ms = np.minimum(outline_ms * np.exp(changes[1] / _USUAL_LENGTH_MS), MAX_PHASE_MS)
        return np.stack([changes[0], changes[0] + length_ms - outline_ms])

    def _split(self, rank: int) -> Chances:
        mean, spread = np.array(list(_SUBTYPE_PRIOR.values())).T
        mean[0] = -mean[1] * _USUAL_CUTS[rank]
        table, subtypes = self.features.subtype, self.found.subtypes
        rows, counts = table[self.found.holds_phase], self.posterior * (subtypes >= rank)
        weights = fit_logistic(rows, subtypes > rank, mean, spread**-2, counts)
        chance = sigmoid(rows @ weights)
        curvature = (rows.T * (counts * chance * (1 - chance))) @ rows + np.diag(spread**-2)
        return Chances(table, weights, np.linalg.inv(curvature))

    @cached_property
    def _edge_fit(self) -> tuple[Series, Series, Series]:
        """The weights, a square root of their covariance for a scatter of 1, and the residuals."""
        place, (onset_ms, end_ms) = np.flatnonzero(self.found.holds_phase), self.found.edge_errors
        rows = self.features.edge_rows(place, self.found.subtypes)
        longer = np.log1p((end_ms - onset_ms) / self.features.outline_ms[place])
        errors = np.clip([onset_ms, _USUAL_LENGTH_MS * longer], -LARGEST_ERROR_MS, LARGEST_ERROR_MS)
        spread = np.array([*_EDGE_PRIOR_MS.values(), *_SUBTYPE_EDGE_PRIOR_MS])
        counted = rows.T * self.posterior
        covariance = np.linalg.inv(counted @ rows + np.diag((SCATTER_MS / spread) ** 2))
        weights = errors @ counted.T @ covariance
        return weights, np.linalg.cholesky(covariance), errors - weights @ rows.T
