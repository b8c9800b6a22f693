"""Small neural networks whose weight decay is chosen by the training runs themselves."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from tqdm import tqdm

from labkit.errors import DataError
from labkit.moved import keeps_old_names
from labkit.stats import runs
from labkit.stats.perceptron import descend, jacobian, output, weight_count
from labkit.stats.results import Result, Table
from labkit.stats.runs import Runs

_ROUNDS, _STEPS = 20, 5
_DECAY_RANGE = 1e-8, 1e3
_FEW_RUNS_PER_FACTOR = 10
_MOST_WEIGHTS = 2000


@dataclass(frozen=True, eq=False)
class Scaling:
    """Standardises factors and response by the mean and deviation of the runs it was made from."""

    x: np.ndarray
    y: np.ndarray
    log: bool

    def inputs(self, x: np.ndarray) -> np.ndarray:
        return (x - self.x.mean(axis=0)) / self.x.std(axis=0)

    def target(self, y: np.ndarray) -> np.ndarray:
        own = self._logged(self.y)
        return (self._logged(y) - own.mean()) / own.std()

    def response(self, target: np.ndarray) -> np.ndarray:
        own = self._logged(self.y)
        value = own.mean() + own.std() * target
        return np.exp(value) if self.log else value

    def _logged(self, y: np.ndarray) -> np.ndarray:
        return np.log(y) if self.log else y


@keeps_old_names
@dataclass(frozen=True, repr=False, eq=False)
class Network(Result):
    """An ensemble of networks, one row of ``weights`` each, whose outputs are averaged.

    ``effective_weights`` is how many weights the runs pin down; the decay holds the rest.
    """

    response: str
    factors: tuple[str, ...]
    hidden_units: int
    scaling: Scaling
    weights: np.ndarray
    decay: float
    effective_weights: float

    def predict(self, table: Runs) -> np.ndarray:
        """One prediction per row, with a warning outside the measured ranges."""
        x = runs.numbers(runs.as_frame(table), self.factors)
        runs.warn_outside(x, self.scaling.x, self.factors, f"network for {self.response}")
        z = self.scaling.inputs(x)
        return self.scaling.response(np.mean([output(w, z) for w in self.weights], axis=0))

    def table(self) -> Table:
        rows = {
            "Training runs": self.scaling.y.size,
            "Fitted to the logarithm": self.scaling.log,
            "Networks averaged": len(self.weights),
            "Hidden units in each": self.hidden_units,
            "Weights in each": self.weights.shape[1],
            "Effective weights": round(self.effective_weights),
            "Weight decay": self.decay,
        }
        return Table(rows, f"Neural network for {self.response}", digits=1)


@keeps_old_names
def fit_network(
    table: Runs,
    *,
    response: str,
    factors: Iterable[str],
    seed: int = 0,
    hidden_units: int = 12,
    ensemble: int = 5,
    log: bool | None = None,
) -> Network:
    """Average ``ensemble`` networks of ``hidden_units`` tanh units, each from its own random start.

    Each minimises Σ(y − ŷ)² + decay·Σw² in standardised units. The decay is re-estimated
    during training by MacKay's (1992) evidence rule, which needs no validation runs,
    and training ends when the evidence stops rising. No network takes more than 100 steps.
    Unless ``log`` says, a positive response is fitted as its logarithm where that is safe,
    which it never is for a column whose name or unit shows a temperature in °C or °F.

    Parameters
    ----------
    table : DataFrame or dict
        A row for each run.
    response : str
        The column that was measured.
    factors : list
        The columns that were set. Rows with a gap are left out, with a warning.
    seed : int
        It fixes the random starts.
    hidden_units : int
        The number of tanh units in each network, which may have up to 2000 weights.
    ensemble : int
        The number of networks that are averaged.
    log : bool, optional
        Whether to fit the response's logarithm.

    Returns
    -------
    Network
        Its ``.predict(table)`` is in the response's unit, has no interval, and warns outside the
        measured ranges.

    Notes
    -----
    It warns with fewer than ten runs for each factor. The decay treats runs as independent, so test
    on held-out groups before you trust it on a new specimen.

    Examples
    --------
    >>> x = np.linspace(0, 3, 30)
    >>> net = fit_network({"x": x, "y": np.sin(x)}, response="y", factors=["x"])
    >>> net.predict({"x": np.pi / 6}).round(2)
    array([0.5])
    """
    frame, factors = runs.as_frame(table), runs.as_names(factors)
    x, y, _ = runs.complete_runs(frame, response, factors)
    size = require_size(len(factors), hidden_units)
    _require_whole("ensemble", ensemble, 1)
    _require_whole("seed", seed, 0)
    if log and y.min() <= 0:
        raise DataError(f"{response!r} goes down to {y.min():g} and has no logarithm. Drop log.")
    if y.size < len(factors) + 3:
        raise DataError(f"Too few runs: {y.size} for {len(factors)} factor(s). Measure more.")
    if y.size < _FEW_RUNS_PER_FACTOR * len(factors):
        runs.warn(
            f"{y.size} runs are few for a network of {len(factors)} factor(s): it may simply "
            "memorise them. Test it on held-out runs, beside a response surface."
        )
    if log is None:
        log = not runs.lacks_true_zero(frame, response) and _suits_logarithm(x, y)
    elif log:
        runs.warn_of_logarithm(frame, response)
    scaling = Scaling(x, y, log)
    z, target = scaling.inputs(x), scaling.target(y)
    starts = np.random.RandomState(seed).normal(0, 0.5, (ensemble, size))
    # Only a large table keeps anyone waiting long enough for the bar to appear.
    with tqdm(total=ensemble * _ROUNDS, desc="Training", delay=10, leave=False) as bar:
        members = [_train(start, z, target, bar) for start in starts]
    weights, decays, effective = map(np.array, zip(*members, strict=True))
    return Network(
        response,
        factors,
        hidden_units,
        scaling,
        weights,
        float(decays.mean()),
        float(effective.mean()),
    )


def require_size(factors: int, units: int) -> int:
    """The number of weights, provided that a network of that size can be trained."""
    _require_whole("hidden_units", units, 1)
    size = weight_count(factors, units)
    if size > _MOST_WEIGHTS:
        raise DataError(
            f"That is {size} weights, and the most is {_MOST_WEIGHTS}. Use fewer units."
        )
    return size


def _require_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def _suits_logarithm(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether to fit ln y, which makes errors count in proportion to the response.

    That is safe well away from zero. Nearer, it may magnify noise, so Box and Cox's comparison of
    ln y with y decides, on the residuals of a polynomial in the factors.
    """
    if y.min() <= 0 or y.min() > 0.05 * y.max():
        return bool(y.min() > 0)
    z = np.column_stack([np.ones(y.size), (x - x.mean(axis=0)) / x.std(axis=0)])
    first, second = np.triu_indices(z.shape[1])
    matrix = z[:, first] * z[:, second] if y.size > 2 * first.size else z
    # Times the geometric mean, errors in ln y are in the units of y.
    both = np.column_stack([y, np.log(y) * np.exp(np.log(y).mean())])
    plain, logged = np.sum((both - matrix @ np.linalg.lstsq(matrix, both)[0]) ** 2, axis=0)
    return bool(logged < plain)


def _train(
    weights: np.ndarray, z: np.ndarray, y: np.ndarray, bar: tqdm
) -> tuple[np.ndarray, float, float]:
    """The trained weights, the decay, and the effective number of weights."""
    decay, damping, before = 0.01, 1.0, -np.inf
    for done in range(1, _ROUNDS + 1):
        for _ in range(_STEPS):
            step = descend(weights, z, y, damping, change=3, decay=decay)
            weights, damping = step or (weights, 1.0)
        bar.update()
        # The first round only gets away from the random start.
        if done == 1:
            continue
        slopes = jacobian(weights, z)
        gram = slopes @ slopes.T if y.size < weights.size else slopes.T @ slopes
        # How firmly the runs hold each direction in weight space, against the pull of the decay.
        # Its Cholesky factor gives the trace and determinant far sooner than eigenvalues would.
        grip = dpotrf(np.eye(len(gram)) + gram / decay, lower=True)[0]
        effective = float(len(gram) - np.sum(dtrtri(grip, lower=True)[0] ** 2))
        error, size = np.sum((y - output(weights, z)) ** 2), weights @ weights + 1e-12
        evidence = -y.size * np.log(error + decay * size) / 2 - np.log(grip.diagonal()).sum()
        if evidence < before or done == _ROUNDS:
            break
        noise, before = error / max(y.size - effective, 1), evidence
        decay = float(np.clip(noise * effective / size, *_DECAY_RANGE))
    bar.update(_ROUNDS - done)
    return weights, decay, effective
