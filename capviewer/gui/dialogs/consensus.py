"""Choose the scorings that a consensus settles, and see how much there will be to settle."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.gui.dialogs.common import FormDialog, choose_inputs, plain_label
from capviewer.review.records import fingerprint
from capviewer.review.settling import Scope, Settlement
from capviewer.scoring.consensus import places
from capviewer.scoring.independence import is_proposals
from capviewer.signals.recording import Recording
from capviewer.wording import counted
from capviewer.workflow.consensus import ballots_of, check_scorings, outvoted_note
from capviewer.workflow.loaded_scoring import Loaded, load_beside
from capviewer.workflow.review_inputs import Source
from capviewer.workflow.scorers import ScorerState, StoredReview

_INTRODUCTION = (
    "A consensus is a review of its own, and leaves these scorings untouched. What they agree on "
    "is accepted, and you settle the rest."
)
_SCOPES = {
    Scope.EVERYTHING: "Every difference",
    Scope.PRESENCE: "Whether there is a phase; the vote gives edges and subtypes",
    Scope.TIES: "Only the ties; the majority decides the rest",
}


class ConsensusDialog(FormDialog):
    """Lists a night's reviews and scoring files. The finished reviews start out ticked."""

    def __init__(
        self,
        parent: QWidget,
        recording: Recording,
        reviews: Sequence[StoredReview],
        sources: Sequence[Source],
        warnings: Sequence[str],
    ) -> None:
        super().__init__(parent, "Settle the differences", _INTRODUCTION, "Start the consensus")
        self._recording, self._problems = recording, list(warnings)
        self._fingerprint = fingerprint(recording)
        self._listed: list[Loaded] = []
        self.scorings, self.outlook = QListWidget(), plain_label()
        self.scorings.setAccessibleName("Scorings")
        self.scorings.setMaximumHeight(8 * self.fontMetrics().lineSpacing())
        self.scopes = QComboBox()
        self.scopes.addItems(list(_SCOPES.values()))
        self.form.addRow(self.scorings)
        self.form.addRow("&Settle:", self.scopes)
        self.form.addRow(self.outlook)
        add = self.buttons.addButton("&Add a scoring file…", QDialogButtonBox.ButtonRole.ActionRole)
        add.setAutoDefault(False)
        add.clicked.connect(self._choose_files)
        for review, path in reviews:
            state = ScorerState.of(review)
            if state.is_begun:
                how = state.text + ", independent" * bool(review.record.is_independent)
                loaded = Loaded(review.scoring(), (path,), recording, review)
                self._add(loaded, f"{state.name}: {how}", state.is_complete)
        are_too_few = len(self.chosen) < 2
        for source in sources:
            self._add_file(source, ticked=are_too_few)
        self.scorings.setCurrentRow(0)
        self.scorings.itemChanged.connect(self._follow)
        self.scopes.currentIndexChanged.connect(self._follow)
        self.setMinimumWidth(560)
        self._follow()

    @property
    def chosen(self) -> list[Loaded]:
        states = (self.scorings.item(row).checkState() for row in range(len(self._listed)))
        pairs = zip(self._listed, states, strict=True)
        return [loaded for loaded, state in pairs if state is Qt.CheckState.Checked]

    @property
    def scope(self) -> Scope:
        return list(_SCOPES)[self.scopes.currentIndex()]

    def start_again(self, settlement: Settlement) -> None:
        """Ask for the scorings of a consensus that has been begun, with its own ones ticked."""
        self.ok.setText("Start again")
        self.text.setText("What is settled stays so wherever the scorings are as they were.")
        names = [ballot.name for ballot in settlement.ballots]
        for row, loaded in enumerate(self._listed):
            _tick(self.scorings.item(row), loaded.scoring.scorer_name in names)
        listed = [loaded.scoring.scorer_name for loaded in self._listed]
        for ballot in (each for each in settlement.ballots if each.name not in listed):
            self._add(Loaded(ballot.scoring(), ()), f"{ballot.name}: as it was then", True)
        self.scopes.setCurrentText(_SCOPES[settlement.scope])
        self._follow()

    def _choose_files(self) -> None:
        self._problems.clear()
        folder = (self._recording.path or Path.home()).parent
        for path in choose_inputs(self, "Add scorings", folder):
            self._add_file(Source(path), ticked=True)
        self._follow()

    def _add_file(self, source: Source, ticked: bool) -> None:
        name = source.path.name
        if any(source.is_same_file(Source(path)) for e in self._listed for path in e.files[:1]):
            return
        try:
            loaded = load_beside(self._recording, source.path, source.reading)
        except EXPECTED_ERRORS as error:
            self._problems.append(f"Left out: {describe(error)}")
            return
        scoring = replace(loaded.scoring, name=name)
        is_an_export = any(scoring.record.is_by(e.scoring.record.scorer) for e in self._listed)
        if not scoring.phases:
            self._problems.append(f"Left out: {name} holds no A-phases.")
        elif not (is_an_export or scoring.record.is_consensus):
            what = "a detector's proposals" if is_proposals(scoring) else "a scoring file"
            ticked = ticked and not is_proposals(scoring)
            self._add(replace(loaded, scoring=scoring), f"{name}: {what}", ticked)

    def _add(self, loaded: Loaded, text: str, ticked: bool) -> None:
        item = QListWidgetItem(text)
        _tick(item, ticked)
        self._listed.append(loaded)
        self.scorings.addItem(item)

    def _follow(self) -> None:
        scorings = [each.scoring for each in self.chosen]
        self.ok.setEnabled(False)
        lines = ["Tick two scorings or more."]
        if len(scorings) > 1:
            try:
                warnings = check_scorings(scorings, self._fingerprint)
            except EXPECTED_ERRORS as error:
                lines = [describe(error)]
            else:
                ballots = ballots_of(scorings, self._recording.duration_ms)
                every = list(places(ballots))
                voted_on = [place for place in every if not self.scope.holds(place)]
                total, left = counted(len(every), "place"), len(every) - len(voted_on)
                outlook = f"{total} with a phase: {left} to settle. {outvoted_note(voted_on)}"
                lines = [outlook.strip(), *warnings]
                self.ok.setEnabled(True)
        self.outlook.setText("\n".join([*lines, *self._problems]))


def _tick(item: QListWidgetItem, on: bool) -> None:
    item.setCheckState(Qt.CheckState.Checked if on else Qt.CheckState.Unchecked)
