import sys

import pytest

from tests.workflow.test_shares import in_file, read_only, without_locks

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows' shares have locks")


def test_a_review_from_a_folder_that_was_read_only_is_offered_its_way_back(start, night):
    with read_only(night.parent):
        app = start().open(night)
        app.press("Return")
        assert "elsewhere" not in app.night.notices.banners
        app.press("Ctrl+W")
    app.open(night)
    app.click(app.banner("elsewhere").buttons["Keep it beside the recording"])
    app.press("Return")
    (journal,) = night.parent.glob("*.jsonl")
    assert len(in_file(journal)) == len(app.state.phases)
    assert app.session.review.journal.path == journal
    assert "elsewhere" not in app.night.notices.banners


def test_without_locks_a_review_can_be_taken_over(start, night, monkeypatch):
    without_locks(monkeypatch)
    first = start().open(night)
    first.press("Return")
    second = start()
    second.expect("Open read-only")
    assert second.open(night).session.review.read_only
    second.expect("Take it over")
    assert not second.open(night).session.review.read_only
    assert second.state.phases == first.state.phases
    first.settle()
    first.press("Return")
    assert "taken this review over" in first.banner("unsaved").text
    first.expect("Lose the unsaved edits")
    first.close()
