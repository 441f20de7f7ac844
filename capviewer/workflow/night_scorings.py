"""Load what a command or a script gives as a scoring: a file, a review, or a recording's review."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.alignment import RoughlyClocked, place_on_scoring
from capviewer.formats.registry import is_recording
from capviewer.formats.sidecars import find_stage_files
from capviewer.review.locations import named_after
from capviewer.review.review import Review
from capviewer.scoring.scoring import MARKED, Event, Scoring
from capviewer.scoring.spans import total_ms
from capviewer.signals.artefacts import Fault
from capviewer.signals.errors import SignalError
from capviewer.signals.recording import Recording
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
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, read_any, read_for

T = TypeVar("T")


@dataclass(frozen=True)
class Loaded:
    scoring: Scoring
    #: What was read, and so must never be written over.
    files: tuple[Path, ...]
    recording: Recording | None = None
    review: Review | None = None


class NotScored(InputError):
    """The recording has neither a review nor A-phases of its own."""


def load_scoring(
    given: Given,
    stages: Given | None = None,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
    with_events: bool = False,
) -> Loaded:
    """A scoring, a review, or a recording's review; `stages` replaces its own stages.

    `with_events` adds the events that the window shows beside it, from other files.
    """
    if isinstance(given, InMemory):
        loaded = _with_bad_signal(Loaded(given.scoring, (), given.recording))
    elif is_recording(given):
        loaded = _of_recording(given, reading, reviewer)
    else:
        own_reading = reading if stages is None else reading.for_other_files()
        loaded = Loaded(read_any(given, own_reading), (given,))
    is_unstaged_file = isinstance(given, Path) and loaded.scoring.hypnogram is None
    if stages is not None or (loaded.recording and is_unstaged_file):
        loaded = with_stages(loaded, stages, reading, with_events)
    return _with_remembered_events(loaded) if with_events else loaded


def load_beside(recording: Recording, path: Path, reading: ImportOptions = AS_WRITTEN) -> Loaded:
    """A scoring file of this recording, with the night's stages, events and bad signal."""
    files = tuple(filter(None, (path, recording.path)))
    loaded = _with_bad_signal(Loaded(read_for(recording, path, reading), files, recording))
    return loaded if loaded.scoring.hypnogram else with_stages(loaded, None, reading, True)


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


def with_stages(
    loaded: Loaded, stages: Given | None, reading: ImportOptions, with_events: bool = False
) -> Loaded:
    """Put a scoring under other stages: these, or those that its recording finds by itself."""
    if loaded.recording:
        night = load_stages(loaded.recording, stages, reading)
        found, path = night.scoring, night.path
    else:
        assert stages is not None
        found = _stages_onto(loaded.scoring, stages, reading)
        path = stages if isinstance(stages, Path) else None
    scoring = replace(loaded.scoring, hypnogram=found.hypnogram)
    if found.hypnogram != loaded.scoring.hypnogram:  # it was made under the review's own stages
        scoring = replace(scoring, estimate=None)
    if not loaded.recording:  # with one, unscorable time comes from the EEG and the review
        scoring = replace(scoring, unscorable=_once(scoring.unscorable, found.unscorable))
    scoring = _adding(scoring, found.warnings, found.events if with_events else ())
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


def _of_recording(path: Path, reading: ImportOptions, reviewer: str | None) -> Loaded:
    recording = open_recording(path)
    review, journal = stored_review(recording, reviewer) or (None, None)
    files = tuple(filter(None, (path, journal, *find_stage_files(path))))
    if review is None:
        own = read_for(recording, path, reading)
        if not own.phases:
            raise NotScored(
                f"{path.name} has no review and no A-phases of its own. "
                "Open it in the window, or run `capviewer detect`."
            )
        return _with_bad_signal(Loaded(own, files, recording))
    recording = with_remembered_units(recording, review)
    yields = yields_to_own_phases(review) and not (reviewer and review.state.total)
    # An annotated copy has its original's signals, and so finds a review that is kept elsewhere.
    is_elsewhere = journal not in named_after(path) and not review_file(reviewer)
    own = Scoring()
    if yields or is_elsewhere:
        with suppress(InputError):
            own = read_for(recording, path, reading)
    if own.phases and yields:
        note = f"Its own A-phases are used: {review.header.reviewer} has reviewed none yet."
        own = replace(own, hypnogram=review.state.hypnogram or own.hypnogram)
        own = _adding(own, [note] if review.state.total else [])
        return _with_bad_signal(Loaded(own, files, recording))
    if own.phases:
        review.notices.append(f"The review in {journal} is used, not the A-phases inside the file.")
    if not review.knows_bad_signal:
        choice = stored_choice(review.state)
        review.note_bad_signal(_bad_signal(recording, choice.channel if choice else None))
    return Loaded(review.scoring(), files, recording, review)


def _with_bad_signal(loaded: Loaded) -> Loaded:
    """Take gaps and bad signal from the EEG, unless the scoring has them already."""
    scoring = loaded.scoring
    if loaded.recording is None or any(event.label != MARKED for event in scoring.unscorable):
        return loaded
    found, recording = _bad_signal(loaded.recording, None), loaded.recording
    bad_ms = sum(event.end_ms - event.onset_ms for event in found) - total_ms(recording.gaps_ms)
    if 2 * bad_ms > recording.duration_ms - total_ms(recording.gaps_ms):
        # Nobody can have scored by such a channel: its unit is wrong, or they used another.
        found = _gaps(recording)
        note = "Most of its EEG channel is bad signal, so only gaps are taken as unscorable."
        scoring = _adding(scoring, [note])
    return replace(loaded, scoring=replace(scoring, unscorable=(*found, *scoring.unscorable)))


def _bad_signal(recording: Recording, channel: str | None) -> list[Event]:
    try:
        return find_unscorable(recording, channel)
    except SignalError:  # it has no EEG to judge by
        return _gaps(recording)


def _gaps(recording: Recording) -> list[Event]:
    return [Event(*gap, Fault.GAP.label) for gap in recording.gaps_ms]


def _with_remembered_events(loaded: Loaded) -> Loaded:
    """A review keeps no events, only the names of the files that hold them."""
    recording, review, scoring = loaded.recording, loaded.review, loaded.scoring
    if recording is None or recording.path is None or review is None:
        return loaded
    own, stages = own_source(recording, review.state), stage_source(recording, review.state)
    sources = [own, *([stages] if stages and stages != own else [])]
    sources += remembered_files(recording, review)
    for source in sources:
        try:
            scoring = _adding(scoring, (), read_for(recording, source.path, source.reading).events)
        except EXPECTED_ERRORS as error:
            scoring = _adding(scoring, [f"Not used for events: {describe(error)}"])
    files = _once(loaded.files, (source.path for source in sources))
    return replace(loaded, scoring=scoring, files=files)


def _adding(scoring: Scoring, warnings: Iterable[str], events: Iterable[Event] = ()) -> Scoring:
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
