import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from capviewer.errors import InputError
from capviewer.review import edits
from capviewer.review.recovery import WrongRecording, open_review, read_review
from capviewer.review.state import EditKind
from tests.phases import phase
from tests.review.scripts import HEADER, PROPOSALS, snapshot


def accept(review, *numbers):
    for number in numbers:
        review.commit(edits.accept(review.state, PROPOSALS[number]))


def accepted(review):
    return [p.onset_ms // 30_000 for p in review.state.live if p.status == "accepted"]


def test_each_edit_is_on_disk_at_once_with_who_when_and_what(review, path):
    accept(review, 0)
    first, *_, last = map(json.loads, path.read_text().splitlines())
    assert (first["version"], first["fingerprint"]) == (3, HEADER.fingerprint)
    assert (last["who"], last["action"], last["when"][:2]) == ("anna", "accept", "20")
    stored = {"onset_ms": 10_000, "end_ms": 18_000, "subtype": "A1", "confidence": 0.5}
    assert last["removed"] == [stored | {"status": "proposed"}]
    assert last["added"] == [stored | {"status": "accepted"}]


def test_a_torn_last_line_is_dropped_with_a_notice(review, path):
    accept(review, 0, 1)
    review.close()
    path.write_bytes(path.read_bytes()[:-25])
    reopened = open_review(path, HEADER)
    assert accepted(reopened) == [0]
    assert "cut off" in reopened.notices[0]
    accept(reopened, 2)
    reopened.close()
    assert (accepted(read_review(path)), read_review(path).notices) == ([0, 2], [])


def test_a_changed_digit_is_caught_and_the_original_file_is_kept(review, path):
    accept(review, 0, 1, 2)
    review.close()
    damaged = path.read_bytes().replace(
        b'"added":[{"onset_ms":40000', b'"added":[{"onset_ms":41000'
    )
    path.write_bytes(damaged)
    reopened = open_review(path, HEADER)
    reopened.close()
    assert accepted(reopened) == [0, 2]
    assert "damaged at line 5" in reopened.notices[0]
    assert path.with_name(f"{path.name}.damaged-1").read_bytes() == damaged


def test_line_ends_and_a_byte_order_mark_from_an_editor_do_no_harm(review, path):
    accept(review, 0)
    review.close()
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n").rstrip())
    reopened = open_review(path, HEADER)
    accept(reopened, 1)
    reopened.close()
    assert (accepted(read_review(path)), reopened.notices) == ([0, 1], [])


def test_a_later_format_version_is_refused_and_left_untouched(tmp_path, path):
    path.write_bytes(content := b'{"format":"capviewer-review","version":4,"new":1}\n{"torn')
    with pytest.raises(InputError, match="format version 4"):
        open_review(path, HEADER)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (content, [path])


def test_the_review_of_a_different_recording_is_refused(review, path):
    with pytest.raises(WrongRecording, match="different recording"):
        open_review(path, replace(HEADER, fingerprint="0" * 32))


def test_a_second_opening_is_read_only_until_the_first_closes(review, path):
    accept(review, 0)
    second = open_review(path, HEADER)
    assert second.read_only
    assert accepted(second) == [0]
    with pytest.raises(edits.EditRefused, match="read-only"):
        accept(second, 1)
    review.close()
    third = open_review(path, HEADER)
    assert not third.read_only
    third.close()


def test_a_full_disk_is_reported_at_once_and_the_edits_are_saved_when_there_is_room(review, path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 40, limits[1]))
    try:
        accept(review, 0, 1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert review.journal.problem
    assert (accepted(review), read_review(path).notices) == ([0, 1], [])
    accept(review, 2)
    assert (review.journal.problem, accepted(read_review(path))) == (None, [0, 1, 2])


@pytest.mark.skipif(sys.platform == "win32", reason="a folder with a held lock cannot be deleted")
def test_after_a_share_vanishes_the_whole_history_can_be_saved_elsewhere(review, path, home):
    accept(review, 0)
    shutil.rmtree(path.parent)
    accept(review, 1)
    assert "No such file" in review.journal.problem
    review.journal.move_to(home / "rescued.jsonl")
    review.undo()
    rescued = read_review(home / "rescued.jsonl")
    assert (review.journal.problem, snapshot(rescued)) == (None, snapshot(review))
    assert (rescued.undoable, rescued.redoable) == ("accept", "accept")


def test_lines_that_someone_else_added_are_kept_aside_not_overwritten(review, path):
    path.write_bytes(theirs := path.read_bytes() + b"from another computer\n")
    accept(review, 0)
    assert path.with_name(f"{path.name}.other-1").read_bytes() == theirs
    assert accepted(read_review(path)) == [0]


def test_a_trial_is_never_saved(review, path):
    before = snapshot(review)
    review.try_out(edits.propose(review.state, [], EditKind.DETECT, {"detector": 2}))
    assert review.state.phases == []
    review.end_trial()
    assert snapshot(review) == snapshot(read_review(path)) == before


def test_a_review_of_format_version_1_opens_whole():
    review = read_review(Path(__file__).with_name("format-1.capreview.jsonl"))
    state = review.state
    assert (review.notices, review.header.reviewer, list(review.editors)) == ([], "Zoë", ["Zoë"])
    assert state.phases == [
        phase(10, 8, "A2"),
        phase(40, 8, status="rejected"),
        phase(70, 2.5),
        phase(74.5, 3.5),
        phase(100, 6, "A3", "proposed"),
        replace(phase(130, 5), in_bulk=True),
    ]
    assert [span.stage for span in state.hypnogram.spans] == ["W", "N2", "N3", "N2"]
    assert state.settings["detector"]["tuning"]["sensitivity"] == 0.5
    assert (review.undoable, review.redoable) == ("change stage", "add")
    assert (review.notes["place"], review.seen) == ([60_000, 70_000], [(0, 90_000)])
