"""Amounts such as biomass: log-normal, with zeros and non-detects left-censored (a Tobit likelihood)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from riverfit.fitting.statespace.families.base import Family, Samples
from riverfit.fitting.summaries import LEVELS, Predictive, normal_quantiles
from riverfit.models.compiled import Flags, Floats, Integers, callback, inner

SMALL_QUANTILE = 0.05
_FAR_TAIL = -8.0
_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)


@inner
def _lower_tail(z: float) -> tuple[float, float, float]:
    """For a standard normal below z: the log probability, the inverse Mills ratio, and z less the truncated mean."""
    if z > _FAR_TAIL:
        probability = 0.5 * math.erfc(-z / math.sqrt(2.0))
        mills = math.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI) / probability
        return math.log(probability), mills, z + mills
    depth = 0.0
    for level in range(16, 0, -1):  # Laplace's continued fraction
        depth = level / (depth - z)
    return -0.5 * z * z - _LOG_ROOT_TWO_PI - math.log(depth - z), depth - z, depth


@callback
def _below_limit(_: Any, given: Any, derivatives: Any) -> float:
    slope = -1.0 / math.sqrt(given[3])
    log_probability, mills, depth = _lower_tail((given[2] - given[0]) * slope)
    second = -mills * depth
    third = -second * depth - mills * (1.0 + second)
    fourth = -third * (depth + mills) - 2.0 * second * (1.0 + second)
    derivatives[0], derivatives[1] = mills * slope, second * slope**2
    derivatives[2], derivatives[3] = third * slope**3, fourth * slope**4
    return log_probability


@dataclass(frozen=True)
class Amount(Family):
    """The latent value is ln(amount + offset)."""

    small: Floats
    """A low quantile of the group's positive values. Forecasts are scored on ln(amount + small)."""
    offset: Floats
    floor: Floats
    """What a zero is raised to."""
    censored: bool = True
    """Whether a zero says only that there was less than the floor, and a non-detect less than its limit."""

    marginal = _below_limit

    @classmethod
    def learn(cls, values: Floats, group: Integers, quantile: float = SMALL_QUANTILE) -> Self:
        """From (steps, groups, stations), for cells of these groups.

        The floor is half the least positive value. The offset is `small` for a group with zeros, and otherwise none.
        """
        positive = np.where(values > 0, values, np.nan)
        small = np.nanquantile(positive, quantile, axis=(0, 2))
        offset, floor = small * (values == 0).any(axis=(0, 2)), np.nanmin(positive, axis=(0, 2)) / 2
        return cls(small[group], offset[group], floor[group])

    def log(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, self.floor) + self.offset)

    def encode(self, values: Floats, undetected: Flags) -> tuple[Floats, Floats, Flags]:
        """The panel holds a non-detect as half its limit."""
        logs = self.log(values * np.where(undetected & self.censored, 2.0, 1.0))
        return logs, np.ones(values.shape), ~(((values == 0) | undetected) & self.censored)

    def link(self, samples: Samples) -> Floats:
        return samples.value

    def level(self, latent: Floats) -> Floats:
        return np.maximum(np.exp(latent) - self.offset, 0.0)

    def sample(self, latent: Floats, rng: np.random.Generator) -> Floats:
        return self.level(latent)

    def summarise(self, runs: np.ndarray, rng: np.random.Generator) -> Predictive:
        """Quantiles pass through a rising function, which saves a copy of the runs."""
        mean = sum(map(self.level, runs), np.zeros(runs.shape[1:])) / len(runs)
        return Predictive(self.level(np.quantile(runs, LEVELS, axis=0, method="hazen")), mean)

    def summarise_normal(self, mean: Floats, sd: Floats, rng: np.random.Generator) -> Predictive:
        """In closed form. The mean is a partial expectation of the log-normal."""
        with np.errstate(divide="ignore"):
            above = (mean - np.log(self.offset)) / sd
        expected = np.exp(mean + sd**2 / 2) * ndtr(above + sd) - self.offset * ndtr(above)
        return Predictive(self.level(normal_quantiles(mean, sd)), expected)

    def to_score(self, values: Floats) -> Floats:
        return np.log(values + self.small)

    def from_score(self, scores: Floats) -> Floats:
        return np.maximum(np.exp(scores) - self.small, 0.0)

    def response(self, samples: Samples) -> Floats:
        """Censored at one limit throughout, so that a limit that changes is no change in the river (Helsel 2012,
        doi:10.1002/9781118162729). The few non-detects with a higher one say nothing, and are gaps."""
        limit = _common_limit(samples)
        return np.where(~samples.gaussian & (samples.value > limit), np.nan, np.maximum(samples.value, limit))

    def expected_response(self, samples: Samples, sd: Floats | None = None) -> Callable[[Floats], Floats]:
        """A fall below a cell's common limit does not show in its samples. Scatter rounds that corner to a softplus."""
        lowest = _common_limit(samples)
        bounded = np.flatnonzero(np.isfinite(lowest))
        limit, width = lowest[bounded], 1e-9 if sd is None else 0.6 * sd[bounded]

        def response(latent: Floats) -> Floats:
            shown = latent.astype(float)
            shown[..., bounded] = limit + width * np.logaddexp(0, (latent[..., bounded] - limit) / width)
            return shown

        return response


def _common_limit(samples: Samples) -> Floats:
    """Per cell: the highest limit, but for the highest twentieth of the non-detects; minus infinity without any."""
    limits = np.sort(np.where(samples.gaussian | np.isnan(samples.value), -np.inf, samples.value), axis=0)
    return limits[-1 - np.isfinite(limits).sum(axis=0) // 20, np.arange(limits.shape[1])]
