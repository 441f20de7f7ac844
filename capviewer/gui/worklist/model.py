"""The worklist's rows: every night at once by its name, and its figures as they come."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from capviewer.drawing.colours import LIGHT, Colours
from capviewer.gui.settings import as_tip
from capviewer.wording import number
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.study import short_estimate
from capviewer.workflow.study_night import NightResult, State

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
SORT_ROLE = Role.UserRole
#: Each heading, and what it means.
COLUMNS = {
    "Night": "",
    "State": "Complete: every phase is decided, and all scorable NREM has been seen",
    "Reviewer": "",
    "Flags": "Phases and times that are flagged for a colleague",
    "CAP rate, %": "Of the marked phases. It is in brackets until the night is complete",
    "Estimate, %": "The guided review's CAP rate, with its 90 % interval",
    "Seen, %": "How much of the scorable NREM has been seen",
    "Kappa": "Agreement with the night's second scoring",
    "Source": "The review or the scoring that the figures come from",
    "Note": "",
}
_FIGURES = range(3, 8)
#: A cell's text, and the value that it is sorted by.
_Cell = tuple[str, float | str]
_ROOT = QModelIndex()


class WorklistModel(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.nights: list[NightFiles] = []
        self.results: dict[NightFiles, NightResult] = {}
        self.colours: Colours = LIGHT

    def show_nights(self, nights: Sequence[NightFiles]) -> None:
        """Results are kept, so that a list that is read again does not go blank meanwhile."""
        if list(nights) != self.nights:
            self.beginResetModel()
            self.nights = list(nights)
            self.results = {n: self.results[n] for n in nights if n in self.results}
            self.endResetModel()

    def show_result(self, result: NightResult) -> None:
        self.results[result.files] = result
        row = self.nights.index(result.files)
        self.dataChanged.emit(self.index(row, 0), self.index(row, len(COLUMNS) - 1))

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.nights)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        heading, meaning = list(COLUMNS.items())[section]
        answers: dict[int, Any] = {
            Role.DisplayRole: heading,
            Role.ToolTipRole: meaning or None,
            Role.TextAlignmentRole: _alignment(section),
        }
        return answers.get(role)

    def data(self, index: Index, role: int = 0) -> Any:
        row, column = index.row(), index.column()
        result = self.results.get(self.nights[row])
        if role == Role.TextAlignmentRole:
            return _alignment(column)
        if role == Role.ForegroundRole:
            if result and result.state is State.FAILED:
                return self.colours.warning
            return None if result and result.parameters else self.colours.faint
        if role == Role.ToolTipRole and result and result.messages:
            return "".join(map(as_tip, result.messages))
        if role not in (Role.DisplayRole, SORT_ROLE):
            return None
        cells = [(self.nights[row].name, row), *_cells(result)]
        return cells[column][role == SORT_ROLE]


def _cells(result: NightResult | None) -> list[_Cell]:
    if result is None:
        return [("Reading…", -1), ("", ""), *[_figure(None)] * len(_FIGURES), ("", ""), ("", "")]
    p, agreement = result.parameters, result.agreement
    rate = _figure(p.cap_rate_pct if p else None, 1)
    if rate[0] and result.state is not State.COMPLETE:
        rate = f"({rate[0]})", rate[1]
    seen = p.nrem_seen_pct if p else None
    source = "review" if result.reviewer else result.source.name if result.source else ""
    note = " ".join(" ".join(result.messages).split())
    return [
        (result.state.capitalize(), list(State).index(result.state)),
        (result.reviewer or "",) * 2,
        _figure(result.flags or None),
        rate,
        (short_estimate(result), p.estimate.cap_rate_pct if p and p.estimate else -1.0),
        _figure(seen and int(seen)),  # rounded down, so that 100 means all
        _figure(agreement.comparison.seconds.kappa if agreement else None, 2),
        (source, source),
        (note, note),
    ]


def _figure(value: float | None, digits: int = 0) -> _Cell:
    return ("", -1.0) if value is None else (number(value, digits), float(value))


def _alignment(column: int) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignRight if column in _FIGURES else Qt.AlignmentFlag.AlignLeft
    if list(COLUMNS)[column] == "Kappa":  # or it would run into the text beside it
        side = Qt.AlignmentFlag.AlignHCenter
    return side | Qt.AlignmentFlag.AlignVCenter
