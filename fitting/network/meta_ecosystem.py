"""The meta-ecosystem's equilibrium, fitted to the densities of functional groups at stations.

A group at a station departs from the equilibrium by a lasting misfit, so repeated samples there cannot make the fit
sure of itself. All groups share one unit, whose size in the model's units is a parameter.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from riverfit.fitting.network.interface import Intervention, Survey
from riverfit.fitting.network.unknowns import Unknown
from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.fitting.structure import mean_over_time
from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import callback, helper
from riverfit.models.core.current import Current
from riverfit.models.meta_ecosystem.dynamics import CPOM, FPOM, PROCESSES, Ecosystem, budget, ecosystem
from riverfit.models.meta_ecosystem.equilibrium import equilibrium
from riverfit.models.meta_ecosystem.landscape import landscape
from riverfit.models.meta_ecosystem.parameters import LIVING, Rates
from riverfit.models.pinned import unpin

_MISFIT, _SCALE, _COARSE, _FINE, _FEEDING = range(5)
_USUAL_SCATTER = 0.5
"""Of ln density between samples at a station. It counts as one pair of them, and stands where none is repeated."""


class _Means(NamedTuple):
    group: Integers
    reach: Integers
    floor: Floats
    mean: Floats
    """(series, stations), of ln(density + floor)."""
    variance: Floats
    """Of that mean; infinite where there is none."""


class Model:
    in_time, processes = False, PROCESSES

    def __init__(self, survey: Survey) -> None:
        self.survey, self.floor, self.base = survey, survey.floor(), self._ecosystem(survey, 1.0)
        self.group = np.array([list(LIVING.values()).index(role) for role in survey.roles])
        logs = np.log(survey.panel.biomass + self.floor)
        freedom = np.maximum(np.isfinite(logs).sum(axis=0) - 1, 0).sum(axis=1)
        squares = np.nansum((logs - mean_over_time(logs)) ** 2, axis=(0, 2))
        self.scatter = np.sqrt((squares + _USUAL_SCATTER**2) / (freedom + 1))[:, None]
        usual = equilibrium(self.base)[survey.reach][:, self.group].mean()
        scale, rates = np.nanmean(survey.panel.biomass) / max(usual, 1e-12), Rates()
        self.unknowns = [
            Unknown("misfit", 0.3, 0.8, "ln density", "of a group at a station, from the equilibrium", lever=False),
            Unknown(
                "scale", scale, 1.0, survey.panel.groups[0].unit, "in one of the model's units per m3", lever=False
            ),
            Unknown(
                "speed_CPOM",
                rates.speed[0],
                1.2,
                "",
                "of coarse matter, relative to the water",
                share=True,
                words="The relative speed of coarse matter",
            ),
            Unknown(
                "speed_FPOM",
                rates.speed[1],
                1.2,
                "",
                "of fine matter, relative to the water",
                share=True,
                words="The relative speed of fine matter",
            ),
            *(
                Unknown(
                    f"feeding_{symbol}",
                    feeding,
                    0.7,
                    "m3/day",
                    f"which sets the growth of {name}",
                    words=f"Feeding by {name}",
                )
                for (symbol, name), feeding in zip(LIVING.items(), rates.feeding, strict=True)
            ),
        ]

    def likelihood(self) -> Likelihood:
        return native(_log_density, (self.base, self._means(self.survey)), len(self.unknowns))

    def forecast(self, values: Floats, seen: Survey, origins: Integers, steps: int, rng: np.random.Generator) -> Floats:
        """The equilibrium does not move, so only the record that was fitted counts."""
        means = self._means(self.survey)
        expected = np.log(self._densities(self.base, values) + self.floor)
        trust = values[_MISFIT] ** 2 / (values[_MISFIT] ** 2 + means.variance)
        level = expected + trust * (means.mean - expected)
        level += values[_MISFIT] * np.sqrt(1 - trust) * rng.standard_normal(level.shape)
        logs = level + self.scatter * rng.standard_normal((steps, len(origins), *level.shape))
        return np.maximum(np.exp(logs) - self.floor, 0.0)

    def typical(self, values: Floats, changed: Floats, intervention: Intervention, rng: np.random.Generator) -> Floats:
        return self._densities(
            self.base if intervention.flow == 1 else self._ecosystem(self.survey, intervention.flow), changed
        )

    def budget(self, values: Floats) -> Floats:
        model = _with_values(self.base, values)
        return values[_SCALE] * budget(model, equilibrium(model))[:, self.group][..., self.survey.reach]

    def _densities(self, base: Ecosystem, values: Floats) -> Floats:
        return values[_SCALE] * equilibrium(_with_values(base, values))[self.survey.reach][:, self.group].T

    def _means(self, survey: Survey) -> _Means:
        logs = np.log(survey.panel.biomass + self.floor)
        count = np.isfinite(logs).sum(axis=0)
        variance = np.where(count > 0, self.scatter**2 / np.maximum(count, 1), np.inf)
        return _Means(self.group, survey.reach, self.floor[:, 0].copy(), mean_over_time(logs), variance)

    @staticmethod
    def _ecosystem(survey: Survey, flow: float) -> Ecosystem:
        rates = Rates(flow=flow)
        return ecosystem(landscape(survey.site.river, rates), rates)


@helper
def _with_values(base: Ecosystem, values: Any) -> Ecosystem:
    water, feeding, speed = base.water, base.feeding.copy(), base.water.speed.copy()
    speed[CPOM], speed[FPOM] = values[_COARSE], values[_FINE]
    for group in range(len(feeding)):
        feeding[group] = values[_FEEDING + group]
    moved = Current(water.order, water.downstream, water.flushing, water.arriving, speed)
    return Ecosystem(
        moved, base.light, base.inputs, feeding, base.assimilation, base.mortality, base.crowding, base.decay,
        base.uptake, base.half_saturation, base.usual_nutrient, base.on,
    )  # fmt: skip


@callback
def _log_density(data: Any, values: Any, _: Any) -> float:
    base, seen = unpin(data)
    state, total = equilibrium(_with_values(base, values)), 0.0
    for series in range(len(seen.group)):
        for station in range(len(seen.reach)):
            variance = values[_MISFIT] ** 2 + seen.variance[series, station]
            if variance < np.inf:
                expected = values[_SCALE] * state[seen.reach[station], seen.group[series]] + seen.floor[series]
                total -= 0.5 * ((seen.mean[series, station] - math.log(expected)) ** 2 / variance + math.log(variance))
    return total
