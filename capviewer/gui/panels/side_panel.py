"""The side panel: what is the result, how much is left, what am I looking at."""

from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QTabWidget, QVBoxLayout, QWidget

from capviewer.drawing.text import WRAP, draw_elided, draw_text, styled
from capviewer.gui.panels.parameters import Figures
from capviewer.gui.panels.phase_list import FILTERS, PhaseList
from capviewer.gui.panels.progress import ReviewProgress
from capviewer.gui.panels.settling import SettlingPanel
from capviewer.gui.panels.toolbars import compact_box, under_controls
from capviewer.gui.plots.loader import PlotLoader
from capviewer.gui.session import Session
from capviewer.gui.settings import show_tip
from capviewer.gui.views.overlays import colour_of, hides_subtype, status_of
from capviewer.gui.views.page import LateRepaint
from capviewer.review.edits import is_remarked
from capviewer.scoring.phases import Phase, Status
from capviewer.wording import clock


class SidePanel(QWidget):
    def __init__(self, session: Session, plots: PlotLoader) -> None:
        super().__init__()
        self.progress, self.details = ReviewProgress(session), PhaseDetails(session)
        self.settling = SettlingPanel(session)
        self.phase_list, self.figures = PhaseList(session), Figures(session, plots)
        self.phase_filter = compact_box("Which phases to list")
        self.phase_filter.addItems(list(FILTERS))
        self.phase_filter.currentTextChanged.connect(self.phase_list.set_filter)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.addTab(under_controls(self.phase_list, self.phase_filter), "Phases")
        self.tabs.addTab(self.figures.parameters_page, "Parameters")
        self.tabs.addTab(self.figures.agreement_page, "Agreement")
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for part in (self.progress, self.settling, rule, self.details):
            column.addWidget(part)
        column.addWidget(self.tabs, stretch=1)


_LINES = 6


class PhaseDetails(QWidget):
    """The selected phase: its times, its subtype, why the detector fired, what rule it breaks."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFixedHeight(_LINES * self.fontMetrics().lineSpacing() + 10)
        self._repaint = LateRepaint(self)
        for signal in (session.selection_changed, session.edited, session.analysis_changed):
            signal.connect(self._repaint.ask)

    def lines(self, phase: Phase) -> tuple[str, str, str, str]:
        """The title, the times, the rules it breaks, and why it fired."""
        session, start, hypnogram = (
            self.session,
            self.session.recording.start,
            self.session.state.hypnogram,
        )
        title = f"{phase.subtype}, {phase.duration_ms / 1000:.1f} s, {status_of(phase)}"
        if hides_subtype(session, phase):
            title = f"Outline, {phase.duration_ms / 1000:.1f} s"
        where = [f"{clock(start, phase.onset_ms)} – {clock(start, phase.end_ms)}"]
        if hypnogram:
            where.append(hypnogram.stage_at(phase.onset_ms).value)
        if phase.confidence is not None and not session.hides_opinion:
            where.append(f"confidence {phase.confidence:.2f}")
        broken = session.rules_broken_by(phase)
        analysis = None if session.hides_opinion else session.analysis
        why = analysis.detection.explain(phase.onset_ms, phase.end_ms) if analysis else ""
        is_proposal = analysis and phase.status is Status.PROPOSED
        if is_proposal and session.review.record.proposals.from_answers:
            why = f"Proposed from your guided answers. {why}"
        if is_remarked(phase):  # the reviewer's own words come before the detector's
            why = (
                "Flagged for a colleague. " * phase.flagged
                + f"{phase.comment}\n" * bool(phase.comment)
                + why
            )
        return title, ", ".join(where), f"! {', '.join(broken)}" if broken else "", why

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, phase = self.session.colours, self.session.selected
        box, line = QRectF(self.rect()).adjusted(6, 5, -6, -3), self.fontMetrics().lineSpacing()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.panel)
            if phase is None:
                text = "No phase is selected. Click one, or drag on the EEG to add one."
                draw_text(painter, box, text, colours.faint, WRAP)
                return
            title, where, broken, why = self.lines(phase)
            for text, colour in (
                (title, colour_of(phase, colours, hides_subtype(self.session, phase))),
                (where, colours.ink),
                (broken, colours.warning),
            ):
                if text:
                    painter.setFont(styled(self.font(), bold=text is title))
                    draw_elided(
                        painter, QRectF(box.left(), box.top(), box.width(), line), text, colour
                    )
                    box.setTop(box.top() + line)
            whole_lines = box.height() // line * line
            draw_text(
                painter, box.adjusted(0, 0, 0, whole_lines - box.height()), why, colours.faint, WRAP
            )

    def event(self, event: QEvent) -> bool:
        """A long comment does not fit, so the tooltip has it all."""
        if isinstance(event, QHelpEvent) and self.session.selected:
            show_tip(self, event, "\n".join(filter(None, self.lines(self.session.selected))))
            return True
        return super().event(event)
