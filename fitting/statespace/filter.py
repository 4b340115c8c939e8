"""An extended Kalman filter for a model that is given as a C function of one step, and random runs of it.

States are logarithms, or logits of a share, and get a normal shock in each step. A reach keeps the covariance of its
own series. Their slopes come from runs in which one series is nudged in all reaches at once, so neighbours' errors
count as alike.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import callback, inner, kernel
from riverfit.models.lanes import WIDTH
from riverfit.models.pinned import call_native, unpin

NOISE, ERROR = 0, 1
"""The places among the values of the shock's standard deviation, and unless there are shares, the samples' error."""
_NUDGE = 0.01


class Tracked(NamedTuple):
    step: Integers
    """The addresses of `double step(data, values, state)`, which advances a state of (series x reaches, `WIDTH`)."""
    shares: bool
    observed: Floats
    """(steps, series, reaches): logarithms, or shares; NaN for a gap."""
    samples: Floats
    start: Floats
    """(series, reaches)"""
    start_sd: Floats
    """Per series."""


@callback
def log_density(data: Any, given: Any, _: Any) -> float:
    model, count = unpin(data)
    values = np.empty(count)
    for place in range(count):
        values[place] = given[place]
    return track(model, values)[0]


@kernel
def track(model: Tracked, values: Floats) -> tuple[float, Floats, Floats]:
    """The log likelihood; and by step, the means (series, reaches) and covariances (reaches, series, series)."""
    steps, series, reaches = model.observed.shape
    means, covariances = np.empty(model.observed.shape), np.zeros((steps, reaches, series, series))
    state, slopes, total = np.empty((series * reaches, WIDTH)), np.empty((series, series)), 0.0
    for t in range(steps):
        if t and not _step(model, values, means[t - 1], state):
            return -np.inf, means * np.nan, covariances
        for reach in range(reaches):
            mean, covariance = means[t, :, reach], covariances[t, reach]
            for own in range(series):
                mean[own] = _link(state[own * reaches + reach, 0], model.shares) if t else model.start[own, reach]
                covariance[own, own] = (values[NOISE] if t else model.start_sd[own]) ** 2
                for other in range(series if t else 0):
                    slopes[own, other] = (
                        _link(state[own * reaches + reach, 1 + other], model.shares) - mean[own]
                    ) / _NUDGE
            if t:
                _carry(slopes, covariances[t - 1, reach], covariance)
            for own in range(series):
                seen = model.observed[t, own, reach]
                if not math.isnan(seen):
                    if model.shares:
                        total += _observe_share(seen, model.samples[t, own, reach], mean, covariance)
                    else:
                        total += _observe(seen - mean[own], values[ERROR] ** 2, own, mean, covariance, slopes[0])
    return total, means, covariances


@kernel
def random_runs(model: Tracked, values: Floats, starts: Floats, shocks: Floats) -> Floats:
    """(steps, runs, cells) like the `shocks`, from the `starts` (runs, cells). NaN follows a step that failed."""
    course, state, runs = np.full(shocks.shape, np.nan), np.empty((starts.shape[1], WIDTH)), len(starts)
    for first in range(0, runs, WIDTH):
        for t in range(len(shocks)):
            for cell in range(len(state)):
                for lane in range(WIDTH):
                    run = min(first + lane, runs - 1)
                    state[cell, lane] = _level(course[t - 1, run, cell] if t else starts[run, cell], model.shares)
            if call_native(model.step[0], model.step[1], values, state) == 0.0:
                break
            for cell in range(len(state)):
                for run in range(first, min(first + WIDTH, runs)):
                    course[t, run, cell] = _link(state[cell, run - first], model.shares) + shocks[t, run, cell]
    return course


@inner
def _link(level: float, shares: bool) -> float:
    level = max(level, 1e-100)
    return math.log(level / max(1.0 - level, 1e-15) if shares else level)


@inner
def _level(linked: float, shares: bool) -> float:
    odds = math.exp(min(linked, 200.0))
    return odds / (1.0 + odds) if shares else odds


@inner
def _step(model: Tracked, values: Floats, mean: Floats, state: Floats) -> bool:
    for own in range(mean.shape[0]):
        for reach in range(mean.shape[1]):
            row, level = state[own * mean.shape[1] + reach], _level(mean[own, reach], model.shares)
            for lane in range(WIDTH):
                row[lane] = level
            row[1 + own] = level * math.exp(_NUDGE) / (1.0 + model.shares * level * math.expm1(_NUDGE))
    return call_native(model.step[0], model.step[1], values, state) != 0.0


@inner
def _carry(slopes: Floats, before: Floats, after: Floats) -> None:
    for i in range(len(slopes)):
        for j in range(len(slopes)):
            for k in range(len(slopes)):
                for m in range(len(slopes)):
                    after[i, j] += slopes[i, k] * before[k, m] * slopes[j, m]


@inner
def _observe(gap: float, error: float, own: int, mean: Floats, covariance: Floats, tied: Floats) -> float:
    variance = covariance[own, own] + error
    for i in range(len(mean)):
        tied[i] = covariance[i, own]
    for i in range(len(mean)):
        mean[i] += tied[i] * gap / variance
        for j in range(len(mean)):
            covariance[i, j] -= tied[i] * tied[j] / variance
    return -0.5 * (gap**2 / variance + math.log(2.0 * math.pi * variance))


@inner
def _observe_share(share: float, samples: float, mean: Floats, covariance: Floats) -> float:
    """A binomial count, by Laplace's approximation. The number of ways to get it is left out."""
    prior, precision, x = mean[0], 1.0 / covariance[0, 0], mean[0]
    curvature, chance = precision, 0.5
    for _ in range(60):
        chance = _level(x, True)
        curvature = precision + samples * chance * (1.0 - chance)
        move = (samples * (share - chance) - precision * (x - prior)) / curvature
        x += move / (1.0 + 0.5 * abs(move))
        if abs(move) < 1e-10:
            break
    skew = -samples * chance * (1.0 - chance) * (1.0 - 2.0 * chance)  # it parts the mean from the peak
    mean[0], covariance[0, 0] = x + 0.5 * skew / curvature**2, 1.0 / curvature
    binomial = samples * (share * x - max(x, 0.0) - math.log1p(math.exp(-abs(x))))
    return binomial - 0.5 * (precision * (x - prior) ** 2 + math.log(curvature / precision))
