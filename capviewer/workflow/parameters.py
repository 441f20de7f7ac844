"""A scoring's parameters with their warnings, and the window of lights that they are counted in."""

import math
import re
from dataclasses import dataclass, field, replace

from capviewer.errors import InputError
from capviewer.formats.limits import MAX_OFFSET_S
from capviewer.formats.tables.cells import DAY_MS, since_midnight_ms
from capviewer.scoring.event_labels import scored_lights
from capviewer.scoring.parameters import CapParameters, parameters_for
from capviewer.scoring.ratios import HOUR_MS
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Lights, Scoring
from capviewer.wording import clock

_CLOCK = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")


@dataclass(frozen=True)
class LightsChoice:
    """The user's choice of the window of analysis."""

    #: True: the review's window, else the scored lights. False: neither. None: only the review's.
    use: bool | None = None
    #: A time of day such as "23:10" or "23:10:30", or seconds from the start. They override `use`.
    off: str | float | None = None
    on: str | float | None = None


def with_lights(scoring: Scoring, choice: LightsChoice) -> Scoring:
    """The scoring with this window of analysis."""
    window, warnings = None if choice.use is False else scoring.window, scoring.warnings
    if choice.use and window is None:
        window = scored_lights(scoring.events)
    off, on = window or Lights()
    if choice.off is not None:
        off = _time_ms(choice.off, scoring, "Lights off")
    if choice.on is not None:
        on = _time_ms(choice.on, scoring, "Lights on")
    if off is not None and on is not None and on <= off:
        raise InputError(
            f"Lights on ({clock(scoring.start, on)}) must come after lights off "
            f"({clock(scoring.start, off)})."
        )
    if choice.use and (off is None or on is None):
        missing = " or ".join(name for name, time in (("off", off), ("on", on)) if time is None)
        extent = "the whole night is analysed" if off == on else "that end of the night is kept"
        warnings += (f"No lights {missing} is scored, so {extent}.",)
    window = None if off is None and on is None else Lights(off, on)
    estimate = scoring.estimate if window == scoring.window else None
    if scoring.estimate and not estimate:
        warnings += ("The guided estimate is left out: it was made for another span of the night.",)
    return replace(scoring, window=window, estimate=estimate, warnings=warnings)


def _time_ms(given: str | float, scoring: Scoring, name: str) -> int:
    match = _CLOCK.fullmatch(str(given).strip())
    if match and not (scoring.start and int(match[1]) > 24):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return _on_axis(1000 * (3600 * hours + 60 * minutes + seconds), scoring)
    try:
        if math.isfinite(float(given)) and abs(1000 * float(given)) < 1000 * MAX_OFFSET_S:
            return round(1000 * float(given))
    except ValueError:
        pass
    raise InputError(
        f"{name} is {given!r}. Give a time such as 23:10 or 23:10:30, or seconds from the start."
    )


def _on_axis(time_ms: int, scoring: Scoring) -> int:
    """A time of day as a time from the start, on the day that is nearest to the night's middle."""
    stages = scoring.hypnogram
    if scoring.start is None:
        if stages and time_ms > stages.end_ms + HOUR_MS:
            raise InputError(
                f"This scoring has no clock, and {clock(None, time_ms)} after its start is beyond "
                "its end. Give lights off and on as times from the start."
            )
        return time_ms
    time_ms -= since_midnight_ms(scoring.start)
    middle_ms = (stages.start_ms + stages.end_ms) // 2 if stages else DAY_MS // 6
    return time_ms + DAY_MS * round((middle_ms - time_ms) / DAY_MS)


@dataclass(frozen=True)
class ParameterOptions:
    """The user's choices of what is counted, and how."""

    rules: Rules = Rules.PARMA
    accepted_only: bool = False
    lights: LightsChoice = field(default_factory=LightsChoice)

    def applied_to(self, scoring: Scoring) -> Scoring:
        return with_lights(scoring.accepted() if self.accepted_only else scoring, self.lights)


def figures_of(scoring: Scoring, counting: ParameterOptions) -> tuple[CapParameters, list[str]]:
    """A scoring's parameters, and the warnings about them and from reading it."""
    counted = counting.applied_to(scoring)
    parameters, warnings = parameters_for(counted, counting.rules), list(counted.warnings)
    if parameters.estimate and parameters.estimate.rules != counting.rules:
        warnings.append(
            f"The guided estimate is left out: it was made under the {parameters.estimate.rules} "
            f"rules only. See it with --rules {parameters.estimate.rules}, or go on with the "
            "guided review in the window, which then estimates under both."
        )
        parameters = replace(parameters, estimate=None)
    if not scoring.phases:
        warnings.append("The scoring holds no A-phases.")
    if scoring.hypnogram is None:
        warnings.append("There are no stages, so no CAP rate. Name a hypnogram with --stages.")
    elif counted.window and not parameters.nrem_s:
        warnings.append("No scorable NREM lies between lights off and on, so there is no CAP rate.")
    return parameters, [*warnings, *parameters.warnings]
