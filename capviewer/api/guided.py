"""The guided review, for scripts."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from capviewer.api.inputs import Inputs, RecordingLike, StagesLike, rules_of, warn
from capviewer.api.keywords import reading_keywords_of_class
from capviewer.errors import InputError
from capviewer.formats.mne_io import to_annotations
from capviewer.scoring.phases import MAX_PHASE_MS, Phase, Subtype
from capviewer.scoring.record import Bounds
from capviewer.workflow.guided_script import interview_for
from capviewer.workflow.night import open_night

if TYPE_CHECKING:
    from mne import Annotations

_FORM = 'an answer is a list of (onset_s, duration_s, "A1"), or [] for no phase'


@reading_keywords_of_class
class GuidedReview:
    """Estimate a night's CAP figures from the answers to a few questions about it.

    Most questions are the stretch whose answer narrows the estimates most. Now and then one is
    asked again, or has an all but certain answer, to check the reviewer. The review writes no
    file, and the same answers always give the same questions and figures. All times are seconds
    from the recording's first sample.

    Parameters
    ----------
    recording : path-like or mne.io.Raw
        The night's EEG.
    stages : path-like, mne.Annotations or sequence, optional
        Its sleep stages; a sequence has one label an epoch. By default they are looked
        for beside the recording and in it, or in the annotations of a Raw.
    channel : str, optional
        The derivation to analyse. By default C4-A1, else C3-A2, else the best EEG channel.
    rules : {"parma", "strict"}
        The rule set that the CAP rate follows.
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.
    **reading
        How to read the stages.

    Raises
    ------
    ValueError
        If the night has no stages, or no NREM sleep that can be scored.

    Examples
    --------
    Here a finished scoring stands in for the person who would look at the EEG:

    >>> scored = capviewer.read_scoring("night.truth.csv")
    >>> phases = [(a["onset"], a["duration"], a["description"][5:7]) for a in scored]
    >>> review = capviewer.GuidedReview("night.edf")
    >>> while review.answers < 30:
    ...     start, length = review.next_question()
    ...     review.answer([p for p in phases if p[0] < start + length and p[0] + p[1] > start])
    >>> estimate = review.estimate()
    >>> estimate["low_pct"] <= estimate["cap_rate_pct"] <= estimate["high_pct"]
    True
    """

    def __init__(
        self,
        recording: RecordingLike,
        stages: StagesLike = None,
        channel: str | None = None,
        *,
        rules: str = "parma",
        units: Mapping[str, str] | None = None,
        **reading: Any,
    ) -> None:
        inputs = Inputs(reading, recording, stages)
        given = inputs.given(recording, "recording")
        night = open_night(given, inputs.stages(stages), inputs.reading, units)
        self._interview, warnings = interview_for(night, channel, rules_of(rules))
        self._raw, self._duration_ms = inputs.raw, night.recording.duration_ms
        warn(warnings)

    @property
    def answers(self) -> int:
        """How many answers were given. A question that held several phases counts as several."""
        return self._interview.posterior.answers

    def next_question(self) -> tuple[float, float] | None:
        """The stretch to look at next. It stays the same until it is answered.

        Returns
        -------
        (onset_s, duration_s) or None
            A stretch of up to 30 s, or one candidate phase that is longer. None when nothing is
            left to ask.
        """
        question = self._interview.next_question()
        if question is None:
            return None
        return question.onset_ms / 1000, (question.end_ms - question.onset_ms) / 1000

    def answer(self, phases: Iterable[tuple[float, float, str]]) -> None:
        """Answer the open question.

        Parameters
        ----------
        phases : list of (onset_s, duration_s, subtype)
            Every A-phase that overlaps the question, whole, with the subtype "A1", "A2" or "A3".
            An empty list says that there is none. A phase that is given twice counts as one.
            The answer to a repeated question takes the place of the first.

        Raises
        ------
        ValueError
            If no question is open, or a phase is malformed or lies away from the question.
            The question then stays open.
        """
        self._interview.answer(_phases_of(phases, self._duration_ms))

    def estimate(self) -> dict[str, float]:
        """The CAP rate that a complete review by the same reviewer would give.

        Returns
        -------
        dict
            ``cap_rate_pct``, and its 90 % interval from ``low_pct`` to ``high_pct``. The interval
            covers the places not looked at and the reviewer's slips, but not the differences
            between scorers.
        """
        estimate = self._interview.posterior.estimate()
        return {key: getattr(estimate, key) for key in ("cap_rate_pct", "low_pct", "high_pct")}

    def estimates(self) -> dict[str, dict[str, float | None]]:
        """Every estimated figure, with its 90 % interval.

        Returns
        -------
        dict
            ``value``, ``low`` and ``high`` under each figure's column name in the study table,
            such as ``subtypes_A1_index``. All three are None where there is too little to say:
            for a stage of under 5 minutes, and for the share and duration of phases that the
            night does not have.
        """
        figures = self._interview.posterior.estimate().figures
        unknown = dict.fromkeys(Bounds._fields)
        return {name: each._asdict() if each else dict(unknown) for name, each in figures.items()}

    def reliability(self) -> dict[str, Any]:
        """How well the answers agree with themselves, and whether they follow the EEG.

        Returns
        -------
        dict
            ``repeated``, the number of questions that were asked a second time; ``agreed``, how
            many of those got a phase both times or neither; and ``warning``, a sentence if a run
            of answers does not follow the EEG, else None.
        """
        return self._interview.posterior.attention.reliability._asdict()

    def annotations(self) -> "Annotations":
        """The whole night's A-phases. Their CAP rate is within 2 points of the estimate.

        Returns
        -------
        mne.Annotations
            The answered phases as ``MCAP-A1`` and so on, those proposed for the rest of the
            night as ``MCAP-A1 auto``, and any stretches that cannot be scored.
        """
        return to_annotations(replace(self._interview.scoring(), hypnogram=None), self._raw)


def _phases_of(answer: Any, night_ms: int) -> Iterator[Phase]:
    if not _is_sequence(answer):
        raise InputError(f"{_FORM}, not {reprlib.repr(answer)}")
    for given in answer:
        yield _phase_of(given, night_ms)


def _phase_of(given: Any, night_ms: int) -> Phase:
    shown = reprlib.repr(given)
    if not _is_sequence(given) or len(fields := list(given)) != 3:
        raise InputError(f"{_FORM}, but this one holds {shown}")
    onset_s, duration_s, subtype = fields
    if not all(isinstance(t, Real) and math.isfinite(t) for t in (onset_s, duration_s)):
        raise InputError(f"the onset and duration of {shown} must be numbers of seconds")
    if not isinstance(subtype, str) or subtype not in list(Subtype):
        raise InputError(f'the subtype of {shown} must be "A1", "A2" or "A3"')
    if duration_s < 0.001:
        raise InputError(f"the duration of {shown} must be above 0")
    start_s, end_s = float(onset_s), float(onset_s) + float(duration_s)
    # A phase may run on past the last sample, but only as long as a phase can.
    if start_s < 0 or start_s >= night_ms / 1000 or end_s > (night_ms + MAX_PHASE_MS) / 1000:
        raise InputError(f"{shown} lies outside the recording, which lasts {night_ms / 1000} s")
    return Phase(round(1000 * start_s), round(1000 * end_s), Subtype(subtype))


def _is_sequence(thing: Any) -> bool:
    return isinstance(thing, Iterable) and not isinstance(thing, str | bytes | Mapping)
