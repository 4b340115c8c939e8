"""The series through which drivers and the season act: each niche's stress, and the shapes beside it.

A niche is estimated from one driver at a time, and may be wrong or missed. Every driver therefore also gets small
terms of either sign, so that the posterior carries that doubt.
"""

import math
from dataclasses import dataclass

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.structure import seasons
from riverfit.models.arrays import Floats, Integers
from riverfit.models.mdm.forcing import harmonic_name

SEASON = -1
"""Stands in place of a driver's number."""
CYCLES = 5
_LOCAL_CYCLES = 2
_AMPLE_DRIVERS = 10


@dataclass(frozen=True)
class Shape:
    """A series at each station, which every group weighs by a coefficient of either sign."""

    block: str
    label: str
    driver: int
    sd: float
    """Of the coefficient's prior, in standard deviations of the group's log biomass."""
    station_sd: float = 0.0
    immediate: bool = False
    """It acts on the step's samples and then is gone, as dilution does. Otherwise it acts through growth."""
    harmonic: int | None = None
    """It is, or is multiplied by, this row of the yearly cycle."""
    lagged: bool = False
    """It takes the driver of the step before."""


def shapes(setup: Setup) -> list[Shape]:
    """The published structure has none."""
    if setup.structure != "extended":
        return []
    found, drivers, harmonics = [], setup.panel.drivers, len(seasons(setup.panel, CYCLES))
    for harmonic in range(harmonics):
        cycles = 1 + harmonic // 2
        between = 0.4 / cycles * (cycles <= _LOCAL_CYCLES)
        found.append(Shape("season", harmonic_name(harmonic), SEASON, 0.8 / cycles, between, harmonic=harmonic))
    share = math.sqrt(_AMPLE_DRIVERS / max(len(drivers), _AMPLE_DRIVERS))
    for number, driver in enumerate(drivers):
        found.append(Shape("tilt", driver.name, number, 0.06 * share))
        found.append(Shape("bend", driver.name, number, 0.05 * share))
        found.append(Shape("immediate", driver.name, number, 0.1 * share, immediate=True))
    if drivers and drivers[0].role == "flow":
        for harmonic in range(min(harmonics, 2)):
            name = harmonic_name(harmonic)
            found.append(Shape("flow_by_season", name, 0, 0.2, harmonic=harmonic))
            found.append(Shape("immediate_flow_by_season", name, 0, 0.1, immediate=True, harmonic=harmonic))
            found.append(Shape("earlier_flow_by_season", name, 0, 0.2, harmonic=harmonic, lagged=True))
    return found


def series(setup: Setup, panel: Panel, values: Floats) -> Floats:
    """(rows, steps) for driver `values` without gaps: minus each stress, then each shape at each station."""
    cycle, rows = seasons(panel, CYCLES), [-setup.stresses(values)]
    for shape in shapes(setup):
        own = np.ones((len(panel.stations), len(values)))
        if shape.driver != SEASON:
            rank = setup.niches.axes[shape.driver].position(values[:, shape.driver].T)
            departure = rank - setup.mean_ranks[shape.driver, :, None]
            own = (
                math.sqrt(180) * (rank - 0.5) ** 2 if shape.block == "bend" else math.sqrt(12) * departure
            )  # variance 1
        if shape.lagged:
            own = np.pad(own[:, :-1], [(0, 0), (1, 0)])
        rows.append(own if shape.harmonic is None else own * cycle[shape.harmonic])
    return np.ascontiguousarray(np.vstack(rows))


def term_drivers(setup: Setup) -> Integers:
    """The driver of each term, or `SEASON`. The terms are the stresses, then each shape in each cell."""
    of_pairs = np.array([driver for _, driver in setup.niches.responding()], dtype=int)
    of_shapes = np.array([shape.driver for shape in shapes(setup)], dtype=int)
    return np.concatenate([of_pairs[setup.stress_pair], np.repeat(of_shapes, len(setup.cells.group))])
