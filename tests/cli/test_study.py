import csv
import json
import shutil
from dataclasses import replace

import openpyxl
import pytest

from capviewer.api import study_table
from capviewer.formats.registry import read_recording
from capviewer.review.records import JournalHeader
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.record import Estimate
from capviewer.workflow.review_files import begin_review
from tests.phases import hypnogram, phase, proposal


def score(path, cycles, stages=True, events=()):
    """Ten minutes of N2 with one sequence of 30-s cycles, each of which is 5 points of CAP rate."""
    rows = [(30 * n, 5, "A1") for n in range(cycles + 1)]
    rows += [(30 * n, 30, "N2") for n in range(20 if stages else 0)]
    lines = (",".join(map(str, row)) for row in (*rows, *events))
    path.write_text("\n".join(["onset_s,duration_s,label", *lines]), encoding="utf-8")
    return path


def review(night, reviewer, phases, seen_ms=0, estimate=None):
    recording = read_recording(night)
    made = begin_review(recording, JournalHeader.of(recording, reviewer))
    made.commit(Edit(EditKind.DETECT, added=tuple(phases), hypnogram=hypnogram("N2 " * 20)), True)
    made.mark_seen(0, seen_ms)
    if estimate:
        made.note_estimate(estimate)
    made.close()


@pytest.fixture
def nights(run):
    def nights(*arguments):
        return {row["night"]: row for row in run("stats", *arguments, "--json").json["nights"]}

    return nights


def rows_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_row_has_every_figure_under_its_json_name(run, tmp_path):
    one = run("stats", score(tmp_path / "n10.csv", 4, events=[(2, 3, "Arousal")]), "--json").json
    score(tmp_path / "n2.csv", 8)
    assert run("stats", tmp_path, "-o", tmp_path / "study.csv").status == 0
    first, row = rows_in(tmp_path / "study.csv")
    assert (first["night"], first["cap_rate_pct"], first["events_arousal_scored"]) == (
        "n2",
        "40",
        "",
    )
    assert [
        key for key, v in one.items() if isinstance(v, int | float) and float(row[key]) != v
    ] == []
    assert (row["source"], row["state"], row["nrem_seen_pct"]) == ("n10.csv", "complete", "100")
    assert (row["cap_rate_by_stage_pct_N2"], row["cap_rate_by_stage_pct_N4"]) == ("20", "")
    assert (row["subtypes_A1_index"], row["cap_rate_by_hour_pct_1"]) == ("24", "20")
    assert (row["events_arousal_count_a_phase"], row["intervals_counts_A1_30_35"]) == ("1", "4")


def test_side_files_are_not_nights_and_a_bad_file_says_why(run, tmp_path):
    score(tmp_path / "n1_visual.csv", 4, stages=False)
    for name in ("n1.stages.txt", "n9.hypnogram.txt"):
        (tmp_path / name).write_text("N2\n" * 20)
    (tmp_path / "expected.csv").write_text("record,parma_cap_rate_pct\nn1,20\n")
    (tmp_path / "ages.csv").write_text("subject;age\nn1;54\n")
    (tmp_path / "README.txt").write_text("Scored in 2024.")
    (tmp_path / "figure.png").write_bytes(b"\x89PNG")
    (tmp_path / "n2.txt").write_bytes(b"")
    (tmp_path / "n3.edf").write_bytes(bytes(range(256)))
    for name in ("study.xlsx", "study.csv", "study.csv"):
        result = run("stats", tmp_path, "-o", tmp_path / name)
    rows = rows_in(tmp_path / "study.csv")
    assert [(row["night"], row["status"], row["cap_rate_pct"]) for row in rows] == [
        ("n1", "ok", "20"),
        ("n2", "failed", ""),
        ("n3", "failed", ""),
    ]
    assert "empty" in rows[1]["message"]
    assert result.status == 2
    assert all(name in result.err for name in ("n9.hypnogram.txt", "ages.csv"))


def test_named_files_each_get_a_row(run, tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        score(tmp_path / folder / "n1.csv", 4)
    files = [tmp_path / name for name in ("b/n1.csv", "a/n1.csv", "a/n1.csv", "gone.txt")]
    run("stats", *files, "-o", tmp_path / "study.csv")
    assert [(row["night"], row["status"]) for row in rows_in(tmp_path / "study.csv")] == [
        ("b/n1.csv", "ok"),
        ("a/n1.csv", "ok"),
        ("gone", "failed"),
    ]


def test_a_night_comes_from_its_review_else_from_its_scoring(nights, night):
    folder, onsets = night.parent, (0, 30, 60, 90)
    shutil.copy(night, folder / "bare.edf")
    found = nights(folder)
    assert [(row["state"], row["source"]) for row in found.values()] == [
        ("not scored", "bare.edf"),
        ("complete", "night.truth.csv"),
    ]
    # Opening a night proposes phases. That alone must not displace the scoring.
    review(night, "anna", [proposal(onset, 5) for onset in onsets])
    row = nights(folder)["night"]
    assert (row["source"], row["agreement_other"]) == ("night.truth.csv", "review by anna")
    flagged = replace(phase(0, 5), flagged=True)
    review(night, "zoe", [flagged, proposal(30, 5), proposal(60, 5)], seen_ms=150_000)
    row = nights(folder)["night"]
    assert (row["reviewer"], row["state"], row["flags"]) == ("zoe", "in progress", 1)
    assert (row["cap_rate_pct"], row["nrem_seen_pct"]) == (10, 25)
    assert row["agreement_reference"] == "night.truth.csv"
    assert row["agreement_other_is_complete"] is False


def test_two_reviews_are_compared_and_one_can_be_asked_for(nights, night):
    review(night, "zoe", [phase(30 * n, 5) for n in range(3)], seen_ms=600_000)
    review(night, "ben", [phase(30 * n, 5) for n in range(5)], 150_000, Estimate(31, 25, 37, 40))
    row = nights(night.parent)["night"]
    assert (row["reviewer"], row["state"], row["estimate_high_pct"]) == (
        "ben",
        "guided estimate",
        37,
    )
    assert (row["agreement_reference"], row["agreement_f1"]) == ("review by zoe", 0.75)
    row = nights(night.parent, "--reviewer", "Zoe")["night"]
    assert (row["reviewer"], row["state"], row["cap_rate_pct"]) == ("zoe", "complete", 10)


def test_leaving_out_proposals_does_not_make_a_review_complete(nights, night):
    review(night, "zoe", [phase(0, 5), proposal(30, 5)], seen_ms=600_000)
    assert nights(night.parent, "--accepted-only")["night"]["state"] == "in progress"


def test_a_recordings_own_phases_are_not_credited_to_whoever_opened_it(run, nights, night):
    review(night, "zoe", [phase(0, 5)])
    (copies := night.with_name("copies")).mkdir()
    assert run("export", night, "--with-signals", "-o", copies / "p7.edf").status == 0
    before = nights(copies)["p7"]
    review(copies / "p7.edf", "anna", [])
    after = nights(copies)["p7"]
    assert (after["source"], after["reviewer"]) == ("p7.edf", None)
    assert after == before


def test_a_renamed_recording_and_its_review_are_one_night(nights, night):
    review(night, "zoe", [phase(0, 5)])
    for side_file in ("night.truth.csv", "night.stages.txt"):
        night.with_name(side_file).unlink()
    night.rename(night.with_name("p7.edf"))
    assert [(name, row["reviewer"]) for name, row in nights(night.parent).items()] == [
        ("p7", "zoe")
    ]


def test_an_unreadable_review_is_not_passed_over_for_the_scoring(run, night):
    night.with_name("night.edf.capreview.zoe.jsonl").write_text(
        '{"format":"capviewer-review","version":99}\n'
    )
    run("stats", night.parent, "-o", night.with_name("study.csv"))
    (row,) = rows_in(night.with_name("study.csv"))
    assert row["status"] == "failed"
    assert "version 99" in row["message"]


def test_agreement_with_a_second_folder_and_its_plot(run, tmp_path, qapp):
    for folder, cycles in (("own", (6, 8, 10, 3)), ("expert", (4, 8, 12))):
        (tmp_path / folder).mkdir()
        for number, count in enumerate(cycles):
            score(tmp_path / folder / f"n{number}.csv", count)
    plot = tmp_path / "plot.png"
    command = "stats", tmp_path / "own", "--reference", tmp_path / "expert", "--plot", plot
    found = run(*command, "--json").json
    assert [row["agreement_reference_cap_rate_pct"] for row in found["nights"]] == [
        20,
        40,
        60,
        None,
    ]
    assert "no night named n3" in found["nights"][3]["message"]
    assert [
        found["bland_altman"][key] for key in ("bias", "upper_limit", "slope")
    ] == pytest.approx([0, 19.6, 0.5])
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "limits of agreement −19.6 to +19.6" in run(*command).out
    assert "No night has two scorings" in run("stats", tmp_path / "own", "--plot", plot).err
    plot.write_bytes(b"\x89PNG of someone's own")
    assert "--overwrite" in run(*command).err and plot.read_bytes().endswith(b"own")


def test_users_text_stays_text(run, tmp_path):
    score(tmp_path / "=1+1.csv", 4)
    for name in ("study.csv", "study.xlsx"):
        run("stats", tmp_path, "-o", tmp_path / name)
    assert rows_in(tmp_path / "study.csv")[0]["night"] == "'=1+1"
    header, row = openpyxl.load_workbook(tmp_path / "study.xlsx").active.rows
    cells = {name.value: cell for name, cell in zip(header, row, strict=True)}
    assert (cells["night"].value, cells["night"].data_type) == ("=1+1", "s")
    assert cells["cap_rate_pct"].value == 20


def test_the_table_replaces_neither_a_scoring_nor_a_labs_own_table(run, tmp_path):
    scoring, ages = score(tmp_path / "n1.csv", 4), tmp_path / "ages.csv"
    ages.write_text("subject,age,sex\nn1,54,f\n")
    before = scoring.read_bytes(), ages.read_bytes()
    assert "never overwritten" in run("stats", tmp_path, "-o", scoring, "--overwrite").err
    assert "--overwrite" in run("stats", tmp_path, "-o", ages).err
    assert (scoring.read_bytes(), ages.read_bytes()) == before


def test_lights_are_taken_from_the_scoring_or_from_flags(run, nights, tmp_path):
    path = score(tmp_path / "n1.csv", 4, events=[(30, 0, "Lights off"), (330, 0, "Lights on")])

    def rate(*flags):
        return run("stats", path, *flags, "--json").json["cap_rate_pct"]

    assert (rate(), rate("--lights"), rate("--lights", "--lights-on", "0:03")) == (20, 30, 60)
    assert rate("--lights-on", 240) == 50
    assert "must come after" in run("stats", path, "--lights", "--lights-on", 10).err
    score(tmp_path / "n2.csv", 4)
    lit, unlit = nights(tmp_path, "--lights").values()
    assert (lit["lights_off_s"], unlit["lights_off_s"]) == (30, None)
    assert "the whole night is analysed" in unlit["message"]


def test_the_python_function_gives_the_commands_rows(run, tmp_path):
    score(tmp_path / "n1.csv", 4)
    (tmp_path / "n2.txt").write_bytes(b"")
    with pytest.warns(UserWarning, match="n2.txt: the file is empty"):
        rows = study_table(tmp_path, rules="strict", lights_on=240)
    printed = run("stats", tmp_path, "--json", "--rules", "strict", "--lights-on", 240).out
    assert rows == json.loads(printed)["nights"]
    assert rows[0]["cap_rate_pct"] == 50
