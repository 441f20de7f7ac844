"""Start a review from a scoring: another file's, or the A-phases inside the recording itself."""

from dataclasses import replace

from capviewer.review import edits
from capviewer.review.review import Review
from capviewer.review.state import Edit, EditKind, Mark, MarkKind, ReviewState
from capviewer.scoring.phases import Status, live
from capviewer.scoring.scoring import MARKED, Scoring
from capviewer.scoring.spans import joined
from capviewer.wording import counted
from capviewer.workflow.detecting import DETECTOR
from capviewer.workflow.sources import STARTED_FROM

#: The note that the reviewer has chosen the detector's proposals over the recording's own phases.
_DECLINED = "own_phases_declined"


def start_from(
    state: ReviewState, scoring: Scoring, status: Status | None = None
) -> tuple[Edit, list[str]]:
    """The edit that puts a scoring's phases in place of the proposals, and the warnings.

    They all get `status`. Without one, the work goes on where the scoring left off: each phase
    keeps its own status, and rejections, remarks and marked stretches come along.
    """
    theirs = [
        replace(p, status=status, in_bulk=False) if status else p for p in live(scoring.phases)
    ]
    # With no detector on record, new stages or units do not bring its proposals back.
    settings = {STARTED_FROM: scoring.name, DETECTOR: None}
    edit = edits.propose(state, theirs, EditKind.START_FROM, settings)
    kept = {*edit.added, *state.live} - {*edit.removed}
    warnings = list(scoring.warnings)
    if cut := sum(phase not in kept for phase in theirs):
        warnings.append(
            f"{scoring.name}: {counted(cut, 'phase')} had to be cut or left out, "
            "for overlapping another or lying outside the recording."
        )
    if status is None:
        rejected = (p for p in scoring.phases if not p.is_live and p not in state)
        edit = replace(edit, added=(*edit.added, *rejected), marked=_marks(state, scoring))
    return edit, warnings


def may_take_own_phases(review: Review) -> bool:
    """Whether A-phases inside the recording, if it has any, are still to be offered."""
    settings = review.state.settings
    if review.notes.get(_DECLINED) or STARTED_FROM in settings or edits.is_blind(review.state):
        return False
    return DETECTOR not in settings or not _has_decisions(review)


def yields_to_own_phases(review: Review) -> bool:
    """Whether the A-phases inside the recording still count, as nothing has been reviewed."""
    return may_take_own_phases(review) and not _has_decisions(review)


def decline_own_phases(review: Review) -> None:
    review.note(**{_DECLINED: True})


def _has_decisions(review: Review) -> bool:
    return review.state.total > review.state.unreviewed


def _marks(state: ReviewState, scoring: Scoring) -> tuple[Mark, ...]:
    """Gaps and bad signal are not among them, since those are found in the EEG again."""
    stretches = joined((e.onset_ms, e.end_ms) for e in scoring.unscorable if e.label == MARKED)
    marks = [Mark(*span, MarkKind.UNSCORABLE) for span in stretches]
    marks += [Mark(r.time_ms, r.time_ms, MarkKind.REMARK, *r[1:]) for r in scoring.remarks]
    return tuple(m for m in marks if not state.marks[m.kind].between(m.onset_ms, m.end_ms + 1))
