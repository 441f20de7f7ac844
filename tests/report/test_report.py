import os
import subprocess
import sys
from dataclasses import replace
from unicodedata import normalize

import pytest
from pypdf import PdfReader

from capviewer.report.content import comments_of
from capviewer.review import discussion, edits
from capviewer.scoring.record import Bounds, Estimate, ProposalSource, Reliability, ScoringRecord
from capviewer.scoring.scoring import Event, Remark, Scoring
from capviewer.version import __version__
from capviewer.workflow.report import gather_report, write_report
from tests.commands import PROPOSALS, accept, reviewing, works
from tests.phases import hypnogram, phase


def pages_of(path):
    texts = (normalize("NFKC", page.extract_text()) for page in PdfReader(path).pages)  # ligatures
    return [" ".join(text.split()) for text in texts]


def test_the_command_needs_no_display_and_writes_figures_norms_and_provenance(night):
    environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "QT_QPA_PLATFORM")}
    command = [sys.executable, "-m", "capviewer", "report", night.name, "-o", "r.pdf"]
    subprocess.run(
        [*command, "--reference", "night.truth.csv"], cwd=night.parent, env=environment, check=True
    )
    first, _, second = pages_of(night.with_name("r.pdf"))
    for text in (
        "simulated night",
        "parma rules",
        "unreviewed phases",
        "not fit to report",
        "default, sensitivity 0.5",
        "31.9",
        "Signal C4-A1 is good",
        f"capviewer {__version__}",
    ):
        assert text in first
    assert "normal" not in first
    assert all(
        text in second for text in ("Kappa", "night.truth.csv", "Largo", "detector's proposals")
    )


@pytest.fixture
def content(qapp, night):
    return gather_report(night)[0]


def test_users_text_stays_text_and_identity_can_be_left_out(content, tmp_path):
    content = replace(content, recording_name="<b>Jane Doe</b>.edf")
    write_report(tmp_path / "r.pdf", content, [])
    assert "<b>Jane Doe</b>.edf" in pages_of(tmp_path / "r.pdf")[0]
    write_report(tmp_path / "r.pdf", replace(content, anonymise=True), [])
    page = " ".join(pages_of(tmp_path / "r.pdf"))
    assert not any(
        text in page for text in ("Jane", "night.stages", str(content.scoring.start.date()))
    )


def test_a_night_without_stages_or_phases_has_a_report_without_a_cap_rate(content, tmp_path):
    bare = replace(content.scoring, hypnogram=None, phases=(), start=None)
    write_report(tmp_path / "r.pdf", replace(content, scoring=bare, reference=bare), [])
    first, second = pages_of(tmp_path / "r.pdf")
    assert "No CAP rate" in first
    assert "Kappa undefined" in second


def test_a_guided_review_is_reported_as_an_estimate_with_all_that_it_rests_on(content, tmp_path):
    scoring = Scoring(
        tuple(phase(30 * n, 5) for n in range(9)),
        hypnogram("N2 " * 44),
        events=(Event(61_000, 65_000, "Arousal of Jane Doe"),),
        unscorable=(Event(600_000, 720_000, "flat"),),
        seen=((0, 300_000),),
        estimate=Estimate(54, 48, 60, 87),
    )
    write_report(tmp_path / "r.pdf", replace(content, scoring=scoring), [])
    first, marked, second = pages_of(tmp_path / "r.pdf")
    assert "Estimated CAP rate 54 % (90 % interval 48 to 60), 87 answers" in first
    for page in (first, marked, second):
        assert "75 % of NREM is unseen, so this is not a full scoring" in page
        assert "2.0 min of NREM cannot be scored" in page
    assert "in N4" not in marked
    for text in ("1 (incomplete) 20.0 20.0", "15 min of NREM", "Arousals 1 0 0", "Median 30 s"):
        assert text in second
    assert "Jane" not in second


def test_provenance_keeps_phases_accepted_in_bulk_apart(content):
    a, b, c = content.scoring.phases[:3]
    phases = (
        replace(a, status=a.status.ACCEPTED),
        replace(b, status=b.status.ACCEPTED, in_bulk=True),
        c,
    )
    text = replace(content, scoring=replace(content.scoring, phases=phases)).share_reviewed()
    assert (
        text
        == "1 of 3 phases one by one (33 %), 0 of them rejected; 1 accepted in bulk; 1 unreviewed"
    )


def scored_by(name, **record):
    record = ScoringRecord("f00d" * 8, scorer=name, editors=(name,), **record)
    phases = tuple(phase(30 * n, 5) for n in range(9))
    return Scoring(phases, hypnogram("N2 " * 40 + "N1"), name=f"Review by {name}", record=record)


def report_of(content, folder, scoring, **changes):
    content = replace(content, scoring=scoring, comments=comments_of(scoring), **changes)
    write_report(folder / "r.pdf", content, [])
    return pages_of(folder / "r.pdf")


def test_every_estimated_figure_has_its_interval_and_an_unreliable_one_is_marked(content, tmp_path):
    figures = {
        "cap_rate_by_stage_pct_N1": None,
        "cap_rate_by_stage_pct_N2": Bounds(55, 47, 63),
        "cap_rate_by_stage_pct_N4": None,
        "subtypes_A1_index": Bounds(21, 17.2, 25.1),
    }
    told = Reliability(8, 3, "The answers have stopped following the EEG.")
    scoring = replace(
        scored_by("anna", proposals=ProposalSource("default", from_answers=True)),
        seen=((0, 300_000),),
        estimate=Estimate(54, 48, 60, 87, figures=figures, reliability=told),
    )
    pages = report_of(content, tmp_path, scoring)
    for text in (
        "87 answers, unreliable",
        "in N1 too short to say in N2 55 47 to 63 A1 index, per hour 21.0 17.2 to 25.1",
        "same answer to 3 of 8 repeated questions",
        "Proposals the answers of a guided review",
        "State guided estimate; 24 % of NREM seen",
    ):
        assert text in pages[0]
    assert "Mean cycle" not in pages[0]
    assert [told.warning in page for page in pages] == [True] * 3


def test_all_comments_and_flags_are_listed_however_many_or_long(content, tmp_path):
    scoring = scored_by("anna")
    doubted = replace(scoring.phases[1], comment="<b>spindle?</b>", flagged=True)
    remarks = [Remark(1000 * n, f"note-{n}-of Jane") for n in range(100, 200)]
    remarks.append(Remark(500_000, "x" * 400 + " word" * 2000 + " the end"))
    scoring = replace(scoring, phases=(doubted,), remarks=tuple(remarks))
    pages = report_of(content, tmp_path, scoring)
    text = " ".join(pages)
    assert "102 comments and 1 open flag" in pages[0]
    assert "0:00:30 A1 Open flag: <b>spindle?</b>" in text
    assert all(f"note-{n}-of" in text for n in range(100, 200))
    assert (text.count("word"), text.count("the end")) == (2000, 1)
    assert "continued" in pages[2]
    anonymous = " ".join(report_of(content, tmp_path, scoring, anonymise=True))
    assert "Jane" not in anonymous
    assert "Open flag: (text left out)" in anonymous


def test_scorings_go_by_their_scorers_names_and_say_if_they_are_not_independent(content, tmp_path):
    own, theirs = scored_by("Annabel", took_from=("Benedikt",)), scored_by("Benedikt")
    page = report_of(content, tmp_path, own, reference=theirs)[-1]
    assert "Annabel, against Benedikt as the reference" in page
    assert "not independent: Annabel took phases from Benedikt" in page
    assert "Other" not in page
    text = " ".join(report_of(content, tmp_path, own, reference=theirs, anonymise=True))
    assert "Scorer 1 took phases from Scorer 2" in text
    assert "Annabel" not in text
    assert "Benedikt" not in text


def test_an_export_beside_the_recording_is_reported_as_its_review_was(qapp, night):
    journal = accept(night, 0)
    works("export", night, "-o", night.with_suffix(".cap.csv"))
    night.with_suffix(".truth.csv").unlink()
    works("report", night, "-o", night.with_name("review.pdf"))
    journal.unlink()
    works("report", night, "-o", night.with_name("export.pdf"))
    for name in ("review.pdf", "export.pdf"):
        page = pages_of(night.with_name(name))[0]
        assert "State in progress; 0 % of NREM seen Scorer anna" in page
        assert "1 of 3 phases one by one (33 %), 0 of them" in page


def test_a_flag_that_a_colleague_has_answered_is_no_longer_open(night):
    with reviewing(night) as review:
        for proposal in PROPOSALS[:2]:
            review.commit(edits.toggle_flag(proposal))
        flag = discussion.notes_of(review)[0]
    with reviewing(night, "ben") as review:
        review.commit(discussion.answer(review.state, flag, "It is an A1."))
    comments = gather_report(night, reviewer="anna")[0].comments
    assert [(c.time_ms, c.text, c.is_open) for c in comments] == [
        (60_000, "A flag, since answered", False),
        (60_000, "ben to anna: It is an A1.", False),
        (80_000, "", True),
    ]
