"""Reviews of format 2, settings, a pointer and import choices open whole."""

import shutil

import pytest

from capviewer.formats.registry import read_recording
from capviewer.gui.settings import SettingsStore
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import open_review, read_review
from capviewer.workflow.detection import run_detector, stored_choice
from capviewer.workflow.import_preview import stage_preview
from capviewer.workflow.scoring_files import ImportOptions
from tests.release2 import STORED, pinned, surface

HELD = pinned("reviews.json")
each_review = pytest.mark.parametrize("reviewer", surface.REVIEWERS)


@each_review
def test_a_review_holds_what_it_held(reviewer):
    review = read_review(STORED / surface.review_name(reviewer))
    assert review.notices == []
    now = surface.state_of(review)
    for part, held in HELD[reviewer]["state"].items():
        assert now[part] == held, part


@each_review
def test_its_recording_finds_it_and_gives_the_same_figures(folder, reviewer):
    shutil.copy(STORED / surface.review_name(reviewer), folder)
    now = surface.printed("stats", folder / "night.edf")
    assert surface.changed_figures(now, HELD[reviewer]["stats"]) == {}


@each_review
def test_every_edit_can_be_undone_and_redone_across_a_restart(folder, reviewer):
    name, held = surface.review_name(reviewer), HELD[reviewer]
    path = shutil.copy(STORED / name, folder / name)
    header = JournalHeader.of(read_recording(folder / "night.edf"), reviewer)
    review, undone = open_review(path, header), 0
    while review.undoable:
        review.undo()
        undone += 1
    review.close()
    assert undone == len(held["undoable"])
    review = open_review(path, header)
    assert surface.phases_as_text(review.state.phases) == held["first_proposals"]
    for _ in range(undone):
        review.redo()
    review.close()
    assert surface.phases_as_text(read_review(path).state.phases) == held["state"]["phases"]


def test_what_a_review_had_learnt_proposes_the_same_phases(folder):
    state = read_review(STORED / surface.review_name("complete")).state
    analysis = run_detector(
        read_recording(folder / "night.edf"), state.hypnogram, stored_choice(state)
    )
    proposed = [f"{p.onset_ms} {p.end_ms} {p.subtype}" for p in analysis.scoring().phases]
    assert proposed == HELD["complete"]["learnt_proposals"]


def test_a_pointer_leads_to_a_review_that_was_saved_elsewhere(folder, home, monkeypatch):
    (home / "data" / "reviews").mkdir(parents=True)
    shutil.copy(next(STORED.glob("*.pointer")), home / "data" / "reviews")
    monkeypatch.chdir(folder.parent)  # The stored places are relative.
    (folder.parent / "stick").mkdir()
    shutil.copy(STORED / surface.review_name("complete"), "stick/kept.jsonl")
    now = surface.printed("stats", folder / "night.edf")
    assert surface.changed_figures(now, HELD["complete"]["stats"]) == {}


def test_every_setting_keeps_its_value(home, qapp):
    (home / "settings").mkdir()
    shutil.copy(STORED / "settings.json", home / "settings")
    settings = SettingsStore().now
    stored = {name: value for name, value in pinned("settings.json").items() if name != "version"}
    assert {name: getattr(settings, name) for name in stored} == stored


def test_remembered_choices_read_the_next_file_without_a_question(folder, home):
    (home / "settings").mkdir()
    shutil.copy(STORED / "imports.json", home / "settings")
    recording = read_recording(folder / "night.edf")
    preview = stage_preview(recording, STORED / "coded.stages.csv", ImportOptions())
    assert not preview.needs_a_look
    assert surface.content_of(preview.result)["stages"] == pinned("imports-read.json")
