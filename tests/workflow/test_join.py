"""Joining the parts of a night."""

import shutil

import edfio
import numpy as np
import pytest

from capviewer.formats.output.overwrite import Content, identify
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.workflow.join import join_parts, joined_before, joined_name, parts_around
from capviewer.workflow.night import open_night
from tests.commands import contents_of, refused, works
from tests.formats.builders import edf_bytes, phases, signal, stages, timed, written
from tests.formats.test_brainvision import EEG, brainvision, segment
from tests.recorded import complete, review_of, small_night, study

CHANNELS = [signal(), signal("SpO2", 1, unit="%")]


def part(folder, name, time, signals=CHANNELS, **fields):
    """A minute of 2 March 2021."""
    return written(folder, edf_bytes(signals, held=60, time=time, **fields), name)


def joined(folder, *parts, name="night.edf"):
    return join_parts(parts, folder / name).recording


def assert_holds(night, path, onset_s, atol=0.0):
    source = read_recording(path)
    length_s = source.duration_ms / 1000
    for index, name in enumerate(source.names):
        (held,) = night.read([night.names.index(name)], onset_s, onset_s + length_s)
        np.testing.assert_allclose(held, source.read([index], 0, length_s)[0], atol=atol, rtol=0)


def test_parts_in_any_order_keep_their_samples_times_and_annotations(tmp_path):
    lists = {0: timed(5, 4, "MCAP-A1")}
    first = part(tmp_path, "c.edf", "23.58.00", lists=lists)
    second = part(tmp_path, "a.edf", "23.59.00", CHANNELS[::-1])
    stamps = [t + 0.25 + 10 * (t >= 30) for t in range(60)]
    next_day = {"date": "03.03.21", "recording": "Startdate 03-MAR-2021 X X X"}
    third = part(tmp_path, "b.edf", "00.00.30", lists=lists, stamps=stamps, **next_day)
    before, out = contents_of(tmp_path), tmp_path / "night.edf"
    assert "with 2 gaps" in works("join", second, third, first, "-o", out).out
    assert contents_of(tmp_path).items() > before.items()
    night = read_recording(out)
    assert str(night.start) == "2021-03-02 23:58:00"
    assert night.warnings == ()
    assert night.gaps_ms == ((120_000, 150_250), (180_250, 190_250))
    assert_holds(night, first, 0)
    assert_holds(night, second, 60)
    np.testing.assert_array_equal(
        night.read([0], 150.25, 220.25)[0], read_recording(third).read([0], 0, 70)[0]
    )
    assert phases(read_scoring(out)) == [(5, 4, "A1"), (155, 4, "A1")]
    assert identify(out) is Content.RECORDING


def test_parts_that_touch_make_a_continuous_file_that_another_reader_opens(tmp_path):
    parts = part(tmp_path, "1.edf", "22.30.00"), part(tmp_path, "2.edf", "22.30.59")
    assert joined(tmp_path, *parts).gaps_ms == ()
    other = edfio.read_edf(tmp_path / "night.edf")
    assert other.reserved == "EDF+C"
    np.testing.assert_array_equal(
        other.signals[0].data[6000:], edfio.read_edf(parts[1]).signals[0].data
    )


def test_other_ranges_units_and_record_lengths_are_put_on_one_scale(tmp_path):
    first = part(tmp_path, "1.edf", "22.30.00", [signal(pmin=-500, pmax=500)])
    other = [signal(samples=200, unit="mV", pmin=2, pmax=-2)]
    second = part(tmp_path, "2.edf", "22.32.00", other, record_s=2)
    night = joined(tmp_path, first, second)
    assert_holds(night, first, 0, atol=0.04)
    assert_holds(night, second, 120, atol=0.04)


def test_bdf_keeps_its_24_bits(tmp_path):
    deep = [signal(pmin=-262144, pmax=262143, dmin=-8388608, dmax=8388607)]
    parts = [part(tmp_path, f"{n}.bdf", f"22.3{n}.00", deep, bdf=True) for n in (0, 2)]
    assert "end in .bdf" in refused(parts[0], "join", *parts, "-o", tmp_path / "night.edf")
    assert_holds(joined(tmp_path, *parts, name="night.bdf"), parts[1], 120)


def test_brainvision_parts_with_a_pause_and_marks(tmp_path):
    first = brainvision(tmp_path, segment(60, 90), "Bad Interval,,101,200,2", name="a")
    second = brainvision(tmp_path, "Comment,MCAP-A2,501,400,0", name="b", at_s=200)
    night = joined(tmp_path, second, first)
    assert night.gaps_ms == ((60_000, 90_000), (150_000, 200_000))
    assert_holds(night, first, 0, atol=0.01)
    assert_holds(night, second, 200, atol=0.01)
    assert phases(read_scoring(night.path)) == [(205, 4, "A2")]
    assert night.bad_spans == ((1000, 3000, "Bad Interval", (1,)),)


def test_eeg_is_not_made_coarse_in_silence(tmp_path):
    drifting = EEG + np.linspace(-9e4, 9e4, len(EEG), dtype="<f4")[:, np.newaxis]
    parts = [brainvision(tmp_path, name=f"p{s}", at_s=s, eeg=drifting) for s in (0, 200)]
    assert "ends in .bdf" in refused(parts[0], "join", *parts, "-o", tmp_path / "night.edf")
    assert_holds(joined(tmp_path, *parts, name="night.bdf"), parts[1], 200, atol=0.03)


@pytest.mark.parametrize("date", ["01.01.85", "01.01.00"])
def test_anonymised_parts_are_ordered_across_midnight(tmp_path, date):
    late = part(tmp_path, "a.edf", "00.01.00", date=date)
    night = joined(tmp_path, late, part(tmp_path, "b.edf", "23.58.00", date=date))
    assert f"{night.start:%H:%M}" == "23:58"
    assert night.gaps_ms == ((60_000, 180_000),)


def test_each_parts_stage_file_is_carried_over(tmp_path):
    parts = part(tmp_path, "n1.edf", "22.30.00"), part(tmp_path, "n2.edf", "22.33.00")
    written(tmp_path, "W\nN1\n", "n1.txt")
    written(tmp_path, "N2\nR\n", "n2.txt")
    staged = [s for s in stages(open_night(joined(tmp_path, *parts).path)) if s[2] != "?"]
    assert staged == [(0, 30, "W"), (30, 60, "N1"), (180, 210, "N2"), (210, 240, "R")]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"time": "22.30.40"}, "overlap: the second begins at 22:30:40, 0:00:20 before"),
        ({"signals": [signal()]}, "other channels: 2.edf lacks SpO2"),
        ({"signals": [signal(samples=200), CHANNELS[1]]}, "C4-A1 at 100 and at 200 Hz"),
        ({"signals": [signal(unit="bar"), CHANNELS[1]]}, 'in "uV" and in "bar"'),
        ({"patient": "P8 F X Roe_Ann"}, "different patients"),
        ({"time": "unknown"}, "2.edf has no start time"),
        ({"date": "03.03.21"}, "not parts of one night"),
    ],
)
def test_parts_that_do_not_belong_together_are_refused_and_not_offered(tmp_path, fields, cause):
    first = part(tmp_path, "1.edf", "22.30.00", patient="P7 F X Doe_Ann")
    second = part(tmp_path, "2.edf", **{"time": "22.32.00", **fields})
    assert cause in refused(first, "join", first, second, "-o", tmp_path / "night.edf")
    assert parts_around(read_recording(first)) == []


def test_no_recording_is_written_over(tmp_path):
    parts = part(tmp_path, "1.edf", "22.30.00"), part(tmp_path, "2.edf", "22.32.00")
    other = part(tmp_path, "3.edf", "10.00.00")
    for target in (parts[1], other):
        assert "never overwritten" in refused(target, "join", *parts, "-o", target, "--overwrite")
    assert "at least two" in refused(other, "join", other, "-o", tmp_path / "night.edf")


def test_the_parts_are_found_from_any_of_them_and_so_is_the_night_once_joined(tmp_path):
    parts = [part(tmp_path, f"n7_part{n}.edf", f"18.{10 + n}.00") for n in (1, 2, 10)]
    written(tmp_path, edf_bytes([], held=1, lists={0: timed(0, 30, "W")}), "n7_part1-hyp.edf")
    part(tmp_path, "n8.edf", "23.00.00")
    for path in parts:
        assert parts_around(read_recording(path)) == parts
    assert joined_before(parts) is None
    out = joined_name(parts)
    assert out.name == "n7.edf"
    assert parts_around(join_parts(parts, out).recording) == []
    assert joined_before(parts) == out
    assert joined_name(parts).name == "n7_part1_joined.edf"


def test_a_study_counts_a_joined_night_and_not_its_parts(tmp_path):
    def started(name, seed, time):
        path = small_night(tmp_path, name, seed)
        path.write_bytes(path.read_bytes().replace(b"22.30.00", time, 1))
        return path

    parts = started("a", 0, b"22.30.00"), started("b", 1, b"22.41.00")
    started("nap", 2, b"22.35.00")
    joined(tmp_path, *parts)
    assert [row["night"] for row in study(tmp_path)] == ["nap", "night"]
    with review_of(parts[0]) as review:
        complete(review)
    assert [row["night"] for row in study(tmp_path)] == ["a", "nap", "night"]
    shutil.copy(tmp_path / "a.stages.csv", tmp_path / "night.stages.csv")
    with review_of(tmp_path / "night.edf") as review:
        complete(review)
    assert [row["night"] for row in study(tmp_path)] == ["nap", "night"]
