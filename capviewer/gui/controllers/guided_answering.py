"""The keys that answer a guided review's question."""

from capviewer.gui.session import Session
from capviewer.review import edits, guided_answers
from capviewer.review.state import Edit
from capviewer.scoring.phases import Subtype


def answer_question(session: Session, is_phase: bool, subtype: Subtype | None = None) -> None:
    """Say whether the outline is an A-phase, whichever phase is selected.

    A subtype's key on another phase, such as one that was just added, only retypes that one.
    """
    question, selected = session.posed, session.selected
    if question is None:
        return
    outline = question.candidate
    if subtype and selected and not selected.overlap_ms(outline.onset_ms, outline.end_ms):
        session.commit(edits.accept(session.shown, selected, subtype))
    elif not outline.overlap_ms(*session.view.page):
        # A key must never decide on a phase that is out of sight.
        session.view.show(session.view.around(*question.span))
        session.select(session.candidate)
        session.said.emit("Back at the question. It is not answered yet.")
    elif answer := answer_edit(session, is_phase, subtype):
        session.commit(answer)


def answer_edit(session: Session, is_phase: bool, subtype: Subtype | None = None) -> Edit | None:
    """The edit that answers the open question, if there is one."""
    if (question := session.posed) is None:
        return None
    decision = guided_answers.decide_outline(session.shown, question.candidate, is_phase, subtype)
    return guided_answers.as_answer(decision, question.span, session.shown, question.hidden)
