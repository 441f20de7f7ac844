"""What a review remembers of its night: its stage file, other scorings, events and units."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from capviewer.review.review import Review
from capviewer.review.state import Edit, EditKind, ReviewState
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.signals.recording import Recording
from capviewer.workflow.night import with_units
from capviewer.workflow.reading import AS_WRITTEN, Reading

#: Keys of a review's settings.
STAGES = "stages"
STARTED_FROM = "started_from"
#: Keys of a review's notes.
_FILES = "files"
_UNITS = "units"


@dataclass(frozen=True)
class Source:
    """A file, and the answers that it took to read it."""

    path: Path
    reading: Reading = AS_WRITTEN

    def is_same_file(self, other: "Source") -> bool:
        with suppress(OSError):  # only the file system knows whether it ignores case
            return self.path.samefile(other.path)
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


def with_remembered_units(
    recording: Recording, review: Review, units: Mapping[str, str] | None = None
) -> Recording:
    """The recording in the units that the review corrected, and `units`, which it now keeps too."""
    known = review.notes.get(_UNITS, {}) | dict(units or {})
    if units:
        review.note(**{_UNITS: known})
    return with_units(recording, known)


def remembered_files(recording: Recording, review: Review) -> list[Source]:
    """The other scorings and event files that were loaded beside the review."""
    return [Source.from_json(stored, recording) for stored in review.notes.get(_FILES, [])]


def remember_file(recording: Recording, review: Review, source: Source, keep: bool) -> None:
    stored = review.notes.get(_FILES, [])
    others = [f for f in stored if not Source.from_json(f, recording).is_same_file(source)]
    review.note(**{_FILES: [*others, source.to_json(recording)] if keep else others})


def stage_source(recording: Recording, state: ReviewState) -> Source | None:
    """The file that the review's stages were read from."""
    stored = state.settings.get(STAGES)
    return Source.from_json(stored, recording) if stored else None


def own_source(recording: Recording, state: ReviewState) -> Source:
    """The recording's own annotations, read as they were if the stages came from them."""
    assert recording.path is not None
    stages = stage_source(recording, state)
    return stages if stages and stages.path == recording.path else Source(recording.path)


def take_stages(recording: Recording, source: Source, hypnogram: Hypnogram) -> Edit:
    remembered = source.to_json(recording) | {"digest": _digest(hypnogram)}
    return Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram, settings={STAGES: remembered})


def stages_are_new(state: ReviewState, hypnogram: Hypnogram) -> bool:
    """Whether these differ from the stages that the review loaded, before any corrections."""
    return bool(state.settings.get(STAGES, {}).get("digest") != _digest(hypnogram))


def _digest(hypnogram: Hypnogram) -> str:
    text = ";".join(f"{onset},{end},{stage.value}" for onset, end, stage in hypnogram.spans)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
