"""Work goes on from an annotated copy where its review left off."""

from dataclasses import replace

import pytest

from capviewer.cli.main import main
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.review import edits
from capviewer.review.records import JournalHeader
from capviewer.review.review import Review
from capviewer.scoring.phases import Status
from capviewer.workflow.review_inputs import start_from
from capviewer.workflow.scoring_files import read_for
from tests.workflow.test_reviews import begin


@pytest.mark.parametrize("status", [Status.PROPOSED, Status.ACCEPTED])
def test_statuses_remarks_and_marked_stretches_come_along(night, home, status):
    review, copy = begin(night), home / "copy.edf"
    state = review.state
    review.commit(start_from(state, read_scoring(night.with_suffix(".truth.csv")), status)[0])
    review.commit(edits.reject(state.live[0]))
    review.commit(edits.accept(state, state.live[0]))
    review.commit(edits.comment(state.live[0], "ask Bruno"))
    review.commit(edits.toggle_flag(edits.remark_at(state, 5000)))
    review.commit(edits.mark_unscorable(state, (600_000, 660_000)))
    review.close()
    assert (
        main(["export", str(night), "--with-signals", "--include-rejected", "-o", str(copy)]) == 0
    )

    recording = read_recording(copy)
    again = Review(JournalHeader.of(recording, "bruno"))
    again.commit(start_from(again.state, read_for(recording, copy))[0])
    assert again.state.phases == [replace(p, confidence=None) for p in state.phases]
    assert [p.comment for p in again.state.phases if p.comment] == ["ask Bruno"]
    assert again.remarks == review.remarks != ()
    assert again.unscorable == review.unscorable != ()
    assert again.is_complete == review.is_complete
    again.undo()
    assert not (again.state.total or again.remarks or again.unscorable)
