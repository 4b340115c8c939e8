"""The Rosenzweig-MacArthur model on patches linked by diffusion (Anderson and Hayes 2018), in scaled units.

    dR/dt = R (1 - theta R) - R C / (1 + R) + movement
    dC/dt = phi R C / (1 + R) - eta C + movement

A state is (2 x patches, `WIDTH`): the resources, then the consumers, of runs side by side.
"""

import math
from typing import NamedTuple

import numpy as np

from riverfit.errors import ModelError
from riverfit.models.compiled import Floats, inner, kernel
from riverfit.models.core.coupling import Coupling
from riverfit.models.core.ensemble import gather_runs, integrate_lanes
from riverfit.models.lanes import load, store

VARIABLES = ("R", "C")
PROCESSES = ("growth", "crowding", "consumption", "mortality", "dispersal")
_USUAL_STEPS = 3
"""Per unit of time, at the article's rates or slower ones."""


class Patches(NamedTuple):
    pattern: Coupling
    exchange: Floats
    phi: Floats
    theta: Floats
    eta: Floats
    on: Floats
    """The weight of each of the `PROCESSES`."""


@inner
def rates(model: Patches, state: Floats, out: Floats) -> None:
    patches, on = len(model.phi), model.on
    growth, crowding, eating, dying, moving = on[0], on[1], on[2], on[3], on[4]
    for patch in range(patches):
        resource, consumer = load(state, patch, 0), load(state, patches + patch, 0)
        eaten = eating * resource * consumer / (1.0 + resource)
        grown = resource * (growth - crowding * model.theta[patch] * resource)
        gained = model.phi[patch] * eaten - dying * model.eta[patch] * consumer
        resource_flux, consumer_flux = gather_runs(model.pattern, model.exchange, state, patch, patches)
        store(out, patch, 0, grown - eaten + moving * resource_flux)
        store(out, patches + patch, 0, gained + moving * consumer_flux)


def course(model: Patches, state: Floats, duration: int) -> Floats:
    """The state after each unit of time. `state` is left at the last."""
    richest = model.phi.max() / max(model.theta.min() / 0.3, 1e-2) ** 0.5
    fastest = max(5.0, model.phi.max(), richest, model.eta.max(), 2 * np.abs(model.exchange).max())
    states = np.empty((duration, *state.shape))
    if not _course(model, state, math.ceil(_USUAL_STEPS * fastest / 5 - 1e-9), states):
        raise ModelError("consumer-resource", "the cycles are too violent to follow", "Lower phi, or raise theta.")
    return states


def budget(model: Patches, states: Floats) -> Floats:
    """(`PROCESSES`, `VARIABLES`, patches): the mean rates over the `states` with each process alone."""
    means = [_rates_at(model._replace(on=on), states).mean(axis=(0, 2)) for on in np.eye(len(PROCESSES))]
    return np.reshape(means, (len(PROCESSES), len(VARIABLES), -1))


@kernel
def _course(model: Patches, state: Floats, steps: int, states: Floats) -> bool:
    for time in range(len(states)):
        if not integrate_lanes(rates, model, state, 1.0, steps):
            return False
        for cell in range(len(state)):
            store(states[time], cell, 0, load(state, cell, 0))
    return True


@kernel
def _rates_at(model: Patches, states: Floats) -> Floats:
    out = np.empty(states.shape)
    for time in range(len(states)):
        rates(model, states[time], out[time])
    return out
