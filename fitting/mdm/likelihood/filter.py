"""An extended Kalman filter on ln N and the drift in ln K, over the model's own step.

Each cell keeps a 2 x 2 covariance, so the cost is linear in stations and in steps. Cells meet in three ways: rivals
and immigrants enter through their expected biomass, immigrants bring their uncertainty with them, and a group's
stations share one shock per step, which is estimated from all of them together. The covariance that these leave
between cells is dropped after each step.
"""

import math
from typing import NamedTuple

import numpy as np

from riverfit.fitting.mdm.likelihood import layout as at
from riverfit.fitting.mdm.likelihood.censoring import below_limit
from riverfit.fitting.mdm.likelihood.layout import Course, Packed, System, packed, sum_by_group
from riverfit.models.arrays import Count, Flags, Floats
from riverfit.models.compiled import helper, inner, kernel
from riverfit.models.core.bundles import gather_block
from riverfit.models.core.growth import grow, relax
from riverfit.models.lanes import WIDTH, every, exp, load, log, pick, store, total, where_below

_ALL_BUT_EXTINCT = 1e-200
# Rows of the scratch table. Those of `PULL` and `WEIGHT` hold each cell's part in its group's sums.
_FORCING, _SEEN, _SCRATCH_ROWS = 0, 1, 4


class Trace(NamedTuple):
    """The filter's course, by step and cell. A belief's last axis runs from `MEAN` to `DRIFT_VARIANCE`."""

    filtered: Floats
    """Row t holds what is known before step t, so there is one more row than steps."""
    predicted: Floats
    """Before the step's observations, without its shared shock."""
    biomass: Floats
    """Expected before the step."""


def run_filter(system: System, observed: Floats, censored: Flags) -> tuple[float, Trace]:
    """The log likelihood of `observed`, which is (steps, cells) on the log scale with NaN for gaps.

    Where `censored`, the sample lay somewhere below the value.
    """
    density, course = filter_course(system, observed, censored)
    rows = course.steps[..., : observed.shape[1]].swapaxes(1, 2)
    predicted, biomass = rows[:-1, :, at.PREDICTED : 2 * at.PREDICTED], rows[:-1, :, at.BIOMASS]
    return density, Trace(rows[..., : at.PREDICTED], predicted, biomass.copy())


def look_ahead(system: System, filtered: Floats, lead: int, first: int) -> Floats:
    """As `Trace.predicted` from step `first` on, but each from observations at least `lead` steps older."""
    return _look_ahead(system, np.ascontiguousarray(filtered), lead, first)


@kernel
def filter_course(system: System, observed: Floats, censored: Flags) -> tuple[float, Course]:
    model, (course, scratch) = packed(system), _tables(system, len(observed))
    for cell in range(observed.shape[1]):
        start, drift_variance = course.steps[0], system.noise.drift[cell] ** 2
        start[at.MEAN, cell] = system.start_mean[cell]
        start[at.VARIANCE, cell] = system.start_variance[cell] + drift_variance
        start[at.COVARIANCE, cell] = start[at.DRIFT_VARIANCE, cell] = drift_variance
    return _advance(system, model, observed, censored, np.int64(0), len(observed), course, scratch), course


@kernel
def _look_ahead(system: System, filtered: Floats, lead: int, first: int) -> Floats:
    steps, cells = len(filtered) - 1, filtered.shape[1]
    model, (course, scratch) = packed(system), _tables(system, steps)
    unseen, exact = np.full((steps, cells), np.nan), np.zeros((steps, cells), np.bool_)
    predicted = np.empty((steps - first, cells, at.PREDICTED))
    for target in range(first, steps):
        origin = max(target - lead + 1, 0)
        for row in range(at.PREDICTED):
            for cell in range(course.steps.shape[2]):
                course.steps[origin, row, cell] = filtered[origin, cell, row] if cell < cells else 0.0
        _advance(system, model, unseen, exact, origin, target + 1, course, scratch)
        for row in range(at.PREDICTED):
            for cell in range(cells):
                predicted[target - first, cell, row] = course.steps[target, at.PREDICTED + row, cell]
    return predicted


@helper
def _tables(system: System, steps: int) -> tuple[Course, Floats]:
    columns = (len(system.start_mean) + WIDTH - 1) // WIDTH * WIDTH
    course = Course(np.empty((steps + 1, at.ROWS, columns)), np.empty((steps, 4, system.cells.group[-1] + 1)))
    scratch = np.zeros((_SCRATCH_ROWS, columns))
    for cell in range(columns):
        scratch[_SEEN, cell] = np.nan
        for row in range(at.PREDICTED):
            course.steps[0, row, cell] = 0.0
    return course, scratch


@inner
def _advance(
    system: System,
    model: Packed,
    observed: Floats,
    censored: Flags,
    first: Count,
    stop: int,
    course: Course,
    scratch: Floats,
) -> float:
    """Take these steps, and return the log density of their observations."""
    density = 0.0
    for t in range(first, stop):
        now, shock = course.steps[t], course.shocks[t]
        for cell in range(observed.shape[1]):
            scratch[_FORCING, cell] = system.forcing[t, cell]
            scratch[_SEEN, cell] = np.nan if censored[t, cell] else observed[t, cell] - system.immediate[t, cell]
        _disperse(model, now)
        _grow(model, now, scratch)
        _carry_doubt(model, now)
        density += _weigh(model, now, shock, scratch)
        density += _weigh_censored(system, observed, censored, t, now, shock)
        for group in range(shock.shape[1]):
            shock[at.SHOCK_VARIANCE, group] = 1.0 / shock[at.WEIGHT, group]
            shock[at.SHOCK, group] = shock[at.PULL, group] * shock[at.SHOCK_VARIANCE, group]
        _update(model, now, shock, course.steps[t + 1])
    return density


@inner
def _disperse(model: Packed, now: Floats) -> None:
    """Move the expected biomass, and describe the sum of log-normals that results as log-normal again."""
    paths = model.neighbours
    for b in range(len(model.group)):
        store(now, at.BIOMASS, b, exp(load(now, at.MEAN, b) + 0.5 * load(now, at.VARIANCE, b)))
    for b in range(len(model.group)):
        staying = load(model.constants, at.STAYING, b) * load(now, at.BIOMASS, b)
        moved = staying + gather_block(paths, now, at.BIOMASS, b)
        moved = where_below(moved, _ALL_BUT_EXTINCT, _ALL_BUT_EXTINCT, moved)
        sparsity = 1.0 / moved
        resident = staying * sparsity
        variance = resident * resident * load(now, at.VARIANCE, b)
        for slot in range(paths.start[b], paths.start[b + 1]):
            part = load(paths.strength, slot, 0) * pick(now, at.BIOMASS, paths.source, slot) * sparsity
            variance += part * part * pick(now, at.VARIANCE, paths.source, slot)
        store(now, at.SPARSITY, b, sparsity)
        store(now, at.RESIDENT, b, resident)
        store(now, at.MOVED_VARIANCE, b, variance)
        store(now, at.MOVED_MEAN, b, log(moved) - 0.5 * variance)


@inner
def _grow(model: Packed, now: Floats, scratch: Floats) -> None:
    constants = model.constants
    for b in range(len(model.group)):
        rivals = gather_block(model.rivals, now, at.BIOMASS, b)
        memory = load(constants, at.MEMORY, b)
        push = load(scratch, _FORCING, b) - where_below(rivals, model.most_rivalry, rivals, model.most_rivalry)
        capacity = load(constants, at.CAPACITY, b) + load(now, at.DRIFT, b)
        store(now, at.RIVALS, b, rivals)
        store(now, at.PUSH, b, push)
        store(now, at.PREDICTED + at.MEAN, b, relax(load(now, at.MOVED_MEAN, b), capacity, push, memory))
        store(now, at.SLOPE, b, memory)
    for cell in range(now.shape[1] if model.theta != 0.0 else 0):  # the general case has no form in lanes
        now[at.PREDICTED + at.MEAN, cell], now[at.SLOPE, cell] = grow(
            now[at.MOVED_MEAN, cell],
            constants[at.CAPACITY, cell] + now[at.DRIFT, cell],
            now[at.PUSH, cell],
            constants[at.PACE, cell],
            constants[at.MEMORY, cell],
            model.theta,
        )


@inner
def _carry_doubt(model: Packed, now: Floats) -> None:
    fading = model.fading
    for b in range(len(model.group)):
        slope, drift_variance = load(now, at.SLOPE, b), load(now, at.DRIFT_VARIANCE, b)
        covariance = load(now, at.RESIDENT, b) * load(now, at.COVARIANCE, b)
        local, drift = load(model.constants, at.LOCAL_SD, b), load(model.constants, at.DRIFT_SD, b)
        with_log = slope * load(now, at.MOVED_VARIANCE, b) + (1.0 - slope) * covariance
        with_drift = slope * covariance + (1.0 - slope) * drift_variance
        store(now, at.PREDICTED + at.DRIFT, b, fading * load(now, at.DRIFT, b))
        store(now, at.PREDICTED + at.VARIANCE, b, slope * with_log + (1.0 - slope) * with_drift + local * local)
        store(now, at.PREDICTED + at.COVARIANCE, b, fading * with_drift)
        store(now, at.PREDICTED + at.DRIFT_VARIANCE, b, fading**2 * drift_variance + (1.0 - fading**2) * drift * drift)


@inner
def _weigh(model: Packed, now: Floats, shock: Floats, scratch: Floats) -> float:
    """Sum what the step's exact observations say of each group's shared shock, and return their log density."""
    misfit = every(0.0)
    for b in range(len(model.group)):
        seen, error = load(scratch, _SEEN, b), load(model.constants, at.ERROR_SD, b)
        variance = load(now, at.PREDICTED + at.VARIANCE, b) + error * error
        gap = where_below(seen, np.inf, seen - load(now, at.PREDICTED + at.MEAN, b), 0.0)
        precision = where_below(seen, np.inf, 1.0 / variance, 0.0)
        shared = load(model.constants, at.SHARED_SD, b)
        misfit += gap * gap * precision + where_below(seen, np.inf, log(2.0 * math.pi * variance), 0.0)
        store(now, at.EXACT, b, where_below(seen, np.inf, 1.0, 0.0))
        store(now, at.GAP, b, gap)
        store(now, at.PRECISION, b, precision)
        store(scratch, at.PULL, b, shared * gap * precision)
        store(scratch, at.WEIGHT, b, shared * shared * precision)
    sum_by_group(model, scratch, shock, at.PULL, at.WEIGHT)
    density, product = -total(misfit), 1.0
    for group in range(shock.shape[1]):
        shock[at.WEIGHT, group] += 1.0
        density += shock[at.PULL, group] ** 2 / shock[at.WEIGHT, group]
        product *= shock[at.WEIGHT, group]
        if product > 1e100:  # one logarithm serves many groups
            density, product = density - math.log(product), 1.0
    return 0.5 * (density - math.log(product))


@inner
def room_below(system: System, observed: Floats, t: int, cell: int, now: Floats) -> tuple[float, float]:
    """A limit less the prediction, and the variance of that apart from the shared shock."""
    expected = now[at.PREDICTED + at.MEAN, cell] + system.immediate[t, cell]
    return observed[t, cell] - expected, now[at.PREDICTED + at.VARIANCE, cell] + system.noise.observation[cell] ** 2


@inner
def _weigh_censored(system: System, observed: Floats, censored: Flags, t: int, now: Floats, shock: Floats) -> float:
    """Add the censored ones, each given all before it, so that zeros at many stations at once count as one event."""
    density = 0.0
    for cell in range(observed.shape[1]):
        if censored[t, cell] and not math.isnan(observed[t, cell]):
            shared, group = system.noise.shared[cell], system.cells.group[cell]
            room, variance = room_below(system, observed, t, cell, now)
            scaled = shared / shock[at.WEIGHT, group]
            own, gap, precision, now[at.HAZARD, cell], now[at.DEPTH, cell] = below_limit(
                room, variance, scaled * shock[at.PULL, group], scaled * shared
            )
            now[at.GAP, cell], now[at.PRECISION, cell] = gap, precision
            shock[at.PULL, group] += shared * gap * precision
            shock[at.WEIGHT, group] += shared**2 * precision
            density += own
    return density


@inner
def _update(model: Packed, now: Floats, shock: Floats, after: Floats) -> None:
    for b in range(len(model.group)):
        variance = load(now, at.PREDICTED + at.VARIANCE, b)
        covariance = load(now, at.PREDICTED + at.COVARIANCE, b)
        gap, precision = load(now, at.GAP, b), load(now, at.PRECISION, b)
        gain, drift_gain, shared = variance * precision, covariance * precision, load(model.constants, at.SHARED_SD, b)
        common = shared * pick(shock, at.SHOCK, model.group, b)
        doubt = shared * shared * pick(shock, at.SHOCK_VARIANCE, model.group, b)
        net = load(model.constants, at.LASTING, b) - drift_gain
        drift_variance = load(now, at.PREDICTED + at.DRIFT_VARIANCE, b)
        store(after, at.MEAN, b, load(now, at.PREDICTED + at.MEAN, b) + common + gain * (gap - common))
        store(after, at.DRIFT, b, load(now, at.PREDICTED + at.DRIFT, b) + net * common + drift_gain * gap)
        store(after, at.VARIANCE, b, (1.0 - gain) * (variance + (1.0 - gain) * doubt))
        store(after, at.COVARIANCE, b, (1.0 - gain) * (covariance + net * doubt))
        store(after, at.DRIFT_VARIANCE, b, drift_variance - drift_gain * covariance + net * net * doubt)
