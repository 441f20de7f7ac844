"""The agreement over a study: the pairs of scorers, a Bland-Altman plot, and each night."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from capviewer.drawing.colours import Colours
from capviewer.drawing.text_table import TextTable
from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.common import plain_label
from capviewer.gui.plots.charts import ChartPlot
from capviewer.workflow.study import Study
from capviewer.workflow.study_table import write_pairs_table

#: The columns before these hold names.
_FIRST_FIGURE = 3
#: A longer table scrolls.
_MOST_ROWS = 6


class AgreementDialog(QDialog):
    """Shows whichever of the pairs and the plot the study has, and saves them."""

    def __init__(self, parent: QWidget, study: Study, folder: Path, colours: Colours) -> None:
        super().__init__(parent)
        self._folder = folder
        self.setWindowTitle("Agreement over the study")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(1040, 680 if study.paired_rates else 0)
        layout = QVBoxLayout(self)
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self._buttons.rejected.connect(self.reject)
        # In each case, the file dialog has asked before it returned the name of an existing file.
        if study.pairs:
            table = study.pair_table()
            self.pairs = _tree(table, "Agreement of each pair of scorers")
            layout.addWidget(self.pairs)
            layout.addWidget(plain_label(f"{table.note}\n{study.icc_sentence}"))
            write = partial(write_pairs_table, nights=study.nights, overwrite=True)
            self._offer("Save the pairs", write, "scorers.csv", ".xlsx")
        if study.paired_rates:
            chart = study.chart()
            self.plot, self.note = ChartPlot(), plain_label(chart.note)
            self.plot.show_chart(chart, colours)
            layout.addWidget(self.plot, stretch=1)
            layout.addWidget(self.note)
            write = partial(study.write_plot, overwrite=True)
            self._offer("Save the plot", write, "agreement.pdf", ".png")
        self.nights = _tree(study.agreement_table(), "Agreement of each night")
        layout.addWidget(self.nights)
        layout.addWidget(self._buttons)

    def _offer(self, title: str, write: Callable[[Path], object], name: str, suffix: str) -> None:
        def save() -> None:
            if path := common.choose_output(self, title, self._folder / name, suffix):
                try:
                    write(path)
                except EXPECTED_ERRORS as error:
                    common.tell(self, describe(error))

        button = self._buttons.addButton(f"{title}…", QDialogButtonBox.ButtonRole.ActionRole)
        button.clicked.connect(save)


def _tree(table: TextTable, name: str) -> QTreeWidget:
    tree = QTreeWidget()
    tree.setAccessibleName(name)
    tree.setRootIsDecorated(False)
    tree.setAlternatingRowColors(True)
    tree.setHeaderLabels(table.header)
    tree.header().setStretchLastSection(False)
    items = [QTreeWidgetItem(tree, row) for row in table.rows]
    for column in range(len(table.header)):
        tree.resizeColumnToContents(column)
        tree.setColumnWidth(column, tree.columnWidth(column) + 12)
        for item in (tree.headerItem(), *items) if column >= _FIRST_FIGURE else ():
            item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
    rows = min(len(items), _MOST_ROWS) + 1  # one more, for a scroll bar
    tree.setFixedHeight(tree.header().sizeHint().height() + rows * tree.sizeHintForRow(0))
    return tree
