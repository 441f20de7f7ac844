"""A study that several people have scored: its pairs of scorers, and anonymised tables."""

import hashlib

import pytest

from capviewer.api.study import study_agreement, study_table
from capviewer.review import blind
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import open_review
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.intraclass import intraclass
from tests.cli.test_study import rows_in, score
from tests.commands import works
from tests.phases import hypnogram, phase, proposal


def journal(folder, night, scorer, cycles, is_blind=True, decided=None, estimate=None):
    """A review of ten minutes of N2. Each cycle is 5 points of CAP rate."""
    fingerprint = hashlib.sha256(night.encode()).hexdigest()[:32]
    path = folder / f"{night}.edf.capreview.{scorer}.jsonl"
    review = open_review(path, JournalHeader(fingerprint, 600_000, None, False, scorer))
    if is_blind:
        blind.open_blind(review, insist=True)
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("N2 " * 20)), founding=True)
    decided = cycles + 1 if decided is None else decided
    phases = [(phase if n < decided else proposal)(30 * n, 5) for n in range(cycles + 1)]
    review.commit(Edit(EditKind.ADD if is_blind else EditKind.DETECT, added=tuple(phases)))
    review.mark_seen(0, 600_000 if decided > cycles else 30_000 * decided - 10_000)
    if estimate:
        review.note_estimate(estimate)
    review.close()
    return path


CYCLES = {
    "Muller": {"Annabel": 4, "Benedikt": 5, "Carmen": 4},
    "Novak": {"Annabel": 8, "Benedikt": 10},
    "Okafor": {"Benedikt": 13, "Carmen": 12},
    "Petrov": {"Annabel": 16, "Carmen": 15},
}


@pytest.fixture
def study(tmp_path):
    for night, scorers in CYCLES.items():
        for scorer, cycles in scorers.items():
            journal(tmp_path, night, scorer, cycles)
    return tmp_path


def test_every_pair_of_scorers_has_a_row_and_the_study_an_intraclass_correlation(study):
    found = works("stats", study, "--json", "--pairs", study / "pairs.csv").json
    assert [(p["scorer_a"], p["scorer_b"], p["nights"]) for p in found["pairs"]] == [
        ("Annabel", "Benedikt", 2),
        ("Annabel", "Carmen", 2),
        ("Benedikt", "Carmen", 2),
    ]
    pair = found["pairs"][0]
    assert pair["independent"] is True
    assert pair["compared_s"] == 1200
    assert pair["compared_pct"] == 100
    assert (pair["f1"], pair["cap_rate_difference"]) == pytest.approx((2 * 14 / (14 + 17), 7.5))
    expected = intraclass({s: 5.0 * n for s, n in night.items()} for night in CYCLES.values())
    assert (found["icc"]["icc"], found["icc"]["low"]) == pytest.approx((expected.icc, expected.low))
    assert (
        f"ICC(2,1): {expected.icc:.2f}" in works("stats", study, "--pairs", study / "pairs.csv").out
    )
    assert rows_in(study / "pairs.csv")[0]["cap_rate_difference"] == "7.5"
    with pytest.warns(UserWarning, match="pairs.csv"):
        assert study_agreement(study) == {k: v for k, v in found.items() if k != "nights"}


def test_unfinished_reviews_of_the_same_proposals_do_not_flatter(study):
    before = works("stats", study, "--json").json
    journal(study, "Quinn", "Annabel", 18, is_blind=False, decided=2)
    journal(study, "Quinn", "Benedikt", 18, is_blind=False, decided=4)
    found = works("stats", study, "--json").json
    assert (found["icc"], found["bland_altman"]) == (before["icc"], before["bland_altman"])
    assert found["pairs"][0] == before["pairs"][0]
    swayed = found["pairs"][1]
    assert swayed["independent"] is False
    assert swayed["complete_nights"] == 0
    assert 30 <= swayed["compared_s"] <= 60
    row = found["nights"][-1]
    assert row["agreement_independent"] is False
    assert row["agreement_compared_s"] == swayed["compared_s"]
    assert "both still hold unreviewed proposals" in works("stats", study).out


def test_the_correlation_says_when_its_scorings_are_not_independent(study):
    for scorer in ("Annabel", "Benedikt"):
        journal(study, "Quinn", scorer, 18, is_blind=False)
    assert "in 1 night they are not independent" in works("stats", study).out


def test_files_from_elsewhere_are_paired_by_their_names(tmp_path_factory):
    own, theirs = tmp_path_factory.mktemp("own"), tmp_path_factory.mktemp("experts")
    for number, cycles in enumerate((4, 8, 12)):
        score(own / f"n{number}.csv", cycles)
        score(theirs / f"n{number}.csv", cycles + 1)
    found = study_agreement(own, reference=theirs)
    (pair,) = found["pairs"]
    assert (pair["scorer_a"], pair["scorer_b"]) == ("*.csv", f"{theirs.name}/*.csv")
    assert (pair["independent"], pair["nights"], found["icc"]["scorers"]) == (None, 3, 2)


def test_a_consensus_is_the_row_and_the_agreement_stays_between_people(study):
    before = works("stats", study, "--json").json
    works("consensus", *study.glob("Muller*.jsonl"), "-o", study / "Muller.consensus.csv")
    found = works("stats", study, "--json").json
    row = found["nights"][0]
    assert (row["scorer"], row["consensus_of"]) == ("Consensus", "Annabel; Benedikt; Carmen")
    assert row["cap_rate_pct"] == 20
    assert row["agreement_independent"] is True
    assert (len(found["nights"]), found["pairs"], found["icc"]) == (
        4,
        before["pairs"],
        before["icc"],
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_anonymised_study_names_nobody_and_keeps_its_figures(study, tmp_path_factory, qapp):
    out = tmp_path_factory.mktemp("out")
    works("consensus", *study.glob("Muller*.jsonl"), "-o", study / "Muller.consensus.csv")
    score(study / "Rossi.csv", 3), score(study / "Rossi_visual.csv", 6)
    (study / "Schmidt.txt").write_bytes(b"")
    named = {row["night_code"]: row for row in study_table(study)}
    rows = study_table(study, out / "study.csv", pairs=out / "again.csv", anonymise=True)
    pairs = study_agreement(study, out / "pairs.csv", anonymise=True)
    assert [row["night"] for row in rows] == sorted(named)
    for row in rows:
        figures = {k: v for k, v in named[row["night"]].items() if isinstance(v, int | float)}
        assert figures.items() <= row.items()
    assert pairs["icc"] == pytest.approx(study_agreement(study)["icc"])
    assert rows_in(out / "again.csv") == rows_in(out / "pairs.csv")
    text = "".join(path.read_text("utf-8") for path in out.iterdir()).casefold()
    names = [*CYCLES, "Rossi", "Schmidt", "Annabel", "Benedikt", "Carmen", "visual"]
    assert [name for name in names if name.casefold() in text] == []


def test_a_nights_code_stays_when_the_study_grows(study):
    before = {row["night"] for row in study_table(study, anonymise=True)}
    journal(study, "Abel", "Annabel", 3)
    assert before < {row["night"] for row in study_table(study, anonymise=True)}
