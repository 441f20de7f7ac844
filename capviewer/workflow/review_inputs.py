"""What a review takes in: stages, other scorings, and phases to start from."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.stages import StageCheck, check_stages
from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.alignment import zero_of
from capviewer.review import edits
from capviewer.review.provenance import DETECTOR, STARTED_FROM
from capviewer.review.review import Review
from capviewer.review.state import (
    LIGHTS,
    STARTED_WITH_SEEN,
    Edit,
    EditKind,
    Mark,
    MarkKind,
    ReviewState,
)
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.parameters import completion_of
from capviewer.scoring.phases import Phase, Status, live
from capviewer.scoring.record import Completion
from capviewer.scoring.scoring import MARKED, Scoring
from capviewer.scoring.spans import joined
from capviewer.signals.recording import Recording
from capviewer.wording import counted
from capviewer.workflow.night import Given, load_stages, with_units
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, read_any

#: The setting that holds the file of the stages.
STAGES = "stages"
#: Keys of a review's notes.
_FILES = "files"
_UNITS = "units"
#: The note that the reviewer has chosen the detector's proposals over the recording's own phases.
_DECLINED = "own_phases_declined"


@dataclass(frozen=True)
class Source:
    """A file, and the answers that it took to read it."""

    path: Path
    reading: ImportOptions = AS_WRITTEN

    def is_same_file(self, other: "Source") -> bool:
        with suppress(OSError):  # only the file system knows whether it ignores case
            return self.path.samefile(other.path)
        return self.path.resolve() == other.path.resolve()

    def to_json(self, recording: Recording) -> dict[str, Any]:
        """The stored form. A file beside the recording is kept by name, so both can move."""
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
        return cls(path, ImportOptions.from_json(stored["reading"]))


def with_remembered_units(
    recording: Recording, review: Review, units: Mapping[str, str] | None = None
) -> Recording:
    """The recording in the units that the review corrected, and `units`, which it now keeps too."""
    known = review.notes.get(_UNITS, {}) | dict(units or {})
    if units:
        review.note(**{_UNITS: known})
    return with_units(recording, known)


def take_over_inputs(review: Review, other: Review) -> dict[str, Any]:
    """Note another review's corrected units, and return the setting that names its stage file."""
    if units := other.notes.get(_UNITS):
        review.note(**{_UNITS: units})
    return {STAGES: other.state.settings.get(STAGES)}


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


def start_from(
    state: ReviewState, scoring: Scoring, status: Status | None = None
) -> tuple[Edit, list[str]]:
    """The edit that puts a scoring's phases in place of the proposals, and the warnings.

    They all get `status`. Those that nobody has looked at can only be accepted in bulk. Without a
    status, the work goes on where the scoring left off: each phase keeps its own, and rejections
    and remarks come along. Unless all are proposed, what its scorer saw counts as seen.
    """
    theirs = [_with_status(phase, status) for phase in live(scoring.phases)]
    # With no detector on record, new stages or units do not bring its proposals back.
    settings = {STARTED_FROM: scoring.name, DETECTOR: None}
    edit = edits.propose(state, theirs, EditKind.START_FROM, settings)
    kept = {*edit.added, *state.live} - {*edit.removed}
    warnings = list(scoring.warnings)
    if cut := sum(phase not in kept for phase in theirs):
        warnings.append(
            f"{scoring.name}: {counted(cut, 'phase')} had to be cut or left out, "
            "for overlapping another or lying outside the recording."
        )
    if status is None:
        rejected = (p for p in scoring.phases if not p.is_live and p not in state)
        edit = replace(edit, added=(*edit.added, *rejected), marked=_marks(state, scoring))
    if status is Status.PROPOSED or scoring.known_seen is None:
        return edit, warnings
    if status and (completion := completion_of(scoring)) is not Completion.COMPLETE:
        warnings.append(
            f"{scoring.name} is no complete scoring ({completion}). Its unreviewed phases are "
            "accepted in bulk, and what its scorer did not see is still to be seen."
        )
    return _with_seen(edit, state, scoring), warnings


def _with_status(phase: Phase, status: Status | None) -> Phase:
    if status is None:
        return phase
    in_bulk = status is Status.ACCEPTED and not phase.is_decided_by_eye
    return replace(phase, status=status, in_bulk=in_bulk)


def _with_seen(edit: Edit, state: ReviewState, scoring: Scoring) -> Edit:
    """The edit, with the time that the scoring's reviewer saw in place of the whole night."""
    seen = scoring.known_seen or ()
    if scoring.record.left_out:  # the pages that were seen may have held those proposals
        seen = tuple((p.onset_ms, p.end_ms) for p in scoring.phases if p.is_accepted_by_eye)
    marks = [Mark(*span, MarkKind.CHECKED) for span in joined(seen)]
    unscorable = [m for m in _marks(state, scoring) if m.kind is MarkKind.UNSCORABLE]
    settings: dict[str, Any] = {STARTED_WITH_SEEN: True}
    if scoring.window and state.window is None:
        settings[LIGHTS] = list(scoring.window)
    marked = tuple(dict.fromkeys((*edit.marked, *unscorable, *marks)))
    return replace(edit, settings={**edit.settings, **settings}, marked=marked)


def may_take_own_phases(review: Review) -> bool:
    """Whether A-phases inside the recording, if it has any, are still to be offered."""
    settings = review.state.settings
    if review.notes.get(_DECLINED) or STARTED_FROM in settings:
        return False
    if review.state.is_blind or review.is_consensus:
        return False
    return DETECTOR not in settings or not review.state.has_decisions


def yields_to_own_phases(review: Review) -> bool:
    """Whether the A-phases inside the recording still count, as nothing has been reviewed."""
    return may_take_own_phases(review) and not review.state.has_decisions


def decline_own_phases(review: Review) -> None:
    review.note(**{_DECLINED: True})


def _marks(state: ReviewState, scoring: Scoring) -> tuple[Mark, ...]:
    """A scoring's remarks and marked stretches. Gaps and bad signal are found in the EEG again."""
    stretches = joined((e.onset_ms, e.end_ms) for e in scoring.unscorable if e.label == MARKED)
    marks = [Mark(*span, MarkKind.UNSCORABLE) for span in stretches]
    marks += [Mark(r.time_ms, r.time_ms, MarkKind.REMARK, *r[1:]) for r in scoring.remarks]
    return tuple(m for m in marks if not state.marks[m.kind].between(m.onset_ms, m.end_ms + 1))


def stage_check(source: DetectorInput, hypnogram: Hypnogram | None) -> StageCheck:
    """Check stages against the EEG, unless they are automatic and so were made from it."""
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


def time_zero(recording: Recording, stages: Given, reading: ImportOptions) -> int:
    """The offset at which these stages lie: the one given, else the one that their clock gives."""
    if reading.offset_ms is not None:
        return reading.offset_ms
    own = read_any(stages, reading) if isinstance(stages, Path) else stages.scoring
    return zero_of(own, recording.start, recording.date_known, recording.duration_ms)
