"""Means, ratios, intervals and quantiles of arrays with gaps."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from riverfit.models.compiled import Floats

LEVELS = (np.arange(50) + 0.5) / 50
"""The middles of 50 equal slices of probability. They include 5, 25, 75 and 95 %."""
PERCENT, POINTS = "%", "points"
"""The units of a change: of an amount, and of an index or a chance."""


class Predictive(NamedTuple):
    """The posterior predictive distribution of a new sample, in the user's units."""

    quantiles: Floats
    """(`LEVELS`, steps, cells)"""
    mean: Floats

    def columns(self, levels: tuple[float, ...]) -> dict[str, Floats]:
        """These quantiles, under names such as `q05`."""
        return {f"q{round(100 * level):02}": quantile_at(self.quantiles, level) for level in levels}


def quantile_at(quantiles: Floats, level: float) -> Floats:
    """Interpolate along the first axis, which runs over `LEVELS`."""
    place = round(float(np.interp(level, LEVELS, np.arange(len(LEVELS)))), 9)
    below, above = quantiles[int(np.floor(place))], quantiles[int(np.ceil(place))]
    return below + (above - below) * (place % 1)


def normal_quantiles(mean: Floats, sd: Floats) -> Floats:
    return mean + np.multiply.outer(ndtri(LEVELS), np.broadcast_to(sd, mean.shape))


def mean_over_time(values: Floats) -> Floats:
    """The mean of the measured values along the first axis; 0 where there are none."""
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> Floats:
    """NaN where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def interval(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """The 5th, 50th and 95th percentile along the first axis; NaN where most draws are."""
    usable = np.isfinite(draws).mean(axis=0) > 0.5
    low, middle, high = np.where(usable, np.nanquantile(np.where(usable, draws, 0.0), [0.05, 0.5, 0.95], 0), np.nan)
    return low, middle, high
