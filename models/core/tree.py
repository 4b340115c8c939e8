"""Equilibria and Perron eigenvalues of one variable that moves both ways along a network.

Gaussian elimination from the sources down has no fill-in on a tree, so the time is linear in the number of reaches.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from riverfit.models.compiled import Floats, Integers, helper, inner
from riverfit.models.core.network import OUTLET, Network, upstream_first
from riverfit.models.core.transport import DOWN, UP, Routes

_MAX_ITERATIONS = 300


class Tree(NamedTuple):
    """Where a matrix on the pattern of the `Routes` has the entries of each reach."""

    order: Integers
    downstream: Integers
    diagonal: Integers
    to_below: Integers
    from_below: Integers


def tree(network: Network, paths: Routes) -> Tree:
    pattern, (to_below, from_below) = paths.pattern, np.zeros((2, len(network)), np.int64)
    down, up = (np.flatnonzero(paths.direction == way) for way in (DOWN, UP))
    to_below[pattern.source[down]], from_below[pattern.target[up]] = down, up
    return Tree(upstream_first(network), network.downstream, pattern.start[:-1].astype(np.int64), to_below, from_below)


@helper
def leading_eigenvalue(index: Tree, matrix: Floats) -> float:
    """Of a non-negative matrix, by bisection: the least s for which s I - matrix has only positive pivots."""
    low, high, pivots = 0.0, matrix.sum(), np.empty(len(index.order))
    for _ in range(64):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if _eliminate(index, matrix, middle, pivots) else (middle, high)
    return high


@helper
def fixed_point(
    update: Callable[[Any, Floats, Floats, Floats], None], model: Any, index: Tree, state: Floats, tolerance: float
) -> bool:
    """Newton's method for state = f(state), in place. From above, it finds the highest one of a rising, concave f.

    `update(model, state, out, slopes)` gives f and its Jacobian on the pattern.
    """
    step, pivots = np.empty(len(state)), np.empty(len(state))
    slopes = np.empty(3 * len(state))
    for _ in range(_MAX_ITERATIONS):
        update(model, state, step, slopes)
        for reach in range(len(state)):
            step[reach] -= state[reach]
        _eliminate(index, slopes, 1.0, pivots)
        _substitute(index, slopes, pivots, step)
        moved = 0.0
        for reach in range(len(state)):
            state[reach] = max(state[reach] + step[reach], 0.0)
            moved += abs(step[reach])
        if moved < tolerance:
            return True
    return False


@inner
def _eliminate(index: Tree, matrix: Floats, shift: float, pivots: Floats) -> bool:
    positive = True
    for reach in range(len(pivots)):
        pivots[reach] = shift - matrix[index.diagonal[reach]]
    for reach in index.order:
        positive &= pivots[reach] > 0.0
        if index.downstream[reach] != OUTLET:
            both_ways = matrix[index.to_below[reach]] * matrix[index.from_below[reach]]
            pivots[index.downstream[reach]] -= both_ways / pivots[reach]
    return positive


@inner
def _substitute(index: Tree, matrix: Floats, pivots: Floats, values: Floats) -> None:
    for reach in index.order:
        if index.downstream[reach] != OUTLET:
            values[index.downstream[reach]] += matrix[index.to_below[reach]] * values[reach] / pivots[reach]
    for place in range(len(values) - 1, -1, -1):
        reach = index.order[place]
        if index.downstream[reach] != OUTLET:
            values[reach] += matrix[index.from_below[reach]] * values[index.downstream[reach]]
        values[reach] /= pivots[reach]
