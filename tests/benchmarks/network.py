"""One network against scikit-learn's MLPRegressor (L-BFGS, same size), at the same unseen error.

Both see the same five folds, scaled alike and with the same logarithm. scikit-learn is given its
best weight decay and just enough iterations, and is not charged for the search for either.
"""

import time
import warnings
from dataclasses import dataclass
from functools import partial

from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

import labkit as lk
from labkit.labs.sinks.studies import inclined, vertical
from labkit.stats.cross_validation import cross_validate, folds, mape
from labkit.stats.network import Scaling

UNITS = 12
DECAYS = (1e-2, 1e-3, 1e-4)
ITERATIONS = [*range(40, 150, 10), 175, 200, 250, 300, 400, 500, 650, 800, 1000, 2000]


@dataclass
class Peer:
    model: MLPRegressor
    scaling: Scaling
    factors: list

    def predict(self, table):
        z = self.scaling.inputs(table[list(self.factors)].to_numpy(float))
        return self.scaling.response(self.model.predict(z))


def fit_peer(table, response, factors, **options):
    x, y = table[list(factors)].to_numpy(float), table[response].to_numpy(float)
    scaling = Scaling(x, y, log=True)
    model = MLPRegressor(
        hidden_layer_sizes=(UNITS,),
        activation="tanh",
        solver="lbfgs",
        tol=0,
        random_state=0,
        **options,
    )
    return Peer(model.fit(scaling.inputs(x), scaling.target(y)), scaling, factors)


def trial(fit, study, response, **options):
    """The unseen error in per cent, and the processor time per network in milliseconds."""
    start = time.process_time()
    predicted = cross_validate(
        fit, study.runs, folds(study.runs), response=response, factors=study.factors, **options
    )
    return mape(study.runs[response], predicted), (time.process_time() - start) * 1000 / 5


def peer_at(goal, study, response):
    """The best error, and the first settings to reach ``goal`` or else the longest tried."""
    errors = []
    for iterations in ITERATIONS:
        error, decay = min(
            (trial(fit_peer, study, response, alpha=decay, max_iter=iterations)[0], decay)
            for decay in DECAYS
        )
        errors.append(error)
        if error <= goal:
            break
    return min(errors), {"alpha": decay, "max_iter": iterations}


def main():
    warnings.simplefilter("ignore", ConvergenceWarning)
    print(f"{'':23}{'labkit':>17}{'scikit-learn':>19}   time ratio (target 0.5 or less)")
    for study in vertical(), inclined():
        for response in study.responses:
            ours = partial(trial, lk.fit_network, study, response, units=UNITS, ensemble=1)
            error = ours()[0]
            peer_error, settings = peer_at(error, study, response)
            # Taking turns, and the quickest of each, cancels a machine's slow spells.
            turns = [(ours(), trial(fit_peer, study, response, **settings)) for _ in range(12)]
            cost, peer_cost = (min(ms for _, ms in side) for side in zip(*turns, strict=True))
            remark = "" if peer_error <= error else " or less: it never reached that error"
            print(
                f"{study.name:9}{response:14}{error:7.2f} %{cost:5.0f} ms"
                f"{peer_error:8.2f} %{peer_cost:6.0f} ms   {cost / peer_cost:.2f}{remark}",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
