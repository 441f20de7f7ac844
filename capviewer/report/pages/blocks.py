"""A page of the report, on A4, and the blocks that it is made of."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPdfWriter

from capviewer.drawing.chart import Chart
from capviewer.drawing.chart_painting import draw_chart
from capviewer.drawing.colours import LIGHT, tint
from capviewer.drawing.night import (
    TimeScale,
    draw_clock_axis,
    draw_hypnogram,
    draw_label,
    draw_spans,
)
from capviewer.drawing.tables import draw_table, line_height, table_height
from capviewer.drawing.text import CENTRE, draw_elided, draw_text, styled
from capviewer.drawing.text_table import TextTable
from capviewer.report.content import ReportContent
from capviewer.scoring.parameters import CapParameters, CycleTime
from capviewer.scoring.phases import Subtype, live
from capviewer.scoring.rules import find_sequences
from capviewer.scoring.scoring import Lights, Scoring
from capviewer.wording import clock, duration, number

#: The page in the units that everything here is drawn in: A4 at 150 to the inch.
DOTS_PER_INCH = 150
FONT_PIXELS = 16
_PAGE_WIDTH, _PAGE_HEIGHT, MARGIN = 1240, 1754, 90
WIDTH = _PAGE_WIDTH - 2 * MARGIN
GAP = 28
_BARS = 170
_BOTTOM = _PAGE_HEIGHT - MARGIN - GAP
_FOOTER = (
    "capviewer is a research tool and no medical device. "
    "Its detection has not been validated against expert scoring."
)


class Page:
    """Draws blocks one under the other. In a PDF, what does not fit goes on a further page."""

    def __init__(self, painter: QPainter, content: ReportContent, title: str, state: str) -> None:
        self.painter, self.content, self._state = painter, content, state
        self._title = title + (" (simulated night)" if content.simulated else "")
        self.font = painter.font()
        self.line = line_height(self.font)
        self.y = 0.0
        self._draw_frame(self._title)

    def _draw_frame(self, title: str) -> None:
        content = self.content
        self.y = _BOTTOM + GAP
        self.text(_FOOTER, 0.88, faint=True)
        self.y = MARGIN - 15
        self.text(title, 1.8, bold=True)
        start = content.scoring.start
        dated = start and content.scoring.date_known and not content.anonymise
        began = f"{start:%Y-%m-%d %H:%M}" if dated else clock(start, 0)
        length = f"length {duration(content.duration_ms)}"
        parts = content.named(content.recording_name), f"from {began}" if start else "", length
        self.text("  ·  ".join(filter(None, (*parts, self._state))), faint=True)
        self.y += GAP / 2

    def make_room(self, height: float) -> None:
        """Go on to a new page unless a block of this height fits on this one."""
        device = self.painter.device()
        if self.y + height > _BOTTOM and isinstance(device, QPdfWriter):
            device.newPage()
            self._draw_frame(f"{self._title}, continued")

    def text(self, text: str, scale: float = 1, bold: bool = False, faint: bool = False) -> None:
        self.painter.setFont(styled(self.font, scale, bold))
        box = QRectF(MARGIN, self.y, WIDTH, self.line * scale)
        draw_elided(self.painter, box, text, LIGHT.faint if faint else LIGHT.ink)
        self.painter.setFont(self.font)
        self.y += box.height()

    def paragraph(
        self, text: str, colour: QColor = LIGHT.ink, labels: Sequence[tuple[str, int]] = ()
    ) -> None:
        """Wrapped text of any length. `labels` stand to its left, each with the width it takes."""
        indent = sum(width for _, width in labels)
        for place, line in enumerate(_wrapped(text, self.font, WIDTH - indent)):
            self.make_room(self.line)
            left = MARGIN
            for label, width in () if place else labels:
                box = QRectF(left, self.y, width - 8, self.line)
                draw_elided(self.painter, box, label, LIGHT.faint)
                left += width
            box = QRectF(MARGIN + indent, self.y, WIDTH - indent + GAP, self.line)
            draw_text(self.painter, box, line, colour)
            self.y += self.line

    def title(self, text: str, above: float = 0) -> None:
        """Draw a heading, on the same page as the block that follows, which is `above` high."""
        self.make_room(self.line + max(above, 2 * self.line))
        self.y = self.column(MARGIN, WIDTH, self.y, [TextTable((text,), [])]) - GAP

    def night(
        self, scorings: Mapping[str, Scoring], with_stages: bool, cycles: Sequence[CycleTime] = ()
    ) -> None:
        own, painter = self.content.scoring, self.painter
        self.make_room(160 * with_stages + 6 * self.line * len(scorings))
        left = MARGIN + 100
        scale = TimeScale(left, _PAGE_WIDTH - MARGIN - left, 0, self.content.duration_ms)
        if cycles:
            self._cycles(scale, cycles)
        if with_stages and own.hypnogram:
            draw_hypnogram(painter, scale, self.y, 120, own.hypnogram, LIGHT)
            self._veil_outside_window(scale, 120)
            self.y += 126
        for name, scoring in scorings.items():
            if name:
                self.text(name, bold=True)
            counted = replace(scoring, hypnogram=own.hypnogram, window=own.window).in_window()
            phases = live(counted.phases)
            sequences = find_sequences(phases, counted.hypnogram, self.content.rules).spans()
            strips = [("CAP", sequences, LIGHT.sequence)]
            for subtype in Subtype:
                spans = [(p.onset_ms, p.end_ms) for p in phases if p.subtype is subtype]
                strips.append((subtype.value, spans, LIGHT.subtypes[subtype]))
            if scoring.unscorable:
                strips.append(("Unscorable", [e[:2] for e in scoring.unscorable], LIGHT.faint))
            for label, spans, colour in strips:
                draw_label(painter, scale, self.y, 16, label, LIGHT)
                draw_spans(painter, scale, self.y, 16, spans, colour)
                self.y += 22
        draw_clock_axis(painter, scale, self.y, own.start, LIGHT)
        self.y += self.line + GAP

    def _cycles(self, scale: TimeScale, cycles: Sequence[CycleTime]) -> None:
        draw_label(self.painter, scale, self.y, self.line, "Cycle", LIGHT)
        for count, cycle in enumerate(cycles, start=1):
            times = round(1000 * cycle.start_s), round(1000 * cycle.end_s)
            box = scale.box(*times, self.y, self.line).adjusted(1, 0, -1, 0)
            self.painter.fillRect(box, tint(LIGHT.rule, 110))
            draw_text(self.painter, box, str(count), LIGHT.ink, CENTRE)
        self.y += self.line + 6

    def _veil_outside_window(self, scale: TimeScale, height: float) -> None:
        outside = (self.content.scoring.window or Lights()).outside(scale.start_ms, scale.end_ms)
        draw_spans(self.painter, scale, self.y, height, outside, tint(LIGHT.rule, 130))

    def charts(self, charts: Sequence[Chart], height: float) -> None:
        """Draw charts side by side."""
        self.make_room(height)
        step = (WIDTH + GAP) / len(charts)
        for place, chart in enumerate(charts):
            box = QRectF(MARGIN + place * step, self.y, step - GAP, height)
            draw_chart(self.painter, box, chart, LIGHT)
        self.y += height + GAP

    def bars(self, box: QRectF, title: str, values: Mapping[str, float | None]) -> None:
        painter, line = self.painter, self.line
        draw_table(painter, box, TextTable((title,), []), LIGHT)
        width, floor = box.width() / max(len(values), 1), box.bottom() - line
        painter.setFont(styled(self.font, 0.88))
        fits = painter.fontMetrics().horizontalAdvance
        every = 1 + int(fits("000") // width)
        for index, (label, value) in enumerate(values.items()):
            left, height = (
                box.left() + index * width,
                (box.height() - 3 * line) * (value or 0) / 100,
            )
            painter.fillRect(
                QRectF(left + width / 6, floor - height, width * 2 / 3, height), LIGHT.sequence
            )
            text = "no NREM" if value is None else number(value)
            if fits(text) < width:
                draw_text(
                    painter,
                    QRectF(left, floor - height - line, width, line),
                    text,
                    LIGHT.ink,
                    CENTRE,
                )
            if index % every == 0:
                draw_text(
                    painter, QRectF(left - 20, floor, width + 40, line), label, LIGHT.faint, CENTRE
                )
        painter.fillRect(QRectF(box.left(), floor, box.width(), 1), LIGHT.rule)
        painter.setFont(self.font)

    def rates(self, parameters: CapParameters) -> None:
        minutes = parameters.stage_min
        rates = parameters.cap_rate_by_stage_pct
        by_stage: dict[str, float | None] = {
            stage: rate for stage, rate in rates.items() if rate is not None
        }
        if minutes["N4"]:
            by_stage["N3+4"] = parameters.cap_rate_n3_n4_pct
        by_hour = {str(n): rate for n, rate in enumerate(parameters.cap_rate_by_hour_pct, start=1)}
        self.make_room(_BARS)
        third = (WIDTH - 2 * GAP) / 3
        self.bars(QRectF(MARGIN, self.y, third, _BARS), "CAP rate by stage, %", by_stage)
        rest = QRectF(MARGIN + third + GAP, self.y, 2 * third + GAP, _BARS)
        self.bars(rest, "CAP rate by hour of the night, %", by_hour)
        self.y += _BARS + GAP

    def column(self, left: float, width: float, top: float, stack: Sequence[TextTable]) -> float:
        for table in stack:
            height = table_height(table, self.font, width)
            draw_table(self.painter, QRectF(left, top, width, height), table, LIGHT)
            top += height + GAP
        return top

    def columns(self, stacks: Sequence[Sequence[TextTable]], widths: Sequence[float]) -> None:
        """Stacks of tables, side by side."""
        placed = list(zip(stacks, widths, strict=False))
        heights = (sum(table_height(t, self.font, w) + GAP for t in stack) for stack, w in placed)
        self.make_room(max(heights) - GAP)
        left, top = float(MARGIN), self.y
        for stack, width in placed:
            self.y = max(self.y, self.column(left, width, top, stack))
            left += width + GAP

    def facts(self, title: str, facts: Mapping[str, str]) -> None:
        self.title(title, above=len(facts) * self.line)
        for name, value in facts.items():
            self.paragraph(value, labels=[(name, 130)])
        self.y += GAP


def _wrapped(text: str, font: QFont, width: float) -> list[str]:
    """Break text into lines. A word that is too long for one is broken too."""
    metrics, lines = QFontMetricsF(font), [""]
    for word in re.findall(r"\S+(?: %\S*)?", text):
        if lines[-1] and metrics.horizontalAdvance(f"{lines[-1]} {word}") > width:
            lines.append("")
        lines[-1] += " " * bool(lines[-1])
        for letter in word:
            if metrics.horizontalAdvance(lines[-1] + letter) > width:
                lines.append("")
            lines[-1] += letter
    return lines
