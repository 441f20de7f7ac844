"""The banners that say what state the night is in."""

from PySide6.QtWidgets import QWidget

from capviewer.formats.units import implausible_channels
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.controllers.night_inputs import StageController
from capviewer.gui.dialogs.units import ask_units
from capviewer.gui.panels.status import Notices
from capviewer.gui.session import Session
from capviewer.gui.shortcuts import with_keys
from capviewer.gui.tasks import Job, work
from capviewer.review.state import Edit, EditKind
from capviewer.workflow.detection import NO_STAGES
from capviewer.workflow.review_inputs import with_remembered_units

_HINT = (
    "Correct the page, then press {accept_page} to accept it and go on. Point at a phase: {reject} "
    "rejects it, {as_A1} {as_A2} {as_A3} set its subtype. Click a burst to add it; drag an edge to "
    "move it. {guided} estimates the CAP rate from a few answers. {search} searches the manual."
)


class BannerController:
    def __init__(
        self,
        session: Session,
        staging: StageController,
        detecting: DetectionController,
        notices: Notices,
        parent: QWidget,
    ) -> None:
        self._session, self._staging, self._detecting = session, staging, detecting
        self._notices, self._parent = notices, parent
        session.edited.connect(self._follow)
        session.question_changed.connect(self._follow_guided)

    def on_opening(self) -> None:
        session, notices = self._session, self._notices
        notices.add_warnings([*session.review.notices, *session.recording.warnings])
        if session.review.locked_out:
            text = "Read-only: another window has this review open."
            notices.show_notice("read-only", text, closable=False)
        elif session.review.takes_proposals and not session.prefs.hint_seen:
            hint = with_keys(self._parent.window(), _HINT)
            notices.show_notice("hint", hint, {"Got it": self._dismiss_hint}, closable=False)
        self._follow_guided()

    def once_loaded(self) -> Job[None]:
        self._show_unstaged()
        recording = self._session.recording
        suspects = yield from work("Checking amplitudes", lambda _: implausible_channels(recording))
        if suspects:
            more = f" So do {len(suspects) - 1} more channels." if len(suspects) > 1 else ""
            self._notices.show_notice(
                "units", suspects[0][1] + more, {"Correct the unit…": self.correct_units}
            )

    def correct_units(self) -> None:
        session = self._session
        if units := ask_units(self._parent, session.recording):
            session.set_recording(with_remembered_units(session.recording, session.review, units))
            self._notices.remove("units")
            self._detecting.begin(None, inputs_changed=True)

    def _follow(self, edit: Edit) -> None:
        if edit.hypnogram is not None:
            self._show_unstaged()
        if edit.kind is EditKind.RESTAGE and not self._session.guided:  # which follows by itself
            self._session.said.emit(
                "Stage changed. Detect ▸ Detect again brings the proposals in line."
            )

    def _show_unstaged(self) -> None:
        if self._session.state.hypnogram:
            self._notices.remove("stages")
        else:
            buttons = {
                "Load stages…": self._staging.choose_file,
                "Stage automatically": self._staging.stage_automatically,
            }
            self._notices.show_notice("stages", NO_STAGES, buttons)

    def _follow_guided(self) -> None:
        if self._session.guided:  # its keys differ, and its panel names them
            self._notices.remove("hint")

    def _dismiss_hint(self) -> None:
        self._session.settings.change(hint_seen=True)
        self._notices.remove("hint")
