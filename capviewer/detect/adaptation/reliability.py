"""How far a reviewer's answers can be trusted: repeated questions, and runs given without looking.

Two accounts of the answers compete. In one, every answer follows the EEG, as some kind of honest
reviewer's would. In the other, from some answer on the reviewer says yes at a fixed rate, whatever
the page shows. The odds between them are Shiryaev's statistic for a change point.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.scoring.record import Reliability
from capviewer.scoring.spans import Index, Span
from capviewer.signals.series import Mask, Series

#: The kinds of honest reviewer: each habit's values, with their probability before any answer.
#: How much more generous than usual they are, in log-odds.
_LEVELS = {-3.0: 0.05, -1.5: 0.2, 0.0: 0.55, 1.5: 0.19, 3.0: 0.01}
#: How many phases they add in plain EEG, against an expert; and how many of the others they keep.
_ADDING = {0.15: 0.35, 1.0: 0.5, 2.5: 0.145, 6.0: 0.005}
_KEEPING = {0.65: 0.4, 0.95: 0.6}
#: How often they give the wrong answer. At 0.1 they agree with themselves at a kappa of 0.64.
_SLIPS = {0.02: 0.5, 0.11: 0.5}
#: How often someone who is not looking says yes.
_BLIND_YES = np.array([0.04, 0.33, 0.5, 0.67, 0.96])
#: The probability that a reviewer stops looking at any one answer, and that they never look.
_STOPS_LOOKING, _NEVER_LOOKS = 1 / 400, 0.02
#: The log-odds of not looking at which more checks are asked, and at which a warning is given.
_SUSPECT, _CERTAIN = np.log(0.06), np.log(30)
#: A run is over once later answers have taken this much from its log-odds.
_RECOVERED = 6.0
#: A run is dated so that it began no earlier with this probability.
_BEGAN_LATER = 0.8


class Answer(NamedTuple):
    """One answer of a guided review."""

    span: Span
    #: The phases that it gave.
    found: tuple[Span, ...]
    #: Its place among the answers, from 1. It is 0 where the order was not kept, as in release 2.
    number: int = 0


@dataclass(frozen=True, eq=False)
class Attention:
    """What the answers, in their order, say of whether the reviewer was looking."""

    answers: Sequence[Answer]
    #: For each answer, how many of the detector's phases were to be expected in its stretch.
    expected: Series
    #: For each answer, the probability that it was given with care. It is 0 in a run,
    #: unless that is the whole review.
    trust: Series
    #: The positions of the answers in each run that does not follow the EEG.
    runs: list[list[int]]
    #: Whether the latest answers are doubtful enough to be checked closely.
    is_suspect: bool

    @property
    def doubted(self) -> list[Answer]:
        return [self.answers[i] for run in self.runs for i in run]

    @property
    def reliability(self) -> Reliability:
        agreed = [agrees for agrees, _ in self._repeats]
        return Reliability(len(agreed), sum(agreed), self._warning)

    @property
    def careful_repeats(self) -> tuple[float, float]:
        """How many questions were twice answered with care, and how many of those differently."""
        return (
            sum(trust for _, trust in self._repeats),
            sum(trust for agrees, trust in self._repeats if not agrees),
        )

    @cached_property
    def _repeats(self) -> list[tuple[bool, float]]:
        """For each repeated question, whether its answers agree, and the trust in both.

        They agree if both find a phase in the stretch, or neither does.
        """
        answers, trust = self.answers, self.trust.tolist()
        return [
            (bool(answers[i].found) == bool(answers[j].found), trust[i] * trust[j])
            for i, j in enumerate(_earlier(answers))
            if j >= 0
        ]

    @property
    def _warning(self) -> str | None:
        if not self.runs:
            return None
        which = " and ".join(f"{run[0] + 1} to {run[-1] + 1}" for run in sorted(self.runs))
        return (
            f"The answers to questions {which} do not follow the EEG, "
            "so the estimate is unreliable until they are taken back."
        )


def _earlier(answers: Sequence[Answer]) -> list[int]:
    """For each answer, the position of the last one before it to the same question, or -1."""
    last: dict[Span, int] = {}
    positions = []
    for position, answer in enumerate(answers):
        positions.append(last.get(answer.span, -1))
        last[answer.span] = position
    return positions


def attention_in(answers: Sequence[Answer], expected: Series) -> Attention:
    """Judge the answers by the phases `expected` in their stretches before any answer.

    Its first row counts the detector's phases, and its second those that an expert would add.
    """
    trust = np.ones(len(answers))
    left = [i for i, answer in enumerate(answers) if answer.number]
    runs: list[list[int]] = []
    is_suspect = False
    while left:
        log_odds, starts = _odds_of_not_looking([answers[i] for i in left], expected[:, left])
        is_suspect |= bool(log_odds[-1] > _SUSPECT) and not runs
        if log_odds.max() < _CERTAIN:
            trust[left] = 1 - sigmoid(log_odds[-1:]) * starts.begun_by(len(left) - 1)
            break
        last = _end_of_run(log_odds)
        first = int(starts.begun_by(last).searchsorted(1 - _BEGAN_LATER))
        runs.append(left[first : last + 1])
        trust[runs[-1]] = 0
        del left[first : last + 1]
    if runs and not trust.any():
        # Nothing shows that they score otherwise with care: the detector may be the blind one.
        trust[:] = 1
    return Attention(answers, expected[0], trust, runs, is_suspect)


class _Starts(NamedTuple):
    """The log-probability of the answers up to t, if a run began at s, is `to[s] + since[t]`.

    Each has a row for each rate of saying yes.
    """

    to: Series
    since: Series

    def begun_by(self, last: int) -> Series:
        """For each answer up to `last`, the probability that a run which holds `last` holds it."""
        terms = self.to[:, : last + 1] + self.since[:, last, None]
        running = np.exp(terms - terms.max()).sum(axis=0).cumsum()
        return np.asarray(running / running[-1])


def _odds_of_not_looking(answers: Sequence[Answer], expected: Series) -> tuple[Series, _Starts]:
    """After each answer, the log-odds that the reviewer had stopped looking by then."""
    said_yes = np.array([bool(answer.found) for answer in answers])
    honest = _honest_log_probability(said_yes, np.array(_earlier(answers)), expected)
    blind = np.log(np.where(said_yes, _BLIND_YES[:, None], 1 - _BLIND_YES[:, None])).cumsum(axis=1)
    begins = np.log([_NEVER_LOOKS, *[_STOPS_LOOKING] * (len(answers) - 1)]) - np.log(len(blind))
    to = begins + np.append(0, honest[:-1]) - np.pad(blind[:, :-1], ((0, 0), (1, 0)))
    not_looking = np.logaddexp.reduce(np.logaddexp.accumulate(to, axis=1) + blind)
    return not_looking - honest, _Starts(to, blind)


_KINDS = np.array(list(product(*(h.items() for h in (_LEVELS, _ADDING, _KEEPING, _SLIPS)))))


def _honest_log_probability(said_yes: Mask, earlier: Index, expected: Series) -> Series:
    """Of the answers up to each one, averaged over the kinds of honest reviewer."""
    level, adding, keeping, slip = _KINDS[:, :, 0].T[:, :, None]
    odds = np.exp(level) * np.expm1(np.minimum(expected[0], 10))
    holds = 1 - (1 - keeping * odds / (1 + odds)) * np.exp(-adding * expected[1])
    again = np.flatnonzero(earlier >= 0)
    if_held = np.where(said_yes[earlier[again]], 1 - slip, slip)
    before = holds[:, again]
    holds[:, again] = before * if_held / (before * if_held + (1 - before) * (1 - if_held))
    yes = slip + (1 - 2 * slip) * holds
    each = np.log(np.where(said_yes, yes, 1 - yes)).cumsum(axis=1)
    best = each.max(axis=0)
    return np.asarray(best + np.log(_KINDS[:, :, 1].prod(axis=1) @ np.exp(each - best)))


def _end_of_run(log_odds: Series) -> int:
    """Where the first run's odds peak; the last answer, unless the reviewer has since recovered."""
    peak = np.maximum.accumulate(log_odds)
    recovered = np.flatnonzero((peak >= _CERTAIN) & (log_odds < peak - _RECOVERED))
    return int(log_odds[: recovered[0]].argmax()) if len(recovered) else len(log_odds) - 1
