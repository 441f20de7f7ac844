import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, time

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capviewer.errors import InputError
from capviewer.formats.edf import header as edf_records
from capviewer.formats.edf import samples as edf_samples
from capviewer.formats.registry import is_recording, read_recording, read_scoring
from capviewer.signals.errors import SignalError
from tests.formats.builders import digital, edf_bytes, signal, timed, written
from tests.shared import DATA, needs_shared

EXPECTED = json.loads((DATA / "edf/expected.json").read_bytes()) if DATA.is_dir() else {}


def opened(folder, *args, **fields):
    return read_recording(written(folder, edf_bytes(*args, **fields)))


@needs_shared
@pytest.mark.parametrize("name", EXPECTED)
def test_real_files_give_their_expected_values(name):
    path, expected = DATA / "edf" / name, EXPECTED[name]
    assert is_recording(path)
    if not expected["duration_s"]:
        with pytest.raises(InputError, match=f"{name}: .*no data records"):
            read_recording(path)
        return
    recording = read_recording(path)
    assert recording.duration_ms == round(expected["duration_s"] * 1000)
    assert [[c.label, c.rate_hz, c.unit] for c in recording.channels] == expected["channels"]
    assert [[a / 1000, b / 1000] for a, b in recording.gaps_ms] == expected["gaps"]
    (first,) = recording.source.read([(0, 0, len(expected["first_samples"]))])
    np.testing.assert_allclose(first, expected["first_samples"], rtol=1e-6, atol=1e-4)
    assert read_scoring(path).annotation_count == expected["annotations"]


@needs_shared
@pytest.mark.parametrize("name", ["eeg/psg15.edf", "edf/short_psg.bdf", "edf/test_generator.bdf"])
def test_every_sample_equals_edfios(name):
    path = DATA / name
    theirs = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path).signals
    ours = read_recording(path).source.read([(i, 0, len(s.data)) for i, s in enumerate(theirs)])
    for samples, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(samples, expected.data, rtol=1e-6, atol=1e-9)


@pytest.fixture(scope="module", params=[False, True], ids=["edf", "bdf"])
def gapped(request, tmp_path_factory):
    """Three rates and two gaps, with what each channel should read as from -2 s to 14 s."""
    rates, stamps = (40, 5, 7000), [0, 1, 2, 5, 6, 10]
    signals = [signal(f"S{rate}", rate) for rate in rates]
    data = edf_bytes(signals, 6, stamps=stamps, bdf=request.param, reserved="EDF+D")
    expected = []
    for channel, rate in enumerate(rates):
        seconds = np.full((16, rate), np.nan)
        seconds[np.array(stamps) + 2] = digital(channel, 6 * rate).reshape(6, rate)
        expected.append(seconds.ravel())
    return read_recording(written(tmp_path_factory.mktemp("gaps"), data)), rates, expected


@given(
    st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1), st.floats(0, 1)), max_size=4),
    st.sampled_from([300, 30_000, 2**21]),
)
def test_any_stretch_reads_right_in_chunks_of_any_size(gapped, wanted, chunk_bytes):
    recording, rates, expected = gapped
    spans = [(i, *sorted(int(x * 16 * rates[i]) for x in ends)) for i, *ends in wanted]
    requests = [(i, a - 2 * rates[i], b - 2 * rates[i]) for i, a, b in spans]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(edf_records, "PIECE_BYTES", chunk_bytes)
        patch.setattr(edf_samples, "PIECE_BYTES", chunk_bytes)
        results = recording.source.read(requests)
    for (index, first, stop), samples in zip(spans, results, strict=True):
        np.testing.assert_array_equal(samples, expected[index][first:stop])


def test_gaps_keep_their_true_times(gapped):
    assert gapped[0].gaps_ms == ((3000, 5000), (7000, 10_000))
    assert gapped[0].duration_ms == 11_000


def test_threads_and_pickled_copies_read_the_same(gapped):
    recording = gapped[0]
    copy = pickle.loads(pickle.dumps(recording))
    with ThreadPoolExecutor(4) as pool:
        pages = list(pool.map(lambda start: copy.read([0, 2], start, start + 2), range(10)))
    for start, page in enumerate(pages):
        np.testing.assert_array_equal(page[1], recording.read([2], start, start + 2)[0])


def test_gaps_in_a_file_marked_continuous_are_kept_and_reported(tmp_path):
    recording = opened(tmp_path, held=4, stamps=[0, 1, 60, 61])
    assert recording.gaps_ms == ((2000, 60_000),)
    assert "marked as continuous" in recording.warnings[0]


def test_jitter_is_no_gap_and_backward_stamps_are_reported(tmp_path):
    assert not opened(tmp_path, held=3, stamps=[0, 1.001, 1.999], reserved="EDF+D").gaps_ms
    assert "backwards" in opened(tmp_path, held=3, stamps=[0, 1, 0], reserved="EDF+D").warnings[0]


def test_sub_second_start_moves_the_clock_and_the_annotations(tmp_path):
    data = edf_bytes(held=2, stamps=[0.25, 1.25], lists={0: timed(1, 0.5, "note")})
    path = written(tmp_path, data)
    assert read_recording(path).start == datetime(2021, 3, 2, 22, 30, 0, 250_000)
    assert read_scoring(path).events == ((750, 1250, "note"),)


@pytest.mark.parametrize(
    "fields",
    [{"date": "00.00.00"}, {"date": "01.01.85"}, {"date": ""}, {"recording": "Startdate X X X X"}],
)
def test_invalid_or_anonymised_dates_leave_the_time_of_day(tmp_path, fields):
    recording = opened(tmp_path, **fields)
    assert recording.start.time() == time(22, 30)
    assert not recording.date_known


@pytest.mark.parametrize(
    ("claimed", "cut", "seconds", "words"),
    [(-1, 0, 10, '"-1"'), (10, 3, 9, "truncated"), (0, 0, 10, "all 10"), ("", 0, 10, "holds 10")],
)
def test_the_record_count_is_repaired(tmp_path, claimed, cut, seconds, words):
    recording = read_recording(written(tmp_path, edf_bytes(records=claimed)[: -cut or None]))
    assert recording.duration_ms == seconds * 1000
    assert words in recording.warnings[0]


def test_labels_may_repeat_or_be_latin_1_and_rates_need_not_be_whole(tmp_path):
    signals = [signal("C3", 128), signal("C3"), signal("Débit", unit="µV"), signal("")]
    recording = opened(tmp_path, signals, record_s=10)
    assert recording.names == ["C3", "C3 #2", "Débit", "Channel 4"]
    assert recording.channels[0].rate_hz == 12.8
    assert recording.channels[2].to_microvolts == 1


@pytest.mark.parametrize(
    ("fields", "factor"),
    [
        ({"unit": "mV"}, 1e3),
        ({"unit": "V"}, 1e6),
        ({"pmin": 100, "pmax": -100, "dmin": -100, "dmax": 100}, -1),
        ({"pmin": "-0,5", "pmax": "0,5", "dmin": -1, "dmax": 1}, 0.5),
    ],
)
def test_values_come_in_microvolts(tmp_path, fields, factor):
    (samples,) = opened(tmp_path, [signal(**fields)]).read([0], 0, 1)
    np.testing.assert_allclose(samples, digital(0, 100) * factor, rtol=1e-6)


@pytest.mark.parametrize(
    "fault", [{"pmin": 5, "pmax": 5}, {"dmin": 0, "dmax": 0}, {"pmax": "high"}, {"samples": 0}]
)
def test_a_broken_channel_disables_only_itself(tmp_path, fault):
    recording = opened(tmp_path, [signal("Bad", **fault), signal()])
    assert "Channel Bad is disabled" in recording.warnings[0]
    np.testing.assert_array_equal(recording.read([1], 0, 10)[0], digital(1, 1000))
    with pytest.raises(SignalError, match="Bad"):
        recording.read([0], 0, 1)


def test_a_simulated_night_is_known_by_its_equipment_code(tmp_path):
    assert opened(tmp_path, recording="Startdate X X X capviewer-simulated").simulated
    assert not opened(tmp_path).simulated


def test_a_file_that_shrinks_or_vanishes_is_an_ordinary_error(tmp_path):
    recording = opened(tmp_path)
    recording.path.write_bytes(recording.path.read_bytes()[:-500])
    with pytest.raises(InputError, match=r"night.edf: the file has shrunk"):
        recording.read([0], 0, 10)
    recording.path.unlink()
    with pytest.raises(FileNotFoundError):
        recording.read([0], 0, 1)


@pytest.mark.parametrize("record_s", [1, 600])
def test_one_channel_costs_little_more_memory_than_its_samples(tmp_path, record_s):
    signals = [signal(f"S{i}", 512 * record_s) for i in range(32)]
    recording = opened(tmp_path, signals, 600 // record_s, bdf=True, record_s=record_s)
    tracemalloc.start()
    (samples,) = recording.read([3], 0, 600)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(samples, digital(3, 512 * 600))
    assert peak < recording.path.stat().st_size / 3


def test_annotations_alone_are_a_scoring_but_slow_signals_are_a_recording(tmp_path):
    stage = {0: timed(0, 30, "Sleep stage W")}
    bare = written(tmp_path, edf_bytes([], 1, stage, record_s=0))
    assert not is_recording(bare)
    with pytest.raises(InputError, match="a scoring, not a recording"):
        read_recording(bare)
    assert not is_recording(written(tmp_path, edf_bytes([signal("SpO2", 1)], lists=stage)))
    assert is_recording(written(tmp_path, edf_bytes([signal("SpO2", 1)], lists={})))
