"""How phases look over the EEG, and the stretches that are set apart from the rest."""

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen

from capviewer.drawing.colours import Colours, tint
from capviewer.drawing.night import TimeScale, draw_spans
from capviewer.drawing.text import CENTRE, draw_text
from capviewer.gui.session import Session
from capviewer.scoring.phases import Phase, Status
from capviewer.scoring.scoring import Event, Remark
from capviewer.scoring.spans import Span, joined, without

_SIGNS = {Status.PROPOSED: "?", Status.ACCEPTED: "✓", Status.REJECTED: "✗"}
_OUTLINES = {
    Status.PROPOSED: Qt.PenStyle.DashLine,
    Status.ACCEPTED: Qt.PenStyle.SolidLine,
    Status.REJECTED: Qt.PenStyle.DotLine,
}


def hides_subtype(session: Session, phase: Phase) -> bool:
    """Whether this is the outline of a guided question. Its subtype would steer the answer."""
    return session.guided and phase.status is Status.PROPOSED


def colour_of(phase: Phase, colours: Colours, plain: bool = False) -> QColor:
    """The phase's colour. Here and below, a `plain` phase shows no subtype."""
    if not phase.is_live:
        return colours.faint
    return colours.accent if plain else colours.subtypes[phase.subtype]


def status_sign(phase: Phase) -> str:
    return "≈" if phase.in_bulk else _SIGNS[phase.status]


def tag_of(phase: Phase, plain: bool = False) -> str:
    subtype = "" if plain else phase.subtype.value
    return f"{subtype} {status_sign(phase)} {note_signs(phase)}".strip()


def note_signs(noted: Phase | Remark) -> str:
    return "⚑" * noted.flagged + "✎" * bool(noted.comment)


def note_of(noted: Phase | Remark) -> str:
    """The flag and the comment, in words."""
    return " ".join(filter(None, ("Ask a colleague." * noted.flagged, noted.comment)))


def status_of(phase: Phase) -> str:
    if phase.in_bulk:
        return "accepted in bulk"
    return "unreviewed" if phase.status is Status.PROPOSED else phase.status.value


def draw_band(
    painter: QPainter,
    box: QRectF,
    phase: Phase,
    selected: bool,
    colours: Colours,
    plain: bool = False,
) -> None:
    """Draw a phase as a faint wash, through which the trace stays fully readable."""
    colour = colour_of(phase, colours, plain)
    if phase.is_live:
        painter.fillRect(box.toRect(), tint(colour, 40 if selected else 20))
    draw_edges(painter, box, colour, _OUTLINES[phase.status], 2 if selected else 1)


def draw_edges(
    painter: QPainter, box: QRectF, colour: QColor, style: Qt.PenStyle, width: int = 1
) -> None:
    # Hairlines side by side: a wider dashed pen takes Qt's slow path.
    pen = QPen(colour, 0, style)
    painter.setPen(pen)
    ratio = painter.device().devicePixelRatioF()
    for step in range(round(width * ratio)):
        for x in (box.left() + step / ratio, box.right() - step / ratio):
            painter.drawLine(QLineF(x, box.top(), x, box.bottom()))


def draw_chip(
    painter: QPainter, box: QRectF, phase: Phase, text: str, colours: Colours, plain: bool = False
) -> None:
    """Draw a phase's tag: filled when accepted, hollow when not."""
    colour = colour_of(phase, colours, plain)
    filled = phase.status is Status.ACCEPTED
    painter.fillRect(box, colour if filled else colours.paper)
    if not filled:
        painter.setPen(QPen(colour, 1, _OUTLINES[phase.status]))
        painter.drawRect(box.adjusted(0, 0, -1, -1))
    fits = painter.fontMetrics().horizontalAdvance
    choices = (text, "?", "") if plain else (text, phase.subtype.value, phase.subtype.value[1], "")
    label = next(choice for choice in choices if fits(choice) <= box.width())
    draw_text(painter, box, label, colours.paper if filled else colour, CENTRE)


# Stretches that are set apart from the rest: unscorable, outside the lights, or asked about.
#
# Over a trace they are only a faint wash. Their words stand in the lane of notes.


def outside_lights(session: Session) -> list[Event]:
    """The time before lights off and after lights on."""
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
    """Whether the lane of notes has anything to show, anywhere in the night."""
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
