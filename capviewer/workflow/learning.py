"""Learn a scorer model from the stretches of a night that a scorer went through, and save it."""

from pathlib import Path

from capviewer.detect.adaptation.learn import AdaptationResult, learn
from capviewer.detect.interface import Tuning
from capviewer.formats.output.overwrite import MODEL, check_target, require_suffix
from capviewer.scoring.spans import Span
from capviewer.workflow.detecting import DetectorChoice, run_detector
from capviewer.workflow.night import Given, Night
from capviewer.workflow.reading import Reading
from capviewer.workflow.scorings import load_scoring_onto


def learn_from(
    night: Night,
    scoring: Given,
    seen: list[Span],
    out: Path,
    reading: Reading,
    reviewer: str | None,
    channel: str | None,
    overwrite: bool,
) -> tuple[AdaptationResult, list[str]]:
    """What was learnt, and the warnings. `reading` is that of `scoring`."""
    require_suffix(out, ".h5")
    scored = load_scoring_onto(night.recording, scoring, reading, reviewer)
    files = [*night.files, *([scoring] if isinstance(scoring, Path) else [])]
    check_target(out, MODEL, files, overwrite)
    default = run_detector(night.recording, night.hypnogram, DetectorChoice(channel=channel))
    lesson = learn(default.source, scored.phases, seen, default.detection, Tuning())
    lesson.save(out, files, overwrite)
    return lesson, [*night.warnings, *scored.warnings]
