"""Work the window as a user does: with key and mouse events."""

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLineEdit

from capviewer.gui.window import MainWindow
from capviewer.workflow.night import OpenRequest

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class Driver:
    def __init__(self, qtbot):
        self.qtbot = qtbot
        self.window = MainWindow()
        self._answers = []
        self._watch = QTimer(interval=10)
        self._watch.timeout.connect(self._answer_dialog)
        self._watch.start()
        self._answered = None
        self.is_open = True
        self.window.showNormal()
        self.window.resize(1366, 768)
        self.settle()

    @property
    def night(self):
        return self.window.night

    @property
    def session(self):
        return self.night.session

    @property
    def state(self):
        return self.session.state

    @property
    def message(self):
        return self.window.status.line.message

    def banner(self, key):
        return self.night.notices.banners[key]

    def open(self, path, **request):
        self.window.open(OpenRequest(path, **request))
        self.settle()
        return self

    def close(self):
        self.is_open = False
        self.window.close()
        self._watch.stop()
        self.window.deleteLater()

    def settle(self):
        """Wait for all work and all expected dialogs, then give the window the keyboard."""
        QTest.qWait(1)
        self.qtbot.waitUntil(lambda: not (self.window.tasks.names or self._answers), timeout=60_000)
        if not self.window.isActiveWindow():
            self.window.activateWindow()
            self.qtbot.waitUntil(self.window.isActiveWindow)

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(self.window, QKeySequence(key))
            self.settle()

    def decide(self, *keys):
        """Press each key on the next proposal, going through any pages that have none."""
        for key in keys:
            while self.session.selected is None or self.session.selected.status != "proposed":
                self.press("Return")
            self.press(key)

    def rattle(self, *keys):
        """Press keys faster than any background job can end."""
        for key in keys:
            QTest.keySequence(self.window, QKeySequence(key))

    def tuner(self):
        """Open Detect ▸ Method and sensitivity."""
        self.menu("detector")
        return self.night.detector_dialog

    def menu(self, name):
        """Open the menu that holds an action, and click the action."""
        action, bar = self.window.menus.actions[name], self.window.menuBar()
        menu = bar
        for entry in _way_to(action, bar):
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(entry).center())
            if entry is not action:
                menu = entry.menu()
                self.qtbot.waitUntil(menu.isVisible)
        self.settle()

    def at(self, time_ms, y=80):
        return QPoint(round(self.night.eeg.scale.x(time_ms)), y)

    def point(self, time_ms):
        QTest.mouseMove(self.night.eeg, self.at(time_ms) + QPoint(0, 1))
        QTest.mouseMove(self.night.eeg, self.at(time_ms))

    def click(self, widget, point=None):
        QTest.mouseClick(widget, LEFT, PLAIN, point or widget.rect().center())
        self.settle()

    def drag(self, from_ms, to_ms, modifier=PLAIN, rise=0):
        eeg, end = self.night.eeg, self.at(to_ms, 80 - rise)
        QTest.mousePress(eeg, LEFT, modifier, self.at(from_ms))
        QTest.mouseMove(eeg, self.at((from_ms + to_ms) // 2))
        QTest.mouseMove(eeg, end)
        QTest.mouseRelease(eeg, LEFT, modifier, end)
        self.settle()

    def choose(self, box, text):
        """Pick an entry of a drop-down list."""
        QTest.mouseClick(box, LEFT)
        box.view().setCurrentIndex(box.model().index(box.findText(text), 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)

    def expect(self, *answers):
        """What to do with the next dialogs: a function of the dialog, or the button to click."""
        self._answers += answers

    def _answer_dialog(self):
        dialog = QApplication.activeModalWidget()
        if dialog is None or dialog is self._answered or not self._answers:
            return
        answer, self._answered = self._answers.pop(0), dialog
        # From a timer of its own, since the answer may open another dialog and wait for it.
        QTimer.singleShot(0, lambda: _give(dialog, answer))


def _way_to(action, menu):
    """The entries to click, from this menu down to the action."""
    for entry in menu.actions():
        if entry is action:
            return [entry]
        if entry.menu() and (further := _way_to(action, entry.menu())):
            return [entry, *further]
    return []


def _give(dialog, answer):
    try:
        if isinstance(answer, str):
            click_button(dialog, answer)
        else:
            answer(dialog)
    except BaseException:
        dialog.reject()
        raise


def click_button(dialog, text):
    buttons = dialog.findChildren(QAbstractButton)
    button = next(b for b in buttons if b.text().replace("&", "").startswith(text))
    QTest.mouseClick(button, LEFT, pos=QPoint(8, button.height() // 2))


def type_into(field, text):
    field.selectAll()
    QTest.keyClicks(field, str(text))


def pick_file(path):
    def answer(dialog):
        assert isinstance(dialog, QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    return answer
