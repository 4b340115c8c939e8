"""A fit made ready for scenarios: paired runs on common random numbers, and what the fit can vouch for."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riverfit.data_schemas.panel.flow_regime import DailyFlow
from riverfit.data_schemas.panel.grid import STEPS, Panel
from riverfit.data_schemas.variables.roles import has_true_zero, is_discharge
from riverfit.errors import InputError, listed
from riverfit.fitting.collinearity import collinear_pairs
from riverfit.fitting.plans import Change, Limit, Scenario, Scope
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.protocol import Grounds, Intervention, Model, Simulator, Tables
from riverfit.fitting.scenarios.drivers import (
    Days,
    Relations,
    altered_drivers,
    fit_relations,
    outside_share,
    seasonal_range,
)
from riverfit.fitting.scenarios.loads import as_concentrations, loads
from riverfit.models.compiled import Flags, Floats

Measure = Callable[[Floats, Floats, pd.DatetimeIndex], ArrayLike]
"""Sums up one run, from its levels and from samples of them with their error, both (steps, cells), and its dates."""

_NOTABLE, _MOSTLY = 0.01, 0.5
_CARRIED_RESAMPLES = 8


@dataclass(frozen=True)
class Study:
    model: Model
    tables: Tables
    daily: DailyFlow
    seed: int
    first: int = 0
    """The step at which the changes begin."""

    @property
    def panel(self) -> Panel:
        return self.model.panel

    @property
    def changeable(self) -> Panel:
        """The panel as changes are read against it: one that meets the drivers' own days may name any months."""
        return replace(self.panel, step=STEPS["day"]) if self.model.by_day else self.panel

    @cached_property
    def simulator(self) -> Simulator:
        return self.model.simulator(self.first)

    @cached_property
    def relations(self) -> Relations:
        if not (self.panel.drivers and is_discharge(self.panel.drivers[0])):
            raise InputError("option follow_flow", "the fit has no discharge to follow", "Leave the option out.")
        return fit_relations(self.panel, np.random.default_rng(self.seed))

    @cached_property
    def days(self) -> Days | None:
        if self.daily.variable() not in [driver.name for driver in self.panel.drivers]:
            return None
        return Days(self.daily, self.daily.measures(self.panel, lambda station, dates, flows: flows))

    @cached_property
    def seasonal_range(self) -> tuple[Floats, Floats]:
        """Of the drivers, from the step at which the changes begin."""
        low, high = seasonal_range(self.panel, self.model.complete_drivers)
        return low[self.first :], high[self.first :]

    def intervention(self, scenario: Scenario) -> Intervention:
        recorded = self.model.complete_drivers
        scenario = as_concentrations(scenario, self.panel, recorded)
        relations = self.relations if scenario.follow_flow else self._carried(scenario)
        versions, factors = altered_drivers(self.panel, recorded, scenario, self.days, relations), dict[str, float]()
        for change in filter(lambda change: change.rate, scenario.changes):
            factors[change.rate] = factors.get(change.rate, 1.0) * change.amount
        for rate in self.model.rates:
            if factors.get(rate.name, 0) > (most := rate.largest_factor):
                remedy = f"It is about {1 / most:.2g} now, so it can rise by {most - 1:.0%} at most."
                raise InputError(rate.name, "this is a share, and cannot go above 1", remedy)
        intervention = Intervention(
            versions,
            (versions[0] != recorded)[self.first :].any(axis=(0, 2)),
            self.model.passing(scenario.barriers, self.tables["stations"]),
            {name: factor for name, factor in factors.items() if factor != 1},
            scenario,
        )
        return self.model.refined(intervention)

    def _carried(self, scenario: Scenario) -> Relations | None:
        """Those of what always follows the flow, if that is changed and they are not."""
        asked = {change.driver for change in scenario.driver_changes}
        if scenario.series is not None:
            asked.update(np.flatnonzero(np.isfinite(scenario.series).any(axis=(0, 2))).tolist())
        carried = [driver for driver in self.model.carried_by_flow if driver not in asked]
        return (
            self._of_carried.only(carried) if carried and 0 in asked and is_discharge(self.panel.drivers[0]) else None
        )

    @cached_property
    def _of_carried(self) -> Relations:
        return fit_relations(
            self.panel, np.random.default_rng(self.seed), self.model.carried_by_flow, _CARRIED_RESAMPLES
        )

    def lever_values(self, change: Change) -> Floats:
        """(steps, stations): the driver or the load that it changes, as on record."""
        drivers = self.model.complete_drivers
        return loads(self.panel)[change.load].of(drivers) if change.load else drivers[:, change.driver]

    def run(self, measure: Measure, intervention: Intervention | None = None) -> Floats:
        """The measure under each posterior draw; without an intervention, that of the baseline."""
        simulate = self.simulator.under(intervention or self.intervention(Scenario("")))

        def once(number: int) -> ArrayLike:
            rng = np.random.default_rng([self.seed, number])
            levels, latent = simulate(number, rng)
            runs = zip(levels, self.model.family.sample(latent, rng), strict=True)
            return np.mean([np.asarray(measure(*run, self.simulator.dates)) for run in runs], axis=0)

        return np.array(in_parallel(once, range(self.simulator.draws)))

    def on_record(self, measure: Measure) -> Floats:
        samples = self.model.cells.select(self.panel.biomass[self.first :])
        return np.asarray(measure(samples, samples, self.panel.dates[self.first :]))

    def concerned(self, limit: Limit) -> Callable[[pd.DatetimeIndex], Flags]:
        """From dates to the (steps, cells) that a limit is about."""
        self.require_months(limit.scope)
        if not self.model.dynamic and (not limit.relative or limit.scope.months):
            remedy = 'It takes no --threshold, and only goals for the whole year such as "NAME > +10%".'
            raise InputError(f'"{limit.text}"', "an equilibrium cannot say what samples will hold", remedy)
        cells = self.model.cells
        chosen = (cells.group == limit.group) & limit.scope.at(cells.station)
        return lambda dates: np.outer(limit.scope.during(dates), chosen)

    def require_months(self, scope: Scope) -> None:
        if not scope.during(self.panel.dates[self.first :]).any():
            cause = f"none of the months named lies in {self.simulator.period}"
            raise InputError("options", cause, "Choose an earlier --since.")

    def grounds(self, intervention: Intervention) -> dict[str, Grounds]:
        """The model's, with a doubt wherever most of a change lies beyond the records that its effect rests on."""
        outside, found = self.extrapolation(intervention), self.model.grounds(intervention, self.first, self.tables)
        for group, own in found.items():
            if not own.doubt and (far := [self.panel.drivers[n].name for n in own.on_record if outside[n] > _MOSTLY]):
                found[group] = replace(own, doubt=f"Most of the change in {listed(far)} lies beyond the records.")
        return found

    def extrapolation(self, intervention: Intervention) -> Floats:
        """Per driver: the share of its change that lies beyond what the station has had in that season."""
        recorded, changed = self.model.complete_drivers[self.first :], intervention.drivers[0][self.first :]
        return outside_share(recorded, changed, *self.seasonal_range, axis=(0, 2))

    def within_the_data(self, intervention: Intervention, drivers: Sequence[int]) -> bool:
        return bool(self.extrapolation(intervention)[list(drivers)].max(initial=0) <= _MOSTLY)

    def cautions(self, intervention: Intervention, grounds: Collection[Grounds]) -> list[str]:
        if intervention.changes_nothing:
            return ["This changes nothing in the record."]
        notes = self._driver_cautions(intervention, grounds) if self.panel.drivers else []
        if intervention.barred:
            notes.append(
                "A barrier here only stops movement between stations. Its effects on flow, habitat and breeding are "
                "not modelled, and stations that rise and fall together can overstate movement."
            )
        return notes

    def _driver_cautions(self, intervention: Intervention, grounds: Collection[Grounds]) -> list[str]:
        panel, scenario, changed, notes = self.panel, intervention.scenario, intervention.changed, []
        names = np.array([driver.name for driver in panel.drivers], dtype=object)
        on_record = np.isin(np.arange(len(names)), [driver for own in grounds for driver in own.on_record])
        outside = pd.Series(self.extrapolation(intervention) * on_record, names).nlargest(6)
        if far := [f'"{name}" ({share:.0%})' for name, share in outside.items() if share >= _NOTABLE]:
            notes.append(
                "Part of the change goes beyond anything that the station has had in that season: "
                f"{', '.join(far)}. The records cannot show what happens there, and the effect may be larger."
            )
        unmeasured = np.isnan(panel.driver_values) & (intervention.drivers[0] != self.model.complete_drivers)
        taken = np.isfinite(panel.biomass).any(axis=1, keepdims=True) | (not self.model.by_day)
        mostly = (unmeasured & taken).sum(axis=0) > 0.5 * taken.sum(axis=0)
        if lacking := [panel.stations[n] for n in np.flatnonzero(mostly.any(axis=0))]:
            notes.append(
                f"At {listed(lacking, 5)} a changed driver was mostly not measured, so its values are filled in."
            )
        acting = np.isin(np.arange(len(names)), self.model.lever_drivers)
        if len(left := names[collinear_pairs(panel)[changed & on_record].any(axis=0) & ~changed & acting]):
            notes.append(f"{listed(left, 5)} usually moves with what was changed, but is held as it was.")
        if any(own.association for own in grounds):
            notes.append(
                "How this driver acts is not known, so the answer is an association: it holds only if the link in the "
                "records is a cause. If you know that it is, set its kind with --kind and fit again."
            )
        operations = [(panel.drivers[change.driver], change.operation) for change in scenario.driver_changes]
        if arbitrary := [driver.name for driver, how in operations if how == "scale" and not has_true_zero(driver)]:
            notes.append(f"A percentage of {listed(arbitrary)} depends on its unit. Add or subtract an amount instead.")
        flow = self.daily.variable()
        regime = {name for name in names if name.startswith(f"{flow}: ")}
        if regime and flow in names[changed] and regime.isdisjoint(names[changed]):
            notes.append("Without daily flows, the measures of flow regime are left as they were.")
        means = [driver.name for driver, how in operations if how in ("cap", "floor") and driver.name != flow]
        if means and panel.step.name != "day" and not self.model.by_day:
            notes.append(f"The limit on {listed(means)} holds for each {panel.step.name}'s mean, not for each day.")
        return notes
