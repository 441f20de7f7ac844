"""The histogram of intervals and the Bland-Altman plot, for every place that shows them."""

from collections.abc import Sequence

from capviewer.drawing.chart import Chart, Level, Series
from capviewer.scoring.bland_altman import BlandAltman, bland_altman
from capviewer.scoring.intervals import Intervals
from capviewer.scoring.phases import Subtype
from capviewer.wording import counted, number

#: Keeps the axis of a few counts on whole numbers.
_LEAST_COUNT = 10


def interval_charts(intervals: Intervals) -> list[Chart]:
    """One for each subtype, since A1 outnumbers the others too far to share a scale."""

    def chart(subtype: Subtype) -> Chart:
        counts, longer = intervals.counts[subtype], intervals.longer[subtype]
        median = intervals.median_s[subtype]
        return Chart(
            f"{subtype} to the next {subtype}",
            "Interval, s",
            "Number",
            [Series(subtype, intervals.edges_s, counts, "bars", subtype)],
            note="No intervals."
            if median is None
            else f"Median {median:.0f} s; {longer} of {sum(counts) + longer} are "
            f"{intervals.edges_s[-1]} s or more.",
            y_reach=(0, _LEAST_COUNT),
        )

    return [chart(subtype) for subtype in Subtype]


def bland_altman_chart(nights: Sequence[tuple[str, float, float]], rules: str) -> Chart:
    """The Bland-Altman plot, from each night's name and its two scorings' CAP rates."""
    found = bland_altman((reference, other) for _, reference, other in nights)
    levels = [
        Level(value, f"{label} {_signed(value)}", dashed)
        for label, value, dashed in (
            ("Upper limit", found.upper_limit, True),
            ("Bias", found.bias, False),
            ("Lower limit", found.lower_limit, True),
        )
        # Limits that coincide with the bias would only hide its label.
        if value is not None and not (dashed and value == found.bias)
    ]
    points = Series(
        "Nights",
        [(reference + other) / 2 for _, reference, other in nights],
        [other - reference for _, reference, other in nights],
        "points",
        labels=[name for name, _, _ in nights],
    )
    reach = 1.15 * max([5, *map(abs, points.ys), *(abs(level.y) for level in levels)])
    return Chart(
        f"Bland-Altman plot of the CAP rate ({rules} rules)",
        "Mean of the two CAP rates, %",
        "Other − reference, points",
        [points],
        levels,
        bland_altman_text(found),
        x_reach=(0, 100),
        y_reach=(-reach, reach),
    )


def bland_altman_text(found: BlandAltman) -> str:
    if found.bias is None:
        return "No night has a CAP rate from two scorings."
    text = f"CAP rate over {counted(found.nights, 'night')}: bias {_signed(found.bias)} points"
    if found.lower_limit is None or found.upper_limit is None:
        return f"{text}. Limits of agreement need two nights."
    return (
        f"{text}, 95 % limits of agreement {_signed(found.lower_limit)} to "
        f"{_signed(found.upper_limit)}, slope on the reference {number(found.slope, 2)}."
    )


def _signed(points: float) -> str:
    return f"{points:+z.1f}".replace("-", "−")
