"""The main window: it shows the start screen or one open night."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QCoreApplication, QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QFileOpenEvent
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.formats.registry import is_recording
from capviewer.gui.controllers.join import JoinController
from capviewer.gui.controllers.open_review import RecordingWatcher, choose_review
from capviewer.gui.controllers.settling import settle
from capviewer.gui.dialogs import common
from capviewer.gui.menus import Menus
from capviewer.gui.panels.status import StatusBar, in_window_words
from capviewer.gui.settings import apply_theme
from capviewer.gui.shell import Shell
from capviewer.gui.tasks import Job, work
from capviewer.gui.worklist.view import StartScreen
from capviewer.gui.workspace import Workspace
from capviewer.review.blind import open_blind
from capviewer.review.edits import EditRefused
from capviewer.workflow.night import OpenRequest, demo_night, open_recording, with_units
from capviewer.workflow.night_files import is_folder
from capviewer.workflow.review_files import review_file
from capviewer.workflow.review_inputs import with_remembered_units

_RECENT_NIGHTS = 10
#: From this width in pixels, a 60-s page gives a wave of alpha the two pixels that it needs.
_WIDE_WINDOW = 1700


class MainWindow(Shell):
    def __init__(self) -> None:
        super().__init__()
        apply_theme(self.settings.now.theme)
        self.menus: Menus = Menus(self)
        self.start_screen, self.status, self._pages = (
            StartScreen(self.settings, self.tasks),
            StatusBar(self.tasks),
            QStackedWidget(),
        )
        self._pages.addWidget(self.start_screen)
        centre = QWidget()
        column = QVBoxLayout(centre)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self._pages, stretch=1)
        column.addWidget(self.status)
        self.setCentralWidget(centre)
        self.setAcceptDrops(True)
        self._handed_in: list[Path] = []
        Finder.of_application().opened.connect(self._hand_in)
        self.start_screen.open.clicked.connect(self.menus.actions["open"].trigger)
        self.start_screen.demo.clicked.connect(self.menus.actions["demo"].trigger)
        self.start_screen.open_folder.clicked.connect(self.choose_folder)
        self.start_screen.night_chosen.connect(self.open_path)
        self.start_screen.worklist.said.connect(self.say)
        self.start_screen.worklist.settle_chosen.connect(partial(settle, self))
        self.tasks.failed.connect(self._tell)
        self.settings.changed.connect(self._follow_settings)
        if not self.restoreGeometry(
            QByteArray.fromHex(self.settings.now.layout.get("window", "").encode())
        ):
            self.setGeometry(self.screen().availableGeometry())
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self._show_night_or_start()

    def open(self, request: OpenRequest) -> None:
        self.start_screen.worklist.blind_run |= request.blind  # it holds for the nights that follow
        if not (request.recording and is_folder(request.recording)):
            self.tasks.start("open", self._open(request))
        elif self.close_night():
            is_name = request.reviewer and not review_file(request.reviewer)
            named = {"reviewer": request.reviewer} if is_name else {}
            self.settings.change(folder=str(request.recording.resolve()), **named)
            self._show_night_or_start()

    def choose_folder(self) -> None:
        if folder := common.choose_folder(self, self.start_screen.worklist.folder or Path.home()):
            self.open_path(folder)

    def say(self, message: str) -> None:
        self.status.line.say(message)

    def edit_keys(self) -> None:
        self.menus.edit_keys()

    def close_night(self) -> bool:
        """Close the open night. False if the user would rather stay with unsaved edits."""
        if night := self.workspace:
            night.session.settle()
            if not night.saving.may_close():
                return False
            self.workspace = None
            self._pages.removeWidget(night)
            night.shut()
            self._show_night_or_start()
        return True

    def attempt(self, act: Callable[[], object]) -> None:
        """Do what the user asked. A refusal is a word in the status bar; a failure is a message."""
        try:
            act()
        except EditRefused as refusal:
            self.say(str(refusal))
        except EXPECTED_ERRORS as error:
            self._tell(describe(error))

    def closeEvent(self, event: QCloseEvent) -> None:
        lasting = [name for name in self.tasks.own_names if name != "open"]
        text = "An export or a training is not finished."
        if (
            lasting and common.ask(self, text, "Stop it and quit") is None
        ) or not self.close_night():
            event.ignore()
            return
        self.tasks.close()
        self.start_screen.worklist.reader.close()
        geometry = bytes(self.saveGeometry().data()).hex()
        self.settings.change(layout=self.settings.now.layout | {"window": geometry})
        self.settings.save()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self._hand_in(Path(url.toLocalFile()))
        event.acceptProposedAction()

    def _hand_in(self, path: Path) -> None:
        """Files are taken later and together, or a question would keep the file manager waiting."""
        self._handed_in.append(path)
        QTimer.singleShot(0, self, lambda: self.attempt(self._take_files))

    def _take_files(self) -> None:
        paths, self._handed_in = self._handed_in, []
        if not paths:
            return
        recording = next(filter(is_recording, paths), None)
        if recording or not self.workspace or is_folder(paths[0]):
            recording = recording or paths[0]  # opening it says what it is not
            self.open(OpenRequest(recording, references=tuple(p for p in paths if p != recording)))
        elif paths[0].suffix.lower() == ".h5":
            self.night.detecting.use_model(paths[0])
        else:
            self.night.loading.load_files(paths)

    def _open(self, request: OpenRequest) -> Job[None]:
        path, file = request.recording, review_file(request.reviewer)
        name = "" if file else (request.reviewer or "").strip()
        if path is None:
            path, truth = yield from work("Simulating a night", demo_night)
            request = replace(request, references=(truth, *request.references))
        recording = yield from work("Opening", lambda _: open_recording(path.absolute()))
        with_units(recording, request.units)  # a wrong --unit is refused before a review is begun
        # The open night holds its review's lock, so it must go first.
        if not self.close_night():
            return
        blind = self.settings.now.blind or self.start_screen.worklist.blind_run
        review = yield from choose_review(
            self, recording, name or self.reviewer, bool(name) or blind, file
        )
        if blind:
            open_blind(review, insist=request.blind)
        recording = with_remembered_units(recording, review, request.units)
        if not self.settings.now.page_s:  # chosen once, so that the scale never changes by itself
            is_wide = self.width() * self.devicePixelRatioF() >= _WIDE_WINDOW
            self.settings.change(page_s=60 if is_wide else 30)
        self.workspace = night = Workspace(recording, review, self.settings, self.tasks)
        night.add_toolbar(self.menus.make_buttons())
        night.notices.chosen.connect(self.attempt)
        RecordingWatcher(night.session, night.notices, partial(self.open_path, recording.path))
        night.session.lanes_changed.connect(self.menus.refresh)
        for view in (night.eeg, night.lanes, night.descriptors):
            view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            view.customContextMenuRequested.connect(partial(self.menus.show_context_menu, view))
        self._pages.addWidget(night)
        recent = dict.fromkeys([str(recording.path), *self.settings.now.recent])
        named = {"reviewer": name} if name else {}
        self.settings.change(recent=list(recent)[:_RECENT_NIGHTS], **named)
        self._show_night_or_start()
        night.tasks.start("prepare", night.prepare(request))
        joining = JoinController(night.tasks, night.notices, night, self.open_path)
        night.tasks.start("parts", joining.offer(recording))

    def _show_night_or_start(self) -> None:
        night, title = self.workspace, "capviewer"
        if night and (path := night.session.recording.path):
            title = (
                f"{path.name}{' (simulated night)' * night.session.recording.simulated} – {title}"
            )
        self.setWindowTitle(title)
        self._pages.setCurrentWidget(night or self.start_screen)
        self.start_screen.refresh()
        self.status.line.follow(night.session if night else None)
        self.menus.refresh()
        (self if night else self.start_screen).setFocus()

    def _follow_settings(self, names: set[str]) -> None:
        if "theme" in names:
            apply_theme(self.settings.now.theme)
        if "show_spectrogram" in names and self.workspace:
            self.workspace.viewing.update_spectrogram()
        self.menus.refresh()

    def _tell(self, message: str) -> None:
        common.tell(self, in_window_words(message))


# -- macOS names the files that Finder opens in events to the application, one for each.


class Finder(QObject):
    """Takes the place of the application's own `event` method.

    An event filter on the application would send every widget's events through Python. A subclass
    would not serve where a script or a test has made the application.
    """

    #: With the file's path.
    opened = Signal(object)

    def __init__(self, application: QCoreApplication) -> None:
        super().__init__(application)
        self._usual_event = application.event
        application.event = self._application_event  # type: ignore[method-assign]

    @classmethod
    def of_application(cls) -> "Finder":
        application = QCoreApplication.instance()
        assert application is not None
        return application.findChild(cls) or cls(application)

    def _application_event(self, event: QEvent, /) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file():
            self.opened.emit(Path(event.file()))
            return True
        return self._usual_event(event)
