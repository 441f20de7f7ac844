"""The signal check in the window: a word in the toolbar, and a banner where it warns."""

from collections.abc import Callable
from functools import partial
from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolButton

from capviewer.gui.dialogs import common
from capviewer.gui.panels.status import Notices, in_window_words
from capviewer.gui.session import Session
from capviewer.workflow.signal_check import SignalQuality, kept_time_warning, review_quality

_BANNER = "signal"


class SignalButton(QToolButton):
    """Names the grade of the signal. A click gives all that the check has found."""

    def __init__(
        self, session: Session, notices: Notices, use_channel: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._session, self._notices, self._use_channel = session, notices, use_channel
        self._summary = ""
        self._warnings: list[str] = []
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setText("Signal: …")
        self.setEnabled(False)
        self.clicked.connect(self.explain)
        session.analysis_changed.connect(self._follow)

    def explain(self) -> None:
        text = self._summary or "The signal is checked when the detector has run."
        common.tell(self.window(), "\n\n".join([text, *map(in_window_words, self._warnings)]))

    def _follow(self) -> None:
        analysis, review = self._session.analysis, self._session.review
        if analysis is None:
            return
        quality, noted = analysis.quality, review_quality(review)
        # The review remembers why its channel was chosen.
        self._summary = (noted if noted and noted.channel == quality.channel else quality).summary
        self.setEnabled(True)
        self.setText(f"Signal: {quality.grade}, {int(quality.usable_pct or 0)} % usable")
        self.setToolTip(f"<qt>{escape(self._summary)}</qt>")
        warnings = list(quality.warnings)
        if kept := kept_time_warning(review, analysis.unscorable):
            warnings.insert(0, kept + " Detect ▸ Detect again takes that." * review.takes_proposals)
        # A banner that was closed does not come back with every turn of the sensitivity.
        if warnings != self._warnings:
            self._warnings = warnings
            self._show_banner(quality)

    def _show_banner(self, quality: SignalQuality) -> None:
        self._notices.remove(_BANNER)
        if not self._warnings:
            return
        buttons: dict[str, Callable[[], object]] = {}
        if quality.better_channel and self._session.review.takes_proposals:
            label = f"Detect on {quality.better_channel}".replace("&", "&&")
            buttons[label] = partial(self._use_channel, quality.better_channel)
        if len(self._warnings) > 1:
            buttons[f"All {len(self._warnings)}…"] = self.explain
        self._notices.show_notice(_BANNER, self._warnings[0], buttons)
