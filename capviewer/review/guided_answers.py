"""A guided review as edits: what the reviewer is shown, and what their answers change."""

from dataclasses import replace

import numpy as np

from capviewer.review.edits import inheriting, is_remarked, left_behind
from capviewer.review.state import Edit, EditKind, Mark, MarkKind, ReviewState
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span, Timeline


def answered(state: ReviewState) -> list[Span]:
    return [mark.span for mark in state.marks[MarkKind.ANSWERED]]


def without_opinion(state: ReviewState, candidate: Phase | None) -> ReviewState:
    """A copy to show: what was decided by eye, and the question's candidate while it has room.

    Proposals are left out, since they would tell what the detector makes of the question.
    """
    shown = ReviewState(state.duration_ms)
    shown.live = Timeline(state.live[int(i)] for i in np.flatnonzero(state.is_decided_by_eye))
    shown.rejected, shown.marks = state.rejected, state.marks
    shown.hypnogram, shown.settings = state.hypnogram, state.settings
    if candidate and not shown.live.between(candidate.onset_ms, candidate.end_ms):
        hidden = state.live.between(candidate.onset_ms, candidate.end_ms)
        shown.live.add(inheriting(candidate, hidden))
    return shown


def as_answer(edit: Edit, question: Span) -> Edit:
    """The same edit, which also says that the question's stretch holds no other phase."""
    return replace(edit, kind=EditKind.ANSWER, marked=(Mark(*question, MarkKind.ANSWERED),))


def for_review(state: ReviewState, edit: Edit) -> Edit:
    """An edit of the copy on show, as one of the review: hidden phases in its way go.

    Their comments and flags pass to the phase that takes their place, or stay as remarks.
    """
    spans = [(phase.onset_ms, phase.end_ms) for phase in edit.added]
    spans += [mark.span for mark in edit.marked if mark.kind is MarkKind.ANSWERED]
    hidden = sorted(
        {p for span in spans for p in state.live.between(*span) if not p.is_decided_by_eye}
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
    removed = (*(phase for phase in edit.removed if phase.is_decided_by_eye), *hidden)
    return replace(edit, removed=removed, added=added, marked=(*edit.marked, *orphans))
