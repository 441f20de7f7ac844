"""The annotations of an annotated copy: the recording's own, and what a scoring adds to them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from capviewer.errors import InputError
from capviewer.formats.annotations.entries import collect
from capviewer.formats.annotations.entry import Entry
from capviewer.formats.annotations.labels import (
    REPLACED,
    UNSCORABLE,
    is_automatic,
    phase_of,
    stage_of,
)
from capviewer.formats.annotations.timed_texts import phase_texts, stage_texts, unscorable_texts
from capviewer.formats.edf.annotations import Annotation
from capviewer.formats.edf.reading import entry_of
from capviewer.formats.edf.review_texts import REVIEW_TEXT, review_texts
from capviewer.formats.edf.vocabulary import in_one_vocabulary
from capviewer.formats.options import NO_OPTIONS
from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import joined
from capviewer.wording import counted


def fraction_of(start: datetime | None) -> Decimal:
    """The header takes the whole seconds of the start, and the first time stamp this rest."""
    return Decimal(start.microsecond if start else 0) / 1_000_000


def annotations_of(texts: Iterable[Event], zero: Decimal) -> list[Annotation]:
    return [
        Annotation(zero + Decimal(onset) / 1000, Decimal(end - onset) / 1000 or None, label)
        for onset, end, label in texts
    ]


def merged(
    own: Sequence[Annotation],
    scoring: Scoring,
    omitted: Sequence[Phase],
    zero: Decimal,
    end_ms: int,
) -> tuple[list[Annotation], list[str]]:
    """All the annotations, and warnings. Nothing of the recording's own is dropped or doubled.

    What the scoring contradicts stays under a text that no reader takes for a part of the scoring.
    """
    entries = [entry_of(annotation, zero) for annotation in own]
    reviewed = {i for i, entry in enumerate(entries) if _status_of(entry) is Status.ACCEPTED}
    warnings = []
    if reviewed and {phase.status for phase in (*scoring.phases, *omitted)} == {Status.PROPOSED}:
        warnings.append(
            f"The copy keeps the recording's own {counted(len(reviewed), 'A-phase')} and leaves "
            "out the proposals, since none of them is reviewed."
        )
        scoring, omitted = replace(scoring, phases=()), ()
    old_stages, stages = _merge_stages(entries, scoring.hypnogram, end_ms)
    old_phases, phases = _merge_phases(entries, scoring.phases, omitted)
    old_notes, notes = _merge_notes(entries, scoring)
    if changed := len(old_phases & reviewed):
        warnings.append(
            f"This scoring differs in {changed} of the recording's own "
            f'{counted(len(reviewed), "A-phase")}. The copy marks them "{REPLACED.strip()}".'
        )
    replaced = old_stages | old_phases | old_notes
    kept = [a._replace(text=REPLACED + a.text) if i in replaced else a for i, a in enumerate(own)]
    added = annotations_of([*stages, *phases, *notes], zero)
    ordered = sorted(kept + added, key=lambda annotation: annotation.onset)
    return in_one_vocabulary(ordered, kept), warnings


def _status_of(entry: Entry) -> Status | None:
    kind = phase_of(entry.label) if entry.duration_ms else None
    return kind[1] if kind else None


def _merge_phases(
    entries: Sequence[Entry], phases: Sequence[Phase], omitted: Sequence[Phase]
) -> tuple[set[int], list[Event]]:
    """Which entries are replaced, and the texts to add. A scoring of no phases replaces none."""
    missing = Counter(_key(phase, phase.status) for phase in phases)
    undecided = {
        _key(p, Status.ACCEPTED) for p in (*phases, *omitted) if p.status is Status.PROPOSED
    }
    live = {_key(phase, Status.REJECTED) for phase in phases if phase.is_live}
    replaced = set()
    for position, entry in enumerate(entries):
        if not ((phases or omitted) and entry.duration_ms and (kind := phase_of(entry.label))):
            continue
        key = (entry.onset_ms, entry.end_ms, *kind)
        if missing[key] > 0:
            missing[key] -= 1
        elif key in undecided:  # It waits for this reviewer, and is still the file's own.
            missing[(*key[:3], Status.PROPOSED)] -= 1
        elif kind[1] is not Status.REJECTED or key in live:
            replaced.add(position)
    return replaced, phase_texts(Phase(*key) for key in missing.elements())


def _key(phase: Phase, status: Status) -> tuple[int, int, Subtype, Status]:
    return phase.onset_ms, phase.end_ms, phase.subtype, status


def _merge_notes(entries: Sequence[Entry], scoring: Scoring) -> tuple[set[int], list[Event]]:
    """The same for events, unscorable time, and what a reviewer said of phases and times."""
    held = [Event(entry.onset_ms, entry.end_ms, entry.label) for entry in entries]
    wanted = [*scoring.events, *unscorable_texts(scoring), *review_texts(scoring)]
    still, already = set(wanted), set(held)
    replaced = {
        position
        for position, event in enumerate(held)
        if scoring.phases and event not in still and _bears_on_figures_or_phases(event)
    }
    return replaced, [event for event in wanted if event not in already]


def _bears_on_figures_or_phases(event: Event) -> bool:
    on_a_phase = event.end_ms > event.onset_ms and REVIEW_TEXT.match(event.label)
    return bool(on_a_phase) or event.label.startswith(UNSCORABLE)


def _merge_stages(
    entries: Sequence[Entry], hypnogram: Hypnogram | None, end_ms: int
) -> tuple[set[int], list[Event]]:
    """Which entries are replaced, and the texts to add."""
    if hypnogram is None:
        return set(), []
    own = {position: entry for position, entry in enumerate(entries) if stage_of(entry.label)}
    if _say_the_same(list(own.values()), hypnogram, end_ms):
        return set(), []
    kept = {position for position, entry in own.items() if _agrees(entry, hypnogram)}
    covered = joined((own[position].onset_ms, own[position].end_ms) for position in kept)
    edges = [hypnogram.start_ms, *(edge for span in covered for edge in span), hypnogram.end_ms]
    spans: list[StageSpan] = []
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        spans += hypnogram.between(start, end) if start < end else []
    return set(own) - kept, list(stage_texts(hypnogram, spans))


def _say_the_same(entries: Sequence[Entry], hypnogram: Hypnogram, end_ms: int) -> bool:
    try:
        own = collect(entries, NO_OPTIONS, end_ms=end_ms).hypnogram
    except InputError:
        return False
    if own is None or own.automatic != hypnogram.automatic:
        return False
    return _scored(own, end_ms) == _scored(hypnogram, end_ms)


def _scored(hypnogram: Hypnogram, end_ms: int) -> list[StageSpan]:
    return [span for span in hypnogram.between(0, end_ms) if span.stage is not Stage.UNSCORED]


def _agrees(entry: Entry, hypnogram: Hypnogram) -> bool:
    if (entry.duration_ms or 0) < 1000 or is_automatic(entry.label) != hypnogram.automatic:
        return False
    spans = hypnogram.between(entry.onset_ms, entry.end_ms)
    return all(span.stage is stage_of(entry.label) for span in spans)
