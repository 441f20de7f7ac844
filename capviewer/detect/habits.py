"""A reviewer's habits as a few numbers, and the detection that follows them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from capviewer.detect.default import DETECTION_LEVEL, LENGTH_LEVEL
from capviewer.detect.interface import Trace, Tuning
from capviewer.detect.score_detection import ScoreDetection
from capviewer.errors import InputError
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Subtype
from capviewer.signals.series import Run, Series, mask_of, moving_max, smoothed

METHOD = "learnt"
#: Goes up whenever the features below, or the rhythms under them, change their meaning.
VERSION = 1
#: No edge is moved further than this.
MOST_SHIFT_S = 6

_LAGS_S = (-4, -2, 0, 2, 4)
#: The default score and a constant come first; with these weights the score is the default's.
DEFAULT_SECOND_WEIGHTS = (1.0, 0.0) + (0.0,) * (3 * len(_LAGS_S) + 7)
#: The log-odds of the fast share come first; with the cuts, this is the rule of 20 and 50 %.
DEFAULT_SUBTYPE_WEIGHTS = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
DEFAULT_SUBTYPE_CUTS = (math.log(0.2 / 0.8), 0.0)


@dataclass(frozen=True)
class Habits:
    """The defaults are the default detector's."""

    #: What makes a second look like an A-phase: one weight for each of `second_features`.
    second_weights: tuple[float, ...] = DEFAULT_SECOND_WEIGHTS
    #: Strictness: the detection and the length threshold.
    level: float = DETECTION_LEVEL
    length_level: float = LENGTH_LEVEL
    #: Edges: how much sooner phases start, and how much later they end, than the score says.
    earlier_s: int = 0
    later_s: int = 0
    #: Subtypes: one weight for each of `subtype_features`, and where A2 and A3 begin.
    subtype_weights: tuple[float, ...] = DEFAULT_SUBTYPE_WEIGHTS
    subtype_cuts: tuple[float, ...] = DEFAULT_SUBTYPE_CUTS

    def to_json(self) -> dict[str, Any]:
        numbers = {name: np.asarray(value).tolist() for name, value in asdict(self).items()}
        return {"version": VERSION, **numbers}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Habits":
        if not np.array_equal(stored.get("version", 0), VERSION):
            raise InputError("what was learnt comes from another version of capviewer: learn again")
        values: dict[str, Any] = {}
        for name, default in asdict(cls()).items():
            value = np.asarray(stored.get(name))
            is_numeric = value.dtype.kind in "iuf" and (np.abs(value) < 1e6).all()
            if not is_numeric or value.shape != np.shape(default):
                raise InputError(f"what was learnt is damaged ({name}): learn again")
            values[name] = type(default)(value.tolist())
        return cls(**values)


@dataclass(frozen=True, eq=False)
class LearntDetection(ScoreDetection):
    habits: Habits = field(default_factory=Habits)

    @classmethod
    def of(cls, default: ScoreDetection, habits: Habits) -> "LearntDetection":
        values = np.zeros(default.source.seconds, dtype=np.float32)
        for weight, column in zip(habits.second_weights, second_features(default), strict=True):
            values += weight * column
        values[default.source.bad] = np.nan
        score = Trace(
            "Learnt score", values, "How much each second is like this reviewer's phases."
        )
        return cls(
            default.source, METHOD, score, default.traces, habits.level, default.spread,
            habits.length_level, habits=habits,
        )  # fmt: skip

    def runs(self, tuning: Tuning) -> list[Run]:
        earlier, later = self.habits.earlier_s, self.habits.later_s
        moved = ((start - earlier, stop + later) for start, stop in super().runs(tuning))
        return self.post_processed(mask_of(moved, self.source.seconds))

    def subtype_of(self, onset_ms: int, end_ms: int) -> Subtype:
        fastness = np.dot(self.habits.subtype_weights, subtype_features(self, onset_ms, end_ms))
        return list(Subtype)[sum(bool(fastness > cut) for cut in self.habits.subtype_cuts)]


def second_features(default: ScoreDetection) -> list[Series]:
    """Columns, one value a second. None depends on the night's amplitude."""
    source = default.source
    score, slow, fast = (
        _tamed(values)
        for values in (default.score.values, source.rhythms.slow, source.rhythms.fast)
    )
    return [
        score,
        np.ones(source.seconds, dtype=np.float32),
        *(_lagged(values, lag) for values in (slow, fast) for lag in _LAGS_S),
        *(_lagged(score, lag) for lag in _LAGS_S if lag),
        moving_max(score, 4),
        *(smoothed(_tamed(rise), (1, 2, 1)) for rise in source.rhythms.rise.values()),
        source.stage_values({Stage.N1: 1}),
        source.stage_values({Stage.N3: 1, Stage.N4: 1}),
    ]


def subtype_features(detection: ScoreDetection, onset_ms: int, end_ms: int) -> list[float]:
    share = min(max(detection.fast_share(onset_ms, end_ms), 0.01), 0.99)
    seconds = detection.seconds_in(onset_ms, end_ms)
    rhythms = detection.source.rhythms
    series = rhythms.slow, rhythms.fast, rhythms.rise["alpha"], rhythms.rise["delta"]
    means = [
        float(np.nansum(values[seconds])) / (seconds.stop - seconds.start) for values in series
    ]
    length = math.log(max(end_ms - onset_ms, 1000) / 8000)
    return [math.log(share / (1 - share)), length, *(mean - 1 for mean in means)]


def _tamed(values: Series) -> Series:
    """One huge burst must not outvote a night of ordinary ones."""
    return np.clip(np.nan_to_num(values), -3, 5)


def _lagged(values: Series, lag: int) -> Series:
    return np.pad(values, abs(lag))[abs(lag) + lag :][: len(values)]
