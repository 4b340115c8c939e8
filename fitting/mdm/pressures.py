"""The article's pressure shares: how the terms that hold growth back compare."""

import numpy as np
import pandas as pd

from riverfit.fitting.mdm.forecast import filtered
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.protocol import Tables
from riverfit.fitting.results.contributions import FRACTIONS
from riverfit.models.compiled import Flags, Floats
from riverfit.models.mdm.layout import DRIFT, MEAN

PRESSURES = {
    "own crowding": "biological interaction",
    "competition": "biological interaction",
    "flow": "flow",
    "water quality": "water quality",
}


def pressures(setup: Setup, usable: Flags, draws: Floats) -> Floats:
    """(draws, `PRESSURES`, cells): each term's mean over the steps in which the cell was measured.

    Own crowding is biomass over the calibrated capacity with its drift. Stress counts from the niche's optimum,
    and only for the `usable` (groups, drivers).
    """
    problem, competitors, stress_cell = setup.problem, setup.community.competitors, setup.stress_terms[1]
    measured = np.isfinite(setup.samples.value)
    over_time, cells = measured / measured.sum(axis=0), measured.shape[1]
    stress = (setup.stress_series(setup.drivers) * over_time.T[stress_cell]).sum(axis=1)
    stress *= usable[setup.cells.group[stress_cell], setup.term_driver[: len(stress)]]
    roles = np.array([setup.panel.drivers[driver].role for driver in setup.term_driver[: len(stress)]])
    result = np.empty((len(draws), len(PRESSURES), cells))
    for terms, draw, (system, trace) in zip(result, draws, filtered(problem, draws), strict=True):
        weight = setup.term_coefficients(draw)[: len(stress)]
        logs, drift = trace.filtered[1:, :, MEAN], trace.filtered[1:, :, DRIFT]
        capacity = system.start_mean if problem.anchored else system.parameters.log_capacity
        competitor_biomass = (np.exp(logs)[:, competitors.source] * over_time[:, competitors.target]).sum(axis=0)
        terms[0] = (np.exp(logs - capacity - drift) * over_time).sum(axis=0)
        terms[1] = np.bincount(competitors.target, system.parameters.interaction * competitor_biomass, cells)
        terms[2:] = [np.bincount(stress_cell, weight * stress * (roles == role), cells) for role in ("flow", "quality")]
    return result


def pressure_table(tables: Tables) -> pd.DataFrame:
    """The common table of contributions at the stations, with the MDM's own columns before the common ones.

    Every share is `assumed`: crowding is near 1 by construction, and the others are measured against it.
    """
    common = tables["contributions"].query("station != ''").reset_index(drop=True)
    table = common[["group", "station"]].assign(measure="pressure share", source=common["source"])
    table["category"], table[["share", "q05", "q95"]] = common["source"].map(PRESSURES), common[FRACTIONS]
    table["basis"] = np.where(table["q95"] > 0, "assumed", "none found")
    return table.join(common[["fit_status", *FRACTIONS]])
