import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from capviewer.detect.adaptation.evidence import Evidence
from capviewer.detect.adaptation.learn import ReviewerModel, learn, restore
from capviewer.detect.adaptation.logistic import fit_logistic
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.detect.training.model_file import Model, read_model, write_model
from capviewer.errors import InputError
from capviewer.scoring.phases import Phase, Status, Subtype
from tests.detect.adaptation import scorers
from tests.detect.nights import background, kappa, real_night, simulated_night, source_of
from tests.shared import needs_shared


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return simulated_night(tmp_path_factory.mktemp("night"), seed=5, hours=3)


def reviewed(source, reference):
    """The default detection, the review after the first two fifths, and where they end."""
    default = analyse(source)
    proposals = default.propose(Tuning())
    cut = scorers.quiet_moment(source.seconds * 400, reference, proposals)
    return default, scorers.review_until(cut, reference, default, proposals), cut


def lesson_from(source, reference):
    default, review, cut = reviewed(source, reference)
    return learn(source, review, [(0, cut)], default, Tuning()), default, cut


@pytest.fixture(scope="module")
def lesson(night):
    return lesson_from(night[0], scorers.all_three(*night))[0]


def phase(onset_s, end_s, subtype=Subtype.A1, **fields):
    return Phase(onset_s * 1000, end_s * 1000, subtype, **fields)


@pytest.mark.parametrize("scorer", [scorers.stricter, scorers.longer, scorers.other_subtypes])
def test_each_habit_is_learnt_and_saves_corrections_on_the_rest(night, scorer):
    reference = scorer(*night)
    lesson, default, cut = lesson_from(night[0], reference)
    before, after = (
        scorers.play(
            scorers.after(cut, reference), scorers.after(cut, d.propose(Tuning())), d.subtype_of
        ).corrections
        for d in (default, lesson.detection)
    )
    assert after < 0.85 * before
    assert lesson.improved
    assert f"{lesson.corrections_after} corrections instead of" in lesson.summary


def test_a_reviewer_who_changes_nothing_is_told_of_no_gain(night):
    accepted = [replace(p, status=Status.ACCEPTED) for p in analyse(night[0]).propose(Tuning())]
    lesson, *_ = lesson_from(night[0], accepted)
    assert not lesson.improved
    assert lesson.corrections_before == 0
    assert lesson.summary.startswith("No gain")


@needs_shared
def test_thirteen_phases_of_light_sleep_are_too_little_evidence_for_a_night_with_deep_sleep():
    source, labels = real_night("sleep83")
    default, cut = analyse(source), labels[12].end_ms + 2000
    review = scorers.review_until(cut, labels, default, default.propose(Tuning()))
    lesson = learn(source, review, [(0, cut)], default, Tuning())
    assert lesson.phase_count == 13
    assert not lesson.improved
    assert lesson.summary.startswith("Learning lacks evidence")
    assert "deep sleep, where you have accepted no phases" in lesson.summary


def test_a_few_phases_show_no_gain_however_many_corrections_they_save():
    source = source_of(background(1200))
    drawn = [phase(s, s + 5) for s in range(10, 500, 40)]
    lesson = learn(source, drawn, [(0, 500_000)], analyse(source), Tuning())
    lucky = replace(lesson, corrections_before=30, corrections_after=0)
    assert not lucky.improved and "at least 20 phases" in lucky.summary


def test_cross_validation_does_not_credit_what_the_held_out_part_alone_shows(night):
    """Only the last quarter is A3, whatever its EEG, so the other three cannot foresee it."""
    source = night[0]
    default = analyse(source)
    chosen = default.propose(Tuning())[:80]
    subtypes = [Subtype.A1] * 60 + [Subtype.A3] * 20
    review = [Phase(p.onset_ms, p.end_ms, s) for p, s in zip(chosen, subtypes, strict=True)]
    lesson = learn(source, review, [(0, review[-1].end_ms)], default, Tuning())
    assert lesson.corrections_after >= 15


def test_what_lies_outside_the_seen_stretches_is_no_background(night):
    source, truth = night
    default, review, cut = reviewed(source, truth)
    done = scorers.before(cut, review)
    bulk = [
        replace(p, status=Status.ACCEPTED, in_bulk=True) for p in scorers.after(cut + 5000, review)
    ]
    alone, with_bulk, all_seen = (
        learn(source, phases, [(0, end)], default, Tuning())
        for phases, end in ((done, cut), (done + bulk, cut), (done, source.seconds * 1000))
    )
    assert alone.parameters == with_bulk.parameters
    assert len(all_seen.detection.propose(Tuning())) < len(alone.detection.propose(Tuning()))


def test_subtypes_that_the_reviewer_never_changed_stay_the_detectors(night):
    default = analyse(night[0])
    slow = [
        replace(p, status=Status.ACCEPTED) for p in default.propose(Tuning()) if p.subtype == "A1"
    ]
    lesson = learn(night[0], slow, [(0, slow[-1].end_ms)], default, Tuning())
    assert lesson.detection.reviewer.subtype_weights == ReviewerModel().subtype_weights


def test_nothing_is_learnt_from_unscorable_time(night):
    source, truth = night
    default, review, cut = reviewed(source, truth)
    half = scorers.quiet_moment(cut // 2, review)
    marked = learn(source, review, [(0, cut)], default, Tuning(), unscorable=[(half, cut + 60_000)])
    shorter = learn(source, scorers.before(half, review), [(0, half)], default, Tuning())
    assert marked.parameters == shorter.parameters


def test_only_decisions_are_evidence():
    phases = [
        phase(10, 15),
        phase(20, 25, status=Status.PROPOSED),
        phase(30, 35, in_bulk=True),
        phase(60, 65, status=Status.REJECTED),
        phase(80, 85),
        phase(92, 96),
    ]
    evidence = Evidence.of(phases, [(0, 50_000)], np.arange(100) < 90)
    assert evidence.phases == [phases[0], phases[4]]
    expected = [*range(18), 27, *range(37, 50), *range(60, 65), *range(80, 85)]
    assert np.flatnonzero(evidence.judged).tolist() == expected


@pytest.mark.parametrize(
    ("proposals", "corrections"),
    [
        ([phase(11, 21)], 0),
        ([phase(12, 20)], 1),
        ([phase(10, 20, Subtype.A2)], 1),
        ([phase(10, 14), phase(16, 20)], 1),
        ([phase(10, 20), phase(30, 35), phase(70, 75)], 1),
        ([phase(13, 25)], 1),
        ([], 1),
    ],
)
def test_corrections_are_counted_where_the_reviewer_has_been(proposals, corrections):
    evidence = Evidence.of([phase(10, 20)], [(0, 50_000)], np.ones(100, dtype=bool))
    assert evidence.corrections(proposals).sum() == corrections


def test_the_played_reviewer_counts_each_key_and_drag():
    reference = [phase(10, 20), phase(30, 35), phase(40, 45, Subtype.A3), phase(60, 65, Subtype.A2)]
    proposals = [phase(10, 14), phase(16, 23), phase(30, 45), phase(80, 85)]
    effort = scorers.play(reference, proposals, lambda onset, end: Subtype.A1)
    # M, drag, Enter; S, Enter; drag, 3; draw, 2; Delete
    assert (effort.keys, effort.drags, effort.corrections, effort.missed) == (7, 3, 8, 1)


@pytest.mark.parametrize(("count", "seen_s", "advice"), [(7, 9000, "8 phases"), (20, 0, "2 min")])
def test_too_little_review_is_refused_with_advice(night, count, seen_s, advice):
    source, truth = night
    with pytest.raises(InputError, match=advice):
        learn(source, truth[:count], [(0, seen_s * 1000)], analyse(source), Tuning())


def test_phases_drawn_on_featureless_eeg_teach_nothing_and_break_nothing():
    source = source_of(background(600))
    drawn = [Phase(ms + 600, ms + 900 + ms // 50, Subtype.A2) for ms in range(0, 560_000, 40_000)]
    assert not learn(source, drawn, [(0, 600_000)], analyse(source), Tuning()).improved


def test_learnt_proposals_keep_to_the_rules(night, lesson):
    phases = lesson.detection.propose(Tuning())
    assert all(2000 <= p.duration_ms <= 60_000 and 0.4 <= p.confidence <= 1 for p in phases)
    assert all(night[0].usable[p.onset_ms // 1000 : p.end_ms // 1000].all() for p in phases)
    assert all(a.end_ms < b.onset_ms for a, b in pairwise(phases))
    assert len(lesson.detection.propose(Tuning(0.2))) < len(phases)
    assert lesson.detection.near_misses(Tuning())


def test_a_model_that_nothing_has_moved_is_nearly_the_default(night):
    source = night[0]
    unmoved = restore(source, ReviewerModel().to_json()).propose(Tuning())
    assert kappa(source, analyse(source).propose(Tuning()), unmoved) > 0.95


def test_the_journal_and_a_model_both_give_the_same_detection_back(night, lesson, tmp_path):
    lesson.save(tmp_path / "me.h5")
    expected = [(p, p.confidence) for p in lesson.detection.propose(Tuning())]
    for detection in (
        restore(night[0], json.loads(json.dumps(lesson.parameters))),
        analyse(night[0], "threshold", model=tmp_path / "me.h5"),
    ):
        assert detection.method == "learnt"
        assert [(p, p.confidence) for p in detection.propose(Tuning())] == expected
    assert read_model(tmp_path / "me.h5").provenance["simulated"] is True


def test_a_lesson_carries_over_to_another_subject(lesson, tmp_path):
    source, truth = simulated_night(tmp_path, seed=8, hours=2)
    reference = scorers.all_three(source, truth)
    before, after = (
        scorers.play(reference, d.propose(Tuning()), d.subtype_of).corrections
        for d in (analyse(source), restore(source, lesson.parameters))
    )
    assert after < 0.8 * before


@pytest.mark.parametrize("eeg", [background(0.5), background(3), np.zeros(9000)])
def test_a_lesson_runs_on_a_recording_with_nothing_in_it(lesson, eeg):
    detection = restore(source_of(eeg), lesson.parameters)
    assert detection.propose(Tuning()) == []
    assert detection.subtype_of(100_000, 105_000) in set(Subtype)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "another version"),
        ({"edition": 9}, "another version"),
        ({"place_weights": [1.0]}, "damaged"),
        ({"edge_weights": [np.nan] * 10}, "damaged"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_by_name(night, lesson, tmp_path, change, cause):
    write_model(tmp_path / "me.h5", Model("learnt", lesson.parameters | change))
    with pytest.raises(InputError, match=f"me.h5.*{cause}"):
        analyse(night[0], model=tmp_path / "me.h5")


def test_logistic_regression_is_scikit_learns_when_it_shrinks_towards_zero():
    from sklearn.linear_model import LogisticRegression

    rng = np.random.default_rng(0)
    features = rng.normal(size=(300, 3))
    is_true = features @ [2, -1, 0] + rng.logistic(size=300) > 0
    # Half weights double the penalty, whose own argument differs between versions.
    theirs = LogisticRegression(fit_intercept=False, tol=1e-8)
    theirs.fit(features, is_true, sample_weight=np.full(300, 0.5))
    ours = fit_logistic(features, is_true, np.zeros(3), np.full(3, 2.0))
    np.testing.assert_allclose(ours, theirs.coef_[0], atol=1e-4)
