"""Choose what to export, and where to."""

from enum import Enum
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialogButtonBox, QPlainTextEdit, QRadioButton, QWidget

from capviewer.formats.companion import companion_path
from capviewer.formats.edf.export import copy_suffix
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.common import FormDialog, plain_label
from capviewer.gui.session import Session
from capviewer.review.locations import is_writable
from capviewer.scoring.scoring import Scoring
from capviewer.wording import counted
from capviewer.workflow.export import ExportOptions, basis_warnings


class ExportKind(Enum):
    """What can be exported, each with its description and the end of its file's name."""

    CSV = "&CSV: a table with a row for each phase", ".cap.csv"
    ANNOTATIONS = "&EDF+: annotations only", ".cap.edf"
    LUNA = "L&una: annotations to attach to the recording there", ".cap.annot"
    COPY = "A copy of the &recording, with the annotations added", ".cap.annotated"
    REPORT = "&PDF report", ".cap.pdf"


class ExportDialog(FormDialog):
    """Says how far the review is, and asks for the format, the options and the file."""

    def __init__(self, parent: QWidget, session: Session, kind: ExportKind) -> None:
        scoring = session.review.scoring()
        super().__init__(parent, "Export", _how_far(session, scoring), ok="Export")
        self.setMinimumWidth(620)
        self._recording = session.recording.path or Path.home() / "night"
        # Each night gets a name of its own, so that a folder can hold many anonymised exports.
        self._nameless_stem = f"night-{scoring.record.fingerprint[:6]}"
        self.kinds = {each: QRadioButton(each.value[0]) for each in ExportKind}
        self._copy_suffix = copy_suffix(session.recording)  # None unless it is EDF or BDF
        self.kinds[ExportKind.COPY].setEnabled(self._copy_suffix is not None)
        self.accepted_only = QCheckBox("&Accepted only")
        self.rejected_too = QCheckBox("Include re&jected phases, marked as such")
        self.anonymise = QCheckBox("&Leave out the patient's identity")
        for widget in (*self.kinds.values(), self.accepted_only, self.rejected_too, self.anonymise):
            self.form.addRow(widget)
        self.file = self.add_path("File:", self._browse)
        self.note, self.problem = plain_label(), plain_label()
        bold = self.problem.font()
        bold.setBold(True)
        self.problem.setFont(bold)
        self.form.addRow(self.note)
        self.form.addRow(self.problem)
        self.problem.hide()
        self._suggested = ""
        self._confirmed: Path | None = None
        for button in (*self.kinds.values(), self.anonymise):
            button.toggled.connect(self._suggest_name)
            button.toggled.connect(self._explain)
        self.file.textChanged.connect(self._explain)
        self.kinds[kind].setChecked(True)
        self.kinds[kind].setFocus()

    @property
    def kind(self) -> ExportKind:
        return next(
            (kind for kind, button in self.kinds.items() if button.isChecked()), ExportKind.CSV
        )

    @property
    def path(self) -> Path:
        typed = self._recording.parent / Path(self.file.text().strip()).expanduser()
        return typed if typed.suffix else typed.with_name(typed.name + self._ending())

    @property
    def options(self) -> ExportOptions:
        return ExportOptions(
            with_signals=self.kind is ExportKind.COPY,
            accepted_only=self.accepted_only.isChecked(),
            include_rejected=self.rejected_too.isChecked(),
            anonymise=self.anonymise.isChecked(),
        )

    @property
    def is_confirmed(self) -> bool:
        """Whether the name came from the file dialog, which has asked about replacing it."""
        return self.path == self._confirmed

    def show_problem(self, text: str) -> None:
        self.problem.setText(text)
        self.problem.setVisible(bool(text))
        self.file.setFocus()

    def _explain(self) -> None:
        self.rejected_too.setEnabled(self.kind is not ExportKind.REPORT)
        self.note.setText(_companion_note(self.file.text().strip(), self._recording.parent))
        self.note.setVisible(bool(self.note.text()))

    def _ending(self) -> str:
        return str(self.kind.value[1]) + (self._copy_suffix or "") * (self.kind is ExportKind.COPY)

    def _suggest_name(self) -> None:
        if self.file.text() == self._suggested:
            folder = self._recording.parent if is_writable(self._recording.parent) else Path.home()
            stem = self._nameless_stem if self.anonymise.isChecked() else self._recording.stem
            self._suggested = str(folder / (stem + self._ending()))
            self.file.setText(self._suggested)
        else:
            self.file.setText(str(self.path.with_suffix(Path(f"x{self._ending()}").suffix)))

    def _browse(self) -> Path | None:
        self._confirmed = common.choose_output(self, "Export to", self.path)
        return self._confirmed


def show_kept_notes(parent: QWidget, listing: str) -> None:
    """Show the notes that an anonymised export kept. `listing` is a heading, then the notes."""
    heading, _, notes = listing.partition("\n")
    dialog = FormDialog(parent, "Notes in the export", heading, ok="Close")
    dialog.buttons.setStandardButtons(QDialogButtonBox.StandardButton.NoButton)
    view = QPlainTextEdit(notes, readOnly=True, tabChangesFocus=True)
    view.setAccessibleName("Notes")
    dialog.form.addRow(view)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.ok.setFocus()
    dialog.open()


def _companion_note(typed: str, folder: Path) -> str:
    path = folder / typed
    if path.suffix.lower() not in (".csv", ".annot"):
        return ""
    return (
        f"{companion_path(path).name} is written beside it, with the scorer, the stages and how "
        "far the review came. Keep the two together."
    )


def _how_far(session: Session, scoring: Scoring) -> str:
    waiting = session.state.unreviewed
    text = "No phase is unreviewed."
    if waiting:
        text = (
            f"Still unreviewed: {counted(waiting, 'phase')} of {session.state.total}. "
            "They are marked as unreviewed in the export, unless you leave them out."
        )
    return "\n".join([text, *basis_warnings(scoring, session.rules)])
