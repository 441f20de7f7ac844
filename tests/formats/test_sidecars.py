"""BIDS names of scorings, and the files that make up a recording."""

import pytest

from capviewer.formats.sidecars import files_of, find_stage_files
from capviewer.workflow.night import open_night
from tests.formats.builders import edf_bytes, stages, written


@pytest.mark.parametrize(
    ("recording", "scoring", "found"),
    [
        ("task-sleep", "task-sleep_acq-scoring_events.tsv", True),
        ("task-sleep_run-2", "task-sleep_acq-staging_run-2_events.tsv", True),
        ("task-sleep_acq-psg", "task-sleep_acq-scoring_events.tsv", True),
        ("task-sleep_acq-psg", "task-sleep_events.tsv", True),
        ("task-sleep", "task-sleep_desc-manual_hypnogram.csv", True),
        ("task-sleep_acq-psg", "task-sleep_acq-headband_events.tsv", False),
        ("task-sleep_run-2", "task-sleep_acq-scoring_run-1_events.tsv", False),
        ("ses-2_task-sleep", "task-sleep_acq-scoring_events.tsv", False),
        ("task-sleep", "task-nap_acq-scoring_events.tsv", False),
        ("task-sleep", "task-sleep_acq-scoring_channels.tsv", False),
        ("task-sleep", "task-sleep_acq-scoring_events.json", False),
    ],
)
def test_a_bids_scoring_belongs_to_the_same_session_task_and_run(
    tmp_path, recording, scoring, found
):
    path = written(tmp_path, "{}", f"sub-01_{scoring}")
    assert find_stage_files(tmp_path / f"sub-01_{recording}_eeg.edf") == [path] * found


def test_the_scoring_is_taken_before_the_recordings_own_events(tmp_path):
    night = written(tmp_path, edf_bytes(held=90), "sub-01_task-sleep_eeg.edf")
    written(tmp_path, "onset\tduration\ttrial_type\n2\t0\tAwake", "sub-01_task-sleep_events.tsv")
    rows = "onset\tduration\tstaging\n0\t0\tW\n30\t0\tN2\n60\t0\tN2"
    written(tmp_path, rows, "sub-01_task-sleep_acq-scoring_events.tsv")
    assert stages(open_night(night)) == [(0, 30, "W"), (30, 90, "N2")]


@pytest.mark.parametrize(
    "names", [["n1.edf"], ["n1.set", "n1.fdt"], ["n1.lay", "n1.DAT"], ["n1.fif", "n1-1.fif"]]
)
def test_the_files_of_a_recording(tmp_path, names):
    for other in ("n1.txt", "n10.fdt", "n1-annot.fif"):
        written(tmp_path, "x", other)
    paths = [written(tmp_path, "x", name) for name in names]
    assert files_of(paths[0]) == paths
