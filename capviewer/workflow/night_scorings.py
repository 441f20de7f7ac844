"""Which scoring is a night's. `stats`, the worklist, `export` and training all ask here.

The order is: the review that was asked for, a consensus, the user's own review, signed-off
scorings, other reviews, the recording's own A-phases, and the files beside it. Whatever holds
nothing but a detector's proposals comes last.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.formats.mne_io import stem_of
from capviewer.formats.output.overwrite import was_held
from capviewer.formats.registry import is_recording
from capviewer.formats.sidecars import find_stage_files, names_an_export, names_stages
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import is_journal, phases_ever_held
from capviewer.scoring.parameters import completion_of
from capviewer.scoring.phases import live
from capviewer.scoring.record import Completion
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording
from capviewer.workflow.loaded_scoring import (
    Loaded,
    NightInputs,
    NotScored,
    adding,
    lacks_events,
    load_alone,
    with_stages,
)
from capviewer.workflow.night import Given, InMemory, load_onto, open_recording
from capviewer.workflow.night_files import NightFiles, night_files_of
from capviewer.workflow.review_files import login_name, review_file, reviewers_of, stored_review
from capviewer.workflow.review_inputs import remembered_files
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, reading_once


@dataclass(frozen=True)
class NightScoring:
    """One of a night's scorings."""

    loaded: Loaded
    #: The file that its phases come from.
    source: Path

    @property
    def scoring(self) -> Scoring:
        return self.loaded.scoring

    @cached_property
    def reviewer(self) -> str | None:
        """Whose review it is. None for a file, whose record may still name its scorer."""
        return self.scoring.record.scorer if is_journal(self.source) else None

    @property
    def name(self) -> str:
        return self.source.name if self.reviewer is None else f"review by {self.reviewer}"

    @cached_property
    def state(self) -> Completion:
        return completion_of(self.scoring)

    @property
    def is_unreviewed(self) -> bool:
        """Whether it holds nothing but a detector's proposals."""
        return self.state is Completion.UNREVIEWED


@dataclass(frozen=True)
class NightScorings:
    """All that was found for a night."""

    #: Best first, and one for each scorer: exports and copies of another are not among them.
    scorings: Sequence[NightScoring]
    #: What to tell the user, such as which files could not be read.
    notes: Sequence[str]
    #: What was read, and so must never be written over.
    read: tuple[Path, ...]
    #: Empty if there is no recording, and no scoring with a record.
    fingerprint: str

    @property
    def standing(self) -> NightScoring | None:
        """The scoring that stands for the night."""
        return self.scorings[0] if self.scorings else None


def scorings_of(
    files: NightFiles,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
    user: str | None = None,
    stages: Given | None = None,
    as_stored: bool = False,
) -> NightScorings:
    """All the scorings of a night, each with the night's stages, events and unscorable time.

    `reviewer` is the one that was asked for, and `user` is by default the login name.
    `as_stored` gives the scorings as their files hold them, copies too, without searching the EEG.

    It raises if the review that comes first cannot be read, since falling back on another scoring
    would hide that; or if no scoring can be read, and a file that should hold one cannot.
    """
    with reading_once():
        search = _Search(files, reading, stages, as_stored)
        search.add_reviews(reviewer or user or login_name())
        search.add_files()
        return search.result(reviewer, user or login_name())


def standing_scoring(
    given: Given,
    stages: Given | None = None,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
) -> Loaded:
    """A scoring or a review; for a recording, the scoring that a study would take for it.

    Only where several colleagues have reviewed the night does this ask instead of choosing.
    """
    if isinstance(given, InMemory) or not is_recording(given):
        return load_alone(given, stages, reading, with_events=True)
    with reading_once():
        night = NightInputs(open_recording(given), reading)
        loaded = night.review(reviewer)
        if loaded is None or not reviewer:
            loaded = _standing(night, night_files_of(given), loaded)
        return night.completed(loaded, stages, with_events=True)


def load_scoring(
    given: Given,
    stages: Given | None = None,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
    with_events: bool = False,
    or_beside: bool = False,
) -> Loaded:
    """A scoring or a review; for a recording, its review however early, else its own A-phases.

    This is for a command that may be given the files beside it too, such as `compare`. With
    `or_beside`, they serve a recording that has neither. `stages` replaces the scoring's own, and
    `with_events` adds the events that the window shows beside it.
    """
    if isinstance(given, InMemory) or not is_recording(given):
        return load_alone(given, stages, reading, with_events)
    with reading_once():
        night = NightInputs(open_recording(given), reading)
        loaded = night.review(reviewer)
        if loaded is None:
            files = night_files_of(given) if or_beside else NightFiles(stem_of(given), given)
            loaded = _standing(night, files, None)
        return night.completed(loaded, stages, with_events)


def load_scoring_onto(
    recording: Recording,
    given: Given,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
) -> Scoring:
    """What `load_scoring` gives, on the time axis of this recording."""
    if isinstance(given, Path) and is_recording(given):
        unmoved = replace(reading, offset_ms=None)
        given = InMemory(given.name, load_scoring(given, None, unmoved, reviewer).scoring)
    return load_onto(recording, given, reading)


def _standing(night: NightInputs, files: NightFiles, review: Loaded | None) -> Loaded:
    """The scoring that stands for the night, among this review and these files.

    If it is a file beside the recording, a warning names it.
    """
    path = files.recording
    assert path is not None
    search = _Search(files, night.reading, None, True, night)
    if review:
        search.add_review(review)
    search.add_files()
    found = search.result(None, login_name())
    if found.standing is None:
        for file, problem in search.problems:
            if file == path:
                raise problem
        detect = f"capviewer detect {path.name} -o {files.name}.cap.csv"
        advice = f"Open it in the window, or run `{detect}`."
        if unsearched := [p for p in night_files_of(path).scorings if p not in files.scorings]:
            advice += f" {unsearched[0].name} lies beside it, and can be named in its place."
        raise NotScored(f"{path.name} has no review and no A-phases of its own. {advice}")
    loaded = found.standing.loaded
    if loaded is review:
        return loaded
    notes = list(found.notes)
    if found.standing.source != path:
        notes.append(f"The scoring in {found.standing.source.name} stands for this night.")
    read = tuple(dict.fromkeys((path, *loaded.files, *find_stage_files(path))))
    return replace(loaded, scoring=adding(loaded.scoring, notes), files=read)


class _Search:
    """Gathers a night's scorings, and the errors from the files that cannot be read."""

    def __init__(
        self,
        files: NightFiles,
        reading: ImportOptions,
        stages: Given | None,
        as_stored: bool,
        night: NightInputs | None = None,
    ) -> None:
        self.files, self._reading, self._stages, self._as_stored = files, reading, stages, as_stored
        if night is None and files.recording:
            night = NightInputs(open_recording(files.recording), reading)
        self._night = night
        self._found: list[NightScoring] = []
        self.problems: list[tuple[Path, Exception]] = []

    def add_reviews(self, first: str) -> None:
        if self._night is None or self.files.recording is None:
            return
        for reviewer in _reviewers(self._night, first):
            try:
                loaded = self._night.review(reviewer, self._as_stored)
                if loaded and loaded.review:
                    self.add_review(self._completed(self._night, loaded))
            except EXPECTED_ERRORS as error:
                if not self._found:
                    raise
                self.problems.append((self.files.recording, error))

    def add_review(self, loaded: Loaded) -> None:
        """Add what `NightInputs.review` gave. Its files are the recording, then the journal."""
        self._found.append(NightScoring(loaded, loaded.files[1 if loaded.review else 0]))

    def add_files(self) -> None:
        files, review = self.files, self._found[0].loaded.review if self._found else None
        shown = remembered_files(self._night.recording, review) if self._night and review else []
        readings = {each.path: each.reading for each in shown}
        own = [files.recording] if files.recording else []
        candidates = list(dict.fromkeys([*own, *files.scorings, *files.stages, *readings]))
        for path in candidates:
            try:
                if not any(path.samefile(each.source) for each in self._found):
                    self._found += self._of_file(path, readings.get(path))
            except EXPECTED_ERRORS as error:
                self.problems.append((path, error))
        for path, problem in self.problems:
            is_vital = not self._found or (not files.recording and path == candidates[0])
            if is_vital and path in files.scorings:
                raise problem

    def result(self, reviewer: str | None, user: str) -> NightScorings:
        notes = [f"Not used: {describe(problem)}" for _, problem in self.problems]
        ranked = sorted(_latest(self._found), key=lambda each: _rank(each, reviewer, user))
        kept: list[NightScoring] = []
        for each in ranked:
            if self._as_stored or not _repeats(each, kept, notes):
                kept.append(each)
        is_named = reviewer and not review_file(reviewer)
        if reviewer and is_named and kept and not kept[0].scoring.record.is_by(reviewer):
            notes.append(f"{reviewer} has not reviewed this night.")
        read = (*self.files.paths, *(path for each in self._found for path in each.loaded.files))
        known = filter(None, (each.scoring.record.fingerprint for each in kept))
        fingerprint = self._night.fingerprint if self._night else next(known, "")
        return NightScorings(kept, notes, tuple(dict.fromkeys(read)), fingerprint)

    def _of_file(self, path: Path, reading: ImportOptions | None) -> Iterator[NightScoring]:
        """The file's scoring, unless it holds only stages or events."""
        if self._night:
            loaded = self._night.file(path, reading)
        else:
            loaded = load_alone(path, self._stages, self._reading, with_events=True)
        # A review or a detection is a scoring even if it has found no phase.
        if loaded.scoring.phases or loaded.scoring.seen is not None:
            night = self._night
            yield NightScoring(
                self._completed(night, loaded) if night else self._staged(loaded), path
            )

    def _completed(self, night: NightInputs, loaded: Loaded) -> Loaded:
        return loaded if self._as_stored else night.completed(loaded, self._stages, True)

    def _staged(self, loaded: Loaded) -> Loaded:
        """Add the stages and events from the night's other files, where there is no recording."""
        for path in self.files.stages:
            is_staged = loaded.scoring.hypnogram is not None
            if path in loaded.files or (is_staged and not lacks_events(loaded)):
                continue
            try:
                staged = with_stages(loaded, path, self._reading, with_events=True)
            except EXPECTED_ERRORS as error:
                note = [f"Not used: {describe(error)}"] if names_stages(path) else []
                loaded = replace(loaded, scoring=adding(loaded.scoring, note))
            else:
                with_events = replace(
                    loaded, scoring=adding(loaded.scoring, (), staged.scoring.events)
                )
                loaded = with_events if is_staged else staged
        return loaded


def _reviewers(night: NightInputs, first: str) -> list[str]:
    """The night's reviewers: `first`, then the others by name."""
    if review_file(first):
        return [first]
    recording = night.recording
    clock = recording.duration_ms, recording.start, recording.date_known
    names = reviewers_of(recording, JournalHeader(night.fingerprint, *clock, first))
    if not names:
        stored_review(recording)  # raises for a review that bears its name and cannot be used
    return sorted(names, key=lambda name: (name.casefold() != first.casefold(), name.casefold()))


def _rank(found: NightScoring, reviewer: str | None, user: str) -> tuple[bool, ...]:
    record = found.scoring.record
    return (
        found.is_unreviewed,
        not (reviewer and record.is_by(reviewer)),
        not record.is_consensus,
        not record.is_by(user),
        not record.signed_off,
        found.reviewer is None,
        record.anonymised,
    )


def _latest(found: Sequence[NightScoring]) -> list[NightScoring]:
    """Keep one scoring of each named scorer: their review, else their latest whole export."""

    def worth(each: NightScoring) -> tuple[bool | float, ...]:
        written = 0.0
        with suppress(OSError):
            written = each.source.stat().st_mtime
        is_whole = not each.scoring.record.left_out
        # A recording's own review has been chosen among its copies already.
        is_chosen = bool(each.loaded.review and each.loaded.recording)
        return not each.is_unreviewed, is_chosen, each.reviewer is not None, is_whole, written

    def is_latest(each: NightScoring) -> bool:
        same = [other for other in found if other.scoring.record.is_by(each.scoring.record.scorer)]
        return not same or each is max(same, key=worth)

    return list(filter(is_latest, found))


def _repeats(found: NightScoring, better: Sequence[NightScoring], notes: list[str]) -> bool:
    """Whether a scoring that names no scorer is an export or a copy of a better one."""
    if found.scoring.record.scorer:
        return False
    if found.scoring.record.anonymised or names_an_export(found.source):
        journals = (each.source for each in better if each.reviewer is not None)
        if any(was_held(found.scoring.phases, phases_ever_held(path)) for path in journals):
            return True
    if found.scoring.record.left_out and any(
        was_held(found.scoring.phases, each.scoring.phases) for each in better
    ):
        return True
    if any(_rhythm(each) == _rhythm(found) for each in better):
        notes.append(f"Not compared with {found.name}, which holds the same phases.")
        return True
    return False


def _rhythm(found: NightScoring) -> list[tuple[int, int]]:
    """The phases' times from the first one, since two files may count from different zeros."""
    phases = live(found.scoring.phases)
    return [(phase.onset_ms - phases[0].onset_ms, phase.duration_ms) for phase in phases]
