"""What the side panel says of a review. `{name}` stands for the key of the action of that name."""

import math
from typing import NamedTuple

from capviewer.gui.session import Session
from capviewer.report.tables import estimate_rate_text, interval_text
from capviewer.scoring.phases import Status
from capviewer.scoring.scoring import Estimate
from capviewer.scoring.spans import total_ms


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
