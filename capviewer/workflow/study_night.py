"""One night of a study: its state, its figures, and the agreement between its scorings."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import combinations
from pathlib import Path

from capviewer.detect.plausibility import implausible_proposals
from capviewer.errors import EXPECTED_ERRORS, InputError, describe, describe_any
from capviewer.formats.output.anonymise import identity_of
from capviewer.formats.sidecars import names_a_reference, night_name
from capviewer.report.tables import NOT_FIT_TO_REPORT, estimate_warning, is_unreviewed_rate
from capviewer.scoring.comparison import Comparison, compare_scorings
from capviewer.scoring.independence import is_proposals
from capviewer.scoring.parameters import CapParameters
from capviewer.scoring.scoring import Scoring
from capviewer.wording import counted
from capviewer.workflow.compare import on_one_axis
from capviewer.workflow.detection import quality_for
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.night_scorings import NightScoring, scorings_of
from capviewer.workflow.parameters import ParameterOptions, figures_of
from capviewer.workflow.pseudonyms import Pseudonyms, night_code
from capviewer.workflow.scorers import ScorerState, scorer_states, unanswered_flags
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions
from capviewer.workflow.signal_check import Grade, SignalQuality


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


class State(StrEnum):
    """A scoring's `Completion`, or why the night has no scoring."""

    COMPLETE = "complete"
    GUIDED = "guided estimate"
    IN_PROGRESS = "in progress"
    UNREVIEWED = "unreviewed"
    NOT_SCORED = "not scored"
    FAILED = "failed"


@dataclass(frozen=True)
class Agreement:
    """The comparison of two of a night's scorings, with their names."""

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
    #: The flags of the row's scoring that no colleague has answered.
    flags: int | None = None
    parameters: CapParameters | None = None
    agreement: Agreement | None = None
    #: What was read, and so must never be written over.
    read: tuple[Path, ...] = ()
    #: What the night is called in an anonymised table.
    code: str = ""
    #: Every pair of people who scored it, under names that hold for the whole study.
    pairs: tuple[Agreement, ...] = ()
    scorers: tuple[ScorerState, ...] = ()
    signal: SignalQuality | None = None

    @property
    def scorer(self) -> str | None:
        """Whose scoring the row is, from a review or from an export's record."""
        return self.reviewer or (self.parameters.record.scorer if self.parameters else "") or None

    def anonymised(self, people: Pseudonyms) -> "NightResult":
        """The same figures, with no name of a file or a person."""
        parameters, kept = self.parameters, []
        struck = identity_of(None, Scoring(), self.read).struck_from_label
        if parameters:
            record = people.record(parameters.record)
            channel = struck(record.proposals.channel)
            record = replace(record, proposals=record.proposals._replace(channel=channel))
            parameters = replace(parameters, record=record)
            kept = [*_cautions(parameters), *parameters.warnings]
        if others := sum(text not in kept for text in self.messages):
            kept.append(f"Left out, as they may hold names: {counted(others, 'message')}.")
        return replace(
            self,
            files=NightFiles(self.code),
            messages=tuple(kept),
            source=self.source and Path(),
            reviewer=parameters.record.scorer if self.reviewer and parameters else None,
            parameters=parameters,
            agreement=self.agreement and _renamed(self.agreement, people),
            pairs=tuple(
                replace(p, reference=people.of(p.reference), other=people.of(p.other))
                for p in self.pairs
            ),
            scorers=(),
            signal=self.signal and replace(self.signal, summary=struck(self.signal.summary)),
        )


def _renamed(agreement: Agreement, people: Pseudonyms) -> Agreement:
    comparison = agreement.comparison
    reference, other = (
        people.record(side.record).scorer or "a file"
        for side in (comparison.reference, comparison.other)
    )
    return Agreement(reference, other, comparison)


def study_night(
    files: NightFiles, options: StudyOptions, references: Sequence[NightFiles] | None = None
) -> NightResult:
    """Sum up one night. An error gives a failed result, so that the other nights go on.

    With `references`, the second scoring is that of the night of the same name among them.
    """
    try:
        return _study_night(files, options, references)
    except Exception as error:
        code, read = night_code("", files.paths[0]), tuple(files.paths)
        return NightResult(files, State.FAILED, (describe_any(error),), read=read, code=code)


def _study_night(
    files: NightFiles, options: StudyOptions, references: Sequence[NightFiles] | None
) -> NightResult:
    found = scorings_of(files, options.reading, options.reviewer, options.user, options.stages)
    notes, read, row = list(found.notes), found.read, found.standing
    code = night_code(found.fingerprint, row.source if row else files.paths[0])
    if row is None:
        what = "has no review and no scoring" if files.recording else "holds no A-phases"
        notes.append(f"{files.paths[0].name} {what}.")
        return NightResult(files, State.NOT_SCORED, tuple(notes), read=read, code=code)
    parameters, warnings = figures_of(row.scoring, options.counting)
    signal = quality_for(row.loaded.recording, row.scoring, row.loaded.review)
    if signal and signal.grade is not Grade.GOOD:
        warnings += signal.warnings
    people = {_study_name(each, files): each for each in found.scorings if _is_a_persons(each)}
    agreement = None
    try:
        if references is not None:
            namesake = _namesake(files, references)
            read += tuple(namesake.paths)
            second = _standing_of(namesake, options)
            folder = second.source.parent.name
            agreement = _compared(row, second, options.counting, second_leads=True)
            agreement = replace(agreement, reference=f"{folder}/{second.source.name}")
            if _is_a_persons(second):
                name = _study_name(second, namesake)
                is_apart = second.scoring.record.scorer and name.casefold() not in map(
                    str.casefold, people
                )
                people[name if is_apart else f"{folder}/{name}"] = second
        else:
            agreement = _own_agreement(found.scorings, options.counting)
    except EXPECTED_ERRORS as error:
        notes.append(f"Not compared: {describe(error)}")
    pairs = tuple(_pairs(people, options.counting, notes))
    states = scorer_states(each.loaded.review for each in found.scorings if each.loaded.review)
    own_flags = sum(flag.author == row.reviewer for flag in unanswered_flags(states))
    return NightResult(
        files,
        State(parameters.state.value),
        tuple(dict.fromkeys((*_cautions(parameters), *warnings, *notes))),
        row.source,
        row.reviewer,
        own_flags if row.loaded.review else row.scoring.flag_count,
        parameters,
        agreement,
        read,
        code,
        pairs,
        states,
        signal,
    )


def repeated_nights(nights: Iterable[NightResult]) -> dict[str, list[str]]:
    """The names of scored nights that are copies of one another, by the night's code."""
    names = defaultdict(list)
    for night in nights:
        if night.parameters and night.code:
            names[night.code].append(night.files.name)
    return {code: copies for code, copies in names.items() if len(copies) > 1}


def _cautions(parameters: CapParameters) -> list[str]:
    """Why a row's figures should not be used as they stand."""
    unreviewed = NOT_FIT_TO_REPORT if is_unreviewed_rate(parameters) else None
    unreliable = estimate_warning(parameters.estimate)
    return [*filter(None, (unreviewed, unreliable)), *implausible_proposals(parameters)]


def _is_a_persons(found: NightScoring) -> bool:
    """Whether it is one person's work: neither a consensus nor mere proposals."""
    scoring = found.scoring
    return not (scoring.record.is_consensus or found.is_unreviewed or is_proposals(scoring))


def _study_name(found: NightScoring, files: NightFiles) -> str:
    """Its scorer's name. A file that gives none goes by its name less the night: ``*.anna.csv``."""
    nights = "|".join(map(re.escape, (files.name, night_name(found.source))))
    return found.scoring.record.scorer or re.sub(f"(?i)^(?:{nights})", "*", found.source.name)


def _own_agreement(found: Sequence[NightScoring], counting: ParameterOptions) -> Agreement | None:
    """Compare the first two scorings. A consensus would flatter those that it is made of."""
    apart = [each for each in found if not each.scoring.record.is_consensus]
    if len(found) < 2:
        return None
    first, second = (apart if len(apart) > 1 else found)[:2]
    # A person's scoring is the reference for a review, and for any proposals.
    leads = first.reviewer is not None or names_a_reference(second.source)
    return _compared(first, second, counting, second_leads=leads and not second.is_unreviewed)


def _pairs(
    people: Mapping[str, NightScoring], counting: ParameterOptions, notes: list[str]
) -> Iterator[Agreement]:
    # Unreviewed phases must stay in, since they show which time is still undecided.
    counting = replace(counting, accepted_only=False)
    for one, two in combinations(people, 2):
        try:
            a, b = sorted((one, two), key=str.casefold)
            compared = _compared(people[one], people[two], counting, second_leads=a == two)
            yield Agreement(a, b, compared.comparison)
        except EXPECTED_ERRORS as error:
            notes.append(f"Not compared: {describe(error)}")


def _namesake(files: NightFiles, references: Sequence[NightFiles]) -> NightFiles:
    for reference in references:
        if reference.name.casefold() == files.name.casefold():
            return reference
    raise InputError(f"the reference has no night named {files.name}")


def _standing_of(reference: NightFiles, options: StudyOptions) -> NightScoring:
    found = scorings_of(reference, options.reading, None, options.user, options.stages).standing
    if found is None:
        raise InputError(f"the reference {reference.paths[0].name} holds no A-phases")
    return found


def _compared(
    first: NightScoring, second: NightScoring, counting: ParameterOptions, second_leads: bool
) -> Agreement:
    """Compare under the stages and window of `first`, so that its CAP rate equals its row's."""
    one = replace(first.loaded, scoring=counting.applied_to(first.scoring))
    two = second.loaded
    if not (one.recording and two.recording and one.recording.path == two.recording.path):
        one, two = on_one_axis(one, two, None)
    theirs = replace(two.scoring.accepted() if counting.accepted_only else two.scoring, window=None)
    pair = [(first.name, one.scoring), (second.name, theirs)]
    (reference_name, reference), (other_name, other) = reversed(pair) if second_leads else pair
    comparison = compare_scorings(reference, other, counting.rules, hypnogram=one.scoring.hypnogram)
    return Agreement(reference_name, other_name, comparison)
