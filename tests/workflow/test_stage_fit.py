"""Stages that are minutes off are noticed, and following the advice puts them right."""

import re
import warnings
from datetime import datetime, timedelta

import edfio
import pytest

import capviewer
from capviewer.cli.main import main
from capviewer.review.state import ReviewState
from capviewer.workflow.night import load_stages, open_recording
from capviewer.workflow.review_inputs import (
    Source,
    shift_stages,
    stage_source,
    stages_are_new,
    take_stages,
)

LATE_EPOCHS = 16
LATE_MS = 30_000 * LATE_EPOCHS


def misplace(night, kind="list"):
    """Give the night stages that lack their first 8 minutes, and so begin too early."""
    labels = night.with_suffix(".stages.txt").read_text().split()[LATE_EPOCHS:]
    night.with_suffix(".stages.txt").unlink()
    edf = edfio.read_edf(night.read_bytes())
    own = [edfio.EdfAnnotation(30 * n, 30, f"Sleep stage {s}") for n, s in enumerate(labels)]
    edf.set_annotations(own if kind == "own" else [])
    edf.write(night)
    if kind == "list":
        night.with_suffix(".stages.txt").write_text("\n".join(labels))
    elif kind == "clock":  # its first row lies a minute after the recording's start
        times = (
            datetime(2000, 1, 1, 23, 1) + timedelta(seconds=30 * n) for n in range(len(labels))
        )
        rows = (f"{time:%H:%M:%S},{label}" for time, label in zip(times, labels, strict=True))
        night.with_suffix(".stages.csv").write_text("\n".join(["time,stage", *rows]))
    return night


def detect(night, capsys, *options):
    assert main(["detect", str(night), "-o", str(night.with_name("out.csv")), *options]) == 0
    return capsys.readouterr().err


@pytest.mark.parametrize("kind", ["list", "clock"])
def test_following_the_advice_of_detect_silences_it(night, capsys, kind):
    said = detect(misplace(night, kind), capsys)
    (offset,) = re.findall(r"do not fit the EEG.*use --offset (\S+)\.", said)
    assert 1000 * float(offset) == pytest.approx(LATE_MS, abs=30_000)
    assert "do not fit" not in detect(night, capsys, "--offset", offset)


def test_a_recordings_own_stages_move_when_it_is_named_for_them(night, capsys):
    assert "with --stages and --offset" in detect(misplace(night, "own"), capsys)
    assert "do not fit" not in detect(night, capsys, "--stages", str(night), "--offset", "480")


def test_a_script_is_warned_too_and_not_of_right_stages(night):
    labels = night.with_suffix(".stages.txt").read_text().split()
    with warnings.catch_warnings(record=True, action="always") as caught:
        capviewer.detect_phases(night, labels[LATE_EPOCHS:])
        capviewer.detect_phases(night, labels[LATE_EPOCHS:], offset=480)
    assert sum("do not fit the EEG" in str(w.message) for w in caught) == 1
    with pytest.warns(UserWarning, match="N2"):
        capviewer.detect_phases(night, ["N2"] * len(labels))


@pytest.mark.parametrize("kind", ["list", "clock", "own", "gone"])
def test_a_reviews_stages_are_shifted_with_their_file_or_without(night, kind):
    recording = open_recording(misplace(night, kind.replace("gone", "list")))
    stages, state = load_stages(recording, None), ReviewState(recording.duration_ms)
    before = stages.scoring.hypnogram
    state.apply(take_stages(recording, Source(stages.path, stages.reading), before))
    if kind == "gone":
        stages.path.unlink()
    state.apply(shift_stages(recording, state, 300_000))
    assert state.hypnogram == before.shifted(300_000)
    if kind != "gone":
        source = stage_source(recording, state)
        again = load_stages(recording, source.path, source.reading).scoring.hypnogram
        assert not stages_are_new(state, again)


def test_stages_so_late_that_they_outlast_the_night_are_refused_with_their_shift(night, capsys):
    path = night.with_suffix(".stages.txt")
    path.write_text("W\n" * LATE_EPOCHS + path.read_text())
    out = night.with_name("out.csv")
    assert main(["detect", str(night), "--stages", str(path), "-o", str(out)]) == 2
    (offset,) = re.findall(r"does not fit.*earlier: use --offset (\S+)\.", capsys.readouterr().err)
    assert 1000 * float(offset) == pytest.approx(-LATE_MS, abs=30_000)
    assert "not fit" not in detect(night, capsys, "--offset", offset)
