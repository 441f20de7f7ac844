"""The scored nights of a folder, for training and evaluation."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.training.fit import LabelledNight, Warn, labelled_seconds
from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.sidecars import find_phase_files
from capviewer.review.review import Review
from capviewer.scoring.phases import live
from capviewer.scoring.scoring import Scoring
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.recording import Recording
from capviewer.workflow.listing import recordings_in
from capviewer.workflow.night import load_stages, open_recording
from capviewer.workflow.reading import AS_WRITTEN, Reading, read_for
from capviewer.workflow.reviews import stored_review
from capviewer.workflow.sources import with_remembered_units

#: Labels for less NREM than this, and for less than half of the night's, are too few to use.
_LEAST_LABELLED_S = 600


@dataclass(frozen=True)
class Corpus:
    """A folder of scored nights, and how to read them."""

    folder: Path
    channel: str | None = None
    reading: Reading = AS_WRITTEN
    reviewer: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)


def labelled_nights(corpus: Corpus, warn: Warn) -> list[LabelledNight]:
    """Each recording that has a review or a scoring beside it. The rest are named."""
    nights = []
    for path in recordings_in(corpus.folder):
        try:
            nights.append(night := _best_labelled(path, corpus))
        except EXPECTED_ERRORS as error:
            warn(f"{path.name} is left out: {describe(error).removeprefix(f'{path.name}: ')}")
            continue
        if round(night.labelled_pct) < 100:
            warn(
                f"{path.name}: {night.labels_from} covers {night.labelled_pct:.0f} % of NREM. "
                "The rest is left out."
            )
    if not nights:
        raise InputError(f"{corpus.folder}: no recording here has a scoring or a review to go by")
    return nights


def subject_of(path: Path) -> str:
    """Nights named ``sub-01_…`` are one subject's. Any other night is a subject of its own."""
    match = re.match(r"sub-[A-Za-z0-9]+", path.stem)
    return match[0] if match else path.stem


def _best_labelled(path: Path, corpus: Corpus) -> LabelledNight:
    """By the review if it is complete or was asked for; else by whatever labels the most."""
    recording = open_recording(path, corpus.units)
    review, _ = stored_review(recording, corpus.reviewer) or (None, None)
    if review:
        recording = with_remembered_units(recording, review, corpus.units)
    derivation = detection_derivation(recording, corpus.channel)
    reasons: list[str] = []
    usable = []
    for name, scoring in _scorings(recording, path, review, corpus.reading, reasons.append):
        hypnogram = (
            scoring.hypnogram or load_stages(recording, None, corpus.reading).scoring.hypnogram
        )
        if hypnogram is None:
            raise InputError("it has no sleep stages")
        source = DetectorInput(recording, derivation, hypnogram)
        labelled = labelled_seconds(scoring, source.nrem)
        phases = [p for p in live(scoring.phases) if p.is_accepted_by_eye]
        night = LabelledNight(path.stem, source, phases, subject_of(path), labelled, name)
        if not phases:
            reasons.append(f"no phase of {name} was accepted one by one")
        elif night.labelled_s < _LEAST_LABELLED_S and night.labelled_pct < 50:
            reasons.append(f"{name} covers only {night.labelled_pct:.0f} % of NREM")
        elif corpus.reviewer or round(night.labelled_pct) == 100:
            return night
        else:
            usable.append(night)
    if not usable:
        raise InputError("; ".join(reasons) or "there is no scoring or review beside it")
    return max(usable, key=lambda night: night.labelled_pct)


def _scorings(
    recording: Recording, path: Path, review: Review | None, reading: Reading, passed_over: Warn
) -> Iterator[tuple[str, Scoring]]:
    """The review, then the files beside the recording, then its own annotations."""
    if review:
        yield f"the review by {review.header.reviewer}", review.scoring()
    for file in (*find_phase_files(path), path):
        try:
            scoring = read_for(recording, file, reading)
        except InputError as error:
            passed_over(str(error))
            continue
        # A file does not record which stretches between its proposals anyone saw.
        if not all(phase.is_decided_by_eye for phase in scoring.phases):
            passed_over(f"{file.name} holds phases that were unreviewed or accepted in bulk")
        elif scoring.phases:
            yield file.name, scoring
