"""Compare two scorings: load both, bring them onto one time axis, and measure their agreement."""

from dataclasses import replace

from capviewer.formats.alignment import place_on_scoring
from capviewer.review.recovery import is_journal
from capviewer.scoring.comparison import Comparison, compare_scorings
from capviewer.scoring.matching import DEFAULT_MIN_OVERLAP
from capviewer.scoring.rules import Rules
from capviewer.workflow.loaded_scoring import Loaded, warn_if_start_assumed, with_stages
from capviewer.workflow.night import Given
from capviewer.workflow.night_scorings import load_scoring
from capviewer.workflow.scoring_files import AS_WRITTEN, ImportOptions


def compare(
    reference: Given,
    other: Given,
    stages: Given | None = None,
    reading: ImportOptions = AS_WRITTEN,
    reviewer: str | None = None,
    rules: Rules = Rules.PARMA,
    min_overlap: float = DEFAULT_MIN_OVERLAP,
) -> tuple[Comparison, list[str]]:
    """The agreement, and the warnings. An offset is that of `other` against `reference`."""
    unmoved = replace(reading, offset_ms=None)
    own = unmoved if stages is None else unmoved.for_other_files()
    first, second = (load_scoring(given, None, own, reviewer) for given in (reference, other))
    warnings = []
    if first.scoring.record.is_other_night(second.scoring.record):
        warnings.append(f"{reference.name} and {other.name} are scorings of different recordings.")
    first, second = on_one_axis(first, second, reading.offset_ms)
    if stages is not None:
        first = with_stages(first, stages, unmoved)
    comparison = compare_scorings(first.scoring, second.scoring, rules, min_overlap)
    for given, loaded in ((reference, first), (other, second)):
        warnings += [
            w if given.name in w else f"{given.name}: {w}" for w in loaded.scoring.warnings
        ]
        if not loaded.scoring.phases:
            warnings.append(f"{given.name} holds no A-phases.")
    if not comparison.nrem_only:
        warnings.append(
            "There are no stages, so all seconds are compared. Name them with --stages."
        )
    if not comparison.basis.is_whole_night:
        warnings.append(comparison.basis.sentences[0])
    return comparison, warnings


def on_one_axis(first: Loaded, second: Loaded, offset_ms: int | None) -> tuple[Loaded, Loaded]:
    """Align two scorings. A recording's axis is kept, since lists of stages count from it."""
    one, two = first.scoring, second.scoring
    if offset_ms is not None or starts_with_recording(first):
        return first, replace(second, scoring=place_on_scoring(two, one, offset_ms))
    if starts_with_recording(second):
        return Loaded(place_on_scoring(one, two), first.files, second.recording), second
    if one.start is None:
        first = replace(first, scoring=place_on_scoring(one, two))
    else:
        second = replace(second, scoring=place_on_scoring(two, one))
    return first, replace(second, scoring=warn_if_start_assumed(second.scoring, one, two))


def starts_with_recording(loaded: Loaded) -> bool:
    """Whether a scoring's times are known to count from the start of its recording."""
    return bool(loaded.recording) or any(map(is_journal, loaded.files[:1]))
