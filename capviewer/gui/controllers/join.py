"""Offer to join the open recording with the files that continue it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.options import listed
from capviewer.gui.dialogs import common
from capviewer.gui.panels.status import Notices
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.signals.recording import Recording

_NOTICE = "parts"


class JoinController:
    def __init__(
        self, tasks: Tasks, notices: Notices, parent: QWidget, open_night: Callable[[Path], object]
    ) -> None:
        self._tasks, self._notices, self._parent, self._open = tasks, notices, parent, open_night

    def offer(self, recording: Recording) -> Job[None]:
        parts, joined = yield from work("Looking for more parts", lambda _: _look(recording))
        if not parts:
            return
        others = listed([path.name for path in parts if path != recording.path])
        text = f"This file seems to be only a part of the night. The rest is in {others}."
        if joined:
            buttons = {"Open the whole night": partial(self._open, joined)}
            self._notices.show_notice(_NOTICE, f"{text} {joined.name} holds all of it.", buttons)
        else:
            self._notices.show_notice(_NOTICE, text, {"Join them…": partial(self._choose, parts)})

    def _choose(self, parts: list[Path]) -> None:
        from capviewer.workflow.join import joined_name

        name = joined_name(parts)
        others = {".bdf"} - {name.suffix}
        if out := common.choose_output(self._parent, "Save the whole night", name, *others):
            self._tasks.start("join", self._join(parts, out))

    def _join(self, parts: list[Path], out: Path) -> Job[None]:
        from capviewer.workflow.join import join_parts

        # The dialog has asked before it named a file that exists.
        night = yield from work("Joining the parts", partial(join_parts, parts, out, True))
        self._notices.remove(_NOTICE)
        self._open(out)
        text = (
            f"{out.name} holds the whole night. The parts are unchanged. Move them out of a "
            "study's folder, or each counts as a night."
        )
        common.tell(self._parent.window(), "\n\n".join([text, *night.warnings]))


def _look(recording: Recording) -> tuple[list[Path], Path | None]:
    """The night's parts, and the file in which they were joined before."""
    from capviewer.workflow.join import joined_before, parts_around

    with suppress(*EXPECTED_ERRORS):  # A folder that cannot be listed is no reason to interrupt.
        if parts := parts_around(recording):
            return parts, joined_before(parts)
    return [], None
