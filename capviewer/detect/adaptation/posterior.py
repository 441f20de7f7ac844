"""What the model concludes from a review: the next question, the CAP rate and the marks."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from capviewer.detect.adaptation.candidates import LONGEST_QUESTION_MS, survey, usual_chances
from capviewer.detect.adaptation.logistic import sigmoid
from capviewer.detect.adaptation.observations import (
    UnreviewedCandidates,
    chances_if_hurried,
    find_openings,
    findings_of,
)
from capviewer.detect.adaptation.questions import best_stretch, stakes_s
from capviewer.detect.adaptation.regressions import (
    Chances,
    EdgeModel,
    SubtypeFeatures,
    fit_chances,
    shifts,
)
from capviewer.detect.default.detector import detect_default
from capviewer.detect.inputs import DetectorInput
from capviewer.errors import InputError
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import MIN_PHASE_MS, Phase, Status
from capviewer.scoring.rules import PhaseArrays, Rules, find_sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Estimate, Event, Lights
from capviewer.scoring.spans import Index, IntervalSet, Span, Times, columns
from capviewer.signals.series import Mask, Series

# -- Whole nights as they might be, drawn from the model, and the CAP rate of each.

DRAWS = 401


@dataclass(frozen=True, eq=False)
class Marks:
    """Phases in the part of the night that is not settled, in order and at least 2 s apart."""

    opening: Index
    onsets: Times
    ends: Times

    @classmethod
    def of(cls, opening: Index, onsets: Times, ends: Times) -> "Marks":
        """A phase ends in time for the next, and one that is then too short is left out."""
        order = np.argsort(onsets, kind="stable")
        opening, onsets, ends = opening[order], onsets[order], ends[order]
        ends[:-1] = np.minimum(ends[:-1], onsets[1:] - MIN_PHASE_MS)
        kept = ends - onsets >= MIN_PHASE_MS
        return cls(opening[kept], onsets[kept], ends[kept])


@dataclass(frozen=True, eq=False)
class RateRule:
    """How this review's CAP rate is measured."""

    time: ScorableTime
    rules: Rules
    window: Lights

    def rate_pct(self, known: Times, marks: Marks) -> float:
        """Of a night with these marks and the `known` phases, whose rows are onsets and ends."""
        onsets, ends = np.append(known[0], marks.onsets), np.append(known[1], marks.ends)
        order = np.argsort(onsets, kind="stable")
        off, on = self.window
        first, stop = onsets[order].searchsorted([off or 0, np.inf if on is None else on])
        order = order[first:stop]
        phases = PhaseArrays(onsets[order], ends[order], np.zeros(len(order), dtype=np.int64))
        found = find_sequences(phases, self.time.hypnogram, self.rules)
        return self.time.cap_rate_pct(found.starts_ms, found.ends_ms) or 0.0


def draw_night(
    number: int, openings: UnreviewedCandidates, chances: Chances, edge_model: EdgeModel
) -> Marks:
    """The same number always gives the same night."""
    rng = np.random.default_rng(number)
    weights = chances.weights + chances.root @ rng.standard_normal(len(chances.weights))
    probability = sigmoid(chances.features @ weights)[openings.place] * openings.share
    # One number for each place, open or not, so that an answer leaves the other places' alone.
    present = np.flatnonzero(rng.random(len(chances.features))[openings.place] < probability)
    shifts = edge_model.drawn_shifts(chances.features[openings.place[present]], rng)
    return Marks.of(present, *openings.edges(shifts, present))


# -- All that the model believes of one night, given a review. Nothing is kept between answers.

#: A place that is not marked is shown as a near miss from this probability on.
_NEAR_MISS = 0.15
#: The share of the drawn nights beyond each end of the interval. No reviewer follows the model
#: exactly, and it takes the middle 95 % of its nights to hold the true rate nine times in ten.
_TAIL = 0.025
#: The drawn nights can all agree while much is unseen, but none has a surprise in it. So the
#: interval reaches at least this many points each way, times the share of NREM still open.
_UNFORESEEN_PCT = 2.0
#: Marks that miss the estimate by more points than this give way to a drawn night that meets it.
_FURTHEST_PCT = 1.5


class Question(NamedTuple):
    """A stretch in which the reviewer is to mark every A-phase."""

    onset_ms: int
    end_ms: int
    #: The outline of its likeliest place. Quiet stretches have one too, so it gives nothing away.
    candidate: Phase

    @property
    def span(self) -> Span:
        return self.onset_ms, self.end_ms


class Assessment(NamedTuple):
    #: That the stretch holds an A-phase which the reviewer has not yet accepted.
    probability: float
    #: How much a look at the stretch would take from the variance of the CAP time, in s².
    worth: float


def require_stages(hypnogram: Hypnogram | None) -> Hypnogram:
    if hypnogram is None:
        raise InputError(
            "This night has no sleep stages. A guided review needs them to estimate the CAP rate."
        )
    return hypnogram


class NightModel:
    """What stays the same throughout the review of one night under one hypnogram."""

    def __init__(self, source: DetectorInput, progress: Progress = silent) -> None:
        self._hypnogram = require_stages(source.hypnogram)
        self.source = source
        self.detection = detect_default(source, progress)
        self.places, self.features = survey(self.detection)
        self.subtype_features = SubtypeFeatures(source)
        self._time_for = lru_cache(maxsize=1)(self._scorable_time)

    def belief(
        self,
        phases: Iterable[Phase] = (),
        asked: Iterable[Span] = (),
        seen: Iterable[Span] = (),
        unscorable: Iterable[Event] = (),
        rules: Rules = Rules.PARMA,
        window: Lights | None = None,
    ) -> "Posterior":
        """In the `asked` and `seen` stretches, whatever was not accepted by eye is background.

        Proposals count for nothing, and nor do phases accepted in bulk.
        """
        window = window or Lights()
        time = self._time_for(tuple(unscorable), window)
        return Posterior(self, list(phases), list(asked), list(seen), RateRule(time, rules, window))

    def _scorable_time(self, unscorable: tuple[Event, ...], window: Lights) -> ScorableTime:
        return ScorableTime(window.cut(self._hypnogram), unscorable)


class Posterior:
    """Everything is computed when first asked for. Only `estimate` and `proposals` are slow."""

    def __init__(
        self,
        guide: NightModel,
        phases: Sequence[Phase],
        asked: Sequence[Span],
        seen: Sequence[Span],
        rule: RateRule,
    ) -> None:
        self._guide, self._phases, self._rule = guide, phases, rule
        found = self._findings = findings_of(guide.places, phases, asked, seen)
        self._openings = find_openings(guide.places, found, IntervalSet.of(rule.time.nrem_spans))
        hurried = chances_if_hurried(guide.places, guide.features, found, asked)
        self._chances = hurried or fit_chances(guide.features, found.holds_phase, found.examined)
        self._longest_question_ms = 0 if hurried else LONGEST_QUESTION_MS
        self._edge_model = EdgeModel.of(guide.features[found.holds_phase], found.edge_errors)
        self.answers = found.answers

    def next_question(self, skipped: Iterable[Span] = ()) -> Question | None:
        """None once all scorable NREM is settled. The `skipped` stretches come last."""
        if not len(self._openings):
            return None
        extents, outlines = self._openings.extents, self._openings.outlines
        chosen = best_stretch(
            extents,
            self._probability,
            self._worth,
            IntervalSet.of(skipped),
            self._longest_question_ms,
        )
        usual = usual_chances(self._guide.features[self._openings.place[chosen]])
        likeliest = chosen.start + int((usual * self._openings.share[chosen]).argmax())
        onset, end = int(outlines.starts[likeliest]), int(outlines.ends[likeliest])
        candidate = Phase(onset, end, self._guide.detection.subtype_of(onset, end), Status.PROPOSED)
        return Question(int(extents.starts[chosen][0]), int(extents.ends[chosen][-1]), candidate)

    def estimate(self) -> Estimate:
        """The median CAP rate of the nights that fit the answers, and its 90 % interval."""
        middle, low, high = np.quantile(self._drawn_rates, [0.5, _TAIL, 1 - _TAIL]).tolist()
        open_ms = 1000 * float(self._openings.extents.lengths_s.sum())
        least = _UNFORESEEN_PCT * open_ms / max(self._rule.time.nrem_ms, 1)
        low, high = min(low, max(middle - least, 0.0)), max(high, min(middle + least, 100.0))
        return Estimate(middle, low, high, self.answers, self._rule.rules.value)

    def proposals(self, staying: Iterable[Phase] = ()) -> list[Phase]:
        """Marks for the rest of the night.

        With the accepted phases, and the old proposals that are `staying`, they give the estimate.
        """
        bulk = (p for p in self._phases if p.in_bulk and p.is_live)
        fixed = columns((p.onset_ms, p.end_ms) for p in (*bulk, *staying))
        known = np.hstack([self._findings.accepted, fixed])
        rate = partial(self._rule.rate_pct, known)
        free = np.flatnonzero(self._clear_of(fixed) & (self._probability > 0))
        wanted = self.estimate().cap_rate_pct
        marks = marks_for(wanted, free, self._probability, self._edges, rate)
        if abs(rate(marks) - wanted) > _FURTHEST_PCT and not fixed.size:
            marks = self._draw(int(np.abs(self._drawn_rates - wanted).argmin()))
        return self._as_phases(marks)

    def near_misses(self, marked: Iterable[Phase]) -> list[Phase]:
        """The open places that may well hold a phase, and lie clear of the `marked` ones."""
        clear = self._clear_of(columns((p.onset_ms, p.end_ms) for p in marked if p.is_live))
        chosen = np.flatnonzero(clear & (self._probability >= _NEAR_MISS))
        return self._as_phases(Marks.of(chosen, *(edge[chosen] for edge in self._edges)))

    def assess(self, spans: Iterable[Span]) -> list[Assessment]:
        """Each stretch is judged by the open places whose outlines it touches."""
        starts, ends = columns(spans)
        outlines, p = self._openings.outlines, self._probability
        first = outlines.ends.searchsorted(starts, "right")
        stop = outlines.starts.searchsorted(ends)
        terms = [np.log1p(-np.minimum(p, 0.999)), self._worth]
        running = np.cumsum(np.pad(terms, ((0, 0), (1, 0))), axis=1)
        none, worth = running[:, np.maximum(stop, first)] - running[:, first]
        table = np.stack([-np.expm1(none), worth], axis=1)
        return [Assessment(*row) for row in table.tolist()]

    @cached_property
    def _probability(self) -> Series:
        return self._chances.probability[self._openings.place] * self._openings.share

    @cached_property
    def _edges(self) -> tuple[Times, Times]:
        return self._openings.edges(
            shifts(self._edge_model.weights, self._guide.features)[:, self._openings.place]
        )

    @cached_property
    def _stakes_s(self) -> Series:
        known, (onsets, ends) = self._findings.accepted, self._edges
        stakes = stakes_s(
            np.append(onsets, known[0]),
            np.append(ends, known[1]),
            np.append(self._probability, np.ones(len(known[0]))),
            self._rule.time,
            self._rule.rules,
        )
        return stakes[: len(onsets)]

    @cached_property
    def _worth(self) -> Series:
        """An answer moves the estimate by its own stake, and by what it teaches of the others."""
        doubt = self._probability * (1 - self._probability)
        features = self._chances.features[self._openings.place]
        taught = features @ (self._chances.covariance @ ((doubt * self._stakes_s) @ features))
        return doubt * (self._stakes_s + taught) ** 2

    @cached_property
    def _drawn_rates(self) -> Series:
        rate = partial(self._rule.rate_pct, self._findings.accepted)
        return np.array([rate(self._draw(number)) for number in range(DRAWS)])

    @cached_property
    def _subtype_weights(self) -> list[float]:
        accepted = (p for p in self._phases if p.is_accepted_by_eye)
        return list(self._guide.subtype_features.fitted_to(sorted(accepted)))

    def _draw(self, number: int) -> Marks:
        return draw_night(number, self._openings, self._chances, self._edge_model)

    def _clear_of(self, phases: Times) -> Mask:
        taken = IntervalSet.joining(phases[0] - MIN_PHASE_MS, phases[1] + MIN_PHASE_MS)
        return taken.within_ms(*self._edges) == 0

    def _as_phases(self, marks: Marks) -> list[Phase]:
        edges = np.stack([marks.onsets, marks.ends])
        subtypes = self._guide.subtype_features.subtypes(edges, self._subtype_weights)
        chances = np.round(self._probability[marks.opening], 3).tolist()
        rows = zip(marks.onsets.tolist(), marks.ends.tolist(), subtypes, chances, strict=True)
        return [Phase(onset, end, subtype, Status.PROPOSED, p) for onset, end, subtype, p in rows]


# -- Choosing which open places to mark, so that the marked phases give the estimated CAP rate.

#: The search stops this near to the estimate, in points of CAP rate.
_NEAR_ENOUGH = 0.25
#: How many places on either side of the cut are tried one by one.
_TRIED = 40


def marks_for(
    wanted_pct: float,
    free: Index,
    probability: Series,
    edges: tuple[Times, Times],
    rate: Callable[[Marks], float],
) -> Marks:
    """The likeliest of the `free` openings, down to the cut that gives the wanted rate.

    Where several cuts do, it is the one nearest to even odds. On a short night one phase is worth
    many points, so single places near the cut may be swapped.
    """
    ranked, (onsets, ends) = free[np.argsort(-probability[free], kind="stable")], edges

    def marks(chosen: set[int]) -> Marks:
        openings = np.sort(ranked[list(chosen)])
        return Marks.of(openings, onsets[openings], ends[openings])

    def miss(chosen: set[int]) -> float:
        return rate(marks(chosen)) - wanted_pct

    def first_cut(missing_by: float) -> int:
        return bisect_left(range(len(ranked) + 1), missing_by, key=lambda n: miss(set(range(n))))

    fewest, most = first_cut(-_NEAR_ENOUGH), first_cut(_NEAR_ENOUGH) - 1
    even_odds = int(np.count_nonzero(probability[free] >= 0.5))
    if fewest <= most:
        cut = min(max(even_odds, fewest), most)
    else:
        cut = min(max(most, 0), min(fewest, len(ranked)), key=lambda n: abs(miss(set(range(n)))))
    chosen = set(range(cut))
    missed_by = abs(miss(chosen))
    near_cut = range(max(cut - _TRIED, 0), min(cut + _TRIED, len(ranked)))
    for rank in sorted(near_cut, key=lambda rank: abs(rank - cut)):
        if missed_by <= _NEAR_ENOUGH:
            break
        if (tried := abs(miss(chosen ^ {rank}))) < missed_by:
            chosen, missed_by = chosen ^ {rank}, tried
    return marks(chosen)
