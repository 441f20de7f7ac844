"""What an action is, and which keys it has."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from PySide6.QtGui import QKeySequence


class Needs(Enum):
    NOTHING = auto()
    NIGHT = auto()
    #: A review that this window may write to.
    EDITING = auto()
    #: That, and not blind mode.
    PROPOSALS = auto()
    OTHER_SCORING = auto()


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

    @property
    def plain_text(self) -> str:
        return self.text.replace("&", "").removesuffix("…")

    def key_text(self, rebound: Mapping[str, str], every: bool = False) -> str:
        native = QKeySequence.SequenceFormat.NativeText
        names = [key.toString(native).replace("Return", "Enter") for key in keys_of(self, rebound)]
        return ",  ".join(dict.fromkeys(names if every else names[:1]))


def keys_of(action: Action, rebound: Mapping[str, str]) -> list[QKeySequence]:
    keys = QKeySequence.listFromString(rebound.get(action.name, action.keys))
    return [key for key in keys if not key.isEmpty()]
