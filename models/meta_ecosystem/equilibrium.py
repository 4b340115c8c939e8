"""The steady state that no absent group could invade, reach by reach from the sources.

Given the predators, each group and its food follow in closed form, and the predators' growth falls as they rise.
"""

import math

import numpy as np

from riverfit.models.compiled import Floats, inner, kernel
from riverfit.models.core.current import decreasing_root, downstream_equilibrium
from riverfit.models.meta_ecosystem.dynamics import CPOM, FPOM, LINEAR, UPOM, C, Ecosystem, F, G, N, P, R, S, uptake

_Reach = tuple[Ecosystem, int, Floats, tuple[float, float, float, float]]
"""The model, the reach, its densities, and the supply of each resource."""


@kernel
def equilibrium(model: Ecosystem) -> Floats:
    """(reaches, variables)"""
    state = np.zeros((len(model.light), N + 1))
    downstream_equilibrium(_settle_reach, model, model.water, state)
    return state


@inner
def _settle_reach(model: Ecosystem, reach: int, x: Floats) -> None:
    land = model.inputs[reach]
    args = (model, reach, x, (x[CPOM] + land[0], x[FPOM] + land[1], x[UPOM] + land[2], x[N] + land[3]))
    invasion_rate = _predator_growth(args, 0.0)
    if invasion_rate > 0.0:
        x[R] = decreasing_root(_predator_growth, args, 0.0, invasion_rate / model.crowding[R])


@inner
def _predator_growth(args: _Reach, predators: float) -> float:
    """Per capita. It leaves the densities of all the others that go with so many predators."""
    model, reach, x, supply = args
    predation = model.feeding[R] * predators
    for group, food in ((S, CPOM), (C, FPOM), (F, UPOM)):
        shredded = (1.0 - model.assimilation[S]) * model.feeding[S] * x[S] * x[CPOM] if group == C else 0.0
        death = model.mortality[group] + predation
        traits = model.feeding[group], model.assimilation[group], death, model.crowding[group]
        x[group], x[food] = _consumer(traits, supply[food - CPOM] + shredded, _loss(model, reach, food))
    _producers_and_grazers(model, reach, x, supply[3], model.mortality[G] + predation)
    prey = x[G] + x[S] + x[C] + x[F]
    return model.assimilation[R] * model.feeding[R] * prey - model.mortality[R] - model.crowding[R] * predators


@inner
def _loss(model: Ecosystem, reach: int, resource: int) -> float:
    return model.water.speed[resource] * model.water.flushing[reach] + model.decay


@inner
def _consumer(traits: tuple[float, float, float, float], supply: float, loss: float) -> tuple[float, float]:
    """The equilibrium of a consumer and its food in a chemostat, which is the positive root of a quadratic."""
    feeding, assimilation, death, crowding = traits
    surplus, linear = assimilation * feeding * supply - death * loss, crowding * loss + death * feeding
    if surplus <= 0.0:
        return 0.0, supply / loss
    root = math.sqrt(linear**2 + 4.0 * feeding * crowding * surplus)
    density = 2.0 * surplus / (linear + root) if linear > 0.0 else (root - linear) / (2.0 * feeding * crowding)
    return density, supply / (loss + feeding * density)


@inner
def _producers_and_grazers(model: Ecosystem, reach: int, x: Floats, supply: float, grazer_death: float) -> None:
    """Grazers act on producers as further crowding, less a relief from death."""
    grazing, loss = model.assimilation[G] * model.feeding[G], _loss(model, reach, N)
    for grazed in range(2):
        death = model.mortality[P] - grazed * model.feeding[G] * grazer_death / model.crowding[G]
        crowding = model.crowding[P] + grazed * grazing * model.feeding[G] / model.crowding[G]
        if model.uptake == LINEAR:
            feeding = model.feeding[P] * model.light[reach]
            x[P], x[N] = _consumer((feeding, model.assimilation[P], death, crowding), supply, loss)
        else:
            args = (model, reach, supply, loss, death, crowding)
            x[N] = decreasing_root(_nutrient_left, args, 0.0, supply / loss)
            x[P] = _producers(model, reach, x[N], death, crowding)
        x[G] = max(grazing * x[P] - grazer_death, 0.0) / model.crowding[G]
        if x[G] == 0.0:
            break


@inner
def _producers(model: Ecosystem, reach: int, nutrient: float, death: float, crowding: float) -> float:
    return max(model.assimilation[P] * uptake(model, reach, nutrient)[0] - death, 0.0) / crowding


@inner
def _nutrient_left(args: tuple[Ecosystem, int, float, float, float, float], nutrient: float) -> float:
    model, reach, supply, loss, death, crowding = args
    producers = _producers(model, reach, nutrient, death, crowding)
    return supply - loss * nutrient - uptake(model, reach, nutrient)[1] * producers
