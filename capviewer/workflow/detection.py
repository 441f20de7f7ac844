"""Run the detector that a review or a command has chosen, and give a night's descriptors."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from capviewer.detect.inputs import DetectorInput, descriptor_table
from capviewer.detect.interface import Detection, Tuning
from capviewer.detect.methods import analyse, method_for
from capviewer.errors import InputError
from capviewer.formats.output.anonymise import nameless_label
from capviewer.formats.output.overwrite import Content, require_suffix, table_of, writing
from capviewer.formats.output.tables import TIME, write_series
from capviewer.progress import Progress, part_of, silent
from capviewer.review.provenance import proposals_record
from capviewer.review.state import ReviewState
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.scoring import Event, Scoring
from capviewer.signals.derivations import channel_guess, detection_derivation
from capviewer.signals.descriptors import NINE, seven_of
from capviewer.signals.recording import Recording
from capviewer.signals.series import Series
from capviewer.version import __version__
from capviewer.workflow.night import Night

#: The key of the choice in a review's settings.
DETECTOR = "detector"
NO_STAGES = "No sleep stages: detection covers the whole recording, and there is no CAP rate."


@dataclass(frozen=True)
class DetectorChoice:
    method: str = "default"
    #: None lets the recording decide: C4-A1, else C3-A2, else the best EEG.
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

    def describe(self) -> str:
        parts = ["learnt from corrections" if self.learnt else self.method]
        if self.model and not self.learnt:
            parts.append(f"model {Path(self.model).name}")
        parts.append(f"sensitivity {self.tuning.sensitivity:g}")
        for name in ("detection_threshold", "length_threshold"):
            if (value := getattr(self.tuning, name)) is not None:
                parts.append(f"{name.replace('_', ' ')} {value:g}")
        return ", ".join(parts)


def stored_choice(state: ReviewState) -> DetectorChoice | None:
    """The detector that made a review's proposals, if one did."""
    stored = state.settings.get(DETECTOR)
    return DetectorChoice.from_json(stored) if stored else None


@dataclass(frozen=True)
class Analysis:
    source: DetectorInput
    detection: Detection
    #: The choice as it was carried out: it names its channel and method.
    choice: DetectorChoice
    #: A warning, where the labels did not tell which channel to take.
    channel_guess: str | None = None

    def to_json(self) -> dict[str, Any]:
        """A method that reads several channels has `analysed` more than the choice's one."""
        return self.choice.to_json() | {"analysed": self.detection.channel}

    @property
    def warnings(self) -> list[str]:
        return [text for text in (self.channel_guess, self._model_caution()) if text]

    def _model_caution(self) -> str | None:
        if not self.choice.model or self.choice.learnt:
            return None
        from capviewer.detect.training.model_file import describe_model

        caution = describe_model(model := Path(self.choice.model)).get("Caution")
        return f"{model.name}: {caution}" if caution else None

    def scoring(self) -> Scoring:
        """The untouched automatic scoring."""
        recording = self.source.recording
        return Scoring(
            tuple(self.detection.propose(self.choice.tuning)),
            self.source.hypnogram,
            start=recording.start,
            date_known=recording.date_known,
            name=f"Automatic ({self.detection.method})",
            unscorable=tuple(self.source.unscorable),
            seen=(),
            record=proposals_record(recording, self.to_json()),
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
    derivation = detection_derivation(recording, choice.channel)
    if earlier and earlier.recording is recording and earlier.derivation == derivation:
        source = earlier.under(hypnogram)
    else:
        source = DetectorInput(recording, derivation, hypnogram)
    guess = None if choice.channel else channel_guess(recording)
    choice = replace(choice, channel=derivation.name)
    analysing = part_of(progress, 0.0, 0.7) if for_display else progress
    if choice.learnt:
        from capviewer.detect.adaptation.learn import restore

        detection: Detection = restore(source, choice.learnt, analysing)
    else:
        detection = analyse(source, choice.method, choice.model_file, analysing)
        choice = replace(choice, method=detection.method)
    if for_display:
        source.describe(part_of(progress, 0.7, 1.0))
    return Analysis(source, detection, choice, guess)


def find_unscorable(recording: Recording, channel: str | None = None) -> list[Event]:
    """The gaps and the long stretches of bad signal in the detection channel, without detecting."""
    return DetectorInput(recording, detection_derivation(recording, channel)).unscorable


def automatic_stages(
    recording: Recording, channel: str | None, progress: Progress = silent
) -> Hypnogram:
    from capviewer.detect.stages import stage_automatically

    return stage_automatically(recording, detection_derivation(recording, channel), progress)


def check_choice(choice: DetectorChoice) -> None:
    """Refuse at once what would fail on every night."""
    method = method_for(choice.method, choice.model_file)
    thresholds = (choice.tuning.detection_threshold, choice.tuning.length_threshold)
    if method.name != "threshold" and thresholds != (None, None):
        raise InputError("the detection and length thresholds belong to --method threshold")


# -- A night's descriptors, one value a second, as arrays or as a file.


def descriptors_of(night: Night, channel: str | None, which: str) -> dict[str, Series]:
    """The ``"nine"``, the ``"seven"`` or ``"all"``; value i is of second i."""
    derivation = detection_derivation(night.recording, channel)
    return descriptor_table(DetectorInput(night.recording, derivation, night.hypnogram), which)


def export_descriptors(
    path: Path, night: Night, channel: str | None, which: str, overwrite: bool = False
) -> str:
    """Write HDF5 or CSV, and return the name of the derivation."""
    require_suffix(path, ".h5", ".csv")
    name = detection_derivation(night.recording, channel).name
    # One set may take the place of another, so every name counts as a column of ours.
    columns = [TIME, *NINE, *seven_of(defaultdict(lambda: np.zeros(1, np.float32)))]
    with writing(path, table_of(columns, Content.SERIES), night.files, overwrite) as temporary:
        attributes = {
            "channel": nameless_label(name, night.recording),
            "set": which,
            "capviewer": __version__,
        }
        write_series(temporary, descriptors_of(night, channel, which), attributes)
    return name
