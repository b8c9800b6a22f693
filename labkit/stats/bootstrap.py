"""Plausible repeats of an experiment, by the wild bootstrap (Wu, 1986)."""

from collections.abc import Sequence

import numpy as np

from labkit.errors import DataError
from labkit.stats.response_surface import ResponseSurface
from labkit.stats.runs import listing


def refits(
    surfaces: Sequence[ResponseSurface],
    specimen: Sequence[str],
    resamples: int,
    random: np.random.RandomState,
) -> list[np.ndarray]:
    """For each surface, a row of coded coefficients for each repeat.

    Each residual stays with its run and gets a random sign, the same for every response. So the
    scatter may differ from run to run, and responses may err together. Runs that agree in the
    factors ``specimen`` are one specimen and share a sign, so they may err together too.
    """
    groups = _specimens(surfaces, specimen) if specimen else [s.rows for s in surfaces]
    matrices = [s.design.matrix(s.x, s.block_index) for s in surfaces]
    # The scatter is itself an estimate: this widens the interval as Student's t would.
    free = min(map(_spare_specimens, matrices, groups))
    if free < 1:
        raise DataError(
            f"Too few specimens for an interval: the model has a coefficient for each setting of "
            f"{listing(specimen)}. Measure more specimens, or pass resamples=0."
        )
    signs = random.choice([-1.0, 1.0], (resamples, max(map(np.max, groups)) + 1))
    signs *= np.sqrt(free / random.chisquare(free, (resamples, 1)))
    return [
        s.coded + (signs[:, group] * _restored(s, matrix, group)) @ matrix @ s.unit_covariance
        for s, matrix, group in zip(surfaces, matrices, groups, strict=True)
    ]


def _specimens(surfaces: Sequence[ResponseSurface], specimen: Sequence[str]) -> list[np.ndarray]:
    """For each surface, the number of each run's specimen."""
    for name in specimen:
        if any(name not in s.factors for s in surfaces):
            raise DataError(
                f"{name!r} in groups is not a factor of every surface. Name the factors that "
                f"identify a specimen, from {listing(surfaces[0].factors)}."
            )
    keys = [s.x[:, [s.factors.index(name) for name in specimen]] for s in surfaces]
    numbers = np.unique(np.vstack(keys), axis=0, return_inverse=True)[1].ravel()
    return np.split(numbers, np.cumsum([len(key) for key in keys])[:-1])


def _spare_specimens(matrix: np.ndarray, group: np.ndarray) -> int:
    """The specimens, less the coefficients whose terms never vary within one."""
    _, first, own = np.unique(group, return_index=True, return_inverse=True)
    return first.size - int((matrix == matrix[first[own]]).all(axis=0).sum())


def _restored(surface: ResponseSurface, matrix: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The residuals, enlarged by as much as the fit shrank them (Bell and McCaffrey, 2002).

    For a run on its own, that is e/√(1 − leverage).
    """
    errors = np.empty(group.size)
    for own in (group == each for each in np.unique(group)):
        pull, directions = np.linalg.eigh(matrix[own] @ surface.unit_covariance @ matrix[own].T)
        parts = surface.residuals[own] @ directions
        errors[own] = directions @ (parts / np.sqrt(np.maximum(1 - pull, 1e-9)))
    return errors
