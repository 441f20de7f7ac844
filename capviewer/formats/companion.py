"""The JSON file beside an exported table, which holds the record and all that rows cannot.

As in BIDS, ``n1.cap.csv`` has ``n1.cap.json``. Where another file has that name, and for Luna's
``.annot``, ``.json`` is added to the whole name.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from capviewer.formats import stored_record
from capviewer.formats.edf.annotations import review_texts, with_review_texts
from capviewer.formats.limits import MAX_TEXT_BYTES
from capviewer.formats.stored_record import Stored, UnreadableRecord
from capviewer.scoring.phases import Phase
from capviewer.scoring.record import Completion, ScoringRecord
from capviewer.scoring.scoring import Event, Scoring

#: The last column of a CSV. It says how far the review came, even if the companion is lost.
STATE_COLUMN = "review_state"
#: The annotation that does the same in a Luna file.
INCOMPLETE = Event(0, 0, "capviewer_review_incomplete")
#: So many onsets are kept, to tell an edited table from another table of the same name.
_SAMPLED_ONSETS = 16
#: The format is named first, unless another program has sorted the keys.
_HEAD_BYTES = 2**20


class FirstRows(Protocol):
    """The headings and first rows of a table, as its reader found them."""

    headings: Sequence[str]
    rows: Sequence[tuple[int, list[str]]]


def is_companion_json(path: Path) -> bool:
    """Whether the file names our format. It is not parsed, so a damaged one is still known."""
    with suppress(OSError):
        if path.suffix.lower() == ".json" and path.is_file():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            return stored_record.FORMAT.encode() in head.replace(b"\0", b"")  # UTF-16 too
    return False


def companion_files(table: Path) -> list[Path]:
    """The table's companion, as a list of one or of none."""
    return [path for path in _names(table) if is_companion_json(path)][-1:]


def companion_path(table: Path) -> Path:
    """Where the table's companion is to be written."""
    names = _names(table)
    free = [path for path in names if not path.exists()]
    return (companion_files(table) or free or names[-1:])[0]


def write_companion(path: Path, scoring: Scoring, with_phase_notes: bool = False) -> None:
    """Write the record. `with_phase_notes` adds comments and flags, for a table without them."""
    onsets = sorted({phase.onset_ms for phase in scoring.phases})
    table = {
        "digest": _digest(scoring.phases),
        "some_onsets_ms": onsets[:: len(onsets) // _SAMPLED_ONSETS + 1],
    }
    stored = stored_record.to_stored(scoring, with_night=True) | {"table": table}
    if with_phase_notes:
        stored["phase_notes"] = review_texts(replace(scoring, remarks=()))
    # A key to a line, so that a person can read it.
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii")


def companion_record(table: Path) -> ScoringRecord:
    """The record in the table's companion, without reading the table. Empty if there is none."""
    for path in companion_files(table):
        with suppress(UnreadableRecord):
            return stored_record.with_stored(Scoring(), _read(path)).record
    return ScoringRecord()


def with_companion(table: Path, scoring: Scoring, seen: FirstRows) -> Scoring:
    """A scoring that was read from `table`, with all that its companion holds."""
    states = _states(scoring, seen)
    if INCOMPLETE in scoring.events:
        scoring = replace(scoring, events=tuple(e for e in scoring.events if e != INCOMPLETE))
    if states is not None and not _names(table):
        table = table.with_suffix(".csv")  # Someone saved it again, as a workbook or as text.
    problem = "missing"
    for path in companion_files(table):
        try:
            return _with_fitting(scoring, _read(path), path.name, states)
        except UnreadableRecord as error:
            problem = str(error)
    if states is None and problem == "missing":
        return scoring  # from another program, or an earlier release
    name = (companion_files(table) or _names(table))[0].name
    warning = (
        f"Its companion {name} is {problem}. That file holds the scorer, the stages, the lights "
        "and the unscorable time, so the figures may differ from the review's."
    )
    if states is not None and states != {Completion.COMPLETE}:
        scoring = stored_record.as_incomplete(scoring)
        warning += " It is not a complete scoring." if states else ""
    return _warned(scoring, warning)


def _names(table: Path) -> list[Path]:
    """The names that its companion may have, the usual one first."""
    suffix, longer = table.suffix.lower(), table.with_name(f"{table.name}.json")
    if suffix == ".csv":
        return [table.with_suffix(".json"), longer]
    return [longer] if suffix == ".annot" else []


def _states(scoring: Scoring, seen: FirstRows) -> set[str] | None:
    """What the file itself says of its review. None if it has no place to say so."""
    if INCOMPLETE in scoring.events:
        return {Completion.IN_PROGRESS}
    headings = [heading.strip().casefold() for heading in seen.headings]
    if STATE_COLUMN not in headings:
        return None
    place = headings.index(STATE_COLUMN)
    cells = (cell.strip().casefold() for _, row in seen.rows for cell in row[place : place + 1])
    return set(filter(None, cells))


def _read(path: Path) -> Stored:
    try:
        with path.open("rb") as file:
            return stored_record.parsed(file.read(MAX_TEXT_BYTES))
    except OSError:
        raise UnreadableRecord("unreadable") from None


def _with_fitting(scoring: Scoring, stored: Stored, name: str, states: set[str] | None) -> Scoring:
    """Apply as much of a companion as still holds. `states` are those that the table names."""
    whole = stored_record.with_stored(scoring, stored)
    try:
        digest, sampled = stored["table"]["digest"], set(stored["table"]["some_onsets_ms"])
        notes = [Event(a, b, str(text)) for a, b, text in stored.get("phase_notes", ())]
        whole = with_review_texts(whole, notes) if notes else whole
    except (KeyError, TypeError, ValueError):
        raise UnreadableRecord("damaged") from None
    if states and Completion.COMPLETE not in states and stored.get("state") == Completion.COMPLETE:
        raise UnreadableRecord("that of another export, and was not used")
    if digest == _digest(scoring.phases):
        if states and Completion.COMPLETE in states and stored.get("state") != Completion.COMPLETE:
            warning = f"It says complete, but is not taken for that: its companion {name} does not."
            return _warned(whole, warning)
        return whole
    onsets = {phase.onset_ms for phase in scoring.phases}
    if 2 * len(sampled & onsets) < min(len(sampled), len(onsets)):
        raise UnreadableRecord("that of another table, and was not used")
    warning = (
        f"The table was edited after it was exported, so its companion {name} no longer fits it. "
        "The stages and what was seen are still taken from there, but no estimate or sign-off."
    )
    return _warned(stored_record.as_edited(whole), warning)


def _digest(phases: Iterable[Phase]) -> str:
    """A hash of the phases' times and kinds. Saving the table in a spreadsheet leaves it alone."""
    rows = sorted({(p.onset_ms, p.end_ms, p.subtype.value, p.status.value) for p in phases})
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]


def _warned(scoring: Scoring, warning: str) -> Scoring:
    return replace(scoring, warnings=(*scoring.warnings, warning))
