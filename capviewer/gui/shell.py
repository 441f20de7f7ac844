"""What an action may ask of the main window, without knowing of its menus."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QMainWindow

from capviewer.gui.settings import SettingsStore
from capviewer.gui.tasks import Tasks
from capviewer.gui.workspace import Workspace
from capviewer.workflow.night import OpenRequest
from capviewer.workflow.review_files import login_name


class Shell(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.settings, self.tasks = SettingsStore(self), Tasks(self)
        self.workspace: Workspace | None = None

    @property
    def night(self) -> Workspace:
        assert self.workspace is not None, "an action that needs a night was enabled without one"
        return self.workspace

    @property
    def reviewer(self) -> str:
        return self.settings.now.reviewer or login_name()

    def open_path(self, path: Path | None) -> None:
        self.open(OpenRequest(path))

    def open(self, request: OpenRequest) -> None:
        raise NotImplementedError

    def choose_folder(self) -> None:
        raise NotImplementedError

    def close_night(self) -> bool:
        raise NotImplementedError

    def attempt(self, act: Callable[[], object]) -> None:
        raise NotImplementedError

    def say(self, message: str) -> None:
        raise NotImplementedError

    def edit_keys(self) -> None:
        raise NotImplementedError
