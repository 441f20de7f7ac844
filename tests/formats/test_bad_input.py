"""Limits, files that are something else, and seeded fuzzing: only results or clear errors."""

import os
import random
import subprocess
import sys
import tracemalloc
import zipfile

import pytest

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.alignment import place
from capviewer.formats.edf.export import copy_suffix, write_annotated_copy, write_annotations
from capviewer.formats.options import ReadOptions, parse_stage_codes
from capviewer.formats.registry import is_recording, read_recording, read_scoring
from capviewer.formats.scorings.phase_csv import write_phase_csv
from capviewer.formats.units import implausible_channels
from tests.formats.builders import edf_bytes, phases, read_text, signal, timed, written
from tests.formats.scorings.test_vendors import KNOWN
from tests.formats.scorings.test_xml_and_wfdb import NSRR, PROFUSION, REMLOGIC, SLEEPWARE, wfdb
from tests.formats.tables.test_tables import START, table
from tests.formats.tables.test_writing import CSV

#: Set FUZZ_ROUNDS for a longer run.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
CODES = parse_stage_codes("0=W,1=N1,2=N2")
LISTS = {0: timed(0, 30, "Sleep stage 2") + timed(1.5, 2, "MCAP-A1"), 2: timed(3, None, "note")}
SAMPLES = {
    "edf": edf_bytes([signal(samples=40), signal("EMG", 3)], 4, LISTS),
    "bdf": edf_bytes([signal(samples=4)], 3, LISTS, [0.5, 1.5, 9], bdf=True, reserved="BDF+D"),
    "annotations": edf_bytes([], 1, LISTS, record_s=0),
    "csv": CSV,
    "list": "# 0: Wake, 1: N1, 2: N2\n# epoch 30 s\n0\n1\n2\n2\n",
    "remlogic": table(
        "RemLogic\nRecording Date:\t14/03/2021\n\nSleep Stage\tTime\tEvent\tDuration[s]",
        "W\t{at:%H.%M.%S}\tSLEEP-{name}\t30",
    ),
    "noxturnal": table(
        "Start Time,End Time,Event,Duration\n[],[],[],[s]", "{at:%d/%m/%Y %X},{end:%X},{name},30"
    ).encode("utf-16"),
    "epochs": table("Epoch;Date;Stage;Event;Duration", "{n};{at:%d.%m.%y};{name};;30"),
    "bare": table("", "{s} {e} {name}"),
    "domino": table("Signal ID: x\nStart Time: 3/4/2021 11:59:00 PM", "{at:%X}-{end:%X}; 3;{name}"),
    "profusion": PROFUSION,
    "nsrr": NSRR,
    "remlogic xml": REMLOGIC,
    "sleepware": SLEEPWARE,
    **{name: KNOWN[name] for name in ("Visbrain", "Elan", "Wonambi", "BESA")},
    "luna": KNOWN["Luna, clock"],
    "luna epochs": KNOWN["Luna, epochs"] + "\nA1\t.\t.\t40\t+4\t.",
    "json": '{"epoch_length": 20, "onset": [0, 20, 40], "stage": ["W", 1, 2]}',
    "serial": "Start,Duration,Stage\n"
    + "".join(f"44259.99{n}6667,30,W\n" for n in (791, 826, 861)),
    "wfdb": wfdb((128, "SLEEP-S2 30 S2 C4"), (64, "MCAP-A3 13 S2 C4")),
}
WORDS = '-1 0 nan inf 1e99 1e-9 99999999 , ; : . " # + - < é ² 1,234 00:00:00 PM'
TOKENS = (*WORDS.encode().split(), b"\n", b"\t", b" ", b"\0", b"\x14", b"\x15", b"\xff", b" " * 8)


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, token = rng.randrange(len(data) + 1), rng.choice(TOKENS)
        match rng.randrange(8):
            case 0:
                del data[at : at + rng.choice([1, 4, 40, 4000])]
            case 1:
                data[at:at] = token
            case 2:
                data[at : at + 1] = rng.randbytes(1)
            case 3 | 4:  # A whole field of an EDF header.
                data[at // 8 * 8 : at // 8 * 8 + 8] = token.ljust(8)
            case _:
                data[at : at + len(token)] = token
    return bytes(data)


def use_as_scoring(path, out):
    scoring = read_scoring(path, ReadOptions(CODES))
    assert all(phase.onset_ms < phase.end_ms for phase in scoring.phases)
    write_phase_csv(out / "out.csv", scoring)
    write_annotations(out / "out.edf", scoring)
    assert phases(read_scoring(out / "out.edf")) == phases(scoring)
    place(scoring, START, True, 3_600_000)


def use_as_recording(path, out):
    recording = read_recording(path)
    implausible_channels(recording)
    recording.read([i for i, c in enumerate(recording.channels) if not c.problem], 0, 2)
    copy = out / f"copy{copy_suffix(recording)}"
    write_annotated_copy(copy, read_scoring(path), recording)
    assert read_recording(copy).duration_ms == recording.duration_ms


@pytest.mark.parametrize("name", SAMPLES)
def test_fuzzed_files_give_results_or_clear_errors(tmp_path, monkeypatch, name):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    sample = SAMPLES[name] if isinstance(SAMPLES[name], bytes) else SAMPLES[name].encode()
    assert read_text(tmp_path, sample, stage_codes=CODES).annotation_count
    rng = random.Random(name)
    for _ in range(ROUNDS):
        path = written(tmp_path, mutated(sample, rng), "fuzzed.dat")
        is_recording(path)
        for use in (use_as_scoring, use_as_recording):
            try:
                use(path, tmp_path)
            except InputError as error:
                assert str(error).startswith("fuzzed.dat") and "\n" not in str(error)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (edf_bytes(count=9999), "9,999 channels"),
        (edf_bytes(records=99_999_999), "hours"),
        (edf_bytes(record_s="1e9"), "hours"),
        (edf_bytes(record_s="1e-7"), "samples a second"),
        (edf_bytes(held=2, stamps=[0, 10**9], reserved="EDF+D"), "hours"),
        (edf_bytes(record_s=0), "no duration"),
        (edf_bytes([signal(samples=0)], lists={}), "none of its channels"),
        (edf_bytes(count=-3), "damaged"),
        (edf_bytes()[:300], "ends inside"),
        (edf_bytes().replace(b"100     ", b"99999999"), "samples a second"),
        (b"", "empty"),
        (random.Random(0).randbytes(5000), "neither a recording nor a scoring"),
        (b"W\nN1\n", "not a recording"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_is_refused_without_a_large_allocation(tmp_path, data, cause):
    path = written(tmp_path, data)
    tracemalloc.start()
    with pytest.raises(InputError, match=f"night.edf: .*{cause}"):
        read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@pytest.mark.parametrize(
    "text",
    ["Dear colleague,\nhere is the night.\nRegards\n", '{"a": 1}', "1.5,2.5\n0.3,9.1\n", " \n"],
)
def test_other_text_is_no_scoring(tmp_path, text):
    with pytest.raises(InputError, match=r"scoring.txt"):
        read_text(tmp_path, text)


def test_too_many_rows_or_bytes_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ANNOTATIONS", 10)
    for content in ("W\n" * 11, edf_bytes(lists={0: timed(0, 1, "a") * 11})):
        with pytest.raises(InputError, match="the limit is 10"):
            read_text(tmp_path, content)
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**22))
    for path in (tmp_path / "big.xlsx", written(tmp_path, "W\n" * 2**21)):
        with pytest.raises(InputError, match="4 MB of text"):
            read_scoring(path)


def test_folders_and_missing_files(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_scoring(tmp_path)
    with pytest.raises(FileNotFoundError):
        read_recording(tmp_path / "absent.edf")
    assert not is_recording(tmp_path / "absent.edf")


def test_reading_edf_and_text_imports_nothing_heavy(tmp_path):
    script = (
        "import sys, pathlib; from capviewer.formats.registry import *\n"
        "edf, text = map(pathlib.Path, sys.argv[1:])\n"
        "read_recording(edf).read([0], 0, 1); read_scoring(edf); read_scoring(text)\n"
        "print({'mne', 'scipy', 'pandas', 'h5py', 'PySide6', 'openpyxl'} & set(sys.modules))"
    )
    files = written(tmp_path, SAMPLES["edf"]), written(tmp_path, CSV, "phases.csv")
    output = subprocess.check_output([sys.executable, "-c", script, *files], text=True)
    assert output.strip() == "set()"
