"""The pool of examples, and the choice of settings by leaving out one subject at a time."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from capviewer.detect.classifiers.base import (
    Arrays,
    Classifier,
    Examples,
    Fitted,
    Labels,
    Matrix,
    Rows,
    where_known,
)
from capviewer.errors import InputError
from capviewer.progress import Cancelled, Progress, part_of

Settings = Mapping[str, Any]
Criterion = Callable[[Labels, Labels], float]

#: With eight subjects this is the papers' leave-one-out; more are left out in groups.
MOST_FOLDS = 7
#: A class with fewer seconds than this is not learnt.
FEWEST_EXAMPLES = 10
_POOLED_ROWS = 250_000
_TESTED_ROWS = 2000
_BLOCKS_OF_ONE_SUBJECT = 3


class Pool(NamedTuple):
    """The examples of all training nights."""

    x: Matrix
    y: Labels
    subjects: Labels
    #: Whether a classifier is fitted to as many examples of each class, or to their true shares.
    equal_classes: bool = True

    @classmethod
    def of(cls, nights: Sequence[Examples], subtypes: bool = False) -> "Pool":
        """Pool the nights. Very many are thinned evenly, so that memory stays bounded.

        Subtypes keep their true shares: four equal classes would make three seconds in four A.
        """
        share = min(_POOLED_ROWS / sum(len(night.y) for night in nights), 1.0)
        kept = [(n, evenly(np.arange(len(n.y)), round(share * len(n.y)))) for n in nights]
        y = np.concatenate([night.y[rows] for night, rows in kept])
        return cls(
            np.concatenate([night.x[rows] for night, rows in kept]),
            y if subtypes else np.minimum(y, 1),
            np.concatenate([np.full(len(rows), night.subject) for night, rows in kept]),
            equal_classes=not subtypes,
        )

    def can_learn(self, rows: Rows) -> bool:
        counts = np.bincount(self.y[rows], minlength=2)
        return bool(min(counts[0], counts[1:].max()) >= FEWEST_EXAMPLES)

    def sample(self, rows: Rows, limit: int) -> Rows:
        """At most about `limit` examples to fit on, spread evenly over the nights."""
        classes = [rows[self.y[rows] == label] for label in range(self.y.max() + 1)]
        classes = [own for own in classes if len(own) >= FEWEST_EXAMPLES]
        if self.equal_classes:
            counts = [min(*map(len, classes), limit // len(classes))] * len(classes)
        else:
            share = min(limit / len(rows), 1.0)
            counts = [max(round(share * len(own)), FEWEST_EXAMPLES) for own in classes]
        return np.concatenate(list(map(evenly, classes, counts)))

    def all_rows(self) -> Rows:
        rows = np.arange(len(self.y))
        if not self.can_learn(rows):
            raise InputError(
                f"there is too little to train on: it takes at least {FEWEST_EXAMPLES} s of "
                "A-phases, and as much background, in usable NREM sleep"
            )
        return rows

    def folds(self, every_subject: bool) -> list[tuple[Rows, Rows]]:
        """Training and test rows. A single subject's night is cut into thirds instead."""
        rows = self.all_rows()
        groups = np.unique(self.subjects, return_inverse=True)[1]
        if groups.max() == 0:
            groups = rows * _BLOCKS_OF_ONE_SUBJECT // len(rows)
        elif not every_subject:
            groups %= MOST_FOLDS
        folds = [(rows[groups != group], rows[groups == group]) for group in np.unique(groups)]
        return [fold for fold in folds if self.can_learn(fold[0])] or [(rows, rows)]


def evenly(rows: Rows, count: int) -> Rows:
    return rows[(2 * np.arange(count) + 1) * len(rows) // max(2 * count, 1)]


def in_blocks(rows: Rows, count: int, length: int) -> Rows:
    """About `count` of the rows, in evenly spaced blocks of consecutive ones."""
    blocks = np.arange(len(rows)) // length
    wanted = min(-(-count // length), -(-len(rows) // length))
    return rows[np.isin(blocks, evenly(np.unique(blocks), wanted))]


def grid(**values: Sequence[Any]) -> list[Settings]:
    return [dict(zip(values, row, strict=True)) for row in product(*values.values())]


def powers_of_two(lowest: int, highest: int, step: int = 1) -> list[float]:
    return [2.0**exponent for exponent in range(lowest, highest + 1, step)]


def kappa(truth: Labels, found: Labels) -> float:
    """Cohen's kappa, for any number of classes; 0 where it is undefined."""
    size = max(truth.max(), found.max()) + 1
    shares = [np.bincount(labels, minlength=size) / len(labels) for labels in (truth, found)]
    chance = float(shares[0] @ shares[1])
    return (accuracy(truth, found) - chance) / (1 - chance) if chance < 1 else 0.0


def accuracy(truth: Labels, found: Labels) -> float:
    return float(np.mean(truth == found))


def _fit(classifier: Classifier, pool: Pool, rows: Rows, limit: int, settings: Settings) -> Arrays:
    rows = pool.sample(rows, limit)
    classes, y = np.unique(pool.y[rows], return_inverse=True)
    return {**classifier.fit(pool.x[rows].astype(np.float64), y, **settings), "classes": classes}


def evidence_of(classifier: Classifier, arrays: Arrays, x: Matrix) -> Matrix:
    """A classifier's evidence, with a column a class. A class that was not learnt never wins."""
    learnt = where_known(x, lambda rows: classifier.evidence(arrays, rows))
    evidence = np.full((len(x), arrays["classes"].max() + 1), -np.inf)
    evidence[:, arrays["classes"]] = learnt
    return evidence


def search_curve(candidates: Sequence[Settings], name: str, results: Iterable[float]) -> list[Any]:
    """A table for the model's provenance: a header, then each setting with its result."""
    pairs = zip(candidates, results, strict=True)
    rows = [[*settings.values(), round(float(result), 4)] for settings, result in pairs]
    return [[*candidates[0], name], *rows]


def fit_best(
    classifier: Classifier,
    pool: Pool,
    candidates: Sequence[Settings],
    every_subject: bool,
    progress: Progress,
    criterion: Criterion = kappa,
) -> Fitted:
    """Fit on the whole pool with the settings that did best on the subjects left out of it."""
    best, findings = candidates[0], {}
    if len(candidates) > 1:
        folds = pool.folds(every_subject)

        def tried(settings: Settings, report: Progress) -> float:
            results = []
            for done, (training, test) in enumerate(folds):
                report(done / len(folds), "Comparing settings")
                arrays = _fit(classifier, pool, training, classifier.search_rows, settings)
                test = evenly(test, min(len(test), _TESTED_ROWS))
                found = evidence_of(classifier, arrays, pool.x[test]).argmax(axis=1)
                results.append(criterion(pool.y[test], found))
            return float(np.mean(results))

        results = in_parallel(tried, candidates, part_of(progress, 0, 0.85))
        best = candidates[int(np.argmax(results))]
        findings = {"settings": dict(best), "settings_tried": len(candidates), "folds": len(folds)}
        findings["search_curve"] = search_curve(candidates, criterion.__name__, results)
    progress(0.85, "Fitting")
    return Fitted(_fit(classifier, pool, pool.all_rows(), classifier.rows, best), findings)


# Several jobs at once, with one progress that is reported on the caller's own thread.

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Each job holds a night in memory, so more cores than this would mostly add memory.
_MOST_THREADS = 8
_worker = threading.local()


def in_parallel(
    work: Callable[[Item, Progress], Result], items: Sequence[Item], progress: Progress
) -> list[Result]:
    """Run jobs in threads, and return their results in order. numpy and libsvm free the GIL."""
    if getattr(_worker, "busy", False):
        share = 1 / max(len(items), 1)
        return [work(x, part_of(progress, i * share, (i + 1) * share)) for i, x in enumerate(items)]
    from joblib import cpu_count
    from threadpoolctl import threadpool_limits

    tally = _Tally(len(items))

    def job(index: int) -> Result:
        _worker.busy = True
        report = tally.progress_of(index)
        report(0.0, tally.message)
        result = work(items[index], report)
        tally.fractions[index] = 1.0
        return result

    with threadpool_limits(1), ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS)) as pool:
        try:
            futures = [pool.submit(job, index) for index in range(len(items))]
            pending = set(futures)
            while pending:
                done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                progress(sum(tally.fractions) / len(items), tally.message)
        finally:
            tally.stopped = True
    return [future.result() for future in futures]


class _Tally:
    def __init__(self, count: int) -> None:
        self.fractions = [0.0] * count
        self.message = "Starting"
        #: Once set, each job ends when it next reports.
        self.stopped = False

    def progress_of(self, index: int) -> Progress:
        def report(fraction: float, message: str) -> None:
            if self.stopped:
                raise Cancelled
            self.fractions[index], self.message = max(fraction, self.fractions[index]), message

        return report
