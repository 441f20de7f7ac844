import random
from itertools import pairwise

import pytest

from capviewer.review.recovery import open_review, read_review
from capviewer.scoring.rules import PhaseArrays
from tests.review.scripts import HEADER, random_step, snapshot


def assert_consistent(state):
    assert all(a.end_ms <= b.onset_ms for a, b in pairwise(state.live))
    assert all(0 <= p.onset_ms < p.end_ms <= state.duration_ms for p in state.phases)
    assert state.unreviewed == sum(p.status == "proposed" for p in state.live)
    fresh = PhaseArrays.of(state.live)
    for column in ("onsets", "ends", "subtypes"):
        assert getattr(state.arrays, column).tolist() == getattr(fresh, column).tolist()


@pytest.mark.parametrize("seed", range(25))
def test_random_edits_undo_and_reopening_keep_the_review_consistent(review, path, seed):
    rng, start = random.Random(seed), snapshot(review)
    for step in range(120):
        random_step(review, rng)
        assert_consistent(review.state)
        if step % 30 == 29:
            before = snapshot(review), review.undoable, review.redoable
            review.close()
            review = open_review(path, HEADER)
            assert (snapshot(review), review.undoable, review.redoable) == before
    history = []
    while review.undoable:
        history.append(snapshot(review))
        review.undo()
    assert snapshot(review) == start
    for expected in reversed(history):
        review.redo()
        assert snapshot(review) == expected
    review.close()


@pytest.mark.parametrize("seed", range(40))
def test_any_damage_leaves_a_consistent_review_that_says_so_and_can_be_undone(review, path, seed):
    rng = random.Random(seed)
    for _ in range(60):
        random_step(review, rng)
    review.close()
    content = bytearray(path.read_bytes())
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(60, len(content))
        content[at : at + rng.randint(1, 400)] = rng.randbytes(rng.randint(2, 9))
    path.write_bytes(content)
    recovered = open_review(path, HEADER)
    assert recovered.notices
    while recovered.undoable:
        assert_consistent(recovered.state)
        recovered.undo()
    recovered.close()
    again = read_review(path)
    assert (snapshot(again), again.notices) == (snapshot(recovered), [])
