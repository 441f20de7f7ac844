"""The public functions that read, measure, compare and write scorings."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capviewer.api.inputs import (
    Inputs,
    PathLike,
    RecordingLike,
    ScoringLike,
    StagesLike,
    require_within,
    rules_of,
    warn,
)
from capviewer.api.keywords import reading_keywords
from capviewer.formats.companion import companion_files
from capviewer.formats.mne_io import to_annotations
from capviewer.report.tables import basis_sentences, estimate_warning
from capviewer.scoring.matching import DEFAULT_MIN_OVERLAP
from capviewer.scoring.parameters import CapParameters
from capviewer.scoring.phases import Status
from capviewer.scoring.record import Completion
from capviewer.workflow.compare import compare
from capviewer.workflow.export import ExportOptions, export_file
from capviewer.workflow.night import open_recording
from capviewer.workflow.night_scorings import load_scoring, load_scoring_onto, standing_scoring
from capviewer.workflow.parameters import LightsChoice, ParameterOptions, figures_of

if TYPE_CHECKING:
    from mne import Annotations


@reading_keywords
def read_scoring(
    path: PathLike,
    recording: "RecordingLike | None" = None,
    *,
    reviewer: "PathLike | None" = None,
    **reading: Any,
) -> "Annotations":
    """Read the A-phases, stages and events of a scoring file or a review.

    Parameters
    ----------
    path : path-like
        A scoring file, a review, or a recording, which stands for its review.
    recording : path-like or mne.io.Raw, optional
        The night to place the scoring on, by the clocks of the two.
    reviewer : str or path-like, optional
        Whose review to read, if a night has several; or the file of that review.
    **reading
        How to read the file.

    Returns
    -------
    mne.Annotations
        All that the file holds, but for rejected phases. Its attribute ``record`` says which night
        it is of, who scored it, how far the review came and what was seen. The other functions
        take that into account, also in a selection or a copy of the annotations.

    Examples
    --------
    >>> truth = capviewer.read_scoring("night.truth.csv", "night.edf")
    >>> sorted(set(truth.description.tolist()))
    ['MCAP-A1', 'MCAP-A2', 'MCAP-A3']
    >>> truth.record["state"]
    'complete'
    """
    inputs = Inputs(reading, recording, path)
    given = inputs.given(path, "path")
    if recording is not None:
        night = open_recording(inputs.given(recording, "recording"))
        scoring = load_scoring_onto(night, given, inputs.reading, _text(reviewer))
    else:
        scoring = load_scoring(given, None, inputs.reading, _text(reviewer)).scoring
        if inputs.reading.offset_ms is not None:
            scoring = replace(scoring.shifted(inputs.reading.offset_ms), start=None)
    warn(scoring.warnings)
    # Scripts count each annotation from one of our CSV files as a phase.
    file = Path(path) if isinstance(path, str | os.PathLike) else Path()
    is_our_csv = file.suffix.lower() == ".csv" and bool(companion_files(file))
    listed = scoring.keeping(Status.ACCEPTED, Status.PROPOSED)
    annotations = to_annotations(replace(listed, seen=scoring.seen), inputs.raw, is_our_csv)
    if scoring.record.scorer and scoring.record.recorded and not scoring.events:
        from capviewer.formats.mne_record import carry_events

        # A review's events are in other files. They count in its figures, and are not listed.
        whole = load_scoring(given, None, inputs.reading, _text(reviewer), with_events=True).scoring
        by_ms = scoring.record.recorded[0] - (whole.record.recorded or (0, 0))[0]
        carry_events(annotations, whole.shifted(by_ms).events)
    return annotations


@reading_keywords
def cap_parameters(
    scoring: ScoringLike,
    stages: StagesLike = None,
    *,
    rules: str = "parma",
    accepted_only: bool = False,
    lights: bool | None = None,
    lights_off: str | float | None = None,
    lights_on: str | float | None = None,
    reviewer: "PathLike | None" = None,
    **reading: Any,
) -> dict[str, Any]:
    """Compute the CAP parameters of a scoring, as ``capviewer stats`` does.

    Parameters
    ----------
    scoring : path-like, mne.Annotations or mne.io.Raw
        A scoring, a review, or a recording, which stands for its review or other scoring.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages, in place of the scoring's own; a sequence has one label an epoch.
    rules : {"parma", "strict"}
        The rule set that chains A-phases into sequences.
    accepted_only : bool
        Leave out the phases that nobody has reviewed.
    lights : bool, optional
        True analyses only the time from lights off to lights on, as scored; False, the whole
        night. By default, a review's own window of analysis holds, if it has one.
    lights_off, lights_on : str or float, optional
        The ends of that time, set by hand: a time of day such as ``"23:10"``, or seconds.
    reviewer : str or path-like, optional
        Whose review to read, if a night has several; or the file of that review.
    **reading
        How to read the files.

    Returns
    -------
    dict
        The keys of ``capviewer stats --json``. A figure that is undefined is None.
        A review that is not complete draws a warning.

    Examples
    --------
    >>> figures = capviewer.cap_parameters("night.truth.csv", "night.stages.txt")
    >>> 0 < figures["cap_rate_pct"] < 100
    True
    """
    inputs = Inputs(reading, scoring, stages)
    given = inputs.given(scoring, "scoring")
    loaded = standing_scoring(given, inputs.stages(stages), inputs.reading, _text(reviewer))
    counting = ParameterOptions(
        rules_of(rules), accepted_only, LightsChoice(lights, lights_off, lights_on)
    )
    parameters, warnings = figures_of(loaded.scoring, counting)
    warn([*warnings, *_cautions(parameters)])
    return parameters.to_json()


def _cautions(parameters: CapParameters) -> Iterator[str]:
    """What `stats` prints above its figures, and a script that takes one key would not see.

    A script's own proposals and `GuidedReview` draw none: it knows what they are.
    """
    record = parameters.record
    is_a_review = record.scorer or (record.anonymised and parameters.state != Completion.UNREVIEWED)
    if is_a_review and not parameters.is_full_scoring:
        basis = " ".join(basis_sentences(parameters))
        yield f"The review is not complete, so its figures are provisional. {basis}"
    elif unreliable := estimate_warning(parameters.estimate):
        yield unreliable


@reading_keywords
def compare_scorings(
    reference: ScoringLike,
    other: ScoringLike,
    stages: StagesLike = None,
    *,
    rules: str = "parma",
    min_overlap: float = DEFAULT_MIN_OVERLAP,
    reviewer: "PathLike | None" = None,
    **reading: Any,
) -> dict[str, Any]:
    """Measure the agreement of two scorings of a night, as ``capviewer compare`` does.

    Parameters
    ----------
    reference, other : path-like, mne.Annotations or mne.io.Raw
        The scoring that is taken as right, and the one that is measured against it.
        An `offset` is that of `other` against `reference`.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages. By default the reference's, else the other's.
    rules : {"parma", "strict"}
        The rule set that chains A-phases into sequences.
    min_overlap : float
        The intersection over union, from 0 to 1, at which two phases match.
    reviewer : str or path-like, optional
        Whose review to read, if a night has several; or the file of that review.
    **reading
        How to read the files.

    Returns
    -------
    dict
        The keys of ``capviewer compare --json``.

    Examples
    --------
    >>> phases = capviewer.detect_phases("night.edf")
    >>> agreement = capviewer.compare_scorings("night.truth.csv", phases, "night.stages.txt")
    >>> 0 < agreement["kappa"] < 1, agreement["nrem_only"]
    (True, True)
    """
    require_within("least overlap", min_overlap, 0, 1)
    inputs = Inputs(reading, reference, other, stages)
    comparison, warnings = compare(
        inputs.given(reference, "reference"),
        inputs.given(other, "other"),
        inputs.stages(stages),
        inputs.reading,
        _text(reviewer),
        rules_of(rules),
        min_overlap,
    )
    warn(warnings)
    return comparison.to_json()


@reading_keywords
def export_scoring(
    scoring: ScoringLike,
    path: PathLike,
    stages: StagesLike = None,
    *,
    with_signals: bool = False,
    accepted_only: bool = False,
    include_rejected: bool = False,
    anonymise: bool = False,
    rules: str = "parma",
    overwrite: bool = False,
    reviewer: "PathLike | None" = None,
    phases: "ScoringLike | None" = None,
    **reading: Any,
) -> None:
    """Write a scoring as CSV, as EDF+ or for Luna, as ``capviewer export`` does.

    Parameters
    ----------
    scoring : path-like, mne.Annotations or mne.io.Raw
        A scoring, a review, or a recording, which stands for its review or other scoring.
    path : path-like
        The file to write: ``.csv``, ``.edf`` for annotations, or ``.annot`` for Luna. The first and
        the last get a JSON file beside them, which holds the scoring's record.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages, in place of the scoring's own; a sequence has one label an epoch.
    with_signals : bool
        Write an annotated copy of the recording. `scoring` must be the path of an EDF or BDF.
    accepted_only : bool
        Leave out the phases that nobody has reviewed.
    include_rejected : bool
        Write rejected phases too, marked as such.
    anonymise : bool
        Leave out the patient's identity.
    rules : {"parma", "strict"}
        The rule set that numbers the sequences in a CSV.
    overwrite : bool
        Replace a file that is not one's own earlier export. A recording or a review is never
        replaced.
    reviewer : str or path-like, optional
        Whose review to read, if a night has several; or the file of that review.
    phases : path-like or mne.Annotations, optional
        A scoring of the recording that `scoring` names, to write in place of its review.
    **reading
        How to read the files.

    Examples
    --------
    >>> capviewer.export_scoring("night.truth.csv", "truth.edf", "night.stages.txt")
    >>> capviewer.compare_scorings("night.truth.csv", "truth.edf")["kappa"]
    1.0
    """
    inputs = Inputs(reading, scoring, phases, stages)
    options = ExportOptions(
        with_signals, accepted_only, include_rejected, anonymise, rules_of(rules), overwrite
    )
    given, staged = inputs.given(scoring, "scoring"), inputs.stages(stages)
    taken = None if phases is None else inputs.given(phases, "phases")
    written = export_file(
        Path(path), given, options, staged, inputs.reading, _text(reviewer), phases=taken
    )
    warn(written.warnings)


def _text(reviewer: "PathLike | None") -> str | None:
    return None if reviewer is None else str(reviewer)
