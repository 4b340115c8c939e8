"""Collinear drivers, whose effects cannot be told apart, by Spearman's correlation within stations."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.panel.sufficiency import FEWEST_PAIRS
from riverfit.fitting.summaries import mean_over_time
from riverfit.models.compiled import Flags, Integers

_CORRELATED = 0.7


def collinear_pairs(panel: Panel) -> Flags:
    """(drivers, drivers): the pairs with a strong rank correlation within stations."""
    steps, count, stations = panel.driver_values.shape
    ranks = pd.DataFrame(panel.driver_values.reshape(steps, count * stations)).rank(pct=True).to_numpy()
    centred = (ranks - mean_over_time(ranks)).reshape(steps, count, stations).swapaxes(1, 2)
    correlation = pd.DataFrame(centred.reshape(steps * stations, count)).corr(min_periods=FEWEST_PAIRS).to_numpy()
    return (np.abs(correlation) > _CORRELATED) & ~np.eye(count, dtype=bool)


def driver_sets(panel: Panel, among: Flags) -> Integers:
    """A number per driver, shared by all measures of flow, and by any that a chain of collinear pairs `among` links."""
    flow = np.array([driver.role == "flow" for driver in panel.drivers], dtype=bool)
    linked = (collinear_pairs(panel) | np.outer(flow, flow)) & np.outer(among, among)
    return connected_components(linked, directed=False)[1]
