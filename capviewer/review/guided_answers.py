"""A guided review as edits: what the reviewer is shown, and what their answers change."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from capviewer.review import edits
from capviewer.review.edits import inheriting, is_remarked, left_behind
from capviewer.review.state import Edit, EditKind, Mark, MarkKind, ReviewState
from capviewer.scoring.phases import Phase, Subtype
from capviewer.scoring.spans import Span, Timeline


def answers(state: ReviewState) -> list[Mark]:
    """The mark of each answer, in the order in which they were given."""
    return sorted(state.marks[MarkKind.ANSWERED], key=lambda mark: (mark.number, mark.onset_ms))


def answered(state: ReviewState) -> list[Span]:
    """The stretch of each answer, in order of time."""
    return [mark.span for mark in state.marks[MarkKind.ANSWERED]]


def without_opinion(
    state: ReviewState, candidate: Phase | None, hidden: Collection[Phase] = ()
) -> ReviewState:
    """A copy to show: what was decided by eye, and the question's candidate while it has room.

    Proposals are left out, since they would tell what the detector makes of the question. So are
    the `hidden` phases, which would tell that the question was asked before.
    """
    shown = ReviewState(state.duration_ms)
    shown.live = Timeline(state.live[int(i)] for i in np.flatnonzero(state.is_decided_by_eye))
    shown.rejected, shown.marks = state.rejected, state.marks
    shown.hypnogram, shown.settings = state.hypnogram, state.settings
    if hidden:
        shown.live = Timeline(p for p in shown.live if p not in hidden)
        shown.rejected = Timeline(p for p in state.rejected if p not in hidden)
    if candidate and not shown.live.between(candidate.onset_ms, candidate.end_ms):
        proposed = state.live.between(candidate.onset_ms, candidate.end_ms)
        shown.live.add(inheriting(candidate, proposed))
    return shown


def decide_outline(
    shown: ReviewState, outline: Phase, is_phase: bool, subtype: Subtype | None = None
) -> Edit:
    """Accept or reject a question's outline, or what resizing and splitting have made of it."""
    parts = [
        edits.accept(shown, phase, subtype) if is_phase else edits.reject(phase)
        for phase in shown.live.between(outline.onset_ms, outline.end_ms)
    ]
    return Edit(
        EditKind.ACCEPT if is_phase else EditKind.REJECT,
        tuple(phase for part in parts for phase in part.removed),
        tuple(phase for part in parts for phase in part.added),
    )


def as_answer(
    edit: Edit, question: Span, shown: ReviewState | None = None, hidden: Iterable[Phase] = ()
) -> Edit:
    """The same edit, which also says that the question's stretch holds no other phase.

    It removes the `hidden` phases of an earlier answer to the same question.
    """
    mark = Mark(*question, MarkKind.ANSWERED)
    if shown:
        phases = {*shown.live.between(*question)}.difference(edit.removed).union(edit.added)
        given = sorted(p for p in phases if p.is_accepted_by_eye and p.overlap_ms(*question))
        last = max((each.number for each in shown.marks[MarkKind.ANSWERED]), default=0)
        found = tuple((p.onset_ms, p.end_ms, p.subtype.value) for p in given)
        mark = replace(mark, number=last + 1, found=found)
    return replace(edit, kind=EditKind.ANSWER, removed=(*edit.removed, *hidden), marked=(mark,))


def take_back(state: ReviewState, numbers: Collection[int]) -> Edit:
    """Forget these answers and their phases. Where one repeated a question, the first stands again.

    The phases' comments and flags stay as remarks.
    """
    given = answers(state)
    gone = tuple(mark for mark in given if mark.number in numbers)
    last = {mark.span: mark for mark in given}
    standing = {mark.span: mark for mark in given if mark.number not in numbers}
    reopened = [span for span, mark in last.items() if mark.number in numbers]
    # A phase that reaches into two questions stays if the other answer gave it too.
    kept = {
        row[:2] for span, mark in standing.items() if span not in reopened for row in mark.found
    }
    there = {
        p for span in reopened for own in (state.live, state.rejected) for p in own.between(*span)
    }
    removed = sorted(p for p in there if p.is_decided_by_eye and (p.onset_ms, p.end_ms) not in kept)
    restored = (row for span in reopened if span in standing for row in standing[span].found)
    added = tuple(Phase(onset, end, Subtype(subtype)) for onset, end, subtype in restored)
    remarks = tuple(left_behind(p) for p in removed if is_remarked(p))
    return Edit(EditKind.TAKE_BACK, tuple(removed), added, unmarked=gone, marked=remarks)


def for_review(state: ReviewState, edit: Edit) -> Edit:
    """An edit of the copy on show, as one of the review: hidden phases in its way go.

    Their comments and flags pass to the phase that takes their place, or stay as remarks.
    """
    spans = [(phase.onset_ms, phase.end_ms) for phase in edit.added]
    spans += [mark.span for mark in edit.marked if mark.kind is MarkKind.ANSWERED]
    hidden = sorted(
        {p for span in spans for p in state.live.between(*span) if not p.is_decided_by_eye}
        # Only the hidden answer to a repeated question can be decided, and yet be in the way.
        | {
            p
            for new in edit.added
            if new.is_live
            for p in state.live.between(new.onset_ms, new.end_ms)
            if p not in edit.removed
        }
    )
    added = edit.added
    if not edit.kind.is_remark:  # a remark edit already starts from the hidden phases' remarks
        added = tuple(
            inheriting(new, (p for p in hidden if p.overlap_ms(new.onset_ms, new.end_ms)))
            for new in added
        )
    orphans = [
        left_behind(p)
        for p in hidden
        if is_remarked(p) and not any(p.overlap_ms(new.onset_ms, new.end_ms) for new in added)
    ]
    removed = (*(p for p in edit.removed if p.is_decided_by_eye and p in state), *hidden)
    return replace(edit, removed=removed, added=added, marked=(*edit.marked, *orphans))
