"""An extended Kalman filter on ln N and the drift in ln K, over the model's own step.

Each cell keeps a 2 x 2 covariance, so the cost is linear in stations and in steps. Cells meet in three ways: rivals
and immigrants enter through their expected biomass, immigrants bring their uncertainty with them, and a group's
stations share one shock per step, which is estimated from all of them together. The covariance that these leave
between cells is dropped after each step.
"""

import math
from typing import NamedTuple

import numpy as np

from fitting.calibration.censoring import below_limit
from models.arrays import Flags, Floats
from models.compiled import inner, kernel
from models.core.coupling import gather
from models.core.growth import grow
from models.mdm.community import Community, Noise, Parameters
from models.mdm.dynamics import drift_memory, push

# A belief about a cell: the means of ln N and of the drift, their variances and their covariance.
MEAN, DRIFT, VARIANCE, COVARIANCE, DRIFT_VARIANCE = range(5)
# What a step passed through: biomass after dispersal, the mean and variance of its logarithm, the share of it that
# was there before, the push on its growth, and the slope of the result with respect to ln N.
MOVED, MOVED_MEAN, MOVED_VARIANCE, RESIDENT, PUSH, SLOPE = range(6)
# A group's shared shock, in standard deviations.
SHOCK, SHOCK_VARIANCE = range(2)
# While it is being estimated: the sums that become its mean times its precision, and its precision.
PULL, WEIGHT = range(2)
# An observation less its prediction, and the precision of that apart from the shared shock. Zeros for a gap.
GAP, PRECISION = range(2)

_ALL_BUT_EXTINCT = 1e-200


class System(NamedTuple):
    """All that the filter needs besides the observations."""

    cells: Community
    parameters: Parameters
    noise: Noise
    share: Floats
    """The `step_shares` of the movement."""
    forcing: Floats
    immediate: Floats
    """(steps, cells): what a sample shows beyond ln N, before its error."""
    start_mean: Floats
    start_variance: Floats
    step: float


class Trace(NamedTuple):
    """The filter's course, by step and cell."""

    filtered: Floats
    """Beliefs; row t holds what is known before step t, so there is one more row than steps."""
    predicted: Floats
    """Beliefs before the step's observations, without its shared shock."""
    biomass: Floats
    """Expected biomass before the step."""
    passed: Floats
    surprise: Floats
    shock: Floats
    """By step and group."""


@kernel
def run_filter(system: System, observed: Floats, censored: Flags) -> tuple[float, Trace]:
    """The log likelihood of `observed`, which is (steps, cells) on the log scale with NaN for gaps.

    Where `censored`, the sample lay somewhere below the value.
    """
    trace, pace = _empty_trace(system, len(observed)), system.parameters.growth * system.step
    return _run(system, observed, censored, pace, np.exp(-pace), trace), trace


@kernel
def look_ahead(system: System, filtered: Floats, lead: int, first: int) -> Floats:
    """As `Trace.predicted` from step `first` on, but each from observations at least `lead` steps older."""
    trace, pace = _empty_trace(system, len(filtered) - 1), system.parameters.growth * system.step
    memory, unseen, exact = np.exp(-pace), np.full(len(pace), np.nan), np.zeros(len(pace), np.bool_)
    predicted = np.empty((len(trace.predicted) - first, len(pace), 5))
    for target in range(first, len(trace.predicted)):
        origin = max(target - lead + 1, 0)
        trace.filtered[origin] = filtered[origin]
        for t in range(origin, target + 1):
            _advance(system, unseen, exact, pace, memory, t, trace)
        predicted[target - first] = trace.predicted[target]
    return predicted


@kernel
def _empty_trace(system: System, steps: int) -> Trace:
    cells = len(system.start_mean)
    return Trace(
        np.empty((steps + 1, cells, 5)),
        np.empty((steps, cells, 5)),
        np.empty((steps, cells)),
        np.empty((steps, cells, 6)),
        np.empty((steps, cells, 2)),
        np.empty((steps, system.cells.group[-1] + 1, 2)),
    )


@inner
def _run(system: System, observed: Floats, censored: Flags, pace: Floats, memory: Floats, trace: Trace) -> float:
    for cell in range(len(pace)):
        drift_variance = system.noise.drift[cell] ** 2
        start = trace.filtered[0, cell]
        start[MEAN], start[DRIFT] = system.start_mean[cell], 0.0
        start[VARIANCE] = system.start_variance[cell] + drift_variance
        start[COVARIANCE] = start[DRIFT_VARIANCE] = drift_variance
    total = 0.0
    for t in range(len(observed)):
        total += _advance(system, observed[t], censored[t], pace, memory, t, trace)
    return total


@inner
def _advance(
    system: System, observed: Floats, censored: Flags, pace: Floats, memory: Floats, t: int, trace: Trace
) -> float:
    _disperse(system, trace.filtered[t], trace.biomass[t], trace.passed[t])
    _grow(system, pace, memory, t, trace)
    shock = trace.shock[t]
    density = _weigh(system, observed, censored, t, trace)
    density += _weigh_censored(system, observed, censored, t, trace)
    for group in range(len(shock)):
        shock[group, SHOCK], shock[group, SHOCK_VARIANCE] = (
            shock[group, PULL] / shock[group, WEIGHT],
            1.0 / shock[group, WEIGHT],
        )
    _update(system, trace.surprise[t], trace.predicted[t], shock, trace.filtered[t + 1])
    return density


@inner
def _disperse(system: System, before: Floats, biomass: Floats, passed: Floats) -> None:
    """Move the expected biomass, and describe the sum of log-normals that results as log-normal again."""
    pattern = system.cells.paths.pattern
    for cell in range(len(biomass)):
        biomass[cell] = math.exp(before[cell, MEAN] + 0.5 * before[cell, VARIANCE])
    for cell in range(len(biomass)):
        moved = max(gather(pattern, system.share, biomass, cell), _ALL_BUT_EXTINCT)
        inverse, variance = 1.0 / moved, 0.0
        entry = pattern.start[cell]
        passed[cell, RESIDENT] = system.share[entry] * biomass[cell] * inverse
        while entry < pattern.start[cell + 1]:
            source = pattern.source[entry]
            variance += (system.share[entry] * biomass[source] * inverse) ** 2 * before[source, VARIANCE]
            entry += np.uint32(1)
        passed[cell, MOVED], passed[cell, MOVED_VARIANCE] = moved, variance
    for cell in range(len(biomass)):
        passed[cell, MOVED_MEAN] = math.log(passed[cell, MOVED]) - 0.5 * passed[cell, MOVED_VARIANCE]


@inner
def _grow(system: System, pace: Floats, memory: Floats, t: int, trace: Trace) -> None:
    before, passed, after, biomass = trace.filtered[t], trace.passed[t], trace.predicted[t], trace.biomass[t]
    fading, noise = drift_memory(system.step), system.noise
    for cell in range(len(pace)):
        others = push(system.cells, system.parameters, system.forcing[t, cell], biomass, cell)
        capacity = system.parameters.log_capacity[cell] + before[cell, DRIFT]
        mean, slope = grow(passed[cell, MOVED_MEAN], capacity, others, pace[cell], memory[cell], system.cells.theta)
        covariance, drift_variance = passed[cell, RESIDENT] * before[cell, COVARIANCE], before[cell, DRIFT_VARIANCE]
        with_log = slope * passed[cell, MOVED_VARIANCE] + (1.0 - slope) * covariance
        with_drift = slope * covariance + (1.0 - slope) * drift_variance
        passed[cell, PUSH], passed[cell, SLOPE] = others, slope
        after[cell, MEAN], after[cell, DRIFT] = mean, fading * before[cell, DRIFT]
        after[cell, VARIANCE] = slope * with_log + (1.0 - slope) * with_drift + noise.local[cell] ** 2
        after[cell, COVARIANCE] = fading * with_drift
        after[cell, DRIFT_VARIANCE] = fading**2 * drift_variance + (1.0 - fading**2) * noise.drift[cell] ** 2


@inner
def departure(system: System, observed: Floats, predicted: Floats, t: int, cell: int) -> tuple[float, float]:
    """An observation less its prediction, and the variance of that apart from the shared shock."""
    expected = predicted[cell, MEAN] + system.immediate[t, cell]
    return observed[cell] - expected, predicted[cell, VARIANCE] + system.noise.observation[cell] ** 2


@inner
def _weigh(system: System, observed: Floats, censored: Flags, t: int, trace: Trace) -> float:
    """Sum what the step's exact observations say of each group's shared shock, and return their log density."""
    predicted, surprise, sums = trace.predicted[t], trace.surprise[t], trace.shock[t]
    for group in range(len(sums)):
        sums[group, PULL], sums[group, WEIGHT] = 0.0, 1.0
    total, product = 0.0, 1.0
    for cell in range(len(observed)):
        gap = precision = 0.0
        if not (math.isnan(observed[cell]) or censored[cell]):
            shared, group = system.noise.shared[cell], system.cells.group[cell]
            gap, variance = departure(system, observed, predicted, t, cell)
            precision = 1.0 / variance
            sums[group, PULL] += shared * gap * precision
            sums[group, WEIGHT] += shared**2 * precision
            total -= gap**2 * precision
            product *= precision / (2.0 * math.pi)
            if not 1e-100 < product < 1e100:  # one logarithm serves many cells
                total, product = total + math.log(product), 1.0
        surprise[cell, GAP], surprise[cell, PRECISION] = gap, precision
    for group in range(len(sums)):
        total += sums[group, PULL] ** 2 / sums[group, WEIGHT] - math.log(sums[group, WEIGHT])
    return 0.5 * (total + math.log(product))


@inner
def _weigh_censored(system: System, observed: Floats, censored: Flags, t: int, trace: Trace) -> float:
    """Add the censored ones, each given all before it, so that zeros at many stations at once count as one event."""
    predicted, surprise, sums, total = trace.predicted[t], trace.surprise[t], trace.shock[t], 0.0
    for cell in range(len(observed)):
        if censored[cell] and not math.isnan(observed[cell]):
            shared, group = system.noise.shared[cell], system.cells.group[cell]
            room, variance = departure(system, observed, predicted, t, cell)
            scaled = shared / sums[group, WEIGHT]
            density, gap, precision = below_limit(room, variance, scaled * sums[group, PULL], scaled * shared)
            surprise[cell, GAP], surprise[cell, PRECISION] = gap, precision
            sums[group, PULL] += shared * gap * precision
            sums[group, WEIGHT] += shared**2 * precision
            total += density
    return total


@inner
def _update(system: System, surprise: Floats, predicted: Floats, shock: Floats, after: Floats) -> None:
    for cell in range(len(surprise)):
        variance, covariance = predicted[cell, VARIANCE], predicted[cell, COVARIANCE]
        shared, lasting, group = system.noise.shared[cell], system.noise.lasting[cell], system.cells.group[cell]
        gap, precision = surprise[cell, GAP], surprise[cell, PRECISION]
        gain, drift_gain = variance * precision, covariance * precision
        common, doubt = shared * shock[group, SHOCK], shared**2 * shock[group, SHOCK_VARIANCE]
        net = lasting - drift_gain
        after[cell, MEAN] = predicted[cell, MEAN] + common + gain * (gap - common)
        after[cell, DRIFT] = predicted[cell, DRIFT] + net * common + drift_gain * gap
        after[cell, VARIANCE] = (1.0 - gain) * (variance + (1.0 - gain) * doubt)
        after[cell, COVARIANCE] = (1.0 - gain) * (covariance + net * doubt)
        after[cell, DRIFT_VARIANCE] = predicted[cell, DRIFT_VARIANCE] - drift_gain * covariance + net**2 * doubt
