"""An extended Kalman filter on ln N and the drift in ln K, over the model's own step.

Each cell keeps a 2 x 2 covariance, so the cost is linear in stations and in steps. Cells meet in three ways:
competitors and immigrants enter through their expected biomass, immigrants bring their uncertainty with them, and a
group's stations share one shock per step, which is estimated from all of them together. The covariance that these
leave between cells is dropped after each step. The gradient comes from running the adjoints of the stages backwards.
"""

from typing import NamedTuple

import numpy as np

from riverfit.fitting.mdm.likelihood.update import OBSERVED, ROWS, Course, UpdateAdjoints, update, update_adjoint
from riverfit.fitting.statespace.families.base import Samples
from riverfit.models.compiled import Count, Floats, helper, inner, kernel
from riverfit.models.core.coupling import add_by_entry
from riverfit.models.lanes import add, load, store
from riverfit.models.mdm import layout as at
from riverfit.models.mdm.community import System
from riverfit.models.mdm.layout import Adjoints, Packed, pack
from riverfit.models.mdm.step import advance, advance_adjoint, expect_biomass, expect_biomass_adjoint


class Trace(NamedTuple):
    """The filter's course, by step and cell. A state's last axis runs from `MEAN` to `DRIFT_VARIANCE`."""

    filtered: Floats
    """Row t holds what is known before step t, so there is one more row than steps."""
    predicted: Floats
    """Before the step's observations, without its shared shock."""
    biomass: Floats
    """Expected before the step."""


class Gradient(NamedTuple):
    """With respect to the parts of a `System`. Arrays over the cells keep their padding."""

    constants: Floats
    """By the rows of `Packed.constants`."""
    interaction: Floats
    share: Floats
    forcing: Floats
    immediate: Floats
    start_mean: Floats


def run_filter(system: System, samples: Samples) -> tuple[float, Trace]:
    """The log likelihood of the samples, which may end before the forcing does."""
    density, course = filter_course(system, samples)
    rows = course.steps[..., : samples.value.shape[1]].swapaxes(1, 2)
    predicted, biomass = rows[:-1, :, at.PREDICTED : 2 * at.PREDICTED], rows[:-1, :, at.BIOMASS]
    return density, Trace(rows[..., : at.PREDICTED], predicted, biomass.copy())


def look_ahead(system: System, filtered: Floats, lead: int, first: int) -> Floats:
    """As `Trace.predicted` from step `first` on, but each from observations at least `lead` steps older."""
    return _look_ahead(system, np.ascontiguousarray(filtered), lead, first)


@kernel
def filter_course(system: System, samples: Samples) -> tuple[float, Course]:
    """The log likelihood, by the prediction error decomposition, and the tables that `filter_gradient` needs."""
    model, course, scratch = _tables(system, len(samples.value))
    for cell in range(samples.value.shape[1]):
        start, drift_variance = course.steps[0], system.noise.drift[cell] ** 2
        start[at.MEAN, cell] = system.start_mean[cell]
        start[at.VARIANCE, cell] = system.start_variance[cell] + drift_variance
        start[at.COVARIANCE, cell] = start[at.DRIFT_VARIANCE, cell] = drift_variance
    return _forward(system, model, samples, np.int64(0), len(samples.value), course, scratch), course


@kernel
def _look_ahead(system: System, filtered: Floats, lead: int, first: int) -> Floats:
    steps, cells = len(filtered) - 1, filtered.shape[1]
    model, course, scratch = _tables(system, steps)
    gaps = np.full((steps, cells), np.nan)
    unseen = Samples(gaps, gaps, np.zeros((steps, cells), np.bool_), np.int64(0))
    predicted = np.empty((steps - first, cells, at.PREDICTED))
    for target in range(first, steps):
        origin = max(target - lead + 1, 0)
        for row in range(at.PREDICTED):
            for cell in range(course.steps.shape[2]):
                course.steps[origin, row, cell] = filtered[origin, cell, row] if cell < cells else 0.0
        _forward(system, model, unseen, origin, target + 1, course, scratch)
        for row in range(at.PREDICTED):
            for cell in range(cells):
                predicted[target - first, cell, row] = course.steps[target, at.PREDICTED + row, cell]
    return predicted


@helper
def filter_gradient(system: System, samples: Samples, course: Course) -> Gradient:
    """Of the log likelihood that `filter_course` gave with this `course`."""
    model, columns, groups = _packed(system), course.steps.shape[2], course.shocks.shape[1:]
    d_now, d_constants = np.zeros((ROWS, columns)), np.zeros((at.CONSTANTS, columns))
    d_forcing, d_immediate = np.empty((len(samples.value), columns)), np.empty((len(samples.value), columns))
    d_neighbours, d_competitors = np.zeros(model.neighbours.strength.shape), np.zeros(model.competitors.strength.shape)
    d_step = Adjoints(d_now, d_constants, d_neighbours, d_competitors, d_forcing)
    d_update = UpdateAdjoints(
        d_now, d_constants, np.zeros(groups), d_immediate, np.empty((2, columns)), np.empty(groups)
    )
    _backward(system, model, samples, course, d_step, d_update)
    d_interaction, d_share, d = np.zeros(len(system.parameters.interaction)), np.zeros(len(system.share)), d_constants
    add_by_entry(model.competitors, d_competitors, d_interaction)
    add_by_entry(model.neighbours, d_neighbours, d_share)
    for cell in range(samples.value.shape[1]):
        d_share[system.cells.paths.pattern.start[cell]] = d[at.STAYING, cell]
        d_variance = d_now[at.VARIANCE, cell] + d_now[at.COVARIANCE, cell] + d_now[at.DRIFT_VARIANCE, cell]
        d[at.DRIFT_SD, cell] += 2.0 * system.noise.drift[cell] * d_variance
    return Gradient(d, d_interaction, d_share, d_forcing, d_immediate, d_now[at.MEAN])


@helper
def _packed(system: System) -> Packed:
    model, noise = pack(system.cells, system.parameters, system.share, system.step), system.noise
    constants = model.constants
    for cell in range(len(noise.local)):
        constants[at.LOCAL_SD, cell], constants[at.SHARED_SD, cell] = noise.local[cell], noise.shared[cell]
        constants[at.DRIFT_SD, cell], constants[at.ERROR_SD, cell] = noise.drift[cell], noise.observation[cell]
        constants[at.LASTING, cell] = noise.drift_loading[cell]
    return model


@helper
def _tables(system: System, steps: int) -> tuple[Packed, Course, Floats]:
    """The last is scratch: the `OBSERVED` row, and each cell's part in its group's information."""
    model = _packed(system)
    shocks = np.empty((steps, 4, len(model.group_start) - 1))
    course = Course(np.empty((steps + 1, ROWS, model.cell.size)), shocks, np.empty((2, 4)))
    scratch = np.zeros((4, model.cell.size))
    for cell in range(model.cell.size):
        scratch[OBSERVED, cell] = np.nan
        for row in range(at.PREDICTED):
            course.steps[0, row, cell] = 0.0
    return model, course, scratch


@inner
def _forward(
    system: System,
    model: Packed,
    samples: Samples,
    first: Count,
    stop: int,
    course: Course,
    scratch: Floats,
) -> float:
    """Take these steps, and return the log density of their observations."""
    density = 0.0
    for t in range(first, stop):
        for cell in range(samples.value.shape[1]):
            value = samples.value[t, cell] - system.immediate[t, cell]
            scratch[OBSERVED, cell] = value if samples.gaussian[t, cell] else np.nan
        predict(model, course.steps[t], system.forcing, t)
        density += update(system, model, samples, t, course, scratch)
    return density


@inner
def _backward(
    system: System,
    model: Packed,
    samples: Samples,
    course: Course,
    d_step: Adjoints,
    d: UpdateAdjoints,
) -> None:
    for t in range(len(samples.value) - 1, -1, -1):
        update_adjoint(system, model, samples, t, course, d)
        predict_adjoint(model, course.steps[t], t, d_step)


@inner
def predict(model: Packed, now: Floats, forcing: Floats, t: int) -> None:
    """The model's own step gives the means. The shock that a group's stations share is left to the update.

    The 2 x 2 covariance of ln N and the drift goes to F P F' + Q, where Q is the process noise, and
    F = [[slope, 1 - slope], [0, persistence]] is the Jacobian of growth.
    """
    expect_biomass(model, now)
    advance(model, now, forcing, t, now, now, np.int64(at.BIOMASS))
    rho = model.drift_persistence
    for b in range(len(model.cell)):
        slope, drift_variance = load(now, at.SLOPE, b), load(now, at.DRIFT_VARIANCE, b)
        covariance = load(now, at.RESIDENT, b) * load(now, at.COVARIANCE, b)
        local, drift = load(model.constants, at.LOCAL_SD, b), load(model.constants, at.DRIFT_SD, b)
        with_log = slope * load(now, at.DISPERSED_VARIANCE, b) + (1.0 - slope) * covariance
        with_drift = slope * covariance + (1.0 - slope) * drift_variance
        store(now, at.PREDICTED + at.VARIANCE, b, slope * with_log + (1.0 - slope) * with_drift + local * local)
        store(now, at.PREDICTED + at.COVARIANCE, b, rho * with_drift)
        store(now, at.PREDICTED + at.DRIFT_VARIANCE, b, rho**2 * drift_variance + (1.0 - rho**2) * drift * drift)


@inner
def predict_adjoint(model: Packed, now: Floats, t: int, d: Adjoints) -> None:
    rho = model.drift_persistence
    for b in range(len(model.cell)):
        slope, resident = load(now, at.SLOPE, b), load(now, at.RESIDENT, b)
        variance, drift_variance = load(now, at.DISPERSED_VARIANCE, b), load(now, at.DRIFT_VARIANCE, b)
        covariance = resident * load(now, at.COVARIANCE, b)
        d_variance, d_with_drift = load(d.now, at.VARIANCE, b), rho * load(d.now, at.COVARIANCE, b)
        d_drift_variance, rest = load(d.now, at.DRIFT_VARIANCE, b), 1.0 - slope

        by_slope = slope * (variance - covariance) + rest * (covariance - drift_variance)
        d_covariance = slope * (2.0 * d_variance * rest + d_with_drift)
        store(d.now, at.SLOPE, b, 2.0 * d_variance * by_slope + d_with_drift * (covariance - drift_variance))
        store(d.now, at.DISPERSED_VARIANCE, b, d_variance * slope * slope)
        store(d.now, at.RESIDENT, b, d_covariance * load(now, at.COVARIANCE, b))
        store(d.now, at.COVARIANCE, b, d_covariance * resident)
        store(d.now, at.DRIFT_VARIANCE, b, rho**2 * d_drift_variance + rest * (d_variance * rest + d_with_drift))
        add(d.constants, at.LOCAL_SD, b, 2.0 * load(model.constants, at.LOCAL_SD, b) * d_variance)
        drift = load(model.constants, at.DRIFT_SD, b)
        add(d.constants, at.DRIFT_SD, b, 2.0 * (1.0 - rho**2) * drift * d_drift_variance)
    advance_adjoint(model, now, t, d)
    expect_biomass_adjoint(model, now, d)
