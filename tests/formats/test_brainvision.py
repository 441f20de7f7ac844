"""BrainVision files that were renamed or paused, and what their headers say of channels."""

from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import mne
import numpy as np
import pytest

from capviewer.errors import InputError
from capviewer.formats.mne_raw import recording_from_raw
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.formats.sidecars import files_of
from capviewer.review import edits
from capviewer.review.records import JournalHeader
from capviewer.review.state import EditKind
from capviewer.workflow.night import open_night
from capviewer.workflow.review_files import begin_review
from capviewer.workflow.scoring_files import ImportOptions, read_for
from tests.commands import PROPOSALS
from tests.formats.builders import phases, stages, written

START = datetime(2021, 3, 2, 23, 58)
EEG = np.random.default_rng(0).normal(0, 30, (12_000, 2)).astype("<f4")


def segment(stored_s, true_s):
    clock = "" if true_s is None else f",{START + timedelta(seconds=true_s):%Y%m%d%H%M%S%f}"
    return f"New Segment,,{100 * stored_s + 1},1,0{clock}"


def brainvision(folder, *markers, name="night", inner=None, references=("", ""), eeg=EEG, at_s=0):
    """Two minutes of two channels at 100 Hz."""
    common = f"[Common Infos]\r\nCodepage=UTF-8\r\nDataFile={inner or name}.eeg\r\n"
    rows = "".join(f"Mk{n}={row}\r\n" for n, row in enumerate([segment(0, at_s), *markers], 1))
    written(folder, eeg.tobytes(), f"{name}.eeg")
    title = "Brain Vision Data Exchange Marker File, Version 1.0"
    written(folder, f"{title}\r\n{common}[Marker Infos]\r\n{rows}", f"{name}.vmrk")
    header = (
        f"Brain Vision Data Exchange Header File Version 1.0\r\n{common}"
        f"MarkerFile={inner or name}.vmrk\r\nDataFormat=BINARY\r\nDataOrientation=MULTIPLEXED\r\n"
        "NumberOfChannels=2\r\nSamplingInterval=10000\r\n"
        "[Binary Infos]\r\nBinaryFormat=IEEE_FLOAT_32\r\n"
        f"[Channel Infos]\r\nCh1=C4,{references[0]},1,µV\r\nCh2=A1,{references[1]},1,µV\r\n"
        "[Coordinates]\r\nCh1=1,45,0\r\nCh2=1,-120,0\r\n"
    )
    return written(folder, header, f"{name}.vhdr")


def assert_holds_the_eeg(recording):
    np.testing.assert_allclose(recording.read([0], 0, 120)[0], EEG[:, 0], atol=1e-3)


@pytest.mark.parametrize("inner", ["rec0007", r"D:\Raw\Müller", "NIGHT", "$b"])
@pytest.mark.parametrize("opened", ["night.vhdr", "night.eeg"])
def test_files_that_name_their_old_selves_are_read_and_left_alone(tmp_path, inner, opened):
    header = brainvision(tmp_path, "Comment,MCAP-A1,501,400,0", inner=inner)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    recording = read_recording(tmp_path / opened)
    assert_holds_the_eeg(recording)
    assert recording.start == START
    assert phases(read_scoring(header)) == [(5, 4, "A1")]
    assert set(files_of(header)) == set(before)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_old_name_may_have_gone_to_another_night(tmp_path):
    brainvision(tmp_path, name="rec0007", eeg=-EEG)
    recording = read_recording(brainvision(tmp_path, inner="rec0007"))
    assert_holds_the_eeg(recording)
    assert "names rec0007.eeg. night.eeg" in recording.warnings[0]


def test_a_header_that_alone_was_renamed_still_finds_its_files(tmp_path):
    assert_holds_the_eeg(read_recording(brainvision(tmp_path).rename(tmp_path / "n2.vhdr")))


def test_samples_that_are_missing_are_named(tmp_path):
    header = brainvision(tmp_path, inner="rec0007")
    (tmp_path / "night.eeg").unlink()
    with pytest.raises(InputError, match=r"missing: rec0007\.eeg"):
        read_recording(header)


def test_pauses_are_gaps_and_all_after_them_keeps_its_true_time(tmp_path):
    marks = ["Comment,MCAP-A1,2001,400,0", "Comment,MCAP-A2,3001,400,0", "Bad Interval,,9101,200,2"]
    header = brainvision(tmp_path, segment(30, 630), segment(90, 700.5), *marks)
    recording = read_recording(header)
    assert recording.duration_ms == 730_500
    assert recording.gaps_ms == ((30_000, 630_000), (690_000, 700_500))
    samples = recording.read([0], -1, 732)[0]
    np.testing.assert_allclose(samples[~np.isnan(samples)], EEG[:, 0], atol=1e-3)
    np.testing.assert_allclose(recording.read([1], 700.5, 701)[0], EEG[9000:9050, 1], atol=1e-3)
    assert np.isnan(recording.read([0], 30, 630)[0]).all()
    assert recording.bad_spans == ((701_500, 703_500, "Bad Interval", (1,)),)
    for path in (header, header.with_suffix(".vmrk")):
        assert phases(read_scoring(path)) == [(20, 4, "A1"), (630, 4, "A2")]


def test_a_review_that_was_made_without_the_pauses_keeps_its_time_axis(tmp_path):
    header = brainvision(tmp_path, segment(60, 660), "Comment,MCAP-A1,7001,400,0")
    as_before = replace(recording_from_raw(mne.io.read_raw(header, verbose="error")), path=header)
    with closing(begin_review(as_before, JournalHeader.of(as_before, "anna"))) as review:
        review.commit(edits.propose(review.state, PROPOSALS, EditKind.DETECT, {}))
    night = open_night(header)
    assert night.recording.duration_ms == 120_000
    assert any("still left out" in warning for warning in night.warnings)
    assert phases(read_for(night.recording, header)) == [(70, 4, "A1")]


@pytest.mark.parametrize(("true_s", "slips"), [(None, True), (5, True), (30.2, False)])
def test_a_segment_without_a_later_time_is_no_gap(tmp_path, true_s, slips):
    recording = read_recording(brainvision(tmp_path, segment(30, true_s)))
    assert (recording.duration_ms, recording.gaps_ms) == (120_000, ())
    assert any("slip" in warning for warning in recording.warnings) == slips


def test_a_list_of_stages_that_was_scored_without_the_pause_is_put_around_it(tmp_path):
    header = brainvision(tmp_path, segment(60, 660))
    written(tmp_path, "W\nN1\nN2\nR\n", "night.stages.txt")
    night = open_night(header)
    expected = [(0, 30, "W"), (30, 60, "N1"), (660, 690, "N2"), (690, 720, "R")]
    assert [span for span in stages(night) if span[2] != "?"] == expected
    assert any("--offset 0" in warning for warning in night.warnings)
    assert stages(open_night(header, None, ImportOptions(offset_ms=0)))[-1] == (90, 120, "R")
    written(tmp_path, "W\n" * 23 + "R\n", "night.stages.txt")
    assert stages(open_night(header)) == [(0, 690, "W"), (690, 720, "R")]


@pytest.mark.parametrize(
    ("stated", "read"), [(("A1", "Cz"), ["A1", "Cz"]), (("", ""), [None, None])]
)
def test_each_channel_has_the_reference_that_the_header_states(tmp_path, stated, read):
    recording = read_recording(brainvision(tmp_path, references=stated))
    assert [channel.reference for channel in recording.channels] == read


def test_lost_samples_stay_missing_and_are_no_gap(tmp_path):
    eeg = EEG.copy()
    eeg[500:505, 0] = np.nan
    recording = read_recording(brainvision(tmp_path, eeg=eeg))
    assert recording.gaps_ms == ()
    assert np.flatnonzero(np.isnan(recording.read([0], 0, 120)[0])).tolist() == [*range(500, 505)]
