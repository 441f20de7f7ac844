"""The top of the side panel: the CAP rate and how sure it is, how much is left, what comes next."""

import math
from typing import NamedTuple

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from capviewer.drawing.colours import tint
from capviewer.drawing.text import CENTRE, LEFT, RIGHT, WRAP, draw_elided, draw_text, styled
from capviewer.gui.panels.settling import scorers_step
from capviewer.gui.session import Session
from capviewer.gui.shortcuts import with_keys
from capviewer.gui.views.page import LateRepaint
from capviewer.report.tables import estimate_rate_text, estimate_warning
from capviewer.review.state import MarkKind
from capviewer.scoring.record import Estimate
from capviewer.scoring.spans import total_ms
from capviewer.wording import counted

#: The panel's height.
_LINES = 9.8
#: An interval that reaches no more points than this each way may be narrow enough to stop at.
_NARROW_PCT = 6


class Bar(NamedTuple):
    """A labelled bar of progress."""

    text: str
    #: How much of it is filled, from 0 to 1.
    share: float


class Report(NamedTuple):
    """What the panel says. In `next_step`, `{name}` stands for the key of that action."""

    rate: str
    basis: str
    bars: list[Bar]
    next_step: str
    #: A line above the next step: the last answer, or the estimate that a guided review left.
    note: str = ""
    #: In a guided review, to be drawn on a scale in the place of bars.
    estimate: Estimate | None = None
    #: False while an estimate is being brought up to date.
    is_current: bool = True
    is_unreliable: bool = False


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
    if review.is_consensus:
        done, total = review.settled
        bars[0] = Bar(f"{done} of {total} settled", done / total if total else 1)
    headline = missing if rate is None else f"CAP rate {rate:.1f} %"
    if rate is not None and not (state.total or coverage.seen):
        headline = "No CAP rate yet"  # 0 % would pass for a result
    report = Report(headline, _basis(session), bars, _next_step(session))
    estimate = review.estimate and review.estimate.under(session.rules)
    is_unreliable = bool(estimate_warning(estimate))
    if not estimate or (review.is_complete and not is_unreliable):
        return report
    note = f"{'Unreliable' if is_unreliable else 'Guided'} estimate: {_with_interval(estimate)}"
    if estimate.rules != session.rules:
        note += f", {estimate.rules} rules"
    return report._replace(note=note, is_unreliable=is_unreliable)


def _with_interval(estimate: Estimate) -> str:
    return f"{estimate_rate_text(estimate)} ({estimate.low_pct:.0f} to {estimate.high_pct:.0f})"


def _basis(session: Session) -> str:
    review, state = session.review, session.state
    parts = ["Complete review" if review.is_complete else "Provisional"]
    if review.signed_off:
        parts = ["Signed off"]
    if state.unreviewed and session.prefs.accepted_only:
        parts.append("accepted only")
    if state.window:
        parts.append("lights off to on")
    if state.hypnogram and state.hypnogram.automatic:
        parts.append("automatic stages")
    return ", ".join([*parts, f"{session.rules} rules"])


def _next_step(session: Session) -> str:
    review = session.review
    if step := scorers_step(session):
        return step
    if review.read_only:
        return "This review is read-only."
    if review.is_complete:
        flags = review.scoring().flag_count
        waiting = f" Flagged for a colleague: {flags} ({{next_flag}})." if flags else ""
        return "The review is complete. {export} exports it, {report} makes the report." + waiting
    if not review.coverage.to_see:
        return "There is nothing to review. Check the stages, and the channel that is detected on."
    if session.blind:
        return (
            "Drag over each A-phase, then press {as_A1}, {as_A2} or {as_A3}. "
            "{accept_page}: this page is done."
        )
    if not (session.analysis or session.state.total):
        return "There are no proposals yet."
    if session.state.unreviewed and review.record.proposals.from_answers:
        return (
            "The proposals come from your guided answers, and are chosen to give the estimate. "
            "Some lie on plain EEG: {reject} rejects one, {accept_page} accepts the page."
        )
    return (
        "Point at a wrong phase: {reject} rejects it, {as_A1}/{as_A2}/{as_A3} retype it. "
        "Click a missed burst. {accept_page} accepts the page."
    )


def _guided(session: Session) -> Report:
    """The report of a guided review. Its rate could steer the answers, so it shows on request."""
    model, step, note = session.model, _guided_step(session), _last_answer(session)
    estimate, count = model.estimate, len(session.state.marks[MarkKind.ANSWERED])
    answered = f"{counted(count, 'question')} answered"
    if estimate is None:
        return Report("CAP rate …", answered, [], step, note, is_current=False)
    reach = (estimate.high_pct - estimate.low_pct) / 2
    is_unreliable = bool(estimate_warning(estimate))
    if model.shows_rate:
        rate, basis = f"CAP rate {_with_interval(estimate)}", f"90 % interval; {answered}"
    else:
        rate = f"CAP rate ± {reach:.{0 if reach >= 9.95 else 1}f} points"
        basis = f"{answered}. {{show_estimate}} shows the rate."
    if is_unreliable:
        basis = f"Unreliable. {answered}."
    elif count and session.question and reach <= _NARROW_PCT:
        step += " Narrow enough? {report} makes the report."
    return Report(rate, basis, [], step, note, estimate, model.estimate_is_current, is_unreliable)


def _guided_step(session: Session) -> str:
    if session.model.night_model is None:
        return "Preparing the questions…"
    if session.question is None:
        return "Nothing is left to ask. {report} makes the report, {guided} shows all phases."
    return (
        "Is the outline an A-phase? {as_A1}/{as_A2}/{as_A3} yes, of that subtype; {accept} yes; "
        "{reject} no. First drag over any other in the stretch."
    )


def _last_answer(session: Session) -> str:
    last = max(session.state.marks[MarkKind.ANSWERED], key=lambda mark: mark.number, default=None)
    if not (last and last.number):
        return ""
    phases = [f"{subtype} of {(end - onset) / 1000:.0f} s" for onset, end, subtype in last.found]
    return f"Last answer: {', '.join(phases) or 'no phase'}. {{undo}} undoes it."


class ReviewProgress(QWidget):
    """The panel. It is painted by hand, since labels would lay the window out with every key."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFixedHeight(round(_LINES * self.fontMetrics().lineSpacing()) + 10)
        self.setAccessibleName("CAP rate and progress of the review")
        self._repaint = LateRepaint(self)
        for signal in (
            session.edited,
            session.seen_changed,
            session.question_changed,
            session.model.estimate_changed,
            session.analysis_changed,
            session.lanes_changed,
            session.settings.changed,
        ):
            signal.connect(self._refresh)

    @property
    def report(self) -> Report:
        report = report_on(self._session)
        basis, note, step = (
            with_keys(self.window(), text) for text in (report.basis, report.note, report.next_step)
        )
        return report._replace(basis=basis, note=note, next_step=step)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click on the headline shows or hides a guided review's rate."""
        if self._session.guided and event.position().y() < 2.5 * self.fontMetrics().lineSpacing():
            self._session.model.show_rate(not self._session.model.shows_rate)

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
            ink = colours.warning if report.is_unreliable else ink
            draw_elided(painter, take(1.4 * line), report.rate, ink)
            painter.setFont(self.font())
            draw_elided(painter, take(line + 2), report.basis, ink)
            for bar in report.bars:
                self._draw_bar(painter, take(line + 3).adjusted(0, 0, 0, -2), bar)
            if self._session.guided:
                self._draw_interval(painter, take(1.7 * line), report.estimate)
            if report.note or self._session.guided:
                is_warning = report.is_unreliable and not self._session.guided
                draw_elided(
                    painter, take(line + 2), report.note, ink if is_warning else colours.ink
                )
            draw_text(painter, box, report.next_step, colours.accent, WRAP)
        bars = (bar.text for bar in report.bars)
        text = [report.rate, report.basis, *bars, report.note, report.next_step]
        self.setAccessibleDescription(". ".join(filter(None, text)))

    def _draw_bar(self, painter: QPainter, box: QRectF, bar: Bar) -> None:
        colours, width = self._session.colours, box.width()
        painter.fillRect(box, colours.paper)
        filled = box.adjusted(0, 0, (bar.share - 1) * width, 0)
        painter.fillRect(filled, tint(colours.accent, 70))
        draw_elided(painter, box.adjusted(4, 0, -2, 0), bar.text, colours.ink)

    def _draw_interval(self, painter: QPainter, box: QRectF, estimate: Estimate | None) -> None:
        """Draw the interval on a scale of 100 points; in its middle while the rate is hidden."""
        colours, thick = self._session.colours, box.height() / 3

        def part(low: float, high: float, margin: float = 0) -> QRectF:
            left, width = box.left() + low * box.width() / 100, (high - low) * box.width() / 100
            return QRectF(left, box.top() + 2, width, thick).adjusted(
                -margin, -margin, margin, margin
            )

        painter.fillRect(part(0, 100), colours.paper)
        shows_rate = self._session.model.shows_rate
        if estimate:
            rate, low, high = (min(value, 100) for value in estimate[:3])
            if not shows_rate:
                low, high = 50 - (high - low) / 2, 50 + (high - low) / 2
            painter.fillRect(part(low, high), tint(colours.accent, 130))
            if shows_rate:
                painter.fillRect(part(rate, rate, 1.5), colours.ink)
        painter.setFont(styled(self.font(), 0.8))
        labels = ("0", "50", "100 %") if shows_rate else ("−50", "90 % interval", "+50")
        for text, side in zip(labels, (LEFT, CENTRE, RIGHT), strict=True):
            draw_text(painter, box.adjusted(0, thick + 2, 0, 0), text, colours.faint, side)
        painter.setFont(self.font())

    def _refresh(self) -> None:
        self._repaint.ask()
