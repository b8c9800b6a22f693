"""Uncertainty budgets as bars."""

from collections.abc import Mapping

from labkit.stats.uncertainty import Budget
from labkit.teaching.picture import Picture, panels
from labkit.teaching.style import BLUE, plain


def budgets(named: Mapping[str, Budget], quantity: str, unit: str) -> Picture:
    """What each input contributes to ``quantity``, for budgets with the same inputs."""
    inputs = list(next(iter(named.values())).contributions)
    size = (7.0, 1.1 + 0.3 * len(inputs))
    figure, row = panels(1, len(named), size, sharex=True, sharey=True, squeeze=False)
    for ax, (name, budget) in zip(row.flat, named.items(), strict=True):
        ax.barh(
            [plain(each) for each in inputs], [budget.contributions[i] for i in inputs], color=BLUE
        )
        ax.set_title(plain(name), fontsize="small")
        ax.grid(axis="y", visible=False)
    row.flat[0].locator_params(axis="x", nbins=max(8 // len(named), 3))
    row.flat[0].invert_yaxis()
    figure.supxlabel(f"Standard uncertainty that it gives {quantity} ({unit})", fontsize="medium")
    return Picture(
        figure, f"Uncertainty budget of {quantity}. The longest bar is the input to improve first."
    )
