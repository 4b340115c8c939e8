"""Dispersal along the network, as rates or as shares of a finite step. It conserves habitat size x density."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riverfit.models.compiled import Flags, Floats, Integers, helper, inner, kernel
from riverfit.models.core.coupling import Coupling, coupling
from riverfit.models.core.growth import exprel, exprel_log_slope
from riverfit.models.core.network import OUTLET, Network, restricted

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
    parts, first = [], 0
    for keep in present:
        part = restricted(network, keep)
        above = np.flatnonzero(part.downstream != OUTLET)
        below, discharge = part.downstream[above], part.discharge[above]
        split = discharge / np.bincount(below, discharge, len(part))[below]
        parts.append((first + above, first + below, part.distance[above], split, part.size[above] / part.size[below]))
        first += len(part)
    return _both_ways(first, *(np.concatenate(column) for column in zip(*parts, strict=True)))


def diffusion_routes(reaches: int, above: Integers, below: Integers) -> Routes:
    """Between equal patches along any links, which may form loops. Every link carries the whole rate."""
    ones = np.ones(len(above))
    return _both_ways(reaches, above, below, ones, ones, ones)


def _both_ways(cells: int, above: Integers, below: Integers, length: Floats, split: Floats, ratio: Floats) -> Routes:
    def column(staying: ArrayLike, down: ArrayLike, up: ArrayLike) -> np.ndarray:
        links = np.column_stack([np.broadcast_to(way, len(above)) for way in (down, up)])
        return np.concatenate([np.broadcast_to(staying, cells), links.ravel()])

    each = np.arange(cells)
    pattern, order = coupling(column(each, above, below), column(each, below, above), cells)
    others = column(STAY, DOWN, UP), column(0.0, length, length), column(0.0, 1.0, split), column(1.0, ratio, 1 / ratio)
    return Routes(pattern, *(values[order] for values in others))


def unit_exchange(paths: Routes, passing: Floats) -> Floats:
    """(2, entries): the `exchange_rates` of moving down, and of moving up, at a rate of 1.

    `passing` is, per reach, the share of movers that get through the link below it. The others stay.
    """
    upper = np.where(paths.direction == UP, paths.pattern.target, paths.pattern.source)
    return np.array(
        [exchange_rates(paths, (paths.direction == way) * paths.split * passing[upper]) for way in (DOWN, UP)]
    )


@inner
def exchange_each(pattern: Coupling, unit: Floats, rate: Floats, state: Floats, reach: int, out: Floats) -> None:
    """Add a reach's net arrivals to `out`, for a state of (reaches, variables) and rates of (2, variables)."""
    for entry in range(pattern.start[reach], pattern.start[reach + 1]):
        source, down, up = state[pattern.source[entry]], unit[DOWN, entry], unit[UP, entry]
        for variable in range(len(out)):
            out[variable] += (down * rate[DOWN, variable] + up * rate[UP, variable]) * source[variable]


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
