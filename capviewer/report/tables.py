"""The parameters as tables of text, and what they rest on, for every place that shows them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from capviewer.drawing.text_table import Row, TextTable, side_by_side
from capviewer.report import pattern_tables
from capviewer.scoring.hypnogram import DEEP_STAGES, SLEEP_DEPTHS
from capviewer.scoring.independence import how_scored
from capviewer.scoring.parameters import AGE_NORMS, CapParameters
from capviewer.scoring.record import Bounds, Completion, Estimate
from capviewer.wording import counted, number

_POOLED = "N3+N4"
_STAGE_RATES = {
    **{f"cap_rate_by_stage_pct_{stage}": stage.value for stage in SLEEP_DEPTHS},
    "cap_rate_n3_n4_pct": _POOLED,
}
_SUBTYPES = {"subtypes_A1": "A1", "subtypes_A2": "A2", "subtypes_A3": "A3", "a2_a3": "A2+A3"}
_MEASURES = {"index": "index, per hour", "share_pct": "share, %", "mean_duration_s": "duration, s"}
#: The figures that a guided review estimates: each one's column in the study table, and its label.
ESTIMATED_FIGURES = {
    "cap_rate_pct": "CAP rate, %",
    **{name: f"  in {stage}" for name, stage in _STAGE_RATES.items()},
    **{
        f"{prefix}_{measure}": f"{subtype} {label}"
        for measure, label in _MEASURES.items()
        for prefix, subtype in _SUBTYPES.items()
    },
}
NOT_FIT_TO_REPORT = "Nobody has reviewed these proposals, so their CAP rate is not fit to report."


def review_basis(parameters: CapParameters) -> str:
    """`basis_sentences` as one paragraph."""
    return " ".join(basis_sentences(parameters))


def basis_sentences(parameters: CapParameters) -> list[str]:
    """Say how much of the scoring was reviewed, and what its figures leave out."""
    if parameters.unreviewed:
        text = (
            f"Includes {counted(parameters.unreviewed, 'unreviewed phase')} of {parameters.phases}"
        )
    elif left_out := parameters.record.left_out:
        text = f"{counted(parameters.phases, 'phase')}, without {left_out} that are unreviewed"
    else:
        text = f"{counted(parameters.phases, 'phase')}, none unreviewed"
    if parameters.accepted_in_bulk:
        text += f"; {parameters.accepted_in_bulk} accepted in bulk"
    sentences = [text + ("; stages are automatic." if parameters.stages_automatic else ".")]
    seen = parameters.nrem_seen_pct
    if seen is not None and seen < 100:
        # Rounded up, so that a night with anything left never reads as 0 %.
        unseen = math.ceil(round(100 - seen, 6))
        sentences.append(f"{unseen} % of NREM is unseen, so this is not a full scoring.")
    if is_unreviewed_rate(parameters):
        sentences.append(NOT_FIT_TO_REPORT)
    sentences += estimate_sentences(parameters)
    if parameters.unscorable_s:
        where = "" if parameters.nrem_s is None else " of NREM"
        sentences.append(
            f"{parameters.unscorable_s / 60:.1f} min{where} cannot be scored, and are left out."
        )
    if parameters.lights_off_s is not None or parameters.lights_on_s is not None:
        start = "the start" if parameters.lights_off_s is None else "lights off"
        end = "the end" if parameters.lights_on_s is None else "lights on"
        sentences.append(f"Analysed from {start} to {end} only.")
    return sentences


def is_unreviewed_rate(parameters: CapParameters) -> bool:
    """Whether the CAP rate comes from a detector's proposals alone."""
    has_rate = parameters.cap_rate_pct is not None
    return has_rate and parameters.state is Completion.UNREVIEWED and parameters.unreviewed > 0


def estimate_sentences(parameters: CapParameters) -> list[str]:
    estimate, marked_pct = parameters.estimate, parameters.cap_rate_pct
    if estimate is None:
        return []
    scope = f" under the {estimate.rules} rules" if estimate.rules != parameters.rules else ""
    rest = "Figures without an interval are of the marked phases, and are provisional."
    sentences = [f"Guided estimate{scope}: {estimate_text(estimate)}. {rest}"]
    sentences += filter(None, [estimate_warning(estimate)])
    if not scope and marked_pct is not None and not estimate.is_matched_by(marked_pct):
        sentences.append(
            f"The marked phases do not match the estimate: they give {marked_pct:.0f} %."
        )
    return sentences


def estimate_warning(estimate: Estimate | None) -> str | None:
    """Why the estimate is unreliable, if it is."""
    return estimate.reliability.warning if estimate and estimate.reliability else None


def estimate_text(estimate: Estimate) -> str:
    return f"CAP rate {estimate_rate_text(estimate)} {interval_text(estimate)}"


def estimate_rate_text(estimate: Estimate) -> str:
    return f"{estimate.cap_rate_pct:.0f} %"


def interval_text(estimate: Estimate) -> str:
    interval = f"90 % interval {estimate.low_pct:.0f} to {estimate.high_pct:.0f}"
    asked = (estimate.questions, "question") if estimate.questions else (estimate.answers, "answer")
    return f"({interval}), {counted(*asked)}{', unreliable' if estimate_warning(estimate) else ''}"


def reliability_text(estimate: Estimate) -> str:
    """How well the reviewer agreed with themselves. Empty if no question was repeated."""
    told = estimate.reliability
    if not (told and told.repeated):
        return ""
    repeated = counted(told.repeated, "repeated question")
    return f"The reviewer gave the same answer to {told.agreed} of {repeated}."


def estimate_table(estimate: Estimate, stage_min: Mapping[str, float] | None = None) -> TextTable:
    """Each estimated figure with its interval. Stages without `stage_min` are left out."""
    lacking = {stage for stage, minutes in (stage_min or {}).items() if not minutes}
    lacking |= {_POOLED} if DEEP_STAGES[-1] in lacking else set()
    figures = {"cap_rate_pct": Bounds(*estimate[:3]), **estimate.figures}
    rows: list[Row] = []
    for name, label in ESTIMATED_FIGURES.items():
        if name not in figures or _STAGE_RATES.get(name) in lacking:
            continue
        if bounds := figures[name]:
            digits = 0 if "_pct" in name else 1
            value, low, high = (number(each, digits) for each in bounds)
            rows.append((label, value, f"{low} to {high}"))
        else:
            rows.append((label, "", f"too {'short' if name in _STAGE_RATES else 'few'} to say"))
    title = "Unreliable estimate" if estimate_warning(estimate) else "Guided estimate"
    note = f"Under the {estimate.rules} rules. {reliability_text(estimate)}".strip()
    return TextTable((title, "Value", "90 % interval"), rows, note)


def record_facts(parameters: CapParameters) -> dict[str, str]:
    """What the scoring's record says of its making, by heading. Unknown facts are left out."""
    record, seen = parameters.record, parameters.nrem_seen_pct
    state = parameters.state.value + (", signed off" if record.signed_off else "")
    if not record.fingerprint and parameters.is_full_scoring:
        state = "taken as complete, since the file does not say how it was reviewed"
    elif seen is not None:
        state += f"; {math.floor(round(seen, 6))} % of NREM seen"  # so that 100 means all
    scorer = record.scorer
    if helpers := [name for name in record.editors if not record.is_by(name)]:
        scorer += f", {'settled' if record.is_consensus else 'with edits'} by {', '.join(helpers)}"
    facts = {
        "State": state,
        "Scorer": scorer,
        "Conditions": how_scored(replace(record, signed_off=False)).rstrip("."),
        "Proposals": record.proposals.describe(),
    }
    return {name: text for name, text in facts.items() if text}


_CAP_ROWS: dict[str, Callable[[CapParameters], str]] = {
    "CAP rate, %": lambda p: number(p.cap_rate_pct, 2),
    "CAP time, min": lambda p: number(p.cap_time_s / 60),
    "NREM time, min": lambda p: number(p.nrem_s and p.nrem_s / 60),
    "Sequences": lambda p: str(p.sequences),
    "Mean sequence, s": lambda p: number(p.mean_sequence_s),
    "Cycles": lambda p: str(p.cycles),
    "Mean cycle, s": lambda p: number(p.mean_cycle_s),
    "Cycles per sequence": lambda p: number(p.cycles_per_sequence),
    "Mean B-phase, s": lambda p: number(p.mean_b_s),
    "A-phases": lambda p: str(p.phases),
    "  of them unreviewed": lambda p: str(p.unreviewed),
}


def cap_table(columns: Mapping[str, CapParameters]) -> TextTable:
    rules = next(iter(columns.values())).rules
    rows = _CAP_ROWS
    if any(parameters.unscorable_s for parameters in columns.values()):
        rows = rows | {"Unscorable, min": lambda p: number(p.unscorable_s / 60)}
    return side_by_side(f"CAP ({rules} rules)", columns, rows)


def _staged(parameters: CapParameters) -> list[str]:
    """The stages, of N1 to N4, in which the night has scorable time."""
    return [stage for stage, rate in parameters.cap_rate_by_stage_pct.items() if rate is not None]


def _has_n4(parameters: CapParameters) -> bool:
    """Whether N3 and N4 are worth pooling. Without N4, that would only repeat N3."""
    return DEEP_STAGES[-1] in _staged(parameters)


def subtype_table(parameters: CapParameters) -> TextTable:
    subtypes = parameters.subtypes | {"A2+A3": parameters.a2_a3}
    table = side_by_side(
        "Subtypes",
        subtypes,
        {
            "Scored": lambda s: str(s.scored),
            "In sequences": lambda s: str(s.in_sequences),
            "Isolated": lambda s: str(s.isolated),
            "Share, %": lambda s: number(s.share_pct),
            "Mean duration, s": lambda s: number(s.mean_duration_s),
            "Index, per hour": lambda s: number(s.index),
        },
    )
    by_stage = [
        (f"  in {stage}", *(number(s.index_by_stage[stage]) for s in subtypes.values()))
        for stage in _staged(parameters)
    ]
    if _has_n4(parameters):
        by_stage.append((f"  in {_POOLED}", *(number(s.index_n3_n4) for s in subtypes.values())))
    note = "Share, duration and index are of the phases in sequences."
    return TextTable(table.header, [*table.rows, *by_stage], note)


def stage_table(parameters: CapParameters) -> TextTable:
    rates = parameters.cap_rate_by_stage_pct
    rows: list[Row] = []
    for stage, minutes in parameters.stage_min.items():
        if minutes:
            rate = number(rates[stage]) if stage in rates else ""
            rows.append((stage.replace("?", "Unscored"), number(minutes), rate))
        if stage == DEEP_STAGES[-1] and _has_n4(parameters):
            pooled = parameters.n3_n4_min, parameters.cap_rate_n3_n4_pct
            rows.append((_POOLED, *map(number, pooled)))
    return TextTable(("Stage", "min", "CAP rate, %"), rows)


def sleep_table(parameters: CapParameters) -> TextTable:
    rows = [
        ("Time in bed, min", number(parameters.time_in_bed_min)),
        ("Total sleep time, min", number(parameters.total_sleep_min)),
        ("Sleep efficiency, %", number(parameters.sleep_efficiency_pct)),
    ]
    return TextTable(("Sleep", ""), rows)


def parameter_tables(parameters: CapParameters) -> list[TextTable]:
    """All the tables but that of the intervals, for which a histogram may stand in."""
    tables = [cap_table({"": parameters}), subtype_table(parameters)]
    if parameters.nrem_s is not None:
        tables += [
            stage_table(parameters),
            pattern_tables.sleep_cycle_table(parameters),
            pattern_tables.hour_table(parameters),
            *([pattern_tables.scored_events_table(parameters)] if parameters.events else []),
            sleep_table(parameters),
        ]
    return tables


def norms_table() -> TextTable:
    rows = [(ages, number(rate)) for ages, rate in AGE_NORMS.items()]
    note = "Means of ten healthy people a group (Parrino et al. 1998): context, not limits."
    return TextTable(("Age, years", "Mean CAP rate, %"), rows, note)
