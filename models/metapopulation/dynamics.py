"""dp/dt = (M p) (F - p) - e p, for the occupied part p of each reach's share F of all habitat.

M p is the colonists that settle in a reach: its own that stay, and those from above and below.
"""

from typing import NamedTuple

import numpy as np

from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import helper, inner, kernel
from riverfit.models.core.coupling import Coupling, gather
from riverfit.models.core.ensemble import gather_runs
from riverfit.models.core.network import OUTLET, Network, river_network
from riverfit.models.core.transport import DOWN, UP, routes, unit_exchange
from riverfit.models.core.tree import Tree, fixed_point, leading_eigenvalue, tree
from riverfit.models.errors import ModelError
from riverfit.models.lanes import WIDTH, load, store

PROCESSES = ("local colonisation", "colonisation from upstream", "colonisation from downstream", "extinction")
EXTINCT = 1e-5
"""The total occupancy below which the species counts as gone."""
_OFF_THE_EDGE = 1 + 1e-12
"""Round rates can put reaches exactly on their threshold, where Newton's method divides by zero."""


class Habitat(NamedTuple):
    pattern: Coupling
    shape: Tree
    unit: Floats
    """The `unit_exchange`."""
    share: Floats


class Metapopulation(NamedTuple):
    pattern: Coupling
    settling: Floats
    """M, on the pattern."""
    share: Floats
    extinction: float


def habitat(network: Network, size: Floats, passing: Floats) -> Habitat:
    """Those that go upstream split equally among the branches."""
    paths = routes(river_network(network.downstream), np.ones((1, len(network)), bool))
    return Habitat(paths.pattern, tree(network, paths), unit_exchange(paths, passing), size / size.sum())


@helper
def metapopulation(river: Habitat, colonisation: float, extinction: float, down: float, up: float) -> Metapopulation:
    settling = np.empty(river.unit.shape[1])
    for entry in range(len(settling)):
        own = river.pattern.source[entry] == river.pattern.target[entry]
        settling[entry] = max(own * colonisation + down * river.unit[DOWN, entry] + up * river.unit[UP, entry], 0.0)
    return Metapopulation(river.pattern, settling, river.share, extinction)


@inner
def rates(model: Metapopulation, occupied: Floats, out: Floats) -> None:
    """For runs side by side."""
    for reach in range(len(occupied)):
        own = load(occupied, reach, 0)
        colonists = gather_runs(model.pattern, model.settling, occupied, reach, 0)[0]
        store(out, reach, 0, colonists * (model.share[reach] - own) - model.extinction * own)


def steady_state(
    river: Habitat, colonisation: float, extinction: float, down: float, up: float
) -> tuple[Floats, float]:
    """Where a full river settles, and the rate of extinction below which the species persists."""
    occupied, threshold = _settled(river, float(colonisation), float(extinction), float(down), float(up))
    if np.isnan(threshold):
        raise ModelError("metapopulation", "the occupancy did not settle", "Check for extreme rates or sizes.")
    return occupied * (occupied.sum() >= EXTINCT), threshold


def without_reach(river: Habitat, reach: int) -> Habitat:
    """Its habitat is gone, and the colonists that go there are lost."""
    return river._replace(share=river.share * (np.arange(len(river.share)) != reach))


def with_barrier(river: Habitat, reach: int) -> Habitat:
    """Those that would cross the link below the reach stay where they are."""
    shape, unit = river.shape, river.unit.copy()
    if (below := shape.downstream[reach]) != OUTLET:
        for way, entry, source in ((DOWN, shape.to_below[reach], reach), (UP, shape.from_below[reach], below)):
            unit[way, shape.diagonal[source]] += unit[way, entry]
            unit[way, entry] = 0.0
    return river._replace(unit=unit)


def budget(river: Habitat, model: Metapopulation, occupied: Floats) -> Floats:
    """(`PROCESSES`, 1, reaches): the rates with each process alone."""
    kinds: Integers = np.full(len(model.settling), 1)
    kinds[river.shape.from_below[river.shape.downstream != OUTLET]], kinds[river.shape.diagonal] = 2, 0
    alone = [
        model._replace(settling=model.settling * (kinds == k), extinction=model.extinction * (k == 3)) for k in range(4)
    ]
    return np.array([_rates_at(own, np.repeat(occupied[:, None], WIDTH, axis=1)).T[:1] for own in alone])


@kernel
def _rates_at(model: Metapopulation, occupied: Floats) -> Floats:
    out = np.empty(occupied.shape)
    rates(model, occupied, out)
    return out


@kernel
def _settled(river: Habitat, colonisation: float, extinction: float, down: float, up: float) -> tuple[Floats, float]:
    model = metapopulation(river, colonisation, extinction * _OFF_THE_EDGE, down, up)
    occupied = river.share.copy()
    invading = model.settling.copy()
    for entry in range(len(invading)):
        invading[entry] *= river.share[river.pattern.target[entry]]
    settled = fixed_point(_balance, model, river.shape, occupied, 1e-9)
    return occupied, leading_eigenvalue(river.shape, invading) if settled else np.nan


@inner
def _balance(model: Metapopulation, occupied: Floats, out: Floats, slopes: Floats) -> None:
    """The occupancy at which the `rates` are zero, were the colonists to stay as they are."""
    for reach in range(len(occupied)):
        colonists = gather(model.pattern, model.settling, occupied, reach)
        turnover = colonists + model.extinction
        out[reach] = model.share[reach] * colonists / turnover
        for entry in range(model.pattern.start[reach], model.pattern.start[reach + 1]):
            slopes[entry] = model.share[reach] * model.extinction / turnover**2 * model.settling[entry]
