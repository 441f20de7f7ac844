"""Comments, flags and unscorable stretches. Like all edits, these return it and change nothing."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from capviewer.review.kinds import Kind
from capviewer.review.marks import Mark, MarkKind
from capviewer.review.state import Edit, ReviewState
from capviewer.scoring.phases import Phase
from capviewer.scoring.spans import Span, joined

#: What can carry a comment and a flag.
Subject = Phase | Mark
_S = TypeVar("_S", Phase, Mark)
#: A remark this near to the cursor is the one that is meant.
_REACH_MS = 1000
_BETWEEN_COMMENTS = "; "


def is_remarked(subject: Subject) -> bool:
    return bool(subject.comment or subject.flagged)


def inheriting(heir: _S, sources: Iterable[Subject]) -> _S:
    """The heir, with the comments and flags of what it takes the place of."""
    remarked = [each for each in (*sources, heir) if is_remarked(each)]
    if not remarked:
        return heir
    parts = (part for each in remarked for part in each.comment.split(_BETWEEN_COMMENTS))
    comments = dict.fromkeys(filter(None, parts))
    flagged = any(each.flagged for each in remarked)
    return replace(heir, comment=_BETWEEN_COMMENTS.join(comments), flagged=flagged)


def left_behind(phase: Phase) -> Mark:
    """The comment and flag of a phase that goes, as a remark on its onset."""
    return Mark(phase.onset_ms, phase.onset_ms, MarkKind.REMARK, phase.comment, phase.flagged)


def remark_at(state: ReviewState, time_ms: int) -> Mark:
    """The remark at or beside this time, else an empty one for it."""
    time_ms = min(time_ms, state.duration_ms - 1)
    near = state.marks[MarkKind.REMARK].between(time_ms - _REACH_MS, time_ms + _REACH_MS)
    empty = Mark(time_ms, time_ms, MarkKind.REMARK)
    return min(near, key=lambda mark: abs(mark.onset_ms - time_ms), default=empty)


def comment(subject: Subject, text: str) -> Edit:
    """Set a comment; an empty text removes it. A proposal stays undecided."""
    return _changed(Kind.COMMENT, subject, replace(subject, comment=text.strip()))


def toggle_flag(subject: Subject) -> Edit:
    return _changed(Kind.FLAG, subject, replace(subject, flagged=not subject.flagged))


def next_remarked(
    state: ReviewState, from_ms: int, flagged_only: bool, backwards: bool = False
) -> Subject | None:
    """The nearest flag, or comment too, after (or before) this time, going round the night."""
    everything: list[Subject] = [*state.live, *state.rejected, *state.marks[MarkKind.REMARK]]
    found = [each for each in everything if each.flagged or (each.comment and not flagged_only)]
    way = -1 if backwards else 1
    return min(
        found,
        key=lambda each: (way * each.onset_ms <= way * from_ms, way * each.onset_ms),
        default=None,
    )


def mark_unscorable(state: ReviewState, stretch: Span) -> Edit:
    """Leave a stretch out of the figures. Marked stretches that it overlaps become part of it."""
    start_ms, end_ms = max(stretch[0], 0), min(stretch[1], state.duration_ms)
    old = tuple(state.marks[MarkKind.UNSCORABLE].between(start_ms, end_ms))
    spans = joined([(start_ms, end_ms), *(mark.span for mark in old)])
    new = tuple(Mark(*span, MarkKind.UNSCORABLE) for span in spans)
    if new == old:
        return Edit(Kind.MARK_UNSCORABLE)
    return Edit(Kind.MARK_UNSCORABLE, unmarked=old, marked=new)


def unmark_unscorable(state: ReviewState, time_ms: int) -> Edit:
    """Take back the marked stretch at this time. The edit is empty if there is none."""
    there = state.marks[MarkKind.UNSCORABLE].between(time_ms, time_ms + 1)
    return Edit(Kind.UNMARK_UNSCORABLE, unmarked=tuple(there))


def _changed(kind: Kind, old: Subject, new: Subject) -> Edit:
    if old == new:
        return Edit(kind)
    if isinstance(old, Phase) and isinstance(new, Phase):
        return Edit(kind, (old,), (new,))
    # A remark exists only while it says something.
    unmarked, marked = ((m,) if isinstance(m, Mark) and is_remarked(m) else () for m in (old, new))
    return Edit(kind, unmarked=unmarked, marked=marked)
