import csv

import pytest

from tests.shared import DATA, needs_shared

pytestmark = needs_shared
SCORINGS = DATA / "cap-scorings"


def rows_in(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("record", "published"), [("n16", 57.35), ("n8", 45.84), ("n14", 39.29), ("n15", 45.31)]
)
def test_stats_gives_the_published_cap_rates(run, record, published):
    assert (
        round(run("stats", SCORINGS / f"{record}.txt", "--json").json["cap_rate_pct"], 2)
        == published
    )


@pytest.mark.parametrize("rules", ["parma", "strict"])
def test_the_table_of_all_90_nights_is_as_expected(run, tmp_path, rules):
    assert run("stats", SCORINGS, "--rules", rules, "-o", tmp_path / "study.csv").status == 0
    found = rows_in(tmp_path / "study.csv")
    expected = {night.pop("record"): night for night in rows_in(SCORINGS / "expected.csv")}
    assert sorted(row["night"] for row in found) == sorted(expected)
    assert len(found) == 90
    for row in found:
        night = {key.removeprefix(f"{rules}_"): v for key, v in expected[row["night"]].items()}
        shared = night.keys() & row.keys()
        assert len(shared) == 8
        assert {k: float(row[k]) for k in shared} == pytest.approx(
            {k: float(night[k]) for k in shared}, abs=0.0051
        )


def test_the_commands_give_the_same_figures_after_export_to_edf(run, tmp_path):
    """On a third of the nights. The tests of the formats take all 90 through both exports."""
    for source in sorted(SCORINGS.glob("*.txt"))[::3]:
        out = tmp_path / f"{source.stem}.edf"
        run("export", source, "-o", out)
        for options in (["--json"], ["--json", "--rules", "strict"]):
            assert run("stats", out, *options).json == run("stats", source, *options).json, out.name


def test_two_files_of_one_scoring_with_different_zeros_are_aligned(run):
    for pair in (("n6.txt", "n6.edf.st"), ("n6.edf.st", "n6.txt")):
        assert run("compare", *(SCORINGS / name for name in pair), "--json").json["kappa"] > 0.95
