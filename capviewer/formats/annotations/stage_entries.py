"""Which of a file's entries are stages, and what its codes and unknown labels mean."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from statistics import median

from capviewer.formats import limits
from capviewer.formats.annotations.entry import Entry
from capviewer.formats.annotations.findings import Code, Findings, Guess
from capviewer.formats.annotations.labels import (
    code_key,
    code_of,
    folded,
    is_familiar_event,
    lacks_depth,
    phase_of,
    stage_of,
)
from capviewer.formats.annotations.stage_spans import USUAL_EPOCH_MS, Mark
from capviewer.formats.messages import tally
from capviewer.formats.options import Question, ReadOptions, StageCodesNeeded
from capviewer.scoring.hypnogram import NREM_STAGES, Stage
from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import joined

#: Numbered markers that are shorter or closer than this are triggers, not epochs.
_SHORTEST_EPOCH_MS = 10_000
_MOST_CODES = 24


def find_stages(
    entries: Sequence[Entry], codes: Mapping[str, Stage], options: ReadOptions, findings: Findings
) -> tuple[list[Mark], list[Entry]]:
    """The entries that are stages, and the others."""
    meanings = {code_key(code): stage for code, stage in codes.items()}
    candidates = [entry for entry in entries if not entry.is_event]
    numbered = [entry for entry in candidates if code_of(entry.label)]
    if not meanings and any(entry.is_stage for entry in numbered):
        meanings = _depths_among_names(candidates, findings)

    @cache
    def meaning(label: str, certain: bool) -> Stage | None:
        if code := code_of(label):
            return meanings.get(code) if certain else None
        return (meanings and meanings.get(folded(label))) or stage_of(label, certain)

    named = {entry.onset_ms for entry in candidates if meaning(entry.label, False)}
    unnamed = [entry for entry in numbered if entry.onset_ms not in named]
    coded = any(entry.is_stage for entry in numbered) or _are_epochs(unnamed)
    marks, others, unknown = [], [], []
    seen: Counter[tuple[str, Stage | None]] = Counter()
    for entry in entries:
        code = code_of(entry.label)
        certain = not entry.is_event and (entry.is_stage or (coded and bool(code)))
        stage = None if entry.is_event else meaning(entry.label, certain)
        if certain or not (entry.is_event or code):
            seen[code or entry.label, stage] += 1
        if stage is None and (not certain or phase_of(entry.label)):
            others.append(entry)
            continue
        if stage is None or not entry.label:
            unknown.append(entry)
        marks.append(Mark(entry.onset_ms, entry.end_ms, stage or Stage.UNSCORED, entry.label))
    findings.codes = _possible_codes(seen)
    if coded and not meanings:
        raise StageCodesNeeded.of(_code_of_each_epoch(numbered, options))
    if unknown:
        findings.guesses.append(Guess(_report_unknown(unknown, marks)))
    return marks, others


def depth_notes(marks: Sequence[Mark], codes: Mapping[str, Stage]) -> list[str]:
    """A warning if stages say only NREM, and nobody has said what to count them as."""
    named = set(map(folded, codes))
    vague = [m.label for m in marks if lacks_depth(m.label) and folded(m.label) not in named]
    note = (
        f"NREM of no stated depth was counted as N2: {tally(vague)}. The CAP rate does not depend "
        "on that, but the figures by stage do."
    )
    return [note] if vague else []


def fill_holes(
    marks: list[Mark], events: list[Event], epoch_ms: int, findings: Findings
) -> list[Event]:
    """Add to `marks` the events that take an epoch's place, and return the other events.

    Such an event is a stage under a name that we do not know. As a hole, it would silently
    take the stage before it.
    """
    staged = joined((mark.onset_ms, mark.end_ms) for mark in marks)
    if not staged:
        return events
    rest, unknown = [], []
    for event in events:
        duration_ms = event.end_ms - event.onset_ms
        whole = duration_ms > 0 and duration_ms % epoch_ms == 0
        on_grid = (event.onset_ms - staged[0][0]) % epoch_ms == 0
        stage = stage_of(event.label, certain=True)
        is_epoch = whole and on_grid and not _overlaps(staged, event)
        if not is_epoch or (stage is None and is_familiar_event(event.label)):
            rest.append(event)
            continue
        marks.append(Mark(event.onset_ms, event.end_ms, stage or Stage.UNSCORED, event.label))
        if event.label in findings.codes:
            findings.codes[event.label] = findings.codes[event.label]._replace(stage=stage)
        if stage is None:
            unknown.append(event.label)
            rest.append(event)
    if unknown:
        text = f"Left unscored, with unknown stage labels: {tally(unknown)}."
        findings.guesses.append(Guess(f"{text} --stage-codes can name them."))
    return rest


def _depths_among_names(entries: Sequence[Entry], findings: Findings) -> dict[str, Stage]:
    """Where wake has a name and NREM has none, as in W, 1, 2, 3, R, the numbers are NREM."""
    labels = {entry.label for entry in entries if entry.is_stage}
    numbers = sorted(set(filter(None, map(code_of, labels))))
    names = set(map(stage_of, labels))
    depths = ("1", "2", "3", "4") if Stage.R in names else ("1", "2", "3")
    is_mixed = Stage.W in names and not names & (set(NREM_STAGES) - {Stage.MT})
    if not is_mixed or "1" not in numbers or not set(numbers) <= set(depths):
        return {}
    codes = {number: Stage(f"N{number}") for number in numbers}
    text = f"As wake has a name, {', '.join(codes)} were taken for {', '.join(codes.values())}."
    findings.guesses.append(Guess(f"{text} If not, use --stage-codes.", {"stage_codes": codes}))
    return codes


def _possible_codes(seen: Counter[tuple[str, Stage | None]]) -> dict[str, Code]:
    possible = [
        (label, Code(rows, stage))
        for (label, stage), rows in seen.most_common()
        if label and (stage or not (phase_of(label) or is_familiar_event(label)))
    ]
    possible.sort(key=lambda item: item[1].stage is None and not code_of(item[0]))
    return dict(possible[:_MOST_CODES])


def _report_unknown(unknown: Sequence[Entry], marks: Sequence[Mark]) -> str:
    listed = f"unknown stage labels: {tally(entry.label for entry in unknown)}"
    where = f", the first on line {unknown[0].line}" if unknown[0].line else ""
    if all(mark.stage is Stage.UNSCORED for mark in marks):
        raise Question(f"it has only {listed}{where}. Name them with --stage-codes")
    return f"Left unscored, with {listed}{where}. --stage-codes can name them."


def _are_epochs(numbered: Sequence[Entry]) -> bool:
    """Whether numbered entries follow one another as epochs do."""
    if len(numbered) < 2 or len({code_of(entry.label) for entry in numbered}) > 12:
        return False
    pairs = list(pairwise(numbered))
    steps = [after.onset_ms - entry.onset_ms for entry, after in pairs]
    tiling = sum(abs(after.onset_ms - entry.end_ms) < 100 for entry, after in pairs)
    regular = max(steps.count(20_000), steps.count(30_000))
    return median(steps) >= _SHORTEST_EPOCH_MS and max(tiling, regular) > len(pairs) / 2


def _code_of_each_epoch(numbered: Sequence[Entry], options: ReadOptions) -> list[str]:
    epoch_ms = options.epoch_ms or USUAL_EPOCH_MS
    sequence: list[str] = []
    for entry in sorted(numbered, key=lambda entry: entry.onset_ms):
        epochs = round((entry.duration_ms or 0) / epoch_ms)
        room = limits.MAX_ANNOTATIONS - len(sequence)
        sequence += [str(code_of(entry.label))] * max(1, min(epochs, room))
    return sequence


def _overlaps(spans: Sequence[tuple[int, int]], event: Event) -> bool:
    after = bisect_right(spans, event.onset_ms, key=lambda span: span[1])
    return after < len(spans) and spans[after][0] < event.end_ms
