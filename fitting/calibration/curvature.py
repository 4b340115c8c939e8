"""The posterior's highest point and its curvature, in prior standard deviations from the prior mean."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.optimize

from fitting.calibration.density import Problem, log_likelihood
from fitting.calibration.priors import Prior
from fitting.progress import Progress, in_parallel, silent
from models.arrays import Floats, Integers
from models.compiled import kernel

Energy = Callable[[Floats], tuple[float, Floats]]
"""Minus the log posterior, and its gradient."""

NO_DENSITY = 1e30
_NUDGE = 1e-5


class Axes(NamedTuple):
    """The principal axes within each block of parameters, and the posterior's width along them."""

    order: Integers
    """The parameters, block by block."""
    sizes: Integers
    rotations: Floats
    """Each block's square matrix in turn, with a row per axis."""
    width: Floats

    def to_parameters(self, along: Floats) -> Floats:
        """On the last axis, like the next."""
        return _turned(self, np.array(along.reshape(-1, len(self.order))), True).reshape(along.shape)

    def to_axes(self, values: Floats) -> Floats:
        return _turned(self, np.array(values.reshape(-1, len(self.order))), False).reshape(values.shape)

    def step(self, widths: Floats) -> Floats:
        """A move in the parameters, from one in posterior standard deviations along the axes."""
        return self.to_parameters(self.width * widths)

    def slope(self, gradient: Floats) -> Floats:
        """The gradient with respect to such a move."""
        return self.width * self.to_axes(gradient)


@kernel
def _turned(axes: Axes, rows: Floats, back: bool) -> Floats:
    turned, first, entry = np.zeros(rows.shape), 0, 0
    for size in axes.sizes:
        block, own = axes.order[first : first + size], np.empty(size)
        for row in range(len(rows)):
            for n in range(size):
                own[n] = 0.0 if back else rows[row, block[n]]
            for axis in range(size):
                direction, length = axes.rotations[entry + axis * size :], rows[row, first + axis] if back else 0.0
                if back:
                    for n in range(size):
                        own[n] += length * direction[n]
                else:
                    for n in range(size):
                        length += own[n] * direction[n]
                    turned[row, first + axis] = length
            for n in range(size if back else 0):
                turned[row, block[n]] = own[n]
        first, entry = first + size, entry + size * size
    return turned


@kernel
def likelihood_along(problem: Problem, mean: Floats, sd: Floats, axes: Axes, along: Floats) -> tuple[float, Floats]:
    """`log_likelihood` in one call, since chains that share the interpreter wait for each other at every return."""
    total, gradient = log_likelihood(problem, mean + sd * _turned(axes, along.reshape(1, -1), True)[0])
    return total, _turned(axes, (sd * gradient).reshape(1, -1), False)[0]


def energy_of(problem: Problem, prior: Prior) -> Energy:
    mean, sd = prior.mean, prior.sd

    def energy(z: Floats) -> tuple[float, Floats]:
        total, gradient = log_likelihood(problem, mean + sd * z)
        return min(0.5 * float(z @ z) - total, NO_DENSITY), z - sd * gradient

    return energy


def loose_blocks(problem: Problem, prior: Prior) -> list[Integers]:
    """Parameters that have little to do with those of other blocks: each group's, unless competition is fixed at 1."""
    groups = np.array([key[0] if problem.anchored else "" for block in prior.blocks for key in block.keys])
    return [np.flatnonzero(groups == group) for group in dict.fromkeys(groups)]


def highest_point(energy: Energy, blocks: list[Integers], iterations: int, progress: Progress = silent) -> Floats:
    count = sum(map(len, blocks))
    z = _minimum(energy, np.zeros(count), None, 60)
    return _minimum(energy, z, principal_axes(energy, z, blocks, progress), iterations)


def principal_axes(energy: Energy, z: Floats, blocks: list[Integers], progress: Progress = silent) -> Axes:
    """From finite differences of the gradient, in all blocks at once. No direction is left wider than the prior."""
    at, place = energy(z)[1], np.empty(len(z), dtype=int)
    for block in blocks:
        place[block] = np.arange(len(block))
    rows = np.array(in_parallel(lambda n: energy(z + _NUDGE * (place == n))[1] - at, range(place.max() + 1), progress))
    rotations, curvatures = [], []
    for block in blocks:
        own = rows[: len(block), block]
        curvature, rotation = np.linalg.eigh((own + own.T) / (2 * _NUDGE))
        rotations.append(rotation.T.ravel())
        curvatures.append(np.maximum(curvature, 1.0))
    sizes = np.array([len(block) for block in blocks])
    return Axes(np.concatenate(blocks), sizes, np.concatenate(rotations), 1 / np.sqrt(np.concatenate(curvatures)))


def _minimum(energy: Energy, start: Floats, axes: Axes | None, iterations: int) -> Floats:
    def whitened(u: Floats) -> tuple[float, Floats]:
        value, gradient = energy(start + (axes.step(u) if axes is not None else u))
        return value, axes.slope(gradient) if axes is not None else gradient

    options = {"maxiter": iterations, "ftol": 1e-13, "gtol": 1e-3}
    found = scipy.optimize.minimize(whitened, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options).x
    return start + (axes.step(found) if axes is not None else found)
