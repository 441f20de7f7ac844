"""The window offers to join a night that was recorded in several files."""

from tests.gui.driver import pick_file
from tests.workflow.test_join import part


def test_the_parts_are_joined_and_the_whole_night_opens(start, tmp_path):
    first, second = part(tmp_path, "n_1.edf", "22.30.00"), part(tmp_path, "n_2.edf", "22.31.30")
    app = start().open(first)
    assert "The rest is in n_2.edf" in app.banner("parts").text
    app.expect(pick_file(tmp_path / "whole.edf"), "OK")
    app.click(app.banner("parts").buttons["Join them…"])
    assert app.session.recording.gaps_ms == ((60_000, 90_000),)
    assert "parts" not in app.night.notices.banners

    app.click(app.open(second).banner("parts").buttons["Open the whole night"])
    assert app.session.recording.path.name == "whole.edf"
