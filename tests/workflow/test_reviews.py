import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from capviewer.errors import InputError
from capviewer.formats.registry import read_recording
from capviewer.review import edits
from capviewer.review.records import JournalHeader, fingerprint
from capviewer.review.recovery import WrongRecording
from capviewer.signals.recording import recording_of
from capviewer.simulate.night import simulate_night
from capviewer.workflow.review_files import begin_review, save_elsewhere, stored_review
from tests.phases import phase, spans


def begin(path, reviewer="anna"):
    recording = read_recording(path)
    return begin_review(recording, JournalHeader.of(recording, reviewer))


def score(path, onset_s, reviewer="anna"):
    review = begin(path, reviewer)
    review.commit(edits.add(review.state, phase(onset_s, 5)))
    place = review.journal.path
    review.close()
    return review, place


def stored(path, reviewer=None):
    return spans(stored_review(read_recording(path), reviewer)[0].state.phases)


def test_the_fingerprint_of_format_version_1_never_changes():
    samples = (np.arange(6000) ** 2 % 101).astype(float)
    assert fingerprint(recording_of({"EEG": samples}, 100)) == "1b39dfbcc5cabd5e5d38bf0f0da25e7c"
    assert (
        fingerprint(recording_of({"C4": samples * 1000}, 100)) == "1b39dfbcc5cabd5e5d38bf0f0da25e7c"
    )


def test_a_review_is_found_after_the_night_is_moved_and_renamed(night, tmp_path):
    _, journal = score(night, 10)
    (tmp_path / "archive").mkdir()
    moved = night.rename(tmp_path / "archive" / "patient 7.edf")
    journal.rename(moved.with_name(journal.name))
    assert spans(score(moved, 30)[0].state.phases) == [(10, 15), (30, 35)]


def test_a_copy_of_the_night_does_not_take_the_originals_review(night):
    score(night, 10)
    assert (
        stored_review(read_recording(Path(shutil.copy(night, night.with_name("copy.edf"))))) is None
    )


def test_a_review_is_refused_for_another_recording_of_the_same_name(night):
    _, journal = score(night, 10)
    before = journal.read_bytes()
    simulate_night(night, hours=2 / 3, channels=8, rate_hz=128, seed=4)
    for attempt in (begin, stored):
        with pytest.raises(WrongRecording):
            attempt(night)
    assert journal.read_bytes() == before


def test_two_reviewers_each_keep_their_own_review(night):
    score(night, 10, "Anna B./x")
    score(night, 30, "Anna B. x")
    assert (stored(night, "anna b./x"), stored(night, "Anna B. x")) == ([(10, 15)], [(30, 35)])
    with pytest.raises(InputError, match="choose one with --reviewer"):
        stored(night)


@pytest.mark.skipif(sys.platform == "win32", reason="a folder's read-only mark means nothing there")
def test_in_a_read_only_folder_the_review_goes_on_in_the_data_folder(night, home):
    score(night, 10)
    night.parent.chmod(0o555)
    try:
        review, journal = score(night, 30)
    finally:
        night.parent.chmod(0o755)
    assert journal.is_relative_to(home)
    assert "read-only" in review.notices[0]
    assert stored(night) == [(10, 15), (30, 35)]


def test_a_review_saved_elsewhere_is_found_again(night, home):
    review = begin(night)
    with pytest.raises(InputError, match="exists already"):
        save_elsewhere(review, night)
    save_elsewhere(review, home / "rescued.jsonl")
    review.commit(edits.add(review.state, phase(10, 5)))
    review.close()
    assert stored(night) == [(10, 15)]


def test_the_header_holds_no_name_of_patient_or_file(night):
    header = JournalHeader.of(
        replace(read_recording(night), path=night.with_name("Jane Doe.edf")), "anna"
    )
    assert "Jane" not in str(header.to_record())
