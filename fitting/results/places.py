"""Rows for each group in the whole river, which have no station, followed by rows for each of its stations."""

import numpy as np
import pandas as pd

from riverfit.fitting.mdm.setup import Setup
from riverfit.models.arrays import Floats

WHOLE_RIVER = ""


def places(setup: Setup) -> pd.DataFrame:
    groups, cells = [group.name for group in setup.panel.groups], setup.cells
    stations = [WHOLE_RIVER] * len(groups) + [setup.panel.stations[station] for station in cells.station]
    return pd.DataFrame({"group": groups + [groups[group] for group in cells.group], "station": stations})


def with_totals(setup: Setup, values: Floats) -> Floats:
    """(..., cells) to (..., `places`), by summing over each group's stations."""
    first = np.unique(setup.cells.group, return_index=True)[1]
    return np.concatenate([np.add.reduceat(values, first, axis=-1), values], axis=-1)


def with_means(setup: Setup, values: Floats) -> Floats:
    """As `with_totals`, by averaging over the stations that have a value."""
    known = np.isfinite(values)
    return ratio(with_totals(setup, np.where(known, values, 0.0)), with_totals(setup, known.astype(float)))


def ratio(above: np.ndarray, below: np.ndarray) -> Floats:
    """NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)


def interval(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """The 5th, 50th and 95th percentile along the first axis; NaN where most draws are."""
    usable = np.isfinite(draws).mean(axis=0) > 0.5
    low, middle, high = np.where(usable, np.nanquantile(np.where(usable, draws, 0.0), [0.05, 0.5, 0.95], 0), np.nan)
    return low, middle, high
