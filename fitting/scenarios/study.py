"""A fit made ready for scenarios: what it can run, and what it can vouch for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riverfit.data_schemas.errors import InputError, listed
from riverfit.data_schemas.panel.daily_flow import DailyFlow
from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.roles import altered_by_life, has_true_zero, is_discharge
from riverfit.fitting.collinearity import companions
from riverfit.fitting.mdm.likelihood.density import summed_terms
from riverfit.fitting.mdm.quantities import term_coefficients
from riverfit.fitting.mdm.terms import series, term_drivers
from riverfit.fitting.results.evidence import GRADES, movement_evidence
from riverfit.fitting.scenarios.altered import Days, altered_drivers, outside_share, passing, seasonal_range
from riverfit.fitting.scenarios.flow_relations import Relations, fit_relations
from riverfit.fitting.scenarios.plans import Limit, Scenario
from riverfit.fitting.scenarios.replay import Replay
from riverfit.models.arrays import Flags, Floats

_NOTABLE, _MOSTLY = 0.01, 0.5
_DRAWS = 50


@dataclass(frozen=True)
class Altered:
    versions: list[Floats]
    passing: Floats
    touched: Flags
    """Per driver."""
    outside: Floats
    """Per driver: the share of its change that lies beyond what the station has had in that season."""

    @property
    def barred(self) -> bool:
        return bool((self.passing < 1).any())

    @property
    def within_the_data(self) -> bool:
        return bool(self.outside.max(initial=0) <= _MOSTLY)


@dataclass(frozen=True)
class Study:
    replay: Replay
    stations: pd.DataFrame
    daily: DailyFlow
    drivers: pd.DataFrame
    parameters: pd.DataFrame

    @property
    def panel(self) -> Panel:
        return self.replay.model.setup.panel

    @property
    def period(self) -> str:
        return f"{self.panel.dates[self.replay.first]:%Y-%m-%d} to {self.panel.dates[-1]:%Y-%m-%d}"

    @cached_property
    def relations(self) -> Relations:
        if not (self.panel.drivers and is_discharge(self.panel.drivers[0])):
            raise InputError("option follow_flow", "the fit has no discharge to follow", "Leave the option out.")
        return fit_relations(self.panel, np.random.default_rng(self.replay.seed))

    @cached_property
    def days(self) -> Days | None:
        if self.daily.variable() not in [driver.name for driver in self.panel.drivers]:
            return None
        return Days(self.daily, self.daily.measures(self.panel, lambda station, dates, flows: flows))

    def concerned(self, limit: Limit) -> Flags:
        """The (steps of the replay, cells) that a limit is about."""
        cells, scope = self.replay.model.setup.cells, limit.scope
        steps = scope.during(self.panel.dates[self.replay.first :])
        return np.outer(steps, (cells.group == limit.group) & scope.at(cells.station))

    def alter(self, scenario: Scenario) -> Altered:
        recorded, first = self.replay.recorded, self.replay.first
        relations = self.relations if scenario.follow_flow else None
        versions = altered_drivers(self.panel, recorded, scenario, self.days, relations)
        low, high = seasonal_range(self.panel, recorded)
        return Altered(
            versions,
            passing(self.replay.model.setup, self.stations, scenario.barriers),
            (versions[0] != recorded)[first:].any(axis=(0, 2)),
            outside_share(recorded[first:], versions[0][first:], low[first:], high[first:], axis=(0, 2)),
        )

    def evidence(self, altered: Altered) -> dict[str, str]:
        """By group: the best grade that holds for the drivers behind most of the effect, and for movement if barred."""
        grades = self.drivers.set_index(["group", "driver"])["evidence"].map(GRADES.index)
        moving, found = movement_evidence(self.parameters), {}
        for group, influence in zip(self.panel.groups, self._influence(altered), strict=True):
            parts = [moving.get(group.name, "none")] * altered.barred
            if influence.any():
                own = [grades[group.name, driver.name] for driver in self.panel.drivers]
                share = np.bincount(own, influence, len(GRADES)).cumsum() / influence.sum()
                parts.append(GRADES[np.argmax(share > _MOSTLY)])
            found[group.name] = max(parts, key=GRADES.index, default="none")
        return found

    def _influence(self, altered: Altered) -> Floats:
        """(groups, drivers): how far each changed driver moves the group's terms, at their mean coefficients."""
        model, first = self.replay.model, self.replay.first
        setup, terms, drivers = model.setup, model.problem.terms, term_drivers(model.setup)
        versions = altered.versions
        moved = series(setup, self.panel, np.mean(versions, axis=0) if len(versions) > 1 else versions[0])
        terms = terms._replace(series=moved - series(setup, self.panel, self.replay.recorded))
        coefficient = np.mean([term_coefficients(model.problem, own) for own in self.replay.draws[:_DRAWS]], axis=0)
        influence = np.zeros((len(self.panel.groups), len(self.panel.drivers)))
        for driver in np.flatnonzero(altered.touched):
            effect = np.add(*summed_terms(terms, coefficient * (drivers == driver), len(setup.cells.group)))
            influence[:, driver] = np.bincount(setup.cells.group, np.abs(effect[first:]).sum(axis=0))
        return influence

    def cautions(self, scenario: Scenario, altered: Altered) -> list[str]:
        panel, touched, found = self.panel, altered.touched, []
        if not (touched.any() or altered.barred):
            return ["This changes nothing in the record."]
        if far := [f'"{name}" ({share:.0%})' for name, share in self._outside(altered)]:
            found.append(
                "Part of the change goes beyond anything that the station has had in that season: "
                f"{', '.join(far[:6])}. The records cannot show what happens there, and the effect may be larger."
            )
        unmeasured = np.isnan(panel.driver_values) & (altered.versions[0] != self.replay.recorded)
        if lacking := [panel.stations[n] for n in np.flatnonzero((unmeasured.mean(axis=0) > 0.5).any(axis=0))]:
            found.append(
                f"At {listed(lacking, 5)} a changed driver was mostly not measured, so its values are filled in."
            )
        if left := self._names(companions(panel)[touched].any(axis=0) & ~touched):
            found.append(f"{listed(left, 5)} usually moves with what was changed, but is held as it was.")
        if both_ways := [
            own.name for own, on in zip(panel.drivers, touched, strict=True) if on and altered_by_life(own)
        ]:
            found.append(
                f"Living things also change {listed(both_ways, 5)}, as algae use up nutrients and cloud the water. "
                "The link in the records may run that way, and then acting on the water would not have this effect."
            )
        scaled = [panel.drivers[change.driver] for change in scenario.changes if change.operation == "scale"]
        if arbitrary := [own.name for own in scaled if not has_true_zero(own)]:
            found.append(f"A percentage of {listed(arbitrary)} depends on its unit. Add or subtract an amount instead.")
        flow, changed = self.daily.variable(), self._names(touched)
        regime = {own.name for own in panel.drivers if own.name.startswith(f"{flow}: ")}
        if regime and flow in changed and regime.isdisjoint(changed):
            found.append("Without daily flows, the measures of flow regime are left as they were.")
        limited = [panel.drivers[own.driver].name for own in scenario.changes if own.operation in ("cap", "floor")]
        if means := [name for name in limited if name != flow and panel.step.name != "day"]:
            found.append(f"The limit on {listed(means)} holds for each {panel.step.name}'s mean, not for each day.")
        if altered.barred:
            found.append(
                "A barrier here only stops movement between stations. Its effects on flow, habitat and breeding are "
                "not modelled, and stations that rise and fall together can overstate movement."
            )
        return found

    def _outside(self, altered: Altered) -> list[tuple[str, float]]:
        shares = zip((own.name for own in self.panel.drivers), altered.outside, strict=True)
        return sorted((pair for pair in shares if pair[1] >= _NOTABLE), key=lambda pair: -pair[1])

    def _names(self, chosen: Flags) -> list[str]:
        return [self.panel.drivers[driver].name for driver in np.flatnonzero(chosen)]
