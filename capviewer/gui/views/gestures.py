"""The mouse on the page: select, drag an edge, draw a phase. All views of the page share it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from PySide6.QtCore import QObject, QRectF, QTimer, Signal

from capviewer.detect.interface import Tuning
from capviewer.drawing.night import TimeScale
from capviewer.gui.controllers.detection import Detecting
from capviewer.gui.controllers.editing import Editing
from capviewer.gui.session import Session
from capviewer.gui.viewport import snapped
from capviewer.gui.views.descriptor_rows import Levels, ValueScale
from capviewer.review.edits import room_around
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span

#: In pixels: how near an edge can be gripped, and how far a press must move to be a drag.
_GRIP, _DRAG_FROM = 6, 4
#: Anything shorter is a slip of the hand.
_SHORTEST_DRAG_MS = 300


@dataclass(frozen=True)
class Drag:
    pressed_x: float
    #: The end that stays where it is.
    anchor_ms: int
    room: Span
    #: None when a new phase is being drawn.
    phase: Phase | None


class Gestures(QObject):
    #: With the stretch that needs drawing again.
    draft_changed = Signal(tuple)

    def __init__(self, session: Session, editing: Editing) -> None:
        super().__init__(session)
        self._session, self._editing = session, editing
        self._drag: Drag | None = None
        #: The phase as it would be if the button were let go now.
        self.draft: Phase | None = None
        session.edited.connect(self.cancel)

    @property
    def dragged(self) -> Phase | None:
        """The phase that `draft` stands in for."""
        return self._drag.phase if self._drag and self.draft else None

    def edge_at(self, x: float, scale: TimeScale) -> tuple[Phase, int] | None:
        """The phase with an edge under the mouse, and the time of its other edge."""
        near = self._session.shown.live.between(scale.time(x - _GRIP), scale.time(x + _GRIP))
        edges = [
            (abs(scale.x(edge) - x), not scale.x(p.onset_ms) <= x <= scale.x(p.end_ms), p, other)
            for p in near
            for edge, other in ((p.onset_ms, p.end_ms), (p.end_ms, p.onset_ms))
        ]
        nearest = min(edges, default=None)
        return nearest[2:] if nearest and nearest[0] <= _GRIP else None

    def press(self, x: float, scale: TimeScale) -> None:
        session, time_ms = self._session, snapped(scale.time(x))
        gripped = self.edge_at(x, scale)
        under = session.phases_between(time_ms, time_ms + 1)
        session.view.pin(time_ms)
        session.select(gripped[0] if gripped else under[-1] if under else session.selected)
        if session.review.read_only:
            return
        if gripped:
            phase, anchor = gripped
            earliest, latest = room_around(session.shown, phase.onset_ms, ignoring=phase)
            is_end = anchor == phase.onset_ms
            room = (
                (anchor + _SHORTEST_DRAG_MS, latest)
                if is_end
                else (earliest, anchor - _SHORTEST_DRAG_MS)
            )
            self._drag = Drag(x, anchor, room, phase)
        elif not any(phase.is_live for phase in under):
            self._drag = Drag(x, time_ms, room_around(session.shown, time_ms), None)

    def move(self, x: float, scale: TimeScale) -> None:
        drag = self._drag
        if drag is None or (self.draft is None and abs(x - drag.pressed_x) < _DRAG_FROM):
            return
        time_ms = min(max(snapped(scale.time(x)), drag.room[0]), drag.room[1])
        onset_ms, end_ms = sorted((drag.anchor_ms, time_ms))
        if drag.phase:
            self._show(replace(drag.phase, onset_ms=onset_ms, end_ms=end_ms))
        else:
            self._show(self._editing.drawn_phase(onset_ms, end_ms))

    def release(self) -> None:
        draft, dragged = self.draft, self.dragged
        self.cancel()
        if draft and dragged:
            self._editing.resize(dragged, draft.onset_ms, draft.end_ms)
        elif draft and draft.duration_ms >= _SHORTEST_DRAG_MS:
            self._editing.add(draft)

    def cancel(self) -> None:
        self._show(None)
        self._drag = None

    def _show(self, draft: Phase | None) -> None:
        old, self.draft = self.draft, draft
        if old and draft and old.subtype is draft.subtype:  # only an edge has moved
            moved = ((old.onset_ms, draft.onset_ms), (old.end_ms, draft.end_ms))
            times = [time for pair in moved if pair[0] != pair[1] for time in pair]
        else:
            # The phases beside it change too: one is no longer selected, one may be flagged.
            times = list(self._session.view.page) if old or draft else []
        if times:
            self.draft_changed.emit((min(times), max(times)))


# -- Drag one of the detector's thresholds up or down.

#: In pixels: how near a line can be gripped, and how far a press must move to be a drag.
_THRESHOLD_GRIP, _THRESHOLD_DRAG_FROM = 4, 2


class Grip(NamedTuple):
    """A threshold's line under the mouse, in a row with this box and scale."""

    level: float
    tuning_for: Callable[[float, Tuning], Tuning]
    box: QRectF
    scale: ValueScale

    @property
    def y(self) -> float:
        return self.box.bottom() - self.scale.share(self.level) * self.box.height()

    def level_at(self, y: float) -> float:
        return self.scale.value(min(max((self.box.bottom() - y) / self.box.height(), 0), 1))


class ThresholdDrag(QObject):
    """While the button is down the proposals are tried out; letting go makes one undoable edit."""

    def __init__(self, session: Session, detecting: Detecting) -> None:
        super().__init__(session)
        self._session, self._detecting = session, detecting
        self.held: Grip | None = None
        self._pressed_y = 0.0
        self._tuning: Tuning | None = None
        # The mouse sends more steps than can be proposed; only the latest matters.
        self._pending = QTimer(self, singleShot=True, interval=0)
        self._pending.timeout.connect(self._try_out)

    def grip_at(self, y: float, levels: Levels, box: QRectF, scale: ValueScale) -> Grip | None:
        analysis = self._session.analysis
        if analysis is None or levels.detection is None or self._session.review.read_only:
            return None
        detection, tuning, length = analysis.detection, analysis.choice.tuning, levels.length
        grips = [Grip(levels.detection, detection.tuning_for, box, scale)]
        if length is not None and detection.length_tuning_for(length + 1, tuning) != tuning:
            grips.append(Grip(length, detection.length_tuning_for, box, scale))
        nearest = min(grips, key=lambda grip: abs(grip.y - y))
        return nearest if abs(nearest.y - y) <= _THRESHOLD_GRIP else None

    def press(self, grip: Grip, y: float) -> None:
        self.held, self._pressed_y, self._tuning = grip, y, None

    def move(self, y: float) -> None:
        grip, analysis, moved = self.held, self._session.analysis, y - self._pressed_y
        if grip and analysis and (self._tuning or abs(moved) >= _THRESHOLD_DRAG_FROM):
            self._tuning = grip.tuning_for(grip.level_at(grip.y + moved), analysis.choice.tuning)
            self._pending.start()

    def release(self) -> None:
        if tuning := self._let_go():
            self._detecting.tune(tuning, for_good=True)

    def cancel(self) -> None:
        if self._let_go():
            self._detecting.cancel_tuning()

    def _let_go(self) -> Tuning | None:
        self._pending.stop()
        tuning, self._tuning, self.held = self._tuning, None, None
        return tuning

    def _try_out(self) -> None:
        analysis = self._session.analysis
        if analysis and self._tuning and self._tuning != analysis.choice.tuning:
            self._detecting.tune(self._tuning, for_good=False)
