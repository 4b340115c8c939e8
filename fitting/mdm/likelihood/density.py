"""From the sampler's vector to the log likelihood and its gradient.

A sparse linear map spreads the vector over the cells and the forcing terms. The result, `local`, holds `FIELDS` rows
of one value per cell, on scales without bounds, and then one value per term.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from riverfit.fitting.mdm.likelihood.filter import Gradient, filter_course, filter_gradient
from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.fitting.statespace.families.base import Samples
from riverfit.models.compiled import Flags, Floats, Integers, callback, helper, inner, kernel
from riverfit.models.core.coupling import Coupling, gather
from riverfit.models.core.transport import STAY, step_shares, step_shares_adjoint
from riverfit.models.mdm import layout as at
from riverfit.models.mdm.community import Community, Noise, Parameters, System, interaction, movement
from riverfit.models.mdm.step import capacity_offset, capacity_offset_adjoint
from riverfit.models.pinned import unpin

# Logarithms, except for the last three, which are logits.
FIELDS = 12
LEVEL, GROWTH, COMPETITION, DOWN, UP, DECAY_DOWN, DECAY_UP, NOISE, DRIFT = range(9)
ERROR_SHARE, SYNCHRONY, LASTING = range(9, FIELDS)


class LinearMap(NamedTuple):
    pattern: Coupling
    strength: Floats
    constant: Floats


class Terms(NamedTuple):
    """The forcing of a cell is the sum over its terms of a coefficient times a series."""

    cell: Integers
    immediate: Flags
    """These add to what is sampled in the step, and not to the forcing."""
    row: Integers
    """Of `series`."""
    series: Floats
    """(rows, steps)"""
    centre: Floats
    """(rows, 1): what was taken off them."""
    pair: Integers
    """The first terms are stresses, one per entry here: the number of its group and driver among those that respond."""
    weight_scale: Floats
    """Per stress. Its coefficient goes as this times softplus(local)."""


class Problem(NamedTuple):
    cells: Community
    linear: LinearMap
    terms: Terms
    samples: Samples
    start_mean: Floats
    start_variance: Floats
    step: float
    typical_distance: float
    reference_growth: float
    """Per month: the rate at which the priors of the terms hold as written."""
    anchored: bool
    """If so, `LEVEL` is the biomass at which a cell settles, and ln K follows from it. If not, it is ln K.

    The data fix that biomass well, whereas K trades off against competition and dispersal along curved ridges.
    """


@kernel
def localise(linear: LinearMap, vector: Floats) -> Floats:
    """The `local` values of the cells and terms, from river-wide values and the stations' departures from them."""
    local = linear.constant.copy()
    for row in range(len(local)):
        local[row] += gather(linear.pattern, linear.strength, vector, row)
    return local


@kernel
def build_system(problem: Problem, local: Floats) -> System:
    """The state-space model that a `local` vector describes."""
    cells, n = problem.cells, len(problem.start_mean)
    value = np.exp(local[: FIELDS * n]).reshape(FIELDS, n)
    competing = interaction(cells, value[COMPETITION], value[LEVEL])
    decay = value[DECAY_DOWN : DECAY_UP + 1] / problem.typical_distance
    moving = movement(cells.paths, value[DOWN : UP + 1], decay, problem.typical_distance)
    share = step_shares(cells.paths, moving, problem.step)
    log_capacity, start = local[:n].copy(), problem.start_mean.copy()
    parameters = Parameters(value[GROWTH].copy(), log_capacity, competing, moving)
    noise = Noise(np.empty(n), np.empty(n), value[DRIFT].copy(), np.empty(n), 1.0 / (1.0 + 1.0 / value[LASTING]))
    forcing, immediate = summed_terms(problem.terms, coefficients(problem, local), n)
    system = System(cells, parameters, noise, share, forcing, immediate, start, problem.start_variance, problem.step)
    for cell in range(n):
        if problem.anchored:
            start[cell] = log_capacity[cell]
            log_capacity[cell] += capacity_offset(system, value[LEVEL], cell)
        process = value[NOISE, cell] / math.sqrt(1.0 + value[ERROR_SHARE, cell])
        noise.observation[cell] = process * math.sqrt(value[ERROR_SHARE, cell])
        noise.local[cell] = process / math.sqrt(1.0 + value[SYNCHRONY, cell])
        noise.shared[cell] = noise.local[cell] * math.sqrt(value[SYNCHRONY, cell])
    return system


def standardised_likelihood(problem: Problem, mean: Floats, sd: Floats) -> Likelihood:
    """Of (vector - `mean`) / `sd`."""
    return native(_standardised, (problem, mean, sd), len(mean))


@callback
def _standardised(data: Any, z: Any, slope: Any) -> float:
    """Where the filter overflows, the log likelihood is minus infinity and its gradient zero."""
    problem, mean, sd = unpin(data)
    vector = mean.copy()
    for place in range(len(vector)):
        vector[place] += sd[place] * z[place]
    local = localise(problem.linear, vector)
    system = build_system(problem, local)
    total, course = filter_course(system, problem.samples)
    gradient = filter_gradient(system, problem.samples, course)
    d_local, d_vector = np.zeros(len(local)), np.zeros(len(vector))
    split = FIELDS * len(problem.start_mean)
    _cells_adjoint(problem, local[:split].reshape(FIELDS, -1), system, gradient, d_local[:split].reshape(FIELDS, -1))
    _terms_adjoint(problem, local, gradient, d_local)
    pattern = problem.linear.pattern
    for entry in range(len(pattern.source)):
        d_vector[pattern.source[entry]] += problem.linear.strength[entry] * d_local[pattern.target[entry]]
    finite = abs(total + d_vector.sum()) < np.inf
    for place in range(len(vector)):
        slope[place] = sd[place] * d_vector[place] if finite else 0.0
    return total if finite else -np.inf


@inner
def _softplus(z: float) -> float:
    return max(z, 0.0) + math.log1p(math.exp(-abs(z)))


@inner
def _logistic(z: float) -> float:
    return 1.0 / (1.0 + math.exp(-z))


@kernel
def coefficients(problem: Problem, local: Floats) -> Floats:
    """The coefficient of each term: the stress weights, then those of the shapes."""
    terms, n = problem.terms, len(problem.start_mean)
    gain, _ = _gain(problem, local)
    values = local[FIELDS * n :].copy()
    for term in range(len(values)):
        if term < len(terms.weight_scale):
            values[term] = terms.weight_scale[term] * _softplus(values[term])
        if not terms.immediate[term]:
            values[term] *= gain[terms.cell[term]]
    return values


@helper
def _gain(problem: Problem, local: Floats) -> tuple[Floats, Floats]:
    """Per cell, a factor that puts the priors on a term's effect within one step; and d ln(factor) / d ln(r).

    A slow grower needs a larger coefficient for the same effect. Without the factor, every coefficient that the data
    hold near zero would count as evidence of slow growth.
    """
    n = len(problem.start_mean)
    if not problem.anchored:
        return np.ones(n), np.zeros(n)
    growth = np.exp(local[GROWTH * n : (GROWTH + 1) * n]) * problem.step
    return math.expm1(-problem.reference_growth * problem.step) / np.expm1(-growth), -growth / np.expm1(growth)


@kernel
def summed_terms(terms: Terms, coefficient: Floats, cells: int) -> tuple[Floats, Floats]:
    """The forcing and the immediate effects, each (steps, cells)."""
    steps = terms.series.shape[1]
    by_cell, forcing, immediate = np.zeros((2, cells, steps)), np.empty((steps, cells)), np.empty((steps, cells))
    _add_series(terms, coefficient, by_cell)
    _transpose(by_cell[0], forcing)
    _transpose(by_cell[1], immediate)
    return forcing, immediate


@inner
def _add_series(terms: Terms, coefficient: Floats, by_cell: Floats) -> None:
    for term in range(len(coefficient)):
        factor = coefficient[term]
        if factor != 0.0:
            total, series = by_cell[1 if terms.immediate[term] else 0, terms.cell[term]], terms.series[terms.row[term]]
            for t in range(len(series)):
                total[t] += factor * series[t]


@inner
def _add_series_adjoint(terms: Terms, d_by_cell: Floats, d_coefficient: Floats) -> None:
    for term in range(len(d_coefficient)):
        total, series = 0.0, terms.series[terms.row[term]]
        d_cell = d_by_cell[1 if terms.immediate[term] else 0, terms.cell[term]]
        for t in range(len(series)):
            total += d_cell[t] * series[t]
        d_coefficient[term] = total


@inner
def _transpose(source: Floats, target: Floats) -> None:
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = source[column, row]


@helper
def _terms_adjoint(problem: Problem, local: Floats, gradient: Gradient, d_local: Floats) -> None:
    terms, n, coefficient = problem.terms, len(problem.start_mean), coefficients(problem, local)
    by_cell = np.empty((2, n, terms.series.shape[1]))
    _transpose(gradient.forcing, by_cell[0])
    _transpose(gradient.immediate, by_cell[1])
    _add_series_adjoint(terms, by_cell, d_local[FIELDS * n :])
    gain, elasticity = _gain(problem, local)
    for term in range(len(coefficient)):
        cell, row = terms.cell[term], FIELDS * n + term
        if not terms.immediate[term]:
            d_local[GROWTH * n + cell] += d_local[row] * coefficient[term] * elasticity[cell]
            d_local[row] *= gain[cell]
        if term < len(terms.weight_scale):
            d_local[row] *= terms.weight_scale[term] * _logistic(local[row])


@helper
def _cells_adjoint(problem: Problem, local: Floats, system: System, gradient: Gradient, d: Floats) -> None:
    """The adjoint of `build_system`, for the (`FIELDS`, cells) part of `local`."""
    cells, paths, parameters, noise = problem.cells, problem.cells.paths, system.parameters, system.noise
    level, d_level = np.exp(local[LEVEL]), np.zeros(local.shape[1])
    d_interaction, d_share, _ = d_inputs = gradient.interaction, gradient.share, d_level
    d_row = gradient.constants
    for cell in range(len(level)):
        d_capacity = d[LEVEL, cell] = d_row[at.CAPACITY, cell]
        d[GROWTH, cell] = d_row[at.STEP_GROWTH, cell] * problem.step * parameters.growth[cell]
        if problem.anchored:
            d[LEVEL, cell] += gradient.start_mean[cell]
            d[GROWTH, cell] += capacity_offset_adjoint(system, level, cell, d_capacity, d_inputs)
        d_error = d_row[at.ERROR_SD, cell] * noise.observation[cell]
        d_shared = d_row[at.SHARED_SD, cell] * noise.shared[cell]
        d_process = d_row[at.LOCAL_SD, cell] * noise.local[cell] + d_shared
        d[NOISE, cell] = d_error + d_process
        d[ERROR_SHARE, cell] = 0.5 * (d_error - d[NOISE, cell] * _logistic(local[ERROR_SHARE, cell]))
        d[SYNCHRONY, cell] = 0.5 * (d_shared - d_process * _logistic(local[SYNCHRONY, cell]))
        d[DRIFT, cell] = d_row[at.DRIFT_SD, cell] * noise.drift[cell]
        d[LASTING, cell] = d_row[at.LASTING, cell] * noise.drift_loading[cell] * (1.0 - noise.drift_loading[cell])
    for cell in range(len(level)):
        d[LEVEL, cell] += d_level[cell] * level[cell]
    for entry in range(len(d_interaction)):
        d[COMPETITION, cells.competitors.target[entry]] += d_interaction[entry] * parameters.interaction[entry]
        d[LEVEL, cells.competitors.source[entry]] -= d_interaction[entry] * parameters.interaction[entry]
    d_log_rate = step_shares_adjoint(paths, parameters.movement, problem.step, system.share, d_share)
    for entry in range(len(d_log_rate)):
        way, cell = paths.direction[entry], paths.pattern.source[entry]
        if way != STAY:
            beyond = paths.distance[entry] / problem.typical_distance - 1.0
            d[DOWN + way, cell] += d_log_rate[entry]
            d[DECAY_DOWN + way, cell] -= d_log_rate[entry] * beyond * math.exp(local[DECAY_DOWN + way, cell])
