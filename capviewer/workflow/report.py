"""Gather what a report says, and write it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats.output.anonymise import identity_of
from capviewer.formats.output.overwrite import REPORT, check_target, require_suffix, writing
from capviewer.report.content import ReportContent
from capviewer.review.review import Review
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording
from capviewer.system_libraries import require_qt
from capviewer.workflow.batch import propose
from capviewer.workflow.detection import DETECTOR, DetectorChoice, stored_choice
from capviewer.workflow.night import open_night
from capviewer.workflow.night_scorings import NotScored, load_scoring
from capviewer.workflow.parameters import LightsChoice, ParameterOptions, figures_of, with_lights
from capviewer.workflow.review_inputs import STAGES, STARTED_FROM
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, read_for

_UNKNOWN, _NOBODY = "unknown", "none: this is an unreviewed detection"


@dataclass(frozen=True)
class ReportOptions:
    rules: Rules
    lights: LightsChoice
    anonymise: bool
    overwrite: bool


def report_night(
    out: Path,
    path: Path,
    options: ReportOptions,
    stages: Path | None,
    reference: Path | None,
    reading: ImportOptions,
    reviewer: str | None,
    channel: str | None,
    units: Mapping[str, str],
) -> list[str]:
    """Write a recording's report, and return the warnings."""
    require_suffix(out, ".pdf")
    check_target(out, REPORT, overwrite=options.overwrite)
    content, inputs = gather_report(path, stages, reference, reading, reviewer, channel, units)
    scoring = with_lights(content.scoring, options.lights)
    content = replace(content, scoring=scoring, rules=options.rules, anonymise=options.anonymise)
    write_report(out, content, inputs, options.overwrite)
    return figures_of(scoring, ParameterOptions(options.rules))[1]


def content_of(recording: Recording, scoring: Scoring, review: Review | None) -> ReportContent:
    """The report of a review; without one, of a scoring whose making we do not know."""
    content = ReportContent(
        scoring,
        recording.path.name if recording.path else "",
        recording.duration_ms,
        recording.simulated,
        channel="unknown",
        detector="none: the phases are the recording's own annotations",
        reviewer=_UNKNOWN,
        stages_from="from the recording or beside it",
    )
    if review is None:
        return content
    settings, choice = review.state.settings, stored_choice(review.state)
    origins = [choice.describe()] if choice else []
    if choice:
        origins[0] += f" (capviewer {settings[DETECTOR]['version']})"
    if STARTED_FROM in settings:
        origins.append("the review started from another scoring")
    stages = settings.get(STAGES)
    return replace(
        content,
        channel=settings[DETECTOR].get("analysed", choice.channel) if choice else "none",
        detector="; ".join(origins) or "none",
        reviewer=", ".join(review.editors) or f"{review.header.reviewer} (no edits yet)",
        stages_from=Path(stages["path"]).name if stages else "scored in capviewer",
    )


def gather_report(
    path: Path,
    stages: Path | None = None,
    reference: Path | None = None,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
    channel: str | None = None,
    units: Mapping[str, str] | None = None,
) -> tuple[ReportContent, list[Path]]:
    """The report of a recording's review, else of a new detection; and the files that were read."""
    try:
        loaded = load_scoring(path, stages, reading, reviewer, with_events=True)
    except NotScored:
        night = open_night(path, stages, reading, units)
        proposal = propose(night, DetectorChoice(channel=channel))
        recording, inputs, analysis = night.recording, night.files, proposal.analysis
        # What is said of the figures depends on the rules, which the report chooses later.
        warnings = tuple(proposal.input_warnings)
        scoring = replace(proposal.scoring, warnings=warnings, events=night.stages.scoring.events)
        content = replace(
            content_of(recording, scoring, None),
            channel=analysis.detection.channel,
            detector=analysis.choice.describe(),
            reviewer=_NOBODY,
        )
        stages = night.stages.path
    else:
        if loaded.recording is None:
            raise InputError(f"{path.name} is a scoring. A report is made from the recording.")
        recording, inputs = loaded.recording, list(loaded.files)
        content = content_of(recording, loaded.scoring, loaded.review)
    if stages is not None:
        content = replace(content, stages_from=stages.name)
    if reference is not None:
        other = read_for(recording, reference, reading)
        if not other.phases:
            raise InputError(f"{reference.name} holds no A-phases")
        warnings = (*content.scoring.warnings, *other.warnings)
        content = replace(
            content, reference=other, scoring=replace(content.scoring, warnings=warnings)
        )
        inputs.append(reference)
    return content, inputs


def write_report(
    path: Path, content: ReportContent, inputs: Iterable[Path], overwrite: bool = False
) -> None:
    require_qt(window=False)
    from capviewer.report.pdf import render_pdf

    inputs = list(inputs)
    if content.anonymise:
        content = _anonymised(content, inputs)
    with writing(path, REPORT, inputs, overwrite) as temporary:
        temporary.write_bytes(render_pdf(content))


def _anonymised(content: ReportContent, inputs: Iterable[Path]) -> ReportContent:
    """Without the reviewer, the model's file name, or any name in the channel's label."""
    left_out = content.named("")
    return replace(
        content,
        channel=identity_of(None, content.scoring, inputs).struck_from_label(content.channel),
        detector=re.sub("(?<=, model ).*(?=, sensitivity )", left_out, content.detector),
        reviewer=content.reviewer if content.reviewer in (_UNKNOWN, _NOBODY) else left_out,
    )
