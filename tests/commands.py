"""Run commands as a script would, and make the reviews that they read."""

import contextlib
import io
import json
from typing import NamedTuple

from capviewer.cli.main import main
from capviewer.formats.registry import read_recording
from capviewer.review import edits
from capviewer.review.records import JournalHeader
from capviewer.review.state import EditKind
from capviewer.workflow.review_files import begin_review
from tests.phases import proposal

PROPOSALS = (proposal(60, 5), proposal(80, 6, "A2"), proposal(100, 7, "A3"))


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(list(map(str, arguments)))
    return Result(status, out.getvalue(), err.getvalue())


def works(*arguments):
    result = run(*arguments)
    assert result.status == 0, result.err
    return result


def refused(target, *arguments):
    """The message of a command that must fail and leave the target's folder as it was."""
    before = contents_of(target.parent)
    result = run(*arguments)
    assert (result.status, contents_of(target.parent) == before) == (2, True), result.err
    return result.err


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@contextlib.contextmanager
def reviewing(night, reviewer="anna"):
    """The night's review, which begins with `PROPOSALS`."""
    recording = read_recording(night)
    review = begin_review(recording, JournalHeader.of(recording, reviewer))
    try:
        if not review.state.phases:
            review.commit(edits.propose(review.state, PROPOSALS, EditKind.DETECT, {}))
        yield review
    finally:
        review.close()


def accept(night, *places, reviewer="anna"):
    """Accept these of `PROPOSALS`, and return the review's file."""
    with reviewing(night, reviewer) as review:
        for place in places:
            review.commit(edits.accept(review.state, PROPOSALS[place]))
        return review.journal.path
