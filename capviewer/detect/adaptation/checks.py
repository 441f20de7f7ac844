"""The questions that check the reviewer: one asked before, or one with a sure answer."""

import random
from collections import Counter
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from capviewer.detect.adaptation.reliability import Answer, Attention
from capviewer.signals.series import Series

#: Of every so many questions one is repeated, and of every so many one has a sure answer.
_REPEAT_EVERY, _SURE_EVERY = 13, 16
#: A question comes again only after this many others, so that it is not recognised.
_FORGOTTEN_AFTER = 10
#: While the answers are suspect, this share of the questions are checks.
_CLOSELY = 0.75
#: How many of the latest answers show whether the reviewer leans to yes or to no.
_LATEST = 10
#: A stretch is plain if fewer of the detector's phases than this are expected in it.
_PLAIN = 0.1
#: A question whose answer should be no keeps to this share of the openings.
_PLAINEST = 0.2


class Check(Enum):
    #: A question that got a phase, or one that got none, is asked again.
    REPEAT_YES = auto()
    REPEAT_NO = auto()
    #: One of the night's plainest stretches, or one of its clearest bursts.
    PLAIN = auto()
    CLEAR = auto()


def check_due(attention: Attention) -> Check | None:
    """The check that the next question should be. Their turns are irregular, but never change."""
    answers = attention.answers
    turn = len(answers)
    if attention.is_suspect and (luck := random.Random(turn).random()) < _CLOSELY:
        # Someone who says yes to everything is found out where the answer should be no.
        latest = answers[-_LATEST:]
        if 5 * sum(bool(answer.found) for answer in latest) >= 2 * len(latest):
            return Check.PLAIN if luck < 0.85 * _CLOSELY else Check.REPEAT_NO
        return Check.CLEAR if luck < 0.5 * _CLOSELY else Check.REPEAT_YES
    if _has_turn(turn, _REPEAT_EVERY):
        return Check.REPEAT_YES if turn // _REPEAT_EVERY % 2 else Check.REPEAT_NO
    if _has_turn(turn + _SURE_EVERY - 2, _SURE_EVERY):
        return Check.PLAIN
    return None


def answer_to_repeat(
    attention: Attention, check: Check, may_repeat: Callable[[Answer], bool]
) -> Answer | None:
    """One at random, so that the agreement is a fair sample. No question comes three times."""
    answers, doubted = attention.answers, set(attention.doubted)
    times = Counter(answer.span for answer in answers)
    old = [a for a in answers[:-_FORGOTTEN_AFTER] if a.number and times[a.span] == 1]
    old = [answer for answer in old if answer not in doubted]
    random.Random(len(answers)).shuffle(old)
    # Saying no to plain EEG twice would flatter the agreement.
    plain = {a for a, usual in zip(answers, attention.expected, strict=True) if usual < _PLAIN}
    wanted = check is Check.REPEAT_YES
    old.sort(key=lambda a: (bool(a.found) != wanted, a in plain and not a.found))
    return next(filter(may_repeat, old), None)


def plainness(lengths_s: Series, expected: Series) -> Series:
    """What each opening is worth to a question whose answer should be no.

    The question is as long as the plain EEG lasts, since a short one would give the check away.
    """
    rank = np.argsort(np.argsort(expected / lengths_s, kind="stable")) / len(expected)
    return np.asarray(lengths_s * (_PLAINEST - rank))


def clearness(lengths_s: Series, usual: Series) -> Series:
    """What each opening is worth to a question whose answer should be yes."""
    return np.asarray(50 * usual**8 + lengths_s)


def _has_turn(turn: int, every: int) -> bool:
    """True once in each block of `every` turns but the first, early enough to leave no long gap."""
    block, position = divmod(turn, every)
    return block > 0 and position == random.Random(block * every).randrange(every // 2)
