import edfio
import numpy as np
import pytest

from capviewer.report.tables import review_basis
from capviewer.review.guided_answers import answered
from capviewer.review.recovery import read_review
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.rules import Rules
from capviewer.workflow.scoring_files import read_for


@pytest.fixture
def guided(app):
    app.press("Ctrl+G")
    return app


def answer(app, night, times):
    """As the simulation's own scoring has it, going by the outline alone."""
    truth = read_for(app.session.recording, night.with_suffix(".truth.csv")).phases
    for _ in range(times):
        outline = app.session.selected
        app.press(
            "Return" if any(outline.overlap_ms(p.onset_ms, p.end_ms) for p in truth) else "Del"
        )


def wait_for_estimate(app):
    app.qtbot.waitUntil(lambda: app.session.model.estimate_is_current, timeout=30_000)
    return app.session.model.estimate


def decided(state):
    return [p for p in state.phases if p.is_decided_by_eye]


def test_a_question_shows_nothing_of_the_detectors_opinion(guided):
    session, night = guided.session, guided.night
    everything = 0, guided.state.duration_ms
    assert session.phases_between(*everything) == list(night.phase_list.rows) == [session.selected]
    assert (session.selected.confidence, session.near_misses_between(*everything)) == (None, [])
    assert (session.lanes, len(session.sequences)) == ([], 0)
    assert night.details.lines(session.selected)[3] == ""
    assert not guided.window.menus.actions["near_miss"].isEnabled()
    assert session.view.start_ms <= session.question[0] < session.question[1] <= session.view.end_ms


def test_switching_in_and_out_changes_nothing(app):
    app.press("Return", "Del")
    before = app.state.phases, app.session.review.undoable
    app.press("Ctrl+G", "Ctrl+G")
    assert (app.state.phases, app.session.review.undoable) == before
    assert list(app.night.phase_list.rows) == app.state.phases


def test_each_answer_is_one_undo_step_and_undo_asks_it_again(guided, night):
    before, questions = guided.state.phases, []
    for _ in range(6):
        questions.append(guided.session.question)
        answer(guided, night, 1)
        wait_for_estimate(guided)
    assert sorted(questions) == answered(guided.state)
    for question in reversed(questions):
        guided.press("Ctrl+Z")
        assert guided.session.question == question
        assert guided.session.selected.status == "proposed"
    assert (guided.state.phases, guided.session.review.undoable) == (before, None)


def test_a_question_stays_while_its_phase_is_resized_or_another_is_added(guided):
    session = guided.session
    question, outline = session.question, session.selected
    guided.point(session.view.start_ms + 500)
    guided.press("I", "Return")
    assert (session.question, session.selected) == (question, outline)
    guided.press("Alt+Right", "Ctrl+Left")
    assert session.question == question
    guided.press("2")
    assert session.question != question
    kept = decided(guided.state)[-1]
    assert (kept.duration_ms, kept.subtype) == (outline.duration_ms + 1000, "A2")


@pytest.mark.parametrize("keys", [["Return"], ["Del"], ["Alt+Right", "Return"]])
def test_the_next_question_is_the_one_that_was_drawn_ahead(guided, keys):
    guided.press(*keys[:-1])
    ahead = guided.session.coming_pages()
    guided.press(keys[-1])
    assert guided.session.view.page in ahead
    assert guided.session.question == guided.session.model.belief.next_question().span


def test_a_key_never_answers_a_question_that_is_out_of_sight(guided):
    question = guided.session.question
    guided.press("End" if question[0] < 600_000 else "Home", "Return")
    assert (guided.session.question, answered(guided.state)) == (question, [])
    guided.press("U")
    assert guided.session.question != question


def test_the_estimate_narrows_is_saved_and_reopening_carries_on(start, guided, night):
    first = wait_for_estimate(guided)
    answer(guided, night, 30)
    last, path = wait_for_estimate(guided), guided.session.review.journal.path
    assert last.high_pct - last.low_pct < first.high_pct - first.low_pct
    report = guided.night.side.progress.report
    assert f"{report.rate} {report.basis}".startswith(
        f"CAP rate {last.cap_rate_pct:.0f} % (90 % int"
    )
    answer(guided, night, 1)
    question, phases = guided.session.question, decided(guided.state)
    guided.close()

    saved = parameters_for(read_review(path).scoring(), Rules.PARMA)
    assert saved.estimate.answers == 31
    assert saved.cap_rate_pct == pytest.approx(saved.estimate.cap_rate_pct, abs=2)
    assert saved.unreviewed > 0

    size, app = len(read_review(path).state.phases), start().open(night)
    assert (app.session.guided, app.session.question) == (True, question)
    app.press("Ctrl+G")
    assert (decided(app.state), app.state.total) == (phases, size)
    assert app.night.side.progress.report.basis.startswith("Guided: ")
    app.press("N", "Del")
    assert read_review(path).estimate != saved.estimate


def test_answers_store_only_what_comes_and_goes_until_the_review_is_left(guided, night):
    path = guided.session.review.journal.path
    first_detection = path.stat().st_size
    for _ in range(8):
        answer(guided, night, 1)
        estimate = wait_for_estimate(guided)
        saved = parameters_for(read_review(path).scoring())
        assert (saved.estimate, saved.cap_rate_pct) == (estimate, pytest.approx(estimate[0], abs=2))
    assert path.stat().st_size < 5 * first_detection


def test_marks_that_leave_the_estimate_are_named_and_come_back_in_the_guided_review(guided, night):
    def figures():
        guided.session.settle()
        return parameters_for(guided.session.review.scoring())

    answer(guided, night, 10)
    guided.press("Ctrl+G", *["Ctrl+Down"] * 9)
    assert "do not match the estimate" in review_basis(figures())
    guided.press("Ctrl+G")
    back = figures()
    assert back.cap_rate_pct == pytest.approx(back.estimate.cap_rate_pct, abs=2)
    assert "do not match" not in review_basis(back)


def test_the_flag_on_a_skipped_question_is_found_again(guided):
    session, outline = guided.session, guided.session.selected
    guided.press("F", "U", "J")
    assert session.view.start_ms <= outline.onset_ms < session.view.end_ms
    assert guided.message.startswith("Flag on the phase at")
    assert outline not in session.shown


def test_a_changed_stage_does_not_point_to_an_action_that_is_off(guided):
    guided.press("Ctrl+0")
    assert guided.session.review.undoable == "change stage"
    assert "Detect again" not in guided.message


def test_proposals_left_on_seen_pages_are_allowed_for_in_the_marks(app):
    for phase in list(app.state.live)[::3]:
        app.session.review.mark_seen(phase.onset_ms - 5000, phase.end_ms + 5000)
    app.press("Ctrl+G", "Return", "Del", "Return", "Ctrl+G")
    figures = parameters_for(app.session.review.scoring())
    assert figures.cap_rate_pct == pytest.approx(figures.estimate.cap_rate_pct, abs=2)


def test_without_stages_it_says_what_it_needs(start, tmp_path):
    noise = np.random.default_rng(0).normal(0, 20, 30_000)
    signal = edfio.EdfSignal(noise, 100, label="C4-A1", physical_dimension="uV")
    edfio.Edf([signal]).write(tmp_path / "bare.edf")
    app = start().open(tmp_path / "bare.edf")
    app.press("Ctrl+G")
    assert (app.session.guided, "needs sleep stages" in app.message) == (False, True)
