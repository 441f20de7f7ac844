"""Luna's ``.annot``: a class, a start and a stop in each row, with several notations of time.

Its ``.eannot`` is a plain list of labels, and is read as one.

Luna rewrites a class that has spaces or punctuation. So we write plain classes, and put the exact
text into the column ``meta``, from which our reader takes it.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from capviewer.errors import InputError
from capviewer.formats.annotations.collect import collect, fault_of
from capviewer.formats.annotations.entry import Entry, ImportDiagnostics, skipping
from capviewer.formats.annotations.labels import (
    folded,
    phase_of,
    phase_texts,
    stage_of,
    stage_texts,
    unscorable_texts,
)
from capviewer.formats.annotations.stages import USUAL_EPOCH_MS
from capviewer.formats.options import ReadOptions, quoted, seconds_text
from capviewer.formats.tables.cells import (
    DAY_MS,
    clock_at,
    decimal_mark,
    duration_between,
    number,
    parse_moment,
)
from capviewer.formats.tables.clock import from_clock, undo_clock_change
from capviewer.formats.tables.grid import Column, Grid, Role, Row, Table
from capviewer.formats.tables.layout import read_preamble
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.scoring import Event, Scoring

_HEADERS = ("class instance channel start stop", "class instance start stop", "class start stop")
_OWN_NOTATION = re.compile(r"e:[0-9:]+|\.\.\.|…|\+[0-9.]+|0\+[0-9:.]+")
_EPOCH = re.compile(r"e:([0-9]{1,7})(?::([0-9]{1,3}))?(?::([0-9]{1,3}))?", re.IGNORECASE)
_UNTIL_NEXT = ("...", "…", "-")
_EXACT_TEXT = re.compile(r"(?:^|[;|])capviewer_text=([^;|]+)")
_LONGEST_CLASS = 60
#: Where Luna's name for a stage is not ours.
_STAGE_CLASSES = {Stage.N4: "NREM4", Stage.MT: "M"}


class LunaAnnotation(NamedTuple):
    line: int
    name: str
    instance: str
    start: str
    stop: str
    channel: str = ""
    meta: str = ""

    @property
    def label(self) -> str:
        """What the row marks.

        Luna's STAGE command writes the class ``SleepStage``, with the stage as the instance.
        """
        if exact := _EXACT_TEXT.search(self.meta):
            return unquote(exact[1])
        is_group = folded(self.name) in ("sleepstage", "sleep stage", "stage", "cap", "mcap")
        return self.instance if is_group and self.instance else self.name


def recognises(grid: Grid) -> bool:
    rows = [row for row in grid.rows[:500] if not row.text.startswith("#")][:50]
    if any(map(_is_header, rows[:5])):
        return True
    found = [a for row in rows if (a := _annotation(row, grid.delimiter, None))]
    own = [a for a in found if _OWN_NOTATION.fullmatch(a.start) or _OWN_NOTATION.fullmatch(a.stop)]
    dotted = [row for row in rows if _cells(row, grid.delimiter)[1:3] == [".", "."]]
    begins_with_class = bool(found) and number(found[0].name) is None
    return begins_with_class and max(len(own), len(dotted)) > len(rows) / 4


def read_scoring(grid: Grid, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    rows = [row for row in grid.rows if not row.text.startswith("#")]
    at = next((i for i, row in enumerate(rows[:5]) if _is_header(row)), -1)
    width = len(folded(rows[at].text).split()) if at >= 0 else None
    rows = [row for row in rows[at + 1 :] if not _is_header(row)]
    parsed = {row.line: _annotation(row, grid.delimiter, width) for row in rows}
    bad = {line: "it does not have 3, 4 or 6 columns" for line, a in parsed.items() if a is None}
    found = list(filter(None, parsed.values()))
    # Rows without any time state facts about the recording.
    facts = {a.name: a.instance for a in found if a.start == a.stop == "."}
    found = [a for a in found if not a.start == a.stop == "."]
    clock = _Clock(found, facts.get("start_hms", ""), grid.delimiter, options)
    entries = []
    for annotation, following in zip(found, [*found[1:], None], strict=False):
        try:
            entry = clock.entry(annotation, following)
            if fault := fault_of(entry):
                raise InputError(fault)
            entries.append(entry)
        except InputError as error:
            bad[annotation.line] = str(error)
    notes = [*skipping(bad, len(rows)), *clock.notes]
    if not entries and rows:
        raise InputError("none of its rows has a time")
    scoring = collect(entries, options, findings, start=clock.start, warnings=notes)
    return replace(scoring, annotation_count=len(rows))


def write_annot(path: Path, scoring: Scoring) -> list[str]:
    """Write stages, A-phases, events and unscorable time, in seconds. Returns warnings."""
    rows = [(text, _class_of(text.label), True) for text in phase_texts(scoring.phases)]
    if hypnogram := scoring.hypnogram:
        for span in hypnogram.spans:
            name = _STAGE_CLASSES.get(span.stage, span.stage.value)
            plain = not hypnogram.automatic and stage_of(name) is span.stage
            rows += [(text, name, plain) for text in stage_texts(hypnogram, [span])]
    rows += [(text, "Unscorable", False) for text in unscorable_texts(scoring)]
    for event in scoring.events:
        # An event that is called "Awake" must not become one of Luna's stages.
        name = _class_of(f"Event {event.label}" if stage_of(event.label, True) else event.label)
        rows.append((event, name, name == event.label))
    lines = ["class\tinstance\tchannel\tstart\tstop\tmeta"]
    lines += [_line(*row) for row in sorted(rows) if row[0].onset_ms >= 0 or row[0].end_ms > 0]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    early = sum(text.onset_ms < 0 for text, *_ in rows)
    note = f"Luna has no times before the start, so {early} annotations were cut or left out."
    return [note] if early else []


def _class_of(label: str) -> str:
    return re.sub(r"\W+", "_", label).strip("_")[:_LONGEST_CLASS] or "Event"


def _line(text: Event, name: str, name_suffices: bool) -> str:
    meta = "." if name_suffices else f"capviewer_text={quote(text.label, safe='')}"
    times = seconds_text(max(text.onset_ms, 0)), seconds_text(text.end_ms)
    return "\t".join([name, ".", ".", *times, meta])


class _Clock:
    """Turns each notation into milliseconds from one zero."""

    def __init__(
        self, found: Sequence[LunaAnnotation], stated: str, delimiter: str, options: ReadOptions
    ) -> None:
        self.epoch_ms = options.epoch_ms or USUAL_EPOCH_MS
        self.mark = decimal_mark([a.start for a in found], [a.stop for a in found], delimiter)
        self.notes: list[str] = []
        self.start: datetime | None = None
        self.by_clock: dict[int, int] = {}
        clocked = [(a, moment) for a in found if (moment := parse_moment(a.start))]
        if not clocked:
            return
        column = Column(0, "clock time", Role.ONSET)
        rows = [Row(a.line, [a.start, a.label]) for a, _ in clocked]
        table = Table([column, Column(1, "class", Role.LABEL)], rows, [])
        times = from_clock(table, column, [m for _, m in clocked], read_preamble([]), "clock")
        # A stated length shows a change of the clocks among stages of any length.
        lengths = (number(a.stop, self.mark) if a.stop[:1] == "+" else None for a, _ in clocked)
        times.durations_ms = [None if s is None else round(1000 * s) for s in lengths]
        if times.start:
            undo_clock_change(table, times, from_ends=False)
        self.notes = [*times.warnings, *(guess.text for guess in times.guesses)]
        self.start, late_ms = times.start, 0
        if zero := parse_moment(stated):
            self.start = clock_at(None, zero.time_ms)
            first = times.start or self.start
            late_ms = round(1000 * (first - self.start).total_seconds()) % DAY_MS
        elif len(found) - len(clocked) > max(2, len(found) // 20):
            raise InputError(
                "it mixes clock times with times from the start of the recording, and does not "
                "say when that was. Write it again with Luna's WRITE-ANNOTS"
            )
        self.unknown_zero = not zero
        self.by_clock = {r.line: t + late_ms for r, t in zip(rows, times.onsets_ms, strict=True)}

    def entry(self, annotation: LunaAnnotation, following: LunaAnnotation | None) -> Entry:
        line, stop = annotation.line, annotation.stop
        onset_ms = self._onset(annotation)
        duration_ms = None
        if epoch := _EPOCH.fullmatch(stop) or (stop == "." and _EPOCH.fullmatch(annotation.start)):
            duration_ms = self._epoch(epoch)[1] - onset_ms
        elif stop in _UNTIL_NEXT:
            # A stage lasts until the next stage, though an event may be listed between them.
            is_stage = stage_of(annotation.label, certain=True) and not phase_of(annotation.label)
            duration_ms = self._onset(following) - onset_ms if following and not is_stage else None
        elif stop.startswith("+"):
            duration_ms = self._elapsed(stop[1:])
        elif line in self.by_clock and (end := parse_moment(stop)):
            begin = parse_moment(annotation.start) or end
            duration_ms = duration_between(begin.time_ms, end.time_ms)
        elif stop != ".":
            duration_ms = self._elapsed(stop) - onset_ms
        is_stage = stop in _UNTIL_NEXT and stage_of(annotation.label, certain=True) is not None
        return Entry(
            onset_ms, duration_ms, annotation.label, line, is_stage, channel=annotation.channel
        )

    def _onset(self, annotation: LunaAnnotation) -> int:
        if annotation.line in self.by_clock:
            return self.by_clock[annotation.line]
        if self.by_clock and self.unknown_zero:
            raise InputError(f"{quoted(annotation.start)} is not a clock time, as the others are")
        epoch = _EPOCH.fullmatch(annotation.start)
        return self._epoch(epoch)[0] if epoch else self._elapsed(annotation.start)

    def _epoch(self, match: re.Match[str]) -> tuple[int, int]:
        """An epoch's start and end: ``e:2`` is the second, and ``e:2:20`` the second of 20 s."""
        length_ms = 1000 * int(match[2]) if match[2] else self.epoch_ms
        onset_ms = (int(match[1]) - 1) * (1000 * int(match[3]) if match[3] else length_ms)
        if onset_ms < 0:
            raise InputError("epochs count from e:1")
        return onset_ms, onset_ms + length_ms

    def _elapsed(self, text: str) -> int:
        if text.startswith("0+") and (moment := parse_moment(text[2:])):
            return moment.time_ms
        if (seconds := number(text, self.mark)) is None:
            raise InputError(f"{quoted(text)} is not a time")
        return round(1000 * seconds)


def _is_header(row: Row) -> bool:
    return folded(row.text).startswith(_HEADERS)


def _cells(row: Row, delimiter: str) -> list[str]:
    cells = row.text.split() if delimiter == " " or len(row.cells) == 1 else list(row.cells)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _annotation(row: Row, delimiter: str, width: int | None) -> LunaAnnotation | None:
    cells = _cells(row, delimiter)
    if len(cells) >= 6 or (len(cells) == 5 and (width or 0) >= 5):
        name, instance, channel, start, stop, meta = [*cells, ""][:6]
        return LunaAnnotation(row.line, name, instance.strip("."), start, stop, channel, meta)
    if len(cells) == 4:
        name, instance, start, stop = cells
    elif len(cells) == 3:
        (name, start, stop), instance = cells, "."
    else:
        return None
    return LunaAnnotation(row.line, name, instance.strip("."), start, stop)
