"""Correct the unit that a recording states for its channels."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QListWidget, QListWidgetItem, QWidget

from capviewer.formats.units import implausible_channels, microvolts_per
from capviewer.gui.dialogs.common import FormDialog
from capviewer.signals.recording import Recording

_UNITS = ("uV", "mV", "V", "nV")


def ask_units(parent: QWidget, recording: Recording) -> dict[str, str]:
    """The true unit of each channel that the user ticks. Suspect ones are ticked already."""
    text = "Tick the channels whose unit the file states wrongly. The file itself is not changed."
    dialog, channels, unit = FormDialog(parent, "Correct a unit", text), QListWidget(), QComboBox()
    suspects = {index: factor for index, _, factor in implausible_channels(recording)}
    likely = next((u for u in _UNITS if microvolts_per(u) in suspects.values()), _UNITS[0])
    items = {}
    for index, (name, channel) in enumerate(zip(recording.names, recording.channels, strict=True)):
        if not channel.problem:
            item = items[name] = QListWidgetItem(
                f"{name}  (stated: {channel.unit or 'none'})", channels
            )
            ticked = suspects.get(index) == microvolts_per(likely)
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
    unit.addItems(_UNITS)
    unit.setCurrentText(likely)
    dialog.form.addRow(channels)
    dialog.form.addRow("Their values are really in:", unit)
    if not dialog.run():
        return {}
    ticked_names = (n for n, item in items.items() if item.checkState() == Qt.CheckState.Checked)
    return dict.fromkeys(ticked_names, unit.currentText())
