"""Runs of the MDM, which are its step with a variance of zero, and the budget of a run.

`forcing` is (steps, cells): the season less the weighted stresses, constant within a step.
"""

import math

import numpy as np

from riverfit.models.compiled import Floats, kernel
from riverfit.models.core.coupling import gather
from riverfit.models.core.growth import density_dependence
from riverfit.models.core.transport import exchange_rates, step_shares
from riverfit.models.lanes import exp, load, pick, store, where_below
from riverfit.models.mdm import layout as at
from riverfit.models.mdm.community import Community, Noise, Parameters, System, drift_persistence
from riverfit.models.mdm.layout import pack
from riverfit.models.mdm.step import EXTINCT, advance, compete, expect_biomass


def simulate(
    cells: Community,
    parameters: Parameters,
    start: Floats,
    forcing: Floats,
    step: float,
    noise: Noise | None = None,
    rng: np.random.Generator | None = None,
    drift: Floats | None = None,
    substeps: int = 1,
) -> Floats:
    """Biomass at the end of each step of `step` months: dispersal, then growth, then the process noise.

    Calibration takes one substep; with more, the run approaches the differential equation. Without `noise` it is
    deterministic. `drift` is the departure of ln K at the start. Observation error is left to the caller.
    """
    _check_shapes(cells, parameters, start, forcing)
    shock, drift_shock = np.zeros(forcing.shape), np.zeros(forcing.shape)
    if noise is not None:
        if rng is None:
            raise ValueError("a run with noise needs a random generator")
        shared = rng.standard_normal((len(forcing), cells.group.max() + 1)).take(cells.group, axis=1)
        shock = noise.local * rng.standard_normal(forcing.shape) + noise.shared * shared
        innovation_sd = noise.drift * math.sqrt(1 - drift_persistence(cells, step) ** 2)
        drift_shock = innovation_sd * rng.standard_normal(forcing.shape) + noise.drift_loading * noise.shared * shared
    drift = np.zeros(len(start)) if drift is None else drift.astype(float)
    forcing = np.ascontiguousarray(forcing, dtype=float)
    return _simulate(cells, parameters, start.astype(float), drift, forcing, float(step), substeps, shock, drift_shock)


def _check_shapes(cells: Community, parameters: Parameters, start: Floats, forcing: Floats) -> None:
    """The kernel checks no bounds."""
    shapes = [start.shape, forcing.shape[1:], *(values.shape for values in parameters)]
    expected = [cells.group.shape] * 4 + [cells.alpha.shape, cells.paths.split.shape]
    if shapes != expected:
        raise ValueError(f"the start, a step's forcing and the parameters have the shapes {shapes}, not {expected}")


@kernel
def _simulate(
    cells: Community,
    parameters: Parameters,
    start: Floats,
    drift: Floats,
    forcing: Floats,
    step: float,
    substeps: int,
    shock: Floats,
    drift_shock: Floats,
) -> Floats:
    model = pack(cells, parameters, step_shares(cells.paths, parameters.movement, step / substeps), step / substeps)
    now, course = np.zeros((at.ROWS, model.cell.size)), np.empty(forcing.shape)
    for cell in range(len(start)):
        now[at.BIOMASS, cell], now[at.DRIFT, cell] = start[cell], drift[cell]
    for t in range(len(forcing)):
        for substep in range(substeps):
            advance(model, now, forcing, t, now, now, np.int64(at.BIOMASS))
            last = 1.0 if substep == substeps - 1 else 0.0
            for b in range(len(model.cell)):
                biomass = exp(load(now, at.PREDICTED + at.MEAN, b) + last * pick(shock, t, model.cell, b))
                departure = load(now, at.PREDICTED + at.DRIFT, b) + last * pick(drift_shock, t, model.cell, b)
                store(now, at.BIOMASS, b, where_below(0.5 / EXTINCT, load(now, at.RECIPROCAL, b), 0.0, biomass))
                store(now, at.DRIFT, b, departure)
        for cell in range(len(start)):
            course[t, cell] = now[at.BIOMASS, cell]
    return course


@kernel
def run_uncoupled(system: System, forcing: Floats, competitors: Floats, neighbours: Floats) -> Floats:
    """ln N from the system's start, under this `forcing`, without noise and with the cells uncoupled.

    Each meets the biomass of `competitors` and `neighbours`, which are (steps, cells), like the result.
    """
    model, start = pack(system.cells, system.parameters, system.share, system.step), system.start_mean
    now, course = np.zeros((at.ROWS, model.cell.size)), np.empty(forcing.shape)
    for cell in range(len(start)):
        now[at.MEAN, cell] = start[cell]
    for t in range(len(forcing)):
        expect_biomass(model, now)
        advance(model, now, forcing, t, competitors, neighbours, t)
        for b in range(len(model.cell)):
            store(now, at.MEAN, b, load(now, at.PREDICTED + at.MEAN, b))
        for cell in range(len(start)):
            course[t, cell] = now[at.MEAN, cell]
    return course


@kernel
def budget(cells: Community, parameters: Parameters, course: Floats) -> Floats:
    """(3, cells): the parts of dN/dt that are due to crowding, competition and dispersal, averaged over a course."""
    exchange = exchange_rates(cells.paths, parameters.movement)
    model = pack(cells, parameters, exchange, 1.0)
    now, parts = np.zeros((at.ROWS, model.cell.size)), np.zeros((3, course.shape[1]))
    for t in range(len(course)):
        compete(model, now, course, t)
        for cell in range(course.shape[1]):
            scale = parameters.growth[cell] * course[t, cell] / len(course)
            excess = math.log(max(course[t, cell], EXTINCT)) - parameters.log_capacity[cell]
            parts[0, cell] += scale * density_dependence(excess, cells.theta)
            parts[1, cell] -= scale * now[at.COMPETITION, cell]
            parts[2, cell] += gather(cells.paths.pattern, exchange, course[t], cell) / len(course)
    return parts
