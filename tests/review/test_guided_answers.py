"""Answers as edits: a question that is answered twice, and answers that are taken back."""

from dataclasses import replace

from capviewer.review import guided_answers
from capviewer.review.state import Edit, EditKind, MarkKind, ReviewState
from capviewer.scoring.phases import Phase, Status, Subtype

FIRST, SECOND = (0, 20_000), (40_000, 60_000)


def answer(state, question, is_phase):
    """Answer as the window does, with an outline in the middle of the question."""
    outline = Phase(question[0] + 8000, question[0] + 12_000, Subtype.A1, Status.PROPOSED)
    hidden = [*state.live.between(*question), *state.rejected.between(*question)]
    shown = guided_answers.without_opinion(state, outline, hidden)
    decision = guided_answers.decide_outline(shown, outline, is_phase, Subtype.A2)
    edit = guided_answers.as_answer(decision, question, shown, hidden)
    state.apply(guided_answers.for_review(state, edit))


def test_the_same_answer_twice_leaves_one_phase_and_two_marks():
    state = ReviewState(100_000)
    answer(state, FIRST, True)
    answer(state, FIRST, True)
    assert state.phases == [Phase(8000, 12_000, Subtype.A2)]
    found = ((8000, 12_000, "A2"),)
    assert [(m.number, m.found) for m in guided_answers.answers(state)] == [(1, found), (2, found)]


def test_taking_back_a_repeat_restores_the_first_answer_and_keeps_comments():
    state = ReviewState(100_000)
    answer(state, FIRST, True)
    before = state.phases, guided_answers.answers(state)
    answer(state, SECOND, True)
    answer(state, FIRST, False)
    (second,) = state.live
    state.apply(Edit(EditKind.COMMENT, (second,), (replace(second, comment="Odd"),)))
    state.apply(guided_answers.take_back(state, {2, 3}))
    assert (state.phases, guided_answers.answers(state)) == before
    assert [mark.comment for mark in state.marks[MarkKind.REMARK]] == ["Odd"]
