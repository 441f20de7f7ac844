"""Bad channels and bad stretches, wherever a recording's files state them."""

import mne
import numpy as np
import pytest

import capviewer
from capviewer.formats.mne_raw import recording_from_raw
from capviewer.formats.registry import read_recording
from capviewer.formats.sidecars import files_of
from tests.commands import works
from tests.formats.builders import edf_bytes, signal, timed, written
from tests.recorded import small_night

SPANS = ((10_000, 15_000, "BAD_artifact", ()), (20_000, 22_000, "bad_pop", (1,)))


def marked_raw():
    info = mne.create_info(["C4-A1", "C3-A2"], 100, "eeg")
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 3e-5, (2, 6000)), info, first_samp=700)
    raw.info["bads"] = ["C4-A1"]
    texts = ["BAD_artifact", "bad_pop", "BAD boundary", "Bad airflow"]
    channels = [(), ("C3-A2",), (), ()]
    return raw.set_annotations(
        mne.Annotations([10, 20, 30, 40], [5, 2, 0, 3], texts, None, channels)
    )


@pytest.mark.parametrize("saved", [False, True])
def test_what_mne_marks_as_bad(tmp_path, saved):
    with mne.use_log_level("error"):
        raw = marked_raw()
        raw.save(tmp_path / "night_raw.fif")
    recording = read_recording(tmp_path / "night_raw.fif") if saved else recording_from_raw(raw)
    assert [channel.marked_bad for channel in recording.channels] == [True, False]
    assert recording.bad_spans == SPANS


def test_annotations_without_their_raw_leave_out_what_is_bad_on_all_channels():
    with mne.use_log_level("error"):
        annotations = marked_raw().annotations
    annotations.append(50, 4, "MCAP-A1")
    assert capviewer.cap_parameters(annotations, ["N2"] * 3)["unscorable_s"] == 5


def test_marks_in_a_stage_file_are_not_passed_over_in_silence(tmp_path):
    night, phases = (
        small_night(tmp_path),
        written(tmp_path, "onset,duration,label\n99,5,A1", "p.csv"),
    )
    with (stages := night.with_suffix(".stages.csv")).open("a") as file:
        file.write("\n200,90,BAD_movement")
    assert "marks 0:01:30 as bad" in works("info", night).err
    assert "marks 0:01:30 as bad" in works("stats", phases, "--stages", stages).err


def test_the_same_marks_in_edf(tmp_path):
    texts = [(10, 5, "BAD_artifact"), (20, 2, "bad_pop@@C3-A2"), (25, 2, "BAD_pop@@Dropped")]
    lists = {0: b"".join(timed(*text) for text in texts)}
    night = written(tmp_path, edf_bytes([signal(), signal("C3-A2")], held=30, lists=lists))
    assert read_recording(night).bad_spans == SPANS


def test_a_bids_table_names_bad_channels_and_references(tmp_path):
    folder = tmp_path / "sub-1" / "eeg"
    folder.mkdir(parents=True)
    night = written(folder, edf_bytes([signal("C4"), signal("C3")]), "sub-1_task-sleep_eeg.edf")
    rows = "name\ttype\treference\tstatus\r\nC3\tEEG\tM2\tgood\r\nC4\tEEG\tn/a\tbad\r\n"
    written(folder, rows.replace("good", "bad"), "sub-1_task-nap_channels.tsv")
    table = written(folder.parent, rows, "sub-1_channels.tsv")
    channels = read_recording(night).channels
    assert [(c.marked_bad, c.reference) for c in channels] == [(True, None), (False, "M2")]
    assert files_of(night) == [night, table]
