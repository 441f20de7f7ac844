"""Format 2, and carrying on a review that release 1 began."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from capviewer.review import edits
from capviewer.review.records import phase_from_json, phase_to_json, seal, unseal
from capviewer.review.recovery import open_review, read_header, read_review
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.scoring import Estimate, Event
from tests.phases import phase, proposal
from tests.review.scripts import PROPOSALS, snapshot

OLD = Path(__file__).with_name("format-1.capreview.jsonl")
ESTIMATE = Estimate(54.0, 48.0, 60.0, 87)


@pytest.fixture
def old(path):
    shutil.copyfile(OLD, path)
    review = open_review(path, read_header(OLD))
    yield review
    review.close()


def files_beside(path):
    return [p.name for p in path.parent.iterdir() if p != path and p.suffix != ".lock"]


def test_looking_at_an_old_review_leaves_it_in_format_1(old, path):
    old.note(place=[0, None])
    old.mark_seen(200_000, 230_000)
    assert read_header(path).version == 1
    assert path.read_bytes().startswith(OLD.read_bytes())


def test_the_first_edit_changes_the_version_and_keeps_every_other_line(old, path):
    before = snapshot(old)
    old.commit(edits.comment(old.state.live[0], "spindle?"))
    header, *lines = path.read_bytes().splitlines()
    assert unseal(header) == unseal(OLD.read_bytes().splitlines()[0]) | {"version": 3}
    assert lines[:-1] == OLD.read_bytes().splitlines()[1:]
    assert files_beside(path) == []
    again = read_review(path)
    assert (snapshot(again), again.seen, again.notices) == (snapshot(old), [(0, 90_000)], [])
    old.undo()
    assert (snapshot(old), old.undoable) == (before, "change stage")


def test_no_line_of_format_2_ever_stands_under_a_header_of_format_1(old, path, monkeypatch):
    def fail(*arguments):
        raise OSError(5, "the disk went away")

    with monkeypatch.context() as patch:
        patch.setattr("os.replace", fail)
        old.commit(edits.reject(old.state.live[0]))
        assert old.journal.problem
        assert path.read_bytes() == OLD.read_bytes()
    old.commit(edits.reject(old.state.live[0]))
    assert (read_header(path).version, snapshot(read_review(path))) == (3, snapshot(old))


def test_a_phase_may_gain_fields():
    full = replace(proposal(1, 4), comment="Müller's\n“note”", flagged=True)
    assert phase_from_json(json.loads(json.dumps(phase_to_json(full))) | {"later": 1}) == full


def test_an_edit_of_an_unknown_kind_loads_and_can_be_undone(review, path):
    record = {"kind": "edit", "who": "anna", "action": "from the future", "removed": []}
    review.close()
    with path.open("ab") as file:
        file.write(seal(record | {"added": [phase_to_json(phase(1, 4))]}))
    again = read_review(path)
    assert phase(1, 4) in again.state
    assert again.undoable == "edit"
    assert again.notices == []


def test_the_file_alone_gives_unscorable_time_remarks_seen_and_the_estimate(review, path):
    review.note_bad_signal([Event(0, 40_000, "Gap")])
    review.commit(edits.mark_unscorable(review.state, (90_000, 120_000)))
    review.commit(edits.comment(edits.remark_at(review.state, 5000), "lights off"))
    review.mark_seen(30_000, 60_000)
    review.note_estimate(ESTIMATE)
    scoring = read_review(path).scoring()
    assert [e[:2] for e in scoring.unscorable] == [(0, 40_000), (90_000, 120_000)]
    assert scoring.remarks == ((5000, "lights off", False),)
    assert (scoring.seen, scoring.estimate) == (((30_000, 60_000),), ESTIMATE)


@pytest.mark.parametrize(
    "change",
    [
        lambda r: r.commit(edits.reject(PROPOSALS[1])),
        lambda r: r.undo(),
        lambda r: r.mark_seen(0, 30_000),
        lambda r: r.note_bad_signal([Event(0, 40_000, "Gap")]),
        lambda r: r.commit(edits.mark_unscorable(r.state, (0, 30_000))),
    ],
)
def test_an_estimate_goes_with_any_change_that_it_rests_on(review, path, change):
    review.commit(edits.reject(PROPOSALS[0]))
    review.note_estimate(ESTIMATE)
    review.commit(edits.toggle_flag(PROPOSALS[2]))
    review.undo()
    assert read_review(path).estimate == ESTIMATE
    change(review)
    assert review.scoring().estimate is read_review(path).scoring().estimate is None


def test_a_follow_up_is_undone_and_redone_with_the_edit_that_caused_it(review, path):
    before = snapshot(review)
    review.commit(edits.reject(PROPOSALS[0]))
    for confidence in (0.2, 0.3):
        fresh = [replace(p, confidence=confidence) for p in PROPOSALS[3:]]
        review.follow_up(edits.propose(review.state, fresh, EditKind.PROPOSE_FROM_ANSWERS, {}))
    after = snapshot(review)
    review.close()
    review = open_review(path, review.header)
    assert review.undo().kind is EditKind.REJECT
    assert (snapshot(review), review.undoable) == (before, None)
    review.redo()
    review.close()
    assert snapshot(read_review(path)) == after


def test_an_empty_edit_writes_nothing(review, path):
    review.note_bad_signal([])
    size = path.stat().st_size
    review.commit(Edit(EditKind.COMMENT))
    review.note_bad_signal([])
    assert path.stat().st_size == size
