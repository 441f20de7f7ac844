"""Which sheet, column, scorer and run are taken, and how the user chooses otherwise."""

import pytest

from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.options import (
    OptionNeeded,
    ReadOptions,
    StageColumnNeeded,
    parse_stage_codes,
)
from capviewer.formats.registry import read_scoring
from tests.formats.builders import phases, read_text, stages, workbook, written
from tests.formats.tables.test_tables import CODES, NAMES, NIGHT, table

EPOCHS = [["Epoch", "Stage", "Pulse", "Events", "BPOS"]]
EPOCHS += [[i, name, 58, None, "R"] for i, name in enumerate(NAMES, 1)]


def test_awake_in_a_column_of_events_is_an_event(tmp_path):
    rows = [*EPOCHS[:2], [2, "N2", 58, "Awake", "R"], *EPOCHS[3:]]
    scoring = read_scoring(workbook(tmp_path, Night=rows))
    assert (stages(scoring), scoring.events) == (NIGHT, ((30_000, 60_000, "Awake"),))
    text = "time,stage,event\n0,W,\n30,N2,Awake\n60,N2,\n90,R,\n"
    assert stages(read_text(tmp_path, text)) == NIGHT


def test_a_stray_cell_does_not_cost_a_sheet(tmp_path):
    rows = [*EPOCHS[:-1], [*EPOCHS[-1], None, None, 7]]
    path = workbook(tmp_path, Night=rows, Notes=[[3, "N3"], [4, "N3"], [5, "N3"]])
    scoring = read_scoring(path)
    assert stages(scoring) == NIGHT and '"Notes". --sheet' in scoring.warnings[0]
    for name in ("notes", "2"):
        assert stages(read_scoring(path, ReadOptions(sheet=name))) == [(60, 150, "N3")]


def test_two_sheets_of_stages_are_a_question(tmp_path):
    path = workbook(tmp_path, Monday=EPOCHS[:-1], Tuesday=EPOCHS)
    for sheet in (None, "Friday"):
        with pytest.raises(OptionNeeded, match="--sheet: Monday, Tuesday"):
            read_scoring(path, ReadOptions(sheet=sheet))
    scoring = read_scoring(path, ReadOptions(sheet="Tuesday"))
    assert (stages(scoring), scoring.warnings) == (NIGHT, ())


@pytest.mark.parametrize(
    "text",
    [
        "1,22:00:00.00,Lights off\n1,22:00:00.00,Stage - W\n2,22:00:30.00,Stage - N2\n"
        "3,22:01:10.00,Snoring, loud\n4,22:01:30.00,Stage - R\n",
        "0 0\n2 1\n2 0\n4 0\n",
        "0,0\n2,1\n2,0\n4,0\n",
        "1\t0\n0\t2\n0\t2\n0\t4\n",
        table("", "{n},0,97,U,{name},{n}"),
        table("Nr,Kod,Puls", "{n},{name},61"),
        "W,61\nN2,58\nN2,59\nR,57\n",
        "W 30\nN2 60\nR 30\n",
        "W 0\nN2 30\nR 90\n",
    ],
)
def test_columns_that_are_guessed_are_right_and_called_a_guess(tmp_path, text):
    findings, path = ImportDiagnostics(), written(tmp_path, text, "night.txt")
    scoring = read_scoring(path, ReadOptions(CODES), findings)
    assert stages(scoring) == NIGHT
    (guess,) = findings.guesses
    assert guess.text in scoring.warnings and "--stage-column" in guess.text
    again = ImportDiagnostics()
    assert stages(read_scoring(path, ReadOptions(CODES, **guess.confirmed_by), again)) == NIGHT
    assert not again.guesses


def test_two_columns_of_codes_are_a_question(tmp_path):
    text = "0 3\n2 1\n2 0\n4 2\n"
    with pytest.raises(StageColumnNeeded, match="column 1, column 2"):
        read_text(tmp_path, text, stage_codes=CODES)
    assert stages(read_text(tmp_path, text, stage_codes=CODES, stage_column="1")) == NIGHT


def test_times_that_may_be_starts_or_ends_are_a_question(tmp_path):
    text = "W\t30\nN2\t90\nR\t120\n"
    with pytest.raises(OptionNeeded, match="--time-column 2 or --end-column 2"):
        read_text(tmp_path, text)
    assert stages(read_text(tmp_path, text, end_column="2")) == NIGHT
    assert stages(read_text(tmp_path, text, time_column="2"))[0] == (30, 90, "W")
    assert stages(read_text(tmp_path, "stage\tend\n" + text)) == NIGHT


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("time,stage", "{n},{name}", {"time_unit": "epochs"}),
        ("time,duration,stage", "{minutes},30,{name}", {"time_unit": "min"}),
        ("time,duration,stage", "{ms},30000,{name}", {"time_unit": "ms"}),
        ("time,stage,t2", "7,{name},{s}", {"time_column": "T2"}),
        ("time,stage", "7,{name}", {"time_column": "none"}),
        ("onset,length,stage", "{s},1,{name}", {"duration_column": "none"}),
        ("onset,length,stage,bis", "{s},1,{name},{e}", {"end_column": "bis"}),
    ],
)
def test_the_user_can_overrule_the_headings(tmp_path, header, row, options):
    assert stages(read_text(tmp_path, table(header, row), **options)) == NIGHT


def test_a_column_that_is_not_there_is_refused_with_those_that_are(tmp_path):
    with pytest.raises(OptionNeeded, match=r'no column "when".*--time-column: time, stage'):
        read_text(tmp_path, table("time,stage", "{s},{name}"), time_column="when")


def test_options_for_a_stage_file_leave_our_own_csv_alone(tmp_path):
    text = "onset_s,duration_s,subtype\n10,5,A1\n"
    assert phases(read_text(tmp_path, text, time_unit="min", time_column="2")) == [(10, 5, "A1")]


def test_a_comment_is_never_a_stage_or_a_label(tmp_path):
    rows = '10,5,A1,1,W,0\n20,5,A2,0,"\'=N2, ""or""\nA3",1\n30,5,A3,0,\'tis A1,0\n'
    scoring = read_text(tmp_path, "onset_s,duration_s,subtype,in_bulk,comment,flag\n" + rows)
    assert [(p.subtype, p.in_bulk, p.comment, p.flagged) for p in scoring.phases] == [
        ("A1", True, "W", False),
        ("A2", False, '=N2, "or"\nA3', True),
        ("A3", False, "'tis A1", False),
    ]
    assert (scoring.hypnogram, scoring.warnings) == (None, ())


def test_epoch_numbers_of_the_changes_alone(tmp_path):
    scoring = read_text(tmp_path, "epoch,stage\n1,W\n11,N2\n41,R\n")
    assert stages(scoring) == [(0, 300, "W"), (300, 1200, "N2"), (1200, 1230, "R")]


def test_first_and_last_epochs(tmp_path):
    assert stages(read_text(tmp_path, "start epoch,end epoch,stage\n1,1,W\n2,3,N2\n4,4,R")) == NIGHT


def test_a_hypnogram_far_shorter_than_its_rows_imply_is_reported(tmp_path):
    night = ["W", "W", "N1", "N2", "N2", "N2", "N3", "N3", "N2", "R", "R", "W"]
    squeezed = read_text(tmp_path, table("time,stage", "{n},{name}", night))
    assert "12 stages cover only 0:00:12" in squeezed.warnings[0]
    each_second = "".join(f"{s},{night[s // 30]}\n" for s in range(360))
    assert not read_text(tmp_path, "time,stage\n" + each_second).warnings
    notes = table("onset,duration,event", "{s},30,{name}", ["Awake", *["Snore"] * 11])
    assert "gave only 0:00:30 of stages" in read_text(tmp_path, notes).warnings[0]


def test_a_list_too_long_for_epochs_is_one_of_seconds(tmp_path):
    scoring = read_text(tmp_path, "W\n" * 630 + "N2\n" * 1500 + "N3\n" * 930 + "R\n" * 600)
    assert stages(scoring)[-1] == (3060, 3660, "R") and "--epoch" in scoring.warnings[0]


def test_nrem_without_a_depth_counts_as_n2_and_says_so(tmp_path):
    text = table("onset,duration,description", "{s},30,Sleep stage {name}", "WNNR")
    scoring = read_text(tmp_path, text)
    assert stages(scoring) == NIGHT and "counted as N2" in scoring.warnings[0]
    named = read_text(tmp_path, text, stage_codes=parse_stage_codes("Sleep stage N=N3"))
    assert (stages(named)[1][2], named.warnings) == ("N3", ())


def test_numbers_between_named_wake_and_rem_are_depths(tmp_path):
    scoring = read_text(tmp_path, "W\n1\n2 (uncertain)\n4\nR\n")
    assert [stage for *_, stage in stages(scoring)] == ["W", "N1", "N2", "N4", "R"]
    assert "--stage-codes" in scoring.warnings[0]


def two(header, row, first, second, interleaved=False):
    """A table of two parts, whose names stand for PART. The second is `NIGHT`."""
    parts = ((first, ["N3"] * 4), (second, NAMES))
    lines = [table("", row.replace("PART", part), names).splitlines() for part, names in parts]
    rows = zip(*lines, strict=True) if interleaved else lines
    return "\n".join([header, *(line for group in rows for line in group)])


@pytest.mark.parametrize(
    ("text", "option", "names"),
    [
        (two("onset,duration,stage,method", "{s},30,{name},PART", "auto", "by eye", True),
         "scorer", "auto, by eye"),
        (two("rater,epoch,stage", "PART,{n},{name}", "AB", "CD"), "scorer", "AB, CD"),
        (two("onset,stage,wer", "{s},{name},PART", "Ann", "Ben", True), "scorer", "Ann, Ben"),
        (two("onset,stage", "{s},{name}", "", "", True), "scorer", "1, 2"),
        (two("sub,session,onset,stage", "4,PART,{s},{name}", "rest", "nap"), "run", "rest, nap"),
        (two("night,stage", "PART,{name}", "1", "2"), "run", "1, 2"),
        (two("time,stage", "{at:%X},{name}", "", ""), "run", "1, 2"),
        (two("night,time,stage", "PART,2021-0PART-{at:%d %X},{name}", "3", "5"), "run", "3, 5"),
    ],
)  # fmt: skip
def test_several_scorers_or_runs_are_a_question(tmp_path, text, option, names):
    for given in (None, "nobody"):
        with pytest.raises(OptionNeeded, match=f"--{option}: {names}$"):
            read_text(tmp_path, text, **{option: given})
    scoring = read_text(tmp_path, text, **{option: names.split(", ")[1]})
    assert stages(scoring) == NIGHT
    assert scoring.warnings == ()
    assert not scoring.hypnogram.automatic


def test_a_runs_number_is_the_one_in_its_name(tmp_path):
    text = two("run,onset,stage", "PART,{s},{name}", "night 2", "night 3")
    assert stages(read_text(tmp_path, text, run="3")) == NIGHT
    assert stages(read_text(tmp_path, text, run="2")) == [(0, 120, "N3")]


def test_a_slip_in_a_scorers_name_makes_no_third_scorer(tmp_path):
    rows = "".join(f"{30 * i},30,N2,Ann\n{30 * i},30,N3,Ben\n" for i in range(12))
    text = "onset,duration,stage,scorer\n" + rows.replace("Ann", "ANN.", 1).replace("Ben", "Bne", 1)
    scoring = read_text(tmp_path, text, scorer="ann")
    assert stages(scoring) == [(0, 360, "N2")] and "Bne were left out" in scoring.warnings[0]


def test_a_run_and_then_a_scorer(tmp_path):
    rows = [two("", f"{run},PART,{{s}},{{name}}", "machine", "Ann") for run in ("a", "b")]
    text = "run,scorer,onset,stage" + "".join(rows)
    with pytest.raises(OptionNeeded, match="--scorer"):
        read_text(tmp_path, text, run="b")
    assert stages(read_text(tmp_path, text, run="b", scorer="ann")) == NIGHT
    assert read_text(tmp_path, text, run="b", scorer="machine").hypnogram.automatic


def test_two_scorers_of_a_phases_are_a_question(tmp_path):
    rows = "".join(f"{t},5,A1,Ann\n{t + 1},4,A2,Ben\n" for t in (10, 30, 50))
    with pytest.raises(OptionNeeded, match="--scorer: Ann, Ben"):
        read_text(tmp_path, "onset,duration,label,scorer\n" + rows)


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration,stage,scorer\n0,30,W,Ann\n30,30,N2,Ann\n60,30,N2,Ben\n90,30,R,Ben\n",
        "onset,duration,stage,file\n0,30,W,a\n30,30,N2,a\n60,30,N2,b\n90,30,R,b\n",
        "onset,duration,stage\n30,30,N2\n60,30,N2\n90,30,R\n0,30,W\n",
    ],
)
def test_pieces_of_one_night_are_no_question(tmp_path, text):
    assert stages(read_text(tmp_path, text)) == NIGHT


def test_another_night_than_the_files_only_one_is_refused(tmp_path):
    with pytest.raises(OptionNeeded, match='no run "2"'):
        read_text(tmp_path, table("night,onset,stage", "1,{s},{name}"), run="2")
