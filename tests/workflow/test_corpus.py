"""Only what a person decided or saw is a label."""

from dataclasses import replace

import pytest

from capviewer.errors import InputError
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.review import edits
from capviewer.review.locations import path_beside
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import open_review
from capviewer.review.state import EditKind
from capviewer.scoring.phases import Status
from capviewer.workflow.review_inputs import with_remembered_units
from capviewer.workflow.training import Corpus, evaluate_on, labelled_nights


def review_of(night):
    """Ada's review, in which the true phases are the proposals."""
    review = open_review(path_beside(night, "ada"), JournalHeader.of(read_recording(night), "ada"))
    truth = read_scoring(night.with_suffix(".truth.csv")).phases
    proposed = [replace(phase, status=Status.PROPOSED, confidence=0.9) for phase in truth]
    review.commit(edits.propose(review.state, proposed, EditKind.DETECT, {}))
    return review


def accept_until(review, end_ms):
    for phase in edits.proposals(review.state):
        if phase.end_ms <= end_ms:
            review.commit(edits.accept(review.state, phase))
    review.mark_seen(0, end_ms)
    review.close()


def labels_of(night):
    warnings = []
    (found,) = labelled_nights(Corpus(night.parent), warnings.append)
    return found, warnings


def test_a_review_accepted_in_bulk_is_no_label(night):
    review = review_of(night)
    review.commit(edits.accept_above(review.state, 0))
    review.mark_seen(0, review.state.duration_ms)
    review.close()
    assert labels_of(night)[0].labels_from == "night.truth.csv"
    night.with_suffix(".truth.csv").unlink()
    warnings = []
    with pytest.raises(InputError, match="no recording here"):
        labelled_nights(Corpus(night.parent), warnings.append)
    assert "no phase of the review by ada was accepted one by one" in warnings[0]


def test_a_complete_review_comes_before_a_scoring_beside_it(night):
    accept_until(review_of(night), 2_400_000)
    found, warnings = labels_of(night)
    assert (found.labels_from, found.labelled_pct, warnings) == ("the review by ada", 100, [])


def test_a_unit_that_the_review_corrected_holds_for_training(night):
    review, recording = review_of(night), read_recording(night)
    with_remembered_units(recording, review, {recording.channels[0].label: "mV"})
    accept_until(review, 2_400_000)
    assert labels_of(night)[0].source.recording.channels[0].to_microvolts == 1000


def test_a_review_of_part_of_the_night_labels_that_part(night):
    accept_until(review_of(night), 1_200_000)
    assert labels_of(night)[0].labels_from == "night.truth.csv"
    night.with_suffix(".truth.csv").unlink()
    found, warnings = labels_of(night)
    assert found.labelled[:1150].all() and not found.labelled[1200:].any()
    assert all(phase.end_ms <= 1_200_000 for phase in found.phases)
    assert "The rest is left out" in warnings[0]


def test_where_a_scoring_stops_early_the_rest_is_not_taken_for_background(night):
    truth = night.with_suffix(".truth.csv")
    whole = evaluate_on(Corpus(night.parent), []).to_json()
    header, *rows = truth.read_text(encoding="utf-8").splitlines()
    early = [row for row in rows if float(row.split(",")[0]) < 1100]
    truth.write_text("\n".join([header, *early]), encoding="utf-8")
    part = evaluate_on(Corpus(night.parent), [])
    assert whole["labels"]["night"] == {"source": "night.truth.csv", "nrem_labelled_pct": 100}
    assert 35 < part.to_json()["labels"]["night"]["nrem_labelled_pct"] < 55
    assert not part.evaluation.nights[0].labelled[1160:].any()
    assert "night.truth.csv covers" in part.to_text()


def test_scattered_pages_give_agreement_but_no_cap_rate(night):
    review = review_of(night)
    for phase in edits.proposals(review.state):
        review.commit(edits.accept(review.state, phase))
        review.mark_seen(phase.onset_ms - 5000, phase.end_ms + 5000)
    review.close()
    night.with_suffix(".truth.csv").unlink()
    findings = evaluate_on(Corpus(night.parent), [], guided=10).to_json()
    figures = findings["methods"]["default"]["mean"]
    assert figures["kappa"] > 0 and figures["cap_rate_error_pct"] is None
    assert "guided" not in findings and "too scattered" in findings["warnings"][-1]
