from dataclasses import replace
from datetime import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest

from capviewer.errors import InputError
from capviewer.formats.edf import export as edf_export
from capviewer.formats.edf.export import copy_suffix, write_annotated_copy, write_annotations
from capviewer.formats.edf.header import read_header
from capviewer.formats.edf.read import is_export
from capviewer.formats.registry import is_recording, read_recording, read_scoring
from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.scoring import Event, Scoring
from capviewer.signals.recording import recording_of
from tests.formats.builders import edf_bytes, signal, timed, written
from tests.shared import DATA, needs_shared

SCORING = Scoring(
    (
        Phase(1250, 5000, Subtype.A1),
        Phase(10_000, 14_001, Subtype.A2, Status.PROPOSED),
        Phase(20_000, 30_000, Subtype.A3, Status.REJECTED),
    ),
    Hypnogram.from_epochs([Stage.N2, Stage.N4, Stage.MT]),
    (Event(500, 500, "Lumière éteinte"),),
)
TEXTS = [
    (0, 30, "Sleep stage 2"), (0.5, 0, "Lumière éteinte"), (1.25, 3.75, "MCAP-A1"),
    (10, 4.001, "MCAP-A2 auto"), (20, 10, "Rejected A3"), (30, 30, "Sleep stage 4"),
    (60, 30, "Movement time"),
]  # fmt: skip
REAL_FILES = [p for p in sorted(DATA.glob("edf/*.?[dD][fF]")) if p.stat().st_size > 4000]


def by_pyedflib(path):
    with pyedflib.EdfReader(str(path)) as reader:
        rows = zip(*reader.readAnnotations(), strict=True)
    return [(round(onset, 6), round(max(length, 0), 6), text) for onset, length, text in rows]


def by_mne(path):
    items = mne.read_annotations(path)
    return [(round(a["onset"], 6), round(a["duration"], 6), a["description"]) for a in items]


def by_edfio(path):
    items = edfio.read_edf(path).annotations
    return [(round(a.onset, 6), a.duration or 0, a.text) for a in items]


def recorded(folder, *args, **fields):
    return read_recording(written(folder, edf_bytes(*args, **fields)))


def copied(folder, recording, scoring=SCORING, **options):
    path = folder / f"copy{copy_suffix(recording)}"
    write_annotated_copy(path, scoring, recording, **options)
    return path


def all_samples(recording):
    channels = [(i, c) for i, c in enumerate(recording.channels) if not c.problem]
    stops = [(i, 0, round(recording.duration_ms * c.rate_hz / 1000)) for i, c in channels]
    return np.concatenate(recording.source.read(stops))


@pytest.mark.parametrize("fraction", [0, 0.7])
def test_other_readers_see_the_same_annotations(tmp_path, fraction):
    recording = recorded(tmp_path, held=90, stamps=[i + fraction for i in range(90)])
    write_annotations(tmp_path / "out.edf", SCORING, recording)
    assert not is_recording(tmp_path / "out.edf")
    for path in (tmp_path / "out.edf", copied(tmp_path, recording)):
        assert by_pyedflib(path) == by_mne(path) == by_edfio(path) == TEXTS
        again = read_scoring(path)
        assert again.start == recording.start
        assert again.date_known
        assert (again.phases, again.hypnogram) == (SCORING.phases, SCORING.hypnogram)


def test_a_whole_night_with_a_sub_second_start(tmp_path):
    stamps = [f"{i}.123456" for i in range(28_800)]
    recording = recorded(tmp_path, [signal(samples=4)], len(stamps), stamps=stamps)
    phases = tuple(Phase(t, t + 4321, Subtype.A1) for t in range(100, 28_790_000, 9_007))
    scoring = Scoring(phases, Hypnogram.from_epochs([Stage.N2, Stage.N3] * 480))
    write_annotations(tmp_path / "out.edf", scoring, recording)
    expected = [(p.onset_ms / 1000, 4.321, "MCAP-A1") for p in phases]
    for path in (tmp_path / "out.edf", copied(tmp_path, recording, scoring)):
        for reader in (by_pyedflib, by_mne):
            assert [row for row in reader(path) if "CAP" in row[2]] == expected
        assert read_scoring(path).start == datetime(2021, 3, 2, 22, 30, 0, 123_456)
        assert is_export(read_header(path))


def test_an_empty_scoring_is_a_valid_file(tmp_path):
    write_annotations(tmp_path / "out.edf", Scoring())
    assert by_pyedflib(tmp_path / "out.edf") == []


def test_a_scoring_without_a_clock_does_not_gain_one(tmp_path):
    write_annotations(tmp_path / "out.edf", SCORING)
    assert read_scoring(tmp_path / "out.edf").start is None


def test_automatic_stages_and_short_epochs_are_read_back_so(tmp_path):
    hypnogram = Hypnogram.from_epochs([Stage.W] * 3 + [Stage.N2] * 3, 20_000, automatic=True)
    write_annotations(tmp_path / "out.edf", Scoring(hypnogram=hypnogram))
    assert by_pyedflib(tmp_path / "out.edf")[0] == (0, 20, "Sleep stage W auto")
    assert read_scoring(tmp_path / "out.edf").hypnogram == hypnogram


@needs_shared
@pytest.mark.parametrize("path", REAL_FILES, ids=lambda path: path.name)
def test_copies_of_real_files_keep_samples_times_and_annotations(tmp_path, path):
    recording = read_recording(path)
    copy = copied(tmp_path, recording)
    assert is_export(read_header(copy))
    assert not is_export(read_header(path))
    again = read_recording(copy)
    np.testing.assert_array_equal(all_samples(again), all_samples(recording))
    assert (again.gaps_ms, again.warnings) == (recording.gaps_ms, ())
    assert recording.start in (again.start, None)
    assert read_scoring(copy).events == tuple(sorted(read_scoring(path).events + SCORING.events))
    if not recording.gaps_ms:  # pyedflib reads no EDF+D.
        assert len(by_pyedflib(copy)) == read_scoring(path).annotation_count + len(TEXTS)


@pytest.mark.parametrize("chunk_bytes", [100, 2**21])
def test_a_repaired_header_is_written_strictly(tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(edf_export, "PIECE_BYTES", chunk_bytes)
    signals = [
        signal("Débit", unit="µV", pmin="-3,5", pmax="3,5"),
        signal("Upside down", pmin=-1, pmax=1, dmin=20_000, dmax=-20_000),
        signal("Wide", pmin=-100, pmax=100, dmin=-65_536, dmax=65_536),
        signal("Flat", pmin=0, pmax=0),
    ]
    data = edf_bytes(signals, records=-1, date="00.00.00", patient="Zoë Müller", size=0) + b"torn"
    recording = read_recording(written(tmp_path, data))
    with pyedflib.EdfReader(str(copied(tmp_path, recording))) as reader:
        assert reader.getSignalLabels() == ["Debit", "Upside down", "Wide", "Flat"]
        assert reader.getPhysicalDimension(0) == "uV"
        theirs = np.concatenate([reader.readSignal(i) for i in range(3)])
    np.testing.assert_allclose(theirs, all_samples(recording), rtol=1e-5, atol=1e-5)


def test_what_the_recording_already_holds_is_not_doubled(tmp_path):
    once = copied(tmp_path, recorded(tmp_path, held=90)).rename(tmp_path / "once.edf")
    assert by_pyedflib(copied(tmp_path, read_recording(once))) == TEXTS


def test_contradicted_stages_and_phases_stay_as_notes(tmp_path):
    own = timed(0, 30, "Sleep stage W") + timed(30, 60, "Sleep stage 2") + timed(40, 5, "MCAP-A1")
    recording = recorded(tmp_path, held=90, lists={0: own})
    hypnogram = read_scoring(recording.path).hypnogram.restaged(StageSpan(60_000, 90_000, Stage.R))
    scoring = replace(SCORING, hypnogram=hypnogram, events=())
    again = read_scoring(copied(tmp_path, recording, scoring))
    assert (again.hypnogram, again.phases, again.warnings) == (hypnogram, scoring.phases, ())
    assert [e.label for e in again.events] == ["Replaced: Sleep stage 2", "Replaced: MCAP-A1"]


def test_a_copy_needs_an_edf_or_bdf_and_its_suffix(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.bdf"):
        write_annotated_copy(tmp_path / "copy.edf", SCORING, recorded(tmp_path, bdf=True))
    with pytest.raises(InputError, match="annotations alone"):
        write_annotated_copy(tmp_path / "copy.edf", SCORING, recording_of({"C4": np.ones(9)}, 9))
