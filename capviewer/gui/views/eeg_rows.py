"""From the settings to the rows of the EEG page."""

from capviewer.gui.session import Session
from capviewer.gui.settings import GAINS
from capviewer.signals.display_filter import Band
from capviewer.signals.montage import (
    BUILT_IN,
    CAP_MONTAGE,
    MontageRow,
    ShownRow,
    built_in_montage,
    resolve,
    shown_row,
)

#: The automatic gain leaves room for a usual swing in each row, and a large one on the page.
_ROW_MICROVOLTS, _PAGE_MICROVOLTS = 150, 500


def montage_rows(session: Session) -> list[MontageRow]:
    """The chosen montage; the CAP montage if this recording has none of its channels."""
    name, recording = session.prefs.montage, session.recording
    saved = [] if name in BUILT_IN else session.prefs.saved_montage(name)
    if resolve(recording, saved):
        return saved
    return built_in_montage(recording, name if name in BUILT_IN else CAP_MONTAGE, session.channel)


def shown_rows(session: Session, height_mm: float) -> tuple[tuple[ShownRow, ...], float]:
    """The rows, and the gain in µV/mm of those that have none of their own."""
    prefs, rows = session.prefs, resolve(session.recording, montage_rows(session))
    wanted = max(_ROW_MICROVOLTS * len(rows), _PAGE_MICROVOLTS) / max(height_mm, 1)
    gain = prefs.gain or min(GAINS, key=lambda step: abs(step - wanted))
    band = Band(prefs.low_hz, prefs.high_hz, prefs.notch_hz)
    return tuple(shown_row(session.recording, *row, band, gain) for row in rows), gain


def describe_row(session: Session, row: ShownRow) -> str:
    derivation, band = row.derivation, row.band
    lines = [f"{derivation.name}, {derivation.rate_hz:g} Hz"]
    if derivation.computed:
        names = session.recording.names
        terms = " ".join(f"{'+' if sign > 0 else '−'} ({names[i]})" for i, sign in derivation.terms)
        lines.append(f"Computed: {terms.removeprefix('+ ')}")
    cuts = (("low cut", band.low), ("high cut", band.high), ("notch", band.notch))
    lines.append(", ".join(f"{name} {hz:g} Hz" for name, hz in cuts if hz) or "No filter")
    gain = row.microvolts_per_mm
    lines.append(f"{gain:g} µV/mm" if gain else "Scaled to fit its row on each page")
    return "\n".join(lines)
