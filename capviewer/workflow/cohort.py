"""Detect on many nights at once, and sum them up in one table."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from capviewer.errors import InputError, describe_any
from capviewer.formats.mne_io import stem_of
from capviewer.formats.output.overwrite import check_target, require_suffix, table_of, writing
from capviewer.formats.output.tables import write_table
from capviewer.formats.sidecars import find_stage_files
from capviewer.progress import Progress, silent
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring
from capviewer.workflow.detecting import DetectorChoice
from capviewer.workflow.exporting import ExportOptions, check_export, write_scoring
from capviewer.workflow.listing import STAGES_OF_ONE_NIGHT, recordings_in
from capviewer.workflow.night import open_night
from capviewer.workflow.proposing import propose
from capviewer.workflow.reading import AS_WRITTEN, Reading
from capviewer.workflow.receipts import Receipt, digest_of_inputs, read_receipt, save_receipt

_FIGURES = (
    "rules", "phases", "unreviewed", "a1_scored", "a2_scored", "a3_scored", "nrem_s", "sequences",
    "cycles", "cap_time_s", "cap_rate_pct",
)  # fmt: skip
#: Columns are only ever added at the end, where they move no other.
_LATER_FIGURES = ("unscorable_s",)
SUMMARY_COLUMNS = (
    "recording", "status", "channel", "method", *_FIGURES, "output", "message", *_LATER_FIGURES,
)  # fmt: skip
_SUMMARY = table_of(SUMMARY_COLUMNS)


@dataclass(frozen=True)
class Job:
    """What is done to each night."""

    choice: DetectorChoice
    stages: Path | None = None
    reading: Reading = AS_WRITTEN
    units: Mapping[str, str] = field(default_factory=dict)
    rules: Rules = Rules.PARMA
    #: Stage a night that has no hypnogram with the optional classifier.
    auto_stage: bool = False
    #: Replace reviewed phases, or whatever else is no earlier output.
    overwrite: bool = False


@dataclass(frozen=True)
class Outcome:
    """One night's row of the summary."""

    recording: Path
    row: dict[str, Any]
    warnings: Sequence[str] = ()
    skipped: bool = False

    @property
    def failed(self) -> bool:
        return bool(self.row["status"] == "failed")


def detect_night(path: Path, out: Path, job: Job, progress: Progress = silent) -> Outcome:
    require_suffix(out, ".csv", ".edf")
    night = open_night(path, job.stages, job.reading, job.units)
    inputs = [*night.files, *filter(None, [job.choice.model_file])]
    options = ExportOptions(rules=job.rules, overwrite=job.overwrite)
    check_export(out, Scoring(), night.recording, options, inputs)
    found = propose(night, job.choice, job.rules, job.auto_stage, progress)
    written = write_scoring(out, found.scoring, night.recording, options, inputs)
    warnings, figures = [*found.warnings, *written.warnings], found.parameters.to_json()
    row = {
        "recording": path.name,
        "status": "ok",
        "channel": found.analysis.detection.channel,
        "method": found.analysis.choice.method,
        **{name: figures[name] for name in (*_FIGURES, *_LATER_FIGURES)},
        "output": out.name,
        "message": " ".join(warnings),
    }
    return Outcome(path, row, warnings)


def detect_cohort(
    given: Sequence[Path], out: Path, job: Job, progress: Progress = silent
) -> tuple[Path, list[Outcome]]:
    """Detect on these recordings and folders. Returns the summary's file, and its rows.

    `out` is that file or its folder. Each night's proposals go beside it, unless they are finished.
    """
    listed = [p for path in given for p in (recordings_in(path) if path.is_dir() else [path])]
    paths = list({path.resolve(): path for path in listed}.values())
    if not paths:
        raise InputError(f"there is no recording in {', '.join(map(str, given))}")
    if job.stages and len(paths) > 1:
        raise InputError(STAGES_OF_ONE_NIGHT)
    summary = out if out.suffix.lower() == ".csv" and not out.is_dir() else out / "summary.csv"
    summary.parent.mkdir(parents=True, exist_ok=True)
    inputs = [*paths, *([job.stages] if job.stages else [])]
    check_target(summary, _SUMMARY, inputs, job.overwrite)
    outcomes: dict[Path, Outcome] = {}
    for outcome in _as_they_come(paths, summary.parent, job):
        outcomes[outcome.recording] = outcome
        progress(len(outcomes) / len(paths), f"{len(outcomes)} of {len(paths)} nights")
    rows = [[_cell(outcomes[path].row.get(name)) for name in SUMMARY_COLUMNS] for path in paths]
    with writing(summary, _SUMMARY, inputs, job.overwrite) as temporary:
        write_table(temporary, SUMMARY_COLUMNS, rows)
    return summary, [outcomes[path] for path in paths]


def _cell(value: Any) -> Any:
    return round(value, 2) if isinstance(value, float) else value


def _as_they_come(paths: Sequence[Path], folder: Path, job: Job) -> Iterator[Outcome]:
    from joblib import Parallel, delayed

    waiting = []
    for path, out in zip(paths, _outputs(paths, folder), strict=True):
        if finished := _finished(path, out, job):
            yield finished
        else:
            waiting.append(delayed(_attempt)(path, out, job))
    jobs = -1 if len(waiting) > 1 else 1
    # A bundle has no Python for joblib to start. Threads do nearly as well, as numpy lets them.
    backend = "threading" if getattr(sys, "frozen", False) else "loky"
    yield from Parallel(jobs, backend, return_as="generator_unordered")(waiting)


def _outputs(paths: Sequence[Path], folder: Path) -> list[Path]:
    """``n1.cap.csv``; nights of one name are told apart by their folder, then by a number."""
    stems = Counter(stem_of(path).casefold() for path in paths)
    taken: Counter[str] = Counter()
    outputs = []
    for path in paths:
        name = stem_of(path)
        if stems[name.casefold()] > 1:
            name = f"{path.resolve().parent.name}-{name}"
        taken[name.casefold()] += 1
        number = taken[name.casefold()]
        outputs.append(folder / f"{name}{f'-{number}' if number > 1 else ''}.cap.csv")
    return outputs


def _attempt(path: Path, out: Path, job: Job) -> Outcome:
    try:
        made_from = _made_from(path, job)
        outcome = detect_night(path, out, job)
        save_receipt(out, Receipt(made_from, outcome.row, outcome.warnings))
    except Exception as error:  # whatever one night does, the others go on
        message = describe_any(error)
        return Outcome(path, {"recording": path.name, "status": "failed", "message": message})
    return outcome


def _finished(path: Path, out: Path, job: Job) -> Outcome | None:
    """The earlier outcome, if neither the output nor what it was made from has changed."""
    with suppress(OSError):
        if (receipt := read_receipt(out)) and receipt.made_from == _made_from(path, job):
            return Outcome(path, receipt.row, receipt.warnings, skipped=True)
    return None


def _made_from(path: Path, job: Job) -> str:
    """Changes whenever the result could: with a setting, a file or the release."""
    files = [path, *([job.stages] if job.stages else find_stage_files(path))]
    files += filter(None, [job.choice.model_file])
    settings = [job.choice.to_json(), job.reading.to_json(), job.units, job.rules, job.auto_stage]
    return digest_of_inputs(files, settings)
