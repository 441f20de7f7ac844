"""Run the detector that a review or a command has chosen, and give a night's descriptors."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from capviewer.detect.inputs import DetectorInput, descriptor_table
from capviewer.detect.interface import Detection, Tuning
from capviewer.detect.methods import analyse, method_for
from capviewer.detect.plausibility import implausible_proposals
from capviewer.errors import EXPECTED_ERRORS, InputError
from capviewer.formats.output.anonymise import nameless_label
from capviewer.formats.output.overwrite import Content, require_suffix, table_of, writing
from capviewer.formats.output.tables import TIME, write_series
from capviewer.progress import Progress, part_of, silent
from capviewer.review.provenance import DETECTOR, proposals_record
from capviewer.review.review import Review
from capviewer.review.state import ReviewState
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import joined, without
from capviewer.signals.descriptors import NINE, seven_of
from capviewer.signals.recording import Recording
from capviewer.signals.series import Series
from capviewer.version import __version__
from capviewer.workflow.channel_choice import LeadReader, chosen_derivation, chosen_input
from capviewer.workflow.night import Night
from capviewer.workflow.signal_check import (
    SignalQuality,
    kept_time_warning,
    quality_of_choice,
    review_quality,
    signal_quality,
)

NO_STAGES = "No sleep stages: detection covers the whole recording, and there is no CAP rate."


@dataclass(frozen=True)
class DetectorChoice:
    """Which detector to run, on which channel, and how it is tuned."""

    method: str = "default"
    #: None lets the recording decide: the first good derivation, from C4-A1 on.
    channel: str | None = None
    model: str | None = None
    tuning: Tuning = field(default_factory=Tuning)
    #: What was learnt from the reviewer's corrections. It takes the place of the method.
    learnt: dict[str, Any] | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"version": __version__}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "DetectorChoice":
        tuning = Tuning(**stored["tuning"])
        return cls(stored["method"], stored["channel"], stored["model"], tuning, stored["learnt"])

    @property
    def model_file(self) -> Path | None:
        return Path(self.model) if self.model else None

    @property
    def untuned(self) -> "DetectorChoice":
        """The part of the choice that the slow analysis depends on."""
        return replace(self, tuning=Tuning())


def stored_choice(state: ReviewState) -> DetectorChoice | None:
    """The detector that made a review's proposals, if one did."""
    stored = state.settings.get(DETECTOR)
    return DetectorChoice.from_json(stored) if stored else None


@dataclass(frozen=True)
class Analysis:
    """A detector's result on one night, with its input and the check of its signal."""

    source: DetectorInput
    detection: Detection
    #: The choice as it was carried out: it names its channel and method.
    choice: DetectorChoice
    quality: SignalQuality

    def to_json(self) -> dict[str, Any]:
        """The choice as a review stores it. `analysed` names every channel that was read."""
        return self.choice.to_json() | {"analysed": self.detection.channel}

    @property
    def warnings(self) -> list[str]:
        return [*self.quality.warnings, *self.detector_warnings]

    @property
    def detector_warnings(self) -> list[str]:
        """What the user must know about the model, and about proposals that are implausible."""
        implausible = implausible_proposals(parameters_for(self._proposals()))
        return [*filter(None, [self._model_caution(), self._old_model_caution()]), *implausible]

    @property
    def unscorable(self) -> list[Event]:
        """What the signal check leaves out, and what an older model cannot propose in."""
        found = self.source.unscorable
        taken = joined(event[:2] for event in found)
        more = (
            Event(*span, e.label)
            for e in self._analysed.unscorable
            for span in without([e[:2]], taken)
        )
        return found if self._analysed is self.source else sorted([*found, *more])

    @property
    def _analysed(self) -> DetectorInput:
        """The input as the detector saw it, which for a stored model is that of its edition."""
        return getattr(self.detection, "source", self.source)

    def _old_model_caution(self) -> str | None:
        if self._analysed.edition == self.source.edition or not self.quality.mended:
            return None
        return (
            "This model is from an earlier release, and sees the EEG without today's repairs of "
            "clipping, dropouts and the heartbeat. Train or learn it again to gain by them."
        )

    def _model_caution(self) -> str | None:
        if not self.choice.model or self.choice.learnt:
            return None
        from capviewer.detect.training.model_file import describe_model

        caution = describe_model(model := Path(self.choice.model)).get("Caution")
        return f"{model.name}: {caution}" if caution else None

    def scoring(self) -> Scoring:
        """The untouched automatic scoring."""
        record = proposals_record(self.source.recording, self.to_json())
        return replace(self._proposals(), record=record)

    def _proposals(self) -> Scoring:
        recording = self.source.recording
        return Scoring(
            tuple(self.detection.propose(self.choice.tuning)),
            self.source.hypnogram,
            start=recording.start,
            date_known=recording.date_known,
            name=f"Automatic ({self.detection.method})",
            unscorable=tuple(self.unscorable),
            seen=(),
        )


def run_detector(
    recording: Recording,
    hypnogram: Hypnogram | None,
    choice: DetectorChoice,
    progress: Progress = silent,
    earlier: DetectorInput | None = None,
    for_display: bool = True,
) -> Analysis:
    """Analyse the night. What an `earlier` analysis of the same EEG has read is used again.

    `for_display` also computes the descriptors that are only shown, so that showing is quick.
    """
    reader = LeadReader(recording, part_of(progress, 0.0, 0.5), earlier)
    chosen = reader.choose(choice.channel)
    source = reader.source(chosen.derivation, hypnogram)
    source.findings(part_of(progress, 0.0, 0.5))
    quality = quality_of_choice(reader, chosen, hypnogram)
    choice = replace(choice, channel=chosen.derivation.name)
    analysing = part_of(progress, 0.5, 0.75 if for_display else 1.0)
    if choice.learnt:
        from capviewer.detect.adaptation.learn import restore

        detection: Detection = restore(source, choice.learnt, analysing)
    else:
        detection = analyse(source, choice.method, choice.model_file, analysing)
        choice = replace(choice, method=detection.method)
    if for_display:
        source.describe(part_of(progress, 0.75, 1.0))
    return Analysis(source, detection, choice, quality)


def find_unscorable(recording: Recording, channel: str | None = None) -> list[Event]:
    """The gaps and the long stretches of bad signal in the detection channel, without detecting."""
    reader = LeadReader(recording)
    return list(reader.lead(reader.choose(channel).derivation).unscorable)


def quality_for(
    recording: Recording | None, scoring: Scoring, review: Review | None
) -> SignalQuality | None:
    """The signal check that a review noted, else a new one. None if there is no EEG to check."""
    quality = review_quality(review) if review else None
    if quality is None and recording:
        with suppress(*EXPECTED_ERRORS):
            channel = scoring.record.proposals.channel or None
            quality = signal_quality(recording, scoring.hypnogram, channel)
            if quality and review:  # a review from before the check keeps its own unscorable time
                kept = kept_time_warning(review, find_unscorable(recording, quality.channel))
                quality = replace(quality, summary=f"{quality.summary} {kept or ''}".strip())
    return quality


def automatic_stages(
    recording: Recording, channel: str | None, progress: Progress = silent
) -> Hypnogram:
    from capviewer.detect.stages import stage_automatically

    return stage_automatically(recording, chosen_derivation(recording, channel), progress)


def check_choice(choice: DetectorChoice) -> None:
    """Refuse at once what would fail on every night."""
    method = method_for(choice.method, choice.model_file)
    thresholds = (choice.tuning.detection_threshold, choice.tuning.length_threshold)
    if method.name != "threshold" and thresholds != (None, None):
        raise InputError("the detection and length thresholds belong to --method threshold")


def descriptors_of(night: Night, channel: str | None, which: str) -> dict[str, Series]:
    """Compute the ``"nine"``, the ``"seven"`` or ``"all"`` descriptors, one value a second."""
    return descriptor_table(chosen_input(night.recording, night.hypnogram, channel), which)


def export_descriptors(
    path: Path, night: Night, channel: str | None, which: str, overwrite: bool = False
) -> str:
    """Write HDF5 or CSV, and return the name of the derivation."""
    require_suffix(path, ".h5", ".csv")
    source = chosen_input(night.recording, night.hypnogram, channel)
    name = source.derivation.name
    # One set may take the place of another, so every name counts as a column of ours.
    columns = [TIME, *NINE, *seven_of(defaultdict(lambda: np.zeros(1, np.float32)))]
    with writing(path, table_of(columns, Content.SERIES), night.files, overwrite) as temporary:
        attributes = {
            "channel": nameless_label(name, night.recording),
            "set": which,
            "capviewer": __version__,
        }
        write_series(temporary, descriptor_table(source, which), attributes)
    return name
