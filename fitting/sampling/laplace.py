"""A normal approximation to the posterior: the curvature at its highest point, centred on its bulk."""

import numpy as np

from riverfit.fitting.progress import Progress, in_parallel, part, silent
from riverfit.fitting.sampling.curvature import NO_DENSITY, Energy, energy_of, highest_point, principal_axes
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.rotation import Axes
from riverfit.models.arrays import Floats, Integers

_FLAT = 0.1
_IMPLAUSIBLE = 5
_SHIFTS, _PAIRS = 24, 10
_MOST_JOINT = 1500
"""With more parameters, the slight correlations between blocks are left out: their cost goes as the cube."""


def laplace(
    likelihood: Likelihood, blocks: list[Integers], count: int, rng: np.random.Generator, progress: Progress = silent
) -> tuple[Floats, bool]:
    """Up to `count` draws, less those that the data all but rule out; and whether the highest point was reached."""
    energy = energy_of(likelihood)
    z = highest_point(energy, blocks, 1000, part(progress, 0.0, 0.2))
    axes = principal_axes(energy, z, [np.arange(len(z))] if len(z) <= _MOST_JOINT else blocks, part(progress, 0.2, 0.7))
    height, gradient = energy(z)
    reached = height < NO_DENSITY and bool(np.abs(axes.slope(gradient)).max() < _FLAT)
    z = centre(energy, z, axes, rng, part(progress, 0.7, 1.0))
    draws = z + axes.step(rng.standard_normal((count, len(z))))
    heights = np.array(in_parallel(lambda point: energy(point)[0], list(draws)))
    lower, median = np.quantile(heights, [0.16, 0.5])
    return draws[heights <= median + _IMPLAUSIBLE * (median - lower)], reached


def centre(energy: Energy, z: Floats, axes: Axes, rng: np.random.Generator, progress: Progress = silent) -> Floats:
    """Move to where the gradient averages zero over the approximation. A skewed posterior's peak is not that place."""
    for shift in range(_SHIFTS):
        offsets = axes.step(rng.standard_normal((_PAIRS, len(z))))
        slopes = in_parallel(lambda point: energy(point)[1], [*(z + offsets), *(z - offsets)])
        z = z - axes.step(np.clip(axes.slope(np.mean(slopes, axis=0)), -1, 1)) / (2 + shift / 2)
        progress((shift + 1) / _SHIFTS)
    return z
