"""Choose between copies of a review that have gone separate ways."""

from pathlib import Path

from PySide6.QtWidgets import QListWidget, QWidget

from capviewer.gui.dialogs.common import FormDialog
from capviewer.workflow.review_files import ReviewsDiverge


def ask_which_copy(parent: QWidget, question: ReviewsDiverge) -> Path | None:
    text = f"{question.problem} Choose the one to go on with. Nothing is deleted."
    dialog, choices = (
        FormDialog(parent, "Which review?", text, "Go on with this one"),
        QListWidget(),
    )
    for summary in question.summaries:
        facts = summary.describe()
        choices.addItem(
            f"{summary.path.name}\nin {summary.path.parent}\n{facts[0].upper()}{facts[1:]}"
        )
    choices.setSpacing(4)
    choices.setWordWrap(True)
    choices.setCurrentRow(0)
    choices.itemDoubleClicked.connect(dialog.accept)
    dialog.form.addRow(choices)
    dialog.setMinimumWidth(dialog.fontMetrics().horizontalAdvance("0") * 95)
    return question.summaries[choices.currentRow()].path if dialog.run() else None
