"""Choose a folder, a method and a file for a new model."""

from pathlib import Path
from typing import NamedTuple

from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QWidget

from capviewer.detect.methods import METHODS
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.common import FormDialog


class TrainingOrder(NamedTuple):
    folder: Path
    method: str
    model: Path
    full_grid: bool
    calibrated: bool


def ask_what_to_train(parent: QWidget, method: str | None) -> TrainingOrder | None:
    text = "Every recording in the folder that has a scoring or a review beside it is used."
    dialog = FormDialog(parent, "Train a model", text, ok="Train")
    methods, full_grid = (
        QComboBox(),
        QCheckBox("Search the paper's full grid (this can take hours)"),
    )
    for name, each in METHODS.items():
        if each.trainable:
            methods.addItem(f"{name}: {each.title}", name)
    methods.setCurrentIndex(max(methods.findData(method), 0))
    dialog.form.addRow("Method:", methods)
    folder = dialog.add_path(
        "Nights:", lambda: QFileDialog.getExistingDirectory(dialog, "Scored nights")
    )
    model = dialog.add_path(
        "Save as:",
        lambda: common.choose_output(dialog, "Save the model", Path(f"{methods.currentData()}.h5")),
    )
    calibrated = QCheckBox("Calibrate to the CAP rate (off: the paper's own recipe)")
    calibrated.setChecked(True)
    dialog.form.addRow(calibrated)
    dialog.form.addRow(full_grid)
    dialog.ok.setEnabled(False)
    for field in (folder, model):
        field.textChanged.connect(
            lambda: dialog.ok.setEnabled(bool(folder.text() and model.text()))
        )
    if not dialog.run():
        return None
    path = Path(model.text()).expanduser().with_suffix(".h5")
    return TrainingOrder(
        Path(folder.text()).expanduser(),
        methods.currentData(),
        path,
        full_grid.isChecked(),
        calibrated.isChecked(),
    )
