"""Lab 0's tables."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from labkit.stats.results import Table
from labkit.stats.uncertainty import Budget

Array = NDArray[np.float64]


def intervals(cases: Mapping[str, tuple[Array, Budget]]) -> Table:
    """The 95 % intervals of the two curves in each panel of ``monte_carlo``."""
    rows = []
    for name, (draws, budget) in cases.items():
        first_order = budget.value + np.array([-1.96, 1.96]) * budget.uncertainty
        ends = {"first order": first_order, "Monte Carlo": np.percentile(draws, [2.5, 97.5])}
        rows += [{"Run": name, "Method": key, "From": a, "To": b} for key, (a, b) in ends.items()]
    return Table(rows, "95 % intervals for h (W/m²K)", digits=3)
