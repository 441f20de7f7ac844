"""What each page of the report shows: the result, the pattern in detail, the agreement."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from capviewer.drawing.colours import LIGHT
from capviewer.drawing.tables import confusion_height, draw_confusion
from capviewer.report import agreement_tables, pattern_tables, tables
from capviewer.report.charts import interval_charts
from capviewer.report.content import ReportContent
from capviewer.report.pages.blocks import GAP, MARGIN, WIDTH, Page
from capviewer.scoring.comparison import compare_scorings
from capviewer.scoring.intervals import INTERVAL_RULE
from capviewer.scoring.parameters import CapParameters, parameters_for
from capviewer.wording import clock

_HALF = (WIDTH - GAP) / 2
_THIRDS = 280, 430, WIDTH - 710 - 2 * GAP


def pages_of(content: ReportContent) -> list[Callable[[QPainter], None]]:
    """A function for each part of the report, which draws it from the top of a page."""
    parameters = parameters_for(content.counted, content.rules)
    parts = [_result_page]
    if _is_estimated(parameters):
        parts.append(_marked_page)
    if parameters.nrem_s or parameters.phases:
        parts.append(_pattern_page)
    if content.reference is not None:
        parts.append(_agreement_page)
    return [partial(part, content, parameters) for part in parts]


def _is_estimated(parameters: CapParameters) -> bool:
    return parameters.estimate is not None and not parameters.is_full_scoring


def _new_page(
    painter: QPainter, content: ReportContent, parameters: CapParameters, title: str
) -> Page:
    unreliable = ", unreliable" if tables.estimate_warning(parameters.estimate) else ""
    return Page(painter, content, title, parameters.state.value + unreliable)


def _result_page(content: ReportContent, parameters: CapParameters, painter: QPainter) -> None:
    page = _new_page(painter, content, parameters, "Cyclic alternating pattern")
    page.text(_headline(parameters), 1.3, bold=True)
    _basis(page, parameters, is_first=True)
    page.night({"": content.counted}, with_stages=True)
    if parameters.estimate and _is_estimated(parameters):
        # Only figures with an interval, so that no provisional one is copied from this page.
        estimates = tables.estimate_table(parameters.estimate, parameters.stage_min)
        context = [tables.sleep_table(parameters), tables.norms_table()]
        page.columns([[estimates], context], (_HALF + 100, _HALF - 100))
    else:
        _figures(page, parameters, with_context=True)
    page.facts("Provenance", content.provenance(parameters))
    _comments(page)


def _marked_page(content: ReportContent, parameters: CapParameters, painter: QPainter) -> None:
    page = _new_page(painter, content, parameters, "The marked phases: provisional figures")
    _basis(page, parameters)
    _figures(page, parameters, with_context=False)


def _figures(page: Page, parameters: CapParameters, with_context: bool) -> None:
    stacks = [[tables.cap_table({"": parameters})], [tables.subtype_table(parameters)]]
    if page.content.scoring.hypnogram:
        page.rates(parameters)
        stacks.append([tables.stage_table(parameters)])
        if with_context:
            stacks[1].append(tables.sleep_table(parameters))
            stacks[2].append(tables.norms_table())
    page.columns(stacks, _THIRDS)


def _headline(parameters: CapParameters) -> str:
    if parameters.cap_rate_pct is None:
        return "No CAP rate: no scorable NREM sleep is staged"
    if parameters.estimate and _is_estimated(parameters):
        estimate = parameters.estimate
        return f"Estimated {tables.estimate_text(estimate)}; {estimate.rules} rules"
    state = "" if parameters.is_full_scoring else ", not fully reviewed"
    if tables.is_unreviewed_rate(parameters):
        state = ", unreviewed: not fit to report"
    return f"CAP rate {parameters.cap_rate_pct:.1f} % ({parameters.rules} rules){state}"


def _basis(page: Page, parameters: CapParameters, is_first: bool = False) -> None:
    """Say what the figures rest on. Every part does, since a page may be passed on alone."""
    content = page.content
    grave = [tables.NOT_FIT_TO_REPORT, tables.estimate_warning(parameters.estimate)]
    sentences = tables.basis_sentences(parameters)
    if is_first and _is_estimated(parameters):  # the headline has just given the estimate
        sentences.remove(tables.estimate_sentences(parameters)[0])
    warnings = content.warnings if is_first else ()
    only = "Accepted phases only: " if content.accepted_only else ""
    page.paragraph(only + " ".join(text for text in sentences if text not in grave))
    if window := content.scoring.window:
        times = zip(("Lights off", "Lights on"), window, strict=True)
        start = content.scoring.start
        page.text("  ".join(f"{name} {clock(start, t)}." for name, t in times if t is not None))
    for warning in (*filter(grave.__contains__, sentences), *parameters.warnings, *warnings):
        page.paragraph(warning, LIGHT.warning)
    page.y += GAP / 2


def _comments(page: Page) -> None:
    content = page.content
    if content.comments:
        page.title("Comments and flags")
    for comment in content.comments:
        labels = (clock(content.scoring.start, comment.time_ms), 130), (comment.subject, 150)
        text = ": ".join(filter(None, ("Open flag" * comment.is_open, comment.text)))
        page.paragraph(text, LIGHT.warning if comment.is_open else LIGHT.ink, labels)


def _pattern_page(content: ReportContent, parameters: CapParameters, painter: QPainter) -> None:
    page = _new_page(painter, content, parameters, "Sleep cycles, intervals and events")
    _basis(page, parameters)
    if content.scoring.hypnogram:
        page.night({"": content.counted}, with_stages=True, cycles=parameters.sleep_cycles)
        cycles = pattern_tables.sleep_cycle_table(parameters)
        page.columns([[cycles], [pattern_tables.scored_events_table(parameters)]], (_HALF, _HALF))
    page.title("Intervals between A-phases", above=400)
    page.paragraph(INTERVAL_RULE, LIGHT.faint)
    page.y += GAP / 2
    page.charts(interval_charts(parameters.intervals), height=330)


def _agreement_page(content: ReportContent, parameters: CapParameters, painter: QPainter) -> None:
    reference, own = content.reference, content.counted
    assert reference is not None
    comparison = compare_scorings(
        reference, own, content.rules, content.min_overlap, content.duration_ms, own.hypnogram
    )
    basis = comparison.basis
    page = _new_page(painter, content, parameters, "Agreement of two scorings")
    theirs, ours = (
        name + " (a detector's proposals)" * (name in basis.proposals) for name in basis.names
    )
    page.paragraph(f"{ours}, against {theirs} as the reference.")
    is_flattered = basis.independent is False or not basis.is_whole_night
    page.paragraph(" ".join(basis.sentences), LIGHT.warning if is_flattered else LIGHT.ink)
    if content.simulated:
        page.text("The EEG is simulated: these figures say nothing of real nights.", faint=True)
    page.y += GAP / 2
    page.night({theirs: reference, ours: own}, with_stages=False)
    seconds = agreement_tables.seconds_table(comparison)
    page.columns([[replace(seconds, note="") if comparison.nrem_only else seconds]], [WIDTH])
    both = agreement_tables.both_table(comparison)
    page.make_room(33 * page.line)
    top, height = page.y, confusion_height(page.font)
    draw_confusion(painter, QRectF(MARGIN, top, _HALF, height), comparison, LIGHT)
    by_event = [agreement_tables.events_table(comparison), agreement_tables.marks_table(comparison)]
    page.column(MARGIN, _HALF, top + height + GAP, by_event)
    page.column(
        MARGIN + _HALF + GAP, _HALF, top, [both, agreement_tables.sequences_table(comparison)]
    )
