"""What the water carries: downstream only, and out at the outlet. A state is (reaches, variables), as densities."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import inner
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
def carry(water: Current, state: Floats, weight: float, out: Floats) -> None:
    """Add `weight` times the net transport to `out`."""
    for reach in range(len(state)):
        for variable in range(state.shape[1]):
            out[reach, variable] -= weight * water.speed[variable] * water.flushing[reach] * state[reach, variable]
        pass_on(water, reach, state, weight, out)


@inner
def pass_on(water: Current, reach: int, state: Floats, weight: float, out: Floats) -> None:
    below = water.downstream[reach]
    if below != OUTLET:
        for variable in range(state.shape[1]):
            out[below, variable] += weight * water.speed[variable] * water.arriving[reach] * state[reach, variable]


@inner
def settle(locally: Callable[[Any, int, Floats], None], model: Any, water: Current, state: Floats) -> None:
    """The equilibrium where nothing moves upstream, into a `state` of zeros.

    `locally(model, reach, values)` turns what arrives in a reach per unit of time and volume into its densities.
    """
    for reach in water.order:
        locally(model, reach, state[reach])
        pass_on(water, reach, state, 1.0, state)


@inner
def falling_root(function: Callable[[Any, float], float], given: Any, low: float, high: float) -> float:
    """Where `function(given, x)` falls to zero, or the nearer end, by the Illinois method. It is last called there."""
    above = below = 0.0
    side, x = 0, low
    for turn in range(200):  # one call of the function, as each is compiled in full
        value = function(given, x)
        if value == 0.0 or (turn > 1 and not low < x < high) or (turn == 0 and value < 0.0):
            break
        if value > 0.0:
            low, above, below, side = x, value, below * (0.5 if side > 0 else 1.0), 1
        else:
            high, below, above, side = x, value, above * (0.5 if side < 0 else 1.0), -1
        if high - low <= 1e-14 * high:
            break
        x = high if turn == 0 else (low * below - high * above) / (below - above)
    return x
