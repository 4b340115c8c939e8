"""The structure of a metacommunity (its cells, competitors and dispersal routes), and the MDM's parameters."""

import math
from typing import NamedTuple

import numpy as np

from riverfit.models.compiled import Flags, Floats, Integers, inner, kernel
from riverfit.models.core.coupling import Coupling, coupling
from riverfit.models.core.network import Network
from riverfit.models.core.transport import STAY, Routes, routes

DRIFT_MEMORY = 120.0
"""The time constant, in months, of the AR(1) drift in ln K. Within a few years it is a random walk."""


class Community(NamedTuple):
    """The cells, one per group and station at which it lives, in order of group; and how they are connected."""

    group: Integers
    station: Integers
    paths: Routes
    competitors: Coupling
    alpha: Floats
    """The competition coefficient alpha_ij of each entry of `competitors`."""
    theta: float
    drift_months: float


class Parameters(NamedTuple):
    """Per cell, unless said otherwise."""

    growth: Floats
    """r, per month."""
    log_capacity: Floats
    interaction: Floats
    """c alpha_ij / R_j, per entry of `Community.competitors`."""
    movement: Floats
    """Per-capita rate per month along each route; zero for a cell's own entry."""


class Noise(NamedTuple):
    """Standard deviations of the process noise and the observation error, per cell, on the scale of ln N."""

    local: Floats
    """Of the shock in one step that a cell has to itself."""
    shared: Floats
    """Of the shock in one step that a group feels at all its stations."""
    drift: Floats
    """Of the drift in ln K, in the long run."""
    observation: Floats
    drift_loading: Floats
    """No deviation but a share: how much of a shared shock passes into the drift."""


class System(NamedTuple):
    """The state-space model: all that the filter needs besides the observations."""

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


def community(
    network: Network, present: Flags, alpha: Floats, theta: float, drift_months: float = DRIFT_MEMORY
) -> Community:
    """`present` is (groups, stations); `alpha[i, j]` is the effect of group j on group i."""
    group, station = (np.ascontiguousarray(index) for index in np.nonzero(present))
    cell = np.cumsum(present).reshape(present.shape) - 1
    others = ~np.eye(len(present), dtype=bool)
    affected, competitor, place = np.nonzero(present[:, None] & present[None] & others[..., None])
    competitors, order = coupling(cell[competitor, place], cell[affected, place], len(group))
    overlap = alpha[affected, competitor][order]
    return Community(group, station, routes(network, present), competitors, overlap, float(theta), float(drift_months))


@kernel
def interaction(cells: Community, strength: Floats, reference: Floats) -> Floats:
    """`Parameters.interaction`, from each cell's c and the biomass R against which it is measured as a competitor."""
    return strength[cells.competitors.target] * cells.alpha / reference[cells.competitors.source]


@kernel
def movement(paths: Routes, rate: Floats, decay: Floats, reference: float) -> Floats:
    """`Parameters.movement`. `rate` holds over the `reference` distance and falls by exp(-decay) per unit beyond it.

    Both are (2, cells): downstream, then upstream. The article's p exp(-w L) has the reference distance 0.
    """
    moving = np.zeros(len(paths.split))
    for entry in range(len(moving)):
        way, cell = paths.direction[entry], paths.pattern.source[entry]
        if way != STAY:
            fading = math.exp(-decay[way, cell] * (paths.distance[entry] - reference))
            moving[entry] = rate[way, cell] * fading * paths.split[entry]
    return moving


@inner
def max_competition(cells: Community) -> float:
    """Under Gompertz growth competition c divides biomass by exp(c), which a bloom would take beyond reason."""
    return 10.0 if cells.theta == 0.0 else 1e300


@inner
def drift_persistence(cells: Community, step: float) -> float:
    """The autocorrelation of the drift in ln K over a step of so many months."""
    return math.exp(-step / cells.drift_months)
