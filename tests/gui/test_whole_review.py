import csv
import shutil
import sys

import mne
import pyedflib
import pytest

from capviewer.gui.viewport import SNAP_MS, snapped
from tests.gui.driver import click_button, type_into
from tests.shared import DATA, needs_shared


def export(app, kind, path, *ticks):
    def answer(dialog):
        assert f"Still unreviewed: {app.state.unreviewed} phases" in dialog.text.text()
        for button in (kind, *ticks):
            click_button(dialog, button)
        type_into(dialog.file, path)
        click_button(dialog, "Export")

    app.expect(answer)
    app.press("Ctrl+E")
    return path


def phases_in(onsets, durations, labels):
    rows = zip(onsets, durations, labels, strict=True)
    return [(round(a, 3), round(b, 3), str(text)) for a, b, text in rows if text.startswith("MCAP")]


def free_stretch(app, length_ms):
    live = list(app.state.live)
    gaps = ((a.end_ms, b.onset_ms) for a, b in zip(live, live[1:], strict=False))  # noqa: RUF007
    return next(snapped(end) + 3000 for end, onset in gaps if onset - end > length_ms + 6000)


@pytest.mark.parametrize("source", ["simulated", pytest.param("sleep83", marks=needs_shared)])
def test_a_night_is_corrected_closed_reopened_and_exported(start, night, tmp_path, source):
    if source == "sleep83":
        shutil.copyfile(DATA / "eeg" / "sleep83.stages.txt", tmp_path / "sleep83.stages.txt")
        night = shutil.copyfile(DATA / "eeg" / "sleep83.edf", tmp_path / "sleep83.edf")
    app = start().open(night)
    _, second, third, fourth = list(app.state.live)[:4]
    assert app.session.view.start_ms <= app.session.review.coverage.unseen[0][0]

    app.decide("Return", "Del", "3", "Esc")
    assert [p.status for p in app.state.phases[:4]] == [
        "accepted",
        "rejected",
        "accepted",
        "proposed",
    ]
    assert (app.state.phases[2].subtype, app.session.selected) == ("A3", fourth)
    assert (second.onset_ms, third.onset_ms) == tuple(p.onset_ms for p in app.state.phases[1:3])

    app.session.view.show(app.session.view.centred_on(fourth.end_ms))
    app.drag(fourth.end_ms, fourth.end_ms + 1500)
    assert (app.session.selected.end_ms, app.session.selected.status) == (
        pytest.approx(fourth.end_ms + 1500, abs=SNAP_MS),
        "accepted",
    )

    at = free_stretch(app, 12_000)
    app.session.view.show(app.session.view.centred_on(at + 6000))
    app.drag(at, at + 12_000)
    app.point(at + 5300)
    app.press("S")
    halves = [(p.onset_ms - at, p.end_ms - at) for p in app.state.live.between(at, at + 12_000)]
    assert halves == [(0, 4300), (6300, 12_000)]
    app.press("M")
    assert app.session.selected.duration_ms == 12_000
    app.press("Ctrl+Z")
    assert len(app.state.live.between(at, at + 12_000)) == 2

    left = app.state.phases, app.session.view.page, app.session.selected
    app.close()
    app = start().open(night)
    assert (app.state.phases, app.session.view.page, app.session.selected) == left
    app.press("Ctrl+Shift+Z")
    assert app.session.selected.duration_ms == 12_000
    app.press("Ctrl+Z")

    with export(app, "CSV", tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        expected = [
            (
                float(r["onset_s"]),
                float(r["duration_s"]),
                f"MCAP-{r['subtype']}" + " auto" * (r["status"] == "proposed"),
            )
            for r in csv.DictReader(file)
        ]
    assert [row[0] * 1000 for row in expected] == pytest.approx(
        [p.onset_ms for p in app.state.live]
    )
    for kind in ("EDF+", "A copy"):
        path = export(app, kind, tmp_path / f"{kind[0]}.edf")
        with pyedflib.EdfReader(str(path)) as reader:
            assert phases_in(*reader.readAnnotations()) == expected
        read = mne.read_annotations(path)
        assert phases_in(read.onset, read.duration, read.description) == expected
    only = export(app, "CSV", tmp_path / "accepted.csv", "Accepted only")
    assert len(only.read_text().splitlines()) == 1 + 5


@needs_shared
@pytest.mark.skipif(sys.platform == "win32", reason="a folder's read-only mark means nothing there")
def test_psg15_opens_with_stages_and_a_derived_channel_in_a_read_only_folder(start, tmp_path):
    for name in ("psg15.edf", "psg15.stages.edf"):
        shutil.copyfile(DATA / "eeg" / name, tmp_path / name)
    tmp_path.chmod(0o555)
    app = start().open(tmp_path / "psg15.edf")
    assert app.night.channel_bar.channel.currentText() == "C4-M1 (derived)"
    assert app.state.hypnogram.nrem_ms == 600_000
    assert len(app.state.live) > 5
    assert len(app.night.descriptors.rows) >= 4
    assert len(list(tmp_path.iterdir())) == 2
    tmp_path.chmod(0o755)
