"""JSON with something around it, lists with unreadable items, and ScoringHero's files."""

import json

import pytest

import capviewer
from capviewer.errors import InputError
from tests.formats.builders import phases, read_text, stages

NIGHT = [(0, 30, "W"), (30, 90, "N2"), (90, 120, "R")]
LABELS = ["W", "N2", "N2", "R"]


def scoring_hero(labels, events):
    epochs = [
        {"epoch": i + 1, "start": 30 * i, "end": 30 * i + 30, "stage": label, "digit": None}
        for i, label in enumerate(labels)
    ]
    return json.dumps([epochs, events])


@pytest.mark.parametrize("item", ["x y", "#", "---", "Wke", "start", True])
@pytest.mark.parametrize("place", [0, 2])
def test_an_unreadable_item_keeps_its_epoch(tmp_path, item, place):
    items = [*LABELS[:place], item, *LABELS[place:]]
    scoring = read_text(tmp_path, json.dumps(items))
    assert (30 * place, 30 * place + 30, "?") in stages(scoring)
    assert stages(scoring)[-1] == (120, 150, "R")


def test_so_does_one_in_a_scripts_list(tmp_path):
    table = tmp_path / "phases.csv"
    table.write_text("onset,duration,label\n125,5,A1\n")
    with pytest.warns(UserWarning, match="unknown stage labels"):
        figures = capviewer.cap_parameters(table, ["x y", "", "W", "W", "N2"])
    assert figures["place_s"]["isolated_a_phase"] == 5


def test_a_first_item_that_is_a_heading_is_no_epoch(tmp_path):
    assert stages(read_text(tmp_path, json.dumps(["Stage", *LABELS]))) == NIGHT


@pytest.mark.parametrize("indent", [None, 0, 2])
@pytest.mark.parametrize("content", [LABELS, {"stages": LABELS}, [{"stage": s} for s in LABELS]])
@pytest.mark.parametrize(
    "around",
    [
        "# bed 2\n{}",
        "// bed 2\n\n{}\n// end",
        "```json\n{}\n```\n",
        "Stages:\n```\n{}\n```\nThanks",
    ],
)
def test_json_under_a_comment_or_in_a_fence(tmp_path, around, content, indent):
    assert stages(read_text(tmp_path, around.format(json.dumps(content, indent=indent)))) == NIGHT


def test_such_a_comment_may_give_the_epoch(tmp_path):
    assert stages(read_text(tmp_path, '# epoch length 20 s\n["W", "R"]'))[1] == (20, 40, "R")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('# bed 2\n[\n"W",\n"N2"\n"N2",\n"R"]', "damaged on line 5"),
        ('```\n["W"]\n```\n```\n["R"]\n```', "follows its end"),
    ],
)
def test_damaged_json_is_not_read_as_a_list_of_lines(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


@pytest.mark.parametrize(
    "events",
    [
        [{"Artefacts": [[12.5, 20.0]], "A2": [[40, 46]], "Annotation_F2": []}],
        [
            {"event": "Artefacts", "digit": 0, "epoch": [1], "start": 12.5, "end": 20.0},
            {"event": "A2", "digit": 1, "epoch": [2], "start": 40, "end": 46},
        ],
    ],
)
def test_scoring_heros_artefacts_and_phases_are_kept(tmp_path, events):
    scoring = read_text(tmp_path, scoring_hero(["Wake", "N2", "N2", "REM", None], events))
    assert stages(scoring) == [*NIGHT, (120, 150, "?")]
    assert scoring.events == ((12_500, 20_000, "Artefacts"),)
    assert phases(scoring) == [(40, 6, "A2")]


@pytest.mark.parametrize(
    "text",
    [
        scoring_hero([None] * 3, []),
        json.dumps([{"epoch": n, "stage": None} for n in (1, 2, 3)]),
        "epoch,stage\n1,\n2,\n3,\n",
        "epoch;stage\n" + "".join(f"{n};\n" for n in range(1, 20)),
        "onset,duration,stage\n0,30,\n30,30,\n",
    ],
)
def test_a_scoring_in_which_nothing_is_scored_is_told_so(tmp_path, text):
    with pytest.raises(InputError, match="nothing is scored in it"):
        read_text(tmp_path, text)


def test_a_list_of_unscored_epochs_says_so_too(tmp_path):
    assert "Nothing is scored" in read_text(tmp_path, "?\n?\n?\n").warnings[0]
