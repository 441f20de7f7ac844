"""The toolbar's controls for how the EEG is shown."""

from PySide6.QtWidgets import QComboBox, QToolBar

from capviewer.gui import settings as steps
from capviewer.gui.panels.controls import compact_box, fill_box, setting_box
from capviewer.gui.settings import SettingsStore
from capviewer.signals.montage import BUILT_IN


def _cuts(name: str, values: tuple[float, ...]) -> dict[float, str]:
    return {hz: f"{name} {hz:g}" if hz else f"{name} off" for hz in values}


class ViewBar(QToolBar):
    def __init__(self, settings: SettingsStore) -> None:
        super().__init__("View")
        self._settings = settings
        gains = {0.0: "auto"} | {gain: f"{gain:g} µV/mm" for gain in steps.GAINS}
        self.boxes: dict[str, QComboBox] = {
            name: setting_box(settings, name, choices, tip)
            for name, choices, tip in (
                ("page_s", {s: f"{s} s" for s in steps.PAGE_LENGTHS_S}, "Page length"),
                ("gain", gains, "Gain. Auto fits it to the height of a row"),
                ("negative_up", {True: "− up", False: "+ up"}, "Polarity"),
                ("low_hz", _cuts("LF", steps.LOW_CUTS_HZ), "Low-frequency filter, Hz"),
                ("high_hz", _cuts("HF", steps.HIGH_CUTS_HZ), "High-frequency filter, Hz"),
                ("notch_hz", _cuts("Notch", steps.NOTCHES_HZ), "Mains notch filter, Hz"),
            )
        }
        self.montage = compact_box("Montage. View ▸ Edit the montage makes your own", letters=7)
        self.montage.textActivated.connect(lambda name: settings.change(montage=name))
        for box in (self.montage, *self.boxes.values()):
            self.addWidget(box)
        settings.changed.connect(self._follow_settings)
        self._follow_settings()

    def show_gain(self, gain: float) -> None:
        """Say what the automatic gain has come to."""
        self.boxes["gain"].setItemText(0, "auto" if self._settings.now.gain else f"{gain:g} µV/mm*")

    def _follow_settings(self) -> None:
        now = self._settings.now
        for name, box in self.boxes.items():
            box.setCurrentIndex(box.findData(getattr(now, name)))
        fill_box(self.montage, {name: name for name in (*BUILT_IN, *now.montages)}, now.montage)
