"""Several runs, nights or scorers in one table: find them, and keep the one that was chosen."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from capviewer.formats.annotations.entry import Entry, ImportDiagnostics
from capviewer.formats.annotations.labels import folded, phase_of
from capviewer.formats.annotations.stages import BRIEF_MS
from capviewer.formats.options import ReadOptions, listed
from capviewer.formats.tables.grid import Column, Role, Table, is_stage_label
from capviewer.scoring.ratios import HOUR_MS

_HEADINGS = {
    "run": re.compile(
        r"\b(?:run|session|ses|night|nacht|nuit|notte|noche|nap|visit|record(?:ing)?|file(?:name)?"
        r"|subject|sub|participant|patient)\b|^id$"
    ),
    "scorer": re.compile(
        r"\b(?:scorer|scored by|rater|annotator|expert|reviewer|technician|tech|method|source)\b"
    ),
}
_PLURALS = {"run": "runs or nights", "scorer": "scorers"}
_MOST_PARTS = 500


class Split(NamedTuple):
    option: str
    #: The part that each line belongs to.
    names: dict[int, str]
    cause: str = ""


def chosen_part(
    table: Table,
    entries: Sequence[Entry],
    unused: Sequence[Column],
    options: ReadOptions,
    findings: ImportDiagnostics,
) -> Table | None:
    """The rows of the chosen run or scorer. None if the table has no parts, or no further ones."""
    scored = _scored(entries)
    splits = _splits(table, _on_one_channel(table, scored, unused, options), unused, options)
    split = next((split for split in splits if split.option not in findings.taken), None)
    if split is None:
        return None
    sizes = Counter(split.names[entry.line or 0] for entry in scored)
    # A name on a row or two, among parts of many rows, is a slip and no part.
    slips = [name for name, rows in sizes.items() if rows < 3 and max(sizes.values()) > 9]
    names = [name for name in sizes if name not in slips]
    cause = f"it holds {len(names)} {_PLURALS[split.option]}{split.cause}"
    given = getattr(options, split.option)
    chosen = findings.choose(
        split.option, names, given or (names[0] if len(names) < 2 else None), cause
    )
    # A row of no part, such as an event that names no scorer, belongs to all.
    others = set(sizes) - {chosen}
    rows = [row for row in table.rows if split.names.get(row.line) not in others]
    notes = [f"The few rows of the {split.option} {listed(slips)} were left out."] if slips else []
    return replace(table, rows=rows, warnings=(*table.warnings, *notes))


def names_a_run(heading: str) -> bool:
    return _HEADINGS["run"].search(folded(heading)) is not None


def _scored(entries: Sequence[Entry]) -> list[Entry]:
    """The stages, or else the A-phases. A note "awake" among whole epochs is neither."""
    stages = [e for e in entries if e.is_stage or (not e.is_event and is_stage_label(e.label))]
    lasting = [entry for entry in stages if (entry.duration_ms or 0) >= BRIEF_MS]
    stages = lasting if 2 * len(lasting) > len(stages) else stages
    return stages or [entry for entry in entries if phase_of(entry.label)]


def _on_one_channel(
    table: Table, scored: Sequence[Entry], unused: Sequence[Column], options: ReadOptions
) -> Sequence[Entry]:
    """The A-phases of the channel that has most. Those of the others are no second scoring."""
    column = table.channel_column
    if column not in unused or not column or not all(phase_of(e.label) for e in scored):
        return scored
    names = _names(table, [column])
    chosen = {folded(name) for name in (options.scorer, options.run) if name}
    if chosen & set(map(folded, names.values())):
        return scored
    busiest = max(_grouped(scored, names), key=len, default=[])
    # Where scorers differ in their channels too, the column of scorers must still be seen.
    named = (
        c for c in unused for pattern in _HEADINGS.values() if pattern.search(folded(c.heading))
    )
    return scored if any(len(_grouped(scored, _names(table, [c]))) > 1 for c in named) else busiest


def _splits(
    table: Table, scored: Sequence[Entry], unused: Sequence[Column], options: ReadOptions
) -> Iterator[Split]:
    """The ways to split the table, the most evident first."""
    timed = bool(table.having(Role.ONSET) or table.having(Role.EPOCH))
    crowded = _collisions(scored) >= 3
    for option, pattern in _HEADINGS.items():
        headed = [c for c in unused if pattern.search(folded(c.heading))]
        if not headed:
            continue
        varying = [c for c in headed if len(_grouped(scored, _names(table, [c]))) > 1]
        names = _names(table, varying or headed[-1:])
        groups = _grouped(scored, names)
        if not 0 < len(groups) <= min(_MOST_PARTS, max(len(scored) // 2, 1)):
            continue
        if 2 * sum(not names[entry.line or 0].strip() for entry in scored) > len(scored):
            continue  # Most rows name no part, so the column holds notes.
        is_plain = option == "run" or not any(entry.duration_ms for entry in scored)
        apart = not timed or crowded or (is_plain and _are_other_nights(groups))
        if (varying and apart) or (getattr(options, option) is not None and all(names.values())):
            yield Split(option, names)
    for column in unused if crowded else ():
        names = _names(table, [column])
        groups = _grouped(scored, names)
        if 1 < len(groups) <= 10 and all(len(g) > 2 and not _collisions(g) for g in groups):
            changes = sum(names[a.line or 0] != names[b.line or 0] for a, b in pairwise(scored))
            yield Split("run" if changes < len(groups) else "scorer", names)
    yield from _restarts(table, scored, crowded)
    repeats = set(Counter(entry.onset_ms for entry in scored).values())
    disagree = len({(e.onset_ms, e.label) for e in scored}) > len({e.onset_ms for e in scored})
    if crowded and len(repeats) == 1 and 1 < max(repeats) <= 10 and disagree:
        seen: Counter[int] = Counter()
        names = {}
        for entry in scored:
            seen[entry.onset_ms] += 1
            names[entry.line or 0] = str(seen[entry.onset_ms])
        yield Split("scorer", names, ": each epoch has a row for each")


def _restarts(table: Table, scored: Sequence[Entry], crowded: bool) -> Iterator[Split]:
    """Runs that follow one another, with nothing to mark them but times that start again."""
    starts = {b.line for a, b in pairwise(scored) if b.onset_ms < a.onset_ms}
    if not 0 < len(starts) <= len(scored) // 6:
        return
    numbers = accumulate(row.line in starts for row in table.rows)
    names = {row.line: str(n + 1) for row, n in zip(table.rows, numbers, strict=True)}
    groups = _grouped(scored, names)
    # A table that is sorted by stage also starts again, with each stage.
    varied = any(len({entry.label for entry in group}) > 1 for group in groups)
    copies = len({tuple((e.onset_ms, e.label) for e in group) for group in groups}) == 1
    again = all(sum(e.onset_ms <= a[-1].onset_ms for e in b) > 2 for a, b in pairwise(groups))
    instants = not any(entry.duration_ms for entry in scored)
    if varied and again and not copies and (crowded or instants):
        yield Split("run", names, f": its times start again at line {min(filter(None, starts))}")


def _names(table: Table, columns: Sequence[Column]) -> dict[int, str]:
    """Each line's name, in the first of its spellings."""
    spellings: dict[str, str] = {}
    names = ((row.line, " ".join(row.cell(column) for column in columns)) for row in table.rows)
    return {line: spellings.setdefault(folded(name), name) for line, name in names}


def _grouped(scored: Iterable[Entry], names: dict[int, str]) -> list[list[Entry]]:
    groups = defaultdict(list)
    for entry in scored:
        groups[names[entry.line or 0]].append(entry)
    return list(groups.values())


def _collisions(entries: Iterable[Entry]) -> int:
    """Count the entries that begin with another, or well before the previous one has ended."""
    spans = sorted((entry.onset_ms, entry.end_ms) for entry in entries)
    return sum(b[0] == a[0] or 2 * b[0] < a[0] + a[1] for a, b in pairwise(spans))


def _are_other_nights(groups: Sequence[Sequence[Entry]]) -> bool:
    """Whether their times overlap or lie hours apart, unlike the segments of one night."""
    spans = sorted((min(e.onset_ms for e in g), max(e.onset_ms for e in g)) for g in groups)
    return any(not 0 < b[0] - a[1] < 4 * HOUR_MS for a, b in pairwise(spans))
