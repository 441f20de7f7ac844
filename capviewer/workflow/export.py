"""Write a scoring as CSV, as EDF+, for Luna, or into a copy of its recording."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from capviewer.drawing.chart import Chart
from capviewer.errors import InputError
from capviewer.formats.alignment import RoughlyClocked
from capviewer.formats.companion import INCOMPLETE, companion_path, write_companion
from capviewer.formats.edf.export import copyable, write_annotated_copy, write_annotations
from capviewer.formats.edf.header import header_if_edf
from capviewer.formats.output.anonymise import (
    Identity,
    anonymous_scoring,
    identity_of,
    list_of_notes,
)
from capviewer.formats.output.overwrite import (
    COMPANION,
    IMAGE,
    REPORT,
    Content,
    Output,
    check_target,
    identify,
    require_suffix,
    writing,
)
from capviewer.formats.registry import read_scoring
from capviewer.formats.scorings.luna import write_annot
from capviewer.formats.scorings.phase_csv import write_phase_csv
from capviewer.formats.sidecars import find_stage_files
from capviewer.progress import Progress, silent
from capviewer.report.tables import basis_sentences
from capviewer.review.provenance import night_fingerprint
from capviewer.review.recovery import is_journal, phases_ever_held, read_review
from capviewer.review.review import Review
from capviewer.scoring.event_labels import kind_of, scored_lights
from capviewer.scoring.parameters import completion_of, parameters_for
from capviewer.scoring.phases import Phase, Status
from capviewer.scoring.record import Completion
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Event, Scoring
from capviewer.signals.recording import Recording
from capviewer.system_libraries import require_qt
from capviewer.wording import counted
from capviewer.workflow.loaded_scoring import NotScored, load_beside
from capviewer.workflow.night import Given, open_recording
from capviewer.workflow.night_scorings import load_scoring
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions

#: The suffixes of the exports that hold only annotations. The tables among them get a companion.
_TABLES = (".csv", ".annot")
_SUFFIXES = (".csv", ".edf", ".annot")


@dataclass(frozen=True)
class ExportOptions:
    """The user's choices of what an export holds."""

    with_signals: bool = False
    accepted_only: bool = False
    include_rejected: bool = False
    anonymise: bool = False
    #: The rule set that numbers the sequences in a CSV.
    rules: Rules = Rules.PARMA
    #: Replace a file that is no earlier export. A recording or a review is never replaced.
    overwrite: bool = False

    @property
    def statuses(self) -> list[Status]:
        """The statuses of the phases that are written."""
        optional = {Status.PROPOSED: not self.accepted_only, Status.REJECTED: self.include_rejected}
        return [status for status in Status if optional.get(status, True)]


class Exported(NamedTuple):
    """What an export wrote."""

    phases: int
    #: What the file leaves out or holds that its reader would not expect.
    warnings: list[str]


def export_file(
    path: Path,
    source: Given,
    options: ExportOptions,
    stages: Given | None = None,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
    progress: Progress = silent,
    phases: Given | None = None,
) -> Exported:
    """Export a scoring or a recording's review, and say how far it is from a complete one.

    With `phases`, the source is a recording, and that scoring takes the place of its review.
    """
    if phases is None:
        try:
            loaded = load_scoring(source, stages, reading, reviewer, True, options.with_signals)
        except NotScored as error:
            raise NotScored(f"{error} Name that or any other scoring with --phases FILE.") from None
    else:
        loaded = load_beside(open_recording(source), phases, reading, stages)
    scoring = loaded.scoring
    written = write_scoring(path, scoring, loaded.recording, options, loaded.files, progress)
    warnings = [*basis_warnings(scoring, options.rules), *written.warnings]
    if waiting := sum(phase.status is Status.PROPOSED for phase in scoring.phases):
        fate = "left out" if options.accepted_only else "included, and marked as such"
        warnings.insert(0, f"{counted(waiting, 'unreviewed phase')}: {fate}.")
    return Exported(written.phases, [*scoring.warnings, *warnings])


def write_scoring(
    path: Path,
    scoring: Scoring,
    recording: Recording | None,
    options: ExportOptions,
    inputs: Iterable[Path],
    progress: Progress = silent,
) -> Exported:
    """Write the format that the name asks for. `inputs` are the files that were read."""
    inputs, scoring = list(inputs), _naming_its_night(scoring, recording, options)
    output = _output(path, scoring, recording, options, inputs)
    chosen = scoring.keeping(*options.statuses)
    omitted = [phase for phase in scoring.phases if phase.status not in options.statuses]
    identity = _identity(scoring, recording, inputs) if options.anonymise else None
    if identity and (scoring.record.scorer or path.suffix.lower() in _TABLES):
        # The night's other notes bear on no figure, and may name people whom we cannot recognise.
        chosen = replace(chosen, events=tuple(filter(_bears_on_figures, chosen.events)))
    protected = _protected(path, recording, inputs)
    if path.suffix.lower() in _TABLES:
        warnings = _write_table(path, output, chosen, options, identity, protected)
    else:
        with writing(path, output, protected, options.overwrite) as file:
            if recording and options.with_signals:
                warnings = write_annotated_copy(
                    file, chosen, recording, identity, progress, omitted
                )
            else:
                header = header_if_edf(inputs[0]) if inputs else None
                warnings = write_annotations(file, chosen, recording, identity, header)
    if unsaid := sum(bool(phase.comment or phase.flagged) for phase in omitted):
        warnings.insert(0, f"Left out with {counted(unsaid, 'phase')}: a comment or a flag.")
    if identity and identity.struck_from(path.stem) != path.stem:
        warnings.insert(0, f"The file's name, {path.name}, may identify the patient.")
    return Exported(len(chosen.phases), warnings)


def check_export(
    path: Path,
    scoring: Scoring,
    recording: Recording | None,
    options: ExportOptions,
    inputs: Sequence[Path],
) -> None:
    """Raise now what `write_scoring` would raise for this name."""
    output = _output(
        path, _naming_its_night(scoring, recording, options), recording, options, inputs
    )
    check_target(path, output, _protected(path, recording, inputs), options.overwrite)
    if path.suffix.lower() in _TABLES:
        check_target(companion_path(path), COMPANION, inputs, options.overwrite)


def basis_warnings(scoring: Scoring, rules: Rules) -> list[str]:
    """What the figures of an export will rest on, such as how much NREM is unseen."""
    parameters = parameters_for(scoring, rules)
    # The first sentence counts the unreviewed phases, whose fate the export decides.
    return [*basis_sentences(parameters)[1:], *parameters.warnings]


def _naming_its_night(
    scoring: Scoring, recording: Recording | None, options: ExportOptions
) -> Scoring:
    """The scoring with the recording's name and fingerprint. A copy needs neither."""
    if recording is None or options.with_signals:
        return scoring
    record = scoring.record
    if not record.fingerprint:
        recorded = 0, recording.duration_ms
        record = replace(record, fingerprint=night_fingerprint(recording), recorded=recorded)
    name = recording.path.name if recording.path else record.night_name
    return replace(scoring, record=replace(record, night_name=name))


def _bears_on_figures(event: Event) -> bool:
    return bool(kind_of(event.label) or scored_lights([event]))


def _write_table(
    path: Path,
    output: Output,
    scoring: Scoring,
    options: ExportOptions,
    identity: Identity | None,
    inputs: Sequence[Path],
) -> list[str]:
    """Write a CSV or a Luna file, and its companion. Neither gets its name until both are whole."""
    warnings = []
    if identity:
        scoring, notes = anonymous_scoring(scoring, identity)
        warnings = list_of_notes(notes)
    state, is_csv = completion_of(scoring), path.suffix.lower() == ".csv"
    with (
        writing(companion_path(path), COMPANION, inputs, options.overwrite) as companion,
        writing(path, output, inputs, options.overwrite) as table,
    ):
        write_companion(companion, scoring, with_phase_notes=not is_csv)
        if is_csv:
            write_phase_csv(table, scoring, options.rules, state)
        else:
            warnings += _write_for_luna(table, scoring, state)
    return warnings


def _write_for_luna(path: Path, scoring: Scoring, state: Completion) -> list[str]:
    marker = () if state is Completion.COMPLETE else (INCOMPLETE,)
    warnings = write_annot(path, replace(scoring, events=(*scoring.events, *marker)))
    if scoring.start and not (scoring.record.recorded or isinstance(scoring, RoughlyClocked)):
        warnings.append(
            f"Its times count from {scoring.start:%H:%M:%S}, and Luna counts from the recording's "
            "start. If that is another time, name the recording, and give the scoring with "
            "--phases FILE."
        )
    return warnings


def _identity(scoring: Scoring, recording: Recording | None, inputs: Sequence[Path]) -> Identity:
    """What to strike from an anonymised export. It includes the reviewers' names."""
    reviewers = [
        name
        for review in _reviews(inputs).values()
        for name in (review.header.reviewer, *review.editors)
    ]
    return identity_of(recording, scoring, inputs, reviewers)


def _reviews(inputs: Iterable[Path]) -> dict[Path, Review]:
    return {path: read_review(path) for path in inputs if is_journal(path)}


def _protected(path: Path, recording: Recording | None, inputs: Sequence[Path]) -> list[Path]:
    """The files never to replace: the inputs, less an export that was only searched for stages."""
    if recording is None or recording.path is None:
        return list(inputs)
    found = [file for file in find_stage_files(recording.path) if file.resolve() == path.resolve()]
    earlier = [
        file for file in found if identify(file) is Content.PHASES and read_scoring(file).phases
    ]
    return [recording.path, *(file for file in inputs if file not in earlier)]


def _output(
    path: Path,
    scoring: Scoring,
    recording: Recording | None,
    options: ExportOptions,
    inputs: Sequence[Path],
) -> Output:
    """What this export is, for `writing`. A name that does not suit it is refused."""
    require_suffix(path, *((".edf", ".bdf") if options.with_signals else _SUFFIXES))
    output = Output(
        Content.PHASES, scoring=scoring, history=partial(_history, scoring, recording, inputs)
    )
    if not options.with_signals:
        return output
    if recording is None:
        raise InputError(
            "A copy with signals needs the recording, not only its scoring. "
            "Name the recording, and give the scoring with --phases FILE."
        )
    return replace(output, content=Content.ANNOTATED_COPY, copy_of=copyable(path, recording).header)


def _history(
    scoring: Scoring, recording: Recording | None, inputs: Iterable[Path]
) -> Iterator[Phase]:
    """The phases that a review's earlier exports may hold: all it ever had, and the recording's."""
    for path, review in _reviews(inputs).items():
        if scoring.record.is_by(review.header.reviewer):
            yield from phases_ever_held(path)
            if recording and recording.path:
                with suppress(InputError):
                    yield from read_scoring(recording.path).phases


# -- Write the plots of a study, a training or an evaluation to a file.


def check_chart_target(path: Path, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
    """Refuse, before any long work, what `write_charts` would refuse."""
    check_target(path, _chart_kind(path), inputs, overwrite)
    require_qt(window=False)


def write_charts(
    path: Path, charts: Sequence[Chart], inputs: Iterable[Path] = (), overwrite: bool = False
) -> None:
    """Write charts as a PDF with a page for each, or as one PNG image."""
    kind = _chart_kind(path)
    require_qt(window=False)
    from capviewer.report.pdf import charts_as_pdf, charts_as_png

    with writing(path, kind, inputs, overwrite) as temporary:
        temporary.write_bytes((charts_as_pdf if kind is REPORT else charts_as_png)(charts))


def _chart_kind(path: Path) -> Output:
    require_suffix(path, ".pdf", ".png")
    return REPORT if path.suffix.lower() == ".pdf" else IMAGE
