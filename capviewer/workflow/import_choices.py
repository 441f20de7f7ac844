"""A lab's choices in the import preview, remembered for files of the same shape.

What belongs to one night is never kept: an offset, a run, or one of several like sheets. Nor is
any text of a file's, except the names of stages. Shapes, folders and scorers are kept as digests.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from capviewer.folders import settings_folder
from capviewer.formats.annotations.entry import ImportDiagnostics, position_of
from capviewer.formats.annotations.labels import code_key, code_of, folded
from capviewer.formats.options import COLUMN_OPTIONS, NO_COLUMN, TIME_UNITS, ReadOptions
from capviewer.formats.output.atomic import replacing
from capviewer.formats.tables.parts import names_a_run
from capviewer.scoring.hypnogram import Stage

_VERSION = 1
_MOST_KEPT = 200
_LONGEST_STAGE_NAME = 20


@dataclass(frozen=True)
class ImportChoices:
    options: ReadOptions
    scorer_digest: str | None
    #: A digest of each context in which the user has confirmed them: see `_context`.
    confirmed: list[str]

    def for_file(self, findings: ImportDiagnostics) -> ReadOptions:
        """The options, with the scorer if this file has one of that name."""
        names = findings.offered.get("scorer", [])
        scorer = next((name for name in names if _digest(folded(name)) == self.scorer_digest), None)
        return replace(self.options, scorer=scorer)

    def were_confirmed_for(self, path: Path, findings: ImportDiagnostics) -> bool:
        return _context(path, findings) in self.confirmed


def recall(findings: ImportDiagnostics) -> ImportChoices | None:
    """The choices for files of this shape. What cannot be understood counts as forgotten."""
    stored = (_load() or {}).get(_digest(findings.shape)) if findings.shape else None
    if stored is None:
        return None
    with suppress(AttributeError, KeyError, TypeError, ValueError):
        kept = stored["options"]
        texts: dict[str, Any] = {n: str(kept[n]) for n in ("sheet", *COLUMN_OPTIONS) if n in kept}
        options = ReadOptions(
            {code: Stage(stage) for code, stage in kept.get("stage_codes", {}).items()} or None,
            epoch_ms=int(kept["epoch_ms"]) if "epoch_ms" in kept else None,
            time_unit=kept["time_unit"] if kept.get("time_unit") in TIME_UNITS else None,
            **texts,
        )
        return ImportChoices(options, stored["scorer"], list(stored["confirmed"]))
    return None


def remember(path: Path, findings: ImportDiagnostics, options: ReadOptions | None) -> None:
    """Keep the options with which this file gave these findings. None forgets its shape."""
    shapes = _load()
    if shapes is None or not findings.shape:
        return
    key = _digest(findings.shape)
    before = shapes.pop(key, None)
    kept = _lasting(options, findings) if options else {}
    scorer = findings.taken.get("scorer") if options and options.scorer else None
    if kept or scorer:
        entry: dict[str, Any] = {"options": kept, "scorer": scorer and _digest(folded(scorer))}
        earlier = _still_confirmed(before, entry)
        confirmed = list(dict.fromkeys([*earlier, _context(path, findings)]))
        shapes[key] = entry | {"confirmed": confirmed[-_MOST_KEPT:]}
    elif before is None:
        return
    _file().parent.mkdir(parents=True, exist_ok=True)
    content = {"version": _VERSION, "shapes": dict(list(shapes.items())[-_MOST_KEPT:])}
    with replacing(_file()) as temporary:
        temporary.write_text(json.dumps(content, indent=1), encoding="utf-8")


def _lasting(options: ReadOptions, findings: ImportDiagnostics) -> dict[str, Any]:
    """The choices that say how a lab writes its files, with columns and sheets by number."""
    kept: dict[str, Any] = {"epoch_ms": options.epoch_ms, "time_unit": options.time_unit}
    for option in COLUMN_OPTIONS:
        name = getattr(options, option)
        position = position_of(name, findings.headings) if name else None
        if name == NO_COLUMN:
            kept[option] = name
        elif position is not None and not _is_one_night(option, findings.headings[position]):
            kept[option] = str(position + 1)
    if options.sheet and not findings.sheets_alike and "sheet" in findings.taken:
        kept["sheet"] = str(findings.offered["sheet"].index(findings.taken["sheet"]) + 1)
    # Only the codes that the user saw in this file. A note that was left unscored is no code.
    seen = set(map(code_key, findings.codes))
    kept["stage_codes"] = {
        code: stage.value
        for code, stage in (options.stage_codes or {}).items()
        if code_key(code) in seen
        and (code_of(code) or (stage is not Stage.UNSCORED and len(code) <= _LONGEST_STAGE_NAME))
    }
    return {name: value for name, value in kept.items() if value}


def _is_one_night(option: str, heading: str) -> bool:
    return option == "stage_column" and names_a_run(heading)


def _still_confirmed(before: Any, entry: dict[str, Any]) -> list[str]:
    """The contexts confirmed earlier. They still count if the new choices only add codes."""
    with suppress(AttributeError, KeyError, TypeError):
        old, new = dict(before["options"]), dict(entry["options"])
        old_codes, new_codes = old.pop("stage_codes", {}), new.pop("stage_codes", {})
        agree = all(new_codes.get(code, stage) == stage for code, stage in old_codes.items())
        if old == new and agree and before["scorer"] == entry["scorer"]:
            entry["options"] |= {"stage_codes": old_codes | new_codes} if old_codes else {}
            return list(before["confirmed"])
    return []


def _context(path: Path, findings: ImportDiagnostics) -> str:
    """What must be the same, besides the shape, for choices to be used without a look.

    A 4 is REM in one lab and stage 4 in the next, and a bare list or "epoch, stage" could come
    from either. So the numbers that occur must be the same, and for such a file the folder too.
    """
    numbers = sorted(filter(None, map(code_of, findings.codes)))
    is_distinctive = findings.has_header and len(findings.headings) > (3 if numbers else 2)
    return _digest(f"{numbers} {'' if is_distinctive else path.resolve().parent}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]


def _file() -> Path:
    return settings_folder() / "imports.json"


def _load() -> dict[str, Any] | None:
    """The entries by shape. None for a newer release's file, which must be left as it is."""
    try:
        content = json.loads(_file().read_bytes())
        return dict(content["shapes"]) if content["version"] == _VERSION else None
    except (OSError, KeyError, TypeError, ValueError):
        return {}
