"""Annotations for scripts that carry a scoring's record, and all else that they do not list.

Scripts count each annotation of `detect_phases` as a phase, so the rest cannot be annotations.
This module imports MNE: import it where it is used.
"""

import copyreg
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import mne

from capviewer.formats import stored_record
from capviewer.formats.edf.annotations import review_texts, with_review_texts
from capviewer.scoring.phases import Status
from capviewer.scoring.scoring import Event, Scoring

#: The one attribute that holds it all. It is plain data, so a pickle opens without capviewer.
_CARRIED = "_capviewer_record"


class ScoredAnnotations(mne.Annotations):  # type: ignore[misc]
    """``mne.Annotations`` whose selections still know the scoring that they came from."""

    @property
    def record(self) -> dict[str, Any]:
        """The night, the scorer and the state of the review, with the keys of a CSV's companion."""
        return dict(deepcopy(getattr(self, _CARRIED)["record"]))

    def __getitem__(self, key: Any, **options: Any) -> Any:
        selected = super().__getitem__(key, **options)
        if isinstance(selected, mne.Annotations):
            selected.__class__ = ScoredAnnotations
            setattr(selected, _CARRIED, getattr(self, _CARRIED))
        return selected

    def __add__(self, other: Any) -> Any:
        return _sum(self, other)

    def __radd__(self, other: Any) -> Any:
        return _sum(other, self) if isinstance(other, mne.Annotations) else NotImplemented

    def __eq__(self, other: object) -> bool:
        return bool(_with_state(mne.Annotations, vars(self)) == _as_plain(other))

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return _with_state(ScoredAnnotations, deepcopy(dict(vars(self)), memo))

    def __reduce__(self) -> tuple[Any, ...]:
        build = copyreg._reconstructor  # type: ignore[attr-defined]
        return build, (mne.Annotations, object, None), vars(self)


def carrying(annotations: Any, scoring: Scoring, zero_ms: int, phases_only: bool) -> Any:
    """The annotations of this scoring, which begins at `zero_ms` in them, with its record."""
    carried = {
        "origin": annotations.orig_time,
        "zero_ms": zero_ms,
        "record": stored_record.to_stored(scoring, with_night=phases_only),
        "review_texts": [tuple(text) for text in review_texts(scoring)],
        "counts": _counts(scoring),
        "onsets_ms": sorted(phase.onset_ms for phase in scoring.phases),
    }
    carried["record"].pop("remarks", None)  # They are among the review's texts.
    return _with_state(ScoredAnnotations, vars(annotations) | {_CARRIED: carried})


def carry_events(annotations: Any, events: Iterable[Event]) -> None:
    """Add events to what the result of `carrying` holds without listing it."""
    getattr(annotations, _CARRIED)["record"]["events"] = [list(event) for event in events]


def with_carried(scoring: Scoring, annotations: Any, by_ms: int) -> Scoring:
    """A scoring that was read from these annotations, with all that they carry, moved `by_ms`."""
    carried = getattr(annotations, _CARRIED, None)
    if carried is None:
        return with_review_texts(scoring)
    zero_ms = carried["zero_ms"] + by_ms
    if carried["origin"] != annotations.orig_time:
        # A Raw has given them its own date, and may have moved them: the phases tell how far.
        onsets = {phase.onset_ms for phase in scoring.phases}
        zero_ms = _shift_between(carried["onsets_ms"], onsets)
        if zero_ms is None:
            return with_review_texts(scoring)
    texts = [Event(a + zero_ms, b + zero_ms, text) for a, b, text in carried["review_texts"]]
    scoring = with_review_texts(scoring, texts)
    scoring = stored_record.with_stored(scoring, carried["record"], zero_ms)
    (accepted, proposed), (were_accepted, were_proposed) = _counts(scoring), carried["counts"]
    if accepted != were_accepted:
        return stored_record.as_edited(scoring)
    return scoring.leaving_out(max(were_proposed - proposed, 0))


def _sum(first: Any, second: Any) -> Any:
    """Both annotations, with the record of the first that came with A-phases."""
    total = first.copy()
    total += second
    carried = [getattr(each, _CARRIED) for each in (first, second) if hasattr(each, _CARRIED)]
    kept = max(carried, key=lambda each: bool(each["onsets_ms"]))
    return _with_state(ScoredAnnotations, vars(total) | {_CARRIED: deepcopy(kept)})


def _shift_between(before: Sequence[int], now: set[int]) -> int | None:
    """The shift that puts most of the onsets of `now` on earlier ones, or None if none does."""
    known, first = set(before), min(now, default=0)
    for shift in (0, *(first - onset for onset in before)):
        if 2 * sum(onset - shift in known for onset in now) > len(now):
            return shift
    return None


def _counts(scoring: Scoring) -> tuple[int, int]:
    statuses = [phase.status for phase in scoring.phases]
    return statuses.count(Status.ACCEPTED), statuses.count(Status.PROPOSED)


def _as_plain(thing: object) -> object:
    return _with_state(mne.Annotations, vars(thing)) if type(thing) is ScoredAnnotations else thing


def _with_state(kind: type, state: Mapping[str, Any]) -> Any:
    made: object = object.__new__(kind)
    vars(made).update(state)
    return made
