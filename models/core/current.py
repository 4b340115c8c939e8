"""Advection through a network of well-mixed reaches: downstream only, and out at the outlet.

A state is (reaches, variables), as densities.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from riverfit.models.compiled import Floats, Integers, inner
from riverfit.models.core.network import OUTLET, Network, upstream_first


class Current(NamedTuple):
    order: Integers
    downstream: Integers
    flushing: Floats
    """Discharge over volume."""
    arriving: Floats
    """Discharge over the volume of the reach below."""
    speed: Floats
    """Per variable, relative to the water."""


def current(network: Network, volume: Floats, discharge: Floats, speed: Floats) -> Current:
    below = network.downstream
    return Current(
        upstream_first(network), below, discharge / volume, discharge / volume[below], np.array(speed, float)
    )


@inner
def advect(water: Current, state: Floats, weight: float, out: Floats) -> None:
    """Add `weight` times the net transport to `out`."""
    for reach in range(len(state)):
        for variable in range(state.shape[1]):
            out[reach, variable] -= weight * water.speed[variable] * water.flushing[reach] * state[reach, variable]
        add_outflow(water, reach, state, weight, out)


@inner
def add_outflow(water: Current, reach: int, state: Floats, weight: float, out: Floats) -> None:
    """Add `weight` times what leaves a reach to the one below it in `out`."""
    below = water.downstream[reach]
    if below != OUTLET:
        for variable in range(state.shape[1]):
            out[below, variable] += weight * water.speed[variable] * water.arriving[reach] * state[reach, variable]


@inner
def downstream_equilibrium(
    solve_reach: Callable[[Any, int, Floats], None], model: Any, water: Current, state: Floats
) -> None:
    """The equilibrium where nothing moves upstream, into a `state` of zeros.

    `solve_reach(model, reach, values)` turns what arrives in a reach per unit of time and volume into its densities.
    """
    for reach in water.order:
        solve_reach(model, reach, state[reach])
        add_outflow(water, reach, state, 1.0, state)


@inner
def decreasing_root(function: Callable[[Any, float], float], args: Any, low: float, high: float) -> float:
    """The root of a decreasing function, or the nearer end, by the Illinois method. It is last called there."""
    above = below = 0.0
    side, x = 0, low
    for iteration in range(200):  # one call of the function, as each is compiled in full
        value = function(args, x)
        if value == 0.0 or (iteration > 1 and not low < x < high) or (iteration == 0 and value < 0.0):
            break
        if value > 0.0:
            low, above, below, side = x, value, below * (0.5 if side > 0 else 1.0), 1
        else:
            high, below, above, side = x, value, above * (0.5 if side < 0 else 1.0), -1
        if high - low <= 1e-14 * high:
            break
        x = high if iteration == 0 else (low * below - high * above) / (below - above)
    return x
