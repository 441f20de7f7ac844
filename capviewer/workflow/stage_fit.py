"""Check a night's stages against its EEG, and shift them if the user asks."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.stages import StageCheck, check_stages
from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.alignment import zero_of
from capviewer.review.state import Edit, EditKind, ReviewState
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.signals.recording import Recording
from capviewer.workflow.night import Given, load_stages
from capviewer.workflow.reading import Reading, read_any
from capviewer.workflow.sources import Source, stage_source, take_stages


def stage_check(source: DetectorInput, hypnogram: Hypnogram | None) -> StageCheck:
    """Automatic stages are made from the EEG, so checking them against it would say nothing."""
    if hypnogram is None or hypnogram.automatic:
        return StageCheck()
    return check_stages(hypnogram, source.eeg)


def shift_stages(recording: Recording, state: ReviewState, by_ms: int) -> Edit:
    """Move a review's stages. Their file is read again, for what lay beyond the recording's ends.

    If the file is gone or rescored, or the stages were corrected since, they move as they are.
    """
    assert state.hypnogram is not None
    if source := stage_source(recording, state):
        with suppress(*EXPECTED_ERRORS):
            loaded = load_stages(recording, source.path, source.reading).scoring.hypnogram
            offset_ms = time_zero(recording, source.path, source.reading) + by_ms
            moved = Source(source.path, replace(source.reading, offset_ms=offset_ms))
            hypnogram = load_stages(recording, moved.path, moved.reading).scoring.hypnogram
            if hypnogram and loaded == state.hypnogram:
                return take_stages(recording, moved, hypnogram)
    shifted = state.hypnogram.shifted(by_ms).within(recording.duration_ms)
    return Edit(EditKind.LOAD_STAGES, hypnogram=shifted)


def time_zero(recording: Recording, stages: Given, reading: Reading) -> int:
    """The offset at which these stages lie: the one given, else the one that their clock gives."""
    if reading.offset_ms is not None:
        return reading.offset_ms
    own = read_any(stages, reading) if isinstance(stages, Path) else stages.scoring
    return zero_of(own, recording.start, recording.date_known, recording.duration_ms)
