"""The start screen, with the nights of a folder and how far each has come."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QModelIndex, QSortFilterProxyModel, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QTreeView,
    QVBoxLayout,
    QWidget,
)

from capviewer.drawing.text import styled
from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.common import plain_label
from capviewer.gui.plots.loader import load_pyqtgraph
from capviewer.gui.settings import SettingsStore, colours_of
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.gui.worklist.model import COLUMNS, FIGURES_HIDDEN, NEXT, SORT_ROLE, WorklistModel
from capviewer.scoring.consensus import CONSENSUS
from capviewer.scoring.rules import Rules
from capviewer.workflow.night_files import NightFiles, find_nights, stamp_of
from capviewer.workflow.parameters import ParameterOptions
from capviewer.workflow.review_files import login_name
from capviewer.workflow.same_night import distinct_nights
from capviewer.workflow.scorers import state_of
from capviewer.workflow.study import NO_PAIRS, Study, side_files_among
from capviewer.workflow.study_night import NightResult, StudyOptions, study_night

_READING = "read"
_NO_FOLDER = "Open a folder to see how far its nights have come, and to export their figures."
#: In digits: the widest that a column grows by itself.
_WIDEST = 30
#: The start screen shows for a moment between two nights, which is no reason to read.
_PAUSE_MS = 100
#: The columns are fitted to the first rows that are read, and again to all at the end.
_EARLY_ROWS = 10


class Worklist(QWidget):
    """A folder's nights, with each scorer's state and what is next for the user."""

    night_chosen = Signal(object)
    #: With a recording whose consensus is to be opened or started, and its scoring files.
    settle_chosen = Signal(object, object)
    #: A passing word for the status bar.
    said = Signal(str)

    def __init__(self, settings: SettingsStore, tasks: Tasks) -> None:
        super().__init__()
        self._settings, self._tasks = settings, tasks
        #: Apart from the window's tasks, since nobody has to wait for it or cancel it.
        self.reader = Tasks(self)
        self._due = False
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._begin_reading)
        self.folder: Path | None = None
        #: Whether nights open blind for now, whatever the setting says.
        self.blind_run = False
        self._stamps: dict[NightFiles, object] = {}
        self._side_files: set[NightFiles] = set()
        self.model, self._sorted = WorklistModel(self), QSortFilterProxyModel(self)
        self._sorted.setSourceModel(self.model)
        self._sorted.setSortRole(SORT_ROLE)
        self.title, self.summary = plain_label("Worklist"), plain_label(_NO_FOLDER)
        self.title.setFont(styled(self.font(), 1.3, bold=True))
        self.table, self.note = self._make_table(), plain_label()
        self.note.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.open = self._button("Open the night", self._open_current)
        self.settle = self._button("Settle the differences…", self._settle_current)
        self.export = self._button("Export the table…", self._export)
        self.agreement = self._button("Agreement…", self._show_agreement)
        self.anonymise = QCheckBox("without names")
        self.anonymise.setToolTip("Export codes in place of the names of nights and scorers")
        self.again = self._button("Read again", self._read_all_again)
        buttons = QHBoxLayout()
        for button in (self.open, self.settle, self.agreement, self.export):
            buttons.addWidget(button)
        buttons.addWidget(self.anonymise)
        buttons.addStretch()
        buttons.addWidget(self.again)
        column = QVBoxLayout(self)
        for widget in (self.title, self.summary, self.table, self.note):
            column.addWidget(widget)
        column.addLayout(buttons)
        self.reader.changed.connect(self._follow)
        tasks.changed.connect(self._give_way)
        settings.changed.connect(self._follow_settings)
        self._follow()

    @property
    def study(self) -> Study:
        results = self.model.results
        return Study([results[night] for night in self.model.nights if night in results])

    @property
    def is_reading(self) -> bool:
        return self._due or bool(self.reader.names)

    def show_folder(self, folder: Path | None) -> None:
        if folder != self.folder:
            self.folder = folder
            self._stamps.clear()
            self.model.show_nights([])
            self.title.setText(folder.name or str(folder) if folder else "Worklist")
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        """Stop reading when hidden, since an open night needs the processor more."""
        if not event.spontaneous():
            self._due = False
            self.reader.drop(_READING)

    def _make_table(self) -> QTreeView:
        table = QTreeView(rootIsDecorated=False, uniformRowHeights=True, allColumnsShowFocus=True)
        table.setAccessibleName("Nights")
        table.setAlternatingRowColors(True)
        table.setModel(self._sorted)
        table.setSortingEnabled(True)
        table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        table.activated.connect(self._do_what_is_next)
        table.selectionModel().currentChanged.connect(self._follow)
        return table

    def _arrange_columns(self) -> None:
        """Put what is next first, then the scorers, then the figures, and hide empty columns."""
        model, header, headings = self.model, self.table.header(), list(COLUMNS)
        following = headings.index(NEXT)
        scorers = sorted(model.scorers, key=lambda name: (name == CONSENSUS, name.casefold()))
        order = [0, following, *(len(headings) + model.scorers.index(name) for name in scorers)]
        order += range(1, following)
        digit, rows = self.fontMetrics().horizontalAdvance("0"), range(model.rowCount())
        for place, column in enumerate(order):
            header.moveSection(header.visualIndex(column), place)
            is_empty = not any(model.index(row, column).data() for row in rows)
            is_last = column == order[-1]  # the note, which takes what is left
            header.setSectionHidden(column, is_empty and column > 0 and not is_last)
            heading = model.headerData(column, header.orientation(), Qt.ItemDataRole.DisplayRole)
            needed = max(
                0 if is_last else self.table.sizeHintForColumn(column),
                self.fontMetrics().horizontalAdvance(heading) + 2 * digit,
            )
            self.table.setColumnWidth(column, min(needed + digit, _WIDEST * digit))

    def _button(self, text: str, act: Callable[[], None]) -> QPushButton:
        button = QPushButton(text, autoDefault=True)
        button.clicked.connect(act)
        return button

    def _refresh(self) -> None:
        self.model.colours = colours_of(self._settings.now.theme)
        prefs = self._settings.now
        self.model.show_as(prefs.reviewer or login_name(), prefs.blind or self.blind_run)
        self._due = self.folder is not None and self.isVisible()
        self.reader.drop(_READING)
        self._pause.start()

    def _give_way(self) -> None:
        """Stop reading while a night is being opened. If it fails to open, reading goes on."""
        if "open" in self._tasks.names and self.reader.names:
            self._refresh()
        elif self._due:
            self._pause.start()

    def _begin_reading(self) -> None:
        if self._due and self.folder and "open" not in self._tasks.names:
            self._due = False
            self.reader.start(_READING, self._read(self.folder))

    def _read_all_again(self) -> None:
        self._stamps.clear()
        self._refresh()

    def _follow_settings(self, names: set[str]) -> None:
        if names & {"rules", "accepted_only", "reviewer"}:
            self._read_all_again()
        elif names & {"theme", "blind"}:
            self._refresh()

    def _read(self, folder: Path) -> Job[None]:
        prefs, model = self._settings.now, self.model
        counting = ParameterOptions(Rules(prefs.rules), prefs.accepted_only)
        options = StudyOptions(counting, user=prefs.reviewer or None)
        self.summary.setText(f"{folder}\nListing the nights…")
        try:
            nights = yield from work("", lambda _: distinct_nights(find_nights([folder])[0]))
            stamps = yield from work("", lambda _: {night: stamp_of(night) for night in nights})
        except EXPECTED_ERRORS as error:
            model.show_nights([])
            self.summary.setText(f"{folder}\n{describe(error)}")
            return
        # The last night's review may lie elsewhere, where no stamp shows that it has changed.
        last = [night for night in nights if str(night.recording) in prefs.recent[:1]]
        waiting = [night for night in nights if self._stamps.get(night) != stamps[night]]
        # Small nights first, so that a large file holds up no other.
        waiting = list(dict.fromkeys([*last, *sorted(waiting, key=lambda n: stamps[n].size)]))
        self._side_files -= set(waiting)
        self._show_nights(nights, current=next(iter(last), None))
        for done, night in enumerate(waiting):
            self.summary.setText(f"{folder}\nReading {done + 1} of {len(waiting)}…")
            result = yield from _result_of(night, options)
            self._stamps[night] = stamps[night]
            model.show_result(result)
            if done < _EARLY_ROWS:
                self._arrange_columns()
        self._side_files.update(side_files_among(self.study.nights))
        self._show_nights(nights)
        basis = f"{prefs.rules} rules" + ", accepted phases only" * prefs.accepted_only
        found = f"{self.study.summary} ({basis})" if model.nights else "No recording or scoring"
        self.summary.setText(f"{folder}\n{found}. You are {model.user}.")

    def _show_nights(self, nights: list[NightFiles], current: NightFiles | None = None) -> None:
        current = current or self._current
        self.model.show_nights([night for night in nights if night not in self._side_files])
        self._arrange_columns()
        if self.model.nights:
            row = self.model.nights.index(current) if current in self.model.nights else 0
            self.table.setCurrentIndex(self._sorted.mapFromSource(self.model.index(row, 0)))

    @property
    def _current(self) -> NightFiles | None:
        index: QModelIndex = self._sorted.mapToSource(self.table.currentIndex())
        return self.model.nights[index.row()] if index.isValid() else None

    def _follow(self) -> None:
        """Keep the buttons and the note in step with the reading and the current row."""
        is_read = bool(self.model.nights) and not self.is_reading
        result = self.model.results.get(self._current) if self._current else None
        self.note.setText(self.model.note_on(result) if result else "")
        self.settle.setEnabled(
            bool(result and result.files.recording and (result.agreement or result.scorers[1:]))
        )
        self.open.setEnabled(bool(self._current and self._current.recording))
        self.export.setEnabled(is_read)
        self.agreement.setEnabled(is_read)
        self.again.setEnabled(self.folder is not None)

    def _do_what_is_next(self) -> None:
        """Open the night, or its consensus for a user who has no part in it but to settle."""
        result = self.model.results.get(self._current) if self._current else None
        states = result.scorers if result and not self.model.is_blind_to(result) else ()
        own = state_of(states, self.model.user)
        if any(state.is_consensus for state in states) and not (own and own.is_begun):
            self._settle_current()
        else:
            self._open_current()

    def _open_current(self) -> None:
        night = self._current
        if night and night.recording:
            self.night_chosen.emit(night.recording)
        elif night:
            self.said.emit(f"{night.name} has no recording in this folder, so it cannot be opened.")

    def _settle_current(self) -> None:
        if (night := self._current) and night.recording:
            self.settle_chosen.emit(night.recording, night.scorings)

    def _export(self) -> None:
        assert self.folder is not None
        path = common.choose_output(self, "Export the table", self.folder / "study.csv", ".xlsx")
        if path:
            study = self.study.anonymised() if self.anonymise.isChecked() else self.study
            self._tasks.start(f"export {path}", self._write(path, study))

    def _write(self, path: Path, study: Study) -> Job[None]:
        from capviewer.workflow.study_table import write_study_table

        # The file dialog has asked before it returned the name of an existing file.
        yield from work("Exporting", lambda _: write_study_table(path, study.nights, True))
        self.said.emit(f"Saved {path}")

    def _show_agreement(self) -> None:
        study = Study([night for night in self.study.nights if not self.model.is_blind_to(night)])
        if study.agreements:
            self._tasks.start("plots", self._agreement(study))
        elif self.study.agreements:
            common.tell(self, FIGURES_HIDDEN)
        else:
            common.tell(self, NO_PAIRS)

    def _agreement(self, study: Study) -> Job[None]:
        yield from load_pyqtgraph()
        from capviewer.gui.worklist.agreement import AgreementDialog

        assert self.folder is not None
        AgreementDialog(self, study, self.folder, self.model.colours).open()


def _result_of(night: NightFiles, options: StudyOptions) -> Job[NightResult]:
    return work("", lambda _: study_night(night, options))


#: Of the column of buttons, in digits.
_SIDE_WIDTH = 32


class StartScreen(QWidget):
    """What the window shows while no night is open: the ways to open one, and the worklist."""

    night_chosen = Signal(object)

    def __init__(self, settings: SettingsStore, tasks: Tasks) -> None:
        super().__init__()
        self._settings = settings
        self.open = QPushButton("Open a recording…")
        self.open_folder = QPushButton("Open a folder…")
        self.demo = QPushButton("Try a simulated night")
        self._heading, self.recent = QLabel("Recent nights"), QListWidget()
        self.recent.setAccessibleName("Recent nights")
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.itemActivated.connect(self._choose)
        self.recent.itemClicked.connect(self._choose)
        self.worklist = Worklist(settings, tasks)
        self.worklist.night_chosen.connect(self.night_chosen)
        row = QHBoxLayout(self)
        row.addWidget(self._side())
        row.addWidget(self.worklist, stretch=1)

    def refresh(self) -> None:
        """Show the recent nights, and the chosen folder or else that of the last night."""
        prefs = self._settings.now
        self._show_recent(prefs.recent)
        last = Path(prefs.recent[0]).parent if prefs.recent else None
        self.worklist.show_folder(Path(prefs.folder) if prefs.folder else last)
        self.setFocusProxy(self.worklist.table if self.worklist.folder else self.open)

    def _side(self) -> QWidget:
        icon, title, top = QLabel(), QLabel("capviewer"), QHBoxLayout()
        icon.setPixmap(QApplication.windowIcon().pixmap(48, 48))
        title.setFont(styled(self.font(), 1.9, bold=True))
        top.addWidget(icon)
        top.addWidget(title, stretch=1)
        side = QWidget()
        side.setFixedWidth(_SIDE_WIDTH * self.fontMetrics().horizontalAdvance("0"))
        column = QVBoxLayout(side)
        column.addLayout(top)
        column.addWidget(plain_label("Review the A-phases of the cyclic alternating pattern."))
        column.addSpacing(8)
        for button in (self.open, self.open_folder, self.demo):
            button.setMinimumHeight(38)
            button.setAutoDefault(True)
            column.addWidget(button)
        column.addWidget(plain_label("Or drop a recording or a folder on this window."))
        column.addSpacing(12)
        column.addWidget(self._heading)
        column.addWidget(self.recent, stretch=3)
        column.addStretch(1)
        column.addWidget(plain_label("A research tool, not a medical device."))
        return side

    def _show_recent(self, paths: Sequence[str]) -> None:
        self.recent.clear()
        for path in map(Path, paths):
            item = QListWidgetItem(f"{path.name}    ({path.parent.name})", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, str(path))
        for widget in (self._heading, self.recent):
            widget.setVisible(bool(paths))

    def _choose(self, item: QListWidgetItem) -> None:
        self.night_chosen.emit(Path(item.data(Qt.ItemDataRole.UserRole)))
