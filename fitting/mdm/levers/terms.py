"""The terms of the model of effects, and their priors."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.data_schemas.variables.kinds import CLOUDING, class_of, facts_of
from riverfit.data_schemas.variables.nutrients import micrograms
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.mdm.levers.routes import Route
from riverfit.fitting.mdm.levers.scales import Scales
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import SEASON, Regressor, Stress
from riverfit.models.compiled import Floats

# Prior standard deviations, in those of the group's log biomass.
_SCORES = {"tilt": 0.35, "bend": 0.1, "immediate": 0.1, "earlier": 0.2, "by_level": 0.13, "together": 0.05}
"""Of flow and temperature, for each standard deviation about their season."""
_OTHERS, _AMPLE = {"tilt": 0.25, "bend": 0.12, "immediate": 0.12}, 4
"""Of the other drivers. With more than `_AMPLE`, they share out this variance."""
_TOLERATED = 0.05
_BETWEEN_STATIONS, _SEASON_WIDENING, _MOST_SEASONAL = 0.12, 1.5, 4.0


def free_shapes(forecaster: Setup, scales: Scales, ways: list[list[Route]], latent: Floats) -> list[Regressor]:
    """Those of the season, and those of each driver for the groups on which it may act either way.

    Flow and temperature may also act a step later, act together, and act otherwise where and when a group is plentiful.
    """
    panel, seen = forecaster.panel, scales.of(forecaster.drivers)
    free = [[n for n, own in enumerate(ways) if own[driver].term == "free"] for driver in range(len(panel.drivers))]
    spreads = {each.driver: about_season(seen[:, each.driver], panel.dates).std() for each in scales.scores}
    reach = {driver: 1 / max(float(sd), 1 / _MOST_SEASONAL) for driver, sd in spreads.items()}
    share, shapes = math.sqrt(_AMPLE / max(sum(map(bool, free)), _AMPLE)), []
    for shape in forecaster.shapes:
        if shape.driver == SEASON:
            shapes.append(replace(shape, sd=_SEASON_WIDENING * shape.sd))
            continue
        size, sds = (reach[shape.driver], _SCORES) if shape.driver in reach else (share, _OTHERS)
        between = _BETWEEN_STATIONS * (shape.driver in reach and shape.block == "tilt")
        sd = size * sds[shape.block] if shape.block in sds else shape.sd
        shapes.append(replace(shape, sd=sd, station_sd=between, groups=free[shape.driver]))
    plenty = _plenty(forecaster, latent)
    for driver, size in reach.items():
        plain = Regressor("earlier", panel.drivers[driver].name, driver, size * _SCORES["earlier"], groups=free[driver])
        by_level = replace(plain, block="tilt_by_level", sd=size * _SCORES["by_level"], modulation=plenty)
        shapes += [replace(plain, lagged=True), by_level, replace(by_level, block="earlier_by_level", lagged=True)]
        shapes.append(replace(by_level, block="bend_by_level", sd=by_level.sd / 3, quadratic=True))
    if len(reach) == 2:
        flow, warmth = reach
        sd, both = _SCORES["together"] * reach[warmth], [group for group in free[flow] if group in free[warmth]]
        shapes.append(Regressor("flow_by_warmth", panel.drivers[flow].name, flow, sd, groups=both, partner=warmth))
    return [shape for shape in shapes if shape.groups != []]


def about_season(values: Floats, dates: pd.DatetimeIndex) -> Floats:
    """Less each column's mean for the calendar month."""
    return values - pd.DataFrame(values).groupby(dates.month).transform("mean").to_numpy()


def _plenty(setup: Setup, latent: Floats) -> Floats:
    """(12 months, cells): the usual level there and then, as a standard score within the group."""
    usual = pd.DataFrame(latent).groupby(setup.panel.dates.month).mean().reindex(range(1, 13))
    plenty = usual.fillna(usual.mean()).to_numpy(copy=True)
    for group, spread in enumerate(setup.spread):
        own = plenty[:, setup.cells.group == group]
        plenty[:, setup.cells.group == group] = (own - own.mean()) / max(own.std(), 0.5 * spread)
    return plenty


def doses(forecaster: Setup, drivers: Floats, ways: list[list[Route]], guilds: list[str]) -> list[Stress]:
    """The dose-response curves of the drivers whose sign is known."""
    return [
        Stress(group, number, midpoint, 0.0, steepness, tolerated)
        for group, own in enumerate(ways)
        for number, (driver, route) in enumerate(zip(forecaster.panel.drivers, own, strict=True))
        if route.term in ("harm", "help") and (drivers[:, number] > 0).any() and np.ptp(drivers[:, number])
        for midpoint, steepness, tolerated in [_dose(driver, drivers[:, number], route, guilds[group])]
    ]


def _dose(driver: Variable, values: Floats, route: Route, guild: str) -> tuple[float, float, float]:
    """Hill's midpoint and exponent, and the share that is tolerated. As a rule they span the values on record.

    For grazers, little ammonia and much oxygen come with their food, so only the doses known to be toxic count.
    """
    facts, positive = facts_of(driver), values[values > 0]
    direction = -1.0 if route.term == "help" else float(facts.get("harm", 1))
    milligrams = micrograms(driver, facts["basis"]) / 1000 if "basis" in facts else 1.0
    if guild == "grazer" and route.term == "harm" and "midpoint" in facts and milligrams:
        return facts["midpoint"] / milligrams, direction * facts["steepness"], _TOLERATED
    if class_of(driver) in CLOUDING:  # as its share of the attenuation of light
        return float(np.median(positive)), direction, 0.0
    spread = max(float(np.log(positive).std()), 0.02)
    return float(np.quantile(positive, 0.5 + 0.2 * direction)), direction / spread, 0.0
