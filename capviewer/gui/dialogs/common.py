"""What the dialogs share: their frame, and small questions and messages in plain text."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from capviewer.formats.registry import RECORDING_SUFFIXES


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


# -- Small questions and messages. Their text is always plain, whatever a file put into it.


def message_box(parent: QWidget | None, text: str, details: str = "") -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle("capviewer")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    box.setDetailedText(details)
    return box


def tell(parent: QWidget | None, text: str, details: str = "") -> QMessageBox:
    """Show a message without waiting for it to be closed."""
    box = message_box(parent, text, details)
    box.setStandardButtons(QMessageBox.StandardButton.Ok)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


def ask(parent: QWidget, text: str, *answers: str, cancel: bool = True) -> int | None:
    """The position of the answer that was chosen, or None."""
    box = message_box(parent, text)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(box.addButton(QMessageBox.StandardButton.Cancel) if cancel else buttons[0])
    box.exec()
    box.deleteLater()
    return next((i for i, button in enumerate(buttons) if button is box.clickedButton()), None)


def pick(parent: QWidget, text: str, choices: Sequence[str]) -> str | None:
    dialog, box = FormDialog(parent, "capviewer", text), QComboBox()
    box.addItems(choices)
    dialog.form.addRow(box)
    return box.currentText() if dialog.run() else None


def choose_recording(parent: QWidget, folder: Path) -> Path | None:
    patterns = " ".join(f"*{s} *{s.upper()}" for s in sorted(RECORDING_SUFFIXES))
    kinds = f"Recordings ({patterns});;All files (*)"
    name, _ = QFileDialog.getOpenFileName(parent, "Open a recording", str(folder), kinds)
    return Path(name) if name else None


def choose_folder(parent: QWidget, start: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, "Open a folder of nights", str(start))
    return Path(name) if name else None


def choose_model(parent: QWidget) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, "Open a model", "", "Models (*.h5)")
    return Path(name) if name else None


def choose_inputs(parent: QWidget, title: str, folder: Path, several: bool = True) -> list[Path]:
    if several:
        return list(map(Path, QFileDialog.getOpenFileNames(parent, title, str(folder))[0]))
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder))
    return [Path(name)] if name else []


def choose_output(
    parent: QWidget, title: str, suggestion: Path, *other_suffixes: str
) -> Path | None:
    kinds = ";;".join(f"*{suffix}" for suffix in (suggestion.suffix, *other_suffixes))
    dialog = QFileDialog(parent, title, str(suggestion), kinds)
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(Path(kind).suffix))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    accepted = dialog.exec()
    dialog.deleteLater()
    return Path(dialog.selectedFiles()[0]) if accepted else None
