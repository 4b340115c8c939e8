"""The MDM's rates, and runs of them in continuous time or step by step.

`forcing` is (steps, cells): the season less the weighted stresses, constant within a step.
"""

import math

import numpy as np

from riverfit.models.arrays import Floats
from riverfit.models.compiled import inner, kernel
from riverfit.models.core.coupling import gather
from riverfit.models.core.growth import grow, regulation
from riverfit.models.core.ode import WORK_ROWS, integrate
from riverfit.models.core.transport import exchange_rates, step_shares
from riverfit.models.mdm.community import DRIFT_MEMORY, Community, Noise, Parameters


@inner
def most_rivalry(cells: Community) -> float:
    """Under Gompertz growth a push of -p divides biomass by exp(p), which a rival's bloom would take beyond reason."""
    return 10.0 if cells.theta == 0.0 else 1e300


@inner
def push(cells: Community, parameters: Parameters, forcing: float, biomass: Floats, cell: int) -> float:
    """Every per-capita effect on a cell other than its own crowding, in units of its growth rate."""
    return forcing - min(gather(cells.rivals, parameters.rivalry, biomass, cell), most_rivalry(cells))


@inner
def rates(model: tuple[Community, Parameters, Floats, Floats], biomass: Floats, out: Floats) -> None:
    """dN/dt. `model` ends with the `exchange_rates` and the forcing of the current step."""
    cells, parameters, exchange, forcing = model
    for cell in range(len(biomass)):
        out[cell] = gather(cells.paths.pattern, exchange, biomass, cell)
        if biomass[cell] > 0.0:
            crowding = regulation(math.log(biomass[cell]) - parameters.log_capacity[cell], cells.theta)
            others = push(cells, parameters, forcing[cell], biomass, cell)
            out[cell] += parameters.growth[cell] * biomass[cell] * (crowding + others)


def solve(cells: Community, parameters: Parameters, start: Floats, forcing: Floats, step: float) -> Floats:
    """Biomass at the end of each step of `step` months, from the differential equation, without noise."""
    _check(cells, parameters, start, forcing, step)
    return _solve(cells, parameters, start.astype(float), np.ascontiguousarray(forcing, dtype=float), float(step))


def simulate(
    cells: Community,
    parameters: Parameters,
    start: Floats,
    forcing: Floats,
    step: float,
    noise: Noise | None = None,
    rng: np.random.Generator | None = None,
    drift: Floats | None = None,
) -> Floats:
    """Biomass at the end of each step, as calibration sees it: dispersal, then growth, then the step's shocks.

    Without `noise` the run is deterministic, and approaches `solve` as the step shrinks. `drift` is the departure
    of ln K at the start. Observation error is left to the caller.
    """
    _check(cells, parameters, start, forcing, step)
    shock, wander = np.zeros(forcing.shape), np.zeros(forcing.shape)
    if noise is not None:
        if rng is None:
            raise ValueError("a run with noise needs a random generator")
        together = rng.standard_normal((len(forcing), cells.group.max() + 1))[:, cells.group]
        shock = noise.local * rng.standard_normal(forcing.shape) + noise.shared * together
        wander = noise.drift * math.sqrt(1 - drift_memory(step) ** 2) * rng.standard_normal(forcing.shape)
        wander += noise.lasting * noise.shared * together
    departure = np.zeros(len(start)) if drift is None else drift.astype(float)
    forcing = np.ascontiguousarray(forcing, dtype=float)
    return _simulate(cells, parameters, start.astype(float), departure, forcing, float(step), shock, wander)


@inner
def drift_memory(step: float) -> float:
    """The share of a drift in ln K that outlasts a step."""
    return math.exp(-step / DRIFT_MEMORY)


def _check(cells: Community, parameters: Parameters, start: Floats, forcing: Floats, step: float) -> None:
    count = len(cells.group)
    expected = {
        "start": (start, count),
        "growth": (parameters.growth, count),
        "rivalry": (parameters.rivalry, len(cells.overlap)),
        "movement": (parameters.movement, len(cells.paths.split)),
    }
    for name, (values, length) in expected.items():
        if values.shape != (length,) or not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"{name} must hold {length} finite numbers, none negative")
    if parameters.log_capacity.shape != (count,) or not np.isfinite(parameters.log_capacity).all():
        raise ValueError(f"log_capacity must hold {count} finite numbers")
    if forcing.ndim != 2 or forcing.shape[1] != count or not np.isfinite(forcing).all():
        raise ValueError(f"forcing must be (steps, {count}) and finite")
    if not step > 0:
        raise ValueError(f"the step must be positive, not {step}")


@kernel
def _solve(cells: Community, parameters: Parameters, biomass: Floats, forcing: Floats, step: float) -> Floats:
    exchange = exchange_rates(cells.paths, parameters.movement)
    work, course = np.empty((WORK_ROWS, len(biomass))), np.empty(forcing.shape)
    for t in range(len(forcing)):
        if not integrate(rates, (cells, parameters, exchange, forcing[t]), biomass, step, 1e-8, work):
            raise ArithmeticError("the rates are too fast or too large to follow; check growth and movement")
        for cell in range(len(biomass)):
            course[t, cell] = biomass[cell]
    return course


@kernel
def _simulate(
    cells: Community,
    parameters: Parameters,
    biomass: Floats,
    drift: Floats,
    forcing: Floats,
    step: float,
    shock: Floats,
    wander: Floats,
) -> Floats:
    share = step_shares(cells.paths, parameters.movement, step)
    pace = parameters.growth * step
    memory, fading = np.exp(-pace), drift_memory(step)
    course = np.zeros(forcing.shape)
    for t in range(len(forcing)):
        for cell in range(len(biomass)):
            moved = gather(cells.paths.pattern, share, biomass, cell)
            if moved > 0.0:
                others = push(cells, parameters, forcing[t, cell], biomass, cell)
                capacity = parameters.log_capacity[cell] + drift[cell]
                grown, _ = grow(math.log(moved), capacity, others, pace[cell], memory[cell], cells.theta)
                course[t, cell] = math.exp(grown + shock[t, cell])
            drift[cell] = fading * drift[cell] + wander[t, cell]
        biomass = course[t]
    return course


@kernel
def run_each_alone(
    cells: Community,
    parameters: Parameters,
    share: Floats,
    start: Floats,
    forcing: Floats,
    rivals: Floats,
    neighbours: Floats,
    step: float,
) -> Floats:
    """ln N from ln N at the `start`, without noise. Each cell meets the biomass that is given for every step."""
    pace, pattern = parameters.growth * step, cells.paths.pattern
    memory, logs, course = np.exp(-pace), start.copy(), np.empty(forcing.shape)
    for t in range(len(forcing)):
        for cell in range(len(logs)):
            moved = share[pattern.start[cell]] * math.exp(logs[cell])
            for entry in range(pattern.start[cell] + 1, pattern.start[cell + 1]):
                moved += share[entry] * neighbours[t, pattern.source[entry]]
            others, capacity = push(cells, parameters, forcing[t, cell], rivals[t], cell), parameters.log_capacity[cell]
            logs[cell], _ = grow(math.log(moved), capacity, others, pace[cell], memory[cell], cells.theta)
            course[t, cell] = logs[cell]
    return course


@kernel
def mean_rates(cells: Community, parameters: Parameters, forcing: Floats, course: Floats) -> Floats:
    """dN/dt, averaged over a course of biomass."""
    exchange = exchange_rates(cells.paths, parameters.movement)
    out = np.empty(course.shape[1])
    mean = np.zeros(course.shape[1])
    for t in range(len(course)):
        rates((cells, parameters, exchange, forcing[t]), course[t], out)
        for cell in range(len(mean)):
            mean[cell] += out[cell] / len(course)
    return mean
