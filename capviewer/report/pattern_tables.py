"""How CAP lies in the night, as tables of text: by hour and cycle, its intervals, its events."""

from capviewer.drawing.text_table import TextTable
from capviewer.scoring.event_labels import EventKind
from capviewer.scoring.event_rates import Place
from capviewer.scoring.intervals import ANY_SUBTYPE, INTERVAL_RULE, Intervals
from capviewer.scoring.parameters import CapParameters
from capviewer.scoring.sleep_cycles import CYCLE_RULE
from capviewer.wording import number

_KINDS = {
    EventKind.AROUSAL: "Arousals",
    EventKind.LEG_MOVEMENT: "Leg movements",
    EventKind.APNOEA: "Apnoeas",
    EventKind.HYPOPNOEA: "Hypopnoeas",
}
_PLACES = {Place.A_PHASE: "A", Place.B_PHASE: "B", Place.OUTSIDE_CAP: "No CAP"}
#: A table pools the histogram's bins by this many.
_BINS_IN_A_ROW = 2


def hour_table(parameters: CapParameters) -> TextTable:
    """Hours without NREM are left out."""
    hours = enumerate(parameters.cap_rate_by_hour_pct, start=1)
    return TextTable(
        ("Hour", "CAP rate, %"), [(str(n), number(r)) for n, r in hours if r is not None]
    )


def sleep_cycle_table(parameters: CapParameters) -> TextTable:
    cycles = zip(parameters.sleep_cycles, parameters.cap_rate_by_sleep_cycle_pct, strict=True)
    rows = [
        (f"{n}{'' if cycle.complete else ' (incomplete)'}", number(cycle.nrem_s / 60), number(rate))
        for n, (cycle, rate) in enumerate(cycles, start=1)
    ]
    note = CYCLE_RULE if rows else f"The night has none. {CYCLE_RULE}"
    if rows and parameters.cap_outside_nrem_s:
        note += " Unlike the night's rate, these leave out the wake and REM inside sequences."
    return TextTable(("Sleep cycle", "NREM, min", "CAP rate, %"), rows, note)


def interval_table(intervals: Intervals) -> TextTable:
    edges, step = intervals.edges_s, _BINS_IN_A_ROW
    rows = [
        (
            f"{edges[i]} to {edges[i + step]}",
            *(str(sum(counts[i : i + step])) for counts in intervals.counts.values()),
        )
        for i in range(0, len(edges) - 1, step)
    ]
    rows.append((f"{edges[-1]} or more", *map(str, intervals.longer.values())))
    rows.append(("Median, s", *map(number, intervals.median_s.values())))
    names = ("All" if name == ANY_SUBTYPE else name for name in intervals.counts)
    return TextTable(("Intervals, s", *names), rows, f"{INTERVAL_RULE} All: of any subtype.")


def scored_events_table(parameters: CapParameters) -> TextTable:
    if not parameters.events:
        return TextTable(("Events",), [], "No arousals, leg movements or apnoeas are scored.")
    rows = [("Time, min", *(number(parameters.place_s[place] / 60) for place in _PLACES))]
    isolated, placed, scored = 0, 0, 0
    for kind, rates in parameters.events.items():
        rows.append((_KINDS[EventKind(kind)], *(str(rates.count[place]) for place in _PLACES)))
        rows.append(("  per hour", *(number(rates.per_hour[place]) for place in _PLACES)))
        isolated += rates.count[Place.ISOLATED_A_PHASE]
        placed += sum(rates.count[place] for place in _PLACES)
        scored += rates.scored
    note = "Where in NREM each starts: in a sequence's A-phase or B-phase, or outside CAP"
    if isolated:
        note += f" (of those, {isolated} in an isolated A-phase)"
    if scored > placed:
        note += f". Left out: {scored - placed} in wake, REM or time that is not scored"
    return TextTable(("Events", *_PLACES.values()), rows, f"{note}.")
