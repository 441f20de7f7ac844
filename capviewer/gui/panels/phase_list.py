"""The list of phases. Its current row is the selected phase; more can be marked, for copying."""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QItemSelectionModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
    QTimer,
)
from PySide6.QtGui import QAction, QColor, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTableView

from capviewer.gui.session import Session
from capviewer.gui.settings import as_tip
from capviewer.gui.views import overlays
from capviewer.review.state import Edit
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.wording import clock

#: The widest text that each column but the last must hold.
_WIDEST = ("00:00:00", "00.0 s !", "Type▾", "Conf.▾", "unreviewed")
_CELL_MARGINS = 8
_WHOLE_ROW = (
    QItemSelectionModel.SelectionFlag.ClearAndSelect | QItemSelectionModel.SelectionFlag.Rows
)


class PhaseList(QTableView):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.table = session, PhaseTable(session, self)
        self.rows = self.table.rows
        self._following = False
        self.setModel(self.table)
        self.setAccessibleName("Phases")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setTabKeyNavigation(False)
        self.setAutoScroll(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._size_cells()
        copy = QAction("Copy the marked rows", self)
        copy.setShortcut(QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        copy.triggered.connect(self.copy_rows)
        self.addAction(copy)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.horizontalHeader().sectionClicked.connect(self._sort_by)
        self.selectionModel().currentRowChanged.connect(self._go_to)
        self.clicked.connect(self._go_to)
        # A new question or a scroll changes every row in view, which must not hold the page up.
        self._thaw = QTimer(self, singleShot=True, interval=40)
        self._thaw.timeout.connect(self._paint_again)
        session.question_changed.connect(self._paint_later)
        session.edited.connect(self._follow_edit)
        session.phases_replaced.connect(self._rebuild)
        session.settings.changed.connect(self._follow_settings)
        session.selection_changed.connect(self._follow_selection)

    def set_filter(self, name: str) -> None:
        self.rows.filter = name
        self._rebuild()

    def copy_rows(self) -> None:
        """Copy the marked rows, with tabs between the cells for a spreadsheet."""
        marked = sorted(index.row() for index in self.selectionModel().selectedRows())
        lines = [COLUMNS, *([cell.text for cell in self.table.cells(row)] for row in marked)]
        QApplication.clipboard().setText("\n".join(map("\t".join, lines)))

    def event(self, event: QEvent) -> bool:
        # With the focus here, Up and Down follow the list's order. Other keys stay the window's.
        is_offer = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride
        if is_offer and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):  # type: ignore[attr-defined]
            event.setAccepted(event.modifiers() != Qt.KeyboardModifier.ControlModifier)  # type: ignore[attr-defined]
            return True
        return super().event(event)

    def keyboardSearch(self, search: str) -> None:
        """Do nothing: a stray letter must not jump to another phase."""

    def showEvent(self, event: object) -> None:
        self._follow_selection()

    def _size_cells(self) -> None:
        metrics, across, down = self.fontMetrics(), self.horizontalHeader(), self.verticalHeader()
        down.hide()
        down.setMinimumSectionSize(1)
        down.setDefaultSectionSize(metrics.height() + 4)
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        across.setHighlightSections(False)
        across.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        across.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        across.setStretchLastSection(True)
        for column, (title, widest) in enumerate(zip(COLUMNS, _WIDEST, strict=False)):
            width = max(map(metrics.horizontalAdvance, (widest, f"{title}▾")))
            across.resizeSection(column, width + _CELL_MARGINS)
        note = metrics.horizontalAdvance(COLUMNS[-1]) + _CELL_MARGINS
        across.resizeSection(len(_WIDEST), note)
        frame = self.verticalScrollBar().sizeHint().width() + 2 * self.frameWidth()
        self.setMinimumSize(across.length() + frame, 4 * down.defaultSectionSize())

    def _sort_by(self, column: int) -> None:
        title, rows = COLUMNS[column], self.rows
        if title in SORT_KEYS:
            rows.sort, rows.descending = title, title == rows.sort and not rows.descending
            self._rebuild()

    def _go_to(self, index: QModelIndex) -> None:
        if index.isValid() and not self._following:
            self.session.select(self.rows[index.row()], bring_into_view=True)

    def _rebuild(self) -> None:
        self.table.rebuild()
        self._follow_selection()

    def _follow_settings(self, names: set[str]) -> None:
        if "theme" in names:
            self._rebuild()

    def _paint_later(self) -> None:
        self.setUpdatesEnabled(False)
        self._thaw.start()

    def _paint_again(self) -> None:
        self.setUpdatesEnabled(True)

    def _follow_edit(self, edit: Edit) -> None:
        self.table.follow(edit)
        if not self.currentIndex().isValid():
            self._follow_selection()

    def _follow_selection(self) -> None:
        row, self._following = self.rows.row_of(self.session.selected), True
        if row is None:
            self.selectionModel().clear()
        else:
            if row != self.currentIndex().row():
                self.selectionModel().setCurrentIndex(self.table.index(row, 0), _WHOLE_ROW)
            self._scroll_to(row)
        self._following = False

    def _scroll_to(self, row: int) -> None:
        """Scroll a screenful at a time, so that most steps paint only two rows."""
        top, hint = self.rowViewportPosition(row), QTableView.ScrollHint
        if not 0 <= top <= self.viewport().height() - self.rowHeight(row):
            self._paint_later()
        if top < 0:
            self.scrollTo(
                self.table.index(min(row + 1, len(self.rows) - 1), 0), hint.PositionAtBottom
            )
        elif top + self.rowHeight(row) > self.viewport().height():
            self.scrollTo(self.table.index(max(row - 1, 0), 0), hint.PositionAtTop)


# -- Which phases the list holds, and in what order.


def _shows_as(subtype: Subtype, session: Session, phase: Phase) -> bool:
    return phase.subtype is subtype and not overlays.hides_subtype(session, phase)


FILTERS: dict[str, Callable[[Session, Phase], bool]] = {
    "All phases": lambda session, phase: True,
    "Unreviewed": lambda session, phase: phase.status is Status.PROPOSED,
    "Accepted": lambda session, phase: phase.status is Status.ACCEPTED,
    "Accepted in bulk": lambda session, phase: phase.in_bulk,
    "Rejected": lambda session, phase: not phase.is_live,
    "Flagged for a colleague": lambda session, phase: phase.flagged,
    "With a comment": lambda session, phase: bool(phase.comment),
    "Breaking a rule": lambda session, phase: bool(session.rules_broken_by(phase)),
    **{subtype.value: partial(_shows_as, subtype) for subtype in Subtype},
}
SORT_KEYS: dict[str, Callable[[Phase], Any]] = {
    "Time": lambda phase: phase.onset_ms,
    "Length": lambda phase: phase.duration_ms,
    "Type": lambda phase: phase.subtype,
    "Conf.": lambda phase: 2.0 if phase.confidence is None else phase.confidence,
    "Status": lambda phase: phase.status,
}
#: Up to this many changed phases, patching the rows beats sorting them again.
_PATCH_LIMIT = 16


class PhaseRows:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.filter, self.sort, self.descending = "All phases", "Time", False
        self._ascending: list[Phase] = []
        self.rebuild()

    def __len__(self) -> int:
        return len(self._ascending)

    def __getitem__(self, row: int) -> Phase:
        return self._ascending[-1 - row if self.descending else row]

    def row_of(self, phase: Phase | None) -> int | None:
        if phase is None:
            return None
        index = self._position(phase)
        if self._ascending[index : index + 1] != [phase]:
            return None
        return len(self) - 1 - index if self.descending else index

    def rebuild(self) -> None:
        state = self._session.shown
        self._ascending = sorted(
            filter(self._passes, (*state.live, *state.rejected)), key=self._key
        )

    def follow(self, edit: Edit) -> None:
        # Whether a phase breaks a rule depends on its neighbours and the stages too.
        is_large = edit.settings or len(edit.removed) + len(edit.added) > _PATCH_LIMIT
        if is_large or self._session.guided or self.filter == "Breaking a rule":
            self.rebuild()
            return
        for phase in edit.removed:
            if self.row_of(phase) is not None:
                del self._ascending[self._position(phase)]
        for phase in filter(self._passes, edit.added):
            self._ascending.insert(self._position(phase), phase)

    def _passes(self, phase: Phase) -> bool:
        return FILTERS[self.filter](self._session, phase)

    def _key(self, phase: Phase) -> tuple[Any, ...]:
        return SORT_KEYS[self.sort](phase), phase.onset_ms, phase.end_ms, phase.status

    def _position(self, phase: Phase) -> int:
        return bisect_left(self._ascending, self._key(phase), key=self._key)


# -- The phases as a Qt table model.

Index = QModelIndex | QPersistentModelIndex
COLUMNS = ("Time", "Length", "Type", "Conf.", "Status", "Note")
_ROOT = QModelIndex()
_TEXT, _INK = Qt.ItemDataRole.DisplayRole.value, Qt.ItemDataRole.ForegroundRole.value
_TIP, _SPOKEN = Qt.ItemDataRole.ToolTipRole.value, Qt.ItemDataRole.AccessibleTextRole.value
_ROLES = {_TEXT, _INK, _TIP, _SPOKEN}


class Cell(NamedTuple):
    text: str
    ink: QColor
    #: The same in words, where the text holds a sign.
    meaning: str = ""


class PhaseTable(QAbstractTableModel):
    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self.rows = session, PhaseRows(session)
        self._count = len(self.rows)
        #: Qt asks for each cell many times over.
        self._cells: dict[int, tuple[Cell, ...]] = {}

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else self._count

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(COLUMNS)

    def data(self, index: Index, role: int = _TEXT) -> Any:
        if role not in _ROLES:
            return None
        cell = self.cells(index.row())[index.column()]
        if role == _TIP:
            return as_tip(cell.meaning)
        return {_TEXT: cell.text, _INK: cell.ink, _SPOKEN: cell.meaning or cell.text}[role]

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _TEXT) -> Any:
        if role != _TEXT or orientation is Qt.Orientation.Vertical:
            return None
        title = COLUMNS[section]
        return title + ("▾" if self.rows.descending else "▴") * (title == self.rows.sort)

    def cells(self, row: int) -> tuple[Cell, ...]:
        if row not in self._cells:
            self._cells[row] = self._describe(self.rows[row])
        return self._cells[row]

    def rebuild(self) -> None:
        self.rows.rebuild()
        self._reset()

    def follow(self, edit: Edit) -> None:
        """Follow an edit. A phase that is changed in its place repaints only the rows near it."""
        if not (edit.removed or edit.added or edit.settings) and edit.hypnogram is None:
            return  # only marks have changed, as when a page is checked
        rows = self.rows
        before = [rows.row_of(phase) for phase in edit.removed[:2]]
        rows.follow(edit)
        after = [rows.row_of(phase) for phase in edit.added[:2]]
        in_place = len(after) == 1 and before == after and len(rows) == self._count
        if not in_place or edit.hypnogram is not None or rows.filter == "Breaking a rule":
            self._reset()
            return
        live, phase = self._session.shown.live, edit.added[0]
        neighbours = (next(side(phase.onset_ms), None) for side in (live.before, live.after))
        for row in map(rows.row_of, (phase, *neighbours)):
            if row is not None and self._cells.pop(row, None) != self.cells(row):
                self.dataChanged.emit(self.index(row, 0), self.index(row, len(COLUMNS) - 1))

    def _reset(self) -> None:
        self.beginResetModel()
        self._count, self._cells = len(self.rows), {}
        self.endResetModel()

    def _describe(self, phase: Phase) -> tuple[Cell, ...]:
        session, colours = self._session, self._session.colours
        ink = colours.ink if phase.is_live else colours.faint
        length, broken = (
            f"{phase.duration_ms / 1000:.1f} s",
            ", ".join(session.rules_broken_by(phase)),
        )
        is_told = phase.confidence is not None and not session.hides_opinion
        signs, plain = overlays.note_signs(phase), overlays.hides_subtype(session, phase)
        return (
            Cell(clock(session.recording.start, phase.onset_ms), ink),
            Cell(f"{length} !", colours.warning, f"{length}: {broken}")
            if broken
            else Cell(length, ink),
            Cell("?" if plain else phase.subtype.value, overlays.colour_of(phase, colours, plain)),
            Cell(f"{phase.confidence:.2f}" if is_told else "", ink),
            Cell(
                "in bulk" if phase.in_bulk else overlays.status_of(phase),
                colours.faint if phase.status is Status.PROPOSED else ink,
            ),
            Cell(
                " ".join([signs, *phase.comment.split()]).strip(),
                colours.warning if phase.flagged else ink,
                overlays.note_of(phase),
            ),
        )
