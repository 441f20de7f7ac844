"""Tell where stages that do not fit a recording would fit its EEG."""

from capviewer.errors import InputError
from capviewer.formats.alignment import ScoringMisfit
from capviewer.formats.options import seconds_text
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.recording import Recording


def likely_place(recording: Recording, misfit: ScoringMisfit) -> str:
    """A sentence to add to the error, or nothing if the EEG does not tell."""
    from capviewer.detect.inputs import DetectorInput
    from capviewer.detect.stages import check_stages, shift_text

    if misfit.stages is None:
        return ""
    try:
        eeg = DetectorInput(recording, detection_derivation(recording)).eeg
    except InputError:
        return ""
    shift_ms = check_stages(misfit.stages.shifted(misfit.offset_ms), eeg).shift_ms
    if shift_ms is None:
        return ""
    offset = seconds_text(misfit.offset_ms + shift_ms)
    return (
        f" The stages fit the EEG much better about {shift_text(shift_ms)}: use --offset {offset}."
    )
