"""Everything that is learned from the data before calibration, and the model's inputs that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.gaps import driver_norms, fill_drivers
from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.niches.estimate import Niches
from riverfit.fitting.structure import BiomassScale, Structure, biomass_scale, mean_over_time
from riverfit.models.arrays import Flags, Floats, Integers
from riverfit.models.core.network import OUTLET, Network, restricted, river_network, typical_distance
from riverfit.models.mdm.community import Community, community

_SMALLEST_SPREAD = 0.01


@dataclass(frozen=True)
class Setup:
    structure: Structure
    panel: Panel
    """The data that it was learned from."""
    scale: BiomassScale
    norms: Floats
    niches: Niches
    cells: Community
    typical_distance: float
    stress_cell: Integers
    stress_pair: Integers
    """With `stress_cell`, the stress terms: one for each of `niches.responding()` and each cell of its group."""

    def by_cell(self, values: Floats) -> Floats:
        """(..., groups, stations) to (..., cells)."""
        return np.ascontiguousarray(values[..., self.cells.group, self.cells.station])

    def by_group(self, values: Floats) -> Floats:
        """(..., cells) to (..., groups, stations), with NaN where a group is not modelled."""
        grid = np.full((*values.shape[:-1], *self.panel.biomass.shape[1:]), np.nan)
        grid[..., self.cells.group, self.cells.station] = values
        return grid

    def observed(self, panel: Panel) -> Floats:
        """(steps, cells) on the model's log scale; where `censored`, the limit."""
        return self.by_cell(self.scale.to_model(panel.biomass * np.where(panel.undetected, 2.0, 1.0)))

    def censored(self, panel: Panel) -> Flags:
        """(steps, cells): the zeros and non-detects."""
        return np.ascontiguousarray(((panel.biomass == 0) | panel.undetected)[:, self.cells.group, self.cells.station])

    def spread(self) -> Floats:
        """Per group, the standard deviation of log biomass about the station means. It sets the scale of priors."""
        logs = self.scale.to_model(self.panel.biomass)
        return np.maximum(np.nanstd(logs - mean_over_time(logs), axis=(0, 2)), _SMALLEST_SPREAD)

    def filled(self, panel: Panel) -> Floats:
        """The drivers without gaps. The setup's own steps are filled without a look at later ones."""
        values, known = fill_drivers(panel, self.norms), len(self.panel.dates)
        if len(panel.dates) > known:
            values[:known] = fill_drivers(panel.first(known), self.norms)
        return values

    @cached_property
    def mean_ranks(self) -> Floats:
        """(drivers, stations)"""
        values = self.filled(self.panel)
        ranks = [axis.position(values[:, driver]).mean(axis=0) for driver, axis in enumerate(self.niches.axes)]
        return np.reshape(ranks, values.shape[1:])

    def stresses(self, values: Floats) -> Floats:
        """(stress terms, steps), from driver values without gaps."""
        series, pairs = np.empty((len(self.stress_cell), len(values))), self.niches.responding()
        for term, (cell, pair) in enumerate(zip(self.stress_cell, self.stress_pair, strict=True)):
            group, driver = pairs[pair]
            series[term] = self.niches.stress(group, driver, values[:, driver, self.cells.station[cell]])
        return series


def learn_setup(panel: Panel, stations: pd.DataFrame, niches: Niches, structure: Structure) -> Setup:
    """`panel` holds only biomass that is to be modelled; `stations` is as `linked_stations` gives it."""
    present = np.isfinite(panel.biomass).sum(axis=0) > 0
    network = station_network(panel, stations)
    cells = community(network, present, niches.alpha[0], theta=0.0 if structure == "extended" else 1.0)
    groups = np.array([group for group, _ in niches.responding()], dtype=int)
    pair, cell = (np.ascontiguousarray(index) for index in np.nonzero(groups[:, None] == cells.group))
    scale, norms = biomass_scale(panel.biomass), driver_norms(panel)
    return Setup(structure, panel, scale, norms, niches, cells, typical_distance(network), cell, pair)


def station_network(panel: Panel, stations: pd.DataFrame) -> Network:
    """The network of the measured stations.

    Upstream movers split by the mean size of the first flow variable, or evenly unless every station has it.
    """
    names = pd.Index(stations["station"])
    below = np.where(stations["downstream_station"] == "", OUTLET, names.get_indexer(stations["downstream_station"]))
    measured = np.arange(len(names)) < len(panel.stations)
    discharge = np.ones(len(names))
    if panel.drivers and panel.drivers[0].role == "flow":
        flow = mean_over_time(np.abs(panel.driver_values[:, 0]))
        discharge[measured] = flow if (flow > 0).all() else 1.0
    return restricted(river_network(below, stations["distance"], stations["size"], discharge), measured)
