"""Write the plots of a study, a training or an evaluation to a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from capviewer.drawing.chart import Chart
from capviewer.formats.output.overwrite import (
    IMAGE,
    REPORT,
    Output,
    check_target,
    require_suffix,
    writing,
)
from capviewer.system_libraries import require_qt


def check_chart_target(path: Path, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
    """Refuse, before any long work, what `write_charts` would refuse."""
    check_target(path, _chart_kind(path), inputs, overwrite)
    require_qt(window=False)


def write_charts(
    path: Path, charts: Sequence[Chart], inputs: Iterable[Path] = (), overwrite: bool = False
) -> None:
    """As a PDF with a page for each, or as one PNG image."""
    kind = _chart_kind(path)
    require_qt(window=False)
    from capviewer.report.pdf import charts_as_pdf, charts_as_png

    with writing(path, kind, inputs, overwrite) as temporary:
        temporary.write_bytes((charts_as_pdf if kind is REPORT else charts_as_png)(charts))


def _chart_kind(path: Path) -> Output:
    require_suffix(path, ".pdf", ".png")
    return REPORT if path.suffix.lower() == ".pdf" else IMAGE
