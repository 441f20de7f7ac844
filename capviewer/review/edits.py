"""The reviewer's actions. Each looks at the review and returns the edit, changing nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from capviewer.errors import InputError
from capviewer.review.state import LIGHTS, Edit, EditKind, Mark, MarkKind, ReviewState
from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.matching import Group
from capviewer.scoring.phases import (
    MAX_PHASE_MS,
    MIN_PHASE_MS,
    Phase,
    Status,
    Subtype,
    live,
    subtype_for,
)
from capviewer.scoring.scoring import Lights
from capviewer.scoring.spans import Span, Timeline, covers, joined, without

#: The middle of each subtype's range of fast activity, to give a merged phase its subtype.
_FAST_SHARE = {Subtype.A1: 0.1, Subtype.A2: 0.35, Subtype.A3: 0.75}


class EditRefused(InputError):
    """The action makes no sense here. The message tells the reviewer why."""


def accept(state: ReviewState, phase: Phase, subtype: Subtype | None = None) -> Edit:
    """Accept a phase, perhaps as another subtype. This also brings back a rejected one."""
    if not phase.is_live and state.live.between(phase.onset_ms, phase.end_ms):
        raise EditRefused("Another phase now lies where this rejected one was.")
    new = _reviewed(phase, subtype=subtype or phase.subtype)
    return _swap(
        EditKind.ACCEPT if new.subtype is phase.subtype else EditKind.RETYPE, [phase], [new]
    )


def reject(phase: Phase) -> Edit:
    return _swap(EditKind.REJECT, [phase], [_reviewed(phase, status=Status.REJECTED)])


def accept_page(state: ReviewState, start_ms: int, end_ms: int) -> Edit:
    """Accept the phases that end on this page, as looked at. One that runs on waits."""
    shown = [p for p in state.live.between(start_ms, end_ms) if p.end_ms <= end_ms]
    waiting = [p for p in shown if not p.is_decided_by_eye]
    return _swap(EditKind.ACCEPT_PAGE, waiting, map(_reviewed, waiting))


def accept_above(state: ReviewState, confidence: float) -> Edit:
    """Accept proposals unseen. They stay marked as accepted in bulk."""
    sure = [p for p in proposals(state) if p.confidence is not None and p.confidence >= confidence]
    return _swap(EditKind.ACCEPT_IN_BULK, sure, (_reviewed(p, in_bulk=True) for p in sure))


def room_around(state: ReviewState, time_ms: int, ignoring: Phase | None = None) -> Span:
    """How far a phase at this time may reach before it meets a neighbour or the night's edge."""
    before = next((p for p in state.live.before(time_ms + 1) if p != ignoring), None)
    after = next((p for p in state.live.after(time_ms) if p != ignoring), None)
    return before.end_ms if before else 0, after.onset_ms if after else state.duration_ms


def resize(state: ReviewState, phase: Phase, onset_ms: int, end_ms: int) -> Edit:
    """Move a phase's edges. They stop at its neighbours."""
    _require_live(phase)
    earliest, latest = room_around(state, phase.onset_ms, ignoring=phase)
    new = _reviewed(phase, onset_ms=max(onset_ms, earliest), end_ms=min(end_ms, latest))
    if new.duration_ms <= 0:
        raise EditRefused("A phase must end after its onset.")
    return _swap(EditKind.RESIZE, [phase], [new])


def add(state: ReviewState, phase: Phase) -> Edit:
    """Add a drawn phase or a near miss, cut to the free room at its onset."""
    earliest, latest = room_around(state, phase.onset_ms)
    new = _reviewed(phase, onset_ms=max(phase.onset_ms, earliest), end_ms=min(phase.end_ms, latest))
    if new.duration_ms <= 0:
        raise EditRefused("There is no room for a phase here.")
    return _swap(EditKind.ADD, [], [new])


def room_to_draw(state: ReviewState, time_ms: int) -> Span:
    """How far a drawing begun at this time may reach: over proposals, up to an accepted phase."""
    kept = (p for p in state.live.before(time_ms + 1) if p.end_ms <= time_ms)
    before = next((p for p in kept if p.is_decided_by_eye), None)
    after = next((p for p in state.live.after(time_ms) if p.is_decided_by_eye), None)
    return before.end_ms if before else 0, after.onset_ms if after else state.duration_ms


def draw_over(state: ReviewState, phase: Phase) -> Edit:
    """Put a drawn phase in the place of all that it touches. That sets both edges, or merges."""
    old = state.live.between(phase.onset_ms, phase.end_ms)
    confidence = max((p.confidence for p in old if p.confidence is not None), default=None)
    end_ms = min(phase.end_ms, state.duration_ms)
    new = inheriting(_reviewed(phase, end_ms=end_ms, confidence=confidence), old)
    return _swap(EditKind.RESIZE if old else EditKind.ADD, old, [new])


def split(phase: Phase, at_ms: int) -> Edit:
    """Cut a phase in two, with a 2-s B-phase between, or the rules would join them again."""
    _require_live(phase)
    end, onset = at_ms - MIN_PHASE_MS // 2, at_ms + MIN_PHASE_MS // 2
    if end <= phase.onset_ms or onset >= phase.end_ms:
        raise EditRefused("To split a phase, put the cursor more than 1 s inside it.")
    return _swap(
        EditKind.SPLIT, [phase], [_reviewed(phase, end_ms=end), _reviewed(phase, onset_ms=onset)]
    )


def merge_with_next(state: ReviewState, phase: Phase) -> Edit:
    _require_live(phase)
    following = next(state.live.after(phase.onset_ms), None)
    if following is None or following.onset_ms - phase.end_ms > MAX_PHASE_MS:
        raise EditRefused("There is no phase within 60 s after this one to merge it with.")
    parts = [phase, following]
    fast_ms = sum(_FAST_SHARE[p.subtype] * p.duration_ms for p in parts)
    subtype = subtype_for(fast_ms / sum(p.duration_ms for p in parts))
    merged = inheriting(Phase(phase.onset_ms, following.end_ms, subtype), parts)
    return _swap(EditKind.MERGE, parts, [merged])


def adopt(state: ReviewState, group: Group) -> Edit:
    """Take the reference's version of one place: where it has no phase, ours is rejected."""
    if not group.reference:
        rejected = (_reviewed(p, status=Status.REJECTED) for p in group.other)
        return _swap(EditKind.ADOPT, group.other, rejected)
    theirs = without_overlaps(group.reference, state.duration_ms)
    adopted = (inheriting(_reviewed(p, confidence=None), group.other) for p in theirs)
    return _swap(EditKind.ADOPT, group.other, adopted)


def propose(
    state: ReviewState,
    phases: Iterable[Phase],
    kind: EditKind,
    settings: Mapping[str, Any],
    settled: Sequence[Span] = (),
) -> Edit:
    """Replace the proposals. None lands on a reviewed phase, or in `settled` or unscorable time.

    A proposal with a comment or a flag hands them to the one that replaces it, or else stays.
    """

    def is_free(phase: Phase) -> bool:
        span = phase.onset_ms, phase.end_ms
        reviewed = any(p.status is Status.ACCEPTED for p in state.live.between(*span))
        reviewed |= bool(state.rejected.between(*span))
        marked = (mark.span for mark in state.marks[MarkKind.UNSCORABLE].between(*span))
        return not (reviewed or covers(settled, *span) or _lies_in(phase, marked))

    old = {(p, p.confidence) for p in proposals(state)}
    fresh = filter(is_free, without_overlaps(phases, state.duration_ms))
    remarked = [p for p, _ in old if is_remarked(p)]
    new = {(p, p.confidence) for p in _keeping_remarks(fresh, sorted(remarked))}
    removed, added = (tuple(sorted(p for p, _ in side)) for side in (old - new, new - old))
    changed = {key: value for key, value in settings.items() if state.settings.get(key) != value}
    return Edit(kind, removed, added, settings=changed)


def propose_outside(
    state: ReviewState,
    phases: Iterable[Phase],
    kind: EditKind,
    settings: Mapping[str, Any],
    kept: Sequence[Span],
) -> Edit:
    """Replace the proposals, but change nothing that touches the `kept` stretches."""

    def touches(phase: Phase, spans: Sequence[Span]) -> bool:
        own = [(phase.onset_ms, phase.end_ms)]
        return without(own, spans) != own

    staying = [p for p in proposals(state) if touches(p, kept)]
    taken = joined([*kept, *((p.onset_ms, p.end_ms) for p in staying)])
    return propose(state, [*staying, *(p for p in phases if not touches(p, taken))], kind, settings)


def restage(state: ReviewState, time_ms: int, stage: Stage) -> Edit:
    """Give the epoch at this time another stage."""
    hypnogram = state.hypnogram or Hypnogram(())
    new = hypnogram.restaged(StageSpan(*hypnogram.epoch_at(time_ms), stage))
    return Edit(EditKind.RESTAGE, hypnogram=None if new == hypnogram else new)


def set_lights(state: ReviewState, window: Lights | None) -> Edit:
    """Analyse only the time between lights off and on; with None, the whole night."""
    settings = {} if window == state.window else {LIGHTS: window and list(window)}
    return Edit(EditKind.SET_LIGHTS, settings=settings)


def proposals(state: ReviewState) -> list[Phase]:
    return [p for p in state.live if p.status is Status.PROPOSED]


def without_overlaps(phases: Iterable[Phase], duration_ms: int) -> list[Phase]:
    """Fit a scoring into a review: a phase starts no earlier than the one before it ends."""
    fitted, free_from = [], 0
    for phase in live(phases):
        onset, end = max(phase.onset_ms, free_from), min(phase.end_ms, duration_ms)
        if end > onset:
            is_whole = end - onset == phase.duration_ms
            fitted.append(phase if is_whole else replace(phase, onset_ms=onset, end_ms=end))
            free_from = end
    return fitted


def _keeping_remarks(fresh: Iterable[Phase], remarked: Iterable[Phase]) -> Timeline[Phase]:
    phases = Timeline(fresh)
    for old in remarked:
        heirs = phases.between(old.onset_ms, old.end_ms)
        for heir in heirs:
            phases.remove(heir)
        for phase in [inheriting(heir, [old]) for heir in heirs] or [old]:
            phases.add(phase)
    return phases


def _reviewed(phase: Phase, **changes: Any) -> Phase:
    """The phase with these changes. It is accepted, since it was looked at."""
    fields: dict[str, Any] = {"status": Status.ACCEPTED, "in_bulk": False, **changes}
    return replace(phase, **fields)


def _swap(kind: EditKind, old: Iterable[Phase], new: Iterable[Phase]) -> Edit:
    removed, added = tuple(old), tuple(new)
    return Edit(kind) if removed == added else Edit(kind, removed, added)


def _require_live(phase: Phase) -> None:
    if not phase.is_live:
        raise EditRefused("This phase is rejected. Accept it first.")


# Comments, flags and unscorable stretches.

#: What can carry a comment and a flag.
Subject = Phase | Mark
_S = TypeVar("_S", Phase, Mark)
#: A remark this near to the cursor is the one that is meant.
_REACH_MS = 1000
_BETWEEN_COMMENTS = "; "


def is_remarked(subject: Subject) -> bool:
    return bool(subject.comment or subject.flagged)


def inheriting(heir: _S, sources: Iterable[Subject]) -> _S:
    """Give a phase or a remark the comments and flags of those that it replaces."""
    remarked = [each for each in (*sources, heir) if is_remarked(each)]
    if not remarked:
        return heir
    parts = (part for each in remarked for part in each.comment.split(_BETWEEN_COMMENTS))
    comments = dict.fromkeys(filter(None, parts))
    flagged = any(each.flagged for each in remarked)
    return replace(heir, comment=_BETWEEN_COMMENTS.join(comments), flagged=flagged)


def left_behind(phase: Phase) -> Mark:
    """A remark that keeps the comment and flag of a phase that is removed."""
    return Mark(phase.onset_ms, phase.onset_ms, MarkKind.REMARK, phase.comment, phase.flagged)


def remark_at(state: ReviewState, time_ms: int) -> Mark:
    """The remark at or beside this time, else an empty one for it."""
    time_ms = min(time_ms, state.duration_ms - 1)
    near = state.marks[MarkKind.REMARK].between(time_ms - _REACH_MS, time_ms + _REACH_MS)
    empty = Mark(time_ms, time_ms, MarkKind.REMARK)
    return min(near, key=lambda mark: abs(mark.onset_ms - time_ms), default=empty)


def comment(subject: Subject, text: str) -> Edit:
    """Set a comment; an empty text removes it. A proposal stays undecided."""
    return _changed(EditKind.COMMENT, subject, replace(subject, comment=text.strip()))


def toggle_flag(subject: Subject) -> Edit:
    return _changed(EditKind.FLAG, subject, replace(subject, flagged=not subject.flagged))


def mark_unscorable(state: ReviewState, stretch: Span) -> Edit:
    """Leave a stretch out of the figures, and reject the undecided proposals in it.

    Marked stretches that it overlaps become part of it.
    """
    start_ms, end_ms = max(stretch[0], 0), min(stretch[1], state.duration_ms)
    old = tuple(state.marks[MarkKind.UNSCORABLE].between(start_ms, end_ms))
    spans = joined([(start_ms, end_ms), *(mark.span for mark in old)])
    # A proposal may lie across this stretch and one beside it.
    around = state.marks[MarkKind.UNSCORABLE].between(start_ms - 1, end_ms + 1)
    marked = joined([*spans, *(mark.span for mark in around)])
    touched = (p for p in state.live.between(start_ms, end_ms) if not p.is_decided_by_eye)
    waiting = tuple(p for p in touched if _lies_in(p, marked))
    rejected = tuple(_reviewed(p, status=Status.REJECTED) for p in waiting)
    new = tuple(Mark(*span, MarkKind.UNSCORABLE) for span in spans)
    if new == old:
        return Edit(EditKind.MARK_UNSCORABLE, waiting, rejected)
    return Edit(EditKind.MARK_UNSCORABLE, waiting, rejected, unmarked=old, marked=new)


def unmark_unscorable(state: ReviewState, time_ms: int) -> Edit:
    """Take back the marked stretch at this time. The edit is empty if there is none.

    The rejected proposals in it wait for a decision again.
    """
    there = tuple(state.marks[MarkKind.UNSCORABLE].between(time_ms, time_ms + 1))
    revived: Timeline[Phase] = Timeline()
    for mark in () if state.is_blind else there:
        for phase in state.rejected.between(*mark.span):
            span = phase.onset_ms, phase.end_ms
            has_room = not (state.live.between(*span) or revived.between(*span))
            if phase.confidence is not None and has_room and _lies_in(phase, [mark.span]):
                revived.add(phase)
    proposed = tuple(replace(p, status=Status.PROPOSED) for p in revived)
    return Edit(EditKind.UNMARK_UNSCORABLE, tuple(revived), proposed, unmarked=there)


def _lies_in(phase: Phase, stretches: Iterable[Span]) -> bool:
    """Whether half of the phase or more lies in these stretches."""
    return 2 * sum(phase.overlap_ms(*span) for span in stretches) >= phase.duration_ms


def _changed(kind: EditKind, old: Subject, new: Subject) -> Edit:
    if old == new:
        return Edit(kind)
    if isinstance(old, Phase) and isinstance(new, Phase):
        return Edit(kind, (old,), (new,))
    # A remark exists only while it says something.
    unmarked, marked = ((m,) if isinstance(m, Mark) and is_remarked(m) else () for m in (old, new))
    return Edit(kind, unmarked=unmarked, marked=marked)
