"""The table of detection methods, and the one function that runs any of them."""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from capviewer.detect.interface import Detection
from capviewer.detect.method import Method
from capviewer.detect.papers.catalog import PAPER_METHODS
from capviewer.errors import InputError
from capviewer.progress import Progress, silent

if TYPE_CHECKING:
    from capviewer.detect.inputs import DetectorInput

_DEFAULT = Method(
    "default",
    "Default",
    "Slow and fast rhythms against their background. Calibrates itself to each night.",
    "capviewer.detect.default:run",
)
#: Not on offer by name: it exists only as a model saved from a review.
_LEARNT = Method(
    "learnt",
    "Learnt from a review",
    "The default detector, refitted to a reviewer's corrections.",
    "capviewer.detect.learning:run",
    trainable=True,
)

METHODS: dict[str, Method] = {method.name: method for method in (_DEFAULT, *PAPER_METHODS)}


def analyse(
    source: "DetectorInput",
    method: str = "default",
    model: Path | None = None,
    progress: Progress = silent,
) -> Detection:
    """Do the slow work of a method. With a model, the method is the one that made the model."""
    row = method_for(method, model)
    detection: Detection = resolve_name(row.runner)(source, model or row.name, progress)
    return detection


def method_for(method: str, model: Path | None = None) -> Method:
    """The method that `analyse` would run, or the error that it would raise at once."""
    return _method_of(model) if model else _untrained(method)


def _untrained(name: str) -> Method:
    if name == _LEARNT.name:
        raise InputError(
            "the method learnt needs a model: review part of a night, choose "
            "“Learn from my corrections”, save what was learnt, and pass that file with --model"
        )
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}. The methods are: {', '.join(METHODS)}")
    if METHODS[name].trainable:
        raise InputError(
            f"the method {name} needs a model, and none comes with capviewer. Train one on "
            f"scored nights with `capviewer train FOLDER --method {name} -o MODEL.h5`, "
            "then pass it with --model MODEL.h5"
        )
    return METHODS[name]


def _method_of(model: Path) -> Method:
    from capviewer.detect.model_file import read_model

    name = read_model(model).method
    row = _LEARNT if name == _LEARNT.name else METHODS.get(name)
    if row is None or not row.trainable:
        raise InputError(f"{model}: this version has no trainable method {name!r}")
    return row
