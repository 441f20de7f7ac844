"""The guided review's model: what it learns from, what it asks, and what it estimates."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from capviewer.detect.adaptation.posterior import NightModel
from capviewer.detect.adaptation.questions import stakes_s
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.rules import Rules, broken_rules, find_sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event, Lights, Scoring
from capviewer.scoring.spans import IntervalSet, Timeline, covers, joined
from capviewer.workflow.guided_script import Interview, answer_from, answer_until, summary, trial_of
from tests.detect.adaptation import scorers
from tests.detect.adaptation.nights import quiet_night
from tests.detect.nights import add_burst, background, real_night, simulated_night, source_of
from tests.shared import needs_shared


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return simulated_night(tmp_path_factory.mktemp("night"), seed=7, hours=2)


@pytest.fixture(scope="module")
def night_model(night):
    return NightModel(night[0])


@pytest.fixture(scope="module")
def begun(night_model, night):
    return interviewed(night_model, night[1], 30)


def interviewed(night_model, truth, answers, *more):
    interview = Interview(night_model, *more)
    answer_until(interview, truth, answers)
    return interview


def outcome(posterior):
    proposals = [(p, p.confidence) for p in posterior.proposals()]
    return posterior.next_question(), posterior.estimate(), proposals


def width(posterior):
    return posterior.estimate().high_pct - posterior.estimate().low_pct


def test_covers_agree_with_sets_of_moments():
    def moments(cover):
        return {t for start, end in cover.spans() for t in range(start, end)}

    rng = np.random.default_rng(0)
    for counts in product((0, 1, 6), repeat=2):
        one, other = (
            IntervalSet.of(
                (start, start + rng.integers(12)) for start in rng.integers(60, size=count)
            )
            for count in counts
        )
        assert moments(one | other) == moments(one) | moments(other)
        assert moments(one - other) == moments(one) - moments(other)
        assert one.within_ms(other.starts, other.ends).sum() == len(moments(one) & moments(other))


@pytest.mark.parametrize("rules", Rules)
def test_a_stake_is_the_cap_time_with_a_phase_less_that_without(rules):
    onsets = 1000 * np.array([0, 20, 45, 90, 120, 165, 215, 235])
    chances = np.array([0.9, 0.3, 0.5, 0.2, 0.7, 0.4, 0.6, 0.8])
    hypnogram = Hypnogram.from_epochs([Stage.N2] * 6 + [Stage.W] + [Stage.N2] * 3)
    time = ScorableTime(hypnogram, [Event(50_000, 80_000, "Gap")])
    expected = np.zeros(len(onsets))
    for present in map(np.array, product((False, True), repeat=len(onsets))):
        phases = [Phase(onset, onset + 4000, Subtype.A1) for onset in onsets[present]]
        found = find_sequences(phases, hypnogram, rules)
        own = np.where(present, chances, 1 - chances)
        cap_s = time.cap_time_ms(found.starts_ms, found.ends_ms) / 1000
        expected += np.where(present, cap_s, -cap_s) * own.prod() / own
    assert stakes_s(onsets, onsets + 4000, chances, time, rules) == pytest.approx(expected)


def test_the_model_depends_on_the_answers_alone(night_model, begun):
    again = night_model.posterior(begun.accepted[::-1], begun.given, (), begun.unscorable)
    assert outcome(again) == outcome(begun.posterior)


def test_proposals_and_phases_accepted_in_bulk_are_no_answers(night_model, begun):
    proposed = begun.posterior.proposals()
    bulk = [replace(p, status=Status.ACCEPTED, in_bulk=True) for p in proposed[::4]]
    with_proposed, with_bulk = (
        night_model.posterior([*begun.accepted, *more], begun.given, (), begun.unscorable)
        for more in (proposed, bulk)
    )
    assert outcome(with_proposed) == outcome(begun.posterior)
    assert outcome(with_bulk)[:2] == outcome(begun.posterior)[:2]
    marked = replace(begun.scoring(), phases=(*begun.accepted, *bulk, *with_bulk.proposals()))
    assert parameters_for(marked).cap_rate_pct == pytest.approx(marked.estimate.cap_rate_pct, abs=2)
    assert not set(with_bulk.proposals()) & set(proposed[::4])


def test_phases_drawn_in_passing_do_not_make_other_places_likelier(night_model, night):
    *drawn, last = night[1]
    spans = [(last.onset_ms, last.end_ms)]
    drawn = [Phase(p.onset_ms, p.end_ms, p.subtype) for p in drawn[:40]]
    (before,), (after,) = (
        night_model.posterior().assess(spans),
        night_model.posterior(drawn).assess(spans),
    )
    assert after.probability == pytest.approx(before.probability)


def test_proposals_keep_to_the_rules_and_to_what_is_open(night, begun):
    marked, asked = Timeline(begun.scoring().phases), IntervalSet.of(begun.asked)
    for phase in begun.posterior.proposals():
        near = marked.between(phase.onset_ms - 5000, phase.end_ms + 5000)
        assert not broken_rules(phase, near, night[0].hypnogram)
        assert not asked.within_ms(np.array([phase.onset_ms]), np.array([phase.end_ms]))
        assert phase.status is Status.PROPOSED and 0 <= phase.confidence <= 1


@pytest.mark.parametrize("rules", Rules)
def test_all_scorable_nrem_is_asked_about_and_the_interval_closes(night_model, night, rules):
    (source, truth), first = night, night[1][20].onset_ms
    left_out = [Event(first - 7300, first + 600_000, "Marked")]
    interview = interviewed(night_model, truth, 10_000, rules, left_out)
    nrem = ScorableTime(source.hypnogram, interview.unscorable).nrem_spans
    assert all(covers(nrem, *span) for span in interview.asked)
    assert all(a[1] <= b[0] for a, b in pairwise(sorted(set(interview.asked))))
    long = [span for span in interview.asked if span[1] - span[0] > 30_000]
    assert set(long) <= {(c.onset_ms, c.end_ms) for c in night_model.detection.candidates()}
    known = joined([*interview.asked, *((p.onset_ms, p.end_ms) for p in interview.accepted)])
    assert ScorableTime(source.hypnogram, interview.unscorable).seen_pct(known) > 99.9
    # The phases that lie wholly in unscorable time are beyond any reviewer.
    found = Scoring(tuple(interview.accepted), source.hypnogram, unscorable=interview.unscorable)
    rate = parameters_for(found, rules).cap_rate_pct
    assert interview.posterior.estimate()[:3] == (rate, rate, rate)
    assert interview.next_question() is None and interview.posterior.proposals() == []


def test_only_the_time_between_lights_off_and_on_counts(night_model, night):
    (source, truth), lights = night, Lights(1_800_000, 5_400_000)
    assert lights.holds(night_model.posterior(window=lights).next_question().onset_ms)
    done = night_model.posterior(truth, seen=[tuple(lights)], window=lights)
    rate = parameters_for(Scoring(tuple(truth), source.hypnogram, window=lights)).cap_rate_pct
    assert (done.next_question(), done.estimate()[:3]) == (None, (rate, rate, rate))


def test_a_skipped_question_comes_last(night_model, night):
    question = night_model.posterior().next_question()
    other = night_model.posterior().next_question([question.span])
    assert other.end_ms <= question.onset_ms or other.onset_ms >= question.end_ms
    seen = [(0, question.onset_ms), (question.end_ms, night[0].seconds * 1000)]
    assert covers(
        [question.span], *night_model.posterior(seen=seen).next_question([question.span]).span
    )


def test_chosen_questions_narrow_the_interval_faster_than_reading_from_the_start(
    night_model, night, begun
):
    cut = ScorableTime(night[0].hypnogram).nrem_spans[0][0] + 30_000 * len(begun.asked)
    read = night_model.posterior(scorers.before(cut, night[1]), seen=[(0, cut)])
    assert width(begun.posterior) < 0.8 * width(read) < 0.8 * width(night_model.posterior())


@pytest.mark.parametrize("scorer", [scorers.stricter, scorers.looser, scorers.longer])
def test_the_estimate_follows_the_reviewer(night_model, night, scorer):
    own = scorer(*night)
    trial = trial_of(interviewed(night_model, own, 80), own)
    assert abs(trial.error_pct) < 5
    assert trial.marked_pct == pytest.approx(trial.estimate.cap_rate_pct, abs=2)


def test_a_reviewer_who_only_judges_outlines_is_asked_about_one_place_at_a_time(night_model, night):
    hurried, thorough = Interview(night_model), interviewed(night_model, night[1], 80)
    scorers.answer_hurriedly(hurried, night[1], 80)
    assert np.median([end - start for start, end in hurried.asked]) < 12_000
    assert np.median([end - start for start, end in thorough.asked]) > 20_000
    assert trial_of(hurried, night[1]).covered


def test_the_rest_is_proposed_with_the_reviewers_edges_and_subtypes(night_model, night, begun):
    own = [replace(p, subtype=Subtype.A3) for p in scorers.longer(*night)]
    usual, adapted = (
        begun.posterior.proposals(),
        interviewed(night_model, own, 60).posterior.proposals(),
    )
    longer_ms = np.mean([p.duration_ms for p in adapted]) - np.mean([p.duration_ms for p in usual])
    assert 2500 < longer_ms < 5500
    assert np.mean([p.subtype is Subtype.A3 for p in adapted]) > 0.9


def test_phases_that_the_detector_cannot_see_are_allowed_for():
    hypnogram = Hypnogram.from_epochs([Stage.N2] * 120)
    source = source_of(background(3600), hypnogram=hypnogram)
    unseen = [Phase(ms, ms + 5000, Subtype.A1) for ms in range(0, 3_590_000, 27_000)]
    some, none = answer_from(source, unseen, 60), answer_from(source, [], 60)
    assert some.estimate.cap_rate_pct > 80 and none.estimate.high_pct < 2
    assert summary([none])["covered_pct"] == 100


def test_the_interval_stays_open_until_all_is_asked():
    source = source_of(background(1800), hypnogram=Hypnogram.from_epochs([Stage.N2] * 60))
    interview, widths = Interview(NightModel(source)), []
    for answers in (25, 45, 1000):
        answer_until(interview, [], answers)
        widths.append(width(interview.posterior))
    assert widths[0] > widths[1] > 0.5 and widths[2] == 0


def test_clear_phases_are_marked_although_they_add_no_cap_time():
    eeg = background(1800)
    for onset_s in range(100, 1800, 300):
        add_burst(eeg, onset_s, 8, 1.5, 90)
    posterior = NightModel(
        source_of(eeg, hypnogram=Hypnogram.from_epochs([Stage.N2] * 60))
    ).posterior()
    assert posterior.estimate().cap_rate_pct == 0
    assert [round(p.onset_ms / 10_000) for p in posterior.proposals()] == list(range(10, 180, 30))


@pytest.mark.parametrize("seconds", [1, 4, 31])
def test_a_night_of_a_few_seconds_is_asked_through(seconds):
    hypnogram = Hypnogram.from_epochs([Stage.N2] * 2).within(1000 * seconds)
    trial = answer_from(source_of(background(seconds), hypnogram=hypnogram), [], 100)
    assert trial.estimate[:3] == (0, 0, 0) and 1 <= trial.questions <= 3


@needs_shared
@pytest.mark.parametrize("name", ["psg15", "quiet43"])
def test_on_a_short_real_night_the_marks_give_the_estimate_after_any_answer(name):
    source, labels = quiet_night() if name == "quiet43" else real_night(name)
    interview = Interview(NightModel(source))
    for answers in (0, 1, 3, 8, 1000):
        answer_until(interview, labels, answers)
        trial = trial_of(interview, labels)
        assert trial.marked_pct == pytest.approx(trial.estimate.cap_rate_pct, abs=2)
    assert trial.error_pct == 0
