"""Reviews on a share that has no locks, or that was read-only for a while."""

import errno
import platform
import subprocess
import sys
from contextlib import contextmanager

import pytest

from capviewer.errors import InputError
from capviewer.review import edits, locations
from capviewer.review.recovery import read_review
from capviewer.workflow.review_files import ReviewsDiverge, save_elsewhere
from tests.phases import phase, spans
from tests.workflow.test_reviews import begin, score, stored

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows' shares have locks")


def without_locks(monkeypatch, code=errno.ENOLCK):
    def refuse(*_):
        raise OSError(code, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)


def begin_on_another_computer(night, monkeypatch):
    with monkeypatch.context() as there:
        there.setattr(platform, "node", lambda: "lab-3")
        review = begin(night)
    add(review, 10)
    return review


@contextmanager
def read_only(folder):
    folder.chmod(0o555)
    try:
        yield
    finally:
        folder.chmod(0o755)


def add(review, onset_s):
    review.commit(edits.add(review.state, phase(onset_s, 5)))


def in_file(path):
    return spans(read_review(path).state.phases)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_locks_the_review_stays_beside_the_recording_with_one_writer(
    night, monkeypatch, code
):
    without_locks(monkeypatch, code)
    first = begin(night)
    assert first.journal.path.parent == night.parent
    assert first.notices == []
    assert begin(night).read_only
    first.close()
    assert score(night, 10)[1].parent == night.parent
    assert not list(night.parent.glob(".*"))


def test_a_crash_on_this_computer_needs_no_question(night, monkeypatch):
    without_locks(monkeypatch)
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        ended.wait()
    with monkeypatch.context() as crashed:
        crashed.setattr("os.getpid", lambda: ended.pid)
        begin(night)
    assert spans(score(night, 10)[0].state.phases) == [(10, 15)]


def test_a_window_that_was_taken_over_stops_writing_and_loses_nothing(night, home, monkeypatch):
    without_locks(monkeypatch)
    there = begin_on_another_computer(night, monkeypatch)
    journal = there.journal.path
    assert "lab-3" in locations.doubtful_holder(journal).describe()
    locations.break_lock(journal)
    here = begin(night)
    add(here, 30)
    add(there, 50)
    assert "taken this review over" in there.journal.problem
    assert in_file(journal) == [(10, 15), (30, 35)]
    save_elsewhere(there, home / "rescued.jsonl")
    there.close()
    assert in_file(home / "rescued.jsonl") == [(10, 15), (50, 55)]
    assert locations.doubtful_holder(journal), "closing must leave the new holder's marker"
    here.close()


def test_a_computer_with_locks_respects_one_without(night, monkeypatch):
    with monkeypatch.context() as patch:
        without_locks(patch)
        there = begin_on_another_computer(night, monkeypatch)
    assert begin(night).read_only
    there.close()
    assert spans(score(night, 30)[0].state.phases) == [(10, 15), (30, 35)]


def test_the_systems_lock_cannot_be_taken_over(night):
    first = begin(night)
    assert locations.doubtful_holder(first.journal.path) is None
    locations.break_lock(first.journal.path)
    assert begin(night).read_only
    first.close()


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"computer": "lab', b"\xff\xfe\x00"])
def test_a_damaged_marker_is_cleared_or_can_be_taken_over(night, monkeypatch, content):
    _, journal = score(night, 10)
    marker = journal.with_name(f".{journal.name}.holder.lock")
    marker.write_bytes(content)
    score(night, 30)
    marker.write_bytes(content)
    without_locks(monkeypatch)
    assert locations.doubtful_holder(journal)
    locations.break_lock(journal)
    assert len(score(night, 50)[0].state.phases) == 3


def test_a_review_comes_back_with_its_undo_and_stays(night):
    _, usual = score(night, 10)
    with read_only(night.parent):
        review = begin(night)
        add(review, 30)
        assert locations.way_back(review, night) is None
        review.close()
    review = begin(night)
    assert locations.bring_back(review, night) == usual
    assert locations.way_back(review, night) is None
    review.undo()
    add(review, 50)
    review.close()
    assert in_file(usual) == [(10, 15), (50, 55)]
    assert score(night, 70)[1] == usual
    assert not list(night.parent.glob("*.other-*"))


def test_work_done_beside_the_recording_meanwhile_is_kept(night, monkeypatch, tmp_path_factory):
    _, usual = score(night, 10)
    with read_only(night.parent):
        score(night, 30)
    review = begin(night)
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("CAPVIEWER_HOME", str(tmp_path_factory.mktemp("other computer")))
        other = begin(night)
    add(other, 50)
    with pytest.raises(InputError, match="open in another window"):
        locations.bring_back(review, night)
    other.close()
    locations.bring_back(review, night)
    review.close()
    assert in_file(usual) == [(10, 15), (30, 35)]
    assert in_file(usual.with_name(f"{usual.name}.other-1")) == [(10, 15), (50, 55)]
    with pytest.raises(ReviewsDiverge):
        stored(night)


def test_a_review_brought_back_from_a_stick_no_longer_needs_it(night, home):
    review = begin(night)
    save_elsewhere(review, home / "stick.jsonl")
    add(review, 10)
    locations.bring_back(review, night)
    review.close()
    (home / "stick.jsonl").unlink()
    assert stored(night) == [(10, 15)]
