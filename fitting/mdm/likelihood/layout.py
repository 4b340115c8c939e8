"""The tables that the filter and its adjoint work in: a row per quantity, a column per cell, padded to whole blocks."""

import math
from typing import NamedTuple

import numpy as np

from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import helper, inner
from riverfit.models.core.bundles import Bundles, bundled
from riverfit.models.lanes import WIDTH
from riverfit.models.mdm.community import Community, Noise, Parameters
from riverfit.models.mdm.dynamics import drift_memory, most_rivalry

# The rows of one step. First the belief before it: the means of ln N and of the drift, their variances and their
# covariance. From `PREDICTED` on, the same after the step, but before its observations and without its shared shock.
MEAN, DRIFT, VARIANCE, COVARIANCE, DRIFT_VARIANCE, PREDICTED = range(6)
# Expected biomass before the step; 1 over that after dispersal; the mean and variance of its logarithm; and the share
# of it that was there before.
BIOMASS, SPARSITY, MOVED_MEAN, MOVED_VARIANCE, RESIDENT = range(10, 15)
# The rivals' effect; the push on growth; and the slope of the result with respect to ln N.
RIVALS, PUSH, SLOPE = range(15, 18)
# 1 for an observation that is neither missing nor censored; an observation less its prediction, and the precision of
# that apart from the shared shock, both zero for a gap; and what `below_limit` leaves for its adjoint.
EXACT, GAP, PRECISION, HAZARD, DEPTH, ROWS = range(18, 24)

# A group's shared shock, in standard deviations; and while it is being estimated, the sums that become its mean
# times its precision, and its precision.
SHOCK, SHOCK_VARIANCE, PULL, WEIGHT = range(4)

# What stays the same throughout.
STAYING, PACE, MEMORY, CAPACITY, LOCAL_SD, SHARED_SD, DRIFT_SD, ERROR_SD, LASTING, CONSTANTS = range(10)


class System(NamedTuple):
    """All that the filter needs besides the observations."""

    cells: Community
    parameters: Parameters
    noise: Noise
    share: Floats
    """The `step_shares` of the movement."""
    forcing: Floats
    immediate: Floats
    """(steps, cells): what a sample shows beyond ln N, before its error."""
    start_mean: Floats
    start_variance: Floats
    step: float


class Packed(NamedTuple):
    """A `System`, ready for `Lanes`. The padding is cells that meet no others and are never observed."""

    constants: Floats
    neighbours: Bundles
    rivals: Bundles
    group: Integers
    """(blocks, `WIDTH`)"""
    group_start: Integers
    theta: float
    most_rivalry: float
    fading: float


class Course(NamedTuple):
    steps: Floats
    """(steps + 1, `ROWS`, columns); the last holds only the final belief."""
    shocks: Floats
    """(steps, 4, groups)"""


@helper
def packed(system: System) -> Packed:
    cells, parameters, noise = system.cells, system.parameters, system.noise
    count, pattern = len(cells.group), cells.paths.pattern
    blocks = (count + WIDTH - 1) // WIDTH
    constants, group = np.ones((CONSTANTS, blocks * WIDTH)), np.zeros((blocks, WIDTH), np.uint32)
    group_start = np.zeros(cells.group[-1] + 2, np.int64)
    for cell in range(count):
        pace = parameters.growth[cell] * system.step
        constants[STAYING, cell], constants[CAPACITY, cell] = (
            system.share[pattern.start[cell]],
            parameters.log_capacity[cell],
        )
        constants[PACE, cell], constants[MEMORY, cell] = pace, math.exp(-pace)
        constants[LOCAL_SD, cell], constants[SHARED_SD, cell] = noise.local[cell], noise.shared[cell]
        constants[DRIFT_SD, cell], constants[ERROR_SD, cell] = noise.drift[cell], noise.observation[cell]
        constants[LASTING, cell] = noise.lasting[cell]
        group[cell // WIDTH, cell % WIDTH] = cells.group[cell]
        group_start[cells.group[cell] + 1] += 1
    for number in range(1, len(group_start)):
        group_start[number] += group_start[number - 1]
    neighbours = bundled(pattern, system.share, np.int64(1))
    rivals = bundled(cells.rivals, parameters.rivalry, np.int64(0))
    limit, fading = most_rivalry(cells), drift_memory(system.step)
    return Packed(constants, neighbours, rivals, group, group_start, cells.theta, limit, fading)


@inner
def sum_by_group(model: Packed, by_cell: Floats, by_group: Floats, first: int, second: int) -> None:
    """Two rows of `by_cell` into the same two of `by_group`."""
    for group in range(len(model.group_start) - 1):
        one = other = 0.0
        cell, stop = np.uint64(model.group_start[group]), np.uint64(model.group_start[group + 1])
        while cell < stop:  # groups are short: a counted loop would pay for vector code that it never reaches
            one, other = one + by_cell[first, cell], other + by_cell[second, cell]
            cell += np.uint64(1)
        by_group[first, group], by_group[second, group] = one, other
