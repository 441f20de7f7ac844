"""The agreement over a study: a Bland-Altman plot, and a row for each night."""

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
from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.common import plain_label
from capviewer.gui.plots.charts import ChartPlot
from capviewer.workflow.study import Study

#: The columns before these hold names.
_FIRST_FIGURE = 3


class AgreementDialog(QDialog):
    def __init__(self, parent: QWidget, study: Study, folder: Path, colours: Colours) -> None:
        super().__init__(parent)
        self._study, self._folder = study, folder
        self.setWindowTitle("Agreement over the study")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(920, 660)
        chart, table = study.chart(), study.agreement_table()
        self.plot, self.note = ChartPlot(), plain_label(chart.note)
        self.plot.show_chart(chart, colours)
        self.nights = QTreeWidget()
        self.nights.setAccessibleName("Agreement of each night")
        self.nights.setRootIsDecorated(False)
        self.nights.setAlternatingRowColors(True)
        self.nights.setHeaderLabels(table.header)
        self.nights.header().setStretchLastSection(False)
        items = [QTreeWidgetItem(self.nights, row) for row in table.rows]
        for column in range(len(table.header)):
            self.nights.resizeColumnToContents(column)
            self.nights.setColumnWidth(column, self.nights.columnWidth(column) + 16)
            for item in (self.nights.headerItem(), *items) if column >= _FIRST_FIGURE else ():
                item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        save = buttons.addButton("Save the plot…", QDialogButtonBox.ButtonRole.ActionRole)
        save.clicked.connect(self._save)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.plot, stretch=2)
        layout.addWidget(self.note)
        layout.addWidget(self.nights, stretch=1)
        layout.addWidget(buttons)

    def _save(self) -> None:
        suggestion = self._folder / "agreement.pdf"
        if path := common.choose_output(self, "Save the plot", suggestion, ".png"):
            try:
                self._study.write_plot(path, overwrite=True)  # the file dialog has asked
            except EXPECTED_ERRORS as error:
                common.tell(self, describe(error))
