import csv
import shutil
import subprocess
import sys

import h5py
import pytest

from capviewer.formats.registry import read_recording, read_scoring
from capviewer.review import edits
from capviewer.review.records import JournalHeader
from capviewer.review.state import EditKind
from capviewer.workflow.review_files import begin_review
from tests.phases import proposal


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def reviewed(night):
    """One phase accepted, one rejected, one unreviewed."""
    recording = read_recording(night)
    review = begin_review(recording, JournalHeader.of(recording, "anna"))
    phases = [proposal(600, 5), proposal(620, 6, "A2"), proposal(640, 7, "A3")]
    for edit in (
        lambda: edits.propose(review.state, phases, EditKind.DETECT, {}),
        lambda: edits.accept(review.state, phases[0]),
        lambda: edits.reject(phases[1]),
    ):
        review.commit(edit())
    review.close()
    return night


def test_info_has_the_keys_of_the_contract(run, night):
    facts = run("info", night, "--json").json
    assert (facts["duration_s"], facts["gaps"], facts["warnings"]) == (2400, [], [])
    assert facts["channels"][0].items() >= {"label": "Fp2-F4", "rate_hz": 128, "unit": "uV"}.items()
    assert list(facts["stage_s"]) == ["W", "N1", "N2", "N3", "N4", "R", "MT", "?"]
    assert sum(facts["stage_s"].values()) == 2400
    assert "C4-A1" in run("info", night).out


def test_detect_writes_the_contracts_columns_and_names_its_channel(run, night, tmp_path):
    result = run("detect", night, "-o", tmp_path / "out.csv")
    rows = rows_of(tmp_path / "out.csv")
    assert f"{len(rows)} unreviewed A-phases on C4-A1" in result.out
    assert ",".join(rows[0]) == (
        "onset_s,duration_s,subtype,status,confidence,stage,clock_time,sequence,"
        "in_bulk,comment,flag,review_state"
    )
    stages = night.with_suffix(".stages.txt")
    found = run(
        "compare",
        night.with_suffix(".truth.csv"),
        tmp_path / "out.csv",
        "--stages",
        stages,
        "--json",
    ).json
    assert all(
        0.3 < found[key] < 1
        for key in ("sensitivity", "specificity", "accuracy", "f1", "kappa", "event_f1")
    )


def test_stats_says_whether_unreviewed_phases_count(run, reviewed):
    assert run("stats", reviewed).out.startswith("Includes 1 unreviewed phase of 2.")
    found = run("stats", reviewed, "--accepted-only", "--rules", "strict", "--json").json
    assert (found["phases"], found["unreviewed"], found["rules"]) == (1, 0, "strict")


def test_stats_without_stages_has_no_cap_rate(run, night):
    result = run("stats", night.with_suffix(".truth.csv"), "--json")
    assert result.json["cap_rate_pct"] is None
    assert "--stages" in result.err


@pytest.mark.parametrize(
    ("flags", "statuses"),
    [
        ((), ["accepted", "proposed"]),
        (("--accepted-only",), ["accepted"]),
        (("--include-rejected",), ["accepted", "rejected", "proposed"]),
    ],
)
@pytest.mark.parametrize("name", ["out.csv", "out.edf"])
def test_export_writes_a_recordings_review(run, reviewed, tmp_path, name, flags, statuses):
    result = run("export", reviewed, "-o", tmp_path / name, *flags)
    assert [phase.status for phase in read_scoring(tmp_path / name).phases] == statuses
    assert "1 unreviewed phase" in result.err


def test_export_with_signals_is_a_recording_that_stats_reads(run, reviewed, tmp_path):
    run("export", reviewed, "--with-signals", "-o", tmp_path / "copy.edf")
    copied, own = (run("stats", path, "--json").json for path in (tmp_path / "copy.edf", reviewed))
    assert copied == own


def test_descriptors_are_written_as_csv_or_hdf5(run, night, tmp_path):
    for name in ("d.csv", "d.h5"):
        assert run("descriptors", night, "--set", "seven", "-o", tmp_path / name).status == 0
    rows = rows_of(tmp_path / "d.csv")
    with h5py.File(tmp_path / "d.h5") as file:
        assert (len(rows), file.attrs["channel"]) == (2400, "C4-A1")


def test_a_cohort_goes_on_past_a_bad_file_and_skips_what_is_finished(run, night, home):
    shutil.copy(night, night.with_name("=night10.edf"))
    night.with_name("broken.edf").write_bytes(b"0       nonsense")
    first = run("detect", night.parent, "-o", home / "out")
    assert first.status == 2
    assert "broken.edf failed" in first.err
    summary = rows_of(home / "out" / "summary.csv")
    assert [(r["recording"], r["status"]) for r in summary] == [
        ("'=night10.edf", "ok"), ("broken.edf", "failed"), ("night.edf", "ok"),
    ]  # fmt: skip
    assert int(summary[2]["phases"]) == len(rows_of(home / "out" / "night.cap.csv"))

    night.with_name("broken.edf").unlink()
    night.with_suffix(".stages.txt").write_text("N2\n" * 80)
    second = run("detect", night.parent, "-o", home / "out")
    assert (second.status, ["skipped" in line for line in second.out.splitlines()[:2]]) == (
        0,
        [True, False],
    )
    assert rows_of(home / "out" / "summary.csv")[0] == summary[0]


def test_train_detect_with_the_model_and_evaluate(run, night, home):
    assert run("simulate", night.with_name("b.edf"), "--hours", 0.5, "--rate", 100).status == 0
    assert run("train", night.parent, "--method", "lda", "-o", home / "lda.h5").status == 0
    detected = run("detect", night, "--model", home / "lda.h5", "-o", home / "out.csv")
    assert "Trained on simulated EEG" in detected.err
    assert rows_of(home / "out.csv")
    assert "lda" in run("info", home / "lda.h5").out
    assert "simulated" in run("evaluate", night.parent, "--method", "lda").out.lower()


def test_an_unfinished_review_is_not_trained_on(run, reviewed, home):
    reviewed.with_suffix(".truth.csv").unlink()
    result = run("train", reviewed.parent, "--method", "lda", "-o", home / "lda.h5")
    assert result.status == 2
    assert "covers only 1 % of NREM" in result.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("info missing.edf", "missing.edf"),
        ("missing.edf", "no such file"),
        ("detect night.edf -o night.edf", "never overwritten"),
        ("detect night.edf -o out.pdf", ".csv or .edf"),
        ("detect night.edf --channel Oz-Cz -o out.csv", "no channel Oz-Cz"),
        ("detect night.edf --method lda -o out.csv", "capviewer train"),
        ("detect night.edf --stages night.truth.csv -o out.csv", "no sleep stages"),
        ("detect night.edf --unit C4-A1=kg -o out.csv", "'kg'"),
        ("detect night.edf -o nowhere/out.csv", "nowhere"),
        ("export night.edf -o out.csv", "no review"),
        ("export night.truth.csv -o night.truth.csv", "never overwritten"),
        ("export night.truth.csv --with-signals -o out.edf", "needs the recording"),
        ("report night.truth.csv -o out.pdf", "made from the recording"),
        ("stats numbers.txt", "--stage-codes"),
    ],
)
def test_bad_input_gets_one_message_with_its_cause_and_status_2(
    run, night, monkeypatch, arguments, cause
):
    monkeypatch.chdir(night.parent)
    night.with_name("numbers.txt").write_text("0\n1\n2\n4\n")
    before = {path: path.read_bytes() for path in night.parent.iterdir()}
    result = run(*arguments.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err
    assert {path: path.read_bytes() for path in night.parent.iterdir()} == before


@pytest.mark.parametrize("arguments", ["--help", "stats night.truth.csv --stages night.stages.txt"])
def test_help_and_stats_import_nothing_heavy(night, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "capviewer", *arguments.split()]
    done = subprocess.run(command, cwd=night.parent, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "capviewer.errors" in imported
    assert not imported & {"PySide6", "scipy.signal", "sklearn", "mne"}


def test_bare_seconds_against_a_clocked_file_are_warned_of_and_can_be_offset(run, tmp_path):
    bare, clocked = tmp_path / "bare.csv", tmp_path / "clocked.csv"
    bare.write_text("onset_s,duration_s,subtype\n110,5,A1\n")
    clocked.write_text("time,duration,event\n23:00:00,30,N2\n23:00:10,5,MCAP-A1\n")
    for arguments in (("compare", clocked, bare), ("stats", bare, "--stages", clocked)):
        assert "taken to begin at 23:00:00" in run(*arguments).err
    placed = run("compare", bare, clocked, "--offset", 100, "--json")
    assert (placed.json["kappa"], placed.err) == (1, "")
