"""Measures of a forecast's quality."""

import numpy as np

from riverfit.fitting.bootstrap import interval_levels
from riverfit.fitting.mdm.forecast import LEVELS, quantile_at
from riverfit.fitting.quantile.regression import quantile_loss
from riverfit.models.arrays import Floats, Integers

_BLOCKS, _RESAMPLES = 8, 1000


def crps(quantiles: Floats, observed: Floats) -> Floats:
    """The continuous ranked probability score of each observation: twice the mean quantile loss over `LEVELS`."""
    return 2 * quantile_loss(observed[..., None] - np.moveaxis(quantiles, 0, -1), LEVELS).mean(axis=-1)


def nash_sutcliffe(predicted: Floats, observed: Floats) -> float:
    """1 is perfect, and 0 no better than the mean of the observations. NaN if they do not vary."""
    if np.ptp(observed) == 0:
        return np.nan
    return float(1 - np.mean((observed - predicted) ** 2) / observed.var())


def pearson(predicted: Floats, observed: Floats) -> float:
    """NaN if either does not vary."""
    if np.ptp(observed) == 0 or np.ptp(predicted) == 0:
        return np.nan
    return float(np.corrcoef(predicted, observed)[0, 1])


def coverage(quantiles: Floats, observed: Floats, width: float) -> float:
    """The share of observations within the central interval, its ends included."""
    low, high = quantile_at(quantiles, 0.5 - width / 2), quantile_at(quantiles, 0.5 + width / 2)
    return float(np.mean((observed >= low) & (observed <= high)))


def skill(scores: Floats, reference: Floats) -> float:
    """1 - score / reference, over the observations for which the reference makes a forecast."""
    both = np.isfinite(reference)
    return float(1 - scores[both].sum() / reference[both].sum()) if reference[both].sum() > 0 else np.nan


def skill_interval(scores: Floats, reference: Floats, step: Integers, rng: np.random.Generator) -> tuple[float, float]:
    """A 90 % interval for `skill`, from resampling blocks of time. NaN with too few dates to form them."""
    dates, order = np.unique(step, return_inverse=True)
    if len(dates) < _BLOCKS:
        return np.nan, np.nan
    block = order * _BLOCKS // len(dates)
    drawn = rng.integers(_BLOCKS, size=(_RESAMPLES, _BLOCKS))
    ratio = np.bincount(block, scores)[drawn].sum(axis=1) / np.bincount(block, reference)[drawn].sum(axis=1).clip(1e-12)
    low, high = np.quantile(1 - ratio, interval_levels(_BLOCKS))
    return float(low), float(high)
