"""Montages: which derivations the page shows, in which order, and how."""

from dataclasses import dataclass

from capviewer.signals.derivations import (
    Derivation,
    detection_candidates,
    eeg_derivations,
    find_derivation,
    stored_derivations,
)
from capviewer.signals.display_filter import Band
from capviewer.signals.recording import Recording

CAP_MONTAGE = "CAP"
ALL_CHANNELS = "All channels"
DETECTION_ONLY = "Detection channel"
BUILT_IN = (CAP_MONTAGE, ALL_CHANNELS, DETECTION_ONLY)

_CHAINS = (("Fp2-F4", "F4-C4", "C4-P4", "P4-O2"), ("Fp1-F3", "F3-C3", "C3-P3", "P3-O1"))
#: What is left of the chains in an AASM set-up, which has no frontopolar or parietal leads.
_SHORT_CHAINS = (("F4-C4", "C4-O2"), ("F3-C3", "C3-O1"))
_EYES = (("E1-A2", "E1-A1"), ("E2-A1", "E2-A2"))
_USUAL_BANDS = {"emg": (10.0, 100.0), "ecg": (0.3, 70.0)}
#: An ECG is some ten times the size of an EEG.
_USUAL_GAINS = {"ecg": 0.1}


@dataclass(frozen=True)
class MontageRow:
    """One row of a montage. None leaves a setting to the toolbar, or to the kind of channel."""

    name: str
    microvolts_per_mm: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None
    notch_hz: float | None = None
    inverted: bool = False


@dataclass(frozen=True)
class ShownRow:
    """A row of the page, with all its settings filled in."""

    derivation: Derivation
    band: Band
    #: None for a channel that is no voltage: it is scaled to its row on each page.
    microvolts_per_mm: float | None
    inverted: bool


def built_in_montage(recording: Recording, name: str, detection: str | None) -> list[MontageRow]:
    stored = stored_derivations(recording)
    analysed = find_derivation(recording, detection) if detection else None
    central = [analysed] if analysed else detection_candidates(recording)[:1]
    chosen = stored
    if name == DETECTION_ONLY and central:
        chosen = central
    elif name == CAP_MONTAGE and central:
        chains = [
            [d for pair in chain if (d := find_derivation(recording, pair))]
            for chain in (*_CHAINS, *_SHORT_CHAINS)
        ]
        eeg = max(chains, key=len) or eeg_derivations(recording)[:6]
        options = ([find_derivation(recording, pair) for pair in eye] for eye in _EYES)
        eyes = [d for found in options if (d := next(filter(None, found), None))]
        eyes = eyes or [d for d in stored if d.kind == "eog"][:2]
        muscles = [d for d in stored if d.kind == "emg"]
        chin = [d for d in muscles if any(w in d.name.lower() for w in ("chin", "ment", "kinn"))]
        chosen = [*eeg, *central, *eyes, *(chin or muscles)[:1]]
    return [MontageRow(name) for name in dict.fromkeys(d.name for d in chosen)]


def resolve(recording: Recording, rows: list[MontageRow]) -> list[tuple[MontageRow, Derivation]]:
    """Pair each row with its derivation, and drop those that the recording cannot give."""
    stored = {derivation.name: derivation for derivation in stored_derivations(recording)}
    found = [(row, stored.get(row.name) or find_derivation(recording, row.name)) for row in rows]
    return [(row, derivation) for row, derivation in found if derivation]


def shown_row(
    recording: Recording, row: MontageRow, derivation: Derivation, band: Band, gain: float
) -> ShownRow:
    """Fill in what the row leaves open from the page's `band` and `gain` in µV/mm."""
    kind = derivation.kind
    is_voltage = recording.channels[derivation.terms[0][0]].to_microvolts is not None
    is_fast = derivation.rate_hz >= 64
    as_eeg = kind in ("eeg", "eog") or (is_voltage and is_fast)
    low, high = (band.low, band.high) if as_eeg else (0.0, 0.0)
    if kind in _USUAL_BANDS and is_fast:
        low, high = _USUAL_BANDS[kind]
    own = Band(
        low if row.low_hz is None else row.low_hz,
        high if row.high_hz is None else row.high_hz,
        (band.notch if is_fast else 0.0) if row.notch_hz is None else row.notch_hz,
    )
    usual_gain = gain / _USUAL_GAINS.get(kind, 1.0) if is_voltage and as_eeg else None
    own_gain = row.microvolts_per_mm if is_voltage else None
    return ShownRow(derivation, own, own_gain or usual_gain, row.inverted)
