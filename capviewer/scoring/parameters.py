"""The CAP parameters of a night."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from capviewer.scoring.event_rates import EventPlaces, EventRates
from capviewer.scoring.hypnogram import DEEP_STAGES, NREM_STAGES, SLEEP_DEPTHS, Hypnogram, Stage
from capviewer.scoring.intervals import Intervals, intervals_between
from capviewer.scoring.phases import Phase, Status, Subtype, live
from capviewer.scoring.ratios import HOUR_MS, ratio
from capviewer.scoring.record import Completion, Estimate, ScoringRecord
from capviewer.scoring.rules import PhaseArrays, Rules, Sequences, find_sequences
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import Event, Lights, Scoring
from capviewer.scoring.sleep_cycles import CYCLE_RULE, SleepCycle, sleep_cycles
from capviewer.scoring.spans import joined, without
from capviewer.scoring.subtype_parameters import SubtypeParameters, subtype_parameters

#: Mean CAP rate of healthy people by age (Parrino et al. 1998, ten people a group).
AGE_NORMS = {"10–19": 43.4, "20–39": 31.9, "40–59": 37.5, "60 and over": 55.3}


@dataclass(frozen=True)
class CycleTime:
    """Where a sleep cycle lies, and its scorable NREM."""

    start_s: float
    end_s: float
    complete: bool
    nrem_s: float


@dataclass(frozen=True)
class CapParameters:
    """A night's figures. None means undefined, as is every rate without a hypnogram."""

    rules: str
    phases: int
    #: How many of `phases` nobody has reviewed, and how many were accepted in bulk.
    unreviewed: int
    accepted_in_bulk: int
    #: The share of scorable NREM that a person went through.
    nrem_seen_pct: float | None
    #: What a guided review expects a full scoring to give. It is not `cap_rate_pct`.
    estimate: Estimate | None
    stages_automatic: bool
    #: The window of analysis, where there is one.
    lights_off_s: float | None
    lights_on_s: float | None
    #: Scorable NREM: what rates and indices are divided by.
    nrem_s: float | None
    #: The NREM that is left out of `nrem_s` and of CAP time.
    unscorable_s: float
    cap_time_s: float
    #: The part of `cap_time_s` that lies in wake, REM or unscored time, as `parma` allows.
    cap_outside_nrem_s: float | None
    cap_rate_pct: float | None
    cap_rate_by_stage_pct: dict[str, float | None]
    cap_rate_n3_n4_pct: float | None
    cap_rate_by_hour_pct: list[float | None]
    cap_rate_by_sleep_cycle_pct: list[float | None]
    sequences: int
    mean_sequence_s: float | None
    cycles: int
    mean_cycle_s: float | None
    cycles_per_sequence: float | None
    mean_b_s: float | None
    subtypes: dict[str, SubtypeParameters]
    a2_a3: SubtypeParameters
    time_in_bed_min: float | None
    total_sleep_min: float | None
    sleep_efficiency_pct: float | None
    stage_min: dict[str, float]
    n3_n4_min: float | None
    sleep_cycles: list[CycleTime]
    intervals: Intervals
    #: By kind, for the kinds that were scored; and the time of each place that they may start in.
    events: dict[str, EventRates]
    place_s: dict[str, float]
    state: Completion
    record: ScoringRecord

    @property
    def is_full_scoring(self) -> bool:
        """Whether a person decided every phase and went through all scorable NREM."""
        return self.state is Completion.COMPLETE

    @property
    def warnings(self) -> list[str]:
        """What may mislead in these figures. Show it wherever they are shown."""
        added = ratio(self.cap_outside_nrem_s or 0, self.nrem_s or 0, 100) or 0
        if added <= 1:
            return []
        return [
            f"Wake, REM or unscored time inside sequences adds {added:.1f} points to the CAP rate: "
            "the parma rules count it as CAP time, and the strict rules do not."
        ]

    def to_json(self) -> dict[str, Any]:
        scored = {f"{name.lower()}_scored": s.scored for name, s in self.subtypes.items()}
        figures = asdict(self)
        del figures["state"], figures["record"]
        return {
            **figures,
            **scored,
            "estimate": self.estimate and self.estimate.to_json(),
            "sleep_cycle_rule": CYCLE_RULE,
            "warnings": self.warnings,
            "state": self.state.value,
            "record": self.record.to_json(),
        }


def cap_rate_pct(
    sequences: Sequences, hypnogram: Hypnogram | None, unscorable: Iterable[Event] = ()
) -> float | None:
    return ScorableTime(hypnogram, unscorable).cap_rate_pct(sequences.starts_ms, sequences.ends_ms)


def cap_parameters(
    phases: Iterable[Phase],
    hypnogram: Hypnogram | None,
    rules: Rules = Rules.PARMA,
    unscorable: Iterable[Event] = (),
) -> CapParameters:
    """The figures of these phases under these stages, for callers that have no `Scoring`."""
    return parameters_for(Scoring(tuple(phases), hypnogram, unscorable=tuple(unscorable)), rules)


def parameters_for(scoring: Scoring, rules: Rules = Rules.PARMA) -> CapParameters:
    """All the figures, from the phases that are not rejected and lie in the window of analysis."""
    whole, scoring = scoring, scoring.in_window()
    hypnogram, counted = scoring.hypnogram, live(scoring.phases)
    scored = PhaseArrays.of(counted)
    found = find_sequences(scored, hypnogram, rules)
    used, opens_cycle = found.phases, found.in_sequence
    cycles = int(opens_cycle.sum())
    b_phases = np.maximum(used.onsets[1:] - used.ends[:-1], 0)[opens_cycle[:-1]]
    time = ScorableTime(hypnogram, scoring.unscorable)
    cap_ms = time.cap_time_ms(found.starts_ms, found.ends_ms)
    outside_ms = cap_ms - time.stage_time_ms(found.starts_ms, found.ends_ms)
    stages = hypnogram or Hypnogram(())
    minutes = {stage.value: ms / 60_000 for stage, ms in stages.stage_ms.items()}
    off, on = scoring.window or Lights()
    in_bed = (stages.end_ms if on is None else on) - (stages.start_ms if off is None else off)
    asleep = stages.nrem_ms + stages.stage_ms[Stage.R]
    hours = pairwise(range(stages.start_ms, stages.end_ms + HOUR_MS, HOUR_MS))
    night_cycles, places = sleep_cycles(stages), EventPlaces(found, time)
    seen_pct = time.seen_pct(scoring.known_seen)
    return CapParameters(
        rules=rules.value,
        phases=len(counted),
        unreviewed=sum(p.status is Status.PROPOSED for p in counted),
        accepted_in_bulk=sum(p.in_bulk for p in counted),
        nrem_seen_pct=seen_pct,
        estimate=scoring.estimate and scoring.estimate.under(rules),
        stages_automatic=stages.automatic,
        lights_off_s=None if off is None else off / 1000,
        lights_on_s=None if on is None else on / 1000,
        nrem_s=time.nrem_ms / 1000 if hypnogram else None,
        unscorable_s=time.unscorable_ms / 1000,
        cap_time_s=cap_ms / 1000,
        cap_outside_nrem_s=outside_ms / 1000 if hypnogram else None,
        cap_rate_pct=ratio(cap_ms, time.nrem_ms, 100),
        cap_rate_by_stage_pct={s.value: _rate_in_stages(found, time, s) for s in SLEEP_DEPTHS},
        cap_rate_n3_n4_pct=_rate_in_stages(found, time, *DEEP_STAGES),
        cap_rate_by_hour_pct=[_rate_between(found, time, *hour) for hour in hours],
        cap_rate_by_sleep_cycle_pct=[_rate_between(found, time, *c[:2]) for c in night_cycles],
        sequences=len(found),
        mean_sequence_s=ratio(found.cap_time_ms / 1000, len(found)),
        cycles=cycles,
        mean_cycle_s=ratio(found.cap_time_ms / 1000, cycles),
        cycles_per_sequence=ratio(cycles, len(found)),
        mean_b_s=ratio(b_phases.sum() / 1000, cycles),
        subtypes={s.value: subtype_parameters([s], scored, found, time) for s in Subtype},
        a2_a3=subtype_parameters([Subtype.A2, Subtype.A3], scored, found, time),
        time_in_bed_min=in_bed / 60_000 if stages.spans else None,
        total_sleep_min=asleep / 60_000 if hypnogram else None,
        sleep_efficiency_pct=ratio(asleep, in_bed, 100) if stages.spans else None,
        stage_min=minutes if hypnogram else {},
        n3_n4_min=sum(minutes[stage] for stage in DEEP_STAGES) if hypnogram else None,
        sleep_cycles=[_cycle_time(cycle, time) for cycle in night_cycles],
        intervals=intervals_between(used, time),
        events=places.rates(scoring.events) if hypnogram else {},
        place_s={place: ms / 1000 for place, ms in places.time_ms.items()} if hypnogram else {},
        state=_completion(whole, seen_pct),
        record=scoring.record,
    )


def completion_of(scoring: Scoring) -> Completion:
    """How far the scoring's review came, within its window of analysis."""
    time = ScorableTime(scoring.in_window().hypnogram, scoring.unscorable)
    return _completion(scoring, time.seen_pct(scoring.known_seen))


def _completion(scoring: Scoring, seen_pct: float | None) -> Completion:
    proposed, seen = sum(p.status is Status.PROPOSED for p in scoring.phases), scoring.known_seen
    if proposed or scoring.record.left_out:
        is_begun = proposed < len(scoring.phases)
    elif seen_pct == 100 or (seen_pct is None and _saw_all_the_eeg(scoring)):
        return Completion.COMPLETE
    else:
        is_begun = bool(scoring.phases or seen)
    if scoring.estimate:
        return Completion.GUIDED
    is_begun = is_begun or scoring.record.is_begun
    return Completion.IN_PROGRESS if is_begun else Completion.UNREVIEWED


def _saw_all_the_eeg(scoring: Scoring) -> bool:
    """Whether all scorable EEG was seen. That is asked where no stages say what is NREM."""
    seen, recorded = scoring.known_seen, scoring.record.recorded
    if seen is None or recorded is None:
        return seen is None
    unscorable = ((event.onset_ms, event.end_ms) for event in scoring.unscorable)
    return bool(seen) and not without([recorded], joined([*seen, *unscorable]))


def _rate_in_stages(found: Sequences, time: ScorableTime, *stages: Stage) -> float | None:
    cap_ms = time.stage_time_ms(found.starts_ms, found.ends_ms, stages)
    return ratio(cap_ms, sum(time.stages.stage_ms[stage] for stage in stages), 100)


def _rate_between(found: Sequences, time: ScorableTime, start_ms: int, end_ms: int) -> float | None:
    """The CAP rate of a stretch. Only CAP that lies in NREM is counted."""
    starts, ends = np.clip([found.starts_ms, found.ends_ms], start_ms, end_ms)
    return ratio(time.stage_time_ms(starts, ends), _nrem_between(time, start_ms, end_ms), 100)


def _nrem_between(time: ScorableTime, start_ms: int, end_ms: int) -> int:
    before, after = time.stages.time_until(np.array([start_ms, end_ms]), NREM_STAGES)
    return int(after - before)


def _cycle_time(cycle: SleepCycle, time: ScorableTime) -> CycleTime:
    nrem_ms = _nrem_between(time, cycle.start_ms, cycle.end_ms)
    return CycleTime(cycle.start_ms / 1000, cycle.end_ms / 1000, cycle.complete, nrem_ms / 1000)
