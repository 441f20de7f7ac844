"""From stage marks, with or without durations, to spans that do not overlap."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from capviewer.formats.annotations.labels import says_stage
from capviewer.formats.messages import seconds_text
from capviewer.formats.options import Question
from capviewer.scoring.hypnogram import NREM_STAGES, Hypnogram, Stage, StageSpan
from capviewer.scoring.spans import covers, joined
from capviewer.wording import duration

USUAL_EPOCH_MS = 30_000
#: Shorter marks are instants: some formats give a marker the length of one sample.
_INSTANT_MS = 1_000
#: A mark this brief inside another stage is an event, such as one rapid eye movement.
BRIEF_MS = 10_000


class Mark(NamedTuple):
    onset_ms: int
    end_ms: int
    stage: Stage
    label: str

    @property
    def duration_ms(self) -> int:
        return self.end_ms - self.onset_ms


def split_off_events(marks: Sequence[Mark], certain: bool) -> tuple[list[Mark], list[Mark]]:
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
    stages: list[Mark] = []
    events: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: mark.onset_ms):
        inside = mark.duration_ms < BRIEF_MS and covers(epochs, mark.onset_ms, mark.end_ms + 1)
        is_note = instants_are_notes and mark.duration_ms < _INSTANT_MS
        is_note = is_note and mark.onset_ms not in in_step
        (events if inside or is_note else stages).append(mark)
    return stages, events


def _look_like_staging(marks: Sequence[Mark]) -> bool:
    """A technician's note "awake" must not stage the rest of the night."""
    if any(says_stage(mark.label) for mark in marks):
        return True
    return len(marks) > 2 and any(mark.stage in NREM_STAGES for mark in marks)


def epoch_of(marks: Sequence[Mark]) -> int:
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
    marks: Sequence[Mark], epoch_ms: int, end_ms: int | None, notes: list[str]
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


def _with_ends(marks: Sequence[Mark], epoch_ms: int, end_ms: int | None) -> list[StageSpan]:
    """An instant lasts one epoch if every epoch is marked, and else until the next change."""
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


def _check_scale(marks: Sequence[Mark]) -> None:
    """Onsets in minutes, samples or days, taken for seconds, would shift the whole night."""
    steps = _steps(marks)
    if len(steps) < 5:
        return
    step_ms, duration_ms = median(steps), median(mark.duration_ms for mark in marks)
    if step_ms < _INSTANT_MS or (
        duration_ms > _INSTANT_MS and not 0.1 < step_ms / duration_ms < 10
    ):
        lasting = f" but last {seconds_text(round(duration_ms))} s" if duration_ms else ""
        raise Question(
            f"its stages begin {seconds_text(round(step_ms))} s apart{lasting}, so its times are "
            "not in seconds. Say what they are with --time-unit: ms, min, h, days or epochs"
        )


def _steps(marks: Sequence[Mark]) -> list[int]:
    return [b.onset_ms - a.onset_ms for a, b in pairwise(marks) if b.onset_ms > a.onset_ms]
