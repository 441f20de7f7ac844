"""The files that a review remembers: its stages, other scorings and events."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from capviewer.review import edits
from capviewer.review.state import Edit, ReviewState
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Status, live
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording
from capviewer.workflow.detecting import DETECTOR
from capviewer.workflow.reading import AS_WRITTEN, Reading

#: Keys of a review's settings.
STAGES = "stages"
STARTED_FROM = "started_from"


@dataclass(frozen=True)
class Source:
    """A file, and the answers that it took to read it."""

    path: Path
    reading: Reading = AS_WRITTEN

    def is_same_file(self, other: "Source") -> bool:
        return self.path.resolve() == other.path.resolve()

    def to_json(self, recording: Recording) -> dict[str, Any]:
        """A file beside the recording is kept by its name, so that the two can move together."""
        path, own = self.path.absolute(), recording.path and recording.path.absolute()
        name = str(path)
        if own and path.parent == own.parent:
            name = path.name
        return {
            "path": name,
            "recording": own and own.name,
            "reading": self.reading.to_json(),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], recording: Recording) -> "Source":
        assert recording.path is not None
        path = recording.path.parent / stored["path"]
        old_stem = Path(stored["recording"]).stem
        if stored["path"] == stored["recording"]:
            path = recording.path
        elif not path.exists() and path.name.startswith(old_stem):  # renamed with the night
            path = path.with_name(recording.path.stem + path.name.removeprefix(old_stem))
        return cls(path, Reading.from_json(stored["reading"]))


def take_stages(recording: Recording, source: Source, hypnogram: Hypnogram) -> Edit:
    remembered = source.to_json(recording) | {"digest": _digest(hypnogram)}
    return Edit("load stages", hypnogram=hypnogram, settings={STAGES: remembered})


def stages_are_new(state: ReviewState, hypnogram: Hypnogram) -> bool:
    """Whether these differ from the stages that the review loaded, before any corrections."""
    return bool(state.settings.get(STAGES, {}).get("digest") != _digest(hypnogram))


def start_from(state: ReviewState, scoring: Scoring, status: Status) -> tuple[Edit, int]:
    """Put a scoring's phases in place of the proposals.

    Also returns how many of them had to be cut or left out, because they overlap one another,
    the night's edges or a phase that is already reviewed.
    """
    theirs = [replace(p, status=status, in_bulk=False) for p in live(scoring.phases)]
    # With no detector on record, new stages or units do not bring its proposals back.
    settings = {STARTED_FROM: scoring.name, DETECTOR: None}
    edit = edits.propose(state, theirs, "start from a scoring", settings)
    kept = {*edit.added, *state.live} - {*edit.removed}
    return edit, sum(phase not in kept for phase in theirs)


def _digest(hypnogram: Hypnogram) -> str:
    text = ";".join(f"{onset},{end},{stage.value}" for onset, end, stage in hypnogram.spans)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
