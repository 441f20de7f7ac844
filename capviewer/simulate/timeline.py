"""The stages and A-phases of a simulated night: drawn at random, or taken from a scoring."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np

from capviewer.errors import InputError
from capviewer.scoring.hypnogram import NREM_STAGES, Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Phase, Subtype, live
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import joined
from capviewer.simulate.subject import Subject

EPOCH_MS = 30_000
_LIGHTS_OFF = datetime(2000, 1, 1, 23, 0)
_CYCLE_EPOCHS = 190
_CYCLES_A_NIGHT = 5
#: A1, A2 and A3 per hour of each stage in the expert scorings of the CAP Sleep Database.
_PER_HOUR = {
    Stage.N1: (3, 3, 60),
    Stage.N2: (32, 23, 32),
    Stage.N3: (65, 19, 9),
    Stage.N4: (84, 7, 4),
    Stage.MT: (0, 0, 60),
}
#: The median in seconds and the log-normal spread that give those scorings' durations.
_DURATION = {Subtype.A1: (5.2, 0.45), Subtype.A2: (6.9, 0.52), Subtype.A3: (11.3, 0.6)}


def drawn_timeline(rng: np.random.Generator, subject: Subject, duration_s: int) -> Scoring:
    count = math.ceil(duration_s * 1000 / EPOCH_MS)
    stages: list[Stage] = []
    for stage, epochs in _stage_runs(rng, count):
        stages += [stage] * epochs
        if len(stages) >= count:
            break
    whole = Hypnogram.from_epochs(stages)
    hypnogram = Hypnogram.from_spans(whole.between(0, duration_s * 1000))
    return Scoring(tuple(_drawn_phases(rng, subject, hypnogram)), hypnogram, start=_LIGHTS_OFF)


def borrowed_timeline(
    rng: np.random.Generator, subject: Subject, duration_s: int, like: Scoring
) -> Scoring:
    """This scoring, cut to the duration or followed by wake. Bare stages get drawn phases."""
    end_ms = duration_s * 1000
    stages = _stages_of(like)
    spans = [*stages.between(0, end_ms), StageSpan(scored_s(like) * 1000, end_ms, Stage.W)]
    hypnogram = Hypnogram.from_spans(spans, stages.epoch_ms)
    phases = [
        Phase(phase.onset_ms, min(phase.end_ms, end_ms), phase.subtype)
        for phase in live(like.phases)
        if 0 <= phase.onset_ms < end_ms
    ]
    if not like.phases:
        phases = list(_drawn_phases(rng, subject, hypnogram))
    timeline = Scoring(tuple(phases), hypnogram, start=like.start, date_known=like.date_known)
    # The scoring's own clock lets it be laid beside the simulated night as a reference.
    return timeline if like.start else replace(timeline, start=_LIGHTS_OFF, date_known=False)


def scored_s(scoring: Scoring) -> int:
    """The whole seconds that hold all of a scoring's stages and phases."""
    ends = [_stages_of(scoring).end_ms, *(phase.end_ms for phase in live(scoring.phases))]
    return math.ceil(max(ends) / 1000)


def _stages_of(scoring: Scoring) -> Hypnogram:
    if scoring.hypnogram is None or scoring.hypnogram.end_ms <= 0:
        raise InputError(
            f"{scoring.name or 'the scoring'}: it has no sleep stages to simulate a night from"
        )
    return scoring.hypnogram


def _stage_runs(rng: np.random.Generator, count: int) -> Iterator[tuple[Stage, int]]:
    """Sleep cycles without end, in which deep sleep gives way to REM towards each morning."""
    # A short night gets a short cycle, so that it still passes through the stages.
    length = min(_CYCLE_EPOCHS, max(count, 20))
    if count >= 10:
        yield Stage.W, min(count // 40 + 1, int(rng.integers(8, 25)))
        yield Stage.N1, min(count // 40 + 1, int(rng.integers(4, 10)))
    cycle = 0
    while True:
        late = cycle % _CYCLES_A_NIGHT / (_CYCLES_A_NIGHT - 1)
        shares = (
            (Stage.N2, 0.22 + 0.12 * late),
            (Stage.N3, 0.36 * (1 - late) ** 1.5),
            (Stage.N2, 0.16 + 0.1 * late),
            (Stage.R, 0.12 + 0.17 * late),
        )
        for stage, share in shares:
            yield from _interrupted(rng, stage, round(length * share * rng.uniform(0.8, 1.2)))
        yield Stage.W, int(rng.integers(1, 3 + length // 30))
        yield Stage.N1, int(rng.integers(1, 3 + length // 40))
        cycle += 1


def _interrupted(
    rng: np.random.Generator, stage: Stage, epochs: int
) -> Iterator[tuple[Stage, int]]:
    """A run of one stage, now and then broken by lighter sleep."""
    while epochs > 0:
        run = min(epochs, 12 + int(rng.exponential(25)))
        yield stage, run
        epochs -= run
        if epochs > 0 and stage is Stage.N3:
            yield Stage.N2, int(rng.integers(1, 5))
        elif epochs > 0:
            yield Stage.W, int(rng.integers(0, 3))
            yield Stage.N1, int(rng.integers(1, 4))


def _drawn_phases(
    rng: np.random.Generator, subject: Subject, hypnogram: Hypnogram
) -> Iterator[Phase]:
    """Runs of A-phases with stable sleep between them, in whole seconds as experts score."""
    nrem = joined((s.onset_ms, s.end_ms) for s in hypnogram.spans if s.stage in NREM_STAGES)
    for start_ms, end_ms in nrem:
        onset_ms = start_ms + 1000 * int(rng.integers(5, 30))
        while onset_ms + 2000 <= end_ms:
            stage = hypnogram.stage_at(onset_ms)
            rates = np.array(_PER_HOUR[stage])
            subtype = tuple(Subtype)[rng.choice(len(rates), p=rates / rates.sum())]
            stop_ms = min(onset_ms + _drawn_ms(rng, *_DURATION[subtype]), end_ms)
            yield Phase(onset_ms, stop_ms, subtype)
            if rng.random() < subject.instability:
                onset_ms = stop_ms + _drawn_ms(rng, 22 if stage is Stage.N1 else 16.5, 0.62)
            else:
                onset_ms = stop_ms + 1000 * (61 + int(rng.exponential(70)))


def _drawn_ms(rng: np.random.Generator, median_s: float, spread: float) -> int:
    return 1000 * min(max(round(median_s * rng.lognormal(0, spread)), 2), 59)
