"""Generalised Lotka-Volterra dynamics of a food web in a river network (Ho et al. 2023), with allometric rates.

    dx_i/dt = x_i (sum_j A_ij x_j - loss_i) + dispersal, and for the nutrient also + supply + advection

Time is in seconds. A state is (reaches, species and then the nutrient), in individuals per cubic metre.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riverfit.errors import ModelError
from riverfit.models.compiled import Floats, inner, kernel
from riverfit.models.core.coupling import Coupling
from riverfit.models.core.current import Current, advect, current
from riverfit.models.core.network import OUTLET
from riverfit.models.core.stiff import Stepper, integrate_stiff, stepper
from riverfit.models.core.transport import DOWN, UP, exchange_each, routes, unit_exchange
from riverfit.models.food_web.parameters import Rates
from riverfit.models.food_web.webs import Web
from riverfit.models.networks.river import River, channel, river

AT_OUTLET = (24.0, 1.0, 1.7)
"""Width, depth and velocity of the article's river, which drains `BASIN` m2."""
BASIN = 1600e6
PROCESSES = ("feeding", "being eaten", "crowding", "mortality", "dispersal", "input from land", "uptake", "transport")
_ALL = np.ones(len(PROCESSES))
START, EXTINCT, SETTLED = 1e-4, 5e-7, 5e-3
DAY, WINDOW_DAYS = 86400.0, 10
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-2, 1e-8
_LOAD_OF_THE_WATER_BODY = 86.4
"""How many times the river's load the authors gave their unique water body."""


class Community(NamedTuple):
    effect: Floats
    """[i, j]: of one j per cubic metre on the per-capita growth of i."""
    by_source: Floats
    """Its transpose."""
    loss: Floats
    """(reaches, nodes), per capita."""
    supply: Floats
    """Of nutrient."""
    pattern: Coupling
    unit: Floats
    mobility: Floats
    """(2, nodes): the rates of moving down and up."""
    water: Current
    alive: Floats
    """(reaches, nodes): 0 where extinct for good."""


def community(
    reaches: River, web: Web, rates: Rates, richness: Floats, passing: Floats, on: Floats = _ALL
) -> Community:
    """`richness` is that of each reach's land in nutrient, and `on` the weight of each of the `PROCESSES`."""
    feeding, eaten, crowding, mortality, moving, loading, uptake, transport = on
    bed, mass, living = channel(reaches, AT_OUTLET, rates.flow), web.mass, np.arange(len(web.mass)) < len(web.mass) - 1
    prey, predator = mass[:, None], mass
    attack = 2.72 * predator**0.63 * prey**0.42 * web.eaten
    lost = attack if rates.written("loss") else 2.72 * prey**0.63 * predator**0.42 * web.eaten
    effect = feeding * (0.5 * attack * prey / predator).T - eaten * lost - crowding * np.diag(np.sqrt(mass) * living)
    loss = mortality * 4.15e-8 * mass**-0.25 * living + uptake * rates.uptake / bed.depth[:, None] * ~living
    land = richness * reaches.local_area
    supply = loading * rates.load / DAY * reaches.local_area.sum() * land / land.sum() / bed.volume

    leaving = moving * rates.dispersal * mass**0.36 * living
    leaving *= 1.0 if rates.written("dispersal") else len(mass) / (mass[:-1] ** 0.36).sum()
    drifting, section = 0.5 * (1 + np.exp(rates.bias * mass)), bed.width * bed.depth
    size = bed.discharge / section if rates.written("exchange") else bed.volume
    paths = routes(replace(reaches.network, size=size, discharge=section), np.ones((1, len(reaches)), bool))
    movement = paths.pattern, unit_exchange(paths, passing), leaving * np.array([drifting, 1 - drifting])
    water = current(reaches.network, bed.volume, bed.discharge, transport * ~living)
    return Community(np.ascontiguousarray(effect), effect.T.copy(), loss, supply, *movement, water, np.ones(loss.shape))


def land_richness(reaches: River, spread: str, rng: np.random.Generator) -> Floats:
    if spread == "downstream":
        return 1 - 0.99 * reaches.to_outlet / max(reaches.to_outlet.max(), 1e-300)
    return np.ones(len(reaches)) if spread == "flat" else rng.random(len(reaches))


def water_body(reaches: River, web: Web, rates: Rates) -> Community:
    """The null model in which the whole river is one mixed volume, with no uptake by the bed."""
    bed, one = channel(reaches, AT_OUTLET, rates.flow), np.ones(1)
    outflow = bed.discharge[reaches.network.downstream == OUTLET].sum()
    mixed = {"length_m": bed.volume.sum(), "local_area_m2": reaches.local_area.sum(), "velocity_m_s": outflow}
    whole = river([OUTLET], {name: value * one for name, value in (mixed | {"width_m": 1, "depth_m": 1}).items()})
    load = rates.load * (1 if rates.written("load") else _LOAD_OF_THE_WATER_BODY)
    return community(whole, web, replace(rates, load=load, uptake=0.0, flow=1.0), one, one)


def settle(model: Community, rates: Rates, progress: Callable[[float], None] = lambda _: None) -> tuple[Floats, int]:
    """The densities once they change little in a window, and that day."""
    for window, state in enumerate(windows(model, rates), start=1):
        result = state, window * WINDOW_DAYS
        progress(window / (window + 30))
    return result


def windows(model: Community, rates: Rates) -> Iterator[Floats]:
    """The one array of densities at the end of each window, when extinctions are counted, until it settles."""
    state, model = np.full(model.loss.shape, START), model._replace(alive=model.alive.copy())
    work, step = stepper(state, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE), 1.0
    for day in range(WINDOW_DAYS, int(365.25 * rates.years) + 1, WINDOW_DAYS):
        before = state.copy()
        if np.isnan(step := _advance(model, state, WINDOW_DAYS * DAY, step, work)):
            raise ModelError("food-web", f"the densities change too fast to follow, by day {day}", "Lower the load.")
        state[:, :-1] *= state[:, :-1] >= EXTINCT
        if not rates.written("recolonisation"):
            model.alive[:, :-1] = state[:, :-1] > 0
        yield state
        if (np.abs(state - before) <= SETTLED * state)[state >= EXTINCT].all():
            return
    raise ModelError("food-web", f"the run did not settle within {rates.years:g} years", "Raise years; it may cycle.")


def budget(model_with: Callable[[Floats], Community], mass: Floats, state: Floats) -> Floats:
    """(`PROCESSES`, biomass and nutrient, reaches): the rates with each process alone, in kg per m3 and day."""
    alive = np.column_stack([state[:, :-1] > 0, np.ones(len(state))])
    alone = np.array([rates_at(model_with(on)._replace(alive=alive), state) for on in np.eye(len(PROCESSES))])
    return DAY * np.stack([alone[..., :-1] @ mass[:-1], alone[..., -1] * mass[-1]], axis=1)


@inner
def _per_capita(model: Community, state: Floats, reach: int, out: Floats) -> None:
    for node in range(len(out)):
        out[node] = -model.loss[reach, node]
    for other in range(len(out)):
        density, effect = state[reach, other], model.by_source[other]
        for node in range(len(out) if density != 0.0 else 0):
            out[node] += density * effect[node]


@inner
def rates(model: Community, state: Floats, out: Floats) -> None:
    for reach in range(len(state)):
        change = out[reach]
        _per_capita(model, state, reach, change)
        for node in range(len(change)):
            change[node] *= state[reach, node]
        exchange_each(model.pattern, model.unit, model.mobility, state, reach, change)
        for node in range(len(change)):
            change[node] *= model.alive[reach, node]
        change[-1] += model.supply[reach]
    advect(model.water, state, 1.0, out)


@inner
def _jacobian(model: Community, state: Floats, reach: int, out: Floats) -> None:
    """Without immigration."""
    growth, stay = out[-1], model.pattern.start[reach]
    _per_capita(model, state, reach, growth)
    for node in range(len(growth)):
        density, row, effect = state[reach, node], out[node], model.effect[node]
        for other in range(len(growth) if density != 0.0 else 0):
            row[other] = density * effect[other]
        leaving = model.unit[DOWN, stay] * model.mobility[DOWN, node] + model.unit[UP, stay] * model.mobility[UP, node]
        row[node] = density * effect[node] + growth[node] + leaving


@kernel
def _advance(model: Community, state: Floats, duration: float, step: float, work: Stepper) -> float:
    return integrate_stiff(rates, _jacobian, model, model.water, state, duration, step, work)


@kernel
def rates_at(model: Community, state: Floats) -> Floats:
    out = np.empty(state.shape)
    rates(model, state, out)
    return out
