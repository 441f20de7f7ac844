"""From the timed labels that any scoring file holds to stages, A-phases and other events."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.entry import BadRows, Entry, Guess, ImportDiagnostics
from capviewer.formats.annotations.labels import UNSCORABLE, is_automatic, phase_of
from capviewer.formats.annotations.stages import (
    build_hypnogram,
    depth_notes,
    epoch_of,
    fill_holes,
    find_stages,
    is_squeezed,
    split_off_events,
)
from capviewer.formats.options import ReadOptions, quoted
from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Phase
from capviewer.scoring.scoring import Event, Scoring
from capviewer.wording import counted, duration


def collect(
    entries: Sequence[Entry],
    options: ReadOptions,
    findings: ImportDiagnostics | None = None,
    *,
    start: datetime | None = None,
    date_known: bool = False,
    legend: Mapping[str, Stage] | None = None,
    end_ms: int | None = None,
    automatic: bool = False,
    complete: bool = False,
    warnings: Iterable[str] = (),
) -> Scoring:
    """Sort entries by what they mean.

    `legend` is what the file itself says its codes mean. `complete` says that it lists every
    scored epoch, so that a hole of any length is unscored.
    """
    _check_limits(entries)
    findings = findings or ImportDiagnostics()
    notes = list(warnings)
    codes = {**(legend or {}), **(options.stage_codes or {})}
    marks, others = find_stages(entries, codes, options, findings)
    marks, strays = split_off_events(marks, any(entry.is_stage for entry in entries))
    phases, events = _find_phases(others, notes)
    unscorable = [
        e._replace(label=e.label.removeprefix(UNSCORABLE)) for e in events if _is_marked(e)
    ]
    events = [event for event in events if not _is_marked(event)]
    events += [Event(mark.onset_ms, mark.end_ms, mark.label) for mark in strays]
    hypnogram = None
    if marks:
        epoch_ms = options.epoch_ms or epoch_of(marks)
        events = fill_holes(marks, events, epoch_ms, findings)
        notes += depth_notes(marks, codes)
        automatic = automatic or any(is_automatic(mark.label) for mark in marks)
        spans = build_hypnogram(marks, epoch_ms, end_ms, notes)
        if complete:
            holes = ((a.end_ms, b.onset_ms) for a, b in pairwise(spans))
            spans += [StageSpan(*h, Stage.UNSCORED) for h in holes if h[1] - h[0] > epoch_ms / 2]
        hypnogram = Hypnogram.from_spans(spans, epoch_ms, automatic)
        if not phases and all(span.stage is Stage.UNSCORED for span in hypnogram.spans):
            notes.append("Nothing is scored in it: no epoch has a stage.")
        if options.epoch_ms is None and is_squeezed(hypnogram, len(marks)):
            findings.guesses.append(Guess(_squeezed(hypnogram, len(marks))))
    return Scoring(
        tuple(sorted(phases)),
        hypnogram,
        tuple(sorted(events)),
        start,
        date_known and start is not None,
        annotation_count=len(entries),
        warnings=(*notes, *(guess.text for guess in findings.guesses)),
        unscorable=tuple(sorted(unscorable)),
    )


def fault_of(entry: Entry) -> str | None:
    """Why this entry's times cannot be right."""
    if entry.end_ms < entry.onset_ms:
        return f"{quoted(entry.label)} ends before it begins"
    if max(-entry.onset_ms, entry.end_ms) > limits.MAX_TIME_MS:
        limit = f"the limit of {limits.MAX_HOURS} hours from the start"
        return f"{quoted(entry.label)} reaches beyond {limit}"
    return None


def _check_limits(entries: Sequence[Entry]) -> None:
    limits.check(len(entries), limits.MAX_ANNOTATIONS, "annotations")
    faults = {entry.line or 0: fault for entry in entries if (fault := fault_of(entry))}
    if faults:
        raise InputError(faults[0]) if 0 in faults else BadRows.of(faults)


def _is_marked(event: Event) -> bool:
    return event.label.startswith(UNSCORABLE)


def _squeezed(hypnogram: Hypnogram, rows: int) -> str:
    return (
        f"Its {rows} stages cover only {duration(hypnogram.end_ms - hypnogram.start_ms)}, far less "
        "than so many epochs would. Its times may not be seconds: see --time-unit and --epoch."
    )


def _each_once(marks: Sequence[tuple[Phase, str]], notes: list[str]) -> list[Phase]:
    """Make one phase of marks that overlap on different channels, or that nearly coincide.

    Counted twice, two lone phases would make a sequence.
    """
    kept: list[Phase] = []
    channels: set[str] = set()
    again = []
    for phase, channel in sorted(mark for mark in marks if mark[0].is_live):
        shared_ms = kept[-1].overlap_ms(phase.onset_ms, phase.end_ms) if kept else 0
        coincide = shared_ms and 2 * shared_ms > max(kept[-1].duration_ms, phase.duration_ms)
        if not (coincide or (shared_ms and channels != {channel})):
            kept.append(phase)
            channels = {channel}
            continue
        channels.add(channel)
        again.append(phase.onset_ms)
        pair = kept.pop(), phase
        best = max(pair, key=lambda p: (p.is_decided_by_eye, p.duration_ms))
        if pair[0].status is phase.status:
            best = replace(best, onset_ms=pair[0].onset_ms, end_ms=max(p.end_ms for p in pair))
        comment = "; ".join(dict.fromkeys(p.comment for p in pair if p.comment))
        kept.append(replace(best, comment=comment, flagged=any(p.flagged for p in pair)))
    if again:
        notes.append(
            f"{counted(len(again), 'A-phase')} lay on another, as when a phase is marked on two "
            f"channels, the first at {duration(again[0])}. Such marks count as one phase."
        )
    return kept + [phase for phase, _ in marks if not phase.is_live]


def _find_phases(entries: Sequence[Entry], notes: list[str]) -> tuple[list[Phase], list[Event]]:
    phases, events, instants = [], [], []
    for entry in entries:
        kind = phase_of(entry.label)
        if kind and entry.duration_ms:
            review = entry.confidence, entry.in_bulk, entry.comment, entry.flagged
            status = entry.status or kind[1]
            phase = Phase(entry.onset_ms, entry.end_ms, kind[0], status, *review)
            phases.append((phase, entry.channel or entry.label.partition("@@")[2]))
            continue
        if kind:
            instants.append(entry)
        events.append(Event(entry.onset_ms, entry.end_ms, entry.label))
    if instants:
        first = instants[0]
        notes.append(
            f"{len(instants)} A-phases have no duration and were kept as plain events, the first "
            + (f"on line {first.line}." if first.line else f"at {duration(first.onset_ms)}.")
        )
    return _each_once(phases, notes), events
