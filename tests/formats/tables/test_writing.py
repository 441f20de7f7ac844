import csv
import re
from dataclasses import replace
from datetime import datetime

import h5py
import numpy as np
import pytest

from capviewer.errors import InputError
from capviewer.formats.alignment import place
from capviewer.formats.output.tables import write_series, write_table
from capviewer.formats.registry import read_scoring
from capviewer.formats.scorings.phase_csv import write_phase_csv
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.scoring import Scoring

SCORING = Scoring(
    (
        Phase(1250, 5000, Subtype.A1),
        Phase(10_000, 14_001, Subtype.A2, Status.PROPOSED, 0.875),
        Phase(20_000, 30_000, Subtype.A3, Status.REJECTED, 0.5),
        Phase(40_000, 45_000, Subtype.A1),
    ),
    Hypnogram.from_epochs([Stage.N2, Stage.N3]),
    start=datetime(2021, 3, 4, 23, 59, 50, 700_000),
)
CSV = """\
onset_s,duration_s,subtype,status,confidence,stage,clock_time,sequence,in_bulk,comment,flag
1.25,3.75,A1,accepted,,N2,23:59:51,1,0,,0
10,4.001,A2,proposed,0.875,N2,00:00:00,1,0,,0
20,10,A3,rejected,0.5,N2,00:00:10,,0,,0
40,5,A1,accepted,,N3,00:00:30,,0,,0
"""


def test_the_csv_of_phases(tmp_path):
    write_phase_csv(tmp_path / "out.csv", SCORING)
    assert (tmp_path / "out.csv").read_text() == CSV


@pytest.mark.parametrize(
    "saved",
    [
        CSV,
        "\ufeff" + CSV.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n") + ";;;;\r\n",
        re.sub(r"00:(00:\d\d)", r"12:\1 AM", CSV.replace("23:59:51", "11:59:51 PM")),
        CSV.replace("23:59:51", "59:51.9").replace("00:00:", "00:"),
        CSV.replace(",", "\t").upper(),
        "".join(f'"{line}"\n' for line in CSV.splitlines()),
    ],
)
def test_it_reads_back_after_a_trip_through_a_spreadsheet(tmp_path, saved):
    (tmp_path / "out.csv").write_text(saved, encoding="utf-8", newline="")
    scoring = place(read_scoring(tmp_path / "out.csv"), SCORING.start, True, 60_000)
    assert (scoring.phases, scoring.hypnogram, scoring.warnings) == (SCORING.phases, None, ())
    assert [phase.confidence for phase in scoring.phases] == [None, 0.875, 0.5, None]


def test_a_night_without_phases_reads_back_empty(tmp_path):
    write_phase_csv(tmp_path / "out.csv", Scoring())
    assert read_scoring(tmp_path / "out.csv").phases == ()


def test_automatic_stages_are_marked(tmp_path):
    hypnogram = replace(SCORING.hypnogram, automatic=True)
    write_phase_csv(tmp_path / "out.csv", replace(SCORING, hypnogram=hypnogram))
    assert ",N3 auto," in (tmp_path / "out.csv").read_text()


def test_text_never_runs_as_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1"]
    write_table(tmp_path / "out.csv", texts, [[-1.5, np.int64(-2), None, np.nan, "Zoë", "a,b"]])
    header, row = csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert header == [f"'{text}" for text in texts]
    assert row == ["-1.5", "-2", "", "", "Zoë", "a,b"]


def test_series_as_hdf5_and_csv(tmp_path):
    series = {"delta": np.array([-0.1, np.nan], dtype=np.float32), "nrem": np.array([True, False])}
    write_series(tmp_path / "out.csv", series, {})
    assert (tmp_path / "out.csv").read_text() == "time_s,delta,nrem\n0,-0.1,1\n1,,0\n"
    write_series(tmp_path / "out.h5", series, {"channel": "C4-A1"})
    with h5py.File(tmp_path / "out.h5") as file:
        np.testing.assert_array_equal(file["delta"], series["delta"])
        assert (file.attrs["channel"], file.attrs["format_version"]) == ("C4-A1", 1)
    with pytest.raises(InputError, match=r"\.h5 or \.csv"):
        write_series(tmp_path / "out.txt", series, {})
