"""Read a file for the open night, through the import preview where it leaves something open."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.options import OptionNeeded
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.dialogs import common
from capviewer.gui.panels.status import Notices
from capviewer.gui.plots.loader import load_pyqtgraph
from capviewer.gui.session import Session
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.progress import Cancelled
from capviewer.review.recovery import is_journal
from capviewer.scoring.scoring import Scoring
from capviewer.signals.derivations import detection_candidates
from capviewer.signals.spectrogram import night_spectrogram
from capviewer.workflow.import_preview import Preview, first_look, stage_preview
from capviewer.workflow.night import Stages, load_stages
from capviewer.workflow.review_inputs import Source
from capviewer.workflow.scoring_files import ImportOptions, read_for

#: Opens the preview of the file that was just read.
Check = Callable[[], object] | None


class Show(Enum):
    """When to show the preview."""

    #: A file that is new to the night: if a table needed a guess, or a choice may make it readable.
    IF_NEEDED = auto()
    #: A file that the review has read before.
    IF_IT_ASKS = auto()
    ALWAYS = auto()


class FileImporter:
    """The jobs that read a file, and show the import preview where it is needed.

    Each job raises `Cancelled` if the user closes the preview without importing.
    """

    def __init__(self, session: Session, notices: Notices, parent: QWidget) -> None:
        self._session, self._notices, self._parent = session, notices, parent

    def stages(
        self,
        path: Path | None,
        reading: ImportOptions,
        check: Check = None,
        show: Show = Show.IF_NEEDED,
    ) -> Job[Stages]:
        """The stages in this file; without one, those beside the recording or inside it."""
        recording = self._session.recording
        if path and show is Show.ALWAYS:
            reading = yield from self._change(path, reading, for_stages=True)
        else:
            look = partial(stage_preview, recording, path, reading)
            if preview := (yield from work("Reading", lambda _: look())):
                path, reading = preview.path, (yield from self._settle(preview, check))
        try:
            return (yield from work("Reading", lambda _: load_stages(recording, path, reading)))
        except OptionNeeded:
            if path or recording.path is None:
                raise
        # The recording's own annotations leave something open.
        return (yield from self.stages(recording.path, reading, check))

    def scoring(
        self, path: Path, reading: ImportOptions, check: Check = None, show: Show = Show.IF_NEEDED
    ) -> Job[tuple[Scoring, ImportOptions]]:
        """Any scoring on the recording's time axis, and the choices with which it was read."""
        recording = self._session.recording
        read = partial(read_for, recording, path)
        if show is Show.IF_IT_ASKS:
            with suppress(OptionNeeded):
                return (yield from work("Reading", lambda _: read(reading))), reading
        if show is Show.ALWAYS:
            reading = yield from self._change(path, reading, for_stages=False)
        else:
            look = partial(first_look, recording, path, reading, for_stages=False)
            if preview := (yield from work("Reading", lambda _: look())):
                reading = yield from self._settle(preview, check)
        return (yield from work("Reading", lambda _: read(reading))), reading

    def _change(self, path: Path, reading: ImportOptions, for_stages: bool) -> Job[ImportOptions]:
        if is_journal(path):
            raise InputError(f"{path.name} is a review, whose times are the recording's own.")
        look = partial(Preview.of, self._session.recording, path, reading, for_stages)
        return (yield from self._show((yield from work("Reading", lambda _: look()))))

    def _settle(self, preview: Preview, check: Check) -> Job[ImportOptions]:
        name = preview.path.name
        if preview.needs_a_look:
            try:
                return (yield from self._show(preview))
            except Cancelled:
                why = f" {preview.result}" if isinstance(preview.result, InputError) else ""
                self._notices.add_warnings([f"{name} was not imported.{why}"])
                raise
        if preview.recalled:
            self._notices.show_notice(
                f"import {name}",
                f"{name} was read as you chose for files of its shape: {preview.reading.flags()}",
                {"Check…": check} if check else {},
            )
        return preview.reading

    def _show(self, preview: Preview) -> Job[ImportOptions]:
        from capviewer.gui.dialogs.import_preview import ImportPreview

        recording, power = self._session.recording, None
        for derivation in detection_candidates(recording)[:1]:
            compute = partial(night_spectrogram, recording, derivation)
            power = yield from work("Computing the spectrogram", compute)
            yield from load_pyqtgraph()
        dialog = ImportPreview(self._parent, preview, power)
        accepted = dialog.exec()
        dialog.deleteLater()
        if not accepted:
            raise Cancelled
        self._notices.remove(f"import {preview.path.name}")
        return dialog.preview.accept(dialog.remember.isChecked())


# -- What all loading of files into an open night shares: choosing, reading and warnings.

#: The notice that offers the A-phases inside the recording. While it shows, nothing is proposed.
OWN_PHASES = "own phases"


@dataclass(frozen=True)
class ImportContext:
    session: Session
    detecting: DetectionController
    tasks: Tasks
    notices: Notices
    parent: QWidget

    def choose(self, title: str, several: bool = False) -> list[Path]:
        folder = (self.session.recording.path or Path.home()).parent
        return common.choose_inputs(self.parent, title, folder, several)

    @property
    def importing(self) -> FileImporter:
        return FileImporter(self.session, self.notices, self.parent)

    def read(
        self, source: Source, show: Show = Show.IF_NEEDED, check: Check = None
    ) -> Job[tuple[Source, Scoring]]:
        """The file's scoring on the night's time axis, and the choices that it was read with."""
        scoring, reading = yield from self.importing.scoring(
            source.path, source.reading, check, show
        )
        return Source(source.path, reading), scoring

    def reporting(self, job: Job[object]) -> Job[None]:
        """Run a job and show its failure as a warning, so that the next file is still read."""
        try:
            yield from job
        except Cancelled:
            pass
        except EXPECTED_ERRORS as error:
            self.notices.add_warnings([describe(error)])

    def detect(self, channel: str | None = None, inputs_changed: bool = True) -> None:
        if OWN_PHASES in self.notices.banners:
            choice = self.detecting.choice
            self.detecting.run(replace(choice, channel=channel or choice.channel), propose=False)
        else:
            self.detecting.begin(channel, inputs_changed)
