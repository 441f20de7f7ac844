"""Build the menus, the buttons and the keys from the table of actions, and keep them current."""

from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial
from itertools import groupby

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QToolBar, QWidget

from capviewer.gui.actions import CONTEXT_MENU, MENUS, TOOLBAR
from capviewer.gui.dialogs.keys import KeysDialog
from capviewer.gui.settings import as_tip
from capviewer.gui.shell import Shell
from capviewer.gui.shortcuts import Action, Keyboard, Needs


class Menus(QObject):
    def __init__(self, window: Shell) -> None:
        super().__init__(window)
        self._window = window
        self._table = {action.name: action for actions in MENUS.values() for action in actions}
        #: The way to each action through the menus.
        self._places = {
            action.name: " ▸ ".join(filter(None, (title, action.folded))).replace("&", "")
            for title, actions in MENUS.items()
            for action in actions
        }
        self.actions = {name: self._make(action) for name, action in self._table.items()}
        self.traces = QMenu("Descriptors to sho&w", window, toolTipsVisible=True)
        self.traces.aboutToShow.connect(self._list_traces)
        for title, actions in MENUS.items():
            menu = window.menuBar().addMenu(title)
            for folded, rows in groupby(actions, key=lambda action: action.folded):
                self._fill(_add_submenu(menu, folded) if folded else menu, rows)
        self._keyboard = Keyboard(window)
        self._bind_keys()

    def make_buttons(self) -> QToolBar:
        bar = QToolBar("Review")
        bar.setObjectName("review")
        bar.addActions([self.actions[name] for name in TOOLBAR])
        return bar

    def show_context_menu(self, view: QWidget, point: QPoint) -> None:
        menu = QMenu(view)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(
            [self.actions[name] for name in CONTEXT_MENU if self.actions[name].isEnabled()]
        )
        stages = menu.addMenu("Stage")
        stages.addActions(
            [action for name, action in self.actions.items() if name.startswith("stage_")]
        )
        menu.popup(view.mapToGlobal(point))

    def refresh(self) -> None:
        """Enable what can be done now, and tick what is on."""
        session = self._window.workspace and self._window.workspace.session
        # A review that is signed off keeps its keys, so that they can say why they do nothing.
        editing = bool(session and not session.review.locked_out)
        met = {
            Needs.NOTHING: True,
            Needs.NIGHT: bool(session),
            Needs.EDITING: editing,
            Needs.UNGUIDED: bool(session and editing and not session.guided),
            Needs.PROPOSALS: bool(session and session.may_detect),
            Needs.GUIDED: bool(session and session.guided),
            Needs.CONSENSUS: bool(session and editing and session.review.is_consensus),
            Needs.OTHER_SCORING: bool(session and session.compared),
        }
        self.traces.setEnabled(bool(session))
        for name, action in self._table.items():
            self.actions[name].setEnabled(met[action.needs])
            if action.is_on:
                self.actions[name].setChecked(met[action.needs] and action.is_on(self._window))

    def edit_keys(self) -> None:
        dialog = KeysDialog(self._window, MENUS, self._window.settings.now.keys)
        if dialog.run():
            self._window.settings.change(keys=dialog.rebound)
            self._bind_keys()
            if self._window.workspace:
                self._window.night.notices.name_keys()

    def _fill(self, menu: QMenu, actions: Iterable[Action]) -> None:
        for action in actions:
            if action.apart:
                menu.addSeparator()
            menu.addAction(self.actions[action.name])
            if action.name == "show_descriptors":
                menu.addMenu(self.traces)

    def _make(self, action: Action) -> QAction:
        made = QAction(action.text, self._window, checkable=action.is_on is not None)
        made.setObjectName(action.name)
        made.setAutoRepeat(action.repeats)
        made.setStatusTip(self._places[action.name])
        made.setIconText(TOOLBAR.get(action.name, action.plain_text))
        made.triggered.connect(lambda: self._run(action))
        self._window.addAction(made)
        return made

    def _run(self, action: Action) -> None:
        pages = self._window.workspace.editing.one_pass.pages if self._window.workspace else None
        with pages.flying() if pages and self._keyboard.is_held else nullcontext():
            self._window.attempt(partial(self._run_if_allowed, action))
        if action.is_on or action.name == "escape":
            self.refresh()

    def _run_if_allowed(self, action: Action) -> None:
        if action.needs in (Needs.EDITING, Needs.UNGUIDED, Needs.PROPOSALS, Needs.CONSENSUS):
            self._window.night.session.review.require_writable()
        action.run(self._window)

    def _bind_keys(self) -> None:
        rebound = self._window.settings.now.keys
        self._keyboard.bind({a: self.actions[name] for name, a in self._table.items()}, rebound)
        for name, action in self._table.items():
            key = action.key_text(rebound)
            self.actions[name].setData(key)
            self.actions[name].setToolTip(action.plain_text + (f" ({key})" if key else ""))

    def _list_traces(self) -> None:
        night = self._window.night
        self.traces.clear()
        hidden = night.descriptors.arrangement.hidden()
        if analysis := night.session.analysis:
            for trace in (analysis.detection.score, *analysis.detection.traces):
                entry = self.traces.addAction(trace.name.replace("&", "&&"))
                entry.setCheckable(True)
                entry.setChecked(trace.name not in hidden)
                entry.setToolTip(as_tip(trace.explanation))
                entry.triggered.connect(partial(night.descriptors.arrangement.toggle, trace.name))


def _add_submenu(menu: QMenu, title: str) -> QMenu:
    submenu = QMenu(title, menu)
    menu.addMenu(submenu)
    return submenu
