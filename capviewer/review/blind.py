"""Blind scoring, as edits: take the proposals out of a review, and bring them back."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from capviewer.review import edits
from capviewer.review.records import phase_from_json, phase_to_json
from capviewer.review.review import Review
from capviewer.review.state import HIDDEN_PROPOSALS, Edit, EditKind
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import joined, without

#: The setting that holds what had been seen when the review went blind.
_SEEN_BEFORE = "seen_before_blind"


def go_blind(review: Review) -> Edit:
    """Take the proposals out of the review. It keeps them, out of sight."""
    hidden = edits.proposals(review.state)
    stored = {
        HIDDEN_PROPOSALS: list(map(phase_to_json, hidden)),
        _SEEN_BEFORE: list(map(list, review.seen)),
    }
    return Edit(EditKind.ENTER_BLIND, tuple(hidden), settings=stored)


def leave_blind(
    review: Review, fresh: Iterable[Phase] = (), settings: Mapping[str, Any] | None = None
) -> Edit:
    """Bring back the hidden proposals, or else put in the `fresh` ones with their `settings`.

    None lands on what was scored blind, so a finished scoring stays as it is.
    """
    state = review.state
    hidden = list(map(phase_from_json, state.settings[HIDDEN_PROPOSALS]))
    done = review.seen if review.coverage.unseen else [(0, state.duration_ms)]
    before = joined((start, end) for start, end in state.settings.get(_SEEN_BEFORE, ()))
    changes = {**(settings or {}), HIDDEN_PROPOSALS: None, _SEEN_BEFORE: None}
    edit = edits.propose(
        state, hidden or fresh, EditKind.LEAVE_BLIND, changes, without(done, before)
    )
    crowded_out = (p for p in hidden if edits.is_remarked(p) and p not in edit.added)
    return replace(edit, marked=tuple(map(edits.left_behind, crowded_out)))


def open_blind(review: Review, insist: bool) -> None:
    """Make a review blind before any of it is shown.

    One in which proposals are being corrected stays as it is, unless the scorer `insist`s.
    """
    if review.takes_proposals and (insist or not review.state.has_decisions):
        review.commit(go_blind(review), founding=True)
