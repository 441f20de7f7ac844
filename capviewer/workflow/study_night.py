"""One night of a study: its state, its figures, and the agreement of its two scorings."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from pathlib import Path

from capviewer.errors import EXPECTED_ERRORS, InputError, describe, describe_any
from capviewer.formats.sidecars import names_a_reference, names_an_export, names_stages
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import is_journal, read_header
from capviewer.scoring.comparison import Comparison, compare_scorings
from capviewer.scoring.parameters import CapParameters
from capviewer.scoring.phases import Status, live
from capviewer.signals.recording import Recording
from capviewer.workflow.compare import on_one_axis
from capviewer.workflow.night import open_recording
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.night_scorings import Loaded, load_beside, load_scoring, with_stages
from capviewer.workflow.parameters import ParameterOptions, figures_of
from capviewer.workflow.review_files import login_name, reviewers_of, stored_review
from capviewer.workflow.review_inputs import remembered_files
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, read_any

# -- Load all the scorings of a study's night, and put them in order of precedence.


@dataclass(frozen=True)
class StudyOptions:
    counting: ParameterOptions = field(default_factory=ParameterOptions)
    reading: ImportOptions = AS_WRITTEN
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
    recording: Recording, options: StudyOptions, readings: dict[Path, ImportOptions], path: Path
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


# -- One night of a study: its state, its figures, and the agreement of its two scorings.


class State(StrEnum):
    COMPLETE = "complete"
    GUIDED = "guided estimate"
    IN_PROGRESS = "in progress"
    UNREVIEWED = "unreviewed"
    NOT_SCORED = "not scored"
    FAILED = "failed"


@dataclass(frozen=True)
class Agreement:
    reference: str
    other: str
    comparison: Comparison


@dataclass(frozen=True)
class NightResult:
    files: NightFiles
    state: State
    messages: tuple[str, ...] = ()
    source: Path | None = None
    #: None where the source is not a review.
    reviewer: str | None = None
    flags: int | None = None
    parameters: CapParameters | None = None
    agreement: Agreement | None = None
    #: What was read, and so must never be written over.
    read: tuple[Path, ...] = ()


def study_night(
    files: NightFiles, options: StudyOptions, references: Sequence[NightFiles] | None = None
) -> NightResult:
    """It never raises. With `references`, the second scoring is that of the night of its name."""
    try:
        return _study_night(files, options, references)
    except Exception as error:  # whatever one night does, the others go on
        return NightResult(files, State.FAILED, (describe_any(error),), read=tuple(files.paths))


def _study_night(
    files: NightFiles, options: StudyOptions, references: Sequence[NightFiles] | None
) -> NightResult:
    found, notes = scorings_of(files, options)
    read = (*files.paths, *(path for each in found for path in each.loaded.files))
    if not found:
        what = "has no review and no scoring" if files.recording else "holds no A-phases"
        notes.append(f"{files.paths[0].name} {what}.")
        return NightResult(files, State.NOT_SCORED, tuple(notes), read=read)
    first, scoring = found[0], found[0].loaded.scoring
    parameters, warnings = figures_of(scoring, options.counting)
    agreement = None
    try:
        if references is not None:
            reference = _namesake(files, references)
            read += tuple(reference.paths)
            agreement = _against(first, reference, options)
        elif second := _second(first, found[1:], notes):
            # A person's scoring is the reference for a review, and for any proposals.
            leads = first.reviewer is not None or names_a_reference(second.source)
            leads = leads and not second.is_unreviewed
            agreement = _agreement(first, second, options.counting, second_leads=leads)
    except EXPECTED_ERRORS as error:
        notes.append(f"Not compared: {describe(error)}")
    flags = scoring.flag_count
    state, messages = _state(first, parameters), tuple(dict.fromkeys((*warnings, *notes)))
    return NightResult(
        files, state, messages, first.source, first.reviewer, flags, parameters, agreement, read
    )


def _state(scored: Scored, parameters: CapParameters) -> State:
    if scored.is_unreviewed:
        return State.UNREVIEWED
    # The parameters do not know of the proposals that "accepted only" has left out.
    waiting = any(p.status is Status.PROPOSED for p in scored.loaded.scoring.phases)
    if parameters.is_full_scoring and not waiting:
        return State.COMPLETE
    return State.GUIDED if parameters.estimate else State.IN_PROGRESS


def _second(first: Scored, others: Iterable[Scored], notes: list[str]) -> Scored | None:
    """The scoring to compare with. A copy or an export of the first does not count."""

    def spans(scored: Scored) -> list[tuple[int, int]]:
        phases = live(scored.loaded.scoring.phases)
        return [(p.onset_ms - phases[0].onset_ms, p.duration_ms) for p in phases]

    for other in others:
        if first.reviewer and other.reviewer is None and names_an_export(other.source):
            continue
        if spans(other) != spans(first) or (first.reviewer and other.reviewer):
            return other
        notes.append(f"Not compared with {other.name}, which holds the same phases.")
    return None


def _namesake(files: NightFiles, references: Sequence[NightFiles]) -> NightFiles:
    for reference in references:
        if reference.name.casefold() == files.name.casefold():
            return reference
    raise InputError(f"the reference has no night named {files.name}")


def _against(first: Scored, reference: NightFiles, options: StudyOptions) -> Agreement:
    found, _ = scorings_of(reference, replace(options, reviewer=None))
    if not found:
        raise InputError(f"the reference {reference.paths[0].name} holds no A-phases")
    agreement = _agreement(first, found[0], options.counting, second_leads=True)
    return replace(agreement, reference=f"{found[0].source.parent.name}/{found[0].source.name}")


def _agreement(
    first: Scored, second: Scored, counting: ParameterOptions, second_leads: bool
) -> Agreement:
    """Compare with the stages and window of `first`, so that its CAP rate equals its row's."""
    one = replace(first.loaded, scoring=counting.applied_to(first.loaded.scoring))
    two = second.loaded
    if not (one.recording and two.recording and one.recording.path == two.recording.path):
        one, two = on_one_axis(one, two, None)
    theirs = replace(two.scoring.accepted() if counting.accepted_only else two.scoring, window=None)
    pair = [(first.name, one.scoring), (second.name, theirs)]
    (reference_name, reference), (other_name, other) = reversed(pair) if second_leads else pair
    comparison = compare_scorings(reference, other, counting.rules, hypnogram=one.scoring.hypnogram)
    return Agreement(reference_name, other_name, comparison)
