"""The Laplace approximation: a normal with the Hessian at the posterior mode, recentred on the posterior's bulk."""

import numpy as np

from riverfit.fitting.progress import Progress, in_parallel, part, silent
from riverfit.fitting.sampling.curvature import NO_DENSITY, Energy, energy_of, posterior_mode, principal_axes
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.rotation import Axes
from riverfit.models.arrays import Floats, Integers

_GRADIENT_TOLERANCE = 0.1
_IMPLAUSIBLE = 5
"""A draw is dropped if its energy is so many standard deviations above the median, judged from the lower half."""
_SHIFTS, _PAIRS = 24, 10
_MOST_JOINT = 1500
"""With more parameters, the slight correlations between blocks are left out: their cost goes as the cube."""


def laplace(
    likelihood: Likelihood, blocks: list[Integers], count: int, rng: np.random.Generator, progress: Progress = silent
) -> tuple[Floats, bool]:
    """Up to `count` draws, less those that the data all but rule out; and whether the mode was reached."""
    energy = energy_of(likelihood)
    z = posterior_mode(energy, blocks, 1000, part(progress, 0.0, 0.2))
    axes = principal_axes(energy, z, [np.arange(len(z))] if len(z) <= _MOST_JOINT else blocks, part(progress, 0.2, 0.7))
    at_mode, gradient = energy(z)
    reached = at_mode < NO_DENSITY and bool(np.abs(axes.slope(gradient)).max() < _GRADIENT_TOLERANCE)
    z = centre(energy, z, axes, rng, part(progress, 0.7, 1.0))
    draws = z + axes.step(rng.standard_normal((count, len(z))))
    energies = np.array(in_parallel(lambda point: energy(point)[0], list(draws)))
    lower, median = np.quantile(energies, [0.16, 0.5])
    return draws[energies <= median + _IMPLAUSIBLE * (median - lower)], reached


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
