"""All that a fit knows of supply and food, and from it each group's response to a cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import norm, qmc, truncnorm

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.kinds import ALGAE, CONSUMERS, Ecology
from riverfit.fitting.resources.calibration import DRAWS, calibrate, expected_span
from riverfit.fitting.resources.cuts import Cut
from riverfit.fitting.resources.food import EDIBLE_CYANOBACTERIA, food_elasticity
from riverfit.fitting.resources.light import without_algae
from riverfit.fitting.resources.pool import Pool, gather_pool
from riverfit.fitting.resources.traits import Samples, Traits, samples_of, state_of
from riverfit.models.compiled import Flags, Floats
from riverfit.models.core.supply import rebalance

_REALISED, _REALISED_SD = 0.85, 0.3
"""Of the response that physiology predicts: sediments give nutrients back, and algae make do with less."""
_UNFORESEEN = 0.02
"""The standard deviation of ln B that a halving may bring by paths which are not modelled."""
_RESHUFFLING = 0.6
"""That of a group within the algae, as a share of how far their classes move."""
_MOST_REPLACED, _DEEPEST = 1.25, 4.0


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
    realised: Floats
    """Per draw: the share of the predicted response that comes about."""
    replacement: Floats
    """Per draw: the share of the diatoms' own loss that other algae make up, as they gain their light."""
    unforeseen: Floats
    reshuffling: Floats
    """Both (draws, groups): the allowances for what the equations leave out."""

    @cached_property
    def samples(self) -> Samples:
        return samples_of(self.pool, self.drivers, self.guilds)

    def class_changes(self, cut: Cut, draw: int) -> tuple[Floats, Floats]:
        """Both (classes, steps, stations): the change in ln B by physiology alone, and their shares before it."""
        traits = self.traits[[draw % len(self.realised)]]
        state, touched = state_of(self.samples, traits), cut.touched.any(axis=0).ravel()
        supply = state.supply[0] * cut.factor.reshape(3, -1) + cut.added.reshape(3, -1)
        given = state.shares[0] * self.samples.algae, state.dissolved[0], supply, cut.held.reshape(3, -1)
        change = rebalance(*given, np.vstack([traits.quota, traits.half_saturation]), traits.gain[0])
        return (np.maximum(change, -_DEEPEST) * touched).reshape(cut.held.shape), state.shares[0].reshape(
            cut.held.shape
        )

    def response(self, cut: Cut, draw: int, allowance: bool = True) -> Floats:
        """(steps, groups, stations): the change in ln biomass. A consumer's is the one that it tends to."""
        draw %= len(self.realised)
        change, shares = self.class_changes(cut, draw)
        change = _replaced(change * self.realised[draw], shares, self.replacement[draw])
        grown = shares * np.exp(change)
        whole, cyanobacteria = np.log(grown.sum(axis=0)), change[2 if self.traits.fixing[draw] else 1]
        inedible = (1 - EDIBLE_CYANOBACTERIA) * self.samples.cyanobacteria.reshape(whole.shape)
        food = np.log(np.maximum(np.exp(whole) - inedible * np.exp(cyanobacteria), 1e-9) / (1 - inedible))
        by_guild = {"algae": whole, "diatoms": change[0], "other algae": change[1], "cyanobacteria": cyanobacteria}
        response = np.stack(
            [
                by_guild.get(guild, elasticity * food)
                for guild, elasticity in zip(self.guilds, self.food[draw], strict=True)
            ],
            axis=1,
        )
        if allowance:
            moved = (shares * np.abs(change)).sum(axis=0)
            response += (
                self.reshuffling[draw, :, None] * moved[:, None]
                + self.unforeseen[draw, :, None] * self._size(cut)[:, None]
            )
        return response

    def _size(self, cut: Cut) -> Floats:
        """(steps, stations): the largest change that is asked for, in halvings, up to two."""
        measured = self.samples.concentration.reshape(cut.factor.shape)
        ratio = np.where(np.isfinite(cut.held), cut.held / measured, cut.factor + np.nan_to_num(cut.added / measured))
        return np.abs(np.log2(np.clip(ratio, 0.25, 4))).max(axis=0)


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
            series = (anomalies(panel, drivers, values, measured) for values in (levels[:, group], pool.algae))
            food[:, group], food_findings[group] = food_elasticity(guild, *series, panel.dates, rng)
    levels = qmc.LatinHypercube(2 + 2 * len(guilds), seed=rng).random(DRAWS)
    realised = truncnorm.ppf(levels[:, 0], (0.1 - _REALISED) / _REALISED_SD, np.inf, _REALISED, _REALISED_SD)
    unforeseen, reshuffling = np.hsplit(norm.ppf(levels[:, 2:]), 2)
    known = np.isin(guilds, ALGAE) | food.any(axis=0)
    allowances = _UNFORESEEN * unforeseen * known, _RESHUFFLING * _among_parts(reshuffling, pool, guilds)
    return Physiology(
        pool,
        drivers,
        guilds,
        calibration.traits,
        food,
        calibration.findings,
        food_findings,
        realised,
        _MOST_REPLACED * levels[:, 1],
        *allowances,
    )


def anomalies(panel: Panel, drivers: Floats, values: Floats, chosen: Flags) -> Floats:
    """(steps, stations): what station, season and forcings leave of the logarithm; NaN where it is not `chosen`."""
    left, chosen = np.full(values.shape, np.nan), chosen & (values > 0)
    if chosen.any():
        span, logs = expected_span(panel, drivers, chosen, trend=False), np.log(values[chosen])
        left[chosen] = logs - span @ (span.T @ logs)
    return left


def _among_parts(draws: Floats, pool: Pool, guilds: list[str]) -> Floats:
    """What one kind of algae gains, the others lose: a small group may go its own way, and a dominant one cannot."""
    parts = np.isin(guilds, ALGAE) & ((np.array(guilds) != "algae") | ~pool.shares.any(axis=(1, 2)))
    share = parts * (pool.shares * pool.algae).sum(axis=(1, 2)) / max(pool.algae.sum(), 1e-300)
    return (draws - (draws @ share)[:, None]) * parts


def _replaced(change: Floats, shares: Floats, replacement: float) -> Floats:
    """Diatoms that lose more than the other algae are also crowded out by them, which deepens their loss."""
    own = np.minimum(change[0] - np.minimum(change[1], 0), 0)
    diatoms, others = change[0] + 0.5 * replacement * own, (shares[1:] * np.exp(change[1:])).sum(axis=0)
    lost = shares[0] * (np.exp(change[0] - own) - np.exp(diatoms))
    already = np.maximum(others - shares[1:].sum(axis=0), 0)
    gain = np.log1p(np.maximum(replacement * lost - already, 0) / np.maximum(others, 0.02))
    return np.stack([diatoms, *(change[1:] + gain)])
