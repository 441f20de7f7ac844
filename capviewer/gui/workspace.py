"""An open night on screen: its views and panels, and the controllers that they call."""

from functools import cached_property, partial

from PySide6.QtCore import QByteArray, QEvent, QObject, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QToolButton, QVBoxLayout, QWidget

from capviewer.drawing.text import styled
from capviewer.gui.controllers.banners import BannerController
from capviewer.gui.controllers.detection import DetectionController
from capviewer.gui.controllers.editing import EditController
from capviewer.gui.controllers.guided_review import GuidedController
from capviewer.gui.controllers.learning import LearningController
from capviewer.gui.controllers.navigation import NavigationController, ViewController
from capviewer.gui.controllers.night_inputs import LoadController
from capviewer.gui.controllers.open_review import SaveController
from capviewer.gui.controllers.remarks import RemarkController
from capviewer.gui.controllers.scorers import ScorersController
from capviewer.gui.controllers.settling import SettlingController
from capviewer.gui.dialogs.detector import DetectorDialog
from capviewer.gui.panels.side_panel import SidePanel
from capviewer.gui.panels.signal_quality import SignalButton
from capviewer.gui.panels.status import Notices
from capviewer.gui.panels.toolbars import ChannelBar, ToolbarRows, ViewBar
from capviewer.gui.plots.loader import PlotLoader
from capviewer.gui.session import Session
from capviewer.gui.settings import ANY_MONTAGE, SettingsStore
from capviewer.gui.tasks import Job, Tasks
from capviewer.gui.views.descriptor_rows import DESCRIPTOR_SETS
from capviewer.gui.views.descriptors import DescriptorsView
from capviewer.gui.views.eeg import EegView, shown_rows
from capviewer.gui.views.gestures import Gestures
from capviewer.gui.views.lanes import LanesView
from capviewer.gui.views.overview import Overview
from capviewer.review.review import Review
from capviewer.scoring.spans import Span
from capviewer.signals.recording import Recording
from capviewer.workflow.night import OpenRequest


class Workspace(QWidget):
    """Builds and connects the parts of one open night."""

    def __init__(
        self, recording: Recording, review: Review, settings: SettingsStore, tasks: Tasks
    ) -> None:
        super().__init__()
        #: The jobs that end with this night.
        self.tasks = tasks = tasks.within()
        self.session = session = Session(recording, review, settings, self)
        self.notices = notices = Notices()
        self.editing, self.saving = EditController(session), SaveController(session, notices, self)
        self.saving.restore_place()
        self.navigation, self.remarking = (
            NavigationController(session),
            RemarkController(session, self),
        )
        self.guiding = GuidedController(session, tasks, notices)
        self.detecting = DetectionController(session, tasks, notices, self)
        self.learning = LearningController(session, self.editing.one_pass, tasks, self)
        self.loading = LoadController(session, self.detecting, tasks, notices, self)
        self.scorers = ScorersController(session, self.loading.load_files, tasks, notices, self)
        self.settling = SettlingController(session)
        self.advising = BannerController(
            session, self.loading.staging, self.detecting, notices, self
        )
        self.gestures = gestures = Gestures(session, self.editing)

        self.overview, self.eeg = Overview(session), EegView(session, gestures, self.coming_pages)
        self.lanes, self.descriptors = (
            LanesView(session, gestures),
            DescriptorsView(session, gestures, self.detecting),
        )
        self.viewing = ViewController(session, self.eeg, self.overview, tasks)
        self.view_bar, self.channel_bar = ViewBar(settings), ChannelBar(session, self.detecting)
        self.signal_button = SignalButton(session, notices, self.detecting.use_channel)
        self.eeg.looking_ahead.connect(self.descriptors.prepare)
        self.eeg.gain_changed.connect(self.view_bar.show_gain)
        session.view.moved.connect(self._show_page_length)
        self.side = side = SidePanel(session, PlotLoader(tasks, self))
        self.phase_list, self.phase_filter = side.phase_list, side.phase_filter
        self.details, self.figures = side.details, side.figures
        self._lay_out()
        settings.changed.connect(self._show_parts)

    def prepare(self, request: OpenRequest) -> Job[None]:
        """Load the stages and other files and run the detector, once the first page is on show."""
        self.advising.on_opening()
        self.scorers.on_opening()
        self.saving.check()
        yield from self.loading.on_opening(request)
        self.scorers.show_first_page()
        yield from self.advising.once_loaded()

    @cached_property
    def detector_dialog(self) -> DetectorDialog:
        return DetectorDialog(self, self.session, self.detecting)

    def coming_pages(self) -> list[Span]:
        """The pages that a deciding key may lead to, for drawing them ahead."""
        return (self.guiding if self.session.guided else self.editing.one_pass).coming_pages()

    def add_toolbar(self, bar: QWidget) -> None:
        """Put it first in the row of toolbars. It ends with this night."""
        self._bars.put_first(bar)

    def shut(self) -> None:
        """End the jobs, keep the layout, and let go of the review and the page worker."""
        self.tasks.end()
        sizes = {"body": bytes(self._body.saveState().data()).hex()}
        self.session.settings.change(layout=self.session.prefs.layout | sizes)
        self.hide()
        self.eeg.release_pages()
        self.session.review.close()
        self.deleteLater()

    def _lay_out(self) -> None:
        upper = _stack(self.eeg, self.lanes)
        self.page = PageSplitter(self.session, upper, self.lanes, self.descriptors)
        self._body = body = QSplitter(childrenCollapsible=False)
        body.addWidget(_stack(self.overview, self.page))
        body.addWidget(self.side)
        # Qt paints the topmost last, which gives a page that was not drawn ahead the most time.
        for part in (self.eeg, upper, body.widget(0)):
            assert part is not None
            part.raise_()
        body.setSizes([10_000, 1])
        body.setStretchFactor(0, 1)
        body.restoreState(QByteArray.fromHex(self.session.prefs.layout.get("body", "").encode()))
        self._bars = ToolbarRows(self.view_bar, self.channel_bar, self.signal_button)
        column = _fill(self, self._bars, self.notices, body)
        column.setStretchFactor(body, 1)
        self._show_parts()

    def _show_page_length(self) -> None:
        self.view_bar.show_page_length(self.session.view.length_ms)

    def _show_parts(self) -> None:
        self.descriptors.setVisible(self.session.prefs.show_descriptors)
        self.side.setVisible(self.session.prefs.show_side_panel)


def _fill(host: QWidget, *parts: QWidget) -> QVBoxLayout:
    layout = QVBoxLayout(host)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for part in parts:
        layout.addWidget(part)
    return layout


def _stack(*parts: QWidget) -> QWidget:
    host = QWidget()
    _fill(host, *parts)
    return host


# -- Share the height between the EEG and the descriptors.

#: The lines of text that the EEG needs: for its large waves, and for each channel.
_EEG_LINES, _CHANNEL_LINES = 7, 1.6
#: The descriptors' usual share of the height.
_DESCRIPTORS_SHARE = 0.3
#: Until detection has run, room is kept for the default detector's main rows.
_USUAL_ROWS = 5.5


def eeg_share(room: float, channels: int, line: float, descriptors_need: float) -> float:
    """The EEG's share of the height.

    The descriptors have their usual share, up to twice what they need. If they need more, they
    get it only from what the EEG can spare.
    """
    spare = room - (_EEG_LINES + _CHANNEL_LINES * channels) * line
    usual = min(_DESCRIPTORS_SHARE * room, 2 * descriptors_need)
    return 1 - max(usual, min(descriptors_need + 1, spare)) / room


class PageSplitter(QSplitter):
    """The divider above the descriptors. Its place is remembered for each number of channels."""

    def __init__(
        self, session: Session, upper: QWidget, lanes: QWidget, descriptors: DescriptorsView
    ) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._session, self._lanes, self._descriptors = session, lanes, descriptors
        self.addWidget(upper)
        self.addWidget(descriptors)
        self.handle(1).setToolTip("Drag to share the height. A double click resets it.")
        self.handle(1).installEventFilter(self)
        self.set_buttons = self._add_set_buttons()
        self.splitterMoved.connect(self._remember)
        descriptors.rows_changed.connect(self.share_out)
        for signal in (session.settings.changed, session.lanes_changed):
            signal.connect(self.share_out)

    def share_out(self) -> None:
        view, room, shares = self._descriptors, self._room, self._session.prefs.eeg_shares
        rows = sum(row.weight for row in view.rows) if self._session.analysis else _USUAL_ROWS
        channels = self._channels
        share = shares.get(str(channels)) or shares.get(ANY_MONTAGE)
        share = share or eeg_share(
            room, channels, self.fontMetrics().height(), rows * view.least_row_height
        )
        lower = round((1 - share) * room)
        self.setSizes([self.height() - self.handleWidth() - lower, lower])
        in_use = view.arrangement.set_in_use()
        for name, button in self.set_buttons.items():
            button.setChecked(name == in_use)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.share_out()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonDblClick:
            shares, key = self._session.prefs.eeg_shares, str(self._channels)
            others = {k: share for k, share in shares.items() if k not in (key, ANY_MONTAGE)}
            self._session.settings.change(eeg_shares=others)
        return False

    def _add_set_buttons(self) -> dict[str, QToolButton]:
        """On the divider, which puts each set of descriptors one click away."""
        row, buttons = QHBoxLayout(self.handle(1)), {}
        row.setContentsMargins(self._descriptors.gutter, 0, 0, 0)
        row.setSpacing(0)
        self.setHandleWidth(self.fontMetrics().height() + 2)
        for name, tip in DESCRIPTOR_SETS.items():
            button = buttons[name] = QToolButton(autoRaise=True)
            button.setText(name)
            button.setToolTip(tip)
            button.setCheckable(True)
            button.setFont(styled(self.font(), 0.88))
            button.setFixedHeight(self.handleWidth())
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setCursor(Qt.CursorShape.ArrowCursor)
            button.clicked.connect(partial(self._descriptors.arrangement.show_set, name))
            button.clicked.connect(self.share_out)  # a click on the set in use unticks it
            row.addWidget(button)
        row.addStretch()
        return buttons

    def _remember(self) -> None:
        share = min(max(1 - self._descriptors.height() / self._room, 0.01), 0.99)
        shares = self._session.prefs.eeg_shares | {str(self._channels): round(share, 4)}
        self._session.settings.change(eeg_shares=shares)

    @property
    def _room(self) -> int:
        return max(self.height() - self.handleWidth() - self._lanes.height(), 1)

    @property
    def _channels(self) -> int:
        return len(shown_rows(self._session, 1)[0])
