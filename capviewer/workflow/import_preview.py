"""The import preview: what a scoring file gives under some choices, and whether to show it."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from capviewer.errors import InputError
from capviewer.formats.alignment import ScoringMisfit, zero_of
from capviewer.formats.annotations.entry import Code, ImportDiagnostics, position_of
from capviewer.formats.annotations.labels import code_key, code_of, folded
from capviewer.formats.options import (
    COLUMN_OPTIONS,
    NO_COLUMN,
    OptionNeeded,
    ReadOptions,
    StageCodesNeeded,
    listed,
)
from capviewer.formats.registry import read_scoring
from capviewer.formats.sidecars import find_stage_files
from capviewer.review.recovery import is_journal
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import live
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording
from capviewer.wording import counted, duration
from capviewer.workflow import import_choices
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, on_recording

_W, _N1, _N2, _N3, _N4, _R, *_ = Stage
_UNSCORED = dict.fromkeys(("-2", "-1", "9"), Stage.UNSCORED)
#: The usual ways to number stages.
CONVENTIONS = {
    "0 wake, 1 to 3 NREM, 4 REM": dict(zip("01234", (_W, _N1, _N2, _N3, _R), strict=True))
    | _UNSCORED,
    "0 wake, 1 to 4 NREM, 5 REM, 6 movement": dict(zip("0123456", Stage, strict=False)) | _UNSCORED,
    "1 N3, 2 N2, 3 N1, 4 REM, 5 wake": dict(zip("12345", (_N3, _N2, _N1, _R, _W), strict=True)),
}


@dataclass(frozen=True)
class Preview:
    """One file, read in one way for one recording."""

    recording: Recording
    path: Path
    reading: ImportOptions
    #: The file is wanted for its stages, so it is a problem if it has none.
    for_stages: bool
    findings: ImportDiagnostics
    #: What was read, on the file's own time axis, or why nothing was.
    outcome: Scoring | InputError
    #: The reading holds choices that were made for an earlier file.
    recalled: bool = False
    #: They were confirmed for files so like this one that the user need not look again.
    trusted: bool = False

    @classmethod
    def of(
        cls, recording: Recording, path: Path, reading: ImportOptions, for_stages: bool
    ) -> "Preview":
        findings = ImportDiagnostics()
        outcome: Scoring | InputError
        try:
            outcome = read_scoring(path, reading.options, findings)
        except InputError as error:
            outcome = error
        if findings.format and not findings.codes:
            findings.codes = _codes_in_question(path, reading.options, outcome)
        return cls(recording, path, reading, for_stages, findings, outcome)

    @cached_property
    def zero_ms(self) -> int:
        """Where the file's time zero lies, by the offset or else by its clock."""
        if self.reading.offset_ms is not None or isinstance(self.outcome, InputError):
            return self.reading.offset_ms or 0
        night = self.recording
        return zero_of(self.outcome, night.start, night.date_known, night.duration_ms)

    @cached_property
    def result(self) -> Scoring | InputError:
        """The scoring on the recording's time axis, or why it cannot be used."""
        if isinstance(self.outcome, InputError):
            return self.outcome
        if self.for_stages and self.outcome.hypnogram is None:
            return InputError(f"{self.path.name} holds no sleep stages, as it is read now")
        try:
            return on_recording(self.outcome, self.recording, self.reading.offset_ms)
        except InputError as error:
            return error

    @property
    def drawn(self) -> Scoring:
        """What to draw. Stages that do not fit are drawn too, so that they can be moved."""
        return (
            self.outcome.shifted(self.zero_ms) if isinstance(self.outcome, Scoring) else Scoring()
        )

    @property
    def unnamed_codes(self) -> list[str]:
        return [
            code for code, (_, stage) in self.findings.codes.items() if code_of(code) and not stage
        ]

    @property
    def misfits(self) -> bool:
        return isinstance(self.result, ScoringMisfit)

    @property
    def is_usable(self) -> bool:
        return isinstance(self.result, Scoring) and not self.unnamed_codes

    @property
    def needs_a_look(self) -> bool:
        """Whether the reader guessed, or failed in a way that a choice might mend."""
        findings = self.findings
        is_table = findings.format is None
        if isinstance(self.result, InputError):
            return isinstance(self.result, OptionNeeded) or (is_table and bool(findings.headings))
        return (is_table and bool(findings.guesses)) or (self.recalled and not self.trusted)

    @property
    def confirmed(self) -> ImportOptions:
        """The reading with each guess made a choice, so that the same reading guesses no more."""
        options = self.reading.options
        for guess in self.findings.guesses:
            options = replace(options, **guess.confirmed_by)
        return replace(self.reading, options=options)

    def with_offset(self, offset_ms: int | None) -> "Preview":
        return replace(self, reading=replace(self.reading, offset_ms=offset_ms))

    def with_option(self, option: str, value: str | int | None) -> "Preview":
        """Read again with one field of `ReadOptions` changed, and without those that it voids."""
        options = self.reading.options
        voided = [*COLUMN_OPTIONS, "time_unit", "run", "scorer"] if option == "sheet" else []
        voided += {"run": ["scorer"], "time_column": ["time_unit"]}.get(option, [])
        if option in COLUMN_OPTIONS and value != NO_COLUMN:
            voided += [
                o for o in COLUMN_OPTIONS if self._at(getattr(options, o)) == self._at(value)
            ]
            lengths = {"duration_column": "end_column", "end_column": "duration_column"}
            voided += [lengths[option]] if option in lengths else []
        changes: dict[str, Any] = {**dict.fromkeys(voided), option: value}
        return self.with_options(replace(options, **changes))

    def with_codes(self, codes: Mapping[str, Stage | None]) -> "Preview":
        """Read again with these meanings. None takes back what the user had said of a code."""
        known = dict(self.confirmed.options.stage_codes or {})
        for label, stage in codes.items():
            # The command line could not spell a label that holds its separators.
            code = folded(label) if set(label) & set(',;="') else label
            known = {c: s for c, s in known.items() if code_key(c) != code_key(code)}
            known |= {code: stage} if stage else {}
        return self.with_options(replace(self.reading.options, stage_codes=known or None))

    def column_name(self, position: int) -> str:
        """What to give a column's option: its heading if that is its alone, else its number."""
        heading = self.findings.headings[position]
        is_own = self.findings.has_header and heading != NO_COLUMN and self._at(heading) == position
        return heading if is_own and heading else str(position + 1)

    def accept(self, remember: bool) -> ImportOptions:
        """The reading to use. Without `remember`, earlier choices for this shape are forgotten."""
        reading = self.confirmed
        with suppress(OSError):  # The choices are a convenience. The import goes ahead.
            import_choices.remember(self.path, self.findings, reading.options if remember else None)
        return reading

    def _at(self, column: str | int | None) -> int | None:
        return None if column is None else position_of(str(column), self.findings.headings)

    def with_options(self, options: ReadOptions) -> "Preview":
        reading = replace(self.reading, options=options)
        return Preview.of(self.recording, self.path, reading, self.for_stages)


def first_look(
    recording: Recording, path: Path, reading: ImportOptions, for_stages: bool
) -> Preview | None:
    """A file as it is given, or as files of its shape were read before. None for a review."""
    if is_journal(path):
        return None
    plain = Preview.of(recording, path, reading, for_stages)
    choices = import_choices.recall(plain.findings)
    if choices is None or reading.options != AS_WRITTEN.options:
        return plain
    recalled = plain.with_options(choices.options)
    if (options := choices.for_file(recalled.findings)) != choices.options:
        recalled = plain.with_options(options)
    if plain.is_usable and not plain.needs_a_look and recalled.outcome == plain.outcome:
        return plain
    if isinstance(recalled.result, InputError) and plain.is_usable:
        return plain
    trusted = choices.were_confirmed_for(path, recalled.findings)
    return replace(recalled, recalled=True, trusted=trusted)


def stage_preview(
    recording: Recording, path: Path | None, reading: ImportOptions
) -> Preview | None:
    """The file that a night's stages come from, or might with the user's help.

    Without a `path`, it is chosen as `load_stages` does: the first beside the recording that can
    be used, unless none can and the recording has stages of its own. None leaves all to
    `load_stages`.
    """
    if path is not None:
        return first_look(recording, path, reading, for_stages=True)
    if recording.path is None:
        return None
    doubtful: list[Preview] = []
    for candidate in (*find_stage_files(recording.path), recording.path):
        if candidate == recording.path and not doubtful:
            return None  # Its annotations are slow to read, and `load_stages` will.
        preview = first_look(recording, candidate, reading, for_stages=True)
        if preview and isinstance(preview.result, Scoring):
            return preview if preview.needs_a_look or preview.recalled else None
        if preview and preview.needs_a_look and not _holds_something_else(preview):
            doubtful.append(preview)
    return min(doubtful, key=lambda p: not isinstance(p.result, OptionNeeded), default=None)


def _codes_in_question(
    path: Path, options: ReadOptions, outcome: Scoring | InputError
) -> dict[str, Code]:
    """The bare numbers of a binary format, which its reader shows only when it must ask."""
    if named := options.stage_codes or {}:
        try:
            outcome = read_scoring(path, replace(options, stage_codes=None))
        except InputError as error:
            outcome = error
    asked = Counter(outcome.sequence if isinstance(outcome, StageCodesNeeded) else ())
    return {code: Code(epochs, named.get(code)) for code, epochs in asked.items()}


def _holds_something_else(preview: Preview) -> bool:
    """Whether the file simply has no stages: it holds A-phases, or events that are plain."""
    found = preview.outcome
    if not isinstance(found, Scoring) or found.hypnogram:
        return False
    return bool(found.phases) or not preview.findings.guesses


# -- What the import preview says about a file. It has fields where a command has options.

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z-])")


def remarks(preview: Preview) -> list[str]:
    """What stands in the way, or else what was guessed, repaired or left out."""
    result, lines = preview.result, []
    if isinstance(result, StageCodesNeeded) or (preview.unnamed_codes and preview.drawn.hypnogram):
        numbers = listed(sorted(preview.unnamed_codes, key=int))
        lines = [
            f"Still without a meaning: {numbers}. Labs differ: 4 is REM in one, N4 in the next."
        ]
    elif isinstance(result, InputError):
        cause = re.sub(rf"^{re.escape(preview.path.name)}(?:: |(?= ))", "", str(result))
        cause = _without_options(f"it{cause}" if cause.startswith(" ") else cause).rstrip(".")
        advice = "Change the choices below."
        if preview.misfits:
            advice = "If they belong together, change the epoch or the offset, or keep the offset."
        lines = [f"{cause[:1].upper()}{cause[1:]}. {advice}"]
    else:
        guesses = [guess.text for guess in preview.findings.guesses]
        lines = [_without_options(text) for text in dict.fromkeys([*guesses, *result.warnings])]
    if preview.recalled:
        lines.insert(0, "The choices are those that you made for another file of this shape.")
    return list(filter(None, lines)) or ["Check that the stages fit the spectrogram."]


def summary(preview: Preview) -> str:
    """The time in each stage, and where the stages lie."""
    scoring = preview.drawn
    parts = []
    if hypnogram := scoring.hypnogram:
        names = {Stage.UNSCORED: "unscored"}
        times = [(names.get(s, s.value), ms) for s, ms in hypnogram.stage_ms.items() if ms]
        parts += [
            ", ".join(f"{name} {ms / 60_000:.1f}" for name, ms in times) + " min.",
            f"The stages run from {duration(hypnogram.start_ms)} to {duration(hypnogram.end_ms)}.",
        ]
    if scoring.phases:
        parts.append(f"{counted(len(live(scoring.phases)), 'A-phase')}.")
    parts.append(f"The recording lasts {duration(preview.recording.duration_ms)}.")
    return " ".join(parts)


def _without_options(text: str) -> str:
    first, *rest = _SENTENCE_END.split(text)
    return " ".join([first, *(sentence for sentence in rest if "--" not in sentence)])
