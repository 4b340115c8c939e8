"""The structure of a metacommunity (its cells, competitors and dispersal routes), and the MDM's parameters."""

import math
from typing import NamedTuple

import numpy as np

from riverfit.models.arrays import Flags, Floats, Integers
from riverfit.models.compiled import inner, kernel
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
    rivals: Coupling
    overlap: Floats
    """The competition coefficient alpha_ij of each entry of `rivals`."""
    theta: float


class Parameters(NamedTuple):
    """Per cell, unless said otherwise."""

    growth: Floats
    """r, per month."""
    log_capacity: Floats
    rivalry: Floats
    """c alpha_ij / R_j, per entry of `Community.rivals`."""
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
    lasting: Floats
    """No deviation but a share: how much of a shared shock passes into the drift."""


def community(network: Network, present: Flags, alpha: Floats, theta: float) -> Community:
    """`present` is (groups, stations); `alpha[i, j]` is the effect of group j on group i."""
    group, station = (np.ascontiguousarray(index) for index in np.nonzero(present))
    cell = np.cumsum(present).reshape(present.shape) - 1
    others = ~np.eye(len(present), dtype=bool)
    affected, rival, place = np.nonzero(present[:, None] & present[None] & others[..., None])
    rivals, order = coupling(cell[rival, place], cell[affected, place], len(group))
    return Community(group, station, routes(network, present), rivals, alpha[affected, rival][order], float(theta))


@kernel
def rivalry(cells: Community, strength: Floats, reference: Floats) -> Floats:
    """`Parameters.rivalry`, from each cell's c and the biomass R against which it is measured as a rival."""
    return strength[cells.rivals.target] * cells.overlap / reference[cells.rivals.source]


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
def drift_persistence(step: float) -> float:
    """The autocorrelation of the drift in ln K over a step of so many months."""
    return math.exp(-step / DRIFT_MEMORY)
