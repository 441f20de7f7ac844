"""Propose the A-phases of one night or of many, and sum them up in one table."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from capviewer.detect.inputs import EDITION
from capviewer.errors import InputError, describe_any
from capviewer.formats.mne_io import stem_of
from capviewer.formats.output.anonymise import identity_of
from capviewer.formats.output.overwrite import check_target, require_suffix, table_of, writing
from capviewer.formats.output.tables import write_table
from capviewer.formats.sidecars import find_stage_files
from capviewer.progress import Progress, silent
from capviewer.scoring.parameters import CapParameters, parameters_for
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring
from capviewer.workflow.detection import (
    NO_STAGES,
    Analysis,
    DetectorChoice,
    automatic_stages,
    run_detector,
)
from capviewer.workflow.export import ExportOptions, check_export, write_scoring
from capviewer.workflow.night import Night, open_night
from capviewer.workflow.night_files import STAGES_OF_ONE_NIGHT, digest_of, recordings_in
from capviewer.workflow.pseudonyms import night_code
from capviewer.workflow.receipts import Receipt, digest, place_of, read_receipt, save_receipt
from capviewer.workflow.review_inputs import stage_check, time_zero
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions

_FIGURES = (
    "rules", "phases", "unreviewed", "a1_scored", "a2_scored", "a3_scored", "nrem_s", "sequences",
    "cycles", "cap_time_s", "cap_rate_pct",
)  # fmt: skip
#: Columns are only ever added at the end, where they move no other.
_LATER_FIGURES = ("unscorable_s",)
SUMMARY_COLUMNS = (
    "recording", "status", "channel", "method", *_FIGURES, "output", "message", *_LATER_FIGURES,
    "signal_grade", "signal_usable_pct", "signal_quality", "night_code",
)  # fmt: skip
_SUMMARY = table_of(SUMMARY_COLUMNS)
_TEXTS = ("message", "signal_quality")
_MADE_AGAIN = "Its proposals were those of an earlier release's detector, and have been made again."


@dataclass(frozen=True)
class Job:
    """What is done to each night."""

    choice: DetectorChoice
    stages: Path | None = None
    reading: ImportOptions = AS_WRITTEN
    units: Mapping[str, str] = field(default_factory=dict)
    rules: Rules = Rules.PARMA
    #: Stage a night that has no hypnogram with the optional classifier.
    auto_stage: bool = False
    #: Replace reviewed phases, or whatever else is no earlier output.
    overwrite: bool = False
    #: Leave the patient's identity out of the files' content, and name nights by their codes.
    anonymise: bool = False


@dataclass(frozen=True)
class BatchRow:
    """One night's row of the summary."""

    recording: Path
    row: dict[str, Any]
    warnings: Sequence[str] = ()
    skipped: bool = False

    @property
    def failed(self) -> bool:
        return bool(self.row["status"] == "failed")


def detect_night(path: Path, out: Path, job: Job, progress: Progress = silent) -> BatchRow:
    """Write one night's proposals to `out`."""
    require_suffix(out, ".csv", ".edf")
    night = open_night(path, job.stages, job.reading, job.units)
    inputs = [*night.files, *filter(None, [job.choice.model_file])]
    options = ExportOptions(rules=job.rules, overwrite=job.overwrite, anonymise=job.anonymise)
    check_export(out, Scoring(), night.recording, options, inputs)
    found = propose(night, job.choice, job.rules, job.auto_stage, progress)
    written = write_scoring(out, found.scoring, night.recording, options, inputs)
    warnings, figures = [*found.warnings, *written.warnings], found.parameters.to_json()
    quality = found.analysis.quality
    row = {
        "recording": path.name,
        "status": "ok",
        "channel": found.analysis.detection.channel,
        "method": found.analysis.choice.method,
        **{name: figures[name] for name in (*_FIGURES, *_LATER_FIGURES)},
        "output": out.name,
        "message": " ".join(warnings),
        "signal_grade": quality.grade.value,
        "signal_usable_pct": quality.usable_pct,
        "signal_quality": quality.summary,
        "night_code": night_code(found.scoring.record.fingerprint, path),
    }
    return BatchRow(path, row, warnings)


def detect_cohort(
    given: Sequence[Path], out: Path, job: Job, progress: Progress = silent
) -> tuple[Path, list[BatchRow]]:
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
    outcomes: dict[Path, BatchRow] = {}
    for outcome in _as_they_come(paths, summary.parent, job):
        outcomes[outcome.recording] = outcome
        progress(len(outcomes) / len(paths), f"{len(outcomes)} of {len(paths)} nights")
    shown = [outcomes[path].row for path in paths]
    if job.anonymise:
        shown = sorted(map(_anonymised, shown, paths), key=lambda row: row["recording"])
    rows = [[_cell(row.get(name)) for name in SUMMARY_COLUMNS] for row in shown]
    with writing(summary, _SUMMARY, inputs, job.overwrite) as temporary:
        write_table(temporary, SUMMARY_COLUMNS, rows)
    return summary, [outcomes[path] for path in paths]


def _cell(value: Any) -> Any:
    return round(value, 2) if isinstance(value, float) else value


def _as_they_come(paths: Sequence[Path], folder: Path, job: Job) -> Iterator[BatchRow]:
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
    """Name each night's output, as ``n1.cap.csv``. Namesakes get their folder, then a number."""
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


def _attempt(path: Path, out: Path, job: Job) -> BatchRow:
    try:
        made_from, earlier = _made_from(path, job), read_receipt(out)
        # The batch's own untouched output follows its recording, even if that was replaced.
        is_ours = earlier is not None and earlier.recording == place_of(path)
        outcome = detect_night(path, out, replace(job, overwrite=job.overwrite or is_ours))
        save_receipt(out, Receipt(place_of(path), made_from, outcome.row, outcome.warnings))
    except Exception as error:  # whatever one night does, the others go on
        message = describe_any(error)
        row = {"recording": path.name, "status": "failed", "message": message}
        return BatchRow(path, row | {"night_code": night_code("", path)})
    if earlier and earlier.edition != EDITION:
        return replace(outcome, warnings=[*outcome.warnings, _MADE_AGAIN])
    return outcome


def _finished(path: Path, out: Path, job: Job) -> BatchRow | None:
    """The earlier outcome, if neither the output nor what it was made from has changed."""
    with suppress(OSError):
        if (receipt := read_receipt(out)) and receipt.made_from == _made_from(path, job):
            return BatchRow(path, receipt.row, receipt.warnings, skipped=True)
    return None


def _made_from(path: Path, job: Job) -> str:
    """A digest that changes whenever the result could: with a setting, a file or the release."""
    files = [path, *([job.stages] if job.stages else find_stage_files(path))]
    files += filter(None, [job.choice.model_file])
    settings = [job.choice.to_json(), job.reading.to_json(), job.units, job.rules, job.auto_stage]
    return digest([digest_of(files), EDITION, job.anonymise, *settings])


def _anonymised(row: dict[str, Any], path: Path) -> dict[str, Any]:
    """A row under its night's code, without the texts that may hold a name."""
    channel = row.get("channel") and identity_of(None, Scoring(), [path]).struck_from_label(
        row["channel"]
    )
    texts = {name: "Left out, as it may hold names." for name in _TEXTS if row.get(name)}
    return row | texts | {"recording": row["night_code"], "channel": channel, "output": None}


@dataclass(frozen=True)
class NightProposals:
    """One night's proposals, with their figures and warnings."""

    analysis: Analysis
    scoring: Scoring
    parameters: CapParameters
    #: About the recording, the stages and the detector.
    input_warnings: list[str]

    @property
    def warnings(self) -> list[str]:
        """The warnings about the inputs, and those about the figures."""
        return [*self.input_warnings, *self.parameters.warnings]


def propose(
    night: Night,
    choice: DetectorChoice,
    rules: Rules = Rules.PARMA,
    auto_stage: bool = False,
    progress: Progress = silent,
) -> NightProposals:
    """Propose a night's A-phases, and check that its stages fit its EEG.

    With `auto_stage`, a night that has no stages is staged by the optional classifier.
    """
    hypnogram, warnings = night.hypnogram, night.warnings
    if hypnogram is None and auto_stage:
        hypnogram = automatic_stages(night.recording, choice.channel)
        warnings.append("The stages are automatic.")
    if hypnogram is None:
        warnings.append(NO_STAGES)
    analysis = run_detector(night.recording, hypnogram, choice, progress, for_display=False)
    check, given = stage_check(analysis.source, hypnogram), night.stages.given
    zero_ms = None
    if check.shift_ms is not None and given is not None:
        zero_ms = time_zero(night.recording, given, night.stages.reading)
    scoring = analysis.scoring()
    parameters = parameters_for(scoring, rules)
    warnings += [*check.warnings(zero_ms), *analysis.warnings]
    return NightProposals(analysis, scoring, parameters, list(dict.fromkeys(warnings)))
