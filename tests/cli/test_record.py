"""A scoring says what it is wherever it goes, and a provisional one never passes for final."""

import csv
import json
import shutil

import mne
import pytest

import capviewer
from capviewer.formats.registry import read_scoring
from capviewer.review import edits
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Status
from capviewer.scoring.scoring import Lights
from capviewer.workflow.review_inputs import start_from
from tests.commands import refused, works
from tests.formats.edf.test_export import by_edfio, by_mne, by_pyedflib
from tests.phases import phase
from tests.recorded import (
    ESTIMATE,
    PROPOSALS,
    answer_some,
    complete,
    figures,
    review_of,
    small_night,
    study,
)

FORMATS = pytest.mark.parametrize("suffix", [".csv", ".edf", ".annot"])


@pytest.fixture
def n1(tmp_path):
    (tmp_path / "lab").mkdir()
    return small_night(tmp_path / "lab")


@pytest.fixture
def sent(tmp_path):
    """A folder for exports, away from the recording."""
    (tmp_path / "sent").mkdir()
    return tmp_path / "sent"


def reviewed(night, how, reviewer="anna"):
    with review_of(night, reviewer) as review:
        how(review)
        return review.journal.path


@FORMATS
def test_the_accepted_phases_of_a_guided_review_are_no_complete_scoring(n1, sent, suffix):
    reviewed(n1, answer_some)
    works("export", n1, "--accepted-only", "-o", sent / f"n1.cap{suffix}")
    (row,) = study(sent)
    assert row["state"] == "guided estimate"
    assert row["nrem_seen_pct"] == pytest.approx(100 * 24 / 540)
    assert (row["estimate_cap_rate_pct"], row["estimate_low_pct"]) == (68, 47)


def test_python_knows_what_was_seen_and_the_lights(n1):
    with review_of(n1) as review:
        review.commit(edits.set_lights(review.state, Lights(100_000, 500_000)))
        review.commit(edits.accept_page(review.state, 0, 600_000))
        review.mark_seen(100_000, 104_000)
        journal = review.journal.path
    annotations = capviewer.read_scoring(journal)
    with pytest.warns(UserWarning, match="not complete.*99 % of NREM is unseen"):
        found = capviewer.cap_parameters(annotations)
    assert (found["state"], found["nrem_seen_pct"]) == ("in progress", 1)
    assert (found["lights_off_s"], found["lights_on_s"]) == (100, 500)
    assert annotations.record["scorer"] == "anna"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_selection_of_annotations_keeps_the_record_and_knows_what_it_lacks(n1):
    with review_of(n1) as review:
        review.commit(edits.accept_page(review.state, 0, 300_000))
        review.commit(edits.toggle_flag(review.state.live[0]))
        review.mark_seen(0, 600_000)
    whole = capviewer.read_scoring(n1)
    accepted = whole[[not text.endswith("auto") for text in whole.description]]
    found = capviewer.cap_parameters(accepted)
    assert (found["state"], found["record"]["unreviewed_left_out"]) == ("in progress", 6)
    capviewer.export_scoring(accepted, n1.with_name("out.csv"))
    assert read_scoring(n1.with_name("out.csv")).flag_count == 1
    plain = mne.Annotations(whole.onset, whole.duration, whole.description, whole.orig_time)
    assert whole == plain
    assert plain == whole


def test_the_record_in_an_edf_survives_mne(n1, sent):
    reviewed(n1, answer_some)
    works("export", n1, "--accepted-only", "-o", sent / "out.edf")
    with pytest.warns(UserWarning, match="not complete"):
        found = capviewer.cap_parameters(mne.read_annotations(sent / "out.edf"))
    assert found == figures(sent / "out.edf")


@FORMATS
def test_starting_from_a_guided_export_as_accepted_is_no_complete_review(n1, sent, suffix):
    reviewed(n1, answer_some)
    works("export", n1, "-o", sent / f"out{suffix}")
    with review_of(n1, "ben") as review:
        edit, _ = start_from(review.state, read_scoring(sent / f"out{suffix}"), Status.ACCEPTED)
        review.commit(edit)
        assert not review.is_complete
    assert figures(n1, "--reviewer", "ben")["state"] == "in progress"


def test_a_csv_has_the_stages_that_were_rescored(n1):
    with review_of(n1) as review:
        complete(review)
        for epoch in (17, 18, 19):
            review.commit(edits.restage(review.state, 30_000 * epoch, Stage.R))
        journal = review.journal.path
    works("export", n1, "-o", n1.with_suffix(".cap.csv"))
    journal.unlink()
    (row,) = study(n1.parent)
    assert (row["source"], row["state"]) == ("n1.cap.csv", "complete")
    assert row["cap_rate_pct"] == pytest.approx(100 * 390 / 450)


@FORMATS
@pytest.mark.parametrize("given", ["recording", "journal"])
def test_an_export_has_the_arousals_and_lights_of_the_stage_file(n1, sent, suffix, given):
    journal = reviewed(n1, complete)
    works("export", n1 if given == "recording" else journal, "-o", sent / f"out{suffix}")
    found = figures(sent / f"out{suffix}", "--lights")
    assert (found["lights_off_s"], found["lights_on_s"]) == (45, 420)
    assert found["events"]["arousal"]["scored"] == 2
    assert found == figures(n1, "--lights")


@pytest.mark.parametrize("output", ["night.cap.csv", "night.cap.edf", "copy.edf --with-signals"])
def test_an_anonymised_export_beside_its_night_is_no_second_patient(n1, output):
    name, *flags = output.split()
    reviewed(n1, answer_some)
    works("export", n1, "--anonymise", "-o", n1.with_name(name), *flags)
    reviewed(n1, complete)
    (row,) = study(n1.parent)
    assert (row["night"], row["reviewer"], row["agreement_kappa"]) == ("n1", "anna", None)


def test_two_stray_journals_of_one_night_are_one_night(n1, sent):
    shutil.copy(reviewed(n1, complete), sent / "from-anna.edf.capreview.anna.jsonl")
    shutil.copy(reviewed(n1, complete, "ben"), sent / "p7.edf.capreview.ben.jsonl")
    (row,) = study(sent)
    assert (row["reviewer"], row["agreement_kappa"]) == ("anna", 1)


def test_an_estimate_is_never_given_under_other_rules_than_its_own(n1):
    reviewed(n1, answer_some)
    (row,) = study(n1.parent, "--rules", "strict")
    assert (row["estimate_cap_rate_pct"], row["estimate_high_pct"]) == (58, 72)
    reviewed(n1, lambda review: review.note_estimate(ESTIMATE._replace(others=())))
    (row,) = study(n1.parent, "--rules", "strict")
    assert (row["state"], row["estimate_cap_rate_pct"]) == ("guided estimate", None)
    assert "made under the parma rules" in row["message"]


@FORMATS
@pytest.mark.parametrize("flags", [[], ["--anonymise"]])
def test_a_colleagues_export_is_replaced_only_on_purpose(n1, sent, suffix, flags):
    out = sent / f"night.cap{suffix}"
    reviewed(n1, answer_some)
    works("export", n1, "-o", out, *flags)
    reviewed(n1, complete)
    works("export", n1, "-o", out, *flags)
    with review_of(n1, "ben", proposals=()) as review:
        review.commit(edits.add(review.state, phase(200, 6)))
    said = refused(out, "export", n1, "--reviewer", "ben", "-o", out)
    assert f"A-phases by {'someone else' if flags else 'anna'}" in said
    works("export", n1, "--reviewer", "ben", "-o", out, "--overwrite")
    assert read_scoring(out).record.scorer == "ben"


def test_an_export_without_a_record_is_ones_own_only_by_its_phases(n1, sent):
    reviewed(n1, complete)
    works("export", n1, "-o", out := sent / "out.csv")
    out.with_suffix(".json").unlink()
    lines = out.read_text().splitlines()
    out.write_text("\n".join(line.rpartition(",")[0] for line in lines))
    with review_of(n1, "ben", proposals=()) as review:
        review.commit(edits.add(review.state, phase(200, 6)))
    assert "--overwrite" in refused(out, "export", n1, "--reviewer", "ben", "-o", out)
    works("export", n1, "--reviewer", "anna", "-o", out)


@pytest.mark.parametrize("suffix", [".csv", ".edf"])
def test_another_night_of_the_same_name_does_not_replace_the_first(n1, sent, suffix):
    out = sent / f"out{suffix}"
    works("detect", n1, "-o", out)
    assert "another night" in refused(out, "detect", small_night(sent, seed=1), "-o", out)
    works("detect", small_night(sent, "n2", seed=2), "-o", out)


def test_the_anonymised_export_of_another_night_is_kept(n1, sent):
    other, out = small_night(n1.parent, "n2", seed=1), sent / "night.cap.csv"
    for night in (n1, other):
        reviewed(night, complete)
    works("export", n1, "--anonymise", "-o", out)
    assert "another night" in refused(out, "export", other, "--anonymise", "-o", out)


@pytest.mark.parametrize("output", ["out.csv", "out.edf", "out.edf --with-signals"])
def test_an_anonymised_record_names_nobody(n1, sent, output):
    name, *flags = output.split()
    with review_of(n1, "Quilliam") as review:
        complete(review)
        review.note_exposure(took_from=["Yevgenia"])
    works("export", n1, "--anonymise", "-o", sent / name, *flags)
    record = read_scoring(sent / name).record
    assert record.took_from == ("Scorer 1",)
    everything = repr(record).encode() + b"".join(path.read_bytes() for path in sent.iterdir())
    for word in (b"Quilliam", b"Yevgenia", b"n1.edf", b"2021-"):
        assert word not in everything


def test_the_proposals_say_where_they_came_from(n1):
    with review_of(n1) as review:
        assert review.record.proposals.describe().startswith("default, sensitivity 0.5")
        answer_some(review, 1)
        assert review.record.proposals.describe().startswith("the answers of a guided review")
        review.undo()
        assert not review.record.proposals.from_answers


@pytest.mark.parametrize("output", ["out.csv", "out.edf", "out.edf --with-signals"])
def test_control_characters_in_a_comment_become_spaces(n1, sent, output):
    name, *flags = output.split()
    with review_of(n1) as review:
        review.commit(edits.comment(PROPOSALS[0], "a\0b\x1ac\x14d\r\ne"))
    works("export", n1, "-o", sent / name, *flags)
    assert read_scoring(sent / name).phases[0].comment.split() == list("abcde")
    if name == "out.edf":
        for reader in (by_pyedflib, by_mne, by_edfio):
            assert (70, 8, "Review comment: a b c d e") in reader(sent / name)


def test_a_copy_takes_its_phases_from_a_file_as_the_advice_says(n1, sent, monkeypatch):
    monkeypatch.chdir(n1.parent)
    copy = "export", n1, "--with-signals", "-o", sent / "copy.edf"
    advice = refused(n1, *copy).split("`")[1]
    works(*advice.split()[1:])
    assert "n1.cap.csv stands for this night" in works(*copy).err
    assert read_scoring(sent / "copy.edf").record.proposals.detector == "default"
    (sent / "expert.txt").write_text("onset,duration,label\n100,5,A2\n")
    assert "--phases" in refused(n1, "export", sent / "expert.txt", *copy[2:])
    works(*copy, "--phases", sent / "expert.txt")
    assert read_scoring(sent / "copy.edf").phases == (phase(100, 5, "A2"),)
    assert figures(sent / "copy.edf")["nrem_s"] == 540


def test_a_copy_of_a_copy_holds_one_record(n1, sent):
    reviewed(n1, answer_some)
    works("export", n1, "--with-signals", "-o", sent / "first.edf")
    shutil.copy(n1.with_suffix(".stages.csv"), sent / "first.stages.csv")
    works("export", sent / "first.edf", "--with-signals", "-o", sent / "same.edf")
    assert read_scoring(sent / "same.edf").estimate == ESTIMATE
    reviewed(sent / "first.edf", complete, "ben")
    works("export", sent / "first.edf", "--with-signals", "-o", sent / "second.edf")
    again = read_scoring(sent / "second.edf")
    assert (again.record.scorer, again.estimate, again.warnings) == ("ben", None, ())


def test_stages_beyond_the_recording_do_not_dilute_a_csvs_rate(n1, sent):
    reviewed(n1, complete)
    works("export", n1, "-o", sent / "out.csv")
    (sent / "long.txt").write_text("W\n" * 2 + "N2\n" * 600)
    stages, rate = ("--stages", sent / "long.txt"), figures(n1)["cap_rate_pct"]
    result = works("stats", sent / "out.csv", *stages, "--json")
    assert result.json["cap_rate_pct"] == rate
    assert "outside the recording" in result.err
    with (sent / "out.csv").open(newline="") as file:
        rows = "\n".join(",".join(row[:3]) for row in csv.reader(file))
    for folder in (n1.parent, sent):
        (folder / "n1.expert.csv").write_text(rows)
    assert figures(n1.with_suffix(".expert.csv"), *stages)["cap_rate_pct"] == rate
    assert "--lights-on 468" in works("stats", sent / "n1.expert.csv", *stages).err


def test_the_companion_is_plain_json_with_a_version(n1, sent):
    reviewed(n1, complete)
    works("export", n1, "-o", sent / "n1.cap.csv")
    stored = json.loads((sent / "n1.cap.json").read_text())
    assert (stored["format"], stored["version"]) == ("capviewer-scoring", 1)
    assert (stored["scorer"], stored["state"]) == ("anna", "complete")


def test_a_luna_file_without_its_companion_is_not_complete(n1, sent):
    reviewed(n1, answer_some)
    works("export", n1, "--accepted-only", "-o", sent / "out.annot")
    (sent / "out.annot.json").unlink()
    assert figures(sent / "out.annot")["state"] == "in progress"


def test_luna_is_told_of_a_scoring_that_may_not_start_with_its_recording(n1, sent):
    (sent / "lab.txt").write_text("time,duration,event\n22:31:40,5,MCAP-A1\n22:32:10,5,MCAP-A2\n")
    assert "count from 22:31:40" in works("export", sent / "lab.txt", "-o", sent / "a.annot").err
    said = works("export", n1, "--phases", sent / "lab.txt", "-o", sent / "b.annot").err
    assert "count from" not in said
    assert read_scoring(sent / "b.annot").phases[0] == phase(100, 5)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_filtered_and_cropped_raw_is_still_the_same_night(n1):
    raw = mne.io.read_raw_edf(n1, preload=True, verbose="error").crop(60, 500)
    raw.filter(1, 20, verbose="error")
    found = [capviewer.detect_phases(given).record["fingerprint"] for given in (raw, n1)]
    assert found[0] == found[1] is not None


def test_a_wildcard_that_brings_the_companions_along_gives_each_night_once(n1, sent):
    for night in (n1, small_night(n1.parent, "n2", seed=1)):
        reviewed(night, complete)
        works("export", night, "-o", sent / f"{night.stem}.cap.csv")
    rows = study(*sorted(sent.iterdir()))
    assert [(row["night"], row["state"]) for row in rows] == [
        ("n1", "complete"),
        ("n2", "complete"),
    ]


def test_a_scorers_name_in_a_files_name_may_have_spaces(n1):
    n1.with_name("n1.Ben O'Neill.csv").write_text("onset,duration,label\n100,5,A2\n")
    (row,) = study(n1.parent)
    assert (row["night"], row["source"]) == ("n1", "n1.Ben O'Neill.csv")


def test_python_gives_no_warning_for_a_complete_review_or_its_own_proposals(n1, recwarn):
    reviewed(n1, complete)
    capviewer.cap_parameters(capviewer.read_scoring(n1))
    capviewer.cap_parameters(capviewer.detect_phases(n1), n1.with_suffix(".stages.csv"))
    assert not [each for each in recwarn if "not complete" in str(each.message)]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_record_survives_what_scripts_do_with_annotations(n1, sent):
    reviewed(n1, answer_some)
    works("export", n1, "--accepted-only", "-o", sent / "out.edf")
    accepted, expected = capviewer.read_scoring(sent / "out.edf"), figures(sent / "out.edf")
    note = mne.Annotations([5], [1], ["Door"], accepted.orig_time)
    stages = capviewer.read_scoring(n1.with_suffix(".stages.csv"), n1)
    raw = mne.io.read_raw_edf(n1, verbose="error").set_annotations(accepted).anonymize()
    for given in (note + accepted, accepted + note, stages[:1] + accepted, raw.annotations):
        found = capviewer.cap_parameters(given)
        assert found["state"] == "guided estimate"
        assert found["nrem_seen_pct"] == expected["nrem_seen_pct"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_annotations_without_a_date_keep_their_record_in_a_cropped_raw(n1, sent):
    reviewed(n1, answer_some)
    works("export", n1, "--accepted-only", "--anonymise", "-o", sent / "out.edf")
    raw = mne.io.read_raw_edf(n1, verbose="error").crop(20)
    raw.set_annotations(capviewer.read_scoring(sent / "out.edf"), emit_warning=False)
    capviewer.export_scoring(raw.annotations, sent / "again.csv")
    again = read_scoring(sent / "again.csv")
    assert again.phases[0].onset_ms == 90_000
    assert again.seen[0] == (90_000, 98_000)


def test_a_night_without_a_review_names_the_scoring_that_lies_beside_it(n1, sent):
    n1.with_name("n1.truth.csv").write_text("onset,duration,label\n100,5,A2\n")
    assert "n1.truth.csv lies beside it" in refused(n1, "export", n1, "-o", sent / "out.csv")
