"""The worklist's rows: every night at once by its name, and its figures as they come."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from capviewer.drawing.colours import LIGHT, Colours
from capviewer.gui.settings import as_tip
from capviewer.scoring.independence import minutes
from capviewer.scoring.parameters import CapParameters
from capviewer.scoring.record import Estimate
from capviewer.wording import number
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.scorers import is_blind_to, next_for, state_of, unanswered_flags
from capviewer.workflow.study_night import NightResult, State

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
SORT_ROLE = Role.UserRole
NEXT = "Next for me"
#: Each heading, and what it means. A column for each scorer follows.
COLUMNS = {
    "Night": "",
    "State": "Complete: every phase is decided, and all scorable NREM has been seen",
    "Reviewer": "Whose figures these are. A night's consensus comes first",
    "Flags": "Flags for a colleague that nobody has answered",
    "CAP rate, %": "Of the marked phases. It is in brackets until the night is complete",
    "Estimate, %": "The guided review's CAP rate, with its 90 % interval",
    "Seen, %": "How much of the scorable NREM has been seen",
    "Kappa": "Agreement of two scorings, on the time that both have gone through",
    "Source": "The review or the scoring that the figures come from",
    "Note": "",
    NEXT: "",
}
_FIGURES = "Flags", "CAP rate, %", "Estimate, %", "Seen, %"
#: A kappa on less time than this says nothing, unless the night has no more.
_LEAST_COMPARED_S = 300
FIGURES_HIDDEN = "Others' figures are hidden until you have signed off your blind scoring."
_ROOT = QModelIndex()


class _Cell(NamedTuple):
    text: str = ""
    #: What it is sorted by, if not by its text.
    value: float | None = None
    tip: str = ""


class WorklistModel(QAbstractTableModel):
    """A row for each night, as one user may see it."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.nights: list[NightFiles] = []
        self.results: dict[NightFiles, NightResult] = {}
        #: The names that head the columns after `COLUMNS`.
        self.scorers: list[str] = []
        self.colours: Colours = LIGHT
        self.user, self.opens_blind = "", False
        self._rows: dict[NightFiles, list[_Cell]] = {}

    def show_nights(self, nights: Sequence[NightFiles]) -> None:
        """Results are kept, so that a list that is read again does not go blank meanwhile."""
        if list(nights) != self.nights:
            self.beginResetModel()
            self.nights = list(nights)
            self.results = {n: self.results[n] for n in nights if n in self.results}
            self.scorers, self._rows = self._scorers(), {}
            self.endResetModel()

    def show_result(self, result: NightResult) -> None:
        self.results[result.files] = result
        known = {name.casefold() for name in self.scorers}
        if new := [name for name in self._scorers() if name.casefold() not in known]:
            self.beginInsertColumns(_ROOT, self.columnCount(), self.columnCount() + len(new) - 1)
            self.scorers, self._rows = [*self.scorers, *new], {}
            self.endInsertColumns()
        self._rows.pop(result.files, None)
        row = self.nights.index(result.files)
        self.dataChanged.emit(self.index(row, 0), self.index(row, self.columnCount() - 1))

    def show_as(self, user: str, opens_blind: bool) -> None:
        self.user, self.opens_blind, self._rows = user, opens_blind, {}

    def is_blind_to(self, result: NightResult) -> bool:
        """Whether the user is to score this night blind, and so must not see the others' work."""
        is_scorable = result.files.recording is not None and result.state is not State.FAILED
        return is_scorable and is_blind_to(result.scorers, self.user, self.opens_blind)

    def note_on(self, result: NightResult) -> str:
        """All that there is to say about a night's figures."""
        if self.is_blind_to(result):
            return FIGURES_HIDDEN * bool(result.parameters)
        basis = result.agreement.comparison.basis if result.agreement else None
        kappa = [f"Kappa of {' and '.join(basis.names)}:", *basis.sentences] if basis else []
        doubt = [_doubt(_estimate(result))]
        return " ".join(" ".join(dict.fromkeys([*doubt, *result.messages, *kappa])).split())

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.nights)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(COLUMNS) + len(self.scorers)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        scorers = ((name, "How far this scoring has come") for name in self.scorers)
        heading, meaning = [*COLUMNS.items(), *scorers][section]
        answers: dict[int, Any] = {
            Role.DisplayRole: heading,
            Role.ToolTipRole: meaning or None,
            Role.TextAlignmentRole: _alignment(section),
        }
        return answers.get(role)

    def data(self, index: Index, role: int = 0) -> Any:
        night = self.nights[index.row()]
        result = self.results.get(night)
        if role == Role.TextAlignmentRole:
            return _alignment(index.column())
        if role == Role.ForegroundRole:
            if result and result.state is State.FAILED:
                return self.colours.warning
            if index.column() == list(COLUMNS).index(NEXT):
                return self.colours.accent
            return None if result and result.parameters else self.colours.faint
        if night not in self._rows:
            self._rows[night] = self._row(night, result)
        cell = self._rows[night][index.column()]
        if role == Role.ToolTipRole:
            tip = cell.tip or (self.note_on(result) if result else "")
            return as_tip(tip) if tip else None
        if role == SORT_ROLE:
            return cell.text if cell.value is None else float(cell.value)
        return cell.text if role == Role.DisplayRole else None

    def _scorers(self) -> list[str]:
        states = (state for result in self.results.values() for state in result.scorers)
        return list({state.name.casefold(): state.name for state in states}.values())

    def _row(self, night: NightFiles, result: NightResult | None) -> list[_Cell]:
        cells = {heading: _figure(None) for heading in (*_FIGURES, "Kappa")}
        cells |= {"Night": _Cell(night.name, self.nights.index(night))}
        cells |= self._cells(result) if result else {"State": _Cell("Reading…", -1)}
        states = (state_of(result.scorers if result else (), name) for name in self.scorers)
        progress = (_Cell(state.text if state else "") for state in states)
        return [*(cells.get(heading, _Cell()) for heading in COLUMNS), *progress]

    def _cells(self, result: NightResult) -> dict[str, _Cell]:
        source = "review" if result.reviewer else result.source.name if result.source else ""
        cells = {
            "State": _Cell(result.state.capitalize(), list(State).index(result.state)),
            "Reviewer": _Cell(result.reviewer or result.scorer or ""),
            "Source": _Cell(source),
            "Note": _Cell(self.note_on(result)),
        }
        is_open = result.scorers or self.opens_blind or result.state is not State.COMPLETE
        if result.files.recording and result.state is not State.FAILED and is_open:
            cells[NEXT] = _Cell(next_for(result.scorers, self.user, self.opens_blind))
        if not self.is_blind_to(result):
            flags = len(unanswered_flags(result.scorers)) if result.scorers else result.flags
            cells |= {"Flags": _figure(flags or None), "Kappa": _kappa(result)}
        elif (result.reviewer or "").casefold() != self.user.casefold():
            return cells
        return cells | (_rates(result, result.parameters) if result.parameters else {})


def _rates(result: NightResult, parameters: CapParameters) -> dict[str, _Cell]:
    rate, seen = _figure(parameters.cap_rate_pct, 1), parameters.nrem_seen_pct
    if rate.text and result.state is not State.COMPLETE:
        rate = rate._replace(text=f"({rate.text})")
    # Rounded down, so that 100 means all.
    cells = {"CAP rate, %": rate, "Seen, %": _figure(seen and int(seen))}
    if estimate := _estimate(result):
        text = f"{estimate.cap_rate_pct:.0f} ({estimate.low_pct:.0f} to {estimate.high_pct:.0f})"
        text += f", {estimate.rules}" * (estimate.rules != parameters.rules)
        doubt = _doubt(estimate)
        tip = f"Under the {estimate.rules} rules. {doubt}"
        cells["Estimate, %"] = _Cell("⚠ " * bool(doubt) + text, estimate.cap_rate_pct, tip)
    return cells


def _estimate(result: NightResult) -> Estimate | None:
    """The estimate under the chosen rules, else the review's own, which then names its rules."""
    if result.parameters and result.parameters.estimate:
        return result.parameters.estimate
    state = state_of(result.scorers, result.reviewer or "")
    return state.estimate if state and result.state is State.GUIDED else None


def _doubt(estimate: Estimate | None) -> str:
    """The warning that a guided review's answers did not follow the EEG, if there is one."""
    reliability = estimate.reliability if estimate else None
    return (reliability.warning or "") if reliability else ""


def _kappa(result: NightResult) -> _Cell:
    """The night's kappa, with whatever could make it look better than it is."""
    if result.agreement is None:
        return _figure(None)
    comparison = result.agreement.comparison
    kappa, basis = comparison.seconds.kappa, comparison.basis
    if basis.compared_s < min(_LEAST_COMPARED_S, basis.scorable_s):
        return _Cell(f"only {minutes(basis.compared_s)} shared", -1)
    text = number(kappa, 2) + f" on {minutes(basis.compared_s)}" * (not basis.is_whole_night)
    text += ", proposals" * basis.has_proposals + ", not independent" * (basis.independent is False)
    return _Cell(text, -1 if kappa is None else kappa)


def _figure(value: float | None, digits: int = 0) -> _Cell:
    return _Cell("", -1) if value is None else _Cell(number(value, digits), value)


def _alignment(column: int) -> Qt.AlignmentFlag:
    is_figure = column < len(COLUMNS) and list(COLUMNS)[column] in _FIGURES
    side = Qt.AlignmentFlag.AlignHCenter if is_figure else Qt.AlignmentFlag.AlignLeft
    return side | Qt.AlignmentFlag.AlignVCenter
