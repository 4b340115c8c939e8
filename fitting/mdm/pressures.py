"""Pressure shares: how the terms that hold growth back compare, per group and station."""

import numpy as np
import pandas as pd

from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.mdm.forecast import filtered
from riverfit.fitting.mdm.likelihood.layout import DRIFT, MEAN
from riverfit.fitting.mdm.quantities import stress_weights
from riverfit.fitting.results.parameters import UPPER_LIMIT
from riverfit.models.arrays import Floats

SOURCES = {
    "own crowding": "biological interaction",
    "competition": "biological interaction",
    "flow": "flow",
    "water quality": "water quality",
}
_DRAWS = 400


def pressures(model: Calibration, draws: Floats) -> Floats:
    """(draws, `SOURCES`, cells): each term's mean over the steps in which the cell was measured.

    Own crowding is biomass over the calibrated capacity with its drift. Stress counts from the niche's optimum.
    """
    setup, problem, rivals = model.setup, model.problem, model.problem.cells.rivals
    measured = np.isfinite(problem.observed)
    over_time, cells = measured / measured.sum(axis=0), measured.shape[1]
    stress = (setup.stresses(setup.filled(setup.panel)) * over_time.T[setup.stress_cell]).sum(axis=1)
    roles = np.array([setup.panel.drivers[driver].role for _, driver in setup.niches.responding()])[setup.stress_pair]
    result = np.empty((len(draws), len(SOURCES), cells))
    for terms, weight, (system, trace) in zip(
        result, stress_weights(problem, draws), filtered(problem, draws), strict=True
    ):
        logs, drift = trace.filtered[1:, :, MEAN], trace.filtered[1:, :, DRIFT]
        capacity = system.start_mean if problem.anchored else system.parameters.log_capacity
        rival_biomass = (np.exp(logs)[:, rivals.source] * over_time[:, rivals.target]).sum(axis=0)
        terms[0] = (np.exp(logs - capacity - drift) * over_time).sum(axis=0)
        terms[1] = np.bincount(rivals.target, system.parameters.rivalry * rival_biomass, cells)
        terms[2:] = [
            np.bincount(setup.stress_cell, weight * stress * (roles == role), cells) for role in ("flow", "quality")
        ]
    return result


def contribution_table(model: Calibration, drivers: pd.DataFrame, parameters: pd.DataFrame) -> pd.DataFrame:
    """Posterior mean shares, which add up to 1 for each group and station, with 90 % intervals."""
    terms = pressures(model, model.draws(_DRAWS))
    shares = (terms / terms.sum(axis=1, keepdims=True)).swapaxes(1, 2).reshape(len(terms), -1)
    low, high = np.quantile(shares, [0.05, 0.95], axis=0)
    panel, cells = model.setup.panel, model.setup.cells
    keys = [
        (panel.groups[group].name, panel.stations[station], "pressure share", source, category)
        for group, station in zip(cells.group, cells.station, strict=True)
        for source, category in SOURCES.items()
    ]
    table = pd.DataFrame(keys, columns=["group", "station", "measure", "source", "category"])
    known = _bases(model, drivers, parameters)
    basis = [known.get(pair, "assumed") for pair in zip(table["group"], table["source"], strict=True)]
    return table.assign(share=shares.mean(axis=0), q05=low, q95=high, basis=np.where(high > 0, basis, "none found"))


def _bases(model: Calibration, drivers: pd.DataFrame, parameters: pd.DataFrame) -> dict[tuple[str, str], str]:
    """By group and source, the shares that rest on the data. Weights are positive, so a prior alone yields a share."""
    panel = model.setup.panel
    source = {driver.name: "flow" if driver.role == "flow" else "water quality" for driver in panel.drivers}
    bases = {(group.name, "own crowding"): "data" for group in panel.groups}
    bases |= {(row.group, source[row.driver]): "data" for row in drivers.itertuples() if row.evidence != "none"}
    for row in parameters.itertuples():
        if row.parameter == "competition" and row.informed != "no":
            bases[row.group, "competition"] = UPPER_LIMIT if row.informed == UPPER_LIMIT else "data"
    return bases
