"""Stages in JSON, as rows: a list of stages, a list of objects, or an object of lists."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.options import quoted
from capviewer.formats.tables.cells import value_text
from capviewer.formats.tables.grid import NOT_A_SCORING, Grid, Row, is_data

#: How JSON begins. A title in brackets, such as ``[Hypnogram]``, does not.
_BEGINNING = re.compile(r'\s*(?:\[\s*(?:[-0-9"\[{\]]|null|NaN|Infinity|true|false)|\{\s*["}])')
#: No line of a table begins like this, as one may with ``[22:30:00]``.
_CERTAIN = re.compile(r'\s*(?:\[\s*["\[{\n]|\{\s*")')
#: Lines above it: comments, titles, or the fence of a Markdown block.
_ABOVE = re.compile(r"(?:(?![ \t]*[\[{])[^\n]{0,300}\n){0,20}")
_FENCES, _COMMENTS = ("```", "~~~"), ("#", "//", "%")


class Document(NamedTuple):
    content: Any
    #: The comments around it, which may give the epoch's length or the stage codes.
    comments: list[str]


def parse(text: str) -> Document | None:
    """The JSON in a text, which may stand under a comment or in a Markdown block. None if none."""
    above = match[0] if (match := _ABOVE.match(text)) else ""
    lines = [line.strip() for line in above.split("\n") if line.strip()]
    body = text[len(above) :].lstrip()
    if not _BEGINNING.match(body) or any(is_data(Row(0, line.split())) for line in lines):
        return None
    limits.check_rows(body.count("{") if body.count("{") > 100 else body.count(","))
    try:
        content, end = json.JSONDecoder().raw_decode(body)
        for line in filter(None, map(str.strip, body[end:].split("\n"))):
            if line.startswith(_FENCES) and "[" not in body[end:]:
                break
            if not line.startswith(_COMMENTS):
                raise ValueError(f"{quoted(line)} follows its end")
            lines.append(line)
    except (ValueError, RecursionError) as error:
        if lines and not _CERTAIN.match(body) and not lines[-1].startswith(_FENCES):
            return None
        if isinstance(error, json.JSONDecodeError):
            line_number = text.count("\n", 0, len(text) - len(body)) + error.lineno
            raise InputError(f"the JSON is damaged on line {line_number}: {error.msg}") from None
        raise InputError(f"the JSON is damaged: {error}") from None
    return Document(content, [f"# {line}" for line in lines if not line.startswith(_FENCES)])


def read_grids(document: Document) -> dict[str, Grid]:
    """The lists that may hold a scoring, by name. They are chosen among as a workbook's sheets."""
    grids = dict(_grids("", document.content, document.comments, depth=3))
    if not grids:
        raise InputError(NOT_A_SCORING)
    return grids


def _grids(name: str, content: Any, titles: list[str], depth: int) -> Iterator[tuple[str, Grid]]:
    if isinstance(content, list) and _holds_lists_of_objects(content):
        content = {str(place): item for place, item in enumerate(content, 1)}
    if isinstance(content, list) and content:
        yield name, _grid(content, titles)
    elif isinstance(content, dict) and depth:
        inner = {k: v for k, v in content.items() if isinstance(v, list | dict) and v}
        limits.check(len(inner), limits.MAX_COLUMNS, "lists")
        titles = titles + [f"# {k}: {_cell(v)}" for k, v in content.items() if k not in inner]
        for key, value in _with_columns_joined(inner).items():
            yield from _grids(f"{name} {key}".strip(), value, titles, depth - 1)


def _holds_lists_of_objects(items: list[Any]) -> bool:
    """Whether this is like ``[stages, events]``. Lists of plain values are a table's rows."""
    lists = all(isinstance(item, list) for item in items)
    return lists and any(isinstance(item[0], dict) for item in items if item)


def _grid(content: list[Any], comments: list[str]) -> Grid:
    """A list as rows, which are numbered by their place in it."""
    titles = [[comment] for comment in comments]
    is_list = not any(isinstance(item, dict | list) for item in content)
    if all(isinstance(item, dict) for item in content):
        keys = list(dict.fromkeys(key for item in content for key in item))
        limits.check(len(keys), limits.MAX_COLUMNS, "columns")
        titles.append(keys)
        content = [[item.get(key, "") for key in keys] for item in content]
    rows = [
        Row(place, [_cell(value) for value in (item if isinstance(item, list) else [item])])
        for place, item in enumerate(content, 1)
    ]
    # An empty item still takes its epoch.
    rows = [row if any(row.cells) else Row(row.line, ["?"]) for row in rows]
    return Grid([*(Row(0, cells) for cells in titles if any(cells)), *rows], is_list=is_list)


def _with_columns_joined(members: dict[str, Any]) -> dict[str, Any]:
    """Lists of values that are equally long are the columns of one table."""
    alike: dict[int | str, dict[str, Any]] = defaultdict(dict)
    for key, value in members.items():
        is_column = isinstance(value, list) and not isinstance(value[0], dict | list)
        alike[len(value) if is_column else key][key] = value
    return {
        " ".join(group): (
            [dict(zip(group, row, strict=True)) for row in zip(*group.values(), strict=True)]
            if len(group) > 1
            else next(iter(group.values()))
        )
        for group in alike.values()
    }


def _cell(value: object) -> str:
    return "" if isinstance(value, dict | list) else value_text(value).strip()
