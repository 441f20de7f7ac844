"""What all loading of files into an open night shares: choosing, reading, events and warnings."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.controllers.detecting import Detecting
from capviewer.gui.controllers.importing import Check, Importing, Show
from capviewer.gui.dialogs import messages
from capviewer.gui.panels.notices import Notices
from capviewer.gui.session import Session
from capviewer.gui.tasks import Job, Tasks
from capviewer.progress import Cancelled
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import Timeline
from capviewer.workflow.review_inputs import Source

#: The notice that offers the A-phases inside the recording. While it shows, nothing is proposed.
OWN_PHASES = "own phases"


@dataclass(frozen=True)
class Intake:
    session: Session
    detecting: Detecting
    tasks: Tasks
    notices: Notices
    parent: QWidget
    _events: dict[Path, tuple[Event, ...]] = field(default_factory=dict)

    def start(self, job: Job[None]) -> None:
        self.tasks.start("load", job)

    def choose(self, title: str, several: bool = False) -> list[Path]:
        folder = (self.session.recording.path or Path.home()).parent
        return messages.choose_inputs(self.parent, title, folder, several)

    @property
    def importing(self) -> Importing:
        return Importing(self.session, self.notices, self.parent)

    def read(
        self, source: Source, show: Show = Show.IF_NEEDED, check: Check = None
    ) -> Job[tuple[Source, Scoring]]:
        """The file's scoring on the night's time axis, and the choices that it was read with."""
        scoring, reading = yield from self.importing.scoring(
            source.path, source.reading, check, show
        )
        return Source(source.path, reading), scoring

    def reporting(self, job: Job[object]) -> Job[None]:
        """One file that fails or is cancelled does not stop the others."""
        try:
            yield from job
        except Cancelled:
            pass
        except EXPECTED_ERRORS as error:
            self.notices.add_warnings([describe(error)])

    def show_events(self, path: Path, events: tuple[Event, ...]) -> None:
        self._events[path] = events
        self.session.files_read.add(path)
        self.session.events = Timeline({e for found in self._events.values() for e in found})
        self.session.lanes_changed.emit()

    def detect(self, channel: str | None = None, inputs_changed: bool = True) -> None:
        if OWN_PHASES in self.notices.banners:
            choice = self.detecting.choice
            self.detecting.run(replace(choice, channel=channel or choice.channel), propose=False)
        else:
            self.detecting.begin(channel, inputs_changed)
