import os
import subprocess
import sys
from dataclasses import replace
from unicodedata import normalize

import pytest
from pypdf import PdfReader

from capviewer.scoring.scoring import Estimate, Event, Scoring
from capviewer.version import __version__
from capviewer.workflow.report import gather_report, write_report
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
        "31.9",
        "C4-A1",
        f"capviewer {__version__}",
    ):
        assert text in first
    assert "normal" not in first
    assert all(text in second for text in ("Kappa", "night.truth.csv", "Largo"))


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
    first, second = pages_of(tmp_path / "r.pdf")
    assert "Estimated CAP rate 54 % (90 % interval 48 to 60), 87 answers" in first
    for page in (first, second):
        assert "75 % of NREM is unseen, so this is not a full scoring" in page
        assert "2.0 min of NREM cannot be scored" in page
    assert "in N4" not in first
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
    text = replace(content, scoring=replace(content.scoring, phases=phases)).provenance()[
        "Reviewed"
    ]
    assert (
        text
        == "1 of 3 phases one by one (33 %), 0 of them rejected; 1 accepted in bulk; 1 unreviewed"
    )
