"""`GuidedReview`, as a script uses it."""

import math

import mne
import numpy as np
import pytest

import capviewer
from capviewer.api.guided import GuidedReview


def phases_of(annotations):
    return [(a["onset"], a["duration"], a["description"][5:7]) for a in annotations]


@pytest.fixture
def truth(night):
    return phases_of(capviewer.read_scoring(night.with_suffix(".truth.csv")))


@pytest.fixture
def review(night):
    return GuidedReview(night)


def answer(review, truth, count=math.inf):
    questions = []
    while len(questions) < count and (question := review.next_question()):
        start, length = question
        review.answer([p for p in truth if p[0] < start + length and p[0] + p[1] > start])
        questions.append(question)
    return questions


def rate_of(scoring, night, rules="parma"):
    stages = night.with_suffix(".stages.txt")
    return capviewer.cap_parameters(scoring, stages, rules=rules)["cap_rate_pct"]


@pytest.mark.filterwarnings("ignore:Wake, REM")
@pytest.mark.parametrize("rules", ["parma", "strict"])
def test_answering_everything_ends_at_the_scorings_own_rate(night, truth, rules):
    review = GuidedReview(night, rules=rules)
    answer(review, truth)
    rate = pytest.approx(rate_of(night.with_suffix(".truth.csv"), night, rules))
    assert review.estimate() == {"cap_rate_pct": rate, "low_pct": rate, "high_pct": rate}
    assert phases_of(review.annotations()) == truth
    with pytest.raises(ValueError, match="no open question"):
        review.answer([])


@pytest.mark.filterwarnings("ignore:Wake, REM")
def test_the_annotations_hold_the_answers_and_give_the_estimate(night, review, truth):
    for count in (0, 5, 15):
        answer(review, truth, count)
        marked = review.annotations()
        assert rate_of(marked, night) == pytest.approx(review.estimate()["cap_rate_pct"], abs=2)
    answered = [not text.endswith(" auto") for text in marked.description]
    assert 0 < sum(answered) < len(marked)
    assert set(phases_of(marked[np.array(answered)])) <= set(truth)


def test_it_repeats_exactly_from_a_path_or_a_raw_and_writes_nothing(night, truth, home):
    files = sorted([*home.rglob("*"), *night.parent.iterdir()])
    raw = mne.io.read_raw_edf(night, verbose="error")
    first, again = GuidedReview(night), GuidedReview(str(night))
    again.estimate()  # looking must change nothing
    assert answer(first, truth, 20) == answer(again, truth, 20)
    assert first.estimate() == again.estimate()
    of_raw = GuidedReview(raw, night.with_suffix(".stages.txt"))
    answer(of_raw, truth, 20)
    assert of_raw.estimate() == pytest.approx(first.estimate(), abs=0.5)
    assert len(raw.set_annotations(of_raw.annotations()).annotations)
    assert sorted([*home.rglob("*"), *night.parent.iterdir()]) == files


def test_every_figure_has_an_interval_and_repeated_questions_are_counted(review, truth):
    assert review.reliability() == {"repeated": 0, "agreed": 0, "warning": None}
    questions = answer(review, truth, 30)
    repeated = len(questions) - len(set(questions))
    assert review.reliability() == {"repeated": repeated, "agreed": repeated, "warning": None}
    assert repeated > 0
    figures = review.estimates()
    assert list(figures["cap_rate_pct"].values()) == list(review.estimate().values())
    index = figures["subtypes_A1_index"]
    assert index["low"] < index["value"] < index["high"]
    assert figures["cap_rate_by_stage_pct_N4"] == {"value": None, "low": None, "high": None}


def test_a_question_stays_until_it_is_answered(review):
    question = review.next_question()
    assert review.next_question() == question
    review.answer([])
    assert review.next_question() != question


def test_a_phase_given_twice_is_one(review):
    start, _ = review.next_question()
    review.answer([(start, 4, "A1"), (start, 4.0, "A1")])
    review.next_question()
    review.answer([(start + 0.25, 4, "A2")])
    answered = [a for a in review.annotations() if not a["description"].endswith("auto")]
    assert phases_of(answered) == [(pytest.approx(start + 0.25), 4, "A2")]
    assert review.answers == 2


@pytest.mark.parametrize("order", [1, -1])
def test_a_short_phase_inside_a_long_one_does_not_take_its_place(review, order):
    start, _ = review.next_question()
    given = [(start, 12, "A1"), (start + 1, 2, "A2")]
    review.answer(given[::order])
    answered = [a for a in review.annotations() if not a["description"].endswith("auto")]
    assert phases_of(answered) == [(pytest.approx(onset), *rest) for onset, *rest in given]


def test_malformed_answers_are_refused_and_leave_the_question_open(review):
    with pytest.raises(ValueError, match="next_question"):
        review.answer([])
    question = start, _ = review.next_question()
    for given, cause in [
        (None, "a list of"),
        ("A1", "a list of"),
        ((start, 4, "A1"), "a list of"),
        ([(start, 4)], "a list of"),
        ([(str(start), 4, "A1")], "numbers of seconds"),
        ([(start, math.nan, "A1")], "numbers of seconds"),
        ([(start, 0, "A1")], "above 0"),
        ([(start, 4, "A1"), (start, 4, "B")], "subtype"),
        ([(start, 4000, "A1")], "outside the recording"),
        ([(-1, 4, "A1")], "outside the recording"),
        ([((start + 300) % 2000, 4, "A1")], "does not overlap the question"),
    ]:
        with pytest.raises(ValueError, match=cause):
            review.answer(given)
    assert (review.next_question(), review.answers) == (question, 0)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("stages", "cause"), [(None, "no sleep stages"), (["W"] * 80, "no NREM")])
def test_a_night_without_a_cap_rate_is_refused(night, stages, cause):
    raw = mne.io.read_raw_edf(night, verbose="error")
    with pytest.raises(ValueError, match=cause):
        GuidedReview(mne.io.RawArray(raw.get_data(), raw.info, verbose="error"), stages)
