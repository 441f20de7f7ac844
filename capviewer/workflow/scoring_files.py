"""Read any scoring, a review included, and put it on the right time axis."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from capviewer.errors import InputError
from capviewer.formats.alignment import around_gaps, place
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.limits import MAX_EPOCH_S, MAX_OFFSET_S
from capviewer.formats.mne_io import own_scoring
from capviewer.formats.mne_raw import RawSource
from capviewer.formats.options import (
    TEXT_OPTIONS,
    TIME_UNITS,
    ReadOptions,
    flag,
    naming,
    parse_stage_codes,
    seconds_text,
)
from capviewer.formats.registry import read_scoring
from capviewer.formats.stated_faults import bad_marks
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import is_journal, read_review
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import joined, total_ms, without
from capviewer.signals.recording import Recording
from capviewer.wording import duration
from capviewer.workflow.import_choices import recall

#: The keywords of `ImportOptions.given`. Each is also a command-line option, with dashes.
READING_OPTIONS = ("stage_codes", "epoch", "offset", *TEXT_OPTIONS)
#: Inside `reading_once`: what each file gave, by its path and the options.
_READ: ContextVar[dict[tuple[Path, str], Scoring] | None] = ContextVar("read", default=None)


@dataclass(frozen=True)
class ImportOptions:
    """The user's answers to what a scoring file leaves open."""

    options: ReadOptions = field(default_factory=ReadOptions)
    #: Where the file's time zero lies, from the recording's start. It overrides clock times.
    offset_ms: int | None = None

    @classmethod
    def given(
        cls,
        stage_codes: str | None = None,
        epoch: float | None = None,
        offset: float | None = None,
        **texts: str | int | None,
    ) -> "ImportOptions":
        """Make the options from the `READING_OPTIONS` that a command or a script gives."""
        if texts.get("time_unit") not in (None, *TIME_UNITS):
            raise InputError(f"--time-unit must be one of {', '.join(TIME_UNITS)}")
        named: dict[str, Any] = {k: str(text) for k, text in texts.items() if text is not None}
        codes = parse_stage_codes(stage_codes) if stage_codes else None
        options = ReadOptions(codes, epoch_ms=_ms(epoch, "--epoch", 1, MAX_EPOCH_S), **named)
        return cls(options, _ms(offset, "--offset", -MAX_OFFSET_S, MAX_OFFSET_S))

    def for_other_files(self) -> "ImportOptions":
        """The options for a file that is read along with the stage file: all but its layout."""
        layout = ("sheet", "time_column", "duration_column", "end_column", "time_unit")
        unset: dict[str, Any] = dict.fromkeys(layout)
        return replace(self, options=replace(self.options, **unset))

    def flags(self) -> str:
        """The command-line options that read a file in this way."""
        offset = "" if self.offset_ms is None else flag("offset", seconds_text(self.offset_ms))
        return f"{self.options.flags()} {offset}".strip()

    def to_json(self) -> dict[str, Any]:
        codes = self.options.stage_codes
        texts = {name: text for name in TEXT_OPTIONS if (text := getattr(self.options, name))}
        stored: dict[str, Any] = {
            "stage_codes": codes and {code: stage.value for code, stage in codes.items()},
            "stage_column": self.options.stage_column,
            "epoch_ms": self.options.epoch_ms,
            "encoding": self.options.encoding,
            "offset_ms": self.offset_ms,
        }
        return stored | texts

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "ImportOptions":
        codes = stored.get("stage_codes")
        texts: dict[str, Any] = {name: stored.get(name) for name in TEXT_OPTIONS}
        options = ReadOptions(
            stage_codes={code: Stage(stage) for code, stage in codes.items()} if codes else None,
            epoch_ms=stored.get("epoch_ms"),
            **texts,
        )
        return cls(options, stored.get("offset_ms"))


def _ms(seconds: float | None, option: str, low: int, high: int) -> int | None:
    if seconds is not None and not low <= seconds <= high:
        raise InputError(f"{option} must be from {low} to {high} seconds, and is {seconds}")
    return None if seconds is None else round(1000 * seconds)


AS_WRITTEN = ImportOptions()


def read_any(path: Path, reading: ImportOptions = AS_WRITTEN) -> Scoring:
    """A scoring file or a review, on its own time axis."""
    if is_journal(path):
        return read_review(path).scoring()
    return _read_file(path, reading.options)


def read_for(recording: Recording, path: Path, reading: ImportOptions = AS_WRITTEN) -> Scoring:
    """A scoring file, or a review of this same recording, on the recording's time axis."""
    if is_journal(path):
        return read_review(path, JournalHeader.of(recording, reviewer="")).scoring()
    if path == recording.path and isinstance(recording.source, RawSource):
        # Its own annotations follow the recording as it was opened, with its pauses or without.
        with naming(path):
            return cut_to(
                recording, replace(own_scoring(recording.source, reading.options), name=path.name)
            )
    scoring = _read_file(path, reading.options)
    if path == recording.path:
        return cut_to(recording, scoring)
    if reading.offset_ms is None and not scoring.record.fingerprint:
        scoring = around_gaps(scoring, recording.gaps_ms, recording.duration_ms)
    placed = on_recording(scoring, recording, reading.offset_ms)
    warnings = (*placed.warnings, *unused_marks(placed, recording))
    return replace(placed, warnings=tuple(f"{path.name}: {text}" for text in warnings))


def unused_marks(stages: Scoring, recording: Recording | None = None) -> list[str]:
    """A warning if a stage file marks time as bad that is analysed all the same."""
    marks = [] if stages.phases or not stages.hypnogram else bad_marks(stages.events)
    if not marks:
        return []
    used = joined(span[:2] for span in (recording.bad_spans if recording else stages.unscorable))
    unused_ms = total_ms(without(joined(mark[:2] for mark in marks), used))
    warning = (
        f"The stage file marks {duration(unused_ms)} as bad, and that time is still analysed. "
        "Mark it as unscorable in the window, or put the marks into the recording."
    )
    return [warning] if unused_ms else []


@contextmanager
def reading_once() -> Iterator[None]:
    """Inside, a scoring file that several steps ask for is read only once."""
    token = _READ.set({})
    try:
        yield
    finally:
        _READ.reset(token)


def _read_file(path: Path, options: ReadOptions) -> Scoring:
    read, key = _READ.get(), (path, repr(options))
    if read is None:
        return _read_with_hint(path, options)
    if key not in read:
        read[key] = _read_with_hint(path, options)
    return read[key]


def _read_with_hint(path: Path, options: ReadOptions) -> Scoring:
    """Read a file, and say so if choices remembered from the import preview would change it.

    Those choices are not used here, so that a command gives the same on every computer.
    """
    findings = ImportDiagnostics()
    try:
        scoring = read_scoring(path, options, findings)
    except InputError as error:
        if hint := _remembered_hint(path, options, findings, None):
            error.args = (f"{error}. {hint}",)
        raise
    hint = _remembered_hint(path, options, findings, scoring)
    return replace(scoring, warnings=(*scoring.warnings, hint)) if hint else scoring


def _remembered_hint(
    path: Path, given: ReadOptions, findings: ImportDiagnostics, scoring: Scoring | None
) -> str | None:
    choices = recall(findings)
    if choices is None:
        return None
    theirs = vars(choices.for_file(findings))
    lacking = {name: value for name, value in theirs.items() if value and not getattr(given, name)}
    if scoring is not None and lacking:
        try:
            other = read_scoring(path, replace(given, **lacking))
        except InputError:
            return None
        if (other.hypnogram, other.phases) == (scoring.hypnogram, scoring.phases):
            return None
    flags = ReadOptions(**lacking).flags()
    hint = f"In the window, files of this shape were read with {flags}. Here, nothing is assumed."
    return hint if lacking else None


def on_recording(scoring: Scoring, recording: Recording, offset_ms: int | None = None) -> Scoring:
    """The scoring on the recording's time axis, without what lies outside the recording.

    Phases out there would add CAP time to a rate whose NREM ends with the recording.
    """
    placed = place(scoring, recording.start, recording.date_known, recording.duration_ms, offset_ms)
    phases = tuple(p for p in placed.phases if 0 <= p.onset_ms < recording.duration_ms)
    return cut_to(recording, replace(placed, phases=phases))


def cut_to(recording: Recording, scoring: Scoring) -> Scoring:
    """Cut the stages and the unscorable time to the recording.

    Stages beyond the recording have no EEG, so they would only dilute the CAP rate.
    """
    hypnogram = scoring.hypnogram.within(recording.duration_ms) if scoring.hypnogram else None
    end_ms = recording.duration_ms
    cut = (Event(max(e.onset_ms, 0), min(e.end_ms, end_ms), e.label) for e in scoring.unscorable)
    return replace(
        scoring,
        hypnogram=hypnogram if hypnogram and hypnogram.spans else None,
        unscorable=tuple(event for event in cut if event.end_ms > event.onset_ms),
    )
