"""Random synthetic rivers whose parameters are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.synthetic import Truth, observe_river, weather
from riverfit.data_schemas.panel.grid import STEPS, Panel
from riverfit.data_schemas.variables.kinds import assign_kinds
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.mdm.levers.drivers import driver_table, sound_niches
from riverfit.fitting.mdm.model import MdmInputs, Metacommunity
from riverfit.fitting.mdm.priors import RATE_PRIORS
from riverfit.fitting.progress import silent
from riverfit.fitting.registry import Structure
from riverfit.models.compiled import Floats
from riverfit.models.core.network import OUTLET, Network, river_network
from riverfit.models.mdm.community import Noise

RANGES = {
    "weak": {"growth": (0.25, 1.5), "dispersal_down": (0.01, 0.3), "dispersal_up": (0.005, 0.1)},
    "strong": {"growth": (0.25, 1.5), "dispersal_down": (0.3, 0.9), "dispersal_up": (0.05, 0.4)},
}


@dataclass(frozen=True)
class SimulatedRiver:
    panel: Panel
    stations: pd.DataFrame
    truth: Truth
    network: Network
    drivers: Floats
    """Without gaps."""


def simulated_river(
    seed: int, rates: str, stations: int = 6, groups: int = 3, drivers: int = 4, months: int = 144
) -> SimulatedRiver:
    """A random tree, with a tenth of the biomass and a twentieth of the driver values missing.

    `rates` is `priors`, or names the `RANGES` for growth and dispersal. The other parameters always come from ranges,
    and the niches are Gaussian, not one of the fitted forms.
    """
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), groups))

    def rate(name: str) -> Floats:
        return rng.lognormal(*RATE_PRIORS[name], groups) if rates == "priors" else between(*RANGES[rates][name])

    below = np.array([*(min(station + rng.integers(1, 3), stations - 1) for station in range(stations - 1)), OUTLET])
    distance = rng.uniform(5, 20, stations)
    values = np.exp(0.5 * weather(months, stations, rng.uniform(1, 12, drivers), rng.uniform(0, 0.5, drivers), rng))
    network = river_network(below, distance, discharge=values[:, 0].mean(axis=0))
    truth = Truth(
        growth=rate("growth"),
        capacity=np.exp(rng.normal(3, 0.5, (groups, stations))),
        dispersal_down=rate("dispersal_down"),
        dispersal_up=rate("dispersal_up"),
        decay=between(0.2, 0.8),
        competition=between(0.005, 0.1),
        weight=rng.uniform(0.5, 2, (groups, drivers)) * (rng.random((groups, drivers)) < 0.4),
        optimum=rng.uniform(0, 1, (groups, drivers)),
        breadth=rng.uniform(0.6, 1, (groups, drivers)),
        season=rng.normal(0, [0.4, 0.4, 0.15, 0.15], (groups, 4)),
        noise=Noise(between(0.25, 0.5), between(0.05, 0.3), between(0.1, 0.5), between(0.1, 0.35), np.zeros(groups)),
    )
    biomass = observe_river(network, truth, values, rng)
    biomass[rng.random(biomass.shape) < 0.1] = np.nan
    measured = np.where(rng.random(values.shape) < 0.05, np.nan, values)

    names = [f"S{station + 1}" for station in range(stations)]
    panel = Panel(
        STEPS["month"],
        pd.date_range("2000-01-01", periods=months, freq="MS", unit="s"),
        names,
        [Variable(f"group {group + 1}", "g/m2", "biomass", "synthetic") for group in range(groups)],
        [Variable(f"driver {n + 1}", "", "quality" if n else "flow", "synthetic") for n in range(drivers)],
        biomass,
        measured,
        np.zeros(biomass.shape, dtype=bool),
    )
    links = {"station": names, "downstream_station": np.array([*names, ""])[below], "distance": distance, "size": 1.0}
    return SimulatedRiver(panel, pd.DataFrame(links), truth, network, values)


def metacommunity(panel: Panel, stations: pd.DataFrame, structure: Structure = "extended") -> Metacommunity:
    """The MDM with its niches and priors, ready to be calibrated."""
    return Metacommunity.learn(MdmInputs(panel, stations, structure), 0, np.random.default_rng(0), lambda stage: silent)


def with_effects(model: Metacommunity, rng: np.random.Generator) -> Metacommunity:
    """A calibrated MDM, ready for questions of cause."""
    return model.with_effects(assign_kinds(model.panel.groups, model.panel.drivers), rng, silent)


def drivers_of(model: Metacommunity) -> pd.DataFrame:
    assert model.niches
    return driver_table(model.levers, sound_niches(model.levers, model.niches))
