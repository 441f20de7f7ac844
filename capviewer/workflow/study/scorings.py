"""Load all the scorings of a study's night, and put them in order of precedence."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.formats.sidecars import names_stages
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import is_journal, read_header
from capviewer.scoring.phases import Status
from capviewer.signals.recording import Recording
from capviewer.workflow.figures import Counting
from capviewer.workflow.night import open_recording
from capviewer.workflow.reading import AS_WRITTEN, Reading, read_any
from capviewer.workflow.reviews import login_name, reviewers_of, stored_review
from capviewer.workflow.scorings import Loaded, load_beside, load_scoring, with_stages
from capviewer.workflow.sources import remembered_files
from capviewer.workflow.study.files import NightFiles


@dataclass(frozen=True)
class StudyOptions:
    counting: Counting = field(default_factory=Counting)
    reading: Reading = AS_WRITTEN
    #: Whose review comes first, where a night has several.
    reviewer: str | None = None
    #: In place of each scoring's own stages.
    stages: Path | None = None
    #: Whose review comes first if no `reviewer` is asked for. By default, the login name's.
    user: str | None = None

    @property
    def first_reviewer(self) -> str:
        return self.reviewer or self.user or login_name()


@dataclass(frozen=True)
class Scored:
    """One of a night's scorings."""

    loaded: Loaded
    #: The file that its phases come from.
    source: Path
    reviewer: str | None = None

    @property
    def name(self) -> str:
        return self.source.name if self.reviewer is None else f"review by {self.reviewer}"

    @property
    def is_unreviewed(self) -> bool:
        """Whether it holds nothing but a detector's proposals."""
        scoring = self.loaded.scoring
        if scoring.estimate or any(p.status is not Status.PROPOSED for p in scoring.phases):
            return False
        return bool(scoring.phases) or not scoring.seen


def scorings_of(files: NightFiles, options: StudyOptions) -> tuple[list[Scored], list[str]]:
    """Reviews, then scoring files, then mere proposals; and what to tell the user.

    It raises if the review that comes first cannot be read, since falling back on another scoring
    would hide that; or if no scoring can be read, and a file that should hold one cannot.
    """
    found: list[Scored] = []
    problems: list[tuple[Path, Exception]] = []
    candidates = [*files.scorings, *files.stages]
    load: Callable[[Path], Scored | None] = partial(_alone, files, options)
    if files.recording:
        recording = open_recording(files.recording)
        for reviewer in _reviewers(recording, options.first_reviewer):
            try:
                found += filter(None, [_review(files.recording, reviewer, options)])
            except EXPECTED_ERRORS as error:
                if not found:
                    raise
                problems.append((files.recording, error))
        review = found[0].loaded.review if found else None
        shown = remembered_files(recording, review) if review else []
        load = partial(_beside, recording, options, {each.path: each.reading for each in shown})
        candidates += [files.recording, *(each.path for each in shown)]
    for path in dict.fromkeys(candidates):
        try:
            if not any(path.samefile(each.source) for each in found) and (scored := load(path)):
                found.append(scored)
        except EXPECTED_ERRORS as error:
            problems.append((path, error))
    for path, problem in problems:
        is_vital = not found or (not files.recording and path == candidates[0])
        if is_vital and path in files.scorings:
            raise problem
    wanted = options.first_reviewer.casefold()
    found.sort(key=lambda s: (s.is_unreviewed, (s.reviewer or "").casefold() != wanted))
    notes = [f"Not used: {describe(problem)}" for _, problem in problems]
    if options.reviewer and found and (found[0].reviewer or "").casefold() != wanted:
        notes.append(f"{options.reviewer} has not reviewed this night.")
    return found, notes


def _reviewers(recording: Recording, wanted: str) -> list[str]:
    """The wanted one, then the others by name: the same order in every night."""
    header = JournalHeader.of(recording, wanted)
    names = reviewers_of(recording, header)
    if not names:
        stored_review(recording)  # raises for a review that bears its name and cannot be used
    return sorted(names, key=lambda n: (n.casefold() != header.reviewer.casefold(), n.casefold()))


def _review(recording: Path, reviewer: str, options: StudyOptions) -> Scored | None:
    """None if the review is empty, and the recording has A-phases of its own."""
    loaded = load_scoring(recording, options.stages, options.reading, reviewer, with_events=True)
    if loaded.review is None:
        return None
    journal = next(path for path in loaded.files[1:] if is_journal(path))
    return Scored(loaded, journal, reviewer)


def _beside(
    recording: Recording, options: StudyOptions, readings: dict[Path, Reading], path: Path
) -> Scored | None:
    reading = readings.get(path, options.reading)
    if not read_any(path, reading).phases:  # before the EEG is searched for bad signal
        return None
    loaded = load_beside(recording, path, reading)
    if options.stages:
        loaded = with_stages(loaded, options.stages, options.reading, with_events=True)
    return Scored(loaded, path, _reviewer_of(path))


def _alone(files: NightFiles, options: StudyOptions, path: Path) -> Scored | None:
    """A scoring without its recording. If it has no stages, another file of its night may."""
    loaded = load_scoring(path, options.stages, options.reading, with_events=True)
    reviewer = _reviewer_of(path)
    if not loaded.scoring.phases and reviewer is None:
        return None
    for stages in files.stages:
        if loaded.scoring.hypnogram is None and stages != path:
            try:
                loaded = with_stages(loaded, stages, options.reading, with_events=True)
            except EXPECTED_ERRORS as error:
                if names_stages(stages):
                    warnings = (*loaded.scoring.warnings, f"Not used: {describe(error)}")
                    loaded = replace(loaded, scoring=replace(loaded.scoring, warnings=warnings))
    return Scored(loaded, path, reviewer)


def _reviewer_of(path: Path) -> str | None:
    header = read_header(path) if is_journal(path) else None
    return header.reviewer if header else None
