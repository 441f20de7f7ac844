"""Move through the night, and change how it is shown."""

from dataclasses import asdict
from functools import partial

from capviewer.errors import InputError
from capviewer.gui.dialogs.calibration import ask_pixels_per_mm
from capviewer.gui.dialogs.montage import MontageDialog
from capviewer.gui.plots.loader import load_pyqtgraph
from capviewer.gui.session import Session
from capviewer.gui.settings import GAINS, PAGE_LENGTHS_S, stepped
from capviewer.gui.tasks import Job, Tasks, work
from capviewer.gui.views.eeg import EegView, montage_rows
from capviewer.gui.views.overview import Overview
from capviewer.review import coverage
from capviewer.review.edits import EditRefused
from capviewer.scoring.phases import Phase
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.montage import CAP_MONTAGE
from capviewer.signals.spectrogram import night_spectrogram
from capviewer.workflow.guided import most_telling


class NavigationController:
    """Turns pages, and goes to phases and to disagreements."""

    def __init__(self, session: Session) -> None:
        self._session, self._view = session, session.view
        self._skipped: set[Phase] = set()

    def turn(self, pages: int) -> None:
        self._view.show(self._view.turned(pages))

    def scroll(self, steps: int) -> None:
        self._view.show(self._view.scrolled(steps))

    def jump(self, time_ms: int) -> None:
        self._view.show(self._view.page_from(time_ms))

    def move_cursor(self, by_ms: int) -> None:
        view, selected = self._view, self._session.selected
        if view.cursor_ms is None:
            time_ms = selected.onset_ms if selected else view.middle_ms
        else:
            time_ms = view.cursor_ms + by_ms
        view.pin(min(max(time_ms, view.start_ms), view.end_ms))

    def step(self, forwards: bool) -> None:
        """Select the next or the previous phase, whatever its status."""
        session, state = self._session, self._session.shown
        edge = self._view.start_ms - 1 if forwards else self._view.end_ms
        from_ms = session.selected.onset_ms if session.selected else edge
        lines = (
            t.after(from_ms) if forwards else t.before(from_ms)
            for t in (state.live, state.rejected)
        )
        near = [phase for line in lines if (phase := next(line, None))]
        if not near:
            raise EditRefused(f"There is no {'later' if forwards else 'earlier'} phase.")
        session.said.emit("")
        session.select(min(near) if forwards else max(near), bring_into_view=True)

    def most_doubtful(self) -> None:
        phase = most_telling(self._session.review, self._session.model.posterior, self._skipped)
        if phase is None:
            raise EditRefused("No phase is waiting for a decision.")
        self._skipped = {phase} if phase in self._skipped else self._skipped | {phase}
        self._session.said.emit("")
        self._session.select(phase, bring_into_view=True)

    def disagreement(self, backwards: bool = False) -> None:
        session, view = self._session, self._view
        reference = session.require_compared().phases
        if session.disagreement:
            from_ms = session.disagreement[0] if backwards else session.disagreement[1] - 1
        else:
            from_ms = view.end_ms if backwards else view.start_ms - 1
        group = coverage.next_disagreement(session.state, reference, from_ms, backwards)
        if group is None:
            raise EditRefused("The two scorings agree everywhere.")
        session.show_disagreement((group.onset_ms, group.end_ms), next(iter(group.other), None))
        said = ", ".join(mark.value for mark in group.marks).capitalize()
        if group.onset_ms >= from_ms if backwards else group.onset_ms <= from_ms:
            side, end = ("earlier", "last") if backwards else ("later", "first")
            said = f"No {side} disagreement, so this is the night's {end}. {said}"
        session.said.emit(said)


class ViewController:
    """Changes the gain, the page length, the montage and what else is shown."""

    def __init__(self, session: Session, eeg: EegView, overview: Overview, tasks: Tasks) -> None:
        self._session, self._settings = session, session.settings
        self._eeg, self._overview, self._tasks = eeg, overview, tasks
        self._spectrogram_of: str | None = None
        session.analysis_changed.connect(self.update_spectrogram)

    def step_gain(self, larger: bool) -> None:
        """Make the traces one step larger or smaller. Larger means fewer µV/mm."""
        gain = self._session.prefs.gain or self._eeg.gain
        self._settings.change(gain=stepped(GAINS, gain, -1 if larger else 1))

    def step_page_length(self, steps: int) -> None:
        self._settings.change(page_s=stepped(PAGE_LENGTHS_S, self._session.prefs.page_s, steps))

    def toggle_ruler(self) -> None:
        self._eeg.measuring = not self._eeg.measuring
        self._eeg.refresh()
        if self._eeg.measuring:
            self._session.said.emit("Ruler: drag over the EEG to measure. Esc puts it away.")

    def put_ruler_away(self) -> None:
        self._eeg.measuring = False
        self._eeg.refresh()

    def edit_montage(self) -> None:
        session, prefs = self._session, self._session.prefs
        dialog = MontageDialog(self._eeg, session.recording, prefs.montage, montage_rows(session))
        if dialog.run():
            name, rows = dialog.name.text().strip(), list(map(asdict, dialog.rows))
            self._settings.change(montage=name, montages=prefs.montages | {name: rows})

    def delete_montage(self) -> None:
        prefs = self._session.prefs
        if prefs.montage not in prefs.montages:
            raise InputError("Only a montage of your own can be deleted.")
        others = {name: rows for name, rows in prefs.montages.items() if name != prefs.montage}
        self._settings.change(montage=CAP_MONTAGE, montages=others)

    def calibrate(self) -> None:
        if measured := ask_pixels_per_mm(self._eeg, self._eeg.pixels_per_mm):
            self._settings.change(pixels_per_mm=measured)

    def update_spectrogram(self) -> None:
        channel = self._session.channel
        if self._session.prefs.show_spectrogram and channel and channel != self._spectrogram_of:
            self._tasks.start("spectrogram", self._spectrogram(channel))

    def _spectrogram(self, channel: str) -> Job[None]:
        recording = self._session.recording
        compute = partial(night_spectrogram, recording, detection_derivation(recording, channel))
        power = yield from work("Computing the spectrogram", compute)
        yield from load_pyqtgraph()
        self._overview.set_spectrogram(power)
        self._spectrogram_of = channel
