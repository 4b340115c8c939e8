"""The meta-ecosystem's equilibrium, fitted to the densities of functional groups at stations.

A group at a station departs from the equilibrium by a lasting misfit, so repeated samples there cannot make the fit
sure of itself. All groups share one unit, whose size in the model's units is a parameter.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.records import Records
from riverfit.errors import InputError, counted, listed
from riverfit.fitting.network.model import SCENARIO_DRAWS, NetworkModel
from riverfit.fitting.network.parameters import Parameter
from riverfit.fitting.network.sites import read_site
from riverfit.fitting.network.survey import PLANTS, Reaches, Roles, Survey
from riverfit.fitting.plans import Barrier
from riverfit.fitting.protocol import Intervention, Rate, Run, Simulator
from riverfit.fitting.registry import ModelOptions
from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.fitting.statespace.cells import Cells
from riverfit.fitting.statespace.families.amount import Amount
from riverfit.fitting.summaries import Predictive, mean_over_time
from riverfit.models.compiled import Floats, Integers, callback, helper
from riverfit.models.core.current import Current
from riverfit.models.meta_ecosystem.dynamics import CPOM, FPOM, PROCESSES, Ecosystem, budget, ecosystem
from riverfit.models.meta_ecosystem.equilibrium import equilibrium
from riverfit.models.meta_ecosystem.landscape import AT_OUTLET, BASIN, landscape
from riverfit.models.meta_ecosystem.parameters import LIVING, Rates
from riverfit.models.networks.river import channel_warnings
from riverfit.models.pinned import unpin

_MISFIT, _SCALE, _COARSE, _FINE, _FEEDING = range(5)
_FEWEST_STATIONS = 6
_USUAL_SCATTER = 0.5
"""Of ln density between samples at a station. It counts as one pair of them, and stands where none is repeated."""


class _Means(NamedTuple):
    """Per cell."""

    group: Integers
    reach: Integers
    offset: Floats
    mean: Floats
    """Of ln(density + offset)."""
    variance: Floats
    """Of that mean; infinite where there is none."""


@dataclass(frozen=True)
class MetaEcosystem(NetworkModel):
    family: Amount
    scatter: Floats = field(default_factory=lambda: np.empty(0))
    """Per cell: the pooled standard deviation of its group's samples about their stations' means."""
    fixed: Rates = field(default_factory=Rates)
    """The article's values, of which the `parameters` replace some."""

    roles: ClassVar[Roles] = {
        "predators": ["predators", "predator"],
        "grazers": ["grazers", "grazer", "scrapers"],
        "shredders": ["shredders", "shredder"],
        "collectors": ["collectors", "collector", "gatherers"],
        "filter feeders": ["filter", "filterers", "filtering"],
        "producers": PLANTS,
    }
    optional_roles, dynamic, process_names = True, False, PROCESSES

    @classmethod
    def locate(cls, records: Records, panel: Panel, options: ModelOptions, files: str) -> Reaches:
        from riverfit.data_schemas.networks.placing import reaches_of

        for group, stations in zip(panel.groups, np.isfinite(panel.biomass).any(axis=0).sum(axis=1), strict=True):
            if stations < _FEWEST_STATIONS:
                cause = f'"{group.name}" was sampled at {counted(stations, "station")}'
                raise InputError(files, cause, f"The model needs {_FEWEST_STATIONS}, on streams of different sizes.")
        if len(units := {group.unit for group in panel.groups}) > 1:
            cause = f"the groups are in different units, {listed(sorted(units))}"
            raise InputError(files, cause, "Give them all in one.")
        path, log = options.whole_river(records.files[0]), records.log
        if not (path and path.exists()):
            remedy = "Give a table of reaches or a map with --network."
            raise InputError(path, f"the {options.model} model needs the whole river", remedy)
        site = read_site(path, options.network_layer, log)
        reach = reaches_of(panel.stations, site.names, site.lines, records.stations_file, path.name, options, log)
        if re.search(r"m\W*[2²]", panel.groups[0].unit):
            log.warnings.append(
                "The densities are per area, and the model's are per volume. Divide yours by the depth."
            )
        log.warnings += channel_warnings(site.river, AT_OUTLET, BASIN, advise=False)
        return Reaches.from_table(site.table(), [site.names[number] for number in reach])

    @classmethod
    def observation_family(cls, survey: Survey, cells: Cells) -> Amount:
        family = Amount.learn(survey.panel.biomass, cells.group)
        return replace(family, offset=family.floor, floor=0 * family.floor, censored=False)

    def learned_fields(self) -> dict[str, Any]:
        logs = self.cells.grid(self.samples.value)
        freedom = np.maximum(np.isfinite(logs).sum(axis=0) - 1, 0).sum(axis=1)
        squares = np.nansum((logs - mean_over_time(logs)) ** 2, axis=(0, 2))
        return {"scatter": np.sqrt((squares + _USUAL_SCATTER**2) / (freedom + 1))[self.cells.group]}

    def prior_parameters(self) -> list[Parameter]:
        usual = equilibrium(self._base)[self._means.reach, self._means.group].mean()
        scale, unit = np.nanmean(self.panel.biomass) / max(usual, 1e-12), self.panel.groups[0].unit
        parameters = [
            Parameter("misfit", 0.3, 0.8, "ln density", "of a group at a station, from the equilibrium", lever=False),
            Parameter("scale", scale, 1.0, unit, "in one of the model's units per m3", lever=False),
        ]
        for (symbol, kind), speed in zip({"CPOM": "coarse", "FPOM": "fine"}.items(), self.fixed.speed, strict=False):
            words = f"of {kind} matter, relative to the water", f"The relative speed of {kind} matter"
            parameters.append(Parameter(f"speed_{symbol}", speed, 1.2, "", *words, share=True))
        for (symbol, name), feeding in zip(LIVING.items(), self.fixed.feeding, strict=True):
            words = f"which sets the growth of {name}", f"Feeding by {name}"
            parameters.append(Parameter(f"feeding_{symbol}", feeding, 0.7, "m3/day", *words))
        return parameters

    def likelihood(self) -> Likelihood:
        return native(_log_likelihood, (self._base, self._means), len(self.parameters))

    def forecast(
        self, panels: Sequence[Panel], first: int, lead: int | None, draws: Floats, rng: np.random.Generator
    ) -> Predictive:
        """The same for every date. Each station's mean is partially pooled towards the equilibrium."""
        means, misfit = self._means, draws[:, _MISFIT, None]
        expected = self.family.log(np.array([self._densities(self._base, draw) for draw in draws]))
        weight = misfit**2 / (misfit**2 + means.variance)
        sd = np.sqrt(misfit**2 * (1 - weight) + self.scatter**2)
        one = self.family.summarise(rng.normal(expected + weight * (means.mean - expected), sd)[:, None], rng)
        return Predictive(*(np.repeat(part, len(panels[0].dates) - first, axis=-2) for part in one))

    def mean_process_rates(self, draw: Floats) -> Floats:
        model = _with_values(self._base, draw)
        return draw[_SCALE] * budget(model, equilibrium(model))[:, self._groups]

    @property
    def rates(self) -> list[Rate]:
        return [*super().rates, Rate("flow", "")]

    def passing(self, barriers: Sequence[Barrier], stations: pd.DataFrame) -> float:
        if barriers:
            raise InputError(
                "option barrier", "in this model only the water moves", "Change the flow or a speed instead."
            )
        return 1.0

    def simulator(self, first: int) -> Simulator:
        if first:
            raise InputError("option since", "an equilibrium does not change in time", "Leave it out.")
        draws = self.draws(SCENARIO_DRAWS)

        def under(intervention: Intervention) -> Run:
            base, scaled = self._ecosystem(intervention.factors.get("flow", 1.0)), self.scaled(draws, intervention)

            def run(number: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
                level = self._densities(base, scaled[number])[None, None]
                return level, self.family.log(level)

            return run

        return Simulator(self.panel.dates[:1], "at the equilibrium", len(draws), under)

    @cached_property
    def _groups(self) -> Integers:
        return np.array([list(LIVING.values()).index(role) for role in self.series])

    @cached_property
    def _base(self) -> Ecosystem:
        return self._ecosystem(1.0)

    @cached_property
    def _means(self) -> _Means:
        count, cells = np.isfinite(self.samples.value).sum(axis=0), self.cells
        variance = np.where(count > 0, self.scatter**2 / np.maximum(count, 1), np.inf)
        places = self._groups[cells.group], self.reaches.of_station[cells.station]
        return _Means(*places, self.family.offset, mean_over_time(self.samples.value), variance)

    def _densities(self, base: Ecosystem, draw: Floats) -> Floats:
        return draw[_SCALE] * equilibrium(_with_values(base, draw))[self._means.reach, self._means.group]

    def _ecosystem(self, flow: float) -> Ecosystem:
        rates = replace(self.fixed, flow=flow)
        return ecosystem(landscape(self.reaches.river, rates), rates)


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
def _log_likelihood(data: Any, values: Any, _: Any) -> float:
    base, means = unpin(data)
    state, total = equilibrium(_with_values(base, values)), 0.0
    for cell in range(len(means.group)):
        variance = values[_MISFIT] ** 2 + means.variance[cell]
        if variance < np.inf:
            expected = values[_SCALE] * state[means.reach[cell], means.group[cell]] + means.offset[cell]
            total -= 0.5 * ((means.mean[cell] - math.log(expected)) ** 2 / variance + math.log(variance))
    return total
