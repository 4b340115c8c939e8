"""A normal approximation to the posterior: the curvature at its highest point, centred on its bulk."""

from collections.abc import Callable

import numpy as np
import scipy.optimize

from fitting.calibration.density import Problem, log_likelihood
from fitting.calibration.priors import Prior
from fitting.progress import Progress, in_parallel, part, silent
from models.arrays import Floats

Energy = Callable[[Floats], tuple[float, Floats]]
"""Minus the log posterior and its gradient, with the parameters in prior standard deviations from the prior mean."""

_NUDGE = 1e-5
_NO_DENSITY = 1e30
_FLAT = 0.1
_IMPLAUSIBLE = 5
_SHIFTS, _PAIRS = 24, 10


def laplace(
    problem: Problem, prior: Prior, count: int, rng: np.random.Generator, progress: Progress = silent
) -> tuple[Floats, bool]:
    """Up to `count` draws, less those that the data all but rule out; and whether the highest point was reached."""
    mean, sd = prior.mean, prior.sd

    def energy(z: Floats) -> tuple[float, Floats]:
        total, gradient = log_likelihood(problem, mean + sd * z)
        return min(0.5 * float(z @ z) - total, _NO_DENSITY), z - sd * gradient

    z = _minimum(energy, np.zeros(len(mean)), np.eye(len(mean)), 60)
    z = _minimum(energy, z, _covariance_root(energy, z, part(progress, 0.0, 0.4)), 1000)
    root = _covariance_root(energy, z, part(progress, 0.4, 0.8))
    height, slope = energy(z)
    reached = height < _NO_DENSITY and bool(np.abs(slope @ root).max() < _FLAT)
    z = _centre(energy, z, root, rng, part(progress, 0.8, 1.0))
    draws = z + rng.standard_normal((count, len(z))) @ root.T
    heights = np.array(in_parallel(lambda point: energy(point)[0], list(draws)))
    lower, median = np.quantile(heights, [0.16, 0.5])
    return mean + sd * draws[heights <= median + _IMPLAUSIBLE * (median - lower)], reached


def _minimum(energy: Energy, start: Floats, root: Floats, iterations: int) -> Floats:
    def whitened(u: Floats) -> tuple[float, Floats]:
        value, gradient = energy(start + root @ u)
        return value, gradient @ root

    options = {"maxiter": iterations, "ftol": 1e-13, "gtol": 1e-3}
    found = scipy.optimize.minimize(whitened, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    return start + root @ found.x


def _covariance_root(energy: Energy, z: Floats, progress: Progress) -> Floats:
    """From finite differences of the gradient. No direction is left wider than the prior."""
    at = energy(z)[1]
    rows = np.array(in_parallel(lambda unit: energy(z + _NUDGE * unit)[1] - at, list(np.eye(len(z))), progress))
    curvature, axes = np.linalg.eigh((rows + rows.T) / (2 * _NUDGE))
    return axes / np.sqrt(np.maximum(curvature, 1.0))


def _centre(energy: Energy, z: Floats, root: Floats, rng: np.random.Generator, progress: Progress) -> Floats:
    """Move to where the gradient averages zero over the approximation. A skewed posterior's peak is not that place."""
    for shift in range(_SHIFTS):
        offsets = rng.standard_normal((_PAIRS, len(z))) @ root.T
        slopes = in_parallel(lambda point: energy(point)[1], [*(z + offsets), *(z - offsets)])
        z = z - root @ np.clip(np.mean(slopes, axis=0) @ root, -1, 1) / (2 + shift / 2)
        progress((shift + 1) / _SHIFTS)
    return z
