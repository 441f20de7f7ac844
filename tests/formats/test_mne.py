from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from capviewer.errors import InputError
from capviewer.formats.mne_io import recording_from_raw, scoring_from_annotations, to_annotations
from capviewer.formats.registry import is_recording, read_recording, read_scoring
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Phase, Subtype
from capviewer.scoring.scoring import Scoring
from tests.formats.builders import written

START = datetime(2021, 3, 4, 22, 30)
MICROVOLTS = np.random.default_rng(0).normal(0, 30, (2, 6000))
SCORING = Scoring((Phase(5250, 9000, Subtype.A2),), Hypnogram.from_epochs([Stage.W, Stage.N2]))


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def scored_raw(dated=True, first_samp=0):
    info = mne.create_info(["C4-A1", "Chin"], 100, ["eeg", "emg"])
    raw = mne.io.RawArray(MICROVOLTS * 1e-6, info, first_samp)
    raw.set_meas_date(START.replace(tzinfo=UTC) if dated else None)
    return raw.set_annotations(to_annotations(SCORING, raw))


def is_the_scoring(scoring):
    return (scoring.phases, scoring.hypnogram) == (SCORING.phases, SCORING.hypnogram)


@pytest.mark.parametrize("dated", [True, False])
def test_times_count_from_the_first_sample(dated):
    raw = scored_raw(dated, first_samp=1000)
    assert list(raw.annotations.onset - raw.first_time) == [0, 5.25, 30]
    for annotations in (raw.annotations, raw.annotations.copy(), to_annotations(SCORING, raw)):
        assert is_the_scoring(scoring_from_annotations(annotations, raw))
    assert recording_from_raw(raw).start == (START.replace(second=10) if dated else None)


def test_skipped_acquisition_is_a_gap():
    raw = scored_raw().set_annotations(mne.Annotations([10], [5], ["BAD_ACQ_SKIP"]))
    recording = recording_from_raw(raw)
    assert recording.gaps_ms == ((10_000, 15_000),)
    missing = np.isnan(recording.read([0], -1, 61)[0]).reshape(62, 100).all(axis=1)
    assert list(np.flatnonzero(missing) - 1) == [-1, 10, 11, 12, 13, 14, 60]


@pytest.mark.parametrize("name", ["night_raw.fif", "night.vhdr", "night.set"])
def test_other_formats_open_through_mne(tmp_path, capsys, name):
    path = tmp_path / name
    if name.endswith(".fif"):
        scored_raw().save(path)
    else:
        mne.export.export_raw(path, scored_raw())
    assert is_recording(path)
    recording = read_recording(path)
    assert (recording.names, recording.duration_ms) == (["C4-A1", "Chin"], 60_000)
    np.testing.assert_allclose(recording.read([0], 1, 2)[0], MICROVOLTS[0, 100:200], atol=1e-3)
    assert is_the_scoring(read_scoring(path))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("name", ["night-annot.fif", "night.txt"])
def test_annotation_files(tmp_path, name, dated):
    scored_raw(dated).annotations.save(tmp_path / name)
    assert not is_recording(tmp_path / name)
    scoring = read_scoring(tmp_path / name)
    assert is_the_scoring(scoring)
    assert scoring.start == (START if dated else None)


def test_a_csv_of_annotations_without_an_origin_counts_from_1970(tmp_path):
    text = "onset,duration,description\n1970-01-01 00:00:05.250,3.75,MCAP-A2\n"
    scoring = read_scoring(written(tmp_path, text, "night.csv"))
    assert (scoring.phases, scoring.start) == (SCORING.phases, None)


@pytest.mark.parametrize("name", ["a.vhdr", "a_raw.fif", "a.set", "a.gdf"])
def test_a_damaged_file_is_a_clear_error(tmp_path, name):
    with pytest.raises(InputError, match=f"{name}: MNE cannot read it"):
        read_recording(written(tmp_path, b"not what it claims to be", name))
