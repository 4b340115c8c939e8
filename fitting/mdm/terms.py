"""The regressors through which drivers and the season act: each niche's stress, and the shapes beside it.

A niche is estimated from one driver at a time, and may be wrong or missed. Every driver therefore also gets small
terms of either sign, so that the posterior carries that uncertainty.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.niches.axes import Axis
from riverfit.fitting.seasons import seasons
from riverfit.models.compiled import Floats
from riverfit.models.mdm.forcing import harmonic_name, published_stress, rank_stress

SEASON = -1
"""Stands in place of a driver's number."""
CYCLES = 5
_LOCAL_CYCLES = 2
_AMPLE_DRIVERS = 10


@dataclass(frozen=True)
class Stress:
    """How far a driver is from a group's niche, or the harm of its dose, from 0 to 1. Its weight is positive."""

    group: int
    driver: int
    optimum: float
    """In the driver's units. Of a dose, the one that does half of the harm."""
    breadth: float
    steepness: float = 0.0
    """Unless 0, the stress is Hill's dose-response curve with this exponent, which is negative where less is worse."""
    tolerated: float = 0.0
    """So much of that curve does no harm."""

    def of(self, values: Floats, axis: Axis) -> Floats:
        if self.steepness:
            dose = expit(self.steepness * np.log(np.maximum(values / self.optimum, 1e-9)))
            return np.maximum(dose - self.tolerated, 0)
        formula = published_stress if axis.ranks is None else rank_stress
        return formula(axis.position(values), axis.position(np.array([self.optimum]))[0], self.breadth)


@dataclass(frozen=True)
class Regressor:
    """A series at each station, which every group weighs by a coefficient of either sign."""

    block: str
    label: str
    driver: int
    sd: float = 0.0
    """Of the coefficient's prior, in standard deviations of the group's log biomass."""
    station_sd: float = 0.0
    """Likewise, of the stations' departures from it (partial pooling)."""
    immediate: bool = False
    """It acts on the step's samples and then is gone, as dilution does. Otherwise it acts through growth."""
    harmonic: int | None = None
    """It is, or is multiplied by, this row of the yearly cycle."""
    lagged: bool = False
    """It takes the driver of the step before."""
    quadratic: bool = False
    """In the driver's rank. Otherwise it is linear."""
    groups: list[int] | None = None
    """Those that it acts on, if not all."""
    partner: int | None = None
    """It is multiplied by the rank of this other driver."""
    modulation: Floats | None = None
    """(12 months, cells): it is multiplied by these, and so has a series for each cell."""


def default_shapes(panel: Panel) -> list[Regressor]:
    """Those of the extended structure. `tilt` is linear in a driver's rank, and `bend` quadratic."""
    shapes, drivers, harmonics = [], panel.drivers, len(seasons(panel, CYCLES))
    for harmonic in range(harmonics):
        cycles = 1 + harmonic // 2
        between = 0.4 / cycles * (cycles <= _LOCAL_CYCLES)
        shapes.append(Regressor("season", harmonic_name(harmonic), SEASON, 0.8 / cycles, between, harmonic=harmonic))
    share = math.sqrt(_AMPLE_DRIVERS / max(len(drivers), _AMPLE_DRIVERS))
    for number, driver in enumerate(drivers):
        shapes.append(Regressor("tilt", driver.name, number, 0.06 * share))
        shapes.append(Regressor("bend", driver.name, number, 0.05 * share, quadratic=True))
        shapes.append(Regressor("immediate", driver.name, number, 0.1 * share, immediate=True))
    if drivers and drivers[0].role == "flow":
        for harmonic in range(min(harmonics, 2)):
            name = harmonic_name(harmonic)
            shapes.append(Regressor("flow_by_season", name, 0, 0.2, harmonic=harmonic))
            shapes.append(Regressor("immediate_flow_by_season", name, 0, 0.1, immediate=True, harmonic=harmonic))
            shapes.append(Regressor("earlier_flow_by_season", name, 0, 0.2, harmonic=harmonic, lagged=True))
    return shapes
