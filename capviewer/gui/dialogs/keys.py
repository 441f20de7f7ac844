"""The list of keys, where they can also be rebound."""

from collections.abc import Mapping, Sequence

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import (
    QDialogButtonBox,
    QHeaderView,
    QKeySequenceEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from capviewer.gui.dialogs.common import FormDialog, plain_label
from capviewer.gui.shortcuts import Action, keys_of

_MOUSE = (
    ("Select a phase", "Point at it"),
    ("Retype or reject it", "Click A1, A2, A3 or ✗ above it"),
    ("Add a burst with its edges", "Click it"),
    ("Resize a phase", "Drag its edge"),
    ("Draw a phase, in place of any proposals there", "Drag"),
    ("Measure seconds and µV", "Shift+drag"),
    ("Scroll", "Wheel"),
    ("Edit the phase or the epoch's stage", "Right click"),
)


class KeysDialog(FormDialog):
    def __init__(
        self, parent: QWidget, menus: Mapping[str, Sequence[Action]], rebound: dict[str, str]
    ) -> None:
        super().__init__(
            parent, "Keys", "To change a key, choose its line and press the new key below."
        )
        self.resize(640, 680)
        self.rebound = dict(rebound)
        self.tree = QTreeWidget()
        self.tree.setHeaderLabels(["Action", "Key"])
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.items: dict[Action, QTreeWidgetItem] = {}
        mouse = QTreeWidgetItem(self.tree, ["Mouse"])
        mouse.addChildren([QTreeWidgetItem(list(row)) for row in _MOUSE])
        for title in sorted(menus, key=lambda title: "Review" not in title):
            group = QTreeWidgetItem(self.tree, [title.replace("&", "")])
            self.items |= {
                action: QTreeWidgetItem(group, [action.plain_text]) for action in menus[title]
            }
        self.tree.expandAll()
        self.editor, self.remark = QKeySequenceEdit(), plain_label()
        self.editor.setMaximumSequenceLength(1)
        self.editor.editingFinished.connect(self._rebind)
        self.tree.currentItemChanged.connect(self._show_keys)
        self.tree.itemDoubleClicked.connect(lambda: self.editor.setFocus())
        self.form.addRow(self.tree)
        self.form.addRow("New key:", self.editor)
        self.form.addRow(self.remark)
        defaults = self.buttons.addButton(QDialogButtonBox.StandardButton.RestoreDefaults)
        defaults.clicked.connect(self._restore)
        self._show_keys()

    def _chosen(self) -> Action | None:
        return next((a for a, item in self.items.items() if item is self.tree.currentItem()), None)

    def _show_keys(self) -> None:
        for action, item in self.items.items():
            item.setText(1, action.key_text(self.rebound, every=True))
        self.editor.clear()
        self.editor.setEnabled(self._chosen() is not None)

    def _rebind(self) -> None:
        action, key = self._chosen(), self.editor.keySequence()
        if action is None or key.isEmpty():
            return
        self.remark.setText("")
        for other in self.items:
            if other is not action and key in keys_of(other, self.rebound):
                left = [k for k in keys_of(other, self.rebound) if k != key]
                self.rebound[other.name] = QKeySequence.listToString(left)
                self.remark.setText(f"That key is taken from “{other.plain_text}”.")
        self.rebound[action.name] = key.toString()
        self._show_keys()

    def _restore(self) -> None:
        self.rebound = {}
        self._show_keys()
