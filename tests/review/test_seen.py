from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capviewer.review import coverage, edits, seen
from capviewer.review.records import seal
from capviewer.review.recovery import open_review, read_review
from capviewer.review.review import Review
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.rules import Rules
from capviewer.scoring.spans import joined, total_ms, without
from tests.phases import hypnogram, phase
from tests.review.scripts import HEADER, PROPOSALS, begin

PAGE, NEXT = (0, 30_000), (30_000, 60_000)
spans = st.lists(st.tuples(st.integers(0, 300_000), st.integers(0, 300_000)), max_size=8).map(
    joined
)


class Reader:
    def __init__(self):
        self.review, self.now = begin(Review(HEADER)), 0.0
        self.watch = seen.PageWatch(self.review, lambda: self.now)

    def decide(self, edit):
        self.review.commit(edit)
        self.watch.note_edit(edit)

    def turn(self, left=PAGE, shown=NEXT, after_s=0.0):
        self.now += after_s
        self.watch.turn(left, shown)
        return self.review.seen


@pytest.fixture
def reader():
    return Reader()


def test_a_page_left_with_a_decision_counts_however_fast(reader):
    reader.decide(edits.reject(PROPOSALS[0]))
    assert reader.turn(shown=(400_000, 430_000)) == [PAGE]


def test_a_page_too_long_to_read_at_never_counts(reader):
    reader.decide(edits.reject(PROPOSALS[0]))
    assert reader.turn(left=(0, 180_000), after_s=60) == []


def test_a_page_that_was_only_read_counts_if_the_reader_stayed_and_paged_on(reader):
    assert reader.turn(left=(570_000, 585_000), shown=(585_000, 600_000), after_s=5) == []
    assert reader.turn(after_s=5) == [], "a proposal waits on it"
    reader.decide(edits.accept_above(reader.review.state, 0))
    assert reader.turn(after_s=0.3) == []
    assert reader.turn(shown=(400_000, 430_000), after_s=5) == []
    with reader.watch.flying():
        assert reader.turn(after_s=5) == []
    assert reader.turn(after_s=1) == [PAGE]


def test_a_night_is_complete_only_when_all_is_decided_and_all_nrem_seen(reader):
    review = reader.review
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("W " * 10 + "N2 " * 11)))
    review.commit(edits.accept_above(review.state, 0))
    review.mark_seen(300_000, 570_000)
    assert (review.is_complete, review.coverage.seen_pct) == (False, 90)
    review.commit(seen.check_page(review, (570_000, 600_000)))
    assert review.is_complete
    assert parameters_for(review.scoring(), Rules.PARMA).nrem_seen_pct == 100
    review.undo()
    assert review.coverage.unseen == [(570_000, 600_000)]


def test_a_night_without_scorable_nrem_is_not_called_complete():
    review = Review(HEADER)
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("W " * 20)))
    assert (review.coverage.unseen, review.is_complete) == ([], False)


@pytest.mark.parametrize(("status", "complete"), [("accepted", True), ("proposed", False)])
def test_a_scoring_that_release_1_loaded_as_accepted_is_complete(path, status, complete):
    line = {"kind": "edit", "who": "anna", "action": "start from a scoring", "removed": []}
    header = replace(HEADER, version=1)
    added = {"added": [[10_000, 18_000, "A1", status, None]]}
    path.write_bytes(seal(header.to_record()) + seal(line | added))
    assert read_review(path).is_complete is complete
    review = open_review(path, HEADER)
    review.commit(edits.add(review.state, phase(30, 5)))
    assert review.is_complete is complete
    review.undo()
    review.undo()
    review.close()
    assert read_review(path).seen == []


@given(spans, spans)
def test_without_leaves_what_the_holes_do_not_cover(whole, holes):
    left = without(whole, holes)
    assert total_ms(left) == total_ms(joined([*whole, *holes])) - total_ms(holes)
    assert joined([*left, *holes]) == joined([*whole, *holes])


@given(spans)
def test_the_pages_show_all_that_is_unseen_and_none_could_be_spared(unseen):
    pages = coverage.pages_to_see(unseen, 30_000)
    assert without(unseen, joined(pages)) == []
    assert all(0 < end - start <= 30_000 for start, end in pages)
    # Each begins with an unseen second, and no page can hold two of those.
    assert all(without([(s, s + 1000)], unseen) != [(s, s + 1000)] for s, _ in pages)
    assert all(later[0] - earlier[0] >= 30_000 for earlier, later in pairwise(pages))
