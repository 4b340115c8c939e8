"""Synthetic rivers with known parameters, for the example and for checking that calibration finds them."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.stats import rankdata

from riverfit.models.compiled import Flags, Floats
from riverfit.models.core.network import Network, typical_distance
from riverfit.models.mdm.community import Noise, Parameters, community, interaction, movement
from riverfit.models.mdm.dynamics import simulate
from riverfit.models.mdm.forcing import harmonics, rank_stress

_SPIN_UP_MONTHS = 24


@dataclass(frozen=True)
class Truth:
    """The extended structure, by group. Rates are per month; dispersal is over the median link."""

    growth: Floats
    capacity: Floats
    """(groups, stations); 0 where a group is absent."""
    dispersal_down: Floats
    dispersal_up: Floats
    decay: Floats
    """Per median link."""
    competition: Floats
    weight: Floats
    """(groups, drivers), like the next two."""
    optimum: Floats
    breadth: Floats
    season: Floats
    """(groups, harmonics)"""
    noise: Noise


def weather(months: int, stations: int, peak_month: Floats, seasonal_share: Floats, rng: np.random.Generator) -> Floats:
    """(months, drivers, stations) of unit variance: a yearly cycle, and persistent anomalies that are partly shared."""
    shape = (months + _SPIN_UP_MONTHS, len(peak_month), stations)
    shocks = 0.7**0.5 * rng.standard_normal((*shape[:2], 1)) + 0.3**0.5 * rng.standard_normal(shape)
    anomaly = lfilter([0.75**0.5], [1, -0.5], shocks, axis=0)[_SPIN_UP_MONTHS:]
    cycle = 2**0.5 * np.cos(2 * np.pi * (np.arange(1, months + 1)[:, None] - peak_month) / 12)
    return (np.sqrt(seasonal_share) * cycle)[..., None] + np.sqrt(1 - seasonal_share)[:, None] * anomaly


def observe_river(
    network: Network, truth: Truth, drivers: Floats, rng: np.random.Generator, changed: Floats | None = None
) -> Floats:
    """Monthly biomass from a January on, with observation error: (months, groups, stations), NaN where absent.

    The niches lie on the ranks of `drivers`. The river meets those, or else the `changed` ones.
    """
    present: Flags = truth.capacity > 0
    cells = community(network, present, np.ones((len(present), len(present))), theta=0.0)
    group, capacity, link = cells.group, truth.capacity[present], typical_distance(network)
    rate = np.array([truth.dispersal_down, truth.dispersal_up])
    decay = np.array([truth.decay, truth.decay]) / link
    parameters = Parameters(
        truth.growth[group],
        np.log(capacity),
        interaction(cells, truth.competition[group], capacity),
        movement(cells.paths, rate[:, group].copy(), decay[:, group].copy(), link),
    )
    forcing = (harmonics((np.arange(len(drivers)) + 0.5) / 12).T @ truth.season.T)[:, group]
    for driver, values in enumerate(drivers.transpose(1, 0, 2)):
        rank = ((rankdata(values) - 0.5) / values.size).reshape(values.shape)
        if changed is not None:
            rank = np.interp(changed[:, driver], np.sort(values, axis=None), np.sort(rank, axis=None))
        stress = rank_stress(rank[:, cells.station], truth.optimum[group, driver], truth.breadth[group, driver])
        forcing -= truth.weight[group, driver] * stress
    forcing = np.vstack([np.resize(forcing[:12], (_SPIN_UP_MONTHS, len(group))), forcing])
    noise = Noise(*(values[group] for values in truth.noise))
    drift = noise.drift * rng.standard_normal(len(group))
    course = simulate(cells, parameters, capacity, forcing, 1.0, noise, rng, drift)[_SPIN_UP_MONTHS:]
    observed = np.full((len(drivers), *present.shape), np.nan)
    observed[:, present] = course * np.exp(noise.observation * rng.standard_normal(course.shape))
    return observed
