"""What each command may replace, by what the file holds."""

import csv
import os
import shutil
from pathlib import Path

import h5py
import mne
import numpy as np
import pybv
import pytest

from capviewer.formats.registry import read_scoring
from capviewer.review import edits
from tests.commands import PROPOSALS, accept, refused, reviewing, run, works
from tests.formats.builders import edf_bytes, signal, timed, written

NEVER = "never overwritten"


@pytest.fixture(scope="module")
def short_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short")
    works("simulate", folder / "n.edf", "--hours", 0.1, "--channels", 1, "--rate", 100)
    return folder


@pytest.fixture
def n(short_night, tmp_path, monkeypatch):
    """n.edf, n.stages.txt and n.truth.csv, in the current folder."""
    shutil.copytree(short_night, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "n.edf"


def link(target, name):
    try:
        Path(name).symlink_to(target)
    except OSError:
        pytest.skip("this account may not make symbolic links")
    if not Path(name).is_symlink():
        pytest.skip("Wine makes no symbolic links")


WRITERS = {
    "export": ("export n.truth.csv -o", ".edf"),
    "export CSV": ("export n.truth.csv -o", ".csv"),
    "copy": ("export n.edf --with-signals -o", ".edf"),
    "detect": ("detect n.edf -o", ".edf"),
    "summary": ("detect n.edf n.edf -o", ".csv"),
    "descriptors": ("descriptors n.edf -o", ".h5"),
    "report": ("report n.edf -o", ".pdf"),
    "train": ("train . --method lda -o", ".h5"),
    "study": ("stats . -o", ".xlsx"),
    "simulate": ("simulate --hours 0.1", ".edf"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("held", ["recording", "review"])
def test_no_writer_replaces_a_recording_or_a_review_under_any_name(n, writer, held):
    command, suffix = WRITERS[writer]
    journal = accept(n, 0, 1, 2)
    n.with_name("elsewhere").mkdir()
    content = edf_bytes() if held == "recording" else journal.read_bytes()
    target = written(n.with_name("elsewhere"), content, f"target{suffix}")
    assert NEVER in refused(target, *command.split(), target, "--overwrite")


@pytest.mark.parametrize(
    "content",
    [
        edf_bytes(),
        edf_bytes(bdf=True),
        edf_bytes(lists={0: timed(0, 5, "MCAP-A1 auto")}),
        edf_bytes([signal("SpO2", 1)], lists={0: timed(0, 30, "Sleep stage W")}),
        edf_bytes()[:700],
        edf_bytes()[:100],
        edf_bytes(count="?"),
        b"garbage!" + edf_bytes()[8:],
        bytes(512) + edf_bytes()[512:],
    ],
    ids=["EDF", "BDF", "annotated", "SpO2", "cut", "header cut", "count", "version", "zeroed"],
)
def test_a_recording_is_kept_even_if_it_is_damaged(n, content):
    target = written(n.parent, content, "b.edf")
    assert NEVER in refused(target, "export", "n.truth.csv", "-o", target)
    assert NEVER in refused(target, "export", "n.truth.csv", "-o", target, "--overwrite")


def test_a_review_is_not_exported_over_its_recording(n):
    assert NEVER in refused(n, "export", accept(n, 0), "-o", n)


def test_a_review_with_a_damaged_first_line_is_still_one(n):
    target = written(n.parent, b"?" * 40 + accept(n, 0).read_bytes()[40:], "old.csv")
    assert NEVER in refused(target, "detect", n, "-o", target, "--overwrite")


@pytest.mark.parametrize("part", ["b.eeg", "b.vhdr", "b.vmrk", "b_raw.fif"])
@pytest.mark.parametrize("how", ["symbolic link", "hard link", "copy"])
def test_other_formats_and_their_companions_are_kept(n, part, how):
    data = np.random.default_rng(0).normal(0, 2e-5, (1, 1000))
    pybv.write_brainvision(
        data=data, sfreq=100, ch_names=["Cz"], fname_base="b", folder_out=n.parent
    )
    raw = mne.io.RawArray(data, mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    raw.save("b_raw.fif", verbose="error")
    target = n.with_name("out.csv")
    {"symbolic link": link, "hard link": os.link, "copy": shutil.copy}[how](part, target)
    assert NEVER in refused(target, "export", "n.truth.csv", "-o", target, "--overwrite")


def test_brainvision_samples_are_kept_when_they_are_text(n):
    written(n.parent, "Brain Vision Data Exchange Header File\r\nDataFile=b.csv\r\n", "b.vhdr")
    target = written(n.parent, "1.5 2.5\n" * 100, "b.csv")
    assert NEVER in refused(target, "export", "n.truth.csv", "-o", target, "--overwrite")


def test_eeg_in_an_hdf5_file_is_kept(n):
    with h5py.File("dreem.h5", "w") as file:
        file["eeg"] = np.zeros(100_000)
    assert NEVER in refused(n, "descriptors", n, "-o", "dreem.h5", "--overwrite")


def test_an_input_is_refused_by_any_route(n):
    os.link("n.truth.csv", "link.csv")
    n.with_name("folder").mkdir()
    for name in ("n.truth.csv", "folder/../n.truth.csv", "link.csv"):
        assert "an input" in refused(n, "export", "n.truth.csv", "-o", name, "--overwrite")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("expert.csv", "onset_s,duration_s,subtype\n10,5,A1\n"),
        ("stages.csv", "stage\nW\nN1\nN2\n"),
        ("codes.csv", "0\n1\n2\n"),
        ("patients.csv", "name,born\nLi,1961\n"),
        ("expert.edf", edf_bytes([], 1, {0: timed(10, 5, "MCAP-A1")})),
        ("others.edf", edf_bytes([], 1, {0: timed(10, 5, "MCAP-A1 auto")})),
        ("stages.edf", edf_bytes([], 1, {0: timed(0, 30, "Sleep stage W")})),
    ],
    ids=lambda value: value if "." in str(value)[:10] else "",
)
def test_a_file_from_elsewhere_needs_overwrite(n, name, content):
    target = written(n.parent, content, name)
    for command in (("detect", n), ("export", "n.truth.csv")):
        assert "--overwrite" in refused(target, *command, "-o", target)
    works("detect", n, "-o", target, "--overwrite")
    assert {phase.status for phase in read_scoring(target).phases} == {"proposed"}


@pytest.mark.parametrize("name", ["out.csv", "out.edf"])
def test_proposals_do_not_replace_reviewed_phases(n, name):
    works("detect", n, "-o", "proposals.csv")
    accept(n, 0)
    works("export", n, "-o", name)
    accept(n, 2, reviewer="ben")
    for command in (("detect", n), ("export", "proposals.csv"), ("export", n, "--reviewer", "ben")):
        assert "reviewed A-phases" in refused(n, *command, "-o", name)
    works("detect", n, "-o", name, "--overwrite")


def test_proposals_do_not_replace_a_stage_file_that_we_exported(n):
    works("export", written(n.parent, "W\nN2\nN3\n", "other.txt"), "-o", "other.edf")
    assert "stages" in refused(n, "detect", n, "-o", "other.edf")
    works("export", "n.stages.txt", "-o", "n.stages.edf")
    Path("n.stages.txt").unlink()
    assert "an input" in refused(n, "detect", n, "-o", "n.stages.edf")


def test_an_export_that_was_worked_on_in_a_spreadsheet_is_kept(n):
    works("detect", n, "-o", "out.csv")
    lines = Path("out.csv").read_text().splitlines()
    for text in ("\n".join(lines).replace("proposed", "accepted", 1), ",my note\n".join(lines)):
        Path("out.csv").write_text(text)
        assert "--overwrite" in refused(n, "detect", n, "-o", "out.csv")


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ("detect n.edf -o out.csv", "--sensitivity 0.9"),
        ("detect n.edf -o out.edf", "--sensitivity 0.9"),
        ("detect n.edf -o n.scored.edf", "--sensitivity 0.9"),
        ("detect . -o out", "--sensitivity 0.9"),
        ("descriptors n.edf -o out.csv --set nine", "--set seven"),
        ("descriptors n.edf -o out.h5", "--set seven"),
        ("export n.truth.csv -o out.edf", "--stages n.stages.txt"),
        ("export n.stages.txt -o out.edf", "--epoch 20"),
        ("report n.edf -o out.pdf", "--anonymise"),
        ("simulate n.edf --hours 0.1 --channels 1 --rate 100", "--seed 4"),
    ],
)
def test_a_command_runs_again_over_its_own_output(n, first, then):
    works(*first.split())
    works(*first.split(), *then.split())


@pytest.mark.parametrize(
    "output", ["out.csv", "n.csv", "n.edf.capreview.anna.csv", "out.edf", "out.edf --with-signals"]
)
def test_a_review_that_has_moved_on_is_exported_again(n, output):
    command = "export", n, "-o", *output.split()
    accept(n, 0)
    works(*command)
    with reviewing(n) as review:
        review.undo()
    works(*command)
    with reviewing(n) as review:
        review.commit(edits.reject(PROPOSALS[1]))
        review.commit(edits.accept(review.state, PROPOSALS[2]))
    works(*command)
    assert [p.status for p in read_scoring(Path(command[3])).phases] == ["proposed", "accepted"]


def test_a_copy_replaces_only_our_copy_of_the_same_recording(n):
    accept(n, 0)
    shutil.copy(n, "backup.edf")
    works("export", n, "--with-signals", "-o", "copy.edf")
    works("export", n, "--with-signals", "--anonymise", "-o", "copy.edf")
    other = bytearray(Path("copy.edf").read_bytes())
    other[768] ^= 1
    written(n.parent, bytes(other), "other.edf")
    for command in (
        "export n.edf --with-signals -o backup.edf",
        "export n.edf --with-signals -o other.edf",
        "export copy.edf --with-signals -o n.edf",
        "export n.edf -o copy.edf",
        "simulate copy.edf --hours 0.1",
    ):
        assert NEVER in refused(n, *command.split(), "--overwrite")


def test_simulate_keeps_side_files_that_it_did_not_write(n):
    command = "simulate", n, "--hours", 0.1, "--channels", 1, "--rate", 100, "--seed", 1
    Path("n.stages.txt").write_text("N2\n" * 12)
    assert "n.stages.txt" in refused(n, *command)
    works(*command, "--overwrite")
    n.unlink()
    works(*command)
    Path("n.truth.csv").write_text("onset_s,duration_s,subtype\n10,5,A1\n")
    assert "n.truth.csv" in refused(n, *command)


def test_what_release_1_wrote_is_known_as_our_own(tmp_path):
    shutil.copytree(Path(__file__).with_name("release1_outputs"), tmp_path, dirs_exist_ok=True)
    night = written(tmp_path, edf_bytes(held=60, lists={0: timed(1, 5, "MCAP-A1")}))
    works("export", night, "-o", tmp_path / "export.csv")
    works("export", night, "-o", tmp_path / "export.edf")
    works("export", night, "--with-signals", "-o", tmp_path / "copy.edf")
    works("simulate", tmp_path / "simulated.edf", "--hours", 0.02, "--channels", 1, "--seed", 1)


def test_a_refusal_comes_before_the_long_work(n, monkeypatch):
    def too_late(*arguments, **keywords):
        raise AssertionError("the EEG was read")

    monkeypatch.setattr("capviewer.detect.inputs.read_for_analysis", too_late)
    target = written(n.parent, "name,born\nLi,1961\n", "patients.csv")
    for command in (("detect", n), ("detect", "."), ("descriptors", n)):
        assert "--overwrite" in refused(target, *command, "-o", target)
    assert "nowhere" in refused(n, "detect", n, "-o", "nowhere/out.csv")


def summary_of(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("earlier_run", [False, True])
def test_a_cohort_keeps_reviewed_phases(n, earlier_run):
    out = n.with_name("out")
    out.mkdir()
    if earlier_run:
        works("detect", ".", "-o", out)
    accept(n, 0)
    works("export", n, "-o", out / "n.cap.csv")
    reviewed = (out / "n.cap.csv").read_bytes()
    result = run("detect", ".", "-o", out, "--sensitivity", 0.6)
    assert (result.status, (out / "n.cap.csv").read_bytes()) == (2, reviewed)
    assert "reviewed A-phases" in summary_of(out)[0]["message"]
    works("detect", ".", "-o", out, "--overwrite")
    assert (out / "n.cap.csv").read_bytes() != reviewed


def test_a_night_of_another_folder_is_not_taken_as_done(n):
    for seed, name in enumerate(("a", "b")):
        Path(name).mkdir()
        works("simulate", f"{name}/n.edf", "--hours", 0.1, "--rate", 100, "--seed", seed)
        for side_file in ("n.stages.txt", "n.truth.csv"):
            Path(name, side_file).unlink()
        os.utime(f"{name}/n.edf", (1e9, 1e9))
    works("detect", "a", "-o", "out")
    assert "skipped" in works("detect", "a", "-o", "out").out
    first = Path("out/n.cap.csv").read_bytes()
    assert "another night" in run("detect", "b", "-o", "out").err
    assert Path("out/n.cap.csv").read_bytes() == first
    assert "skipped" not in works("detect", "b", "-o", "out", "--overwrite").out
    works("detect", "b/n.edf", "-o", "b.csv")
    assert Path("out/n.cap.csv").read_bytes() == Path("b.csv").read_bytes()
