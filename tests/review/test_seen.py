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
from tests.phases import hypnogram, phase, proposal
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
    assert not review.is_complete
    assert review.coverage.seen_pct == 90
    review.commit(Edit(EditKind.CHECK_PAGE, marked=seen.check_page(review, (570_000, 600_000))))
    assert review.is_complete
    assert parameters_for(review.scoring(), Rules.PARMA).nrem_seen_pct == 100
    review.undo()
    assert review.coverage.unseen == [(570_000, 600_000)]


def test_a_night_without_scorable_nrem_is_not_called_complete():
    review = Review(HEADER)
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("W " * 20)))
    assert review.coverage.unseen == []
    assert not review.is_complete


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


def review_of(stages, proposals):
    review = Review(HEADER)
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram(stages)))
    review.commit(edits.propose(review.state, proposals, EditKind.DETECT, {}))
    return review


def pass_through(review, page_ms, start=0):
    """The pages that are shown when each is accepted as it stands."""
    pages, state = [], review.state
    while start is not None and len(pages) < 1000:
        pages.append(page := (max(start, 0), max(start, 0) + page_ms))
        review.commit(
            replace(edits.accept_page(state, *page), marked=seen.check_page(review, page))
        )
        cut = state.live.between(page[1] - 1, page[1])
        start = coverage.next_page_start(state, review.coverage.unseen, page, page_ms, cut)
    return pages


def test_the_pass_skips_wake_and_shows_a_phase_on_the_edge_again_whole():
    review = review_of("N2 " * 5 + "W " * 13 + "N2 N2", [proposal(50, 20)])
    starts = [start // 1000 for start, _ in pass_through(review, 60_000)]
    assert starts == [0, 46, 102, 540]


def test_a_long_phase_that_ends_with_the_page_does_not_hold_the_pass_back():
    review = review_of("N2 " * 3, [proposal(4, 56)])
    assert pass_through(review, 60_000) == [(0, 60_000), (56_000, 116_000)]


@given(
    st.lists(st.sampled_from(["W", "N2", "N3", "R"]), min_size=19, max_size=19),
    spans,
    st.sampled_from([5000, 30_000, 60_000]),
    st.integers(0, 540),
)
def test_the_pass_completes_any_night_in_the_order_of_time(stages, outlines, page_ms, start_s):
    proposals = [proposal(start / 1000, (end - start) / 1000) for start, end in outlines]
    review = review_of(" ".join(["N2", *stages]), proposals)
    pages = pass_through(review, page_ms, 1000 * start_s)
    assert review.is_complete
    assert sum(later <= earlier for earlier, later in pairwise(pages)) <= (start_s > 0)
    for p in review.state.live:
        if start_s == 0 and p.duration_ms <= page_ms - 1000:
            assert any(start <= p.onset_ms and p.end_ms <= end for start, end in pages)
