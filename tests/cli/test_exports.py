"""What an export holds, and what it says that it leaves out."""

import csv
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyedflib
import pytest

from capviewer.formats.edf.annotations import read_annotations
from capviewer.formats.edf.export import write_annotated_copy
from capviewer.formats.edf.header import read_header
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.formats.stored_record import RECORD_TEXT
from capviewer.review import edits
from capviewer.review.state import EditKind
from capviewer.scoring.scoring import Remark, Scoring
from tests.commands import PROPOSALS, accept, reviewing, works
from tests.formats.builders import edf_bytes, timed, written
from tests.phases import proposal

COPY = "--with-signals"
COMMENTS = [
    "=HYPERLINK(A1)", "+1", "- spindle?", "@Anna", "'=quoted", "'tis", 'said "no", then; left',
    "a;=1+1", "two\nlines", "Zoë 山田", "N2", "# of K-complexes", "<b>bold</b>",
]  # fmt: skip


def texts_of(path):
    texts = (annotation.text for annotation in read_annotations(read_header(path))[0])
    return [text for text in texts if not RECORD_TEXT.match(text)]


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def with_samples(path, records, values):
    header, content = read_header(path), np.fromfile(path, "<i2")
    rows = content[header.position(0) // 2 :].reshape(header.records, -1)
    rows[records, : header.ordinary[-1].end // 2] = values
    content.tofile(path)
    return path


def noise_with(folder, annotations):
    """Ten minutes in which no stretch is unscorable."""
    path = written(folder, edf_bytes(held=600, lists={0: annotations}))
    return with_samples(path, slice(None), np.random.default_rng(0).normal(0, 30, (600, 100)))


@pytest.fixture
def small(tmp_path):
    return noise_with(tmp_path, timed(0, 600, "Sleep stage N2"))


@pytest.mark.parametrize("output", ["out.csv", "out.edf", f"out.edf {COPY}"])
def test_bulk_comments_and_flags_come_back(small, output):
    with reviewing(small) as review:
        phases = [proposal(20 * place, 5) for place in range(1, len(COMMENTS) + 2)]
        review.commit(edits.propose(review.state, phases, EditKind.DETECT, {}))
        review.commit(edits.accept_above(review.state, 0))
        for phase, text in zip(list(review.state.phases), COMMENTS, strict=False):
            review.commit(edits.comment(phase, text))
        for phase in list(review.state.phases)[-2:]:
            review.commit(edits.toggle_flag(phase))
        expected = review.scoring().phases
    name, *flags = output.split()
    works("export", small, "-o", small.with_name(name), *flags)
    again = read_scoring(small.with_name(name))
    if name == "out.edf":  # Other readers drop an annotation that holds a line break.
        expected = tuple(replace(p, comment=p.comment.replace("\n", " ")) for p in expected)
    assert len({phase.comment for phase in again.phases}) == len(COMMENTS) + 1
    assert (again.phases, again.events) == (expected, ())
    assert all(phase.in_bulk for phase in again.phases)
    if name == "out.csv":
        rows = rows_of(small.with_name(name))
        assert {row["status"] for row in rows} == {"accepted"}
        cells = [cell for row in rows for cell in row["comment"].split(";")]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


@pytest.mark.parametrize("name", ["out.csv", "out.edf"])
def test_a_remark_on_a_time_is_exported_and_one_on_a_left_out_phase_is_missed(small, name):
    with reviewing(small) as review:
        review.commit(edits.comment(edits.remark_at(review.state, 5000), "door slams"))
        review.commit(edits.comment(PROPOSALS[0], "doubtful"))
    said = works("export", small, "-o", small.with_name(name), "--accepted-only").err
    assert "Left out with 1 phase: a comment or a flag" in said
    assert read_scoring(small.with_name(name)).remarks == (Remark(5000, "door slams"),)


def test_export_says_how_much_nrem_is_unseen(small):
    accept(small, 0, 1, 2)
    with reviewing(small) as review:
        review.mark_seen(0, 450_000)
    assert "25 % of NREM is unseen" in works("export", small, "-o", small.with_name("a.csv")).err


@pytest.fixture
def flat(night):
    """The simulated night, with five minutes of NREM in which every channel is flat."""
    return with_samples(night, slice(600, 900), 0)


def test_detect_gives_the_unscorable_minutes_and_its_output_reads_back_with_the_same_rate(flat):
    result = works("detect", flat, "-o", flat.with_name("out.edf"))
    figures = works("stats", flat.with_name("out.edf"), "--json").json
    assert 270 <= figures["unscorable_s"] <= 320
    assert f"CAP rate {figures['cap_rate_pct']:.1f} %" in result.out
    assert f"{figures['unscorable_s'] / 60:.1f} min unscorable" in result.out
    works("detect", flat, "-o", flat.with_name("a.csv"))
    assert works("stats", flat.with_name("a.csv"), "--json").json == figures
    works("detect", flat, "-o", flat.with_name("all"))
    (row,) = rows_of(flat.with_name("all") / "summary.csv")
    assert row["unscorable_s"] == str(figures["unscorable_s"])


def test_detect_warns_of_an_implausible_hypnogram_also_when_it_skips_the_night(night):
    night.with_suffix(".stages.txt").write_text("N2\n" * 80)
    first, again = (works("detect", night, "-o", night.with_name("all")) for _ in range(2))
    warned = [[line for line in r.err.splitlines() if "warning" in line] for r in (first, again)]
    assert "N2" in "".join(warned[0]) and len(warned[0]) == len(warned[1])
    assert "skipped" in again.out


def test_a_copy_follows_the_reviewers_unscorable_marks(small):
    copy, second = small.with_name("copy.edf"), small.with_name("second.edf")
    accept(small, 0, 1, 2)
    with reviewing(small) as review:
        review.commit(edits.mark_unscorable(review.state, (300_000, 400_000)))
    for flags in ((), (COPY,)):
        copy.unlink(missing_ok=True)
        works("export", small, "-o", copy, *flags)
        rates = [works("stats", path, "--json").json["cap_rate_pct"] for path in (small, copy)]
        assert rates == [pytest.approx(100 * 40 / 500)] * 2
    accept(copy, 0, 1, 2, reviewer="ben")
    works("export", copy, "--reviewer", "ben", "-o", second, COPY)
    assert read_scoring(second).unscorable == ()


EXPERT = timed(0, 600, "Sleep stage 2") + timed(60, 5, "MCAP-A1") + timed(80, 6, "CAP A2")


def test_an_experts_unchanged_phases_are_not_marked_as_replaced(tmp_path):
    scored = noise_with(tmp_path, EXPERT + timed(9, 3, "Rejected A1"))
    out = tmp_path / "out.edf"
    works("export", scored, "-o", out, COPY)
    assert sorted(texts_of(out)) == sorted(texts_of(scored))
    said = write_annotated_copy(out, Scoring(PROPOSALS), read_recording(scored))
    assert "leaves out the proposals" in said[0]
    assert sorted(texts_of(out)) == sorted(texts_of(scored))
    with reviewing(scored) as review:
        review.commit(edits.reject(PROPOSALS[0]))
    works("export", scored, "-o", out, COPY, "--accepted-only")
    assert [text for text in texts_of(out) if "Replaced" in text] == ["Replaced: MCAP-A1"]
    with reviewing(scored) as review:
        review.undo()
    accept(scored, 2)
    works("export", scored, "-o", out, COPY)
    assert sorted(texts_of(out)) == sorted([*texts_of(scored), "MCAP-A3"])
    with reviewing(scored) as review:
        review.commit(edits.reject(PROPOSALS[1]))
    assert "differs in 1 of" in works("export", scored, "-o", out, COPY).err
    assert [text for text in texts_of(out) if "Replaced" in text] == ["Replaced: CAP A2"]


@pytest.mark.parametrize(
    ("stages", "texts"),
    [("W N1 N2 N3 R", "W N1 N2 N3 R"), ("W S1 S2 S3 S4", "W 1 2 3 4"), ("S2 S3 MT", "2 3 time")],
)
def test_a_file_has_one_stage_vocabulary(tmp_path, stages, texts):
    source = written(tmp_path, stages.replace(" ", "\n"), "stages.txt")
    works("export", source, "-o", tmp_path / "out.edf")
    assert [text.split()[-1] for text in texts_of(tmp_path / "out.edf")] == texts.split()
    assert read_scoring(tmp_path / "out.edf").hypnogram == read_scoring(source).hypnogram


def test_stages_added_to_a_copy_follow_the_recordings_vocabulary(tmp_path):
    own = timed(0, 30, "Sleep stage 2") + timed(3, 5, "MCAP-A1")
    night = written(tmp_path, edf_bytes(held=60, lists={0: own}))
    stages = written(tmp_path, "N2\nN3\n", "stages.txt")
    works("export", night, "--stages", stages, "-o", tmp_path / "out.edf", COPY)
    assert texts_of(tmp_path / "out.edf") == ["Sleep stage 2", "MCAP-A1", "Sleep stage 3"]


@pytest.mark.parametrize("kind", ["annotations alone", "recording", "copy"])
@pytest.mark.parametrize(
    ("given", "wanted", "word"),
    [
        (("02-MAR-2084", "02.03.84"), ("02-MAR-2084", "02.03.84"), ""),
        (("02-MAR-2099", "02.03.yy"), ("02-MAR-2099", "02.03.yy"), "after 2084"),
        (("02-MAR-1979", "02.03.79"), ("X", "01.01.85"), "before 1985"),
        (("X", "02.03.21"), ("X", "02.03.21"), "2021-03-02"),
        (("X", "01.01.85"), ("X", "01.01.85"), "1985-01-01"),
    ],
)
def test_no_date_changes_without_a_word(tmp_path, kind, given, wanted, word):
    fields = {"recording": f"Startdate {given[0]} X X X", "date": given[1]}
    signals = [] if kind == "annotations alone" else None
    source = written(tmp_path, edf_bytes(signals, lists={0: timed(3, 5, "MCAP-A1")}, **fields))
    out = tmp_path / "out.edf"
    said = works("export", source, "-o", out, *[COPY] * (kind == "copy")).err
    header = read_header(out).fields
    assert (header["recording"].split()[1], header["date"]) == wanted
    assert word in said and ("start date" in said) == bool(word)
    if "2099" in given[0]:
        assert read_scoring(out).start == datetime(2099, 3, 2, 22, 30)
    else:
        pyedflib.EdfReader(str(out)).close()
