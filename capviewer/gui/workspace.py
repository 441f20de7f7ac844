"""An open night on screen: its views and panels, and the controllers that they call."""

from PySide6.QtCore import QByteArray
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from capviewer.gui.controllers.advising import Advising
from capviewer.gui.controllers.detecting import Detecting
from capviewer.gui.controllers.editing import Editing
from capviewer.gui.controllers.guiding import Guiding
from capviewer.gui.controllers.learning import Learning
from capviewer.gui.controllers.loading import Loading
from capviewer.gui.controllers.navigation import Navigation
from capviewer.gui.controllers.remarking import Remarking
from capviewer.gui.controllers.saving import Saving
from capviewer.gui.controllers.viewing import Viewing
from capviewer.gui.panels.detector_bar import DetectorBar
from capviewer.gui.panels.notices import Notices
from capviewer.gui.panels.side_panel import SidePanel
from capviewer.gui.panels.toolbar_rows import ToolbarRows
from capviewer.gui.panels.view_bar import ViewBar
from capviewer.gui.plots.loading import PlotLoader
from capviewer.gui.session import Session
from capviewer.gui.settings import SettingsStore
from capviewer.gui.tasks import Job, Tasks
from capviewer.gui.views.descriptors import DescriptorsView
from capviewer.gui.views.eeg import EegView
from capviewer.gui.views.gestures import Gestures
from capviewer.gui.views.lanes import LanesView
from capviewer.gui.views.overview import Overview
from capviewer.gui.views.page_splitter import PageSplitter
from capviewer.review.review import Review
from capviewer.signals.recording import Recording
from capviewer.workflow.night import OpenRequest


class Workspace(QWidget):
    def __init__(
        self, recording: Recording, review: Review, settings: SettingsStore, tasks: Tasks
    ) -> None:
        super().__init__()
        self.session = session = Session(recording, review, settings, self)
        self.notices = notices = Notices()
        self.editing, self.saving = Editing(session), Saving(session, notices, self)
        self.saving.restore_place()
        self.navigation, self.remarking = Navigation(session), Remarking(session, self)
        self.guiding = Guiding(session, self.editing.onward, tasks)
        self.detecting = Detecting(session, tasks, notices, self)
        self.learning = Learning(session, self.detecting, tasks, notices, self)
        self.loading = Loading(session, self.detecting, tasks, notices, self)
        self.advising = Advising(session, self.loading.staging, self.detecting, notices, self)
        self.gestures = gestures = Gestures(session, self.editing)

        plots = PlotLoader(tasks, self)
        self.overview, self.eeg = Overview(session), EegView(session, gestures)
        self.lanes, self.descriptors = (
            LanesView(session, gestures),
            DescriptorsView(session, gestures, self.detecting, plots),
        )
        self.viewing = Viewing(session, self.eeg, self.overview, tasks)
        self.view_bar, self.detector_bar = ViewBar(settings), DetectorBar(session, self.detecting)
        self.eeg.gain_changed.connect(self.view_bar.show_gain)
        self.side = side = SidePanel(session, plots)
        self.phase_list, self.phase_filter = side.phase_list, side.phase_filter
        self.details, self.figures = side.details, side.figures
        self._lay_out()
        settings.changed.connect(self._show_parts)

    def prepare(self, request: OpenRequest) -> Job[None]:
        """All that follows the first page of EEG."""
        self.advising.on_opening()
        self.saving.check()
        yield from self.loading.on_opening(request)
        yield from self.advising.once_loaded()

    def add_toolbar(self, bar: QWidget) -> None:
        """Put it first in the row of toolbars. It ends with this night."""
        self._bars.put_first(bar)

    def shut(self) -> None:
        """Keep the layout, and let go of the review and the page worker."""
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
        body.setSizes([10_000, 1])
        body.setStretchFactor(0, 1)
        body.restoreState(QByteArray.fromHex(self.session.prefs.layout.get("body", "").encode()))
        self._bars = ToolbarRows(self.view_bar, self.detector_bar)
        column = _fill(self, self._bars, self.notices, body)
        column.setStretchFactor(body, 1)
        self._show_parts()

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
