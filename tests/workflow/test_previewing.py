"""When the import preview is shown, what its choices do, and what is remembered of them."""

import json
import shlex
from argparse import ArgumentParser

import pytest

from capviewer.cli import arguments
from capviewer.errors import InputError
from capviewer.formats.registry import read_recording
from capviewer.scoring.hypnogram import Stage
from capviewer.workflow.import_preview import CONVENTIONS, first_look, remarks, stage_preview
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, read_for
from tests.formats.builders import edf_bytes, stages, timed, workbook, written
from tests.formats.scorings.test_vendors import KNOWN
from tests.formats.tables.test_columns import EPOCHS, two
from tests.formats.tables.test_tables import NIGHT, table

AASM = CONVENTIONS["0 wake, 1 to 3 NREM, 4 REM"]
BARE = "0\n2\n2\n4\n"
SCORERS = two("onset,duration,stage,scorer", "{s},30,{name},PART", "Rossi", "Bianchi", True)


@pytest.fixture
def recording(tmp_path):
    return read_recording(written(tmp_path, edf_bytes(held=120)))


@pytest.fixture
def look(recording, tmp_path):
    def look(content, name="stages.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        path = written(tmp_path, content, name) if isinstance(content, str) else content
        return first_look(recording, path, AS_WRITTEN, for_stages=True)

    return look


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("W\nN2\nN2\nR\n", False),
        (table("onset,duration,stage", "{s},30,{name}"), False),
        (KNOWN["Visbrain"], False),
        (KNOWN["Elan"], False),
        ("Dear colleague,\nhere is the night.\n", False),
        (BARE, True),
        (SCORERS, True),
        (table("", "{n},0,{name}"), True),
        ("W\nLeicht\nLeicht\nR\n", True),
        (table("time,stage", "x{s},{name}"), True),
        ("W\n" * 40, True),
    ],
)
def test_it_is_shown_for_a_guess_or_a_table_that_cannot_be_read(look, text, shown):
    assert look(text).needs_a_look == shown


def test_each_choice_has_an_option_that_gives_the_same(look, recording, tmp_path):
    rows = [["Run", "Who", "When", "Len", "Lab's code"]]
    rows += [
        [r, w, i / 2, 30, c] for r in "ab" for w in ("J. Ro", "K") for i, c in enumerate("-xxy")
    ]
    preview = look(
        workbook(tmp_path, Other=EPOCHS, Night=[[*r[:4], r[4].replace("-", "-1")] for r in rows])
    )
    choices = {"sheet": "Night", "stage_column": "Lab's code", "time_column": "When"}
    choices |= {"time_unit": "min", "duration_column": "Len", "run": "b", "scorer": "J. Ro"}
    for option, value in choices.items():
        preview = preview.with_option(option, value)
    preview = preview.with_codes({"-1": Stage.W, "x": Stage.N2, "y": Stage.R}).with_offset(-30_000)
    assert stages(preview.result) == [(0, 60, "N2"), (60, 90, "R")]
    parser = ArgumentParser()
    arguments.add_reading(parser)
    reading = arguments.reading_of(parser.parse_args(shlex.split(preview.confirmed.flags())))
    assert reading == preview.confirmed == ImportOptions.from_json(reading.to_json())
    assert read_for(recording, preview.path, reading).hypnogram == preview.result.hypnogram


def test_stages_that_do_not_fit_are_drawn_and_can_be_moved(look):
    preview = look("time,duration,stage\n22:40:00,30,N2\n22:40:30,30,N3\n")
    assert not preview.is_usable
    assert preview.zero_ms == 600_000
    assert stages(preview.drawn)[0] == (600, 630, "N2")
    assert "does not fit" in remarks(preview)[0] and "--" not in remarks(preview)[0]
    assert stages(preview.with_offset(60_000).result) == [(60, 90, "N2"), (90, 120, "N3")]


def test_every_number_needs_a_meaning(look):
    preview = look(BARE).with_codes({"0": Stage.W, "2": Stage.N2})
    assert not preview.is_usable and "without a meaning: 4" in remarks(preview)[0]


def test_numbers_in_edf_annotations_can_be_named(look, tmp_path):
    lists = {0: b"".join(timed(30 * i, 30, code) for i, code in enumerate("0224"))}
    preview = look(written(tmp_path, edf_bytes([], 1, lists, record_s=0), "marks.edf"))
    assert preview.needs_a_look and preview.unnamed_codes == ["0", "2", "4"]
    preview = preview.with_codes({"0": Stage.W})
    assert preview.unnamed_codes == ["2", "4"]
    assert stages(preview.with_codes(AASM).result) == NIGHT


def test_a_doubtful_file_beside_the_night_is_shown_unless_another_serves(recording, tmp_path):
    written(tmp_path, "onset,duration,label\n5,3,Arousal\n", "night.events.csv")
    assert stage_preview(recording, None, AS_WRITTEN) is None
    bare = written(tmp_path, BARE, "night.txt")
    assert stage_preview(recording, None, AS_WRITTEN).path == bare
    written(tmp_path, KNOWN["Visbrain"], "night.hyp")
    assert stage_preview(recording, None, AS_WRITTEN) is None


def test_choices_serve_the_next_file_but_its_offset_does_not(look):
    look(BARE).with_codes(AASM).with_offset(30_000).accept(remember=True)
    preview = look("0\n2\n4\n4\n", "next.txt")
    assert preview.recalled
    assert not preview.needs_a_look
    assert preview.reading.offset_ms is None
    assert stages(preview.result)[-1] == (60, 120, "R")


@pytest.mark.parametrize(
    ("text", "name"),
    [(BARE, "elsewhere/n.txt"), ("0\n2\n4\n5\n", "more.txt"), ("2\n2\n4\n4\n", "fewer.txt")],
)
def test_numbers_that_may_be_another_labs_are_filled_in_but_shown(look, text, name):
    look(BARE).with_codes(AASM).accept(remember=True)
    preview = look(text, name)
    assert preview.needs_a_look and preview.findings.codes["4"].stage == "R"


def test_a_confirmed_folder_stays_confirmed_until_the_codes_change(look):
    look(BARE).with_codes(AASM).accept(remember=True)
    look(BARE, "elsewhere/n.txt").accept(remember=True)
    assert not look(BARE).needs_a_look and not look(BARE, "elsewhere/n.txt").needs_a_look
    look(BARE, "elsewhere/n.txt").with_codes({"4": Stage.N4}).accept(remember=True)
    assert look(BARE).needs_a_look
    look(BARE).accept(remember=False)
    assert not look(BARE).recalled


def test_a_scorer_is_remembered_by_name_and_a_run_or_a_nights_sheet_is_not(look, tmp_path, home):
    look(SCORERS, "Smith_John.csv").with_option("scorer", "Bianchi").accept(remember=True)
    swapped = two("onset,duration,stage,scorer", "{s},30,{name},PART", "Bianchi", "Verdi", True)
    assert stages(look(swapped, "elsewhere/n.csv").result) == [(0, 120, "N3")]
    assert look(SCORERS.replace("Bianchi", "Verdi")).needs_a_look
    runs = two("night,onset,stage", "PART,{s},{name}", "1", "2")
    look(runs).with_option("run", "2").accept(remember=True)
    book = workbook(tmp_path, Smith=EPOCHS[:-1], Jones=EPOCHS)
    look(book).with_option("sheet", "Jones").accept(remember=True)
    assert not look(runs).is_usable and not look(book).is_usable
    kept = (home / "settings" / "imports.json").read_text()
    assert json.loads(kept)["version"] == 1
    assert not [word for word in ("Smith", "Jones", "Bianchi", tmp_path.name) if word in kept]


def test_a_command_uses_no_remembered_choice_but_names_it(look, recording):
    bare = look(BARE).with_codes(AASM)
    bare.accept(remember=True)
    with pytest.raises(InputError, match=r"In the window.* --stage-codes 0=W,2=N2,4=R"):
        read_for(recording, bare.path)
    named = look("W\nN2\nN2\nR\n", "named.txt").with_option("epoch_ms", 20_000)
    reading = named.accept(remember=True)
    scoring = read_for(recording, named.path)
    assert stages(scoring) == NIGHT and "--epoch 20" in scoring.warnings[0]
    assert "In the window" not in str(read_for(recording, named.path, reading).warnings)


@pytest.mark.parametrize("content", ["{", "[]", '{"version": 2, "shapes": {}}'])
def test_a_damaged_or_newer_file_of_choices_does_no_harm(look, home, content):
    (home / "settings").mkdir()
    path = written(home / "settings", content, "imports.json")
    look(BARE).with_codes(AASM).accept(remember=True)
    assert (path.read_text() == content) == ("2" in content) != look(BARE).recalled
