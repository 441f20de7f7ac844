"""The fields for a file's sheet, run, scorer, columns, epoch and offset."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSpinBox,
    QWidget,
)

from capviewer.formats.limits import MAX_EPOCH_S, MAX_OFFSET_S
from capviewer.formats.options import NO_COLUMN
from capviewer.gui.dialogs.import_preview.rows import ROLES
from capviewer.workflow.import_preview import Preview

#: Told how to get the next preview from the present one.
Change = Callable[[Callable[[Preview], Preview]], None]

_PARTS = {"sheet": "S&heet:", "run": "R&un or night:", "scorer": "S&corer:"}
_UNITS = {
    "s": "seconds", "ms": "milliseconds", "min": "minutes",
    "h": "hours", "epochs": "epoch numbers", "clock": "clock times",
    "elapsed": "h:mm:ss from the start", "days": "a spreadsheet's days",
}  # fmt: skip


class Choices(QWidget):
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
