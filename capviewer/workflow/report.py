"""Gather what a report says, and write it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from capviewer.detect.plausibility import implausible_proposals
from capviewer.errors import EXPECTED_ERRORS, InputError
from capviewer.formats.output.anonymise import identity_of
from capviewer.formats.output.overwrite import REPORT, check_target, require_suffix, writing
from capviewer.report.content import Comment, ReportContent, comments_of
from capviewer.review.discussion import notes_of, open_flags
from capviewer.review.review import Review
from capviewer.scoring.parameters import completion_of, parameters_for
from capviewer.scoring.record import Completion
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording
from capviewer.system_libraries import require_qt
from capviewer.workflow.batch import propose
from capviewer.workflow.detection import DetectorChoice, quality_for
from capviewer.workflow.loaded_scoring import Loaded, NotScored
from capviewer.workflow.night import open_night
from capviewer.workflow.night_scorings import load_scoring, standing_scoring
from capviewer.workflow.parameters import LightsChoice, ParameterOptions, figures_of, with_lights
from capviewer.workflow.pseudonyms import Pseudonyms
from capviewer.workflow.review_inputs import STAGES
from capviewer.workflow.scorers import reviews_of
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions, read_for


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
    """The content of a report on this scoring. `review` is the one that it comes from, if any."""
    stages_from = "from the recording or beside it"
    if review:
        stages = review.state.settings.get(STAGES)
        unnamed = "those of its scorings" if review.is_consensus else "scored in capviewer"
        stages_from = Path(stages["path"]).name if stages else unnamed
    elif scoring.record.scorer or scoring.record.anonymised:
        stages_from = "those of the export"
    quality = quality_for(recording, scoring, review)
    return ReportContent(
        scoring,
        recording.path.name if recording.path else "",
        recording.duration_ms,
        recording.simulated,
        stages_from,
        _discussion(recording, review) if review else comments_of(scoring),
        quality.summary if quality else "",
        quality.warnings if quality else (),
    )


def _discussion(recording: Recording, review: Review) -> tuple[Comment, ...]:
    """A review's comments with colleagues' answers. A consensus has its scorers' comments too."""
    scoring, author = review.scoring(), review.header.reviewer
    own, notes = comments_of(scoring), notes_of(review)
    if review.is_blind or not (own or review.is_consensus):
        return own
    colleagues, _ = reviews_of(recording, review.header, but_for=author)
    theirs = [note for each in colleagues for note in notes_of(each.review)]
    unanswered = open_flags([*notes, *theirs])
    still_open = {note.onset_ms for note in unanswered if note.author == author}
    shown = [
        note
        for note in (*theirs, *(note for note in notes if note.to))
        if review.is_consensus or note.to.casefold() == author.casefold()
    ]
    comments = [
        comment._replace(is_open=False, text=comment.text or "A flag, since answered")
        if comment.is_open and comment.time_ms not in still_open
        else comment
        for comment in own
    ]
    comments += (
        Comment(n.onset_ms, "Answer" * bool(n.to), n.describe(), n in unanswered) for n in shown
    )
    return tuple(
        sorted(comments, key=lambda comment: (comment.time_ms, comment.subject == "Answer"))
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
    """The report of a recording's scoring, else of a new detection; and the files read."""
    try:
        loaded = _reported_scoring(path, stages, reading, reviewer)
    except NotScored:
        night = open_night(path, stages, reading, units)
        proposal = propose(night, DetectorChoice(channel=channel))
        recording, inputs = night.recording, night.files
        # What is said of the figures depends on the rules, which the report chooses later.
        warnings = tuple(proposal.input_warnings)
        scoring = replace(proposal.scoring, warnings=warnings, events=night.stages.scoring.events)
        content = content_of(recording, scoring, None)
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


def _reported_scoring(
    path: Path, stages: Path | None, reading: ImportOptions, reviewer: str | None
) -> Loaded:
    """The night's review or own A-phases; or a review's export, if that stands for the night."""
    with suppress(*EXPECTED_ERRORS):  # whatever matters is raised again below
        standing = standing_scoring(path, stages, reading, reviewer)
        record = standing.scoring.record
        is_reviewed = completion_of(standing.scoring) is not Completion.UNREVIEWED
        if standing.review or (record.fingerprint and is_reviewed):
            return standing
    return load_scoring(path, stages, reading, reviewer, with_events=True)


def write_report(
    path: Path, content: ReportContent, inputs: Iterable[Path], overwrite: bool = False
) -> None:
    require_qt(window=False)
    from capviewer.report.pdf import render_pdf

    inputs = list(inputs)
    unlikely = implausible_proposals(parameters_for(content.counted, content.rules))
    content = replace(content, warnings=(*content.warnings, *unlikely))
    if content.anonymise:
        content = _anonymised(content, inputs)
    with writing(path, REPORT, inputs, overwrite) as temporary:
        temporary.write_bytes(render_pdf(content))


def _anonymised(content: ReportContent, inputs: Iterable[Path]) -> ReportContent:
    """Leave out people's names, and the text of comments, which may hold anything."""
    identity, people = identity_of(None, content.scoring, inputs), Pseudonyms()

    def nameless(scoring: Scoring, name: str) -> Scoring:
        record = people.record(scoring.record)
        channel = identity.struck_from_label(record.proposals.channel)
        record = replace(record, proposals=record.proposals._replace(channel=channel))
        return replace(scoring, record=record, name=name)

    return replace(
        content,
        scoring=nameless(content.scoring, "This scoring"),
        reference=content.reference and nameless(content.reference, "The other scoring"),
        comments=tuple(c._replace(text=c.text and "(text left out)") for c in content.comments),
        signal=identity.struck_from_label(content.signal),
        warnings=tuple(map(identity.struck_from_label, content.warnings)),
    )
