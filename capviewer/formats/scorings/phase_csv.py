"""Our CSV of A-phases, one row each. It is read back as any other table."""

from datetime import timedelta
from pathlib import Path

from capviewer.formats.annotations.labels import AUTOMATIC
from capviewer.formats.companion import STATE_COLUMN
from capviewer.formats.options import seconds_text
from capviewer.formats.output.tables import Verbatim, write_table
from capviewer.scoring.phases import Phase
from capviewer.scoring.record import Completion
from capviewer.scoring.rules import Rules, Sequences, find_sequences
from capviewer.scoring.scoring import Scoring

_RELEASE_1 = (
    "onset_s", "duration_s", "subtype", "status", "confidence", "stage", "clock_time", "sequence",
)  # fmt: skip
COLUMNS = (*_RELEASE_1, "in_bulk", "comment", "flag")
#: The headers by which a table is known as an export of ours.
LAYOUTS = ((*COLUMNS, STATE_COLUMN), COLUMNS, _RELEASE_1)


def write_phase_csv(
    path: Path, scoring: Scoring, rules: Rules = Rules.PARMA, state: Completion | None = None
) -> None:
    """Write a row for each phase. The `state` of its review, if given, makes a last column."""
    sequences = find_sequences(scoring.phases, scoring.hypnogram, rules)
    header, last = ((*COLUMNS, STATE_COLUMN), [state]) if state else (COLUMNS, [])
    rows = ((*_row(phase, scoring, sequences), *last) for phase in sorted(scoring.phases))
    write_table(path, header, rows)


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
