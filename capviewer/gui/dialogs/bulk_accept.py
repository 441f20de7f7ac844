"""Accept all proposals above a confidence, with their count in view."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider, QWidget

from capviewer.gui.dialogs.common import FormDialog, plain_label
from capviewer.review.edits import accept_above
from capviewer.review.state import ReviewState


def ask_confidence(parent: QWidget, state: ReviewState) -> float | None:
    text = (
        "These phases are accepted without being looked at. The review and the report keep them "
        "apart from those that you decided one by one."
    )
    dialog = FormDialog(parent, "Accept all above a confidence", text, ok="Accept")
    slider, count = QSlider(Qt.Orientation.Horizontal), plain_label()
    slider.setRange(0, 100)

    def preview(percent: int) -> None:
        number = len(accept_above(state, percent / 100).added)
        count.setText(f"At {percent / 100:.2f} or more: {number} of {state.unreviewed} unreviewed")
        dialog.ok.setEnabled(number > 0)

    slider.valueChanged.connect(preview)
    slider.setValue(90)
    dialog.form.addRow("Confidence:", slider)
    dialog.form.addRow(count)
    slider.setFocus()
    return slider.value() / 100 if dialog.run() else None
