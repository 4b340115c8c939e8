"""What supply and food have done on record: how far they have varied, and what that did to each group."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.nutrients import ELEMENTS
from riverfit.fitting.resources.cuts import Cut
from riverfit.fitting.resources.physiology import Physiology, anomalies
from riverfit.fitting.resources.traits import state_of
from riverfit.models.compiled import Floats

FOOD = "food"
_DRAWS = 24
_OUTER_TENTHS = 1.75
"""The mean of a normal's highest tenth, in standard deviations."""


def supply_anomalies(physiology: Physiology, panel: Panel) -> dict[str, Floats]:
    """(steps, stations) for each nutrient's supply, as `anomalies` defines them."""
    pool, found = physiology.pool, {}
    supply = np.exp(np.log(state_of(physiology.samples, physiology.traits[:_DRAWS]).supply).mean(axis=0))
    for nutrient in pool.nutrients:
        measured = np.isfinite(panel.driver_values[:, nutrient.measuring[0].driver])
        found[nutrient.element] = anomalies(
            panel, physiology.drivers, supply[nutrient.number].reshape(measured.shape), measured
        )
    return found


def swings(physiology: Physiology, panel: Panel) -> dict[str, Floats]:
    """By nutrient, (draws, groups): ln biomass in the tenth of the steps with most of it, less that with least."""
    found = {}
    for name, anomaly in supply_anomalies(physiology, panel).items():
        reach = _OUTER_TENTHS * np.nanstd(anomaly)
        good, bad = (_responses(physiology, name, np.full(anomaly.shape, sign * reach)) for sign in (1, -1))
        found[name] = (good - bad).mean(axis=(1, 3))
    return found


def contributions(physiology: Physiology, panel: Panel) -> dict[str, Floats]:
    """By nutrient and for `FOOD`, (draws, steps, groups, stations): what its departures from the usual did to ln B.

    Supply and food are taken as running means over a year: a single step's would echo the error in its own sample.
    """
    eats, found = physiology.food[0] > 0, {}
    for name, anomaly in supply_anomalies(physiology, panel).items():
        found[name] = -_responses(physiology, name, -_yearly(anomaly, panel)) * ~eats[:, None]
    if eats.any():
        algae = physiology.pool.algae
        food = _yearly(anomalies(panel, physiology.drivers, algae, algae > 0), panel)
        found[FOOD] = physiology.food[:_DRAWS, None, :, None] * food[:, None]
    return found


def scaled(physiology: Physiology, name: str, factor: Floats | float) -> Cut:
    """The supply of a nutrient, times the factor."""
    cut = Cut.none(physiology.pool)
    cut.factor[ELEMENTS.index(name)] = factor
    return cut


def _responses(physiology: Physiology, name: str, log_factor: Floats) -> Floats:
    cut = scaled(physiology, name, np.exp(log_factor))
    return np.array([physiology.response(cut, draw, allowance=False) for draw in range(_DRAWS)], np.float32)


def _yearly(anomaly: Floats, panel: Panel) -> Floats:
    steps = max(round(12 / panel.step.months), 1)
    return pd.DataFrame(anomaly).rolling(steps, center=True, min_periods=1).mean().fillna(0.0).to_numpy()
