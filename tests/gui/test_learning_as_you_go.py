import shutil

import pytest

from capviewer.detect.training.model_file import read_model
from capviewer.formats.registry import read_scoring
from capviewer.review.recovery import read_review
from capviewer.simulate.night import simulate_night
from tests.benchmarks.reviewer import Reviewer
from tests.detect.adaptation import scorers
from tests.gui.driver import pick_file


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("learning") / "night.edf"
    return simulate_night(path, hours=2, channels=4, rate_hz=128, seed=5)


@pytest.fixture
def app(start, files, tmp_path):
    """With a `reviewer` who draws every phase longer than the detector does."""
    for path in files:
        shutil.copy(path, tmp_path)
    app = start()
    app.window.settings.change(page_s=60)
    app.open(tmp_path / "night.edf").window.setUpdatesEnabled(False)
    truth = read_scoring(tmp_path / "night.truth.csv").phases
    app.reviewer = Reviewer(app.window, scorers.longer(app.session.analysis.source, truth))
    return app


def review_until_learnt(app, most_pages=70):
    """Returns the phases as they were when the last page was shown."""
    for _ in range(most_pages):
        before = app.state.phases
        app.reviewer.review_page()
        shown = app.state.phases
        app.settle()
        assert app.state.phases == shown, "something changed before the reviewer's eyes"
        if app.session.analysis.choice.learnt:
            break
    return before


def ahead(app, phases):
    return [p for p in phases if p.onset_ms > app.session.view.end_ms]


def mean_ms(phases):
    return sum(p.duration_ms for p in phases) / len(phases)


def test_the_pages_ahead_learn_and_one_undo_takes_that_back_with_the_page(app, tmp_path):
    before = review_until_learnt(app)
    assert app.message.startswith("Learnt from your corrections")
    assert mean_ms(ahead(app, app.state.phases)) > mean_ms(ahead(app, before)) + 1500
    assert read_review(app.session.review.journal.path).state.phases == app.state.phases
    page, old = app.session.view.page, ahead(app, before)
    app.press("Ctrl+Z")
    assert app.session.view.page < page
    assert app.state.phases[-len(old) :] == old
    assert app.session.analysis.choice.learnt is None

    app.expect(pick_file(tmp_path / "me.h5"))
    app.menu("save_learnt")
    assert read_model(tmp_path / "me.h5").method == "learnt"


def test_switched_off_it_learns_only_on_request_and_leaves_the_page_in_view(app):
    app.menu("learn_as_you_go")
    before = review_until_learnt(app)
    assert app.session.analysis.choice.learnt is None
    while not app.state.live.between(*app.session.view.page):
        app.press("V")
    in_view = app.state.live.between(*app.session.view.page)
    app.press("Ctrl+L")
    assert app.state.live.between(*app.session.view.page) == in_view
    assert mean_ms(ahead(app, app.state.phases)) > mean_ms(ahead(app, before)) + 1500


def test_a_reviewer_who_corrects_nothing_keeps_the_detectors_proposals(app):
    edges = [(p.onset_ms, p.end_ms, p.subtype) for p in app.state.live]
    app.press(*["V"] * 45)
    assert [(p.onset_ms, p.end_ms, p.subtype) for p in app.state.live] == edges
