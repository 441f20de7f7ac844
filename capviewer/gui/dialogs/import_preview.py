"""The import preview: a scoring file's rows, the choices for reading it, and the result."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QFont, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from capviewer.drawing.colours import tint
from capviewer.drawing.night import (
    TimeScale,
    draw_clock_axis,
    draw_hypnogram,
    draw_label,
    draw_spans,
)
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.annotations.labels import code_of
from capviewer.formats.limits import MAX_EPOCH_S, MAX_OFFSET_S
from capviewer.formats.options import NO_COLUMN
from capviewer.gui.dialogs.common import plain_label
from capviewer.gui.settings import colours_in
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.phases import live
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording
from capviewer.workflow.import_preview import CONVENTIONS, Preview, remarks, summary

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
        self.rows, self.night = RowsPreview(), NightPreview(preview.recording, power)
        self.choices, self.codes = ChoiceFields(self._change), Codes(self._change)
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


# -- The fields for a file's sheet, run, scorer, columns, epoch and offset.

#: Told how to get the next preview from the present one.
Change = Callable[[Callable[[Preview], Preview]], None]

_PARTS = {"sheet": "S&heet:", "run": "R&un or night:", "scorer": "S&corer:"}
_UNITS = {
    "s": "seconds", "ms": "milliseconds", "min": "minutes",
    "h": "hours", "epochs": "epoch numbers", "clock": "clock times",
    "elapsed": "h:mm:ss from the start", "days": "a spreadsheet's days",
}  # fmt: skip


class ChoiceFields(QWidget):
    def __init__(self, change: Change) -> None:
        super().__init__()
        self._change = change
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(4)
        labels = _PARTS | {option: f"{role} column:" for option, role in ROLES.items()}
        self.boxes: dict[str, QComboBox] = {}
        for option, label in (labels | {"time_unit": "&Times are:"}).items():
            box = self.boxes[option] = QComboBox(
                placeholderText="Choose…", minimumContentsLength=20
            )
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.activated.connect(partial(self._choose, option))
            self._form.addRow(label, box)
        self.epoch = QSpinBox(minimum=0, maximum=MAX_EPOCH_S, singleStep=10, suffix=" s")
        self.epoch.valueChanged.connect(
            lambda seconds: change(lambda p: p.with_option("epoch_ms", 1000 * seconds or None))
        )
        self._form.addRow("&Epoch:", self.epoch)
        self.offset = QDoubleSpinBox(
            decimals=3, minimum=-MAX_OFFSET_S, maximum=MAX_OFFSET_S, suffix=" s"
        )
        self.offset.setSingleStep(30)
        self.offset.setToolTip("How long after the recording's start the file's time zero lies")
        self.offset.valueChanged.connect(
            lambda seconds: change(lambda p: p.with_offset(round(1000 * seconds)))
        )
        self.keep_or_reset = QPushButton(autoDefault=False)
        self.keep_or_reset.clicked.connect(lambda: change(_keep_or_reset))
        row = QHBoxLayout()
        row.addWidget(self.offset, stretch=1)
        row.addWidget(self.keep_or_reset)
        caption = QLabel("&Offset:")
        caption.setBuddy(self.offset)
        self._form.addRow(caption, row)

    def show_preview(self, preview: Preview) -> None:
        findings, options = preview.findings, preview.reading.options
        for option in _PARTS:
            names = findings.offered.get(option, [])
            items = [(name or "(blank)", name) for name in names] if len(names) > 1 else []
            self._fill(option, items, findings.taken.get(option, ""))
        headings = findings.headings if findings.format is None else []
        columns = [
            (f"{i + 1}: {heading}" if findings.has_header else heading, preview.column_name(i))
            for i, heading in enumerate(headings if len(headings) > 1 else [])
        ]
        for option in ROLES:
            none = [("none", NO_COLUMN)] if columns and option != "stage_column" else []
            position = findings.used.get(option)
            taken = NO_COLUMN if position is None else preview.column_name(position)
            self._fill(option, [*none, *columns], taken)
        seen = f" ({_UNITS[findings.time_unit]})" if findings.time_unit else ""
        units = [(text, unit) for unit, text in _UNITS.items()]
        automatic = "automatic" + seen * (options.time_unit is None), None
        self._fill("time_unit", [automatic, *units] if columns else [], options.time_unit)
        hypnogram = preview.drawn.hypnogram
        found = f" ({hypnogram.epoch_ms / 1000:g} s)" if hypnogram and not options.epoch_ms else ""
        self.epoch.setSpecialValueText(f"automatic{found}")
        for field, value in (
            (self.epoch, (options.epoch_ms or 0) // 1000),
            (self.offset, preview.zero_ms / 1000),
        ):
            # Setting a field to its own value would move the cursor of someone who is typing.
            if field.value() != value:
                with QSignalBlocker(field):
                    field.setValue(value)  # type: ignore[arg-type]
        self.keep_or_reset.setEnabled(preview.misfits or preview.reading.offset_ms is not None)
        keep = preview.misfits and preview.reading.offset_ms is None
        self.keep_or_reset.setText("Keep" if keep else "Reset")
        self.keep_or_reset.setToolTip(
            "Use this offset, though the file does not fit"
            if keep
            else "Align the file by its own clock, or else with the recording's start"
        )

    def _fill(
        self, option: str, items: Sequence[tuple[str, str | None]], taken: str | None
    ) -> None:
        box, values = self.boxes[option], [value for _, value in items]
        box.clear()
        for text, value in items:
            box.addItem(text, value)
        box.setCurrentIndex(values.index(taken) if taken in values else -1)
        self._form.setRowVisible(box, bool(items))

    def _choose(self, option: str, index: int) -> None:
        value = self.boxes[option].itemData(index)
        self._change(lambda preview: preview.with_option(option, value))


def _keep_or_reset(preview: Preview) -> Preview:
    return preview.with_offset(preview.zero_ms if preview.reading.offset_ms is None else None)


# -- The fields for what each of a file's stage codes means.


class Codes(QScrollArea):
    """The fields for each stage code. None is guessed: a guess clicked through is a misread."""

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


# -- A file's first rows, with the columns that are read marked.

#: What each column's option is called, here and beside its drop-down list.
ROLES = {
    "stage_column": "Stage",
    "time_column": "Start",
    "duration_column": "Duration",
    "end_column": "End",
}
_MOST_COLUMNS = 60
_WIDEST = 220


class RowsPreview(QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("The file's first rows")
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setMaximumSectionSize(_WIDEST)
        self.horizontalHeader().setMinimumSectionSize(60)

    def show_findings(self, findings: ImportDiagnostics) -> None:
        """A column that is read has its role above its heading, so colour alone says nothing."""
        widest = max((len(cells) for _, cells in findings.rows), default=0)
        count = min(len(findings.headings) or widest, _MOST_COLUMNS)
        roles = {position: ROLES[option] for option, position in findings.used.items()}
        self.clear()
        self.setRowCount(len(findings.rows))
        self.setColumnCount(count)
        self.setVerticalHeaderLabels([str(line) for line, _ in findings.rows])
        self.horizontalHeader().setVisible(bool(findings.headings))
        colours, bold = colours_in(self), QFont(self.font())
        bold.setBold(True)
        for position, heading in enumerate(findings.headings[:count]):
            item = QTableWidgetItem(
                f"▼ {roles[position]}\n{heading}" if position in roles else f"\n{heading}"
            )
            if position in roles:
                item.setFont(bold)
            self.setHorizontalHeaderItem(position, item)
        for row, (_, cells) in enumerate(findings.rows):
            for position, cell in enumerate([*cells, *[""] * count][:count]):
                item = QTableWidgetItem(cell[:200])
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                if position in roles:
                    item.setBackground(tint(colours.accent, 45))
                elif roles:
                    item.setForeground(colours.faint)
                self.setItem(row, position, item)
        self.resizeColumnsToContents()
        if (stages := findings.used.get("stage_column")) is not None:
            self.scrollTo(self.model().index(0, stages))


# -- The hypnogram that a file gives, over the recording's spectrogram, on one time axis.

_RIGHT = 8


class NightPreview(QWidget):
    """pyqtgraph must have been loaded if there is a spectrogram."""

    def __init__(self, recording: Recording, power: NDArray[np.float32] | None) -> None:
        super().__init__()
        self.setAccessibleName("The resulting hypnogram")
        self.scoring, self._recording = Scoring(), recording
        self._line = line = self.fontMetrics().height()
        self._left = 17 * self.fontMetrics().horizontalAdvance("0")
        self._top = 6 * line
        self.setFixedHeight((15 if power is not None else 7) * line + 6)
        self.spectrogram = None
        if power is not None:
            from capviewer.gui.plots.charts import SpectrogramPlot

            self.spectrogram = SpectrogramPlot(self._left, _RIGHT, self)
            self.spectrogram.show_power(power, colours_in(self))
            layout = QVBoxLayout(self)
            layout.setContentsMargins(0, self._top, 0, line + 6)
            layout.addWidget(self.spectrogram)

    def show_scoring(self, scoring: Scoring) -> None:
        self.scoring = scoring
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, recording, line = colours_in(self), self._recording, self._line
        width = self.width() - self._left - _RIGHT
        scale = TimeScale(self._left, width, 0, max(recording.duration_ms, 1))
        phases = [(phase.onset_ms, phase.end_ms) for phase in live(self.scoring.phases)]
        height = self._top - line if phases else self._top
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.paper)
            hypnogram = self.scoring.hypnogram or Hypnogram(())
            draw_hypnogram(painter, scale, 2, height - 2, hypnogram, colours)
            if phases:
                draw_label(painter, scale, height, line, "A-phases", colours)
                draw_spans(painter, scale, height + 2, line - 4, phases, colours.accent)
            draw_clock_axis(painter, scale, self.height() - line - 5, recording.start, colours)
