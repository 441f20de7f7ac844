"""The mouse on the page: point, click a burst, drag an edge or a threshold, draw a phase."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, QRectF, QTimer, Signal

from capviewer.detect.interface import Tuning
from capviewer.drawing.night import TimeScale
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.controllers.editing import EditController
from capviewer.gui.session import Session
from capviewer.gui.viewport import snapped
from capviewer.gui.views.descriptor_rows import Levels, ValueScale
from capviewer.review.edits import room_around, room_to_draw
from capviewer.scoring.phases import MIN_PHASE_MS, Phase
from capviewer.scoring.spans import Span

#: In pixels: how near an edge can be gripped, and how far a press must move to be a drag.
_GRIP, _DRAG_FROM = 6, 4
#: Anything shorter is a slip of the hand: anywhere, and on a burst that a click would add.
_SHORTEST_DRAG_MS, _SLIP_MS = 300, 1000


@dataclass(frozen=True)
class Drag:
    """A press of the button that may become a drag."""

    pressed_x: float
    #: The end that stays where it is.
    anchor_ms: int
    room: Span
    #: None when a new phase is being drawn.
    phase: Phase | None
    #: What is added if the press turns out to be a click.
    burst: Phase | None = None


class Gestures(QObject):
    """Turns the mouse into edits of phases. All views of the page share it."""

    #: With the stretch that needs drawing again.
    draft_changed = Signal(tuple)

    def __init__(self, session: Session, editing: EditController) -> None:
        super().__init__(session)
        self._session, self.editing = session, editing
        self._drag: Drag | None = None
        #: The phase as it would be if the button were let go now.
        self.draft: Phase | None = None
        session.edited.connect(self.cancel)

    @property
    def dragged(self) -> Phase | None:
        """The first phase that `draft` stands in for."""
        return next(iter(self._replaced), None)

    @property
    def is_held(self) -> bool:
        return self._drag is not None

    @property
    def _replaced(self) -> list[Phase]:
        if self._drag is None or self.draft is None:
            return []
        if self._drag.phase:
            return [self._drag.phase]
        return self._session.shown.live.between(self.draft.onset_ms, self.draft.end_ms)

    def shown_phases(self) -> list[tuple[Phase, bool]]:
        """The page's phases and whether each is selected. A draft stands in for those under it."""
        session, replaced = self._session, self._replaced
        phases = [p for p in session.phases_between(*session.view.page) if p not in replaced]
        if self.draft:
            return [*((phase, False) for phase in phases), (self.draft, True)]
        return [(phase, phase == session.selected) for phase in phases]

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

    def point(self, x: float, scale: TimeScale) -> None:
        """Follow the mouse over the EEG. The phase under it is selected, so that keys act on it."""
        time_ms, phase = int(scale.time(x)), self._phase_at(x, scale)
        if phase:
            time_ms = min(max(time_ms, phase.onset_ms), phase.end_ms - 1)
            self._session.select(phase)
        self.editing.pointer_ms = time_ms

    def press(self, x: float, scale: TimeScale) -> None:
        session, time_ms = self._session, snapped(scale.time(x))
        session.view.pin(time_ms)
        session.select(self._phase_at(x, scale) or session.selected)
        if gripped := self.edge_at(x, scale):
            phase, anchor = gripped
            earliest, latest = room_around(session.shown, phase.onset_ms, ignoring=phase)
            is_end = anchor == phase.onset_ms
            room = (
                (anchor + _SHORTEST_DRAG_MS, latest)
                if is_end
                else (earliest, anchor - _SHORTEST_DRAG_MS)
            )
            self._drag = Drag(x, anchor, room, phase)
        else:
            room = room_to_draw(session.shown, time_ms)
            self._drag = Drag(x, time_ms, room, None, self.editing.pointed_burst)

    def move(self, x: float, scale: TimeScale) -> None:
        drag = self._drag
        if drag is None or (self.draft is None and abs(x - drag.pressed_x) < _DRAG_FROM):
            return
        self._drag = None  # and it stays so if the review may not be edited
        self.editing.attempt(partial(self._drag_to, drag, snapped(scale.time(x))))

    def release(self) -> None:
        drag, draft, editing = self._drag, self.draft, self.editing
        self.cancel()
        if drag is None:
            return
        if draft and drag.phase:
            editing.attempt(partial(editing.resize, drag.phase, draft.onset_ms, draft.end_ms))
        elif draft and draft.duration_ms >= _SHORTEST_DRAG_MS:
            editing.attempt(partial(editing.draw_over, draft))
        elif drag.burst:
            editing.attempt(partial(editing.add, drag.burst))

    def cancel(self) -> None:
        self._show(None)
        self._drag = None

    def _phase_at(self, x: float, scale: TimeScale) -> Phase | None:
        """The phase under the mouse or with an edge beside it. A live one goes first."""
        gripped, time_ms = self.edge_at(x, scale), int(scale.time(x))
        under = self._session.phases_between(time_ms, time_ms + 1)
        return gripped[0] if gripped else under[-1] if under else None

    def _drag_to(self, drag: Drag, time_ms: int) -> None:
        self._session.review.require_writable()
        self._drag = drag
        onset_ms, end_ms = sorted((drag.anchor_ms, min(max(time_ms, drag.room[0]), drag.room[1])))
        under = self._session.shown.live.between(onset_ms, max(end_ms, onset_ms + 1))
        if drag.phase:
            self._show(replace(drag.phase, onset_ms=onset_ms, end_ms=end_ms))
        elif end_ms - onset_ms < (MIN_PHASE_MS if under else _SLIP_MS if drag.burst else 0):
            self._show(None)  # a hand that slips while clicking must not leave a sliver
        else:
            self._show(self.editing.drawn_phase(onset_ms, end_ms))

    def _show(self, draft: Phase | None) -> None:
        old, replaced, self.draft = self.draft, self._replaced, draft
        if old and draft and old.subtype is draft.subtype and replaced == self._replaced:
            # Only an edge has moved.
            moved = ((old.onset_ms, draft.onset_ms), (old.end_ms, draft.end_ms))
            times = [time for pair in moved if pair[0] != pair[1] for time in pair]
        else:
            # The phases beside it change too: one is no longer selected, one may be flagged.
            times = list(self._session.view.page) if old or draft else []
        if times:
            self.draft_changed.emit((min(times), max(times)))


# Dragging one of the detector's thresholds up or down.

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
    """Drags a threshold. The proposals are tried out until the button is let go, as one edit."""

    def __init__(self, session: Session, detecting: DetectionController) -> None:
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
