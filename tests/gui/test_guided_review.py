import shutil
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import pytest

from capviewer.report.tables import review_basis
from capviewer.review.guided_answers import answered, answers
from capviewer.review.recovery import read_review
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.phases import Status
from capviewer.scoring.rules import Rules
from capviewer.workflow.scoring_files import read_for
from tests.release1.conftest import folder  # noqa: F401
from tests.release2 import STORED, surface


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


def test_a_question_stays_while_its_outline_is_resized(guided):
    session = guided.session
    question, outline = session.question, session.selected
    guided.press("Alt+Right", "Ctrl+Left")
    assert session.question == question
    guided.press("2")
    assert session.question != question
    (kept,) = decided(guided.state)
    assert (kept.duration_ms, kept.subtype) == (outline.duration_ms + 1000, "A2")
    assert guided.night.side.progress.report.note.startswith("Last answer: A2 of ")


@pytest.mark.parametrize(("key", "status"), [("Return", "accepted"), ("Del", "rejected")])
def test_enter_and_delete_answer_the_question_after_a_phase_was_added(guided, key, status):
    session = guided.session
    question, outline = session.question, session.selected
    start, end = session.view.page
    has_room_before = outline.onset_ms - start > end - outline.end_ms
    guided.point(start + 500 if has_room_before else end - 4500)
    guided.press("I", "3")
    added = session.selected
    assert (session.question, added.subtype) == (question, "A3")
    guided.press(key)
    assert answered(guided.state) == [question]
    assert decided(guided.state) == sorted([added, replace(outline, status=Status(status))])


def test_delete_says_no_to_an_outline_that_was_resized(guided):
    guided.press("Alt+Right", "Del")
    assert [p.status for p in decided(guided.state)] == ["rejected"]
    assert guided.night.side.progress.report.note.startswith("Last answer: no phase")


def test_the_rate_stays_hidden_until_it_is_asked_for(guided):
    estimate, progress = wait_for_estimate(guided), guided.night.side.progress
    assert progress.report.rate.startswith("CAP rate ± ")
    assert progress.report.basis.startswith("0 questions answered")
    assert "Narrow enough" not in progress.report.next_step
    assert estimate.high_pct <= 100
    guided.press("Return", "Del")
    estimate = wait_for_estimate(guided)
    guided.menu("show_estimate")
    assert progress.report.rate.startswith(f"CAP rate {estimate.cap_rate_pct:.0f} % (")
    assert progress.report.basis.endswith("2 questions answered")


def test_a_repeated_question_looks_new_and_its_answer_replaces_the_first(guided, night):
    session, pages = guided.session, set()
    while not session.posed.hidden:
        if session.question[1] - session.question[0] <= 28_000:  # all but one very long burst
            pages.add(session.view.length_ms)
        answer(guided, night, 1)
    assert pages == {30_000}
    (first,), question, before = session.posed.hidden, session.question, decided(guided.state)
    assert session.phases_between(*question) == [replace(first, status=Status.PROPOSED)]
    guided.press("Del" if first.is_live else "Return")
    (second,) = set(decided(guided.state)) - set(before)
    assert first not in guided.state
    assert second.is_live != first.is_live
    assert wait_for_estimate(guided).reliability == (1, 0, None)
    guided.press("Ctrl+Z")
    assert (session.question, decided(guided.state)) == (question, before)
    assert first not in session.shown


def test_answers_without_looking_draw_a_warning_and_can_be_taken_back(guided, night):
    banners, path = guided.night.notices.banners, guided.session.review.journal.path
    answer(guided, night, 25)
    careful = answers(guided.state)
    while not guided.session.model.posterior.attention.runs:
        guided.press("Return")
    assert "do not follow the EEG" in wait_for_estimate(guided).reliability.warning
    assert guided.night.side.progress.report.basis.startswith("Unreliable")
    assert read_review(path).estimate.reliability.warning
    before = decided(guided.state)

    guided.click(banners["doubtful answers"].buttons["Take back those answers"])
    assert wait_for_estimate(guided).reliability.warning is None
    assert "doubtful answers" not in banners
    left = answers(guided.state)
    assert left[:10] == careful[:10]
    assert len(left) < 30
    given = {row[:2] for mark in left for row in mark.found}
    assert {(p.onset_ms, p.end_ms) for p in decided(guided.state) if p.is_live} == given

    guided.press("Ctrl+Z")
    wait_for_estimate(guided)
    assert decided(guided.state) == before
    guided.click(banners["doubtful answers"].buttons["Take a break"])
    assert guided.window.workspace is None


def test_taking_back_every_answer_brings_back_the_detectors_proposals(app):
    before = app.state.phases
    app.press("Ctrl+G")
    while not app.session.model.posterior.attention.runs:
        app.press("Return")
    app.press("Ctrl+G")
    assert app.night.side.progress.report.note.startswith("Unreliable estimate")
    app.press("F2", "Ctrl+G")
    assert (answers(app.state), app.state.phases) == ([], before)


@pytest.mark.parametrize("keys", [["Return"], ["Del"], ["Alt+Right", "Return"]])
def test_the_next_question_is_the_one_that_was_drawn_ahead(guided, keys):
    guided.press(*keys[:-1])
    ahead = guided.night.coming_pages()
    guided.press(keys[-1])
    assert guided.session.view.page in ahead
    assert guided.session.question == guided.session.model.posterior.next_question((), 28_000).span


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
    answer(guided, night, 1)
    question, phases = guided.session.question, decided(guided.state)
    guided.close()

    saved = parameters_for(read_review(path).scoring(), Rules.PARMA)
    assert saved.estimate.answers == 31
    assert saved.cap_rate_pct == pytest.approx(saved.estimate.cap_rate_pct, abs=2)
    assert saved.unreviewed > 0

    size, app = len(read_review(path).state.phases), start().open(night)
    assert app.session.guided
    assert app.session.question == question
    app.press("Ctrl+G")
    assert (decided(app.state), app.state.total) == (phases, size)
    report = app.night.side.progress.report
    assert report.basis.startswith("Provisional")
    assert report.note.startswith("Guided estimate: ")
    assert "come from your guided answers" in report.next_step
    app.press("N", "Del")
    assert read_review(path).estimate != saved.estimate


def test_answers_store_only_what_comes_and_goes_until_the_review_is_left(guided, night):
    path = guided.session.review.journal.path
    first_detection = path.stat().st_size
    for _ in range(8):
        answer(guided, night, 1)
        estimate = wait_for_estimate(guided)
        saved = parameters_for(read_review(path).scoring())
        assert saved.estimate == estimate.under("parma")
        assert saved.cap_rate_pct == pytest.approx(estimate.cap_rate_pct, abs=2)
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
    assert not app.session.guided
    assert "needs sleep stages" in app.message


def test_a_guided_review_of_release_2_goes_on(start, folder):  # noqa: F811
    path = shutil.copy(STORED / surface.review_name("guided"), folder)
    old = read_review(Path(path))
    app = start().open(folder / "night.edf", reviewer="guided")
    if not app.session.guided:
        app.press("Ctrl+G")
    assert app.session.question not in answered(old.state)
    app.press("Return", "Del")
    estimate = wait_for_estimate(app)
    assert estimate.questions == len(answered(old.state)) + 2
    assert estimate.figures["subtypes_A1_index"]
    assert set(decided(old.state)) < set(decided(app.state))
