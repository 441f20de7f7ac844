"""The frame that the dialogs share: a few words, a form, OK and Cancel."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text, wordWrap=True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


class FormDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, text: str = "", ok: str = "OK") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(480)
        self.text = plain_label(text)
        self.form = QFormLayout()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = self.buttons.addButton(ok, QDialogButtonBox.ButtonRole.AcceptRole)
        self.ok.setDefault(True)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.text)
        layout.addLayout(self.form, stretch=1)
        layout.addWidget(self.buttons)

    def run(self) -> bool:
        """Show it and wait. Its fields can be read until control is back in the event loop."""
        accepted = bool(self.exec())
        self.deleteLater()
        return accepted

    def add_path(self, label: str, browse: Callable[[], Path | str | None]) -> QLineEdit:
        field, button, row = QLineEdit(), QPushButton("Browse…", autoDefault=False), QHBoxLayout()
        field.setAccessibleName(label)
        button.clicked.connect(lambda: field.setText(str(browse() or field.text())))
        row.addWidget(field)
        row.addWidget(button)
        self.form.addRow(label, row)
        return field
