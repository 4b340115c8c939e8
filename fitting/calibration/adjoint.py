"""The gradient of the filter's log likelihood, by running its steps backwards.

Each function here mirrors the one of the same name in `filter`. `d_x` is the gradient with respect to x.
"""

from typing import NamedTuple

import numpy as np

from fitting.calibration.filter import (
    COVARIANCE,
    DRIFT,
    DRIFT_VARIANCE,
    MEAN,
    MOVED,
    MOVED_MEAN,
    MOVED_VARIANCE,
    PUSH,
    RESIDENT,
    SHOCK,
    SHOCK_VARIANCE,
    SLOPE,
    VARIANCE,
    System,
    Trace,
    surprise,
)
from models.arrays import Floats
from models.compiled import inner, kernel
from models.core.coupling import gather_adjoint
from models.core.growth import grow_adjoint
from models.mdm.community import Noise
from models.mdm.dynamics import drift_memory, most_rivalry


class Gradient(NamedTuple):
    """With respect to the like-named parts of a `System`."""

    growth: Floats
    log_capacity: Floats
    rivalry: Floats
    share: Floats
    noise: Noise
    forcing: Floats
    start_mean: Floats


class _Seeds(NamedTuple):
    """The gradient with respect to one step of a `Trace`."""

    belief: Floats
    biomass: Floats
    passed: Floats
    shock: Floats


@kernel
def filter_gradient(system: System, observed: Floats, trace: Trace) -> Gradient:
    n = observed.shape[1]
    gradient = Gradient(
        np.zeros(n),
        np.zeros(n),
        np.zeros(len(system.parameters.rivalry)),
        np.zeros(len(system.share)),
        Noise(np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)),
        np.empty(observed.shape),
        np.empty(n),
    )
    seeds = _Seeds(np.zeros((n, 5)), np.zeros(n), np.empty((n, 6)), np.empty(trace.shock.shape[1:]))
    _run(system, observed, trace, seeds, gradient)
    return gradient


@inner
def _run(system: System, observed: Floats, trace: Trace, d: _Seeds, gradient: Gradient) -> None:
    for t in range(len(observed) - 1, -1, -1):
        _update(system, observed[t], trace.predicted[t], trace.shock[t], d, gradient.noise)
        _weigh(system, observed[t], trace.predicted[t], trace.shock[t], d, gradient.noise)
        _grow(system, t, trace, d, gradient)
        _disperse(system, trace.filtered[t], trace.biomass[t], trace.passed[t], d, gradient.share)
    for cell in range(len(d.biomass)):
        gradient.start_mean[cell] = d.belief[cell, MEAN]
        d_variance = d.belief[cell, VARIANCE] + d.belief[cell, COVARIANCE] + d.belief[cell, DRIFT_VARIANCE]
        gradient.noise.drift[cell] += 2.0 * system.noise.drift[cell] * d_variance


@inner
def _update(system: System, observed: Floats, predicted: Floats, shock: Floats, d: _Seeds, d_noise: Noise) -> None:
    for group in range(len(shock)):
        d.shock[group, SHOCK] = d.shock[group, SHOCK_VARIANCE] = 0.0
    for cell in range(len(observed)):
        variance, covariance = predicted[cell, VARIANCE], predicted[cell, COVARIANCE]
        shared, error, group = system.noise.shared[cell], system.noise.observation[cell], system.cells.group[cell]
        gap, precision = surprise(observed[cell], predicted[cell, MEAN], variance, error)
        drift_gain, kept = covariance * precision, 1.0 - variance * precision
        common, doubt = shared * shock[group, SHOCK], shared**2 * shock[group, SHOCK_VARIANCE]
        rest = covariance - drift_gain * doubt
        d_mean, d_drift, d_variance = d.belief[cell, MEAN], d.belief[cell, DRIFT], d.belief[cell, VARIANCE]

        d_rest = d.belief[cell, COVARIANCE] * kept - d.belief[cell, DRIFT_VARIANCE] * drift_gain
        d_gain = (
            d_mean * (gap - common) - d_variance * (variance + 2.0 * kept * doubt) - d.belief[cell, COVARIANCE] * rest
        )
        d_drift_gain = d_drift * (gap - common) - d.belief[cell, DRIFT_VARIANCE] * rest - d_rest * doubt
        d_gap = d_mean * (1.0 - kept) + d_drift * drift_gain
        d_common, d_doubt = d_mean - d_gap, d_variance * kept**2 - d_rest * drift_gain
        d_total_variance = -(precision**2) * (d_gain * variance + d_drift_gain * covariance)

        d.belief[cell, MEAN] = d_mean - d_gap
        d.belief[cell, VARIANCE] = d_variance * kept + d_gain * precision + d_total_variance
        d.belief[cell, COVARIANCE] = d_rest + d_drift_gain * precision
        d.shock[group, SHOCK] += d_common * shared
        d.shock[group, SHOCK_VARIANCE] += d_doubt * shared**2
        d_noise.shared[cell] += d_common * shock[group, SHOCK] + 2.0 * d_doubt * shared * shock[group, SHOCK_VARIANCE]
        d_noise.observation[cell] += 2.0 * error * d_total_variance


@inner
def _weigh(system: System, observed: Floats, predicted: Floats, shock: Floats, d: _Seeds, d_noise: Noise) -> None:
    for group in range(len(shock)):  # to the gradient with respect to the two sums over the group's stations
        mean, variance = shock[group, SHOCK], shock[group, SHOCK_VARIANCE]
        d_mean, d_variance = d.shock[group, SHOCK], d.shock[group, SHOCK_VARIANCE]
        d.shock[group, SHOCK] = mean + d_mean * variance
        d.shock[group, SHOCK_VARIANCE] = -0.5 * (mean**2 + variance) - variance * (
            d_mean * mean + d_variance * variance
        )
    for cell in range(len(observed)):
        shared, error, group = system.noise.shared[cell], system.noise.observation[cell], system.cells.group[cell]
        gap, precision = surprise(observed[cell], predicted[cell, MEAN], predicted[cell, VARIANCE], error)
        d_pull, d_weight = d.shock[group, SHOCK], d.shock[group, SHOCK_VARIANCE]
        d_precision = d_pull * shared * gap + d_weight * shared**2 - 0.5 * gap**2
        d_total_variance = -precision * (0.5 + precision * d_precision)
        d.belief[cell, MEAN] += precision * (gap - d_pull * shared)
        d.belief[cell, VARIANCE] += d_total_variance
        d_noise.shared[cell] += precision * (d_pull * gap + 2.0 * d_weight * shared)
        d_noise.observation[cell] += 2.0 * error * d_total_variance


@inner
def _grow(system: System, t: int, trace: Trace, d: _Seeds, gradient: Gradient) -> None:
    before, passed, biomass = trace.filtered[t], trace.passed[t], trace.biomass[t]
    fading, noise, parameters = drift_memory(system.step), system.noise, system.parameters
    for cell in range(len(biomass)):
        d.biomass[cell] = 0.0
    for cell in range(len(biomass)):
        slope, variance, resident = passed[cell, SLOPE], passed[cell, MOVED_VARIANCE], passed[cell, RESIDENT]
        covariance, drift_variance = resident * before[cell, COVARIANCE], before[cell, DRIFT_VARIANCE]
        d_variance, d_crossed = d.belief[cell, VARIANCE], fading * d.belief[cell, COVARIANCE]
        d_drift_variance = d.belief[cell, DRIFT_VARIANCE]

        steepening = slope * (variance - covariance) + (1.0 - slope) * (covariance - drift_variance)
        d_slope = 2.0 * d_variance * steepening + d_crossed * (covariance - drift_variance)
        d_covariance = slope * (2.0 * d_variance * (1.0 - slope) + d_crossed)
        excess = passed[cell, MOVED_MEAN] - parameters.log_capacity[cell] - before[cell, DRIFT]
        pace = parameters.growth[cell] * system.step
        d_log, d_capacity, d_push, d_pace = grow_adjoint(
            excess, passed[cell, PUSH], pace, slope, system.cells.theta, d.belief[cell, MEAN], d_slope
        )

        d.passed[cell, MOVED_MEAN] = d_log
        d.passed[cell, MOVED_VARIANCE] = d_variance * slope**2 - 0.5 * d_log
        d.passed[cell, RESIDENT] = d_covariance * before[cell, COVARIANCE]
        d.belief[cell, DRIFT] = fading * d.belief[cell, DRIFT] + d_capacity
        d.belief[cell, VARIANCE] = 0.0
        d.belief[cell, COVARIANCE] = d_covariance * resident
        d.belief[cell, DRIFT_VARIANCE] = fading**2 * d_drift_variance + (1.0 - slope) * (
            d_variance * (1.0 - slope) + d_crossed
        )
        gradient.noise.local[cell] += 2.0 * noise.local[cell] * d_variance
        gradient.noise.drift[cell] += 2.0 * (1.0 - fading**2) * noise.drift[cell] * d_drift_variance
        gradient.growth[cell] += d_pace * system.step
        gradient.log_capacity[cell] += d_capacity
        gradient.forcing[t, cell] = d_push
        if system.forcing[t, cell] - passed[cell, PUSH] < most_rivalry(system.cells) - 1e-9:
            gather_adjoint(system.cells.rivals, parameters.rivalry, biomass, cell, -d_push, gradient.rivalry, d.biomass)


@inner
def _disperse(system: System, before: Floats, biomass: Floats, passed: Floats, d: _Seeds, d_share: Floats) -> None:
    pattern = system.cells.paths.pattern
    for cell in range(len(biomass)):
        inverse, d_variance = 1.0 / passed[cell, MOVED], d.passed[cell, MOVED_VARIANCE]
        d_own = d.passed[cell, RESIDENT]
        d_log_moved = d.passed[cell, MOVED_MEAN] - 2.0 * d_variance * passed[cell, MOVED_VARIANCE]
        d_log_moved -= d_own * passed[cell, RESIDENT]
        for entry in range(pattern.start[cell], pattern.start[cell + 1]):
            source = pattern.source[entry]
            part = system.share[entry] * biomass[source] * inverse
            d_arriving = (d_log_moved + 2.0 * d_variance * part * before[source, VARIANCE] + d_own) * inverse
            d_share[entry] += d_arriving * biomass[source]
            d.biomass[source] += d_arriving * system.share[entry]
            d.belief[source, VARIANCE] += d_variance * part**2
            d_own = 0.0  # only the first entry is the cell's own
    for cell in range(len(biomass)):
        d.belief[cell, MEAN] = d.biomass[cell] * biomass[cell]
        d.belief[cell, VARIANCE] += 0.5 * d.belief[cell, MEAN]
