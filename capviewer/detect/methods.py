"""The table of detection methods, and the one function that runs any of them.

To add a method, write its module and add a row here. Nothing heavy is imported until it runs.
"""

from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from capviewer.detect.interface import Detection
from capviewer.errors import InputError
from capviewer.progress import Progress, silent

if TYPE_CHECKING:
    from capviewer.detect.classifiers.base import Recipe
    from capviewer.detect.inputs import DetectorInput
    from capviewer.detect.score_detection import ScoreDetection
    from capviewer.detect.training.model_file import Model

_PAPERS = "capviewer.detect.papers"


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    #: ``module:name`` of a function that takes (source, method name, progress) and returns a
    #: `Detection`; or, for a trainable method, of its `Recipe`.
    code: str
    trainable: bool = False
    multichannel: bool = False


def _rms(name: str, how: str, summary: str) -> Method:
    text = f"Delta or alpha a third above its RMS, {summary} (Bach-Gansmo 2020)."
    return Method(name, f"RMS: {how}", text, f"{_PAPERS}.bach_gansmo:run")


def _trained(
    name: str, title: str, summary: str, recipe: str, multichannel: bool = False
) -> Method:
    return Method(name, title, summary, f"{_PAPERS}.{recipe}", True, multichannel)


def _mariani(name: str, title: str) -> Method:
    summary = "Classifies each second by seven descriptors (Mariani 2012)."
    return _trained(name, title, summary, "mariani:RECIPE_2012")


def _machado(name: str, how: str) -> Method:
    summary = "Tells B, A1, A2 and A3 apart by the best of 55 features (Machado 2016)."
    return _trained(name, f"Subtypes: {how}", summary, "machado:RECIPE")


_ROWS = (
    Method(
        "default",
        "Default",
        "Slow and fast rhythms against the background between bursts. Needs no training.",
        "capviewer.detect.default.detector:run",
    ),
    Method(
        "threshold",
        "Two thresholds",
        "Band amplitudes against a detection and a length threshold, both adjustable (Barcaro).",
        f"{_PAPERS}.barcaro:run",
    ),
    _rms("rms-bandpass", "band-pass", "by band-pass filters"),
    _rms("rms-stft", "short-time Fourier", "by the short-time Fourier transform"),
    _rms("rms-dwt", "wavelets", "by the db8 wavelet transform"),
    _rms("rms-emd", "empirical modes", "by empirical mode decomposition"),
    _mariani("lda", "Linear discriminant"),
    _mariani("qda", "Quadratic discriminant"),
    _mariani("mahalanobis", "Mahalanobis distance"),
    _mariani("svm-poly", "SVM, polynomial kernel"),
    _mariani("svm-rbf", "SVM, Gaussian kernel"),
    _mariani("adaboost", "AdaBoost"),
    _mariani("ann", "Neural networks"),
    _trained(
        "ann-2010",
        "Neural networks, 2010",
        "Networks on what a correlation analysis leaves of nine descriptors (Mariani 2010).",
        "mariani:RECIPE_2010",
    ),
    _machado("subtype-lda", "linear discriminant"),
    _machado("subtype-qda", "quadratic discriminant"),
    _machado("subtype-knn", "nearest neighbours"),
    _machado("subtype-svm", "SVM"),
    _trained(
        "subspace",
        "Subspace, all channels",
        "Band powers of the spatial components of all EEG channels (Khan 2013).",
        "khan:RECIPE",
        multichannel=True,
    ),
    _trained(
        "subspace-baseline",
        "Subspace's baseline",
        "Band powers of F4-C4 and C4, against which the subspace method was tried (Khan 2013).",
        "khan:BASELINE_RECIPE",
        multichannel=True,
    ),
)
#: Not on offer by name: it exists only as a model saved from a review. Its function takes the
#: model's path in place of the method's name.
_LEARNT = Method(
    "learnt",
    "Learnt from a review",
    "The default detector, refitted to a reviewer's corrections.",
    "capviewer.detect.adaptation.learn:run",
    trainable=True,
)

METHODS: dict[str, Method] = {method.name: method for method in _ROWS}


def analyse(
    source: "DetectorInput",
    method: str = "default",
    model: Path | None = None,
    progress: Progress = silent,
) -> Detection:
    """Run a method on a night. Given a model, run the method that made the model."""
    row = method_for(method, model)
    if model and row is not _LEARNT:
        return detect_with(_read(model), source, progress)
    detection: Detection = resolve_name(row.code)(source, model or row.name, progress)
    return detection


def detect_with(model: "Model", source: "DetectorInput", progress: Progress) -> "ScoreDetection":
    """Run a trained model, on the EEG as the model's own edition prepares it."""
    from capviewer.detect.training.calibration import at_its_thresholds

    detection = recipe_of(model.method).detect(source.in_edition(model.edition), model, progress)
    return at_its_thresholds(detection, model)


def trainable_methods() -> list[str]:
    return [name for name, method in METHODS.items() if method.trainable]


def recipe_of(name: str) -> "Recipe":
    """How the method is trained and run."""
    if name not in (trainable := trainable_methods()):
        raise InputError(f"{name!r} cannot be trained. These methods can: {', '.join(trainable)}")
    recipe: Recipe = resolve_name(METHODS[name].code)
    return recipe


def method_for(method: str, model: Path | None = None) -> Method:
    """The method that `analyse` would run, or the error that it would raise at once."""
    return _method_of(model) if model else _untrained(method)


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}. The methods are: {', '.join(METHODS)}")
    return METHODS[name]


def _untrained(name: str) -> Method:
    if name == _LEARNT.name:
        raise InputError(
            "the method learnt needs a model: review part of a night, choose "
            "“Learn from my corrections”, save what was learnt, and pass that file with --model"
        )
    if method_named(name).trainable:
        raise InputError(
            f"the method {name} needs a model, and none comes with capviewer. Train one on "
            f"scored nights with `capviewer train FOLDER --method {name} -o MODEL.h5`, "
            "then pass it with --model MODEL.h5"
        )
    return METHODS[name]


def _read(model: Path) -> "Model":
    from capviewer.detect.training.model_file import read_model

    return read_model(model)


def _method_of(model: Path) -> Method:
    name = _read(model).method
    row = _LEARNT if name == _LEARNT.name else METHODS.get(name)
    if row is None or not row.trainable:
        raise InputError(f"{model}: this version has no trainable method {name!r}")
    return row
