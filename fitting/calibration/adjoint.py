"""The gradient of the filter's log likelihood, by running its steps backwards.

Each function here mirrors the one of the same name in `filter`. `d_x` is the gradient with respect to x.
"""

import math
from typing import NamedTuple

import numpy as np

from fitting.calibration.censoring import below_limit_adjoint
from fitting.calibration.filter import (
    COVARIANCE,
    DRIFT,
    DRIFT_VARIANCE,
    GAP,
    MEAN,
    MOVED,
    MOVED_MEAN,
    MOVED_VARIANCE,
    PRECISION,
    PULL,
    PUSH,
    RESIDENT,
    SHOCK,
    SHOCK_VARIANCE,
    SLOPE,
    VARIANCE,
    WEIGHT,
    System,
    Trace,
    departure,
)
from models.arrays import Flags, Floats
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
    immediate: Floats
    start_mean: Floats


class _Seeds(NamedTuple):
    """The gradient with respect to one step of a `Trace`."""

    belief: Floats
    biomass: Floats
    passed: Floats
    surprise: Floats
    shock: Floats
    sums: Floats
    """No gradient: the sums behind the shock, from which the censored observations are taken out again."""


@kernel
def filter_gradient(system: System, observed: Floats, censored: Flags, trace: Trace) -> Gradient:
    n, groups = observed.shape[1], trace.shock.shape[1:]
    gradient = Gradient(
        np.zeros(n),
        np.zeros(n),
        np.zeros(len(system.parameters.rivalry)),
        np.zeros(len(system.share)),
        Noise(np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)),
        np.empty(observed.shape),
        np.zeros(observed.shape),
        np.empty(n),
    )
    seeds = _Seeds(
        np.zeros((n, 5)), np.zeros(n), np.empty((n, 6)), np.empty((n, 2)), np.empty(groups), np.empty(groups)
    )
    _run(system, observed, censored, trace, seeds, gradient)
    return gradient


@inner
def _run(system: System, observed: Floats, censored: Flags, trace: Trace, d: _Seeds, gradient: Gradient) -> None:
    for t in range(len(observed) - 1, -1, -1):
        _update(system, trace.surprise[t], trace.predicted[t], trace.shock[t], d, gradient.noise)
        for group in range(len(d.sums)):
            mean, variance = trace.shock[t, group, SHOCK], trace.shock[t, group, SHOCK_VARIANCE]
            d_mean, d_variance = d.shock[group, SHOCK], d.shock[group, SHOCK_VARIANCE]
            d.sums[group, PULL], d.sums[group, WEIGHT] = mean / variance, 1.0 / variance
            d.shock[group, PULL] = d_mean * variance
            d.shock[group, WEIGHT] = -variance * (d_mean * mean + d_variance * variance)
        _weigh_censored(system, observed[t], censored[t], t, trace, d, gradient)
        _weigh(system, observed[t], censored[t], t, trace, d, gradient)
        _grow(system, t, trace, d, gradient)
        _disperse(system, trace.filtered[t], trace.biomass[t], trace.passed[t], d, gradient.share)
    for cell in range(len(d.biomass)):
        gradient.start_mean[cell] = d.belief[cell, MEAN]
        d_variance = d.belief[cell, VARIANCE] + d.belief[cell, COVARIANCE] + d.belief[cell, DRIFT_VARIANCE]
        gradient.noise.drift[cell] += 2.0 * system.noise.drift[cell] * d_variance


@inner
def _update(system: System, surprise: Floats, predicted: Floats, shock: Floats, d: _Seeds, d_noise: Noise) -> None:
    for group in range(len(shock)):
        d.shock[group, SHOCK] = d.shock[group, SHOCK_VARIANCE] = 0.0
    for cell in range(len(surprise)):
        variance, covariance = predicted[cell, VARIANCE], predicted[cell, COVARIANCE]
        shared, group = system.noise.shared[cell], system.cells.group[cell]
        gap, precision = surprise[cell, GAP], surprise[cell, PRECISION]
        drift_gain, kept = covariance * precision, 1.0 - variance * precision
        common, doubt = shared * shock[group, SHOCK], shared**2 * shock[group, SHOCK_VARIANCE]
        net = system.noise.lasting[cell] - drift_gain
        d_mean, d_drift, d_variance = d.belief[cell, MEAN], d.belief[cell, DRIFT], d.belief[cell, VARIANCE]
        d_covariance, d_drift_variance = d.belief[cell, COVARIANCE], d.belief[cell, DRIFT_VARIANCE]

        d_gain = d_mean * (gap - common) - d_variance * (variance + 2.0 * kept * doubt)
        d_gain -= d_covariance * (covariance + net * doubt)
        d_net = d_drift * common + doubt * (d_covariance * kept + 2.0 * d_drift_variance * net)
        d_drift_gain = d_drift * gap - d_drift_variance * covariance - d_net
        d_common = d_mean * kept + d_drift * net
        d_doubt = d_variance * kept**2 + net * (d_covariance * kept + d_drift_variance * net)

        d.surprise[cell, GAP] = d_mean * (1.0 - kept) + d_drift * drift_gain
        d.surprise[cell, PRECISION] = d_gain * variance + d_drift_gain * covariance
        d.belief[cell, VARIANCE] = d_variance * kept + d_gain * precision
        d.belief[cell, COVARIANCE] = d_covariance * kept - d_drift_variance * drift_gain + d_drift_gain * precision
        d.shock[group, SHOCK] += d_common * shared
        d.shock[group, SHOCK_VARIANCE] += d_doubt * shared**2
        d_noise.shared[cell] += d_common * shock[group, SHOCK] + 2.0 * d_doubt * shared * shock[group, SHOCK_VARIANCE]
        d_noise.lasting[cell] += d_net


@inner
def _added_to_sums(system: System, surprise: Floats, cell: int, d: _Seeds, d_noise: Noise) -> tuple[float, float]:
    """The gradient with respect to a cell's gap and precision, through its own update and its group's sums."""
    shared, group = system.noise.shared[cell], system.cells.group[cell]
    gap, precision = surprise[cell, GAP], surprise[cell, PRECISION]
    d_pull, d_weight = d.shock[group, PULL], d.shock[group, WEIGHT]
    d_noise.shared[cell] += precision * (d_pull * gap + 2.0 * d_weight * shared)
    d_gap = d.surprise[cell, GAP] + d_pull * shared * precision
    return d_gap, d.surprise[cell, PRECISION] + shared * (d_pull * gap + d_weight * shared)


@inner
def _departure(
    system: System, t: int, cell: int, d_gap: float, d_variance: float, d: _Seeds, gradient: Gradient
) -> None:
    d.belief[cell, MEAN] -= d_gap
    d.belief[cell, VARIANCE] += d_variance
    gradient.immediate[t, cell] = -d_gap
    gradient.noise.observation[cell] += 2.0 * system.noise.observation[cell] * d_variance


@inner
def _weigh_censored(
    system: System, observed: Floats, censored: Flags, t: int, trace: Trace, d: _Seeds, gradient: Gradient
) -> None:
    predicted, surprise = trace.predicted[t], trace.surprise[t]
    for cell in range(len(observed) - 1, -1, -1):
        if censored[cell] and not math.isnan(observed[cell]):
            shared, group = system.noise.shared[cell], system.cells.group[cell]
            d_gap, d_precision = _added_to_sums(system, surprise, cell, d, gradient.noise)
            d.sums[group, PULL] -= shared * surprise[cell, GAP] * surprise[cell, PRECISION]
            d.sums[group, WEIGHT] -= shared**2 * surprise[cell, PRECISION]
            pull, inverse = d.sums[group, PULL], 1.0 / d.sums[group, WEIGHT]
            common, doubt = shared * pull * inverse, shared**2 * inverse
            room, variance = departure(system, observed, predicted, t, cell)
            d_room, d_variance, d_common, d_doubt = below_limit_adjoint(
                room, variance, common, doubt, d_gap, d_precision
            )
            _departure(system, t, cell, d_room, d_variance, d, gradient)
            gradient.noise.shared[cell] += (d_common * pull + 2.0 * d_doubt * shared) * inverse
            d.shock[group, PULL] += d_common * shared * inverse
            d.shock[group, WEIGHT] -= (d_common * common + d_doubt * doubt) * inverse


@inner
def _weigh(
    system: System, observed: Floats, censored: Flags, t: int, trace: Trace, d: _Seeds, gradient: Gradient
) -> None:
    surprise = trace.surprise[t]
    for group in range(len(d.sums)):
        mean = d.sums[group, PULL] / d.sums[group, WEIGHT]
        d.shock[group, PULL] += mean
        d.shock[group, WEIGHT] -= 0.5 * (mean**2 + 1.0 / d.sums[group, WEIGHT])
    for cell in range(len(observed)):
        if not (math.isnan(observed[cell]) or censored[cell]):
            gap, precision = surprise[cell, GAP], surprise[cell, PRECISION]
            d_gap, d_precision = _added_to_sums(system, surprise, cell, d, gradient.noise)
            d_variance = -precision * (0.5 + precision * (d_precision - 0.5 * gap**2))
            _departure(system, t, cell, d_gap - gap * precision, d_variance, d, gradient)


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
