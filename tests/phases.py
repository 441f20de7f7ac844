"""Short ways to write phases and hypnograms, in seconds."""

from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import Phase, Status, Subtype


def phase(onset_s, duration_s, subtype="A1", status="accepted", confidence=None):
    onset_ms = round(1000 * onset_s)
    end_ms = onset_ms + round(1000 * duration_s)
    return Phase(onset_ms, end_ms, Subtype(subtype), Status(status), confidence)


def proposal(onset_s, duration_s, subtype="A1", confidence=0.7):
    return phase(onset_s, duration_s, subtype, "proposed", confidence)


def hypnogram(labels):
    return Hypnogram.from_epochs(map(Stage, labels.split()))


def spans(phases):
    return [(p.onset_ms / 1000, p.end_ms / 1000) for p in phases]
