"""A CSV whose companion is lost, damaged or out of date says so, and is never taken for more."""

import json
import re
from dataclasses import replace

import pytest

from capviewer.errors import InputError
from capviewer.formats.registry import read_scoring
from capviewer.scoring.parameters import completion_of
from capviewer.scoring.record import Estimate, ScoringRecord
from capviewer.scoring.scoring import Lights, Scoring
from capviewer.workflow.export import ExportOptions, write_scoring
from tests.phases import hypnogram, phase, proposal

GUIDED = Scoring(
    tuple(phase(30 * n, 5) for n in range(1, 7)),
    hypnogram("N2 " * 20),
    seen=((0, 200_000),),
    estimate=Estimate(44, 38, 52, 30),
    window=Lights(10_000, None),
    record=ScoringRecord("f" * 32, (0, 600_000), "anna"),
)


def exported(folder, scoring=GUIDED, name="n1.cap.csv"):
    write_scoring(folder / name, scoring, None, ExportOptions(), [])
    return folder / name


def state_of(path):
    scoring = read_scoring(path)
    return completion_of(replace(scoring, hypnogram=GUIDED.hypnogram))


def test_saving_the_table_in_a_spreadsheet_is_no_edit(tmp_path):
    table = exported(tmp_path)
    header, *rows = table.read_text().replace(",", ";").splitlines()
    table.write_text("\r\n".join([header, *reversed(rows)]), encoding="utf-16")
    assert read_scoring(table).estimate == GUIDED.estimate
    assert not [text for text in read_scoring(table).warnings if "companion" in text]


@pytest.mark.parametrize(
    ("seen", "state"), [((0, 200_000), "in progress"), ((0, 600_000), "complete")]
)
def test_without_its_companion_a_table_still_says_whether_it_is_complete(tmp_path, seen, state):
    table = exported(tmp_path, Scoring(GUIDED.phases, GUIDED.hypnogram, seen=(seen,)))
    table.with_suffix(".json").unlink()
    assert state_of(table) == state
    assert "n1.cap.json is missing" in read_scoring(table).warnings[0]


def test_a_table_without_rows_or_companion_is_not_complete(tmp_path):
    table = exported(tmp_path, Scoring((), GUIDED.hypnogram, seen=((0, 1000),)))
    table.with_suffix(".json").unlink()
    assert state_of(table) == "unreviewed"


@pytest.mark.parametrize(("old", "new"), [("60,5,A1", "60,5,A3"), ("60,5,", "61,4,")])
def test_an_edited_table_draws_a_warning_and_loses_its_estimate(tmp_path, old, new):
    table = exported(tmp_path)
    table.write_text(table.read_text().replace(old, new))
    scoring = read_scoring(table)
    assert "no longer fits" in scoring.warnings[0]
    assert (scoring.estimate, scoring.seen, scoring.window) == (None, GUIDED.seen, GUIDED.window)


def test_proposals_that_were_accepted_in_a_spreadsheet_are_a_complete_scoring(tmp_path):
    table = exported(tmp_path, Scoring((proposal(30, 5), proposal(60, 5)), GUIDED.hypnogram))
    table.write_text(table.read_text().replace("proposed", "accepted"))
    assert state_of(table) == "complete"


def test_the_companion_of_an_earlier_table_of_that_name_is_not_used(tmp_path):
    table = exported(tmp_path)
    table.write_text("onset_s,duration_s,subtype\n17,5,A1\n43,5,A2\n")
    scoring = read_scoring(table)
    assert (scoring.hypnogram, scoring.record, scoring.seen) == (None, ScoringRecord(), None)
    assert "that of another table" in scoring.warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "from a later release"),
        ({"seen_ms": [[5, 1]]}, "damaged"),
        ({"seen_ms": [[0, float("nan")]]}, "damaged"),
        ({"lights_ms": [1, 2, 3]}, "damaged"),
        ({"stages": {"epoch_ms": 0, "automatic": False, "spans": [[0, 9, "N2"]]}}, "damaged"),
        ({"estimate": {"cap_rate_pct": "44"}}, "damaged"),
        ({"proposals": 3}, "damaged"),
        ({"table": None}, "damaged"),
        (None, "damaged"),
    ],
)
def test_a_companion_that_cannot_be_read_is_named(tmp_path, change, cause):
    companion = (table := exported(tmp_path)).with_suffix(".json")
    text = companion.read_text()
    companion.write_text(json.dumps(json.loads(text) | change) if change else text[:200])
    assert f"n1.cap.json is {cause}" in read_scoring(table).warnings[0]
    assert state_of(table) == "in progress"


def test_a_companion_that_another_program_saved_again_is_still_one(tmp_path):
    companion = (table := exported(tmp_path)).with_suffix(".json")
    text = json.dumps(json.loads(companion.read_text()), sort_keys=True, indent=40)
    companion.write_text(text, encoding="utf-16")
    assert read_scoring(table).estimate == GUIDED.estimate


def test_someone_elses_json_keeps_its_name(tmp_path):
    (tmp_path / "n1.json").write_text('{"SamplingFrequency": 256}')
    for _ in range(2):
        assert read_scoring(exported(tmp_path, name="n1.csv")).estimate == GUIDED.estimate
    assert sorted(path.name for path in tmp_path.iterdir()) == ["n1.csv", "n1.csv.json", "n1.json"]
    assert (tmp_path / "n1.json").read_text() == '{"SamplingFrequency": 256}'


def test_a_companion_is_not_read_as_a_scoring(tmp_path):
    with pytest.raises(InputError, match="companion of an exported table"):
        read_scoring(exported(tmp_path).with_suffix(".json"))


def test_an_edf_that_lost_a_part_of_its_record_is_not_complete(tmp_path):
    path = exported(tmp_path, name="n1.cap.edf")
    path.write_bytes(re.sub(rb"capviewer record 2/", b"capviewer remark 2/", path.read_bytes()))
    assert "record of its review is damaged" in read_scoring(path).warnings[0]
    assert state_of(path) == "in progress"


def test_an_unfinished_table_is_not_made_complete_by_the_companion_of_another_export(tmp_path):
    unfinished = exported(tmp_path).read_bytes()
    table = exported(tmp_path, replace(GUIDED, seen=((0, 600_000),), estimate=None))
    table.write_bytes(unfinished)
    assert state_of(table) == "in progress"
    assert "that of another export" in read_scoring(table).warnings[0]


def test_a_state_that_was_typed_into_the_table_draws_a_warning(tmp_path):
    table = exported(tmp_path)
    table.write_text(table.read_text().replace("guided estimate", "complete"))
    assert state_of(table) == "guided estimate"
    assert "says complete" in read_scoring(table).warnings[0]


def test_a_table_that_was_saved_in_another_format_keeps_its_companion(tmp_path):
    table = exported(tmp_path)
    (saved := table.with_suffix(".txt")).write_text(table.read_text().replace(",", "\t"))
    assert read_scoring(saved).estimate == GUIDED.estimate
