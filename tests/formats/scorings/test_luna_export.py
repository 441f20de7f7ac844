"""Our writer of Luna's .annot files."""

import re
from dataclasses import replace

import pytest

from capviewer.formats.registry import read_scoring
from capviewer.formats.scorings.luna import write_annot
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.scoring import MARKED, Event, Scoring

EVERY_STAGE = [Stage.W, Stage.UNSCORED, Stage.UNSCORED, *Stage, Stage.N2]
SCORING = Scoring(
    tuple(
        Phase(40_250 + 20_000 * n, 44_001 + 20_000 * n, subtype, status)
        for n, (subtype, status) in enumerate(zip(Subtype, Status, strict=True))
    ),
    Hypnogram.from_epochs(EVERY_STAGE),
    (
        Event(0, 0, "Lights off"),
        Event(61_000, 64_500, 'Éveil; "a|b"\t=1'),
        Event(90_000, 90_000, "#"),
    ),
    unscorable=(Event(100_000, 130_000, MARKED),),
)


@pytest.mark.parametrize("automatic", [False, True])
@pytest.mark.parametrize("epoch_ms", [30_000, 20_000])
def test_it_reads_back_as_it_was(tmp_path, automatic, epoch_ms):
    hypnogram = replace(Hypnogram.from_epochs(EVERY_STAGE, epoch_ms=epoch_ms), automatic=automatic)
    scoring = replace(SCORING, hypnogram=hypnogram)
    assert write_annot(tmp_path / "n.annot", scoring) == []
    read = read_scoring(tmp_path / "n.annot")
    for part in ("phases", "hypnogram", "events", "unscorable"):
        assert getattr(read, part) == getattr(scoring, part), part


def test_its_rows_are_in_lunas_own_terms(tmp_path):
    write_annot(tmp_path / "n.annot", SCORING)
    text = (tmp_path / "n.annot").read_text(encoding="utf-8")
    header, *rows = (line.split("\t") for line in text.splitlines())
    assert header == ["class", "instance", "channel", "start", "stop", "meta"]
    assert {len(row) for row in rows} == {6}
    classes = {row[0] for row in rows}
    assert classes >= {"W", "N1", "N2", "N3", "NREM4", "R", "M", "?", "Unscorable", "Lights_off"}
    assert [name for name in classes if not re.fullmatch(r"\w+|\?", name)] == []


def test_what_lies_before_the_start_is_cut_with_a_warning(tmp_path):
    early = Scoring(events=(Event(-9000, -8000, "Calibration"), Event(-1000, 4000, "Arousal")))
    assert "2 annotations" in write_annot(tmp_path / "n.annot", early)[0]
    assert read_scoring(tmp_path / "n.annot").events == ((0, 4000, "Arousal"),)


def test_a_scoring_without_anything_reads_back_empty(tmp_path):
    write_annot(tmp_path / "n.annot", Scoring())
    assert read_scoring(tmp_path / "n.annot").phases == ()
