"""What the trainable methods have in common: examples, classifiers and recipes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace
from capviewer.detect.score_detection import ScoreDetection
from capviewer.detect.training.model_file import Model
from capviewer.progress import Progress
from capviewer.signals.series import Mask, Series

#: One row an example.
Matrix = NDArray[np.floating]
#: 0 is B; then A, or A1, A2 and A3. A second that nobody scored is `UNLABELLED`.
Labels = NDArray[np.integer]
UNLABELLED = -1
Rows = NDArray[np.intp]
Arrays = Mapping[str, NDArray[Any]]


class Examples(NamedTuple):
    """The usable NREM seconds of one night. They depend on that night alone."""

    x: Matrix
    #: 0 to 3 for B, A1, A2 and A3.
    y: Labels
    channels: tuple[str, ...]
    #: The second of the recording at which each example begins, in order.
    seconds: Rows
    #: The subject, as a number: no name gets near a model.
    subject: int = 0

    @classmethod
    def of(cls, x: Matrix, labels: Labels, usable: Mask, channels: tuple[str, ...]) -> "Examples":
        """Pick the examples from a row and a label for every second of the recording."""
        seconds = np.flatnonzero(usable & (labels != UNLABELLED))
        return cls(x[seconds], labels[seconds], channels, seconds)


class Procedure(NamedTuple):
    """How a method is to be trained."""

    #: Try every setting that the paper tried, and not only the likeliest few.
    full_grid: bool = False
    #: Take scale and thresholds from the training nights. False follows the paper's recipe alone.
    calibrated: bool = True


USUAL = Procedure()


class Fitted(NamedTuple):
    arrays: Arrays
    #: What the fitting found, for the model's provenance.
    findings: Mapping[str, Any]


@dataclass(frozen=True)
class Classifier:
    #: Takes features, classes numbered from 0 without holes, and settings as keywords.
    fit: Callable[..., Arrays]
    #: Plain numpy: a column for each class, the largest of which wins.
    evidence: Callable[[Arrays, Matrix], Matrix]
    #: The most examples to fit on, in the end and while settings are being compared.
    rows: int = 200_000
    search_rows: int = 4000


@dataclass(frozen=True)
class Recipe:
    """A trainable method. Only `fit` sees more than one night, and it sees only what it gets."""

    #: From a night and the class of each of its seconds. Methods that share it run it once.
    examples: Callable[[DetectorInput, Labels, Progress], Examples]
    #: From the method's name and the training nights.
    fit: Callable[[str, list[Examples], Procedure, Progress], Fitted]
    #: The evidence for some rows of a night's examples, as `detect` would have it.
    evidence: Callable[[Model, Examples, Rows], Matrix]
    detect: Callable[[DetectorInput, Model, Progress], ScoreDetection]
    #: For a paper that classified whole A- and B-phases: one example for each of those.
    phase_examples: Callable[[DetectorInput, Labels, Progress], Examples] | None = None


def against_b(margin: Series) -> Matrix:
    """The evidence of a classifier that has one number for A against B."""
    return np.column_stack([np.zeros(len(margin)), margin])


def where_known(x: Matrix, work: Callable[[Matrix], Matrix]) -> Matrix:
    """Apply `work` to the rows without a NaN, some at a time; the other rows give NaN."""
    known = np.flatnonzero(np.isfinite(x).all(axis=1))
    parts = [
        work(x[rows].astype(np.float64)) for rows in np.split(known, range(512, len(known), 512))
    ]
    result = np.full((len(x), parts[0].shape[1]), np.nan)
    result[known] = np.concatenate(parts)
    return result


def score_of(evidence: Matrix) -> Trace:
    """Turn evidence into a score that is above 0 where an A class wins, compressed for display."""
    margin = evidence[:, 1:].max(axis=1) - evidence[:, 0]
    explanation = "The classifier's evidence for an A-phase against the background."
    return Trace("Score", np.arcsinh(margin), explanation)


def squared_distances(a: Matrix, b: Matrix) -> Matrix:
    distances = a @ (-2 * b.T)
    distances += np.square(a).sum(axis=1)[:, None]
    distances += np.square(b).sum(axis=1)
    return distances
