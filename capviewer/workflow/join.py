"""A night in several files: find its parts, check that they belong together, and join them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from capviewer.errors import EXPECTED_ERRORS, InputError
from capviewer.formats.alignment import around_gaps, place
from capviewer.formats.annotations.labels import stage_texts
from capviewer.formats.edf.header import header_if_edf
from capviewer.formats.edf.join import Part, needs_24_bits, write_joined
from capviewer.formats.edf.samples import EdfSource
from capviewer.formats.mne_io import stem_of
from capviewer.formats.mne_raw import RawSource
from capviewer.formats.options import listed
from capviewer.formats.output.overwrite import Output, check_target, require_suffix, writing
from capviewer.formats.registry import is_recording, read_recording, read_scoring
from capviewer.formats.sidecars import files_of, find_stage_files
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.scoring import Event
from capviewer.signals.recording import Recording
from capviewer.wording import duration
from capviewer.workflow.night_files import natural_key
from capviewer.workflow.same_night import is_reviewed

_PART_NUMBER = re.compile(
    r"(?:(?:^|[-_. ]+)(?:part|teil|seg)[-_. ]?|[-_. (\[]+)[0-9]{1,3}[)\]]?$", re.IGNORECASE
)
_DAY = timedelta(days=1)
#: Headers give the start to the second, so parts that touch may seem to overlap by this much.
_CLOCK_SLACK_S = 1
_LONGEST_GAP_S = 12 * 3600
#: After a longer gap, the next file in a folder is more likely another recording.
_LONGEST_OFFERED_GAP_S = 2 * 3600


class JoinedNight(NamedTuple):
    recording: Recording
    warnings: list[str]


def join_parts(
    paths: Sequence[Path], out: Path, overwrite: bool = False, progress: Progress = silent
) -> JoinedNight:
    """Write the recordings, given in any order, as one file. They are left as they are."""
    if len(paths) < 2:
        raise InputError("name at least two recordings to join")
    require_suffix(out, ".edf", ".bdf")
    inputs = [file for path in paths for file in files_of(path)]
    check_target(out, Output(), inputs, overwrite)
    parts, warnings = placed([read_recording(path) for path in paths])
    width = 3 if out.suffix.lower() == ".bdf" else 2
    if width == 2 and any(needs_24_bits(part.recording) for part in parts):
        raise InputError(f"{out.name}: the parts are BDF, so the output's name must end in .bdf")
    warnings += [f"{_name(r)}: {text}" for r, _ in parts for text in r.warnings]
    stages = [] if find_stage_files(out) else _stages_beside(parts, warnings)
    with writing(out, Output(), inputs, overwrite) as temporary:
        warnings += write_joined(temporary, parts, _start(parts[0][0]), width, stages, progress)
    if reviewed := [path.name for path in paths if is_reviewed(path)]:
        warnings.append(f"A review of {listed(reviewed)} stays with that part.")
    return JoinedNight(read_recording(out), warnings)


def placed(recordings: Sequence[Recording]) -> tuple[list[Part], list[str]]:
    """The recordings in their order and at their times, and warnings. Raises if they do not fit."""
    for other in recordings[1:]:
        _check_patient(recordings[0], other)
        _check_channels(recordings[0], other)
    starts, warnings = _starts(recordings)
    ordered = sorted(zip(starts, recordings, strict=True), key=lambda pair: pair[0])
    parts = [Part(ordered[0][1], Decimal(0))]
    for start, recording in ordered[1:]:
        before, onset = parts[-1], Decimal(str((start - ordered[0][0]).total_seconds()))
        end = before.onset + _length(before.recording)
        names = f"{_name(before.recording)} and {_name(recording)}"
        if end - onset > _CLOCK_SLACK_S:
            raise InputError(
                f"{names} overlap: the second begins at {start:%H:%M:%S}, "
                f"{duration(float(1000 * (end - onset)))} before the first ends"
            )
        if onset - end > _LONGEST_GAP_S:
            apart = duration(float(1000 * (onset - end)))
            raise InputError(f"{names} lie {apart} apart, so they are not parts of one night")
        parts.append(Part(recording, max(onset, end)))
    return parts, warnings


def parts_around(recording: Recording) -> list[Path]:
    """This file and its neighbours in the folder that continue it, or that it continues.

    Empty if there are none.
    """
    path = recording.path
    if path is None or recording.start is None or recording.simulated:
        return []
    alike = [
        other
        for other in path.parent.iterdir()
        if other.suffix.lower() == path.suffix.lower() and not other.name.startswith(".")
    ]
    alike.sort(key=natural_key)
    earlier = [other for other in alike if natural_key(other) < natural_key(path)]
    later = [other for other in alike if natural_key(other) > natural_key(path)]
    before, after = _chain(recording, reversed(earlier), -1), _chain(recording, later, 1)
    found = [*reversed(list(before)), path, *after]
    return found if len(found) > 1 else []


def joined_name(paths: Sequence[Path]) -> Path:
    """``n1.edf`` for ``n1_part1.edf`` and ``n1_part2.edf``, so that ``n1.stages.txt`` is found."""
    suffix = ".bdf" if paths[0].suffix.lower() == ".bdf" else ".edf"
    stems = {_PART_NUMBER.sub("", stem_of(path)) or "night" for path in paths}
    plain = paths[0].with_name(f"{min(stems)}{suffix}")
    if len(stems) == 1 and not plain.exists():
        return plain
    return paths[0].with_name(f"{stem_of(paths[0])}_joined{suffix}")


def joined_before(paths: Sequence[Path]) -> Path | None:
    """A file beside these parts that begins with the first and ends with the last."""
    parts, _ = placed([read_recording(path) for path in paths])
    first, end = parts[0].recording, parts[-1].onset + _length(parts[-1].recording)
    for path in sorted(paths[0].parent.glob("*.[eEbB][dD][fF]")):
        header = None if path in paths else header_if_edf(path)
        if (
            header
            and header.start
            and header.start.time() == _start(first).replace(microsecond=0).time()
        ):
            with suppress(*EXPECTED_ERRORS):
                whole = read_recording(path)
                _check_patient(first, whole)
                if abs(_length(whole) - end) <= header.record_s + _CLOCK_SLACK_S:
                    return path
    return None


def _chain(recording: Recording, neighbours: Iterable[Path], way: int) -> Iterator[Path]:
    for path in filter(is_recording, neighbours):
        try:
            other = read_recording(path)
            (first, _), (_, onset) = placed([recording, other])[0]
        except EXPECTED_ERRORS:
            return
        if (first is recording) != (way > 0) or onset - _length(first) > _LONGEST_OFFERED_GAP_S:
            return
        yield path
        recording = other


def _starts(recordings: Sequence[Recording]) -> tuple[list[datetime], list[str]]:
    """When each began. Without true dates, the night begins after the longest break of the day."""
    starts = list(map(_start, recordings))
    ends = [
        start + timedelta(milliseconds=r.duration_ms)
        for start, r in zip(starts, recordings, strict=True)
    ]
    is_dated = all(recording.date_known for recording in recordings)
    # Anonymising gives every file one date, also a part that began after midnight.
    breaks = (b - end for (_, end), (b, _) in pairwise(sorted(zip(starts, ends, strict=True))))
    is_split = max(breaks).total_seconds() > _LONGEST_GAP_S
    if is_dated and not (is_split and len({start.date() for start in starts}) == 1):
        return starts, []
    times = [datetime.combine(starts[0].date(), start.time()) for start in starts]
    ordered = sorted(times)
    steps = zip([ordered[-1] - _DAY, *ordered], ordered, strict=False)
    first = max(steps, key=lambda step: step[1] - step[0])[1]
    note = "The parts' dates do not tell their order, so their times of day were used."
    return [first + (time - first) % _DAY for time in times], [note]


def _start(recording: Recording) -> datetime:
    if recording.start is None:
        raise InputError(
            f"{_name(recording)} has no start time, so its place in the night is unknown"
        )
    return recording.start


def _length(recording: Recording) -> Decimal:
    if isinstance(source := recording.source, EdfSource):
        last = source.times.segments[-1]
        return last.onset + len(last.records) * source.header.record_s
    return Decimal(recording.duration_ms) / 1000


def _name(recording: Recording) -> str:
    return recording.path.name if recording.path else "A part"


def _check_patient(first: Recording, other: Recording) -> None:
    one, two = _patient(first), _patient(other)
    if not (one <= two or two <= one):
        raise InputError(
            f"{_name(first)} and {_name(other)} name different patients in their headers"
        )


def _patient(recording: Recording) -> set[str]:
    """The words that say who it is. EDF+ puts an X for each that is unknown."""
    text = ""
    if isinstance(source := recording.source, EdfSource):
        text = source.header.fields["patient"]
    elif isinstance(source, RawSource):
        subject = dict(source.info["subject_info"] or {})
        text = " ".join(str(subject.get(key, "")) for key in ("his_id", "first_name", "last_name"))
    return set(re.split(r"[\s_,]+", text.casefold())) - {"x", ""}


def _check_channels(first: Recording, other: Recording) -> None:
    names = f"{_name(first)} and {_name(other)}"
    for one, two in ((first, other), (other, first)):
        if lacking := [name for name in one.names if name not in two.names]:
            raise InputError(f"{names} have other channels: {_name(two)} lacks {listed(lacking)}")
    theirs = dict(zip(other.names, other.channels, strict=True))
    for name, a in zip(first.names, first.channels, strict=True):
        b = theirs[name]
        if abs(a.rate_hz - b.rate_hz) > 1e-6:
            raise InputError(f"{names} sample {name} at {a.rate_hz:g} and at {b.rate_hz:g} Hz")
        if a.unit != b.unit and not (a.to_microvolts and b.to_microvolts):
            raise InputError(f'{names} give {name} in "{a.unit}" and in "{b.unit}"')
        if a.reference != b.reference:
            raise InputError(f"{names} record {name} against different references")


def _stages_beside(parts: Sequence[Part], warnings: list[str]) -> list[Event]:
    """The stages in the parts' own stage files, which would not be found for the joined night.

    The first part's file may go on into the next parts, up to where another begins.
    """
    found = []
    for recording, onset in parts:
        if stages := _stage_file(recording, warnings):
            found.append(stages.shifted(round(1000 * onset)))
    last_ms = round(1000 * (parts[-1].onset + _length(parts[-1].recording)))
    ends = [*(stages.start_ms for stages in found[1:]), last_ms]
    return [
        text
        for stages, end_ms in zip(found, ends, strict=False)
        for text in stage_texts(stages, stages.between(0, end_ms))
    ]


def _stage_file(recording: Recording, warnings: list[str]) -> Hypnogram | None:
    assert recording.path is not None
    for path in find_stage_files(recording.path):
        try:
            scoring = around_gaps(read_scoring(path), recording.gaps_ms, recording.duration_ms)
            has_own = read_scoring(recording.path).hypnogram is not None
        except InputError as error:
            warnings.append(f"Not carried over: {error}")
            continue
        if scoring.hypnogram and has_own:
            warnings.append(f"{path.name} was not carried over: its part holds stages of its own.")
            return None
        if scoring.hypnogram:
            warnings += [f"{path.name}: {text}" for text in scoring.warnings]
            return place(scoring, recording.start, recording.date_known, None).hypnogram
    return None
