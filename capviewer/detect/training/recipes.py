"""Which recipe each trainable method follows, and how a saved model is run."""

from pathlib import Path

from capviewer.detect.classifiers.base import Recipe
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.papers import khan, machado, mariani
from capviewer.detect.score_detection import ScoreDetection
from capviewer.detect.training.calibration import at_its_thresholds
from capviewer.detect.training.model_file import Model, read_model
from capviewer.progress import Progress

_MARIANI_2012 = ("lda", "qda", "mahalanobis", "svm-poly", "svm-rbf", "adaboost", "ann")
_MACHADO = ("subtype-lda", "subtype-qda", "subtype-knn", "subtype-svm")

RECIPES: dict[str, Recipe] = {
    **dict.fromkeys(_MARIANI_2012, mariani.RECIPE_2012),
    "ann-2010": mariani.RECIPE_2010,
    **dict.fromkeys(_MACHADO, machado.RECIPE),
    "subspace": khan.RECIPE,
    "subspace-baseline": khan.BASELINE_RECIPE,
}


def run(source: DetectorInput, model_path: Path, progress: Progress) -> ScoreDetection:
    return detect_with(read_model(model_path), source, progress)


def detect_with(model: Model, source: DetectorInput, progress: Progress) -> ScoreDetection:
    return at_its_thresholds(RECIPES[model.method].detect(source, model, progress), model)
