"""What the model concludes from a review: the next question, the figures and the proposals.

Nothing is kept between answers, so undo and reopening need no code of their own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from capviewer.detect.adaptation.candidates import LONGEST_QUESTION_MS, survey
from capviewer.detect.adaptation.checks import (
    Check,
    answer_to_repeat,
    check_due,
    clearness,
    plainness,
)
from capviewer.detect.adaptation.draws import (
    DRAWS,
    DrawnNights,
    draw_nights,
    in_nights,
    marks_for,
    spaced,
    together,
)
from capviewer.detect.adaptation.figures import CAP_RATE, NIGHT_MS, RateRule, bounds_of
from capviewer.detect.adaptation.observations import (
    UnreviewedCandidates,
    find_openings,
    findings_of,
    looks_at,
    overlooked,
)
from capviewer.detect.adaptation.questions import best_stretch, stakes_s, worth_of_looks
from capviewer.detect.adaptation.regressions import Chances, SubtypeFeatures
from capviewer.detect.adaptation.reliability import Answer, attention_in
from capviewer.detect.adaptation.slips import Slips, after_looks, fit_with_slips, likely_slips
from capviewer.detect.adaptation.style import NightFeatures, Style
from capviewer.detect.default.detector import detect_default
from capviewer.detect.inputs import DetectorInput
from capviewer.errors import InputError
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import SLEEP_DEPTHS, STAGES, Hypnogram
from capviewer.scoring.phases import MIN_PHASE_MS, Phase, Status
from capviewer.scoring.record import Bounds, Estimate
from capviewer.scoring.rules import SUBTYPES, PhaseArrays, Rules
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event, Lights
from capviewer.scoring.spans import Index, IntervalSet, Span, Timeline, Times, columns
from capviewer.signals.series import Mask, Series

#: Marks that miss the estimate by more points than this give way to a drawn night that meets it.
_FURTHEST_PCT = 1.5
#: As the CAP rate's standard deviation falls between these, the other figures begin to count.
_WIDE_PCT, _NARROW_PCT = 4.0, 2.5
#: Then an error of 1 an hour in a subtype's index, and of 1 point in a stage's rate, count as
#: much as an error of so many points in the CAP rate. A short stage's counts for less, by the root
#: of its share of NREM, or it would take most of the questions.
_INDEX_PCT, _STAGE_PCT = 0.4, 0.3


class Question(NamedTuple):
    """A stretch in which the reviewer is to mark every A-phase."""

    onset_ms: int
    end_ms: int
    #: The outline of its likeliest candidate. Plain EEG gets one too, so it gives nothing away.
    candidate: Phase
    #: If it was asked before, what was decided then. The new answer takes its place.
    hidden: tuple[Phase, ...] = ()

    @property
    def span(self) -> Span:
        return self.onset_ms, self.end_ms


class Assessment(NamedTuple):
    """What the model expects of a stretch."""

    #: That it holds an A-phase which the reviewer has not yet accepted.
    probability: float
    #: How much a look at it would take from the variance of the CAP time, in s².
    worth: float


def require_stages(hypnogram: Hypnogram | None) -> Hypnogram:
    if hypnogram is None:
        raise InputError(
            "This night has no sleep stages. A guided review needs them to estimate the CAP rate."
        )
    return hypnogram


class NightModel:
    """A night's candidates and their features, which stay the same under one hypnogram."""

    def __init__(self, source: DetectorInput, progress: Progress = silent) -> None:
        self._hypnogram = require_stages(source.hypnogram)
        self.source = source
        self.detection = detect_default(source, progress)
        self.places, self.features = survey(self.detection)
        self.tables = NightFeatures(self.places, self.features, SubtypeFeatures(source))
        self._time_for = lru_cache(maxsize=1)(self._scorable_time)

    def posterior(
        self,
        phases: Iterable[Phase] = (),
        answers: Iterable[Answer] = (),
        seen: Iterable[Span] = (),
        unscorable: Iterable[Event] = (),
        rules: Rules = Rules.PARMA,
        window: Lights | None = None,
    ) -> "Posterior":
        """The model, fitted to a review with these `answers`, in their order.

        In answered and `seen` stretches, whatever was not accepted by eye was called background.
        Proposals count for nothing, and nor do phases accepted in bulk.
        """
        window = window or Lights()
        rule = RateRule(self._time_for(tuple(unscorable), window), rules, window)
        return Posterior(self, list(phases), list(answers), list(seen), rule)

    def expected_in(self, spans: Iterable[Span]) -> Series:
        """The phases to expect in each stretch: a row of the detector's, and one of added ones."""
        first, stop = self.places.middles.searchsorted(columns(spans))
        each = [-np.log1p(-self.tables.usual), self.tables.added]
        running = np.cumsum(np.pad(each, ((0, 0), (1, 0))), axis=1)
        return np.asarray(running[:, stop] - running[:, first])

    def _scorable_time(self, unscorable: tuple[Event, ...], window: Lights) -> ScorableTime:
        return ScorableTime(window.cut(self._hypnogram), unscorable)


class Posterior:
    """The model of one night, fitted to one review. Only `estimate` and `proposals` are slow."""

    def __init__(
        self,
        night: NightModel,
        phases: Sequence[Phase],
        answers: Sequence[Answer],
        seen: Sequence[Span],
        rule: RateRule,
    ) -> None:
        self._night, self._phases, self._rule = night, phases, rule
        last = {answer.span: answer for answer in answers}
        self._asked = list(last)
        found = self._found = findings_of(night.places, phases, self._asked, seen)
        self._scorable = IntervalSet.of(rule.time.nrem_spans)
        self._openings = find_openings(night.places, found, self._scorable - found.settled)
        self.attention = attention_in(answers, night.expected_in(a.span for a in answers))
        self._unheeded = overlooked(night.places, night.features, found, self.attention)
        self._looks = looks_at(night.places, found, self.attention, self._unheeded)
        self._slips = likely_slips(*self.attention.careful_repeats)
        self._estimate: Estimate | None = None
        #: Each phase that was given is an answer, and so is each question that got none.
        self.answers = found.answers
        self.answers += sum(len(a.found) or 1 for a in answers if a is not last[a.span])

    def next_question(
        self, skipped: Iterable[Span] = (), longest_ms: int = LONGEST_QUESTION_MS
    ) -> Question | None:
        """The question to ask, or None once all scorable NREM is settled.

        The `skipped` stretches come last. Only a single candidate is longer than `longest_ms`.
        """
        openings, put_off = self._openings, IntervalSet.of(skipped)
        longest_ms = min(longest_ms, LONGEST_QUESTION_MS)
        if not len(openings):
            return None
        check = check_due(self.attention)
        if check in (Check.REPEAT_YES, Check.REPEAT_NO) and (
            repeated := self._repeat(check, put_off, longest_ms)
        ):
            return repeated
        extents, tables, place = openings.extents, self._night.tables, openings.place
        if check is Check.PLAIN:
            worth = plainness(extents.lengths_s, tables.usual[place] + tables.added[place])
        elif check is Check.CLEAR:
            worth = clearness(extents.lengths_s, tables.usual[place] * openings.share)
        else:
            worth = self._question_worth
        avoided = put_off.within_ms(extents.starts, extents.ends) > 0
        longest_ms = longest_ms if self._unheeded is None else 0
        chosen = best_stretch(extents, self._probability, worth, avoided, longest_ms)
        span = int(extents.starts[chosen][0]), int(extents.ends[chosen][-1])
        return Question(*span, self._outline(openings, chosen))

    def estimate(self, progress: Progress = silent) -> Estimate:
        """Each figure's median over the nights that fit the answers, and its 90 % interval."""
        if self._estimate is None:
            in_turn = sorted(Rules, key=lambda rules: rules is not self._rule.rules)
            own, *others = (self._estimate_under(rules, progress) for rules in in_turn)
            reliability = self.attention.reliability
            self._estimate = own._replace(reliability=reliability, others=tuple(others))
        return self._estimate

    def proposals(self, staying: Iterable[Phase] = ()) -> list[Phase]:
        """Marks for the rest of the night.

        With the accepted phases, and the old proposals that are `staying`, they give the estimate.
        """
        bulk = (p for p in self._phases if p.in_bulk and p.is_live)
        fixed = PhaseArrays.of([*bulk, *staying])
        known = together(self._found.accepted, fixed)

        def rate(chosen: Index) -> float:
            _, onsets, ends = spaced(*(edge[chosen] for edge in self._edges))
            return self._rule.rate_pct(np.append(known.onsets, onsets), np.append(known.ends, ends))

        free = np.flatnonzero(self._clear_of(fixed) & (self._probability > 0))
        wanted = self.estimate().cap_rate_pct
        chosen = marks_for(wanted, free, self._probability, rate)
        if abs(rate(chosen) - wanted) <= _FURTHEST_PCT or len(fixed.onsets):
            return self._as_phases(chosen, *(edge[chosen] for edge in self._edges))
        drawn = self._nights.unreviewed
        kept, onsets, ends = spaced(drawn.onsets, drawn.ends)
        nights = together(PhaseArrays(onsets, ends, drawn.subtypes[kept]), in_nights(known))
        own = (
            onsets // NIGHT_MS
            == np.abs(self._rule.figures(nights, DRAWS)[CAP_RATE] - wanted).argmin()
        )
        opening = self._nights.opening[kept[own]]
        return self._as_phases(opening, onsets[own] % NIGHT_MS, ends[own] % NIGHT_MS)

    def assess(self, spans: Iterable[Span]) -> list[Assessment]:
        """Judge each stretch by the open candidates whose outlines it touches."""
        starts, ends = columns(spans)
        outlines, p = self._openings.outlines, self._probability
        first = outlines.ends.searchsorted(starts, "right")
        stop = outlines.starts.searchsorted(ends)
        worth, _ = self._worth_for(self._chances, p * (1 - p), self._stakes_s[None])
        terms = [np.log1p(-np.minimum(p, 0.999)), worth]
        running = np.cumsum(np.pad(terms, ((0, 0), (1, 0))), axis=1)
        none, worth = running[:, np.maximum(stop, first)] - running[:, first]
        table = np.stack([-np.expm1(none), worth], axis=1)
        return [Assessment(*row) for row in table.tolist()]

    @cached_property
    def _mean_slips(self) -> Slips:
        return Slips(*np.average(list(self._slips), axis=0, weights=list(self._slips.values())))

    @cached_property
    def _chances(self) -> Chances:
        tables = self._night.tables
        return fit_with_slips(tables.holding, tables.prior, self._looks, self._mean_slips)

    @cached_property
    def _style(self) -> Style:
        """Fitted to the accepted phases, each as far as it is believed."""
        believed, looks = np.ones(len(self._night.places)), self._looks
        chance = self._chances.probability[looks.candidate]
        held = after_looks(chance, *looks.likelihoods(self._mean_slips))
        believed[looks.candidate] = held * np.minimum(looks.yes, 1)
        return Style(self._night.tables, self._found, believed[self._found.holds_phase])

    @cached_property
    def _probability(self) -> Series:
        return self._chances.probability[self._openings.place] * self._openings.share

    @cached_property
    def _edges(self) -> tuple[Times, Times]:
        return self._openings.edges(self._style.usual_shifts(self._openings.place))

    @cached_property
    def _stakes_s(self) -> Series:
        known, (onsets, ends) = self._found.accepted, self._edges
        stakes = stakes_s(
            np.append(onsets, known.onsets),
            np.append(ends, known.ends),
            np.append(self._probability, np.ones(len(known.onsets))),
            self._rule.time,
            self._rule.rules,
        )
        return stakes[: len(onsets)]

    @cached_property
    def _question_worth(self) -> Series:
        """Each opening's worth to the CAP rate, and once that is narrow to the other figures."""
        p, time, place = self._probability, self._rule.time, self._openings.place
        worth, variance = self._worth_for(self._chances, p * (1 - p), self._stakes_s[None])
        spread_pct = 1e5 * np.sqrt(variance) / time.nrem_ms
        if spread_pct >= _WIDE_PCT:
            return worth
        # One phase more raises an index as much as 36 s more of CAP raise the rate.
        phase_s = 36 * _INDEX_PCT
        stakes = list(phase_s * self._style.subtype_shares[:, place])
        codes = time.stages.codes_at(self._night.places.middles[place])
        for stage in SLEEP_DEPTHS:
            if stage_ms := self._rule.stage_ms((stage,)):
                own = self._stakes_s * (codes == STAGES.index(stage))
                stakes.append(_STAGE_PCT * own * np.sqrt(time.nrem_ms / stage_ms))
        more, _ = self._worth_for(self._chances, p * (1 - p), np.array(stakes))
        for split in self._style.splits:  # another subtype moves two indices
            past = split.probability[place]
            more += self._worth_for(split, p * past * (1 - past), np.full((2, len(p)), phase_s))[0]
            p = p * past
        return worth + more * min((_WIDE_PCT - spread_pct) / (_WIDE_PCT - _NARROW_PCT), 1)

    def _worth_for(self, fit: Chances, doubt: Series, stakes: Series) -> tuple[Series, float]:
        return worth_of_looks(fit.features[self._openings.place], fit.covariance, doubt, stakes)

    def _repeat(self, check: Check, skipped: IntervalSet, longest_ms: int) -> Question | None:
        """An earlier question whose phases can be replaced without touching another's."""
        decided = Timeline(p for p in self._phases if p.is_decided_by_eye)
        askable = self._scorable - skipped

        def may_repeat(answer: Answer) -> bool:
            start, end = answer.span
            own = decided.between(start, end)
            return (
                askable.within_ms(*columns([answer.span]))[0] == end - start <= longest_ms
                and any(p.is_live for p in own) == bool(answer.found)
                and not any(p.comment or p.flagged for p in own)
                and not any(p.overlap_ms(*s) for p in own for s in self._asked if s != answer.span)
            )

        if (answer := answer_to_repeat(self.attention, check, may_repeat)) is None:
            return None
        places, hidden = self._night.places, decided.between(*answer.span)
        before = findings_of(places, set(decided).difference(hidden), (), ())
        openings = find_openings(places, before, IntervalSet.of([answer.span]))
        if not len(openings):
            return None
        return Question(*answer.span, self._outline(openings, slice(0, None)), tuple(hidden))

    def _outline(self, openings: UnreviewedCandidates, among: slice) -> Phase:
        usual = self._night.tables.usual[openings.place[among]]
        likeliest = among.start + int((usual * openings.share[among]).argmax())
        onset, end = (
            int(openings.outlines.starts[likeliest]),
            int(openings.outlines.ends[likeliest]),
        )
        return Phase(onset, end, self._night.detection.subtype_of(onset, end), Status.PROPOSED)

    @cached_property
    def _nights(self) -> DrawnNights:
        found = self._found
        asked = self._scorable.cut_by(IntervalSet.of(self._asked))[0]
        empty = asked - IntervalSet.joining(found.accepted.onsets, found.accepted.ends)
        answered = find_openings(self._night.places, found, empty)
        nights = draw_nights(self._openings, answered, self._looks, self._slips, self._style)
        repeated, agreed, warning = self.attention.reliability
        if not (len(self._openings) or warning or agreed < repeated):
            # This is a complete review by someone who never contradicted themselves.
            return nights._replace(reviewed=in_nights(found.accepted))
        return nights

    def _estimate_under(self, rules: Rules, progress: Progress = silent) -> Estimate:
        # Each report lets a worker stop, as it must when the next answer comes quickly.
        progress(0.0, "")
        phases = together(self._nights.unreviewed, self._nights.reviewed)
        progress(0.5, "")
        open_ms = 1000 * float(self._openings.extents.lengths_s.sum())
        open_share = open_ms / max(self._rule.time.nrem_ms, 1)
        drawn = replace(self._rule, rules=rules).figures(phases, DRAWS)
        figures = {name: bounds_of(name, values, open_share) for name, values in drawn.items()}
        rate, questions = figures[CAP_RATE] or Bounds(0.0, 0.0, 0.0), len(self.attention.answers)
        return Estimate(*rate, self.answers, rules.value, figures, questions=questions)

    def _clear_of(self, phases: PhaseArrays) -> Mask:
        taken = IntervalSet.joining(phases.onsets - MIN_PHASE_MS, phases.ends + MIN_PHASE_MS)
        return taken.within_ms(*self._edges) == 0

    def _as_phases(self, opening: Index, onsets: Times, ends: Times) -> list[Phase]:
        kept, onsets, ends = spaced(onsets, ends)
        subtypes = self._style.subtype_shares[:, self._openings.place[opening[kept]]].argmax(axis=0)
        chances = np.round(self._probability[opening[kept]], 3).tolist()
        rows = zip(onsets.tolist(), ends.tolist(), subtypes.tolist(), chances, strict=True)
        return [Phase(onset, end, SUBTYPES[i], Status.PROPOSED, p) for onset, end, i, p in rows]
