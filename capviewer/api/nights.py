"""The public functions that analyse a recording."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from capviewer.api.inputs import (
    Inputs,
    PathLike,
    RecordingLike,
    StagesLike,
    require_within,
    rules_of,
    warn,
)
from capviewer.api.keywords import reading_keywords
from capviewer.detect.interface import Tuning
from capviewer.formats.mne_io import to_annotations
from capviewer.scoring.scoring import Scoring
from capviewer.workflow.batch import propose
from capviewer.workflow.channel_choice import LeadReader
from capviewer.workflow.detection import (
    DetectorChoice,
    automatic_stages,
    check_choice,
    descriptors_of,
)
from capviewer.workflow.night import open_night, open_recording, recording_warnings
from capviewer.workflow.signal_check import quality_of_choice

if TYPE_CHECKING:
    from mne import Annotations


@reading_keywords
def detect_phases(
    recording: RecordingLike,
    stages: StagesLike = None,
    *,
    channel: str | None = None,
    method: str = "default",
    model: "PathLike | None" = None,
    sensitivity: float = 0.5,
    detection_threshold: float | None = None,
    length_threshold: float | None = None,
    auto_stage: bool = False,
    rules: str = "parma",
    units: Mapping[str, str] | None = None,
    **reading: Any,
) -> "Annotations":
    """Propose the A-phases of a night, as ``capviewer detect`` does.

    Parameters
    ----------
    recording : path-like or mne.io.Raw
        The night.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages; a sequence has one label an epoch. By default a file's stages are looked
        for beside it and inside it, and a Raw's are its own annotations.
    channel : str, optional
        The derivation to analyse. By default the first good one, from C4-A1 on.
    method : str
        The detector, as for ``--method``.
    model : path-like, optional
        A trained or learnt model. Its method takes the place of `method`.
    sensitivity : float
        From 0 to 1. A higher one proposes more phases.
    detection_threshold, length_threshold : float, optional
        The two levels of the method ``"threshold"``.
    auto_stage : bool
        Stage a night that has no stages, as `stage_night` does.
    rules : {"parma", "strict"}
        The rule set of the CAP rate that warnings speak of. The proposals do not depend on it.
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.
    **reading
        How to read the stages.

    Returns
    -------
    mne.Annotations
        The proposals, described as ``MCAP-A1 auto`` and so on, ready for ``raw.set_annotations``.
        They remember the night's unscorable time, which `cap_parameters` then leaves out.

    Examples
    --------
    >>> phases = capviewer.detect_phases("night.edf", "night.stages.txt")
    >>> "MCAP-A1 auto" in phases.description
    True
    """
    require_within("sensitivity", sensitivity, 0, 1)
    require_within("detection threshold", detection_threshold, -100, 100)
    require_within("length threshold", length_threshold, -100, 100)
    tuning = Tuning(sensitivity, detection_threshold, length_threshold)
    choice = DetectorChoice(method, channel, str(model) if model else None, tuning)
    check_choice(choice)
    inputs = Inputs(reading, recording, stages)
    given = inputs.given(recording, "recording")
    night = open_night(given, inputs.stages(stages), inputs.reading, units)
    proposal = propose(night, choice, rules_of(rules), auto_stage)
    warn(proposal.warnings)
    return to_annotations(replace(proposal.scoring, hypnogram=None), inputs.raw, phases_only=True)


@reading_keywords
def check_signal(
    recording: RecordingLike,
    stages: StagesLike = None,
    *,
    channel: str | None = None,
    units: Mapping[str, str] | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Check the EEG that detection would use, as ``capviewer info`` does.

    Parameters
    ----------
    recording : path-like or mne.io.Raw
        The night.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages, as for `detect_phases`.
    channel : str, optional
        The derivation to check. By default the first good one, from C4-A1 on.
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.
    **reading
        How to read the stages.

    Returns
    -------
    dict
        ``channel``; ``grade``, which is ``"good"``, ``"fair"`` or ``"poor"``; ``usable_pct``, the
        share of NREM that can be scored; ``summary``, a line or two; ``warnings``, each with a
        cause and advice; and ``better_channel``, where another derivation would serve.

    Examples
    --------
    >>> quality = capviewer.check_signal("night.edf")
    >>> quality["channel"], quality["grade"]
    ('C4-A1', 'good')
    """
    inputs = Inputs(reading, recording, stages)
    given = inputs.given(recording, "recording")
    night = open_night(given, inputs.stages(stages), inputs.reading, units)
    warn(night.warnings)
    reader = LeadReader(night.recording)
    return quality_of_choice(reader, reader.choose(channel), night.hypnogram).to_json()


@reading_keywords
def compute_descriptors(
    recording: RecordingLike,
    stages: StagesLike = None,
    *,
    channel: str | None = None,
    which: str = "all",
    units: Mapping[str, str] | None = None,
    **reading: Any,
) -> dict[str, NDArray[np.floating]]:
    """Compute the descriptors of each second, as ``capviewer descriptors`` does.

    Parameters
    ----------
    recording : path-like or mne.io.Raw
        The night.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages, as for `detect_phases`.
    channel : str, optional
        The derivation to analyse. By default the first good one, from C4-A1 on.
    which : {"all", "nine", "seven"}
        The nine of Mariani et al. 2010, the seven of Mariani et al. 2012, or both (``--set``).
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.
    **reading
        How to read the stages.

    Returns
    -------
    dict of numpy.ndarray
        One array a descriptor. Value i is that of second i.

    Examples
    --------
    >>> descriptors = capviewer.compute_descriptors("night.edf", which="nine")
    >>> len(descriptors), {len(values) for values in descriptors.values()}
    (9, {2400})
    """
    inputs = Inputs(reading, recording, stages)
    given = inputs.given(recording, "recording")
    night = open_night(given, inputs.stages(stages), inputs.reading, units)
    warn(night.warnings)
    return descriptors_of(night, channel, which)


def stage_night(
    recording: RecordingLike,
    *,
    channel: str | None = None,
    units: Mapping[str, str] | None = None,
) -> "Annotations":
    """Score sleep stages with YASA's classifier, as ``capviewer detect --auto-stage`` does.

    It needs the extra ``capviewer[staging]``.

    Parameters
    ----------
    recording : path-like or mne.io.Raw
        The night.
    channel : str, optional
        The derivation to analyse. By default the first good one, from C4-A1 on.
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.

    Returns
    -------
    mne.Annotations
        One stage an epoch, marked as automatic.

    Examples
    --------
    >>> stages = capviewer.stage_night("night.edf")
    >>> capviewer.cap_parameters("night.truth.csv", stages)["stages_automatic"]
    True
    """
    inputs = Inputs({}, recording)
    opened = open_recording(inputs.given(recording, "recording"), units)
    warn(recording_warnings(opened))
    hypnogram = automatic_stages(opened, channel)
    scoring = Scoring(hypnogram=hypnogram, start=opened.start, date_known=opened.date_known)
    return to_annotations(scoring, inputs.raw)
