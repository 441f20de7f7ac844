"""Make the record of a review, and of a detector's proposals."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.mne_raw import RawSource
from capviewer.formats.registry import read_recording
from capviewer.review.records import JournalHeader, fingerprint
from capviewer.review.state import Edit, EditKind, MarkKind, ReviewState
from capviewer.scoring.record import ProposalSource, ScoringRecord
from capviewer.signals.recording import Recording

#: Keys of a review's settings.
DETECTOR = "detector"
STARTED_FROM = "started_from"
_FROM_ANSWERS = (EditKind.ANSWER, EditKind.PROPOSE_FROM_ANSWERS)
_REPLACING_PROPOSALS = (
    *_FROM_ANSWERS,
    EditKind.DETECT,
    EditKind.TUNE,
    EditKind.LEARN,
    EditKind.START_FROM,
)


def record_of(header: JournalHeader, state: ReviewState, done: Sequence[Edit]) -> ScoringRecord:
    """The night, the scorer and the source of the proposals. `done` is the undo stack."""
    choice = state.settings.get(DETECTOR)
    proposals = ProposalSource.of_detector(choice if isinstance(choice, dict) else {})
    if STARTED_FROM in state.settings:
        proposals = proposals._replace(started_from=state.settings[STARTED_FROM] or "a scoring")
    if state.marks[MarkKind.ANSWERED]:
        kinds = (edit.kind for edit in reversed(done) if edit.kind in _REPLACING_PROPOSALS)
        proposals = proposals._replace(from_answers=next(kinds, None) in _FROM_ANSWERS)
    recorded = 0, header.duration_ms
    return ScoringRecord(header.fingerprint, recorded, header.reviewer, proposals=proposals)


def proposals_record(recording: Recording, choice: Mapping[str, Any]) -> ScoringRecord:
    """The record of what a detector proposed. `choice` is the detector as a review stores it."""
    proposals = ProposalSource.of_detector(choice)
    recorded = 0, recording.duration_ms
    return ScoringRecord(night_fingerprint(recording), recorded, proposals=proposals)


def night_fingerprint(recording: Recording) -> str:
    """The fingerprint of the recording's file, or "" if it has none.

    A script may have cropped or filtered a Raw, and it is still the same night.
    """
    if not isinstance(recording.source, RawSource):
        return fingerprint(recording)
    with suppress(*EXPECTED_ERRORS):
        if recording.path:
            return fingerprint(read_recording(recording.path))
    return ""
