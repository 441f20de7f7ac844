"""The top of the side panel: the CAP rate and how sure it is, how much is left, what comes next."""

import math
from typing import NamedTuple

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from capviewer.drawing.colours import tint
from capviewer.drawing.text import CENTRE, LEFT, RIGHT, WRAP, draw_elided, draw_text, styled
from capviewer.gui.session import Session
from capviewer.gui.shortcuts import with_keys
from capviewer.report.tables import estimate_rate_text, interval_text
from capviewer.scoring.phases import Status
from capviewer.scoring.scoring import Estimate
from capviewer.scoring.spans import total_ms

# -- What the side panel says of a review. `{name}` stands for the key of the action of that name.


class Bar(NamedTuple):
    text: str
    #: How much of it is filled, from 0 to 1.
    share: float


class Report(NamedTuple):
    rate: str
    basis: str
    bars: list[Bar]
    next_step: str
    #: In a guided review, to be drawn on a scale in the place of bars.
    estimate: Estimate | None = None
    #: False while an estimate is being brought up to date.
    is_current: bool = True


def report_on(session: Session) -> Report:
    return _guided(session) if session.guided else _complete(session)


def _complete(session: Session) -> Report:
    review, state, sequences = session.review, session.state, session.sequences
    coverage, decided = review.coverage, state.total - state.unreviewed
    rate = coverage.scorable.cap_rate_pct(sequences.starts_ms, sequences.ends_ms)
    missing = "No CAP rate: no NREM" if state.hypnogram else "No CAP rate: no stages"
    what = "NREM" if state.hypnogram else "the EEG"
    seen = f"All of {what} has been seen" if coverage.to_see else "No scorable NREM"
    if coverage.unseen:  # rounded so that a night with anything left never reads as done
        minutes = math.ceil(total_ms(coverage.unseen) / 60_000)
        seen = f"{math.floor(coverage.seen_pct)} % of {what} seen, {minutes} min unseen"
    bars = [
        Bar(f"{decided} of {state.total} phases decided", decided / max(state.total, 1)),
        Bar(seen, coverage.seen_pct / 100 if coverage.to_see else 0),
    ]
    headline = missing if rate is None else f"CAP rate {rate:.1f} %"
    if rate is not None and not (state.total or coverage.seen):
        headline = "No CAP rate yet"  # 0 % would pass for a result
    return Report(headline, _basis(session), bars, _next_step(session))


def _basis(session: Session) -> str:
    review, state = session.review, session.state
    if review.estimate and not review.is_complete:
        return f"Guided: {estimate_rate_text(review.estimate)} {interval_text(review.estimate)}"
    parts = ["Complete review" if review.is_complete else "Provisional"]
    if state.unreviewed and session.prefs.accepted_only:
        parts.append("accepted only")
    if state.window:
        parts.append("lights off to on")
    if state.hypnogram and state.hypnogram.automatic:
        parts.append("automatic stages")
    return ", ".join([*parts, f"{session.rules} rules"])


def _next_step(session: Session) -> str:
    review = session.review
    if review.read_only:
        return "This review is read-only."
    if session.state.unreviewed:
        step = "Add any missing phase. Then {accept} accepts this one, {reject} rejects it."
        if session.selected is None or session.selected.status is not Status.PROPOSED:
            step = "{accept} goes to the next phase that waits for a decision."
        return step + " For the CAP rate alone: {guided}, the guided review."
    if review.is_complete:
        flags = review.scoring().flag_count
        waiting = f" Flagged for a colleague: {flags} ({{next_flag}})." if flags else ""
        return "The review is complete. {export} exports it, {report} makes the report." + waiting
    if not review.coverage.to_see:
        return "There is nothing to review. Check the stages, and the channel that is detected on."
    if session.blind:
        return "Drag, or press {add}, to score each phase. {accept}: this page is done."
    if not (session.analysis or session.state.total):
        return "There are no proposals yet."
    return (
        "Is a phase missing? Drag to add it, or press {near_miss} for a near miss. "
        "If none is, {accept} goes to the next unseen page."
    )


def _guided(session: Session) -> Report:
    if session.model.guide is None:
        step = "Preparing the questions…"
    elif session.question is None:
        step = "Nothing is left to ask. {report} makes the report, {guided} shows all phases."
    elif session.candidate not in (None, session.selected):
        step = "Mend or add phases in the stretch as you need. {accept} goes back to the outline."
    elif session.candidate:
        step = (
            "Is the outline an A-phase? {accept} yes, {reject} no, {as_A1}/{as_A2}/{as_A3} yes, as "
            "that subtype. If the stretch holds another, add that first."
        )
    else:
        step = "{accept}: every phase in the stretch is marked, so ask the next question."
    estimate, current = session.model.estimate, session.model.estimate_is_current
    if estimate is None:
        return Report("CAP rate …", "Estimating", [], step, is_current=False)
    rate, interval = f"CAP rate {estimate_rate_text(estimate)}", interval_text(estimate)
    step += " Narrow enough? {report} makes the report." * bool(session.question)
    return Report(rate, interval if current else "Updating…", [], step, estimate, current)


# -- The top of the side panel: the CAP rate and how sure it is, how much is left, what comes next.

_LINES = 8.8


class ReviewProgress(QWidget):
    """Painted by hand, since labels would lay the window out again with every key."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFixedHeight(round(_LINES * self.fontMetrics().lineSpacing()) + 10)
        self.setAccessibleName("CAP rate and progress of the review")
        for signal in (
            session.edited,
            session.seen_changed,
            session.question_changed,
            session.model.estimate_changed,
            session.analysis_changed,
            session.settings.changed,
        ):
            signal.connect(self._refresh)
        self._on_proposal = False
        session.selection_changed.connect(self._follow_selection)

    @property
    def report(self) -> Report:
        report = report_on(self._session)
        return report._replace(next_step=with_keys(self.window(), report.next_step))

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, report = self._session.colours, self.report
        box, line = QRectF(self.rect()).adjusted(6, 1, -6, -1), self.fontMetrics().lineSpacing()

        def take(height: float) -> QRectF:
            box.setTop(box.top() + height)
            return QRectF(box.left(), box.top() - height, box.width(), height)

        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.panel)
            painter.setFont(styled(self.font(), 1.3, bold=True))
            ink = colours.ink if report.is_current else colours.faint
            draw_elided(painter, take(1.4 * line), report.rate, ink)
            painter.setFont(self.font())
            draw_elided(painter, take(line + 2), report.basis, ink)
            for bar in report.bars:
                self._draw_bar(painter, take(line + 3).adjusted(0, 0, 0, -2), bar)
            if self._session.guided:
                self._draw_interval(painter, take(1.7 * line), report.estimate)
            draw_text(painter, box, report.next_step, colours.accent, WRAP)
        text = [report.rate, report.basis, *(bar.text for bar in report.bars), report.next_step]
        self.setAccessibleDescription(". ".join(text))

    def _draw_bar(self, painter: QPainter, box: QRectF, bar: Bar) -> None:
        colours, width = self._session.colours, box.width()
        painter.fillRect(box, colours.paper)
        filled = box.adjusted(0, 0, (bar.share - 1) * width, 0)
        painter.fillRect(filled, tint(colours.accent, 70))
        draw_elided(painter, box.adjusted(4, 0, -2, 0), bar.text, colours.ink)

    def _draw_interval(self, painter: QPainter, box: QRectF, estimate: Estimate | None) -> None:
        """On a scale from 0 to 100 %, so that it can be seen to narrow."""
        colours, thick = self._session.colours, box.height() / 3

        def part(low: float, high: float, margin: float = 0) -> QRectF:
            left, width = box.left() + low * box.width() / 100, (high - low) * box.width() / 100
            return QRectF(left, box.top() + 2, width, thick).adjusted(
                -margin, -margin, margin, margin
            )

        painter.fillRect(part(0, 100), colours.paper)
        if estimate:
            painter.fillRect(part(estimate.low_pct, estimate.high_pct), tint(colours.accent, 130))
            painter.fillRect(part(estimate.cap_rate_pct, estimate.cap_rate_pct, 1.5), colours.ink)
        painter.setFont(styled(self.font(), 0.8))
        for text, side in (("0", LEFT), ("50", CENTRE), ("100 %", RIGHT)):
            draw_text(painter, box.adjusted(0, thick + 2, 0, 0), text, colours.faint, side)
        painter.setFont(self.font())

    def _follow_selection(self) -> None:
        """Most page turns change nothing here, and should not pay for painting it."""
        selected, was = self._session.selected, self._on_proposal
        self._on_proposal = selected is not None and selected.status is Status.PROPOSED
        if self._on_proposal != was:
            self.update()

    def _refresh(self) -> None:
        self.update()
