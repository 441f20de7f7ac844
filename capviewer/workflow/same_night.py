"""Join the files that are of one night, by their fingerprints, so that no patient counts twice."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.companion import companion_record
from capviewer.formats.edf.header import header_if_edf
from capviewer.formats.edf.read import is_export
from capviewer.formats.registry import read_recording
from capviewer.review.locations import named_after
from capviewer.review.records import fingerprint
from capviewer.review.recovery import is_journal, read_header
from capviewer.scoring.record import ScoringRecord
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.scoring_files import read_any


def distinct_nights(nights: Sequence[NightFiles]) -> list[NightFiles]:
    """These nights, which were sorted by their files' names, with each file in its own night.

    An export, a stray review or an annotated copy joins the night whose fingerprint it has. Two
    recordings stay two nights even if their samples are the same, since each has its own reviews.
    """
    found = list(nights)
    homes = _recorded_homes(found)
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
    return [night for place, night in enumerate(found) if place not in were_emptied]


def _recorded_homes(nights: list[NightFiles]) -> dict[str, list[int]]:
    """The places of the recordings by fingerprint. A copy becomes a scoring of its original."""
    homes: dict[str, list[int]] = {}
    for place, night in enumerate(nights):
        with suppress(*EXPECTED_ERRORS):  # Reading it as a night will say what is wrong.
            if night.recording:
                homes.setdefault(fingerprint(read_recording(night.recording)), []).append(place)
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
