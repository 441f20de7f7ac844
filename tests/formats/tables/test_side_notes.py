"""Notes beside a table are not part of it."""

from itertools import zip_longest

import pytest

from capviewer.formats.registry import read_scoring
from tests.formats.builders import read_text, stages, workbook

LABELS = ["W"] * 2 + ["N2"] * 16 + ["R"] * 2
TABLE = [["Epoch", "Stage"], *([n, label] for n, label in enumerate(LABELS, 1))]
NIGHT = [(0, 60, "W"), (60, 540, "N2"), (540, 600, "R")]


def side_by_side(left, right, spacer=("",)):
    return [[*a, *spacer, *b] for a, b in zip_longest(left, right, fillvalue=["", ""])]


@pytest.mark.parametrize(
    "notes",
    [
        [["ID:", "B-4"], ["Date:", "2/3/2021"], ["", "kg"], ["Sex:", "M"]],
        [["Age", 51], ["Night", 2], ["Scorer", "Ann"]],
        [["Stage", "Duration"], ["W", 1], ["N2", 8], ["R", 1]],
        [["", ""]] * 3 + [["Lights:", "off"]] * 25,
    ],
)
@pytest.mark.parametrize("on_the_left", [False, True])
def test_notes_or_a_summary_at_the_side(tmp_path, notes, on_the_left):
    rows = side_by_side(notes, TABLE) if on_the_left else side_by_side(TABLE, notes)
    text = "\n".join(";".join(map(str, row)) for row in rows)
    for scoring in (read_scoring(workbook(tmp_path, Night=rows)), read_text(tmp_path, text)):
        assert stages(scoring) == NIGHT
        assert "notes beside the table" in scoring.warnings[0]


def test_notes_right_next_to_the_table_are_no_runs(tmp_path):
    rows = side_by_side(TABLE, [["ID:", "B-4"], ["Sex:", "M"], ["Age:", 51]], spacer=())
    assert stages(read_scoring(workbook(tmp_path, Night=rows))) == NIGHT


def test_columns_of_the_table_may_stand_apart(tmp_path):
    rows = [[30 * n, None, label, None, None] for n, label in enumerate(LABELS)]
    rows[3][4] = "Arousal"
    scoring = read_scoring(workbook(tmp_path, Night=[["Onset", "", "Stage", "", "Event"], *rows]))
    assert stages(scoring) == NIGHT
    assert [event.label for event in scoring.events] == ["Arousal"]
