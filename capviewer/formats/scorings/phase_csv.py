"""Our CSV of A-phases, one row each. It is read back as any other table."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from capviewer.formats.annotations.labels import AUTOMATIC
from capviewer.formats.options import seconds_text
from capviewer.formats.output.anonymise import Identity, list_of_notes
from capviewer.formats.output.tables import Verbatim, write_table
from capviewer.scoring.phases import Phase
from capviewer.scoring.rules import Rules, Sequences, find_sequences
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import joined
from capviewer.wording import counted

_RELEASE_1 = (
    "onset_s", "duration_s", "subtype", "status", "confidence", "stage", "clock_time", "sequence",
)  # fmt: skip
COLUMNS = (*_RELEASE_1, "in_bulk", "comment", "flag")
#: The headers by which a table is known as an export of ours.
LAYOUTS = (COLUMNS, _RELEASE_1)


def write_phase_csv(
    path: Path, scoring: Scoring, rules: Rules = Rules.PARMA, leave_out: Identity | None = None
) -> list[str]:
    """Returns warnings: of what a table of phases cannot hold, and of the comments kept."""
    phases, warnings = sorted(scoring.phases), left_out_of_csv(scoring)
    if leave_out:
        phases = [replace(p, comment=leave_out.struck_from(p.comment)) for p in phases]
        warnings += list_of_notes(phase.comment for phase in phases if phase.comment)
    sequences = find_sequences(scoring.phases, scoring.hypnogram, rules)
    write_table(path, COLUMNS, (_row(phase, scoring, sequences) for phase in phases))
    return warnings


def left_out_of_csv(scoring: Scoring) -> list[str]:
    warnings = []
    if spans := joined((event.onset_ms, event.end_ms) for event in scoring.unscorable):
        minutes = sum(end - start for start, end in spans) / 60_000
        warnings.append(
            f"A CSV cannot hold the unscorable stretches ({minutes:.1f} min in all), so a CAP "
            "rate computed from it may differ. An EDF+ export holds them."
        )
    if scoring.remarks:
        warnings.append(
            "A CSV has rows for phases only, and leaves out the comments and flags at "
            f"{counted(len(scoring.remarks), 'other time')}. An EDF+ export holds them."
        )
    return warnings


def _row(phase: Phase, scoring: Scoring, sequences: Sequences) -> tuple[object, ...]:
    stage = clock = None
    if hypnogram := scoring.hypnogram:
        stage = hypnogram.stage_at(phase.onset_ms) + (AUTOMATIC if hypnogram.automatic else "")
    if scoring.start:
        # Whole seconds: Excel saves a time with a fraction without its hour.
        clock = f"{scoring.start + timedelta(milliseconds=phase.onset_ms):%H:%M:%S}"
    return (
        Verbatim(seconds_text(phase.onset_ms)),
        Verbatim(seconds_text(phase.duration_ms)),
        phase.subtype,
        phase.status,
        None if phase.confidence is None else round(phase.confidence, 3),
        stage,
        clock,
        sequences.number_at(phase.onset_ms) if phase.is_live else None,
        int(phase.in_bulk),
        phase.comment,
        int(phase.flagged),
    )
