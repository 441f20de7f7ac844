"""What an action is, and how its keys reach it on every keyboard layout."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QWidget


class Needs(Enum):
    NOTHING = auto()
    NIGHT = auto()
    #: A review that this window may write to.
    EDITING = auto()
    #: As `EDITING`, and no guided review is under way.
    UNGUIDED = auto()
    #: As `UNGUIDED`, in a review that is not blind, signed off or a consensus.
    PROPOSALS = auto()
    OTHER_SCORING = auto()
    GUIDED = auto()
    #: As `EDITING`, and the review is a consensus.
    CONSENSUS = auto()


@dataclass(frozen=True, eq=False)
class Action:
    #: Rebound keys are stored under this name, so it must never change.
    name: str
    text: str
    #: Called with the main window.
    run: Callable[[Any], object]
    #: As Qt writes a list of keys: "Return; Enter". Ctrl is Command on a Mac.
    keys: str = ""
    needs: Needs = Needs.NIGHT
    #: For an action with a tick: whether it is on, given the main window.
    is_on: Callable[[Any], bool] | None = None
    #: Whether holding the key repeats it. Deciding on a phase must not.
    repeats: bool = False
    #: Whether a line stands above it in its menu.
    apart: bool = False
    #: The title of the submenu that it is folded into, if it is rarely used.
    folded: str = ""

    @property
    def plain_text(self) -> str:
        return self.text.replace("&", "").removesuffix("…")

    def key_text(self, rebound: Mapping[str, str], every: bool = False) -> str:
        names = list(map(_name_of, keys_of(self, rebound)))
        return ",  ".join(dict.fromkeys(names if every else names[:1]))


def keys_of(action: Action, rebound: Mapping[str, str]) -> list[QKeySequence]:
    """A default gives way to a key that the user chose: Qt would run neither action."""
    if action.name in rebound:
        return _listed(rebound[action.name])
    taken = [key for keys in rebound.values() for key in _listed(keys)]
    return [key for key in _listed(action.keys) if key not in taken]


def with_keys(window: QWidget, text: str) -> str:
    """The text, with the present key of each action that it names in braces, as in `{accept}`.

    The menus leave each key's name in its action's data.
    """

    def key(name: re.Match[str]) -> str:
        action = window.findChild(QAction, name[1], Qt.FindChildOption.FindDirectChildrenOnly)
        return action.data() or f"“{action.iconText()}”" if action else name[1]

    return re.sub(r"\{(\w+)\}", key, text)


def _listed(keys: str) -> list[QKeySequence]:
    return [key for key in QKeySequence.listFromString(keys) if not key.isEmpty()]


def _name_of(key: QKeySequence) -> str:
    name = key.toString(QKeySequence.SequenceFormat.NativeText)
    return name.replace("Return", "Enter").replace("Num+", "Keypad ")


# -- Give actions their keys, including those that Qt's shortcuts cannot tell from others.

#: What the keys 0 to 5 of a French keyboard give without Shift. Its 6 gives the minus.
FRENCH_DIGITS = "À&É\"'("


class Keyboard(QObject):
    """Two kinds of key are matched here, with exactly their modifiers.

    Under X11, Qt's shortcuts do not know the keypad from the main keys. And they ignore a Shift
    that it takes to type a sign, so the French 3, a quotation mark, would be the Italian Shift+2.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        #: Whether the latest key was the repeat of one that is held down.
        self.is_held = False
        self._exact: dict[int, QAction] = {}
        window.installEventFilter(self)

    def bind(self, actions: Mapping[Action, QAction], rebound: Mapping[str, str]) -> None:
        self._exact = {}
        for action, made in actions.items():
            keys = keys_of(action, rebound)
            exact = [key for key in keys if _is_exact(key, is_default=action.name not in rebound)]
            self._exact |= {key[0].toCombined(): made for key in exact}  # type: ignore[index]
            made.setShortcuts([key for key in keys if key not in exact])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The window hears of each key before a shortcut runs, and again if nothing took it."""
        if not isinstance(event, QKeyEvent):
            return False
        self.is_held = event.isAutoRepeat()
        action = self._exact.get(event.keyCombination().toCombined())
        if action and event.type() == QEvent.Type.ShortcutOverride:
            self._window.setFocus()  # or a list that has the focus would swallow the key
            event.accept()  # or the keypad's + would run the shortcut of the plain +
            return True
        if event.type() != QEvent.Type.KeyPress:
            return False
        if action and action.isEnabled() and (action.autoRepeat() or not self.is_held):
            action.trigger()
        return action is not None


def _is_exact(key: QKeySequence, is_default: bool) -> bool:
    combination = key[0]  # type: ignore[index]
    on_keypad = combination.keyboardModifiers() & Qt.KeyboardModifier.KeypadModifier
    return bool(on_keypad) or (is_default and combination.key() in map(ord, FRENCH_DIGITS))
