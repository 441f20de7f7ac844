from datetime import datetime

import pytest

from capviewer.formats.alignment import RoughlyClocked, ScoringMisfit, place
from capviewer.formats.sidecars import find_phase_files, find_stage_files
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Phase, Subtype
from capviewer.scoring.scoring import Scoring

HOUR = 3_600_000
START = datetime(2021, 3, 4, 22, 30)


def night(start=None, hours=6, dated=True, kind=Scoring):
    hypnogram = Hypnogram.from_epochs([Stage.N2] * round(120 * hours))
    phases = (Phase(0, 5000, Subtype.A1),)
    return kind(phases, hypnogram, start=start, date_known=dated, name="stages.txt")


def offset(scoring, hours=8, start=START, **more):
    placed = place(scoring, start, True, hours and hours * HOUR, **more)
    assert placed.hypnogram.start_ms == placed.phases[0].onset_ms
    return placed.phases[0].onset_ms / HOUR, " ".join(placed.warnings)


def test_clock_times_are_placed_across_midnight():
    assert offset(night(datetime(2021, 3, 5, 0, 30))) == (2, "")
    assert offset(night(datetime(1985, 1, 1, 0, 30), dated=False)) == (2, "")
    assert offset(night(datetime(1985, 1, 1, 0, 30), dated=False), hours=None) == (2, "")


def test_dates_that_were_anonymised_differently_yield_to_the_time_of_day():
    hours, warning = offset(night(datetime(2009, 1, 1, 23, 30)))
    assert hours == 1
    assert "2009-01-01" in warning


def test_the_date_picks_the_night_of_a_long_recording_and_its_lack_is_reported():
    assert offset(night(datetime(2021, 3, 5, 23, 30)), hours=72) == (25, "")
    hours, warning = offset(night(datetime(1985, 1, 1, 23, 30), dated=False), hours=72)
    assert hours == 1
    assert "--offset 90000 or 176400" in warning


def test_a_scoring_may_begin_before_the_recording_or_run_past_it():
    assert offset(night(datetime(2021, 3, 4, 22)))[0] == -0.5
    hours, warning = offset(night(datetime(2021, 3, 5, 1, 30)))
    assert hours == 3
    assert "1:00:00 of its stages lie outside" in warning


def test_a_misfit_names_both_spans_and_an_offset_settles_it():
    nap = night(datetime(2021, 3, 4, 13), hours=2)
    with pytest.raises(
        ScoringMisfit, match=r"stages.txt.*13:00:00 to 15:00:00.*22:30:00 to 06:30:00"
    ):
        offset(nap)
    assert offset(nap, offset_ms=HOUR) == (1, "")
    with pytest.raises(ScoringMisfit, match="--offset"):
        offset(nap, offset_ms=20 * HOUR)


def test_a_list_that_is_too_long_is_a_misfit_and_a_short_one_a_warning():
    assert offset(night(hours=8)) == (0, "")
    with pytest.raises(ScoringMisfit, match=r"0:00:00 to 12:00:00.*0:00:00 to 8:00:00.*--epoch"):
        offset(night(hours=12))
    assert "--epoch" in offset(night(hours=4))[1]


def test_onsets_win_over_clock_times_that_are_good_to_the_second():
    table = night(START, dated=False, kind=RoughlyClocked)
    assert offset(table, start=START.replace(microsecond=700_000)) == (0, "")
    assert offset(table, start=START.replace(hour=11))[0] == 0
    hours, warning = offset(table, start=START.replace(hour=21))
    assert hours == 1
    assert "--offset 0" in warning


def beside(folder, recording, names, find=find_stage_files):
    for name in (recording, *names):
        (folder / name).touch()
    return [path.name for path in find(folder / recording)]


def test_only_this_nights_files_are_found_and_the_best_first(tmp_path):
    own = ["n1.stages.txt", "N1-Hypnogram.edf", "n1-nsrr.xml", "n1.txt", "n1.edf.st"]
    others = ["n10.txt", "n1_2.txt", "n1-night2.txt", "n1b.txt", "n1.cap.csv", "n1.cap.edf"]
    others += ["n1.capreview.jsonl", "n1.model-labelled.csv", "n1.truth.csv", "n1.5.txt"]
    assert beside(tmp_path, "n1.edf", own + others) == own
    assert beside(tmp_path, "n1.edf", [], find_phase_files) == ["n1.truth.csv", "n1.txt", own[-1]]


@pytest.mark.parametrize(
    ("recording", "own", "other"),
    [
        ("SC4001E0-PSG.edf", "SC4001EC-Hypnogram.edf", "SC4002EC-Hypnogram.edf"),
        (
            "sub-1_task-sleep_eeg.edf",
            "sub-1_task-sleep_events.tsv",
            "sub-1_task-sleep_channels.tsv",
        ),
        ("SN001.edf", "SN001_sleepscoring.edf", "SN0011_sleepscoring.edf"),
        ("bed (2) [a].bdf", "bed (2) [a].edf.XML", "bed (2) [a].edf"),
    ],
)
def test_the_naming_habits_of_public_databases(tmp_path, recording, own, other):
    assert beside(tmp_path, recording, [own, other]) == [own]
