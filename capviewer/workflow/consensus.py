"""Make a consensus of several scorings of one night: as a file, or as a review to be settled."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import combinations, permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capviewer.errors import InputError
from capviewer.formats.alignment import RoughlyClocked, place_on_scoring
from capviewer.review import edits, settling
from capviewer.review.records import JournalHeader, fingerprint
from capviewer.review.review import Review
from capviewer.review.settling import Scope, Settlement
from capviewer.review.state import LIGHTS, Edit, Mark, MarkKind
from capviewer.scoring.agreement import kappa_beyond_shifted
from capviewer.scoring.consensus import (
    CONSENSUS,
    Ballot,
    MarkedPlace,
    gone_through_by_two,
    majority_of,
    places,
)
from capviewer.scoring.hypnogram import STAGES, Hypnogram, Stage
from capviewer.scoring.independence import independence, is_proposals, time_scored
from capviewer.scoring.parameters import completion_of
from capviewer.scoring.phases import Phase, Status, live
from capviewer.scoring.ratios import HOUR_MS
from capviewer.scoring.record import Completion, ScoringRecord
from capviewer.scoring.scoring import MARKED, Scoring
from capviewer.scoring.spans import Span, covers, joined
from capviewer.signals.recording import Recording
from capviewer.wording import counted
from capviewer.workflow.compare import starts_with_recording
from capviewer.workflow.loaded_scoring import (
    Loaded,
    recording_named_in,
    warn_if_start_assumed,
    with_stages,
)
from capviewer.workflow.night import Given
from capviewer.workflow.night_scorings import load_scoring
from capviewer.workflow.review_files import begin_review
from capviewer.workflow.review_inputs import take_over_inputs
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions

#: Scorings that begin further apart than this, by their dates, are of different nights.
_ONE_NIGHT = timedelta(hours=12)
#: From so many phases on, a kappa below this means different nights. Simulated scorers of one night
#: stayed above these; with fewer phases they can fall as low as two nights do.
_OTHER_NIGHT_KAPPAS = {20: 0.07, 30: 0.1, 40: 0.13}
#: From so many phases on, a kappa below this gets a warning.
_PHASES_TO_DOUBT, _DOUBTFUL_KAPPA = 10, 0.15
#: Two nights hardly reach this kappa, however short they are.
_SAME_NIGHT_KAPPA = 0.3
#: People agree on some 80 % of a night's stages. Below this share, they are of different nights.
_FEWEST_SAME_STAGES = 0.6


class VoteResult(NamedTuple):
    #: The majority's scoring, with its warnings.
    loaded: Loaded
    #: What `outvoted_note` says of it.
    note: str


def consensus(
    given: Sequence[Given], stages: Given | None = None, reading: ImportOptions = AS_WRITTEN
) -> VoteResult:
    """Take the vote of these scorings. An offset is that of the `stages`."""
    if len(given) < 2:
        raise InputError("a consensus takes two scorings or more")
    if reading.offset_ms is not None and stages is None:
        raise InputError("--offset moves the stages, so it needs --stages")
    unmoved = replace(reading, offset_ms=None)
    own = unmoved if stages is None else unmoved.for_other_files()
    loaded = _aligned([_load(each, own) for each in given])
    scorings = [each.scoring for each in loaded]
    warnings = [w if s.name in w else f"{s.name}: {w}" for s in scorings for w in s.warnings]
    warnings += check_scorings(scorings)
    _require_same_namesake(loaded)
    hypnogram, differing = commonest_stages(scorings)
    ballots = ballots_of(scorings)
    first, files = loaded[0], tuple(path for each in loaded for path in each.files)
    scoring = Scoring(
        tuple(majority_of(ballots)),
        hypnogram,
        start=first.scoring.start,
        date_known=first.scoring.date_known,
        name=CONSENSUS,
        unscorable=tuple(sorted({event for each in scorings for event in each.unscorable})),
        window=next(filter(None, (each.window for each in scorings)), None),
        record=_record(scorings, ballots),
    )
    result = Loaded(scoring, files, first.recording)
    if stages is not None:
        result = with_stages(result, stages, reading)
        differing = _check_stages(result.scoring, hypnogram, stages.name)
    scoring = replace(result.scoring, seen=_seen(result.scoring, ballots))
    warnings += [*differing, *scoring.warnings, *_ties(scoring.phases)]
    scoring = replace(scoring, warnings=tuple(dict.fromkeys(warnings)))
    return VoteResult(replace(result, scoring=scoring), outvoted_note(places(ballots)))


def outvoted_note(voted_on: Iterable[MarkedPlace]) -> str:
    """Say at how many of these places the vote leaves no phase. Empty if at none."""
    lost = sum(not place.majority() for place in voted_on)
    note = f"The vote drops what only a minority marked, at {counted(lost, 'place')}."
    return f"{note} If the others missed those phases, the CAP rate is too low." if lost else ""


def start_consensus(
    recording: Recording,
    header: JournalHeader,
    loaded: Sequence[Loaded],
    scope: Scope = Scope.EVERYTHING,
) -> Path:
    """Begin the night's consensus for the header's reviewer to settle, and return its file.

    If there is one already, it begins again, and keeps what was settled where nothing has changed.
    """
    review = begin_review(recording, header, CONSENSUS)
    try:
        if review.state.has_decisions and not review.is_consensus:
            raise InputError(f"This night has an ordinary review under the name {CONSENSUS}.")
        scorings = [each.scoring for each in loaded]
        new = Settlement.of(ballots_of(scorings, recording.duration_ms), scope)
        edit = settling.begin(review.state, new, review.settlement)
        if review.is_consensus:
            review.commit(edit)
        else:
            _commit_first(review, edit, loaded)
        if review.journal.problem or review.journal.path is None:
            raise InputError(f"The consensus could not be saved: {review.journal.problem}")
        return review.journal.path
    finally:
        review.close()


def _commit_first(review: Review, edit: Edit, loaded: Sequence[Loaded]) -> None:
    """Make a new consensus's first edit, with the stages and unscorable time of its scorings."""
    scorings = [each.scoring for each in loaded]
    hypnogram, _ = commonest_stages(scorings)
    unscorable = [event for scoring in scorings for event in scoring.unscorable]
    stretches = joined(event[:2] for event in unscorable if event.label == MARKED)
    settings = dict(edit.settings)
    if window := next(filter(None, (scoring.window for scoring in scorings)), None):
        settings[LIGHTS] = list(window)
    staged_so = (e.review for e in loaded if e.review and e.scoring.hypnogram == hypnogram)
    if model := next(staged_so, None):
        settings |= take_over_inputs(review, model)
    marked = (*edit.marked, *(Mark(*span, MarkKind.UNSCORABLE) for span in stretches))
    edit = replace(edit, hypnogram=hypnogram, settings=settings, marked=marked)
    review.commit(edit, founding=True)
    review.note_bad_signal(sorted({event for event in unscorable if event.label != MARKED}))


def ballots_of(scorings: Sequence[Scoring], duration_ms: int | None = None) -> list[Ballot]:
    """Each scoring's vote, under a name of its own. A person's undecided proposals do not vote."""
    ballots, names = [], Counter[str]()
    for scoring in scorings:
        voting = [p for p in live(scoring.phases) if p.is_decided_by_eye or is_proposals(scoring)]
        if duration_ms is not None:
            voting = edits.without_overlaps(voting, duration_ms)
        name, seen = scoring.scorer_name, time_scored(scoring)
        names[name] += 1
        ballots.append(
            Ballot(
                name if names[name] == 1 else f"{name} ({names[name]})",
                tuple(Phase(p.onset_ms, p.end_ms, p.subtype) for p in voting),
                None if seen is None else tuple(seen),
                scoring.record,
            )
        )
    return ballots


def changed_since(settlement: Settlement, reviews: Iterable[Review]) -> list[str]:
    """The scorers whose phases are no longer those that the consensus started from."""
    then = {ballot.name: ballot.phases for ballot in settlement.ballots}
    now = (
        ballots_of([review.scoring()])[0] for review in reviews if review.header.reviewer in then
    )
    return [ballot.name for ballot in now if ballot.phases != then[ballot.name]]


def commonest_stages(scorings: Sequence[Scoring]) -> tuple[Hypnogram | None, list[str]]:
    """The hypnogram that most of the scorings have, and a warning if not all have it."""
    staged = [scoring for scoring in scorings if scoring.hypnogram]
    hypnograms = [scoring.hypnogram for scoring in staged]
    if not staged:
        return None, []
    chosen = max(staged, key=lambda scoring: hypnograms.count(scoring.hypnogram))
    warning = f"Their stages differ. The consensus takes those of {chosen.scorer_name}."
    return chosen.hypnogram, [warning] * (hypnograms.count(chosen.hypnogram) < len(staged))


def check_scorings(scorings: Sequence[Scoring], night: str = "") -> list[str]:
    """Refuse scorings of different nights, and warn of whatever else weakens their vote.

    `night` is the fingerprint of the recording that they should be of, if it is at hand.
    """
    warnings = []
    for scoring in scorings:
        if scoring.record.is_other_night(ScoringRecord(night)):
            raise InputError(f"{scoring.name} is the scoring of a different night.")
        if is_proposals(scoring):
            warnings.append(f"{scoring.name} holds a detector's proposals, which vote as a scorer.")
        elif completion_of(scoring) is not Completion.COMPLETE:
            warnings.append(f"{scoring.name} is not complete, and votes only where it is done.")
    reasons: list[str] = []
    for pair in combinations(scorings, 2):
        warnings += _check_night(*pair)
        is_independent, why = independence(pair, [scoring.scorer_name for scoring in pair])
        reasons += why if is_independent is False else []
    if reasons:
        warnings.append(f"They are not independent: {'; '.join(dict.fromkeys(reasons))}.")
    return warnings


def _check_night(one: Scoring, two: Scoring) -> list[str]:
    """Refuse a pair that is of two nights. Most files name no night, so their phases must tell."""
    both = f"{one.name} and {two.name}"
    _require_same_recording(one, two)
    ballots = ballots_of([one, two])
    if ballots[0].phases and ballots[0].phases == ballots[1].phases:
        return [f"{both} hold the same phases, which so vote twice."]
    end_ms = max((phase.end_ms for phase in (*one.phases, *two.phases)), default=0)
    shared = gone_through_by_two(ballots, (0, end_ms))
    phases = [[p for p in b.phases if covers(shared, p.onset_ms, p.end_ms)] for b in ballots]
    fewest = min(map(len, phases))
    if fewest > 1 and any(a[0].onset_ms - b[-1].end_ms > HOUR_MS for a, b in permutations(phases)):
        sign, is_sure = f"{both} have their phases in different hours", True
    elif fewest >= _PHASES_TO_DOUBT and (kappa := kappa_beyond_shifted(*phases)) < _DOUBTFUL_KAPPA:
        sign = f"{both} agree hardly better than chance"
        other_stages = one.hypnogram and two.hypnogram and _differ(one.hypnogram, two.hypnogram)
        limits = _OTHER_NIGHT_KAPPAS.items()
        is_sure = any(kappa < limit for count, limit in limits if fewest >= count or other_stages)
    else:
        return []
    if one.record.fingerprint and two.record.fingerprint:
        return [f"{sign}, though they are of one recording."]
    if is_sure:
        raise InputError(f"{sign}: they are of different nights, or one is shifted in time.")
    return [f"{sign}. Check that they are of one night, and that neither is shifted in time."]


def _check_stages(scoring: Scoring, own: Hypnogram | None, name: str) -> list[str]:
    """Warn if the stages that were given, and that the consensus now has, do not suit it."""
    given = scoring.hypnogram
    assert given is not None
    unstaged = sum(given.stage_at(phase.onset_ms) is Stage.UNSCORED for phase in scoring.phases)
    doubts = [f"{name} has no stage for {counted(unstaged, 'phase')}."] * bool(unstaged)
    if own and _differ(own, given, _FEWEST_SAME_STAGES):
        doubts.append(f"{name} is unlike the scorings' own stages. Is it of the same night?")
    return doubts


def _differ(one: Hypnogram, two: Hypnogram, share: float = 1.0) -> bool:
    """Whether two hypnograms agree on less than this share of the epochs that both have scored."""
    times = np.arange(one.start_ms, one.end_ms, one.epoch_ms, dtype=np.int64) + one.epoch_ms // 2
    codes = np.array([one.codes_at(times), two.codes_at(times)])
    first, second = codes[:, (codes != STAGES.index(Stage.UNSCORED)).all(axis=0)]
    return bool((first == second).sum() < share * len(first))


def _require_same_recording(one: Scoring, two: Scoring) -> None:
    refusal = f"{one.name} and {two.name} are scorings of different nights"
    if one.record.is_other_night(two.record):
        raise InputError(f"{refusal}: they were made on different recordings.")
    # An anonymised copy has another date, so dates tell only where fingerprints do not.
    is_dated = one.date_known and two.date_known
    is_dated &= not (one.record.fingerprint and two.record.fingerprint)
    if is_dated and one.start and two.start and abs(one.start - two.start) >= _ONE_NIGHT:
        dates = f"{one.start:%Y-%m-%d %H:%M} and {two.start:%Y-%m-%d %H:%M}"
        raise InputError(f"{refusal}: they begin on {dates}.")


def _require_same_namesake(loaded: Sequence[Loaded]) -> None:
    """Refuse files that agree little and are named after different recordings beside them."""
    for pair in combinations((each for each in loaded if each.files), 2):
        one, two = (each.scoring for each in pair)
        is_known = one.record.fingerprint and two.record.fingerprint
        if is_known or kappa_beyond_shifted(one.phases, two.phases) >= _SAME_NIGHT_KAPPA:
            continue
        first, second = (recording_named_in(each.files[0], each.scoring) for each in pair)
        if first and second and fingerprint(first) != fingerprint(second):
            raise InputError(
                f"{one.name} and {two.name} are scorings of different nights: they agree little, "
                "and are named after different recordings."
            )


def _load(given: Given, reading: ImportOptions) -> Loaded:
    loaded = load_scoring(given, None, reading)
    scoring = loaded.scoring
    if not (scoring.phases or scoring.seen or _is_phase_table(scoring)):
        raise InputError(f"{given.name} holds no A-phases")
    return replace(loaded, scoring=replace(scoring, name=given.name))


def _is_phase_table(scoring: Scoring) -> bool:
    """Whether an empty scoring may be that of a scorer who found nothing, and no stage file."""
    return scoring.hypnogram is None and not scoring.events


def _aligned(loaded: Sequence[Loaded]) -> list[Loaded]:
    """Put the scorings on one time axis, and in an order that does not depend on the given one."""

    def precedence(each: Loaded) -> tuple[object, ...]:
        scoring = each.scoring
        from_recording = starts_with_recording(each), isinstance(scoring, RoughlyClocked)
        return *(not is_so for is_so in from_recording), not scoring.start, *_identity(scoring)

    first, *others = sorted(loaded, key=precedence)
    for pair in combinations((first, *others), 2):  # while each still has its own date
        _require_same_recording(*(each.scoring for each in pair))
    axis, placed = first.scoring, [first]
    for other in others:
        scoring, recorded = other.scoring, (axis.record.recorded, other.scoring.record.recorded)
        if recorded[0] and recorded[1]:
            scoring = place_on_scoring(scoring, axis, recorded[0][0] - recorded[1][0])
        else:
            scoring = warn_if_start_assumed(place_on_scoring(scoring, axis), axis, scoring)
        placed.append(replace(other, scoring=scoring))
    return placed


def _identity(scoring: Scoring) -> tuple[object, ...]:
    times = [(phase.onset_ms, phase.end_ms, phase.subtype) for phase in scoring.phases]
    return str(scoring.start), times, scoring.name


def _seen(scoring: Scoring, ballots: Sequence[Ballot]) -> tuple[Span, ...] | None:
    """The time that two scorers went through. None if that is the whole night."""
    if sum(each.gone_through is None for each in ballots) > 1:
        return None
    times = [0, *(scoring.record.recorded or ()), *(p.end_ms for b in ballots for p in b.phases)]
    if scoring.hypnogram:
        times += [scoring.hypnogram.start_ms, scoring.hypnogram.end_ms]
    return tuple(gone_through_by_two(ballots, (min(times), max(times))))


def _record(scorings: Sequence[Scoring], ballots: Sequence[Ballot]) -> ScoringRecord:
    known = next((s.record for s in scorings if s.record.fingerprint), ScoringRecord())
    names = tuple(sorted((ballot.name for ballot in ballots), key=str.casefold))
    return ScoringRecord(
        known.fingerprint, known.recorded, CONSENSUS, saw_other_scoring=True, consensus_of=names
    )


def _ties(phases: Sequence[Phase]) -> list[str]:
    tied = sum(phase.status is Status.PROPOSED for phase in phases)
    return [f"No majority on {counted(tied, 'phase')}, marked as proposed."] * bool(tied)
