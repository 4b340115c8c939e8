"""The tables that the MDM's step works in: a row per quantity and a column per cell, padded to whole `Lanes`."""

import math
from typing import NamedTuple

import numpy as np

from riverfit.models.compiled import Floats, Integers, helper
from riverfit.models.core.coupling import Bundles, bundled
from riverfit.models.lanes import WIDTH
from riverfit.models.mdm.community import Community, Parameters, drift_persistence, max_competition

# The rows of one step. First the state before it: the means of ln N and of the drift in ln K, their variances and
# their covariance. From `PREDICTED` on, the same five after the step, without the shock that a group's stations share.
MEAN, DRIFT, VARIANCE, COVARIANCE, DRIFT_VARIANCE, PREDICTED = range(6)
# Expected biomass before the step. After dispersal: its reciprocal, the mean and variance of its logarithm, and the
# share of it that was in the cell before.
BIOMASS, RECIPROCAL, DISPERSED_MEAN, DISPERSED_VARIANCE, RESIDENT = range(10, 15)
# The competitors' per-capita effect; the forcing less that; and d ln N after growth / d ln N before it.
COMPETITION, NET_FORCING, SLOPE, ROWS = range(15, 19)

# The rows of `Packed.constants`: the share that does not emigrate, r x step, exp(-r x step), ln K, and the `Noise`.
STAYING, STEP_GROWTH, PERSISTENCE, CAPACITY, LOCAL_SD, SHARED_SD, DRIFT_SD, ERROR_SD, LASTING, CONSTANTS = range(10)


class Packed(NamedTuple):
    """A community and its parameters, laid out for `Lanes`. The padding is cells that affect no others."""

    constants: Floats
    neighbours: Bundles
    competitors: Bundles
    cell: Integers
    """(blocks, `WIDTH`), like `group`: with these, `pick` reads a block from a table that has no padding."""
    group: Integers
    group_start: Integers
    """The first cell of each group, and then the number of cells."""
    theta: float
    max_competition: float
    drift_persistence: float


class Adjoints(NamedTuple):
    """Gradients with respect to the rows of a step, the like-named parts of `Packed`, and the forcing."""

    now: Floats
    """The first five rows serve for the state both before and after the step."""
    constants: Floats
    neighbours: Floats
    competitors: Floats
    forcing: Floats


@helper
def pack(cells: Community, parameters: Parameters, share: Floats, step: float) -> Packed:
    """For steps of `step` months, with the `step_shares` of the movement. The rows of the noise are left at 1."""
    count, pattern = len(cells.group), cells.paths.pattern
    blocks = (count + WIDTH - 1) // WIDTH
    constants, group_start = np.ones((CONSTANTS, blocks * WIDTH)), np.zeros(cells.group[-1] + 2, np.int64)
    index, group = np.zeros((blocks, WIDTH), np.uint32), np.zeros((blocks, WIDTH), np.uint32)
    for cell in range(count):
        constants[STAYING, cell] = share[pattern.start[cell]]
        constants[CAPACITY, cell] = parameters.log_capacity[cell]
        constants[STEP_GROWTH, cell] = parameters.growth[cell] * step
        constants[PERSISTENCE, cell] = math.exp(-constants[STEP_GROWTH, cell])
        index[cell // WIDTH, cell % WIDTH], group[cell // WIDTH, cell % WIDTH] = cell, cells.group[cell]
        group_start[cells.group[cell] + 1] += 1
    for number in range(1, len(group_start)):
        group_start[number] += group_start[number - 1]
    neighbours = bundled(pattern, share, np.int64(1))
    competitors = bundled(cells.competitors, parameters.interaction, np.int64(0))
    limit, persistence = max_competition(cells), drift_persistence(cells, step)
    return Packed(constants, neighbours, competitors, index, group, group_start, cells.theta, limit, persistence)
