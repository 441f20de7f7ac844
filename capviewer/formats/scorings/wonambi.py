"""Wonambi's annotation XML: for each rater, epochs, events and bookmarks."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from capviewer.errors import InputError
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.annotations.labels import stage_of
from capviewer.formats.options import ReadOptions
from capviewer.formats.scorings.xml_tree import child, stated_start, timed_entries
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.scoring import Scoring


def read_scoring(root: Element, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    everyone = {r.get("name") or str(i): r for i, r in enumerate(root.iter("rater"), 1)}
    if not everyone:
        raise InputError("this Wonambi file has no rater, and so no scoring")
    # A new rater starts with every epoch "Unknown".
    raters = {name: rater for name, rater in everyone.items() if _has_scored(rater)} or everyone
    name = next(iter(raters))
    if len(raters) > 1 or options.scorer is not None:
        cause = f"it holds the scorings of {len(raters)} raters"
        name = findings.choose("scorer", list(raters), options.scorer, cause)
    entries, notes = timed_entries(_items(raters[name]), ends=True)
    entries = [entry._replace(is_event=not entry.is_stage) for entry in entries]
    start, date_known = stated_start(child(root, "dataset/start_time"))
    return collect(entries, options, findings, start=start, date_known=date_known, warnings=notes)


def _items(rater: Element) -> Iterator[tuple[str, str, str, bool]]:
    def item(label: str, element: Element, is_stage: bool = False) -> tuple[str, str, str, bool]:
        times = (child(element, f"{element.tag}_{edge}") for edge in ("start", "end"))
        return label, next(times), next(times), is_stage

    for epoch in rater.iter("epoch") if _has_stages(rater) else ():
        yield item(child(epoch, "stage"), epoch, is_stage=True)
    for kind in rater.iter("event_type"):
        yield from (item(kind.get("type", ""), event) for event in kind.iter("event"))
    for bookmark in rater.iter("bookmark"):
        yield item(child(bookmark, "bookmark_name"), bookmark)


def _has_stages(rater: Element) -> bool:
    names = {(stage.text or "").strip() for stage in rater.iter("stage")}
    return any(stage_of(name, certain=True) is not Stage.UNSCORED for name in names)


def _has_scored(rater: Element) -> bool:
    return _has_stages(rater) or rater.find(".//event") is not None
