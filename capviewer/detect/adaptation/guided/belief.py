"""All that the model believes of one night, given a review. Nothing is kept between answers."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from capviewer.detect.adaptation.guided.attention import chances_if_hurried
from capviewer.detect.adaptation.guided.chances import fit_chances
from capviewer.detect.adaptation.guided.draws import DRAWS, Marks, RateRule, draw_night
from capviewer.detect.adaptation.guided.edges import EdgeModel, shifts
from capviewer.detect.adaptation.guided.features import survey, usual_chances
from capviewer.detect.adaptation.guided.findings import findings_of
from capviewer.detect.adaptation.guided.marking import marks_for
from capviewer.detect.adaptation.guided.openings import find_openings
from capviewer.detect.adaptation.guided.places import LONGEST_QUESTION_MS
from capviewer.detect.adaptation.guided.questions import best_stretch
from capviewer.detect.adaptation.guided.stakes import stakes_s
from capviewer.detect.adaptation.subtype_model import SubtypeFeatures
from capviewer.detect.default import detect_default
from capviewer.detect.inputs import DetectorInput
from capviewer.errors import InputError
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import MIN_PHASE_MS, Phase, Status
from capviewer.scoring.rules import Rules
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Estimate, Event, Lights
from capviewer.scoring.spans import IntervalSet, Span, Times, columns
from capviewer.signals.series import Mask, Series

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


class Guide:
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
    ) -> "Belief":
        """In the `asked` and `seen` stretches, whatever was not accepted by eye is background.

        Proposals count for nothing, and nor do phases accepted in bulk.
        """
        window = window or Lights()
        time = self._time_for(tuple(unscorable), window)
        return Belief(self, list(phases), list(asked), list(seen), RateRule(time, rules, window))

    def _scorable_time(self, unscorable: tuple[Event, ...], window: Lights) -> ScorableTime:
        return ScorableTime(window.cut(self._hypnogram), unscorable)


class Belief:
    """Everything is computed when first asked for. Only `estimate` and `proposals` are slow."""

    def __init__(
        self,
        guide: Guide,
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
