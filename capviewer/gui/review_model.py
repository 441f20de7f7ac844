"""What the model makes of the open review. U, the unseen pages and the guided review share it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from capviewer.review.review import Review
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Estimate
from capviewer.workflow.guided import belief_in

if TYPE_CHECKING:
    from capviewer.detect.adaptation.posterior import NightModel, Posterior


class ReviewModel(QObject):
    estimate_changed = Signal()

    def __init__(self, review: Review, rules: Callable[[], Rules], parent: QObject) -> None:
        super().__init__(parent)
        self._review, self._rules = review, rules
        #: The model of this night, once it is ready. It needs stages.
        self.guide: NightModel | None = None
        #: The latest estimate, which may be a moment behind the review.
        self.estimate: Estimate | None = None
        self._belief: Posterior | None = None
        self._believed: object = None
        self._estimated: object = None

    @property
    def belief(self) -> Posterior | None:
        """Of the review as it stands."""
        if self._believed != self.basis:
            guide, self._believed = self.guide, self.basis
            self._belief = belief_in(guide, self._review, self._rules()) if guide else None
        return self._belief

    @property
    def estimate_is_current(self) -> bool:
        return self._estimated == self.basis

    def show_estimate(self, estimate: Estimate) -> None:
        self.estimate, self._estimated = estimate, self.basis
        self.estimate_changed.emit()

    @property
    def basis(self) -> object:
        """All that a belief rests on. While this stays equal, so does whatever follows from it."""
        return self.guide, self._review.revision, self._rules()
