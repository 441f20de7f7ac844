"""An open night on screen: its views and panels, and the controllers that they call."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QBoxLayout, QSplitter, QWidget

from capviewer.gui.controllers.advising import Advising
from capviewer.gui.controllers.detecting import Detecting
from capviewer.gui.controllers.editing import Editing
from capviewer.gui.controllers.learning import Learning
from capviewer.gui.controllers.loading import Loading
from capviewer.gui.controllers.navigation import Navigation
from capviewer.gui.controllers.saving import Saving
from capviewer.gui.controllers.viewing import Viewing
from capviewer.gui.panels.controls import compact_box
from capviewer.gui.panels.detector_bar import DetectorBar
from capviewer.gui.panels.figures import Figures
from capviewer.gui.panels.notices import Notices
from capviewer.gui.panels.phase_details import PhaseDetails
from capviewer.gui.panels.phase_list import PhaseList
from capviewer.gui.panels.phase_rows import FILTERS
from capviewer.gui.panels.view_bar import ViewBar
from capviewer.gui.session import Session
from capviewer.gui.settings import SettingsStore
from capviewer.gui.tasks import Job, Tasks
from capviewer.gui.views.descriptors import DescriptorsView
from capviewer.gui.views.eeg import EegView
from capviewer.gui.views.gestures import Gestures
from capviewer.gui.views.lanes import LanesView
from capviewer.gui.views.overview import Overview
from capviewer.review.review import Review
from capviewer.signals.recording import Recording
from capviewer.workflow.opening import Request

_DOWN, _ACROSS = Qt.Orientation.Vertical, Qt.Orientation.Horizontal


class Workspace(QWidget):
    def __init__(
        self, recording: Recording, review: Review, settings: SettingsStore, tasks: Tasks
    ) -> None:
        super().__init__()
        self.session = session = Session(recording, review, settings, self)
        self.notices = notices = Notices()
        self.editing, self.saving = Editing(session), Saving(session, notices, self)
        self.saving.restore_place()
        self.navigation = Navigation(session)
        self.detecting = Detecting(session, tasks, notices, self)
        self.learning = Learning(session, self.detecting, tasks, notices, self)
        self.loading = Loading(session, self.detecting, tasks, notices, self)
        self.advising = Advising(session, self.loading, self.detecting, notices, self)
        self.gestures = gestures = Gestures(session, self.editing)

        self.overview, self.eeg = Overview(session), EegView(session, gestures)
        self.lanes, self.descriptors = (
            LanesView(session, gestures),
            DescriptorsView(session, gestures),
        )
        self.viewing = Viewing(session, self.eeg, self.overview, tasks)
        self.view_bar, self.detector_bar = ViewBar(settings), DetectorBar(session, self.detecting)
        self.eeg.gain_changed.connect(self.view_bar.show_gain)
        self.phase_list, self.details = PhaseList(session), PhaseDetails(session)
        self.figures = Figures(session)
        self.phase_filter = compact_box("Which phases to list")
        self.phase_filter.addItems(list(FILTERS))
        self.phase_filter.currentTextChanged.connect(self.phase_list.set_filter)
        self._lay_out()
        settings.changed.connect(self._show_parts)

    def prepare(self, request: Request) -> Job[None]:
        """All that follows the first page of EEG."""
        self.advising.on_opening()
        self.saving.check()
        yield from self.loading.on_opening(request)
        yield from self.advising.once_loaded()

    def shut(self) -> None:
        """Keep the layout, and let go of the review and the page worker."""
        sizes = {name: _hex(splitter.saveState()) for name, splitter in self._splitters.items()}
        self.session.settings.change(layout=self.session.prefs.layout | sizes)
        self.hide()
        self.eeg.release_pages()
        self.session.review.close()
        self.deleteLater()

    def _lay_out(self) -> None:
        self.page = _split(_DOWN, {_stack(self.eeg, self.lanes): 700, self.descriptors: 300})
        listing = _stack(self.phase_filter, self.phase_list, self.details)
        self._side = _split(_DOWN, {listing: 500, self.figures: 500})
        self._side.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 40)
        body = _split(_ACROSS, {_stack(self.overview, self.page): 10_000, self._side: 1})
        body.setStretchFactor(0, 1)
        self._splitters = {"page": self.page, "side": self._side, "body": body}
        for name, splitter in self._splitters.items():
            splitter.restoreState(
                QByteArray.fromHex(self.session.prefs.layout.get(name, "").encode())
            )
        bars = _stack(self.view_bar, self.detector_bar, direction=QBoxLayout.Direction.LeftToRight)
        column = _fill(self, bars, self.notices, body)
        column.setStretchFactor(body, 1)
        self._show_parts()

    def _show_parts(self) -> None:
        self.descriptors.setVisible(self.session.prefs.show_descriptors)
        self._side.setVisible(self.session.prefs.show_side_panel)


def _fill(
    host: QWidget,
    *parts: QWidget,
    direction: QBoxLayout.Direction = QBoxLayout.Direction.TopToBottom,
) -> QBoxLayout:
    layout = QBoxLayout(direction, host)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for part in parts:
        layout.addWidget(part)
    return layout


def _stack(
    *parts: QWidget, direction: QBoxLayout.Direction = QBoxLayout.Direction.TopToBottom
) -> QWidget:
    host = QWidget()
    _fill(host, *parts, direction=direction)
    return host


def _split(orientation: Qt.Orientation, shares: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation, childrenCollapsible=False)
    for part in shares:
        splitter.addWidget(part)
    splitter.setSizes(list(shares.values()))
    return splitter


def _hex(state: QByteArray) -> str:
    return bytes(state.data()).hex()
