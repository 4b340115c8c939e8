"""The reaches of an Optimal Channel Network: cells above a threshold of area, cut at confluences and to length."""

import math

import numpy as np

from riverfit.models.arrays import Floats, Integers
from riverfit.models.core.network import OUTLET
from riverfit.models.networks.optimal_channels import Recipe, drained, step_lengths
from riverfit.models.networks.river import River, river


def lattice_river(below: Integers, recipe: Recipe) -> tuple[River, list[Floats]]:
    """The river, and the course of each reach as (points, 2) in metres. The outlet is a reach one cell long."""
    area, steps = drained(below) * recipe.cell**2, step_lengths(below, recipe.size) * recipe.cell
    wet = area >= recipe.threshold * 1e6
    inflows = np.bincount(below[wet & (below != OUTLET)], minlength=len(below))
    starts, pieces = wet & ((inflows != 1) | (below == OUTLET)), []
    for start in np.flatnonzero(starts):
        stretch = [start]
        while below[stretch[-1]] != OUTLET and not starts[below[stretch[-1]]]:
            stretch.append(below[stretch[-1]])
        pieces += _cut(np.array(stretch), steps[stretch], 1000 * recipe.longest)

    reach = np.full(len(below) + 1, OUTLET)
    for number, cells in enumerate(pieces):
        reach[cells] = number
    nearest = np.where(wet, np.arange(len(below)), below)
    while not wet[nearest].all():
        nearest = nearest[nearest]
    given = {
        "length_m": np.array([steps[cells].sum() or recipe.cell for cells in pieces]),
        "local_area_m2": np.bincount(reach[nearest]) * recipe.cell**2,
        "area_top_m2": area[[cells[0] for cells in pieces]],
    }
    ends = below[[cells[-1] for cells in pieces]]
    courses = [np.append(cells, cells[0] if end == OUTLET else end) for cells, end in zip(pieces, ends, strict=True)]
    points = [np.column_stack(np.divmod(cells, recipe.size)[::-1]) * recipe.cell for cells in courses]
    return river(reach[ends], given), points


def _cut(cells: Integers, steps: Floats, longest: float) -> list[Integers]:
    """Into the fewest nearly equal pieces that fit, or into single cells."""
    middles = (steps.cumsum() - steps / 2) / max(steps.sum(), 1e-300)
    for count in range(max(math.ceil(steps.sum() / longest), 1), len(cells)):
        piece = (middles * count).astype(int)
        if np.bincount(piece, steps).max() <= longest:
            return np.split(cells, np.flatnonzero(np.diff(piece)) + 1)
    return np.split(cells, len(cells))
