"""The status bar, and the banners above the page."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QToolButton, QVBoxLayout, QWidget

from capviewer.drawing.colours import tint
from capviewer.drawing.text import RIGHT, draw_elided, draw_text
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.common import plain_label
from capviewer.gui.session import Session
from capviewer.gui.settings import colours_in
from capviewer.gui.tasks import Tasks
from capviewer.review.edits import EditRefused
from capviewer.wording import clock


class StatusLine(QWidget):
    """Painted by hand: a label would lay the window out again on every page turn."""

    def __init__(self) -> None:
        super().__init__()
        self.session: Session | None = None
        self.message = ""
        self._fade = QTimer(self, singleShot=True, interval=8000)
        self._fade.timeout.connect(lambda: self.say(""))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFixedHeight(self.fontMetrics().height() + 10)

    def follow(self, session: Session | None) -> None:
        self.session = session
        if session:
            session.said.connect(self.say)
            for signal in (
                session.view.moved,
                session.view.cursor_moved,
                session.edited,
                session.lanes_changed,
            ):
                signal.connect(self._refresh)
        self.say("")

    def say(self, message: str) -> None:
        self.message = message
        if message:
            self._fade.start()
        self.update()

    @property
    def place(self) -> str:
        """The cursor's time, epoch and stage; with no cursor on the page, those of its middle."""
        if self.session is None:
            return ""
        view, hypnogram = self.session.view, self.session.state.hypnogram
        time_ms, name = view.cursor_or_middle_ms, "Mid-page" if view.cursor_ms is None else "Cursor"
        parts = [f"{name} {clock(self.session.recording.start, time_ms)}"]
        if hypnogram:
            number = (time_ms - hypnogram.start_ms) // hypnogram.epoch_ms + 1
            stage = hypnogram.stage_at(time_ms).value.replace("?", "unscored")
            parts += [f"epoch {number}"] * (number > 0)
            parts.append(stage + " (automatic)" * hypnogram.automatic)
        return "  ·  ".join(parts)

    @property
    def saving(self) -> str:
        if self.session is None:
            return ""
        review = self.session.review
        state = "NOT SAVED" if review.journal.problem else "all saved"
        if review.read_only:
            state = "read-only" if review.locked_out else f"signed off, {state}"
        return f"{review.who}  ·  {state}"

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, box = colours_in(self), QRectF(self.rect()).adjusted(8, 0, -8, 0)
        place, saving, width_of = self.place, self.saving, self.fontMetrics().horizontalAdvance
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.panel)
            draw_text(painter, box, place, colours.ink)
            draw_text(
                painter,
                box,
                saving,
                colours.warning if "NOT SAVED" in saving else colours.ink,
                RIGHT,
            )
            if self.message:
                between = box.adjusted(width_of(place) + 30, 0, -width_of(saving) - 30, 0)
                draw_elided(painter, between, self.message, colours.accent)

    def _refresh(self) -> None:
        self.update()


class StatusBar(QWidget):
    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self.line = StatusLine()
        self.bar = QProgressBar(maximum=100)
        self.bar.setFixedSize(300, self.line.height() - 4)
        self.cancel = QToolButton()
        self.cancel.setText("Cancel")
        self.cancel.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.cancel.setFixedHeight(self.line.height() - 2)
        self.cancel.clicked.connect(tasks.cancel_current)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self.line, self.bar, self.cancel):
            row.addWidget(widget)
        self._poll = QTimer(self, interval=100)
        self._poll.timeout.connect(self._show_work)
        tasks.changed.connect(self._begin_polling)
        self._show_work()

    def _begin_polling(self) -> None:
        if not self._poll.isActive():  # work that ends within one beat never flashes a bar
            self._poll.start()

    def _show_work(self) -> None:
        running = self._tasks.current
        self.bar.setVisible(running is not None)
        self.cancel.setVisible(running is not None)
        if running is None:
            self._poll.stop()
        else:
            self.bar.setValue(round(100 * running.fraction))
            self.bar.setFormat("Stopping…" if running.stop.is_set() else f"{running.message}  %p%")


# -- Banners above the page, for what the reviewer should know without being interrupted.

Buttons = Mapping[str, Callable[[], object]]
_LONGEST_WARNING = 220
_CLOSE = "Close"
_DIRECT = Qt.FindChildOption.FindDirectChildrenOnly
#: Where the window has what a command's option gives.
_PLACES = {
    "channel": "the toolbar's “Detect on”",
    "unit": "File ▸ More ▸ Correct a channel's unit",
    "stages": "Stages ▸ Load stages",
    "model": "Detect ▸ Models ▸ Use a model",
}
_PREVIEW_FIELDS = "offset|epoch|time-unit|stage-codes|sheet|run|scorer|[a-z]+-column"


def in_window_words(text: str) -> str:
    """Advice that names a command's options, with the window's controls in their place."""
    value = r"(?: (\"[^\"]*\"|[A-Z]\w*-[\w+]+))?"
    text = re.sub(
        rf"(?<![\w-])--({'|'.join(_PLACES)})\b(?!-){value}",
        lambda option: _PLACES[option[1]] + (f" ({option[2]})" if option[2] else ""),
        text,
    )
    text, fields = re.subn(
        rf"(?<![\w-])--({_PREVIEW_FIELDS})\b(?: SECONDS)?",
        lambda option: f"the {option[1].replace('-', ' ')}",
        text,
    )
    return text + " The Stages and Compare menus let you check a file's import." * bool(fields)


class Banner(QWidget):
    def __init__(self, text: str, urgent: bool) -> None:
        super().__init__()
        self.text, self.urgent = text, urgent
        self.buttons: dict[str, QToolButton] = {}
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(8, 2, 4, 2)
        self._row.addWidget(plain_label(text), stretch=1)

    def add_button(self, label: str, act: Callable[[], object]) -> None:
        button = self.buttons[label] = QToolButton()
        button.setText(label)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(lambda: act())
        self._row.addWidget(button)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = colours_in(self)
        with QPainter(self) as painter:
            painter.fillRect(
                self.rect(), tint(colours.warning, 90) if self.urgent else colours.notice
            )


class Notices(QWidget):
    #: With what a button does, for the window to run as it runs any action.
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.banners: dict[str, Banner] = {}
        self.warnings: list[str] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(1)

    def show_notice(
        self,
        key: str,
        text: str,
        buttons: Buttons | None = None,
        urgent: bool = False,
        closable: bool = True,
    ) -> None:
        """Show a banner, in place of any with the same key. An urgent one cannot be closed."""
        text = in_window_words(text)
        if key in self.banners and self.banners[key].text == text:
            return
        self.remove(key)
        banner = self.banners[key] = Banner(text, urgent)
        for label, act in (buttons or {}).items():
            banner.add_button(label, partial(self.chosen.emit, act))
        if closable and not urgent:
            banner.add_button(_CLOSE, partial(self.remove, key))
        self._column.insertWidget(0 if urgent else -1, banner)
        self.name_keys()

    def press(self, index: int) -> None:
        """Press one of the buttons, counted from the top. Close has a key of its own."""
        buttons = self._buttons()
        if index >= len(buttons):
            raise EditRefused("No banner has a button for that key.")
        buttons[index][1].click()

    def close_first(self) -> None:
        if close := self._first_close():
            close.click()

    def name_keys(self) -> None:
        """Write on each button the key that presses it."""
        for banner in self.banners.values():
            for label, button in banner.buttons.items():
                button.setText(label)
        named = [(f"banner_{n}", *each) for n, each in enumerate(self._buttons(), 1)]
        if close := self._first_close():
            named.append(("close_banner", _CLOSE, close))
        for name, label, button in named:
            action = self.window().findChild(QAction, name, _DIRECT)
            if action and action.data():
                button.setText(f"{label} ({action.data()})")

    def showEvent(self, event: QShowEvent) -> None:
        self.name_keys()

    def _in_order(self) -> list[Banner]:
        return sorted(self.banners.values(), key=self._column.indexOf)

    def _buttons(self) -> list[tuple[str, QToolButton]]:
        every = (each for banner in self._in_order() for each in banner.buttons.items())
        return [(label, button) for label, button in every if label != _CLOSE]

    def _first_close(self) -> QToolButton | None:
        return next((b.buttons[_CLOSE] for b in self._in_order() if _CLOSE in b.buttons), None)

    def remove(self, key: str) -> None:
        if banner := self.banners.pop(key, None):
            banner.hide()
            banner.deleteLater()
            self.name_keys()

    def add_warnings(self, warnings: Iterable[str]) -> None:
        """What was repaired or left out. One banner shows the latest, and leads to them all."""
        new = [
            text
            for text in dict.fromkeys(map(in_window_words, warnings))
            if text not in self.warnings
        ]
        if new:
            self.warnings += new
            text = new[0] if len(new[0]) <= _LONGEST_WARNING else new[0][:_LONGEST_WARNING] + "…"
            more = text != new[0] or len(self.warnings) > 1
            self.remove("warnings")
            self.show_notice(
                "warnings", text, {f"All {len(self.warnings)}…": self.list_warnings} if more else {}
            )

    def list_warnings(self) -> None:
        shown, rest = self.warnings[:8], self.warnings[8:]
        text = "\n\n".join(shown) or "Nothing had to be repaired or left out."
        common.tell(self, text, "\n".join(rest))
