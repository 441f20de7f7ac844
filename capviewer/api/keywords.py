"""The keywords for reading files, which nearly every public function takes, described once."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from capviewer.workflow.scoring_files import READING_OPTIONS

P = ParamSpec("P")
T = TypeVar("T")

_COLUMN = "str or int"
#: The type and the meaning of each of the `READING_OPTIONS`.
_DESCRIBED = {
    "stage_codes": ("str", 'What bare numbers mean, as in ``"0=W,1=N1,2=N2,3=N3,4=R"``.'),
    "epoch": ("float", "The epoch length, in seconds, of stages without times. 30 by default."),
    "offset": ("float", "The seconds from the recording's start to the file's time zero."),
    "sheet": (_COLUMN, "A workbook's sheet, by name or by number from 1."),
    "stage_column": (_COLUMN, "The column of stages, by heading or by number from 1."),
    "time_column": (_COLUMN, 'The column of start times. With ``"none"``, a row is an epoch.'),
    "time_unit": ("str", "What the time column holds, as for ``--time-unit``."),
    "duration_column": (_COLUMN, 'The column of durations, or ``"none"``.'),
    "end_column": (_COLUMN, 'The column of end times, or ``"none"``.'),
    "scorer": ("str", "Whose stages to read, if a file holds several scorers'."),
    "run": ("str", "Which run or night to read, if a file holds several."),
    "encoding": ("str", 'A text file\'s code page, such as ``"cp1252"``.'),
}
_PLACEHOLDER = re.compile(r"^( *)\*\*reading\n.*\n", re.MULTILINE)


def reading_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Spell out a function's ``**reading`` in its signature and its docstring, for ``help``."""
    written = inspect.signature(function)
    own = [p for p in written.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in READING_OPTIONS
    ]
    signature = written.replace(parameters=[*own, *shared])

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        if unknown := sorted(set(kwargs) - set(signature.parameters)):
            raise TypeError(f"{function.__name__}() got an unexpected keyword {unknown[0]!r}")
        return function(*args, **kwargs)

    spelt_out: Any = checked
    spelt_out.__signature__ = signature
    if function.__doc__:
        spelt_out.__doc__ = _PLACEHOLDER.sub(lambda m: _described(m[1]), function.__doc__)
    return checked


def reading_keywords_of_class(made: type[T]) -> type[T]:
    """The same for a class, whose docstring describes the parameters of its ``__init__``."""
    spelt_out: Any = made
    spelt_out.__init__ = reading_keywords(spelt_out.__init__)
    if made.__doc__:
        made.__doc__ = _PLACEHOLDER.sub(lambda m: _described(m[1]), made.__doc__)
    return made


def _described(indent: str) -> str:
    entries = ("{} : {}, optional\n    {}\n".format(n, *_DESCRIBED[n]) for n in READING_OPTIONS)
    return textwrap.indent("".join(entries), indent)
