"""The night's parameters and the agreement with another scoring."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QCheckBox

from capviewer.drawing.text_table import TextTable
from capviewer.gui.panels.controls import compact_box, setting_box, under_controls
from capviewer.gui.panels.sheet import Block, Sheet
from capviewer.gui.plots.loading import PlotLoader
from capviewer.gui.session import Session
from capviewer.report import tables
from capviewer.report.agreement_tables import agreement_tables
from capviewer.scoring.comparison import compare_scorings
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring

_OVERLAPS = {0.0: "any overlap"} | {n / 10: f"{n * 10} % overlap" for n in range(1, 10)}
_GUIDED = (
    "The parameters come back when you leave it. They count the detector's proposals, "
    "which could sway your answers."
)


class Figures(QObject):
    def __init__(self, session: Session, plots: PlotLoader) -> None:
        super().__init__(session)
        self._session, settings = session, session.settings
        self.parameters, self.agreement = (
            Sheet(session, self._parameters, plots),
            Sheet(session, self._agreement, plots),
        )
        self.accepted_only = QCheckBox("Accepted only")
        self.accepted_only.setChecked(session.prefs.accepted_only)
        self.accepted_only.setToolTip(
            "Leave unreviewed phases out of the sequences and all figures"
        )
        self.accepted_only.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.accepted_only.toggled.connect(lambda on: settings.change(accepted_only=on))
        self.rules = setting_box(
            settings, "rules", {r.value: f"{r} rules" for r in Rules}, "Rule set"
        )
        self.overlap = setting_box(
            settings, "min_overlap", _OVERLAPS, "Two phases match at this intersection over union"
        )
        self.other = compact_box("What is measured against the lane in bold", letters=12)
        self.other.activated.connect(self.agreement.refresh)
        session.lanes_changed.connect(self._list_lanes)
        self._list_lanes()
        self.parameters_page = under_controls(self.parameters, self.rules, self.accepted_only)
        self.agreement_page = under_controls(self.agreement, self.other, self.overlap)

    def _list_lanes(self) -> None:
        chosen, session = self.other.currentText(), self._session
        self.other.clear()
        self.other.addItem("Your review", None)
        for lane in session.lanes:
            if lane is not session.compared:
                self.other.addItem(lane.scoring.name, lane)
        self.other.setCurrentText(chosen)

    def _own_scoring(self) -> Scoring:
        session = self._session
        scoring = session.scoring()
        return scoring.accepted() if session.prefs.accepted_only else scoring

    def _parameters(self) -> list[Block]:
        session = self._session
        if session.guided:
            return [TextTable(("Guided review",), [], _GUIDED)]
        figures = parameters_for(self._own_scoring(), session.rules)
        basis = " ".join([tables.review_basis(figures), *figures.warnings])
        return [
            TextTable(("These figures",), [], basis),
            *tables.parameter_tables(figures),
            figures.intervals,
            *([tables.norms_table()] if session.state.hypnogram else []),
        ]

    def _agreement(self) -> list[Block]:
        session, reference = self._session, self._session.compared
        if reference is None:
            hidden = f"{'The guided review' if session.guided else 'Blind mode'} hides them."
            how = hidden if session.hides_opinion else "Use the Compare menu, or drop a file here."
            return [TextTable(("No other scoring",), [], how)]
        own, name = self._own_scoring(), "your review"
        if second := self.other.currentData():
            own, name = second.scoring, second.scoring.name
        comparison = compare_scorings(
            reference.scoring, own, session.rules, session.prefs.min_overlap,
            session.state.duration_ms, session.state.hypnogram,
        )  # fmt: skip
        seconds, _, *others = agreement_tables(comparison)
        basis = tables.review_basis(comparison.other)
        which = f"Reference: {reference.scoring.name}. Other: {name}. {basis}"
        if session.recording.simulated:
            which += " The EEG is simulated, so these figures say nothing of real nights."
        return [
            TextTable(("Compared",), [], which),
            seconds,
            comparison,
            *others,
        ]
