"""The papers' neural network, and their committee of such networks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from capviewer.detect.classifiers.base import Arrays, Fitted, Matrix, Rows, against_b
from capviewer.detect.training.search import Pool, grid, in_parallel, search_curve
from capviewer.progress import Progress

_MAX_EPOCHS = 60
#: Training ends when the validation error has not fallen for this many epochs.
_PATIENCE = 6
#: A fall smaller than this share does not count.
_LEAST_GAIN = 1e-3
_FIRST_DAMPING, _MAX_DAMPING = 1.0, 1e8


class Network(NamedTuple):
    """Each layer's weights, with a column a neuron and the biases in the last row."""

    hidden: Matrix
    output: Matrix

    @classmethod
    def random(cls, inputs: int, hidden: int, outputs: int, rng: np.random.Generator) -> "Network":
        shapes = (inputs + 1, hidden), (hidden + 1, outputs)
        return cls(*(rng.normal(0, shape[0] ** -0.5, shape) for shape in shapes))

    def logits(self, x: Matrix) -> Matrix:
        """The output neurons before their logsig: above 0 is an output above 0.5."""
        return _layer(logsig(_layer(x, self.hidden)), self.output)

    def error(self, x: Matrix, targets: Matrix) -> float:
        return float(np.mean(np.square(logsig(self.logits(x)) - targets)))

    def moved(self, step: Matrix) -> "Network":
        first, second = np.split(step, [self.hidden.size])
        return Network(
            self.hidden + first.reshape(self.hidden.shape),
            self.output + second.reshape(self.output.shape),
        )

    def jacobian(self, x: Matrix) -> Matrix:
        """How each output changes with each weight, as (example, output, weight)."""
        hidden = logsig(_layer(x, self.hidden))
        outputs = logsig(_layer(hidden, self.output))
        slope = (outputs * (1 - outputs))[:, :, None]
        back = slope * self.output[:-1].T * (hidden * (1 - hidden))[:, None, :]
        own_output = slope * np.eye(outputs.shape[1])
        parts = [
            np.einsum("ni,noj->noij", _with_ones(inputs), change.astype(np.float32))
            for inputs, change in ((x, back), (hidden, own_output))
        ]
        return np.concatenate([part.reshape(*outputs.shape, -1) for part in parts], axis=2)


def logsig(values: Matrix) -> Matrix:
    return 0.5 + 0.5 * np.tanh(0.5 * values)


def levenberg_marquardt(
    network: Network, training: tuple[Matrix, Matrix], validation: tuple[Matrix, Matrix]
) -> Network:
    """Train a network to its lowest validation error. Each set is inputs and targets."""
    best, lowest, stale = network, network.error(*validation), 0
    damping = _FIRST_DAMPING
    for _ in range(_MAX_EPOCHS):
        network, damping = _step(network, *training, damping)
        error = network.error(*validation)
        stale = 0 if error < lowest * (1 - _LEAST_GAIN) else stale + 1
        if error < lowest:
            best, lowest = network, error
        if stale >= _PATIENCE or damping > _MAX_DAMPING:
            break
    return best


def _step(network: Network, x: Matrix, targets: Matrix, damping: float) -> tuple[Network, float]:
    """A Gauss-Newton step, damped until it lowers the error."""
    residuals = (targets - logsig(network.logits(x))).ravel()
    jacobian = network.jacobian(x).reshape(len(residuals), -1)
    curvature, slope = jacobian.T @ jacobian, residuals.astype(np.float32) @ jacobian
    error = np.mean(np.square(residuals))
    while damping <= _MAX_DAMPING:
        moved = network.moved(np.linalg.solve(curvature + damping * np.eye(len(slope)), slope))
        if moved.error(x, targets) < error:
            return moved, max(damping / 10, 1e-6)
        damping *= 10
    return network, damping


def _layer(x: Matrix, weights: Matrix) -> Matrix:
    return x @ weights[:-1] + weights[-1]


def _with_ones(x: Matrix) -> Matrix:
    return np.column_stack([x, np.ones(len(x))]).astype(np.float32)


# The papers' committee of networks: the best one for each training subject left out.

#: Hidden neurons to try, restarts for each, and the most examples for training plus validation.
_SHORT: tuple[Sequence[int], int, int] = ((3, 7, 14), 2, 4000)
_FULL: tuple[Sequence[int], int, int] = (range(2, 31), 10, 20_000)


def fit_ensemble(pool: Pool, outputs: int, full_grid: bool, progress: Progress) -> Fitted:
    """Fit the committee. One output neuron stands for A; two stand for B and A."""
    sizes, restarts, limit = _FULL if full_grid else _SHORT
    folds = pool.folds(every_subject=full_grid)
    centre, scale = pool.x.mean(axis=0, dtype=float), pool.x.std(axis=0, dtype=float) + 1e-9

    def examples(rows: Rows) -> tuple[Matrix, Matrix]:
        return (pool.x[rows] - centre) / scale, np.eye(2)[pool.y[rows], -outputs:]

    def best_of_fold(index: int, report: Progress) -> tuple[Network, list[float]]:
        rng = np.random.default_rng(index)
        rest, left_out = folds[index]
        halves = np.array_split(rng.permutation(pool.sample(rest, limit)), 2)
        training, validation = map(examples, halves)
        test = examples(pool.sample(left_out, limit) if pool.can_learn(left_out) else left_out)
        winners = []
        for done, size in enumerate(sizes):
            tries = []
            for restart in range(restarts):
                report((done + restart / restarts) / len(sizes), "Training networks")
                start = Network.random(pool.x.shape[1], size, outputs, rng)
                tries.append(levenberg_marquardt(start, training, validation))
            winners.append(min(tries, key=lambda network: network.error(*training)))
        errors = [network.error(*test) for network in winners]
        return winners[int(np.argmin(errors))], errors

    networks, errors = zip(*in_parallel(best_of_fold, range(len(folds)), progress), strict=True)
    arrays = {"centre": centre, "scale": scale, "classes": np.arange(2)}
    for index, network in enumerate(networks):
        arrays |= {f"hidden/{index}": network.hidden, f"output/{index}": network.output}
    curve = search_curve(grid(hidden_neurons=sizes), "squared_error", np.mean(errors, axis=0))
    chosen = [network.hidden.shape[1] for network in networks]
    return Fitted(arrays, {"hidden_neurons": chosen, "search_curve": curve})


def majority_vote(arrays: Arrays, x: Matrix) -> Matrix:
    """The median of the networks' outputs, which says A just when most of them do."""
    return against_b(np.median([logits[:, 0] for logits in _logits(arrays, x)], axis=0))


def mean_output(arrays: Arrays, x: Matrix) -> Matrix:
    return np.mean([logsig(logits) for logits in _logits(arrays, x)], axis=0)


def _logits(arrays: Arrays, x: Matrix) -> Iterator[Matrix]:
    scaled = (x - arrays["centre"]) / arrays["scale"]
    for index in range(sum(name.startswith("hidden/") for name in arrays)):
        yield Network(arrays[f"hidden/{index}"], arrays[f"output/{index}"]).logits(scaled)
