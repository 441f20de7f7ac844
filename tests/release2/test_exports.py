"""Each kind of export of release 2 reads back as it did, and is known as ours."""

import pytest

from capviewer.formats.output.overwrite import Content, identify
from capviewer.formats.registry import read_scoring
from tests.release1.surface import run
from tests.release2 import STORED, pinned, surface

EXPORTS = pinned("exports.json")
each_export = pytest.mark.parametrize("name", EXPORTS)


@each_export
def test_an_export_holds_what_it_held(name):
    assert surface.content_of(read_scoring(STORED / name)) == EXPORTS[name]["content"]
    assert surface.annotations_of(STORED / name) == EXPORTS[name]["annotations"]


@each_export
def test_it_gives_the_same_figures(name):
    assert surface.changed_figures(surface.figures_of(STORED / name), EXPORTS[name]["stats"]) == {}


@each_export
def test_it_is_known_as_an_earlier_output(name):
    expected = Content.ANNOTATED_COPY if name == "copy.edf" else Content.PHASES
    assert identify(STORED / name) is expected


def test_a_study_table_is_replaced_by_the_next_without_a_question(folder, tmp_path):
    old = (STORED / "study.csv").read_bytes()
    (tmp_path / "study.csv").write_bytes(old)
    run("stats", folder, "--rules", "strict", "-o", tmp_path / "study.csv")
    assert (tmp_path / "study.csv").read_bytes() != old
