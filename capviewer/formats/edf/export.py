"""A scoring as an annotation-only EDF+ file, or inside a copy of its recording."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import cache
from pathlib import Path

import numpy as np

from capviewer.errors import InputError
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry
from capviewer.formats.annotations.labels import (
    REPLACED,
    UNSCORABLE,
    is_automatic,
    phase_of,
    phase_texts,
    stage_of,
    stage_texts,
    timed_texts,
    unscorable_texts,
)
from capviewer.formats.edf.annotations import (
    REVIEW_TEXT,
    Annotation,
    in_one_vocabulary,
    read_annotations,
    review_texts,
    with_review_texts,
)
from capviewer.formats.edf.header import (
    PIECE_BYTES,
    EdfHeader,
    Signal,
    date_warnings,
    open_records,
    read_bytes,
    read_columns,
)
from capviewer.formats.edf.read import entry_of
from capviewer.formats.edf.samples import EdfSource
from capviewer.formats.edf.write import (
    Fields,
    Record,
    identity_fields,
    number_text,
    packed,
    packed_alone,
    record_onsets,
    signal_fields,
    write_edf,
)
from capviewer.formats.options import NO_OPTIONS
from capviewer.formats.output.anonymise import OWN_CAUSES, Identity, anonymous_record, list_of_notes
from capviewer.formats.stored_record import PART_LENGTH, RECORD_TEXT, has_record, record_texts
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import joined
from capviewer.signals.recording import Recording
from capviewer.wording import clean_text, counted

#: Every data record of a copy has room for the longest annotation. So the parts of the
#: scoring's record are kept to this share of a data record, down to this many characters.
_PART_SHARE, _SHORTEST_PART = 0.02, 32


def write_annotations(
    path: Path,
    scoring: Scoring,
    recording: Recording | None = None,
    leave_out: Identity | None = None,
    read_from: EdfHeader | None = None,
) -> list[str]:
    """Write an annotation-only file. Its start is the recording's, or else the scoring's.

    `read_from` is the header of the file that held the scoring. Returns warnings.
    """
    clock = recording if recording and recording.start else scoring
    source = recording.source if recording else None
    header = source.header if isinstance(source, EdfSource) else None
    zero = fraction_of(clock.start)
    texts = sorted([*timed_texts(scoring), *review_texts(scoring)], key=lambda text: text.onset_ms)
    annotations = in_one_vocabulary(annotations_of(texts, zero))
    start, dated, simulated = clock.start, clock.date_known, bool(recording and recording.simulated)
    if leave_out:
        annotations, notes = _without_identity(annotations, leave_out)
        fields, warnings = identity_fields(None, start, False, simulated), list_of_notes(notes)
    else:
        fields = identity_fields(header, start, dated, simulated, header or read_from)
        warnings = date_warnings(start, dated, header or read_from)
    slots, record_s = packed_alone(_finished(annotations, scoring, zero, leave_out), zero)
    write_edf(path, fields, slots, str(record_s))
    return warnings


def copy_suffix(recording: Recording) -> str | None:
    """What an annotated copy's name must end in, or None if no copy can be made."""
    if not isinstance(recording.source, EdfSource):
        return None
    return ".edf" if recording.source.header.width == 2 else ".bdf"


def write_annotated_copy(
    path: Path,
    scoring: Scoring,
    recording: Recording,
    leave_out: Identity | None = None,
    progress: Progress = silent,
    omitted: Sequence[Phase] = (),
) -> list[str]:
    """Copy the recording sample for sample, with its own annotations and the scoring's.

    `omitted` are the scoring's phases that are not to be written. Returns warnings.
    """
    source = copyable(path, recording)
    header, times = source.header, source.times
    # The header takes the whole seconds of the start, and the first stamp the rest.
    zero = times.zero % 1 + (times.zero % 1 < 0)
    own = [a._replace(onset=a.onset - times.zero + zero) for a in read_annotations(header)[0]]
    own, own_scoring = _without_record(own, zero)
    annotations, recorded, warnings = _merged(own, scoring, omitted, zero, recording.duration_ms)
    signals = [signal for signal in header.ordinary if signal.samples]
    described = [signal_fields(signal, header.width) for signal in signals]
    start, dated = recording.start or scoring.start, recording.date_known
    if leave_out:
        annotations, notes = _without_identity(annotations, leave_out)
        described = [_signal_without_identity(signal, leave_out) for signal in described]
        fields = identity_fields(None, start, False, recording.simulated)
        warnings += list_of_notes(notes)
    else:
        fields = identity_fields(header, start, dated, recording.simulated, header)
        warnings += date_warnings(start, dated, header)
    record_s = number_text(float(header.record_s))
    onsets = record_onsets(times.segments, Decimal(record_s), zero)
    described_by = recorded or own_scoring
    part_length = min(max(int(_PART_SHARE * header.record_bytes), _SHORTEST_PART), PART_LENGTH)
    annotations = _finished(annotations, described_by, zero, leave_out, part_length)
    slots = packed(annotations, onsets, header.width)
    records, has_gaps = _records(header, signals, progress), len(times.segments) > 1
    write_edf(path, fields, slots, record_s, described, records, header.width, has_gaps)
    progress(1.0, "Saving the copy")
    return warnings


def copyable(path: Path, recording: Recording) -> EdfSource:
    """The recording's EDF, if a copy of it can have this name."""
    if recording.problem:
        raise InputError(f"{recording.problem} Open it again before you copy it.")
    if not isinstance(recording.source, EdfSource):
        raise InputError(
            f"{path.name}: only an EDF or BDF recording can be copied with its samples unchanged. "
            "Export the annotations alone"
        )
    suffix = copy_suffix(recording)
    if path.suffix.lower() in (".edf", ".bdf") and path.suffix.lower() != suffix:
        raise InputError(
            f"{path.name}: a copy keeps the recording's format, so its name must end in {suffix}"
        )
    return recording.source


def _finished(
    annotations: Sequence[Annotation],
    scoring: Scoring,
    zero: Decimal,
    leave_out: Identity | None,
    part_length: int = PART_LENGTH,
) -> list[Annotation]:
    """Add the scoring's record, and clean the texts: other readers drop one with a line break."""
    if leave_out and has_record(scoring):
        scoring = replace(scoring, record=anonymous_record(scoring.record, leave_out))
    record = annotations_of(record_texts(scoring, part_length), zero)
    cleaned = (a._replace(text=clean_text(a.text)) for a in annotations)
    return sorted([*record, *cleaned], key=lambda annotation: annotation.onset)


def _without_record(own: Sequence[Annotation], zero: Decimal) -> tuple[list[Annotation], Scoring]:
    """A recording's annotations without an earlier export's record, and that export's scoring."""
    others = [annotation for annotation in own if not RECORD_TEXT.match(annotation.text)]
    if len(others) == len(own):
        return others, Scoring()
    return others, with_review_texts(collect([entry_of(a, zero) for a in own], NO_OPTIONS))


def _records(header: EdfHeader, signals: Sequence[Signal], progress: Progress) -> Iterator[Record]:
    """The samples of each data record. Small records are read many at a time, large in parts."""
    with open_records(header) as file:
        if header.record_bytes <= PIECE_BYTES:
            whole = range(header.records), range(header.record_bytes)
            for first, rows in read_columns(file, header, *whole):
                progress(first / header.records, "Copying the recording")
                for row in np.hstack([rows[:, signal.offset : signal.end] for signal in signals]):
                    yield (row.data,)
            return
        for record in range(header.records):
            progress(record / header.records, "Copying the recording")
            start = header.position(record)
            yield (
                read_bytes(file, header, start + offset, min(PIECE_BYTES, signal.end - offset))
                for signal in signals
                for offset in range(signal.offset, signal.end, PIECE_BYTES)
            )


# -- The annotations of an annotated copy: the recording's own, and what a scoring adds to them.


def fraction_of(start: datetime | None) -> Decimal:
    """The start's fraction of a second. It goes into the first time stamp, not the header."""
    return Decimal(start.microsecond if start else 0) / 1_000_000


def annotations_of(texts: Iterable[Event], zero: Decimal) -> list[Annotation]:
    return [
        Annotation(zero + Decimal(onset) / 1000, Decimal(end - onset) / 1000 or None, label)
        for onset, end, label in texts
    ]


def _merged(
    own: Sequence[Annotation],
    scoring: Scoring,
    omitted: Sequence[Phase],
    zero: Decimal,
    end_ms: int,
) -> tuple[list[Annotation], Scoring | None, list[str]]:
    """Merge a scoring into a recording's annotations.

    Returns them, the scoring to record (None if the phases stay the recording's), and warnings.
    Nothing of the recording's own is dropped or doubled. What the scoring contradicts stays under
    a text that no reader takes for a part of the scoring.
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
    recorded = None
    if scoring.phases or omitted or not reviewed:
        # A phase of the recording's own stays accepted while it waits for this reviewer.
        waiting = sum(phase.status is Status.PROPOSED for phase in scoring.phases)
        marked = sum(_status_of(entry_of(a, zero)) is Status.PROPOSED for a in ordered)
        recorded = scoring.leaving_out(max(waiting - marked, 0))
    return in_one_vocabulary(ordered, kept), recorded, warnings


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
    """Which events, unscorable stretches and remarks are replaced, and the texts to add."""
    held = [Event(entry.onset_ms, entry.end_ms, clean_text(entry.label)) for entry in entries]
    texts = (*scoring.events, *unscorable_texts(scoring), *review_texts(scoring))
    wanted = [text._replace(label=clean_text(text.label)) for text in texts]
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


# -- Leave the identity out of the annotations and the signal headers of an EDF+ file.

#: A filter's setting, as in ``HP:0.1Hz LP:75Hz N:50``.
_FILTER = re.compile(r"\b(?:HP|LP|N|Notch) ?: ?(?:[0-9]+(?:[.,][0-9]+)? ?(?:k?Hz|s)?|DC)\b", re.I)
_LONGEST_LABEL = 40
_OWN_CAUSES = {UNSCORABLE + cause for cause in OWN_CAUSES}


def _without_identity(
    annotations: Sequence[Annotation], identity: Identity
) -> tuple[list[Annotation], list[str]]:
    """Strike the identity from annotations. Also returns the texts that hold free text."""

    @cache
    def struck(text: str) -> str:
        fixed = len(text) - len(_free_text(text))
        return text[:fixed] + identity.struck_from(text[fixed:])

    kept = [annotation._replace(text=struck(annotation.text)) for annotation in annotations]
    return kept, [annotation.text for annotation in kept if _free_text(annotation.text).strip()]


def _free_text(text: str) -> str:
    """The text after a fixed label. Only that is struck, as a patient's code may be "N2"."""
    rest = text.removeprefix(REPLACED)
    if fixed := REVIEW_TEXT.match(rest):
        return rest[fixed.end() :]
    # A reader takes the text before a channel's name or a code for the whole label.
    label = re.split(r"@@|\|", rest)[0]
    if len(label) < _LONGEST_LABEL and (stage_of(label) or phase_of(label)):
        return rest[len(label) :]
    return "" if rest in _OWN_CAUSES else rest.removeprefix(UNSCORABLE)


def _signal_without_identity(fields: Fields, identity: Identity) -> Fields:
    """A signal's header without the identity. The transducer goes: it may hold a serial number."""
    return fields | {
        "label": identity.struck_from_label(fields["label"]),
        "unit": identity.struck_from_label(fields["unit"]),
        "transducer": "",
        "filters": " ".join(_FILTER.findall(fields["filters"])),
    }
