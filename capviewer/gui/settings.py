"""The user's settings in a versioned JSON file, and the look that follows from them."""

import html
import json
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QHelpEvent, QPalette
from PySide6.QtWidgets import QApplication, QToolTip, QWidget

from capviewer.drawing.colours import DARK, LIGHT, Colours
from capviewer.errors import EXPECTED_ERRORS
from capviewer.folders import settings_folder
from capviewer.formats.output.atomic import replacing
from capviewer.scoring.matching import DEFAULT_MIN_OVERLAP
from capviewer.scoring.rules import Rules
from capviewer.signals.montage import CAP_MONTAGE, MontageRow

VERSION = 3
PAGE_LENGTHS_S = (5, 10, 15, 20, 30, 60, 90, 120, 180, 300)
GAINS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0, 70.0, 100.0, 200.0)
LOW_CUTS_HZ = (0.0, 0.1, 0.3, 0.5, 1.0, 5.0, 10.0)
HIGH_CUTS_HZ = (0.0, 15.0, 30.0, 35.0, 70.0, 100.0)
NOTCHES_HZ = (0.0, 50.0, 60.0)
THEMES = ("system", "light", "dark")
TRACE_ZOOMS = (0.25, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0)
TRACE_HEIGHTS = (1.0, 1.5, 2.0, 3.0, 4.0)
#: In `eeg_shares`, for every number of channels that has no entry of its own.
ANY_MONTAGE = "any"


@dataclass(frozen=True)
class Settings:
    theme: str = "system"
    #: 0 until the first night is opened, when the window's width decides.
    page_s: int = 0
    #: In µV/mm; 0 fits the gain to the height of a row.
    gain: float = 0.0
    negative_up: bool = True
    low_hz: float = 0.3
    high_hz: float = 35.0
    notch_hz: float = 0.0
    #: 0 trusts what the screen says of itself.
    pixels_per_mm: float = 0.0
    montage: str = CAP_MONTAGE
    montages: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    show_guides: bool = False
    show_descriptors: bool = True
    #: While on, the first few descriptors are shown, and `hidden_traces` does not count.
    main_traces_only: bool = True
    hidden_traces: list[str] = field(default_factory=list)
    #: The descriptors' rows by name: their order, how far each is enlarged, and its height.
    trace_order: list[str] = field(default_factory=list)
    trace_zooms: dict[str, float] = field(default_factory=dict)
    trace_heights: dict[str, float] = field(default_factory=dict)
    #: By the number of channels: the EEG's share of the height, where the divider was dragged.
    eeg_shares: dict[str, float] = field(default_factory=dict)
    show_events: bool = True
    show_automatic: bool = False
    show_near_misses: bool = True
    show_spectrogram: bool = False
    show_side_panel: bool = True
    rules: str = Rules.PARMA.value
    learn_as_you_go: bool = True
    #: Whether a night that is new to the reviewer opens blind.
    blind: bool = False
    accepted_only: bool = False
    min_overlap: float = DEFAULT_MIN_OVERLAP
    reviewer: str = ""
    #: Action: key, for the keys that were rebound.
    keys: dict[str, str] = field(default_factory=dict)
    recent: list[str] = field(default_factory=list)
    #: The worklist's folder.
    folder: str = ""
    hint_seen: bool = False
    #: Qt's own state of the window and of each divider, in hexadecimal.
    layout: dict[str, str] = field(default_factory=dict)

    def saved_montage(self, name: str) -> list[MontageRow]:
        return [MontageRow(**row) for row in self.montages.get(name, [])]


_ALLOWED: dict[str, tuple[Any, ...]] = {
    "theme": THEMES,
    "page_s": PAGE_LENGTHS_S,
    "gain": (0.0, *GAINS),
    "low_hz": LOW_CUTS_HZ,
    "high_hz": HIGH_CUTS_HZ,
    "notch_hz": NOTCHES_HZ,
    "rules": tuple(Rules),
}
#: What each value of these dictionaries must be. All others hold text.
_NUMBERS: dict[str, Callable[[float], bool]] = {
    "trace_zooms": lambda zoom: zoom in TRACE_ZOOMS,
    "trace_heights": lambda height: height in TRACE_HEIGHTS,
    "eeg_shares": lambda share: 0 < share < 1,
}


class SettingsStore(QObject):
    #: With the names of what changed.
    changed = Signal(set)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._path = settings_folder() / "settings.json"
        self._may_save = True
        self._unsaved: set[str] = set()
        self.now = self._load()
        self._saver = QTimer(self, singleShot=True, interval=1000)
        self._saver.timeout.connect(self.save)

    def change(self, **values: Any) -> None:
        names = {name for name, value in values.items() if getattr(self.now, name) != value}
        if names:
            self.now = replace(self.now, **values)
            self._unsaved |= names
            self._saver.start()
            self.changed.emit(names)

    def save(self) -> None:
        """Write only what this window changed, since another window may have saved meanwhile."""
        self._saver.stop()
        merged = replace(self._load(), **{name: getattr(self.now, name) for name in self._unsaved})
        if self._may_save and self._unsaved:
            with suppress(*EXPECTED_ERRORS):  # settings are no reason to interrupt a review
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(self._path) as temporary:
                    text = json.dumps({"version": VERSION, **asdict(merged)}, indent=1)
                    temporary.write_text(text, encoding="utf-8")
                self._unsaved = set()

    def _load(self) -> Settings:
        try:
            stored = json.loads(self._path.read_text(encoding="utf-8-sig"))
            # A later release's file is read as far as it is understood, and left as it is.
            self._may_save = stored["version"] <= VERSION
        except FileNotFoundError:
            return Settings()
        except (OSError, ValueError, KeyError, TypeError):
            with suppress(OSError):
                self._path.replace(self._path.with_suffix(".damaged"))
            return Settings()
        if stored["version"] == 1:
            stored = _from_version_1(stored)
        if stored["version"] <= 2:  # rows that the user has arranged stay as they are
            arranged = stored.get("hidden_traces") or stored.get("trace_order")
            stored["main_traces_only"] = not arranged
        names = (f.name for f in fields(Settings))
        return Settings(**{n: stored[n] for n in names if n in stored and _is_valid(n, stored[n])})


def stepped(choices: tuple[float, ...], value: float, steps: int) -> float:
    """The choice that lies this many steps from `value`. It stops at the first and the last."""
    return choices[min(max(choices.index(value) + steps, 0), len(choices) - 1)]


def _from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had one divider under the EEG for all montages. It stays if it was dragged."""
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError, struct.error):
        upper, lower = struct.unpack_from(">2i", bytes.fromhex(stored["layout"]["page"]), 12)
        if (upper, lower) != (700, 300):
            return stored | {"eeg_shares": {ANY_MONTAGE: upper / (upper + lower)}}
    return stored


def _is_valid(name: str, value: Any) -> bool:
    usual = getattr(Settings(), name)
    if type(value) is not type(usual) and (type(value), type(usual)) != (int, float):
        return False
    if name == "montages":
        try:
            return all(MontageRow(**row) for rows in value.values() for row in rows)
        except TypeError:
            return False
    if name in _NUMBERS:
        return all(type(v) in (int, float) and _NUMBERS[name](v) for v in value.values())
    if isinstance(value, list | dict):
        return all(
            isinstance(v, str) for v in (value.values() if isinstance(value, dict) else value)
        )
    return value in _ALLOWED.get(name, (value,))


# -- The light and the dark look of the whole application.


def colours_of(theme: str) -> Colours:
    if theme == "system":
        return DARK if QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT
    return DARK if theme == "dark" else LIGHT


def apply_theme(theme: str) -> None:
    colours, role = colours_of(theme), QPalette.ColorRole
    palette = QPalette(colours.panel, colours.panel)
    for colour, roles in (
        (colours.ink, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (colours.paper, (role.Base, role.HighlightedText)),
        (colours.panel, (role.AlternateBase, role.ToolTipBase)),
        (colours.accent, (role.Highlight, role.Link, role.Accent)),
        (colours.faint, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, colour)
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, colours.faint)
    QApplication.setPalette(palette)


def colours_in(widget: QWidget) -> Colours:
    """The colours of the theme that this widget wears."""
    return DARK if widget.palette().base().color() == DARK.paper else LIGHT


# -- Tooltips.


def as_tip(text: str) -> str:
    """A wrapped paragraph, in which users' text stays text."""
    return text and "<p>{}</p>".format(html.escape(text).replace("\n", "<br>"))


def show_tip(widget: QWidget, event: QHelpEvent, text: str) -> None:
    QToolTip.showText(event.globalPos(), as_tip(text), widget)
