"""The frame that the dialogs share: a few words, a form, OK and Cancel."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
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
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.text)
        layout.addLayout(self.form, stretch=1)
        layout.addWidget(self.buttons)
        self.ok.setDefault(True)  # only now that it is in the dialog, or Enter would cancel

    def showEvent(self, event: QShowEvent) -> None:
        """The keyboard starts in the first field, unless the dialog chose another."""
        if self.focusWidget() is None:
            fields = (w for w in self.findChildren(QWidget) if not self.buttons.isAncestorOf(w))
            tabbed = (w for w in fields if w.focusPolicy() & Qt.FocusPolicy.TabFocus)
            next(tabbed, self.ok).setFocus()
        super().showEvent(event)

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
