"""Stages in JSON, as rows: a list of stages, a list of objects, or an object of lists."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.tables.cells import value_text
from capviewer.formats.tables.grid import NOT_A_SCORING, Grid, Row


def is_json(text: str) -> bool:
    """A title in brackets, such as ``[Hypnogram]``, is not."""
    return re.match(r'\s*(?:\[\s*(?:[-0-9"\[{\]]|null|NaN|Infinity)|\{\s*["}])', text) is not None


def read_grids(text: str) -> dict[str, Grid]:
    """The lists that may hold a scoring, by name. They are chosen among as a workbook's sheets."""
    limits.check_rows(text.count("{") if text.count("{") > 100 else text.count(","))
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the JSON is damaged: {error}") from None
    grids = dict(_grids("", content, [], depth=3))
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
    """As in ``[stages, events]``. A list of lists of values is a table's rows."""
    lists = all(isinstance(item, list) for item in items)
    return lists and any(isinstance(item[0], dict) for item in items if item)


def _grid(content: list[Any], comments: list[str]) -> Grid:
    """Rows are numbered by their place in the list."""
    titles = [[comment] for comment in comments]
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
    return Grid([*(Row(0, cells) for cells in titles if any(cells)), *rows])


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
