"""What `stats` and the study table say of a scoring, from a review and from its exports."""

import shutil

import pytest

from capviewer.scoring.record import Bounds, Estimate, Reliability
from capviewer.scoring.scoring import Event
from tests.cli.test_study import review, rows_in
from tests.cli.test_study_scorers import journal
from tests.commands import reviewing, works
from tests.phases import phase, proposal
from tests.release2 import STORED

FIGURES = {
    "cap_rate_by_stage_pct_N2": Bounds(44, 38, 52),
    "cap_rate_by_stage_pct_N3": None,
    "subtypes_A1_index": Bounds(21, 17.5, 25),
}
PARMA = Estimate(44, 38, 52, 60, figures=FIGURES, reliability=Reliability(8, 7))
GUIDED = PARMA._replace(others=(Estimate(40, 33, 47, 60, "strict"),))


def nights_in(*arguments):
    return works("stats", *arguments, "--json").json["nights"]


def guided(folder, estimate=GUIDED):
    return journal(folder, "n1", "anna", 9, is_blind=False, decided=3, estimate=estimate)


def test_the_columns_of_release_2_come_first_and_in_their_order(tmp_path):
    guided(tmp_path)
    old = [name for name in rows_in(STORED / "study.csv")[0] if not name[-1].isdigit()]
    new = [name for name in nights_in(tmp_path)[0] if not name[-1].isdigit()]
    old, new = ([n for n in names if not n.startswith("sleep_cycles_")] for names in (old, new))
    assert new[: len(old)] == old
    last_old = list(rows_in(STORED / "study.csv")[0])[-1]
    columns = list(nights_in(tmp_path)[0])
    assert columns[columns.index(last_old) + 1] == "night_code"


@pytest.mark.parametrize("name", ["n1.cap.csv", "n1.cap.edf"])
def test_a_guided_export_gives_the_row_of_its_review(tmp_path, name):
    (exports := tmp_path / "exports").mkdir()
    works("export", guided(tmp_path), "--accepted-only", "-o", exports / name)
    (reviewed,), (row,) = nights_in(tmp_path), nights_in(exports)
    same = [key for key in row if key.startswith("estimate_")]
    same += ["state", "scorer", "nrem_seen_pct", "night_code", "scored_blind"]
    assert {key: row[key] for key in same} == {key: reviewed[key] for key in same}
    assert (row["state"], row["unreviewed_left_out"]) == ("guided estimate", 7)
    assert (row["estimate_cap_rate_pct"], row["estimate_subtypes_A1_index_low"]) == (44, 17.5)
    assert (row["estimate_too_short"], row["estimate_agreed"]) == ("cap_rate_by_stage_pct_N3", 7)
    text = " ".join(works("stats", exports / name).out.split())
    assert "State: guided estimate; 13 % of NREM seen Scorer: anna" in text
    assert "A1 index, per hour 21.0 17.5 to 25.0" in text


def test_an_estimate_never_stands_under_other_rules(tmp_path):
    path = guided(tmp_path)
    (row,) = nights_in(tmp_path, "--rules", "strict")
    assert (row["estimate_rules"], row["estimate_cap_rate_pct"]) == ("strict", 40)
    assert row["estimate_subtypes_A1_index"] is None
    path.unlink()
    guided(tmp_path, PARMA)
    (row,) = nights_in(tmp_path, "--rules", "strict")
    assert row["estimate_cap_rate_pct"] is None
    assert "parma" in row["message"]
    assert "38 to 52" not in works("stats", tmp_path, "--rules", "strict").out


def test_an_unreliable_estimate_is_marked_wherever_it_stands(tmp_path):
    warning = "The last answers do not follow the EEG."
    path = guided(tmp_path, GUIDED._replace(reliability=Reliability(8, 3, warning)))
    for flags in ([], ["--anonymise"], ["--rules", "strict"]):
        (row,) = nights_in(tmp_path, *flags)
        assert row["estimate_reliable"] is False
        assert row["estimate_warning"] == warning
        assert warning in row["message"]
    assert "unreliable: 44 (38 to 52)" in works("stats", tmp_path).out
    assert warning in works("stats", path).out


def test_an_unreviewed_rate_is_not_fit_to_report(tmp_path):
    path = journal(tmp_path, "n1", "anna", 9, is_blind=False, decided=0)
    assert "not fit to report" in nights_in(tmp_path)[0]["message"]
    assert "not fit to report" in works("stats", path).out


def test_no_patient_is_counted_twice(night):
    review(night, "zoe", [phase(0, 5), proposal(30, 5)], seen_ms=20_000)
    (own,) = night.parent.glob("*.jsonl")
    works("export", night, "--anonymise", "-o", night.with_name("anonymous.cap.csv"))
    assert [row["night"] for row in nights_in(night.parent)] == ["night"]
    (strays := night.with_name("strays")).mkdir()
    for name in ("a", "b"):
        shutil.copy(own, strays / f"{name}.edf.capreview.zoe.jsonl")
    assert len(nights_in(strays)) == 1
    assert len(nights_in(strays, night.parent)) == 1


def test_two_copies_of_a_recording_are_pointed_out(night):
    for path in list(night.parent.iterdir()):
        shutil.copy(path, path.with_name(path.name.replace("night", "again")))
    result = works("stats", night.parent, "--json")
    assert "again and night are the same night" in works("stats", night.parent).out
    assert result.json["copies"] == [["again", "night"]]
    assert ["is a copy" in row["message"] for row in result.json["nights"]] == [True, True]


def test_a_night_with_its_recording_has_its_signal_quality(night):
    for flags in ([], ["--anonymise"]):
        (row,) = nights_in(night.parent, *flags)
        assert row["signal_grade"] == "good"
        assert row["signal_usable_pct"] > 90
        assert row["signal_quality"].startswith("C4-A1 is good")


def test_a_review_that_keeps_other_unscorable_time_says_so(night):
    review(night, "zoe", [phase(0, 5)])
    with reviewing(night, "zoe") as earlier:
        earlier.note_bad_signal([Event(120_000, 420_000, "Flat signal")])
    assert "leave out 5 min" in nights_in(night.parent)[0]["signal_quality"]
