"""All that a fit knows of supply and food, and from it each group's response to a cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.kinds import ALGAE, CONSUMERS, Ecology
from riverfit.fitting.resources.allowance import Allowance, draw_allowance
from riverfit.fitting.resources.calibration import DRAWS, calibrate, expected_span
from riverfit.fitting.resources.cuts import Cut
from riverfit.fitting.resources.food import EDIBLE_CYANOBACTERIA, food_elasticity, intake_change
from riverfit.fitting.resources.light import without_algae
from riverfit.fitting.resources.pool import Pool, gather_pool
from riverfit.fitting.resources.traits import Samples, Traits, samples_of, state_of
from riverfit.models.compiled import Flags, Floats
from riverfit.models.core.supply import rebalance

_DEEPEST = 4.0
"""No fall in ln B goes further: algae are also carried in from upstream."""


@dataclass(frozen=True)
class Physiology:
    pool: Pool
    drivers: Floats
    """The panel's, without gaps, and with solids and clarity as they would be without the algae."""
    guilds: list[str]
    traits: Traits
    food: Floats
    """(draws, groups): the elasticity of each consumer to the algae, and 0 for the rest."""
    findings: dict[str, str]
    """What the records make of each nutrient."""
    food_findings: list[str]
    """Per group."""
    allowance: Allowance

    @cached_property
    def samples(self) -> Samples:
        return samples_of(self.pool, self.drivers, self.guilds)

    @property
    def main_algae(self) -> int:
        """The group that measures most of the algae."""
        return int(np.argmax(self.pool.shares.mean(axis=(1, 2)) + np.isin(self.guilds, ALGAE)))

    def _class_changes(self, cut: Cut, draw: int) -> tuple[Floats, Floats]:
        """Both (classes, steps, stations): the change in ln B that balances the supply, and their shares before it."""
        traits = self.traits[[draw]]
        state, touched = state_of(self.samples, traits), cut.touched.any(axis=0).ravel()
        supply = state.supply[0] * cut.factor.reshape(3, -1) + cut.added.reshape(3, -1)
        supply = self.allowance.of_supply(state.supply[0], supply, draw)
        given = state.shares[0] * self.samples.algae, state.dissolved[0], supply, cut.held.reshape(3, -1)
        change = rebalance(*given, np.vstack([traits.quota, traits.half_saturation]), traits.gain[0])
        change = np.maximum(change, -_DEEPEST) * touched
        return change.reshape(cut.held.shape), state.shares[0].reshape(cut.held.shape)

    def response(self, cut: Cut, draw: int, allowance: bool = True) -> Floats:
        """(steps, groups, stations): the change in ln biomass. A consumer's is the one that it tends to."""
        draw %= len(self.food)
        change, shares = self._class_changes(cut, draw)
        change = self.allowance.of_classes(change, shares, draw)
        grown = shares * np.exp(change)
        whole, cyanobacteria = np.log(grown.sum(axis=0)), change[2 if self.traits.fixing[draw] else 1]
        inedible = (1 - EDIBLE_CYANOBACTERIA) * self.samples.cyanobacteria.reshape(whole.shape)
        food = np.log(np.maximum(np.exp(whole) - inedible * np.exp(cyanobacteria), 1e-9) / (1 - inedible))
        food = intake_change(self.pool.algae, food)
        by_guild = {"algae": whole, "diatoms": change[0], "other algae": change[1], "cyanobacteria": cyanobacteria}
        response = np.stack(
            [
                by_guild.get(guild, elasticity * food)
                for guild, elasticity in zip(self.guilds, self.food[draw], strict=True)
            ],
            axis=1,
        )
        if not allowance:
            return response
        stirred = np.average((shares * np.abs(change)).sum(axis=0), axis=0, weights=self.pool.algae + 1e-9)
        return self.allowance.of_groups(response, whole, stirred, self._halvings(cut), draw)

    def _halvings(self, cut: Cut) -> Floats:
        """(nutrients, steps, stations): the cut that is asked for, in halvings, up to two either way."""
        measured = self.samples.concentration.reshape(cut.factor.shape)
        ratio = np.where(np.isfinite(cut.held), cut.held / measured, cut.factor + np.nan_to_num(cut.added / measured))
        return -np.log2(np.clip(ratio, 0.25, 4))


def learn_physiology(
    panel: Panel, drivers: Floats, levels: Floats, ecology: Ecology, rng: np.random.Generator
) -> Physiology | None:
    """None if the records have no algae. `drivers` has no gaps, and `levels` is as `gather_pool` takes it."""
    guilds = [str(ecology.guilds[group.name]) for group in panel.groups]
    if set(ALGAE).isdisjoint(guilds):
        return None
    pool = gather_pool(panel, levels, ecology)
    drivers = without_algae(panel, drivers, pool.algae)
    calibration = calibrate(panel, drivers, pool, guilds, rng)
    food, food_findings = np.zeros((DRAWS, len(guilds))), [""] * len(guilds)
    for group, guild in enumerate(guilds):
        if guild in CONSUMERS:
            measured = np.isfinite(panel.biomass[:, group] + levels[:, group])
            own, algae = (anomalies(panel, drivers, values, measured) for values in (levels[:, group], pool.algae))
            food[:, group], food_findings[group] = food_elasticity(guild, own, algae, panel.dates, rng)
    allowance = draw_allowance(pool, guilds, rng)
    return Physiology(pool, drivers, guilds, calibration.traits, food, calibration.findings, food_findings, allowance)


def anomalies(panel: Panel, drivers: Floats, values: Floats, chosen: Flags) -> Floats:
    """(steps, stations): what station, season and forcings leave of the logarithm; NaN where it is not `chosen`."""
    left, chosen = np.full(values.shape, np.nan), chosen & (values > 0)
    if chosen.any():
        span, logs = expected_span(panel, drivers, chosen, trend=False), np.log(values[chosen])
        left[chosen] = logs - span @ (span.T @ logs)
    return left
