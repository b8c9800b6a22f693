"""What a data cell gives to the cells below it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from labkit.stats.results import Table, plus_minus
from labkit.teaching.notes import Notes

Run = TypeVar("Run")


@dataclass(frozen=True, repr=False)
class Bench(Generic[Run]):
    """A student's experiment, as a data cell returns it.

    Parameters
    ----------
    runs : list
        What the lab's data cell made of each run.
    specimens : list
        Each run's label; empty if there is one specimen.
    origin : str
        A sentence that says whether the data are measured or simulated, and what was left out.
    notes : Notes
        The notes on the data, which show themselves as a box.

    Examples
    --------
    >>> Bench([1.0, 2.0, 3.0], ["brass", "steel", "steel"], "Simulated.").names
    ['brass', 'steel, 1', 'steel, 2']
    """

    # When a notebook's bench is replaced, ``stale_results`` clears what was worked out from it.
    clears_results: ClassVar[str] = "when replaced"

    runs: list[Run]
    specimens: list[str]
    origin: str
    notes: Notes = field(default_factory=Notes)

    @property
    def names(self) -> list[str]:
        """A name for each run: its specimen's label, with a number if the specimen has several."""
        names = []
        for place, label in enumerate(self.specimens):
            number = self.specimens[: place + 1].count(label)
            if not label:
                names.append(f"Run {number}")
            else:
                names.append(label if self.specimens.count(label) == 1 else f"{label}, {number}")
        return names

    def varied(self, *settings: tuple[str, ArrayLike]) -> tuple[str, Sequence[object]]:
        """The heading and the values of the first of the ``settings`` that differs between runs.

        Each setting is such a pair. If none differs, the runs' names serve. So they do when each
        run has its own specimen, unless the very first setting differs.
        """
        one_run_each = len(set(self.specimens)) == len(self.specimens)
        for heading, values in settings[:1] if one_run_each else settings:
            numbers = np.asarray(values, dtype=float)
            if np.ptp(numbers) > 0.05 * np.abs(numbers).max():
                return heading, numbers.tolist()
        return ("Specimen" if one_run_each else "Run"), self.names

    def compare(
        self, name: str, unit: str, own: tuple[float, float], labkits: tuple[float, float]
    ) -> None:
        """Note where the student's result disagrees with labkit's. Each is (value, uncertainty)."""
        first, second = (f"{plus_minus(*each)} {unit}".strip() for each in (own, labkits))
        both = f"is {first} by this report's method, and {second} by labkit's fuller one."
        note = ""
        if not abs(own[0] - labkits[0]) <= own[1]:
            note = f"{name} {both} They differ by more than the report's uncertainty."
        elif labkits[1] > 2 * own[1]:
            note = f"{name} {both} The report's uncertainty may be too small."
        self.notes.add(note, topic=name)

    def table(self, columns: Mapping[str, Any], digits: int | None = 3) -> Table:
        """A row for each run, from a list for each heading. A column with no values is left out.

        With ``digits=None``, readings keep the decimals that they were written with.
        """
        frame = pd.DataFrame({"Run": [name.removeprefix("Run ") for name in self.names]})
        frame = frame.assign(**{heading: list(values) for heading, values in columns.items()})
        return Table(frame.dropna(axis="columns", how="all"), digits=digits)

    def budget(self, inputs: Sequence[str], contributions: ArrayLike) -> Table:
        """What each of the ``inputs`` contributes in each run, and their sum in quadrature."""
        parts = np.abs(np.asarray(contributions, dtype=float))
        columns = dict(zip(inputs, parts.T, strict=True))
        return self.table(columns | {"Combined": np.linalg.norm(parts, axis=1)}, digits=2)

    def __repr__(self) -> str:
        return f"{self.origin} Runs: {', '.join(self.names)}."
