import numpy as np
import pytest
from sklearn import metrics

from capviewer.scoring.comparison import compare_scorings
from capviewer.scoring.matching import groups_between, overlap_groups, per_event
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import Timeline
from tests.phases import hypnogram, phase


def random_scoring(rng, seconds):
    labels, phases, time = np.zeros(seconds, dtype=int), [], 0
    while (time := time + int(rng.integers(2, 40))) < seconds - 20:
        length, subtype = int(rng.integers(2, 20)), int(rng.integers(1, 4))
        labels[time : time + length] = subtype
        phases.append(phase(time, length, f"A{subtype}"))
        time += length
    return Scoring(tuple(phases)), labels


@pytest.mark.parametrize("seed", range(10))
def test_kappa_f1_and_the_confusion_matrix_equal_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    epochs = rng.choice(["W", "N1", "N2", "N3", "R"], 60)
    (reference, truth), (other, guess) = random_scoring(rng, 1800), random_scoring(rng, 1800)
    found = compare_scorings(reference, other, hypnogram=hypnogram(" ".join(epochs)))
    stage = np.repeat(epochs, 30)
    nrem = np.char.startswith(stage, "N")
    for counts, where in ((found.seconds, nrem), (found.by_stage["N2"], stage == "N2")):
        a, b = truth[where] > 0, guess[where] > 0
        assert counts.kappa == pytest.approx(metrics.cohen_kappa_score(a, b))
        assert counts.f1 == pytest.approx(metrics.f1_score(a, b))
        assert counts.sensitivity == pytest.approx(metrics.recall_score(a, b))
        assert counts.specificity == pytest.approx(metrics.recall_score(~a, ~b))
        assert counts.accuracy == pytest.approx(metrics.accuracy_score(a, b))
    assert found.confusion == metrics.confusion_matrix(truth[nrem], guess[nrem]).tolist()


def test_what_cannot_be_computed_is_undefined():
    found = compare_scorings(Scoring(), Scoring(), hypnogram=hypnogram("N2 N2")).to_json()
    assert [found[key] for key in ("kappa", "f1", "sensitivity", "event_f1")] == [None] * 4
    assert (found["accuracy"], found["sequences"]["true_pct"]) == (1, None)


@pytest.mark.parametrize(
    ("reference", "other", "marks"),
    [
        ([phase(10, 8)], [phase(11.9, 6)], ["coincides"]),
        ([phase(10, 8)], [phase(10, 10)], ["different duration"]),
        ([phase(10, 8)], [phase(10, 8, "A2")], ["different subtype"]),
        ([phase(10, 8)], [phase(10, 4, "A3")], ["different duration", "different subtype"]),
        ([phase(10, 9)], [phase(10, 3), phase(15, 4)], ["split"]),
        ([phase(10, 3), phase(15, 4)], [phase(10, 9)], ["merged"]),
        ([phase(10, 8)], [phase(10, 8, status="rejected")], ["missed"]),
        ([], [phase(10, 8)], ["extra"]),
    ],
)
def test_each_kind_of_disagreement_gets_its_mark(reference, other, marks):
    (group,) = overlap_groups(reference, other)
    assert list(group.marks) == marks


def test_events_are_matched_one_to_one_and_largo_counts_any_overlap():
    events = per_event([phase(0, 10), phase(30, 4)], [phase(1, 3), phase(5, 6), phase(33.8, 4)])
    assert (events.matched, events.precision, events.recall, events.f1) == (1, 1 / 3, 0.5, 0.4)
    assert (events.onset_bias_s, events.end_bias_s) == (5, 1)
    assert (events.largo_auto_visual, events.largo_visual_auto) == (0.5, 2 / 3)


def test_matching_makes_as_many_pairs_as_it_can_and_honours_the_criterion():
    reference, other = [phase(0, 10), phase(11, 4)], [phase(0, 3), phase(4, 11)]
    assert per_event(reference, other, 0.3).matched == 2
    assert per_event(reference, other, 0.39).matched == 1
    assert per_event(reference, other, 0.5).matched == 0


def test_sequence_agreement_follows_its_definitions():
    reference = Scoring(tuple(phase(t, 3) for t in (0, 20, 40)), hypnogram("N2 N2 N2 N2"))
    other = Scoring(tuple(phase(t, 3) for t in (30, 45, 60)))
    found = compare_scorings(reference, other).sequences
    assert (found.true_pct, found.false_per_reference) == (25, 0.5)
    assert found.correctness_pct == pytest.approx(100 * 70 / 120)


def test_a_pages_groups_are_whole_even_where_they_run_off_the_page():
    reference, other = [phase(0, 12), phase(20, 15)], [phase(10, 12), phase(50, 3)]
    found = groups_between(Timeline(reference), Timeline(other), 30_000, 45_000)
    assert found == list(overlap_groups(reference, other))[:1]
