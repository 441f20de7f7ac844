import csv
from itertools import permutations

import pytest

import capviewer
from capviewer.formats.registry import read_scoring
from capviewer.simulate.night import simulate_night
from tests.benchmarks.consensus import nearness
from tests.commands import accept, refused, works


def table(path, *rows):
    lines = (",".join(map(str, row)) for row in rows)
    path.write_text("\n".join(["onset_s,duration_s,subtype", *lines]))
    return path


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        names = "onset_s", "duration_s", "subtype", "status"
        rows = (tuple(row[name] for name in names) for row in csv.DictReader(file))
        return [(float(onset), float(duration), *rest) for onset, duration, *rest in rows]


@pytest.fixture
def three(tmp_path):
    return [
        table(tmp_path / "a.csv", (10, 6, "A1"), (50, 8, "A2"), (90, 5, "A3")),
        table(tmp_path / "b.csv", (11, 7, "A1"), (52, 8, "A2")),
        table(tmp_path / "c.csv", (13, 4, "A2"), (130, 5, "A1")),
    ]


def test_the_majoritys_phases_are_written_whatever_the_order(three, tmp_path):
    out = tmp_path / "out.csv"
    for files in permutations(three):
        assert "minority marked, at 2 places." in works("consensus", *files, "-o", out).out
        assert rows_of(out) == [(11, 6, "A1", "accepted"), (51, 8, "A2", "accepted")]


@pytest.mark.parametrize("name", ["out.csv", "out.edf"])
def test_a_tie_is_proposed_and_the_file_says_whose_consensus_it_is(three, tmp_path, name):
    (stages := tmp_path / "stages.txt").write_text("N2\n" * 6)
    result = works("consensus", *three[:2], "--stages", stages, "-o", tmp_path / name)
    assert "No majority on 1 phase" in result.err
    assert [p.status for p in read_scoring(tmp_path / name).phases][1:] == ["accepted", "proposed"]
    figures = works("stats", tmp_path / name, "--json").json
    assert (figures["state"], figures["nrem_seen_pct"]) == ("in progress", 100)
    assert figures["record"]["consensus_of"] == ["a.csv", "b.csv"]


def test_the_function_gives_what_the_command_writes(three):
    for found in (capviewer.consensus_scoring(*three), capviewer.consensus_scoring(three)):
        assert found.onset.tolist() == [11, 51]
        assert found.description.tolist() == ["MCAP-A1", "MCAP-A2"]


def test_an_unfinished_review_votes_only_where_it_is_done(night, tmp_path):
    truth, out = night.with_suffix(".truth.csv"), tmp_path / "out.csv"
    result = works("consensus", truth, accept(night, 0), "-o", out)
    assert "votes only where it is done" in result.err
    assert not [row for row in rows_of(out) if row[0] > 70 and row[3] == "accepted"]


def test_scorings_of_different_nights_are_refused(night, tmp_path):
    other = simulate_night(tmp_path / "other.edf", hours=2 / 3, channels=2, rate_hz=128, seed=4)
    out = tmp_path / "out.csv"
    reviews = accept(night, 0), accept(other.recording, 0)
    assert "different nights" in refused(out, "consensus", *reviews, "-o", out)
    bare = [
        table(tmp_path / f"{period}.csv", *((period * n, 6, "A1") for n in range(60)))
        for period in (29, 37)
    ]
    assert "different nights" in refused(out, "consensus", *bare, "-o", out)


@pytest.mark.parametrize("period_s", [10, 20, 30])
def test_phases_at_even_intervals_are_not_taken_for_chance(tmp_path, period_s):
    files = [
        table(tmp_path / f"{late}.csv", *((period_s * n + late, 5, "A1") for n in range(50)))
        for late in (0, 1)
    ]
    assert works("consensus", *files, "-o", tmp_path / "out.csv").err == ""


def test_short_scorings_of_different_nights_are_refused_too(three, tmp_path):
    out = tmp_path / "out.csv"
    later = table(tmp_path / "later.csv", (9000, 5, "A1"), (9030, 5, "A1"))
    assert "different nights" in refused(out, "consensus", three[0], later, "-o", out)
    bare = [
        table(tmp_path / f"{period}.csv", *((period * n, 6, "A1") for n in range(25)))
        for period in (29, 37)
    ]
    assert "different nights" in refused(out, "consensus", *bare, "-o", out)


def test_files_that_are_named_after_two_short_nights_are_refused(tmp_path):
    short = {"hours": 0.1, "channels": 2, "rate_hz": 128}
    one, two = (simulate_night(tmp_path / f"n{seed}.edf", seed=seed, **short) for seed in (1, 2))
    out = tmp_path / "out.csv"
    assert "different nights" in refused(out, "consensus", one.truth, two.truth, "-o", out)
    two.truth.write_bytes(one.truth.read_bytes())
    works("consensus", one.truth, two.truth, "-o", out)


@pytest.mark.parametrize("name", ["out.csv", "out.edf"])
def test_a_tie_leaves_no_time_unseen_under_stages_that_come_later(three, tmp_path, name):
    (stages := tmp_path / "stages.txt").write_text("N2\n" * 20)
    works("consensus", *three[:2], "-o", out := tmp_path / name)
    assert works("stats", out, "--stages", stages, "--json").json["nrem_seen_pct"] == 100
    compared = works("compare", three[0], out, "--stages", stages, "--json").json
    assert compared["basis"]["compared_s"] == 600 - 9


def test_stages_that_do_not_suit_the_scorings_get_a_warning(three, tmp_path):
    own, other = tmp_path / "own.txt", tmp_path / "other.txt"
    own.write_text("N2\n" * 6)
    other.write_text("N3\n")
    works("export", three[0], "--stages", own, "-o", staged := tmp_path / "staged.edf")
    command = "consensus", staged, *three[1:], "-o", tmp_path / "out.csv", "--stages"
    assert works(*command, own).err == ""
    warnings = works(*command, other).err
    assert "other.txt has no stage for 1 phase." in warnings
    assert "unlike the scorings' own stages" in warnings


def test_one_scoring_a_stage_file_and_an_input_as_output_are_refused(three, tmp_path):
    (stages := tmp_path / "stages.txt").write_text("N2\n" * 6)
    out = tmp_path / "out.csv"
    assert "two scorings or more" in refused(out, "consensus", three[0], "-o", out)
    assert "holds no A-phases" in refused(out, "consensus", three[0], stages, "-o", out)
    assert "a.csv" in refused(out, "consensus", *three, "-o", three[0], "--overwrite")


@pytest.mark.parametrize("seed", range(3))
def test_the_consensus_of_three_is_nearer_to_the_night_than_any_of_them(seed):
    *scorers, (kappa, event_f1, _) = nearness(seed, hours=4)
    assert kappa > max(figures[0] for figures in scorers)
    assert event_f1 > max(figures[1] for figures in scorers)
