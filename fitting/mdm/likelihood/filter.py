"""An extended Kalman filter on ln N and the drift in ln K, over the model's own step.

Each cell keeps a 2 x 2 covariance, so the cost is linear in stations and in steps. Cells meet in three ways: rivals
and immigrants enter through their expected biomass, immigrants bring their uncertainty with them, and a group's
stations share one shock per step, which is estimated from all of them together. The covariance that these leave
between cells is dropped after each step. The gradient comes from running the adjoints of the stages backwards.
"""

from typing import NamedTuple

import numpy as np

from riverfit.fitting.mdm.likelihood.layout import Course, System
from riverfit.fitting.mdm.likelihood.predict import predict, predict_adjoint
from riverfit.fitting.mdm.likelihood.update import OBSERVED, ROWS, UpdateAdjoints, update, update_adjoint
from riverfit.models.arrays import Count, Flags, Floats
from riverfit.models.compiled import helper, inner, kernel
from riverfit.models.core.bundles import add_by_entry
from riverfit.models.mdm import layout as at
from riverfit.models.mdm.community import Noise
from riverfit.models.mdm.layout import Adjoints, Packed, pack


class Trace(NamedTuple):
    """The filter's course, by step and cell. A state's last axis runs from `MEAN` to `DRIFT_VARIANCE`."""

    filtered: Floats
    """Row t holds what is known before step t, so there is one more row than steps."""
    predicted: Floats
    """Before the step's observations, without its shared shock."""
    biomass: Floats
    """Expected before the step."""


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
    """The log likelihood, by the prediction error decomposition, and the tables that `filter_gradient` needs."""
    model, course, scratch = _tables(system, len(observed))
    for cell in range(observed.shape[1]):
        start, drift_variance = course.steps[0], system.noise.drift[cell] ** 2
        start[at.MEAN, cell] = system.start_mean[cell]
        start[at.VARIANCE, cell] = system.start_variance[cell] + drift_variance
        start[at.COVARIANCE, cell] = start[at.DRIFT_VARIANCE, cell] = drift_variance
    return _forward(system, model, observed, censored, np.int64(0), len(observed), course, scratch), course


@kernel
def _look_ahead(system: System, filtered: Floats, lead: int, first: int) -> Floats:
    steps, cells = len(filtered) - 1, filtered.shape[1]
    model, course, scratch = _tables(system, steps)
    unseen, exact = np.full((steps, cells), np.nan), np.zeros((steps, cells), np.bool_)
    predicted = np.empty((steps - first, cells, at.PREDICTED))
    for target in range(first, steps):
        origin = max(target - lead + 1, 0)
        for row in range(at.PREDICTED):
            for cell in range(course.steps.shape[2]):
                course.steps[origin, row, cell] = filtered[origin, cell, row] if cell < cells else 0.0
        _forward(system, model, unseen, exact, origin, target + 1, course, scratch)
        for row in range(at.PREDICTED):
            for cell in range(cells):
                predicted[target - first, cell, row] = course.steps[target, at.PREDICTED + row, cell]
    return predicted


@helper
def filter_gradient(system: System, observed: Floats, censored: Flags, course: Course) -> Gradient:
    """Of the log likelihood that `filter_course` gave with this `course`."""
    model, columns, groups = _packed(system), course.steps.shape[2], course.shocks.shape[1:]
    d_now, d_constants = np.zeros((ROWS, columns)), np.zeros((at.CONSTANTS, columns))
    d_forcing, d_immediate = np.empty((len(observed), columns)), np.empty((len(observed), columns))
    d_neighbours, d_competitors = np.zeros(model.neighbours.strength.shape), np.zeros(model.competitors.strength.shape)
    d_step = Adjoints(d_now, d_constants, d_neighbours, d_competitors, d_forcing)
    d_update = UpdateAdjoints(
        d_now, d_constants, np.zeros(groups), d_immediate, np.empty((2, columns)), np.empty(groups)
    )
    _backward(system, model, observed, censored, course, d_step, d_update)
    d_rivalry, d_share, d = np.zeros(len(system.parameters.rivalry)), np.zeros(len(system.share)), d_constants
    add_by_entry(model.competitors, d_competitors, d_rivalry)
    add_by_entry(model.neighbours, d_neighbours, d_share)
    for cell in range(observed.shape[1]):
        d_share[system.cells.paths.pattern.start[cell]] = d[at.STAYING, cell]
        d_variance = d_now[at.VARIANCE, cell] + d_now[at.COVARIANCE, cell] + d_now[at.DRIFT_VARIANCE, cell]
        d[at.DRIFT_SD, cell] += 2.0 * system.noise.drift[cell] * d_variance
        d[at.STEP_GROWTH, cell] *= system.step
    d_noise = Noise(d[at.LOCAL_SD], d[at.SHARED_SD], d[at.DRIFT_SD], d[at.ERROR_SD], d[at.LASTING])
    return Gradient(
        d[at.STEP_GROWTH], d[at.CAPACITY], d_rivalry, d_share, d_noise, d_forcing, d_immediate, d_now[at.MEAN]
    )


@helper
def _packed(system: System) -> Packed:
    model, noise = pack(system.cells, system.parameters, system.share, system.step), system.noise
    constants = model.constants
    for cell in range(len(noise.local)):
        constants[at.LOCAL_SD, cell], constants[at.SHARED_SD, cell] = noise.local[cell], noise.shared[cell]
        constants[at.DRIFT_SD, cell], constants[at.ERROR_SD, cell] = noise.drift[cell], noise.observation[cell]
        constants[at.LASTING, cell] = noise.lasting[cell]
    return model


@helper
def _tables(system: System, steps: int) -> tuple[Packed, Course, Floats]:
    """The last is scratch: the `OBSERVED` row, and each cell's part in its group's information."""
    model = _packed(system)
    course = Course(np.empty((steps + 1, ROWS, model.cell.size)), np.empty((steps, 4, len(model.group_start) - 1)))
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
        for cell in range(observed.shape[1]):
            scratch[OBSERVED, cell] = np.nan if censored[t, cell] else observed[t, cell] - system.immediate[t, cell]
        predict(model, course.steps[t], system.forcing, t)
        density += update(system, model, observed, censored, t, course, scratch)
    return density


@inner
def _backward(
    system: System,
    model: Packed,
    observed: Floats,
    censored: Flags,
    course: Course,
    d_step: Adjoints,
    d: UpdateAdjoints,
) -> None:
    for t in range(len(observed) - 1, -1, -1):
        update_adjoint(system, model, observed, censored, t, course, d)
        predict_adjoint(model, course.steps[t], t, d_step)
