"""Every command takes the same scoring for a night, and a study counts each night once."""

import shutil
from collections import Counter
from dataclasses import replace

import pytest

from capviewer.formats import registry
from capviewer.scoring.record import ScoringRecord
from capviewer.scoring.scoring import Scoring
from capviewer.workflow.export import ExportOptions, write_scoring
from capviewer.workflow.night_files import night_files_of
from capviewer.workflow.night_scorings import scorings_of
from capviewer.workflow.training import Corpus, labelled_nights
from tests.commands import works
from tests.phases import phase
from tests.recorded import answer_some, complete, figures, review_of, small_night, study


@pytest.fixture
def n1(tmp_path):
    return small_night(tmp_path)


def scored(path, cycles=12):
    rows = (f"{65 + 40 * n},5,A1" for n in range(cycles + 1))
    path.write_text("\n".join(["onset_s,duration_s,subtype", *rows]))


def names(night, **choices):
    return [each.name for each in scorings_of(night_files_of(night), **choices).scorings]


@pytest.mark.parametrize("name", ["n1.truth.csv", "n1.anna.csv"])
@pytest.mark.parametrize("is_opened", [False, True])
def test_one_night_a_study_and_training_take_the_same_file(n1, name, is_opened):
    scored(n1.with_name(name))
    if is_opened:
        with review_of(n1):
            pass
    (row,) = study(n1.parent)
    alone = works("stats", n1, "--json")
    assert row["source"] == name
    assert name in alone.err
    assert alone.json["cap_rate_pct"] == row["cap_rate_pct"] == pytest.approx(100 * 480 / 540)
    (night,) = labelled_nights(Corpus(n1.parent), print)
    assert night.labels_from == name


def test_the_order_is_asked_for_consensus_own_signed_off_others_files(n1):
    for reviewer in ("anna", "ben", "zoe"):
        with review_of(n1, reviewer) as review:
            complete(review)
            if reviewer == "zoe":
                review.sign_off()
    scored(n1.with_suffix(".expert.csv"))
    record = ScoringRecord(scorer="Consensus", consensus_of=("anna", "ben"))
    settled = Scoring((phase(100, 5),), record=record)
    write_scoring(n1.with_suffix(".settled.csv"), settled, None, ExportOptions(), [])
    reviews = [f"review by {name}" for name in ("ben", "zoe", "anna")]
    assert names(n1, user="ben") == ["n1.settled.csv", *reviews, "n1.expert.csv"]
    assert names(n1, reviewer="Anna")[:2] == ["review by anna", "n1.settled.csv"]


def test_a_scorers_exports_and_review_are_one_scoring(n1):
    with review_of(n1) as review:
        answer_some(review)
        journal = review.journal.path
    works("export", n1, "-o", n1.with_suffix(".cap.edf"))
    works("export", n1, "--accepted-only", "-o", n1.with_suffix(".cap.csv"))
    assert names(n1) == ["review by anna"]
    journal.unlink()
    assert names(n1) == ["n1.cap.edf"]


def test_a_colleagues_anonymised_export_is_a_second_scoring(n1):
    with review_of(n1, "ben", [replace(phase(200, 6), confidence=0.9)]) as review:
        complete(review)
        journal = review.journal.path
    works("export", n1, "--anonymise", "-o", n1.with_name("night.cap.csv"))
    journal.unlink()
    with review_of(n1) as review:
        complete(review)
    (row,) = study(n1.parent)
    assert "night.cap.csv" in (row["agreement_reference"], row["agreement_other"])


@pytest.mark.parametrize("keeps_recordings", [True, False])
def test_files_of_one_name_and_two_nights_are_told_apart(tmp_path, keeps_recordings):
    nights = [small_night(tmp_path, name, seed) for seed, name in enumerate(("night", "n2"))]
    for night, how, suffix in zip(nights, (complete, answer_some), (".csv", ".edf"), strict=True):
        with review_of(night) as review:
            how(review)
            journal = review.journal.path
        works("export", night, "--anonymise", "-o", tmp_path / f"night.cap{suffix}")
        journal.unlink()
    for night in () if keeps_recordings else nights:
        night.unlink()
    states = {row["source"]: row["state"] for row in study(tmp_path)}
    assert states == {"night.cap.csv": "complete", "night.cap.edf": "guided estimate"}


def test_a_file_that_was_made_for_another_recording_says_so(n1):
    other = small_night(n1.parent, "n2", seed=1)
    with review_of(other) as review:
        complete(review)
    works("export", other, "-o", n1.with_suffix(".cap.csv"))
    assert "n1.cap.csv was made for another recording" in works("stats", n1).err


def test_a_detectors_csv_has_the_lights_of_its_nights_stage_file(n1):
    works("detect", n1, "-o", n1.with_suffix(".cap.csv"))
    assert figures(n1, "--lights")["lights_off_s"] == 45
    n1.unlink()
    assert study(n1.parent, "--lights")[0]["lights_off_s"] == 45


def test_each_file_of_a_night_is_read_once(n1, monkeypatch):
    for name, cycles in (("anna", 4), ("ben", 6)):
        scored(n1.with_suffix(f".{name}.csv"), cycles)
    shutil.copy(n1.with_suffix(".anna.csv"), n1.with_suffix(".copy.csv"))
    with review_of(n1, "zoe") as review:
        complete(review)
    read = Counter()

    def counting(path, *more):
        read[path.name] += 1
        return registry.read_scoring(path, *more)

    monkeypatch.setattr("capviewer.workflow.scoring_files.read_scoring", counting)
    assert names(n1) == ["review by zoe", "n1.anna.csv", "n1.ben.csv"]
    assert len(read) == 5
    assert set(read.values()) == {1}


def test_phases_beyond_a_recording_add_nothing_to_its_cap_rate(tmp_path):
    night = small_night(tmp_path)
    rows = ["time,duration,label", *(f"22:{minute}:10,5,A1" for minute in range(31, 60))]
    night.with_name("n1.truth.csv").write_text("\n".join(rows))
    result = works("stats", night, "--json")
    assert "20 of its A-phases lie outside the recording, and are left out" in result.err
    assert result.json["cap_rate_pct"] == pytest.approx(100 * 480 / 540)
