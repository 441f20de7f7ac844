"""The fields for what each of a file's stage codes means."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QScrollArea, QWidget

from capviewer.formats.annotations.labels import code_of
from capviewer.gui.dialogs.form import plain_label
from capviewer.gui.dialogs.import_preview.choices import Change
from capviewer.scoring.hypnogram import Stage
from capviewer.workflow.import_preview import CONVENTIONS, Preview


class Codes(QScrollArea):
    """No number gets a meaning unasked: a guess that is clicked through is a silent misread."""

    def __init__(self, change: Change) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._change = change
        self.setWidget(inner := QWidget())
        self._form = QFormLayout(inner)
        self._form.setContentsMargins(0, 0, 4, 0)
        self._form.setVerticalSpacing(4)
        self.convention = QComboBox(placeholderText="Choose a numbering…")
        self.convention.setAccessibleName("Numbering")
        self.convention.addItems(list(CONVENTIONS))
        self.convention.textActivated.connect(self._apply_convention)
        self._form.addRow(self.convention)
        self.meanings: dict[str, QComboBox] = {}
        self._counts: list[tuple[str, int]] = []

    def show_preview(self, preview: Preview) -> None:
        codes = preview.findings.codes
        order = sorted(codes, key=lambda c: (not code_of(c), int(code_of(c) or 0), c))
        if (counts := [(code, codes[code].rows) for code in order]) != self._counts:
            self._counts = counts
            self._add_fields()
        for code, box in self.meanings.items():
            stage = codes[code].stage
            box.setCurrentIndex(list(Stage).index(stage) if stage else -1)
        numbers = {code: codes[code].stage for code in codes if code_of(code)}
        # The numbering stays on show until a code is given another meaning than it says.
        fitting = [
            name
            for name, stages in CONVENTIONS.items()
            if any(numbers.values()) and all(stages.get(c, s) is s for c, s in numbers.items())
        ]
        if self.convention.currentText() not in fitting:
            whole = (name for name in fitting if set(numbers) <= set(CONVENTIONS[name]))
            self.convention.setCurrentIndex(self.convention.findText(next(whole, "")))
        self._form.setRowVisible(self.convention, bool(numbers))

    def _add_fields(self) -> None:
        for box in self.meanings.values():
            self._form.removeRow(box)
        self.meanings, last = {}, self.convention
        for code, rows in self._counts:
            box = self.meanings[code] = QComboBox()
            box.setPlaceholderText("Choose…" if code_of(code) else "not a stage")
            box.setAccessibleName(f"Meaning of {code}")
            box.addItems([stage.caption for stage in Stage])
            box.activated.connect(partial(self._choose, code))
            label = plain_label(f"“{code[:20]}” ({rows}×) is")
            label.setWordWrap(False)
            self._form.addRow(label, box)
            QWidget.setTabOrder(last, box)
            last = box

    def _choose(self, code: str, index: int) -> None:
        self._change(lambda preview: preview.with_codes({code: list(Stage)[index]}))

    def _apply_convention(self, name: str) -> None:
        codes = {code: CONVENTIONS[name].get(code) for code in self.meanings if code_of(code)}
        self._change(lambda preview: preview.with_codes(codes))
