"""The guided review's other figures, its checks on the reviewer, and how it bears their slips."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from capviewer.detect.adaptation.figures import NIGHT_MS, RateRule, bounds_of
from capviewer.detect.adaptation.posterior import NightModel
from capviewer.detect.adaptation.reliability import Answer, attention_in
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Phase, Subtype
from capviewer.scoring.rules import PhaseArrays, Rules
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event, Lights, Scoring
from capviewer.workflow.guided_script import Interview, answer_until
from tests.detect.adaptation import scorers
from tests.detect.nights import simulated_night


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return simulated_night(tmp_path_factory.mktemp("night"), seed=11, hours=3)


@pytest.fixture(scope="module")
def night_model(night):
    return NightModel(night[0])


@pytest.fixture(scope="module")
def own(night):
    return scorers.distant(*night)


@pytest.fixture(scope="module")
def careful(night_model, own):
    interview = Interview(night_model)
    answer_until(interview, own, 80)
    return interview


def width(bounds):
    return bounds.high - bounds.low


@pytest.mark.parametrize("rules", Rules)
def test_the_figures_of_drawn_nights_are_those_of_the_study_table(night, own, rules):
    (source, truth), lights = night, Lights(900_000, 9_000_000)
    left_out = (Event(3_000_000, 3_400_000, "Gap"),)
    rule = RateRule(ScorableTime(lights.cut(source.hypnogram), left_out), rules, lights)
    later = [replace(p, onset_ms=p.onset_ms + NIGHT_MS, end_ms=p.end_ms + NIGHT_MS) for p in own]
    figures = rule.figures(PhaseArrays.of([*truth, *later]), 2)
    for number, phases in enumerate([truth, own]):
        scoring = Scoring(tuple(phases), source.hypnogram, unscorable=left_out, window=lights)
        row = scorers.study_row(scoring, rules)
        defined = {
            name: each[number] for name, each in figures.items() if np.isfinite(each[number])
        }
        assert len(defined) >= 15
        assert defined == pytest.approx({name: row[name] for name in defined})


def test_a_stage_of_a_few_minutes_has_no_rate():
    stages = Hypnogram.from_epochs([Stage.N1] * 9 + [Stage.N2] * 10)
    phases = PhaseArrays.of(Phase(ms, ms + 4000, Subtype.A1) for ms in range(0, 560_000, 20_000))
    drawn = RateRule(ScorableTime(stages), Rules.PARMA, Lights()).figures(phases, 1)
    figures = {name: bounds_of(name, values, 0) for name, values in drawn.items()}
    assert figures["cap_rate_by_stage_pct_N1"] is None
    assert figures["cap_rate_by_stage_pct_N2"].value == pytest.approx(90)
    assert figures["subtypes_A3_index"] == (0, 0, 0)
    assert figures["subtypes_A3_mean_duration_s"] is None


def test_an_interval_passes_100_only_with_its_rate():
    assert bounds_of("cap_rate_pct", np.linspace(80, 104, 99), 1).high == 100
    assert bounds_of("cap_rate_pct", np.linspace(99, 105, 99), 1).high > 104


def test_answers_narrow_every_figure_around_the_reviewers_own(night_model, night, own, careful):
    scoring = Scoring(tuple(own), night[0].hypnogram, unscorable=careful.unscorable)
    before = night_model.posterior().estimate()
    for rules in Rules:
        row, estimate = scorers.study_row(scoring, rules), careful.posterior.estimate().under(rules)
        figures = {name: bounds for name, bounds in estimate.figures.items() if bounds}
        assert estimate.rules == rules
        assert np.mean([b.low <= row[name] <= b.high for name, b in figures.items()]) >= 0.8
        assert all(width(b) < width(before.figures[name]) for name, b in figures.items())


def test_a_few_questions_come_again_long_after_and_with_the_same_outline(night_model, own):
    interview, questions = Interview(night_model), []
    while len(questions) < 60:
        questions.append(interview.next_question())
        answer_until(interview, own, interview.posterior.answers + 1)
    spans = [question.span for question in questions]
    again = [(spans.index(span), i) for i, span in enumerate(spans) if spans.index(span) < i]
    assert 3 <= len(again) <= 10
    assert max(Counter(spans).values()) == 2
    for first, second in again:
        assert second - first >= 10
        assert questions[first].candidate == questions[second].candidate
    assert interview.posterior.attention.reliability == (len(again), len(again), None)


def test_slips_widen_the_interval_and_draw_no_warning(night_model, own):
    interview = Interview(night_model)
    scorers.answer_with_slips(interview, own, 120)
    repeated, agreed, warning = interview.posterior.attention.reliability
    assert agreed < repeated
    assert warning is None
    # The same phases, from someone who gave each repeated question the same answer twice.
    last = {answer.span: answer.found for answer in interview.given}
    given = [answer._replace(found=last[answer.span]) for answer in interview.given]
    steady = night_model.posterior(interview.accepted, given, (), interview.unscorable)
    slipping, sure = (b.estimate().figures["cap_rate_pct"] for b in (interview.posterior, steady))
    assert width(slipping) > width(sure)


@pytest.mark.parametrize(("careful_first", "yes"), [(0, 2 / 3), (40, 2 / 3), (40, 1), (40, 0)])
def test_answers_given_without_looking_are_named_and_left_out(night_model, own, careful_first, yes):
    interview = Interview(night_model)
    answer_until(interview, own, careful_first)
    before, questions = interview.posterior.estimate(), len(interview.given)
    scorers.answer_without_looking(interview, own, careful_first + 60, yes)
    estimate, doubted = interview.posterior.estimate(), interview.posterior.attention.doubted
    assert (
        f"questions {doubted[0].number} to {len(interview.given)}" in estimate.reliability.warning
    )
    if not careful_first:  # the first few may fit the EEG by chance, and nothing contradicts them
        assert len(doubted) >= 0.75 * len(interview.given)
    else:
        assert doubted[0].number <= questions + 5
        assert before.low_pct < estimate.cap_rate_pct < before.high_pct


def test_a_run_ends_where_careful_answers_resume_and_its_warning_stays():
    # Plain stretches and clear bursts in turn. Answers 41 to 70 are all yes.
    is_clear = np.arange(130) % 2 == 0
    said_yes = is_clear | ((np.arange(130) >= 40) & (np.arange(130) < 70))
    answers = [
        Answer((i, i + 1), ((i, i + 1),) * yes, i + 1) for i, yes in enumerate(said_yes.tolist())
    ]
    attention = attention_in(answers, np.array([np.where(is_clear, 3, 0.01), np.full(130, 0.03)]))
    ((first, *_, last),) = attention.runs
    assert 34 <= first <= 41
    assert 69 <= last <= 71
    assert attention.trust[:30].min() > 0.99
    assert attention.reliability.warning
