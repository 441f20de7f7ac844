"""A phase that is marked on several channels is one phase, in any format."""

import mne
import pytest

import capviewer
from capviewer.formats.options import OptionNeeded
from capviewer.formats.registry import read_scoring
from tests.formats.builders import edf_bytes, phases, read_text, timed, written

ONSETS = (40, 70, 200, 300)
ONCE = [(onset, 5, "A1") for onset in ONSETS]
CHANNELS = ("C4-A1", "F4-C4")
BY_TIME = [(onset, channel) for onset in ONSETS for channel in CHANNELS]
BY_CHANNEL = sorted(BY_TIME, key=lambda mark: mark[1])


def test_edf_as_mne_exports_it_gives_no_false_sequence_and_each_event_once(tmp_path):
    texts = [timed(onset, 5, f"MCAP-A1@@{channel}") for onset, channel in BY_TIME]
    texts += [timed(41, 4, f"Arousal@@{channel}") for channel in CHANNELS]
    path = written(tmp_path, edf_bytes([], held=1, lists={0: b"".join(texts)}))
    assert phases(read_scoring(path)) == ONCE
    with pytest.warns(UserWarning, match="4 A-phases lay on another"):
        figures = capviewer.cap_parameters(path, ["N2"] * 12)
    assert figures["cap_rate_pct"] == 0
    assert figures["events"]["arousal"]["scored"] == 1


@pytest.mark.parametrize("marks", [BY_TIME, BY_CHANNEL])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("onset,duration,label,channel", "{0},5,MCAP-A1,{1}"),
        ("Start;Duration;Subtype;Location", "{0};5;A1;{1}"),
        ("onset,duration,label", "{0},5,MCAP-A1"),
        ("class\tinstance\tchannel\tstart\tstop\tmeta", "A1\t.\t{1}\t{0}\t+5\t."),
    ],
)
def test_a_table_with_a_row_for_each_channel(tmp_path, marks, header, row):
    text = "\n".join([header, *(row.format(*mark) for mark in marks)])
    assert phases(read_text(tmp_path, text)) == ONCE


def test_marks_that_differ_between_channels_give_the_whole_phase_and_the_longer_ones_subtype(
    tmp_path,
):
    text = "onset,duration,label,channel\n40,3,A1,F4\n42,9,A2,C4\n60,4,A3,F4\n64,4,A3,C4\n"
    assert phases(read_text(tmp_path, text)) == [(40, 11, "A2"), (60, 4, "A3"), (64, 4, "A3")]


def test_annotations_on_different_channels():
    marks = mne.Annotations([40, 43], [9, 2], ["MCAP-A1"] * 2, ch_names=[("C4",), ("F4",)])
    with pytest.warns(UserWarning, match="lay on another"):
        assert capviewer.cap_parameters(marks, ["N2"] * 4)["a1_scored"] == 1


def test_one_channel_can_still_be_chosen_and_two_scorers_are_still_a_question(tmp_path):
    rows = [f"{onset},{5 + (channel == 'F4-C4')},A1,{channel}" for onset, channel in BY_TIME]
    text = "\n".join(["onset,duration,label,channel", *rows])
    assert phases(read_text(tmp_path, text, scorer="C4-A1")) == ONCE
    rows = [f"{row},{'Ann' if 'F4' in row else 'Ben'}" for row in rows]
    with pytest.raises(OptionNeeded, match="--scorer: Ben, Ann"):
        read_text(tmp_path, "\n".join(["onset,duration,label,channel,scorer", *rows]))
