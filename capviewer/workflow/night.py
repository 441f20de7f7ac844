"""Open a night: its recording, in the right units, and its stages.

The commands and the API call `open_night`. The window calls its two steps one by one,
`open_recording` and `load_stages`, so that the EEG is on show while the stages are read.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

from capviewer.errors import InputError
from capviewer.folders import data_folder
from capviewer.formats.alignment import ScoringMisfit
from capviewer.formats.options import OptionNeeded, seconds_text
from capviewer.formats.registry import read_recording
from capviewer.formats.sidecars import find_stage_files
from capviewer.formats.units import implausible_channels, microvolts_per
from capviewer.progress import Progress, silent
from capviewer.review.locations import find_reviews
from capviewer.review.records import fingerprint
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.scoring import Scoring
from capviewer.signals.derivations import require_derivation
from capviewer.signals.recording import Recording
from capviewer.workflow.scoring_files import (
    AS_WRITTEN,
    ImportOptions,
    cut_to,
    on_recording,
    read_any,
    read_for,
    unused_marks,
)


@dataclass(frozen=True)
class InMemory:
    """What a script hands over in place of a file: a scoring, or a recording with its own."""

    #: What messages call it, as they call a file by `Path.name`.
    name: str
    scoring: Scoring
    recording: Recording | None = None


Given: TypeAlias = Path | InMemory


@dataclass(frozen=True)
class OpenRequest:
    """What the window is asked to open."""

    #: None asks for the demo.
    recording: Path | None
    stages: Path | None = None
    references: tuple[Path, ...] = ()
    reading: ImportOptions = AS_WRITTEN
    reviewer: str | None = None
    channel: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    #: Score without seeing the proposals or any other scoring.
    blind: bool = False


@dataclass(frozen=True)
class Stages:
    """The scoring that a night's stages come from. It has no hypnogram if none was found."""

    scoring: Scoring
    path: Path | None = None
    #: What they were read from, if an offset can move them.
    given: Given | None = None
    reading: ImportOptions = AS_WRITTEN


@dataclass(frozen=True)
class Night:
    """An opened recording with its stages."""

    recording: Recording
    stages: Stages

    @property
    def hypnogram(self) -> Hypnogram | None:
        return self.stages.scoring.hypnogram

    @property
    def warnings(self) -> list[str]:
        return list(
            dict.fromkeys([*recording_warnings(self.recording), *self.stages.scoring.warnings])
        )

    @property
    def files(self) -> list[Path]:
        """The files that were read, and so must never be written over."""
        return [path for path in (self.recording.path, self.stages.path) if path]


def open_night(
    given: Given,
    stages: Given | None = None,
    reading: ImportOptions = AS_WRITTEN,
    units: Mapping[str, str] | None = None,
) -> Night:
    recording = open_recording(given, units)
    if isinstance(given, InMemory) and stages is None:
        # It may have been cropped, so a stage file beside its file would not fit.
        return Night(recording, Stages(cut_to(recording, given.scoring)))
    try:
        return Night(recording, load_stages(recording, stages, reading))
    except ScoringMisfit as misfit:
        misfit.args = (f"{misfit}{likely_place(recording, misfit)}",)
        raise


def open_recording(given: Given, units: Mapping[str, str] | None = None) -> Recording:
    recording = _as_reviewed(read_recording(given)) if isinstance(given, Path) else given.recording
    if recording is None:
        raise InputError(f"{given.name} is a scoring, not a recording")
    return with_units(recording, units or {})


def _as_reviewed(recording: Recording) -> Recording:
    """Leave out a recording's pauses, if it has a review from release 1 or 2, which did so."""
    old, path = recording.without_pauses, recording.path
    if not (old and path and find_reviews(path, fingerprint(old))):
        return recording
    if find_reviews(path, fingerprint(recording)):
        return recording
    note = (
        "Its review was begun by a release that left out the recording's pauses, so they are still "
        "left out, and later clock times slip. For true times, move the review away and begin anew."
    )
    warnings = (*old.warnings, note)
    return replace(old, path=path, other_files=recording.other_files, warnings=warnings)


def with_units(recording: Recording, units: Mapping[str, str]) -> Recording:
    """Correct the units that the file states: `units` gives a channel's true one."""
    if not isinstance(units, Mapping):
        raise InputError('the units must name each channel, as in {"C4-A1": "mV"}')
    factors = {}
    for name, unit in units.items():
        factor = microvolts_per(unit)
        if factor is None:
            raise InputError(f"{unit!r}, given for channel {name}, is not V, mV, uV or nV")
        for index, _ in require_derivation(recording, name).terms:
            factors[index] = factor
    return recording.with_unit_factors(factors) if factors else recording


def recording_warnings(recording: Recording) -> list[str]:
    return [*recording.warnings, *(message for _, message, _ in implausible_channels(recording))]


def load_stages(
    recording: Recording, given: Given | None, reading: ImportOptions = AS_WRITTEN
) -> Stages:
    """Read the given stages, else those beside the recording, else those inside it."""
    if given is None:
        return _find_stages(recording, reading)
    path = given if isinstance(given, Path) else None
    if path and path == recording.path and reading.offset_ms is not None:
        # A recording's own stages follow an offset only when it is named as the stage file.
        given = InMemory(path.name, read_any(path, reading))
    scoring = load_onto(recording, given, reading)
    if scoring.hypnogram is None:
        raise InputError(f"{given.name} holds no sleep stages")
    if path is None:  # `read_for` has said it of a file
        scoring = replace(scoring, warnings=(*scoring.warnings, *unused_marks(scoring, recording)))
    return Stages(scoring, path, given, reading)


def load_onto(recording: Recording, given: Given, reading: ImportOptions = AS_WRITTEN) -> Scoring:
    """Read a scoring onto the recording's time axis."""
    if isinstance(given, Path):
        return read_for(recording, given, reading)
    return on_recording(given.scoring, recording, reading.offset_ms)


def _find_stages(recording: Recording, reading: ImportOptions) -> Stages:
    if recording.path is None:
        return Stages(Scoring())
    passed_over: list[InputError] = []
    found = Stages(Scoring())
    for path in (*find_stage_files(recording.path), recording.path):
        try:
            scoring = read_for(recording, path, reading)
        except InputError as error:
            passed_over.append(error)
            continue
        if scoring.hypnogram is None:
            continue
        stages = Stages(scoring, path, path, reading)
        if path == recording.path:
            stages = Stages(scoring, path, reading=replace(reading, offset_ms=None))
        # Our own export holds a copy of the stages, which may be older than the lab's.
        if path == recording.path or not scoring.record.fingerprint:
            found = stages
            break
        found = found if found.path else stages
    else:
        # Going on without them would look like a night that has no stages, or only that copy.
        for problem in passed_over:
            if isinstance(problem, OptionNeeded):
                raise problem
    warnings = (*found.scoring.warnings, *(f"Not used for stages: {e}" for e in passed_over))
    return replace(found, scoring=replace(found.scoring, warnings=warnings))


def likely_place(recording: Recording, misfit: ScoringMisfit) -> str:
    """A sentence on where misfitting stages would fit the EEG; empty if it does not tell."""
    from capviewer.detect.stages import check_stages, shift_text
    from capviewer.workflow.channel_choice import chosen_input

    if misfit.stages is None:
        return ""
    try:
        eeg = chosen_input(recording, None).eeg
    except InputError:
        return ""
    shift_ms = check_stages(misfit.stages.shifted(misfit.offset_ms), eeg).shift_ms
    if shift_ms is None:
        return ""
    offset = seconds_text(misfit.offset_ms + shift_ms)
    return (
        f" The stages fit the EEG much better about {shift_text(shift_ms)}: use --offset {offset}."
    )


# -- The simulated night that --demo opens.


def demo_night(progress: Progress = silent) -> tuple[Path, Path]:
    """The simulated night and its true phases, made on first use."""
    recording = data_folder() / "demo" / "simulated-demo.edf"
    truth = recording.with_suffix(".truth.csv")
    if not (recording.exists() and truth.exists()):
        from capviewer.simulate.night import simulate_night

        recording.parent.mkdir(parents=True, exist_ok=True)
        simulate_night(recording, hours=2.0, channels=8, rate_hz=128, seed=0, progress=progress)
    return recording, truth
