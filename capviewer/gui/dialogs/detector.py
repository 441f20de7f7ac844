"""The detector's method and sensitivity. The dialog stays open while the proposals change."""

from PySide6.QtCore import QPoint, QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QSlider,
    QWidget,
)

from capviewer.detect.interface import Tuning
from capviewer.detect.methods import METHODS
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.dialogs.common import plain_label
from capviewer.gui.panels.toolbars import fill_box
from capviewer.gui.session import Session


class DetectorDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, detecting: DetectionController) -> None:
        super().__init__(parent)
        self._session, self._detecting = session, detecting
        self.setWindowTitle("Method and sensitivity")
        self.setMinimumWidth(460)
        self.method, self._summary = QComboBox(maxVisibleItems=30), plain_label()
        self.method.activated.connect(self._pick_method)
        self.sensitivity, self._label = QSlider(Qt.Orientation.Horizontal), QLabel()
        self.sensitivity.setRange(0, 100)
        self.sensitivity.setPageStep(5)
        self.sensitivity.setAccessibleName("Sensitivity")
        self.thresholds = [QDoubleSpinBox(minimum=-1, maximum=20, singleStep=0.1) for _ in range(2)]
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        self._form = form = QFormLayout(self)
        form.addRow("&Method:", self.method)
        form.addRow("", self._summary)
        form.addRow(self._label, self.sensitivity)
        form.addRow("", plain_label("To the right, more phases are proposed. Reviewed ones stay."))
        form.addRow("A phase must &reach:", self.thresholds[0])
        form.addRow("It &lasts while above:", self.thresholds[1])
        form.addRow(close)
        # A slider sends more steps than can be proposed; only the latest matters.
        self._pending = QTimer(self, singleShot=True, interval=0)
        self._pending.timeout.connect(self._tune)
        for box in self.thresholds:
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._tune_soon)
        self.sensitivity.valueChanged.connect(self._tune_soon)
        self.sensitivity.sliderReleased.connect(self._tune_soon)
        detecting.choice_changed.connect(self._follow)
        session.lanes_changed.connect(self._follow)
        self._follow()
        self.adjustSize()  # it opens over the side panel, where it hides no phase
        self.move(
            parent.mapToGlobal(
                parent.rect().bottomRight() - self.rect().bottomRight() - QPoint(8, 120)
            )
        )

    def _pick_method(self) -> None:
        if self.method.currentData() in METHODS:
            self._detecting.use_method(self.method.currentData())

    def _tune_soon(self) -> None:
        self._pending.start()

    def _tune(self) -> None:
        adjustable = self._form.isRowVisible(self.thresholds[0])
        levels = [box.value() if adjustable else None for box in self.thresholds]
        tuning = Tuning(self.sensitivity.value() / 100, *levels)
        self._detecting.tune(tuning, for_good=not self.sensitivity.isSliderDown())

    def _follow(self) -> None:
        session, choice = self._session, self._detecting.choice
        if not session.may_detect:
            self.hide()
        self.sensitivity.setEnabled(session.analysis is not None)
        self._label.setText(f"Sensitivity {choice.tuning.sensitivity:.2f}:")
        if self.sensitivity.isSliderDown() or self._pending.isActive():
            return
        method = "learnt" if choice.learnt else choice.method
        fill_box(self.method, {name: name for name in (*METHODS, method)}, method)
        known = METHODS.get(method)
        self._summary.setText(f"{known.title}. {known.summary}" if known else "From a review.")
        with QSignalBlocker(self.sensitivity):
            self.sensitivity.setValue(round(100 * choice.tuning.sensitivity))
        detection = session.analysis.detection if session.analysis else None
        for box in self.thresholds:
            self._form.setRowVisible(box, bool(detection and detection.method == "threshold"))
        if detection:
            own = Tuning(0.5, choice.tuning.detection_threshold, choice.tuning.length_threshold)
            levels = detection.threshold(own), detection.length_threshold(own)
            for box, level in zip(self.thresholds, levels, strict=True):
                with QSignalBlocker(box):
                    box.setValue(level)
