"""The montage editor: rows of derivations, each with its own gain and filters."""

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QWidget,
)

from capviewer.gui import settings
from capviewer.gui.dialogs.common import FormDialog, plain_label
from capviewer.signals.derivations import find_derivation, stored_derivations
from capviewer.signals.montage import BUILT_IN, MontageRow
from capviewer.signals.recording import Recording

_CHOICES = (settings.GAINS, settings.LOW_CUTS_HZ, settings.HIGH_CUTS_HZ, settings.NOTCHES_HZ)


class MontageDialog(FormDialog):
    def __init__(self, parent: QWidget, recording: Recording, name: str, rows: list[MontageRow]):
        text = "Choose a channel, or type a derivation such as F4-M1 or Chin1 - Chin2."
        super().__init__(parent, "Edit the montage", text, ok="Save")
        self.resize(780, 520)
        self._recording = recording
        self._channels = [derivation.name for derivation in stored_derivations(recording)]
        self._known = {row.name for row in rows}
        self.name = QLineEdit("My montage" if name in BUILT_IN else name)
        self.table = QTableWidget(0, 6)
        titles = ["Derivation", "µV/mm", "Low cut, Hz", "High cut, Hz", "Notch, Hz", "Invert"]
        self.table.setHorizontalHeaderLabels(titles)
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.remark, tools = plain_label(), QHBoxLayout()
        for label, act in (
            ("&Add", self._add),
            ("&Remove", self._remove),
            ("Move &up", lambda: self._move(-1)),
            ("Move &down", lambda: self._move(1)),
        ):
            button = QPushButton(label, autoDefault=False)
            button.clicked.connect(act)
            tools.addWidget(button)
        self.form.addRow("Name:", self.name)
        for part in (self.table, tools, self.remark):
            self.form.addRow(part)  # type: ignore[call-overload]
        self._fill(rows, 0)

    @property
    def rows(self) -> list[MontageRow]:
        return [
            MontageRow(
                name.currentText().strip(),
                *(box.currentData() for box in boxes),
                invert.isChecked(),
            )  # type: ignore[call-arg]
            for name, boxes, invert in self._widgets
        ]

    def accept(self) -> None:
        # A saved montage may hold rows for other recordings; only new ones must exist here.
        new = [row.name for row in self.rows if row.name not in self._known]
        unknown = [name for name in new if not find_derivation(self._recording, name)]
        if unknown:
            self.remark.setText(f"This recording cannot give: {', '.join(unknown)}")
        elif not self.rows:
            self.remark.setText("A montage needs at least one row.")
        elif self.name.text().strip() in ("", *BUILT_IN):
            self.remark.setText("Give the montage a name of its own.")
        else:
            super().accept()

    def _fill(self, rows: list[MontageRow], current: int) -> None:
        self.table.setRowCount(len(rows))
        self._widgets: list[tuple[QComboBox, list[QComboBox], QCheckBox]] = []
        for index, row in enumerate(rows):
            name, invert = QComboBox(editable=True), QCheckBox()
            invert.setChecked(row.inverted)
            name.addItems(self._channels)
            name.setCurrentText(row.name)
            values = (row.microvolts_per_mm, row.low_hz, row.high_hz, row.notch_hz)
            boxes = list(map(_choice_box, _CHOICES, values))
            for column, widget in enumerate((name, *boxes, invert)):
                self.table.setCellWidget(index, column, widget)
            self._widgets.append((name, boxes, invert))
        self.table.setCurrentCell(min(current, len(rows) - 1), 0)

    def _add(self) -> None:
        rows = self.rows
        unused = (name for name in self._channels if name not in {row.name for row in rows})
        self._fill([*rows, MontageRow(next(unused, self._channels[0]))], len(rows))

    def _remove(self) -> None:
        index = self.table.currentRow()
        self._fill([row for i, row in enumerate(self.rows) if i != index], index)

    def _move(self, by: int) -> None:
        rows, index = self.rows, self.table.currentRow()
        if index >= 0 and 0 <= index + by < len(rows):
            rows.insert(index + by, rows.pop(index))
            self._fill(rows, index + by)


def _choice_box(values: tuple[float, ...], chosen: float | None) -> QComboBox:
    box = QComboBox()
    box.addItem("default", None)
    for value in values:
        box.addItem(f"{value:g}" if value else "off", value)
    box.setCurrentIndex(values.index(chosen) + 1 if chosen in values else 0)
    return box
