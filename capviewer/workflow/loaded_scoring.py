"""Load one scoring together with its night's stages, events and unscorable time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.alignment import RoughlyClocked, place_on_scoring
from capviewer.formats.registry import RECORDING_SUFFIXES, is_recording
from capviewer.formats.sidecars import find_stage_files
from capviewer.review.locations import named_after
from capviewer.review.provenance import night_fingerprint
from capviewer.review.records import fingerprint
from capviewer.review.recovery import is_journal, read_review
from capviewer.review.review import Review
from capviewer.scoring.phases import MAX_PHASE_MS
from capviewer.scoring.ratios import HOUR_MS
from capviewer.scoring.scoring import MARKED, Event, Lights, Scoring
from capviewer.scoring.spans import Span, total_ms
from capviewer.signals.artefacts import Fault
from capviewer.signals.errors import SignalError
from capviewer.signals.recording import Recording
from capviewer.wording import duration
from capviewer.workflow.detection import find_unscorable, stored_choice
from capviewer.workflow.night import Given, InMemory, load_onto, load_stages, open_recording
from capviewer.workflow.review_files import review_file, stored_review
from capviewer.workflow.review_inputs import (
    own_source,
    remembered_files,
    stage_source,
    with_remembered_units,
    yields_to_own_phases,
)
from capviewer.workflow.scoring_files import (
    AS_WRITTEN,
    ImportOptions,
    read_any,
    read_for,
    unused_marks,
)

T = TypeVar("T")
#: Stages that hold this much NREM after a scoring's last phase are probably of a longer recording.
_SUSPECT_TAIL_MS = HOUR_MS


@dataclass(frozen=True)
class Loaded:
    """A scoring, and what it was loaded from."""

    scoring: Scoring
    #: What was read, and so must never be written over.
    files: tuple[Path, ...]
    recording: Recording | None = None
    review: Review | None = None


class NotScored(InputError):
    """No review and no other scoring was found for the recording."""


class NightInputs:
    """What all the scorings of one recording share. Each part is worked out once, when needed."""

    def __init__(self, recording: Recording, reading: ImportOptions = AS_WRITTEN) -> None:
        self.recording, self.reading = recording, reading

    @cached_property
    def bad_signal(self) -> list[Event]:
        return _bad_signal(self.recording, None)

    @cached_property
    def fingerprint(self) -> str:
        return night_fingerprint(self.recording)

    def review(self, reviewer: str | None, as_stored: bool = False) -> Loaded | None:
        """The review that `stored_review` finds, or None.

        While nothing is reviewed, the recording's own phases take its place.
        """
        path = self.recording.path
        assert path is not None
        review, journal = stored_review(self.recording, reviewer) or (None, None)
        if review is None or journal is None:
            return None
        files = _once([path, journal], find_stage_files(path))
        recording = with_remembered_units(self.recording, review)
        yields = yields_to_own_phases(review) and not (reviewer and review.state.total)
        # An annotated copy has its original's signals, and so finds a review kept elsewhere.
        is_elsewhere = journal not in named_after(path) and not review_file(reviewer)
        own = Scoring()
        if yields or is_elsewhere:
            with suppress(InputError):
                own = read_for(recording, path, self.reading)
        if own.phases and yields:
            note = f"Its own A-phases are used: {review.header.reviewer} has reviewed none yet."
            own = replace(own, hypnogram=review.state.hypnogram or own.hypnogram)
            loaded = Loaded(adding(own, [note] if review.state.total else []), files, recording)
            return loaded if as_stored else NightInputs(recording).with_bad_signal(loaded)
        if own.phases:
            used = f"The review in {journal} is used, not the A-phases inside the file."
            review.notices.append(used)
        if not (review.knows_bad_signal or as_stored):
            choice = stored_choice(review.state)
            review.note_bad_signal(_bad_signal(recording, choice.channel if choice else None))
        return Loaded(review.scoring(), files, recording, review)

    def file(self, given: Given, reading: ImportOptions | None = None) -> Loaded:
        """A scoring file of this recording as it is stored, on the recording's time axis."""
        scoring = load_onto(self.recording, given, reading or self.reading)
        if scoring.record.fingerprint and self.fingerprint not in ("", scoring.record.fingerprint):
            scoring = adding(scoring, [f"{given.name} was made for another recording."])
        files = [path for path in (given, self.recording.path) if isinstance(path, Path)]
        return Loaded(scoring, _once(files, ()), self.recording)

    def completed(self, loaded: Loaded, stages: Given | None, with_events: bool) -> Loaded:
        """Add bad signal, and stages: `stages` if given, else its own, else the night's."""
        if loaded.review is None:
            loaded = self.with_bad_signal(loaded)
        scoring = loaded.scoring
        if stages is not None or scoring.hypnogram is None:
            loaded = with_stages(loaded, stages, self.reading, with_events)
        elif with_events and lacks_events(loaded):
            with suppress(*EXPECTED_ERRORS):
                events = load_stages(self.recording, None, self.reading).scoring.events
                loaded = replace(loaded, scoring=adding(scoring, (), events))
        return _with_remembered_events(loaded, self.recording) if with_events else loaded

    def with_bad_signal(self, loaded: Loaded) -> Loaded:
        """Take gaps and bad signal from the EEG, unless the scoring has them already."""
        scoring, recording = loaded.scoring, self.recording
        # A review's export holds the unscorable time that its figures rest on, even if none.
        is_of_a_review = scoring.record.scorer or scoring.record.proposals.detector
        if is_of_a_review or any(event.label != MARKED for event in scoring.unscorable):
            return loaded
        found, gaps_ms = self.bad_signal, total_ms(recording.gaps_ms)
        bad_ms = sum(event.end_ms - event.onset_ms for event in found) - gaps_ms
        if 2 * bad_ms > recording.duration_ms - gaps_ms:
            # Nobody can have scored by such a channel: its unit is wrong, or they used another.
            found = _gaps(recording)
            note = "Most of its EEG channel is bad signal, so only gaps are taken as unscorable."
            scoring = adding(scoring, [note])
        return replace(loaded, scoring=replace(scoring, unscorable=(*found, *scoring.unscorable)))


def load_alone(
    given: Given, stages: Given | None, reading: ImportOptions, with_events: bool = False
) -> Loaded:
    """A scoring that is given without a recording's file: a file, a review or a script's."""
    if isinstance(given, InMemory):
        loaded = Loaded(given.scoring, (), given.recording)
        if given.recording:
            loaded = NightInputs(given.recording).with_bad_signal(loaded)
    else:
        own_reading = reading if stages is None else reading.for_other_files()
        review = read_review(given) if is_journal(given) else None
        scoring = review.scoring() if review else read_any(given, own_reading)
        loaded = Loaded(scoring, (given,), None, review)
        if with_events and review and (recording := recording_named_in(given, scoring)):
            loaded = _with_remembered_events(loaded, recording)
    return loaded if stages is None else with_stages(loaded, stages, reading, with_events)


def load_beside(
    recording: Recording, given: Given, reading: ImportOptions, stages: Given | None = None
) -> Loaded:
    """A scoring of this recording, with the night's stages, events and bad signal."""
    night = NightInputs(recording, reading)
    own_reading = reading if stages is None else reading.for_other_files()
    return night.completed(night.file(given, own_reading), stages, with_events=True)


def lacks_events(loaded: Loaded) -> bool:
    """Whether it is a detector's output, which holds the night's stages but not its events."""
    record = loaded.scoring.record
    return bool(record.proposals.detector) and not (record.scorer or loaded.scoring.events)


def with_stages(
    loaded: Loaded, stages: Given | None, reading: ImportOptions, with_events: bool = False
) -> Loaded:
    """Put a scoring under other stages: these, or those that its recording finds by itself."""
    if loaded.recording:
        night = load_stages(loaded.recording, stages, reading)
        found, path = night.scoring, night.path
    else:
        assert stages is not None
        found = _within_recording(_stages_onto(loaded.scoring, stages, reading), loaded)
        found = adding(found, unused_marks(found))
        path = stages if isinstance(stages, Path) else None
    scoring = replace(loaded.scoring, hypnogram=found.hypnogram)
    if found.hypnogram != loaded.scoring.hypnogram:  # it was made under the review's own stages
        scoring = replace(scoring, estimate=None)
    if not loaded.recording:  # with one, unscorable time comes from the EEG and the review
        scoring = replace(scoring, unscorable=_once(scoring.unscorable, found.unscorable))
    scoring = adding(scoring, found.warnings, found.events if with_events else ())
    return replace(loaded, scoring=scoring, files=_once(loaded.files, filter(None, [path])))


def warn_if_start_assumed(result: Scoring, *pair: Scoring) -> Scoring:
    """Add a warning if only one of the pair has a clock, so that they may not begin together."""
    clocked = [s for s in pair if s.start is not None]
    if (
        len(clocked) != 1
        or isinstance(clocked[0], RoughlyClocked)
        or all(s.hypnogram for s in pair)
    ):
        return result
    note = (
        f"Only {clocked[0].name or 'one of them'} has a clock, so both files were taken to begin "
        f"at {clocked[0].start:%H:%M:%S}. If they do not, use --offset."
    )
    return replace(result, warnings=(*result.warnings, note))


def _bad_signal(recording: Recording, channel: str | None) -> list[Event]:
    try:
        return find_unscorable(recording, channel)
    except SignalError:  # it has no EEG to judge by
        return _gaps(recording)


def _gaps(recording: Recording) -> list[Event]:
    return [Event(*gap, Fault.GAP.label) for gap in recording.gaps_ms]


def _with_remembered_events(loaded: Loaded, recording: Recording) -> Loaded:
    """Add a review's events. It keeps only the names of the files that hold them."""
    review, scoring = loaded.review, loaded.scoring
    if recording.path is None or review is None:
        return loaded
    own, stages = own_source(recording, review.state), stage_source(recording, review.state)
    sources = [own, *([stages] if stages and stages != own else [])]
    sources += remembered_files(recording, review)
    for source in sources:
        try:
            scoring = adding(scoring, (), read_for(recording, source.path, source.reading).events)
        except EXPECTED_ERRORS as error:
            scoring = adding(scoring, [f"Not used for events: {describe(error)}"])
    files = _once(loaded.files, (source.path for source in sources))
    return replace(loaded, scoring=scoring, files=files)


def adding(scoring: Scoring, warnings: Iterable[str], events: Iterable[Event] = ()) -> Scoring:
    """The scoring with these warnings and events too, each once."""
    return replace(
        scoring, warnings=_once(scoring.warnings, warnings), events=_once(scoring.events, events)
    )


def _once(first: Iterable[T], second: Iterable[T]) -> tuple[T, ...]:
    return tuple(dict.fromkeys((*first, *second)))


def _stages_onto(axis: Scoring, given: Given, reading: ImportOptions) -> Scoring:
    stages = read_any(given, reading) if isinstance(given, Path) else given.scoring
    if stages.hypnogram is None:
        raise InputError(f"{given.name} holds no sleep stages")
    placed = place_on_scoring(stages, axis, reading.offset_ms)
    is_guess = reading.offset_ms is None and axis.start is None
    return warn_if_start_assumed(placed, stages, axis) if is_guess else placed


def _within_recording(stages: Scoring, loaded: Loaded) -> Scoring:
    """Cut the stages to the scoring's recording. Beyond it they would only dilute the rate."""
    hypnogram, scoring = stages.hypnogram, loaded.scoring
    assert hypnogram is not None
    last_ms = max((phase.end_ms for phase in scoring.phases), default=hypnogram.end_ms)
    recorded = scoring.record.recorded
    if recorded is None and hypnogram.end_ms - last_ms > 2 * MAX_PHASE_MS:
        recorded = _recorded_beside(loaded)
    if recorded is None:
        tail_ms = Lights(off_ms=last_ms).cut(hypnogram).nrem_ms
        if tail_ms < max(_SUSPECT_TAIL_MS, hypnogram.nrem_ms / 4):
            return stages
        doubt = (
            f"The stages hold {duration(tail_ms)} of NREM after the last A-phase, and it counts "
            "as free of CAP. If the recording or its scoring ends there, say so with "
            f"--lights-on {last_ms // 1000}."
        )
        return adding(stages, [doubt])
    start_ms, end_ms = recorded
    cut = hypnogram.shifted(-start_ms).within(end_ms - start_ms).shifted(start_ms)
    if not cut.spans:
        raise InputError(f"{stages.name}: its stages all lie outside the scoring's recording")
    lost_ms = hypnogram.end_ms - hypnogram.start_ms - (cut.end_ms - cut.start_ms)
    note = f"{duration(lost_ms)} of the stages lie outside the recording, and are left out."
    return adding(replace(stages, hypnogram=cut), [note] if lost_ms > cut.epoch_ms else [])


def _recorded_beside(loaded: Loaded) -> Span | None:
    """Where the recording lies that a file without a record is named after."""
    scoring = loaded.scoring
    counts_from_it = scoring.start is None or isinstance(scoring, RoughlyClocked)
    recording = (
        recording_named_in(loaded.files[0], scoring) if loaded.files and counts_from_it else None
    )
    if recording is None or any(p.onset_ms >= recording.duration_ms for p in scoring.phases):
        return None
    return 0, recording.duration_ms


def recording_named_in(path: Path, scoring: Scoring) -> Recording | None:
    """The recording beside a scoring whose name begins with its own: n1.edf for n1.anna.csv."""
    stems = [path.name[: dot.start()] for dot in re.finditer(r"(?<=.)\.", path.name)]
    for name in (stem + suffix for stem in reversed(stems) for suffix in ("", *RECORDING_SUFFIXES)):
        with suppress(*EXPECTED_ERRORS):
            if (file := path.with_name(name)) != path and is_recording(file):
                recording = open_recording(file)
                wanted = scoring.record.fingerprint
                return recording if not wanted or wanted == fingerprint(recording) else None
    return None
