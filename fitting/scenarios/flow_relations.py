"""Concentration-flow relations: how water quality has gone with discharge at each station, the season allowed for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.roles import has_true_zero
from riverfit.fitting.niches.estimate import time_blocks
from riverfit.fitting.results.places import interval
from riverfit.fitting.structure import seasons
from riverfit.models.arrays import Flags, Floats

RELATIONS = ["driver", "station", "slope_of", "slope", "q05", "q95"]
RESAMPLES = 40
_FEWEST_PAIRS = 24


@dataclass(frozen=True)
class Relations:
    """On the logarithm of discharge, which is the panel's first driver."""

    slopes: Floats
    """(resamples, drivers, stations); 0 for flows, and where there are too few pairs."""
    logged: Flags
    """Per driver: a slope of its logarithm, if it is a positive amount; otherwise of its value."""
    knee: Floats
    """Per station: the discharge below which its logarithm gives way to a line, so that flows may stop or reverse."""

    def follow(self, before: Floats, after: Floats, resample: int) -> Floats:
        """The driver values `after` a change in flow, with water quality moved along."""
        moved = self.slopes[resample] * (_flow(after, self.knee) - _flow(before, self.knee))[:, None]
        return np.where(self.logged[:, None], after * np.exp(moved * self.logged[:, None]), after + moved)

    def table(self, panel: Panel) -> pd.DataFrame:
        driver, station = np.nonzero(self.slopes.any(axis=0))
        low, middle, high = interval(self.slopes[:, driver, station])
        names = [[panel.drivers[n].name for n in driver], [panel.stations[n] for n in station]]
        scale = np.where(self.logged[driver], "logarithm", "value")
        return pd.DataFrame(dict(zip(RELATIONS, [*names, scale, middle, low, high], strict=True)))


def fit_relations(panel: Panel, rng: np.random.Generator) -> Relations:
    """By weighted least squares, under random weights for the blocks of time (a Bayesian bootstrap)."""
    from statsmodels.regression.linear_model import WLS

    values, block = panel.driver_values, time_blocks(panel)
    size = pd.DataFrame(np.abs(values[:, 0])).mean().to_numpy()
    knee = np.where(size > 0, size / 100, 1.0)
    logged = np.array([has_true_zero(driver) for driver in panel.drivers]) & ~(values <= 0).any(axis=(0, 2))
    flow, cycle = _flow(values, knee), np.vstack([np.ones(len(block)), seasons(panel)]).T
    weights = rng.exponential(size=(RESAMPLES, block.max() + 1))[:, block]
    slopes = np.zeros((RESAMPLES, *values.shape[1:]))
    for driver, station in np.ndindex(values.shape[1:]):
        rows = np.isfinite(values[:, driver, station] + flow[:, station])
        if panel.drivers[driver].role == "quality" and rows.sum() >= _FEWEST_PAIRS and np.ptp(flow[rows, station]):
            design, y = np.column_stack([flow[rows, station], cycle[rows]]), values[rows, driver, station]
            y = np.log(y) if logged[driver] else y
            slopes[:, driver, station] = [WLS(y, design, w, hasconst=True).fit().params[0] for w in weights[:, rows]]
    return Relations(slopes, logged, knee)


def _flow(values: Floats, knee: Floats) -> Floats:
    return np.arcsinh(values[:, 0] / knee)
