"""Optimal Channel Networks (Carraro et al. 2020, doi:10.1002/ece3.6479), by simulated annealing.

Cells of a square lattice are numbered row by row from the south-west. Each drains to one of its eight neighbours.
The energy is the sum over the cells of the square root of the number that drain through them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riverfit.errors import ModelError
from riverfit.models.compiled import Count, Floats, Integers, inner, kernel
from riverfit.models.core.network import OUTLET, river_network, summed_above
from riverfit.models.networks.river import River, river
from riverfit.models.parameters import Parameters, parameter

_EAST, _NORTH = np.array([1, 1, 0, -1, -1, -1, 0, 1]), np.array([0, 1, 1, 1, 0, -1, -1, -1])
_BATCH = 500_000


@dataclass(frozen=True)
class Recipe(Parameters):
    size: int = parameter(100, "cells", "the side of the lattice", low=4, high=3000)
    cell: float = parameter(400.0, "m", "the side of a cell", positive=True)
    outlet: float = parameter(1 / 3, "", "how far along the south side the outlet lies", high=1)
    start: str = parameter("I", "", "the pattern of flow to begin with", choices=("I", "V"))
    sweeps: float = parameter(40.0, "", "moves tried per cell", high=1000)
    hot: float = parameter(0.0, "", "the share of them before cooling begins", high=1)
    cooling: float = parameter(1.0, "per sweep", "the rate of cooling")
    threshold: float = parameter(5.0, "km2", "the area that a channel drains at its source", positive=True)
    longest: float = parameter(4.0, "km", "the greatest length of a reach", positive=True)


def anneal(recipe: Recipe, rng: np.random.Generator, progress: Callable[[float], None] = lambda _: None) -> Integers:
    """The cell below each cell."""
    side, cells = recipe.size, recipe.size**2
    if recipe.threshold * 1e6 > cells * recipe.cell**2 / 2:
        raise ModelError("threshold", "it is over half of the basin's area", "Lower it, or raise size or cell.")
    below = _start(side, min(int(recipe.outlet * side), side - 1), recipe.start).astype(np.int32)
    area = drained(below).astype(np.int32)
    energy, moves = np.sqrt(area).sum(), int(recipe.sweeps * cells)
    for first in range(0, moves, _BATCH):
        times = np.arange(first, min(first + _BATCH, moves))
        temperature = energy * np.exp(-recipe.cooling * np.maximum(times - recipe.hot * moves, 0) / cells)
        choices = rng.integers(7 * cells, size=len(times))
        _try_moves(side, below, area, choices, temperature * rng.exponential(size=len(times)))
        progress((times[-1] + 1) / moves)
    return below.astype(np.int64)


def drained(below: Integers) -> Floats:
    return summed_above(river_network(below), 1.0)


def step_lengths(below: Integers, side: int) -> Floats:
    """In cells; 0 at the outlet."""
    (y, x), (to_y, to_x) = np.divmod(np.arange(len(below)), side), np.divmod(below, side)
    return np.hypot(to_x - x, to_y - y) * (below != OUTLET)


def _start(side: int, column: int, pattern: str) -> Integers:
    y, x = np.divmod(np.arange(side**2), side)
    off = np.abs(x - column)
    sideways, south = (off > 0, off == 0) if pattern == "I" else (off >= y, off <= y)
    return np.where((y == 0) & (off == 0), OUTLET, (y - south) * side + x + sideways * np.sign(column - x))


@kernel
def _try_moves(side: int, below: Integers, area: Integers, choices: Integers, allowed: Floats) -> None:
    """Metropolis moves. A choice is a cell and one of its seven other directions; `allowed` is the rise in energy."""
    for move in range(len(choices)):
        cell, way = divmod(choices[move], 7)
        y, x = divmod(cell, side)
        old = np.int64(below[cell])
        if old == OUTLET or (y == 0 and below[old] == OUTLET and len(below) >= 1000):
            continue
        if cell + _NORTH[way] * side + _EAST[way] == old:
            way = 7
        east, north = _EAST[way], _NORTH[way]
        if not (0 <= x + east < side and 0 <= y + north < side):
            continue
        beside, above, new = cell + east, cell + north * side, cell + north * side + east
        if east != 0 and north != 0 and (below[beside] == above or below[above] == beside):
            continue
        rise, junction = _energy_change(below, area, cell, old, new)
        if rise <= allowed[move]:
            below[cell] = new
            while old != junction:
                area[old] -= area[cell]
                old = np.int64(below[old])
            while new != junction:
                area[new] += area[cell]
                new = np.int64(below[new])


@inner
def _energy_change(below: Integers, area: Integers, cell: int, old: Count, new: Count) -> tuple[float, Count]:
    """The change in energy, infinite for a loop; and where the two paths join. The smaller stream is followed."""
    rise, moved = 0.0, area[cell]
    while old != new:
        if new == cell:
            return np.inf, old
        if area[old] < area[new]:
            rise += math.sqrt(area[old] - moved) - math.sqrt(area[old])
            old = np.int64(below[old])
        else:
            rise += math.sqrt(area[new] + moved) - math.sqrt(area[new])
            new = np.int64(below[new])
    return rise, old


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
