"""The network of Palande's thesis: many units, a steep random start, and early stopping."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from labkit.errors import DataError
from labkit.labs.sinks.studies import inclined as inclined
from labkit.labs.sinks.studies import mixed as mixed
from labkit.labs.sinks.studies import vertical as vertical
from labkit.stats import runs
from labkit.stats.cross_validation import mape
from labkit.stats.network import Scaling, require_size
from labkit.stats.perceptron import descend, output
from labkit.stats.results import Result, Table
from labkit.stats.runs import Runs
from labkit.teaching.progress import progress as progress

PARTS = ("training", "validation", "test")
_MOST_EPOCHS, _MOST_FAILURES = 1000, 6
_EXACT = 1e-12  # A mean squared error, standardised, below which only round-off is left to fit.


@dataclass(frozen=True, repr=False, eq=False)
class StoppedNetwork(Result):
    """A network and the record of its training. ``part`` says what each run was used for.

    ``history`` holds the prediction for every run after every epoch, from the random start on.
    The weights that are kept are those of ``best_epoch``, when the validation error was least.
    """

    response: str
    factors: tuple[str, ...]
    scaling: Scaling
    weights: np.ndarray
    y: np.ndarray
    part: np.ndarray
    history: np.ndarray
    best_epoch: int

    @property
    def fitted(self) -> np.ndarray:
        return self.history[self.best_epoch]

    def predict(self, table: Runs) -> np.ndarray:
        x = runs.numbers(runs.as_frame(table), self.factors)
        runs.warn_outside(x, self.scaling.x, self.factors, f"network for {self.response}")
        return self.scaling.response(output(self.weights, self.scaling.inputs(x)))

    def error(self, *parts: str) -> float:
        """The mean absolute percentage error on the named parts, or else on every run."""
        chosen = np.isin(self.part, parts or PARTS)
        return mape(self.y[chosen], self.fitted[chosen])

    def table(self) -> Table:
        groups = {name: self.part == name for name in PARTS} | {"all": self.part != ""}
        rows = [
            {
                "Runs used for": name,
                "Count": int(chosen.sum()),
                "MAPE (%)": round(mape(self.y[chosen], self.fitted[chosen]), 2),
                "Correlation R": float(np.corrcoef(self.y[chosen], self.fitted[chosen])[0, 1]),
            }
            for name, chosen in groups.items()
        ]
        title = f"Network of {self.weights.size} weights for {self.response}, stopped early"
        return Table(rows, title, digits={"MAPE (%)": 2, "Correlation R": 3})


def fit_stopped_network(
    table: Runs,
    *,
    response: str,
    factors: Iterable[str],
    seed: int = 0,
    units: int = 125,
    decay: float = 0.0,
) -> StoppedNetwork:
    """Split the runs 70/15/15 and train by Levenberg-Marquardt, with MATLAB's usual settings.

    The damping starts at 0.001 and changes tenfold. Training ends when the validation error has
    not improved for six epochs, or when the training runs are fitted exactly. The thesis has no
    weight ``decay``; it is here to show what that one change does.
    """
    factors = runs.as_names(factors)
    x, y, _ = runs.complete_runs(runs.as_frame(table), response, factors)
    if y.size < 10:
        raise DataError(f"Too few runs: {y.size} cannot be split three ways. Measure 10 or more.")
    if not 0 <= decay < np.inf:
        raise DataError(f"decay must be zero or positive, not {decay!r}.")
    require_size(len(factors), units)
    random = np.random.RandomState(seed)
    held = round(0.15 * y.size)
    part = random.permutation(np.repeat(PARTS, [y.size - 2 * held, held, held]))
    train, validate = part == "training", part == "validation"
    if not np.ptp(np.column_stack([x, y])[train], axis=0).all():
        raise DataError("A column is constant over the training runs. Try another seed.")
    scaling = Scaling(x[train], y[train], log=False)
    z, target = scaling.inputs(x), scaling.target(y)
    path, damping = [_nguyen_widrow(z[train], units, random)], 1e-3
    outputs, best = [output(path[0], z)], 0

    def error(epoch: int, chosen: np.ndarray) -> float:
        return float(np.mean((outputs[epoch] - target)[chosen] ** 2))

    for epoch in range(1, _MOST_EPOCHS + 1):
        step = descend(path[-1], z[train], target[train], damping, change=10, decay=decay)
        if step is None:
            break
        weights, damping = step
        path.append(weights)
        outputs.append(output(weights, z))
        if error(epoch, validate) < error(best, validate):
            best = epoch
        if epoch - best >= _MOST_FAILURES or error(epoch, train) < _EXACT:
            break
    history = scaling.response(np.array(outputs))
    return StoppedNetwork(response, factors, scaling, path[best], y, part, history, best)


def _nguyen_widrow(z: np.ndarray, units: int, random: np.random.RandomState) -> np.ndarray:
    """Starting weights that share the inputs' range among the units (Nguyen and Widrow, 1990)."""
    length = 0.7 * units ** (1 / z.shape[1])
    directions = random.uniform(-1, 1, (z.shape[1], units))
    inner = length * directions / np.linalg.norm(directions, axis=0)
    inner /= np.ptp(z, axis=0)[:, None] / 2
    biases = random.uniform(-length, length, units) - (z.max(axis=0) + z.min(axis=0)) / 2 @ inner
    return np.concatenate([inner.ravel(), biases, random.uniform(-0.5, 0.5, units + 1)])
