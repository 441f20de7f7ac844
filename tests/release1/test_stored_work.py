"""A review and a settings file of format 1 open whole."""

import json
import shutil

import pytest

from capviewer.formats.registry import read_recording
from capviewer.gui.settings import SettingsStore
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import open_review, read_review
from capviewer.workflow.detection import run_detector, stored_choice
from tests.release1 import STORED, pinned, surface

REVIEW = "night.edf.capreview.zoe.jsonl"
HELD = pinned("review.json")


def as_text(phases):
    return [
        f"{p.onset_ms} {p.end_ms} {p.subtype} {p.status} {p.confidence} {p.in_bulk}" for p in phases
    ]


def test_the_review_uses_every_kind_of_line():
    lines = (STORED / REVIEW).read_text(encoding="utf-8").splitlines()[1:]
    kinds = {json.loads(line)["kind"] for line in lines}
    assert kinds == {"start", "edit", "undo", "redo", "seen", "note"}


def test_the_review_holds_what_it_held():
    review = read_review(STORED / REVIEW)
    assert review.notices == []
    assert as_text(review.state.phases) == HELD["phases"]
    assert [list(span) for span in review.state.hypnogram.spans] == HELD["stages"]
    assert [list(span) for span in review.seen] == HELD["seen"]
    assert review.state.settings == HELD["settings"]
    assert review.notes == HELD["notes"]
    assert list(review.editors) == HELD["editors"]


def test_its_recording_finds_it_and_gives_the_same_figures(folder):
    shutil.copy(STORED / REVIEW, folder)
    now = surface.leaves(json.loads(surface.run("stats", folder / "night.edf", "--json")))
    for key, value in surface.leaves(HELD["stats"]).items():
        assert now[key] == pytest.approx(value), key


def test_every_edit_can_be_undone_and_redone_across_a_restart(folder):
    path = shutil.copy(STORED / REVIEW, folder / REVIEW)
    header = JournalHeader.of(read_recording(folder / "night.edf"), "zoe")
    review = open_review(path, header)
    undone = []
    while review.undoable:
        undone.append(str(review.undoable))
        review.undo()
    review.close()
    assert undone == HELD["undoable"]
    review = open_review(path, header)
    assert as_text(review.state.phases) == HELD["first_proposals"]
    for _ in undone:
        review.redo()
    review.close()
    assert as_text(read_review(path).state.phases) == HELD["phases"]


def test_what_the_review_had_learnt_proposes_the_same_phases():
    state = read_review(STORED / REVIEW).state
    recording = read_recording(STORED / "night.edf")
    phases = run_detector(recording, state.hypnogram, stored_choice(state)).scoring().phases
    assert [f"{p.onset_ms} {p.end_ms} {p.subtype}" for p in phases] == HELD["learnt_proposals"]


def test_every_setting_keeps_its_value(home, qapp):
    (home / "settings").mkdir()
    shutil.copy(STORED / "settings.json", home / "settings")
    settings = SettingsStore().now
    stored = {name: value for name, value in pinned("settings.json").items() if name != "version"}
    assert {name: getattr(settings, name) for name in stored} == stored
