"""A file's first rows, with the columns that are read marked."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from capviewer.drawing.colours import tint
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.gui.theme import colours_in

#: What each column's option is called, here and beside its drop-down list.
ROLES = {
    "stage_column": "Stage",
    "time_column": "Start",
    "duration_column": "Duration",
    "end_column": "End",
}
_MOST_COLUMNS = 60
_WIDEST = 220


class Rows(QTableWidget):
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
