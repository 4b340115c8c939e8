"""The Laplace approximation: the mode by L-BFGS, the Hessian by differences of the gradient, and a normal from them.

Parameters are standardised: in prior standard deviations from the prior mean. NUTS starts from the same geometry.
"""

from collections.abc import Callable

import numpy as np
import scipy.optimize

from riverfit.fitting.progress import Progress, in_parallel, part, silent
from riverfit.fitting.sampling.diagnostics import approximated
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.posterior import Density, Posterior
from riverfit.fitting.sampling.rotation import Axes
from riverfit.models.compiled import Floats, Integers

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


_DRAWS, _GRADIENT_TOLERANCE = 1000, 0.1
_IMPLAUSIBLE = 5
"""A draw is dropped if its energy is so many standard deviations above the median, judged from the lower half."""
_SHIFTS, _PAIRS = 24, 10
_MOST_JOINT = 1500
"""With more parameters, the slight correlations between blocks are left out: their cost goes as the cube."""


def laplace(density: Density, rng: np.random.Generator, progress: Progress = silent, count: int = _DRAWS) -> Posterior:
    """Draws that the data all but rule out are dropped."""
    energy, blocks = energy_of(density.likelihood), density.blocks
    z = posterior_mode(energy, blocks, 1000, part(progress, 0.0, 0.2))
    axes = principal_axes(energy, z, [np.arange(len(z))] if len(z) <= _MOST_JOINT else blocks, part(progress, 0.2, 0.7))
    at_mode, gradient = energy(z)
    reached = at_mode < NO_DENSITY and bool(np.abs(axes.slope(gradient)).max() < _GRADIENT_TOLERANCE)
    z = centre(energy, z, axes, rng, part(progress, 0.7, 1.0))
    draws = z + axes.step(rng.standard_normal((count, len(z))))
    energies = np.array(in_parallel(lambda point: energy(point)[0], list(draws)))
    lower, median = np.quantile(energies, [0.16, 0.5])
    draws = draws[energies <= median + _IMPLAUSIBLE * (median - lower)]
    problems = [] if reached else ["the search for the best-fitting parameters did not settle"]
    return Posterior(density.named(draws[None]), None, approximated(len(draws), problems))


def centre(energy: Energy, z: Floats, axes: Axes, rng: np.random.Generator, progress: Progress = silent) -> Floats:
    """Move to where the gradient averages zero over the approximation, as the mean does in variational inference.

    A skewed posterior's mode is not that place. The steps are Robbins-Monro's, on antithetic pairs of draws.
    """
    for shift in range(_SHIFTS):
        offsets = axes.step(rng.standard_normal((_PAIRS, len(z))))
        gradients = in_parallel(lambda point: energy(point)[1], [*(z + offsets), *(z - offsets)])
        z = z - axes.step(np.clip(axes.slope(np.mean(gradients, axis=0)), -1, 1)) / (2 + shift / 2)
        progress((shift + 1) / _SHIFTS)
    return z
