"""A new scoring format takes a reader and one row."""

import pytest

import capviewer
from capviewer.formats import registry
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry, ImportDiagnostics
from capviewer.workflow.night import open_night
from tests.formats.builders import edf_bytes, stages, written

NIGHT = [(0, 30, "W"), (30, 90, "N2"), (90, 120, "R")]


def read_letters(letters, options, findings):
    names = {"w": "W", "l": "N2", "d": "R"}
    entries = [Entry(30_000 * i, 30_000, names[c], is_stage=True) for i, c in enumerate(letters)]
    return collect(entries, options, findings)


@pytest.mark.parametrize(
    ("view", "content", "recognises", "letters"),
    [
        ("file", b"\0\1ZZ\0wlld", lambda f: f.head[2:4] == b"ZZ", lambda f: f.head[5:].decode()),
        ("lines", "ZZ\nwlld", lambda lines: lines[0] == "ZZ", lambda lines: lines[1]),
        ("grid", "ZZ;wlld", lambda g: g.rows[0].cells[0] == "ZZ", lambda g: g.rows[0].cells[1]),
        ("xml", "<zz>wlld</zz>", lambda root: root.tag == "zz", lambda root: root.text),
        ("json", '{"zz": "wlld"}', lambda d: "zz" in d.content, lambda d: d.content["zz"]),
    ],
)
def test_one_row_makes_a_format_known_and_found_beside_a_night(
    tmp_path, monkeypatch, view, content, recognises, letters
):
    night, scoring = written(tmp_path, edf_bytes(held=120)), written(tmp_path, content, "night.zz")
    assert open_night(night).hypnogram is None

    def read(content, options, findings):
        return read_letters(letters(content), options, findings)

    *vendors, json, table = registry.FORMATS
    row = registry.Format("Zz", ".zz", view, recognises, read)
    monkeypatch.setattr(registry, "FORMATS", [*vendors, row, json, table])

    findings = ImportDiagnostics()
    assert stages(registry.read_scoring(scoring, findings=findings)) == NIGHT
    assert findings.format == "Zz"
    assert open_night(night).stages.path == scoring
    assert len(capviewer.read_scoring(scoring)) == 4
