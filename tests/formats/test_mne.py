from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from capviewer.errors import InputError
from capviewer.formats.mne_io import scoring_from_annotations, to_annotations
from capviewer.formats.mne_raw import cause_of, recording_from_raw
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


@pytest.mark.parametrize("name", ["a.vhdr", "a_raw.fif", "a.set", "a.gdf", "a.cnt"])
def test_a_damaged_file_is_a_clear_error(tmp_path, name):
    with pytest.raises(InputError, match=f"{name}: MNE cannot read it") as refusal:
        read_recording(written(tmp_path, b"not what it claims to be", name))
    assert "possible readers" not in str(refusal.value)


def test_an_error_of_mne_is_given_in_whole_sentences():
    assert cause_of(ValueError("The header\nis wrong.")) == "The header is wrong."
    assert cause_of(ValueError("It is wrong. " + "And so on " * 90)) == "It is wrong."
    assert "damaged, cut short" in cause_of(AssertionError((1000, 997)))


class WholeOnly(mne.io.BaseRaw):
    """Like those of MNE's readers that go wrong on a part of a file."""

    def __init__(self, readable):
        info = mne.create_info(["C4-A1", "C3-A2"], 100, "eeg")
        super().__init__(info, last_samps=[5999], raw_extras=[{"readable": readable}])

    def _read_segment_file(self, data, idx, fi, start, stop, cals, mult):
        assert stop - start == self._raw_extras[fi]["readable"], (1000, 997)
        data[:] = MICROVOLTS[idx] * 1e-6


def test_a_file_that_mne_can_only_read_whole_is_read_whole():
    raw = WholeOnly(6000)
    page = recording_from_raw(raw).read([1], 10, 20)[0]
    np.testing.assert_allclose(page, MICROVOLTS[1, 1000:2000], atol=1e-3)
    assert not raw.preload
    with pytest.raises(InputError, match="samples cannot be read"):
        recording_from_raw(WholeOnly(0)).read([1], 10, 20)


def test_what_a_reader_prints_does_not_reach_the_output(tmp_path, capsys):
    written(tmp_path, np.arange(1000, dtype="<i2").tobytes(), "night.dat")
    layout = {
        "FileInfo": "File=night.dat FileType=Interleaved SamplingRate=100 HeaderLength=0 "
        "Calibration=0.1 WaveformCount=1 DataType=0",
        "ChannelMap": "C4=1",
        "Patient": "First= MI= Last= Sex= Hand= ID= BirthDate=1/2/x TestDate=03/02/2021 "
        "TestTime=23:00:00",
        "Comments": "",
    }
    text = "".join("\n".join([f"[{name}]", *v.split(), ""]) for name, v in layout.items())
    assert read_recording(written(tmp_path, text, "night.lay")).duration_ms == 10_000
    assert capsys.readouterr().out == ""
