"""Find the files of a study that are of one night, so that no patient counts twice."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.companion import companion_record
from capviewer.formats.edf.header import header_if_edf
from capviewer.formats.edf.read import is_export
from capviewer.formats.registry import read_recording
from capviewer.review.locations import named_after
from capviewer.review.records import fingerprint
from capviewer.review.recovery import is_journal, read_header, read_review
from capviewer.scoring.record import ScoringRecord
from capviewer.signals.recording import Recording
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.scoring_files import read_any

#: Joining may move a part by this much, since headers give the start to the second.
_SLACK_S = 2
#: This much of a part's first channel is looked for in the whole.
_PROBE_S = 4


def distinct_nights(nights: Sequence[NightFiles]) -> list[NightFiles]:
    """These nights, which were sorted by their files' names, with each file in its own night.

    An export, a stray review or an annotated copy joins the night whose fingerprint it has. Two
    recordings stay two nights even if their samples are the same, since each has its own reviews.
    The parts of a joined night are left out, unless more was done on them than on the whole.
    """
    found, recordings = list(nights), _recordings_of(nights)
    homes = _recorded_homes(found, recordings)
    records = {path: _record_in(path) for night in found for path in night.scorings}
    own = {place: key for key, places in homes.items() for place in places}
    places = [(place, path) for place, night in enumerate(found) for path in night.scorings]
    # A night without a recording is named after a file that is not anonymised, if it has one.
    for place, path in sorted(places, key=lambda item: records[item[1]].anonymised):
        key = records[path].fingerprint
        if not key or own.get(place) == key:
            continue
        if key not in homes:
            if not (place in own or found[place].recording):
                homes[key], own[place] = [place], key
                continue
            if found[place].recording and not records[path].anonymised:
                continue  # It may be of the same night before that was cropped or converted.
            homes[key] = [len(found)]
            found.append(NightFiles(path.name))
        _move(path, found, place, homes[key][0])
    were_emptied = {n for n, night in enumerate(nights) if _is_emptied(night, found[n])}
    left = {place: each for place, each in recordings.items() if place not in were_emptied}
    parts = {part for part, whole in _parts(left) if _work(found[part]) <= _work(found[whole])}
    return [night for place, night in enumerate(found) if place not in were_emptied | parts]


def _recordings_of(nights: Sequence[NightFiles]) -> dict[int, Recording]:
    """The recordings that can be read, by their night's place."""
    recordings = {}
    for place, night in enumerate(nights):
        with suppress(*EXPECTED_ERRORS):  # Reading it as a night will say what is wrong.
            if night.recording:
                recordings[place] = read_recording(night.recording)
    return recordings


def _recorded_homes(
    nights: list[NightFiles], recordings: Mapping[int, Recording]
) -> dict[str, list[int]]:
    """The places of the recordings by fingerprint. A copy becomes a scoring of its original."""
    homes: dict[str, list[int]] = {}
    for place, recording in recordings.items():
        with suppress(*EXPECTED_ERRORS):
            homes.setdefault(fingerprint(recording), []).append(place)
    for places in homes.values():
        copies = [place for place in places if len(places) > 1 and _is_copy(nights[place])]
        places[:] = [place for place in places if place not in copies] or [copies.pop(0)]
        for place in copies:
            copy, home = nights[place], nights[places[0]]
            assert copy.recording is not None
            joining = (*named_after(copy.recording), copy.recording, *copy.scorings)
            nights[places[0]] = replace(home, scorings=(*home.scorings, *joining))
            nights[place] = NightFiles(copy.name)
    return homes


def _is_copy(night: NightFiles) -> bool:
    with suppress(*EXPECTED_ERRORS):
        header = header_if_edf(night.recording) if night.recording else None
        return header is not None and is_export(header)
    return False


def _record_in(path: Path) -> ScoringRecord:
    """As much of a file's record as tells its night. It spares reading the file where it can."""
    with suppress(*EXPECTED_ERRORS):
        if is_journal(path):
            header = read_header(path)
            return ScoringRecord(header.fingerprint if header else "")
        if (edf := header_if_edf(path)) and not edf.ordinary:
            return read_any(path).record
    return companion_record(path)


def _move(path: Path, nights: list[NightFiles], old: int, new: int) -> None:
    leaving, home = nights[old], nights[new]
    scorings = tuple(other for other in leaving.scorings if other != path)
    stages = tuple(other for other in leaving.stages if other != path)
    nights[old] = replace(leaving, scorings=scorings, stages=stages)
    # The stage files that were named after it go along with the last scoring to leave.
    along = () if scorings or leaving.recording else stages
    nights[new] = replace(home, scorings=(*home.scorings, path), stages=(*home.stages, *along))


def _is_emptied(before: NightFiles, after: NightFiles) -> bool:
    return bool(before.recording or before.scorings) and not (after.recording or after.scorings)


# -- The parts of a night that was joined.


def is_reviewed(recording: Path) -> bool:
    """Whether anybody has edited a review beside it. Merely opening a night begins one."""
    with suppress(*EXPECTED_ERRORS):
        return any(read_review(path).editors for path in named_after(recording))
    return True


def _work(night: NightFiles) -> tuple[bool, bool]:
    """How much was done on a recording, as a sort key."""
    assert night.recording is not None
    return is_reviewed(night.recording), bool(night.scorings)


def _parts(recordings: Mapping[int, Recording]) -> Iterator[tuple[int, int]]:
    """The place of each recording that was joined into another, and the place of that one."""
    for place, whole in recordings.items():
        onsets = {n: _onset_within(each, whole) for n, each in recordings.items() if n != place}
        inside = {n: onset_s for n, onset_s in onsets.items() if onset_s is not None}
        # Samples are compared only if one begins with it and another later: anonymised nights
        # often share one start.
        if inside and min(inside.values()) <= _SLACK_S < max(inside.values()):
            held = [n for n, onset_s in inside.items() if _holds(whole, recordings[n], onset_s)]
            yield from ((n, place) for n in held if len(held) > 1)


def _onset_within(part: Recording, whole: Recording) -> float | None:
    """Where a shorter recording lies in another by its time of day, if it lies within it."""
    if not (part.start and whole.start and part.duration_ms < whole.duration_ms):
        return None
    onset_s = ((part.start - whole.start).total_seconds() + _SLACK_S) % (24 * 3600) - _SLACK_S
    return onset_s if onset_s + (part.duration_ms - whole.duration_ms) / 1000 <= _SLACK_S else None


def _holds(whole: Recording, part: Recording, onset_s: float) -> bool:
    """Whether some seconds from the middle of the part stand at about that place in the whole."""
    middle_s = part.duration_ms // 2000
    first_s = onset_s + middle_s - _SLACK_S
    with suppress(*EXPECTED_ERRORS, ValueError):
        index = whole.names.index(part.names[0]) if part.names[0] in whole.names else 0
        (probe,) = part.read([0], middle_s, middle_s + _PROBE_S)
        (around,) = whole.read([index], first_s, first_s + _PROBE_S + 2 * _SLACK_S)
        windows = np.lib.stride_tricks.sliding_window_view(around, len(probe))
        return any(np.abs(window - probe).max() < 0.1 * probe.std() for window in windows)
    return False
