"""The toolbars and their controls, which leave the keyboard to the review."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from capviewer.gui import settings as steps
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.session import Session
from capviewer.gui.settings import Settings, SettingsStore
from capviewer.signals.derivations import (
    MIN_EEG_RATE_HZ,
    detection_candidates,
    stored_derivations,
)
from capviewer.signals.montage import BUILT_IN
from capviewer.signals.references import against_spares


class ToolbarRows(QWidget):
    def __init__(self, *bars: QWidget) -> None:
        super().__init__()
        self._bars = list(bars)
        self._in_first_row = -1
        self._rows = QHBoxLayout(), QHBoxLayout()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for row in self._rows:
            row.addStretch()
            column.addLayout(row)
        self._place(len(bars))

    def put_first(self, bar: QWidget) -> None:
        self._bars.insert(0, bar)
        self._place(len(self._bars))

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            widths = [bar.sizeHint().width() for bar in self._bars]
            fitting = sum(sum(widths[: n + 1]) <= self.width() for n in range(len(widths)))
            if max(fitting, 1) != self._in_first_row:
                self._place(max(fitting, 1))
        return super().event(event)

    def _place(self, in_first_row: int) -> None:
        self._in_first_row = in_first_row
        for index, bar in enumerate(self._bars):
            for row in self._rows:
                row.removeWidget(bar)
            row = self._rows[index >= in_first_row]
            row.insertWidget(row.count() - 1, bar)


# -- Small controls that leave the keyboard to the review.


def compact_box(tip: str, letters: int = 0) -> QComboBox:
    """A drop-down list that takes no keys. With `letters`, it keeps that width while closed."""
    box = QComboBox()
    box.setToolTip(tip)
    box.setAccessibleName(tip)
    box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    box.setMaxVisibleItems(30)
    if letters:
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(letters)
    return box


def fill_box(box: QComboBox, choices: Mapping[Any, str], chosen: Any) -> None:
    box.clear()
    for value, text in choices.items():
        box.addItem(text, value)
    box.setCurrentIndex(list(choices).index(chosen) if chosen in choices else -1)
    box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)


def setting_box(
    settings: SettingsStore, name: str, choices: Mapping[Any, str], tip: str
) -> QComboBox:
    """A list that shows one setting, and changes it."""
    box = compact_box(tip)
    box.setObjectName(name)
    fill_box(box, choices, getattr(settings.now, name))
    box.activated.connect(lambda index: settings.change(**{name: list(choices)[index]}))
    return box


def under_controls(content: QWidget, *controls: QWidget) -> QWidget:
    """A page of the side panel: a row of controls, and what they control."""
    page, row = QWidget(), QHBoxLayout()
    for control in controls:
        row.addWidget(control)
    row.setContentsMargins(6, 3, 6, 3)
    row.setSpacing(6)
    column = QVBoxLayout(page)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(0)
    column.addLayout(row)
    column.addWidget(content)
    return page


# -- The toolbar's controls for how the EEG is shown.

_FILTERS = {
    "low_hz": ("&Low-frequency filter", steps.LOW_CUTS_HZ),
    "high_hz": ("&High-frequency filter", steps.HIGH_CUTS_HZ),
    "notch_hz": ("Mains &notch", steps.NOTCHES_HZ),
}


def filters_text(now: Settings) -> str:
    low, high = now.low_hz, now.high_hz
    if low and high:
        parts = [f"{low:g}–{high:g} Hz"]
    else:
        parts = [f"{name} {hz:g} Hz" for name, hz in (("LF", low), ("HF", high)) if hz]
    return ", ".join(parts + [f"N{now.notch_hz:g}"] * bool(now.notch_hz)) or "No filter"


class ViewBar(QToolBar):
    def __init__(self, settings: SettingsStore) -> None:
        super().__init__("View")
        self._settings = settings
        gains = {0.0: "auto"} | {gain: f"{gain:g} µV/mm" for gain in steps.GAINS}
        self.boxes: dict[str, QComboBox] = {
            name: setting_box(settings, name, choices, tip)
            for name, choices, tip in (
                ("page_s", {s: f"{s} s" for s in steps.PAGE_LENGTHS_S}, "Page length"),
                ("gain", gains, "Gain. Auto, marked *, follows the size of the window"),
            )
        }
        self.filters = QPushButton()
        self.filters.setToolTip("Filters. N is the mains notch")
        self.filters.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.filters.setMenu(QMenu(self.filters))
        self.filter_choices: dict[tuple[str, float], QAction] = {}
        for name, (title, choices) in _FILTERS.items():
            menu = QMenu(title, self.filters)
            self.filters.menu().addMenu(menu)
            for hz in choices:
                choice = self.filter_choices[name, hz] = menu.addAction(
                    f"{hz:g} Hz" if hz else "Off"
                )
                choice.setCheckable(True)
                choice.triggered.connect(partial(self._set_filter, name, hz))
        self.montage = compact_box("Montage. View ▸ Montage makes your own", letters=6)
        self.montage.textActivated.connect(lambda name: settings.change(montage=name))
        for control in (*self.boxes.values(), self.filters, self.montage):
            self.addWidget(control)
        settings.changed.connect(self._follow_settings)
        self._follow_settings()

    def show_gain(self, gain: float) -> None:
        """Say what the automatic gain has come to."""
        self.boxes["gain"].setItemText(0, "auto" if self._settings.now.gain else f"{gain:g} µV/mm*")

    def show_page_length(self, length_ms: int) -> None:
        box = self.boxes["page_s"]
        box.setCurrentIndex(box.findData(length_ms // 1000))

    def _set_filter(self, name: str, hz: float) -> None:
        self._settings.change(**{name: hz})
        self.filter_choices[name, hz].setChecked(True)  # a click on the one in use unticks it

    def _follow_settings(self) -> None:
        now = self._settings.now
        for name, box in self.boxes.items():
            box.setCurrentIndex(box.findData(getattr(now, name)))
        for (name, hz), choice in self.filter_choices.items():
            choice.setChecked(getattr(now, name) == hz)
        self.filters.setText(filters_text(now))
        fill_box(self.montage, {name: name for name in (*BUILT_IN, *now.montages)}, now.montage)


# -- The toolbar's choice of the derivation that the detector reads.


class ChannelBar(QToolBar):
    def __init__(self, session: Session, detecting: DetectionController) -> None:
        super().__init__("Detection")
        self._session, self._detecting = session, detecting
        others = (d for d in stored_derivations(session.recording) if d.rate_hz >= MIN_EEG_RATE_HZ)
        self._channels = {
            d.name: d.name + " (derived)" * d.computed
            for d in (
                *detection_candidates(session.recording),
                *against_spares(session.recording),
                *others,
            )
        }
        self.channel = compact_box("The derivation that the detector reads", letters=13)
        self.channel.activated.connect(lambda: detecting.use_channel(self.channel.currentData()))
        self.addWidget(QLabel(" Detect on "))
        self.addWidget(self.channel)
        detecting.choice_changed.connect(self._follow)
        session.lanes_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        channel = self._detecting.choice.channel
        self.setEnabled(self._session.may_detect)
        fill_box(self.channel, ({channel: channel} if channel else {}) | self._channels, channel)
