import csv

import pytest

from tests.shared import DATA, needs_shared

pytestmark = needs_shared
SCORINGS = DATA / "cap-scorings"


@pytest.mark.parametrize(
    ("record", "published"), [("n16", 57.35), ("n8", 45.84), ("n14", 39.29), ("n15", 45.31)]
)
def test_stats_gives_the_published_cap_rates(run, record, published):
    assert (
        round(run("stats", SCORINGS / f"{record}.txt", "--json").json["cap_rate_pct"], 2)
        == published
    )


def test_stats_of_all_90_nights_are_as_expected_also_after_export_to_edf(run, tmp_path):
    with (SCORINGS / "expected.csv").open() as file:
        nights = list(csv.DictReader(file))
    assert len(nights) == 90
    for night in nights:
        source = SCORINGS / f"{night.pop('record')}.txt"
        run("export", source, "-o", tmp_path / "out.edf")
        for rules in ("parma", "strict"):
            found = run("stats", source, "--rules", rules, "--json").json
            assert run("stats", tmp_path / "out.edf", "--rules", rules, "--json").json == found
            expected = {key.removeprefix(f"{rules}_"): float(value) for key, value in night.items()}
            shared = expected.keys() & found.keys()
            assert len(shared) == 8
            assert {k: found[k] for k in shared} == pytest.approx(
                {k: expected[k] for k in shared}, abs=0.0051
            )


def test_two_files_of_one_scoring_with_different_zeros_are_aligned(run):
    for pair in (("n6.txt", "n6.edf.st"), ("n6.edf.st", "n6.txt")):
        assert run("compare", *(SCORINGS / name for name in pair), "--json").json["kappa"] > 0.95
