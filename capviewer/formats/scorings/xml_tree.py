"""What the readers of XML scorings share: safe parsing, and times in seconds."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.collect import fault_of
from capviewer.formats.annotations.entry import Entry, skipping
from capviewer.formats.options import quoted
from capviewer.formats.tables.cells import clock_at, is_real, number, parse_moment


def is_xml(text: str) -> bool:
    return re.match(r"\s*<[?!A-Za-z]", text) is not None


def parse(text: str) -> Element:
    """The tree, with tags in lower case and without namespaces."""
    limits.check(text.count("<") / 2, 8 * limits.MAX_ANNOTATIONS, "XML elements")
    # Counting the commonest tag is far quicker than parsing a file that has too many.
    tags = Counter(re.findall(r"<[A-Za-z][\w:]*[ >]", text[len(text) // 2 :][:10_000]))
    for tag, _ in tags.most_common(1):
        limits.check_rows(text.count(tag))
    # The text is decoded already, and files saved anew often declare their old encoding.
    body = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text)
    try:
        root: Element = ElementTree.fromstring(body)
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read, for safety") from None
    except ParseError as error:
        raise InputError(f"the XML is damaged: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def child(element: Element, *paths: str) -> str:
    """The text of the first of these children that has any."""
    return next(filter(None, (element.findtext(path, "").strip() for path in paths)), "")


def seconds_ms(text: str, what: str) -> int:
    seconds = number(text.replace(",", "."))
    if seconds is None:
        raise InputError(f"{what} is {quoted(text)}, not a number of seconds")
    return round(seconds * 1000)


def stated_start(text: str) -> tuple[datetime | None, bool]:
    """A date and time such as ``2021-03-14T23:58:00``, and whether the date is a real one."""
    moment = parse_moment(text)
    if moment is None:
        return None, False
    day = moment.day.day_first if moment.day and len(set(moment.day)) == 1 else None
    known = day is not None and is_real(day)
    return clock_at(day if known else None, moment.time_ms), known


def timed_entries(
    items: Iterable[tuple[str, str, str, bool]], ends: bool = False
) -> tuple[list[Entry], list[str]]:
    """Make entries of texts.

    Each item is a label, a start, a duration or end, and whether it is certainly a stage.
    Also returns the warnings for the few whose times cannot be read.
    """
    entries, bad = [], {}
    for position, (label, start, length, is_stage) in enumerate(items, 1):
        try:
            onset_ms = seconds_ms(start, f"the start of {quoted(label)}")
            what = f"the {'end' if ends else 'duration'} of {quoted(label)}"
            duration_ms = seconds_ms(length, what) - onset_ms * ends if length else None
        except InputError as error:
            bad[position] = str(error)
            continue
        entry = Entry(onset_ms, duration_ms, label, is_stage=is_stage)
        if fault := fault_of(entry):
            bad[position] = fault
        else:
            entries.append(entry)
    return entries, skipping(bad, len(entries) + len(bad), "event")
