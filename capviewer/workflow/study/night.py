"""One night of a study: its state, its figures, and the agreement of its two scorings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from capviewer.errors import EXPECTED_ERRORS, InputError, describe, describe_any
from capviewer.formats.sidecars import names_a_reference, names_an_export
from capviewer.scoring.comparison import Comparison, compare_scorings
from capviewer.scoring.parameters import CapParameters
from capviewer.scoring.phases import Status, live
from capviewer.workflow.comparing import on_one_axis
from capviewer.workflow.figures import Counting, figures_of
from capviewer.workflow.study.files import NightFiles
from capviewer.workflow.study.scorings import Scored, StudyOptions, scorings_of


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


def _agreement(first: Scored, second: Scored, counting: Counting, second_leads: bool) -> Agreement:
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
