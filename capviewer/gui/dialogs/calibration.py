"""Measure the screen, so that µV/mm means millimetres."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QSlider, QWidget

from capviewer.gui.dialogs.common import FormDialog

#: The long side of any bank or identity card.
_CARD_MM = 85.6


def ask_pixels_per_mm(parent: QWidget, pixels_per_mm: float) -> float | None:
    text = (
        f"Hold a bank card ({_CARD_MM} mm) or a ruler against the screen, and move the slider "
        "until the bar is exactly that long."
    )
    dialog = FormDialog(parent, "Calibrate the screen", text)
    dialog.setMinimumWidth(860)
    bar, slider = QFrame(), QSlider(Qt.Orientation.Horizontal)
    slider.setRange(140, 820)
    bar.setStyleSheet("background: palette(highlight)")
    slider.setValue(round(_CARD_MM * pixels_per_mm))
    bar.setFixedSize(slider.value(), 50)
    slider.valueChanged.connect(bar.setFixedWidth)
    dialog.form.addRow(bar)
    dialog.form.addRow(slider)
    slider.setFocus()
    return slider.value() / _CARD_MM if dialog.run() else None
