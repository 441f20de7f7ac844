"""How near the consensus of three simulated scorers comes to the phases of a simulated night.

    python -m tests.benchmarks.consensus [NIGHTS]

The scorers err independently of one another, which people do not, so this is the best case.
"""

import sys
from dataclasses import replace
from statistics import fmean
from types import SimpleNamespace

import numpy as np

from capviewer.scoring.comparison import compare_scorings
from capviewer.scoring.consensus import Ballot, majority_of
from capviewer.scoring.phases import Status
from capviewer.scoring.scoring import Scoring
from capviewer.simulate.subject import Subject
from capviewer.simulate.timeline import drawn_timeline
from tests.detect.adaptation.scorers import distant


def nearness(seed, hours=8):
    """Kappa, event F1 and the error in the CAP rate of three scorers, and last of their vote."""
    rng, seconds = np.random.default_rng(seed), round(3600 * hours)
    truth = drawn_timeline(rng, Subject.drawn(rng), seconds)
    night = SimpleNamespace(seconds=seconds, hypnogram=truth.hypnogram)
    ballots = [Ballot("", tuple(distant(night, truth.phases, 3 * seed + n))) for n in range(3)]
    # A comparison passes over what is only proposed, which would flatter the vote.
    voted = tuple(replace(phase, status=Status.ACCEPTED) for phase in majority_of(ballots))
    scorings = [*(ballot.phases for ballot in ballots), voted]
    comparisons = (compare_scorings(truth, Scoring(phases)) for phases in scorings)
    return [
        (c.seconds.kappa, c.events.f1, c.other.cap_rate_pct - c.reference.cap_rate_pct)
        for c in comparisons
    ]


def main(nights=16):
    figures = np.array([nearness(100 + night) for night in range(nights)])
    bias = figures[:, :3, 2].mean(), figures[:, 3, 2].mean()
    figures[:, :, 2] = abs(figures[:, :, 2])
    print(f"{'':28}{'One scorer':>12}{'Best of three':>15}{'Consensus':>11}  Consensus is best in")
    for column, (name, sign) in enumerate((("Kappa", 1), ("Event F1", 1), ("CAP rate error", -1))):
        scorers, voted = figures[:, :3, column], figures[:, 3, column]
        best = sign * (sign * scorers).max(axis=1)
        wins = int((sign * voted > sign * best).sum())
        means = f"{scorers.mean():12.2f}{fmean(best):15.2f}{fmean(voted):11.2f}"
        print(f"{name:28}{means}  {wins} of {nights} nights")
    print(f"{'  with its sign':28}{bias[0]:12.2f}{'':15}{bias[1]:11.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
