"""The lanes under the EEG: clock, stages, the review, other scorings, CAP, events and notes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRect, QRectF
from PySide6.QtGui import QMouseEvent, QPainter

from capviewer.drawing.colours import tint
from capviewer.drawing.night import TimeScale, draw_clock_axis
from capviewer.drawing.text import CENTRE, RIGHT, draw_elided, draw_text, styled
from capviewer.gui.controllers.settling import present_difference
from capviewer.gui.panels.settling import TAKE_ACTIONS, key_of
from capviewer.gui.session import Lane, Session
from capviewer.gui.views import overlays
from capviewer.gui.views.gestures import Gestures
from capviewer.gui.views.page import PageView
from capviewer.review.edits import is_remarked
from capviewer.review.settling import is_open
from capviewer.review.state import Edit, MarkKind
from capviewer.scoring.consensus import CONSENSUS
from capviewer.scoring.hypnogram import NREM_STAGES
from capviewer.scoring.matching import Difference, groups_between
from capviewer.scoring.scoring import Event
from capviewer.wording import event_name

_SIGNS = {
    Difference.COINCIDES: "=",
    Difference.DURATION: "↔",
    Difference.SUBTYPE: "≠",
    Difference.SPLIT: "÷",
    Difference.MERGED: "∪",
    Difference.MISSED: "−",
    Difference.EXTRA: "+",
}
_MARKS_TIP = (
    "The review against the scoring in bold: "
    + ", ".join(f"{sign} {mark.value}" for mark, sign in _SIGNS.items())
    + ". Phases coincide when both edges are under 2 s apart."
)
_QUESTION = "Mark every A-phase that touches this stretch"
_DIFFERENCES_TIP = "The places at which the scorers differ. A tick marks one that is settled."
_NOTES = "Notes"
_NOTED = MarkKind.REMARK, MarkKind.REPLY, MarkKind.UNSCORABLE
#: In pixels: an event's label may always be this long.
_LABEL_WIDTH = 220


class Strip(NamedTuple):
    """One lane: its label, and the function that draws it at a given height."""

    name: str
    draw: Callable[[QPainter, TimeScale, float], None]
    tip: str = ""
    lane: Lane | None = None
    #: For a lane of labelled events: those between two times.
    events: Callable[[int, int], list[Event]] | None = None


class LanesView(PageView):
    """A strip for each lane, on the time scale of the page."""

    def __init__(self, session: Session, gestures: Gestures) -> None:
        super().__init__(session, gestures)
        self.line = self.fontMetrics().height() + 4
        self.strips: list[Strip] = []
        self.setAccessibleName("Lanes")
        session.edited.connect(self._follow_edit)
        self.refresh()

    def refresh(self) -> None:
        session, hypnogram = self.session, self.session.state.hypnogram
        strips = [Strip("", self._draw_clock)]
        if hypnogram:
            name = "Stage (auto)" if hypnogram.automatic else "Stage"
            strips.append(Strip(name, self._draw_stages, "Right-click an epoch to correct it."))
        if session.review.is_consensus:
            strips.append(Strip(CONSENSUS, self._draw_review, "The consensus as it stands."))
        else:
            strips.append(Strip("Review", self._draw_review, "Your review of this night."))
        for lane in session.lanes:
            tip = f"{lane.scoring.name} (read-only). Click to compare the review with it."
            strips.append(Strip(self._short_name(lane), partial(self._draw_lane, lane), tip, lane))
        if session.review.is_consensus:
            strips.append(Strip("Differences", self._draw_differences, _DIFFERENCES_TIP))
        elif session.compared:
            strips.append(Strip("Agreement", self._draw_marks, _MARKS_TIP))
        if session.guided:
            strips.append(Strip("Question", self._draw_question, _QUESTION))
        else:
            tip = f"CAP sequences ({session.rules} rules). Hatched: unscorable."
            strips.append(Strip("CAP", self._draw_sequences, tip))
        if len(session.events) and session.prefs.show_events:
            tip = "Arousals, apnoeas and other events."
            strips.append(self._event_strip("Events", tip, self._named_events))
        if overlays.has_notes(session) or len(session.colleague_notes):
            tip = "Comments, flags, movement, bad signal and unscorable time."
            strips.append(self._event_strip(_NOTES, tip, self._notes))
        self.strips = strips
        self.setFixedHeight(self.line * len(strips))
        self.update()

    def draw_labels(self, painter: QPainter) -> None:
        for index, strip in enumerate(self.strips):
            compared = strip.lane is not None and strip.lane is self.session.compared
            painter.setFont(styled(self.font(), bold=compared))
            box = QRectF(4, index * self.line, self.gutter - 10, self.line)
            draw_elided(painter, box, self._label(strip), self.session.colours.ink, RIGHT)
        painter.setFont(self.font())

    def draw_plot(self, painter: QPainter, scale: TimeScale) -> None:
        colours = self.session.colours
        painter.fillRect(self.plot, colours.paper)
        painter.fillRect(0, 0, self.width(), self.line, colours.panel)
        for index, strip in enumerate(self.strips):
            painter.fillRect(0, (index + 1) * self.line - 1, self.width(), 1, colours.grid)
            strip.draw(painter, scale, index * self.line)

    def tag_strip(self) -> QRect:
        index = [strip.draw for strip in self.strips].index(self._draw_review)
        return QRect(self.gutter, index * self.line, self.width(), self.line)

    def tip_at(self, point: QPointF) -> str:
        strip, scale = self._strip_at(point), self.scale
        if strip.events and point.x() >= self.gutter:
            near = strip.events(scale.time(point.x() - 60), scale.time(point.x() + 4))
            return "\n".join(map(_described, near[:12]))
        return strip.tip

    def mousePressEvent(self, event: QMouseEvent) -> None:
        strip = self._strip_at(event.position())
        super().mousePressEvent(event)
        if strip.draw != self._draw_review:
            self.gestures.cancel()
        if strip.lane:
            self.session.compare_with(strip.lane)

    def _label(self, strip: Strip) -> str:
        """A lane's name. In a consensus, a scorer's has the key that takes their version."""
        settlement = self.session.review.settlement
        if not (settlement and strip.lane and strip.lane.source is None):
            return strip.name
        actions = dict(zip((each.name for each in settlement.ballots), TAKE_ACTIONS, strict=False))
        key = key_of(self, actions.get(strip.lane.scoring.name, "adopt"))
        return f"[{key}] {strip.name}" if key else strip.name

    def _short_name(self, lane: Lane) -> str:
        """The scorer's name, or the file's without the night's, with which all its files begin."""
        name, path = lane.scoring.scorer_name, self.session.recording.path
        rest = name.removeprefix(path.stem if path else "").lstrip("._- ")
        return rest if len(rest) > 4 and not lane.scoring.record.scorer else name

    def _strip_at(self, point: QPointF) -> Strip:
        return self.strips[min(max(int(point.y() // self.line), 0), len(self.strips) - 1)]

    def _follow_edit(self, edit: Edit) -> None:
        is_noted = any(map(is_remarked, edit.added)) or any(
            mark.kind in _NOTED for mark in edit.marked
        )
        if edit.hypnogram is not None or (is_noted and all(s.name != _NOTES for s in self.strips)):
            self.refresh()

    def _event_strip(self, name: str, tip: str, events: Callable[[int, int], list[Event]]) -> Strip:
        return Strip(name, partial(self._draw_events, events), tip, events=events)

    def _named_events(self, start_ms: int, end_ms: int) -> list[Event]:
        events = self.session.events.between(start_ms, end_ms)[:200]
        return [event._replace(label=event_name(event.label)) for event in events]

    def _notes(self, start_ms: int, end_ms: int) -> list[Event]:
        """With the notes of colleagues, unless they could sway a guided review's answers."""
        session = self.session
        notes = [] if session.guided else session.colleague_notes.between(start_ms, end_ms)
        notes.sort(key=lambda note: bool(note.to))  # a question stands before its answers
        theirs = [
            Event(n.onset_ms, n.end_ms, f"{'⚑' if n.flagged else '✎'} {n.describe()}")
            for n in notes
        ]
        every = [*overlays.all_notes(session, start_ms, end_ms), *theirs]
        return sorted(every, key=lambda event: event.onset_ms)

    def _box(self, scale: TimeScale, start_ms: int, end_ms: int, top: float) -> QRectF:
        return QRectF(scale.box(start_ms, end_ms, top + 1, self.line - 3).toAlignedRect())

    def _draw_clock(self, painter: QPainter, scale: TimeScale, top: float) -> None:
        draw_clock_axis(painter, scale, top, self.session.recording.start, self.session.colours)

    def _draw_stages(self, painter: QPainter, scale: TimeScale, top: float) -> None:
        hypnogram, colours = self.session.state.hypnogram, self.session.colours
        if hypnogram is None:
            return
        for start in range(hypnogram.epoch_at(scale.start_ms)[0], scale.end_ms, hypnogram.epoch_ms):
            stage = hypnogram.stage_at(start + hypnogram.epoch_ms // 2)
            box = self._box(scale, start, start + hypnogram.epoch_ms, top).adjusted(1, 0, -1, 0)
            painter.fillRect(box, colours.grid if stage in NREM_STAGES else colours.notice)
            draw_text(painter, box, stage.value, colours.ink, CENTRE)

    def _draw_review(self, painter: QPainter, scale: TimeScale, top: float) -> None:
        for phase, _ in self.shown_phases():
            box = self._box(scale, phase.onset_ms, phase.end_ms, top)
            plain = overlays.hides_subtype(self.session, phase)
            tag = overlays.tag_of(phase, plain)
            overlays.draw_chip(painter, box, phase, tag, self.session.colours, plain)

    def _draw_lane(self, lane: Lane, painter: QPainter, scale: TimeScale, top: float) -> None:
        for phase in lane.phases.between(scale.start_ms, scale.end_ms):
            box = self._box(scale, phase.onset_ms, phase.end_ms, top)
            overlays.draw_chip(painter, box, phase, phase.subtype.value, self.session.colours)

    def _draw_marks(self, painter: QPainter, scale: TimeScale, top: float) -> None:
        session, colours, lane = self.session, self.session.colours, self.session.compared
        if lane is None:
            return
        for group in groups_between(lane.phases, session.state.live, scale.start_ms, scale.end_ms):
            box, marks = self._box(scale, group.onset_ms, group.end_ms, top), group.marks
            colour = colours.faint if group.agrees else colours.warning
            jumped_to = session.disagreement == (group.onset_ms, group.end_ms)
            painter.fillRect(box, colour if jumped_to else tint(colour, 36))
            text = ", ".join(f"{_SIGNS[mark]} {mark.value}" for mark in marks)
            for shorter in (text.replace("different ", ""), " ".join(_SIGNS[m] for m in marks)):
                if painter.fontMetrics().horizontalAdvance(text) > box.width():
                    text = shorter
            draw_text(painter, box, text, colours.paper if jumped_to else colour, CENTRE)

    def _draw_differences(self, painter: QPainter, scale: TimeScale, top: float) -> None:
        session, colours = self.session, self.session.colours
        if (settlement := session.review.settlement) is None:
            return
        present = present_difference(session)
        for place in settlement.differences.between(scale.start_ms, scale.end_ms):
            box, waits = self._box(scale, *place.span, top), is_open(session.state, place)
            colour = colours.warning if waits else colours.faint
            painter.fillRect(box, colour if place is present else tint(colour, 36))
            text = (
                f"{settlement.differences.count_before(place.onset_ms) + 1}{'' if waits else ' ✓'}"
            )
            draw_text(painter, box, text, colours.paper if place is present else colour, CENTRE)

    def _draw_sequences(self, painter: QPainter, scale: TimeScale, top: float) -> None:
        sequences, colours = self.session.sequences, self.session.colours
        for number, start, end in sequences.between(scale.start_ms, scale.end_ms):
            box = self._box(scale, start, end, top)
            painter.fillRect(box, tint(colours.sequence, 70))
            draw_elided(painter, box, f"sequence {number}", colours.ink, CENTRE)
        overlays.draw_unscorable(painter, scale, top + 1, self.line - 3, self.session)

    def _draw_question(self, painter: QPainter, scale: TimeScale, top: float) -> None:
        question, colours = self.session.question, self.session.colours
        if question is None:
            return
        if question[1] <= scale.start_ms or question[0] >= scale.end_ms:
            text = "◀ earlier" if question[1] <= scale.start_ms else "later ▶"
            whole = self._box(scale, scale.start_ms, scale.end_ms, top)
            draw_text(painter, whole, text, colours.accent, CENTRE)
            return
        box = self._box(scale, *question, top)
        painter.fillRect(box, colours.accent)
        fitting = (t for t in (_QUESTION, "This stretch", "?") if self._width_of(t) < box.width())
        draw_text(painter, box, next(fitting, ""), colours.paper, CENTRE)

    def _draw_events(
        self,
        events: Callable[[int, int], list[Event]],
        painter: QPainter,
        scale: TimeScale,
        top: float,
    ) -> None:
        colours, shown = self.session.colours, events(scale.start_ms, scale.end_ms)
        boxes = [self._box(scale, event.onset_ms, event.end_ms, top) for event in shown]
        for box in boxes:
            painter.fillRect(box, tint(colours.faint, 50))
            painter.fillRect(QRectF(box.left(), box.top(), 1, box.height()), colours.faint)
        label_end = 0.0
        for index, (event, box) in enumerate(zip(shown, boxes, strict=True)):
            # Labels queue up, and a long one gives way to the next. The tooltip has them all.
            following = boxes[index + 1].left() if index + 1 < len(boxes) else self.width()
            width = min(self._width_of(event.label) + 2, max(following - box.left(), _LABEL_WIDTH))
            left = max(min(box.left() + 3, self.width() - width), label_end, self.gutter)
            if left < max(box.right(), box.left() + _LABEL_WIDTH):
                room = QRectF(left, box.top(), min(width, self.width() - left), box.height())
                draw_elided(painter, room, event.label, colours.ink)
                label_end = left + width + 10

    def _width_of(self, text: str) -> int:
        return self.fontMetrics().horizontalAdvance(text)


def _described(event: Event) -> str:
    seconds = (event.end_ms - event.onset_ms) / 1000
    return f"{event.label} ({seconds:g} s)" if seconds else event.label
