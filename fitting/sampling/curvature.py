"""The posterior's mode, by L-BFGS, and its Hessian, by finite differences of the gradient.

Parameters are standardised: in prior standard deviations from the prior mean.
"""

from collections.abc import Callable

import numpy as np
import scipy.optimize

from riverfit.fitting.progress import Progress, in_parallel, silent
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.rotation import Axes
from riverfit.models.arrays import Floats, Integers

Energy = Callable[[Floats], tuple[float, Floats]]
"""The potential energy, which is minus the log posterior, and its gradient."""

NO_DENSITY = 1e30
_DIFFERENCE_STEP = 1e-5


def energy_of(likelihood: Likelihood) -> Energy:
    """Under unit normal priors. It is `NO_DENSITY` where the likelihood is zero."""

    def energy(z: Floats) -> tuple[float, Floats]:
        total, gradient = likelihood(z)
        return min(0.5 * float(z @ z) - total, NO_DENSITY), z - gradient

    return energy


def posterior_mode(energy: Energy, blocks: list[Integers], iterations: int, progress: Progress = silent) -> Floats:
    """A short search from the prior mean, then one that is preconditioned by the Hessian where the first ended."""
    ones = np.ones(count := sum(map(len, blocks)))
    z = _minimum(energy, np.zeros(count), Axes(np.arange(count), ones.astype(int), ones, ones), 60)
    return _minimum(energy, z, principal_axes(energy, z, blocks, progress), iterations)


def hessians(energy: Energy, z: Floats, blocks: list[Integers], progress: Progress = silent) -> list[Floats]:
    """A matrix per block. Each difference moves one parameter in every block, as if the blocks were independent."""
    gradient, place = energy(z)[1], np.empty(len(z), dtype=int)
    for block in blocks:
        place[block] = np.arange(len(block))
    moved = in_parallel(lambda n: energy(z + _DIFFERENCE_STEP * (place == n))[1], range(place.max() + 1), progress)
    rows = np.array(moved) - gradient
    return [(rows[: len(block), block] + rows[: len(block), block].T) / (2 * _DIFFERENCE_STEP) for block in blocks]


def principal_axes(
    energy: Energy, z: Floats, blocks: list[Integers], progress: Progress = silent, most: int | None = None
) -> Axes:
    """The Hessian's eigenvectors, none wider than the prior. Past the first `most` of a block, it only scales."""
    rotations, sizes, precisions = [], [], []
    for hessian in hessians(energy, z, blocks, progress):
        eigenvalues, eigenvectors = np.linalg.eigh(hessian[:most, :most])
        rest = hessian.diagonal()[len(eigenvalues) :]
        rotations += [eigenvectors.T.ravel(), np.ones(len(rest))]
        sizes += [len(eigenvalues), *[1] * len(rest)]
        precisions += [eigenvalues, rest]
    width = 1 / np.sqrt(np.maximum(np.concatenate(precisions), 1.0))
    return Axes(np.concatenate(blocks), np.array(sizes), np.concatenate(rotations), width)


def _minimum(energy: Energy, start: Floats, axes: Axes, iterations: int) -> Floats:
    def whitened(u: Floats) -> tuple[float, Floats]:
        value, gradient = energy(start + axes.step(u))
        return value, axes.slope(gradient)

    options = {"maxiter": iterations, "ftol": 1e-13, "gtol": 1e-3}
    result = scipy.optimize.minimize(whitened, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    return start + axes.step(result.x)
