"""Expanded percentile intervals for a bootstrap of non-overlapping blocks of time."""

import numpy as np
from scipy.special import ndtr, stdtrit

from riverfit.models.arrays import Floats


def interval_levels(blocks: int) -> Floats:
    """The quantiles of the resamples that bound a 90 % interval.

    With few blocks the 5th and 95th are too close together, so they are moved out as a t interval would be
    (Hesterberg 2015, doi:10.1080/00031305.2015.1089789).
    """
    return ndtr(np.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, np.array([0.05, 0.95])))
