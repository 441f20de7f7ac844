"""A small review, and random edits to make in it."""

from contextlib import suppress
from datetime import datetime

from capviewer.review import blind, edits
from capviewer.review.records import JournalHeader
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.matching import overlap_groups
from capviewer.scoring.phases import Subtype
from tests.phases import hypnogram, phase, proposal

HEADER = JournalHeader("f" * 32, 600_000, datetime(2020, 2, 3, 23, 55), True, "anna")
PROPOSALS = [proposal(10 + 30 * n, 8, confidence=0.5 + n / 40) for n in range(18)]


def begin(review):
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("N2 " * 20)), founding=True)
    review.commit(
        edits.propose(review.state, PROPOSALS, EditKind.DETECT, {"detector": 1}), founding=True
    )
    return review


def snapshot(review):
    state = review.state
    marks = sorted(mark for marks in state.marks.values() for mark in marks)
    return [(p, p.confidence) for p in state.phases], state.hypnogram, dict(state.settings), marks


def random_step(review, rng):
    """One edit, undo or redo. It may be refused or change nothing."""
    state, time_ms = review.state, rng.randrange(600_000)
    some = rng.choice(state.phases or [phase(1, 2)])
    others = [proposal(rng.randrange(610), rng.randint(1, 20)) for _ in range(12)]
    makers = [
        lambda: edits.add(state, phase(time_ms / 1000, rng.uniform(0.3, 70))),
        lambda: edits.accept_page(state, time_ms, time_ms + 60_000),
        lambda: edits.accept_above(state, rng.random()),
        lambda: edits.propose(state, others, EditKind.DETECT, {"detector": time_ms}),
        lambda: edits.restage(state, time_ms, rng.choice(list(Stage))),
        lambda: edits.adopt(state, rng.choice(list(overlap_groups(others, state.live)))),
        lambda: (blind.leave_blind if state.is_blind else blind.go_blind)(review),
        lambda: edits.draw_over(state, phase(time_ms / 1000, rng.uniform(0.3, 70))),
        lambda: edits.comment(edits.remark_at(state, time_ms), f"at {time_ms}"),
        lambda: edits.mark_unscorable(state, (time_ms, time_ms + 45_000)),
        lambda: edits.unmark_unscorable(state, time_ms),
    ]
    if some in state:
        makers += [
            lambda: edits.accept(state, some, rng.choice([None, *Subtype])),
            lambda: edits.reject(some),
            lambda: edits.toggle_flag(some),
            lambda: edits.resize(state, some, some.onset_ms - rng.randint(-9000, 40_000), time_ms),
            lambda: edits.split(some, rng.randint(some.onset_ms, some.end_ms)),
            lambda: edits.merge_with_next(state, some),
        ]
    with suppress(edits.EditRefused):
        chance = rng.random()
        if chance < 0.3:
            review.undo() if chance < 0.2 else review.redo()
        else:
            review.commit(rng.choice(makers)())
