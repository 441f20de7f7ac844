import csv
import json
import os

import numpy as np
import pytest

from capviewer.workflow.night_files import NightFiles, digest_of, stamp_of
from tests.commands import run, works
from tests.detect.nights import background
from tests.signals.faults import RATE, SECONDS, sleep


def brainvision(folder, samples):
    folder.mkdir(exist_ok=True)
    (folder / "n1.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=n1.eeg\n"
        "MarkerFile=n1.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        f"SamplingInterval={1e6 / RATE}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=C4-A1,,1,uV\n"
    )
    (folder / "n1.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n[Marker Infos]\n"
    )
    (folder / "n1.stages.txt").write_text("N2\n" * (SECONDS // 30))
    samples.astype("<f4").tofile(folder / "n1.eeg")
    return folder / "n1.vhdr"


def summary_row(out):
    (row,) = csv.DictReader((out / "summary.csv").read_text("utf-8-sig").splitlines())
    return row


@pytest.fixture
def header(tmp_path):
    return brainvision(tmp_path / "nights", sleep())


def test_a_batch_does_a_night_again_whose_samples_were_replaced(header, tmp_path):
    batch = "detect", header.parent, "-o", tmp_path / "out"
    works(*batch)
    assert float(summary_row(tmp_path / "out")["cap_rate_pct"]) > 80
    assert "skipped" in works(*batch).out
    background(SECONDS, RATE).astype("<f4").tofile(header.with_suffix(".eeg"))
    assert "skipped" not in works(*batch).out
    assert float(summary_row(tmp_path / "out")["cap_rate_pct"]) < 30


def test_proposals_of_another_night_of_that_name_are_replaced_only_on_request(header, tmp_path):
    other, out = brainvision(tmp_path / "other", sleep(seed=1)), tmp_path / "out"
    works("detect", header.parent, "-o", out)
    before = (out / "n1.cap.csv").read_bytes()
    assert "--overwrite" in run("detect", other.parent, "-o", out).err
    assert (out / "n1.cap.csv").read_bytes() == before
    works("detect", other.parent, "-o", out, "--overwrite")
    assert (out / "n1.cap.csv").read_bytes() != before


def test_an_earlier_detectors_proposals_are_made_again_with_a_word(header, tmp_path):
    batch = "detect", header.parent, "-o", tmp_path / "out"
    works(*batch)
    receipt = tmp_path / "out" / ".n1.cap.json"
    receipt.write_text(json.dumps(json.loads(receipt.read_text()) | {"version": 2}))
    again = works(*batch)
    assert "skipped" not in again.out
    assert "earlier release's detector" in again.err
    assert "earlier release's detector" not in works(*batch).err


def test_a_night_whose_record_was_lost_is_not_finished(header, tmp_path):
    batch = "detect", header.parent, "-o", tmp_path / "out"
    works(*batch)
    (tmp_path / "out" / "n1.cap.json").unlink()
    assert "skipped" not in works(*batch).out


def test_an_anonymised_summary_names_a_night_by_its_code(header, tmp_path):
    works("detect", header.parent, "-o", tmp_path / "plain")
    works("detect", header.parent, "-o", tmp_path / "coded", "--anonymise")
    plain, coded = summary_row(tmp_path / "plain"), summary_row(tmp_path / "coded")
    assert coded["recording"] == plain["night_code"]
    assert coded["cap_rate_pct"] == plain["cap_rate_pct"]
    assert "n1" not in ",".join(coded.values())


@pytest.mark.parametrize("suffix", [".eeg", ".vmrk", ".vhdr"])
def test_the_list_of_nights_and_a_batch_both_see_each_part_change(header, suffix):
    night = NightFiles("n1", header)
    stamp, digest = stamp_of(night), digest_of([header])
    with header.with_suffix(suffix).open("ab") as part:
        part.write(b"\n")
    assert stamp_of(night) != stamp
    assert digest_of([header]) != digest


def test_a_copy_that_keeps_size_and_date_is_told_by_its_bytes(header):
    samples, digest = header.with_suffix(".eeg"), digest_of([header])
    before, changed = samples.stat(), np.fromfile(samples, "<f4")
    changed[-100:] = 0
    changed.tofile(samples)
    os.utime(samples, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert digest_of([header]) != digest
