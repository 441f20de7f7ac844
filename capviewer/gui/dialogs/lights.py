"""Ask for lights off and on."""

from dataclasses import replace

from PySide6.QtWidgets import QDialogButtonBox, QHBoxLayout, QLineEdit, QPushButton, QWidget

from capviewer.errors import InputError
from capviewer.gui.dialogs.common import FormDialog, plain_label
from capviewer.scoring.event_labels import scored_lights
from capviewer.scoring.scoring import Lights, Scoring
from capviewer.wording import clock
from capviewer.workflow.parameters import LightsChoice, with_lights

_TEXT = (
    "The CAP rate and all other figures then cover only the time between these two. "
    "Leave one empty to keep that end of the night."
)


class LightsDialog(FormDialog):
    """`here_ms` is the place in the night that the reviewer is looking at."""

    def __init__(self, parent: QWidget, scoring: Scoring, here_ms: int) -> None:
        super().__init__(parent, "Lights off and on", _TEXT)
        self._scoring, self._scored = scoring, scored_lights(scoring.events)
        #: The answer. None is the whole night.
        self.lights = scoring.window
        self.fields = QLineEdit(), QLineEdit()
        #: The fields show whole seconds. A time that was not retyped keeps its milliseconds.
        self._exact_s: dict[str, float] = {}
        for label, field in zip(("Lights off", "Lights on"), self.fields, strict=True):
            field.setPlaceholderText("hh:mm:ss")
            field.setAccessibleName(label)
            here = QPushButton(f"Here ({clock(scoring.start, here_ms)})", autoDefault=False)
            here.clicked.connect(lambda _=False, field=field: self._fill(field, here_ms))
            row = QHBoxLayout()
            row.addWidget(field)
            row.addWidget(here)
            self.form.addRow(f"{label}:", row)
        self.note = plain_label("" if self._scored else "The loaded scorings mark no lights.")
        self.form.addRow(self.note)
        for text, lights in (("As scored", self._scored), ("Whole night", Lights())):
            button = self.buttons.addButton(text, QDialogButtonBox.ButtonRole.ResetRole)
            button.setEnabled(lights is not None)
            button.clicked.connect(lambda _=False, lights=lights: self._show(lights))
        self._show(scoring.window or self._scored or Lights())
        if self._scored and not scoring.window:
            self.note.setText("These are the scoring's times. They apply once you choose OK.")

    def accept(self) -> None:
        texts = (field.text().strip() for field in self.fields)
        off, on = (self._exact_s.get(text, text or None) for text in texts)
        try:
            chosen = with_lights(replace(self._scoring, window=None), LightsChoice(None, off, on))
        except InputError as error:
            self.note.setText(str(error))
            return
        stages = chosen.in_window().hypnogram
        if chosen.window and stages and not stages.nrem_ms:
            self.note.setText("No NREM sleep lies between these times.")
            return
        self.lights = chosen.window
        super().accept()

    def _show(self, lights: Lights) -> None:
        for field, time_ms in zip(self.fields, lights, strict=True):
            self._fill(field, time_ms)

    def _fill(self, field: QLineEdit, time_ms: int | None) -> None:
        field.setText("" if time_ms is None else clock(self._scoring.start, time_ms))
        if time_ms is not None:
            self._exact_s[field.text()] = time_ms / 1000
