"""The gradient of the filter's log likelihood, by running its steps backwards.

Each function here mirrors the one of the same name in `filter`. `d_x` is the gradient with respect to x.
"""

import math
from typing import NamedTuple

import numpy as np

from riverfit.fitting.mdm.likelihood import layout as at
from riverfit.fitting.mdm.likelihood.censoring import below_limit_adjoint
from riverfit.fitting.mdm.likelihood.filter import room_below
from riverfit.fitting.mdm.likelihood.layout import Course, Packed, System, packed, sum_by_group
from riverfit.models.arrays import Flags, Floats
from riverfit.models.compiled import helper, inner
from riverfit.models.core.bundles import add_by_entry, gather_block_adjoint
from riverfit.models.core.growth import grow_adjoint, relax_adjoint
from riverfit.models.lanes import add, add_at, load, pick, store, where_below
from riverfit.models.mdm.community import Noise


class Gradient(NamedTuple):
    """With respect to the like-named parts of a `System`. Arrays over the cells keep their padding."""

    growth: Floats
    log_capacity: Floats
    rivalry: Floats
    share: Floats
    noise: Noise
    forcing: Floats
    immediate: Floats
    start_mean: Floats


class _Seeds(NamedTuple):
    """With respect to the like-named tables of the filter."""

    now: Floats
    """One belief serves for both before and after the step."""
    shock: Floats
    constants: Floats
    neighbours: Floats
    rivals: Floats
    forcing: Floats
    immediate: Floats
    by_cell: Floats
    """Each cell's part in `shock`."""
    sums: Floats
    """No gradient: the sums behind the shock, from which the censored observations are taken out again."""


@helper
def filter_gradient(system: System, observed: Floats, censored: Flags, course: Course) -> Gradient:
    model, columns, groups = packed(system), course.steps.shape[2], course.shocks.shape[1:]
    d = _Seeds(
        np.zeros((at.ROWS, columns)),
        np.zeros(groups),
        np.zeros((at.CONSTANTS, columns)),
        np.zeros(model.neighbours.strength.shape),
        np.zeros(model.rivals.strength.shape),
        np.empty((len(observed), columns)),
        np.empty((len(observed), columns)),
        np.empty((2, columns)),
        np.empty(groups),
    )
    _retrace(system, model, observed, censored, course, d)
    d_rivalry, d_share, own = np.zeros(len(system.parameters.rivalry)), np.zeros(len(system.share)), d.constants
    add_by_entry(model.rivals, d.rivals, d_rivalry)
    add_by_entry(model.neighbours, d.neighbours, d_share)
    for cell in range(observed.shape[1]):
        d_share[system.cells.paths.pattern.start[cell]] = own[at.STAYING, cell]
        d_variance = d.now[at.VARIANCE, cell] + d.now[at.COVARIANCE, cell] + d.now[at.DRIFT_VARIANCE, cell]
        own[at.DRIFT_SD, cell] += 2.0 * system.noise.drift[cell] * d_variance
        own[at.PACE, cell] *= system.step
    d_noise = Noise(own[at.LOCAL_SD], own[at.SHARED_SD], own[at.DRIFT_SD], own[at.ERROR_SD], own[at.LASTING])
    return Gradient(own[at.PACE], own[at.CAPACITY], d_rivalry, d_share, d_noise, d.forcing, d.immediate, d.now[at.MEAN])


@inner
def _retrace(system: System, model: Packed, observed: Floats, censored: Flags, course: Course, d: _Seeds) -> None:
    for t in range(len(observed) - 1, -1, -1):
        now, shock = course.steps[t], course.shocks[t]
        _update(model, now, shock, t, d)
        for group in range(shock.shape[1]):
            mean, variance = shock[at.SHOCK, group], shock[at.SHOCK_VARIANCE, group]
            d_mean, d_variance = d.shock[at.SHOCK, group], d.shock[at.SHOCK_VARIANCE, group]
            d.sums[at.PULL, group], d.sums[at.WEIGHT, group] = shock[at.PULL, group], shock[at.WEIGHT, group]
            d.shock[at.PULL, group] = d_mean * variance
            d.shock[at.WEIGHT, group] = -variance * (d_mean * mean + d_variance * variance)
        _weigh_censored(system, observed, censored, t, now, d)
        _weigh(model, now, t, d)
        _carry_doubt(model, now, d)
        _grow(model, now, t, d)
        _disperse(model, now, d)


@inner
def _update(model: Packed, now: Floats, shock: Floats, t: int, d: _Seeds) -> None:
    for b in range(len(model.group)):
        variance = load(now, at.PREDICTED + at.VARIANCE, b)
        covariance = load(now, at.PREDICTED + at.COVARIANCE, b)
        gap, precision = load(now, at.GAP, b), load(now, at.PRECISION, b)
        mean = pick(shock, at.SHOCK, model.group, b)
        spread = pick(shock, at.SHOCK_VARIANCE, model.group, b)
        shared, drift_gain = load(model.constants, at.SHARED_SD, b), covariance * precision
        kept, net = 1.0 - variance * precision, load(model.constants, at.LASTING, b) - drift_gain
        common, doubt = shared * mean, shared * shared * spread
        d_mean, d_drift, d_variance = load(d.now, at.MEAN, b), load(d.now, at.DRIFT, b), load(d.now, at.VARIANCE, b)
        d_covariance = load(d.now, at.COVARIANCE, b)
        d_drift_variance = load(d.now, at.DRIFT_VARIANCE, b)

        d_gain = d_mean * (gap - common) - d_variance * (variance + 2.0 * kept * doubt)
        d_gain -= d_covariance * (covariance + net * doubt)
        d_net = d_drift * common + doubt * (d_covariance * kept + 2.0 * d_drift_variance * net)
        d_drift_gain = d_drift * gap - d_drift_variance * covariance - d_net
        d_common = d_mean * kept + d_drift * net
        d_doubt = d_variance * kept * kept + net * (d_covariance * kept + d_drift_variance * net)

        store(d.now, at.GAP, b, d_mean * (1.0 - kept) + d_drift * drift_gain)
        store(d.now, at.PRECISION, b, d_gain * variance + d_drift_gain * covariance)
        store(d.now, at.VARIANCE, b, d_variance * kept + d_gain * precision)
        store(d.now, at.COVARIANCE, b, d_covariance * kept - d_drift_variance * drift_gain + d_drift_gain * precision)
        store(d.by_cell, at.SHOCK, b, d_common * shared)
        store(d.by_cell, at.SHOCK_VARIANCE, b, d_doubt * shared * shared)
        store(d.immediate, t, b, 0.0)
        add(d.constants, at.SHARED_SD, b, d_common * mean + 2.0 * d_doubt * shared * spread)
        add(d.constants, at.LASTING, b, d_net)
    sum_by_group(model, d.by_cell, d.shock, at.SHOCK, at.SHOCK_VARIANCE)


@inner
def _weigh_censored(system: System, observed: Floats, censored: Flags, t: int, now: Floats, d: _Seeds) -> None:
    for cell in range(observed.shape[1] - 1, -1, -1):
        if censored[t, cell] and not math.isnan(observed[t, cell]):
            shared, group = system.noise.shared[cell], system.cells.group[cell]
            gap, precision = now[at.GAP, cell], now[at.PRECISION, cell]
            d_pull, d_weight = d.shock[at.PULL, group], d.shock[at.WEIGHT, group]
            d_gap = d.now[at.GAP, cell] + d_pull * shared * precision
            d_precision = d.now[at.PRECISION, cell] + shared * (d_pull * gap + d_weight * shared)
            d.sums[at.PULL, group] -= shared * gap * precision
            d.sums[at.WEIGHT, group] -= shared**2 * precision
            pull, inverse = d.sums[at.PULL, group], 1.0 / d.sums[at.WEIGHT, group]
            common, doubt = shared * pull * inverse, shared**2 * inverse
            room, variance = room_below(system, observed, t, cell, now)
            d_room, d_variance, d_common, d_doubt = below_limit_adjoint(
                room, variance, common, doubt, now[at.HAZARD, cell], now[at.DEPTH, cell], d_gap, d_precision
            )
            d.now[at.MEAN, cell] -= d_room
            d.now[at.VARIANCE, cell] += d_variance
            d.immediate[t, cell] = -d_room
            d.constants[at.ERROR_SD, cell] += 2.0 * system.noise.observation[cell] * d_variance
            d.constants[at.SHARED_SD, cell] += precision * (d_pull * gap + 2.0 * d_weight * shared)
            d.constants[at.SHARED_SD, cell] += (d_common * pull + 2.0 * d_doubt * shared) * inverse
            d.shock[at.PULL, group] += d_common * shared * inverse
            d.shock[at.WEIGHT, group] -= (d_common * common + d_doubt * doubt) * inverse


@inner
def _weigh(model: Packed, now: Floats, t: int, d: _Seeds) -> None:
    for group in range(d.sums.shape[1]):
        inverse = 1.0 / d.sums[at.WEIGHT, group]
        mean = d.sums[at.PULL, group] * inverse
        d.shock[at.PULL, group] += mean
        d.shock[at.WEIGHT, group] -= 0.5 * (mean**2 + inverse)
    for b in range(len(model.group)):
        exact, shared = load(now, at.EXACT, b), load(model.constants, at.SHARED_SD, b)
        gap, precision = load(now, at.GAP, b), exact * load(now, at.PRECISION, b)
        d_pull = pick(d.shock, at.PULL, model.group, b)
        d_weight = pick(d.shock, at.WEIGHT, model.group, b)
        d_gap = exact * load(d.now, at.GAP, b) + precision * (d_pull * shared - gap)
        d_precision = load(d.now, at.PRECISION, b) + shared * (d_pull * gap + d_weight * shared)
        d_variance = -precision * (0.5 + precision * (d_precision - 0.5 * gap * gap))
        add(d.now, at.MEAN, b, -d_gap)
        add(d.now, at.VARIANCE, b, d_variance)
        add(d.immediate, t, b, -d_gap)
        add(d.constants, at.ERROR_SD, b, 2.0 * load(model.constants, at.ERROR_SD, b) * d_variance)
        add(d.constants, at.SHARED_SD, b, precision * (d_pull * gap + 2.0 * d_weight * shared))


@inner
def _carry_doubt(model: Packed, now: Floats, d: _Seeds) -> None:
    fading = model.fading
    for b in range(len(model.group)):
        slope, variance, resident = load(now, at.SLOPE, b), load(now, at.MOVED_VARIANCE, b), load(now, at.RESIDENT, b)
        covariance = resident * load(now, at.COVARIANCE, b)
        drift_variance = load(now, at.DRIFT_VARIANCE, b)
        d_variance, d_crossed = load(d.now, at.VARIANCE, b), fading * load(d.now, at.COVARIANCE, b)
        d_drift_variance, rest = load(d.now, at.DRIFT_VARIANCE, b), 1.0 - slope

        steepening = slope * (variance - covariance) + rest * (covariance - drift_variance)
        d_covariance = slope * (2.0 * d_variance * rest + d_crossed)
        store(d.now, at.SLOPE, b, 2.0 * d_variance * steepening + d_crossed * (covariance - drift_variance))
        store(d.now, at.MOVED_VARIANCE, b, d_variance * slope * slope)
        store(d.now, at.RESIDENT, b, d_covariance * load(now, at.COVARIANCE, b))
        store(d.now, at.DRIFT, b, fading * load(d.now, at.DRIFT, b))
        store(d.now, at.COVARIANCE, b, d_covariance * resident)
        store(d.now, at.DRIFT_VARIANCE, b, fading**2 * d_drift_variance + rest * (d_variance * rest + d_crossed))
        add(d.constants, at.LOCAL_SD, b, 2.0 * load(model.constants, at.LOCAL_SD, b) * d_variance)
        drift = load(model.constants, at.DRIFT_SD, b)
        add(d.constants, at.DRIFT_SD, b, 2.0 * (1.0 - fading**2) * drift * d_drift_variance)


@inner
def _grow(model: Packed, now: Floats, t: int, d: _Seeds) -> None:
    constants = model.constants
    for b in range(len(model.group) if model.theta == 0.0 else 0):
        excess = load(now, at.MOVED_MEAN, b) - load(constants, at.CAPACITY, b) - load(now, at.DRIFT, b)
        d_log, d_capacity, d_push, d_pace = relax_adjoint(
            excess, load(now, at.PUSH, b), load(now, at.SLOPE, b), load(d.now, at.MEAN, b), load(d.now, at.SLOPE, b)
        )
        store(d.now, at.MOVED_MEAN, b, d_log)
        store(d.forcing, t, b, d_push)
        add(d.now, at.DRIFT, b, d_capacity)
        add(d.constants, at.CAPACITY, b, d_capacity)
        add(d.constants, at.PACE, b, d_pace)
    for cell in range(now.shape[1] if model.theta != 0.0 else 0):
        d.now[at.MOVED_MEAN, cell], d_level, d.forcing[t, cell], d_speed = grow_adjoint(
            now[at.MOVED_MEAN, cell] - constants[at.CAPACITY, cell] - now[at.DRIFT, cell],
            now[at.PUSH, cell],
            constants[at.PACE, cell],
            now[at.SLOPE, cell],
            model.theta,
            d.now[at.MEAN, cell],
            d.now[at.SLOPE, cell],
        )
        d.now[at.DRIFT, cell] += d_level
        d.constants[at.CAPACITY, cell] += d_level
        d.constants[at.PACE, cell] += d_speed
    for b in range(len(model.group)):
        store(d.now, at.BIOMASS, b, 0.0)
        store(d.now, at.VARIANCE, b, 0.0)
    for b in range(len(model.group)):
        d_rivals = where_below(load(now, at.RIVALS, b), model.most_rivalry, -load(d.forcing, t, b), 0.0)
        gather_block_adjoint(model.rivals, now, at.BIOMASS, b, d_rivals, d.rivals, d.now)


@inner
def _disperse(model: Packed, now: Floats, d: _Seeds) -> None:
    paths = model.neighbours
    for b in range(len(model.group)):
        sparsity, resident = load(now, at.SPARSITY, b), load(now, at.RESIDENT, b)
        d_log, d_resident = load(d.now, at.MOVED_MEAN, b), load(d.now, at.RESIDENT, b)
        d_variance = load(d.now, at.MOVED_VARIANCE, b) - 0.5 * d_log
        d_log_moved = d_log - 2.0 * d_variance * load(now, at.MOVED_VARIANCE, b) - d_resident * resident
        d_staying = (d_log_moved + 2.0 * d_variance * resident * load(now, at.VARIANCE, b) + d_resident) * sparsity
        add(d.constants, at.STAYING, b, d_staying * load(now, at.BIOMASS, b))
        add(d.now, at.BIOMASS, b, d_staying * load(model.constants, at.STAYING, b))
        add(d.now, at.VARIANCE, b, d_variance * resident * resident)
        for slot in range(paths.start[b], paths.start[b + 1]):
            share = load(paths.strength, slot, 0)
            biomass = pick(now, at.BIOMASS, paths.source, slot)
            part = share * biomass * sparsity
            d_arriving = (d_log_moved + 2.0 * d_variance * part * pick(now, at.VARIANCE, paths.source, slot)) * sparsity
            add(d.neighbours, slot, 0, d_arriving * biomass)
            add_at(d.now, at.BIOMASS, paths.source, slot, d_arriving * share)
            add_at(d.now, at.VARIANCE, paths.source, slot, d_variance * part * part)
    for b in range(len(model.group)):
        d_mean = load(d.now, at.BIOMASS, b) * load(now, at.BIOMASS, b)
        store(d.now, at.MEAN, b, d_mean)
        add(d.now, at.VARIANCE, b, 0.5 * d_mean)
