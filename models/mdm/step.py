"""One step of the MDM, by operator splitting: dispersal, then growth under competition and forcing.

The step acts on the mean and variance of ln N, by log-normal moment closure. The Kalman filter calls it with the
variance of its estimate, and a run with a variance of zero. Competition is that at the start of the step.

Each stage is followed by its adjoint, which is reverse-mode differentiation written by hand: `d.now`, like any `d_x`,
is the gradient of the final result with respect to the like-named value. `now` is the step's table, as in `layout`.
"""

import math

from riverfit.models.compiled import Count, Floats, inner
from riverfit.models.core.coupling import gather, gather_adjoint, gather_block, gather_block_adjoint
from riverfit.models.core.growth import gompertz, gompertz_adjoint, theta_logistic, theta_logistic_adjoint
from riverfit.models.lanes import add, add_at, exp, load, log, pick, store, where_below
from riverfit.models.mdm import layout as at
from riverfit.models.mdm.community import System
from riverfit.models.mdm.layout import Adjoints, Packed

EXTINCT = 1e-200
"""Biomass after dispersal is held above this, so that its logarithm exists."""


@inner
def advance(
    model: Packed, now: Floats, forcing: Floats, t: int, competitors: Floats, neighbours: Floats, row: Count
) -> None:
    """From `BIOMASS` and the state to the `PREDICTED` means, under row `t` of the forcing.

    Cells meet the biomass in a `row` of `competitors` and of `neighbours`. In a coupled run both are `now`, and the
    row is `BIOMASS`.
    """
    _disperse(model, now, neighbours, row)
    compete(model, now, competitors, row)
    _grow(model, now, forcing, t)


@inner
def advance_adjoint(model: Packed, now: Floats, t: int, d: Adjoints) -> None:
    """Of a coupled run."""
    _grow_adjoint(model, now, t, d)
    _compete_adjoint(model, now, t, d)
    _disperse_adjoint(model, now, d)


@inner
def expect_biomass(model: Packed, now: Floats) -> None:
    """The mean of a log-normal: exp(mean + variance / 2)."""
    for b in range(len(model.cell)):
        store(now, at.BIOMASS, b, exp(load(now, at.MEAN, b) + 0.5 * load(now, at.VARIANCE, b)))


@inner
def expect_biomass_adjoint(model: Packed, now: Floats, d: Adjoints) -> None:
    for b in range(len(model.cell)):
        d_mean = load(d.now, at.BIOMASS, b) * load(now, at.BIOMASS, b)
        store(d.now, at.MEAN, b, d_mean)
        add(d.now, at.VARIANCE, b, 0.5 * d_mean)


@inner
def _disperse(model: Packed, now: Floats, neighbours: Floats, row: Count) -> None:
    """Residents and immigrants are a sum of independent log-normals, which is taken as log-normal again.

    Its mean is exact. The variance of its logarithm is the sum of (part of the total)^2 x variance: the delta method.
    """
    paths = model.neighbours
    for b in range(len(model.cell)):
        staying = load(model.constants, at.STAYING, b) * load(now, at.BIOMASS, b)
        total = staying + gather_block(paths, neighbours, row, b)
        total = where_below(total, EXTINCT, EXTINCT, total)
        reciprocal = 1.0 / total
        resident = staying * reciprocal
        variance = resident * resident * load(now, at.VARIANCE, b)
        for slot in range(paths.start[b], paths.start[b + 1]):
            part = load(paths.strength, slot, 0) * pick(neighbours, row, paths.source, slot) * reciprocal
            variance += part * part * pick(now, at.VARIANCE, paths.source, slot)
        store(now, at.RECIPROCAL, b, reciprocal)
        store(now, at.RESIDENT, b, resident)
        store(now, at.DISPERSED_VARIANCE, b, variance)
        store(now, at.DISPERSED_MEAN, b, log(total) - 0.5 * variance)


@inner
def _disperse_adjoint(model: Packed, now: Floats, d: Adjoints) -> None:
    paths = model.neighbours
    for b in range(len(model.cell)):
        reciprocal, resident = load(now, at.RECIPROCAL, b), load(now, at.RESIDENT, b)
        d_mean, d_resident = load(d.now, at.DISPERSED_MEAN, b), load(d.now, at.RESIDENT, b)
        d_variance = load(d.now, at.DISPERSED_VARIANCE, b) - 0.5 * d_mean
        d_log_total = d_mean - 2.0 * d_variance * load(now, at.DISPERSED_VARIANCE, b) - d_resident * resident
        d_staying = (d_log_total + 2.0 * d_variance * resident * load(now, at.VARIANCE, b) + d_resident) * reciprocal
        add(d.constants, at.STAYING, b, d_staying * load(now, at.BIOMASS, b))
        add(d.now, at.BIOMASS, b, d_staying * load(model.constants, at.STAYING, b))
        add(d.now, at.VARIANCE, b, d_variance * resident * resident)
        for slot in range(paths.start[b], paths.start[b + 1]):
            share, biomass = load(paths.strength, slot, 0), pick(now, at.BIOMASS, paths.source, slot)
            part, variance = share * biomass * reciprocal, pick(now, at.VARIANCE, paths.source, slot)
            d_arriving = (d_log_total + 2.0 * d_variance * part * variance) * reciprocal
            add(d.neighbours, slot, 0, d_arriving * biomass)
            add_at(d.now, at.BIOMASS, paths.source, slot, d_arriving * share)
            add_at(d.now, at.VARIANCE, paths.source, slot, d_variance * part * part)


@inner
def compete(model: Packed, now: Floats, competitors: Floats, row: Count) -> None:
    """Lotka-Volterra competition: c sum_j alpha_ij N_j / R_j, up to `max_competition`."""
    for b in range(len(model.cell)):
        effect = gather_block(model.competitors, competitors, row, b)
        store(now, at.COMPETITION, b, where_below(effect, model.max_competition, effect, model.max_competition))


@inner
def _compete_adjoint(model: Packed, now: Floats, t: int, d: Adjoints) -> None:
    for b in range(len(model.cell)):
        store(d.now, at.BIOMASS, b, 0.0)
        store(d.now, at.VARIANCE, b, 0.0)
    for b in range(len(model.cell)):
        d_effect = where_below(load(now, at.COMPETITION, b), model.max_competition, -load(d.forcing, t, b), 0.0)
        gather_block_adjoint(model.competitors, now, at.BIOMASS, b, d_effect, d.competitors, d.now)


@inner
def _grow(model: Packed, now: Floats, forcing: Floats, t: int) -> None:
    """Exact theta-logistic growth towards the drifting capacity. The drift itself decays, as an AR(1) process."""
    constants = model.constants
    for b in range(len(model.cell)):
        persistence, drift = load(constants, at.PERSISTENCE, b), load(now, at.DRIFT, b)
        net = pick(forcing, t, model.cell, b) - load(now, at.COMPETITION, b)
        capacity = load(constants, at.CAPACITY, b) + drift
        store(now, at.NET_FORCING, b, net)
        store(now, at.PREDICTED + at.MEAN, b, gompertz(load(now, at.DISPERSED_MEAN, b), capacity, net, persistence))
        store(now, at.PREDICTED + at.DRIFT, b, model.drift_persistence * drift)
        store(now, at.SLOPE, b, persistence)
    for cell in range(now.shape[1] if model.theta != 0.0 else 0):  # only the Gompertz case has a form in lanes
        now[at.PREDICTED + at.MEAN, cell], now[at.SLOPE, cell] = theta_logistic(
            now[at.DISPERSED_MEAN, cell],
            constants[at.CAPACITY, cell] + now[at.DRIFT, cell],
            now[at.NET_FORCING, cell],
            constants[at.STEP_GROWTH, cell],
            model.theta,
        )


@inner
def _grow_adjoint(model: Packed, now: Floats, t: int, d: Adjoints) -> None:
    constants = model.constants
    for b in range(len(model.cell) if model.theta == 0.0 else 0):
        excess = load(now, at.DISPERSED_MEAN, b) - load(constants, at.CAPACITY, b) - load(now, at.DRIFT, b)
        net, slope = load(now, at.NET_FORCING, b), load(now, at.SLOPE, b)
        d_mean, d_capacity, d_growth = gompertz_adjoint(
            excess, net, slope, load(d.now, at.MEAN, b), load(d.now, at.SLOPE, b)
        )
        store(d.now, at.DISPERSED_MEAN, b, d_mean)
        store(d.forcing, t, b, d_capacity)
        store(d.now, at.DRIFT, b, model.drift_persistence * load(d.now, at.DRIFT, b) + d_capacity)
        add(d.constants, at.CAPACITY, b, d_capacity)
        add(d.constants, at.STEP_GROWTH, b, d_growth)
    for cell in range(now.shape[1] if model.theta != 0.0 else 0):
        d.now[at.DISPERSED_MEAN, cell], d_k, d.forcing[t, cell], d_r = theta_logistic_adjoint(
            now[at.NET_FORCING, cell],
            constants[at.STEP_GROWTH, cell],
            now[at.SLOPE, cell],
            model.theta,
            d.now[at.MEAN, cell],
            d.now[at.SLOPE, cell],
        )
        d.now[at.DRIFT, cell] = model.drift_persistence * d.now[at.DRIFT, cell] + d_k
        d.constants[at.CAPACITY, cell] += d_k
        d.constants[at.STEP_GROWTH, cell] += d_r


@inner
def capacity_offset(system: System, level: Floats, cell: int) -> float:
    """The step solved for the capacity: ln(K / level) at which `level` is a fixed point of unforced Gompertz growth."""
    cells, parameters = system.cells, system.parameters
    net_immigration = math.log(gather(cells.paths.pattern, system.share, level, cell) / level[cell])
    competition = gather(cells.competitors, parameters.interaction, level, cell)
    return competition - net_immigration / math.expm1(parameters.growth[cell] * system.step)


@inner
def capacity_offset_adjoint(system: System, level: Floats, cell: int, d_offset: float, d_inputs: tuple) -> float:
    """Add to the gradients of the interaction, the shares and the level, and return that of ln r."""
    cells, parameters, share = system.cells, system.parameters, system.share
    d_interaction, d_share, d_level = d_inputs
    growth, dispersed = parameters.growth[cell] * system.step, gather(cells.paths.pattern, share, level, cell)
    d_immigration = -d_offset / math.expm1(growth)
    d_level[cell] -= d_immigration / level[cell]
    gather_adjoint(cells.paths.pattern, share, level, cell, d_immigration / dispersed, d_share, d_level)
    gather_adjoint(cells.competitors, parameters.interaction, level, cell, d_offset, d_interaction, d_level)
    return d_immigration * math.log(dispersed / level[cell]) * growth / math.expm1(-growth)
