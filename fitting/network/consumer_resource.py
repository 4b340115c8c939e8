"""The consumer-resource model, fitted to two series of biomass in the user's units."""

from typing import Any

import numba
import numpy as np

from riverfit.fitting.network.in_time import InTime
from riverfit.fitting.network.interface import Survey
from riverfit.fitting.network.unknowns import Unknown
from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.models.arrays import Floats
from riverfit.models.compiled import callback, helper
from riverfit.models.consumer_resource.dynamics import PROCESSES, Patches, budget, rates
from riverfit.models.core.coupling import Coupling
from riverfit.models.core.ensemble import advance
from riverfit.models.core.transport import diffusion_routes, unit_exchange
from riverfit.models.lanes import WIDTH, load, store
from riverfit.models.pinned import unpin

_GROWTH, _CAPACITY, _GRAZING, _HALF, _CONSUMER_GROWTH, _MORTALITY, _DISPERSAL = range(2, 9)
_SUBSTEPS = 2


class Model(InTime):
    shares, processes = False, PROCESSES

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        panel, rate = survey.panel, f"per {survey.panel.step.name}"
        food, eaters = np.exp(self.start.mean(axis=1))
        plenty = np.nanquantile(panel.biomass[:, 0], 0.95)
        unit = panel.groups[0].unit
        self.unknowns = [
            Unknown("noise", 0.2, 0.8, "ln biomass", "chance change in one step", lever=False),
            Unknown("error", 0.25, 0.8, "ln biomass", "of a sample", lever=False),
            Unknown("growth", 0.7, 0.8, rate, "r: of the resource, when it is scarce"),
            Unknown("capacity", 1.3 * max(plenty, food), 0.7, unit, "K: where the resource would settle alone"),
            Unknown(
                "grazing", 0.9 * food / eaters, 1.0, f"{unit} per unit of consumer, {rate}", "a: the most that is eaten"
            ),
            Unknown("half_saturation", 1.5 * food, 1.0, unit, "b: the resource at which half as much is eaten"),
            Unknown("consumer_growth", 1.2, 0.8, rate, "c a: of a consumer that eats its fill"),
            Unknown("mortality", 0.5, 0.8, rate, "m: of the consumer"),
            Unknown("dispersal", 0.04, 1.2, rate, "D: along each link, both ways and of both"),
        ]

    def step_function(self, passing: Floats) -> Likelihood:
        return native(_step, self._links(passing), 0)

    def rates_by_process(self, values: Floats, levels: Floats) -> Floats:
        units = np.array(_units(values))[:, None]
        states = np.repeat((levels / units).reshape(len(levels), -1, 1), WIDTH, axis=2)
        return budget(_patches(*self._links(np.ones(levels.shape[2])), values), states) * units * values[_GROWTH]

    def _links(self, passing: Floats) -> tuple[Coupling, Floats]:
        paths = diffusion_routes(len(passing), *self.survey.site.river.links())
        return paths.pattern, unit_exchange(paths, passing).sum(axis=0)


@helper
def _units(values: Any) -> tuple[float, float]:
    """Of the resource and of the consumer in the scaled equations."""
    return values[_HALF], values[_GROWTH] * values[_HALF] / values[_GRAZING]


@helper
def _patches(pattern: Coupling, unit: Floats, values: Any) -> Patches:
    count, growth, exchange = len(pattern.start) - 1, values[_GROWTH], unit.copy()
    for entry in range(len(exchange)):
        exchange[entry] *= values[_DISPERSAL] / growth
    phi = np.full(count, values[_CONSUMER_GROWTH] / growth)
    eta = np.full(count, values[_MORTALITY] / growth)
    theta = np.full(count, values[_HALF] / values[_CAPACITY])
    return Patches(pattern, exchange, phi, theta, eta, np.full(len(PROCESSES), 1.0))


@callback
def _step(data: Any, values: Any, given: Any) -> float:
    pattern, unit = unpin(data)
    model, units = _patches(pattern, unit, values), _units(values)
    state = numba.carray(given, (2 * len(model.phi), WIDTH))
    for cell in range(len(state)):
        store(state, cell, 0, load(state, cell, 0) * (1.0 / units[int(cell >= len(model.phi))]))
    sound = advance(rates, model, state, values[_GROWTH], np.int64(_SUBSTEPS))
    for cell in range(len(state)):
        store(state, cell, 0, load(state, cell, 0) * units[int(cell >= len(model.phi))])
    return 1.0 * sound
