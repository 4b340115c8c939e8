"""Equilibria and eigenvalues of one variable that moves both ways along a network, in time linear in its size."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import helper, inner
from riverfit.models.core.network import OUTLET, Network, upstream_first
from riverfit.models.core.transport import DOWN, UP, Routes

_MOST_ROUNDS = 300


class Tree(NamedTuple):
    """Where a matrix on the pattern of the `Routes` has the entries of each reach."""

    order: Integers
    downstream: Integers
    own: Integers
    to_below: Integers
    from_below: Integers


def tree(network: Network, paths: Routes) -> Tree:
    pattern, (to_below, from_below) = paths.pattern, np.zeros((2, len(network)), np.int64)
    down, up = (np.flatnonzero(paths.direction == way) for way in (DOWN, UP))
    to_below[pattern.source[down]], from_below[pattern.target[up]] = down, up
    return Tree(upstream_first(network), network.downstream, pattern.start[:-1].astype(np.int64), to_below, from_below)


@helper
def leading_eigenvalue(shape: Tree, matrix: Floats) -> float:
    """Of a matrix without negative entries: the least s for which s I - matrix has only positive pivots."""
    low, high, pivots = 0.0, matrix.sum(), np.empty(len(shape.order))
    for _ in range(64):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if _eliminate(shape, matrix, middle, pivots) else (middle, high)
    return high


@helper
def fixed_point(
    update: Callable[[Any, Floats, Floats, Floats], None], model: Any, shape: Tree, state: Floats, tolerance: float
) -> bool:
    """Newton's method for state = f(state), in place. From above, it finds the highest one of a rising, concave f.

    `update(model, state, out, slopes)` gives f and its Jacobian on the pattern.
    """
    step, pivots = np.empty(len(state)), np.empty(len(state))
    slopes = np.empty(3 * len(state))
    for _ in range(_MOST_ROUNDS):
        update(model, state, step, slopes)
        for reach in range(len(state)):
            step[reach] -= state[reach]
        _eliminate(shape, slopes, 1.0, pivots)
        _substitute(shape, slopes, pivots, step)
        moved = 0.0
        for reach in range(len(state)):
            state[reach] = max(state[reach] + step[reach], 0.0)
            moved += abs(step[reach])
        if moved < tolerance:
            return True
    return False


@inner
def _eliminate(shape: Tree, matrix: Floats, shift: float, pivots: Floats) -> bool:
    positive = True
    for reach in range(len(pivots)):
        pivots[reach] = shift - matrix[shape.own[reach]]
    for reach in shape.order:
        positive &= pivots[reach] > 0.0
        if shape.downstream[reach] != OUTLET:
            both_ways = matrix[shape.to_below[reach]] * matrix[shape.from_below[reach]]
            pivots[shape.downstream[reach]] -= both_ways / pivots[reach]
    return positive


@inner
def _substitute(shape: Tree, matrix: Floats, pivots: Floats, values: Floats) -> None:
    for reach in shape.order:
        if shape.downstream[reach] != OUTLET:
            values[shape.downstream[reach]] += matrix[shape.to_below[reach]] * values[reach] / pivots[reach]
    for place in range(len(values) - 1, -1, -1):
        reach = shape.order[place]
        if shape.downstream[reach] != OUTLET:
            values[reach] += matrix[shape.from_below[reach]] * values[shape.downstream[reach]]
        values[reach] /= pivots[reach]
