"""Show how a file is read, and let the user change that and see the result at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from capviewer.gui.dialogs.form import plain_label
from capviewer.gui.dialogs.import_preview.choices import Choices
from capviewer.gui.dialogs.import_preview.codes import Codes
from capviewer.gui.dialogs.import_preview.night import Night
from capviewer.gui.dialogs.import_preview.rows import Rows
from capviewer.gui.theme import colours_in
from capviewer.workflow.import_preview import Preview, remarks, summary

_MOST_REMARKS = 3


class ImportPreview(QDialog):
    def __init__(
        self, parent: QWidget, preview: Preview, power: NDArray[np.float32] | None
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {preview.path.name}")
        self.preview = preview
        self.remarks, self.summary = plain_label(), plain_label()
        self.remarks.setAlignment(Qt.AlignmentFlag.AlignTop)
        # Room for the longest text, so that no field moves from under the pointer.
        self.remarks.setFixedHeight((_MOST_REMARKS + 1) * self.fontMetrics().lineSpacing())
        self.rows, self.night = Rows(), Night(preview.recording, power)
        self.choices, self.codes = Choices(self._change), Codes(self._change)
        self.flags = QLineEdit(readOnly=True, frame=False)
        self.flags.setAccessibleName("Command-line options")
        self.remember = QCheckBox("&Remember for files of this shape")
        self.remember.setChecked(True)
        self.remember.setToolTip("The offset and the run are never carried over to another file")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.resize(self.screen().availableSize().boundedTo(parent.window().size()) * 0.9)
        self._lay_out(buttons)
        self.ok.setDefault(True)
        self._show()
        self._first_open_field().setFocus()

    def _lay_out(self, buttons: QDialogButtonBox) -> None:
        middle, bottom, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        middle.setSpacing(14)
        middle.addWidget(self.rows, stretch=1)
        self.codes.setFixedWidth(self.codes.convention.sizeHint().width() + 24)
        # On a narrow screen, two columns of fields would leave no room for the rows.
        is_wide = self.width() > 3.5 * self.codes.width()
        fields = QHBoxLayout() if is_wide else QVBoxLayout()
        fields.addWidget(self.choices)
        fields.addWidget(self.codes, stretch=1)
        middle.addLayout(fields)
        label = plain_label("On the command line:")
        label.setWordWrap(False)
        for widget in (label, self.flags, self.remember, buttons):
            bottom.addWidget(widget, stretch=int(widget is self.flags))
        layout.addWidget(self.remarks)
        layout.addLayout(middle, stretch=1)
        layout.addWidget(self.night)
        layout.addWidget(self.summary)
        layout.addLayout(bottom)

    def _first_open_field(self) -> QWidget:
        boxes = [*self.choices.boxes.values(), self.codes.convention, *self.codes.meanings.values()]
        empty = (box for box in boxes if not box.isHidden() and box.currentIndex() < 0)
        return self.ok if self.preview.is_usable else next(empty, self.choices.offset)

    def _change(self, change: Callable[[Preview], Preview]) -> None:
        before, self.preview = self.preview, change(self.preview)
        self._show(rows=self.preview.findings is not before.findings)

    def _show(self, rows: bool = True) -> None:
        preview = self.preview
        lines = remarks(preview)
        more = [f"And {len(lines) - _MOST_REMARKS} more, listed in the window after the import."]
        self.remarks.setText("\n".join(lines[:_MOST_REMARKS] + more * (len(lines) > _MOST_REMARKS)))
        colours, palette = colours_in(self), self.remarks.palette()
        ink = colours.ink if preview.is_usable else colours.warning
        palette.setColor(QPalette.ColorRole.WindowText, ink)
        self.remarks.setPalette(palette)
        if rows:
            self.rows.show_findings(preview.findings)
        self.choices.show_preview(preview)
        self.codes.show_preview(preview)
        self.night.show_scoring(preview.drawn)
        self.summary.setText(summary(preview))
        self.flags.setText(preview.confirmed.flags())
        self.flags.setPlaceholderText("no options needed" if preview.is_usable else "")
        self.flags.setCursorPosition(0)
        self.remember.setVisible(bool(preview.findings.shape))
        self.ok.setEnabled(preview.is_usable)
