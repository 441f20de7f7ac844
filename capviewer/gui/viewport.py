"""Which stretch of the night is on the page, and where the cursor is in it."""

from PySide6.QtCore import QObject, Signal

from capviewer.gui.settings import PAGE_LENGTHS_S
from capviewer.scoring.spans import Span

#: Times from the mouse are rounded to this; an edge cannot be judged more finely.
SNAP_MS = 100
#: The share of the page that is kept free on each side of a phase, as its context.
_CONTEXT = 0.1


class Viewport(QObject):
    #: With the page that was left.
    moved = Signal(tuple)
    cursor_moved = Signal()

    def __init__(self, duration_ms: int, page_ms: int, parent: QObject) -> None:
        super().__init__(parent)
        self._duration_ms = duration_ms
        #: The page length that the user chose. Only a question that is longer gets a longer page.
        self.usual_ms = page_ms
        self.page: Span = (0, page_ms)
        self._hover: float | None = None
        self._pinned_ms: int | None = None

    @property
    def start_ms(self) -> int:
        return self.page[0]

    @property
    def end_ms(self) -> int:
        return self.page[1]

    @property
    def length_ms(self) -> int:
        return self.page[1] - self.page[0]

    @property
    def middle_ms(self) -> int:
        return sum(self.page) // 2

    def page_from(self, start_ms: int, length_ms: int | None = None) -> Span:
        """The page that starts here, kept inside the recording and on whole seconds."""
        length = length_ms or self.usual_ms
        last_start = -((length - self._duration_ms) // 1000) * 1000
        start = max(min(round(start_ms / 1000) * 1000, last_start), 0)
        return start, start + length

    def turned(self, pages: int) -> Span:
        return self.page_from(self.end_ms if pages > 0 else self.start_ms - self.usual_ms)

    def scrolled(self, steps: int) -> Span:
        return self.page_from(
            self.start_ms + steps * max(self.length_ms // 6, 1000), self.length_ms
        )

    def centred_on(self, time_ms: int) -> Span:
        return self.page_from(time_ms - self.usual_ms // 2)

    def framing(self, onset_ms: int, end_ms: int) -> Span:
        """The page that shows this stretch with its context: the present one, if it does."""
        if self.length_ms == self.usual_ms and has_room(self.page, onset_ms, end_ms):
            return self.page
        return self.page_from(min((onset_ms + end_ms - self.usual_ms) // 2, onset_ms - 1000))

    def around(self, onset_ms: int, end_ms: int) -> Span:
        """A page centred on a question. It has the usual length, unless the question is longer."""
        needed_ms = max(self.usual_ms, min(end_ms - onset_ms, 1000 * PAGE_LENGTHS_S[-1]))
        length = next(1000 * s for s in PAGE_LENGTHS_S if 1000 * s >= needed_ms)
        return self.page_from((onset_ms + end_ms - length) // 2, length)

    def show(self, page: Span) -> None:
        if page != self.page:
            left, self.page = self.page, page
            self.moved.emit(left)

    def set_usual_length(self, length_ms: int) -> None:
        self.usual_ms = length_ms
        self.show(self.centred_on(self.middle_ms))

    @property
    def cursor_ms(self) -> int | None:
        """Under the mouse; else where it last clicked or the keys put it, if that is in view."""
        if self._hover is not None:
            return snapped(self.start_ms + self._hover * self.length_ms)
        in_view = self._pinned_ms is not None and self.start_ms <= self._pinned_ms <= self.end_ms
        return self._pinned_ms if in_view else None

    @property
    def cursor_or_middle_ms(self) -> int:
        return self.middle_ms if self.cursor_ms is None else self.cursor_ms

    def hover(self, share_of_page: float | None) -> None:
        self._hover = share_of_page
        self.cursor_moved.emit()

    def pin(self, time_ms: int) -> None:
        self._pinned_ms = snapped(time_ms)
        self.hover(None)


def has_room(page: Span, onset_ms: int, end_ms: int) -> bool:
    """Whether the page shows this stretch with its context."""
    margin = (page[1] - page[0]) * _CONTEXT
    return page[0] + margin <= onset_ms and end_ms <= page[1] - margin


def snapped(time_ms: float) -> int:
    return round(time_ms / SNAP_MS) * SNAP_MS
