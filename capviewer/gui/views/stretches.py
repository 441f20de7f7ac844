"""Stretches that are set apart from the rest: unscorable, outside the lights, or asked about.

Over a trace they are only a faint wash. Their words stand in the lane of notes.
"""

from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QPainter

from capviewer.drawing.colours import tint
from capviewer.drawing.night import TimeScale, draw_spans
from capviewer.gui.session import Session
from capviewer.gui.views.phase_marks import draw_edges, note_signs
from capviewer.scoring.phases import Phase
from capviewer.scoring.scoring import Event, Remark
from capviewer.scoring.spans import Span, joined, without


def outside_lights(session: Session) -> list[Event]:
    """What the window of analysis leaves out."""
    off_ms, on_ms = session.state.window or (None, None)
    before = [Event(0, off_ms, "Before lights off")] if off_ms else []
    after = [] if on_ms is None else [Event(on_ms, session.state.duration_ms, "After lights on")]
    return before + after


def signal_notes(session: Session, start_ms: int, end_ms: int) -> list[Event]:
    """Unscorable time, and the shorter faults and movements that are not part of it."""
    unscorable = session.unscorable.between(start_ms, end_ms)
    notes = [event._replace(label=f"Unscorable: {event.label}") for event in unscorable]
    taken = joined(event[:2] for event in unscorable)
    gaps = [Event(a, b, "Gap") for a, b in session.recording.gaps_ms if a < end_ms and b > start_ms]
    for event in (*gaps, *session.bad_stretches.between(start_ms, end_ms)):
        if without([event[:2]], taken):
            notes.append(event)
            taken = joined([*taken, event[:2]])
    return notes


def reviewer_notes(session: Session, start_ms: int, end_ms: int) -> list[Event]:
    """Comments and flags, on phases and on moments."""
    remarks = (r for r in session.review.remarks if start_ms <= r.time_ms <= end_ms)
    noted: list[tuple[int, int, Phase | Remark]] = [
        *((p.onset_ms, p.end_ms, p) for p in session.phases_between(start_ms, end_ms)),
        *((r.time_ms, r.time_ms, r) for r in remarks),
    ]
    return [
        Event(
            onset, end, f"{note_signs(note)} {' '.join(note.comment.split()) or 'Ask a colleague'}"
        )
        for onset, end, note in noted
        if note.flagged or note.comment
    ]


def all_notes(session: Session, start_ms: int, end_ms: int) -> list[Event]:
    lights = (e for e in outside_lights(session) if e.onset_ms < end_ms and e.end_ms > start_ms)
    notes = reviewer_notes(session, start_ms, end_ms), signal_notes(session, start_ms, end_ms)
    return sorted([*notes[0], *notes[1], *lights])


def has_notes(session: Session) -> bool:
    """Anywhere in the night."""
    if session.bad_stretches or session.review.unscorable or session.recording.gaps_ms:
        return True
    return bool(outside_lights(session) or reviewer_notes(session, 0, session.state.duration_ms))


def draw_unscorable(
    painter: QPainter, scale: TimeScale, top: float, height: float, session: Session
) -> None:
    """Hatch the unscorable time. That would hide a trace, so it is for strips and lanes only."""
    hatch = QBrush(tint(session.colours.faint, 150), Qt.BrushStyle.BDiagPattern)
    for event in session.unscorable.between(scale.start_ms, scale.end_ms):
        painter.fillRect(scale.box(event.onset_ms, event.end_ms, top, height), hatch)


def draw_on_page(painter: QPainter, scale: TimeScale, height: int, session: Session) -> None:
    colours, page = session.colours, (scale.start_ms, scale.end_ms)
    apart: list[Span] = [e[:2] for e in (*signal_notes(session, *page), *outside_lights(session))]
    draw_spans(painter, scale, 0, height, joined(apart), tint(colours.faint, 36))
    for remark in session.review.remarks:
        if page[0] <= remark.time_ms <= page[1]:
            box = scale.box(remark.time_ms, remark.time_ms, 0, height).adjusted(0, 0, -1, 0)
            draw_edges(painter, box, colours.faint, Qt.PenStyle.DashDotLine)
    if question := session.question:
        draw_spans(painter, scale, 0, height, without([page], [question]), tint(colours.faint, 30))
        for time_ms in question:
            painter.fillRect(round(scale.x(time_ms)) - 1, 0, 2, height, tint(colours.accent, 130))
