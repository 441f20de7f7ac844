"""The agreement between two scorings as tables of text, for every place that shows it."""

from capviewer.drawing.text_table import TextTable, side_by_side
from capviewer.report.tables import cap_table
from capviewer.scoring.agreement import CLASSES
from capviewer.scoring.comparison import Comparison
from capviewer.wording import number, percent

_LONGEST_NAME = 14


def seconds_table(comparison: Comparison) -> TextTable:
    overall = "NREM" if comparison.nrem_only else "All"
    by_stage = {stage: counts for stage, counts in comparison.by_stage.items() if counts.total}
    unstaged = [] if comparison.nrem_only else ["There are no stages, so every second is compared."]
    return side_by_side(
        "Per second",
        {overall: comparison.seconds, **by_stage},
        {
            "Kappa": lambda c: number(c.kappa, 3),
            "F1": lambda c: number(c.f1, 3),
            "Sensitivity": lambda c: percent(c.sensitivity),
            "Specificity": lambda c: percent(c.specificity),
            "Accuracy": lambda c: percent(c.accuracy),
            "Seconds": lambda c: str(c.total),
        },
        " ".join([*comparison.basis.sentences, *unstaged]),
    )


def confusion_table(comparison: Comparison) -> TextTable:
    sensitivity = comparison.class_sensitivity
    rows = [
        (name, *map(str, row), percent(sensitivity[name]))
        for name, row in zip(CLASSES, comparison.confusion, strict=True)
    ]
    return TextTable(("Reference \\ other, s", *CLASSES, "Sensitivity"), rows)


def events_table(comparison: Comparison) -> TextTable:
    events = comparison.events
    rows = [
        ("F1", number(events.f1, 3)),
        ("Precision", percent(events.precision)),
        ("Recall", percent(events.recall)),
        ("Matched pairs", str(events.matched)),
        ("Onset error, s", number(events.onset_error_s, 2)),
        ("  with sign", number(events.onset_bias_s, 2)),
        ("End error, s", number(events.end_error_s, 2)),
        ("  with sign", number(events.end_bias_s, 2)),
        ("Largo: reference phases touched", percent(events.largo_auto_visual)),
        ("Largo: other phases touched", percent(events.largo_visual_auto)),
    ]
    note = (
        f"Matched one to one, where two phases share at least {events.min_overlap:.0%} of the time "
        "that either covers. Errors are means; a positive sign is later than the reference. "
        "Largo counts any overlap of 0.25 s."
    )
    return TextTable(("Per event", ""), rows, note)


def marks_table(comparison: Comparison) -> TextTable:
    rows = [(mark.capitalize(), str(count)) for mark, count in comparison.events.marks.items()]
    return TextTable(("Against the reference", "Places"), rows)


def sequences_table(comparison: Comparison) -> TextTable:
    sequences = comparison.sequences
    rows = [
        ("Correctness, %", number(sequences.correctness_pct)),
        ("True, %", number(sequences.true_pct)),
        ("False / reference", number(sequences.false_per_reference, 3)),
    ]
    note = (
        "Correctness: seconds that both call CAP or both do not. True: the reference's CAP seconds "
        "that the other has too. False: the other's extra CAP seconds, over the reference's."
    )
    return TextTable(("CAP sequences", ""), rows, note)


def both_table(comparison: Comparison) -> TextTable:
    """Both scorings' parameters, next to each other."""
    names = [_short(name) for name in comparison.basis.names]
    names = names if names[0] != names[1] else ["Reference", "Other"]
    both = dict(zip(names, (comparison.reference, comparison.other), strict=True))
    table = cap_table(both)
    rows = list(table.rows)
    for name in comparison.reference.subtypes:
        own = [parameters.subtypes[name] for parameters in both.values()]
        rows.append((f"{name} scored", *(str(s.scored) for s in own)))
        rows.append((f"{name} index, per hour", *(number(s.index) for s in own)))
        rows.append((f"{name} mean duration, s", *(number(s.mean_duration_s) for s in own)))
    for stage in comparison.by_stage:
        if comparison.by_stage[stage].total:
            rates = (number(p.cap_rate_by_stage_pct[stage]) for p in both.values())
            rows.append((f"CAP rate in {stage}, %", *rates))
    whole = "Each scoring's figures are of the whole night, with any proposals that it holds."
    return TextTable(table.header, rows, "" if comparison.basis.is_whole_night else whole)


def _short(name: str) -> str:
    """A heading of a column. The names of a night's files differ at their ends."""
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"


def agreement_tables(comparison: Comparison) -> list[TextTable]:
    makers = (
        seconds_table,
        confusion_table,
        events_table,
        marks_table,
        sequences_table,
        both_table,
    )
    return [make(comparison) for make in makers]
