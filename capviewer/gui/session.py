"""One open night: what the views draw and the controllers change, with a signal for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from capviewer.gui.settings import Settings, SettingsStore, colours_of
from capviewer.gui.viewport import Viewport
from capviewer.review import edits, guided_answers
from capviewer.review.discussion import Note
from capviewer.review.review import Review
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.phases import MIN_PHASE_MS, Phase, Status, live
from capviewer.scoring.record import Estimate
from capviewer.scoring.rules import PhaseArrays, Rules, Sequences, broken_rules, find_sequences
from capviewer.scoring.scoring import Event, Scoring
from capviewer.scoring.spans import Span, Timeline
from capviewer.signals.recording import Recording
from capviewer.workflow.detection import Analysis, stored_choice
from capviewer.workflow.guided import posterior_of
from capviewer.workflow.review_inputs import Source
from capviewer.workflow.signal_check import note_signal

if TYPE_CHECKING:
    from capviewer.detect.adaptation.posterior import NightModel, Posterior, Question


@dataclass(frozen=True, eq=False)
class Lane:
    """A read-only scoring beside the review. The automatic one has no `source`."""

    scoring: Scoring
    source: Source | None = None

    @cached_property
    def phases(self) -> Timeline[Phase]:
        return Timeline(live(self.scoring.phases))


class Session(QObject):
    """Views read its fields. Controllers change them only through its methods."""

    #: With the `Edit`, whether it was made, undone, redone or is only being tried out.
    edited = Signal(object)
    #: With an `Edit` that was newly made, just before `edited`.
    committed = Signal(object)
    phases_replaced = Signal()
    selection_changed = Signal()
    analysis_changed = Signal()
    lanes_changed = Signal()
    recording_changed = Signal()
    seen_changed = Signal()
    #: Also when the guided review is switched on or off.
    question_changed = Signal()
    #: The review is about to be exported or left, so whatever is pending must be saved in it.
    settling = Signal()
    #: A passing word for the status bar.
    said = Signal(str)

    def __init__(
        self, recording: Recording, review: Review, settings: SettingsStore, parent: QObject
    ) -> None:
        super().__init__(parent)
        self.recording, self.review, self.settings = recording, review, settings
        self.state = review.state
        #: What the views draw and the keys act on: the state, less what a guided review hides.
        self.shown = review.state
        #: While on, nothing may show the detector's opinion.
        self.guided = False
        self.model = ReviewModel(review, lambda: self.rules, self)
        self.view = Viewport(recording.duration_ms, 1000 * settings.now.page_s, self)
        self.colours = colours_of(settings.now.theme)
        self.selected: Phase | None = None
        #: The disagreement that was last jumped to, until the reviewer turns elsewhere.
        self.disagreement: Span | None = None
        self.analysis: Analysis | None = None
        self.bad_stretches: Timeline[Event] = Timeline()
        self.events: Timeline[Event] = Timeline()
        #: The files that stages and events were read from.
        self.files_read: set[Path] = set()
        self._events_by_file: dict[Path, tuple[Event, ...]] = {}
        self.references: list[Lane] = []
        #: Colleagues' comments and flags, which are theirs and not part of this review.
        self.colleague_notes: Timeline[Note] = Timeline()
        self._automatic: Lane | None = None
        self._near_misses: Timeline[Phase] = Timeline()
        self._compared: Lane | None = None
        self._sequences: Sequences | None = None
        self._question: Question | None = None
        self.view.moved.connect(self._select_on_page)
        settings.changed.connect(self._follow_settings)

    @property
    def prefs(self) -> Settings:
        return self.settings.now

    @property
    def blind(self) -> bool:
        return self.review.is_blind

    @property
    def hides_opinion(self) -> bool:
        """Whether the detector's confidence, near misses and reasons must stay out of sight."""
        return self.state.is_blind or self.guided or self.review.is_consensus

    @property
    def may_detect(self) -> bool:
        """Whether the reviewer may ask for other proposals now."""
        return self.review.takes_proposals and not self.guided

    @property
    def question(self) -> Span | None:
        """The stretch that the guided review is asking about."""
        return self._question.span if self._question else None

    @property
    def posed(self) -> Question | None:
        """The guided review's present question."""
        return self._question

    @property
    def candidate(self) -> Phase | None:
        """The outline that the question offers, until it is decided on."""
        return next(iter(edits.proposals(self.shown)), None) if self._question else None

    @property
    def unscorable(self) -> Timeline[Event]:
        return Timeline(self.review.unscorable)

    @property
    def rules(self) -> Rules:
        return Rules(self.prefs.rules)

    @property
    def channel(self) -> str | None:
        """The derivation that detection uses, once that is known."""
        choice = self.analysis.choice if self.analysis else stored_choice(self.state)
        return choice.channel if choice else None

    @property
    def counted(self) -> PhaseArrays:
        """The phases that the sequences and parameters on show are made of."""
        shown, decided_only = self.shown, self.prefs.accepted_only or self.guided
        arrays = shown.arrays.where(~shown.is_proposed) if decided_only else shown.arrays
        return arrays.within(self.state.window)

    @property
    def sequences(self) -> Sequences:
        if self._sequences is None:
            self._sequences = find_sequences(self.counted, self.state.hypnogram, self.rules)
        return self._sequences

    @property
    def lanes(self) -> list[Lane]:
        automatic = [self._automatic] if self._automatic and self.prefs.show_automatic else []
        return [] if self.blind or self.guided else [*self.references, *automatic]

    @property
    def compared(self) -> Lane | None:
        """The lane that the review is held against."""
        lanes = self.lanes
        return self._compared if self._compared in lanes else next(iter(lanes), None)

    @property
    def inputs(self) -> list[Path]:
        """What an export must never be written over."""
        sources = (lane.source.path for lane in self.references if lane.source)
        paths = (self.recording.path, self.review.journal.path, *self.files_read, *sources)
        return [path for path in paths if path]

    def scoring(self) -> Scoring:
        """The review, with the events of the files that were loaded beside it."""
        return replace(self.review.scoring(), events=tuple(self.events))

    def require_compared(self) -> Lane:
        if self.compared is None:
            hidden = "Other scorings are hidden in blind mode and in the guided review."
            raise edits.EditRefused(
                hidden if self.blind or self.guided else "Load another scoring first."
            )
        return self.compared

    def place_of_interest(self) -> int:
        """The disagreement that was jumped to, else the selected phase, the cursor or mid-page."""
        for span in (
            self.disagreement,
            self.selected and (self.selected.onset_ms, self.selected.end_ms),
        ):
            if span:
                return sum(span) // 2
        return self.view.cursor_or_middle_ms

    def phases_between(self, start_ms: int, end_ms: int) -> list[Phase]:
        """Rejected phases first, so that live ones are drawn over them."""
        both = (self.shown.rejected, self.shown.live)
        return [phase for timeline in both for phase in timeline.between(start_ms, end_ms)]

    def near_misses_between(self, start_ms: int, end_ms: int) -> list[Phase]:
        if self.hides_opinion or self.review.signed_off or not self.prefs.show_near_misses:
            return []
        misses = self._near_misses.between(start_ms, end_ms)
        return [p for p in misses if not self.phases_between(p.onset_ms, p.end_ms)]

    def rules_broken_by(self, phase: Phase, ignoring: Phase | None = None) -> list[str]:
        if not phase.is_live:
            return []
        neighbours = self.shown.live.between(
            phase.onset_ms - MIN_PHASE_MS, phase.end_ms + MIN_PHASE_MS
        )
        return broken_rules(phase, [p for p in neighbours if p != ignoring], self.state.hypnogram)

    def commit(self, edit: Edit, founding: bool = False) -> Edit:
        """Make an edit of what is shown. Returns it as the review took it."""
        if self.guided and not edit.settings:
            edit = guided_answers.for_review(self.state, edit)
        self.review.commit(edit, founding)
        self.committed.emit(edit)
        self.announce(edit)
        return edit

    def announce(self, edit: Edit, wholesale: bool = False) -> None:
        """Tell the views of a change. `wholesale`: more has changed than the edit says."""
        if self.guided:
            self._show_state()
        if wholesale or edit.hypnogram is not None or self.prefs.accepted_only or _reshapes(edit):
            self._sequences = None
        if edit.kind is EditKind.SET_LIGHTS:
            self._sequences = None
            self.seen_changed.emit()
        self.edited.emit(edit)
        if wholesale:  # after the edit, or the list would get its phases twice
            self.phases_replaced.emit()
        if edit.settings:
            self.lanes_changed.emit()
        if edit.marked or edit.unmarked:
            self.seen_changed.emit()
        if self.selected is not None and self.selected not in self.shown:
            heirs = self.phases_between(self.selected.onset_ms, self.selected.end_ms)
            self.select(min(heirs, key=lambda p: not p.is_live, default=None))

    def announce_seen(self) -> None:
        """Tell the views that the review has counted more of the night as seen."""
        self.seen_changed.emit()

    def select(self, phase: Phase | None, bring_into_view: bool = False) -> None:
        changed, self.selected = phase != self.selected, phase
        if phase and self.disagreement and not phase.overlap_ms(*self.disagreement):
            self.disagreement = None
        if phase is not None and bring_into_view:
            self.view.show(self.view.framing(phase.onset_ms, phase.end_ms))
        if changed:
            self.selection_changed.emit()

    def set_analysis(self, analysis: Analysis, anew: bool = False) -> None:
        """`anew`: its phases are about to be proposed, so the review takes its bad signal too."""
        was_compared = self._compared is not None and self._compared is self._automatic
        self.analysis = analysis
        # What was learnt is fitted to this review, so its agreement with it flatters.
        name = "Automatic (learnt)" if analysis.choice.learnt else "Automatic"
        self._automatic = Lane(replace(analysis.scoring(), name=name))
        self._compared = self._automatic if was_compared else self._compared
        self._near_misses = Timeline(analysis.detection.near_misses(analysis.choice.tuning))
        note_signal(self.review, analysis.quality, analysis.unscorable, anew)
        self.bad_stretches = Timeline(analysis.detection.bad_stretches)
        self.analysis_changed.emit()
        self.lanes_changed.emit()

    def set_guided(self, on: bool) -> None:
        self.guided, self._question = on, None
        self._show_state()
        self.select(None)
        self._select_on_page()
        for signal in (self.phases_replaced, self.lanes_changed, self.question_changed):
            signal.emit()

    def pose(self, question: Question | None) -> None:
        """Put a question on screen, with its candidate selected."""
        self._question = question
        self._show_state()
        self.question_changed.emit()  # first, so that the list can put off painting what follows
        if question:
            self.view.show(self.view.around(*question.span))
        self.phases_replaced.emit()
        self.select(self.candidate)

    def settle(self) -> None:
        """Have the controllers save whatever is pending, before an export or on leaving."""
        self.settling.emit()

    @property
    def automatic_phases(self) -> tuple[Phase, ...]:
        return self._automatic.scoring.phases if self._automatic else ()

    def compare_with(self, lane: Lane | None) -> None:
        self._compared = lane
        self.lanes_changed.emit()

    def add_lane(self, lane: Lane, compare: bool = True) -> None:
        """Show a scoring beside the review, in place of any lane from the same file."""
        source = lane.source
        self.references = [
            *(
                r
                for r in self.references
                if not (source and r.source and r.source.is_same_file(source))
            ),
            lane,
        ]
        self.compare_with(lane if compare else self._compared)

    def remove_lane(self, lane: Lane) -> None:
        if lane in self.references:
            self.references.remove(lane)
        else:
            self.settings.change(show_automatic=False)
        self.compare_with(None)

    def show_events(self, path: Path, events: tuple[Event, ...]) -> None:
        """Show a file's events, in place of those that it gave before."""
        self._events_by_file[path] = events
        self.note_input(path)
        self.events = Timeline({e for found in self._events_by_file.values() for e in found})
        self.lanes_changed.emit()

    def note_input(self, path: Path) -> None:
        """Remember a file that was read, so that no export replaces it."""
        self.files_read.add(path)

    def set_colleague_notes(self, notes: Timeline[Note]) -> None:
        self.colleague_notes = notes
        self.lanes_changed.emit()

    def set_recording(self, recording: Recording) -> None:
        """Take the same recording with other units, or with a problem in reading it."""
        self.recording = recording
        self.recording_changed.emit()

    def show_disagreement(self, span: Span, phase: Phase | None) -> None:
        """Go to a place where two scorings differ, and select the review's phase there."""
        self.view.show(self.view.framing(*span))
        self.select(phase)
        self.disagreement = span
        self.selection_changed.emit()

    def _show_state(self) -> None:
        candidate = self._question.candidate if self._question else None
        hidden = self._question.hidden if self._question else ()
        self.shown = (
            guided_answers.without_opinion(self.state, candidate, hidden)
            if self.guided
            else self.state
        )
        self._sequences = None

    def _select_on_page(self) -> None:
        """A key must never decide on a phase that is out of sight."""
        self.disagreement = None
        if self.selected is None or not self.selected.overlap_ms(*self.view.page):
            shown = self.shown.live.between(*self.view.page)
            self.select(next((p for p in shown if p.status is Status.PROPOSED), None))

    def _follow_settings(self, names: set[str]) -> None:
        self.colours = colours_of(self.prefs.theme)
        if names & {"rules", "accepted_only"}:
            self._sequences = None
        if "page_s" in names:
            self.view.set_usual_length(1000 * self.prefs.page_s)
            self.select(self.selected, bring_into_view=True)
        if "show_automatic" in names:
            self.lanes_changed.emit()


def _reshapes(edit: Edit) -> bool:
    """Whether live phases come, go or move. Accepting one does not change the sequences."""
    before, after = (
        [(p.onset_ms, p.end_ms) for p in phases if p.is_live]
        for phases in (edit.removed, edit.added)
    )
    return before != after


# -- What the model makes of the open review. U, the unseen pages and the guided review share it.


class ReviewModel(QObject):
    estimate_changed = Signal()

    def __init__(self, review: Review, rules: Callable[[], Rules], parent: QObject) -> None:
        super().__init__(parent)
        self._review, self._rules = review, rules
        #: The model of this night, once it is ready. It needs stages.
        self.night_model: NightModel | None = None
        #: The latest estimate, which may be a moment behind the review.
        self.estimate: Estimate | None = None
        #: Whether the reviewer has asked to see the rate, which would steer their answers.
        self.shows_rate = False
        self._posterior: Posterior | None = None
        self._posterior_basis: object = None
        self._estimated: object = None

    @property
    def posterior(self) -> Posterior | None:
        """What the model concludes from the review so far. It is computed once for each edit."""
        if self._posterior_basis != self.basis:
            night_model, self._posterior_basis = self.night_model, self.basis
            self._posterior = (
                posterior_of(night_model, self._review, self._rules()) if night_model else None
            )
        return self._posterior

    @property
    def estimate_is_current(self) -> bool:
        return self._estimated == self.basis

    def set_night_model(self, night_model: NightModel | None) -> None:
        self.night_model = night_model

    def show_rate(self, on: bool) -> None:
        self.shows_rate = on
        self.estimate_changed.emit()

    def show_estimate(self, estimate: Estimate) -> None:
        self.estimate, self._estimated = estimate, self.basis
        self.estimate_changed.emit()

    @property
    def basis(self) -> object:
        """All that the posterior depends on. While this stays equal, nothing is computed again."""
        return self.night_model, self._review.revision, self._rules()
