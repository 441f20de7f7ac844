"""From a file's entries to a hypnogram: which are stages, and how long they last."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from capviewer.formats import limits
from capviewer.formats.annotations.entry import Code, Entry, Guess, ImportDiagnostics
from capviewer.formats.annotations.labels import (
    code_key,
    code_of,
    folded,
    is_familiar_event,
    lacks_depth,
    phase_of,
    says_stage,
    stage_of,
)
from capviewer.formats.options import (
    OptionNeeded,
    ReadOptions,
    StageCodesNeeded,
    seconds_text,
    tally,
)
from capviewer.scoring.hypnogram import NREM_STAGES, Hypnogram, Stage, StageSpan
from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import covers, joined
from capviewer.wording import duration

# -- From stage marks, with or without durations, to spans that do not overlap.

USUAL_EPOCH_MS = 30_000
#: Shorter marks are instants: some formats give a marker the length of one sample.
_INSTANT_MS = 1_000
#: A mark this brief inside another stage is an event, such as one rapid eye movement.
BRIEF_MS = 10_000


class StageMark(NamedTuple):
    onset_ms: int
    end_ms: int
    stage: Stage
    label: str

    @property
    def duration_ms(self) -> int:
        return self.end_ms - self.onset_ms


def split_off_events(
    marks: Sequence[StageMark], certain: bool
) -> tuple[list[StageMark], list[StageMark]]:
    """The marks that are stages, in order, and those that only share a stage's name.

    `certain` says that the marks stand where a format has nothing but stages.
    """
    lasting = [mark for mark in marks if mark.duration_ms >= BRIEF_MS]
    if not (certain or lasting or _look_like_staging(marks)):
        return [], list(marks)
    epochs = joined((mark.onset_ms, mark.end_ms) for mark in lasting)
    instants_are_notes = not certain and 2 * len(lasting) > len(marks)
    epoch_ms = epoch_of(lasting)
    # Epochs whose duration was left out: one epoch before a stage, or after another such epoch.
    in_step = {mark.onset_ms - epoch_ms for mark in marks}
    in_step |= {mark.onset_ms + epoch_ms for mark in marks if mark.duration_ms < _INSTANT_MS}
    stages: list[StageMark] = []
    events: list[StageMark] = []
    for mark in sorted(marks, key=lambda mark: mark.onset_ms):
        inside = mark.duration_ms < BRIEF_MS and covers(epochs, mark.onset_ms, mark.end_ms + 1)
        is_note = instants_are_notes and mark.duration_ms < _INSTANT_MS
        is_note = is_note and mark.onset_ms not in in_step
        (events if inside or is_note else stages).append(mark)
    return stages, events


def _look_like_staging(marks: Sequence[StageMark]) -> bool:
    """Whether marks without durations are a hypnogram.

    A technician's note "awake" must not stage the rest of the night.
    """
    if any(says_stage(mark.label) for mark in marks):
        return True
    return len(marks) > 2 and any(mark.stage in NREM_STAGES for mark in marks)


def epoch_of(marks: Sequence[StageMark]) -> int:
    """The epoch length that the marks were scored in."""
    lengths = [m.duration_ms for m in marks if m.duration_ms >= _INSTANT_MS] or _steps(marks)
    seconds = Counter(round(length / 1000) for length in lengths)
    for epoch_s in (30, 20):
        # The first and last epochs of a night are often cut short.
        if sum(n for s, n in seconds.items() if s % epoch_s == 0) >= 0.8 * len(lengths):
            return epoch_s * 1000
    common = math.gcd(*seconds)
    regular = common in seconds and seconds[common] > 2 and 0 < common < 30
    return common * 1000 if regular else USUAL_EPOCH_MS


def is_squeezed(hypnogram: Hypnogram, marks: int) -> bool:
    """Whether so many marks cover too little time. A stage for every second changes seldom."""
    if marks < 10 or hypnogram.end_ms - hypnogram.start_ms >= marks * BRIEF_MS:
        return False
    lengths = [span.end_ms - span.onset_ms for span in hypnogram.spans]
    return sum(length < BRIEF_MS for length in lengths) > len(lengths) / 4


def build_hypnogram(
    marks: Sequence[StageMark], epoch_ms: int, end_ms: int | None, notes: list[str]
) -> list[StageSpan]:
    """Give each mark an end. Where two overlap, the later one holds while it lasts."""
    marks = sorted(marks, key=lambda mark: mark.onset_ms)
    _check_scale(marks)
    spans: list[StageSpan] = []
    clashes = []
    longest = None  # The span that reaches furthest. It resumes after one that lies inside it.
    for span in _with_ends(marks, epoch_ms, end_ms):
        if longest and spans[-1].end_ms < min(span.onset_ms, longest.end_ms):
            spans.append(longest._replace(onset_ms=spans[-1].end_ms))
        overlap_ms = longest.end_ms - span.onset_ms if longest else 0
        if longest and longest.stage is not span.stage and overlap_ms > _INSTANT_MS:
            clashes.append(span.onset_ms)
        spans.append(span)
        if longest is None or span.end_ms >= longest.end_ms:
            longest = span
    if longest and spans[-1].end_ms < longest.end_ms:
        spans.append(longest._replace(onset_ms=spans[-1].end_ms))
    if clashes:
        notes.append(
            f"{len(clashes)} stages overlap a different stage, the first at "
            f"{duration(clashes[0])} from the start. The later one was used."
        )
    return spans


def _with_ends(marks: Sequence[StageMark], epoch_ms: int, end_ms: int | None) -> list[StageSpan]:
    """Give each mark an end.

    An instant lasts one epoch if every epoch is marked, and else until the next change.
    """
    steps = _steps(marks)
    repeats = any(a.stage is b.stage for a, b in pairwise(marks))
    every_epoch = repeats and sum(abs(s - epoch_ms) < 500 for s in steps) > 0.75 * len(steps)
    last_end = max(marks[-1].onset_ms + epoch_ms, end_ms or 0)
    spans = []
    for mark, next_ms in zip(marks, [*(m.onset_ms for m in marks[1:]), last_end], strict=True):
        if mark.duration_ms >= _INSTANT_MS:
            until = mark.end_ms
        else:
            until = min(next_ms, mark.onset_ms + epoch_ms) if every_epoch else next_ms
        spans.append(StageSpan(mark.onset_ms, until, mark.stage))
    return spans


def _check_scale(marks: Sequence[StageMark]) -> None:
    """Refuse onsets that are not in seconds.

    Onsets in minutes, samples or days, taken for seconds, would shift the whole night.
    """
    steps = _steps(marks)
    if len(steps) < 5:
        return
    step_ms, duration_ms = median(steps), median(mark.duration_ms for mark in marks)
    if step_ms < _INSTANT_MS or (
        duration_ms > _INSTANT_MS and not 0.1 < step_ms / duration_ms < 10
    ):
        lasting = f" but last {seconds_text(round(duration_ms))} s" if duration_ms else ""
        raise OptionNeeded(
            f"its stages begin {seconds_text(round(step_ms))} s apart{lasting}, so its times are "
            "not in seconds. Say what they are with --time-unit: ms, min, h, days or epochs"
        )


def _steps(marks: Sequence[StageMark]) -> list[int]:
    return [b.onset_ms - a.onset_ms for a, b in pairwise(marks) if b.onset_ms > a.onset_ms]


# -- Which of a file's entries are stages, and what its codes and unknown labels mean.

#: Numbered markers that are shorter or closer than this are triggers, not epochs.
_SHORTEST_EPOCH_MS = 10_000
_MOST_CODES = 24


def find_stages(
    entries: Sequence[Entry],
    codes: Mapping[str, Stage],
    options: ReadOptions,
    findings: ImportDiagnostics,
) -> tuple[list[StageMark], list[Entry]]:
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
        marks.append(StageMark(entry.onset_ms, entry.end_ms, stage or Stage.UNSCORED, entry.label))
    findings.codes = _possible_codes(seen)
    if coded and not meanings:
        raise StageCodesNeeded.of(_code_of_each_epoch(numbered, options))
    if unknown:
        findings.guesses.append(Guess(_report_unknown(unknown, marks)))
    return marks, others


def depth_notes(marks: Sequence[StageMark], codes: Mapping[str, Stage]) -> list[str]:
    """A warning if stages say only NREM, and nobody has said what to count them as."""
    named = set(map(folded, codes))
    vague = [m.label for m in marks if lacks_depth(m.label) and folded(m.label) not in named]
    note = (
        f"NREM of no stated depth was counted as N2: {tally(vague)}. The CAP rate does not depend "
        "on that, but the figures by stage do."
    )
    return [note] if vague else []


def fill_holes(
    marks: list[StageMark], events: list[Event], epoch_ms: int, findings: ImportDiagnostics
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
        marks.append(StageMark(event.onset_ms, event.end_ms, stage or Stage.UNSCORED, event.label))
        if event.label in findings.codes:
            findings.codes[event.label] = findings.codes[event.label]._replace(stage=stage)
        if stage is None:
            unknown.append(event.label)
            rest.append(event)
    if unknown:
        text = f"Left unscored, with unknown stage labels: {tally(unknown)}."
        findings.guesses.append(Guess(f"{text} --stage-codes can name them."))
    return rest


def _depths_among_names(entries: Sequence[Entry], findings: ImportDiagnostics) -> dict[str, Stage]:
    """Guess that numbers are NREM stages where only wake and REM have names: W, 1, 2, 3, R."""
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


def _report_unknown(unknown: Sequence[Entry], marks: Sequence[StageMark]) -> str:
    listed = f"unknown stage labels: {tally(entry.label for entry in unknown)}"
    where = f", the first on line {unknown[0].line}" if unknown[0].line else ""
    if all(mark.stage is Stage.UNSCORED for mark in marks):
        raise OptionNeeded(f"it has only {listed}{where}. Name them with --stage-codes")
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
