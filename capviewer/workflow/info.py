"""Describe what a file holds, for ``capviewer info``."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from capviewer.errors import InputError
from capviewer.formats.registry import is_recording
from capviewer.formats.stored_record import has_record
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.parameters import completion_of
from capviewer.scoring.phases import Subtype, live
from capviewer.scoring.scoring import Scoring
from capviewer.signals.derivations import detection_candidates, detection_derivation
from capviewer.signals.recording import Recording
from capviewer.workflow.night import Stages, load_stages, open_recording, recording_warnings
from capviewer.workflow.night_scorings import load_scoring
from capviewer.workflow.scoring_files import ImportOptions, read_any, read_for
from capviewer.workflow.signal_check import signal_quality


def describe_file(
    path: Path,
    stages: Path | None,
    reading: ImportOptions,
    channel: str | None = None,
    units: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    if is_recording(path):
        recording = open_recording(path, units)
        return _of_recording(recording, path, stages, reading, channel)
    if path.suffix.lower() == ".h5":
        from capviewer.detect.training.model_file import describe_model

        return {"kind": "model", "model": describe_model(path), "warnings": []}
    scoring = load_scoring(path, stages, reading).scoring if stages else read_any(path, reading)
    return _of_scoring(scoring, scoring.hypnogram)


def _of_recording(
    recording: Recording,
    path: Path,
    stages: Path | None,
    reading: ImportOptions,
    channel: str | None,
) -> dict[str, Any]:
    warnings = recording_warnings(recording)
    own, found = Scoring(), Stages(Scoring())
    try:
        own = read_for(recording, path, reading)
        found = load_stages(recording, stages, reading)
    except InputError as error:
        if stages is not None:
            raise
        warnings.append(str(error))  # the recording itself can still be described
    first = (
        detection_derivation(recording, channel)
        if channel or detection_candidates(recording)
        else None
    )
    quality = None
    try:
        quality = signal_quality(recording, found.scoring.hypnogram, channel)
    except InputError as error:
        warnings.append(f"The signal could not be checked: {error}")
    warnings += quality.warnings if quality else ()
    return _of_scoring(own, found.scoring.hypnogram) | {
        "kind": "simulated recording" if recording.simulated else "recording",
        "duration_s": recording.duration_ms / 1000,
        "start": _start(recording),
        "channels": [
            {"label": c.label, "rate_hz": c.rate_hz, "unit": c.unit, "problem": c.problem}
            for c in recording.channels
        ],
        "gaps": [[start / 1000, end / 1000] for start, end in recording.gaps_ms],
        "detection_channel": quality.channel if quality else first and first.name,
        "signal": quality and quality.to_json(),
        "stages_from": found.path and found.path.name,
        "warnings": list(dict.fromkeys([*warnings, *own.warnings, *found.scoring.warnings])),
    }


def _of_scoring(scoring: Scoring, hypnogram: Hypnogram | None) -> dict[str, Any]:
    stages = hypnogram or Hypnogram(())
    ends = [stages.end_ms, *(p.end_ms for p in scoring.phases), *(e.end_ms for e in scoring.events)]
    subtypes = Counter(phase.subtype for phase in live(scoring.phases))
    return {
        "kind": "scoring",
        "duration_s": max(ends) / 1000,
        "start": _start(scoring),
        "channels": [],
        "gaps": [],
        "annotations": scoring.annotation_count,
        "stage_s": {stage.value: ms / 1000 for stage, ms in stages.stage_ms.items()},
        "phases": {subtype.value: subtypes[subtype] for subtype in Subtype},
        "events": dict(Counter(event.label for event in scoring.events).most_common()),
        "state": completion_of(scoring).value if scoring.phases else None,
        "record": scoring.record.to_json() if has_record(scoring) else None,
        "warnings": list(scoring.warnings),
    }


def _start(timed: Recording | Scoring) -> str | None:
    if timed.start is None:
        return None
    return (timed.start if timed.date_known else timed.start.time()).isoformat()
