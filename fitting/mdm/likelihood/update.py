"""The Kalman filter's measurement update. Each stage is followed by its adjoint.

A group's stations share one shock per step, so the innovations' covariance is diagonal plus rank one. The shock's
posterior is summed in information form, which gives the likelihood by the Woodbury identity. Each cell is then
updated by its own Kalman gain given the shock, and the shock is integrated out. In the adjoints, `d_weight` is the
gradient of the shock's precision.
"""

import math
from typing import NamedTuple

import numpy as np

from riverfit.fitting.statespace.families.base import Samples, log_marginal
from riverfit.models.compiled import Floats, inner
from riverfit.models.lanes import add, every, load, log, pick, store, total, where_below
from riverfit.models.mdm import layout as at
from riverfit.models.mdm.community import System
from riverfit.models.mdm.layout import Packed


class Course(NamedTuple):
    """All that the forward pass leaves for the adjoint."""

    steps: Floats
    """(steps + 1, rows, columns); the last holds only the final state."""
    shocks: Floats
    """(steps, 4, groups)"""
    work: Floats
    """For `log_marginal`."""


# The rows that the update adds to a step's table: 1 for a Gaussian observation; the innovation, and its precision given
# the shared shock, both zero for a gap; and for other observations, the four derivatives of the log marginal.
EXACT, INNOVATION, PRECISION, DERIVATIVES = range(at.ROWS, at.ROWS + 4)
ROWS = DERIVATIVES + 4
_NO_INFORMATION = 1e-100
# The posterior of a group's shared shock, whose prior is standard normal: its mean and variance; and the same in
# information form, in which observations add up: precision x mean, and precision.
SHOCK, SHOCK_VARIANCE, INFORMATION, SHOCK_PRECISION = range(4)
# The row of `scratch` with the step's exact observations, and NaN elsewhere, also in the padding.
OBSERVED = 0


class UpdateAdjoints(NamedTuple):
    """Gradients with respect to the like-named tables. The first two are shared with the step's `Adjoints`."""

    now: Floats
    constants: Floats
    shock: Floats
    immediate: Floats
    by_cell: Floats
    """Each cell's part in `shock`."""
    sums: Floats
    """No gradient: the shock's information, from which the matched observations are taken out again."""


@inner
def update(system: System, model: Packed, samples: Samples, t: int, course: Course, scratch: Floats) -> float:
    """From the prediction of step `t` to the state before the next. Returns the observations' log density."""
    now, shock = course.steps[t], course.shocks[t]
    density = _weigh_exact(model, now, shock, scratch) + _match_moments(system, samples, t, now, shock, course.work)
    for group in range(shock.shape[1]):
        shock[SHOCK_VARIANCE, group] = 1.0 / shock[SHOCK_PRECISION, group]
        shock[SHOCK, group] = shock[INFORMATION, group] * shock[SHOCK_VARIANCE, group]
    _apply_gain(model, now, shock, course.steps[t + 1])
    return density


@inner
def update_adjoint(system: System, model: Packed, samples: Samples, t: int, course: Course, d: UpdateAdjoints) -> None:
    now, shock = course.steps[t], course.shocks[t]
    _apply_gain_adjoint(model, now, shock, t, d)
    for group in range(shock.shape[1]):
        mean, variance = shock[SHOCK, group], shock[SHOCK_VARIANCE, group]
        d_mean, d_variance = d.shock[SHOCK, group], d.shock[SHOCK_VARIANCE, group]
        d.sums[INFORMATION, group] = shock[INFORMATION, group]
        d.sums[SHOCK_PRECISION, group] = shock[SHOCK_PRECISION, group]
        d.shock[INFORMATION, group] = d_mean * variance
        d.shock[SHOCK_PRECISION, group] = -variance * (d_mean * mean + d_variance * variance)
    _match_moments_adjoint(system, samples, t, now, d)
    _weigh_exact_adjoint(model, now, t, d)


@inner
def _weigh_exact(model: Packed, now: Floats, shock: Floats, scratch: Floats) -> float:
    """Sum what the step's exact observations say of each group's shared shock, and return their log density."""
    deviance = every(0.0)
    for b in range(len(model.cell)):
        sample, error = load(scratch, OBSERVED, b), load(model.constants, at.ERROR_SD, b)
        variance = load(now, at.PREDICTED + at.VARIANCE, b) + error * error
        innovation = where_below(sample, np.inf, sample - load(now, at.PREDICTED + at.MEAN, b), 0.0)
        precision = where_below(sample, np.inf, 1.0 / variance, 0.0)
        shared = load(model.constants, at.SHARED_SD, b)
        deviance += innovation * innovation * precision + where_below(
            sample, np.inf, log(2.0 * math.pi * variance), 0.0
        )
        store(now, EXACT, b, where_below(sample, np.inf, 1.0, 0.0))
        store(now, INNOVATION, b, innovation)
        store(now, PRECISION, b, precision)
        store(scratch, INFORMATION, b, shared * innovation * precision)
        store(scratch, SHOCK_PRECISION, b, shared * shared * precision)
    _sum_by_group(model, scratch, shock, INFORMATION, SHOCK_PRECISION)
    density, product = -total(deviance), 1.0
    for group in range(shock.shape[1]):
        shock[SHOCK_PRECISION, group] += 1.0
        density += shock[INFORMATION, group] ** 2 / shock[SHOCK_PRECISION, group]
        product *= shock[SHOCK_PRECISION, group]
        if product > 1e100:  # one logarithm serves many groups
            density, product = density - math.log(product), 1.0
    return 0.5 * (density - math.log(product))


@inner
def _weigh_exact_adjoint(model: Packed, now: Floats, t: int, d: UpdateAdjoints) -> None:
    for group in range(d.sums.shape[1]):
        inverse = 1.0 / d.sums[SHOCK_PRECISION, group]
        mean = d.sums[INFORMATION, group] * inverse
        d.shock[INFORMATION, group] += mean
        d.shock[SHOCK_PRECISION, group] -= 0.5 * (mean**2 + inverse)
    for b in range(len(model.cell)):
        exact, shared = load(now, EXACT, b), load(model.constants, at.SHARED_SD, b)
        innovation, precision = load(now, INNOVATION, b), exact * load(now, PRECISION, b)
        d_information = pick(d.shock, INFORMATION, model.group, b)
        d_weight = pick(d.shock, SHOCK_PRECISION, model.group, b)
        d_innovation = exact * load(d.now, INNOVATION, b) + precision * (d_information * shared - innovation)
        d_precision = load(d.now, PRECISION, b) + shared * (d_information * innovation + d_weight * shared)
        d_variance = -precision * (0.5 + precision * (d_precision - 0.5 * innovation * innovation))
        add(d.now, at.MEAN, b, -d_innovation)
        add(d.now, at.VARIANCE, b, d_variance)
        add(d.immediate, t, b, -d_innovation)
        add(d.constants, at.ERROR_SD, b, 2.0 * load(model.constants, at.ERROR_SD, b) * d_variance)
        add(d.constants, at.SHARED_SD, b, precision * (d_information * innovation + 2.0 * d_weight * shared))


@inner
def _match_moments(system: System, samples: Samples, t: int, now: Floats, shock: Floats, work: Floats) -> float:
    """Assumed-density filtering: a sample that is not Gaussian counts as one that leaves the same mean and variance.

    Each is taken given all before it, so that zeros at many stations at once count as one event.
    """
    density = 0.0
    for cell in range(samples.value.shape[1]):
        if not samples.gaussian[t, cell] and not math.isnan(samples.value[t, cell]):
            shared, group = system.noise.shared[cell], system.cells.group[cell]
            scaled = shared / shock[SHOCK_PRECISION, group]
            shock_mean, shock_variance = scaled * shock[INFORMATION, group], scaled * shared
            mean = now[at.PREDICTED + at.MEAN, cell] + system.immediate[t, cell] + shock_mean
            variance = now[at.PREDICTED + at.VARIANCE, cell] + system.noise.observation[cell] ** 2 + shock_variance
            density += log_marginal(samples, t, cell, mean, variance, work)
            for order in range(4):
                now[DERIVATIVES + order, cell] = work[1, order]
            if -work[1, 1] > _NO_INFORMATION:
                innovation = now[INNOVATION, cell] = shock_mean - work[1, 0] / work[1, 1]
                precision = now[PRECISION, cell] = -work[1, 1] / (1.0 + work[1, 1] * shock_variance)
                shock[INFORMATION, group] += shared * innovation * precision
                shock[SHOCK_PRECISION, group] += shared**2 * precision
    return density


@inner
def _match_moments_adjoint(system: System, samples: Samples, t: int, now: Floats, d: UpdateAdjoints) -> None:
    """A normal average obeys the heat equation, which gives its slope in the variance from those in the mean."""
    for cell in range(samples.value.shape[1] - 1, -1, -1):
        precision = now[PRECISION, cell]
        if not samples.gaussian[t, cell] and precision > 0.0:
            shared, group, innovation = system.noise.shared[cell], system.cells.group[cell], now[INNOVATION, cell]
            d_information, d_weight = d.shock[INFORMATION, group], d.shock[SHOCK_PRECISION, group]
            d_innovation = d.now[INNOVATION, cell] + d_information * shared * precision
            d_precision = d.now[PRECISION, cell] + shared * (d_information * innovation + d_weight * shared)
            d.sums[INFORMATION, group] -= shared * innovation * precision
            d.sums[SHOCK_PRECISION, group] -= shared**2 * precision
            information, inverse = d.sums[INFORMATION, group], 1.0 / d.sums[SHOCK_PRECISION, group]
            first, second = now[DERIVATIVES, cell], now[DERIVATIVES + 1, cell]
            third, fourth = now[DERIVATIVES + 2, cell], now[DERIVATIVES + 3, cell]
            d_first = -d_innovation / second
            d_second = -d_first * first / second - d_precision * (precision / second) ** 2
            d_mean = first + d_first * second + d_second * third
            d_variance = 0.5 * (second + first**2) + d_first * (0.5 * third + first * second)
            d_variance += d_second * (0.5 * fourth + second**2 + first * third)
            d_shock_mean, d_shock_variance = d_mean + d_innovation, d_variance + d_precision * precision**2
            through_shock = (d_shock_mean * information + d_shock_variance * shared) * inverse
            d.now[at.MEAN, cell] += d_mean
            d.now[at.VARIANCE, cell] += d_variance
            d.immediate[t, cell] = d_mean
            d.constants[at.ERROR_SD, cell] += 2.0 * system.noise.observation[cell] * d_variance
            d.constants[at.SHARED_SD, cell] += precision * (d_information * innovation + 2.0 * d_weight * shared)
            d.constants[at.SHARED_SD, cell] += through_shock + d_shock_variance * shared * inverse
            d.shock[INFORMATION, group] += d_shock_mean * shared * inverse
            d.shock[SHOCK_PRECISION, group] -= through_shock * shared * inverse


@inner
def _apply_gain(model: Packed, now: Floats, shock: Floats, after: Floats) -> None:
    """The Kalman update of each cell. `net` is the shock's effect on the drift, less what the gain takes back."""
    for b in range(len(model.cell)):
        variance = load(now, at.PREDICTED + at.VARIANCE, b)
        covariance = load(now, at.PREDICTED + at.COVARIANCE, b)
        innovation, precision = load(now, INNOVATION, b), load(now, PRECISION, b)
        gain, drift_gain, shared = variance * precision, covariance * precision, load(model.constants, at.SHARED_SD, b)
        shock_mean = shared * pick(shock, SHOCK, model.group, b)
        shock_variance = shared * shared * pick(shock, SHOCK_VARIANCE, model.group, b)
        net = load(model.constants, at.LASTING, b) - drift_gain
        drift_variance = load(now, at.PREDICTED + at.DRIFT_VARIANCE, b)
        store(after, at.MEAN, b, load(now, at.PREDICTED + at.MEAN, b) + shock_mean + gain * (innovation - shock_mean))
        store(after, at.DRIFT, b, load(now, at.PREDICTED + at.DRIFT, b) + net * shock_mean + drift_gain * innovation)
        store(after, at.VARIANCE, b, (1.0 - gain) * (variance + (1.0 - gain) * shock_variance))
        store(after, at.COVARIANCE, b, (1.0 - gain) * (covariance + net * shock_variance))
        store(after, at.DRIFT_VARIANCE, b, drift_variance - drift_gain * covariance + net * net * shock_variance)


@inner
def _apply_gain_adjoint(model: Packed, now: Floats, shock: Floats, t: int, d: UpdateAdjoints) -> None:
    for b in range(len(model.cell)):
        variance = load(now, at.PREDICTED + at.VARIANCE, b)
        covariance = load(now, at.PREDICTED + at.COVARIANCE, b)
        innovation, precision = load(now, INNOVATION, b), load(now, PRECISION, b)
        mean = pick(shock, SHOCK, model.group, b)
        spread = pick(shock, SHOCK_VARIANCE, model.group, b)
        shared, drift_gain = load(model.constants, at.SHARED_SD, b), covariance * precision
        kept, net = 1.0 - variance * precision, load(model.constants, at.LASTING, b) - drift_gain
        shock_mean, shock_variance = shared * mean, shared * shared * spread
        d_mean, d_drift, d_variance = load(d.now, at.MEAN, b), load(d.now, at.DRIFT, b), load(d.now, at.VARIANCE, b)
        d_covariance = load(d.now, at.COVARIANCE, b)
        d_drift_variance = load(d.now, at.DRIFT_VARIANCE, b)

        d_gain = d_mean * (innovation - shock_mean) - d_variance * (variance + 2.0 * kept * shock_variance)
        d_gain -= d_covariance * (covariance + net * shock_variance)
        d_net = d_drift * shock_mean + shock_variance * (d_covariance * kept + 2.0 * d_drift_variance * net)
        d_drift_gain = d_drift * innovation - d_drift_variance * covariance - d_net
        d_shock_mean = d_mean * kept + d_drift * net
        d_shock_variance = d_variance * kept * kept + net * (d_covariance * kept + d_drift_variance * net)

        store(d.now, INNOVATION, b, d_mean * (1.0 - kept) + d_drift * drift_gain)
        store(d.now, PRECISION, b, d_gain * variance + d_drift_gain * covariance)
        store(d.now, at.VARIANCE, b, d_variance * kept + d_gain * precision)
        store(d.now, at.COVARIANCE, b, d_covariance * kept - d_drift_variance * drift_gain + d_drift_gain * precision)
        store(d.by_cell, SHOCK, b, d_shock_mean * shared)
        store(d.by_cell, SHOCK_VARIANCE, b, d_shock_variance * shared * shared)
        store(d.immediate, t, b, 0.0)
        add(d.constants, at.SHARED_SD, b, d_shock_mean * mean + 2.0 * d_shock_variance * shared * spread)
        add(d.constants, at.LASTING, b, d_net)
    _sum_by_group(model, d.by_cell, d.shock, SHOCK, SHOCK_VARIANCE)


@inner
def _sum_by_group(model: Packed, by_cell: Floats, by_group: Floats, first: int, second: int) -> None:
    """Two rows of `by_cell` into the same two of `by_group`."""
    for group in range(len(model.group_start) - 1):
        one = other = 0.0
        cell, stop = np.uint64(model.group_start[group]), np.uint64(model.group_start[group + 1])
        while cell < stop:  # groups are short: a counted loop would pay for vector code that it never reaches
            one, other = one + by_cell[first, cell], other + by_cell[second, cell]
            cell += np.uint64(1)
        by_group[first, group], by_group[second, group] = one, other
