"""The RML of Sleepware (Philips Respironics): stages where they change, by scorer and machine."""

from xml.etree.ElementTree import Element

from capviewer.formats import limits
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry, ImportDiagnostics
from capviewer.formats.annotations.labels import stage_of
from capviewer.formats.options import ReadOptions
from capviewer.formats.scorings.xml_tree import child, seconds_ms, stated_start, timed_entries
from capviewer.formats.tables.cells import number
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.scoring import Scoring

_MACHINE = "machine"


def read_scoring(root: Element, options: ReadOptions, findings: ImportDiagnostics) -> Scoring:
    stagings = _stagings(root)
    names = list(stagings)
    by_people = [name for name in names if not name.startswith(_MACHINE)]
    scorer = next(iter(names), "")
    if len(names) > 1:
        given = options.scorer or (scorer if len(by_people) < 2 else None)
        scorer = findings.choose("scorer", names, given, "it is staged by several sets of rules")
    stages = stagings.get(scorer, [])
    entries, notes = timed_entries(
        (item.get("Type", ""), item.get("Start", ""), item.get("Duration", ""), i < len(stages))
        for i, item in enumerate([*stages, *root.iter("event")])
    )
    entries = [e._replace(is_event=bool(stages) and not e.is_stage) for e in entries]
    entries += _lights(root)
    # Its times count from its own start, which is not that of an EDF exported from part of it.
    start, date_known = stated_start(child(root, ".//session/recordingstart"))
    lengths = [child(session, "duration") for session in root.iter("session")]
    end_ms = sum(seconds_ms(length, "the duration") for length in lengths if length)
    if len(lengths) > 1:
        notes.append(f"It has {len(lengths)} sessions. Its times were counted from the first.")
    return collect(
        entries,
        options,
        findings,
        start=start,
        date_known=date_known,
        end_ms=min(end_ms, limits.MAX_TIME_MS),
        automatic=scorer.startswith(_MACHINE),
        warnings=notes,
    )


def _lights(root: Element) -> list[Entry]:
    """The session states them, in seconds from its start."""
    off, on = (number(child(root, f".//session/lights{state}")) for state in ("off", "on"))
    if off is None or on is None or not 0 <= off < on <= limits.MAX_TIME_MS / 1000:
        return []
    times = {"Lights off": off, "Lights on": on}
    return [Entry(round(1000 * s), None, label, is_event=True) for label, s in times.items()]


def _stagings(root: Element) -> dict[str, list[Element]]:
    """A staging for each set of rules, the scorer's first. Those never used hold no sleep."""
    found = {}
    for who, tag in (("user", "userstaging"), (_MACHINE, "machinestaging")):
        holders = [e for staging in root.iter(tag) for e in staging.iter() if _is_scored(e)]
        for holder in holders:
            rules = holder.tag.removeprefix("neuro").removesuffix("staging")
            found[f"{who} {rules}" if len(holders) > 1 else who] = holder.findall("stage")
    return found


def _is_scored(holder: Element) -> bool:
    types = (stage.get("Type", "") for stage in holder.findall("stage"))
    return any(stage_of(name, certain=True) is not Stage.UNSCORED for name in types)
