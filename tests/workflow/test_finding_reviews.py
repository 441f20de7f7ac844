"""No review is passed over in silence, wherever it lies and on whatever system."""

import getpass
import json
import os
import shutil
import sys

import mne
import numpy as np
import pytest

from capviewer.cli.main import main
from capviewer.errors import InputError
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.review import edits, locations
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import read_header
from capviewer.workflow import review_files
from capviewer.workflow.export import ExportOptions, write_scoring
from capviewer.workflow.night_files import next_recording, recordings_in
from capviewer.workflow.review_files import ReviewAbsent, ReviewsDiverge, begin_review
from tests.phases import phase, spans
from tests.release1 import STORED
from tests.workflow.test_reviews import begin, score, stored

COPY_NAMES = ("{} (conflicted copy).jsonl", "Copy of {}.jsonl", "{}.jsonl.bak", "{}.jsonl.other-1")


def header_of(night, reviewer="anna"):
    return JournalHeader.of(read_recording(night), reviewer)


def diverge(night, name=COPY_NAMES[0]):
    """Both files have the phase at 10 s. The copy adds one at 30 s, the original two others."""
    _, journal = score(night, 10)
    shared = journal.read_bytes()
    score(night, 30)
    lines = journal.read_bytes()
    journal.write_bytes(shared)
    score(night, 50)
    score(night, 70)
    copy = journal.with_name(name.format(journal.stem))
    copy.write_bytes(lines)
    return journal, copy


def save_on_a_stick(night, home):
    """One phase is in the review beside the night, and a second only on the stick."""
    score(night, 10)
    (home / "stick").mkdir()
    review = begin(night)
    review_files.save_elsewhere(review, home / "stick" / "rescued.jsonl")
    review.commit(edits.add(review.state, phase(30, 5)))
    review.close()
    return home / "stick"


@pytest.mark.parametrize("name", COPY_NAMES)
def test_reviews_that_have_diverged_are_both_described(night, name):
    journal, copy = diverge(night, name)
    for attempt in (begin, stored):
        with pytest.raises(ReviewsDiverge) as raised:
            attempt(night)
    counts = {s.path: (s.accepted, s.own_edits) for s in raised.value.summaries}
    assert counts == {journal: (3, 2), copy: (2, 1)}


def test_a_command_names_both_and_takes_either(night, capsys):
    journal, copy = diverge(night)
    assert main(["stats", str(night)]) == 2
    said = capsys.readouterr().err
    assert all(text in said for text in (str(journal), str(copy), "3 accepted", "--reviewer FILE"))
    assert main(["stats", str(night), "--json", "--reviewer", str(copy)]) == 0
    assert json.loads(capsys.readouterr().out)["phases"] == 2


def test_the_chosen_copy_goes_on_under_the_usual_name_and_the_other_is_kept(night):
    journal, copy = diverge(night)
    given_up = journal.read_bytes()
    review = begin_review(read_recording(night), header_of(night), chosen=copy)
    assert review.journal.path == journal
    review.close()
    assert journal.with_name(f"{journal.name}.other-1").read_bytes() == given_up
    assert stored(night) == [(10, 15), (30, 35)]
    copy.unlink()
    assert spans(score(night, 90)[0].state.phases) == [(10, 15), (30, 35), (90, 95)]


def test_a_choice_holds_until_the_other_copy_is_edited_and_can_be_changed(night):
    journal, copy = diverge(night)
    recording, header = read_recording(night), header_of(night)
    begin_review(recording, header, chosen=journal).close()
    assert stored(night) == [(10, 15), (50, 55), (70, 75)]
    as_it_was = copy.read_bytes()
    copy.write_bytes(as_it_was + journal.read_bytes().splitlines(keepends=True)[2])
    with pytest.raises(ReviewsDiverge):
        stored(night)
    copy.write_bytes(as_it_was)
    begin_review(recording, header, chosen=copy).close()
    assert stored(night) == [(10, 15), (30, 35)]


def test_an_older_copy_is_no_question_even_if_it_is_larger(night):
    review = begin(night)
    review.commit(edits.add(review.state, phase(10, 5)))
    journal, shared = review.journal.path, review.journal.path.read_bytes()
    for place in range(50):
        review.note(place=[place, None])
    review.close()
    looked_at = journal.read_bytes()
    journal.write_bytes(shared)
    score(night, 30)
    journal.with_name("backup.jsonl").write_bytes(looked_at)
    assert stored(night) == [(10, 15), (30, 35)]


def test_a_review_continues_its_backup_from_release_1(tmp_path):
    night = shutil.copyfile(STORED / "night.edf", tmp_path / "night.edf")
    name = "night.edf.capreview.zoe.jsonl"
    for copy in (name, "backup.jsonl"):
        shutil.copyfile(STORED / name, tmp_path / copy)
    review = begin(night, "zoe")
    review.undo()
    review.close()
    assert [read_header(tmp_path / copy).version for copy in (name, "backup.jsonl")] == [3, 1]
    assert review_files.find_review(read_recording(night), review.header) == tmp_path / name


def test_a_backup_does_not_stand_in_for_a_review_with_a_damaged_or_later_first_line(night):
    _, journal = score(night, 10)
    shutil.copy(journal, journal.with_name("backup.jsonl"))
    score(night, 30)
    whole = journal.read_bytes()
    journal.write_bytes(whole.replace(b"fingerprint", b"fingerprinx", 1))
    assert stored(night, "anna") == [(10, 15), (30, 35)]
    journal.write_bytes(whole.replace(b'"version":3', b'"version":99', 1))
    with pytest.raises(InputError, match="version 99"):
        stored(night, "anna")


def test_an_absent_review_is_named_and_found_when_it_is_back(night, home):
    stick = save_on_a_stick(night, home)
    stick.rename(home / "unplugged")
    for attempt in (begin, stored):
        with pytest.raises(ReviewAbsent, match=r"rescued\.jsonl"):
            attempt(night)
    (home / "unplugged").rename(stick)
    assert stored(night) == [(10, 15), (30, 35)]


def test_a_pointer_from_release_1_is_followed_and_missed(night, home):
    pointer = locations.path_in_data_folder(header_of(night, "Anna B.")).with_suffix(".pointer")
    pointer.parent.mkdir(parents=True)
    pointer.write_text(json.dumps({"version": 1, "path": str(home / "gone" / "a.jsonl")}))
    for reviewer in ("Anna B.", None):
        with pytest.raises(ReviewAbsent, match=r"a\.jsonl"):
            stored(night, reviewer)


def test_work_done_without_the_absent_review_does_not_hide_it_later(night, home):
    stick = save_on_a_stick(night, home)
    stick.rename(home / "unplugged")
    review_files.go_on_without(header_of(night))
    for onset_s in (50, 70):
        assert "rescued.jsonl" in score(night, onset_s)[0].notices[0]
    (home / "unplugged").rename(stick)
    with pytest.raises(ReviewsDiverge):
        stored(night)


def test_an_absent_review_is_taken_from_its_new_place(night, home):
    moved = save_on_a_stick(night, home).rename(home / "another letter") / "rescued.jsonl"
    with pytest.raises(InputError, match="not by bruno"):
        review_files.found_again(header_of(night, "bruno"), moved)
    review_files.found_again(header_of(night), moved)
    assert stored(night) == [(10, 15), (30, 35)]


def test_a_review_kept_elsewhere_does_not_hide_a_copys_own_phases_in_silence(night, home, capsys):
    truth, copy = read_scoring(night.with_suffix(".truth.csv")), home / "expert.edf"
    write_scoring(copy, truth, read_recording(night), ExportOptions(with_signals=True), [])
    save_on_a_stick(night, home)
    assert main(["stats", str(copy)]) == 0
    assert "rescued.jsonl is used, not the A-phases inside" in capsys.readouterr().err


def test_a_night_opened_in_capitals_finds_its_review(night):
    score(night, 10)
    capitals = night.with_name(night.name.upper())
    if not capitals.exists():
        os.link(night, capitals)  # one file with two names, as where case is ignored
    assert stored(capitals) == [(10, 15)]
    assert next_recording(capitals) is None


@pytest.mark.skipif(sys.platform != "win32" and os.geteuid(), reason="the mark stops this user")
def test_on_windows_a_folder_marked_read_only_still_takes_the_review(night, monkeypatch):
    night.parent.chmod(0o555)
    try:
        monkeypatch.setattr(locations, "sys", type("Windows", (), {"platform": "win32"}))
        assert score(night, 10)[1].parent == night.parent
    finally:
        night.parent.chmod(0o755)


def test_a_folder_that_only_looks_writable_sends_the_review_to_the_data_folder(
    night, home, monkeypatch
):
    def refuse(path):
        raise PermissionError(13, "Access is denied", str(path))

    monkeypatch.setattr(locations, "try_writing", refuse)
    assert score(night, 10)[1].is_relative_to(home)


def test_there_is_a_reviewer_when_windows_has_no_username(monkeypatch):
    for name in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setitem(sys.modules, "pwd", None)
    with pytest.raises((ImportError, OSError)):
        getpass.getuser()
    assert review_files.login_name()


def test_a_pause_flushes_the_journal_through_the_drive(night, monkeypatch):
    flushed = []
    monkeypatch.setattr("capviewer.review.journal.flush_to_disk", flushed.append)
    review = begin(night)
    review.journal.sync_in_background()
    review.close()
    assert len(flushed) == 2


def test_compressed_fif_files_are_listed_in_natural_order(tmp_path):
    raw = mne.io.RawArray(np.zeros((1, 500)), mne.create_info(["C4"], 100, "eeg"), verbose="error")
    names = ["n2_raw.fif.gz", "n3_raw.fif", "n10_raw.fif.gz"]
    for name in names:
        raw.save(tmp_path / name, verbose="error")
    mne.Annotations([0], [30], ["Sleep stage W"]).save(tmp_path / "n2-annot.fif.gz")
    assert [path.name for path in recordings_in(tmp_path)] == names


def test_reviewers_whose_names_differ_in_case_are_one(night):
    _, journal = score(night, 10, "Anna")
    assert review_files.find_review(read_recording(night), header_of(night)) == journal
