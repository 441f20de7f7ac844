"""Whole cases through `capviewer info`: files beside the night, channels and units."""

import json

import pytest

from capviewer.cli.main import main
from capviewer.formats.registry import read_recording
from capviewer.formats.sidecars import find_stage_files
from capviewer.workflow.scoring_files import ImportOptions, read_for
from tests.formats.builders import edf_bytes, signal, timed, written
from tests.formats.scorings.test_vendors import USER_STAGES, sleepware
from tests.formats.tables.test_tables import table
from tests.shared import DATA, needs_shared

HARD = DATA / "hard-files"
CASES = json.loads((HARD / "expected.json").read_bytes()) if HARD.is_dir() else {}


@pytest.fixture
def info(capsys):
    def run(*arguments):
        status = main(["info", "--json", *map(str, arguments)])
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


def seconds(facts):
    return {stage: s for stage, s in facts["stage_s"].items() if s}


@needs_shared
@pytest.mark.parametrize("name", CASES)
def test_the_shared_hard_files(name, info, monkeypatch):
    monkeypatch.chdir(HARD)
    case = CASES[name]
    facts = info(name, *case.get("options", []))
    if isinstance(facts, str):
        assert case.get("or_asks")
        option, choices = facts.partition("Choose with ")[2].split(": ")
        facts = info(name, option, choices.split(",")[0])
    assert facts["stage_s"] | case.get("stage_s", {}) == facts["stage_s"]
    for key in {"detection_channel", "duration_s", "warnings"} & set(case):
        assert facts[key] == case[key]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("night.rml", sleepware(USER_STAGES, "2021-03-02T22:30:00")),
        ("night.evt", table("Time\tEvent\tDuration(s)", "{s}\t{name}\t30")),
        ("night.json", '["W", "N2", "N2", "R"]'),
        ("Hypnogram_night.txt", "W\nN2\nN2\nR\n"),
    ],
    ids=["rml", "evt", "json", "prefix"],
)
def test_stages_are_found_beside_the_night(tmp_path, info, name, content):
    written(tmp_path, content, name)
    facts = info(written(tmp_path, edf_bytes(held=120)))
    assert (facts["stages_from"], seconds(facts)) == (name, {"W": 30, "N2": 60, "R": 30})


def test_json_that_describes_a_recording_is_no_stage_file(tmp_path):
    written(tmp_path, '{"SamplingFrequency": 256}', "night.json")
    assert find_stage_files(tmp_path / "night.edf") == []


def test_sleepwares_stages_are_placed_by_its_own_clock(tmp_path, info):
    stages = written(tmp_path, sleepware(USER_STAGES, "2021-03-02T22:29:00"), "study.rml")
    facts = info(written(tmp_path, edf_bytes(held=60)), "--stages", stages)
    assert seconds(facts) == {"N2": 30, "R": 30}


def test_info_says_when_the_channel_is_a_guess(tmp_path, info):
    path = written(tmp_path, edf_bytes([signal(f"EEG{n}", pmin=-900, pmax=900) for n in "123"]))
    facts = info(path)
    assert facts["detection_channel"] == "EEG3"
    assert any("EEG3 is a guess" in warning for warning in facts["warnings"])
    chosen = info(path, "--channel", "EEG1")
    assert chosen["detection_channel"] == "EEG1" and "guess" not in str(chosen["warnings"])


def test_info_takes_the_unit_that_it_advises(tmp_path, info):
    path = written(tmp_path, edf_bytes([signal(unit="mV", samples=2000, pmin=-99, pmax=99)]))
    (advice,) = info(path)["warnings"]
    assert '--unit "C4-A1=uV"' in advice
    assert info(path, "--unit", "C4-A1=uV")["warnings"] == []


def test_unscorable_stretches_are_read_moved_and_cut(tmp_path):
    lists = {0: timed(0, 30, "Sleep stage 2") + timed(2, 40, "Unscorable: flat signal")}
    marks = written(tmp_path, edf_bytes([], 1, lists, record_s=0), "marks.edf")
    recording = read_recording(written(tmp_path, edf_bytes(held=30)))
    scoring = read_for(recording, marks, ImportOptions(offset_ms=5_000))
    assert (scoring.unscorable, scoring.events) == (((7_000, 30_000, "flat signal"),), ())
