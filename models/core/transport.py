"""Movement along the network that conserves the sum of habitat size x density."""

import math
from typing import NamedTuple

import numpy as np

from models.arrays import Flags, Floats, Integers
from models.compiled import helper, inner, kernel
from models.core.coupling import Coupling, coupling
from models.core.growth import exprel, exprel_log_slope
from models.core.network import OUTLET, Network, restricted

DOWN, UP, STAY = 0, 1, 2


class Routes(NamedTuple):
    """Where each cell's contents can go. The first entry of every cell is its own, for those that stay."""

    pattern: Coupling
    direction: Integers
    """`STAY`, `DOWN` or `UP`."""
    distance: Floats
    split: Floats
    """The share of the movers in that direction who take this route; below 1 only above a confluence."""
    dilution: Floats
    """Habitat size at the source over habitat size at the target."""


def routes(network: Network, present: Flags) -> Routes:
    """Routes for the cells `np.nonzero(present)`, where `present` is (variables, reaches).

    A variable passes through the reaches where it has no cell. Nothing leaves by a source or an outlet.
    """
    rows: list[tuple] = []
    first = 0
    for keep in present:
        part = restricted(network, keep)
        rows += [(first + reach, first + reach, STAY, 0.0, 0.0, 1.0) for reach in range(len(part))]
        linked = np.flatnonzero(part.downstream != OUTLET)
        inflow = np.bincount(part.downstream[linked], part.discharge[linked], len(part))
        for above, below in zip(linked, part.downstream[linked], strict=True):
            length, ratio = part.distance[above], part.size[above] / part.size[below]
            rows.append((first + above, first + below, DOWN, length, 1.0, ratio))
            rows.append((first + below, first + above, UP, length, part.discharge[above] / inflow[below], 1 / ratio))
        first += len(part)
    source, target, direction, distance, split, dilution = (np.array(column) for column in zip(*rows, strict=True))
    pattern, order = coupling(source, target, first)
    return Routes(pattern, direction[order], distance[order], split[order], dilution[order])


@kernel
def exchange_rates(paths: Routes, rate: Floats) -> Floats:
    """Strengths whose `gather` is immigration less emigration per unit time, given each route's per-capita rate."""
    strength = rate * paths.dilution
    for entry in range(len(rate)):
        strength[paths.pattern.start[paths.pattern.source[entry]]] -= rate[entry]
    return strength


@kernel
def step_shares(paths: Routes, rate: Floats, duration: float) -> Floats:
    """Strengths whose `gather` is the density after moving for `duration`, each mover taking one route at most.

    A share exp(-total rate x duration) stays, so no more can leave than there are, whatever the rates.
    """
    leaving = np.zeros(len(paths.pattern.start) - 1)
    _add_leaving(paths, rate, duration, leaving)
    share = np.empty(len(rate))
    for entry in range(len(rate)):
        total = leaving[paths.pattern.source[entry]]
        if paths.direction[entry] == STAY:
            share[entry] = math.exp(-total)
        else:
            share[entry] = rate[entry] * duration * exprel(-total) * paths.dilution[entry]
    return share


@helper
def step_shares_adjoint(paths: Routes, rate: Floats, duration: float, share: Floats, d_share: Floats) -> Floats:
    """The gradient with respect to the logarithm of each rate, given that with respect to the shares."""
    leaving = np.zeros(len(paths.pattern.start) - 1)
    _add_leaving(paths, rate, duration, leaving)
    d_leaving = np.zeros(len(leaving))
    for entry in range(len(rate)):
        source = paths.pattern.source[entry]
        slope = 1.0 if paths.direction[entry] == STAY else exprel_log_slope(-leaving[source])
        d_leaving[source] -= d_share[entry] * share[entry] * slope
    d_log_rate = np.zeros(len(rate))
    for entry in range(len(rate)):
        if paths.direction[entry] != STAY:
            through_total = d_leaving[paths.pattern.source[entry]] * rate[entry] * duration
            d_log_rate[entry] = d_share[entry] * share[entry] + through_total
    return d_log_rate


@inner
def _add_leaving(paths: Routes, rate: Floats, duration: float, leaving: Floats) -> None:
    for entry in range(len(rate)):
        leaving[paths.pattern.source[entry]] += rate[entry] * duration
