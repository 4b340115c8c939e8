"""The posterior's highest point and its curvature, in prior standard deviations from the prior mean."""

from collections.abc import Callable

import numpy as np
import scipy.optimize

from riverfit.fitting.progress import Progress, in_parallel, silent
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.rotation import Axes
from riverfit.models.arrays import Floats, Integers

Energy = Callable[[Floats], tuple[float, Floats]]
"""Minus the log posterior, and its gradient."""

NO_DENSITY = 1e30
_NUDGE = 1e-5


def energy_of(likelihood: Likelihood) -> Energy:
    def energy(z: Floats) -> tuple[float, Floats]:
        total, gradient = likelihood(z)
        return min(0.5 * float(z @ z) - total, NO_DENSITY), z - gradient

    return energy


def highest_point(energy: Energy, blocks: list[Integers], iterations: int, progress: Progress = silent) -> Floats:
    count = sum(map(len, blocks))
    z = _minimum(energy, np.zeros(count), None, 60)
    return _minimum(energy, z, principal_axes(energy, z, blocks, progress), iterations)


def curvatures(energy: Energy, z: Floats, blocks: list[Integers], progress: Progress = silent) -> list[Floats]:
    """A matrix per block, from finite differences of the gradient in all blocks at once."""
    at, place = energy(z)[1], np.empty(len(z), dtype=int)
    for block in blocks:
        place[block] = np.arange(len(block))
    rows = np.array(in_parallel(lambda n: energy(z + _NUDGE * (place == n))[1] - at, range(place.max() + 1), progress))
    return [(rows[: len(block), block] + rows[: len(block), block].T) / (2 * _NUDGE) for block in blocks]


def principal_axes(
    energy: Energy, z: Floats, blocks: list[Integers], progress: Progress = silent, most: int | None = None
) -> Axes:
    """No direction is left wider than the prior. Past the first `most` of a block, parameters are only scaled."""
    rotations, sizes, stiffness = [], [], []
    for matrix in curvatures(energy, z, blocks, progress):
        turned, rotation = np.linalg.eigh(matrix[:most, :most])
        rest = matrix.diagonal()[len(turned) :]
        rotations += [rotation.T.ravel(), np.ones(len(rest))]
        sizes += [len(turned), *[1] * len(rest)]
        stiffness += [turned, rest]
    width = 1 / np.sqrt(np.maximum(np.concatenate(stiffness), 1.0))
    return Axes(np.concatenate(blocks), np.array(sizes), np.concatenate(rotations), width)


def _minimum(energy: Energy, start: Floats, axes: Axes | None, iterations: int) -> Floats:
    def whitened(u: Floats) -> tuple[float, Floats]:
        value, gradient = energy(start + (axes.step(u) if axes is not None else u))
        return value, axes.slope(gradient) if axes is not None else gradient

    options = {"maxiter": iterations, "ftol": 1e-13, "gtol": 1e-3}
    found = scipy.optimize.minimize(whitened, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options).x
    return start + (axes.step(found) if axes is not None else found)
