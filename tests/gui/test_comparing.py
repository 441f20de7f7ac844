import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from capviewer.formats.registry import read_scoring
from capviewer.gui.panels.phase_list import COLUMNS
from capviewer.scoring.matching import overlap_groups
from tests.gui.driver import LEFT, PLAIN, click_button, pick_file, type_into
from tests.phases import spans


@pytest.fixture
def truth(night):
    return night.with_suffix(".truth.csv")


@pytest.fixture
def compared(start, night, truth):
    return start().open(night, references=(truth,))


def drop(app, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    app.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
    app.settle()


def lane_names(app):
    return [strip.name for strip in app.night.lanes.strips[1:]]


def disagreements(app):
    return [g for g in overlap_groups(app.session.compared.phases, app.state.live) if not g.agrees]


def test_d_visits_every_disagreement_and_o_adopts_the_other_version(compared):
    app, expected = compared, disagreements(compared)
    app.press("Home")
    for group in expected:
        app.press("D")
        assert app.session.disagreement == (group.onset_ms, group.end_ms)
        app.press("O")
    app.press("D")
    assert (disagreements(app), app.message) == ([], "The two scorings agree everywhere.")


def test_a_dropped_scoring_becomes_a_lane_that_is_remembered_until_removed(
    start, app, night, truth
):
    drop(app, truth)
    app.menu("show_automatic")
    assert lane_names(app)[:5] == ["Stage", "Review", "truth.csv", "Automatic", "Agreement"]
    app.click(app.night.lanes, QPoint(20, round(4.5 * app.night.lanes.line)))
    assert app.session.compared.scoring.name == "Automatic"
    app.close()
    app = start().open(night)
    assert app.session.compared.source.path == truth
    app.menu("remove_lane")
    assert "truth.csv" not in lane_names(app.open(night))


def test_a_recording_dropped_on_the_start_screen_opens(start, night):
    drop(app := start(), night)
    assert "night.edf (simulated night)" in app.window.windowTitle()


def test_the_agreement_panel_follows_the_overlap_criterion(compared, qtbot):
    figures, tabs = compared.night.figures, compared.night.side.tabs.tabBar()
    compared.click(tabs, tabs.tabRect(2).center())
    qtbot.waitUntil(lambda: "at least 20%" in figures.agreement.text)
    compared.choose(figures.overlap, "50 % overlap")
    qtbot.waitUntil(lambda: "at least 50%" in figures.agreement.text)
    assert "Kappa" in figures.agreement.text


def test_a_colleagues_review_is_a_lane(start, night):
    anna = start().open(night, reviewer="Anna")
    anna.press("N", "Del")
    ben = start().open(night, reviewer="Ben", references=(anna.session.review.journal.path,))
    assert not ben.session.review.read_only
    assert [group.marks for group in disagreements(ben)] == [("extra",)]
    assert "Anna" in lane_names(ben)


def test_blind_mode_hides_all_that_could_sway_the_scorer_and_lasts(start, compared, night):
    app, proposals = compared, compared.state.phases
    app.press("Ctrl+B")
    app.close()
    app = start().open(night)
    assert (app.state.phases, app.session.lanes, len(app.night.phase_list.rows)) == ([], [], 0)
    assert not app.session.near_misses_between(0, app.state.duration_ms)
    assert not any(row.is_score for row in app.night.descriptors.rows)
    app.click(app.banner("blind").buttons["Leave blind mode"])
    assert app.state.phases == proposals
    assert app.session.compared


def test_blind_mode_hides_the_confidence_of_a_phase_accepted_before(app):
    app.press("N", "Return")
    table = app.night.phase_list.table
    assert table.cells(0)[COLUMNS.index("Conf.")].text
    app.press("Ctrl+B")
    assert table.cells(0)[COLUMNS.index("Conf.")].text == ""


def test_a_review_starts_from_a_visual_scoring_and_stays_so(start, app, night, truth):
    app.expect(pick_file(truth), "Review them")
    app.menu("start_from")
    app.close()
    app = start().open(night)
    app.night.detecting.begin(None, inputs_changed=True)
    app.settle()
    assert spans(app.state.live) == spans(read_scoring(truth).phases)
    assert app.state.unreviewed == app.state.total


def test_the_report_and_the_page_are_saved_from_the_window(compared, tmp_path):
    def answer(dialog):
        type_into(dialog.file, "report")
        click_button(dialog, "Export")

    compared.expect(answer)
    compared.press("Ctrl+P")
    assert (tmp_path / "report.cap.pdf").read_bytes().count(b"/Type /Page\n") == 3
    compared.expect(pick_file(tmp_path / "page.png"))
    compared.press("Ctrl+I")
    assert (tmp_path / "page.png").read_bytes().startswith(b"\x89PNG")
