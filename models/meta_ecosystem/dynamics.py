"""The meta-ecosystem model (Jacquet et al. 2022): six living groups that stay, and four resources that drift.

    group:     dx/dt = x (assimilation * feeding * food - predation - mortality - crowding * x)
    resource:  dx/dt = input from land - consumption - decay * x + advection

Time is in days. A state is (reaches, `VARIABLES`), as densities.
"""

from typing import NamedTuple

import numpy as np

from riverfit.errors import ModelError
from riverfit.models.compiled import Floats, inner, kernel
from riverfit.models.core.current import Current, advect, current
from riverfit.models.core.stiff import Stepper, integrate_stiff, stepper
from riverfit.models.meta_ecosystem.landscape import Landscape
from riverfit.models.meta_ecosystem.parameters import LIVING, RESOURCES, UPTAKES, Rates

VARIABLES = (*LIVING, *RESOURCES)
R, G, S, C, F, P, CPOM, FPOM, UPOM, N = range(10)
PROCESSES = ("feeding", "being eaten", "mortality", "crowding", "input from land", "shredding", "transport", "decay")
_FEEDING, _EATEN, _MORTALITY, _CROWDING, _INPUT, _SHREDDING, _TRANSPORT, _DECAY = range(8)
LINEAR, SATURATING = UPTAKES.index("linear"), UPTAKES.index("saturating")
_FEEDING_LINKS = ((R, G), (R, S), (R, C), (R, F), (G, P), (S, CPOM), (C, FPOM), (F, UPOM))
_SECONDS_PER_DAY = 86400
START, _TOLERANCE, _NEGLIGIBLE = 1e-7, 1e-2, 1e-14


class Ecosystem(NamedTuple):
    water: Current
    light: Floats
    inputs: Floats
    feeding: Floats
    assimilation: Floats
    mortality: Floats
    crowding: Floats
    decay: float
    uptake: int
    half_saturation: float
    usual_nutrient: float
    """The density at which saturating uptake equals the linear one."""
    on: Floats
    """The weight of each of the `PROCESSES`."""


def ecosystem(land: Landscape, rates: Rates, usual_nutrient: float = 0.0) -> Ecosystem:
    speed = np.append(np.zeros(len(LIVING)), rates.speed)
    water = current(land.network, land.channel.volume, _SECONDS_PER_DAY * land.channel.discharge, speed)
    by_group = np.array([rates.feeding, rates.assimilation, rates.mortality, rates.crowding], float)
    feeding, assimilation, mortality, crowding = by_group
    uptake = UPTAKES.index(rates.uptake), float(rates.half_saturation), float(usual_nutrient)
    decay, on = float(rates.decay), np.ones(len(PROCESSES))
    return Ecosystem(water, land.light, land.inputs, feeding, assimilation, mortality, crowding, decay, *uptake, on)


@inner
def uptake(model: Ecosystem, reach: int, nutrient: float) -> tuple[float, float]:
    """Per producer: the nutrient that it gets, and what the water loses. They differ only as the authors ran it."""
    linear = model.feeding[P] * model.light[reach] * nutrient
    if model.uptake == LINEAR:
        return linear, linear
    most = linear * (model.half_saturation + model.usual_nutrient)
    taken = most / (nutrient + model.half_saturation)
    return taken, taken if model.uptake == SATURATING else most


@inner
def _local_rates(model: Ecosystem, reach: int, x: Floats, out: Floats) -> None:
    on = model.on
    for group in range(CPOM):
        death = on[_MORTALITY] * model.mortality[group] + on[_CROWDING] * model.crowding[group] * x[group]
        out[group] = -x[group] * death
    for resource in range(CPOM, N + 1):
        out[resource] = on[_INPUT] * model.inputs[reach, resource - CPOM] - on[_DECAY] * model.decay * x[resource]
    for eater, food in _FEEDING_LINKS:
        eaten = model.feeding[eater] * x[eater] * x[food]
        out[eater] += on[_FEEDING] * model.assimilation[eater] * eaten
        out[food] -= on[_EATEN] * eaten
    out[FPOM] += on[_SHREDDING] * (1.0 - model.assimilation[S]) * model.feeding[S] * x[S] * x[CPOM]
    taken, lost = uptake(model, reach, x[N])
    out[P] += on[_FEEDING] * model.assimilation[P] * taken * x[P]
    out[N] -= on[_EATEN] * lost * x[P]


@inner
def rates(model: Ecosystem, state: Floats, out: Floats) -> None:
    for reach in range(len(state)):
        _local_rates(model, reach, state[reach], out[reach])
    advect(model.water, state, model.on[_TRANSPORT], out)


@inner
def _jacobian(model: Ecosystem, state: Floats, reach: int, out: Floats) -> None:
    x = state[reach]
    for row in range(N + 1):
        for column in range(N + 1):
            out[row, column] = 0.0
        out[row, row] = -model.decay if row >= CPOM else -model.mortality[row] - 2.0 * model.crowding[row] * x[row]
    for eater, food in _FEEDING_LINKS:
        for column, slope in ((eater, model.feeding[eater] * x[food]), (food, model.feeding[eater] * x[eater])):
            out[eater, column] += model.assimilation[eater] * slope
            out[food, column] -= slope
            out[FPOM, column] += (1.0 - model.assimilation[S]) * slope * (eater == S)
    nudge = 1e-6 * x[N] + 1e-30
    taken, lost = uptake(model, reach, x[N])
    more_taken, more_lost = uptake(model, reach, x[N] + nudge)
    out[P, P] += model.assimilation[P] * taken
    out[P, N] += model.assimilation[P] * (more_taken - taken) / nudge * x[P]
    out[N, P] -= lost
    out[N, N] -= (more_lost - lost) / nudge * x[P]


def course(model: Ecosystem, state: Floats, days: Floats) -> Floats:
    """The state on each of the `days` after this one."""
    work, step, state, states = stepper(state, _TOLERANCE, _NEGLIGIBLE), 1e-3, state.copy(), []
    for duration in np.diff(days, prepend=0.0):
        if np.isnan(step := _advance(model, state, duration, step, work)):
            raise ModelError("meta-ecosystem", "the run did not settle, or is too fast to follow", "Set days=0.")
        states.append(state * (state > _NEGLIGIBLE))
    return np.array(states)


def budget(model: Ecosystem, state: Floats) -> Floats:
    """(`PROCESSES`, `VARIABLES`, reaches): the rates with each process alone."""
    return np.array([_rates_at(model._replace(on=on), state).T for on in np.eye(len(PROCESSES))])


@kernel
def _advance(model: Ecosystem, state: Floats, duration: float, step: float, work: Stepper) -> float:
    return integrate_stiff(rates, _jacobian, model, model.water, state, duration, step, work)


@kernel
def _rates_at(model: Ecosystem, state: Floats) -> Floats:
    out = np.empty(state.shape)
    rates(model, state, out)
    return out
