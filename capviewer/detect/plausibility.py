"""Warn when a detector's proposals lie outside what experts ever score."""

from capviewer.scoring.parameters import CapParameters

#: The lowest and highest of 90 expert-scored nights of the CAP Sleep Database, rounded outwards.
CAP_RATE_PCT = (13, 94)
PHASES_PER_HOUR = (31, 158)
MOST_A3_PER_HOUR = 59
#: Less NREM than this can be all CAP, or none, in anybody.
_LEAST_NREM_S = 1800


def implausible_proposals(parameters: CapParameters) -> list[str]:
    """Return one warning at most, and none once a person has decided on most of the phases."""
    nrem_s, rate = parameters.nrem_s or 0, parameters.cap_rate_pct
    is_reviewed = 2 * parameters.unreviewed < parameters.phases
    if is_reviewed or rate is None or nrem_s < _LEAST_NREM_S:
        return []
    per_hour = 3600 * parameters.phases / nrem_s
    a3_per_hour = 3600 * parameters.subtypes["A3"].scored / nrem_s
    outside = []
    if not CAP_RATE_PCT[0] <= rate <= CAP_RATE_PCT[1]:
        outside.append("a CAP rate of {:.0f} % (experts: {} to {} %)".format(rate, *CAP_RATE_PCT))
    if not PHASES_PER_HOUR[0] <= per_hour <= PHASES_PER_HOUR[1]:
        outside.append("{:.0f} A-phases an hour ({} to {})".format(per_hour, *PHASES_PER_HOUR))
    if a3_per_hour > MOST_A3_PER_HOUR:
        outside.append(f"{a3_per_hour:.0f} A3 phases an hour (at most {MOST_A3_PER_HOUR})")
    if not outside:
        return []
    is_low = rate < CAP_RATE_PCT[0] or per_hour < PHASES_PER_HOUR[0]
    suspect = "noise that hides the phases" if is_low else "artefacts that look like phases"
    subject = "The proposals lie" if parameters.phases else "With no A-phase, this night lies"
    return [
        f"{subject} outside what experts scored in 90 whole nights: {', '.join(outside)}. "
        f"Look at the EEG for {suspect}, check the stages and the sensitivity, or try another "
        "channel."
    ]
