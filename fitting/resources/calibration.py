"""The records' update of the physiology, as one system of simultaneous equations, by adaptive importance sampling.

    ln supply_k = station + season + forcings + trend + u_k
    ln B        = station + season + forcings + trend + gain ln m(S) + e

Supply contains B, and S falls as B rises, so neither may simply be regressed on. The likelihood is that of independent
u and e, times the Jacobian from (ln S, ln B) to them. A month counts once, however many stations it has, and
then as an eighth of a sample: the equations are static, so their errors repeat from month to month, and at full weight
they mislead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orth
from scipy.special import softmax
from scipy.stats import rankdata

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.kinds import CLOUDING, class_of
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.resources import traits as at
from riverfit.fitting.resources.pool import Pool
from riverfit.fitting.resources.traits import Samples, Traits, samples_of, saturation, state_of, traits_of
from riverfit.fitting.seasons import seasons
from riverfit.models.compiled import Flags, Floats

DRAWS = 240
CONFIRMED, SILENT, CONTRARY = "confirmed", "silent", "contrary"
_ROUNDS, _PROPOSALS, _AT_ONCE, _MOST_SAMPLES = 2, 800, 50, 500
_FEWEST_MONTHS = 24
_WORTH = 0.125
_CONFIRMING, _LEAST_EXPECTED = 2.0, -1.28
"""A gain in log likelihood; and the prior's tenth percentile, standardised."""


@dataclass(frozen=True)
class Calibration:
    traits: Traits
    findings: dict[str, str]
    """For each nutrient: whether the records confirm the response, are silent, or are contrary."""


def calibrate(panel: Panel, drivers: Floats, pool: Pool, guilds: list[str], rng: np.random.Generator) -> Calibration:
    """`drivers` has no gaps, and its solids are without the algae."""
    chosen = np.isfinite(panel.biomass[:, pool.shares.any(axis=(1, 2))]).any(axis=1) & (pool.algae > 0)
    measured = {each.element: np.isfinite(panel.driver_values[:, each.measuring[0].driver]) for each in pool.nutrients}
    often = [each for each in pool.nutrients if 2 * (measured[each.element] & chosen).sum() > chosen.sum()]
    chosen = np.all([chosen, *(measured[each.element] for each in often)], axis=0)
    months = len(panel.dates[chosen.any(axis=1)].to_period("M").unique())
    findings = dict.fromkeys(measured, SILENT)
    if months < _FEWEST_MONTHS or not often:
        return Calibration(traits_of(rng.standard_normal((DRAWS, at.COUNT)), pool), findings)
    chosen &= rng.random(chosen.shape) < _MOST_SAMPLES / chosen.sum()
    samples = samples_of(replace(pool, nutrients=often), drivers, guilds, chosen)
    system = _System(samples, expected_span(panel, drivers, chosen))

    def log_likelihood(z: Floats) -> Floats:
        batches = np.array_split(z, len(z) // _AT_ONCE)
        return (
            _WORTH
            * months
            * np.concatenate(in_parallel(lambda some: system.mean_density(traits_of(some, pool)), batches))
        )

    z = _posterior(log_likelihood, at.COUNT, rng)
    traits, some = traits_of(z, pool), traits_of(z[:_AT_ONCE], pool)
    for nutrient in often:
        ample = replace(some, half_saturation=some.half_saturation * (np.arange(3) != nutrient.number))
        if np.quantile(z[:, at.GAIN], 0.95) < _LEAST_EXPECTED:
            findings[nutrient.element] = CONTRARY
        elif months * np.mean(system.mean_density(some) - system.mean_density(ample)) > _CONFIRMING:
            findings[nutrient.element] = CONFIRMED
    return Calibration(traits, findings)


def expected_span(panel: Panel, drivers: Floats, chosen: Flags, trend: bool = True) -> Floats:
    """(chosen samples, terms): an orthonormal basis of what station, season, forcings and a `trend` can explain."""
    step, station = np.nonzero(chosen)
    waves, time = seasons(panel)[:, step], step / len(panel.dates)
    columns = [*np.eye(chosen.shape[1])[:, station], *waves, *[time, time**2] * trend]
    classes = [class_of(driver) for driver in panel.drivers]
    for measures in filter(classes.__contains__, ("flow", "temperature", "salinity", "sunlight", *CLOUDING)):
        rank = rankdata(drivers[:, classes.index(measures)], axis=0)[chosen] / len(drivers)
        columns += [rank, rank**2, *(rank * waves[:2] if measures == "flow" else [])]
    return orth(np.transpose(columns))


@dataclass(frozen=True)
class _System:
    samples: Samples
    span: Floats

    def mean_density(self, traits: Traits) -> Floats:
        """Per draw: the log likelihood of one sample, with the linear terms and the variances at their best."""
        state, measured = state_of(self.samples, traits), np.isfinite(self.samples.concentration[:, 0])
        whole, each = self.samples.whole, saturation(state, traits)
        # d ln S / d ln B is zero where S itself is measured, and then d ln supply / d ln B takes its place.
        drawn = np.nan_to_num(state.bound / np.where(whole[:, None], state.supply, state.dissolved))
        least, feedback = np.ones(each[:, 0].shape), np.zeros(each[:, 0].shape)
        limitation, jacobian = np.zeros(least.shape), np.ones(least.shape)
        for k in (2, 1, 0):
            feedback = np.where(each[:, k] < least, (1 - each[:, k]) * drawn[:, k], feedback)
            least = np.minimum(least, each[:, k])
            limitation += state.shares[:, k] * np.log(least)
            jacobian += state.shares[:, k] * traits.gain[:, None] * feedback
        e = np.log(self.samples.algae) - traits.gain[:, None] * limitation
        density = np.log(jacobian).mean(axis=1) - self._log_spread(e)
        for k in np.flatnonzero(measured & ~whole).tolist():
            supply = np.log(state.dissolved[:, k] + state.bound[:, k])
            density += (np.log(state.dissolved[:, k]) - supply).mean(axis=1) - self._log_spread(supply)
        return density

    def _log_spread(self, values: Floats) -> Floats:
        left = (values**2).sum(axis=1) - ((values @ self.span) ** 2).sum(axis=1)
        return 0.5 * np.log(np.maximum(left / values.shape[1], 1e-4))


def _posterior(log_likelihood: Callable[[Floats], Floats], count: int, rng: np.random.Generator) -> Floats:
    """`DRAWS` under unit normal priors. Each round proposes from a normal fitted to the last, a little wider.

    Where the weights would rest on few proposals they are tempered, so that the proposal approaches in steps.
    """
    mean, root = np.zeros(count), np.eye(count)
    for _ in range(_ROUNDS):
        unit = rng.standard_normal((_PROPOSALS, count))
        z = mean + unit @ root.T
        log_weight = log_likelihood(z) + 0.5 * ((unit**2).sum(axis=1) - (z**2).sum(axis=1))
        tempered = (softmax(0.7**power * log_weight) for power in range(60))
        weight = next(each for each in tempered if 1 / (each @ each) > _PROPOSALS / 10)
        mean, root = weight @ z, 1.1 * np.linalg.cholesky(np.cov(z.T, aweights=weight))
    return z[rng.permutation(np.searchsorted(weight.cumsum(), (np.arange(DRAWS) + 0.5) / DRAWS))]
