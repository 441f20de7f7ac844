"""The side panel's part in a consensus: each scorer's version of a difference, and what is next."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from capviewer.drawing.text import styled
from capviewer.gui.controllers.settling import present_difference
from capviewer.gui.session import Session
from capviewer.review.settling import is_open
from capviewer.scoring.consensus import Version

#: The actions that take each scorer's version, and the one that takes no phase.
TAKE_ACTIONS = tuple(f"take_{number}" for number in range(1, 7))
TAKE_NONE = "take_none"


def scorers_step(session: Session) -> str:
    """What to do next, where that differs from an ordinary review. `{name}` is an action's key."""
    review = session.review
    if review.signed_off:
        return "Signed off. {export} exports it, {report} makes the report."
    if review.locked_out:
        return ""
    if review.is_consensus and session.state.unreviewed:
        return "Take a version below. Or correct the outline, and {accept} accepts it."
    if review.is_complete and (review.is_consensus or review.is_blind):
        return "Complete. {sign_off} signs it off."
    return ""


def key_of(widget: QWidget, action_name: str) -> str:
    """The key that the user has for an action. Empty if it has none."""
    action = _action(widget, action_name)
    return str(action.data() or "") if action else ""


def _action(widget: QWidget, name: str) -> QAction | None:
    return widget.window().findChild(QAction, name, Qt.FindChildOption.FindDirectChildrenOnly)


class SettlingPanel(QWidget):
    """A button for each scorer's version of the present difference. Only a consensus shows it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.title = QLabel()
        self.title.setFont(styled(self.font(), bold=True))
        self.buttons = {name: self._button(name) for name in (*TAKE_ACTIONS, TAKE_NONE)}
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 4, 6, 4)
        column.setSpacing(2)
        for widget in (self.title, *self.buttons.values()):
            column.addWidget(widget)
        if session.review.is_consensus:
            for signal in (session.edited, session.selection_changed, session.lanes_changed):
                signal.connect(self._refresh)
            session.view.moved.connect(self._refresh)
        else:
            self.hide()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _button(self, name: str) -> QPushButton:
        button = QPushButton()
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.setStyleSheet("text-align: left; padding: 2px 6px")
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        button.clicked.connect(partial(self._trigger, name))
        return button

    def _trigger(self, name: str) -> None:
        if action := _action(self, name):
            action.trigger()

    def _refresh(self) -> None:
        session, settlement = self._session, self._session.review.settlement
        if settlement is None:
            return
        place, differences = present_difference(session), settlement.differences
        title = "The scorers do not differ here"
        if place:
            number = differences.count_before(place.onset_ms) + 1
            state = "open" if is_open(session.state, place) else "settled"
            title = f"Difference {number} of {len(differences)}: {state}"
        self.title.setText(title)
        rows = {TAKE_NONE: ("No phase", True)}
        for index, (name, ballot) in enumerate(zip(TAKE_ACTIONS, settlement.ballots, strict=False)):
            version = place.versions[index] if place else None
            text = f"{ballot.name}: {_described(version)}" if place else ballot.name
            rows[name] = text, version is not None
        for name, button in self.buttons.items():
            text, can_be_taken = rows.get(name, ("", False))
            button.setVisible(name in rows)
            button.setText(f"{key_of(self, name)}    {text}".replace("&", "&&"))
            button.setEnabled(bool(place) and can_be_taken and not session.review.read_only)


def _described(version: Version | None) -> str:
    if version is None:
        return "not scored"
    phases = (f"{phase.subtype}, {phase.duration_ms / 1000:.1f} s" for phase in version)
    return " + ".join(phases) or "no phase"
