"""A simulated reviewer who corrects each page in the real window, by key and mouse events."""

from collections import Counter

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from capviewer.review.edits import without_overlaps
from capviewer.scoring.spans import Timeline
from tests.detect.adaptation.scorers import TOLERANCE_MS

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
#: The gestures that are drags, and all that are corrections.
DRAGS = ("drawn", "edges")
CORRECTIONS = ("clicked", *DRAGS, "rejected", "retyped")
_MOST_GESTURES_A_PHASE = 6


class Reviewer:
    """Makes each page agree with a reference, to within 2 s an edge, and accepts it.

    They act only on what is on the page. They point at a missed burst first, and take the outline
    that appears if its edges will do. Pointing is not counted as a gesture.
    """

    def __init__(self, window, reference):
        self.window, self.eeg, self.session = window, window.night.eeg, window.night.session
        self.editing, self.gestures = window.night.editing, window.night.gestures
        self.reference = Timeline(without_overlaps(reference, self.session.state.duration_ms))
        self.counts = Counter()

    def review_page(self):
        page, live = self.session.view.page, self.session.state.live
        for phase in live.between(*page):
            if phase.end_ms <= page[1] and self._owner(phase) is None:
                self._key_on(phase, Qt.Key.Key_Delete, "rejected")
        for true in self.reference.between(*page):
            if true.end_ms <= page[1] or not self._is_on_next_page(true):
                for _ in range(_MOST_GESTURES_A_PHASE):
                    if not self._correct(true):
                        break
        QTest.keyClick(self.window, Qt.Key.Key_Return, Qt.KeyboardModifier.ShiftModifier)
        self.counts["pages"] += 1

    def left_wrong(self):
        """The reference's phases in scorable NREM, and the review's, that have no equal."""
        live, nrem = self.session.state.live, self.session.review.coverage.to_see
        wanted = [t for t in self.reference if any(a <= t.onset_ms < b for a, b in nrem)]
        equalled = [
            t for t in wanted if any(_fits(p, t) and p.subtype is t.subtype for p in self._own(t))
        ]
        return len(wanted) - len(equalled) + sum(self._owner(p) is None for p in live)

    def _is_on_next_page(self, true):
        """People soon know what stays in view: the last seconds, and an outline on the edge."""
        end_ms = self.session.view.end_ms
        return any(a <= true.onset_ms < end_ms < b for a, b in self.editing.one_pass.coming_pages())

    def _owner(self, phase):
        under = self.reference.between(phase.onset_ms, phase.end_ms)
        return max(under, key=lambda true: true.overlap_ms(*_span(phase)), default=None)

    def _own(self, true):
        return [p for p in self.session.state.live.between(*_span(true)) if self._owner(p) == true]

    def _correct(self, true):
        """Make one gesture towards the true phase. False if none is needed."""
        (start, end), own = self.session.view.page, self._own(true)
        if true.end_ms - start < 500 or end - true.onset_ms < 500:
            return False
        if not own:
            self._add(true)
            return True
        first, last = own[0], own[-1]
        onset_is_off = (
            true.onset_ms >= start and abs(first.onset_ms - true.onset_ms) >= TOLERANCE_MS
        )
        end_is_off = abs(min(last.end_ms, end) - min(true.end_ms, end)) >= TOLERANCE_MS
        end_is_off |= true.end_ms <= end and last.end_ms - true.end_ms >= TOLERANCE_MS
        if len(own) == 1 and not (onset_is_off or end_is_off):
            if first.subtype is true.subtype or first.end_ms <= start:
                return False
            self._key_on(first, _key_of(true), "retyped")
            return True
        accepted = [p for p in own[1:] if p.is_decided_by_eye]
        if len(own) > 1 and (accepted or first.onset_ms < start):
            self._key_on((accepted or own[1:])[0], Qt.Key.Key_Delete, "rejected")
        elif len(own) == 1 and not onset_is_off and self._can_move(first, first.end_ms, true):
            self._drag(first.end_ms - 50, true.end_ms, "edges")
        elif len(own) == 1 and not end_is_off and self._can_move(first, first.onset_ms, true):
            self._drag(first.onset_ms + 50, true.onset_ms, "edges")
        elif true.onset_ms < start:
            return self._make_room(first, true)
        elif first.is_decided_by_eye and true.onset_ms < first.onset_ms:
            self._drag(first.onset_ms + 50, true.onset_ms, "edges")
        else:
            self._draw(true, "edges")
        return True

    def _can_move(self, phase, edge_ms, true):
        """Whether that edge is on the page, with no other proposal in its way."""
        start, end = self.session.view.page
        others = [p for p in self.session.state.live.between(*_span(true)) if p != phase]
        return start < edge_ms < end and all(p.is_decided_by_eye for p in others)

    def _make_room(self, phase, true):
        """Reject what keeps a phase from the page before from being drawn out to its end."""
        in_the_way = self.session.state.live.between(phase.end_ms, true.end_ms)
        if in_the_way:
            self._key_on(in_the_way[0], Qt.Key.Key_Delete, "rejected")
        return bool(in_the_way)

    def _add(self, true):
        self._point(self._middle(true))
        burst = self.editing.pointed_burst
        if not (burst and _fits(burst, true)):
            self._draw(true, "drawn")
            return
        self.counts["clicked"] += 1
        if burst.subtype is true.subtype:
            QTest.mouseClick(self.eeg, LEFT, PLAIN, self._at(self._middle(true)))
        else:
            QTest.keyClick(self.window, _key_of(true))

    def _draw(self, true, name):
        """Begin clear of the phase before, and of any edge, which the mouse would grip."""
        onset = max(true.onset_ms, self.session.view.start_ms)
        for before in self.session.state.live.between(onset, onset + 1):
            if before.is_decided_by_eye and self._owner(before) != true:
                onset = before.end_ms
        while self.gestures.edge_at(self._at(onset).x(), self.eeg.scale):
            onset += 100
        self._drag(onset, true.end_ms, name)

    def _key_on(self, phase, key, name):
        self._point(self._middle(phase))
        QTest.keyClick(self.window, key)
        self.counts[name] += 1

    def _drag(self, from_ms, to_ms, name):
        self._point(from_ms)
        QTest.mousePress(self.eeg, LEFT, PLAIN, self._at(from_ms))
        QTest.mouseMove(self.eeg, self._at(to_ms))
        QTest.mouseRelease(self.eeg, LEFT, PLAIN, self._at(to_ms))
        self.counts[name] += 1

    def _middle(self, phase):
        start, end = self.session.view.page
        return (max(phase.onset_ms, start) + min(phase.end_ms, end)) // 2

    def _point(self, time_ms):
        for y in (81, 80):  # Qt sends no event for a move to where the mouse is
            QTest.mouseMove(self.eeg, QPoint(self._at(time_ms).x(), y))

    def _at(self, time_ms):
        x = round(self.eeg.scale.x(time_ms))
        return QPoint(min(max(x, self.eeg.gutter), self.eeg.width() - 1), 80)


def _span(phase):
    return phase.onset_ms, phase.end_ms


def _fits(phase, true):
    return max(abs(phase.onset_ms - true.onset_ms), abs(phase.end_ms - true.end_ms)) < TOLERANCE_MS


def _key_of(phase):
    return getattr(Qt.Key, f"Key_{phase.subtype.value[1]}")
